//! The machine beside bare baselines: a transfer, a 9P round trip and a matrix product.

#[path = "../../cellfs/src/bin/cellfs/programs/mod.rs"]
#[allow(dead_code, reason = "only matmul is measured")]
mod programs;
#[path = "../../cellfs/src/bin/cellfs/progress.rs"]
#[allow(dead_code, reason = "nothing is shown")]
mod progress;

use cellfs::{Driver, Machine, Mode};
use criterion::{Criterion, Throughput, criterion_main};
use ninep::sansio::protocol::{NineP, Rdata, Rmessage, SharedBuf, Tdata, Tmessage};
use ninep::sync::SyncNineP;
use programs::Workers;
use programs::matmul::{self, kernel, tiling::Tiling};
use std::hint::black_box;
use std::time::{Duration, Instant};

const DRIVERS: &[(&str, Driver)] = &[
    ("cellfs", Driver::Threads),
    #[cfg(feature = "cross")]
    ("hardware", Driver::Hardware),
];

fn machine(spes: usize, driver: Driver) -> Machine {
    Machine::builder().spes(spes).driver(driver).build().unwrap()
}

fn timed<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    black_box(work());
    start.elapsed()
}

/// One iteration is an 8 KiB read. On both sides two readers take turns, each sweeping its half of
/// 128 MiB into its own aligned buffer.
fn dma(criterion: &mut Criterion) {
    const BLOCK: usize = 8192;
    const BLOCKS: u64 = 16 * 1024;
    const fn offset_of(read: u64) -> u64 {
        (read % 2 * BLOCKS / 2 + read / 2 % (BLOCKS / 2)) * BLOCK as u64
    }
    #[repr(align(128))]
    struct Buffer([u8; BLOCK]);

    let data: Vec<u8> = (0..BLOCK * BLOCKS as usize).map(|index| index as u8).collect();
    let mut group = criterion.benchmark_group("dma");
    group.throughput(Throughput::Bytes(BLOCK as u64));
    for &(name, driver) in DRIVERS {
        let machine = machine(1, driver);
        machine.write("#r/data", &data).unwrap();
        let read = |reads: u64| {
            let program = |spe: &cellfs::Spe<'_>| {
                for first in 0..2 {
                    spe.spawn(move |spe| {
                        let (file, mut buffer) = (spe.open("#r/data", Mode::Read)?, spe.alloc::<u8>(BLOCK)?);
                        for read in (first..reads).step_by(2) {
                            file.read_exact_at(black_box(&mut buffer), offset_of(read))?;
                        }
                        Ok(())
                    })?;
                }
                Ok(())
            };
            machine.run(program).unwrap()
        };
        group.bench_function(name, |bencher| bencher.iter_custom(|reads| timed(|| read(reads))));
    }
    let mut buffers = [Buffer([0; BLOCK]), Buffer([0; BLOCK])];
    let mut copy = |reads: u64| {
        for read in 0..reads {
            let block = &data[offset_of(read) as usize..][..BLOCK];
            black_box(&mut buffers[read as usize % 2].0[..]).copy_from_slice(block);
        }
    };
    group.bench_function("memcpy", |bencher| bencher.iter_custom(|reads| timed(|| copy(reads))));
}

/// One iteration is a Tread and its Rread, with too few bytes for a direct transfer.
fn rpc(criterion: &mut Criterion) {
    const COUNT: usize = 60;
    let mut group = criterion.benchmark_group("rpc");
    let machine = machine(1, Driver::Threads);
    machine.write("#r/data", &[7u8; COUNT]).unwrap();
    let read = |reads: u64| {
        let report = machine.run(|spe| {
            let (file, mut buffer) = (spe.open("#r/data", Mode::Read)?, [0u8; COUNT]);
            (0..reads).try_for_each(|_| file.read_exact_at(black_box(&mut buffer), 0))
        });
        assert_eq!(report.unwrap().spes[0].via_ppe.transfers, reads);
    };
    group.bench_function("cellfs", |bencher| bencher.iter_custom(|reads| timed(|| read(reads))));
    group.bench_function("floor", |bencher| {
        bencher.iter_custom(|reads| timed(|| bare_round_trips(reads, COUNT)))
    });
}

fn bare_round_trips(reads: u64, count: usize) {
    let (requests, requested) = crossbeam_channel::unbounded::<Vec<u8>>();
    let (replies, replied) = crossbeam_channel::unbounded::<Vec<u8>>();
    let server = std::thread::spawn(move || {
        let scratch = SharedBuf::default();
        for frame in requested {
            let request = Tmessage::read_from(1024, &scratch, &mut &frame[..]).unwrap();
            let reply = Rmessage::new(request.tag, Rdata::read(vec![7; count]));
            replies.send(reply.write_9p_bytes().unwrap()).unwrap();
        }
    });
    let scratch = SharedBuf::default();
    for _ in 0..reads {
        requests.send(Tmessage::new(0, Tdata::read(1, 0, count as u32)).write_9p_bytes().unwrap()).unwrap();
        black_box(Rmessage::read_from(1024, &scratch, &mut &replied.recv().unwrap()[..]).unwrap());
    }
    drop(requests);
    server.join().unwrap();
}

/// One iteration is a whole product, threads' start included. `cellfs` and `direct` begin and end with
/// tiled matrices; `with-tiling` and `matrixmultiply` with matrices stored by rows.
fn product(criterion: &mut Criterion) {
    const SIZE: usize = 1024;
    let (a, b) = (matmul::generate(SIZE, 0), matmul::generate(SIZE, SIZE * SIZE));
    let workers = Workers { per_spe: 2, progress: Default::default() };
    let choose = |machine: &Machine| Tiling::choose([SIZE; 3], workers.room(machine), workers.count(machine));
    let mut expected = vec![0.0; SIZE * SIZE];
    with_matrixmultiply(&a.values, &b.values, &mut expected, SIZE);

    let mut group = criterion.benchmark_group("matmul");
    let shapes = DRIVERS.iter().map(|&(name, driver)| (name, 2, driver));
    for (name, spes, driver) in shapes.chain([("eight-spes", 8, Driver::Threads)]) {
        let machine = machine(spes, driver);
        let tiling = choose(&machine);
        matmul::load(&machine, tiling, &a, &b).unwrap();
        let multiply = || matmul::multiply(&machine, &workers, tiling, 1).unwrap();
        multiply();
        assert!(matmul::fetch(&machine, tiling, SIZE, SIZE).unwrap().values == expected);
        group.bench_function(name, |bencher| bencher.iter(multiply));
    }

    let machine = machine(2, Driver::Threads);
    let tiling = choose(&machine);
    let mut c = vec![0.0; SIZE * SIZE];
    let (mut left, mut right, mut tiles) = (aligned(&c), aligned(&c), aligned(&c));
    tiling.pack_left(&a, left.as_mut());
    tiling.pack_right(&b, right.as_mut());
    let mut direct = || on_plain_threads(tiling, left.as_ref(), right.as_ref(), tiles.as_mut());
    direct();
    group.bench_function("direct", |bencher| bencher.iter(&mut direct));
    assert!(tiling.unpack(tiles.as_ref(), SIZE, SIZE).values == expected);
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

fn on_plain_threads(tiling: Tiling, a: &[f32], b: &[f32], c: &mut [f32]) {
    std::thread::scope(|scope| {
        for (half, tiles) in c.chunks_mut(c.len() / 2).enumerate() {
            scope.spawn(move || {
                for (tile, c) in (half * tiling.tiles() / 2..).zip(tiles.chunks_mut(tiling.tile())) {
                    c.fill(0.0);
                    for [left, right] in (0..tiling.steps).map(|step| tiling.blocks(tile, step)) {
                        kernel::multiply(
                            c,
                            &a[left..][..tiling.block()],
                            &b[right..][..tiling.block()],
                            tiling.edge,
                        );
                    }
                }
            });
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

fn benches() {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2))
        .configure_from_args();
    dma(&mut criterion);
    rpc(&mut criterion);
    product(&mut criterion);
}

criterion_main!(benches);
