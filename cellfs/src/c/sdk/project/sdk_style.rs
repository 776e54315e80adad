//! Projects whose Makefiles set variables and then include the SDK's `make.footer`.

use super::makefile::Makefile;
use super::plan::{Unit, flags_among};
use super::survey::{SOURCE_ENDINGS, Side, Source, has_ending};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const PROGRAMS: [(&str, Side); 3] = [("ppu", Side::Ppu), ("ppu64", Side::Ppu), ("spu", Side::Spu)];
const FLAGS: [&str; 8] =
    ["CPPFLAGS", "CPPFLAGS_gcc", "CFLAGS", "CFLAGS_gcc", "CXXFLAGS", "INCLUDE", "IMPORTS", "LDFLAGS"];

/// The programs that the Makefile of `folder` builds, itself or through others.
pub fn programs(folder: &Path) -> Vec<(Side, Unit)> {
    let (mut found, mut seen, mut folders) = (Vec::new(), HashSet::new(), vec![folder.to_owned()]);
    while let Some(folder) = folders.pop() {
        let is_new = folder.canonicalize().is_ok_and(|real| seen.insert(real));
        let Some(makefile) = Makefile::in_folder(&folder).filter(|_| is_new) else { continue };
        folders.extend(makefile.words("DIRS").iter().rev().map(|name| folder.join(name)));
        folders.extend(imported_folders(&makefile));
        for (ending, side) in PROGRAMS {
            let names =
                [makefile.words(&format!("PROGRAM_{ending}")), makefile.words(&format!("PROGRAMS_{ending}"))]
                    .concat();
            found.extend(names.iter().map(|name| (side, program(&makefile, side, name, names.len() > 1))));
        }
    }
    found
}

/// The folders of the project from which `makefile` takes libraries and embedded programs.
fn imported_folders(makefile: &Makefile) -> Vec<PathBuf> {
    let words = ["IMPORTS", "SPU_IMPORTS", "LDFLAGS"].map(|name| makefile.words(name)).concat();
    let folder = |word: &String| match word.strip_prefix("-L") {
        Some(folder) => Some(PathBuf::from(folder)),
        None => Path::new(word).parent().map(Path::to_owned),
    };
    let is_inside = |folder: &PathBuf| folder.is_relative() && *folder != Path::new("");
    words.iter().filter_map(folder).filter(is_inside).map(|folder| makefile.folder.join(folder)).collect()
}

fn program(makefile: &Makefile, side: Side, name: &str, has_siblings: bool) -> Unit {
    let own = format!("OBJS_{name}");
    let listed = objects(makefile, if makefile.has(&own) { &own } else { "OBJS" });
    let mut sources = listed.unwrap_or_else(|| {
        // The SDK compiles all of the folder. Where that holds several programs, take what this one needs.
        let all = sources_in(&makefile.folder);
        let mains: Vec<&Source> = all.iter().filter(|source| source.has_main).collect();
        let named = mains.iter().find(|source| source.path.file_stem() == Path::new(name).file_stem());
        let main = named.or(mains.iter().find(|source| source.side == Some(side)));
        let chosen = match main.filter(|_| has_siblings || mains.len() > 1) {
            Some(main) => main.with_helpers(&all),
            None => {
                all.iter().filter(|source| !all.iter().any(|other| other.includes_source(source))).collect()
            }
        };
        chosen.iter().map(|source| source.path.clone()).collect()
    });
    let mut flags = flags_of(makefile);
    for library in imported_folders(makefile).iter().filter_map(|folder| Makefile::in_folder(folder)) {
        let is_library = library.has("LIBRARY")
            && !PROGRAMS.iter().any(|(ending, _)| library.has(&format!("PROGRAM_{ending}")));
        let whole = || sources_in(&library.folder).into_iter().map(|source| source.path).collect();
        if is_library {
            let more: Vec<PathBuf> = objects(&library, "OBJS").unwrap_or_else(whole);
            sources.extend(more.into_iter().filter(|path| !sources.contains(path)).collect::<Vec<_>>());
            flags.extend(flags_of(&library));
        }
    }
    Unit { names: vec![name.into()], sources, flags }
}

fn flags_of(makefile: &Makefile) -> Vec<std::ffi::OsString> {
    let own = ["-I".into(), makefile.folder.clone().into()];
    own.into_iter()
        .chain(flags_among(&FLAGS.map(|name| makefile.words(name)).concat(), &makefile.folder))
        .collect()
}

/// The sources of the objects that `variable` lists, if it lists any that have one.
fn objects(makefile: &Makefile, variable: &str) -> Option<Vec<PathBuf>> {
    let places: Vec<String> =
        makefile.words("VPATH").iter().flat_map(|list| list.split(':').map(String::from)).collect();
    let source = |object: &String| {
        let places = [""].into_iter().chain(places.iter().map(String::as_str));
        let paths = places.map(|place| makefile.folder.join(place).join(object));
        paths
            .flat_map(|path| SOURCE_ENDINGS.map(|ending| path.with_extension(ending)))
            .find(|path| path.is_file())
    };
    Some(makefile.words(variable).iter().filter_map(source).collect::<Vec<_>>())
        .filter(|sources| !sources.is_empty())
}

fn sources_in(folder: &Path) -> Vec<Source> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<_> = entries.filter(|path| has_ending(path, &SOURCE_ENDINGS)).collect();
    paths.sort();
    paths.iter().filter_map(|path| Source::read(path)).collect()
}
