//! `cellfs sweep`. Those of Rust programs are tested with the examples.

use crate::{cellfs, cellfs_in, report_of};
use std::fs;
use std::path::Path;

fn rows_of(path: &Path) -> Vec<Vec<String>> {
    fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(|line| line.split(',').map(String::from).collect())
        .collect()
}

#[test]
fn a_sweep_gives_tables_csv_and_a_chart() {
    let folder = tempfile::tempdir().unwrap();
    let line = "sweep bandwidth --timed --reads 8 --spes 1-2,4 --coroutines 1,3 --csv c --svg s";
    let tables = cellfs_in(folder.path(), line).succeeds();
    let rows = rows_of(&folder.path().join("c"));
    assert_eq!(
        rows[0].join(" "),
        "spes coroutines wall_seconds model_seconds bytes_moved value unit schema speedup ideal_speedup efficiency best"
    );
    assert_eq!((rows.len(), rows[6][..2].join(" ")), (7, "4 3".into()));
    let number = |row: usize, column: usize| rows[row][column].parse::<f64>().unwrap();
    assert_eq!(
        report_of("run bandwidth --timed --reads 8 --spes 4 --coroutines 3")["model_seconds"],
        number(6, 3)
    );

    let speed_up = number(6, 5) / number(2, 5);
    assert_eq!([8, 9, 10].map(|column| number(6, column)), [speed_up, 4.0, speed_up / 4.0]);
    assert_eq!((1..7).map(|row| &*rows[row][11]).collect::<String>(), "000001");
    for text in [format!("{:.2}*\n", number(6, 5)), format!("{speed_up:.2} {:>3.0}%*\n", speed_up * 25.0)] {
        assert!(tables.contains(&text), "{tables}");
    }
    assert!(tables.ends_with("with --spes 4 --coroutines 3\n"), "{tables}");
    let svg = fs::read_to_string(folder.path().join("s")).unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("3 coroutines"));
}

#[test]
fn flags_and_model_parameters_can_be_varied() {
    let folder = tempfile::tempdir().unwrap();
    let line =
        "sweep bandwidth --reads 4 --spes 2 --vary --block=1K,4K --vary memory-gbps=1,9 -a 1-2 --csv c";
    let ran = cellfs_in(folder.path(), line);
    assert!(
        ran.stderr.contains("arg made no difference") && ran.stderr.lines().count() == 1,
        "{}",
        ran.stderr
    );
    let rows = rows_of(&folder.path().join("c"));
    assert_eq!(rows[0][12..], ["arg", "block", "memory-gbps"]);
    assert_eq!((rows.len(), rows[3][12..].join(" ")), (9, "1 4K 1".into()));
    let alone = report_of("run bandwidth --reads 4 --spes 2 --block 4K --model memory-gbps=1");
    assert_eq!(alone["model_seconds"], rows[3][3].parse::<f64>().unwrap());
}

#[test]
#[cfg_attr(not(target_arch = "x86_64"), ignore = "a cross build has no C compiler of its own")]
fn a_c_program_gets_its_macros_and_its_argument() {
    let folder = tempfile::tempdir().unwrap();
    let source =
        "#include \"libspu.h\"\nvoid cormain(u64 spe, u64 arg) { cellfs_cycles(arg * STEP * 3200); }\n";
    fs::write(folder.path().join("p.c"), source).unwrap();
    cellfs_in(folder.path(), "sweep p.c --timed --spes 1,2 -a 7 --vary STEP=100,{spes}000 --csv c")
        .succeeds();
    let milliseconds =
        rows_of(&folder.path().join("c")).into_iter().skip(1).map(|row| row[5].parse::<f64>().unwrap());
    assert_eq!(milliseconds.map(|time| (time * 10.0).round()).collect::<Vec<f64>>(), [7.0, 70.0, 7.0, 140.0]);
    cellfs_in(folder.path(), "sweep p.c -a 7 --coroutines 1-2").fails(2, "cannot have another -a");
    cellfs_in(folder.path(), "sweep p.c -DSTEP=1 --vary -DSTEP=2,3").fails(2, "-DSTEP is given twice");
}

#[test]
fn a_wrong_sweep_is_explained() {
    for (flags, status, cause) in [
        ("bandwidth --vary block", 2, "expected NAME=VALUES"),
        ("bandwidth --vary block=1,,2", 2, "a value is missing"),
        ("bandwidth --vary block=16,x", 2, "with --spes 8 --block x: invalid value"),
        ("bandwidth --vary nothing=1,2", 2, "unexpected argument '--nothing'"),
        ("bandwidth --vary block=1-4000 --vary reads=1-4000", 2, "at most 65536 runs"),
        ("bandwidth --vary spes=1,2", 2, "--spes itself"),
        ("bandwidth --block 16 --vary block=32,64", 2, "--block is given twice"),
        ("bandwidth --save data=d", 2, "--save is for a single"),
        ("bandwidth --timed --reads 1 --coroutines 7-9", 1, "with --spes 8 --coroutines 9: "),
        ("bandwidth --load data=/dev/stdin", 2, "must be an ordinary file"),
        ("true", 1, "it must take the run flags"),
    ] {
        cellfs(&format!("sweep {flags}")).fails(status, cause);
    }
    cellfs("run /bin/sh").fails(2, "run it directly");
}
