//! Transfers between local stores.

use crate::{assert_says, every_config, run, timed};
use spe_sim::{Activity, FindingKind, Result, Signal, Spe, Window};

/// SPE 0 puts to SPE 1's window, and SPE 1 reads it.
fn send(spe: &Spe<'_>, signalled: bool) -> Result<()> {
    if spe.id() == 0 {
        let mut buffer = spe.mfc().alloc::<u32>(8)?;
        buffer.data()?.fill(7);
        spe.mfc().put(&buffer, .., &spe.mfc().window_of(1, "inbox")?, 16, 0)?;
        spe.mfc().wait_all(1)?;
        return spe.mailboxes().signal(1, Signal::One, 1);
    }
    let inbox = Window::<u32>::open(spe, "inbox", 16)?;
    if signalled {
        spe.mailboxes().read_signal(Signal::One)?;
    }
    inbox.read(spe, 3..13, |words| assert!(!signalled || words == [0, 7, 7, 7, 7, 7, 7, 7, 7, 0]))
}

#[test]
fn a_put_reaches_another_local_store_and_leaves_memory_alone() {
    every_config(2).for_each(|config| drop(run(config, |spe| send(spe, true)).unwrap()));
    let mut config = timed(2, 0);
    (config.check, config.trace) = (true, true);
    let report = run(config, |spe| send(spe, true)).unwrap();
    assert_eq!((report.prediction.unwrap().memory_share, report.spes[1].local_store_peak), (0.0, 8192 + 64));
    let spans = report.trace.unwrap().spans;
    let put = spans.iter().find(|span| span.activity == Activity::Transfer).unwrap();
    assert_eq!(put.subject.as_deref(), Some("SPE 1's window inbox"));
    assert!((90e-9..100e-9).contains(&(put.seconds.end - put.seconds.start)), "{put:?}");
    assert!(
        spans
            .iter()
            .any(|span| (span.activity, span.operation) == (Activity::Wait, "read signal register 1"))
    );
}

#[test]
fn the_owner_races_with_a_put_that_nothing_orders() {
    let mut config = timed(2, 0);
    config.check = true;
    let error = run(config, |spe| send(spe, false)).unwrap_err();
    let finding = &error.report().unwrap().findings[0];
    assert_eq!(
        (finding.kind, finding.bytes.clone(), finding.locations.len()),
        (FindingKind::Race, 16..48, 2)
    );
}

#[test]
fn misuse_of_a_window_is_explained() {
    let alone = |program: fn(&Spe<'_>, Window<u8>) -> Result<()>| {
        run(timed(1, 0), |spe| program(spe, Window::open(spe, "w", 128)?))
    };
    assert_says(alone(|spe, _| Window::<u8>::open(spe, "w", 16).map(drop)), &["open already", file!()]);
    assert_says(alone(|spe, window| window.read(spe, ..129, |_| ())), &["not inside", file!()]);
    assert_says(alone(|spe, _| Window::<u8>::open(spe, "big", 1 << 20).map(drop)), &["local store is full"]);
    assert_says(
        alone(|spe, _| spe.mfc().reserve_line(&spe.mfc().window_of(0, "w")?, 0).map(drop)),
        &["main memory"],
    );
    assert_says(
        alone(|spe, _| spe.mfc().put(&spe.mfc().alloc::<u8>(32)?, .., &spe.mfc().window_of(0, "w")?, 112, 0)),
        &["pass the end of the window", file!()],
    );
    let never_opened =
        |spe: &Spe<'_>| if spe.id() == 0 { spe.mfc().window_of(1, "w").map(drop) } else { Ok(()) };
    assert_says(run(timed(2, 0), never_opened), &["find a window of SPE 1; SPE 1 has already ended"]);
}
