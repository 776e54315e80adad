//! The Jacobi solver, against a plain loop over the whole grid.

use assert_cmd::Command;
use cellfs::Machine;

const HEIGHT: usize = 13;

fn relaxed(grid: &[f64], width: usize) -> Vec<f64> {
    let is_inner = |point: usize| {
        (1..HEIGHT - 1).contains(&(point / width)) && (1..width - 1).contains(&(point % width))
    };
    let mean = |point: usize| {
        [point - width, point + width, point - 1, point + 1].map(|at| grid[at] / 4.0).iter().sum()
    };
    (0..grid.len()).map(|point| if is_inner(point) { mean(point) } else { grid[point] }).collect()
}

#[test]
fn it_is_right_on_any_number_of_spes_and_races_without_its_barrier() {
    let folder = tempfile::tempdir().unwrap();
    let jacobi = |flags: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_jacobi"));
        command.current_dir(folder.path()).args(flags.split(' ')).assert()
    };
    let host = Machine::builder().build().unwrap();
    // Rows of an odd width are misaligned, and go through the PPE.
    for (width, machines) in [(7, 3..=3), (10, 1..=16)] {
        let start: Vec<f64> = (0..HEIGHT * width).map(|point| (point * point % 101) as f64).collect();
        let expected = (0..3).fold(start.clone(), |grid, _| relaxed(&grid, width));
        host.write("#r/grid", &start).unwrap();
        host.save(&format!("grid:f8:{HEIGHT}x{width}"), folder.path().join("start.npy")).unwrap();
        for (spes, way) in machines.flat_map(|spes| [(spes, ""), (spes, " --check")]) {
            jacobi(&format!("-a 3 --load grid=start.npy --save grid=end.npy --spes {spes}{way}")).success();
            host.load("end", folder.path().join("end.npy")).unwrap();
            assert_eq!(host.shape("end").unwrap(), [HEIGHT, width]);
            assert_eq!(host.read::<f64>("#r/end").unwrap(), expected, "{spes} SPEs{way}");
        }
    }
    jacobi("-a 2 --load grid=start.npy --spes 3 --check --seeds 50").success();
    let complaint = jacobi("-a 2 --no-barrier --check").failure().get_output().stderr.clone();
    assert!(String::from_utf8(complaint).unwrap().contains("race"));
}
