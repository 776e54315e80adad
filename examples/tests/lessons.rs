//! Each lesson's program does what the course says it does.

use std::fs;
use std::path::Path;
use std::process::Command;

struct Ran {
    succeeded: bool,
    stdout: String,
    stderr: String,
}

macro_rules! lesson {
    ($program:literal, $($flags:tt)+) => {
        run(env!(concat!("CARGO_BIN_EXE_", $program)), &format!($($flags)+))
    };
}

fn run(program: &str, flags: &str) -> Ran {
    let output = Command::new(program).args(flags.split_whitespace()).output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    Ran { succeeded: output.status.success(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

impl Ran {
    #[track_caller]
    fn prints(self, text: &str) -> Self {
        assert!(self.succeeded && self.stdout.contains(text), "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    fn fails_with(self, text: &str) -> Self {
        assert!(!self.succeeded && self.stderr.contains(text), "{}{}", self.stdout, self.stderr);
        self
    }
}

#[test]
fn data_that_does_not_fit() {
    let sum = format!("The sum is {}.", (1u64 << 20) * ((1 << 20) - 1) / 2);
    lesson!("local_store", "--check").prints(&sum);
    lesson!("local_store", "-a 248 --spes 3").prints(&sum);
    lesson!("local_store", "-a 249").fails_with("the local store is full");
}

#[test]
fn the_alignment_bug() {
    let sum = format!("add up to {}.", 999 * 1000 * 1999 / 6);
    lesson!("dma", "--spes 2").prints(&sum);
    lesson!("dma", "--spes 4").fails_with("a multiple of 16, not 1000");
    lesson!("dma", "--spes 7 -a 1 --check").prints(&sum);
}

#[test]
fn double_buffering_hides_the_transfers_either_way() {
    let sum = format!("The sum is {}.", (0..64u64 * 4096).map(|x| x * x).sum::<u64>());
    let computing = |way: u32| {
        let ran = lesson!("double_buffering", "--spes 1 -a {way} --check").prints(&sum);
        let row = ran.stderr.lines().nth(2).unwrap();
        row.split_whitespace().rev().nth(1).unwrap().trim_end_matches('%').parse::<u32>().unwrap()
    };
    assert!(computing(0) < 60 && computing(1) > 85 && computing(2) > 85);
    lesson!("double_buffering", "--spes 5 -a 1 --seed 3 --check").prints(&sum);
}

#[test]
fn queues_pipelines_and_a_deadlock() {
    lesson!("producer_consumer", "--spes 1 --check")
        .prints("SPE 0 took [1, 2, 3, 4]\nSPE 0 took [5, 6, 7, 8]\nSPE 0 took [9, 10]\n");
    let left = (2..2000).filter(|n| [2, 3, 5, 7, 11, 13, 17, 19].iter().all(|prime| n % prime != 0)).count();
    for flags in ["", "--check"] {
        lesson!("sieve", "{flags}")
            .prints(&format!("{left} numbers came through, starting with [23, 29, 31]."));
    }
    lesson!("deadlock", "--spes 3").fails_with("SPE 2, coroutine 0 waits to read #p/to2");
    lesson!("deadlock", "--spes 3 -a 1 --check").prints("SPE 0 heard from SPE 2");
}

#[test]
fn scaling_ends_at_memory() {
    let table = lesson!("scaling", "").prints("speed-up").stdout;
    let rows: Vec<&str> = table.lines().collect();
    assert!(
        rows[1].ends_with("Computation is the limit") && rows[8].ends_with("Memory is the limit"),
        "{table}"
    );
}

#[test]
fn the_race_is_caught_and_repeated() {
    lesson!("race", "--spes 2 --timed").prints("Every SPE got 42.");
    lesson!("race", "--spes 2 --check").fails_with("writes bytes 0..16 of #r/factor");
    let search = lesson!("race", "--spes 2 --seeds 200").fails_with("is the first that fails");
    let (_, flags) = search.stderr.lines().last().unwrap().split_once(" --").unwrap();
    lesson!("race", "--{flags}").fails_with("SPE 1 got the wrong answer");
    let ordered = lesson!("race", "--spes 2 -a 1 --check --seeds=40").prints("");
    assert_eq!(ordered.stderr, "All 40 seeds passed.\n");
}

#[test]
fn no_correct_program_has_a_finding_on_twenty_seeds() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_race")).parent().unwrap();
    for source in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/bin")).unwrap() {
        let path = source.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let ways: &[&str] = match name {
            "switch" | "web_server" => &[],           // They have no SPEs.
            "scaling" => &[], // It takes no run flags, and has such a test of its own.
            "deadlock" | "dma" | "race" => &["-a 1"], // Their faults are their lessons.
            "double_buffering" => &["-a 0", "-a 1", "-a 2"],
            "jacobi" => &["-a 3"],
            "systolic" => &["-a 0", "-a 1"],
            _ => &[""],
        };
        for way in ways {
            let ran =
                run(binaries.join(name).to_str().unwrap(), &format!("{way} --spes 3 --check --seeds 20"));
            assert!(
                ran.succeeded && ran.stderr.ends_with("All 20 seeds passed.\n"),
                "{name} {way}: {}",
                ran.stderr
            );
        }
    }
}

#[test]
fn every_backend_switches() {
    let lines = lesson!("switch", "").prints("on its own thread").stdout;
    assert_eq!(lines.matches("total 200010000,").count(), cor_backends::Backend::available().len());
}

#[test]
fn blocks_go_round_the_local_stores_and_spare_memory() {
    lesson!("systolic", "--spes 3").prints("all 196608 numbers");
    lesson!("systolic", "--spes 1 --check").prints("all 65536 numbers");
    let memory_limits = |way: u32| {
        let ran = lesson!("systolic", "--cell ps3 --check --seed 5 -a {way}").prints("all 393216 numbers");
        ran.stderr.contains("Memory is the limit")
    };
    assert!(!memory_limits(0) && memory_limits(1));
}

#[test]
fn a_queue_evens_out_the_load() {
    let count = lesson!("idle_spes", "--spes 1").prints("points are in the set").stdout;
    assert!(lesson!("idle_spes", "--timed").prints(&count).stderr.contains("The load is uneven"));
    assert!(!lesson!("idle_spes", "--check --queue").prints(&count).stderr.contains("uneven"));
}
