//! What tells one step of a build from another, apart from the files that it reads.

use crate::c::compiler::command;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The variables that add folders of headers.
const PATH_VARIABLES: [&str; 2] = ["CPATH", "C_INCLUDE_PATH"];

/// The others that change what a compiler makes or says.
const VARIABLES: [&str; 10] = [
    "COMPILER_PATH",
    "GCC_COLORS",
    "GCC_EXEC_PREFIX",
    "LANG",
    "LANGUAGE",
    "LC_ALL",
    "LC_CTYPE",
    "LC_MESSAGES",
    "LIBRARY_PATH",
    "SDKROOT",
];

const FOLDER_FLAGS: [&str; 4] = ["-I", "-iquote", "-isystem", "-idirafter"];

/// Flags that begin so read or write files of which `-MD` says nothing.
const UNTRACKED_FLAGS: [&str; 17] = [
    "@",
    "-B",
    "-M",
    "-Wa,",
    "-Wp,",
    "-X",
    "--coverage",
    "-fdump",
    "-fopt-info",
    "-fplugin",
    "-fprofile",
    "-fsanitize-ignorelist",
    "-fstack-usage",
    "-ftest-coverage",
    "-gsplit-dwarf",
    "-save-temps",
    "-specs",
];

pub struct Key<'a> {
    hasher: DefaultHasher,
    /// The build's own folder, which has a new name each time.
    pub(super) scratch: &'a Path,
    /// Where the command looks for headers.
    pub(super) header_folders: Vec<PathBuf>,
    /// Whether the step reads files that this key does not cover, and so must list them.
    pub(super) lists_inputs: bool,
}

impl<'a> Key<'a> {
    /// `None` for a command whose result cannot be kept.
    pub fn new(command: &Command, scratch: &'a Path) -> Option<Self> {
        let words: Vec<&str> = command.get_args().map(|word| word.to_str()).collect::<Option<_>>()?;
        // `-march=native` means something else on the next computer that shares the home folder.
        let is_untracked = |word: &&str| {
            word.ends_with("=native") || UNTRACKED_FLAGS.iter().any(|flag| word.starts_with(flag))
        };
        if words.iter().any(is_untracked) {
            return None;
        }
        let mut key = Self {
            hasher: DefaultHasher::new(),
            scratch,
            header_folders: header_folders(&words),
            lists_inputs: true,
        };
        key.add(env!("CARGO_PKG_VERSION")).add(command::version().ok()?);
        key.add(file_stamp(&find_program(command.get_program().as_ref())?)?);
        key.add(command.get_program()).add(command.get_envs().collect::<Vec<_>>());
        key.add(PATH_VARIABLES.map(env::var_os)).add(VARIABLES.map(env::var_os));
        for word in words {
            key.add(word.replace(scratch.to_str()?, "\0"));
        }
        Some(key)
    }

    fn add(&mut self, part: impl Hash) -> &mut Self {
        part.hash(&mut self.hasher);
        self
    }

    /// For the user's sources. Their objects name the working folder, and this very program may repair their text.
    pub fn for_users_source(mut self, job: impl Hash) -> Option<Self> {
        self.add(job).add(env::current_dir().ok()?).add(file_stamp(&env::current_exe().ok()?)?);
        Some(self)
    }

    /// For a step that reads these files and no others.
    pub fn with_contents_of(mut self, paths: &[PathBuf]) -> Option<Self> {
        for path in paths {
            self.add(fs::read(path).ok()?);
        }
        self.lists_inputs = false;
        Some(self)
    }

    pub(super) fn hash(&self) -> u64 {
        self.hasher.finish()
    }
}

/// Changes whenever the file is written or replaced.
pub(super) fn file_stamp(path: &Path) -> Option<impl Hash + use<>> {
    let file = fs::metadata(path).ok()?;
    Some((file.ino(), file.size(), file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()))
}

fn find_program(name: &Path) -> Option<PathBuf> {
    if name.components().count() > 1 {
        return Some(name.into());
    }
    env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
}

fn header_folders(words: &[&str]) -> Vec<PathBuf> {
    let mut folders = vec![PathBuf::from("."), "/usr/local/include".into()];
    for (index, word) in words.iter().enumerate() {
        match FOLDER_FLAGS.iter().find_map(|flag| word.strip_prefix(flag)) {
            Some("") => folders.extend(words.get(index + 1).map(PathBuf::from)),
            joined => folders.extend(joined.map(PathBuf::from)),
        }
    }
    for list in PATH_VARIABLES.iter().filter_map(env::var_os) {
        folders.extend(env::split_paths(&list));
    }
    folders
}
