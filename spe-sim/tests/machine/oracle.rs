//! Random programs get the same verdict from the checker as from a search of their graph of order.

use crate::{region, timed};
use spe_sim::{FindingKind, Local, Region, Result, Signal, SignalMode, Simulator, Spe, Tag};
use std::ops::Range;

const SIGNALS: [Signal; 2] = [Signal::One, Signal::Two];

#[derive(Clone, Debug)]
enum Step {
    /// A transfer of 16-byte slots.
    Move {
        writes: bool,
        slots: Range<u64>,
        tag: u8,
        order: Order,
    },
    Wait(u8),
    Send {
        to: usize,
        register: usize,
    },
    Take(usize),
    Compute(u64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Order {
    Free,
    Fence,
    Barrier,
}

/// The steps of all SPEs, in one order in which they could happen, so that they cannot deadlock.
type Program = Vec<(usize, Step)>;

fn random_program(random: &mut fastrand::Rng, spes: usize) -> Program {
    // Each register is written at most once, so it is plain whose word a read takes.
    let mut unused: Vec<(usize, usize)> = (0..spes).flat_map(|spe| [(spe, 0), (spe, 1)]).collect();
    random.shuffle(&mut unused);
    let (mut program, mut spe) = (Program::new(), 0);
    for _ in 0..random.usize(4..14) {
        let tag = random.u8(..2);
        match random.u8(..10) {
            0..4 => {
                let (start, order) =
                    (random.u64(..3), [Order::Free, Order::Fence, Order::Barrier][random.usize(..3)]);
                let slots = start..start + random.u64(1..3);
                program.push((spe, Step::Move { writes: random.bool(), slots, tag, order }));
                program.extend(random.bool().then_some((spe, Step::Wait(tag))));
            }
            4..6 => program.push((spe, Step::Wait(tag))),
            6..8 => {
                let Some((to, register)) = unused.pop() else { continue };
                program.extend([(spe, Step::Send { to, register }), (to, Step::Take(register))]);
                spe = to;
            }
            8 => program.push((spe, Step::Compute(random.u64(..20_000)))),
            _ => spe = random.usize(..spes),
        }
    }
    program
}

/// Step `n` begins at node `2n`. If it is a transfer, that ends at node `2n + 1`.
fn has_race(program: &Program) -> bool {
    let nodes = 2 * program.len();
    let mut before = vec![vec![false; nodes]; nodes];
    for (b, (spe, step)) in program.iter().enumerate() {
        before[2 * b][2 * b + 1] = true;
        for (a, (earlier_spe, earlier)) in program[..b].iter().enumerate() {
            before[2 * a][2 * b] |= spe == earlier_spe;
            match (earlier, step) {
                (Step::Send { to, register }, Step::Take(taken)) => {
                    before[2 * a][2 * b] |= (to, register) == (spe, taken)
                }
                (Step::Move { tag, .. }, Step::Wait(waited)) => {
                    before[2 * a + 1][2 * b] |= spe == earlier_spe && tag == waited
                }
                _ => {}
            }
        }
    }
    for via in 0..nodes {
        for (a, b) in (0..nodes).flat_map(|a| (0..nodes).map(move |b| (a, b))) {
            before[a][b] |= before[a][via] && before[via][b];
        }
    }
    let races = |a: usize, b: usize| {
        let (
            (spe_a, Step::Move { writes, slots, tag, .. }),
            (spe_b, Step::Move { writes: too, slots: others, .. }),
        ) = (&program[a], &program[b])
        else {
            return false;
        };
        let holds = |at: usize, wanted: Order| matches!(&program[at], (spe, Step::Move { tag: t, order, .. }) if (spe, t, *order) == (spe_a, tag, wanted));
        let same_tag = [Order::Free, Order::Fence, Order::Barrier].iter().any(|&order| holds(b, order));
        let held = spe_a == spe_b
            && same_tag
            && (holds(b, Order::Fence) || (a + 1..=b).any(|at| holds(at, Order::Barrier)));
        (*writes || *too)
            && slots.start < others.end
            && others.start < slots.end
            && !held
            && !before[2 * a + 1][2 * b]
    };
    (0..program.len()).any(|b| (0..b).any(|a| races(a, b)))
}

fn carry_out(spe: &Spe<'_>, program: &Program, memory: &Region) -> Result<()> {
    let (mfc, mail) = (spe.mfc(), spe.mailboxes());
    for (_, step) in program.iter().filter(|(id, _)| *id == spe.id()) {
        match *step {
            Step::Move { writes, ref slots, tag, order } => {
                let buffer = mfc.alloc::<u128>((slots.end - slots.start) as usize)?;
                let tag = [tag.into(), Tag::fence(tag), Tag::barrier(tag)][order as usize];
                match writes {
                    true => mfc.put(&buffer, .., memory, slots.start * 16, tag)?,
                    false => mfc.get(&buffer, .., memory, slots.start * 16, tag)?,
                }
            }
            Step::Wait(tag) => mfc.wait_all(1 << tag)?,
            Step::Send { to, register } => mail.signal(to, SIGNALS[register], 0)?,
            Step::Take(register) => assert_eq!(mail.read_signal(SIGNALS[register])?, 0),
            Step::Compute(cycles) => spe.cycles(cycles),
        }
    }
    Ok(())
}

fn finds_race(spes: usize, seed: u64, program: impl Fn(&Spe<'_>, &Region) -> Result<()> + Sync) -> bool {
    let (mut config, memory) = (timed(spes, seed), region(&[0; 128]));
    (config.check, config.signal_modes) = (true, [SignalMode::Or, SignalMode::Overwrite]);
    let Err(error) = Simulator::new(config).unwrap().run(|spe| program(spe, &memory)) else { return false };
    let report = error.report().unwrap();
    assert!(
        report.failure.is_none() && report.findings.iter().all(|f| f.kind == FindingKind::Race),
        "{error}"
    );
    true
}

#[test]
fn the_checker_agrees_with_the_graph() {
    const PROGRAMS: usize = 1500;
    let (mut random, mut racy) = (fastrand::Rng::with_seed(12), 0);
    for number in 0..PROGRAMS {
        let spes = 1 + number % 3;
        let program = random_program(&mut random, spes);
        let found = finds_race(spes, random.u64(..4), |spe, memory| carry_out(spe, &program, memory));
        assert_eq!(found, has_race(&program), "{program:?}");
        racy += usize::from(found);
    }
    assert!((PROGRAMS / 4..PROGRAMS * 3 / 4).contains(&racy), "{racy} racy programs make a poor test");
}

#[test]
fn coroutines_race_only_with_transfers_in_flight_together() {
    let races = |take_turns: bool, seed: u64| {
        finds_race(1, seed, |spe, memory| {
            let busy = Local::new(spe, false);
            for tag in 0..3 {
                let (busy, memory) = (busy.clone(), memory.clone());
                spe.spawn(move |spe| {
                    while take_turns && busy.with(spe, |busy| std::mem::replace(busy, true))? {
                        spe.yield_now();
                    }
                    spe.mfc().put(&spe.mfc().alloc::<u8>(16)?, .., &memory, 0, tag)?;
                    spe.mfc().wait_all(1 << tag)?;
                    busy.with(spe, |busy| *busy = false)
                })?;
            }
            Ok(())
        })
    };
    assert!(races(false, 0) && (0..20).all(|seed| !races(true, seed)));
}
