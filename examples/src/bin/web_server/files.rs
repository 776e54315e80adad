//! The folder, with a short memory for small files so that most requests never wait for the disk.

use crate::request::Status;
use crate::threads::Threads;
use cap_std::fs::{Dir, OpenOptions, OpenOptionsExt};
use rustix::fs::OFlags;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, RwLock};
use std::time::{Duration, Instant};

const SMALL: u64 = 64 * 1024;
const MAX_REMEMBERED: usize = 1024;
/// How long a small file is served without looking at it again.
const FRESH: Duration = Duration::from_secs(1);

pub const IS_FOLDER: Status = "301 Moved Permanently";

pub struct Folder {
    /// Every path resolves beneath this, so neither `..` nor a link leads outside.
    root: Dir,
    remembered: RwLock<HashMap<String, Remembered>>,
}

struct Remembered {
    contents: Arc<[u8]>,
    read: Instant,
    /// Somebody is reading it again, so the others need not.
    renewing: AtomicBool,
}

pub enum Body {
    Small(Arc<[u8]>),
    Large(File, u64),
}

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self {
            root: Dir::open_ambient_dir(path, cap_std::ambient_authority())?,
            remembered: RwLock::default(),
        })
    }

    pub fn get<T: Threads>(self: &Arc<Self>, path: &str, now: Instant) -> Result<Body, Status> {
        if let Some(file) = self.remembered.read().expect("no holder panics").get(path) {
            let age = now.saturating_duration_since(file.read);
            if age < FRESH || file.renewing.swap(true, Ordering::Relaxed) && age < 2 * FRESH {
                return Ok(Body::Small(file.contents.clone()));
            }
        }
        let (folder, path) = (self.clone(), path.to_owned());
        T::blocking(move || folder.load(path)).map_err(|error| match error.kind() {
            ErrorKind::IsADirectory => IS_FOLDER,
            ErrorKind::PermissionDenied => "403 Forbidden",
            ErrorKind::NotFound
            | ErrorKind::NotADirectory
            | ErrorKind::InvalidFilename
            | ErrorKind::InvalidInput => "404 Not Found",
            _ => "500 Internal Server Error",
        })
    }

    fn load(&self, path: String) -> io::Result<Body> {
        let (read, body) = (Instant::now(), self.read(&path));
        let mut remembered = self.remembered.write().expect("no holder panics");
        remembered.remove(&path);
        if let Ok(Body::Small(contents)) = &body {
            if remembered.len() == MAX_REMEMBERED {
                remembered.clear();
            }
            remembered.insert(path, Remembered { contents: contents.clone(), read, renewing: false.into() });
        }
        body
    }

    fn read(&self, path: &str) -> io::Result<Body> {
        // Opening a FIFO would otherwise wait for a writer.
        let file = self
            .root
            .open_with(path, OpenOptions::new().read(true).custom_flags(OFlags::NONBLOCK.bits() as i32))?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Err(if metadata.is_dir() {
                ErrorKind::IsADirectory
            } else {
                ErrorKind::PermissionDenied
            }
            .into());
        }
        if metadata.len() > SMALL {
            return Ok(Body::Large(file.into_std(), metadata.len()));
        }
        let mut contents = Vec::with_capacity(metadata.len() as usize);
        file.take(metadata.len()).read_to_end(&mut contents)?;
        Ok(Body::Small(contents.into()))
    }
}

pub fn content_type(path: &str) -> &'static str {
    const TYPES: [(&str, &str); 17] = [
        ("html", "text/html; charset=utf-8"),
        ("htm", "text/html; charset=utf-8"),
        ("txt", "text/plain; charset=utf-8"),
        ("md", "text/markdown; charset=utf-8"),
        ("csv", "text/csv; charset=utf-8"),
        ("css", "text/css"),
        ("js", "text/javascript"),
        ("mjs", "text/javascript"),
        ("json", "application/json"),
        ("pdf", "application/pdf"),
        ("wasm", "application/wasm"),
        ("png", "image/png"),
        ("jpg", "image/jpeg"),
        ("jpeg", "image/jpeg"),
        ("gif", "image/gif"),
        ("svg", "image/svg+xml"),
        ("ico", "image/x-icon"),
    ];
    let extension = path.rsplit_once('.').map_or("", |(_, extension)| extension);
    let known = TYPES.iter().find(|(known, _)| known.eq_ignore_ascii_case(extension));
    known.map_or("application/octet-stream", |(_, kind)| kind)
}
