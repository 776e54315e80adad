//! The programs in `programs/`, which are untidy on purpose, as course work of the period was.
//!
//! Each runs under the threads driver and under the checker, which must find nothing. The answers are worked out here.

use crate::copy_of;
use crate::support::{Folder, Outcome};
use std::fs::File;

fn program(name: &str) -> Folder {
    copy_of(&format!("tests/sdk/programs/{name}"))
}

#[track_caller]
fn prints(name: &str, flags: &str, expected: &str) {
    let folder = program(name);
    for driver in ["", "--check"] {
        let outcome = folder.cellfs(&format!("run . {flags} {driver}")).success();
        assert_eq!(outcome.stdout, format!("{expected}\n"), "{driver}");
        // Advice that names a line would be a false alarm.
        assert!(
            !outcome.stderr.lines().any(|line| line.starts_with("advice: ") && line.contains(".c:")),
            "{}",
            outcome.stderr
        );
        assert!(
            !outcome.stderr.contains("uneven") && !outcome.stderr.contains("the PPE's own loads"),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn threads_exit_codes_and_implicit_declarations() {
    prints("hello", "--spes 2", "Hello Cell\nHello Cell\n2 SPEs gave 82");
}

#[test]
fn unions_of_halves_and_altivec() {
    prints("saxpy", "", &(0..16384).map(|i| 3 * (i % 7) + i % 5).sum::<u32>().to_string());
}

#[test]
fn lists_arguments_and_a_structure_whose_size_is_written_as_a_number() {
    let element =
        |at: u64| (0..32).map(|k| ((at / 32 * 32 + k) % 11) * ((k * 32 + at % 32) % 13)).sum::<u64>();
    prints(
        "matmul",
        "--argv -n --argv 32",
        &(0..1024).map(|at| element(at) * (at + 1)).sum::<u64>().to_string(),
    );
}

#[test]
fn events_an_image_and_a_makefile_of_its_own() {
    let primes = (2..10_000u32).filter(|&n| (2..=n.isqrt()).all(|d| n % d != 0)).count();
    prints("primes", "", &format!("{primes} primes, codes 21"));
}

#[test]
fn signals_flags_and_transfers_between_local_stores() {
    let lap = |word: u32| (0..3).fold(word, |word, rank| word.wrapping_mul(3).wrapping_add(rank));
    prints("ring", "", &(0..256).map(|word| lap(lap(lap(lap(word))))).fold(0, u32::wrapping_add).to_string());
}

#[test]
fn atomics_clocks_and_flags_that_the_ppe_spins_on() {
    let bins = (0..32).map(|bin| format!("{} ", (0..8192).filter(|i| i * i % 251 / 8 == bin).count()));
    prints("histogram", "", &format!("{}8192 1", bins.collect::<String>()));
}

#[test]
fn channels_and_arguments_in_registers() {
    prints("channels", "", &format!("{} 35 0", "the quick brown fox jumps over the lazy dog".to_uppercase()));
}

#[test]
fn more_contexts_than_spes_and_fresh_globals_for_each_load() {
    let squares: u32 = (0..5).map(|n| n * n).sum();
    prints("crowd", "--spes 2", &(2 * (5 * squares + squares)).to_string());
}

#[test]
fn cpp_on_both_sides() {
    let folder = program("classes");
    folder.write("probe.cpp", "#include <string>\nint main() { return std::string(99, 'x').size(); }");
    let compiler = std::env::var("CC").unwrap_or("cc".into());
    if !folder.command(&compiler, "probe.cpp -l:libstdc++.a").output().is_ok_and(|it| it.status.success()) {
        return eprintln!("skipped: {compiler} cannot build C++");
    }
    prints("classes", "", &format!("the sum of squares is {}\nbye", (0..128).map(|x| x * x).sum::<u32>()));
}

#[test]
fn standard_input_files_locks_two_programs_and_the_exit_status() {
    let (folder, text) = (program("words"), "one two  three\nfour\n\n five six\n".repeat(7));
    folder.write("a text with a long name", &text).write("input", "a text with a long name\n");
    for driver in ["", "--check"] {
        let mut command =
            folder.command(env!("CARGO_BIN_EXE_cellfs"), &format!("run . --timeout 120 {driver}"));
        let outcome = Outcome::of(command.stdin(File::open(folder.path("input")).unwrap()));
        let outcome = outcome.ends(text.lines().count() as i32, &["SPEs moved"]);
        assert_eq!(outcome.stdout, format!("{} words\n", text.split_whitespace().count()));
    }
}

#[test]
fn proxy_transfers_mapped_registers_and_stops() {
    let sum = |last: u32| 1000 + (1..=last).map(|x| x * x).sum::<u32>();
    prints("proxy", "", &format!("{} {} {} {} {}", sum(63), sum(10), 0x11 + 0x22, 1 << 4, 256 << 10));
}

#[test]
fn libspe_1_simdmath_and_a_structure_that_pointers_make_larger() {
    prints("norms", "", &format!("{}.0 3", (0..32).map(|i| 5 * i).sum::<u32>()));
}

#[test]
fn a_library_a_list_that_stalls_and_a_cancelled_thread() {
    let value = |row: u32, at: u32| (row + 3) * at % 8 + if at > 1 { 100 * row } else { 0 };
    let rows = (0..4).chain((0..4).map(|row| value(row, 1)));
    prints(
        "gather",
        "",
        &rows.flat_map(|row| (0..32).map(move |at| value(row, at))).sum::<u32>().to_string(),
    );
}
