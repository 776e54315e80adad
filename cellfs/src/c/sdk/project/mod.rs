//! Finds the sources of a program's two sides in a folder. It only reads.

mod guess;
mod makefile;
mod plan;
mod sdk_style;
mod survey;

pub use plan::Plan;
pub(super) use plan::Unit;

use crate::Result;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use survey::{MAX_FILES, SOURCE_ENDINGS, Side, Source, has_ending};

/// Enough for any source or Makefile that a person wrote.
const MAX_TEXT: u64 = 4 << 20;

/// A message lists this many commands to try.
const MAX_LISTED: usize = 8;

fn read_text(path: &Path) -> Option<String> {
    let mut bytes = Vec::new();
    fs::File::open(path.is_file().then_some(path)?).ok()?.take(MAX_TEXT).read_to_end(&mut bytes).ok()?;
    Some(
        String::from_utf8_lossy(&bytes)
            .trim_start_matches('\u{feff}')
            .replace("\r\n", "\n")
            .replace('\r', "\n"),
    )
}

/// Whether `path` is C or C++ that calls libspe.
pub fn is_for_ppu(path: &Path) -> bool {
    has_ending(path, &SOURCE_ENDINGS)
        && Source::read(path).is_some_and(|source| source.side == Some(Side::Ppu))
}

/// The program in `folder`: as Makefiles in the SDK's style describe it, or else as its sources suggest.
pub fn plan_for_folder(folder: &Path) -> Result<Plan> {
    let name = folder.display();
    let files = survey::files_beneath(folder);
    if files.len() > MAX_FILES {
        return Err(format!("{name} holds over {MAX_FILES} files; name the folder of one program").into());
    }
    let of_side = |programs: &[(Side, Unit)], wanted: Side| -> Vec<Unit> {
        let fitting = programs.iter().filter(|(side, unit)| *side == wanted && !unit.sources.is_empty());
        fitting.map(|(_, unit)| unit.clone()).collect()
    };
    let mut described = sdk_style::programs(folder);
    if described.is_empty() {
        let beneath: BTreeSet<_> =
            files.iter().filter_map(|file| file.parent()).filter(|it| it.parent() == Some(folder)).collect();
        described = beneath.into_iter().flat_map(sdk_style::programs).collect();
        described.sort_by_key(|(_, unit)| unit.sources.first().and_then(|path| path.canonicalize().ok()));
        described.dedup_by(|(_, a), (_, b)| a.names == b.names);
    }
    let sources: Vec<Source> = files
        .iter()
        .filter(|path| has_ending(path, &SOURCE_ENDINGS))
        .filter_map(|path| Source::read(path))
        .collect();
    let guessed = guess::programs(folder, &sources);
    let [mut ppus, spus] = [Side::Ppu, Side::Spu].map(|side| {
        Some(of_side(&described, side))
            .filter(|units| !units.is_empty())
            .unwrap_or_else(|| of_side(&guessed, side))
    });

    // A project often has a version for the PPE alone as well, to compare with.
    let uses_spes = |unit: &Unit| unit.sources.iter().any(|path| is_for_ppu(path));
    if ppus.iter().any(uses_spes) {
        ppus.retain(uses_spes);
    }
    let mut plans: Vec<Plan> = ppus
        .into_iter()
        .map(|ppu| Plan { spus: nearest(&ppu, &spus), ppu, names_are_guessed: true })
        .collect();
    match plans.len() {
        0 => Err(format!("{name} {}", why_no_program(&sources, &spus)).into()),
        1 => {
            let (mut plan, fallbacks) = (plans.remove(0), header_flags(folder, &files));
            plan.spus
                .iter_mut()
                .chain([&mut plan.ppu])
                .for_each(|unit| unit.flags.extend_from_slice(&fallbacks));
            Ok(plan)
        }
        count => {
            let commands: String =
                plans.iter().take(MAX_LISTED).map(|plan| format!("\n  {}", plan.command())).collect();
            Err(format!(
                "{name} holds {count} programs for the PPE; name the folder of one, or try one of:{commands}"
            )
            .into())
        }
    }
}

/// A header is often found through a path that only its author had, so every folder that has one is searched last.
fn header_flags(folder: &Path, files: &[PathBuf]) -> Vec<OsString> {
    let headers = || files.iter().filter(|path| has_ending(path, &["h", "hpp"]));
    let hides_libcs =
        |path: &&PathBuf| path.file_name().is_some_and(|name| Path::new("/usr/include").join(name).exists());
    let hiding: BTreeSet<_> = headers().filter(hides_libcs).filter_map(|path| path.parent()).collect();
    let places: BTreeSet<_> = headers().filter_map(|path| path.parent()).chain([folder]).collect();
    places
        .iter()
        .flat_map(|place| [if hiding.contains(place) { "-iquote" } else { "-I" }.into(), place.into()])
        .collect()
}

/// Those of `spus` that share the longest path with `ppu`, if the folder holds several projects.
fn nearest(ppu: &Unit, spus: &[Unit]) -> Vec<Unit> {
    let place = |unit: &Unit| unit.sources[0].canonicalize().unwrap_or_default();
    let shared = |spu: &Unit| place(spu).iter().zip(&place(ppu)).take_while(|(a, b)| a == b).count();
    let most = spus.iter().map(shared).max();
    spus.iter().filter(|spu| Some(shared(spu)) == most).cloned().collect()
}

fn why_no_program(sources: &[Source], spus: &[Unit]) -> String {
    const BY_HAND: &str = "cellfs run PPU.c --spu NAME=SPU.c";
    if let Some(source) = sources.iter().find(|source| source.is_for_cellfs) {
        format!(
            "holds a program for CellFS, not for IBM's SDK; name its sources, as in `cellfs run {}`",
            source.path.display()
        )
    } else if let Some(spu) = spus.first() {
        let source = spu.sources[0].display();
        format!(
            "has a `main` for an SPU, in {source}, and none for the PPE that starts it; write one, and try `{BY_HAND}`"
        )
    } else if sources.is_empty() {
        format!("holds no C or C++ source. No compiled SPU code is run; name the sources, as in `{BY_HAND}`")
    } else {
        format!("has no `main` that uses libspe2; name the two sides yourself, as in `{BY_HAND}`")
    }
}
