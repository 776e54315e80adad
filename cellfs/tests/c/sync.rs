//! cellfs_sync.h, and the Jacobi solver that uses it.

use crate::support::Folder;

#[test]
fn the_header_works_is_portable_and_explains_its_misuse() {
    let folder = Folder::with_copy_of("tests/c/sync.c", "");
    folder.write("zeros", [0; 1024]);
    let run = |flags: &str| folder.cellfs(&format!("run p.so --load x=zeros {flags}"));
    for spes in [1, 2, 5, 16] {
        for way in ["", "--portable", "--check --seed 3"] {
            assert_eq!(run(&format!("--spes {spes} {way}")).success().stdout, format!("{}\n", spes * 9));
        }
    }
    run("-a 1 --spes 3 --portable").success();
    let faults: [&[&str]; 12] = [
        &["race"],
        &["race"],
        &["round 2 of barrier step still lacks SPE 1 (ended)\n", "once too few"],
        &["lock x is held by SPE 0, coroutine 0, which has ended", "never released"],
        &["waits to open barrier step; SPE 0 has not opened it"],
        &["lock x: this coroutine releases it without holding it", "never acquired"],
        &["barrier step: coroutines met there in different calls"],
        &["lock x: this SPE has opened it before"],
        &["is not open"],
        &["barrier step: more coroutines of this SPE"],
        &["queue y", "all must agree"],
        &["SPE 1", "lock y", "--max-files"],
    ];
    for (case, words) in (2..).zip(faults) {
        run(&format!("-a {case} --spes 2 --check")).ends(1, words);
    }
}

#[test]
fn jacobi() {
    const SIDE: usize = 12;
    let start: Vec<f64> = (0..SIDE * SIDE).map(|point| (point * point % 101) as f64).collect();
    let mut expected = start.clone();
    for _ in 0..3 {
        let old = expected.clone();
        for point in (1..SIDE - 1).flat_map(|y| (1..SIDE - 1).map(move |x| y * SIDE + x)) {
            expected[point] =
                [point - SIDE, point + SIDE, point - 1, point + 1].map(|at| old[at] / 4.0).iter().sum();
        }
    }

    let folder = Folder::with_copy_of("../examples/c/jacobi.c", "");
    folder.write("start", bytemuck::cast_slice(&start));
    folder.cellfs("run p.so -a 1 --spes 1 --portable --save grid:f8:32x32=plate.npy").success();
    folder.cellfs("run p.so -a 1 --spes 3 --portable --load grid=plate.npy --save grid=plate.npy").success();
    for flags in (1..=16).map(|spes| format!("--spes {spes}")).chain(["--spes 4 --portable".into()]) {
        folder.cellfs(&format!("run p.so -a 3 --load grid=start --save grid=end {flags}")).success();
        assert!(folder.read("end") == bytemuck::cast_slice::<f64, u8>(&expected), "{flags}");
    }
    folder.cellfs("run p.so -a 2 --load grid=start --spes 3 --check --seeds 50").success();
    folder.write("oblong", [0; 8 * 8 * 6]).cellfs("run p.so --load grid=oblong").ends(1, &["no even square"]);

    let source = String::from_utf8(folder.read("p.c")).unwrap();
    folder.write("p.c", source.replace("cellfs_barrier_wait(&barrier);", ""));
    folder.cellfs("run p.c -a 2 --check").ends(1, &["race", "#r/grid"]);
}
