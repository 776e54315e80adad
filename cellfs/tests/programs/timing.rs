//! Predictions against the measurements of Ionkov, Nyrhinen and Mirtchovski. No wall time is tested.

use crate::built_in::PROGRAMS;
use crate::{output_of, report_of};
use cellfs::Backend;

/// GiB/s for 1, 2, 4 and 8 SPEs, with 1 to 7 coroutines.
const BANDWIDTH: [[f64; 7]; 4] = [
    [5.68, 10.63, 10.71, 10.75, 10.81, 10.78, 10.79],
    [11.03, 20.48, 20.74, 20.79, 20.88, 20.89, 20.96],
    [17.84, 23.28, 23.20, 23.32, 21.84, 23.32, 23.32],
    [21.43, 23.22, 23.20, 23.21, 23.21, 23.21, 23.21],
];

/// Seconds for 10,000 products on 1, 2, 4 and 8 SPEs.
const MATMUL: [f64; 4] = [17.65, 8.85, 4.45, 2.28];

fn model_seconds(line: &str) -> f64 {
    report_of(&format!("run {line} --timed"))["model_seconds"].as_f64().unwrap()
}

#[test]
fn bandwidth_is_as_published() {
    let csv = output_of("sweep bandwidth --timed --spes 1,2,4,8 --reads 200", "--csv");
    let predicted = csv.lines().skip(1).map(|row| row.split(',').nth(5).unwrap().parse::<f64>().unwrap());
    let errors: Vec<f64> =
        predicted.zip(BANDWIDTH.as_flattened()).map(|(ours, theirs)| (ours / theirs - 1.0).abs()).collect();
    assert!(errors.len() == 28 && errors.iter().all(|&error| error < 0.10), "{errors:?}");
    assert!(errors.iter().sum::<f64>() / 28.0 < 0.03, "{errors:?}");
}

#[test]
#[cfg_attr(
    not(target_arch = "x86_64"),
    ignore = "slow under emulation, and the model is the same everywhere"
)]
fn matmul_is_as_published() {
    for (spes, published) in [1, 2, 4, 8].into_iter().zip(MATMUL) {
        let [once, twice] =
            [1, 2].map(|repeat| model_seconds(&format!("matmul --size 256 --spes {spes} --repeat {repeat}")));
        let predicted = (twice - once) * 1e4;
        assert!((predicted / published - 1.0).abs() < 0.10, "{spes} SPEs: {predicted}");
        assert!((once * 1e4 / published - 1.0).abs() < 0.10, "{spes} SPEs, with set-up: {once}");
    }
}

#[test]
fn a_seed_fixes_the_trace_on_every_backend_and_another_changes_it() {
    for program in PROGRAMS {
        let trace = |backend: Backend, seed: u64| {
            output_of(&format!("run {program} --spes 3 --backend {backend} --seed {seed}"), "--trace")
        };
        let expected = trace(Backend::default(), 7);
        assert!(Backend::available().iter().all(|&backend| trace(backend, 7) == expected), "{program}");
        assert!(trace(Backend::default(), 8) != expected, "{program}");
    }
}

#[test]
fn each_resource_can_be_made_the_limit() {
    let line = "bandwidth --reads 100 --coroutines 4";
    let rate = |flags: &str| 8.0 * 4.0 * 100.0 * 8192.0 / 1e9 / model_seconds(&format!("{line} {flags}"));
    for (flags, gbps) in [
        ("--model memory-gbps=10,memory-efficiency=1", 10.0),
        ("--model bus-gbps=5", 5.0),
        ("--model mfc-gbps=1", 8.0),
    ] {
        assert!((0.97..=1.0).contains(&(rate(flags) / gbps)), "{flags}");
    }
}

#[test]
fn the_bottleneck_is_named() {
    for (line, sentence) in [
        ("bandwidth --reads 100", "Memory is the limit"),
        ("bandwidth --reads 100 --spes 1", "The MFC is the limit"),
        ("bandwidth --reads 100 --spes 1 --coroutines 1", "Transfer time is the limit"),
        ("bandwidth --reads 100 --block 100", "The PPE is the limit"),
        ("matmul --size 128 --spes 1", "Computation is the limit"),
    ] {
        let report = report_of(&format!("run {line} --timed"));
        assert!(
            report["prediction"]["bottleneck"].as_str().unwrap().starts_with(sentence),
            "{line}: {report}"
        );
        assert_eq!(
            report["advice"].to_string().contains("another coroutine"),
            sentence.starts_with("Transfer"),
            "{line}"
        );
    }
}
