//! A remote client that passes a limit is refused, and nobody else is.

use super::*;
use crate::server::limits;

#[test]
fn fids() {
    let rig = Rig::new();
    let clones = |client: &Client| {
        (1..=limits::FIDS as u32).filter(|&fid| client.call(Tdata::walk(0, fid, [])).is_ok()).count()
    };
    let remote = rig.attach(true);
    assert_eq!((clones(&remote), clones(&rig.client())), (limits::FIDS - 1, limits::FIDS));
    assert_fails(remote.call(Tdata::attach(99_999u32, u32::MAX, "", "")), "Too many open files");
}

#[test]
fn host_files() {
    let rig = Rig::new();
    rig.client().put("u/x", b"");
    let client = rig.attach(true);
    let fids: Vec<_> = (0..limits::HOST_FILES).map(|_| client.open("u/x", READ).unwrap()).collect();
    assert_fails(client.open("R/x", READ), "Too many open files");
    rig.attach(true).open("u/x", READ).unwrap();
    client.clunk(fids[0]);
    client.open("R/x", READ).unwrap();
}

#[test]
fn waiting_requests() {
    let rig = Rig::new();
    let client = rig.attach(true);
    let fid = client.create("p/q", 0o666, READ).unwrap();
    (0..limits::PENDING as u16).for_each(|tag| client.send(tag, Tdata::read(fid, 0, 1)));
    assert_fails(client.read(fid, 0, 1), "No buffer space available");
    assert_eq!(client.list("p"), ["q"]);
}

#[test]
fn bytes_of_waiting_writes() {
    const BLOCK: usize = 100_000;
    let rig = Rig::new();
    let client = rig.attach(true);
    let fid = client.create("p/q", 0o666, WRITE).unwrap();
    client.write(fid, 0, &[0; BLOCK]).unwrap();
    (0..limits::HELD_BYTES / BLOCK)
        .for_each(|tag| client.send(tag as u16, Tdata::write(fid, 0, vec![0; BLOCK])));
    assert_fails(client.write(fid, 0, &[0; BLOCK]), "No buffer space available");
    client.call(Tdata::flush(0)).unwrap();
    client.send(0, Tdata::write(fid, 0, vec![0; BLOCK]));
    assert_eq!(client.receive(), None);
}
