//! One connection: read requests, write responses.

use crate::files::{self, Body, Folder};
use crate::request::{self, Request, Status};
use crate::threads::Threads;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

const MAX_HEAD: usize = 8192;
/// Responses to pipelined requests go out together, and large files in pieces, of about this size.
const BATCH: usize = 128 * 1024;
const NOT_ALLOWED: Status = "405 Method Not Allowed";

struct Connection<'a, T: Threads> {
    stream: T::Stream,
    folder: &'a Arc<Folder>,
    output: Vec<u8>,
}

/// Serves a client until it leaves, errs, or is `idle` for too long.
pub fn serve<T: Threads>(stream: T::Stream, folder: &Arc<Folder>, idle: Duration) -> io::Result<()> {
    T::prepare(&stream, idle)?;
    T::set_read_timeout(&stream, idle)?;
    let mut connection = Connection::<T> { stream, folder, output: Vec::new() };
    let (mut input, mut filled) = (vec![0; 512], 0);
    // When a head that is still incomplete began to arrive.
    let mut began: Option<Instant> = None;
    loop {
        match connection.stream.read(&mut input[filled..])? {
            0 => return Ok(()),
            count => filled += count,
        }
        let now = Instant::now();
        let Some(used) = connection.answer_all(&input[..filled], now)? else {
            return connection.close();
        };
        connection.flush()?;
        input.copy_within(used..filled, 0);
        filled -= used;
        if used > 0 && began.take().is_some() {
            T::set_read_timeout(&connection.stream, idle)?;
        }
        if filled > 0 {
            // Sending a byte now and then buys no more time.
            let spent = began.get_or_insert_with(Instant::now).elapsed();
            T::set_read_timeout(&connection.stream, idle.checked_sub(spent).ok_or(ErrorKind::TimedOut)?)?;
        }
        if filled == input.len() {
            input.resize(MAX_HEAD, 0);
        }
    }
}

impl<T: Threads> Connection<'_, T> {
    /// Answers the whole requests in `input`. Returns the bytes they took, or `None` to hang up.
    fn answer_all(&mut self, input: &[u8], now: Instant) -> io::Result<Option<usize>> {
        let mut used = 0;
        while used < input.len() {
            let refusal = match request::parse(&input[used..]) {
                Ok(Some(request)) => {
                    self.answer(&request, now)?;
                    used += request.length;
                    if request.keep_alive { continue } else { return Ok(None) }
                }
                Ok(None) if input.len() - used < MAX_HEAD => break,
                Ok(None) => request::HEAD_TOO_LARGE,
                Err(status) => status,
            };
            self.refuse(refusal, &Request { length: 0, method: "", path: "", keep_alive: false })?;
            return Ok(None);
        }
        Ok(Some(used))
    }

    fn answer(&mut self, request: &Request, now: Instant) -> io::Result<()> {
        if self.output.len() >= BATCH {
            self.flush()?;
        }
        let path = if matches!(request.method, "GET" | "HEAD") { request.file() } else { Err(NOT_ALLOWED) };
        match path.and_then(|path| Ok((self.folder.get::<T>(&path, now)?, files::content_type(&path)))) {
            Ok((Body::Small(contents), kind)) => {
                if self.head("200 OK", kind, contents.len() as u64, request)? {
                    self.output.extend_from_slice(&contents);
                }
                Ok(())
            }
            Ok((Body::Large(file, length), kind)) => {
                if self.head("200 OK", kind, length, request)? {
                    self.send_file(file, length)
                } else {
                    Ok(())
                }
            }
            Err(status) => self.refuse(status, request),
        }
    }

    fn refuse(&mut self, status: Status, request: &Request) -> io::Result<()> {
        if self.head(status, "text/plain", status.len() as u64 + 1, request)? {
            writeln!(self.output, "{status}")?;
        }
        Ok(())
    }

    /// Queues a response's head, and tells whether the body should follow.
    fn head(&mut self, status: Status, kind: &str, length: u64, request: &Request) -> io::Result<bool> {
        let output = &mut self.output;
        let connection = if request.keep_alive { "keep-alive" } else { "close" };
        write!(output, "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n")?;
        write!(output, "Connection: {connection}\r\n")?;
        write_date(output);
        if status == NOT_ALLOWED {
            output.extend_from_slice(b"Allow: GET, HEAD\r\n");
        } else if status == files::IS_FOLDER {
            // Relative, so that no path can be taken for another site.
            write!(output, "Location: ./{}/\r\n", request.path.rsplit('/').next().unwrap_or_default())?;
        }
        output.extend_from_slice(b"\r\n");
        Ok(request.method != "HEAD")
    }

    fn send_file(&mut self, file: File, mut left: u64) -> io::Result<()> {
        let file = Arc::new(file);
        while left > 0 {
            let (file, mut output, count) =
                (file.clone(), std::mem::take(&mut self.output), left.min(BATCH as u64));
            self.output = T::blocking(move || {
                let start = output.len();
                output.resize(start + count as usize, 0);
                // If the file has shrunk, hanging up is the only way left to say so.
                (&*file).read_exact(&mut output[start..]).map(|()| output)
            })?;
            self.flush()?;
            left -= count;
        }
        self.output = Vec::new();
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.write_all(&self.output)?;
        self.output.clear();
        Ok(())
    }

    /// Closing with input unread would reset the connection, and the client could lose the response.
    fn close(mut self) -> io::Result<()> {
        const PATIENCE: Duration = Duration::from_secs(1);
        self.flush()?;
        rustix::net::shutdown(&self.stream, rustix::net::Shutdown::Write)?;
        T::set_read_timeout(&self.stream, PATIENCE)?;
        let (began, mut unwanted) = (Instant::now(), vec![0; MAX_HEAD]);
        while self.stream.read(&mut unwanted)? > 0 && began.elapsed() < PATIENCE {}
        Ok(())
    }
}

fn write_date(output: &mut Vec<u8>) {
    thread_local! {
        /// User threads share this with the others on their worker, which is safe since none waits here.
        static LINE: RefCell<(u64, String)> = const { RefCell::new((0, String::new())) };
    }
    let now = SystemTime::now();
    let second = now.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |time| time.as_secs());
    LINE.with_borrow_mut(|line| {
        if line.0 != second {
            *line = (second, format!("Date: {}\r\n", httpdate::fmt_http_date(now)));
        }
        output.extend_from_slice(line.1.as_bytes());
    });
}
