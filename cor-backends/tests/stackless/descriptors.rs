//! Waiting for descriptors.

use crate::{Log, block_on, poll_once};
use cor_backends::Priority;
use cor_backends::stackless::{coroutine_run, readable, sleep, writable, yield_now};
use std::io::{ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::pin::pin;
use std::rc::Rc;
use std::time::Duration;

fn socket_pair() -> (Rc<UnixStream>, Rc<UnixStream>) {
    let (near, far) = UnixStream::pair().unwrap();
    near.set_nonblocking(true).unwrap();
    far.set_nonblocking(true).unwrap();
    (near.into(), far.into())
}

async fn send(socket: Rc<UnixStream>, data: Rc<[u8]>) {
    let mut rest = &data[..];
    while !rest.is_empty() {
        match (&*socket).write(rest) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => writable(&socket).await.unwrap(),
            written => rest = &rest[written.unwrap()..],
        }
    }
    socket.shutdown(std::net::Shutdown::Write).unwrap();
}

async fn receive(socket: Rc<UnixStream>) -> Vec<u8> {
    let mut data = Vec::new();
    while let Err(error) = (&*socket).read_to_end(&mut data) {
        assert_eq!(error.kind(), ErrorKind::WouldBlock);
        readable(&socket).await.unwrap();
    }
    data
}

#[test]
fn one_socket_is_awaited_in_both_directions_at_once() {
    block_on(async {
        let data: Rc<[u8]> = (0..1_000_000u32).map(|index| (index % 251) as u8).collect();
        let (near, far) = socket_pair();
        let receivers = [near, far].map(|socket| {
            coroutine_run(send(socket.clone(), data.clone()), Priority::HIGHEST);
            coroutine_run(receive(socket), Priority::LOWEST)
        });
        for receiver in receivers {
            assert!(receiver.await == *data);
        }
    });
}

#[test]
fn all_waiters_wake_by_priority_even_while_the_executor_is_busy() {
    block_on(async {
        let ((near, far), log) = (socket_pair(), Log::new());
        for level in [3, 1, 2] {
            let (near, log) = (near.clone(), log.clone());
            let waiter = async move {
                readable(&near).await.unwrap();
                log.push(level);
            };
            coroutine_run(waiter, Priority::new(level));
        }
        sleep(Duration::from_millis(2)).await;
        assert_eq!(log.events(), []);
        (&*far).write_all(b"x").unwrap();
        while log.events().is_empty() {
            yield_now().await;
        }
        assert_eq!(log.events(), [1, 2, 3]);
        readable(&near).await.expect("unread data ends a later wait too");
    });
}

#[test]
fn closing_the_other_end_wakes_readers_and_writers() {
    block_on(async {
        let (mut reader, writer) = std::io::pipe().unwrap();
        coroutine_run(async move { drop(writer) }, Priority::LOWEST);
        readable(&reader).await.unwrap();
        assert_eq!(reader.read(&mut [0]).unwrap(), 0);

        let (near, far) = socket_pair();
        while (&*near).write(&[0; 4096]).is_ok() {}
        coroutine_run(async move { drop(far) }, Priority::LOWEST);
        writable(&near).await.unwrap();
        assert_ne!((&*near).write(&[0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    });
}

#[test]
fn a_waker_ends_a_sleep_in_the_multiplexer() {
    block_on(async {
        let (near, _far) = socket_pair();
        let mut never = pin!(readable(&near));
        assert!(!poll_once(never.as_mut()).await);
        for round in 0..200 {
            let (sender, receiver) = futures_channel::oneshot::channel();
            std::thread::spawn(move || sender.send(round));
            assert_eq!(receiver.await, Ok(round));
        }
        assert!(!poll_once(never).await);
    });
}

#[test]
fn a_cancelled_or_leaked_wait_does_not_spoil_the_descriptors_number() {
    block_on(async {
        for leak in [false, true, false] {
            let (near, far) = socket_pair();
            let mut abandoned = Box::pin(readable(&near));
            assert!(!poll_once(abandoned.as_mut()).await);
            if leak {
                std::mem::forget(abandoned)
            } else {
                drop(abandoned)
            }
            drop((near, far));

            let (near, far) = socket_pair();
            coroutine_run(send(far, Rc::new([7])), Priority::LOWEST);
            assert_eq!(receive(near).await, [7]);
        }
    });
}

#[cfg(target_os = "linux")]
#[test]
fn a_regular_file_is_always_ready() {
    block_on(async {
        let file = tempfile::tempfile().unwrap();
        readable(&file).await.unwrap();
        writable(&file).await.unwrap();
    });
}
