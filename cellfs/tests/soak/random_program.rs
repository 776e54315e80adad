//! A random program that knows its own right answer, and sometimes a planted failure.

use cellfs::{ErrorKind, Machine, Mode, Priority, Result, SpawnOptions, Spe};
use fastrand::Rng;

const LONGEST: usize = 6000;

pub fn run(machine: &Machine, seed: u64) -> Result<()> {
    let mut random = Rng::with_seed(seed);
    let (workers, culprit) = (random.u64(1..=5), random.usize(..machine.spes()));
    let failure = [ErrorKind::Other, ErrorKind::Panic, ErrorKind::Deadlock].get(random.usize(..12)).copied();
    machine.write("#r/total", &[0u8; 128])?;

    let result = machine.run(|spe| {
        for worker in 0..workers {
            let seed = seed ^ (spe.id() as u64 * 8 + worker);
            let priority = Priority::new(Rng::with_seed(seed).u8(..2));
            spe.spawn_with(SpawnOptions::new().priority(priority), move |spe| work(spe, seed))?;
        }
        let mut next = spe.create(&format!("#p/{}", (spe.id() + 1) % spe.count()), Mode::Write)?;
        match failure.filter(|_| spe.id() == culprit) {
            Some(ErrorKind::Panic) => std::panic::resume_unwind(Box::new("planted")),
            Some(ErrorKind::Deadlock) => drop(spe.mailboxes().read()?),
            Some(_) => return Err("planted".into()),
            None => next.write_values(&[spe.id()])?,
        }
        let mut previous = [usize::MAX];
        spe.create(&format!("#p/{}", spe.id()), Mode::Read)?.read_exact_at(&mut previous, 0)?;
        assert_eq!((previous[0] + 1) % spe.count(), spe.id());
        Ok(())
    });
    match result {
        Err(error)
            if Some(error.kind()) == failure
                && (error.to_string().contains("planted") || error.kind() == ErrorKind::Deadlock) => {}
        Err(error) => return Err(error),
        Ok(_) => assert_eq!(
            (failure, machine.read::<u8>("#r/total")?[0]),
            (None, workers as u8 * machine.spes() as u8)
        ),
    }
    Ok(())
}

/// Uses a file of its own beside a byte vector, then counts itself in an atomic line.
fn work(spe: &Spe<'_>, seed: u64) -> Result<()> {
    let mut random = Rng::with_seed(seed);
    let path = format!("#{}/file{seed}", ["r", "u", "U"][random.usize(..3)]);
    let (file, mut buffer, mut model) =
        (spe.create(&path, Mode::ReadWrite)?, spe.alloc::<u8>(LONGEST)?, Vec::new());
    for _ in 0..random.usize(..30) {
        let unit = if random.bool() { 16 } else { 1 };
        let [offset, count] = [100_000, LONGEST].map(|limit| random.usize(1..limit / unit) * unit);
        match random.u8(..5) {
            0 | 1 => {
                random.fill(&mut buffer[..count]);
                file.write_all_at(&buffer[..count], offset as u64)?;
                model.resize(model.len().max(offset + count), 0);
                model[offset..][..count].copy_from_slice(&buffer[..count]);
            }
            2 | 3 => {
                let read = file.read_at(&mut buffer[..count], offset as u64)?;
                assert!(buffer[..read] == model[offset.min(model.len())..(offset + count).min(model.len())]);
            }
            _ => {
                spe.cycles(count as u64);
                spe.yield_now();
            }
        }
    }
    file.close()?;
    spe.remove(&path)?;

    let total = spe.open("#r/total", Mode::ReadWrite)?.region()?;
    loop {
        let mut line = spe.mfc().reserve_line(&total, 0)?;
        line[0] += 1;
        if spe.mfc().store_line(&total, 0, &line)? {
            return Ok(());
        }
    }
}
