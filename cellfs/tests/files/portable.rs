//! Rust programs on a portable machine. Each fault has a twin, which does the same work and is clean.

use crate::builder;
use cellfs::{ErrorKind, File, FindingKind, Machine, Mode, Result, SpawnOptions, Spe};
use std::io::{Seek, SeekFrom};
use std::sync::{Arc, Mutex};

/// Runs `program` with 32 KiB in `#r/data` and in the host's `data`. Gives the findings' lines and messages.
fn findings(
    spes: usize,
    portable: bool,
    program: impl Fn(&Spe<'_>) -> Result<()> + Sync,
) -> Vec<(u32, String)> {
    let root = tempfile::tempdir().unwrap();
    let machine: Machine = builder(spes).check(true).portable(portable).root(root.path()).build().unwrap();
    ["#r/data", "#u/data"].iter().for_each(|path| machine.write(path, &[7u8; 32768]).unwrap());
    let Err(error) = machine.run(program) else { return Vec::new() };
    assert_eq!(error.kind(), ErrorKind::Findings, "{error}");
    let describe = |finding: &cellfs::Finding| {
        assert_eq!(finding.kind, FindingKind::Portability, "{finding}");
        assert!(finding.locations[0].file.ends_with("portable.rs"), "{finding}");
        (finding.locations[0].line, finding.message.clone())
    };
    error.report().unwrap().findings.iter().map(describe).collect()
}

/// `program` is told whether to be the faulty twin. Its fault must be found between this call's line and the next test.
#[track_caller]
fn twins(spes: usize, words: &str, program: impl Fn(&Spe<'_>, bool) -> Result<()> + Sync) {
    let found = findings(spes, true, |spe| program(spe, true));
    let start = std::panic::Location::caller().line();
    let is_right =
        |(line, message): &(u32, String)| (start..start + 20).contains(line) && message.contains(words);
    assert!(!found.is_empty() && found.iter().all(is_right), "{found:?}");
    assert_eq!(findings(spes, true, |spe| program(spe, false)), []);
    assert_eq!(findings(spes, false, |spe| program(spe, true)), []);
}

fn open_when_there<'a>(spe: &Spe<'a>, path: &str, mode: Mode) -> File<'a> {
    std::iter::repeat_with(|| spe.open(path, mode)).find_map(Result::ok).unwrap()
}

#[test]
fn reads_through_the_ppe_are_short() {
    for portable in [false, true] {
        let found = findings(1, portable, |spe| {
            let mut block = spe.alloc::<u8>(4096)?;
            for (path, count, offset, there, here) in [
                ("#u/data", 4096, 0, 1000, 4096),
                ("#r/data", 4095, 0, 1000, 4095),
                ("#U/data", 4096, 30000, 1000, 2768),
                ("#R/data", 4096, 30720, 1000, 2048),
                ("#U/data", 4096, 28672, 4096, 4096),
                ("#r/data", 4096, 30720, 2048, 2048),
            ] {
                let read = spe.open(path, Mode::Read)?.read_at(&mut block[..count], offset)?;
                assert_eq!(read, if portable { there } else { here }, "{path}");
            }
            // After 1,000 bytes, the 1,008 that are left would be a misaligned direct read.
            block.fill(0);
            spe.open("#r/data", Mode::Read)?.read_exact_at(&mut block[..2008], 0)?;
            assert_eq!(block[2007..2009], [7, 0]);
            Ok(())
        });
        assert_eq!(found, []);
    }
}

#[test]
fn long_writes_through_the_ppe() {
    for (path, offset) in [("#u/data", 0), ("#r/data", 8), ("#U/data", 32000), ("#R/data", 32768)] {
        twins(1, "repeats its first 1,000 bytes", |spe, faulty| {
            let block = spe.alloc::<u8>(if faulty { 1008 } else { 1000 })?;
            spe.open(path, Mode::Write)?.write_all_at(&block, offset)
        });
    }
    twins(1, "passes the 0 bytes", |spe, faulty| {
        let mut file = spe.create("#U/new", Mode::Write)?;
        if !faulty {
            file.write_all_at(&[0u8], 4095)?;
            file = spe.open("#U/new", Mode::Write)?;
        }
        file.write_all_at(&spe.alloc::<u8>(4096)?, 0)
    });
}

#[test]
fn misaligned_direct_reads() {
    for (start, offset) in [(0, 4), (4, 0), (4, 4)] {
        twins(1, "bus error", |spe, faulty| {
            let mut block = spe.alloc::<u8>(64)?;
            let count = if faulty { 32 } else { 33 };
            spe.open("#U/data", Mode::Read)?.read_exact_at(&mut block[start..start + count], offset)
        });
    }
}

#[test]
fn long_direct_writes() {
    twins(1, "hangs", |spe, faulty| {
        let block = spe.alloc::<u8>(if faulty { 16400 } else { 16384 })?;
        spe.open("#r/data", Mode::Write)?.write_all_at(&block, 0)
    });
}

#[test]
fn direct_appends() {
    twins(1, "ignores Oappend", |spe, faulty| {
        let offset = if faulty { 0 } else { 32768 };
        spe.open("#r/data", Mode::Append)?.write_all_at(&spe.alloc::<u8>(32)?, offset)
    });
}

#[test]
fn two_that_extend_a_file() {
    // The write that comes second lies inside the first, but need not have come second.
    twins(2, "lose the length", |spe, faulty| {
        spe.cycles(spe.id() as u64 * 1_000_000);
        let end = if faulty { 40000 } else { 32000 };
        spe.open("#r/data", Mode::Write)?.write_all_at(&spe.alloc::<u8>(16)?, end - spe.id() as u64 * 16)
    });
    twins(1, "lose the length", |spe, faulty| {
        let file = spe.create("#r/new", Mode::Write)?;
        file.write_all_at(&[0u8], if faulty { 0 } else { 63 })?;
        for block in 1..3 {
            let shared = file.share();
            spe.spawn(move |spe| shared.open(spe)?.write_all_at(&spe.alloc::<u8>(16)?, block * 16))?;
        }
        Ok(())
    });
    twins(2, "lose the length", |spe, faulty| {
        let (file, block) = (spe.open("#r/data", Mode::Write)?, spe.alloc::<u8>(16)?);
        let extend = || file.write_all_at(&block, 40000 + spe.id() as u64 * 16);
        if spe.id() == 1 {
            open_when_there(spe, "#p/turn", Mode::Read).read_exact_at(&mut [0u8], 0)?;
            return extend();
        }
        let pass_turn = || spe.create("#p/turn", Mode::Write)?.write_all_at(&[1u8], 0);
        if faulty { pass_turn().and_then(|()| extend()) } else { extend().and_then(|()| pass_turn()) }
    });
}

#[test]
fn a_pipe_that_ends_by_closing() {
    twins(2, "never returns", |spe, faulty| {
        if spe.id() == 0 {
            let mut pipe = spe.create("#p/words", Mode::Write)?;
            pipe.write_values(&[1u32, 2])?;
            return if faulty { Ok(()) } else { pipe.write_values::<u8>(&[]) };
        }
        assert_eq!(open_when_there(spe, "#p/words", Mode::Read).read_values(&mut [0u32; 5])?, 2);
        Ok(())
    });
}

#[test]
fn two_that_create_a_pipe() {
    twins(2, "both create #p/both", |spe, faulty| {
        if spe.id() == 1 && !faulty {
            open_when_there(spe, "#p/both", Mode::Read);
        }
        spe.create("#p/both", Mode::ReadWrite).map(drop)
    });
}

#[test]
fn removing() {
    twins(1, "would not link", |spe, faulty| match faulty {
        true => spe.remove("#r/data"),
        false => spe.create("#r/data", Mode::Write).map(drop),
    });
}

#[test]
fn frames_that_pass_the_declared_stack() {
    twins(1, "a stack of 4096", |spe, faulty| {
        let options = SpawnOptions::new().stack_size(if faulty { 4096 } else { 65536 });
        let child = spe.spawn_with(options, |spe| {
            let mut big = [0u8; 20_000];
            spe.open("#r/data", Mode::Read)?.read_at(&mut std::hint::black_box(&mut big)[..1], 0)
        });
        child.map(drop)
    });
}

#[test]
fn turns_go_by_number_and_a_seek_keeps_its_turn() {
    for (portable, expected) in [(false, [0, 2, 1]), (true, [0, 1, 2])] {
        let turns = Arc::new(Mutex::new(Vec::new()));
        let found = findings(1, portable, |spe| {
            let mut file = spe.open("#r/data", Mode::Read)?;
            let turns = turns.clone();
            // Each takes its turn only once the first coroutine has.
            let note = move |spe: &Spe<'_>| {
                while spe.coroutine() > 0 && turns.lock().unwrap().is_empty() {
                    spe.yield_now();
                }
                turns.lock().unwrap().push(spe.coroutine());
                Ok(())
            };
            // Number 1 ends and is used again, while number 2 is ready already.
            spe.spawn(|_| Ok(()))?;
            spe.spawn(note.clone())?;
            spe.yield_now();
            spe.spawn(note.clone())?;
            file.seek(SeekFrom::Start(16))?;
            note(spe)
        });
        assert_eq!((found, &turns.lock().unwrap()[..]), (vec![], &expected[..]));
    }
}
