use crate::{assert_says, builder, every_machine};
use cellfs::{ErrorKind, Mode};
use std::io::{Read, Write};

#[test]
fn a_read_returns_data_from_at_most_one_write() {
    for machine in every_machine(2) {
        let run = machine.run(|spe| {
            if spe.id() == 0 {
                let pipe = spe.create("#p/words", Mode::Write)?;
                return ["one", "", "three"]
                    .iter()
                    .try_for_each(|word| pipe.write_all_at(word.as_bytes(), 0));
            }
            let (mut pipe, mut buffer) = (spe.create("#p/words", Mode::Read)?, [0; 4]);
            for expected in ["one", "", "thre", "e", ""] {
                let count = pipe.read(&mut buffer)?;
                assert_eq!(&buffer[..count], expected.as_bytes());
            }
            Ok(())
        });
        run.unwrap();
    }
}

#[test]
fn the_ppe_streams_more_than_a_pipe_holds_and_can_do_so_again() {
    let values: Vec<u32> = (0..30_000).collect();
    for machine in every_machine(1) {
        for _ in 0..2 {
            let feed = |ppe: &cellfs::Ppe<'_>| ppe.create("#p/in", Mode::Write)?.write_values(&values);
            let run = machine.run_with_ppe(feed, |spe| {
                let mut buffer = spe.alloc::<u32>(30_001)?;
                let count = spe.create("#p/in", Mode::Read)?.read_values(&mut buffer)?;
                assert!(buffer[..count] == values);
                Ok(())
            });
            run.unwrap();
        }
    }
}

#[test]
fn a_deadlock_across_spes_names_the_pipes() {
    for machine in every_machine(2) {
        let result = machine.run(|spe| match spe.id() {
            0 => Ok(spe.create("#p/full", Mode::Write)?.write_all(&[0; 40_000])?),
            _ => spe.create("#p/empty", Mode::Read)?.read_exact_at(&mut [0u8; 1], 0),
        });
        assert_eq!(result.as_ref().unwrap_err().kind(), ErrorKind::Deadlock);
        assert_says(
            result,
            &["SPE 0, coroutine 0 waits to write #p/full", "SPE 1, coroutine 0 waits to read #p/empty"],
        );
    }
}

#[test]
fn the_first_failure_is_reported_not_the_end_of_file_that_it_causes() {
    for machine in every_machine(2) {
        let result = machine.run(|spe| match spe.id() {
            0 => spe.create("#p/x", Mode::Write).and_then(|_pipe| Err("the cause".into())),
            _ => spe.create("#p/x", Mode::Read)?.read_exact_at(&mut [0u8; 1], 0),
        });
        assert_says(result, &["SPE 0, coroutine 0: the cause"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_blocked_machine_sleeps() {
    use std::sync::Mutex;
    // Nanoseconds on a core, and how often the thread was put on one.
    let usage =
        |thread: &std::path::PathBuf| std::fs::read_to_string(thread.join("schedstat")).unwrap_or_default();
    let state = |thread: &std::path::PathBuf| std::fs::read_to_string(thread.join("status")).unwrap();
    let threads = Mutex::new(Vec::new());
    let watch = |ppe: &cellfs::Ppe<'_>| {
        let _pipe = ppe.create("#p/late", Mode::Write)?;
        for _ in 0..600 {
            let before: Vec<String> = threads.lock().unwrap().iter().map(usage).collect();
            std::thread::sleep(std::time::Duration::from_millis(100));
            let threads = threads.lock().unwrap();
            let asleep = threads.iter().all(|thread| state(thread).contains("S (sleeping)"));
            if threads.len() == 4 && asleep && threads.iter().map(usage).eq(before) {
                return Ok(());
            }
        }
        Err("the SPEs never went quiet".into())
    };
    let run = builder(4).build().unwrap().run_with_ppe(watch, |spe| {
        threads.lock().unwrap().push(std::fs::canonicalize("/proc/thread-self")?);
        spe.create("#p/late", Mode::Read)?.read_at(&mut [0u8; 1], 0).map(drop)
    });
    run.unwrap();
}
