//! What one client does never harms another.

use super::*;
use cellfs::{Listener, Machine};
use std::io::{Read, Write};

fn serve() -> (Machine, Listener) {
    let machine = Machine::builder().build().unwrap();
    machine.write("#r/x", &vec![7u8; 60_000]).unwrap();
    let listener = machine.listen("127.0.0.1:0").unwrap();
    (machine, listener)
}

impl Raw {
    fn open_x(&mut self) {
        self.call(Tdata::walk(0, 9, ["r".to_owned(), "x".to_owned()]));
        self.call(Tdata::open(9, READ));
    }

    fn is_served(&mut self) -> bool {
        self.call(Tdata::read(9, 0, 3)) == Rdata::read(vec![7; 3])
    }

    fn is_hung_up_on(&mut self) -> bool {
        match self.0.read(&mut [0]) {
            Ok(count) => count == 0,
            Err(error) => error.kind() == std::io::ErrorKind::ConnectionReset,
        }
    }
}

#[test]
fn a_blocked_read_holds_nothing_up_and_can_be_flushed() {
    let (_machine, listener) = serve();
    let mut client = Raw::attach(listener.address());
    client.open_x();
    client.create(1, "p", "pipe", READ);
    client.create(2, "p", "pipe", WRITE);
    client.send(5, Tdata::read(1, 0, 100));
    client.send(6, Tdata::read(1, 0, 100));
    assert!(client.is_served());
    assert_eq!(client.call(Tdata::flush(5)), Rdata::flush());

    let mut other = Raw::attach(listener.address());
    other.create(1, "p", "pipe", WRITE);
    other.call(Tdata::write(1, 0, b"late".to_vec()));
    assert_eq!(client.receive(), Rmessage::new(6, Rdata::read(b"late".to_vec())));
}

#[test]
fn garbage_ends_only_its_own_connection() {
    let (_machine, listener) = serve();
    let mut bystander = Raw::attach(listener.address());
    bystander.open_x();
    let frames: [&[u8]; 5] = [
        b"\xff\xff\xff\xff",
        b"\0\0\0\0",
        b"\x06\0\0\0\x64\0",
        b"\x07\0\0\0\x01\0\0",
        b"GET / HTTP/1.1\r\n\r\n",
    ];
    for frame in frames {
        for mut client in [Raw::connect(listener.address()), Raw::attach(listener.address())] {
            client.0.write_all(frame).unwrap();
            assert!(client.is_hung_up_on(), "{frame:?}");
            assert!(bystander.is_served());
        }
    }
}

#[test]
fn a_frame_may_arrive_a_byte_at_a_time() {
    use ninep::sansio::protocol::NineP;
    let (_machine, listener) = serve();
    let mut client = Raw::attach(listener.address());
    client.open_x();
    for byte in Tmessage::new(3, Tdata::read(9, 0, 2)).write_9p_bytes().unwrap() {
        client.0.write_all(&[byte]).unwrap();
        std::thread::sleep(Duration::from_millis(1));
    }
    assert_eq!(client.receive(), Rmessage::new(3, Rdata::read(vec![7; 2])));
}

#[test]
fn a_client_that_stops_reading_stalls_only_itself() {
    let (_machine, listener) = serve();
    let [mut deaf, mut bystander] = [(); 2].map(|()| Raw::attach(listener.address()));
    deaf.open_x();
    bystander.open_x();
    // The replies come to 60 MB, far more than the sockets hold.
    (1..=1000).for_each(|tag| deaf.send(tag, Tdata::read(9, 0, 60_000)));
    assert!((0..100).all(|_| bystander.is_served()));
    assert!((1..=1000).all(|tag| deaf.receive().tag == tag));
}

#[test]
fn a_client_that_vanishes_closes_its_files() {
    let (_machine, listener) = serve();
    let [mut writer, mut reader] = [(); 2].map(|()| Raw::attach(listener.address()));
    writer.create(1, "p", "pipe", WRITE);
    reader.create(1, "p", "pipe", READ);
    reader.send(1, Tdata::read(1, 0, 100));
    drop(writer);
    assert_eq!(reader.receive(), Rmessage::new(1, Rdata::read(Vec::new())));
}

#[test]
fn the_connection_after_the_last_is_refused() {
    let (_machine, listener) = serve();
    let mut clients = Vec::from_iter((0..256).map(|_| Raw::attach(listener.address())));
    assert!(Raw::connect(listener.address()).is_hung_up_on());
    clients[0].open_x();
    assert!(clients[0].is_served());
}
