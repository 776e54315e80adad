//! What is left after a process has failed in each way. This executable plays the user's program too.

use cellfs::{Mode, RunFlags, Spe};
use clap::Parser;
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::{env, fs};

#[derive(Parser)]
struct Cli {
    #[command(flatten)]
    flags: RunFlags,
}

/// Both SPEs race, and once both have, SPE 0 fails.
fn race_and_fail(spe: &Spe<'_>, way: &str) -> cellfs::Result<()> {
    spe.open("#r/x", Mode::Write)?.write_all_at(&[1u128], 0)?;
    spe.cycles(1_000_000);
    spe.yield_now();
    if spe.id() == 1 {
        return Ok(());
    }
    spe.log("raced")?;
    match way {
        "error" => Err("no rows".into()),
        "panic" => panic!("no columns"),
        "deadlock" => spe.mailboxes().read().map(drop),
        "stuck" => loop {
            std::thread::park();
        },
        _ => loop {
            std::thread::sleep(std::time::Duration::from_millis(5));
            spe.yield_now();
        },
    }
}

fn be_the_program(way: &str) -> ! {
    let words = "program --spes 2 --check --json out.json --trace out.trace --html out --timeout 100";
    let timeout = if way == "timeout" || way == "stuck" { "1.5" } else { "100" };
    let words = words.replace("100", timeout);
    let machine = Cli::parse_from(words.split(' ')).flags.machine().unwrap();
    machine.resize("#r/x", 16).unwrap();
    eprintln!("error: {}", machine.run(|spe| race_and_fail(spe, way)).unwrap_err());
    std::process::exit(1);
}

fn try_failing(way: &str, cause: &str, line: Option<&str>) {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("out.json"), "old").unwrap();
    let runner = env::var("CELLFS_TEST_RUNNER").unwrap_or_default();
    let mut words = runner.split_whitespace().map(Into::into).chain([env::current_exe().unwrap()]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words).args(["--exact", "failed_runs::each_failure_keeps_the_findings", "--nocapture"]);
    command.env("FAIL_BY", way).env("RUST_BACKTRACE", "0").current_dir(folder.path());
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().ends_with("raced")));
    if way == "signal" {
        // A shell starts background jobs with Ctrl-C ignored, and the tests may be one.
        rustix::process::kill_process(
            rustix::process::Pid::from_child(&child),
            rustix::process::Signal::TERM,
        )
        .unwrap();
    }
    let output = child.wait_with_output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.contains(cause) && said.contains("race: SPE"), "{way}: {said}");
    assert_eq!(output.status.code(), (way != "signal").then_some(1), "{way}: {said}");

    let read = |name: &str| fs::read_to_string(folder.path().join(name)).unwrap();
    let report: Value = serde_json::from_str(&read("out.failed.json")).unwrap();
    assert!(report["failure"].as_str().unwrap().contains(cause), "{way}: {report}");
    assert_eq!(
        (&report["findings"][0]["locations"][1]["file"], &report["bytes_moved"]),
        (&file!().into(), &38.into())
    );
    let number = report["stopped"][0]["location"]["line"].as_u64();
    let text = number.and_then(|number| include_str!("failed_runs.rs").lines().nth(number as usize - 1));
    assert!(line.is_none_or(|line| text.unwrap().contains(line)), "{way}: {text:?}");
    assert!(read("out.json") == "old" && read("out.failed.trace").contains("\"stopped\""));
    assert!(
        read("out.failed").contains("\"kind\":\"failure\"")
            && fs::read_dir(folder.path()).unwrap().count() == 4
    );
}

#[test]
fn each_failure_keeps_the_findings() {
    if let Ok(way) = env::var("FAIL_BY") {
        be_the_program(&way);
    }
    std::thread::scope(|scope| {
        for (way, cause, line) in [
            ("error", "no rows", Some("no rows")),
            ("panic", "no columns", Some("no columns")),
            ("deadlock", "inbound mailbox", Some("mailboxes()")),
            ("timeout", "time limit", Some("yield_now")),
            ("stuck", "never suspends", None),
            ("signal", "interrupted", None),
        ] {
            scope.spawn(move || try_failing(way, cause, line));
        }
    });
}
