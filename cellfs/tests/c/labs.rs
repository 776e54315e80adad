//! `cellfs lab`, on labs in C. `.ci/checks/labs` verifies all the shipped ones, in Rust too.

use crate::support::Folder;
use std::fs;

const DOUBLING: &str = r##"
#include "must.h"
static u32 x[1024] __attribute__((aligned(128)));
void cormain(u64 spe, u64 arg, u64 env)
{
    int in = must(spc_open("#r/x", Oread)), out = must(spc_open("#r/y", Owrite));
    for (int first = 0; first < 1024; first += BLOCK) {
        spc_pread(in, x, BLOCK * 4, first * 4);
        for (int i = 0; i < BLOCK; i++)
            x[i] *= 2;
        spc_pwrite(out, x, BLOCK * 4, first * 4);
    }
}
"##;

/// A folder with the manual's sample lab in `doubling`.
fn teachers() -> Folder {
    let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/labs.md")).unwrap();
    let sample = |start: &str| page[page.find(start).unwrap()..].split("```").next().unwrap().to_owned();
    let folder = Folder::new();
    folder
        .write("doubling/lab.toml", sample("format = 1"))
        .write("doubling/maker.c", sample("#include \"maker.h\""))
        .write("doubling/task.md", "# Double them\n")
        .write("doubling/c/lab.c", DOUBLING.replace("BLOCK", "4"))
        .write("doubling/solution.c", DOUBLING.replace("BLOCK", "1024"));
    folder
}

/// Grades `source`, and gives the criteria that it fails, and the whole grade.
fn grade(folder: &Folder, lab: &str, source: &str) -> (Vec<String>, serde_json::Value) {
    let outcome = folder.write("mine.c", source).cellfs(&format!("lab grade {lab} mine.c --json grade.json"));
    let grade = folder.json("grade.json");
    let failed = grade["criteria"].as_array().unwrap().iter().filter(|mark| mark["passed"] == false);
    let failed: Vec<String> = failed.map(|mark| mark["name"].as_str().unwrap().into()).collect();
    assert_eq!(grade["passed"], failed.is_empty());
    outcome.ends(i32::from(!failed.is_empty()), &[]);
    (failed, grade)
}

#[test]
fn a_teacher_adds_a_lab_and_a_student_does_it() {
    let folder = teachers();
    folder.cellfs("lab verify doubling").success();
    folder.cellfs("lab start doubling work").ends(2, &["not in Rust", "--c"]);
    folder.cellfs("lab start doubling work --c").success();
    assert!(
        folder.read("work/README.md").starts_with(b"# Double them")
            && !folder.path("work/solution.c").exists()
    );
    folder.cellfs("lab run doubling work -- --html page.html").ends(0, &["On a Cell"]);
    assert!(folder.path("page.html").exists());
    folder
        .write("work/must.h", "only lab.c counts")
        .cellfs("lab start doubling work --c")
        .ends(2, &["exists"]);
    assert!(folder.cellfs("lab grade doubling work").ends(1, &["`time`"]).stdout.contains("Hint: Move more"));

    folder.write("doubling/c/lab.c", folder.read("doubling/solution.c"));
    folder.cellfs("lab verify doubling").ends(1, &["falls short on nothing, and should on `time`"]);
}

#[test]
fn a_grade_repeats_and_cannot_be_had_by_pasting_or_by_declaring_nothing() {
    let folder = teachers();
    let solution = DOUBLING.replace("BLOCK", "1024");
    let printing = solution.replace("x[i] *= 2;", "spc_log(\"%u,\", x[i] * 2);");
    let (failed, first) = grade(&folder, "doubling", &printing);
    assert!(failed.contains(&"answer".into()));
    assert_eq!(first, grade(&folder, "doubling", &printing).1);

    let answers = folder.cellfs("lab run doubling mine.c").success().stdout;
    let pasted =
        solution.replace("128)));", &format!("128))), y[] = {{{answers}}};")).replace("*= 2", "= y[i]");
    assert_eq!(grade(&folder, "doubling", &pasted).0, ["answer"]);

    let slow = "{ cellfs_cycles(0); for (volatile int n = 0; n < 100; n++); x[i] *= 2; }";
    assert_eq!(grade(&folder, "doubling", &solution.replace("x[i] *= 2;", slow)).0, ["time"]);
}

#[test]
fn a_program_that_does_not_get_to_the_end_fails_with_its_reason() {
    let folder = teachers();
    let cases = [("not C", "lab.c:1"), ("void cormain(void) { __builtin_trap(); }", "SPE 0")];
    for (source, words) in cases {
        let ((failed, grade), (_, again)) =
            (grade(&folder, "doubling", source), grade(&folder, "doubling", source));
        assert_eq!(grade, again);
        assert!(
            failed == ["run"] && grade["criteria"][0]["detail"].as_str().unwrap().contains(words),
            "{grade}"
        );
    }
}

#[test]
fn wrong_usage_and_broken_labs_are_explained() {
    let folder = teachers();
    assert_eq!(folder.cellfs("lab list").success().stdout.lines().count(), 7);
    folder.cellfs("lab start nothing").ends(2, &["double-buffering", "lab.toml"]);
    folder.cellfs("lab grade race").ends(2, &["cellfs lab start"]);
    folder.cellfs("lab grade race doubling/task.md").ends(2, &[".rs or .c"]);
    folder.cellfs("lab grade race doubling/solution.c --json doubling/solution.c").ends(2, &["another"]);

    let manifest = String::from_utf8(folder.read("doubling/lab.toml")).unwrap();
    let faults = [
        ("format = 1", "format = 2\nnew = 1", 2, "reads format 1"),
        ("most-", "max-", 2, "most-microseconds"),
        ("[\"x\"]", "[\"../x\"]", 2, "cannot name an input"),
        ("= 50", "= nan", 2, "finite"),
        ("[c]", "[rust]", 2, "rust/lab.rs"),
        ("[\"x\"]", "[\"z\"]", 1, "the maker of the lab doubling"),
    ];
    for (good, bad, status, words) in faults {
        folder.write("doubling/lab.toml", manifest.replace(good, bad));
        folder.cellfs("lab verify doubling").ends(status, &[words]);
    }
}
