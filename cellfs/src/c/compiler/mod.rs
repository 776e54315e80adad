//! Runs the user's C compiler: once for each file, and then to link.

mod command;
mod diagnosis;
mod headers;
mod repairs;
mod sources;

pub use headers::write_headers;
pub(super) use sources::Sources;

use super::files::{describe, scratch_folder};
use super::source;
use super::variant::{Additions, Variant};
use crate::Result;
use command::{compiler, run};
use diagnosis::Diagnosis;
use headers::LINK_FLAGS;
use repairs::Repairs;
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

/// Makes a shared library of `sources`. The compiler's messages go to standard error as they are.
pub(super) fn compile(sources: &Sources, variant: Variant, show_messages: bool) -> Result<Vec<u8>> {
    let scratch = scratch_folder()?;
    let build = Build {
        sources,
        additions: variant.additions(command::is_clang()?),
        folder: scratch.path(),
        show_messages,
    };
    write_headers(build.folder)?;
    let libraries = [sources.front_end.library].into_iter().chain(build.additions.libraries.iter().copied());
    let libraries = libraries.map(|name| build.library(name)).collect::<Result<Vec<_>>>()?;

    let attempt = build.program_with_repairs(&libraries)?;
    build.show(&attempt.messages);
    if attempt.failed {
        let reason = Diagnosis::new(&attempt.messages).reason();
        return Err(format!("cannot build {}: {reason}", sources.name()).into());
    }
    let image = fs::read(build.output()).ok().filter(|image| object::FileKind::parse(&**image).is_ok());
    Ok(image.ok_or(NOT_LINKED)?)
}

const NOT_LINKED: &str = "the compiler linked no program; leave out flags such as -E, -S and -c";

/// What the commands of one try have said so far.
#[derive(Default)]
struct Attempt {
    messages: Vec<u8>,
    failed: bool,
}

impl Attempt {
    fn run(&mut self, command: &mut Command) -> Result<()> {
        let output = run(command)?;
        self.messages.extend([output.stdout, output.stderr].concat());
        self.failed |= !output.status.success();
        Ok(())
    }
}

struct Build<'a> {
    sources: &'a Sources,
    additions: Additions,
    folder: &'a Path,
    show_messages: bool,
}

impl Build<'_> {
    fn output(&self) -> PathBuf {
        self.folder.join("program")
    }

    fn show(&self, messages: &[u8]) {
        if self.show_messages {
            // Standard output belongs to the program. If standard error is gone there is nobody to tell.
            let _ = io::stderr().write_all(messages);
        }
    }

    /// Compiles one of our own files, out of the reach of the user's `-D` and `-Werror`.
    fn library(&self, name: &str) -> Result<PathBuf> {
        let source = self.folder.join(name);
        let object = source.with_extension("o");
        let (mut command, mut attempt) = (compiler()?, Attempt::default());
        attempt
            .run(command.args(&self.additions.library_flags).arg("-c").arg(source).arg("-o").arg(&object))?;
        if !attempt.failed && object.exists() {
            return Ok(object);
        }
        self.show(&attempt.messages);
        let compiler = command.get_program().display();
        Err(format!("the C compiler `{compiler}` cannot compile {name}; set CC to gcc or clang").into())
    }

    /// Tries again for as long as the errors are ones that the tools of 2007 would not have given.
    fn program_with_repairs(&self, libraries: &[PathBuf]) -> Result<Attempt> {
        let mut repairs = Repairs::default();
        let mut attempt = self.program(&repairs, libraries)?;
        while attempt.failed && repairs.extend(&Diagnosis::new(&attempt.messages)) {
            let repaired = self.program(&repairs, libraries)?;
            if repaired.failed && Repairs::are_blamed_in(&repaired.messages) {
                break;
            }
            attempt = repaired;
        }
        Ok(attempt)
    }

    fn program(&self, repairs: &Repairs, libraries: &[PathBuf]) -> Result<Attempt> {
        repairs.wrap_libc_headers(self.folder)?;
        let mut attempt = Attempt::default();
        let mut objects = Vec::new();
        for (index, path) in self.sources.operands().enumerate() {
            objects.push(match sources::is_c(&path) {
                true => self.object(index, path, repairs, &mut attempt)?,
                false => path,
            });
        }
        if !attempt.failed {
            // The user's flags may name further sources, so linking gets what compiling does.
            let mut link = self.compiler_for_sources(repairs)?;
            link.args(objects).args(libraries).args(&self.sources.flags);
            attempt
                .run(link.args(&self.additions.link_flags).args(LINK_FLAGS).arg("-o").arg(self.output()))?;
        }
        Ok(attempt)
    }

    /// Compiles the program's source number `index`, and returns where the object is if that worked.
    fn object(
        &self,
        index: usize,
        path: PathBuf,
        repairs: &Repairs,
        attempt: &mut Attempt,
    ) -> Result<PathBuf> {
        let object = self.folder.join(format!("{index}.o"));
        let command = || -> Result<Command> {
            let mut command = self.compiler_for_sources(repairs)?;
            command.args(&self.additions.program_flags).args(self.sources.compile_flags());
            Ok(command)
        };
        // If this fails, compiling says why.
        let expanded = object.with_extension("i");
        let preprocessed = run(command()?.args(["-E", "-xc"]).arg(&path).arg("-o").arg(&expanded))?;
        let text = fs::read(&expanded).ok().filter(|_| preprocessed.status.success());
        let mut compile = command()?;
        if let Some(repaired) = text.and_then(|text| source::repair(&text, repairs.hoist_literals)) {
            fs::write(&expanded, repaired).map_err(describe("write", &expanded))?;
            attempt.messages.extend(preprocessed.stderr);
            compile
                .args(command::is_clang()?.then_some(source::CLANG_FLAGS).unwrap_or_default())
                .arg(&expanded);
        } else {
            compile.arg("-xc").arg(path);
        }
        attempt.run(compile.arg("-c").arg("-o").arg(&object))?;
        match attempt.failed || fs::read(&object).is_ok_and(|bytes| object::FileKind::parse(&*bytes).is_ok())
        {
            true => Ok(object),
            false => Err(NOT_LINKED.into()),
        }
    }

    fn compiler_for_sources(&self, repairs: &Repairs) -> Result<Command> {
        let mut command = compiler()?;
        command.arg("-I").arg(self.folder).arg("-include").arg(self.folder.join("cellfs_prelude.h"));
        // clang would warn of the flags that are for another step.
        command.args(command::is_clang()?.then_some("-Qunused-arguments"));
        command.args(repairs.flags());
        command.args(io::stderr().is_terminal().then_some("-fdiagnostics-color=always"));
        Ok(command)
    }
}
