//! What is said of the faulty programs in `faults.c`, and that nothing is said of their twins.

use crate::support::{Folder, Outcome, backends};

const SOURCE: &str = include_str!("faults.c");

/// The cases, built by `cellfs build`.
struct Cases(Folder);

impl Cases {
    fn new() -> Self {
        static PROGRAM: std::sync::LazyLock<Vec<u8>> =
            std::sync::LazyLock::new(|| Folder::with_copy_of("tests/c/faults.c", "").read("p.so"));
        let folder = Folder::new();
        folder.write("p.so", &*PROGRAM).write("data", [0; 65536]);
        Self(folder)
    }

    fn run(&self, name: &str, is_twin: bool, flags: &str) -> Outcome {
        let table = SOURCE.split_once("cases[])(void) = {").unwrap().1;
        let index = table.split(',').position(|case| case.trim() == name).unwrap();
        let spes = if name.starts_with("race") { 2 } else { 1 };
        self.0.cellfs(&format!("run p.so --spes {spes} -a {} {flags}", 2 * index + usize::from(is_twin)))
    }

    /// The case fails with `words` and its marked lines, and its twin passes.
    #[track_caller]
    fn fails(&self, name: &str, flags: &str, words: &[&str]) {
        assert_gives_lines(name, self.run(name, false, flags).ends(1, words));
        self.run(name, true, flags).success();
    }
}

#[track_caller]
fn assert_gives_lines(name: &str, outcome: Outcome) {
    let is_marked = |line: &str| {
        line.rsplit_once("/* ")
            .is_some_and(|(_, marks)| !marks.contains('.') && marks.split(' ').any(|mark| mark == name))
    };
    let marked: Vec<_> = SOURCE.lines().zip(1..).filter(|(line, _)| is_marked(line)).collect();
    assert!(!marked.is_empty(), "no line is marked {name}");
    for (_, number) in marked {
        let given =
            outcome.stderr.split("p.c:").skip(1).map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
        assert!(
            given.flatten().any(|line| line == number.to_string()),
            "{name}: no line {number} in:\n{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_race_is_reported_however_the_run_ends() {
    let cases = Cases::new();
    cases.fails("lost_update", "--check", &["race"]);
    for (name, failure) in [("race_then_exit", "exit(3)"), ("race_then_crash", "SIGSEGV")] {
        cases.fails(name, &format!("--check --json {name}.json"), &["race", failure]);
        let report = cases.0.json(&format!("{name}.failed.json"));
        assert!(report["failure"].as_str().unwrap().contains(failure), "{report}");
        assert_eq!(report["findings"][0]["kind"], "race");
    }
}

#[test]
fn touching_a_buffer_in_flight_is_an_overlap() {
    let cases = Cases::new();
    for name in ["load", "vector_load", "copy", "text", "format", "store", "store_to_outgoing"] {
        cases.fails(name, "--check", &["buffer-overlap"]);
    }
}

#[test]
fn an_overrun_names_its_array() {
    let cases = Cases::new();
    for (name, array) in [
        ("static_array", "`small`, which has 16"),
        ("static_source", "`small`, which has 16"),
        ("helper", "`buffers`, which has 192"),
        ("inner_static", "`record`, which has 64"),
        ("heap", "which has 48"),
        ("grown", "which has 4000"),
        ("local", "`grid`, which has 96"),
        ("outer", "`table`, which has 80"),
        ("lent", "`loan`, which has 32"),
        ("variable_length", ""),
        ("unnamed", "on the stack"),
    ] {
        cases.fails(name, "--check", &["overrun", array]);
    }
}

#[test]
fn the_heap_and_the_frames_must_fit_the_local_store() {
    let cases = Cases::new();
    for (name, culprit) in [
        ("large_block", "heap"),
        ("many_blocks", "heap"),
        ("heap_stacks", "heap"),
        ("large_frame", "frames"),
        ("vast_frame", "frames"),
        ("frame_and_block", "frames"),
        ("scopes_and_block", "frames"),
        ("large_alloca", "frames"),
        ("recursion", "frames"),
    ] {
        cases.fails(name, "--check", &["local-store", culprit]);
    }
}

#[test]
fn without_the_checker_that_is_only_advice() {
    let cases = Cases::new();
    for name in ["large_block", "many_blocks", "large_frame"] {
        let advice = "would not fit a Cell";
        cases.run(name, false, "").ends(0, &[advice]);
        assert!(!cases.run(name, true, "").success().stderr.contains(advice));
    }
}

#[test]
fn frames_that_pass_a_coroutines_own_stack_bring_advice() {
    let (cases, advice) = (Cases::new(), "512 bytes that mkcor was given");
    assert_gives_lines("small_stack", cases.run("small_stack", false, "--check").ends(0, &[advice]));
    assert!(!cases.run("small_stack", true, "--check").success().stderr.contains(advice));
}

#[test]
fn a_failure_gives_its_line() {
    let cases = Cases::new();
    for flags in ["", "--check"] {
        for (name, words) in [
            ("deadlock", "#p/jobs"),
            ("second_exit", "exit(2)"),
            ("abrupt_exit", "exit(4)"),
            #[cfg(target_arch = "x86_64")]
            ("division", "SIGFPE"),
            ("assertion", "SIGABRT"),
            ("endless", "overflowed its stack"),
            ("in_libc", "SIGSEGV"),
            ("in_emulator", "SIGSEGV"),
            ("in_intrinsic", "SIGSEGV"),
            #[cfg(target_arch = "x86_64")]
            ("null_function", "SIGSEGV"),
            ("double_free", "SIGABRT"),
            ("atomics", "SIGABRT"),
        ] {
            cases.fails(name, flags, &[words]);
        }
    }
}

#[test]
fn findings_outlive_a_smashed_stack() {
    Cases::new().fails("smashed_stack", "--check", &["SIGSEGV", "overrun"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_coroutine_that_never_suspends_gives_its_line() {
    assert_gives_lines(
        "busy_wait",
        Cases::new().run("busy_wait", false, "--timeout 1").ends(1, &["never suspends"]),
    );
}

#[test]
fn a_program_with_no_hooks_says_what_was_not_checked() {
    let cases = Cases::new();
    let whole = cases.0.read("p.so");
    let end_of_plain = whole.windows(15).position(|bytes| bytes == b"cellfs variants").unwrap() - 1;
    cases.0.write("p.so", &whole[..end_of_plain]);
    cases.run("load", false, "--check").ends(0, &["could not check C's own loads"]);
    for (name, kind) in [("static_array", "overrun"), ("heap", "overrun"), ("large_block", "local-store")] {
        cases.fails(name, "--check", &[kind]);
    }
}

#[test]
fn every_backend_is_watched() {
    let cases = Cases::new();
    for backend in backends() {
        let flags = format!("--check --backend {backend}");
        for (name, word) in [("lent", "overrun"), ("recursion", "local-store"), ("race_then_crash", "race")] {
            cases.fails(name, &flags, &[word]);
        }
    }
}
