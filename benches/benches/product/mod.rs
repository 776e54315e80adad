//! A matrix product on the machine, beside the same kernel on plain threads and another crate.

mod peers;

use crate::{in_turns, machine};
use cellfs::internal::programs::matmul::{self, kernel, tiling::Tiling};
use cellfs::internal::programs::{Workers, simd};
use cellfs::{Driver, Machine};
use criterion::Criterion;
use peers::with_matrixmultiply;

const SIZE: usize = 1024;

/// Each contender makes a whole product on two threads, their start included. `cellfs` and `direct` begin
/// and end with tiled matrices; `with-tiling` and the peers with matrices stored by rows.
pub fn product(criterion: &mut Criterion) {
    if !cfg!(feature = "avx512") {
        simd::hold_to_avx2();
    }
    let (a, b) = (matmul::generate(SIZE, 0), matmul::generate(SIZE, SIZE * SIZE));
    let workers = Workers { per_spe: 2, progress: Default::default() };
    let choose = |machine: &Machine| Tiling::choose([SIZE; 3], workers.room(machine), workers.count(machine));
    let (mut expected, mut by_rows) = (vec![0.0; SIZE * SIZE], matmul::generate(SIZE, 0));
    with_matrixmultiply(&a.values, &b.values, &mut expected, SIZE);

    let mut loaded = |spes: usize| {
        let machine = machine(spes, Driver::Threads);
        matmul::load(&machine, choose(&machine), &a, &b).unwrap();
        matmul::multiply(&machine, &workers, choose(&machine), 1).unwrap();
        matmul::fetch(&machine, choose(&machine), &mut by_rows).unwrap();
        assert!(by_rows.values == expected);
        machine
    };
    let (two, eight) = (loaded(2), loaded(8));
    let multiply = |machine: &Machine| drop(matmul::multiply(machine, &workers, choose(machine), 1).unwrap());

    let (tiling, file) = (choose(&two), aligned(&two.read::<f32>(matmul::FILE).unwrap()));
    let (left, rest) = file.as_ref().split_at(SIZE * SIZE);
    let (right, expected_tiles) = rest.split_at(SIZE * SIZE);
    let (mut tiles, mut copied_tiles, mut c) = (aligned(left), aligned(left), left.to_vec());
    let mut direct = || on_plain_threads::<false>(tiling, left, right, tiles.as_mut());
    let mut copying = || on_plain_threads::<true>(tiling, left, right, copied_tiles.as_mut());
    let mut with_tiling = || {
        matmul::load(&two, tiling, &a, &b).unwrap();
        multiply(&two);
        matmul::fetch(&two, tiling, &mut by_rows).unwrap();
    };
    let mut matrixmultiply = || with_matrixmultiply(&a.values, &b.values, &mut c, SIZE);
    direct();
    copying();

    in_turns(
        criterion.benchmark_group("matmul").sample_size(30),
        [
            ("direct", &mut direct),
            ("copying", &mut copying),
            ("cellfs", &mut || multiply(&two)),
            ("eight-spes", &mut || multiply(&eight)),
            ("with-tiling", &mut with_tiling),
            ("matrixmultiply", &mut matrixmultiply),
        ],
        &[
            ["with-tiling", "matrixmultiply"],
            ["cellfs", "matrixmultiply"],
            ["cellfs", "direct"],
            ["copying", "direct"],
            ["eight-spes", "cellfs"],
        ],
    );
    assert!(tiles.as_ref() == expected_tiles && copied_tiles.as_ref() == expected_tiles);

    #[cfg(feature = "openblas")]
    if let Some(blas) = peers::OpenBlas::load() {
        let mut openblas = || blas.multiply(&a.values, &b.values, &mut c, SIZE);
        openblas();
        let contenders: [(_, &mut dyn FnMut()); 2] =
            [("with-tiling", &mut with_tiling), ("openblas", &mut openblas)];
        in_turns(
            criterion.benchmark_group("blas").sample_size(30),
            contenders,
            &[["with-tiling", "openblas"]],
        );
        assert!(c == expected);
    }
}

/// Floats that start on a cache line, as those in a local store do.
struct Aligned(Vec<f32>, usize);

fn aligned(values: &[f32]) -> Aligned {
    let mut storage: Vec<f32> = Vec::with_capacity(values.len() + 32);
    let start = storage.as_ptr().align_offset(128);
    storage.resize(start, 0.0);
    storage.extend_from_slice(values);
    Aligned(storage, start)
}

impl AsRef<[f32]> for Aligned {
    fn as_ref(&self) -> &[f32] {
        &self.0[self.1..]
    }
}

impl AsMut<[f32]> for Aligned {
    fn as_mut(&mut self) -> &mut [f32] {
        &mut self.0[self.1..]
    }
}

/// With `COPYING`, blocks and tiles pass through buffers, as they must to reach a local store.
fn on_plain_threads<const COPYING: bool>(tiling: Tiling, a: &[f32], b: &[f32], c: &mut [f32]) {
    let multiply_half = |half: usize, tiles: &mut [f32]| {
        let buffer = |length: usize| aligned(&a[..if COPYING { length } else { 0 }]);
        let [mut local_a, mut local_b, mut local_c] =
            [tiling.block(), tiling.block(), tiling.tile()].map(buffer);
        for (tile, c) in (half * tiling.tiles() / 2..).zip(tiles.chunks_mut(tiling.tile())) {
            let sum = if COPYING { local_c.as_mut() } else { &mut *c };
            sum.fill(0.0);
            for [left, right] in (0..tiling.steps).map(|step| tiling.blocks(tile, step)) {
                let (mut a, mut b) = (&a[left..][..tiling.block()], &b[right..][..tiling.block()]);
                if COPYING {
                    local_a.as_mut().copy_from_slice(a);
                    local_b.as_mut().copy_from_slice(b);
                    (a, b) = (local_a.as_ref(), local_b.as_ref());
                }
                kernel::multiply(sum, a, b, tiling.edge);
            }
            if COPYING {
                c.copy_from_slice(local_c.as_ref());
            }
        }
    };
    std::thread::scope(|scope| {
        for (half, tiles) in c.chunks_mut(c.len() / 2).enumerate() {
            scope.spawn(move || multiply_half(half, tiles));
        }
    });
}
