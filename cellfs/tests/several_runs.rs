//! A Rust program that runs several times, under the run flags. This executable is that program too.

use cellfs::{Machine, Mode, Result};
use serde_json::Value;
use std::path::Path;
use std::process::{Command, ExitCode, Output};
use std::{env, fs};

const IS_PROGRAM: &str = "CELLFS_TEST_IS_PROGRAM";
/// With this `-a` the third run fails, and with any other there are that many.
const FAILING: u64 = 99;

/// Run `n` takes `n` milliseconds of the model's time, shared among the SPEs. From the second on, each leaves
/// its number in `#r/last`.
fn program() -> Result<()> {
    let machine = Machine::from_args()?;
    machine.write("#r/input", b"default")?;
    let count = std::sync::atomic::AtomicU64::new(1);
    for run in (1..).take_while(|&run| run <= count.load(std::sync::atomic::Ordering::SeqCst)) {
        machine.run(|spe| {
            count.store(spe.arg(), std::sync::atomic::Ordering::SeqCst);
            spe.cycles(run * 3_200_000 / spe.count() as u64);
            match run {
                3 if spe.arg() == FAILING => Err("the third run fails".into()),
                2.. if spe.id() == 0 => spe.create("#r/last", Mode::Write)?.write_values(&[run as u8; 16]),
                _ => Ok(()),
            }
        })?;
    }
    // No destructor runs, and yet the outputs must be whole.
    std::process::exit(0)
}

fn run_in(folder: &Path, executable: &Path, line: &str) -> Output {
    let mut command = Command::new(executable);
    command.args(line.split(' ')).current_dir(folder).env(IS_PROGRAM, "1").output().unwrap()
}

fn json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn milliseconds(seconds: &Value) -> f64 {
    (seconds.as_f64().unwrap() * 1e3).round()
}

fn all_runs_are_kept(folder: &Path, this: &Path) {
    let ran = run_in(folder, this, "-a 11 --spes 1 --timed --json r.json --trace t.json --save last=last");
    assert!(ran.status.success(), "{ran:?}");
    let report = json(&folder.join("r.json"));
    let each = |field: &str| {
        report["runs"].as_array().unwrap().iter().map(|run| milliseconds(&run[field])).collect::<Vec<f64>>()
    };
    assert_eq!(each("model_seconds"), (1..=11).map(f64::from).collect::<Vec<f64>>());
    assert_eq!(each("start_seconds"), (0..11).map(|n| f64::from(n * (n + 1) / 2)).collect::<Vec<f64>>());
    assert_eq!((milliseconds(&report["model_seconds"]), &report["bytes_moved"]), (66.0, &160.into()));
    assert!(report["schema"] == 1 && report["spes"][0]["shares"]["computing"].as_f64().unwrap() > 0.99);

    let trace = json(&folder.join("t.json"));
    let events = trace["traceEvents"].as_array().unwrap();
    let puts =
        events.iter().filter(|event| event["name"] == "put #r/last" || event["name"] == "write #r/last");
    let times: Vec<f64> = puts.map(|event| (event["ts"].as_f64().unwrap() / 1e3).round()).collect();
    assert_eq!(times, (2..=11).map(|n| f64::from(n * (n + 1) / 2)).collect::<Vec<f64>>());
    assert!(events.iter().any(|event| event["name"] == "run 11"));
    assert_eq!(fs::read(folder.join("last")).unwrap(), [11; 16]);
}

fn a_failed_run_keeps_the_earlier_ones_and_the_old_data(folder: &Path, this: &Path) {
    fs::write(folder.join("last"), "old").unwrap();
    let ran = run_in(folder, this, &format!("-a {FAILING} --timed --json r.json --save last=last"));
    let runs = |name: &str| json(&folder.join(name))["runs"].as_array().unwrap().len();
    assert_eq!((ran.status.code(), runs("r.json"), runs("r.failed.json")), (Some(1), 2, 3));
    assert_eq!(fs::read(folder.join("last")).unwrap(), b"old");

    let ran = run_in(folder, this, "-a 1 --save last=last");
    assert!(
        ran.status.code() == Some(1) && String::from_utf8_lossy(&ran.stderr).contains("#r/last"),
        "{ran:?}"
    );
    assert!(run_in(folder, this, "--load input=last --save input=copy").status.success());
    assert_eq!(fs::read(folder.join("copy")).unwrap(), b"old");
}

fn a_sweep_takes_the_total(folder: &Path, this: &Path) {
    std::os::unix::fs::symlink(this, folder.join("mine")).unwrap();
    let ran = run_in(
        folder,
        env!("CARGO_BIN_EXE_cellfs").as_ref(),
        "sweep mine --timed --spes 1,2 --vary a=3,4 --csv c",
    );
    assert!(ran.status.success(), "{ran:?}");
    let csv = fs::read_to_string(folder.join("c")).unwrap();
    let times = csv.lines().skip(1).map(|row| row.split(',').nth(5).unwrap().parse::<f64>().unwrap().round());
    assert_eq!(times.collect::<Vec<f64>>(), [6.0, 10.0, 3.0, 5.0]);
}

fn main() -> ExitCode {
    if env::var_os(IS_PROGRAM).is_some() {
        return program()
            .inspect_err(|error| eprintln!("{error}"))
            .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    // An emulated process cannot start another of its kind.
    if env::var_os("CELLFS_TEST_RUNNER").is_none() && !env::args().any(|word| word == "--list") {
        for test in
            [all_runs_are_kept, a_failed_run_keeps_the_earlier_ones_and_the_old_data, a_sweep_takes_the_total]
        {
            test(tempfile::tempdir().unwrap().path(), &env::current_exe().unwrap());
        }
    }
    ExitCode::SUCCESS
}
