//! Lists the source of the library's three crates, for the command to carry. They are on no registry, and
//! the place that the command was installed from may be gone, so `cellfs new` copies them into a project.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// What only the command needs of this crate's `src`.
const COMMAND_ONLY: [&str; 3] = ["bin", "c", "programs"];

fn children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| !path.file_name().unwrap_or_default().as_encoded_bytes().starts_with(b"."));
    paths.sort();
    Ok(paths)
}

/// Adds a row to `table` for each file at or beneath `path`, which the copy has as `name`.
fn add(table: &mut String, name: &Path, path: &Path) -> io::Result<()> {
    if !path.is_dir() {
        let start = if path.is_relative() { r#"env!("CARGO_MANIFEST_DIR"), "/","# } else { "" };
        *table += &format!("({name:?}, include_bytes!(concat!({start} {path:?}))),\n");
        return Ok(());
    }
    let add_child = |child: &PathBuf| add(table, &name.join(child.file_name().unwrap_or_default()), child);
    children(path)?.iter().try_for_each(add_child)
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_CLI").is_none() {
        return Ok(());
    }
    let folder = |variable: &str| PathBuf::from(env::var_os(variable).expect("cargo sets it"));
    // A checkout's paths are relative, so that it can be moved along with its build folder.
    let is_package = Path::new("Cargo.toml.orig").exists();
    let other =
        |name, variable| (name, if is_package { folder(variable) } else { Path::new("..").join(name) });
    let mut parts = Vec::new();
    for (name, source) in [
        ("cellfs", ".".into()),
        other("spe-sim", "DEP_SPE_SIM_SOURCE"),
        other("cor-backends", "DEP_COR_BACKENDS_SOURCE"),
    ] {
        let mut paths = children(&source.join("src"))?;
        paths.retain(|path| name != "cellfs" || !COMMAND_ONLY.iter().any(|part| path.ends_with(part)));
        paths.extend(
            ["Cargo.toml", "build.rs", "LICENSE-APACHE", "LICENSE-MIT"].map(|file| source.join(file)),
        );
        for path in paths {
            parts.push((Path::new(name).join(path.strip_prefix(&source).expect("it is beneath it")), path));
        }
    }
    // A package has a lock file of its own, and a manifest that inherits nothing.
    if is_package {
        parts.push(("Cargo.lock".into(), "Cargo.lock".into()));
    } else {
        parts.extend(["Cargo.toml", "Cargo.lock"].map(|file| (file.into(), Path::new("..").join(file))));
    }

    let mut table = String::new();
    for (name, path) in parts.iter().filter(|(_, path)| path.exists()) {
        println!("cargo::rerun-if-changed={}", path.display());
        add(&mut table, name, path)?;
    }
    fs::write(folder("OUT_DIR").join("library.rs"), format!("&[\n{table}]\n"))
}
