//! All that the server asks of a thread library, and the two libraries.

use cor_backends::mn;
use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::time::Duration;
use std::{net, thread};

const STACK: usize = 128 * 1024;

pub trait Threads: 'static {
    type Listener;
    type Stream: Read + Write + AsFd + Send;

    fn adopt(listener: net::TcpListener) -> io::Result<Self::Listener>;
    fn accept(listener: &Self::Listener) -> io::Result<Self::Stream>;
    fn prepare(stream: &Self::Stream, write_timeout: Duration) -> io::Result<()>;
    fn set_read_timeout(stream: &Self::Stream, timeout: Duration) -> io::Result<()>;
    fn spawn(body: impl FnOnce() + Send + 'static) -> io::Result<()>;
    fn sleep(duration: Duration);
    /// Runs `work`, which may wait for the disk.
    fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T;
}

/// The methods that read the same in both libraries.
macro_rules! alike {
    () => {
        fn accept(listener: &Self::Listener) -> io::Result<Self::Stream> {
            Ok(listener.accept()?.0)
        }

        fn prepare(stream: &Self::Stream, write_timeout: Duration) -> io::Result<()> {
            stream.set_nodelay(true)?;
            stream.set_write_timeout(Some(write_timeout))
        }

        fn set_read_timeout(stream: &Self::Stream, timeout: Duration) -> io::Result<()> {
            stream.set_read_timeout(Some(timeout))
        }
    };
}

pub struct User;

impl Threads for User {
    type Listener = mn::net::TcpListener;
    type Stream = mn::net::TcpStream;

    alike!();

    fn adopt(listener: net::TcpListener) -> io::Result<Self::Listener> {
        mn::net::TcpListener::from_std(listener)
    }

    fn spawn(body: impl FnOnce() + Send + 'static) -> io::Result<()> {
        mn::Builder::new().stack_size(STACK).spawn(body);
        Ok(())
    }

    fn sleep(duration: Duration) {
        mn::sleep(duration);
    }

    fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
        mn::blocking(work)
    }
}

pub struct Native;

impl Threads for Native {
    type Listener = net::TcpListener;
    type Stream = net::TcpStream;

    alike!();

    fn adopt(listener: net::TcpListener) -> io::Result<Self::Listener> {
        Ok(listener)
    }

    fn spawn(body: impl FnOnce() + Send + 'static) -> io::Result<()> {
        thread::Builder::new().stack_size(STACK).spawn(body).map(drop)
    }

    fn sleep(duration: Duration) {
        thread::sleep(duration);
    }

    fn blocking<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
        work()
    }
}
