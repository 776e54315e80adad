use crate::cellfs;
use cellfs::Backend;

/// Sizes at which nothing divides evenly.
pub const PROGRAMS: [&str; 5] = [
    "matmul --size 70",
    "sgemv --size 75",
    "euler --size 1031 --steps 3",
    "bandwidth --block 1040 --reads 9",
    "pipeline --size 1301",
];

#[test]
fn every_backend_and_machine_gives_the_same_answer() {
    for program in PROGRAMS {
        let expected = cellfs(&format!("run {program} --spes 1 --coroutines 1")).succeeds();
        assert!(expected.contains(": correct"), "{expected}");
        for backend in Backend::available() {
            for (spes, coroutines) in [(1, 7), (3, 2), (8, 3)] {
                let line =
                    format!("run {program} --backend {backend} --spes {spes} --coroutines {coroutines}");
                assert_eq!(cellfs(&line).succeeds(), expected, "{line}");
            }
        }
    }
}

#[test]
fn answers_are_the_same_on_every_processor() {
    // The checksums of NumPy's product and of Python's integers, for the same inputs.
    assert_eq!(
        cellfs("run matmul --size 70").succeeds(),
        "matmul 70x70 by 70x70: correct, checksum 4d231f97\n"
    );
    assert_eq!(
        cellfs("run pipeline --size 1301").succeeds(),
        "pipeline 1301 values: correct, checksum 9d073e63\n"
    );
}

#[test]
fn the_checker_finds_nothing_in_them() {
    for (program, seed) in PROGRAMS.iter().zip(1..) {
        cellfs(&format!("run {program} --check --seeds 20 --spes 3")).succeeds();
        let ran = cellfs(&format!("run {program} --check --seed {seed} --spes 5 --coroutines 3"));
        assert!(ran.status == Some(0) && ran.stderr.contains("found no race"), "{}", ran.stderr);
    }
}

#[test]
fn tiny_problems_and_tight_machines_work() {
    for program in ["matmul", "sgemv", "euler", "pipeline"] {
        cellfs(&format!("run {program} --size 1 --coroutines 7")).succeeds();
        cellfs(&format!("run {program} --size 40 --spes 2 --coroutines 1 --local-store 16K")).succeeds();
    }
    cellfs("run bandwidth --block 1 --reads 3").succeeds();
    cellfs("run pipeline --size 9 --spes 70 --coroutines 1").succeeds();
    cellfs("run matmul --size 40 --spes 1 --coroutines 20 --max-coroutines 21").succeeds();
}

/// With no main memory, a run that began to make its data would fail for that reason.
#[test]
fn a_limit_is_refused_before_any_work() {
    for (flags, cause) in [
        ("bandwidth --block 999999999", "local store is full"),
        ("bandwidth --block 127K", "local store is full"),
        ("euler --coroutines 4000000000", "--max-coroutines"),
        ("euler --coroutines 63 --max-coroutines 64", "local store is full"),
        ("matmul --size 4096 --coroutines 5 --local-store 32K", "local store is full"),
        ("sgemv --max-files 4", "--max-files"),
        ("pipeline --coroutines 7 --max-files 15", "--max-files"),
    ] {
        cellfs(&format!("run {flags} --memory-limit 0")).fails(1, cause);
    }
    cellfs("sweep matmul --coroutines 1-8 --memory-limit 0").fails(1, "--max-coroutines");
    cellfs("sweep matmul --coroutines 1-4096 --memory-limit 0").fails(1, "--coroutines 4096");
    cellfs("sweep matmul --vary --size=16,999999").fails(1, "lower --size");
    cellfs("run matmul --save c:f4:99999x99999=c.npy --memory-limit 0").fails(2, "that shape");
    for fits in [
        "bandwidth --block 124K --reads 1",
        "euler --size 9 --coroutines 62 --max-coroutines 63",
        "sgemv --size 9 --max-files 5",
    ] {
        cellfs(&format!("run {fits} --spes 1")).succeeds();
    }
}

#[test]
fn bad_input_names_its_cause() {
    for (line, status, cause) in [
        ("run matmul --spes 0", 2, "(--spes) must be from 1"),
        ("run matmul --coroutines 0", 2, "from 1 to"),
        ("run matmul --backend fibers", 2, "pthread"),
        ("run matmull", 2, "built-in programs are matmul"),
        ("run sgemv --reads 3", 2, "does not take --reads"),
        ("run matmul --root nowhere", 2, "nowhere"),
        ("run matmul --json nowhere/report.json", 2, "no directory nowhere"),
        ("run matmul --model speed=3", 2, "no parameter \"speed\""),
        ("run matmul --timeout 0", 2, "above 0"),
        ("run matmul --local-store lots", 2, "such as 256K"),
        ("sweep matmul --spes 8-1", 2, "rising ranges"),
        ("sweep matmul --json out", 2, "a sweep writes --csv"),
        ("run matmul --size 16 --coroutines 8", 1, "--max-coroutines"),
        ("run pipeline --spes 3 --coroutines 8 --max-coroutines 9", 1, "--max-files"),
        ("run bandwidth --block 200K --reads 1", 1, "local store is full"),
        ("run euler --size 1000000 --memory-limit 1M", 1, "--memory-limit"),
        ("run matmul --json a --html ./a", 2, "two outputs name this file"),
        ("run matmul --out a --json a", 2, "two outputs name this file"),
        ("sweep matmul --out a --csv a", 2, "two outputs name this file"),
        ("sweep matmul --csv a --svg a", 2, "two outputs name this file"),
        ("run matmul --size 4000000000", 1, "#r/matrices"),
        ("run euler --size 100 --steps 4000000000 --timeout 0.1", 1, "time limit"),
    ] {
        cellfs(line).fails(status, cause);
    }
}

#[test]
fn debug_prints_each_message_and_completions_exist() {
    let ran = cellfs("run bandwidth --spes 1 --block 5 --reads 1 -d");
    assert!(
        ["Twalk", "Topen", "Rread", "Tclunk"].iter().all(|message| ran.stderr.contains(message)),
        "{}",
        ran.stderr
    );
    assert!(cellfs("completions bash").succeeds().contains("--max-coroutines"));
}
