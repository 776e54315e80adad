//! What the checker and a deadlock say about pipes.

use crate::{assert_says, builder, every_builder};
use cellfs::{ErrorKind, File, Finding, FindingKind, Local, Mode, Result, Spe};

const RECORDS: &str = "#p/records";

/// The lines of this file that end with a comment that is `mark`, as messages give them.
fn line_of(mark: &str) -> String {
    let index = include_str!("pipe_faults.rs").lines().position(|line| line.ends_with(&format!("// {mark}")));
    format!("pipe_faults.rs:{}", index.unwrap() + 1)
}

/// The findings of `program`, which must be as many on every seed.
fn findings(spes: usize, program: impl Fn(&Spe<'_>) -> Result<()> + Sync) -> Vec<Finding> {
    let run = |seed| match builder(spes).check(true).seed(seed).build().unwrap().run(&program) {
        Ok(report) => report.findings,
        Err(error) if error.kind() == ErrorKind::Findings => error.report().unwrap().findings.clone(),
        Err(error) => panic!("{error}"),
    };
    let first = run(0);
    (1..8).for_each(|seed| assert_eq!(run(seed).len(), first.len(), "seed {seed}"));
    first
}

fn take(pipe: &File<'_>, bytes: usize) -> Result<()> {
    pipe.read_exact_at(&mut vec![0u8; bytes], 0)
}

fn give_turn(spe: &Spe<'_>) -> Result<()> {
    spe.create("#p/turn", Mode::Write)?.write_all_at(&[0u8], 0)
}

fn await_turn(spe: &Spe<'_>) -> Result<()> {
    take(&spe.create("#p/turn", Mode::Read)?, 1)
}

#[test]
fn a_long_write_is_torn_by_any_unordered_one() {
    for (sizes, is_torn) in
        [([2000, 2000], true), ([1001, 1], true), ([0, 1001], true), ([1000, 1000], false)]
    {
        // However far apart in time they are.
        for late in [0, 1] {
            let found = findings(2, |spe| {
                let (pipe, record) = (spe.create(RECORDS, Mode::Write)?, vec![0u8; sizes[spe.id()]]);
                spe.cycles(if spe.id() == late { 10_000_000 } else { 0 });
                match spe.id() {
                    0 => pipe.write_all_at(&record, 0), // first writer
                    _ => pipe.write_all_at(&record, 0), // second writer
                }
            });
            assert_eq!(found.len(), usize::from(is_torn), "{sizes:?}");
            for finding in found {
                assert_eq!((finding.kind, &*finding.file), (FindingKind::TornWrite, RECORDS));
                let text = finding.to_string();
                assert!(["first writer", "second writer"].iter().all(|mark| text.contains(&line_of(mark))));
            }
        }
    }
}

#[test]
fn writers_that_are_ordered_or_apart_are_clean() {
    let write = |spe: &Spe<'_>, path: &str| spe.create(path, Mode::Write)?.write_all_at(&[0u8; 2500], 0);
    let in_turns = findings(2, |spe| match spe.id() {
        0 => write(spe, RECORDS).and_then(|()| write(spe, RECORDS)).and_then(|()| give_turn(spe)),
        _ => await_turn(spe).and_then(|()| write(spe, RECORDS)),
    });
    let apart = findings(3, |spe| write(spe, &format!("#p/{}", spe.id())));
    assert_eq!((in_turns, apart), (vec![], vec![]));
}

#[test]
fn a_reader_orders_two_writers_only_once_it_has_the_last_message() {
    for (taken, count) in [(2000, 1), (2001, 0)] {
        let found = findings(3, |spe| {
            let pipe = spe.create(RECORDS, Mode::ReadWrite)?;
            match spe.id() {
                0 => pipe.write_all_at(&[0u8; 2500], 0),
                1 => take(&pipe, taken).and_then(|()| give_turn(spe)),
                _ => await_turn(spe).and_then(|()| pipe.write_all_at(&[0u8; 8], 0)),
            }
        });
        assert_eq!(found.len(), count);
    }
}

#[test]
fn coroutines_of_one_spe_tear_a_write_unless_they_take_turns() {
    for (takes_turns, count) in [(false, 1), (true, 0)] {
        let found = findings(1, |spe| {
            let (pipe, busy) = (spe.create(RECORDS, Mode::Write)?, Local::new(spe, false));
            for _ in 0..2 {
                let (pipe, busy) = (pipe.share(), busy.clone());
                spe.spawn(move |spe| {
                    while takes_turns && busy.with(spe, |busy| std::mem::replace(busy, true))? {
                        spe.cycles(1000);
                        spe.yield_now();
                    }
                    pipe.open(spe)?.write_all_at(&[0u8; 2500], 0)?;
                    busy.with(spe, |busy| *busy = false)?;
                    Ok(())
                })?;
            }
            Ok(())
        });
        assert_eq!(found.len(), count);
    }
}

/// Runs `program`, which must deadlock, and looks for `words` in what it says.
#[track_caller]
fn deadlocks(spes: usize, words: &[&str], program: impl Fn(&Spe<'_>) -> Result<()> + Sync) {
    for builder in every_builder(spes) {
        let result = builder.build().unwrap().run(&program);
        assert_eq!(result.as_ref().unwrap_err().kind(), ErrorKind::Deadlock);
        assert_says(result, words);
    }
}

#[test]
fn a_deadlock_says_that_the_reader_itself_holds_the_write_end() {
    let program = |spe: &Spe<'_>, closes: bool| {
        let writer = spe.create("#p/jobs", Mode::Write)?; // own end
        let _kept = (!closes).then_some(writer);
        spe.open("#p/jobs", Mode::Read)?.read_at(&mut [0u8; 16], 0).map(drop) // own read
    };
    let words =
        ["read #p/jobs; SPE 0 itself holds the only write end", &line_of("own end"), &line_of("own read")];
    deadlocks(1, &words, |spe| program(spe, false));
    builder(1).check(true).build().unwrap().run(|spe| program(spe, true)).unwrap();
}

#[test]
fn a_deadlock_names_the_holders_and_says_which_have_ended() {
    let words = [
        "read #p/a; the write end is held by SPE 1 and SPE 2 (which has already ended)",
        "read #p/b; nobody in this run has opened it for writing\n",
        &line_of("idle holder"),
        &line_of("leaked end"),
    ];
    deadlocks(3, &words, |spe| match spe.id() {
        0 => take(&spe.create("#p/a", Mode::Read)?, 1),
        1 => {
            let _held = spe.create("#p/a", Mode::Write)?; // idle holder
            take(&spe.create("#p/b", Mode::Read)?, 1)
        }
        _ => spe.create("#p/a", Mode::Write).map(std::mem::forget), // leaked end
    });
}

#[test]
fn a_deadlock_says_that_the_other_end_has_gone_or_never_came() {
    let gone =
        ["write #p/a; the read end was closed by SPE 1 (which has already ended)", &line_of("quitter")];
    deadlocks(2, &gone, |spe| match spe.id() {
        0 => spe.create("#p/a", Mode::Write)?.write_all_at(&[0u8; 40_000], 0),
        _ => take(&spe.create("#p/a", Mode::Read)?, 1), // quitter
    });
    let never = ["nobody in this run has opened it for writing, and every other core has already ended"];
    deadlocks(2, &never, |spe| match spe.id() {
        0 => take(&spe.create("#p/jobs", Mode::Read)?, 1),
        _ => spe.create("#p/job", Mode::Write)?.write_all_at(&[0u8], 0),
    });
}

#[test]
fn a_pipe_that_a_listener_keeps_gives_no_order_to_the_next_run() {
    // What the first run leaves in the pipe: data, or only its end.
    for left in [1, 0] {
        let machine = builder(2).check(true).build().unwrap();
        let _listener = machine.listen("127.0.0.1:0").unwrap();
        machine.resize("#r/x", 16).unwrap();
        let leave = |spe: &Spe<'_>| {
            // Each write moves SPE 0's clock on, past where it will be in the next run.
            (0..20).try_for_each(|_| spe.create("#p/ticks", Mode::Write)?.write_all_at(&[0u8], 0))?;
            let pipe = spe.create("#p/left", Mode::Write)?;
            (0..left).try_for_each(|_| pipe.write_all_at(&[0u8], 0))
        };
        machine.run(|spe| if spe.id() == 0 { leave(spe) } else { Ok(()) }).unwrap();
        let second = machine.run(|spe| {
            if spe.id() == 1 {
                spe.cycles(10_000_000);
                assert_eq!(spe.open("#p/left", Mode::Read)?.read_at(&mut [0u8; 1], 0)?, left);
            }
            spe.open("#r/x", Mode::Write)?.write_all_at(&[0u8; 16], 0)
        });
        assert_eq!(second.unwrap_err().report().unwrap().findings[0].kind, FindingKind::Race);
    }
}
