//! Keeps loaded copies for the next run of the same program, as `--seeds` has thousands.
//!
//! Loading a copy takes longer than a short run. Putting its variables back as they were does not.
#![allow(unsafe_code)]

use super::image::Image;
use super::instance::Instance;
use crate::Result;
use crate::c::tools;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind};
use parking_lot::Mutex;
use std::sync::Arc;
use std::{ptr, slice};

/// A program with more bytes of variables than this is loaded anew.
const LARGEST_SNAPSHOT: u64 = 1 << 20;

/// These let a program's code run, or its variables be used, after its run has ended.
const OUTLASTING_CALLS: [&str; 8] =
    ["atexit", "__cxa_atexit", "on_exit", "pthread_create", "signal", "sigaction", "setvbuf", "setbuf"];

/// The constructors of our headers, and those that gcc and clang add to a checked build, only set variables.
const HARMLESS_CONSTRUCTORS: [&str; 4] =
    ["cellfs_start_meter", "cellfs_note_fenv", "_sub_I_00099_", "tsan.module_ctor"];

/// The address and the first contents of each section of variables.
type Snapshot = Vec<(usize, Vec<u8>)>;

/// One for each SPE of the largest machine.
const MOST_KEPT: usize = 256;

/// The copies that can be made fresh again. One is free when this list is its only owner.
static KEPT: Mutex<Vec<(Arc<Instance>, Snapshot)>> = Mutex::new(Vec::new());

/// A copy of `image` that no run has touched, or as good as that.
///
/// # Safety
///
/// As for [`Instance::load`].
pub unsafe fn fresh_copy(image: &Arc<Image>) -> Result<Arc<Instance>> {
    let kept = &mut *KEPT.lock();
    let is_free = |instance: &mut Arc<Instance>| Arc::get_mut(instance).is_some();
    for (instance, snapshot) in kept.iter_mut() {
        if ptr::eq(instance.image(), &**image) && is_free(instance) {
            for (address, first) in snapshot.iter() {
                let section = ptr::with_exposed_provenance_mut::<u8>(*address);
                // SAFETY: the section is loaded, and nothing else has the copy. One that the loader has
                // made read-only cannot differ, so it is not written.
                unsafe {
                    if slice::from_raw_parts(section, first.len()) != first {
                        section.copy_from_nonoverlapping(first.as_ptr(), first.len());
                    }
                }
            }
            return Ok(instance.clone());
        }
    }
    if kept.len() >= MOST_KEPT {
        kept.retain_mut(|(instance, _)| !is_free(instance));
    }
    // SAFETY: passed on to the caller.
    let instance = Arc::new(unsafe { Instance::load(image) }?);
    kept.extend(snapshot_of(&instance).map(|snapshot| (instance.clone(), snapshot)));
    Ok(instance)
}

/// `None` if loading or unloading the program does more than to set its variables.
fn snapshot_of(instance: &Instance) -> Option<Snapshot> {
    let file = object::File::parse(&*instance.image().bytes).ok()?;
    let is_harmless = |name: &str| HARMLESS_CONSTRUCTORS.iter().any(|start| name.starts_with(start));
    let harmless = file.symbols().filter(|symbol| symbol.name().is_ok_and(is_harmless)).count() as u64;
    // The C runtime has one constructor and one destructor of its own.
    let has_no_others = |(name, known): (&str, u64)| {
        file.section_by_name(name).is_some_and(|list| list.size() == (known + 1) * size_of::<usize>() as u64)
    };
    let outlasts = |name: &str| OUTLASTING_CALLS.contains(&name);
    let has_thread_locals = file
        .sections()
        .any(|section| matches!(section.kind(), SectionKind::Tls | SectionKind::UninitializedTls));
    let variables = || {
        file.sections()
            .filter(|section| matches!(section.kind(), SectionKind::Data | SectionKind::UninitializedData))
    };
    if tools::is_memory_checked()
        || tools::is_debugged()
        || ![(".init_array", harmless), (".fini_array", 0)].into_iter().all(has_no_others)
        || file.dynamic_symbols().any(|symbol| symbol.name().is_ok_and(outlasts))
        || has_thread_locals
        || variables().map(|section| section.size()).sum::<u64>() > LARGEST_SNAPSHOT
    {
        return None;
    }
    let copy = |section: object::Section<'_, '_>| {
        let address = instance.bias().wrapping_add(section.address() as usize);
        // SAFETY: the loader has mapped and initialised the section, and no code of the copy is running.
        let bytes =
            unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(address), section.size() as usize) };
        (address, bytes.to_vec())
    };
    Some(variables().map(copy).collect())
}
