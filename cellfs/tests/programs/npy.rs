//! `.npy` files are written and read here byte by byte, from NumPy's description of the format.

use crate::cellfs_in;
use std::fs;

fn header(dictionary: &str) -> Vec<u8> {
    let text = format!("{dictionary:<117}\n");
    [b"\x93NUMPY\x01\x00", &(text.len() as u16).to_le_bytes()[..], text.as_bytes()].concat()
}

fn value(row: usize, column: usize) -> f64 {
    ((row * 7 + column * 3) % 11) as f64 / 4.0 - 1.0
}

fn matrix(kind: &str, fortran: bool, rows: usize, columns: usize) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let mut bytes =
        header(&format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': ({rows}, {columns}), }}"));
    for index in 0..rows * columns {
        let value =
            if fortran { value(index % rows, index / rows) } else { value(index / columns, index % columns) };
        match kind {
            "<f4" => bytes.extend((value as f32).to_le_bytes()),
            ">f4" => bytes.extend((value as f32).to_be_bytes()),
            "<f8" => bytes.extend(value.to_le_bytes()),
            _ => bytes.extend(value.to_be_bytes()),
        }
    }
    bytes
}

const COMMAND: &str = "run matmul --spes 3 --a a.npy --b b.npy --out c.npy";

#[test]
fn every_type_order_and_shape_multiplies() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("<f4", ">f8", [33, 17, 70]),
        (">f4", "<f8", [1, 100, 1]),
        ("<f8", "<f4", [5, 0, 3]),
        (">f8", ">f4", [0, 4, 2]),
    ];
    for (fortran, (left, right, [m, k, n])) in
        [false, true].into_iter().flat_map(|fortran| cases.map(|case| (fortran, case)))
    {
        fs::write(folder.path().join("a.npy"), matrix(left, fortran, m, k)).unwrap();
        fs::write(folder.path().join("b.npy"), matrix(right, !fortran, k, n)).unwrap();
        cellfs_in(folder.path(), COMMAND).succeeds();

        let saved = fs::read(folder.path().join("c.npy")).unwrap();
        let (head, data) = saved.split_at(10 + usize::from(u16::from_le_bytes([saved[8], saved[9]])));
        let head = String::from_utf8_lossy(head);
        assert!(
            head.contains("'<f4'") && head.contains("False") && head.contains(&format!("({m}, {n}")),
            "{head}"
        );
        let found: Vec<f32> = data.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        let dot = |index: usize| {
            (0..k).map(|step| value(index / n, step) * value(step, index % n)).sum::<f64>() as f32
        };
        assert_eq!(found, (0..m * n).map(dot).collect::<Vec<f32>>());
    }
}

#[test]
fn a_bad_file_is_explained_and_the_old_output_survives() {
    let folder = tempfile::tempdir().unwrap();
    let good = matrix("<f4", false, 4, 4);
    fs::write(folder.path().join("b.npy"), &good).unwrap();
    fs::write(folder.path().join("c.npy"), "old").unwrap();
    cellfs_in(folder.path(), COMMAND).fails(1, "a.npy: No such file");

    let shaped =
        |shape: &str| header(&format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}, }}"));
    for (bytes, cause) in [
        (matrix("<f4", false, 4, 5), "a.npy is 4x5 and b.npy is 4x4"),
        (good[..good.len() - 1].to_vec(), "truncated: 4x4 needs 64 bytes of data, and it has 63"),
        (good[..40].to_vec(), "truncated"),
        (Vec::new(), "truncated"),
        (b"1,2\n3,4\n".to_vec(), "not a .npy file"),
        (b"PK\x03\x04 and so on".to_vec(), ".npz archive"),
        (matrix("<c8", false, 4, 4), "its type is 'c8'"),
        (matrix("|O", false, 4, 4), "Python objects"),
        ([shaped("(2, 2, 2)"), vec![0; 32]].concat(), "3 dimensions"),
        (shaped("(4294967296, 4294967296)"), "absurdly large"),
        (shaped("(0xffffffffffffffff, 4)"), "absurdly large"),
        (shaped("(-1, 4)"), "damaged"),
        (header(&"(".repeat(5000)), "damaged"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "header claims"),
    ] {
        fs::write(folder.path().join("a.npy"), bytes).unwrap();
        cellfs_in(folder.path(), COMMAND).fails(1, cause);
    }
    fs::write(folder.path().join("a.npy"), &good).unwrap();
    let report = folder.path().join("report.json");
    fs::write(&report, "old").unwrap();
    cellfs_in(folder.path(), &format!("{COMMAND} --coroutines 8 --json report.json"))
        .fails(1, "too many coroutines");
    assert_eq!(fs::read(&report).unwrap(), b"old");
    fs::remove_file(report).unwrap();
    assert_eq!(fs::read(folder.path().join("c.npy")).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3, "no temporary file is left");
}

#[test]
fn load_and_save_go_through_c_order_and_this_byte_order() {
    let folder = tempfile::tempdir().unwrap();
    let read = |name: &str| fs::read(folder.path().join(name)).unwrap();
    fs::write(folder.path().join("in.npy"), matrix(">f8", true, 3, 5)).unwrap();
    let saves = "--save q=same.npy --save q=raw --save q:>f8=big.npy --save q:u1:120=bytes.npy";
    cellfs_in(folder.path(), &format!("run sgemv --size 1 --load #r/q=in.npy {saves}")).succeeds();

    let native = if cfg!(target_endian = "little") { "<f8" } else { ">f8" };
    assert_eq!(read("same.npy"), matrix(native, false, 3, 5));
    assert_eq!(read("big.npy"), matrix(">f8", false, 3, 5));
    assert_eq!(read("raw"), read("same.npy")[128..]);
    let bytes = header("{'descr': '|u1', 'fortran_order': False, 'shape': (120,), }");
    assert_eq!(read("bytes.npy"), [bytes, read("raw")].concat());
}

#[test]
fn a_wrong_load_or_save_is_explained_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let good = matrix("<f4", false, 4, 4);
    for (name, bytes) in
        [("a.npy", &good), ("long.npy", &[&good[..], b"more"].concat()), ("old.npy", &b"old".to_vec())]
    {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    for (flags, status, cause) in [
        ("--load a=missing --load b=a.npy", 1, "read missing: No such file"),
        ("--load a=long.npy --load b=a.npy", 1, "4x4 needs 64 bytes of data, but it has 68"),
        ("--load a=/dev/zero --memory-limit 1M", 1, "raise --memory-limit"),
        ("--load a=a.npy", 2, "both a and b"),
        ("--load a=a.npy --load a=a.npy", 2, "twice"),
        ("--load q=a.npy", 2, "--load takes a and b"),
        ("--load a.npy", 2, "expected NAME=FILE"),
        ("--size 4 --save a:f4:4x5=new.npy", 1, "#r/a has 64 bytes, but 4x5 of f4 takes 80"),
        ("--size 4 --save a:f3=new.npy", 2, "no number type"),
        ("--size 4 --save a:f4:4x=new.npy", 2, "no shape"),
        ("--size 4 --save a=old.npy", 2, "two outputs"),
        ("--size 4 --coroutines 8", 1, "too many coroutines"),
    ] {
        cellfs_in(folder.path(), &format!("run matmul --save c=old.npy {flags}")).fails(status, cause);
        assert_eq!(fs::read(folder.path().join("old.npy")).unwrap(), b"old", "{flags}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3, "{flags}");
    }
}

#[test]
fn each_built_in_program_gives_the_same_answer_on_the_input_that_it_saved() {
    let folder = tempfile::tempdir().unwrap();
    for (program, names) in [("matmul", "a b"), ("sgemv", "a x"), ("pipeline", "in")] {
        let flags = |flag: &str| -> String {
            names.split(' ').map(|name| format!(" {flag} {name}={name}.npy")).collect()
        };
        let answer =
            cellfs_in(folder.path(), &format!("run {program} --size 37{}", flags("--save"))).succeeds();
        assert_eq!(cellfs_in(folder.path(), &format!("run {program}{}", flags("--load"))).succeeds(), answer);
    }
    let euler = |flags: &str| cellfs_in(folder.path(), &format!("run euler {flags}")).succeeds();
    euler("--size 37 --steps 2 --save particles=two.npy");
    euler("--steps 3 --load particles=two.npy --save particles=more.npy");
    euler("--size 37 --steps 5 --save particles=five.npy");
    let [more, five] = ["more.npy", "five.npy"].map(|name| fs::read(folder.path().join(name)).unwrap());
    assert_eq!(more, five);
    cellfs_in(folder.path(), "run bandwidth --block 100 --reads 5 --load data=two.npy").succeeds();
}
