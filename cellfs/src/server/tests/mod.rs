//! The server, driven with no client but this harness.

mod attributes;
mod devices;
mod limits;
mod mounts;
mod pipes;
#[cfg(target_os = "linux")]
mod posix;
mod properties;
mod protocol;
#[cfg(target_os = "linux")]
mod unprivileged;

use super::{Config, ConnectionId, Peer, Server};
use crate::protocol::bits::{DMAPPEND, DMDIR, DMEXCL};
use crate::protocol::{stat, wire};
use ninep::sansio::protocol::{NineP, RawStat, Rdata, SharedBuf, Tdata, Tmessage};
use parking_lot::Mutex;
use spe_sim::service::Message;
use spe_sim::{MemoryLimit, Region};
use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
#[cfg(target_os = "linux")]
use unprivileged::Unprivileged;

const MEMORY: u64 = 1 << 20;
const MSIZE: u32 = 128 * 1024;
const READ: u8 = 0;
const WRITE: u8 = 1;
const BOTH: u8 = 2;
const TRUNCATE: u8 = 0x10;

#[derive(Clone, Default)]
struct Captured(Arc<Mutex<Vec<u8>>>);

impl Write for Captured {
    fn write(&mut self, data: &[u8]) -> io::Result<usize> {
        self.0.lock().write(data)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A server whose root is the folder `root` of a temporary one.
struct Rig {
    server: Mutex<Server>,
    outside: tempfile::TempDir,
    stdout: Captured,
    stderr: Captured,
}

impl Rig {
    fn new() -> Self {
        Self::serving_mounts(false)
    }

    fn serving_mounts(for_mount: bool) -> Self {
        let outside = tempfile::tempdir().unwrap();
        let root = outside.path().join("root");
        std::fs::create_dir(&root).unwrap();
        let (stdout, stderr) = (Captured::default(), Captured::default());
        let config = Config {
            root: Some(root),
            memory: MemoryLimit::new(MEMORY),
            for_mount,
            stdout: Box::new(stdout.clone()),
            stderr: Box::new(stderr.clone()),
        };
        Self { server: Mutex::new(Server::new(config).unwrap()), outside, stdout, stderr }
    }

    fn host(&self, path: &str) -> PathBuf {
        self.outside.path().join("root").join(path)
    }

    fn connect(&self, remote: bool, host_devices: bool) -> Client<'_> {
        let replies = Arc::new(Mutex::new(VecDeque::new()));
        let (sink, debug) = (replies.clone(), Arc::new(AtomicBool::new(false)));
        let peer =
            Peer { label: "test".into(), max_message: MSIZE, host_devices, remote, debug: debug.clone() };
        let id = self.server.lock().connect(peer, Box::new(move |reply| sink.lock().push_back(reply)));
        Client { rig: self, id, replies, debug, last_fid: Cell::new(0), region: Cell::new(None) }
    }

    /// A client with fid 0 on the root.
    fn attach(&self, remote: bool) -> Client<'_> {
        let client = self.connect(remote, true);
        client.call(Tdata::version(MSIZE, "9P2000")).unwrap();
        client.call(Tdata::attach(0, u32::MAX, "", "")).unwrap();
        client
    }

    fn client(&self) -> Client<'_> {
        self.attach(false)
    }
}

struct Client<'a> {
    rig: &'a Rig,
    id: ConnectionId,
    replies: Arc<Mutex<VecDeque<Message>>>,
    debug: Arc<AtomicBool>,
    last_fid: Cell<u32>,
    /// What came with the last reply.
    region: Cell<Option<Region>>,
}

type Outcome<T> = Result<T, String>;

fn names(path: &str) -> Vec<String> {
    path.split_terminator('/').map(String::from).collect()
}

/// A Twstat's fields that change nothing.
fn untouched() -> RawStat {
    let bytes = [&[47, 0][..], &[0xff; 39], &[0; 8]].concat();
    ninep::sync::SyncNineP::read_from(MSIZE, &SharedBuf::default(), &mut &bytes[..]).unwrap()
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(outcome: Outcome<T>, text: &str) {
    assert_eq!(outcome.unwrap_err(), text);
}

impl Client<'_> {
    fn send(&self, tag: u16, request: Tdata) {
        let frame = wire::encode(&Tmessage::new(tag, request)).unwrap();
        self.rig.server.lock().handle(self.id, Message::new(frame)).unwrap();
    }

    fn receive(&self) -> Option<(u16, Rdata)> {
        let message = self.replies.lock().pop_front()?;
        self.region.set(message.region);
        let reply = wire::decode_reply(&message.data, &SharedBuf::default()).unwrap();
        Some((reply.tag, reply.content))
    }

    fn call(&self, request: Tdata) -> Outcome<Rdata> {
        self.send(9999, request);
        match self.receive().expect("the request waits") {
            (9999, Rdata::Error { ename }) => Err(ename),
            (9999, reply) => Ok(reply),
            other => panic!("an answer to another request: {other:?}"),
        }
    }

    fn walk(&self, path: &str) -> Outcome<u32> {
        let fid = self.last_fid.get() + 1;
        self.last_fid.set(fid);
        self.call(Tdata::walk(0, fid, []))?;
        for name in names(path) {
            self.call(Tdata::walk(fid, fid, [name]))?;
        }
        Ok(fid)
    }

    fn open(&self, path: &str, mode: u8) -> Outcome<u32> {
        let fid = self.walk(path)?;
        self.call(Tdata::open(fid, mode)).map(|_| fid)
    }

    fn create(&self, path: &str, permissions: u32, mode: u8) -> Outcome<u32> {
        let (directory, name) = path.rsplit_once('/').unwrap();
        let fid = self.walk(directory)?;
        self.call(Tdata::create(fid, name, permissions, mode)).map(|_| fid)
    }

    fn read(&self, fid: u32, offset: u64, count: u32) -> Outcome<Vec<u8>> {
        let Rdata::Read { data } = self.call(Tdata::read(fid, offset, count))? else { panic!("not Rread") };
        Ok(wire::encode(&data).unwrap()[4..].into())
    }

    fn write(&self, fid: u32, offset: u64, data: &[u8]) -> Outcome<()> {
        assert_eq!(self.call(Tdata::write(fid, offset, data.to_vec()))?, Rdata::write(data.len() as u32));
        Ok(())
    }

    fn clunk(&self, fid: u32) {
        self.call(Tdata::clunk(fid)).unwrap();
    }

    fn remove(&self, path: &str) -> Outcome<Rdata> {
        self.call(Tdata::remove(self.walk(path)?))
    }

    fn stat(&self, fid: u32) -> RawStat {
        let Ok(Rdata::Stat { size, stat }) = self.call(Tdata::stat(fid)) else { panic!("not Rstat") };
        assert_eq!((usize::from(size), size), (stat.n_bytes(), stat.size + 2));
        stat
    }

    fn wstat(&self, fid: u32, entry: RawStat) -> Outcome<Rdata> {
        self.call(stat::twstat(fid, entry))
    }

    fn rename(&self, path: &str, name: &str) -> Outcome<Rdata> {
        self.wstat(self.walk(path)?, RawStat { name: name.into(), ..untouched() })
    }

    fn put(&self, path: &str, data: &[u8]) {
        let fid = self.create(path, 0o666, WRITE).unwrap();
        self.write(fid, 0, data).unwrap();
        self.clunk(fid);
    }

    fn get(&self, path: &str) -> Outcome<Vec<u8>> {
        let fid = self.open(path, READ)?;
        let data = self.read(fid, 0, MSIZE);
        self.clunk(fid);
        data
    }

    fn list(&self, path: &str) -> Vec<String> {
        entries(self.get(path).unwrap()).into_iter().map(|entry| entry.name).collect()
    }
}

/// The entries of a directory read, which must hold nothing else.
fn entries(data: Vec<u8>) -> Vec<RawStat> {
    let length = data.len();
    let entries = Vec::<RawStat>::try_from(ninep::sansio::protocol::Data::from(data)).unwrap();
    assert_eq!(entries.iter().map(|entry| usize::from(entry.size) + 2).sum::<usize>(), length);
    entries
}
