//! The barrier, lock, counter and queue, and waiting for the first of several mailboxes.

use cellfs::sync::{Barrier, Counter, Lock, WorkQueue};
use cellfs::{Activity, Driver, ErrorKind, FindingKind, Inbox, Machine, Mode, Outbox, Result, Signal, Spe};

/// Machines of several sizes under both drivers. The timed ones are checked, each with its own seed.
fn machines() -> impl Iterator<Item = Machine> {
    [1, 2, 5, 16].into_iter().flat_map(|spes| {
        let builder = || Machine::builder().spes(spes);
        [builder().driver(Driver::Threads), builder().check(true), builder().check(true).seed(spes as u64)]
            .map(|builder| builder.build().unwrap())
    })
}

fn checked(spes: usize) -> Machine {
    let machine = Machine::builder().spes(spes).check(true).build().unwrap();
    machine.resize("#r/x", 1024).unwrap();
    machine
}

/// Runs `body` in three coroutines of the SPE, and gives each its rank among all.
fn in_three(spe: &Spe, body: fn(&Spe, usize) -> Result<()>) -> Result<()> {
    for worker in 1..3 {
        spe.spawn(move |spe| body(spe, spe.id() * 3 + worker))?;
    }
    body(spe, spe.id() * 3)
}

fn work_a_millisecond(spe: &Spe) -> Result<()> {
    spe.cycles(3_200_000);
    Ok(())
}

fn load(spe: &Spe, slot: usize) -> Result<u64> {
    let mut value = spe.alloc::<u64>(2)?;
    spe.open("#r/x", Mode::Read)?.read_exact_at(&mut value, slot as u64 * 16)?;
    Ok(value[0])
}

fn store(spe: &Spe, slot: usize, value: u64) -> Result<()> {
    let mut both = spe.alloc::<u64>(2)?;
    both[0] = value;
    spe.open("#r/x", Mode::Write)?.write_all_at(&both, slot as u64 * 16)
}

#[track_caller]
fn failure(spes: usize, kind: ErrorKind, program: impl Fn(&Spe) -> Result<()> + Sync) -> String {
    let texts = [Driver::Threads, Driver::Timed].map(|driver| {
        let error = Machine::builder().spes(spes).driver(driver).build().unwrap().run(&program).unwrap_err();
        assert_eq!(error.kind(), kind, "{error}");
        error.to_string()
    });
    texts[1].clone()
}

#[track_caller]
fn races(program: impl Fn(&Spe) -> Result<()> + Sync) {
    let error = checked(2).run(program).unwrap_err();
    assert_eq!(error.report().unwrap().findings[0].kind, FindingKind::Race, "{error}");
}

#[test]
fn a_barrier_keeps_rounds_apart_and_a_reduction_combines_in_order() {
    for machine in machines() {
        machine.resize("#r/x", 1024).unwrap();
        let round_trip = |spe: &Spe, rank: usize| {
            let (barrier, parties) = (Barrier::open(spe, "step", 3)?, spe.count() * 3);
            for round in 1..4 {
                spe.cycles((rank * round * 7919 % 5000) as u64);
                store(spe, rank, round as u64)?;
                barrier.wait()?;
                assert_eq!(load(spe, (rank + 4) % parties)?, round as u64);
                let mix = |a: usize, b: usize| a.wrapping_mul(31).wrapping_add(b);
                assert_eq!(Some(barrier.reduce(rank + round, mix)?), (round..parties + round).reduce(mix));
            }
            assert_eq!(barrier.reduce([1u64; 15], |a, b| a.map(|x| x + b[14]))?, [parties as u64; 15]);
            Ok(())
        };
        machine.run(|spe| in_three(spe, round_trip)).unwrap();
    }
}

#[test]
fn a_lock_loses_no_update() {
    for machine in machines() {
        machine.resize("#r/x", 16).unwrap();
        let add_thrice = |spe: &Spe, _| {
            let lock = Lock::open(spe, "x")?;
            (0..3).try_for_each(|_| lock.acquire().and_then(|_held| store(spe, 0, load(spe, 0)? + 1)))
        };
        machine.run(|spe| in_three(spe, add_thrice)).unwrap();
        assert_eq!(machine.read::<u64>("#r/x").unwrap()[0], machine.spes() as u64 * 9);
    }
}

#[test]
fn a_counter_and_a_queue_give_each_number_once() {
    for machine in machines() {
        machine.resize("#r/taken", 0).unwrap();
        let take_all = |spe: &Spe, _| {
            let (queue, counter) = (WorkQueue::open(spe, "n", 100)?, Counter::open(spe, "n")?);
            let mut taken = spe.open("#r/taken", Mode::Append)?;
            while let Some(item) = queue.take()? {
                taken.write_values(&[item as i64, counter.add(-1)? - 1])?;
            }
            Ok(())
        };
        machine.run(|spe| in_three(spe, take_all)).unwrap();
        let mut numbers = machine.read::<i64>("#r/taken").unwrap();
        numbers.sort_unstable();
        assert!(numbers.into_iter().eq(-100..100));
    }
}

#[test]
fn polling_under_a_lock_or_on_a_counter_starves_nobody() {
    let poll = |spe: &Spe| {
        let (lock, counter) = (Lock::open(spe, "x")?, Counter::open(spe, "done")?);
        if spe.id() == 3 {
            spe.cycles(20_000);
            lock.acquire().and_then(|_held| store(spe, 0, 1))?;
            store(spe, 1, 7)?;
            counter.add(1)?;
        }
        while lock.acquire().and_then(|_held| load(spe, 0))? == 0 {}
        while counter.add(0)? == 0 {}
        assert_eq!(load(spe, 1)?, 7);
        Ok(())
    };
    checked(4).run(poll).unwrap();
}

#[test]
fn none_gives_more_order_than_it_promises() {
    // Taking an item orders nothing.
    races(|spe| {
        let queue = WorkQueue::open(spe, "q", 4)?;
        spe.cycles(spe.id() as u64 * 1_000_000);
        queue.take()?;
        store(spe, 0, 1)?;
        queue.take().map(drop)
    });
    // SPE 0 is at the second round before SPE 1 has woken from the first.
    races(|spe| {
        let barrier = Barrier::open(spe, "b", 1)?;
        if spe.id() == 1 {
            spe.spawn(work_a_millisecond)?;
        }
        spe.cycles(10_000 * (1 - spe.id() as u64));
        barrier.wait()?;
        store(spe, 0, 1)?;
        barrier.wait()
    });
    // Releasing a lock does not come after what a waiter did.
    races(|spe| {
        let lock = Lock::open(spe, "l")?;
        if spe.id() == 1 {
            store(spe, 0, 1)?;
            return lock.acquire().map(drop);
        }
        lock.acquire().map(|_held| spe.cycles(1_000_000))?;
        store(spe, 0, 1)
    });
}

#[test]
fn a_wait_takes_time_leaves_the_spe_to_others_and_is_on_the_timeline() {
    let machine = Machine::builder().spes(2).driver(Driver::Timed).trace(true).build().unwrap();
    let report = machine.run(|spe| {
        match spe.id() {
            0 => drop(spe.spawn(work_a_millisecond)?),
            _ => work_a_millisecond(spe)?,
        }
        Barrier::open(spe, "step", 1)?.wait()
    });
    let report = report.unwrap();
    assert!((1.001e-3..1.01e-3).contains(&report.model_seconds().unwrap()), "{report}");
    let spans = report.trace.unwrap().spans;
    let wait = spans.iter().find(|span| span.activity == Activity::Wait).unwrap();
    assert_eq!((wait.spe, wait.operation, wait.subject.as_deref()), (Some(0), "pass", Some("barrier step")));
    assert!(wait.seconds.end - wait.seconds.start > 1e-3 && wait.location.as_ref().unwrap().file == file!());
}

#[test]
fn a_deadlock_says_who_is_missing_and_who_holds_the_lock() {
    let text = failure(3, ErrorKind::Deadlock, |spe| {
        let barrier = Barrier::open(spe, "step", 1)?;
        (0..if spe.id() == 1 { 1 } else { 2 }).try_for_each(|_| barrier.wait())
    });
    let line =
        "SPE 2, coroutine 0 waits to pass barrier step; round 2 of barrier step still lacks SPE 1 (ended)";
    assert!(text.contains(line) && text.contains("barrier.wait()"), "{text}");

    let text = failure(3, ErrorKind::Deadlock, |spe| Barrier::open(spe, "step", 3)?.wait());
    assert!(text.contains("still lacks 2 of 3 coroutines on SPEs 0, 1, 2\n"), "{text}");

    let text = failure(2, ErrorKind::Deadlock, |spe| {
        let (mine, theirs) = (Lock::open(spe, ["a", "b"][spe.id()])?, Lock::open(spe, ["b", "a"][spe.id()])?);
        let _held = mine.acquire()?;
        Barrier::open(spe, "both", 1)?.wait()?;
        theirs.acquire().map(drop)
    });
    assert!(
        text.contains("lock b is held by SPE 1, coroutine 0") && text.contains("mine.acquire()"),
        "{text}"
    );
}

#[test]
fn misuse_is_refused() {
    let says = |words: &str, program: fn(&Spe) -> Result<()>| {
        let text = failure(2, ErrorKind::Rule, program);
        assert!(text.contains(words) && text.contains(file!()), "{text}");
    };
    says("all must agree", |spe| WorkQueue::open(spe, "q", spe.id()).map(drop));
    says("not 0", |spe| Barrier::open(spe, "b", 0).map(drop));
    says("1 to 255 bytes", |spe| Lock::open(spe, "").map(drop));
    says("a new name", |spe| (0..2).try_for_each(|_| WorkQueue::open(spe, "q", 0)?.take().map(drop)));
    says("different calls", |spe| match (spe.id(), Barrier::open(spe, "b", 1)?) {
        (0, barrier) => barrier.wait(),
        (_, barrier) => barrier.reduce(1.0, f64::max).map(drop),
    });
    says("more coroutines", |spe| match spe.id() {
        0 => in_three(spe, |spe, _| Barrier::open(spe, "b", 2)?.wait()),
        _ => Ok(()),
    });
}

#[test]
fn the_ppe_takes_the_oldest_word_of_several_mailboxes() {
    for machine in machines() {
        let spes = machine.spes();
        let run = machine.run_with_ppe(
            |ppe| {
                // Each SPE writes only after the next one has, and SPE 0 then writes its other mailbox.
                assert_eq!(ppe.read_first_mailbox(0..spes, Outbox::Interrupting)?, (0, 99));
                for spe in (0..spes).rev() {
                    assert_eq!(ppe.read_first_mailbox(0..spes, Outbox::Plain)?, (spe, spe as u32));
                }
                assert!(ppe.read_first_mailbox(0..0, Outbox::Plain).is_err());
                assert!(ppe.read_first_mailbox(0..usize::MAX, Outbox::Plain).is_err());
                ppe.write_mailbox(spes - 1, 5)
            },
            |spe| {
                let (mail, sources) = (spe.mailboxes(), [Inbox::Mailbox, Inbox::Signal(Signal::Two)]);
                if spe.id() + 1 < spes {
                    assert_eq!(mail.read_first(&sources)?, (sources[1], 3));
                }
                mail.write(Outbox::Plain, spe.id() as u32)?;
                match spe.id() {
                    0 => mail.write(Outbox::Interrupting, 99)?,
                    id => mail.signal(id - 1, Signal::Two, 3)?,
                }
                if spe.id() + 1 == spes {
                    assert_eq!(mail.read_first(&sources)?, (Inbox::Mailbox, 5));
                }
                Ok(())
            },
        );
        run.unwrap();
    }
}

#[test]
fn the_first_mailbox_orders_only_its_own_sender() {
    for (slot, is_clean) in [(0, true), (1, false)] {
        let run = checked(2).run_with_ppe(
            |ppe| {
                assert_eq!(ppe.read_first_mailbox(0..2, Outbox::Plain)?.0, 0);
                ppe.open("#r/x", Mode::Read)?.read_exact_at(&mut [0u64], slot * 16)
            },
            |spe| store(spe, spe.id(), 1).and_then(|()| spe.mailboxes().write(Outbox::Plain, 0)),
        );
        assert_eq!(run.is_ok(), is_clean, "{run:?}");
    }
}
