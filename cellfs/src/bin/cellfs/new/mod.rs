//! `cellfs new`: a small project to start from.

pub mod library;

use crate::usage;
use cellfs::{Error, Result};
use clap::{Args, ValueHint};
use std::fs;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};

/// The files of a project besides its manifest, in which `NAME` stands for its name.
const RUST: &[(&str, &str)] = &[
    ("src/main.rs", include_str!("templates/main.rs")),
    ("README.md", include_str!("templates/rust.md")),
    (".gitignore", "/target\n"),
];
const C: &[(&str, &str)] = &[
    ("main.c", include_str!("templates/main.c")),
    ("Makefile", include_str!("templates/Makefile")),
    ("README.md", include_str!("templates/c.md")),
];

/// What cargo keeps for the folders of a build.
const RESERVED_BY_CARGO: [&str; 4] = ["build", "deps", "examples", "incremental"];

#[derive(Args)]
pub struct New {
    /// The folder to create. Its last part names the program
    #[arg(value_name = "NAME", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// Write it in C, and not in Rust
    #[arg(long)]
    c: bool,
}

impl New {
    pub fn execute(self) -> Result<()> {
        let (folder, shown) = (&self.folder, self.folder.to_string_lossy());
        let existed = folder.symlink_metadata().is_ok();
        if existed && !folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
            return Err(usage(format!("{shown:?} exists already; choose another name, or an empty folder")));
        }
        let name = name_of(&folder.canonicalize().or_else(|_| std::path::absolute(folder))?, self.c)?;
        fs::create_dir_all(folder)
            .map_err(|error| Error::from(error).context(format!("create {shown:?}")))?;
        self.write(&name).inspect_err(|_| {
            // All that is there is ours.
            let _ = fs::remove_dir_all(folder);
            let _ = existed.then(|| fs::create_dir(folder));
        })?;

        let (source, run) =
            if self.c { ("main.c", "cellfs run main.c") } else { ("src/main.rs", "cargo run --") };
        let quoted = shlex::try_quote(&shown).expect("an argument holds no NUL");
        let _ = writeln!(
            stderr(),
            "Wrote {name}, with its program in {source}. To run it:\n  cd {quoted}\n  {run} --check"
        );
        Ok(())
    }

    fn write(&self, name: &str) -> Result<()> {
        for (file, template) in if self.c { C } else { RUST } {
            library::write(&self.folder.join(file), template.replace("NAME", name))?;
        }
        if self.c { Ok(()) } else { library::manifest(name, &self.folder) }
    }
}

/// The last part of `folder`, if it is fit to stand in source and to name a package.
fn name_of(folder: &Path, is_c: bool) -> Result<String> {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    if !is_plain || !name.starts_with(|c: char| c.is_ascii_alphabetic() || is_c) {
        return Err(usage(format!(
            "{name:?} cannot name a program; start with a letter, and go on with letters, digits, - and _"
        )));
    }
    if !is_c
        && (RESERVED_BY_CARGO.contains(&&*name) || ["cellfs", "spe-sim", "cor-backends"].contains(&&*name))
    {
        return Err(usage(format!("cargo or the library has the name {name:?} already; choose another")));
    }
    Ok(name.into())
}
