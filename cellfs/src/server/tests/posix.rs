//! Seeded random calls on each file device, against the same calls on a real directory.

use super::*;
use std::fs::{self, OpenOptions, Permissions};
use std::os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

const SEEDS: u64 = 24;
const STEPS: usize = 150;
const NAMES: [&str; 3] = ["a", "b", "c"];
/// New files get only the owner's bits, which no sensible umask takes away.
const NEW_MODES: [u32; 6] = [0o700, 0o700, 0o700, 0o600, 0o500, 0o300];
const MODES: [u32; 10] = [0o755, 0o777, 0o700, 0o750, 0o644, 0o555, 0o444, 0o311, 0o200, 0o077];
/// How many files are open at once.
const SLOTS: usize = 3;

#[derive(Debug)]
enum Call {
    Create { path: String, permissions: u32, slot: usize },
    MakeDirectory { path: String, permissions: u32 },
    Open { path: String, mode: u8, slot: usize },
    Rename { path: String, name: &'static str },
    Remove { path: String },
    Chmod { path: String, permissions: u32 },
    Truncate { path: String, length: u64 },
    Describe { path: String },
    Write { slot: usize, offset: u64, byte: u8, count: usize },
    ChmodOpen { slot: usize, permissions: u32 },
    TruncateOpen { slot: usize, length: u64 },
    Read { slot: usize },
}

impl Call {
    fn random(random: &mut fastrand::Rng) -> Self {
        let depth = random.choice([1, 1, 1, 2, 2, 3]).unwrap();
        let path = (0..depth).map(|_| random.choice(NAMES).unwrap()).collect::<Vec<_>>().join("/");
        let (new, permissions) = (random.choice(NEW_MODES).unwrap(), random.choice(MODES).unwrap());
        let (slot, length) = (random.usize(..SLOTS), random.u64(1..9000));
        match random.u8(..18) {
            0..2 => Self::Create { path, permissions: new, slot },
            2..4 => Self::MakeDirectory { path, permissions: new },
            4..6 => {
                Self::Open { path, mode: random.choice([READ, WRITE, BOTH, BOTH | TRUNCATE]).unwrap(), slot }
            }
            6..8 => Self::Rename { path, name: random.choice(NAMES).unwrap() },
            8 => Self::Remove { path },
            9..11 => Self::Chmod { path, permissions },
            11 => Self::Truncate { path, length },
            12 => Self::Describe { path },
            13..15 => {
                Self::Write { slot, offset: length, byte: random.u8(1..), count: random.usize(1..5000) }
            }
            15 => Self::ChmodOpen { slot, permissions },
            16 => Self::TruncateOpen { slot, length },
            _ => Self::Read { slot },
        }
    }
}

/// Both sides answer a call with the bytes that it showed, or with the text of its error.
trait Side {
    fn call(&mut self, call: &Call) -> Outcome<Vec<u8>>;
}

/// What a file shows: its mode, and its length or its entries.
fn description(mode: u32, length: u64, names: &[String]) -> Vec<u8> {
    format!("{:o} {length} {names:?}", mode & 0o777).into()
}

struct Directory {
    root: PathBuf,
    replaces: bool,
    open: [Option<(fs::File, u8)>; SLOTS],
}

impl Directory {
    /// 9P's one rule of its own: a new file allows no more than its directory does.
    fn inherit(&self, path: &str, permissions: u32, inherited: u32) -> u32 {
        let parent = self.root.join(path).parent().unwrap().metadata();
        permissions & (!inherited | parent.map_or(0, |parent| parent.mode()))
    }

    fn file(&self, slot: usize) -> io::Result<&fs::File> {
        self.open[slot].as_ref().map(|(file, _)| file).ok_or(io::Error::from_raw_os_error(libc::EBADF))
    }

    fn try_call(&mut self, call: &Call) -> io::Result<Vec<u8>> {
        let root = self.root.clone();
        match *call {
            Call::Create { ref path, permissions, slot } => {
                let mut options = OpenOptions::new();
                options.read(true).write(true).create_new(true).mode(self.inherit(path, permissions, 0o666));
                self.open[slot] = Some((options.open(root.join(path))?, BOTH));
            }
            Call::MakeDirectory { ref path, permissions } => {
                fs::DirBuilder::new().mode(self.inherit(path, permissions, 0o777)).create(root.join(path))?;
            }
            Call::Open { ref path, mode, slot } => {
                let mut options = OpenOptions::new();
                options.read(mode != WRITE).write(mode != READ).truncate(mode & TRUNCATE != 0);
                let file = options.open(root.join(path))?;
                self.open[slot] = file.metadata()?.is_file().then_some((file, mode));
            }
            Call::Rename { ref path, name } => {
                let (from, to) = (root.join(path), root.join(path).with_file_name(name));
                if from.exists() && to.exists() && from != to && !self.replaces {
                    return Err(io::Error::from_raw_os_error(libc::EEXIST));
                }
                fs::rename(from, to)?;
            }
            Call::Remove { ref path } if root.join(path).is_dir() => fs::remove_dir(root.join(path))?,
            Call::Remove { ref path } => fs::remove_file(root.join(path))?,
            Call::Chmod { ref path, permissions } => set_mode(&root.join(path), permissions)?,
            Call::Truncate { ref path, length } => {
                // In 9P the length that a file has already is no change, and so needs no right.
                if !root.join(path).metadata().is_ok_and(|file| file.is_file() && file.len() == length) {
                    OpenOptions::new().write(true).open(root.join(path))?.set_len(length)?;
                }
            }
            Call::Describe { ref path } => {
                let (file, mut names) = (root.join(path).metadata()?, Vec::new());
                if file.is_file() {
                    return Ok(description(file.mode(), file.len(), &names));
                }
                for entry in fs::read_dir(root.join(path))? {
                    let entry = entry?;
                    names.push(entry.metadata().map(|_| entry.file_name().into_string().unwrap())?);
                }
                names.sort();
                return Ok(description(file.mode(), 0, &names));
            }
            Call::Write { slot, offset, byte, count } => {
                self.file(slot)?.write_all_at(&vec![byte; count], offset)?
            }
            Call::ChmodOpen { slot, permissions } => {
                self.file(slot)?.set_permissions(Permissions::from_mode(permissions))?;
            }
            Call::TruncateOpen { slot, length } => self.file(slot)?.set_len(length)?,
            Call::Read { slot } => {
                let mut data = vec![0; 20_000];
                let count = self.file(slot)?.read_at(&mut data, 0)?;
                return Ok(data[..count].into());
            }
        }
        Ok(Vec::new())
    }
}

impl Side for Directory {
    fn call(&mut self, call: &Call) -> Outcome<Vec<u8>> {
        self.try_call(call).map_err(|error| error.to_string().split(" (os error").next().unwrap().into())
    }
}

struct Served<'a> {
    client: Client<'a>,
    device: &'static str,
    /// Fids. One that was never made stands for no file.
    open: [u32; SLOTS],
}

const NO_FILE: u32 = 1 << 30;

impl Served<'_> {
    fn keep(&mut self, slot: usize, fid: u32) {
        let is_file = self.client.stat(fid).mode & DMDIR == 0;
        let old = std::mem::replace(&mut self.open[slot], if is_file { fid } else { NO_FILE });
        let _ = self.client.call(Tdata::clunk(old));
    }
}

impl Side for Served<'_> {
    fn call(&mut self, call: &Call) -> Outcome<Vec<u8>> {
        let (client, device) = (&self.client, self.device);
        let full = |path: &str| format!("{device}/{path}");
        let chmod = |fid: u32, permissions: u32| {
            let mode = if fid == NO_FILE { 0 } else { client.stat(fid).mode & DMDIR | permissions };
            client.wstat(fid, RawStat { mode, ..untouched() }).map(drop)
        };
        let truncate = |fid: u32, length: u64| client.wstat(fid, RawStat { length, ..untouched() }).map(drop);
        match *call {
            Call::Create { ref path, permissions, slot } => {
                self.keep(slot, client.create(&full(path), permissions, BOTH)?);
            }
            Call::MakeDirectory { ref path, permissions } => {
                client.clunk(client.create(&full(path), DMDIR | permissions, READ)?);
            }
            Call::Open { ref path, mode, slot } => self.keep(slot, client.open(&full(path), mode)?),
            Call::Rename { ref path, name } => drop(client.rename(&full(path), name)?),
            Call::Remove { ref path } => drop(client.remove(&full(path))?),
            Call::Chmod { ref path, permissions } => chmod(client.walk(&full(path))?, permissions)?,
            Call::Truncate { ref path, length } => truncate(client.walk(&full(path))?, length)?,
            Call::Describe { ref path } => {
                let file = client.stat(client.walk(&full(path))?);
                let listed = if file.mode & DMDIR == 0 { Vec::new() } else { client.get(&full(path))? };
                let names: Vec<_> = entries(listed).into_iter().map(|entry| entry.name).collect();
                return Ok(description(file.mode, file.length, &names));
            }
            Call::Write { slot, offset, byte, count } => {
                client.write(self.open[slot], offset, &vec![byte; count])?;
            }
            Call::ChmodOpen { slot, permissions } => chmod(self.open[slot], permissions)?,
            Call::TruncateOpen { slot, length } => truncate(self.open[slot], length)?,
            Call::Read { slot } => return client.read(self.open[slot], 0, 20_000),
        }
        Ok(Vec::new())
    }
}

fn set_mode(path: &Path, mode: u32) -> io::Result<()> {
    fs::set_permissions(path, Permissions::from_mode(mode))
}

/// The calls that show all that lies beneath `path`, whatever its modes.
fn survey(path: &str, depth: usize, calls: &mut Vec<Call>) {
    for name in NAMES {
        let path = || format!("{path}{name}");
        calls.extend([
            Call::Describe { path: path() },
            Call::Chmod { path: path(), permissions: 0o700 },
            Call::Open { path: path(), mode: READ, slot: 0 },
            Call::Read { slot: 0 },
        ]);
        if depth > 1 {
            survey(&(path() + "/"), depth - 1, calls);
        }
    }
}

/// Returns how many calls succeeded, and how many were denied.
fn compare(device: &'static str, seed: u64) -> [usize; 2] {
    let replaces = seed.is_multiple_of(2);
    let rig = Rig::serving_mounts(replaces);
    let root = rig.outside.path().join("real");
    fs::create_dir(&root).unwrap();
    let private = device == "R";
    if private {
        for folder in [root.clone(), rig.host("")] {
            NAMES.iter().for_each(|name| fs::write(folder.join(name), name.repeat(6000)).unwrap());
        }
    }
    let mut real = Directory { root, replaces, open: Default::default() };
    let mut served = Served { client: rig.attach(true), device, open: [NO_FILE; SLOTS] };

    let mut random = fastrand::Rng::with_seed(seed);
    let mut calls: Vec<Call> = (0..STEPS).map(|_| Call::random(&mut random)).collect();
    survey("", 3, &mut calls);
    let mut counts = [0; 2];
    for (step, call) in calls.iter().enumerate() {
        match *call {
            // 9P has no `ftruncate`: on a fid that cannot write, it truncates by name.
            Call::TruncateOpen { slot, .. } if matches!(real.open[slot], Some((_, READ))) => continue,
            Call::Rename { ref path, name } if private && path == name => continue,
            Call::Create { .. } | Call::MakeDirectory { .. } | Call::Rename { .. } | Call::Remove { .. }
                if private =>
            {
                assert!(served.call(call).is_err(), "seed {seed}, step {step}: {call:?}");
                continue;
            }
            _ => {}
        }
        let expected = real.call(call);
        assert_eq!(served.call(call), expected, "#{device}, seed {seed}, step {step}: {call:?}");
        counts[0] += usize::from(step < STEPS && expected.is_ok());
        counts[1] += usize::from(expected.is_err_and(|error| error == "Permission denied"));
    }
    if private {
        NAMES
            .iter()
            .for_each(|name| assert_eq!(fs::read(rig.host(name)).unwrap(), name.repeat(6000).as_bytes()));
    }
    counts
}

#[test]
fn every_file_device_behaves_as_a_real_directory_does() {
    let _user = Unprivileged::begin();
    for device in ["r", "u", "U", "R"] {
        let counts: Vec<_> = (0..SEEDS).map(|seed| compare(device, seed)).collect();
        let [succeeded, denied] = [0, 1].map(|kind| counts.iter().map(|count| count[kind]).sum::<usize>());
        assert!(succeeded > 500 && denied > 50, "#{device} was hardly tested: {succeeded}, {denied}");
    }
}
