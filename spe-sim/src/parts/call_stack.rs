//! Finds a Rust program's line where `#[track_caller]` cannot: behind `std`, in an allocation, in a panic.

use crate::words::{CallSite, Location, Place};
use parking_lot::Mutex;
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};
use std::panic;
use std::sync::Once;

/// The user's code is never this far from the top of the stack.
const MAX_FRAMES: usize = 64;

/// How the functions of the emulator, and of what lies between it and the user's code, are named.
const LIBRARIES: [&str; 8] =
    ["std::", "core::", "alloc::", "__rust", "backtrace::", "spe_sim::", "cellfs::", "cor_backends::"];

/// Whether `file` is part of Rust itself or of a crate from a registry.
fn is_library_file(file: &str) -> bool {
    ["/rustc/", "library/", "/rust/deps/"].iter().any(|start| file.starts_with(start))
        || ["/registry/src/", "/rustlib/"].iter().any(|part| file.contains(part))
}

/// libc can have debugging information where the program has none, and its C is not the user's.
fn may_be_users_source(file: &str) -> bool {
    file.ends_with(".rs") && !is_library_file(file)
}

/// Whether `site` is Rust code that the user wrote.
pub(crate) fn is_users(site: CallSite) -> bool {
    matches!(site.0, Place::Rust(location) if !is_library_file(location.file()))
}

/// There is one for each line of the program that was ever found, so keeping them for good is bounded.
fn site_of(file: &str, line: u32) -> CallSite {
    static KNOWN: Mutex<BTreeSet<&'static Location>> = Mutex::new(BTreeSet::new());
    let (known, location) = (&mut *KNOWN.lock(), Location::new(file, line));
    let location = known.get(&location).copied().unwrap_or_else(|| Box::leak(Box::new(location)));
    known.insert(location);
    CallSite(Place::Found(location))
}

/// The nearest line of the user's on the current stack. It needs a build with debugging information.
#[cold]
pub(crate) fn users_line() -> Option<CallSite> {
    static BY_ADDRESS: Mutex<BTreeMap<usize, Option<CallSite>>> = Mutex::new(BTreeMap::new());
    let (mut found, mut frames) = (None, 0..MAX_FRAMES);
    backtrace::trace(|frame| {
        found = *BY_ADDRESS.lock().entry(frame.ip().addr()).or_insert_with(|| users_line_in(frame));
        found.is_none() && frames.next().is_some()
    });
    found
}

fn users_line_in(frame: &backtrace::Frame) -> Option<CallSite> {
    let mut found = None;
    // A frame has several symbols where functions were inlined, the innermost first.
    backtrace::resolve_frame(frame, |symbol| {
        let (Some(path), Some(line)) = (symbol.filename(), symbol.lineno()) else { return };
        let name = symbol.name().map(|name| name.to_string()).unwrap_or_default();
        let named_ours = LIBRARIES.iter().any(|start| name.trim_start_matches('<').starts_with(start));
        // With line tables alone, an inlined function has a bare name, and only its file tells.
        let is_our_source = |folder: &std::path::Path| {
            folder.ends_with("src")
                && folder.with_file_name("../spe-sim").is_dir()
                && !folder.ends_with("examples/src")
        };
        let is_ours = named_ours || path.ancestors().any(is_our_source);
        if found.is_none() && line > 0 && !is_ours && may_be_users_source(&path.to_string_lossy()) {
            let here = std::env::current_dir().unwrap_or_default();
            found = Some(site_of(&path.strip_prefix(here).unwrap_or(path).to_string_lossy(), line));
        }
    });
    found
}

thread_local! {
    static LAST_PANIC: Cell<Option<CallSite>> = const { Cell::new(None) };
}

/// From now on, notes the line of each panic before the process's own hook runs.
pub(crate) fn watch_panics() {
    static ONCE: Once = Once::new();
    if std::thread::panicking() {
        return;
    }
    ONCE.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let own = info.location().filter(|location| !is_library_file(location.file()));
            LAST_PANIC.set(own.map(|location| site_of(location.file(), location.line())).or_else(users_line));
            earlier(info);
        }));
    });
}

/// The line of this thread's last panic, if panics are watched.
pub(crate) fn take_panic_site() -> Option<CallSite> {
    LAST_PANIC.take()
}

#[test]
fn only_the_programs_own_rust_counts_as_its_source() {
    assert!(may_be_users_source("src/main.rs"));
    for file in ["./nptl/pthread_create.c", "../sysdeps/x86_64/clone3.S", "library/std/src/io/mod.rs"] {
        assert!(!may_be_users_source(file), "{file}");
    }
}
