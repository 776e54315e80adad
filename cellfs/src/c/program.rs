//! A C program, in as many variants as its runs need.
//!
//! The file that `cellfs build` writes is the plain shared library. After it come [`MARK`], the number
//! of further variants, and for each its bits, its length and its own shared library. The numbers are
//! 32-bit and little-endian. Other tools see only the first library. What `--portable` says of the
//! source is stored as one more variant, with the bits [`REMARKS`].

use super::compiler::{self, Sources};
use super::files::{describe, replace_file};
use super::front_end::FrontEnd;
use super::loader::Image;
use super::source::Remark;
use super::tools;
use super::variant::Variant;
use crate::Result;
use bytes::Buf;
use parking_lot::Mutex;
use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::{fs, panic, thread};

/// Its number is the version of the layout that follows it.
const MARK: &[u8] = b"\0cellfs variants 1\0";

const REMARKS: u32 = 1 << 31;

/// Far more than any program for a local store, debugging information included.
const MAX_FILE_SIZE: u64 = 256 << 20;

/// Where a C program's computing time comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Cost {
    /// From the code that it executes
    Counted,
    /// From `cellfs_cycles`, `cellfs_flops` and a cycle for each intrinsic
    Declared,
}

/// A C program that is not loaded.
#[derive(Debug)]
pub struct Program {
    sources: Option<Sources>,
    cost: Option<Cost>,
    /// Each with the variant that was asked for.
    images: Mutex<Vec<(Variant, Arc<Image>)>>,
    /// `None` inside if the source could not be surveyed.
    remarks: OnceLock<Option<Vec<Remark>>>,
}

impl Program {
    /// A program whose variants `$CC` compiles from `paths`, each when it is first needed.
    pub fn from_sources(front_end: &'static FrontEnd, paths: &[PathBuf], flags: &[OsString]) -> Result<Self> {
        Ok(Self {
            sources: Some(Sources::new(front_end, paths, flags)?),
            cost: None,
            images: Mutex::default(),
            remarks: OnceLock::new(),
        })
    }

    /// Reads a program that `cellfs build` or a Makefile made.
    pub fn read(front_end: &FrontEnd, path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let read = fs::File::open(path).and_then(|mut file| {
            // The start tells whether the rest is worth reading.
            Read::by_ref(&mut file).take(64).read_to_end(&mut bytes)?;
            let rest = if object::FileKind::parse(&*bytes).is_ok() { MAX_FILE_SIZE } else { 0 };
            file.take(rest).read_to_end(&mut bytes)
        });
        read.map_err(describe("read", path))?;
        let name = path.display().to_string();
        let cut_short = || format!("{name} is not a whole compiled program; build it again");
        let parse = |(variant, bytes): (Variant, &[u8])| {
            Image::parse(name.clone(), bytes.to_vec(), front_end, variant)
                .map(|image| (variant, Arc::new(image)))
        };
        let parts = unpack(&bytes).ok_or_else(cut_short)?;
        let known = parts.iter().filter_map(|&(bits, bytes)| Some((Variant::from_bits(bits)?, bytes)));
        let images = Mutex::new(known.map(parse).collect::<Result<_>>()?);
        let remarks =
            parts.iter().find(|(bits, _)| *bits == REMARKS).and_then(|(_, bytes)| Remark::decode(bytes));
        Ok(Self { sources: None, cost: None, images, remarks: remarks.into() })
    }

    /// Says where its computing time comes from. With `None` that is what it declares, if it declares anything.
    #[must_use]
    pub fn with_cost(self, cost: Option<Cost>) -> Self {
        Self { cost, ..self }
    }

    /// Writes the program to `path` in every variant that is worth storing, whole or not at all.
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut bytes = self.image(Variant::PLAIN)?.bytes.to_vec();
        // The plain build has shown the warnings. A variant that cannot be built is left out, and a run
        // that needs it says so.
        let others: Vec<Image> = thread::scope(|scope| {
            let start = |&variant| scope.spawn(move || self.compile(variant, false)?.ok());
            let builds: Vec<_> = Variant::STORED.iter().map(start).collect();
            builds
                .into_iter()
                .filter_map(|build| build.join().unwrap_or_else(|e| panic::resume_unwind(e)))
                .collect()
        });
        let remarks = self.remarks()?.map(Remark::encode);
        let mut parts: Vec<_> = others.iter().map(|image| (image.variant.bits(), &*image.bytes)).collect();
        parts.extend(remarks.as_deref().map(|remarks| (REMARKS, remarks)));
        if !parts.is_empty() {
            bytes.extend([MARK, &(parts.len() as u32).to_le_bytes()].concat());
        }
        for (bits, part) in parts {
            bytes.extend([bits, part.len() as u32].map(u32::to_le_bytes).as_flattened());
            bytes.extend_from_slice(part);
        }
        replace_file(path, &bytes)
    }

    /// Does now whatever compiling a run in `variant` would do.
    ///
    /// For a program with AddressSanitizer this starts the whole command again, so call it before any output.
    pub fn prepare(&self, variant: Variant) -> Result<()> {
        let image = self.image(variant)?;
        if variant.portable {
            self.remarks()?;
        }
        match &image.sanitizer {
            Some(name) if !tools::has_address_sanitizer() => {
                tools::restart_with_sanitizer(&compiler::find_library(name))
            }
            _ => Ok(()),
        }
    }

    /// What in its source would not do for a Cell. `None` if that cannot be told.
    pub(super) fn remarks(&self) -> Result<Option<&[Remark]>> {
        if let (None, Some(sources)) = (self.remarks.get(), &self.sources) {
            let remarks = compiler::survey(sources)?;
            self.remarks.get_or_init(|| remarks);
        }
        Ok(self.remarks.get().and_then(Option::as_deref))
    }

    /// The program in `variant`. If that cannot be had, this gives the one that has most of it and
    /// nothing else, so a caller looks at the image's own variant.
    pub(super) fn image(&self, variant: Variant) -> Result<Arc<Image>> {
        let uncounted = Variant { counted: false, ..variant };
        if !variant.counted || self.cost == Some(Cost::Declared) {
            return self.nearest_image(uncounted);
        }
        let image = self.nearest_image(variant)?;
        match self.cost {
            None if image.declares_cost => self.nearest_image(uncounted),
            Some(Cost::Counted) if !image.variant.counted => Err(format!(
                "{} has no counters; give its C sources, or build it with this release's `cellfs build`, or \
                 leave out --cost counted",
                image.name
            )
            .into()),
            _ => Ok(image),
        }
    }

    /// A dialect's program in a variant that [`image`](Self::image) has given, linked to be loaded at `address`.
    pub(super) fn link_at(&self, variant: Variant, address: usize) -> Result<Vec<u8>> {
        compiler::link_at(
            self.sources.as_ref().ok_or("a built program cannot be linked again")?,
            variant,
            address,
        )
    }

    fn nearest_image(&self, variant: Variant) -> Result<Arc<Image>> {
        let images = &mut *self.images.lock();
        if !images.iter().any(|(asked, _)| *asked == variant)
            && let Some(image) = self.compile_nearest(variant, images.is_empty() && !tools::is_restarted())
        {
            images.push((variant, Arc::new(image?)));
        }
        let usable =
            images.iter().map(|(_, image)| image).filter(|image| image.variant.bits() & !variant.bits() == 0);
        let best = usable.max_by_key(|image| image.variant.bits().count_ones());
        Ok(best.expect("a built program has its plain variant").clone())
    }

    /// Not every compiler has the checker's hooks or can be counted with, and a sanitizer leaves no room for either.
    fn compile_nearest(&self, mut variant: Variant, show_messages: bool) -> Option<Result<Image>> {
        let sources = self.sources.as_ref()?;
        variant.checked &= !sources.has_address_sanitizer();
        let reason = match self.compile(variant, show_messages)? {
            Err(reason) if (Variant { untimed: false, ..variant }) != Variant::PLAIN => reason,
            outcome => return Some(outcome),
        };
        let nothing_was_shown = variant.counted && sources.obstacle_to_counting().is_some();
        let fallback = match self.compile(Variant::PLAIN, show_messages && nothing_was_shown)? {
            Ok(image) => image,
            failure => return Some(failure),
        };
        // What has most of the variant comes first.
        let mut parts: Vec<_> = (1..variant.bits()).filter(|bits| bits & !variant.bits() == 0).collect();
        parts.sort_by_key(|bits| bits.count_zeros());
        let compile = |bits| self.compile(Variant::from_bits(bits)?, false)?.ok();
        let image = parts.into_iter().find_map(compile).unwrap_or(fallback);
        if variant.counted && !image.variant.counted {
            let problem = format!("the cost of {} cannot be counted: {reason}", image.name);
            if self.cost == Some(Cost::Counted) {
                return Some(Err(format!("{problem}; leave out --cost counted").into()));
            }
            if show_messages {
                let _ = writeln!(
                    io::stderr(),
                    "note: {problem}. Only its intrinsics and what it declares take time."
                );
            }
        }
        Some(Ok(image))
    }

    /// `None` for a built program.
    fn compile(&self, variant: Variant, show_messages: bool) -> Option<Result<Image>> {
        let sources = self.sources.as_ref()?;
        if let Some(obstacle) = sources.obstacle_to_counting().filter(|_| variant.counted) {
            return Some(Err(obstacle.into()));
        }
        let bytes = compiler::compile(sources, variant, show_messages);
        Some(bytes.and_then(|bytes| Image::parse(sources.name(), bytes, sources.front_end, variant)))
    }
}

/// The parts of a built program, each with its bits, or `None` if it is cut short.
fn unpack(bytes: &[u8]) -> Option<Vec<(u32, &[u8])>> {
    let Some(end) = memchr::memmem::find(bytes, MARK) else {
        return Some(vec![(Variant::PLAIN.bits(), bytes)]);
    };
    let mut parts = vec![(Variant::PLAIN.bits(), &bytes[..end])];
    let mut rest = &bytes[end + MARK.len()..];
    for _ in 0..rest.try_get_u32_le().ok()? {
        let (bits, length) = (rest.try_get_u32_le().ok()?, rest.try_get_u32_le().ok()?);
        parts.push((bits, rest.split_off(..length as usize)?));
    }
    Some(parts)
}
