//! A lab's files, from inside the command or from a teacher's folder.

use super::manifest::{Criterion, Demands, Manifest};
use super::shipped::{self, Embedded};
use crate::usage;
use cellfs::{Error, Result};
use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

/// The most bytes in a student's file or in one of a lab's.
const MAX_FILE: u64 = 16 << 20;

/// The contents of files, by their paths in some folder.
pub type Files = BTreeMap<PathBuf, Vec<u8>>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Language {
    Rust,
    C,
}

impl Language {
    pub const ALL: [Self; 2] = [Self::Rust, Self::C];

    /// Its name in `lab.toml` and in JSON, and that of its folder in a lab.
    pub fn key(self) -> &'static str {
        ["rust", "c"][self as usize]
    }

    pub fn extension(self) -> &'static str {
        ["rs", "c"][self as usize]
    }

    /// Where the file that a student edits lies in their folder.
    pub fn student_file(self) -> &'static Path {
        Path::new(["src/lab.rs", "lab.c"][self as usize])
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["Rust", "C"][*self as usize])
    }
}

pub struct Lab {
    pub name: String,
    pub manifest: Manifest,
    files: Files,
}

impl Lab {
    pub fn shipped() -> impl Iterator<Item = Result<Self>> {
        shipped::LABS.iter().map(|(name, files)| Self::new(name, unpack(files)))
    }

    /// The shipped lab called `name`, or else the lab in the folder at that path.
    pub fn find(name: &str) -> Result<Self> {
        if let Some(files) = shipped::find(name) {
            return Self::new(name, unpack(files));
        }
        let folder = Path::new(name);
        if !folder.join("lab.toml").exists() {
            let names: Vec<_> = shipped::LABS.iter().map(|(name, _)| *name).collect();
            return Err(usage(format!(
                "there is no lab {name:?}; name one of {}, or a folder that has a lab.toml",
                names.join(", ")
            )));
        }
        let mut files = Files::new();
        for part in ["", "c", "rust"].map(Path::new).into_iter().filter(|part| folder.join(part).is_dir()) {
            for entry in fs::read_dir(folder.join(part)).map_err(about("read", &folder.join(part)))? {
                let entry = entry?;
                if entry.path().is_file() {
                    files.insert(part.join(entry.file_name()), read(&entry.path())?);
                }
            }
        }
        let own_name = folder.canonicalize()?.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Self::new(&own_name, files).map_err(|error| error.context(folder.display().to_string()))
    }

    fn new(name: &str, files: Files) -> Result<Self> {
        let text = files.get(Path::new("lab.toml")).and_then(|bytes| str::from_utf8(bytes).ok());
        let manifest = text.ok_or_else(|| "it is no file of UTF-8 text".into()).and_then(Manifest::parse);
        let manifest = manifest.map_err(|why| usage(format!("lab.toml: {why}")))?;
        let lab = Self { name: name.into(), manifest, files };
        let starts =
            lab.languages().map(|language| format!("{}/lab.{}", language.key(), language.extension()));
        let maker = lab.manifest.maker.is_empty().then(|| "maker.c".into());
        let missing = starts.chain(maker).chain(["task.md".into()]).find(|path| lab.file(path).is_none());
        missing.map_or(Ok(lab), |path| Err(usage(format!("the lab lacks the file {path}"))))
    }

    pub fn file(&self, path: &str) -> Option<&[u8]> {
        self.files.get(Path::new(path)).map(Vec::as_slice)
    }

    pub fn languages(&self) -> impl Iterator<Item = Language> {
        Language::ALL.into_iter().filter(|&language| self.demands(language).is_ok())
    }

    pub fn demands(&self, language: Language) -> Result<&Demands> {
        let (demands, cure) = match language {
            Language::Rust => (&self.manifest.rust, "start it with --c"),
            Language::C => (&self.manifest.c, "start it without --c"),
        };
        demands.as_ref().ok_or_else(|| usage(format!("the lab {} is not in {language}; {cure}", self.name)))
    }

    pub fn hint(&self, language: Language, criterion: Criterion) -> Option<&str> {
        let own = self.demands(language).ok()?.hints.get(&criterion);
        own.or(self.manifest.hints.get(&criterion)).map(String::as_str)
    }

    /// The sources as a student first gets them.
    pub fn sources(&self, language: Language) -> Files {
        let (support, place) = match language {
            Language::Rust => (shipped::FOR_RUST, Path::new("src")),
            Language::C => (shipped::FOR_C, Path::new("")),
        };
        let files = unpack(support).into_iter().chain(self.part(language.key()));
        files.map(|(name, bytes)| (place.join(name), bytes)).collect()
    }

    /// The files among which the maker runs.
    pub fn maker_files(&self) -> Files {
        unpack(shipped::FOR_MAKER).into_iter().chain(self.part("")).collect()
    }

    fn part(&self, folder: &str) -> impl Iterator<Item = (PathBuf, Vec<u8>)> {
        let files = self.files.iter().filter(move |(path, _)| path.parent() == Some(Path::new(folder)));
        files.map(|(path, bytes)| (path.file_name().unwrap_or_default().into(), bytes.clone()))
    }
}

fn unpack(files: Embedded) -> Files {
    files.iter().map(|(path, text)| (path.into(), text.as_bytes().to_vec())).collect()
}

/// Adds what was being done, and to which file, to an error.
pub fn about(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Error + use<> {
    let what = format!("{verb} {}", path.display());
    |error| Error::from(error).context(what)
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes))
        .map_err(about("read", path))?;
    match bytes.len() as u64 <= MAX_FILE {
        true => Ok(bytes),
        false => Err(usage(format!("{} is over the limit of 16 MiB for a lab's file", path.display()))),
    }
}

pub fn write(files: &Files, folder: &Path) -> Result<()> {
    files.iter().try_for_each(|(path, bytes)| {
        let path = folder.join(path);
        fs::create_dir_all(path.parent().unwrap_or(folder))
            .and_then(|()| fs::write(&path, bytes))
            .map_err(about("write", &path))
    })
}
