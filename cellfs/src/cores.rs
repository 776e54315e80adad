//! The SPE and the PPE, as programs see them: the hardware, and files on top.

use crate::client::{OpenFile, Session};
use crate::file::Closer;
use crate::meetings::Meetings;
use crate::{Error, ErrorKind, File, JoinHandle, Mode, Result, SharedFile, SpawnOptions};
use spe_sim::service::Caller;
use std::fmt::Display;
use std::ops::Deref;
use std::sync::Arc;

/// What all the coroutines of one core share.
#[derive(Clone)]
pub(crate) struct Library {
    pub stdout: Arc<OpenFile>,
    pub arg: u64,
    pub meetings: Arc<Meetings>,
}

/// An SPE, as the running coroutine sees it.
///
/// It dereferences to the bare [`spe_sim::Spe`], which has the SPE's number, the local store, the MFC
/// and the mailboxes.
pub struct Spe<'a> {
    hardware: spe_sim::Spe<'a>,
    pub(crate) files: Closer<'a>,
    pub(crate) library: Library,
}

/// The PPE, as a program that runs beside the SPEs sees it.
///
/// It dereferences to the bare [`spe_sim::Ppe`], which has the mailboxes and signals. Main memory is
/// the PPE's own, so its transfers need no alignment.
pub struct Ppe<'a> {
    hardware: spe_sim::Ppe<'a>,
    files: Closer<'a>,
    library: Library,
}

fn closer<'a>(caller: Caller<'a>, library: &Library) -> Closer<'a> {
    let session: &Arc<Session> = library.stdout.session();
    Closer { caller, session: session.clone() }
}

/// Written once and given to both cores, so that each type's page lists all that it can do.
macro_rules! core_with_files {
    ($core:ident) => {
        impl<'a> $core<'a> {
            pub(crate) fn new(hardware: &spe_sim::$core<'a>, library: Library) -> Self {
                Self { hardware: *hardware, files: closer(hardware.into(), &library), library }
            }

            /// The number given with `-a`, or 0.
            pub fn arg(&self) -> u64 {
                self.library.arg
            }

            /// Opens the file at `path`, such as `#r/data`.
            #[track_caller]
            pub fn open(&self, path: &str, mode: Mode) -> Result<File<'a>> {
                let Closer { caller, session } = &self.files;
                Ok(File::new(*caller, self.files.enter().leave(session.open(caller, path, mode.bits()))?))
            }

            /// Creates a file or pipe. A file that exists is opened and truncated; a pipe that exists
            /// is opened and loses nothing.
            #[track_caller]
            pub fn create(&self, path: &str, mode: Mode) -> Result<File<'a>> {
                let Closer { caller, session } = &self.files;
                Ok(File::new(
                    *caller,
                    self.files.enter().leave(session.create(caller, path, 0o666, mode.bits()))?,
                ))
            }

            /// Creates a directory.
            #[track_caller]
            pub fn create_dir(&self, path: &str) -> Result<()> {
                self.files.enter().leave(self.files.session.create_dir(&self.files.caller, path))
            }

            /// Removes a file, a pipe or an empty directory.
            #[track_caller]
            pub fn remove(&self, path: &str) -> Result<()> {
                self.files.enter().leave(self.files.session.remove(&self.files.caller, path))
            }

            /// Writes `line` and a newline to `#l/stdout`, in one write.
            #[track_caller]
            pub fn log(&self, line: impl Display) -> Result<()> {
                let line = format!("{line}\n");
                self.files.enter().leave(self.library.stdout.write(self.files.caller, line.as_bytes(), 0))
            }
        }

        impl<'a> Deref for $core<'a> {
            type Target = spe_sim::$core<'a>;

            #[inline]
            fn deref(&self) -> &Self::Target {
                &self.hardware
            }
        }
    };
}

core_with_files!(Spe);
core_with_files!(Ppe);

impl<'a> Spe<'a> {
    #[inline]
    pub(crate) fn caller(&self) -> Caller<'a> {
        self.files.caller
    }

    /// Starts a coroutine with 4 KiB of declared stack and the default priority.
    ///
    /// It takes the lowest free number, and does not run until this one suspends. If it returns an
    /// error or panics, the whole run stops.
    #[track_caller]
    pub fn spawn<T: Send + 'static>(
        &self,
        body: impl FnOnce(&Spe<'_>) -> Result<T> + Send + 'static,
    ) -> Result<JoinHandle<T>> {
        self.spawn_with(SpawnOptions::new(), body)
    }

    /// Starts a coroutine with a name, stack size or priority.
    #[track_caller]
    pub fn spawn_with<T: Send + 'static>(
        &self,
        options: SpawnOptions,
        body: impl FnOnce(&Spe<'_>) -> Result<T> + Send + 'static,
    ) -> Result<JoinHandle<T>> {
        let library = self.library.clone();
        self.hardware.spawn_with(options, move |hardware| body(&Spe::new(hardware, library)))
    }
}

impl SharedFile {
    /// The file, with a position of its own at 0. Fails on another SPE.
    #[track_caller]
    pub fn open<'spe>(self, spe: &Spe<'spe>) -> Result<File<'spe>> {
        if !Arc::ptr_eq(self.0.session(), &spe.files.session) {
            let why = format!("{} is open on another SPE; open it again on this one", self.0.path());
            return Err(Error::new(ErrorKind::Rule, why));
        }
        Ok(File::new(spe.caller(), self.0))
    }
}
