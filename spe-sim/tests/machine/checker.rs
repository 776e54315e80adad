use crate::{region, timed};
use spe_sim::{Finding, FindingKind, Outbox, Region, Result, Signal, Simulator, Spe, Tag};

/// The findings, which must not depend on the seed in number or place.
fn findings(program: impl Fn(&Spe<'_>, &Region) -> Result<()> + Sync) -> Vec<Finding> {
    let with_seed = |seed: u64| {
        let (mut config, memory) = (timed(2, seed), region(&[0; 1024]));
        config.check = true;
        match Simulator::new(config).unwrap().run(|spe| program(spe, &memory)) {
            Ok(report) => report.findings,
            Err(error) if error.kind() == spe_sim::ErrorKind::Findings => {
                error.report().unwrap().findings.clone()
            }
            Err(error) => panic!("{error}"),
        }
    };
    let places =
        |findings: &[Finding]| findings.iter().map(|f| (f.kind, f.bytes.clone())).collect::<Vec<_>>();
    let first = with_seed(0);
    (1..8).for_each(|seed| assert_eq!(places(&with_seed(seed)), places(&first), "seed {seed}"));
    first
}

fn touch(spe: &Spe<'_>, memory: &Region, writes: bool, offset: u64) -> Result<()> {
    let (mfc, buffer) = (spe.mfc(), spe.mfc().alloc::<u8>(64)?);
    if writes {
        mfc.put(&buffer, .., memory, offset, 0)?
    } else {
        mfc.get(&buffer, .., memory, offset, 0)?
    }
    mfc.wait_all(1)
}

#[test]
fn a_race_is_found_once_however_far_apart_in_time() {
    let found = findings(|spe, memory| {
        spe.cycles(spe.id() as u64 * 1_000_000);
        (0..5).try_for_each(|_| touch(spe, memory, spe.id() == 0, spe.id() as u64 * 48))
    });
    assert_eq!((found.len(), found[0].kind, found[0].bytes.clone()), (1, FindingKind::Race, 48..64));
    assert!(
        found[0]
            .message
            .starts_with("SPE 0, coroutine 0 writes bytes 48..64 of memory and SPE 1, coroutine 0 reads")
    );
}

#[test]
fn readers_and_neighbours_do_not_race() {
    assert_eq!(findings(|spe, memory| touch(spe, memory, false, 0)), []);
    assert_eq!(findings(|spe, memory| touch(spe, memory, true, spe.id() as u64 * 64)), []);
}

#[test]
fn a_signal_orders_only_what_was_waited_for_before_it() {
    let races = |wait_first: bool| {
        findings(|spe, memory| {
            if spe.id() == 1 {
                spe.mailboxes().read_signal(Signal::One)?;
                return touch(spe, memory, false, 0);
            }
            spe.mfc().put(&spe.mfc().alloc::<u8>(64)?, .., memory, 0, 0)?;
            spe.cycles(100_000);
            spe.mfc().wait_all(u32::from(wait_first))?;
            spe.mailboxes().signal(1, Signal::One, 1)
        })
    };
    assert_eq!((races(false).len(), races(true).len()), (1, 0));
}

#[test]
fn order_passes_through_the_ppes_mailboxes() {
    let (mut config, memory) = (timed(2, 0), region(&[0; 64]));
    config.check = true;
    let relay = Simulator::new(config)
        .unwrap()
        .with_ppe(|ppe| ppe.write_mailbox(1, ppe.read_mailbox(0, Outbox::Plain)?));
    let report = relay.run(|spe| match spe.id() {
        0 => touch(spe, &memory, true, 0).and_then(|()| spe.mailboxes().write(Outbox::Plain, 1)),
        _ => spe.mailboxes().read().and_then(|_| touch(spe, &memory, true, 0)),
    });
    assert!(report.unwrap().checked);
}

#[test]
fn an_atomic_lock_gives_order() {
    let swap = |spe: &Spe<'_>, memory: &Region, from: u8, to: u8| -> Result<()> {
        while !(spe.mfc().reserve_line(memory, 512)?[0] == from
            && spe.mfc().store_line(memory, 512, &[to; 128])?)
        {}
        Ok(())
    };
    let locked = findings(|spe, memory| {
        swap(spe, memory, 0, 1)?;
        touch(spe, memory, true, 0)?;
        swap(spe, memory, 1, 0)
    });
    assert_eq!(locked, []);
    let mixed =
        findings(
            |spe, memory| {
                if spe.id() == 0 { swap(spe, memory, 0, 1) } else { touch(spe, memory, false, 512) }
            },
        );
    assert_eq!(mixed.len(), 1);
}

#[test]
fn transfers_on_one_buffer_overlap_unless_ordered() {
    let overlaps = |second: Tag, start: usize, wait: u32| {
        findings(|spe, memory| {
            let (mfc, buffer) = (spe.mfc(), spe.mfc().alloc::<u8>(128)?);
            if spe.id() == 0 {
                mfc.put(&buffer, ..64, memory, 0, 1)?;
                mfc.wait_all(wait)?;
                mfc.get(&buffer, start..start + 64, memory, 256, second)?;
            }
            Ok(())
        })
    };
    let found = overlaps(1.into(), 32, 0);
    assert_eq!(
        (found.len(), found[0].kind, found[0].bytes.clone()),
        (1, FindingKind::BufferOverlap, 256..288)
    );
    assert!(found[0].message.contains("writes bytes 32..64 of memory"), "{}", found[0]);
    assert_eq!(overlaps(Tag::fence(2), 32, 0).len(), 1, "a fence on another tag orders nothing");
    assert_eq!(overlaps(Tag::fence(1), 32, 0), []);
    assert_eq!(overlaps(1.into(), 64, 0), []);
    assert_eq!(overlaps(1.into(), 32, 1 << 1), []);
}
