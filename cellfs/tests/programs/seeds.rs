//! `--seeds`, against running one seed at a time.
#![cfg(target_arch = "x86_64")]

use crate::cellfs_in;
use rustix::process::{Pid, Signal, kill_process};
use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::time::Duration;

#[test]
fn seeds_find_the_lowest_failure_and_start_from_the_same_files() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    fs::write(at("p.c"), include_str!("seeds.c")).unwrap();
    let run = |flags: &str| cellfs_in(folder.path(), &format!("run p.c --spes 2 {flags}"));
    for flags in ["", "-DCONSTRUCTOR"] {
        let printed = run(&format!("--seeds 100 {flags}")).stderr;
        assert!(printed.ends_with("All 100 seeds passed.\n") && !printed.contains("alone"), "{printed}");
    }

    let lowest = (1..=50).find(|seed| run(&format!("-a 1 --seed {seed}")).status != Some(0)).unwrap();
    assert!(lowest > 1, "the first seed runs alone, so this would test little");
    for (mode, cause) in [(1, "exit(3)"), (2, "SPE 0")] {
        let ran = run(&format!("-a {mode} --seeds 300"));
        assert!(ran.stderr.contains(cause), "{}", ran.stderr);
        ran.fails(1, &format!("Seed {lowest} is the first that fails"));
    }

    // In mode 4 the first seed changes nothing, so the change comes while others run beside it.
    for mode in [3, 4] {
        fs::write(at("count"), "0").unwrap();
        let ran = run(&format!("-a {mode} --seeds 30"));
        assert!(ran.stderr.contains("with count, made put back\nAll 30 seeds passed"), "{}", ran.stderr);
        let _ = fs::remove_file(at("made"));
    }

    // Mode 6 changes the files and never ends.
    fs::write(at("count"), "0").unwrap();
    let mut endless = Command::new(env!("CARGO_BIN_EXE_cellfs"));
    endless.args("run p.c --spes 2 -a 6 --seeds 9 --timeout 100".split(' ')).current_dir(folder.path());
    let mut endless = endless.spawn().unwrap();
    while !at("made").exists() && endless.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    kill_process(Pid::from_child(&endless), Signal::TERM).unwrap();
    assert_eq!(endless.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    assert!(fs::read(at("count")).unwrap() == b"0" && !at("made").exists());

    let ran = run("-a 5 --seeds 4");
    assert!(
        ran.stderr.contains("not every seed started from the same host files: log changed"),
        "{}",
        ran.stderr
    );
    assert_eq!(fs::read(at("log")).unwrap(), b"....");
}

#[test]
fn the_outputs_are_those_of_one_run_of_the_last_seed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |flags: &str| cellfs_in(folder.path(), &format!("run euler --spes 2 {flags}")).succeeds();
    run("--size 9 --save particles=p.npy");
    run("--load particles=p.npy --seed 12 --save particles=once.npy --trace once");
    run("--load particles=p.npy --seeds 12 --save particles=p.npy --trace last");
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    assert!(read("p.npy") == read("once.npy") && read("last") == read("once"));
}
