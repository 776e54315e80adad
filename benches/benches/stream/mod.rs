//! One double-buffered stream, written for IBM's SDK and on Rust's `Mfc`.

use crate::turns::in_turns_of;
use cellfs::c::sdk::{Plan, Program};
use cellfs::{Driver, Machine, Mode};
use criterion::Criterion;
use std::path::Path;

const BLOCK: usize = 16 * 1024;
const BLOCKS: usize = 1024;
const TRANSFERS: usize = 128 * BLOCKS;

/// An operation is a 16 KiB get on one SPE. Each run fills 16 MiB with ones, goes over them 128 times, and adds
/// up the first byte of each block. The C program's time includes loading it, but not compiling it.
#[allow(unsafe_code)]
pub fn stream(criterion: &mut Criterion) {
    let machine = Machine::builder().spes(1).driver(Driver::Threads).build().unwrap();
    let source = |name: &str| vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/stream").join(name)];
    let sizes = [("BLOCK", BLOCK), ("BLOCKS", BLOCKS), ("TRANSFERS", TRANSFERS)];
    let flags = sizes.map(|(name, size)| format!("-D{name}={size}").into());
    let program =
        Program::new(Plan::new(source("ppu.c"), vec![("stream".into(), source("spu.c"))]), &flags, None)
            .unwrap();
    // SAFETY: the two sources beside this file keep the rules of C.
    let mut in_c = || assert_eq!(unsafe { program.run(&machine, &[]) }.unwrap().status, 0);

    let ones = vec![1u8; BLOCKS * BLOCK];
    let mut in_rust = || {
        machine.write("#r/data", &ones).unwrap();
        let program = |spe: &cellfs::Spe<'_>| {
            let (mfc, memory, mut sum) = (spe.mfc(), spe.open("#r/data", Mode::Read)?.region()?, 0);
            let mut buffers = [mfc.alloc::<u8>(BLOCK)?, mfc.alloc::<u8>(BLOCK)?];
            mfc.get(&buffers[0], .., &memory, 0, 0)?;
            for transfer in 0..TRANSFERS {
                let (now, next) = (transfer % 2, (transfer + 1) % 2);
                if transfer + 1 < TRANSFERS {
                    mfc.get(
                        &buffers[next],
                        ..,
                        &memory,
                        ((transfer + 1) % BLOCKS * BLOCK) as u64,
                        next as u8,
                    )?;
                }
                mfc.wait_all(1 << now)?;
                sum += usize::from(buffers[now].data()?[0]);
            }
            assert_eq!(sum, TRANSFERS);
            Ok(())
        };
        machine.run(program).unwrap();
    };
    let contenders: [(_, &mut dyn FnMut()); 2] = [("mfc", &mut in_rust), ("sdk", &mut in_c)];
    in_turns_of(
        TRANSFERS as u64,
        criterion.benchmark_group("stream").sample_size(10),
        contenders,
        &[["sdk", "mfc"]],
    );
}
