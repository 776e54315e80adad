//! The compiler's extra runs for a program whose cost is counted.

use super::attempt::Attempt;
use super::cache::Key;
use super::command::compiler;
use crate::Result;
use crate::c::cost::Job;
use crate::c::files::describe;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// An object is followed by this and by the C text that defines its counters, so that the cache keeps them together.
const MARK: &[u8] = b"\0cellfs counters\0";

/// Makes the job's object in two steps. `first` names the source, and `second` has only the flags.
pub(super) fn compile(
    job: &Job<'_>,
    first: &mut Command,
    second: &mut Command,
    attempt: &mut Attempt,
) -> Result<()> {
    attempt.run(first.args(job.flags()))?;
    if attempt.failed {
        return Ok(());
    }
    let counted = job.count()?;
    let mut finishing = Attempt::default();
    finishing.run(second.args(counted.arguments).arg("-c").arg("-o").arg(job.object))?;
    let object =
        fs::read(job.object).ok().filter(|_| !finishing.failed).ok_or_else(|| refusal(&finishing))?;
    fs::write(job.object, [&object, MARK, counted.definitions.as_bytes()].concat())
        .map_err(describe("write", job.object))
}

/// Makes the object that defines the counters of `objects`.
pub(super) fn define_counters(objects: &[PathBuf], folder: &Path) -> Result<PathBuf> {
    let mut text = b"#include \"cellfs_counters.c\"\n".to_vec();
    for path in objects {
        let object = fs::read(path).map_err(describe("read", path))?;
        let mark = memchr::memmem::rfind(&object, MARK)
            .ok_or_else(|| format!("{} is not C source", path.display()))?;
        text.extend_from_slice(&object[mark + MARK.len()..]);
    }
    let (source, object) = (folder.join("counters.c"), folder.join("counters.o"));
    fs::write(&source, text).map_err(describe("write", &source))?;
    let (mut command, mut attempt) = (compiler()?, Attempt::default());
    command.args(["-g0", "-w", "-fno-builtin", "-c"]).arg(&source).arg("-o").arg(&object);
    let key = Key::new(&command, folder)
        .and_then(|key| key.with_contents_of(&[source, folder.join("cellfs_counters.c")]));
    attempt.unless_cached(key, &object, |attempt, _| attempt.run(&mut command))?;
    if attempt.failed { Err(refusal(&attempt).into()) } else { Ok(object) }
}

fn refusal(attempt: &Attempt) -> String {
    let messages = String::from_utf8_lossy(&attempt.messages);
    let error = messages.lines().find_map(|line| line.split_once("rror: ")).map_or("", |(_, error)| error);
    format!("the compiler refuses the counters: {error}")
}
