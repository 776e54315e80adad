//! `--portable`. The programs say in comments which of their lines must be reported, and with what words.

use crate::support::{Folder, Outcome};

/// The lines of `source` that end in `/* mark: words */`.
fn marked<'a>(source: &'a str, mark: &str) -> Vec<(u64, &'a str)> {
    let words = |line: &'a str| line.split_once(&format!("/* {mark}: "))?.1.strip_suffix(" */");
    source.lines().zip(1..).filter_map(|(line, number)| Some((number, words(line)?))).collect()
}

/// Asserts that the findings of a failed run are the `expected` ones, and no others.
#[track_caller]
fn assert_findings(folder: &Folder, outcome: Outcome, expected: &[(u64, &str)]) -> Outcome {
    let outcome = outcome.ends(1, &["portability"]);
    let report = folder.json("r.json");
    let mut found: Vec<_> = report["findings"].as_array().unwrap().iter().collect();
    found.sort_by_key(|finding| finding["locations"][0]["line"].as_u64());
    assert_eq!(found.len(), expected.len(), "{}", outcome.stderr);
    for (finding, &(line, words)) in found.iter().zip(expected) {
        let place = &finding["locations"][0];
        assert!(
            finding["kind"] == "portability" && place["file"] == "p.c" && place["line"] == line,
            "{finding}"
        );
        assert!(finding["message"].as_str().unwrap().contains(words), "{finding}");
    }
    outcome
}

#[test]
fn each_fault_is_found_at_its_line_and_each_difference_shows() {
    let source = include_str!("calls.c");
    let folder = Folder::with_copy_of("tests/c/portable/calls.c", "");
    let run = |case: u32, flags: &str| {
        folder.write("data", (0..65536).map(|byte| byte as u8).collect::<Vec<_>>());
        folder.cellfs(&format!("run p.so --spes 2 -a {case} --json r.json {flags}"))
    };
    for case in 0..9 {
        let flagged = assert_findings(&folder, run(case, "--portable"), &marked(source, &case.to_string()));
        // The run went on, and did what it does without the flag.
        assert_eq!(flagged.stdout, run(case, "--check").success().stdout);
        run(100 + case, "--portable").success();
    }
    for (case, here, there, twin) in [
        (9, "4096", "1000", "4096"),
        (10, "index", "opaque", "index"),
        (11, "0 16 ", "0 0 ", "0 16 "),
        (12, "21", "12", "3"),
    ] {
        assert_eq!(run(case, "--check").success().stdout, here);
        assert_eq!(run(case, "--portable").success().stdout, there);
        assert_eq!(run(100 + case, "--portable").success().stdout, twin);
    }
}

#[test]
fn the_whole_source_is_read_and_vector_pointers_are_followed_as_on_an_spu() {
    let source = include_str!("source.c");
    let folder = Folder::new();
    let run = |words: &str| folder.cellfs(&format!("run {words} --spes 2 --portable --json r.json"));
    folder.write("p.c", source);
    let outcome = assert_findings(&folder, run("p.c -a 1 -Wall -Wextra"), &marked(source, "finding"));
    assert_eq!(outcome.stdout, "1 4 4".repeat(2));
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let advice = |name: &str| -> Vec<String> {
        let all = folder.json(name)["advice"].as_array().unwrap().clone();
        all.iter().filter_map(|text| Some(text.as_str()?.strip_prefix("p.c:")?.to_owned())).collect()
    };
    let (given, expected) = (advice("r.json"), marked(source, "advice"));
    assert_eq!(given.len(), expected.len(), "{given:#?}");
    for (line, words) in expected {
        assert!(
            given.iter().any(|text| text.starts_with(&format!("{line}:")) && text.contains(words)),
            "{given:#?}"
        );
    }

    // A built program keeps what was found in its source.
    folder.cellfs("build p.c").success();
    assert_findings(&folder, run("p.so"), &marked(source, "finding"));

    let twin = run("p.c -a 1 -DTWIN -Wall -Wextra -Werror").success();
    assert_eq!((&*twin.stdout, advice("r.json")), ("1212", vec![]));
    assert!(!twin.stderr.contains("could not check"), "{}", twin.stderr);
}

#[test]
fn vectors_are_seen_with_no_header_for_them() {
    let source = "vector float v = (vector float)(1, 2, 3, 4);\n\
                  void cormain(int a, int b, int c) { v = (vector float)(vector short)v; }";
    Folder::new().write("p.c", source).cellfs("run p.c --spes 1 --portable").ends(0, &["p.c:2: this cast"]);
}

#[test]
fn what_is_only_linked_in_is_read_too_or_named_as_unread() {
    let folder = Folder::new();
    folder.write("p.c", "void cormain(int a, int b, int c) {}");
    folder.write("other.c", "int spc_remove(char *);\nint unused(void) { return spc_remove(\"#r/x\"); }");
    folder.cellfs("run p.c --spes 1 --portable -- other.c").ends(1, &["would not link", "other.c:2"]);

    folder.write("plain.c", "int unused(void) { return 0; }");
    Outcome::of(&mut folder.command("cc", "-fPIC -c plain.c")).success();
    for inputs in ["p.c plain.o", "p.c -- plain.o"] {
        let outcome = folder.cellfs(&format!("run --spes 1 --portable {inputs}"));
        outcome.ends(0, &["whether plain.o would build for a Cell"]);
    }
}
