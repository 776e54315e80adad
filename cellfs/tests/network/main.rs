//! The PPE's files over sockets, with a client that we did not write and with raw frames.

#[cfg(feature = "cli")]
mod command;
mod foreign_client;
mod unruly_clients;

use ninep::sansio::protocol::{Rdata, Rmessage, SharedBuf, Tdata, Tmessage};
use ninep::sync::SyncNineP;
use std::net::TcpStream;
use std::time::Duration;

const READ: u8 = 0;
const WRITE: u8 = 1;
const MSIZE: u32 = 64 * 1024;

/// A connection that sends exactly what it is told to. Fid 0 is the root.
struct Raw(TcpStream);

impl Raw {
    fn connect(address: &str) -> Self {
        let stream = TcpStream::connect(address).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(stream)
    }

    fn attach(address: &str) -> Self {
        let mut client = Self::connect(address);
        client.send(u16::MAX, Tdata::version(MSIZE, "9P2000"));
        assert_eq!(client.receive().content, Rdata::version(MSIZE, "9P2000"));
        client.call(Tdata::attach(0, u32::MAX, "me", ""));
        client
    }

    fn send(&mut self, tag: u16, request: Tdata) {
        Tmessage::new(tag, request).write_to(&mut self.0).unwrap();
    }

    fn receive(&mut self) -> Rmessage {
        Rmessage::read_from(MSIZE, &SharedBuf::default(), &mut self.0).unwrap()
    }

    #[track_caller]
    fn call(&mut self, request: Tdata) -> Rdata {
        self.send(0, request);
        let reply = self.receive();
        assert!(reply.tag == 0 && !matches!(reply.content, Rdata::Error { .. }), "{reply:?}");
        reply.content
    }

    #[track_caller]
    fn create(&mut self, fid: u32, device: &str, name: &str, mode: u8) {
        self.call(Tdata::walk(0, fid, [device.to_owned()]));
        self.call(Tdata::create(fid, name, 0o666, mode));
    }
}
