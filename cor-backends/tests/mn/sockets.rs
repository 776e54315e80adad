//! Sockets, on loopback only.

use super::*;
use cor_backends::mn;
use cor_backends::mn::net::{TcpListener, TcpStream, UnixListener, UnixStream};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::sync::Arc;

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|index| (index % 251) as u8).collect()
}

#[test]
fn tcp_echoes_more_than_its_buffers_hold() {
    for workers in [1, 3] {
        run(workers, || {
            let listener = TcpListener::bind("127.0.0.1:0").unwrap();
            let address = listener.local_addr().unwrap();
            mn::spawn(move || {
                while let Ok((stream, _)) = listener.accept() {
                    mn::spawn(move || io::copy(&mut &stream, &mut &stream));
                }
            });
            let client = move || {
                let reader = Arc::new(TcpStream::connect(address).unwrap());
                let writer = reader.clone();
                mn::spawn(move || {
                    ((&*writer).write_all(&pattern(3 << 20)), writer.shutdown(Shutdown::Write))
                });
                let mut echoed = Vec::new();
                (&*reader).read_to_end(&mut echoed).unwrap();
                echoed == pattern(3 << 20)
            };
            assert!([client; 3].map(mn::spawn).into_iter().all(|client| client.join().unwrap()));
        });
    }
}

#[test]
fn a_native_thread_talks_to_a_user_thread_over_a_unix_socket() {
    let (runtime, folder) = (Runtime::new(1).unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("socket");
    let listener = UnixListener::bind(&path).unwrap();
    runtime.spawn(move || UnixStream::connect(path)?.write_all(&pattern(1 << 20)));
    let mut received = Vec::new();
    listener.accept().unwrap().0.read_to_end(&mut received).unwrap();
    assert!(received == pattern(1 << 20));
}

#[test]
fn the_end_is_seen_when_it_comes_with_the_last_data() {
    run(1, || {
        let (mut reader, mut writer) = UnixStream::pair().unwrap();
        mn::spawn(move || writer.write_all(b"last"));
        let mut buffer = [0; 99];
        assert_eq!([(); 3].map(|()| reader.read(&mut buffer).unwrap()), [4, 0, 0]);
    });
}

#[test]
fn a_read_that_the_kernel_stops_early_leaves_the_rest_readable() {
    run(1, || {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut writer = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let mut reader = listener.accept().unwrap().0;
        reader.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
        writer.set_nodelay(true).unwrap();
        // This runs once the reader waits, so that one event stands for all three writes.
        let writer = mn::spawn(move || {
            writer.write_all(b"before").unwrap();
            socket2::SockRef::from(&writer).send_out_of_band(b"!").unwrap();
            writer.write_all(b"after").unwrap();
            writer
        });
        let (mut buffer, began) = ([0; 99], std::time::Instant::now());
        let reads = [(); 2].map(|()| reader.read(&mut buffer).map(|count| buffer[..count].to_vec()).unwrap());
        assert_eq!(reads, [&b"before"[..], b"after"]);
        assert!(began.elapsed() < Duration::from_secs(20), "only the timeout ended the second read");
        drop(writer);
    });
}

#[test]
fn reads_and_writes_time_out() {
    let body = || {
        let (mut stream, mut peer) = UnixStream::pair().unwrap();
        assert!(stream.set_read_timeout(Some(Duration::ZERO)).is_err());
        stream.set_read_timeout(Some(SHORT)).unwrap();
        stream.set_write_timeout(Some(SHORT)).unwrap();
        assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), ErrorKind::TimedOut);
        assert_eq!(stream.write_all(&vec![0; 8 << 20]).unwrap_err().kind(), ErrorKind::TimedOut);
        peer.write_all(b"late").unwrap();
        assert_eq!(stream.read(&mut [0; 9]).unwrap(), 4);
    };
    run(1, body);
    body();
}

#[cfg(target_os = "linux")]
#[test]
fn a_burst_of_connections_waits_to_be_accepted() {
    use socket2::{Domain, SockAddr, Socket, Type};
    let limit = std::fs::read_to_string("/proc/sys/net/core/somaxconn").unwrap();
    let burst = limit.trim().parse::<usize>().unwrap().min(500);

    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let connect = |_| std::net::TcpStream::connect_timeout(&address, Duration::from_secs(10)).ok();
    assert_eq!((0..burst).map_while(connect).count(), burst);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("socket");
    let _listener = UnixListener::bind(&path).unwrap();
    for _ in 0..burst {
        let client = Socket::new(Domain::UNIX, Type::STREAM, None).unwrap();
        client.set_nonblocking(true).unwrap();
        client.connect(&SockAddr::unix(&path).unwrap()).unwrap();
    }
}

#[test]
fn a_refused_connection_is_an_error() {
    run(1, || {
        // The port of a connected socket is taken, and nothing listens on it.
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let connected = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let refused = TcpStream::connect_timeout(&connected.local_addr().unwrap(), FOREVER);
        assert_eq!(refused.unwrap_err().kind(), ErrorKind::ConnectionRefused);
    });
}

#[test]
fn a_socket_that_is_always_ready_starves_nobody() {
    run(1, || {
        let (mut idle, mut peer) = UnixStream::pair().unwrap();
        let waiter = mn::spawn(move || idle.read(&mut [0]).unwrap());
        mn::yield_now();
        peer.write_all(b"!").unwrap();
        let (mut ended, _) = UnixStream::pair().unwrap();
        while !waiter.is_finished() {
            ended.read_to_end(&mut Vec::new()).unwrap();
        }
        assert_eq!(waiter.join().unwrap(), 1);
    });
}

#[test]
fn a_socket_outlives_the_runtime_that_waited_on_it() {
    let (mut stream, mut peer) = UnixStream::pair().unwrap();
    for round in 0..3 {
        (stream, peer) = run(1, move || {
            let writer = mn::spawn(move || (peer.write_all(&[round]), peer).1);
            let mut buffer = [9; 2];
            assert_eq!((stream.read(&mut buffer).unwrap(), buffer[0]), (1, round));
            (stream, writer.join().unwrap())
        });
    }
}
