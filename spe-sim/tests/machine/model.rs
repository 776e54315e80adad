//! The model's verdicts, and its PlayStation 3 beside the cellmark project's measurements.

use crate::{region, run, timed};
use spe_sim::{Cell, Config, Outbox, Prediction, Region, Result, Simulator, Spe, Window};

fn ps3(spes: usize) -> Config {
    let mut config = timed(spes, 0);
    config.model = Cell::Ps3.model();
    config
}

#[track_caller]
fn assert_near(what: &str, predicted: f64, measured: f64) {
    println!("{what}: {predicted:.2} ({measured})");
    assert!((predicted / measured - 1.0).abs() < 0.1, "{what}: {predicted} is not {measured}");
}

/// Keeps eight transfers in flight, or issues them eight at a time.
fn stream(spe: &Spe<'_>, far: &Region, size: usize, puts: bool, in_batches: bool) -> Result<()> {
    let (mfc, buffer) = (spe.mfc(), spe.mfc().alloc::<u8>(8 * size)?);
    for turn in 0..400 {
        let (tag, part) = ((turn % 8) as u8, turn % 8 * size..(turn % 8 + 1) * size);
        mfc.wait_all(if !in_batches {
            1 << tag
        } else if tag == 0 {
            0xff
        } else {
            0
        })?;
        if puts { mfc.put(&buffer, part, far, 0, tag)? } else { mfc.get(&buffer, part, far, 0, tag)? }
    }
    mfc.wait_all(0xff)
}

#[test]
fn a_ps3_moves_data_at_its_measured_rates() {
    let rate = |report: spe_sim::Report| report.bytes_moved() as f64 / report.model_seconds().unwrap() / 1e9;
    let memory = region(&[0; 16_384]);
    for in_batches in [false, true] {
        for (size, puts, measured) in [(256, false, 22.83), (16_384, false, 22.83), (16_384, true, 22.13)] {
            let report = run(ps3(6), |spe| stream(spe, &memory, size, puts, in_batches)).unwrap();
            assert_near(&format!("{size} bytes, puts {puts}, batches {in_batches}"), rate(report), measured);
        }
    }
    let report = run(ps3(2), |spe| match spe.id() {
        0 => stream(spe, &spe.mfc().window_of(1, "w")?, 16_384, false, false),
        _ => Window::<u8>::open(spe, "w", 16_384).map(drop),
    });
    assert_near("between local stores", rate(report.unwrap()), 23.58);
}

#[test]
fn a_ps3_takes_its_measured_time_for_a_mailbox_round_trip() {
    for polls in [false, true] {
        let simulator = Simulator::new(ps3(1)).unwrap().with_ppe(|ppe| {
            (0..20).try_for_each(|word| {
                ppe.write_mailbox(0, word)?;
                while polls && !ppe.has_mail(0, Outbox::Plain)? {}
                ppe.read_mailbox(0, Outbox::Plain).map(drop)
            })
        });
        let echo = |spe: &Spe<'_>| {
            (0..20).try_for_each(|_| spe.mailboxes().write(Outbox::Plain, spe.mailboxes().read()?))
        };
        assert_near("round trip", simulator.run(echo).unwrap().model_seconds().unwrap() / 20.0 * 1e6, 11.6);
    }
}

/// Each SPE gets a block and computes, as often as `blocks` says.
fn predict(blocks: [usize; 4], cycles: Option<u64>) -> (Prediction, Vec<String>) {
    let memory = region(&[0; 1024]);
    let report = run(timed(4, 0), |spe| {
        let buffer = spe.mfc().alloc::<u8>(1024)?;
        (0..blocks[spe.id()]).try_for_each(|_| {
            cycles.inspect(|&cycles| spe.cycles(cycles));
            spe.mfc().get(&buffer, .., &memory, 0, 0).and_then(|()| spe.mfc().wait_all(1))
        })
    });
    report.map(|report| (report.prediction.unwrap(), report.advice)).unwrap()
}

#[test]
fn unknown_computation_gives_a_lower_bound_and_no_verdict() {
    for blocks in [[40; 4], [100, 20, 20, 20]] {
        let (unknown, advice) = predict(blocks, None);
        assert!(unknown.to_string().starts_with("On a Cell: at least") && advice.is_empty(), "{unknown}");
        assert!(!unknown.bottleneck.contains("is the limit") && unknown.even_seconds.is_none());
    }
    let (none, advice) = predict([40; 4], Some(0));
    assert!(
        none.bottleneck.starts_with("Transfer time is the limit") && advice[0].contains("another coroutine")
    );
}

#[test]
fn uneven_load_names_the_spe_and_the_time_with_equal_shares() {
    let ((uneven, advice), (even, _)) =
        (predict([20, 20, 100, 20], Some(2000)), predict([40; 4], Some(2000)));
    assert!(uneven.bottleneck.starts_with("The load is uneven: SPE 2") && advice.is_empty(), "{uneven}");
    assert_near("equal shares", uneven.even_seconds.unwrap() * 1e6, even.seconds * 1e6);
    assert_eq!((even.even_seconds, predict([40, 41, 39, 38], Some(2000)).0.even_seconds), (None, None));
}
