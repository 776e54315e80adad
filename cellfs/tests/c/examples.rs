//! The programs in examples/c and the intrinsics, against answers that are worked out apart.

use crate::support::{Folder, backends};
use std::fs;
use std::path::{Path, PathBuf};

fn example(name: &str, flags: &str) -> Folder {
    Folder::with_copy_of(&format!("../examples/c/{name}.c"), flags)
}

/// Every backend with 1, 3 and 8 SPEs, and the checker, which must find nothing in either mode.
fn machines() -> impl Iterator<Item = (u32, String)> {
    let ways = backends()
        .map(|backend| format!("--backend {backend}"))
        .chain(["--check --seed 7", "--portable --seed 5"].map(String::from));
    ways.flat_map(|way| [1, 3, 8].map(|spes| (spes, format!("run p.so --spes {spes} {way}"))))
}

/// The files under a path of the repository.
fn files(path: &Path) -> Vec<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().join(path);
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[track_caller]
fn runs_as_it_is_and_is_portable(source: &str) {
    let folder = Folder::new();
    let plain = folder.write("p.c", source).cellfs("run p.c").success();
    // The bandwidth test would have the checker follow 80,000 transfers.
    let portable = folder.cellfs("run p.c --portable -DREADS=50").ends(0, &["portability fault"]);
    let shorter = if source.contains("-a sweeps") { "-a 2" } else { "" };
    folder
        .cellfs(&format!("run p.c --portable -DREADS=50 --spes 3 --seeds 20 {shorter}"))
        .ends(0, &["All 20 seeds passed"]);
    assert!(!plain.stderr.contains("warning"), "{}", plain.stderr);
    assert_eq!(portable.sorted_lines(), plain.sorted_lines());
}

#[test]
fn every_example_runs_with_no_arguments_and_is_portable() {
    let examples = files("examples/c".as_ref());
    assert!(examples.len() >= 5);
    for path in examples.iter().filter(|path| path.extension().is_some_and(|end| end == "c")) {
        println!("{path:?}");
        runs_as_it_is_and_is_portable(&fs::read_to_string(path).unwrap());
    }
}

/// Programs for IBM's SDK start at `main`, and have nothing to do with the original CellFS.
#[test]
fn every_sample_in_the_manual_runs_and_is_portable() {
    let pages = ["README.md", "docs"].into_iter().flat_map(|path| files(path.as_ref()));
    let text: String = pages.filter_map(|page| fs::read_to_string(page).ok()).collect();
    let samples = text.split("```c\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let samples: Vec<_> = samples.filter(|sample| !sample.contains(" main(")).collect();
    assert!(!samples.is_empty());
    for sample in samples {
        println!("{sample}");
        runs_as_it_is_and_is_portable(sample);
    }
}

#[test]
fn shout() {
    assert_eq!(example("shout", "").cellfs("run p.so").success().stdout, "HELLO FROM THE NEXT SPE\n");
}

#[test]
fn ring() {
    let folder = example("ring", "");
    for (spes, run) in machines() {
        let token =
            (0..5 * spes).fold(1u32, |token, hop| token.wrapping_mul(31).wrapping_add(hop % spes + 1));
        let printed = folder.cellfs(&format!("{run} -a 5")).success().stdout;
        assert_eq!(printed, format!("token {token} after 5 laps of {spes} SPEs\n"));
    }
}

#[test]
fn matmul() {
    const N: usize = 96;
    let matrix = |step: usize| (0..N * N).map(|i| (i * i / 7 * step % 19) as f32 - 9.0).collect::<Vec<_>>();
    let (a, b) = (matrix(5), matrix(11));
    let product: Vec<f32> =
        (0..N * N).map(|i| (0..N).map(|k| a[i / N * N + k] * b[k * N + i % N]).sum()).collect();

    let folder = example("matmul", "");
    folder.write("a.f32", bytemuck::cast_slice(&a)).write("b.f32", bytemuck::cast_slice(&b));
    for (_, run) in machines() {
        folder.write("c.f32", vec![1; 5 * N * N]);
        folder.cellfs(&format!("{run} -a {N}")).success();
        let bytes = folder.read("c.f32");
        assert!(
            bytes.chunks(4).map(bytemuck::pod_read_unaligned::<f32>).eq(product.iter().copied()),
            "{run}"
        );
    }
    folder.cellfs("run p.so -a 128").ends(1, &["smaller than -a says"]);
}

#[test]
fn filter() {
    let folder = example("filter", "");
    for length in [0, 500_003] {
        let text: Vec<u8> = (0..length).map(|i: u64| (i * i % 257) as u8).collect();
        folder.write("in.txt", &text);
        for (_, run) in machines() {
            folder.write("out.txt", "stale").cellfs(&run).success();
            assert!(folder.read("out.txt") == text.to_ascii_uppercase(), "{run}");
        }
    }
}

#[test]
fn bandwidth() {
    let folder = example("bandwidth", "-DREADS=20");
    for (spes, run) in machines() {
        folder.cellfs(&format!("{run} -a 3 --json r.json")).success();
        // Each block is written once and read once.
        assert_eq!(folder.json("r.json")["bytes_moved"], spes * 3 * 20 * 8192 * 2);
    }
}

#[test]
fn each_intrinsic_agrees_with_its_scalar_definition() {
    let level = std::env::var("CELLFS_TEST_OPTIMIZE").unwrap_or("0".into());
    // `cellfs build` would compile this long file in every variant.
    let folder = Folder::new();
    folder.write("p.c", include_str!("intrinsics.c"));
    let run = format!("run p.c --spes 1 -Wall -Wextra -Werror -O{level}");
    assert_eq!(folder.cellfs(&run).success().stdout, "145200 checks, 0 wrong\n");
}

#[test]
fn vectors() {
    let total: u32 = (0..50).flat_map(|limit| (0..4096).map(move |i| (i % 64).min(limit))).sum();
    let folder = example("vectors", "");
    let [scalar, vectors, unrolled] = [0, 1, 2].map(|way| {
        let run = folder.cellfs(&format!("run p.so --spes 1 --timed -a {way} --json r.json"));
        assert_eq!(run.success().stdout, format!("The total is {total}.\n"));
        folder.json("r.json")["model_seconds"].as_f64().unwrap()
    });
    assert!(scalar > 3.0 * vectors && vectors > 1.3 * unrolled, "{scalar} {vectors} {unrolled}");
}
