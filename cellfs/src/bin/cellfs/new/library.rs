//! Gives a Rust project the library, from the copy of its source that the command carries.

use cellfs::internal::write_whole_file;
use cellfs::{Error, Result};
use std::fs;
use std::path::Path;

/// Each file's path and contents, as `build.rs` found them in a checkout or in packages.
const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// The sections of a manifest that speak of files which the copy leaves out.
const LEFT_OUT: [&str; 6] =
    ["[[bin]]", "[[test]]", "[[example]]", "[[bench]]", "[dev-dependencies", "[profile"];

/// Writes into `folder` a `Cargo.toml` for `package`, its `Cargo.lock`, and the library in `vendor`.
pub fn manifest(package: &str, folder: &Path) -> Result<()> {
    for &(name, contents) in FILES {
        let vendored = folder.join("vendor").join(name);
        match name {
            // It pins the versions that the command was built with. Cargo drops the rest.
            "Cargo.lock" if !folder.join(name).exists() => write(&folder.join(name), contents)?,
            "Cargo.lock" => {}
            _ if name.ends_with("Cargo.toml") => write(&vendored, adapt(&String::from_utf8_lossy(contents)))?,
            _ => write(&vendored, contents)?,
        }
    }
    write(&folder.join("Cargo.toml"), include_str!("templates/manifest.toml").replace("NAME", package))
}

/// Makes one of our manifests fit the copy.
fn adapt(manifest: &str) -> String {
    let (mut adapted, mut is_kept) = (String::new(), true);
    for line in manifest.lines() {
        if line.starts_with('[') {
            is_kept = !LEFT_OUT.iter().any(|section| line.starts_with(section));
        }
        adapted += match line {
            _ if !is_kept || ["default-members", "exclude"].iter().any(|key| line.starts_with(key)) => {
                continue;
            }
            _ if line.starts_with("members") => r#"members = ["cor-backends", "spe-sim", "cellfs"]"#,
            // A package would look for these in a registry.
            "[dependencies.cor-backends]" => "[dependencies.cor-backends]\npath = \"../cor-backends\"",
            "[dependencies.spe-sim]" => "[dependencies.spe-sim]\npath = \"../spe-sim\"",
            _ => line,
        };
        adapted.push('\n');
    }
    adapted
}

/// Leaves a file that is right already as it is, so that cargo does not rebuild it.
pub fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == contents.as_ref()) {
        return Ok(());
    }
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)
        .map_err(|error| Error::from(error).context(format!("create {}", folder.display())))?;
    write_whole_file(path, |file| file.write_all(contents.as_ref()))
}
