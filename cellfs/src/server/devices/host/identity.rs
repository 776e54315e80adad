//! Tells host files apart.
//!
//! An inode number does not: the host gives a removed file's number to the next new one, and does so
//! within one tick of the clock, so that the times agree too. Linux's file handles, which exist so
//! that NFS can solve the same problem, also hold the inode's generation.

use cap_std::fs::{Dir, Metadata, MetadataExt};
use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;

/// A host file as it was when it was looked at.
pub(super) struct Identified {
    pub metadata: Metadata,
    /// Below 2^56.
    pub id: u64,
    /// Present if a later file could get the same id. None can while this stays open.
    pub pin: Option<File>,
}

impl Identified {
    /// By the inode's number alone.
    pub fn by_number(metadata: Metadata) -> Self {
        Self::new(metadata, &[])
    }

    fn new(metadata: Metadata, handle: &[u8]) -> Self {
        let mut hasher = DefaultHasher::new();
        (metadata.dev(), metadata.ino(), handle).hash(&mut hasher);
        Self { metadata, id: hasher.finish() >> 8, pin: None }
    }
}

/// How the files beneath one root are told apart.
#[derive(Clone, Copy)]
pub(super) struct Identifier {
    pub uses_handles: bool,
}

#[cfg(target_os = "linux")]
impl Identifier {
    pub fn for_root(root: &Dir) -> Self {
        // A FUSE handle changes whenever the kernel forgets the file and looks it up again.
        const FUSE: u32 = 0x6573_5546;
        Self { uses_handles: rustix::fs::fstatfs(root).is_ok_and(|system| system.f_type as u32 != FUSE) }
    }

    /// The file at `path`, or the one that a link there leads to. It needs no rights to the file.
    pub fn at(self, root: &Dir, path: &str) -> io::Result<Identified> {
        use cap_std::fs::{OpenOptions, OpenOptionsExt};
        self.of(&root.open_with(path, OpenOptions::new().read(true).custom_flags(libc::O_PATH))?.into_std())
    }

    pub fn of(self, file: &File) -> io::Result<Identified> {
        let metadata = Metadata::from_file(file)?;
        Ok(match self.uses_handles.then(|| Handle::of(file)).flatten() {
            Some(handle) => Identified::new(metadata, &handle.bytes[..handle.length as usize]),
            None => Identified { pin: file.try_clone().ok(), ..Identified::by_number(metadata) },
        })
    }
}

/// Apple's file system never uses a number twice.
#[cfg(not(target_os = "linux"))]
impl Identifier {
    pub fn for_root(_: &Dir) -> Self {
        Self { uses_handles: false }
    }

    pub fn at(self, root: &Dir, path: &str) -> io::Result<Identified> {
        root.metadata(path).map(Identified::by_number)
    }

    pub fn of(self, file: &File) -> io::Result<Identified> {
        debug_assert!(!self.uses_handles);
        Metadata::from_file(file).map(Identified::by_number)
    }
}

/// Linux's `struct file_handle`, with room for the longest.
#[cfg(target_os = "linux")]
#[repr(C)]
struct Handle {
    length: u32,
    kind: i32,
    bytes: [u8; 128],
}

#[cfg(target_os = "linux")]
impl Handle {
    #[allow(unsafe_code)]
    fn of(file: &File) -> Option<Self> {
        use std::os::fd::AsRawFd;
        // Asks for a handle that is only compared, which more file systems have. It is new in Linux 6.5.
        const AT_HANDLE_FID: libc::c_int = 0x200;
        [libc::AT_EMPTY_PATH | AT_HANDLE_FID, libc::AT_EMPTY_PATH].into_iter().find_map(|flags| {
            let (mut handle, mut mount) = (Self { length: 128, kind: 0, bytes: [0; 128] }, 0i32);
            let (call, descriptor) = (libc::SYS_name_to_handle_at, file.as_raw_fd());
            // SAFETY: the path is a C string, `handle` has the room that its `length` claims, and
            // `mount` is an `int`. The kernel keeps none of the pointers.
            let status = unsafe {
                libc::syscall(call, descriptor, c"".as_ptr(), &raw mut handle, &raw mut mount, flags)
            };
            (status == 0).then_some(handle)
        })
    }
}
