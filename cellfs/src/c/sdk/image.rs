//! A program that is linked for the addresses at which it will run.

use crate::Result;
use crate::c::front_end::FrontEnd;
use crate::c::loader::Image;
use object::{Object, ObjectSection, ObjectSegment};
use std::ops::Range;
use std::sync::Arc;

/// The tag of the dynamic section's entry that has the size of the list of constructors.
const DT_INIT_ARRAYSZ: usize = 27;
/// Every host maps at least the rest of such a page after a segment.
const SMALLEST_PAGE: usize = 4096;

pub struct Linked {
    pub image: Arc<Image>,
    /// Each with whether it is writable.
    pub segments: Vec<(Range<usize>, bool)>,
    pub end: usize,
    /// The list of them. They may call the emulator, so its thread runs them, not the loader.
    pub constructors: Range<usize>,
}

impl Linked {
    /// `bytes` are `original`, or that linked again for another address.
    pub fn new(mut bytes: Vec<u8>, original: &Image, front_end: &FrontEnd) -> Result<Self> {
        let file = object::File::parse(&*bytes)
            .map_err(|error| format!("cannot read {}: {error}", original.name))?;
        let range = |start: u64, size: u64| start as usize..(start + size) as usize;
        let segment =
            |it: object::Segment<'_, '_>| (range(it.address(), it.size()), it.permissions().writable());
        let segments: Vec<_> = file.segments().map(segment).collect();
        let constructors =
            file.section_by_name(".init_array").map_or(0..0, |it| range(it.address(), it.size()));
        let dynamic = file.section_by_name(".dynamic").and_then(|it| it.file_range()).unwrap_or_default();
        for entry in bytes[range(dynamic.0, dynamic.1)].chunks_exact_mut(2 * size_of::<usize>()) {
            if let Some(value) = entry.strip_prefix(&DT_INIT_ARRAYSZ.to_ne_bytes()).map(<[u8]>::len) {
                entry[value..].fill(0);
            }
        }
        let end = segments.iter().map(|(bytes, _)| bytes.end).max().unwrap_or(0);
        let image = Arc::new(Image::parse(original.name.clone(), bytes, front_end, original.variant)?);
        Ok(Self { image, segments, end, constructors })
    }

    pub fn allows(&self, bytes: &Range<usize>, writes: bool) -> bool {
        self.segments.iter().any(|(segment, is_writable)| {
            segment.start <= bytes.start
                && bytes.end <= segment.end.next_multiple_of(SMALLEST_PAGE)
                && (*is_writable || !writes)
        })
    }
}
