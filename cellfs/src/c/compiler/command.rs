//! Finds and starts the user's C compiler.

use super::headers::COMPILE_FLAGS;
use crate::Result;
use crate::c::tools;
use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::OnceLock;

/// `$CC`, which may hold arguments too, quoted as for a shell.
pub fn host_compiler() -> Result<Command> {
    let setting = env::var_os("CC").unwrap_or_default();
    Ok(if Path::new(&setting).is_file() {
        Command::new(&setting)
    } else {
        let words = shlex::split(&setting.to_string_lossy());
        let words = words.ok_or_else(|| {
            format!("CC is {setting:?}, which has an unclosed quote; set CC to gcc or clang")
        })?;
        let mut command = Command::new(words.first().map_or("cc", String::as_str));
        command.args(words.iter().skip(1));
        command
    })
}

/// `$CC`, with the flags that every file gets.
pub(super) fn compiler() -> Result<Command> {
    let mut command = host_compiler()?;
    tools::spare(command.args(COMPILE_FLAGS));
    Ok(command)
}

pub(super) fn run(command: &mut Command) -> Result<Output> {
    command.output().map_err(|error| {
        let compiler = command.get_program().display();
        format!("cannot run the C compiler `{compiler}`: {error}; install gcc or clang, or set CC").into()
    })
}

/// What the compiler says of itself. It is asked once.
pub(super) fn version() -> Result<&'static str> {
    static VERSION: OnceLock<String> = OnceLock::new();
    if let Some(version) = VERSION.get() {
        return Ok(version);
    }
    let output = run(compiler()?.arg("--version"))?;
    Ok(VERSION.get_or_init(|| String::from_utf8_lossy(&output.stdout).into_owned()))
}

pub(super) fn is_clang() -> Result<bool> {
    Ok(version()?.contains("clang"))
}

/// Where the compiler keeps its shared library `name`, or else just the name, for the loader to search.
pub fn find_library(name: &str) -> OsString {
    let output = compiler().and_then(|mut command| run(command.arg(format!("-print-file-name={name}"))));
    let path = output.ok().and_then(|output| String::from_utf8(output.stdout).ok()).unwrap_or_default();
    if Path::new(path.trim()).is_file() { path.trim().into() } else { name.into() }
}
