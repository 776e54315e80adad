//! The heap and the stack, against the local store.

use crate::{builder, checked, comments, only_finding};
use cellfs::{Backend, FindingKind, Mode, Result, Spe};
use std::hint::black_box;

const KIB: usize = 1024;

fn use_heap(bytes: usize) {
    black_box(vec![1u8; bytes]); // vec
}

#[inline(never)]
fn use_stack<const BYTES: usize>(meanwhile: impl FnOnce()) {
    let table = [1u8; BYTES];
    black_box(&table);
    meanwhile();
    black_box(&table);
}

#[test]
fn a_large_heap_is_a_finding_and_otherwise_advice() {
    for &backend in Backend::available() {
        let program = |_: &Spe<'_>| {
            use_heap(4096 * KIB);
            Ok(())
        };
        let finding = only_finding(builder(3).backend(backend).check(true).build().unwrap().run(program));
        assert!(
            finding.kind == FindingKind::LocalStore && finding.message.contains("4.00 MiB of heap"),
            "{finding}"
        );
        assert!(
            finding.message.contains("2 more SPEs")
                && (comments(&finding) == ["vec"] || !cfg!(debug_assertions))
        );
        let advice = builder(3).backend(backend).build().unwrap().run(program).unwrap().advice;
        assert!(advice.len() == 1 && advice[0].contains("4.00 MiB of heap"), "{advice:?}");
    }
}

#[test]
fn only_what_is_in_use_together_adds_up() {
    let run = |together: bool| {
        checked(1).run(|spe| {
            let buffer = together.then_some(spe.alloc::<u8>(150 * KIB)?);
            (0..10).for_each(|_| use_heap(150 * KIB));
            spe.yield_now();
            drop(buffer);
            Ok(())
        })
    };
    let message = only_finding(run(true)).message;
    assert!(message.contains("150 KiB of heap") && message.contains("150 KiB of buffers"), "{message}");
    assert!((158 * KIB..160 * KIB).contains(&run(false).unwrap().spes[0].local_store_peak));
}

#[test]
fn the_emulators_own_allocations_are_free() {
    let machine = builder(2).check(true).trace(true).build().unwrap();
    let report = machine.run(|spe| {
        let (file, block) =
            (spe.create(&format!("#r/{}", spe.id()), Mode::Write)?, spe.alloc::<u8>(16 * KIB)?);
        (0..200).try_for_each(|turn| file.write_all_at(&block, turn * 16 * KIB as u64))
    });
    assert!(report.unwrap().spes.iter().all(|spe| spe.local_store_peak < 26 * KIB));
}

#[test]
fn stack_frames_count_while_they_are_there() {
    let run = |program: fn(&Spe<'_>)| -> Result<_> {
        checked(1).run(|spe| {
            program(spe);
            Ok(())
        })
    };
    let leaf = only_finding(run(|_| use_stack::<{ 400 * KIB }>(|| ())));
    assert!(leaf.kind == FindingKind::LocalStore && leaf.message.contains("stack frames"), "{leaf}");
    let calling = only_finding(run(|spe| {
        use_stack::<{ 300 * KIB }>(|| spe.yield_now()); // yield
    }));
    assert_eq!(comments(&calling), ["yield"]);
    run(|spe| use_stack::<{ 200 * KIB }>(|| spe.yield_now())).unwrap();
    run(|spe| {
        use_stack::<{ 200 * KIB }>(|| ());
        let _buffer = spe.alloc::<u8>(200 * KIB).unwrap();
        spe.yield_now();
    })
    .unwrap();
}
