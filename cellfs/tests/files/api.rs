use crate::{assert_says, builder, every_builder, every_machine};
use cellfs::{ErrorKind, Local, Mode, Priority, SpawnOptions};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};

#[test]
fn the_report_counts_each_path() {
    for machine in every_machine(1) {
        machine.resize("#r/x", 65_536).unwrap();
        let report = machine.run(|spe| {
            let (file, mut buffer) = (spe.open("#r/x", Mode::ReadWrite)?, spe.alloc::<u8>(40_000)?);
            file.read_exact_at(&mut buffer, 0)?;
            file.read_exact_at(&mut buffer[1..17], 0)?;
            file.write_all_at(&buffer[..16], 8)?;
            file.write_all_at(&buffer[..2500], 0)
        });
        let report = report.unwrap();
        let spe = &report.spes[0];
        assert_eq!((spe.direct.transfers, spe.direct.bytes), (3, 40_000));
        assert_eq!((spe.via_ppe.transfers, spe.via_ppe.bytes, spe.misaligned), (3, 2532, 3));
        assert_eq!(spe.requests, 2 + 1 + 1 + 3 + 1, "walk and open, the transfers, clunk");
        assert!(report.advice[0].contains("3 misaligned transfers") && report.advice[0].contains("#r/x"));
    }
}

#[test]
fn a_transfer_lets_even_a_less_urgent_coroutine_run() {
    let priorities = [Priority::default(), Priority::LOWEST].into_iter();
    for (machine, priority) in priorities.flat_map(|priority| every_machine(1).map(move |m| (m, priority))) {
        let run = machine.run(|spe| {
            let (file, ran) = (spe.create("#r/x", Mode::Write)?, Local::new(spe, false));
            let theirs = ran.clone();
            spe.spawn_with(SpawnOptions::new().priority(priority), move |spe| {
                theirs.with(spe, |ran| *ran = true)
            })?;
            file.write_all_at(&spe.alloc::<u8>(16)?, 0)?;
            ran.with(spe, |ran| assert!(*ran))
        });
        run.unwrap();
    }
}

#[test]
fn files_are_std_readers_writers_and_seekers() {
    let run = builder(1).build().unwrap().run(|spe| {
        spe.create_dir("#r/dir")?;
        let mut file = spe.create("#r/dir/./../dir//text", Mode::ReadWrite)?;
        write!(file, "hello, {}", spe.id())?;
        assert_eq!(file.seek(SeekFrom::End(-3))?, 5);
        assert_eq!(file.seek(SeekFrom::Current(-9)).unwrap_err().kind(), io::ErrorKind::InvalidInput);
        spe.open("#r/dir/text", Mode::Append)?.write_all(b"!")?;
        let mut text = String::new();
        file.read_to_string(&mut text)?;
        assert_eq!(text, ", 0!");
        assert_says(spe.remove("#r/dir"), &["remove #r/dir: Directory not empty"]);
        spe.remove("#r/dir/text").and_then(|()| spe.remove("#r/dir"))
    });
    run.unwrap();
}

#[test]
fn bad_paths_and_offsets_are_explained() {
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().join("root");
    std::fs::create_dir(&root).unwrap();
    std::fs::write(folder.path().join("secret"), "x").unwrap();
    std::os::unix::fs::symlink("..", root.join("up")).unwrap();
    let machine = builder(1).root(&root).memory_limit(1 << 20).build().unwrap();
    let run = machine.run(|spe| {
        let open = |path: &str| spe.open(path, Mode::Read);
        assert_eq!(open("#r/missing").unwrap_err().kind(), ErrorKind::Io(io::ErrorKind::NotFound));
        assert_says(open("#U/missing"), &["open #U/missing: No such file", "--root"]);
        assert_says(open("#u/../secret"), &["outside the root"]);
        assert_says(open("#R/up/secret"), &["outside the root"]);
        assert_says(open("data.bin"), &["starts with a device"]);
        assert_says(open(&format!("#r/{}", "n".repeat(2000))), &["too long", "--max-message"]);
        let buffer = spe.alloc::<u8>(16)?;
        for path in ["#r/new", "#u/new", "#U/new"] {
            let file = spe.create(path, Mode::Write)?;
            for offset in [1 << 50, (1 << 50) + 1, u64::MAX - 15] {
                assert_says(file.write_all_at(&buffer, offset), &["write", path, "--memory-limit"]);
            }
            assert_says(file.resize(u64::MAX), &["resize", "--memory-limit"]);
            assert_says(file.read_at(&mut [0u8; 16], 0), &["only for writing"]);
            assert_says(open(path)?.write_all_at(&buffer, 0), &["only for reading"]);
            assert_says(open(path)?.read_exact_at(&mut [0u8; 4], u64::MAX), &["ended after 0 of 4 bytes"]);
        }
        Ok(())
    });
    run.unwrap();
    machine.write("#r/kept", b"old").unwrap();
    assert_says(machine.write("#r/kept", &vec![0u8; 2 << 20]), &["--memory-limit"]);
    assert_eq!(machine.read::<u8>("#r/kept").unwrap(), b"old");
    assert_says(machine.read::<u16>("#r/kept"), &["3 bytes are not a whole number"]);
    assert_says(machine.read::<u8>("#p/pipe"), &["only regular files"]);
}

#[test]
fn a_path_deeper_than_one_walk_works() {
    let machine = builder(1).max_message(512).build().unwrap();
    let mut path = String::from("#r");
    for _ in 0..30 {
        path += &format!("/{}", "d".repeat(32));
        machine.create_dir(&path).unwrap();
    }
    machine.write(&format!("{path}/file"), &[7u8]).unwrap();
    assert_eq!(machine.read::<u8>(&format!("{path}/file")).unwrap(), [7]);
}

#[test]
fn an_spe_has_fourteen_slots_and_failures_leak_none() {
    for machine in every_machine(1) {
        let run = machine.run(|spe| {
            for _ in 0..20 {
                assert!(
                    spe.open("#r/no/such", Mode::Read).is_err() && spe.create("#l/new", Mode::Write).is_err()
                );
                assert!(spe.remove("#l/stdout").is_err());
                drop(spe.create("#r/x", Mode::Write)?.share());
            }
            let files: Vec<_> = (0..14).map(|_| spe.open("#r/x", Mode::Read).unwrap()).collect();
            assert_says(spe.open("#r/x", Mode::Read), &["too many open files", "--max-files"]);
            files.into_iter().try_for_each(cellfs::File::close)
        });
        run.unwrap();
    }
}

#[test]
fn a_failed_run_keeps_what_was_written_and_the_machine_runs_again() {
    for machine in every_machine(1) {
        let failed = machine.run(|spe| {
            let mut buffered = BufWriter::new(spe.create("#r/kept", Mode::Write)?);
            buffered.write_all(b"flushed by a destructor")?;
            spe.spawn(|spe| spe.open("#r/missing", Mode::Read).map(drop))?.join(spe)
        });
        assert_says(failed, &["SPE 0, coroutine 1: open #r/missing: No such file"]);
        assert_eq!(machine.read::<u8>("#r/kept").unwrap(), b"flushed by a destructor");
        machine.run(|spe| spe.remove("#r/kept")).unwrap();
    }
}

#[test]
fn long_log_lines_never_interleave() {
    for builder in every_builder(4) {
        let log = tempfile::NamedTempFile::new().unwrap();
        let machine = builder.stdout(log.reopen().unwrap()).build().unwrap();
        machine.run(|spe| (0..10).try_for_each(|_| spe.log(spe.id().to_string().repeat(5000)))).unwrap();
        let text = std::fs::read_to_string(log.path()).unwrap();
        assert_eq!(text.lines().filter(|line| *line == line[..1].repeat(5000)).count(), 40);
    }
}

#[test]
fn machines_run_side_by_side_and_share_nothing() {
    std::thread::scope(|scope| {
        for (number, builder) in (0..).zip(every_builder(2)) {
            scope.spawn(move || {
                let machine = builder.arg(number).build().unwrap();
                machine.resize("#r/x", 0).unwrap();
                machine.run(|spe| spe.open("#r/x", Mode::Append)?.write_values(&[spe.arg()])).unwrap();
                assert_eq!(machine.read::<u64>("#r/x").unwrap(), [number; 2]);
            });
        }
    });
}
