//! What to compile for each side of a program.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// The SDK's libraries, which our own stands in for, and those that the host's libc holds.
const STOOD_IN_FOR: [&str; 12] =
    ["spe", "spe2", "misc", "simdmath", "sync", "sputimer", "numa", "pthread", "rt", "m", "c", "stdc++"];

/// The sources and flags of one program, on one side.
#[derive(Clone, Debug)]
pub struct Unit {
    /// What the PPE's code may call it. The first is what messages call it.
    pub names: Vec<String>,
    pub sources: Vec<PathBuf>,
    pub flags: Vec<OsString>,
}

/// The sources of a program for IBM's SDK.
#[derive(Clone, Debug)]
pub struct Plan {
    pub(in crate::c::sdk) ppu: Unit,
    pub(in crate::c::sdk) spus: Vec<Unit>,
    /// The user did not name the SPU programs, so a name that is merely close will do.
    pub(in crate::c::sdk) names_are_guessed: bool,
}

impl Plan {
    /// A program of the sources `ppu`, with SPU programs of the given names and sources.
    pub fn new(ppu: Vec<PathBuf>, spus: Vec<(String, Vec<PathBuf>)>) -> Self {
        let unit = |(name, sources)| Unit { names: vec![name], sources, flags: Vec::new() };
        Self {
            ppu: unit(("PPE".into(), ppu)),
            spus: spus.into_iter().map(unit).collect(),
            names_are_guessed: false,
        }
    }

    /// The SPU program that the PPE's code means by a handle's name or an image's path.
    pub(in crate::c::sdk) fn find(&self, wanted: &str) -> Option<usize> {
        let only = |fits: &dyn Fn(&str) -> bool| {
            let mut found =
                (0..self.spus.len()).filter(|&index| self.spus[index].names.iter().any(|name| fits(name)));
            found.next().filter(|_| found.next().is_none())
        };
        let guess = |fits: &dyn Fn(&str) -> bool| only(fits).filter(|_| self.names_are_guessed);
        let (file, core) = (Path::new(wanted), essence(wanted));
        only(&|name| name == wanted)
            .or_else(|| only(&|name| Path::new(name).file_name() == file.file_name()))
            .or_else(|| only(&|name| Path::new(name).file_stem() == file.file_stem()))
            .or_else(|| guess(&|name| essence(name) == core))
            .or_else(|| guess(&|name| essence(name).contains(&core) || core.contains(&essence(name))))
            .or_else(|| guess(&|_| true))
    }

    /// The command that runs this plan with every file named.
    pub(in crate::c::sdk) fn command(&self) -> String {
        let paths =
            |unit: &Unit| unit.sources.iter().map(|path| path.display().to_string()).collect::<Vec<_>>();
        let spus = self.spus.iter().flat_map(|spu| {
            [
                "--spu".into(),
                format!("{}={}", spu.names.last().map_or("NAME", String::as_str), paths(spu).join(",")),
            ]
        });
        let is_plain =
            |word: &String| word.chars().all(|mark| mark.is_alphanumeric() || "-_=,./".contains(mark));
        let quote = |word: String| {
            if is_plain(&word) { word } else { shlex::try_quote(&word).unwrap_or_default().into() }
        };
        format!(
            "cellfs run {}",
            paths(&self.ppu).into_iter().chain(spus).map(quote).collect::<Vec<_>>().join(" ")
        )
    }
}

/// A name without the words that say only what sort of thing it names.
fn essence(name: &str) -> String {
    let name = Path::new(name).file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    ["handle", "program", "spu", "spe", "_", "-"].iter().fold(name, |name, noise| name.replace(noise, ""))
}

/// Those of a Makefile's `words` that matter here: macros, folders of headers and libraries.
///
/// The others are for PowerPC and SPU compilers. None of those kept can make a compiler run or write anything.
pub fn flags_among(words: &[String], folder: &Path) -> Vec<OsString> {
    let mut flags: Vec<OsString> = Vec::new();
    let mut words = words.iter();
    while let Some(word) = words.next() {
        let Some((flag, value)) = word.split_at_checked(2) else { continue };
        let mut value = || if value.is_empty() { words.next().map_or("", String::as_str) } else { value };
        match flag {
            "-D" | "-U" => flags.extend(
                Some(value()).filter(|name| !name.is_empty()).map(|name| format!("{flag}{name}").into()),
            ),
            "-I" => {
                // An absolute one is the SDK's, or on its author's computer.
                let path = Path::new(value());
                flags.extend(
                    path.is_relative().then(|| ["-I".into(), folder.join(path).into()]).into_iter().flatten(),
                );
            }
            "-l" if !STOOD_IN_FOR.contains(&&word[2..]) && is_installed(&word[2..]) => {
                flags.push(word.into())
            }
            _ => {}
        }
    }
    flags
}

/// Whether the host has the library. Any other is the project's own, or fails to link by its functions' names.
fn is_installed(name: &str) -> bool {
    let own = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    ["/usr/lib", "/usr/lib64", "/usr/local/lib", &own]
        .iter()
        .any(|place| Path::new(&format!("{place}/lib{name}.so")).exists())
}
