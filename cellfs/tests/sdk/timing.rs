//! Predicted time, and the tools that build on it.

use crate::copy_of;
use crate::mistakes::Planted;

#[test]
fn clocks_seeds_the_timeline_and_sweeps() {
    let program = Planted::new();
    let outcome = program.run("CLOCKS", "--timed --json a.json --trace a.trace").success();
    let measured: f64 = outcome.stdout.lines().next().unwrap().parse().unwrap();
    let predicted = program.folder().json("a.json")["model_seconds"].as_f64().unwrap() * 1e6;
    assert!(measured > 250_005.0 && (0.0..3.0).contains(&(predicted - measured)), "{measured} {predicted}");
    assert!(String::from_utf8(program.folder().read("a.trace")).unwrap().contains("main memory"));
    assert_eq!(program.run("CLOCKS", "--timed --backend pthread").success().stdout, outcome.stdout);

    assert_eq!(program.run("NO_WAIT", "--timed").success().stdout, "wrong\n");
    program.run("NONE", "--seeds 3").ends(0, &["3 seeds passed"]);
    let table = program.folder().cellfs("sweep ppu.c --spu twice=spu.c --spes 1,2 --timed").success().stdout;
    assert!(table.contains("predicted on a Cell"), "{table}");
}

#[test]
fn the_two_styles_of_the_lesson_agree_and_take_the_times_that_it_gives() {
    let folder = copy_of("../examples/styles");
    let words: Vec<u32> = (0..1 << 18).map(|index: u32| index.wrapping_mul(2_654_435_761)).collect();
    folder.write("data", bytemuck::cast_slice::<u32, u8>(&words));
    let sum = |share: &[u32]| format!("{:x}", share.iter().copied().fold(0, u32::wrapping_add));
    let mut expected: Vec<String> = words.chunks(1 << 16).map(sum).collect();
    expected.sort();
    let [by_hand, with_files] =
        ["ppu.c --spu spu=spu.c --argv data", "cellfs.c --load data=data"].map(|program| {
            let outcome = folder
                .cellfs(&format!("run {program} --spes 4 --check --json a.json -Wall -Wextra -Werror"))
                .success();
            assert_eq!(outcome.sorted_lines(), expected);
            folder.json("a.json")["model_seconds"].as_f64().unwrap()
        });
    // Memory cannot deliver 1 MiB any sooner, and with no overlap either would take far longer.
    assert!(
        [by_hand, with_files].iter().all(|seconds| (41e-6..70e-6).contains(seconds)),
        "{by_hand} {with_files}"
    );
}
