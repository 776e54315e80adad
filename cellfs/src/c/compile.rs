//! Runs the user's C compiler.

use super::diagnosis::Diagnosis;
use super::headers::{COMPILE_FLAGS, LIBRARY, LINK_FLAGS, write_headers};
use super::{Program, describe, literals, scratch_folder};
use crate::Result;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

/// The headers in which today's libc declares names that a program of 2007 could have for itself.
const LIBC_HEADERS: [&str; 10] = [
    "ctype.h",
    "fcntl.h",
    "math.h",
    "signal.h",
    "stdio.h",
    "stdlib.h",
    "string.h",
    "strings.h",
    "time.h",
    "unistd.h",
];

/// Begins each name that a repair makes up.
pub(super) const REPAIR_PREFIX: &str = "cellfs_repair_";

/// What is done to a program that does not compile as it stands.
#[derive(Clone, Default, PartialEq)]
struct Repairs {
    /// The program's own names, which libc's headers must not declare.
    hidden_names: BTreeSet<String>,
    vector_keyword: bool,
    hoist_literals: bool,
}

/// Compiles and links `sources` with `$CC`, whose messages go to standard error as they are.
pub fn compile(sources: &[PathBuf], flags: &[OsString]) -> Result<Program> {
    sources.iter().try_for_each(|source| check_source(source))?;
    let name = sources.iter().map(|source| source.display().to_string()).collect::<Vec<_>>().join(" ");
    let scratch = scratch_folder()?;
    let build = Build { sources, flags, folder: scratch.path() };
    write_headers(build.folder)?;
    build.library()?;

    let output = build.program_with_repairs()?;
    show(&output);
    if !output.status.success() {
        let reason = Diagnosis::new(&output.stderr).reason();
        return Err(format!("cannot build {name}: {reason}").into());
    }
    let image = fs::read(build.output()).ok().filter(|image| object::FileKind::parse(&**image).is_ok());
    let image = image.ok_or("the compiler linked no program; leave out flags such as -E, -S and -c")?;
    Program::parse(name, image)
}

/// Catches what a compiler would answer with a flood of errors, or with a puzzling one.
fn check_source(path: &Path) -> Result<()> {
    let mut start = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(4).read_to_end(&mut start))
        .map_err(describe("read", path))?;
    if let [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, _, ..] | [_, 0, ..] = start[..] {
        let path = path.display();
        return Err(format!(
            "{path} is UTF-16 or UTF-32 text, which C compilers do not read; save it as UTF-8"
        )
        .into());
    }
    Ok(())
}

fn show(output: &Output) {
    // Standard output belongs to the program. If standard error is gone there is nobody to tell.
    let _ = io::stderr().write_all(&[&output.stdout[..], &output.stderr].concat());
}

struct Build<'a> {
    sources: &'a [PathBuf],
    flags: &'a [OsString],
    folder: &'a Path,
}

impl Build<'_> {
    fn output(&self) -> PathBuf {
        self.folder.join("program")
    }

    fn library_object(&self) -> PathBuf {
        self.folder.join("libspu.o")
    }

    /// Compiled apart, out of the reach of the user's `-D` and `-Werror`.
    fn library(&self) -> Result<()> {
        let mut command = compiler();
        let output =
            run(command.arg("-c").arg(self.folder.join(LIBRARY)).arg("-o").arg(self.library_object()))?;
        if output.status.success() && self.library_object().exists() {
            return Ok(());
        }
        show(&output);
        let compiler = command.get_program().display();
        Err(format!("the C compiler `{compiler}` cannot compile {LIBRARY}; set CC to gcc or clang").into())
    }

    /// Tries again for as long as the errors are ones that the tools of 2007 would not have given.
    fn program_with_repairs(&self) -> Result<Output> {
        let mut repairs = Repairs::default();
        let mut output = self.program(&repairs)?;
        while !output.status.success() {
            let (diagnosis, before) = (Diagnosis::new(&output.stderr), repairs.clone());
            repairs.hidden_names.extend(diagnosis.clashing_names());
            repairs.vector_keyword |= diagnosis.lacks_vector_keyword();
            repairs.hoist_literals |= diagnosis.lacks_constant();
            if repairs == before {
                break;
            }
            let repaired = self.program(&repairs)?;
            let blames_repair = String::from_utf8_lossy(&repaired.stderr).contains(REPAIR_PREFIX);
            if blames_repair && !repaired.status.success() {
                break;
            }
            output = repaired;
        }
        Ok(output)
    }

    /// Wraps libc's headers so that they do not declare `names`.
    fn hide_from_libc(&self, names: &BTreeSet<String>) -> Result<()> {
        let hide = |name| {
            format!("#pragma push_macro(\"{name}\")\n#undef {name}\n#define {name} {REPAIR_PREFIX}{name}\n")
        };
        let before: String = names.iter().map(hide).collect();
        let after: String = names.iter().map(|name| format!("#pragma pop_macro(\"{name}\")\n")).collect();
        LIBC_HEADERS.iter().try_for_each(|header| {
            let path = self.folder.join(header);
            let text = format!("#pragma GCC system_header\n{before}#include_next <{header}>\n{after}");
            fs::write(&path, text).map_err(describe("write", &path))
        })
    }

    fn program(&self, repairs: &Repairs) -> Result<Output> {
        if !repairs.hidden_names.is_empty() {
            self.hide_from_libc(&repairs.hidden_names)?;
        }
        let mut command = self.compiler_for_sources(repairs);
        for (index, source) in self.sources.iter().enumerate() {
            let looks_like_a_flag = matches!(source.as_os_str().as_encoded_bytes(), [b'-' | b'@', ..]);
            let mut source = if looks_like_a_flag { Path::new(".").join(source) } else { source.clone() };
            if repairs.hoist_literals && source.extension().is_some_and(|extension| extension == "c") {
                let expanded =
                    run(self.compiler_for_sources(repairs).arg("-E").arg(&source).args(self.flags))?;
                if !expanded.status.success() {
                    return Ok(Output { stdout: Vec::new(), ..expanded });
                }
                source = self.folder.join(format!("{index}.i"));
                fs::write(&source, literals::hoist(&expanded.stdout)).map_err(describe("write", &source))?;
            }
            command.arg(source);
        }
        run(command.arg(self.library_object()).args(self.flags).args(LINK_FLAGS).arg("-o").arg(self.output()))
    }

    fn compiler_for_sources(&self, repairs: &Repairs) -> Command {
        let mut command = compiler();
        command.arg("-I").arg(self.folder).arg("-include").arg(self.folder.join("cellfs_prelude.h"));
        // clang knows some of libc's names with no header included.
        command.args(repairs.hidden_names.iter().map(|name| format!("-fno-builtin-{name}")));
        command.args(repairs.vector_keyword.then_some("-Dvector=__vector"));
        command.args(io::stderr().is_terminal().then_some("-fdiagnostics-color=always"));
        command
    }
}

/// `$CC` may hold arguments too, as it may for make.
fn compiler() -> Command {
    let setting = env::var_os("CC").unwrap_or_default();
    let mut command = if Path::new(&setting).is_file() {
        Command::new(&setting)
    } else {
        let setting = setting.to_string_lossy();
        let mut words = setting.split_whitespace();
        let mut command = Command::new(words.next().unwrap_or("cc"));
        command.args(words);
        command
    };
    command.args(COMPILE_FLAGS);
    command
}

fn run(command: &mut Command) -> Result<Output> {
    command.output().map_err(|error| {
        let compiler = command.get_program().display();
        format!("cannot run the C compiler `{compiler}`: {error}; install gcc or clang, or set CC").into()
    })
}
