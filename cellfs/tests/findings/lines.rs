//! Each party's line, through helpers and `std::io`.

use crate::{builder, checked, comment_at, comments, only_finding, report_of};
use cellfs::{Backend, Driver, File, FindingKind, Mode, Result, Spe};
use std::io::{BufRead, BufReader, BufWriter, Read, Write};

fn add_one(file: &File<'_>) -> Result<()> {
    let mut value = [0u128];
    file.read_exact_at(&mut value, 0)?; // load
    file.write_all_at(&[value[0] + 1], 0) // store
}

#[test]
fn two_coroutines_lose_an_update_unless_they_take_turns() {
    let run = |take_turns: bool| {
        let machine = checked(1);
        machine.resize("#r/counter", 16).unwrap();
        let add = |spe: &Spe<'_>| add_one(&spe.open("#r/counter", Mode::ReadWrite)?);
        let report = report_of(machine.run(|spe| {
            let first = spe.spawn(add)?;
            if take_turns {
                first.join(spe)?;
            }
            spe.spawn(add).map(drop)
        }));
        (report, machine.read::<u128>("#r/counter").unwrap()[0])
    };
    let ((racy, lost), (clean, counted)) = (run(false), run(true));
    assert_eq!((lost, counted, clean.findings.len()), (1, 2, 0));
    assert!(racy.findings.iter().all(|finding| finding.kind == FindingKind::Race));
    assert!(racy.findings.iter().any(|finding| comments(finding).contains(&"store")), "{racy}");
    assert!(clean.verdict().unwrap().contains("no race") && clean.not_checked.is_empty());
}

#[test]
fn a_race_has_its_lines_through_std_io() {
    let machine = checked(2);
    machine.resize("#r/x", 4).unwrap();
    let direct = machine.run(|spe| {
        let mut file = spe.open("#r/x", Mode::ReadWrite)?;
        match spe.id() {
            0 => write!(file, "{}", 1234)?,     // write!
            _ => file.read_exact(&mut [0; 4])?, // read_exact
        }
        Ok(())
    });
    let wrapped = machine.run(|spe| {
        let mut file = spe.open("#r/x", Mode::ReadWrite)?;
        if spe.id() == 0 {
            let mut writer = BufWriter::new(file);
            writer.write_all(b"1234")?;
            writer.flush()?; // flush
        } else {
            let reader: &mut dyn Read = &mut file;
            reader.read_exact(&mut [0; 4])?; // dyn
        }
        Ok(())
    });
    let sorted = |run| {
        let mut lines = comments(&only_finding(run));
        lines.sort();
        lines
    };
    assert_eq!(sorted(direct), ["read_exact", "write!"]);
    // Behind `std`, only debugging information has the line.
    assert!(sorted(wrapped) == ["dyn", "flush"] || !cfg!(debug_assertions));
}

#[test]
fn one_mistake_on_many_spes_is_shown_once() {
    let machine = checked(8);
    machine.resize("#r/x", 16).unwrap();
    let error = machine.run(|spe| spe.open("#r/x", Mode::Write)?.write_all_at(&[0u128], 0)).unwrap_err();
    let text = error.to_string();
    assert_eq!((error.report().unwrap().findings.len(), text.matches("race: ").count()), (28, 1));
    assert!(text.ends_with("and 27 more from the same lines"), "{text}");
}

fn fail(spe: &Spe<'_>, way: usize) -> Result<()> {
    let mut file = spe.create("#r/x", Mode::Read)?;
    let mut buffer = spe.mfc().alloc::<u8>(32)?;
    match way {
        0 => drop(spe.open("#r/missing", Mode::Read)?),           // 0
        1 => file.read_exact_at(&mut [0u8; 4], 0)?,               // 1
        2 => file.write_all(b"x")?,                               // 2
        3 => drop(spe.alloc::<u8>(1 << 20)?),                     // 3
        4 => Err("the program's own")?,                           // 4
        5 => spe.mfc().get(&buffer, ..3, &file.region()?, 0, 0)?, // 5
        6 => drop(std::fs::read("/no/such/file")?),               // 6
        7 => spe.mfc().get(&buffer, .., &file.region()?, 0, 0)?,  // 7
        8 => {
            spe.mfc().put(&buffer, .., &file.region()?, 0, 0)?;
            buffer.data()?; // 8
        }
        9 => {
            let held = spe.remove("#r/missing"); // 9
            spe.yield_now();
            held?;
        }
        10 => drop(spe.create("#p/empty", Mode::Read)?.read(&mut [0])?), // 10
        11 => drop(spe.mailboxes().read()?),                             // 11
        _ => drop(BufReader::new(spe.create("#p/empty", Mode::Read)?).lines().next()), // 12
    }
    Ok(())
}

#[test]
fn every_error_and_deadlock_has_its_line() {
    for (&backend, driver) in Backend::available().iter().zip([Driver::Timed, Driver::Threads, Driver::Timed])
    {
        for way in 0..13 {
            let machine = builder(1).backend(backend).driver(driver).build().unwrap();
            let error = machine.run(|spe| fail(spe, way)).unwrap_err();
            let location = error.report().unwrap().stopped[0].location.clone().unwrap();
            assert_eq!(comment_at(&location), way.to_string(), "{error}");
            assert!(error.to_string().contains(&format!("--> {location}")), "{error}");
        }
    }
}

#[cfg(debug_assertions)]
#[test]
fn a_deadlock_behind_a_buffered_reader_has_the_line_of_the_read() {
    let error = builder(1).build().unwrap().run(|spe| {
        let mut reader = BufReader::new(spe.create("#p/empty", Mode::Read)?);
        reader.read_line(&mut String::new())?; // read_line
        Ok(())
    });
    assert_eq!(comment_at(report_of(error).stopped[0].location.as_ref().unwrap()), "read_line");
}

#[test]
fn a_failure_keeps_the_race_that_is_still_in_flight() {
    let machine = checked(2);
    machine.resize("#r/x", 16_384).unwrap();
    let error = machine.run(|spe| {
        let file = spe.open("#r/x", Mode::Write)?;
        spe.mfc().put(&spe.mfc().alloc::<u8>(16_384)?, .., &file.region()?, 0, 0)?; // put
        spe.mailboxes().signal(1 - spe.id(), cellfs::Signal::One, 1)?;
        spe.mailboxes().read_signal(cellfs::Signal::One)?;
        Err("gave up".into())
    });
    let text = error.as_ref().unwrap_err().to_string();
    assert!(text.contains("gave up") && text.contains("Before that, the checker found 1 fault"), "{text}");
    assert_eq!(comments(&report_of(error).findings[0]), ["put", "put"]);
}
