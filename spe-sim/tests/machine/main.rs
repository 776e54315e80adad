//! The machine's rules, on every backend and driver.

mod checker;
mod coroutines;
mod mailboxes;
mod mfc;
mod model;
mod oracle;
mod runtime;
mod windows;

use spe_sim::{Backend, Config, Driver, MemoryLimit, Region, Report, Result, Simulator, Spe};
use std::time::Duration;

fn config(spes: usize) -> Config {
    let mut config = Config::default();
    config.spes = spes;
    config.timeout = Some(Duration::from_secs(120));
    config
}

fn timed(spes: usize, seed: u64) -> Config {
    let mut config = config(spes);
    (config.driver, config.seed) = (Driver::Timed, seed);
    config
}

/// Every backend under every driver.
fn every_config(spes: usize) -> impl Iterator<Item = Config> {
    let drivers = [Driver::Threads, Driver::Timed]
        .into_iter()
        .chain(cfg!(feature = "cross").then_some(Driver::Hardware));
    drivers.flat_map(move |driver| {
        Backend::available().iter().map(move |&backend| {
            let mut config = config(spes);
            (config.driver, config.backend) = (driver, backend);
            config
        })
    })
}

fn run(config: Config, program: impl Fn(&Spe<'_>) -> Result<()> + Sync) -> Result<Report> {
    Simulator::new(config)?.run(program)
}

fn region(bytes: &[u8]) -> Region {
    let region = Region::in_memory("memory", &MemoryLimit::new(1 << 24));
    region.storage().write_at(bytes, 0).unwrap();
    region
}

fn contents(region: &Region) -> Vec<u8> {
    let mut bytes = vec![0; region.storage().size().unwrap() as usize];
    region.storage().read_at(&mut bytes, 0).unwrap();
    bytes
}

#[track_caller]
fn assert_says<T>(result: Result<T>, words: &[&str]) {
    let message = result.err().expect("it should have failed").to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message:?} lacks one of {words:?}");
}
