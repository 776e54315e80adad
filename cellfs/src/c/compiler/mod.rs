//! Runs the user's C compiler: once for each file, and then to link.

mod attempt;
mod cache;
mod command;
mod counting;
mod diagnosis;
mod headers;
mod lines;
mod repairs;
mod sources;
mod survey;

pub(super) use command::find_library;
pub use command::host_compiler;
pub(super) use headers::is_our_file;
pub use headers::write_headers;
pub(super) use sources::Sources;
pub(super) use survey::survey;

use super::cost::Job;
use super::files::{describe, scratch_folder};
use super::front_end::Dialect;
use super::source;
use super::variant::{Additions, Variant};
use crate::Result;
use attempt::Attempt;
use cache::Key;
use command::{compiler, run};
use diagnosis::Diagnosis;
use headers::LINK_FLAGS;
use repairs::Repairs;
use std::ffi::OsStr;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{fs, thread};

/// Makes a shared library of `sources`. The compiler's messages go to standard error as they are.
pub(super) fn compile(sources: &Sources, variant: Variant, show_messages: bool) -> Result<Vec<u8>> {
    let scratch = scratch_folder()?;
    let build = Build::new(sources, variant, scratch.path(), show_messages)?;
    headers::write_for_build(build.folder, sources.front_end.dialect)?;
    let attempt = thread::scope(|scope| {
        scope.spawn(|| build.libraries().is_ok());
        build.program_with_repairs()
    });
    // A compiler that fails on our own files is the better explanation.
    build.libraries()?;
    let attempt = attempt?;
    build.show(&attempt.messages);
    if attempt.failed {
        let reason = Diagnosis::new(&attempt.messages).reason(sources.front_end.dialect);
        return Err(format!("cannot build {}: {reason}", sources.name()).into());
    }
    let image = fs::read(build.output()).ok().filter(|image| object::FileKind::parse(&**image).is_ok());
    Ok(image.ok_or(NOT_LINKED)?)
}

/// Links what [`compile`] has made of a dialect's `sources` again, to be loaded at `address`.
pub(super) fn link_at(sources: &Sources, variant: Variant, address: usize) -> Result<Vec<u8>> {
    let scratch = scratch_folder()?;
    let (build, mut attempt) = (Build::new(sources, variant, scratch.path(), true)?, Attempt::default());
    let contents = sources.objects.lock().get(&variant.bits()).cloned().unwrap_or_default();
    let write = |(index, bytes): (usize, &Vec<u8>)| {
        let path = build.folder.join(format!("{index}.o"));
        fs::write(&path, bytes).map_err(describe("write", &path)).map(|()| path)
    };
    let objects = contents.iter().enumerate().map(write).collect::<Result<Vec<_>>>()?;
    build.link(&objects, &Repairs::default(), Some(address), &mut attempt)?;
    if attempt.failed {
        build.show(&attempt.messages);
        return Err(format!(
            "cannot link {} at an address of our choosing; that needs GNU ld",
            sources.name()
        )
        .into());
    }
    fs::read(build.output()).map_err(describe("read", &build.output()))
}

/// libstdc++ goes inside the program, so that `new` takes its memory from the program's own `malloc`.
const CPP_LINK_FLAGS: &[&str] = &["-l:libstdc++.a", "-Wl,--exclude-libs,ALL"];

const NOT_LINKED: &str = "the compiler linked no program; leave out flags such as -E, -S and -c";

struct Build<'a> {
    sources: &'a Sources,
    variant: Variant,
    additions: Additions,
    folder: &'a Path,
    show_messages: bool,
    libraries: OnceLock<Result<Vec<PathBuf>, String>>,
}

impl<'a> Build<'a> {
    fn new(sources: &'a Sources, variant: Variant, folder: &'a Path, show_messages: bool) -> Result<Self> {
        let is_clang = command::is_clang()?;
        let mut additions = variant.additions(is_clang);
        sources.front_end.dialect.inspect(|dialect| (dialect.adjust)(&mut additions, variant, is_clang));
        Ok(Self { sources, variant, additions, folder, show_messages, libraries: OnceLock::new() })
    }

    fn output(&self) -> PathBuf {
        self.folder.join("program")
    }

    fn show(&self, messages: &[u8]) {
        if self.show_messages {
            // Standard output belongs to the program. If standard error is gone there is nobody to tell.
            let _ = io::stderr().write_all(messages);
        }
    }

    /// The objects of our own files. They are compiled once, while the user's are.
    fn libraries(&self) -> Result<&[PathBuf]> {
        let names =
            [self.sources.front_end.library].into_iter().chain(self.additions.libraries.iter().copied());
        let compile = || names.map(|name| self.library(name).map_err(|error| error.to_string())).collect();
        self.libraries.get_or_init(compile).as_deref().map_err(|message| message.clone().into())
    }

    /// Compiles one of our own files, out of the reach of the user's `-D` and `-Werror`.
    fn library(&self, name: &str) -> Result<PathBuf> {
        let source = self.folder.join(name);
        let object = source.with_extension("o");
        let (mut command, mut attempt) = (compiler()?, Attempt::default());
        command.args(&self.additions.library_flags).args(["-g0", "-c"]).arg(source).arg("-o").arg(&object);
        attempt.unless_cached(Key::new(&command, self.folder), &object, |attempt, list_inputs| {
            attempt.run(command.args(list_inputs))
        })?;
        if !attempt.failed && object.exists() {
            return Ok(object);
        }
        self.show(&attempt.messages);
        let compiler = command.get_program().display();
        Err(format!("the C compiler `{compiler}` cannot compile {name}; set CC to gcc or clang").into())
    }

    /// Tries again for as long as the errors are ones that the tools of 2007 would not have given.
    fn program_with_repairs(&self) -> Result<Attempt> {
        let mut repairs = Repairs::default();
        let mut attempt = self.program(&repairs)?;
        while attempt.failed && repairs.extend(&Diagnosis::new(&attempt.messages)) {
            let repaired = self.program(&repairs)?;
            if repaired.failed && Repairs::are_blamed_in(&repaired.messages) {
                break;
            }
            attempt = repaired;
        }
        Ok(attempt)
    }

    fn program(&self, repairs: &Repairs) -> Result<Attempt> {
        repairs.wrap_libc_headers(self.folder)?;
        let mut attempt = Attempt::default();
        let mut objects = Vec::new();
        for (index, path) in self.sources.operands().enumerate() {
            objects.push(match sources::is_c(&path) || self.sources.is_cpp(&path) {
                true => self.object(index, path, repairs, &mut attempt)?,
                false => path,
            });
        }
        if !attempt.failed {
            if self.variant.counted {
                objects.push(counting::define_counters(&objects, self.folder)?);
            }
            objects.extend_from_slice(self.libraries()?);
            self.link(&objects, repairs, None, &mut attempt)?;
            if self.sources.front_end.dialect.is_some() {
                let contents = objects.iter().map(|path| fs::read(path).map_err(describe("read", path)));
                self.sources.objects.lock().insert(self.variant.bits(), contents.collect::<Result<_>>()?);
            }
        }
        Ok(attempt)
    }

    fn link(
        &self,
        objects: &[PathBuf],
        repairs: &Repairs,
        address: Option<usize>,
        attempt: &mut Attempt,
    ) -> Result<()> {
        // The user's flags may name further sources, so linking gets what compiling does.
        let mut link = self.compiler_for_sources(repairs)?;
        link.args(objects).args(&self.sources.flags);
        // clang links the sanitizer only into executables, unless it is told.
        link.args((self.sources.has_address_sanitizer() && command::is_clang()?).then_some("-shared-libsan"));
        if self.sources.paths.iter().any(|path| self.sources.is_cpp(path)) {
            link.args(CPP_LINK_FLAGS);
        }
        link.args(address.map(|address| format!("-Wl,-Ttext-segment={address:#x}")));
        link.args(&self.additions.link_flags).args(LINK_FLAGS).arg("-o").arg(self.output());
        let key = Key::new(&link, self.folder).filter(|_| !self.sources.flags_may_name_inputs());
        let key = key.and_then(|key| key.with_contents_of(objects));
        attempt.unless_cached(key, &self.output(), |attempt, _| attempt.run(&mut link))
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
        let key = Key::new(&self.compiler_for_object(&path, repairs)?, self.folder);
        let key = key.and_then(|key| {
            key.for_users_source((index, &path, repairs.hoist_literals, self.variant.bits()))
        });
        attempt.unless_cached(key, &object, |attempt, list_inputs| {
            self.translate(index, &path, &object, repairs, list_inputs, attempt)
        })?;
        Ok(object)
    }

    fn translate(
        &self,
        index: usize,
        path: &Path,
        object: &Path,
        repairs: &Repairs,
        list_inputs: &[&OsStr],
        attempt: &mut Attempt,
    ) -> Result<()> {
        let (command, is_cpp) = (|| self.compiler_for_object(path, repairs), self.sources.is_cpp(path));
        let (language, ending) = if is_cpp { ("-xc++", "ii") } else { ("-xc", "i") };
        // If this fails, compiling says why.
        let expanded = object.with_extension(ending);
        let preprocessed =
            run(command()?.args(list_inputs).args(["-E", language]).arg(path).arg("-o").arg(&expanded))?;
        let text = fs::read(&expanded).ok().filter(|_| preprocessed.status.success());
        let extras =
            source::Extras { hoist_literals: repairs.hoist_literals, round_pointers: self.variant.portable };
        let mut compile = command()?;
        let repair = |text: Vec<u8>| {
            let rewritten = self.sources.front_end.dialect.map(|dialect| (dialect.rewrite)(&text, is_cpp));
            source::repair(rewritten.as_ref().unwrap_or(&text), extras).or(rewritten)
        };
        if let Some(repaired) = text.and_then(repair) {
            fs::write(&expanded, repaired).map_err(describe("write", &expanded))?;
            attempt.messages.extend(preprocessed.stderr);
            compile.args(if command::is_clang()? { source::CLANG_FLAGS } else { &[] }).arg(&expanded);
        } else {
            compile.arg(language).arg(path);
        }
        if self.variant.counted {
            let (is_clang, is_checked) = (command::is_clang()?, self.variant.checked);
            let unrolls = self.sources.asks_for_unrolling();
            let job = Job { unit: index, object, is_clang, is_checked, unrolls, is_our_header: is_our_file };
            counting::compile(&job, &mut compile, &mut command()?, attempt)?;
        } else {
            attempt.run(compile.arg("-c").arg("-o").arg(object))?;
        }
        lines::remove_notes(&mut attempt.messages);
        match attempt.failed || fs::read(object).is_ok_and(|bytes| object::FileKind::parse(&*bytes).is_ok()) {
            true => Ok(()),
            false => Err(NOT_LINKED.into()),
        }
    }

    fn compiler_for_object(&self, path: &Path, repairs: &Repairs) -> Result<Command> {
        let mut command = self.compiler_for_sources(repairs)?;
        command.args(lines::flags(self.folder)?);
        let dialect = self.sources.front_end.dialect;
        if let Some(dialect) = dialect.filter(|_| self.sources.is_cpp(path)) {
            command.args((dialect.cpp_flags)(command::is_clang()?));
        }
        command.args(&self.additions.program_flags).args(self.sources.compile_flags());
        if let Some(Dialect { prelude, common_headers, .. }) = dialect {
            command.arg("-include").arg(self.folder.join(prelude));
            command.arg("-idirafter").arg(self.folder.join(common_headers));
        }
        command.args(&self.additions.overriding_flags);
        Ok(command)
    }

    fn compiler_for_sources(&self, repairs: &Repairs) -> Result<Command> {
        let mut command = compiler()?;
        if let Some(dialect) = self.sources.front_end.dialect {
            command.arg("-I").arg(self.folder.join(dialect.own_headers));
        }
        command.arg("-I").arg(self.folder).arg("-include").arg(self.folder.join("cellfs_prelude.h"));
        // clang would warn of the flags that are for another step.
        command.args(command::is_clang()?.then_some("-Qunused-arguments"));
        command.args(repairs.flags());
        command.args(io::stderr().is_terminal().then_some("-fdiagnostics-color=always"));
        Ok(command)
    }
}
