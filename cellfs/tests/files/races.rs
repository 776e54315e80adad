//! The checker on files and pipes.

use crate::builder;
use cellfs::{ErrorKind, Mode, Result, Spe};

/// The findings' messages, whose number must not depend on the seed.
fn races(program: impl Fn(&Spe<'_>) -> Result<()> + Sync) -> Vec<String> {
    let with_seed = |seed: u64| {
        let root = tempfile::tempdir().unwrap();
        let machine = builder(2).root(root.path()).check(true).seed(seed).build().unwrap();
        ["#r/x", "#u/x"].iter().for_each(|path| machine.resize(path, 64).unwrap());
        match machine.run(&program) {
            Ok(_) => Vec::new(),
            Err(error) if error.kind() == ErrorKind::Findings => {
                error.report().unwrap().findings.iter().map(|f| f.to_string()).collect()
            }
            Err(error) => panic!("{error}"),
        }
    };
    let first = with_seed(0);
    (1..6).for_each(|seed| assert_eq!(with_seed(seed).len(), first.len(), "seed {seed}"));
    first
}

fn write(spe: &Spe<'_>, path: &str, offset: u64) -> Result<()> {
    spe.open(path, Mode::Write)?.write_all_at(&spe.alloc::<u8>(16)?, offset)
}

#[test]
fn races_are_found_on_either_path_and_across_devices() {
    for (paths, offset, bytes) in [
        (["#r/x"; 2], 0, "bytes 0..16"),
        (["#r/x"; 2], 15, "bytes 15..16"),
        (["#u/x", "#U/x"], 0, "bytes 0..16"),
    ] {
        let found = races(|spe| write(spe, paths[spe.id()], spe.id() as u64 * offset));
        assert_eq!(found.len(), 1);
        assert!(
            ["race:", "SPE 0, coroutine 0", "SPE 1, coroutine 0", bytes, "/x"]
                .iter()
                .all(|word| found[0].contains(word)),
            "{found:?}"
        );
    }
}

#[test]
fn a_truncation_races_but_appends_do_not() {
    let found =
        races(
            |spe| {
                if spe.id() == 0 { write(spe, "#r/x", 0) } else { spe.create("#r/x", Mode::Write).map(drop) }
            },
        );
    assert!(found.len() == 1 && found[0].contains("SPE 1, coroutine 0 truncates"), "{found:?}");
    assert_eq!(races(|spe| spe.open("#r/x", Mode::Append)?.write_values(&[1u8])).len(), 0);
}

#[test]
fn a_pipe_orders_just_what_came_before_the_data_that_was_read() {
    // The writer sends, writes the file, sends again, writes other bytes and closes. The reader is late.
    let with = |reads: usize, offset: u64| {
        races(|spe| {
            if spe.id() == 0 {
                let mut pipe = spe.create("#p/go", Mode::Write)?;
                return [0, 16].into_iter().try_for_each(|offset| {
                    pipe.write_values(&[0u8]).and_then(|()| write(spe, "#r/x", offset))
                });
            }
            let pipe = spe.create("#p/go", Mode::Read)?;
            spe.cycles(10_000_000);
            (0..reads).try_for_each(|_| pipe.read_at(&mut [0u8], 0).map(drop))?;
            write(spe, "#r/x", offset)
        })
        .len()
    };
    assert_eq!([with(1, 0), with(2, 0), with(2, 16), with(3, 16)], [1, 0, 1, 0]);
}

#[test]
fn polling_a_file_lets_time_advance_and_is_a_race() {
    let found = races(|spe| {
        let (file, mut flag) = (spe.open("#r/x", Mode::ReadWrite)?, spe.alloc::<u8>(16)?);
        if spe.id() == 0 {
            spe.cycles(100_000);
            flag.fill(1);
            return file.write_all_at(&flag, 0);
        }
        while flag[0] == 0 {
            file.read_exact_at(&mut flag, 0)?;
        }
        Ok(())
    });
    assert_eq!(found.len(), 1);
}
