//! Has the compiler read a program as a Cell's would, for `--portable`. Nothing is built.

use super::command::{self, compiler, run};
use super::diagnosis::Diagnosis;
use super::headers;
use super::sources::{self, Sources};
use crate::Result;
use crate::c::files::{describe, scratch_folder};
use crate::c::source::{self, Remark, Subject, Survey};
use std::fs;
use std::path::Path;
use std::process::Command;

/// All the errors, and no quotations of lines that macros have made very long.
const GCC_FLAGS: [&str; 2] = ["-fmax-errors=0", "-fno-diagnostics-show-caret"];
const CLANG_FLAGS: [&str; 2] = ["-ferror-limit=0", "-fno-caret-diagnostics"];

/// What in `sources` would not build for a Cell, or would mean something else there. `None` if there
/// is no C text, or some that cannot be read.
pub(in crate::c) fn survey(sources: &Sources) -> Result<Option<Vec<Remark>>> {
    let inputs = sources.operands().chain(sources.inputs_among_flags().map(Path::to_path_buf));
    let (texts, others): (Vec<_>, Vec<_>) = inputs.partition(|path| sources::is_c(path));
    if texts.is_empty() {
        return Ok(None);
    }
    let scratch = scratch_folder()?;
    let (folder, expanded) = (scratch.path(), scratch.path().join("survey.i"));
    headers::write_for_build(folder, None)?;
    let mut survey = Survey::default();
    for path in texts {
        let Some(text) = preprocess(sources, folder, &path)? else { return Ok(None) };
        survey.add(&source::repair(&text, Default::default()).unwrap_or(text), |marked| {
            fs::write(&expanded, marked).map_err(describe("write", &expanded))?;
            let mut check = compiler()?;
            check.args(sources.compile_flags()).args(["-fsyntax-only", "-w", "-Wno-fatal-errors"]);
            check.args(if command::is_clang()? { CLANG_FLAGS } else { GCC_FLAGS });
            Ok(String::from_utf8_lossy(&run(check.arg(&expanded))?.stderr).into_owned())
        })?;
    }
    let is_programs = |remark: &Remark| !Path::new(&remark.file).starts_with(folder);
    let unread = others.into_iter().map(|path| Remark {
        file: path.display().to_string(),
        line: 0,
        subject: Subject::Unread,
        detail: String::new(),
    });
    Ok(Some(survey.finish().into_iter().filter(is_programs).chain(unread).collect()))
}

/// What stands under `#ifdef CELLFS_EMULATOR` is left out, unless its `#else` needs headers that only a Cell has.
fn preprocess(sources: &Sources, folder: &Path, path: &Path) -> Result<Option<Vec<u8>>> {
    let command = || -> Result<Command> {
        let mut command = compiler()?;
        command.arg("-I").arg(folder).arg("-include").arg(folder.join("cellfs_prelude.h"));
        command.args(["-DCELLFS_SURVEY", "-DCELLFS_UNTIMED"]).args(sources.compile_flags());
        command.args(["-w", "-E", "-xc"]).arg(path);
        Ok(command)
    };
    let mut flags = vec!["-DCELLFS_AS_ON_A_CELL"];
    let mut output = run(command()?.args(&flags))?;
    if !output.status.success() {
        flags.clear();
        output = run(&mut command()?)?;
    }
    let has_vectors = memchr::memmem::find(&output.stdout, b"__vector_size__").is_some();
    if !has_vectors && Diagnosis::new(&output.stdout).lacks_vector_keyword() {
        output = run(command()?.args(&flags).arg("-Dvector=__vector"))?;
    }
    Ok(output.status.success().then_some(output.stdout))
}
