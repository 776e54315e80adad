//! Moves arrays between host files and one machine's `#r`, and remembers their types and shapes.

use super::flags::{Load, Save};
use super::layout::{Element, Layout};
use super::npy::{self, reading};
use crate::export::whole_file::write_whole_file;
use crate::{Error, ErrorKind, Result, at_exit, trial};
use parking_lot::Mutex;
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::Path;

/// A machine's files in `#r`.
pub trait MainMemory {
    /// The most bytes that they may hold.
    fn limit(&self) -> u64;
    fn put(&self, path: &str, bytes: &[u8]) -> Result<()>;
    fn get(&self, path: &str) -> Result<Vec<u8>>;
}

/// The path of the array called `name`, which may have its `#r/` already.
pub fn path_of(name: &str) -> String {
    format!("#r/{}", name.strip_prefix("#r/").unwrap_or(name))
}

fn has_extension(file: &Path, extension: &str) -> bool {
    file.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

fn usage(message: String) -> Error {
    Error::new(ErrorKind::Config, message)
}

#[derive(Default)]
pub struct Exchange {
    /// What `--save` asks for.
    pub saves: Vec<Save>,
    /// Whether the `cellfs` command does the saving, once it has checked the answer.
    pub saves_are_held: bool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The type and shape of each file that has them, by path.
    layouts: BTreeMap<String, Layout>,
    /// The paths that `--load` filled, and that neither the host nor a run has looked at yet.
    unread: Vec<String>,
    last_run_was_good: bool,
    /// What each file of `saves` was before the first save. An open file outlives its replacement.
    originals: Vec<Option<File>>,
}

impl Exchange {
    pub fn load(&self, memory: &impl MainMemory, name: &str, file: &Path) -> Result<()> {
        let (bytes, layout) = read(file, memory.limit())?;
        memory.put(&path_of(name), &bytes)?;
        self.describe(name, layout);
        Ok(())
    }

    /// Carries out `--load`, unless a `--save` has a shape that main memory cannot hold.
    pub fn load_all(&self, memory: &impl MainMemory, loads: &[Load]) -> Result<()> {
        for Save { element, shape, file, .. } in &self.saves {
            let size = element.map_or(1, |element| element.size as u64);
            let bytes =
                shape.iter().flatten().fold(size, |bytes, &extent| bytes.saturating_mul(extent as u64));
            if shape.is_some() && bytes > memory.limit() {
                let why =
                    "an array of that shape does not fit main memory; check it, or raise --memory-limit";
                return Err(usage(format!("save {}: {why}", file.display())));
            }
        }
        for Load { name, file } in loads {
            if self.state.lock().unread.contains(&path_of(name)) {
                return Err(usage(format!("--load names {name} twice; give each file its own name")));
            }
            self.load(memory, name, file)?;
            self.state.lock().unread.push(path_of(name));
        }
        Ok(())
    }

    /// Records what the bytes of `name` mean, or that they are raw.
    pub fn describe(&self, name: &str, layout: Option<Layout>) {
        let layouts = &mut self.state.lock().layouts;
        match layout {
            Some(Layout { element, shape }) => layouts
                .insert(path_of(name), Layout { element: Element { swapped: false, ..element }, shape }),
            None => layouts.remove(&path_of(name)),
        };
    }

    pub fn layout(&self, name: &str) -> Option<Layout> {
        self.state.lock().layouts.get(&path_of(name)).cloned()
    }

    /// The paths that `--load` filled, and that nothing has looked at yet.
    pub fn unread(&self) -> Vec<String> {
        self.state.lock().unread.clone()
    }

    pub fn note_read(&self, path: &str) {
        self.state.lock().unread.retain(|unread| unread != path);
    }

    pub fn will_save(&self, path: &str) -> bool {
        self.saves.iter().any(|save| path_of(&save.name) == path)
    }

    /// The host's own write. A program that sets up its default input must not undo `--load`, and one
    /// that finishes its result after the run must have that saved.
    pub fn write(&self, memory: &impl MainMemory, path: &str, bytes: &[u8]) -> Result<()> {
        if self.unread().iter().any(|unread| unread == path) {
            eprintln!("note: {path} keeps what --load gave it, and not what the program wrote there");
            return Ok(());
        }
        memory.put(path, bytes)?;
        let is_result = self.state.lock().last_run_was_good && self.will_save(path);
        if is_result { self.save_if_ready(memory) } else { Ok(()) }
    }

    pub fn save(&self, memory: &impl MainMemory, save: &Save) -> Result<()> {
        self.fetch(memory, save)?.write()
    }

    pub fn before_run(&self) -> Result<()> {
        self.state.lock().unread.clear();
        if self.saves_are_held { Ok(()) } else { self.check_saves() }
    }

    /// Refuses a `--save` that no run could satisfy.
    pub fn check_saves(&self) -> Result<()> {
        self.saves.iter().try_for_each(|save| self.element_of(save).map(drop))
    }

    pub fn after_run(&self, memory: &impl MainMemory, good: bool) -> Result<()> {
        self.state.lock().last_run_was_good = good;
        if good {
            return self.save_if_ready(memory);
        }
        // What an earlier run saved is only part of the work.
        at_exit::fail_with(None);
        let originals = std::mem::take(&mut self.state.lock().originals);
        self.saves.iter().zip(originals).try_for_each(|(save, original)| match original {
            Some(mut old) => write_whole_file(&save.file, |new| {
                old.rewind().and_then(|()| io::copy(&mut old, new)).map(drop)
            }),
            None if save.file.is_file() && !save.file.starts_with("/dev") => Ok(fs::remove_file(&save.file)?),
            None => Ok(()),
        })
    }

    /// Carries out `--save`: all of them, or none if one is wrong.
    pub fn save_all(&self, memory: &impl MainMemory) -> Result<()> {
        self.fetch_all(memory)?.iter().filter(|_| trial::writes_outputs()).try_for_each(Fetched::write)
    }

    /// A later run may yet make a file that is missing or of the wrong size, so that fails only at the end.
    fn save_if_ready(&self, memory: &impl MainMemory) -> Result<()> {
        if self.saves.is_empty() || self.saves_are_held {
            return Ok(());
        }
        let fetched = self.fetch_all(memory);
        at_exit::fail_with(fetched.as_ref().err().map(Error::to_string));
        let Some(fetched) = fetched.ok().filter(|_| trial::writes_outputs()) else {
            return Ok(());
        };
        let originals = &mut self.state.lock().originals;
        if originals.is_empty() {
            for Save { file, .. } in &self.saves {
                let is_replaced = file.is_file() && !file.starts_with("/dev");
                originals.push(is_replaced.then(|| File::open(file)).transpose()?);
            }
        }
        fetched.iter().try_for_each(Fetched::write)
    }

    fn fetch_all(&self, memory: &impl MainMemory) -> Result<Vec<Fetched<'_>>> {
        self.saves.iter().map(|save| self.fetch(memory, save)).collect()
    }

    /// `None` for a raw file that needs no type.
    fn element_of(&self, Save { name, element, shape, file }: &Save) -> Result<Option<Element>> {
        let refuse = |why: &str| Err(usage(format!("save {}: {why}", file.display())));
        if has_extension(file, "npz") {
            return refuse("an .npz archive cannot be written; name a .npy file");
        }
        if shape.is_none() && !has_extension(file, "npy") {
            return Ok(*element);
        }
        match element.or(self.layout(name).map(|layout| layout.element)) {
            None => {
                refuse(&format!("no .npy file was loaded as {name}, so give its type, as in {name}:f4:64x64"))
            }
            known => Ok(known),
        }
    }

    fn fetch<'a>(&self, memory: &impl MainMemory, save: &'a Save) -> Result<Fetched<'a>> {
        let Save { name, shape, file, .. } = save;
        let (element, path) = (self.element_of(save)?, path_of(name));
        let saving = |error: Error| error.context(format!("save {}", file.display()));
        let mut bytes = memory.get(&path).map_err(saving)?;
        let Some(element) = element else {
            return Ok(Fetched { file, bytes, layout: None });
        };
        let is_npy = has_extension(file, "npy");
        let shape = shape.clone().or(self.layout(name).filter(|_| is_npy).map(|layout| layout.shape));
        let size = bytes.len();
        if shape.is_none() && !size.is_multiple_of(element.size) {
            let why = format!("the {size} bytes of {path} are not a whole number of {element} elements");
            return Err(saving(format!("{why}; give another type").into()));
        }
        let layout = Layout { element, shape: shape.unwrap_or(vec![size / element.size]) };
        if layout.bytes() != Some(size) {
            let needed = layout.bytes().map_or("far more".into(), |needed| needed.to_string());
            let why =
                format!("{path} has {size} bytes, but {} of {element} takes {needed}", layout.extents());
            return Err(saving(format!("{why}; give the right type and shape, as {name}:TYPE:SHAPE").into()));
        }
        element.swap(&mut bytes);
        Ok(Fetched { file, bytes, layout: is_npy.then_some(layout) })
    }
}

/// An array that is ready to be written.
struct Fetched<'a> {
    file: &'a Path,
    bytes: Vec<u8>,
    /// `None` for a raw file.
    layout: Option<Layout>,
}

impl Fetched<'_> {
    fn write(&self) -> Result<()> {
        trial::before_changing(self.file);
        match &self.layout {
            Some(layout) => npy::write(self.file, layout, &self.bytes),
            None => write_whole_file(self.file, |file| file.write_all(&self.bytes)),
        }
    }
}

/// The contents of a `.npy` file with their layout, or of any other file as they are.
fn read(file: &Path, limit: u64) -> Result<(Vec<u8>, Option<Layout>)> {
    let refuse = |kind, why: String| Err(reading(file)(Error::new(kind, why)));
    let too_large =
        || refuse(ErrorKind::Limit, format!("it holds over {limit} bytes, the limit; raise --memory-limit"));
    if has_extension(file, "npy") || has_extension(file, "npz") {
        let reader = npy::Reader::open(file)?;
        let (layout, needed) = (reader.layout.clone(), reader.needed as u64);
        return match reader.held {
            _ if needed > limit => too_large(),
            Some(held) if held > needed => refuse(
                ErrorKind::Other,
                format!(
                    "{} needs {needed} bytes of data, but it has {held}; save it again",
                    layout.extents()
                ),
            ),
            _ => Ok((reader.read()?, Some(layout))),
        };
    }
    if fs::metadata(file).is_ok_and(|about| about.len() > limit && about.is_file()) {
        return too_large();
    }
    let mut bytes = Vec::new();
    let read = File::open(file).and_then(|opened| opened.take(limit + 1).read_to_end(&mut bytes));
    if read.map_err(|error| reading(file)(error.into()))? as u64 > limit {
        too_large()
    } else {
        Ok((bytes, None))
    }
}
