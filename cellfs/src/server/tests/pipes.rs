//! Pipes, and the requests that wait on them.

use super::*;

fn data(tag: u16, bytes: &[u8]) -> Option<(u16, Rdata)> {
    Some((tag, Rdata::read(bytes.to_vec())))
}

#[test]
fn a_read_returns_at_most_one_write() {
    let rig = Rig::new();
    let client = rig.client();
    let writer = client.create("p/q", 0o666, WRITE).unwrap();
    [&b"abc"[..], b"", b"de"].iter().for_each(|bytes| client.write(writer, 0, bytes).unwrap());
    let reader = client.create("p/q", 0o666, READ | TRUNCATE).unwrap();
    assert_fails(client.create("p/q", 0o666, READ | 4), "File exists");
    let reads = [0, 2, 9, 9, 9].map(|count| client.read(reader, 0, count).unwrap());
    assert_eq!(reads, [&b""[..], b"ab", b"c", b"", b"de"]);
}

#[test]
fn the_end_comes_when_the_last_writer_has_closed() {
    let rig = Rig::new();
    let (reader, writer) = (rig.client(), rig.client());
    let fid = reader.create("p/q", 0o666, READ).unwrap();
    reader.send(1, Tdata::read(fid, 0, 9));
    let first = writer.open("p/q", WRITE).unwrap();
    writer.open("p/q", WRITE).unwrap();
    writer.clunk(first);
    assert_eq!(reader.receive(), None);
    rig.server.lock().disconnect(writer.id);
    assert_eq!(reader.receive(), data(1, b""));

    rig.server.lock().reset_pipes();
    reader.send(2, Tdata::read(fid, 0, 9));
    assert_eq!(reader.receive(), None);
    rig.client().remove("p/q").unwrap();
    assert_eq!(reader.receive(), data(2, b""));
}

#[test]
fn waiters_are_served_in_order() {
    let rig = Rig::new();
    let (reader, writer) = (rig.client(), rig.client());
    let (out, into) = (reader.create("p/q", 0o666, READ).unwrap(), writer.open("p/q", WRITE).unwrap());
    [7, 3, 5].into_iter().for_each(|tag| reader.send(tag, Tdata::read(out, 0, 1)));
    writer.write(into, 0, b"abc").unwrap();
    assert_eq!([(); 3].map(|()| reader.receive()), [data(7, b"a"), data(3, b"b"), data(5, b"c")]);

    writer.write(into, 0, &[0; 32 * 1024 - 1]).unwrap();
    writer.send(1, Tdata::write(into, 0, b"long".to_vec()));
    writer.send(2, Tdata::write(into, 0, b"1".to_vec()));
    assert_eq!(writer.receive(), None);
    assert_eq!(reader.read(out, 0, 40_000).unwrap().len(), 32 * 1024 - 1);
    assert_eq!([(); 2].map(|()| writer.receive().unwrap().0), [1, 2]);
    assert_eq!(reader.read(out, 0, 9).unwrap(), b"long");
}

#[test]
fn a_flushed_request_has_no_effect() {
    let rig = Rig::new();
    let client = rig.client();
    let fid = client.create("p/q", 0o666, BOTH).unwrap();
    client.send(1, Tdata::read(fid, 0, 9));
    client.send(1, Tdata::stat(fid));
    assert_eq!(client.receive(), Some((1, Rdata::error("Protocol error"))));
    for tag in [1, 1, 500] {
        assert_eq!(client.call(Tdata::flush(tag)), Ok(Rdata::flush()));
    }
    client.write(fid, 0, &[1; 40_000]).unwrap();
    client.send(1, Tdata::write(fid, 0, b"never".to_vec()));
    client.call(Tdata::flush(1)).unwrap();
    assert_eq!(client.read(fid, 0, 50_000).unwrap().len(), 40_000);
    assert_eq!((client.stat(fid).length, client.receive()), (0, None));
}

#[test]
fn a_reader_that_leaves_takes_nothing_along() {
    let rig = Rig::new();
    let (clunks, vanishes, stays) = (rig.client(), rig.client(), rig.client());
    for client in [&clunks, &vanishes, &stays] {
        client.send(1, Tdata::read(client.create("p/q", 0o666, READ).unwrap(), 0, 9));
    }
    clunks.send(2, Tdata::clunk(1));
    assert_eq!(clunks.receive(), Some((1, Rdata::error("Bad file descriptor"))));
    assert_eq!(clunks.receive(), Some((2, Rdata::clunk())));
    rig.server.lock().disconnect(vanishes.id);
    rig.client().put("p/q", b"mine");
    assert_eq!(stays.receive(), data(1, b"mine"));
}
