//! A matrix product on the machine, beside the same kernel on plain threads and another crate.

use crate::{DRIVERS, in_turns, machine};
use cellfs::internal::programs::Workers;
use cellfs::internal::programs::matmul::{self, kernel, tiling::Tiling};
use cellfs::{Driver, Machine};
use criterion::Criterion;

/// One iteration is a whole product, threads' start included. `cellfs` and `direct` begin and end with
/// tiled matrices; `with-tiling` and `matrixmultiply` with matrices stored by rows.
pub fn product(criterion: &mut Criterion) {
    const SIZE: usize = 1024;
    let (a, b) = (matmul::generate(SIZE, 0), matmul::generate(SIZE, SIZE * SIZE));
    let workers = Workers { per_spe: 2, progress: Default::default() };
    let choose = |machine: &Machine| Tiling::choose([SIZE; 3], workers.room(machine), workers.count(machine));
    let mut expected = vec![0.0; SIZE * SIZE];
    with_matrixmultiply(&a.values, &b.values, &mut expected, SIZE);

    let mut group = criterion.benchmark_group("matmul");
    let loaded = |spes: usize, driver: Driver| {
        let (machine, workers) = (machine(spes, driver), &workers);
        let tiling = choose(&machine);
        matmul::load(&machine, tiling, &a, &b).unwrap();
        matmul::multiply(&machine, workers, tiling, 1).unwrap();
        assert!(matmul::fetch(&machine, tiling, SIZE, SIZE).unwrap().values == expected);
        move || drop(matmul::multiply(&machine, workers, tiling, 1).unwrap())
    };
    let shapes = DRIVERS.iter().map(|&(name, driver)| (name, 2, driver));
    for (name, spes, driver) in shapes.chain([("eight-spes", 8, Driver::Threads)]) {
        let multiply = loaded(spes, driver);
        group.bench_function(name, |bencher| bencher.iter(&multiply));
    }

    let machine = machine(2, Driver::Threads);
    let tiling = choose(&machine);
    let mut c = vec![0.0; SIZE * SIZE];
    let (mut left, mut right, mut tiles) = (aligned(&c), aligned(&c), aligned(&c));
    tiling.pack_left(&a, left.as_mut());
    tiling.pack_right(&b, right.as_mut());
    let mut copied_tiles = aligned(&c);
    let (left, right) = (left.as_ref(), right.as_ref());
    let mut direct = || on_plain_threads::<false>(tiling, left, right, tiles.as_mut());
    let mut copying = || on_plain_threads::<true>(tiling, left, right, copied_tiles.as_mut());
    direct();
    copying();
    group.bench_function("direct", |bencher| bencher.iter(&mut direct));
    in_turns(
        &mut group,
        [
            ("direct", &mut direct),
            ("copying", &mut copying),
            ("cellfs", &mut loaded(2, Driver::Threads)),
            ("eight-spes", &mut loaded(8, Driver::Threads)),
            ("matrixmultiply", &mut || with_matrixmultiply(&a.values, &b.values, &mut c, SIZE)),
        ],
        &[
            ["copying", "direct"],
            ["cellfs", "direct"],
            ["eight-spes", "cellfs"],
            ["cellfs", "matrixmultiply"],
        ],
    );
    for tiles in [tiles, copied_tiles] {
        assert!(tiling.unpack(tiles.as_ref(), SIZE, SIZE).values == expected);
    }
    group.bench_function("matrixmultiply", |bencher| {
        bencher.iter(|| with_matrixmultiply(&a.values, &b.values, &mut c, SIZE))
    });
    group.bench_function("with-tiling", |bencher| {
        bencher.iter(|| {
            matmul::load(&machine, tiling, &a, &b).unwrap();
            matmul::multiply(&machine, &workers, tiling, 1).unwrap();
            matmul::fetch(&machine, tiling, SIZE, SIZE).unwrap()
        })
    });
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

#[allow(unsafe_code)]
fn with_matrixmultiply(a: &[f32], b: &[f32], c: &mut [f32], size: usize) {
    assert!([a.len(), b.len(), c.len()] == [size * size; 3] && size.is_multiple_of(2));
    let row = size as isize;
    std::thread::scope(|scope| {
        for (a, c) in a.chunks(size * size / 2).zip(c.chunks_mut(size * size / 2)) {
            // SAFETY: `a` and `c` each hold `size / 2` rows of `size` floats and `b` holds `size` rows, as
            // the strides say, and `c` is this thread's alone.
            scope.spawn(move || unsafe {
                matrixmultiply::sgemm(
                    size / 2,
                    size,
                    size,
                    1.0,
                    a.as_ptr(),
                    row,
                    1,
                    b.as_ptr(),
                    row,
                    1,
                    0.0,
                    c.as_mut_ptr(),
                    row,
                    1,
                );
            });
        }
    });
}
