//! The machine beside bare baselines: a transfer, a 9P round trip, the checker and a matrix product.

mod product;
mod settings;
mod stream;
mod turns;

use cellfs::{Driver, Machine, Mode};
use cellfs_benches::timed;
use criterion::{Criterion, Throughput, criterion_main};
use ninep::sansio::protocol::{NineP, Tdata, Tmessage};
use std::hint::black_box;
use turns::{in_turns, in_turns_of};

fn machine(spes: usize, driver: Driver) -> Machine {
    Machine::builder().spes(spes).driver(driver).build().unwrap()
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
    let reader = |driver: Driver| {
        let machine = machine(1, driver);
        machine.write("#r/data", &data).unwrap();
        move |reads: u64| {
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
            machine.run(program).unwrap();
        }
    };
    let read = reader(Driver::Threads);
    group.bench_function("cellfs", |bencher| bencher.iter_custom(|reads| timed(|| read(reads))));
    let mut buffers = [Buffer([0; BLOCK]), Buffer([0; BLOCK])];
    let mut copy = |reads: u64| {
        for read in 0..reads {
            let block = &data[offset_of(read) as usize..][..BLOCK];
            black_box(&mut buffers[read as usize % 2].0[..]).copy_from_slice(block);
        }
    };
    group.bench_function("memcpy", |bencher| bencher.iter_custom(|reads| timed(|| copy(reads))));

    const READS: u64 = 2 * BLOCKS;
    // A round is each of the two contenders twice.
    group.throughput(Throughput::Bytes(4 * READS * BLOCK as u64)).sample_size(20);
    in_turns_of(
        READS,
        &mut group,
        [("memcpy", &mut || copy(READS)), ("cellfs", &mut || read(READS))],
        &[["cellfs", "memcpy"]],
    );
    group.finish();

    if cfg!(feature = "cross") {
        let pinned = reader(Driver::Hardware);
        let contenders: [(_, &mut dyn FnMut()); 2] =
            [("threads", &mut || read(READS)), ("hardware", &mut || pinned(READS))];
        in_turns_of(
            READS,
            criterion.benchmark_group("drivers").sample_size(20),
            contenders,
            &[["hardware", "threads"]],
        );
    }
}

/// An operation is an 8 KiB transfer under the timed driver. Eight SPEs with two coroutines each read
/// their blocks and write them back.
fn checker(criterion: &mut Criterion) {
    const BLOCK: usize = 8192;
    const BLOCKS_EACH: u64 = 1024;
    let runner = |check: bool| {
        let machine = Machine::builder().driver(Driver::Timed).check(check).build().unwrap();
        machine.resize("#r/data", 16 * BLOCKS_EACH * BLOCK as u64).unwrap();
        let sweep = |spe: &cellfs::Spe<'_>, half: u64| {
            let (file, mut block) = (spe.open("#r/data", Mode::ReadWrite)?, spe.alloc::<u8>(BLOCK)?);
            let first = (spe.id() as u64 * 2 + half) * BLOCKS_EACH;
            (first..first + BLOCKS_EACH).map(|number| number * BLOCK as u64).try_for_each(|offset| {
                file.read_exact_at(&mut block, offset)?;
                file.write_all_at(&block, offset)
            })
        };
        move || {
            drop(machine.run(|spe| spe.spawn(move |spe| sweep(spe, 1)).and_then(|_| sweep(spe, 0))).unwrap())
        }
    };
    let contenders: [(_, &mut dyn FnMut()); 2] =
        [("timed", &mut runner(false)), ("check", &mut runner(true))];
    in_turns_of(
        32 * BLOCKS_EACH,
        criterion.benchmark_group("checker").sample_size(20),
        contenders,
        &[["check", "timed"]],
    );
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
    let mut floor = reads_in_place(&machine, COUNT as u32);
    group.bench_function("floor", |bencher| bencher.iter_custom(|reads| timed(|| floor(reads))));

    const READS: u64 = 50_000;
    group.sample_size(20);
    in_turns_of(
        READS,
        &mut group,
        [("cellfs", &mut || read(READS)), ("floor", &mut || floor(READS))],
        &[["cellfs", "floor"]],
    );
}

/// What no client can avoid: encoding each Tread, the server's work on it, and taking the data from
/// its Rread. All of it is on this thread.
fn reads_in_place(machine: &Machine, count: u32) -> impl FnMut(u64) {
    const RREAD_HEADER: usize = 11;
    let mut answer = cellfs::internal::answer_in_place(machine);
    let mut call = move |request| answer(&Tmessage::new(0, request).write_9p_bytes().unwrap()).unwrap().data;
    call(Tdata::attach(0, u32::MAX, "me", "r"));
    call(Tdata::walk(0, 0, ["data".to_owned()]));
    call(Tdata::open(0, 0));
    let mut buffer = vec![0; count as usize];
    move |reads| {
        for _ in 0..reads {
            black_box(&mut buffer).copy_from_slice(&call(Tdata::read(0, 0, count))[RREAD_HEADER..]);
        }
    }
}

fn benches() {
    let mut criterion = settings::criterion().configure_from_args();
    dma(&mut criterion);
    stream::stream(&mut criterion);
    rpc(&mut criterion);
    checker(&mut criterion);
    product::product(&mut criterion);
}

criterion_main!(benches);
