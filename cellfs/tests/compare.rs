//! `cellfs compare`, as a user runs it. Nothing here asserts a speed.
#![cfg(feature = "cli")]

use assert_cmd::Command;
use cellfs::Backend;
use serde_json::Value;
use std::path::Path;
use std::time::Duration;

const CELLFS: &str = env!("CARGO_BIN_EXE_cellfs");

/// Returns the exit status, standard output and standard error.
fn outcome(mut command: Command, directory: &Path) -> (i32, String, String) {
    let output = command.current_dir(directory).timeout(Duration::from_secs(300)).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn compare(directory: &Path, arguments: &str) -> (i32, String, String) {
    let mut command = Command::new(CELLFS);
    command.arg("compare").args(arguments.split(' '));
    outcome(command, directory)
}

fn read_json(directory: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(directory.join("out.json")).unwrap()).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn keys(value: &Value) -> String {
    let mut keys = Vec::from_iter(value.as_object().unwrap().keys().cloned());
    keys.sort();
    keys.join(" ")
}

#[test]
fn every_experiment_gives_text_json_and_a_chart() {
    let directory = tempfile::tempdir().unwrap();
    let (status, text, errors) =
        compare(directory.path(), "--tiny --repetitions 3 --json out.json --charts a/b");
    assert_eq!((status, errors.as_str()), (0, ""));
    assert_eq!(text.contains("debug build"), cfg!(debug_assertions));

    let json = read_json(directory.path());
    assert_eq!(keys(&json), "host optimised repetitions schema sizes tables version");
    assert_eq!(keys(&json["host"]), "cores processor system");
    assert_eq!((&json["schema"], &json["sizes"]), (&1.into(), &"tiny".into()));
    assert!(text.lines().next().unwrap().contains(json["host"]["processor"].as_str().unwrap()));
    let ids = Vec::from_iter(list(&json["tables"]).iter().map(|table| table["id"].as_str().unwrap()));
    assert_eq!(
        ids.join(" "),
        "counters programs state-machine-time state-machine-memory counter-chain pipe-chain-1 pipe-chain-256 \
         pipe-chain-4096 creation memory thread-creation thread-yield"
    );

    for (table, id) in list(&json["tables"]).iter().zip(ids) {
        assert_eq!(keys(table), "cases experiment id title unit work");
        let chart = std::fs::read_to_string(directory.path().join(format!("a/b/{id}.svg"))).unwrap();
        let title = table["title"].as_str().unwrap();
        assert!(
            text.contains(title) && chart.contains(title) && chart.trim_end().ends_with("</svg>"),
            "{id}"
        );
        for case in list(&table["cases"]) {
            assert_eq!(keys(case), "name results");
            let results = list(&case["results"]);
            let best = results.iter().filter_map(|result| result["median"].as_f64()).fold(f64::MAX, f64::min);
            for result in results {
                assert_eq!(keys(result), "contender median quartiles ratio samples skipped");
                assert_eq!(result["skipped"], Value::Null, "{id}");
                assert!(chart.contains(result["contender"].as_str().unwrap()), "{id}");
                let mut samples = Vec::from_iter(list(&result["samples"]).iter().filter_map(Value::as_f64));
                samples.sort_by(f64::total_cmp);
                assert_eq!((samples.len(), result["median"].as_f64()), (3, Some(samples[1])), "{id}");
                if best > 0.0 {
                    assert!(
                        (result["ratio"].as_f64().unwrap() * best / samples[1] - 1.0).abs() < 1e-9,
                        "{id}"
                    );
                }
            }
        }
    }
}

#[test]
fn one_experiment_runs_alone_on_every_backend() {
    let directory = tempfile::tempdir().unwrap();
    assert_eq!(compare(directory.path(), "programs programs --tiny --repetitions 1 --json out.json").0, 0);
    let json = read_json(directory.path());
    let [table] = list(&json["tables"]) else { panic!("{json}") };
    assert_eq!(list(&table["cases"]).len(), 5);
    let contenders =
        list(&table["cases"][0]["results"]).iter().map(|result| result["contender"].as_str().unwrap());
    assert!(contenders.eq(Backend::available().iter().map(Backend::to_string)));
}

/// A started stack has touched a page, and a small future is far less than one.
#[cfg(target_os = "linux")]
#[test]
fn memory_is_measured_afresh_for_each_contender() {
    let directory = tempfile::tempdir().unwrap();
    assert_eq!(compare(directory.path(), "memory --repetitions 1 --json out.json").0, 0);
    for result in list(&read_json(directory.path())["tables"][0]["cases"][0]["results"]) {
        let expected = if result["contender"] == "stackless" { 64.0..2048.0 } else { 4096.0..f64::MAX };
        assert!(expected.contains(&result["median"].as_f64().unwrap()), "{result}");
    }
}

#[test]
fn the_descriptor_limit_is_raised_or_named() {
    let directory = tempfile::tempdir().unwrap();
    let limited = |ulimit: &str| {
        let mut shell = Command::new("sh");
        let script = format!("ulimit {ulimit} 64 && exec \"$0\" compare pipe-chain --tiny --charts .");
        shell.args(["-c", &script, CELLFS]);
        let (status, text, errors) = outcome(shell, directory.path());
        assert_eq!(status, 0, "{errors}");
        text
    };
    assert!(!limited("-Sn").contains("skipped"));
    let text = limited("-n");
    assert!(
        text.contains("at 40 tasks: needs 114 descriptors; raise the hard limit (ulimit -Hn) from 64"),
        "{text}"
    );
    assert!(!text.contains("skipped at 4 tasks"));
}

#[test]
fn bad_arguments_are_refused_before_anything_is_measured() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("file"), "kept").unwrap();
    for (arguments, named) in [
        ("countres", "counters"),
        ("--repetitions 0", "--repetitions"),
        ("--tiny --full", "--full"),
        ("--json missing/out.json", "missing"),
        ("--charts file", "--charts"),
        ("--charts . --json state-machine-time.svg", "two outputs name this file"),
    ] {
        let (status, text, errors) = compare(directory.path(), arguments);
        assert!(status != 0 && text.is_empty() && errors.contains(named), "{arguments}: {errors}");
    }
    assert_eq!(std::fs::read_to_string(directory.path().join("file")).unwrap(), "kept");
}
