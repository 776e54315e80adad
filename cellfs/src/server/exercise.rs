//! Turns any bytes into a session of three clients, and checks what must hold whatever they send.
//! The fuzzer and the seeded property test share it.

use super::{Config, ConnectionId, Peer, Server};
use crate::protocol::{stat, wire};
use ninep::sansio::protocol::{NineP, RawStat, SharedBuf, Tdata, Tmessage};
use parking_lot::Mutex;
use spe_sim::MemoryLimit;
use spe_sim::service::Message;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::{fs, io};

const MEMORY: u64 = 1 << 18;
const MSIZE: u32 = 20_000;
const NAMES: [&str; 12] = ["a", "b", "a", "..", "p", "r", "U", "R", "l", "link", "a/b", ""];
const OFFSETS: [u64; 8] = [0, 0, 0, 5, 4095, 70_000, 1 << 62, u64::MAX];
const COUNTS: [u32; 8] = [0, 1, 70, 200, 4097, 19_000, 19_000, u32::MAX];
const MODES: [u32; 6] = [0o666, 0o666, 0x8000_01ff, 0x4000_01b6, 0x2000_01b6, 0];

struct Input<'a>(&'a [u8]);

impl Input<'_> {
    fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[usize::from(self.byte()) % choices.len()]
    }

    fn request(&mut self) -> Tdata {
        let fid = u32::from(self.byte() % 4);
        let mode = self.pick(&[0, 1, 2, 2, 2, 0x12, 0x42, 0x82, 6]);
        match self.byte() % 24 {
            0..4 => Tdata::attach(fid, u32::MAX, "", self.pick(&["", "r", "p", "p", "U", "R", "x"])),
            4..7 => {
                let names: Vec<_> = (0..self.byte() % 3).map(|_| self.pick(&NAMES).to_owned()).collect();
                Tdata::walk(fid, u32::from(self.byte() % 4), names)
            }
            7..9 => Tdata::open(fid, mode),
            9..12 => Tdata::create(fid, self.pick(&NAMES), self.pick(&MODES), mode),
            12..15 => Tdata::read(fid, self.pick(&OFFSETS), self.pick(&COUNTS)),
            15..18 => Tdata::write(fid, self.pick(&OFFSETS), vec![7; self.pick(&COUNTS[..7]) as usize]),
            18 => Tdata::clunk(fid),
            19 => Tdata::remove(fid),
            20 => Tdata::stat(fid),
            21 => Tdata::flush(u16::from(self.byte() % 16)),
            22 => {
                let (name, length) = (self.pick(&NAMES).into(), self.pick(&OFFSETS));
                let mode = self.pick(&[u32::MAX, u32::MAX, 0o600, 0x8000_01c0]);
                stat::twstat(fid, RawStat { name, length, mode, atime: u32::MAX, ..RawStat::default() })
            }
            _ if mode == 0 => Tdata::version(self.pick(&COUNTS), self.pick(&["9P2000", "9P2000.L", "9P"])),
            _ => Tdata::auth(fid, "", ""),
        }
    }

    /// A request, which now and then is damaged or is raw input.
    fn frame(&mut self) -> Vec<u8> {
        let request = Tmessage::new(u16::from(self.byte() % 16), self.request());
        let mut frame = request.write_9p_bytes().expect("the fields are short");
        match self.byte() {
            252 | 253 => {
                let at = usize::from(self.byte()) % frame.len();
                frame[at] = self.byte();
            }
            254 | 255 => {
                frame.truncate(5);
                frame.extend((0..self.byte()).map(|_| self.byte()));
                let size = frame.len() as u32;
                frame[..4].copy_from_slice(&size.to_le_bytes());
            }
            _ => {}
        }
        frame
    }
}

struct Client {
    id: ConnectionId,
    replies: Arc<Mutex<Vec<Message>>>,
    /// The type of each request that has no answer yet, by tag.
    unanswered: BTreeMap<u16, u8>,
}

impl Client {
    fn connect(server: &mut Server) -> Self {
        let replies = Arc::new(Mutex::new(Vec::new()));
        let sink = replies.clone();
        let (label, debug) = (String::new(), Arc::default());
        let peer = Peer { label, max_message: MSIZE, host_devices: true, remote: true, debug };
        let id = server.connect(peer, Box::new(move |reply| sink.lock().push(reply)));
        let mut client = Self { id, replies, unanswered: BTreeMap::new() };
        let version = Tmessage::new(u16::MAX, Tdata::version(MSIZE, "9P2000"));
        client.send(server, version.write_9p_bytes().expect("the fields are short"));
        client
    }

    fn send(&mut self, server: &mut Server, frame: Vec<u8>) {
        let (kind, tag) = (frame[4], wire::request_tag(&frame));
        if tag.is_some_and(|tag| self.unanswered.contains_key(&tag)) {
            return;
        }
        let request = wire::decode_request(&frame, &SharedBuf::default());
        if server.handle(self.id, Message::new(frame)).is_err() {
            server.disconnect(self.id);
            *self = Self::connect(server);
            return;
        }
        match request.map(|request| request.content) {
            Ok(Tdata::Version { .. }) => self.unanswered.clear(),
            Ok(Tdata::Flush { old_tag }) => drop(self.unanswered.remove(&old_tag)),
            _ => {}
        }
        self.unanswered.insert(tag.expect("a frame with no tag is garbage"), kind);
    }

    /// Each request gets one reply, of its own type, unless it waits on a pipe.
    fn check(&mut self, server: &mut Server) {
        let connection = server.connections.get(self.id).expect("the client is connected");
        for reply in self.replies.lock().drain(..) {
            assert!(reply.data.len() <= connection.msize as usize && reply.region.is_none());
            let tag = wire::decode_reply(&reply.data, &SharedBuf::default()).expect("a reply decodes").tag;
            let kind = self.unanswered.remove(&tag).expect("a reply has a request");
            assert!([kind + 1, 107].contains(&reply.data[4]));
        }
        assert!(self.unanswered.keys().eq(connection.pending.keys()));
    }
}

/// Runs the session that `input` stands for.
///
/// # Panics
///
/// If the server breaks a rule.
pub fn exercise(input: &[u8]) {
    let mut input = Input(input);
    // Host files are slow, so most sessions go without.
    let outside = (input.byte() % 8 == 1).then(|| tempfile::tempdir().expect("a temporary directory"));
    let root = outside.as_ref().map(|outside| outside.path().join("root"));
    if let Some(root) = &root {
        fs::create_dir(root).expect("the root");
        fs::write(root.join("b"), [1; 5000]).expect("a host file");
        std::os::unix::fs::symlink("..", root.join("link")).expect("a link");
    }
    let (memory, for_mount) = (MemoryLimit::new(MEMORY), input.byte() % 2 == 1);
    let (stdout, stderr) = (Box::new(io::sink()), Box::new(io::sink()));
    let mut server =
        Server::new(Config { root, memory: memory.clone(), for_mount, stdout, stderr }).expect("a server");
    let mut clients = [(); 3].map(|()| Client::connect(&mut server));
    while !input.0.is_empty() {
        clients.iter_mut().for_each(|client| client.check(&mut server));
        clients[input.pick(&[0, 0, 0, 1, 1, 2])].send(&mut server, input.frame());
    }
    for client in &mut clients {
        client.check(&mut server);
        server.disconnect(client.id);
    }
    assert!(
        server.waiting.0.is_empty() && server.tree.open_counts.is_empty(),
        "a disconnect frees everything"
    );
    drop(server);
    assert!(memory.charge(MEMORY).is_ok() && memory.charge(1).is_err(), "all memory is refunded, once");
    if let Some(outside) = outside {
        assert_eq!(fs::read_dir(outside.path()).expect("a listing").count(), 1, "nothing leaves the root");
    }
}
