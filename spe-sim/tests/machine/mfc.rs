use crate::{assert_says, config, contents, every_config, region, run, timed};
use spe_sim::Tag;
use std::collections::BTreeSet;

fn counting(count: usize) -> Vec<u8> {
    (0..count).map(|index| (index % 251) as u8).collect()
}

#[test]
fn exactly_the_cells_transfers_are_legal() {
    let memory = region(&counting(20_000));
    run(config(1), |spe| {
        let mfc = spe.mfc();
        let mut buffer = mfc.alloc::<u8>(20_000)?;
        for size in (0..=34).chain([16_384, 16_400]) {
            for (local, offset) in (0..=17).flat_map(|local| (0..=17).map(move |offset| (local, offset))) {
                let legal = match size {
                    1 | 2 | 4 | 8 => offset % size == 0 && local % 16 == offset % 16,
                    _ => size % 16 == 0 && size <= 16_384 && local % 16 == 0 && offset % 16 == 0,
                };
                let issued = mfc.get(&buffer, local..local + size, &memory, offset as u64, 31);
                assert_eq!(issued.is_ok(), legal, "{size} bytes from {offset} to {local}");
                mfc.wait_all(1 << 31)?;
                assert!(!legal || buffer.data()?[local..][..size] == counting(offset + size)[offset..]);
            }
        }
        Ok(())
    })
    .unwrap();
}

#[test]
fn an_illegal_transfer_states_its_rule() {
    let memory = region(&[0; 64]);
    let result = run(config(1), |spe| {
        let (mfc, buffer) = (spe.mfc(), spe.mfc().alloc::<u8>(20_000)?);
        assert_says(mfc.get(&buffer, ..24, &memory, 0, 0), &["get memory", "multiple of 16, not 24"]);
        assert_says(mfc.put(&buffer, .., &memory, 0, 0), &["at most 16384 bytes, not 20000"]);
        assert_says(mfc.get(&buffer, ..16, &memory, 4, 0), &["aligned to 16", "offset is 4"]);
        assert_says(mfc.get(&buffer, ..4, &memory, 4, 0), &["low four bits"]);
        assert_says(mfc.get(&buffer, ..16, &memory, 0, 32), &["tags are 0 to 31"]);
        assert_says(mfc.get(&buffer, 20_000..=usize::MAX, &memory, 0, 0), &["not inside the buffer"]);
        assert_says(mfc.get_list(&buffer, 0, &memory, &[(0, 0); 2049], 0), &["at most 2048"]);
        assert_says(mfc.reserve_line(&memory, 64), &["aligned to 128"]);
        assert_says(mfc.wait_any(0), &["empty mask"]);
        mfc.get(&buffer, ..32, &memory, 48, 0)?;
        mfc.wait_all(1)
    });
    assert_says(result, &["SPE 0, coroutine 0: get memory", "pass the end of the region, at 64"]);
}

#[test]
fn a_buffer_is_in_flight_until_its_tag_is_seen() {
    for config in every_config(1) {
        let memory = region(&[9; 16]);
        run(config, |spe| {
            let (mfc, mut buffer) = (spe.mfc(), spe.mfc().alloc::<u8>(16)?);
            mfc.get(&buffer, .., &memory, 0, 3)?;
            (0..100).for_each(|_| spe.yield_now());
            assert_eq!(mfc.wait_any(0b0100)?, 0b0100, "a tag with no commands is complete");
            assert_says(buffer.data(), &["in flight"]);
            while mfc.poll(0b1000) == 0 {}
            assert_eq!(buffer.data()?, [9; 16]);
            Ok(())
        })
        .unwrap();
    }
}

#[test]
fn lists_gather_and_scatter() {
    for config in every_config(1) {
        let (from, to) = (region(&counting(256)), region(&[]));
        run(config, |spe| {
            let (mfc, buffer) = (spe.mfc(), spe.mfc().alloc::<u32>(20)?);
            mfc.get_list(&buffer, 4, &from, &[(128, 32), (36, 4), (0, 16)], 0)?;
            // Nobody waits for this, and the SPE still does not end before it lands.
            mfc.put_list(&buffer, 4, &to, &[(0, 32), (52, 4), (32, 16)], Tag::fence(0))
        })
        .unwrap();
        let expected: Vec<u8> = (128..160).chain(0..16).chain([0; 4]).chain(36..40).collect();
        assert_eq!(contents(&to), expected);
    }
}

/// Puts 1, then 2 with `second`, then 3 elsewhere or on top, and returns what each seed left.
fn outcomes(tags: [Tag; 3], offsets: [u64; 3]) -> BTreeSet<u8> {
    let outcome = |seed: u64| {
        let memory = region(&[0; 32]);
        run(timed(1, seed), |spe| {
            for ((value, tag), offset) in (1..).zip(tags).zip(offsets) {
                let mut buffer = spe.mfc().alloc::<u8>(16)?;
                buffer.data()?.fill(value);
                spe.mfc().put(&buffer, .., &memory, offset, tag)?;
            }
            Ok(())
        })
        .unwrap();
        contents(&memory)[0]
    };
    (1..=40).map(outcome).collect()
}

#[test]
fn only_fences_and_barriers_give_order() {
    let (free, fence, barrier) = (Tag::from(5), Tag::fence(5), Tag::barrier(5));
    assert_eq!(outcomes([free; 3], [0; 3]), [1, 2, 3].into());
    assert_eq!(outcomes([free, free, fence], [0; 3]), [3].into());
    assert_eq!(
        outcomes([free, free, Tag::fence(6)], [0; 3]),
        [1, 2, 3].into(),
        "a fence orders only its own tag"
    );
    assert_eq!(outcomes([free, fence, free], [0, 16, 0]), [1, 3].into(), "later commands pass a fence");
    assert_eq!(outcomes([free, barrier, free], [0, 16, 0]), [3].into());
}

#[test]
fn the_seventeenth_command_stalls_the_whole_spe() {
    let waiting = |commands: usize| {
        let memory = region(&[0; 16]);
        let mut config = timed(1, 0);
        config.trace = true;
        let report = run(config, |spe| {
            let buffer = spe.mfc().alloc::<u8>(16)?;
            spe.spawn(|_| Ok(()))?;
            (0..commands).try_for_each(|_| spe.mfc().put(&buffer, .., &memory, 0, 0))
        });
        let spans = report.unwrap().trace.unwrap().spans;
        spans.iter().find(|span| span.coroutine == 1).unwrap().seconds.start
    };
    assert!(waiting(16) < 200e-9 && waiting(17) > 500e-9);
    for config in every_config(1) {
        let memory = region(&[]);
        run(config, |spe| {
            let mut buffer = spe.mfc().alloc::<u8>(1600)?;
            buffer.data()?.copy_from_slice(&counting(1600));
            (0..100).try_for_each(|n| spe.mfc().put(&buffer, n * 16..n * 16 + 16, &memory, n as u64 * 16, 0))
        })
        .unwrap();
        assert_eq!(contents(&memory), counting(1600));
    }
}

#[test]
fn atomic_lines_lose_no_update() {
    for config in every_config(5) {
        let memory = region(&[0; 128]);
        run(config, |spe| {
            let mut added = 0;
            while added < 50 {
                let mut line = spe.mfc().reserve_line(&memory, 0)?;
                line[0] += 1;
                added += u8::from(spe.mfc().store_line(&memory, 0, &line)?);
            }
            assert!(!spe.mfc().store_line(&memory, 0, &[0; 128])?, "a store uses up the reservation");
            Ok(())
        })
        .unwrap();
        assert_eq!(contents(&memory)[0], 250);
    }
}

#[test]
fn racing_writers_leave_one_or_the_others_bytes() {
    let memory = region(&[]);
    run(config(4), |spe| {
        let mut buffer = spe.mfc().alloc::<u8>(16_384)?;
        buffer.data()?.fill(spe.id() as u8 + 1);
        (0..200).try_for_each(|n| spe.mfc().put(&buffer, .., &memory, n * 16_000, 0))
    })
    .unwrap();
    let bytes = contents(&memory);
    assert!(bytes.len() == 199 * 16_000 + 16_384 && bytes.iter().all(|byte| (1..=4).contains(byte)));
}

#[test]
fn any_put_on_a_reserved_line_ends_the_reservation() {
    for config in every_config(1) {
        let memory = region(&[0; 256]);
        run(config, |spe| {
            let (mfc, zeros) = (spe.mfc(), spe.mfc().alloc::<u8>(16)?);
            // The put changes no byte, so only the write itself can tell.
            for (offset, kept) in [(112, false), (128, true)] {
                mfc.reserve_line(&memory, 0)?;
                mfc.put(&zeros, .., &memory, offset, 0)?;
                mfc.wait_all(1)?;
                assert_eq!(mfc.store_line(&memory, 0, &[1; 128])?, kept);
            }
            Ok(())
        })
        .unwrap();
    }
}

#[test]
fn a_conditional_store_never_undoes_a_put() {
    let memory = region(&[0; 128]);
    let putter_is_done = std::sync::atomic::AtomicBool::new(false);
    let order = std::sync::atomic::Ordering::SeqCst;
    run(crate::config(2), |spe| {
        let (mfc, mut word) = (spe.mfc(), spe.mfc().alloc::<u32>(1)?);
        while spe.id() == 1 && !putter_is_done.load(order) {
            mfc.store_line(&memory, 0, &mfc.reserve_line(&memory, 0)?)?;
        }
        for count in (1..5000).filter(|_| spe.id() == 0) {
            word.data()?[0] = count;
            mfc.put(&word, .., &memory, 0, 0)?;
            mfc.get(&word, .., &memory, 0, Tag::fence(0))?;
            mfc.wait_all(1)?;
            assert_eq!(word.data()?[0], count);
        }
        putter_is_done.store(true, order);
        Ok(())
    })
    .unwrap();
}
