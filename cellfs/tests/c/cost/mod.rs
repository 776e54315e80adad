//! The predicted time of C programs that declare nothing.

use crate::support::{Folder, Outcome, backends};
use serde_json::Value;

/// A cycle is a nanosecond, so that seconds turn into cycles exactly.
const TIMED: &str = "--timed --spes 1 --model clock-ghz=1 --json r.json";

/// The cycles of a whole run of `words`, with what it printed.
#[track_caller]
fn run(folder: &Folder, words: &str) -> (f64, Outcome) {
    let outcome = folder.cellfs(&format!("run {TIMED} {words}")).success();
    (folder.json("r.json")["model_seconds"].as_f64().unwrap() * 1e9, outcome)
}

#[track_caller]
fn cycles(folder: &Folder, words: &str) -> f64 {
    run(folder, words).0
}

fn prediction(folder: &Folder) -> Value {
    folder.json("r.json")["prediction"].clone()
}

#[track_caller]
fn assert_within(factor: f64, found: f64, expected: f64, what: &str) {
    assert!(
        found <= expected * factor && expected <= found * factor,
        "{what}: {found}, not about {expected}"
    );
}

fn with_source(name: &str, text: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, text);
    folder
}

#[test]
fn kernels_take_what_was_worked_out_for_them() {
    let folder = Folder::with_copy_of("tests/c/cost/kernels.c", "");
    let idle = cycles(&folder, "p.so -a 0");
    for kernel in 1.. {
        let (total, outcome) = run(&folder, &format!("p.so -a {kernel}"));
        let [name, expected, units] = outcome.stdout.split_whitespace().collect::<Vec<_>>()[..] else {
            return assert!(kernel > 20);
        };
        assert_within(1.5, (total - idle) / units.parse::<f64>().unwrap(), expected.parse().unwrap(), name);
    }
}

#[test]
fn nothing_but_the_program_and_the_model_changes_the_prediction() {
    let folder = with_source("p.c", include_str!("shapes.c"));
    let (first, outcome) = run(&folder, "p.c -a 99");
    assert_eq!(prediction(&folder)["at_least"], false, "{}", outcome.stderr);
    // The counters leave the program's own results alone.
    assert_eq!(outcome.stdout, folder.cellfs("run p.c --spes 1 -a 99").success().stdout);
    folder.cellfs("build p.c").success();
    let hosts = cfg!(target_arch = "x86_64").then_some("p.c -O3 -march=haswell -mavx2".to_owned());
    let ways = ["p.c --check", "p.c -O0", "p.so", "p.so --check", "p.so --cost counted"].map(str::to_owned);
    for way in ways.into_iter().chain(hosts).chain(backends().map(|name| format!("p.so --backend {name}"))) {
        assert_eq!(cycles(&folder, &format!("{way} -a 99")), first, "{way}");
    }
    assert!(cycles(&folder, "p.so -a 99 --model branch-miss-cycles=0") < first);
}

#[test]
fn each_kind_of_work_has_its_price() {
    let folder = with_source("p.c", include_str!("shapes.c"));
    let idle = cycles(&folder, "p.c -a 0");
    let each =
        |shape: u32, flags: &str| (cycles(&folder, &format!("p.c -a {shape} {flags}")) - idle) / 1024.0;

    let (scalar, operators, intrinsics) = (each(1, ""), each(2, ""), each(3, ""));
    assert_within(1.02, operators, intrinsics, "operators against intrinsics");
    assert!(scalar > 3.0 * intrinsics, "{scalar} against {intrinsics}");
    assert!(each(3, "-funroll-loops") < 0.5 * intrinsics);
    assert_within(1.1, each(4, ""), each(5, ""), "a selection by operators against spu_sel");

    let dear = "--model double-cycles=1000,call-cycles=1000,libm-cycles=1000,branch-miss-cycles=100";
    assert_within(1.1, each(17, dear), each(17, ""), "intrinsics whose host code is slow");

    // Each of these does 1,024 of what the parameter prices.
    for (shape, parameter, price) in [
        (6, "copy-cycles", 4.0),
        (7, "fill-cycles", 2.0),
        (8, "scan-cycles", 16.0),
        (9, "divide-cycles", 100.0),
        (10, "libm-cycles", 100.0),
        (11, "double-libm-cycles", 500.0),
        (12, "double-divide-cycles", 150.0),
        (13, "call-cycles", 18.0),
        (14, "copy-cycles", 4.0),
    ] {
        let saved = each(shape, "") - each(shape, &format!("--model {parameter}=0"));
        assert_within(1.05, saved, price, &format!("{parameter} in shape {shape}"));
    }
    assert_within(
        1.2,
        each(15, "") - each(16, ""),
        9.0,
        "a branch of which nothing is known, against an expected one",
    );
}

#[test]
fn hot_spots_name_the_line_and_the_cause() {
    let text = include_str!("shapes.c");
    let (folder, elsewhere) = (Folder::new(), with_source("a [b]:1 \"ü\".c", text));
    let name = &elsewhere.path("a [b]:1 \"ü\".c").display().to_string();
    let mut command = folder.command(env!("CARGO_BIN_EXE_cellfs"), &format!("run {TIMED} -a 1"));
    let outcome = Outcome::of(command.arg(name)).success();
    let line = 1 + text.lines().position(|line| line.contains("out[i] = (in[i] * 0.5f")).unwrap();
    outcome.ends(
        0,
        &[&format!("scalar at {name}:{line}: scalar memory access"), "stalls", "omputation is the limit"],
    );
    let spot = &prediction(&folder)["hot_spots"][0];
    assert_eq!(spot["function"], "scalar");
    assert!(spot["share"].as_f64().unwrap() > 0.5, "{spot}");
}

#[test]
fn a_program_that_declares_is_believed_unless_told_otherwise() {
    let folder = Folder::with_program(
        "void cormain(void) { for (volatile int i = 0; i < 1000; i++) cellfs_cycles(1000); }",
    );
    let declared = cycles(&folder, "p.so");
    assert_within(1.001, declared, 1e6, "declared");
    assert_eq!((cycles(&folder, "p.c"), cycles(&folder, "p.c --cost declared")), (declared, declared));
    assert!((5e3..5e4).contains(&cycles(&folder, "p.so --cost counted")));
    folder.cellfs("run p.c --cost guessed").ends(2, &["counted, declared"]);
    folder.cellfs("run matmul --cost counted").ends(2, &["only C can be counted"]);
}

#[test]
fn every_source_file_is_counted_and_an_object_is_not_guessed_at() {
    let spin = "{ for (volatile int i = 0; i < 10000; i++) continue; }";
    let folder = with_source("p.c", &format!("void other(void);\nvoid cormain(void) {{ other(); {spin} }}"));
    folder
        .write("other.c", format!("void other(void) {spin}"))
        .write("idle.c", "void other(void) {}")
        .write("data.c", "int datum;");
    assert_within(
        1.02,
        cycles(&folder, "data.c p.c other.c"),
        2.0 * cycles(&folder, "p.c idle.c"),
        "two files",
    );

    Outcome::of(&mut folder.command("cc", "-fPIC -c other.c")).success();
    run(&folder, "p.c other.o")
        .1
        .ends(0, &["cannot be counted: other.o is not among its C sources", "at least"]);
    folder.cellfs("run p.c other.o --timed --cost counted").ends(1, &["other.o", "leave out --cost counted"]);
    folder.cellfs("build p.c other.o").success();
    folder.cellfs("run p.so --timed --cost counted").ends(1, &["p.so has no counters"]);
}

#[test]
fn output_that_cannot_be_read_gives_a_lower_bound() {
    let folder = with_source("p.c", "volatile int n;\nvoid cormain(void) { while (n < 1000) n++; }");
    // Stands for a later compiler, whose stores look different.
    let script = r#"${REAL_CC:-cc} "$@" || exit
        for word; do case $word in
            -fdump-tree-sancov*) sed -i 's/ ={v} / becomes /' "${word#*=}";;
            *.ll) sed -i 's/^  store /  stow /' "$word";;
        esac; done"#;
    folder.write("later-cc", script);
    let mut command = folder.command(env!("CARGO_BIN_EXE_cellfs"), &format!("run p.c {TIMED}"));
    command.env("REAL_CC", std::env::var_os("CC").unwrap_or_default()).env("CC", "sh later-cc");
    Outcome::of(&mut command).ends(0, &["cannot be counted", "is not understood", "at least"]);
    assert_eq!(prediction(&folder)["at_least"], true);
}

#[test]
fn the_matrix_product_stays_below_the_peak_and_gains_from_unrolling() {
    let folder = with_source("p.c", include_str!("../../../../examples/c/matmul.c"));
    let matrix = vec![0; 128 * 128 * 4];
    folder.write("a.f32", &matrix).write("b.f32", &matrix);
    // With transfers that cost next to nothing, only the kernel counts. The peak is 8 flops a cycle.
    let free = "--model latency-ns=0,issue-cycles=1,switch-cycles=1,mfc-gbps=1000,memory-gbps=1000";
    let peak = 2.0 * 128.0 * 128.0 * 128.0 / 8.0;
    for transfers in ["", free] {
        let [rolled, unrolled] =
            ["", "-DUNROLLED"].map(|flag| cycles(&folder, &format!("p.c -a 128 {flag} {transfers}")));
        assert!(peak < unrolled && unrolled < 0.7 * rolled, "{peak}, {unrolled}, {rolled}");
    }
}
