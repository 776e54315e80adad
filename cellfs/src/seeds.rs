//! `--seeds`: runs the program under one seed after another.
//!
//! A seed is a job of a [`Batch`], so it includes the program's own check of its answer, and may crash.

use crate::Result;
use crate::batch::{Batch, Launcher, Spawner, note_on_death};
use std::ffi::OsString;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::path::Path;
use std::process::Command;

/// What `--seeds` asks for.
pub struct Search<'a> {
    pub(crate) count: u64,
    pub(crate) root: Option<&'a Path>,
    pub(crate) has_outputs: bool,
}

/// The seed of a job, since those count from 0.
pub fn seed_of(job: u64) -> u64 {
    job + 1
}

impl Search<'_> {
    /// For a command that may have `more` outputs than those of the run flags.
    #[must_use]
    pub fn with_outputs(self, more: bool) -> Self {
        Self { has_outputs: self.has_outputs || more, ..self }
    }

    /// Runs this executable again for each seed. Returns the exit status for this process.
    pub fn run_this_executable(&self) -> Result<u8> {
        let executable = std::env::current_exe()?;
        command_line(1).ok_or("--seeds works only on the process's own command line")?;
        self.run(&Spawner(|job| {
            let mut command = Command::new(&executable);
            command.args(command_line(seed_of(job)).iter().flatten().skip(1));
            command
        }))
    }

    /// Returns the exit status for this process.
    pub fn run(&self, launcher: &dyn Launcher) -> Result<u8> {
        let (count, on_terminal) = (self.count, stderr().is_terminal());
        let mut show_done = |done: u64| {
            if on_terminal {
                eprint!("{done} of {count} seeds\r");
            }
        };
        let mut batch = Batch::new(self.root, false)?;
        let mut failure = batch.run(launcher, count, |_| Ok(true), &mut show_done)?;
        if on_terminal {
            eprint!("\x1b[K");
        }
        let note = batch.note_on_files("seed");
        if self.has_outputs {
            // The outputs are those of the seed that failed, or else of the last.
            let job = failure.as_ref().map_or(count - 1, |(job, _)| *job);
            batch.writes_outputs = true;
            let output = batch.run_alone(launcher, job)?;
            failure = if output.status.success() { failure } else { Some((job, output)) };
        }

        let mut lines: Vec<String> = note.into_iter().collect();
        lines.extend(batch.unsteady.map(|job| {
            let seed = seed_of(job);
            format!("warning: seed {seed} failed beside other seeds but passed alone, so the rest ran one at a time")
        }));
        let Some((job, output)) = failure else {
            lines.push(format!("All {count} seeds passed."));
            let _ = writeln!(stderr(), "{}", lines.join("\n"));
            return Ok(0);
        };
        // The command that repeats the failure needs the files that the seed started from.
        batch.put_files_back()?;
        let _ = stdout().write_all(&output.stdout);
        let _ = stderr().write_all(&output.stderr);
        if job == 0 && output.status.code() == Some(2) {
            return Ok(2);
        }
        let seed = seed_of(job);
        lines.extend(note_on_death(output.status).map(|note| format!("error: {note}")));
        lines.push(format!("Seed {seed} is the first that fails. To repeat it:"));
        let _ =
            writeln!(stderr(), "{}\n  {}", lines.join("\n"), quoted(&command_line(seed).unwrap_or_default()));
        Ok(1)
    }
}

/// This process's command line, with `--seed` in the place of `--seeds`.
fn command_line(seed: u64) -> Option<Vec<OsString>> {
    let words: Vec<OsString> = std::env::args_os().collect();
    let at = words
        .iter()
        .position(|word| word == "--seeds" || word.as_encoded_bytes().starts_with(b"--seeds="))?;
    let rest = words.get(at + if words[at] == "--seeds" { 2 } else { 1 }..)?;
    Some([&words[..at], &["--seed".into(), seed.to_string().into()], rest].concat())
}

/// `words` as a POSIX shell reads them back.
fn quoted(words: &[OsString]) -> String {
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();
    shlex::try_join(words.iter().map(|word| &**word)).expect("an argument holds no NUL")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_reads_quoted_words_back() {
        for word in ["plain", "", "two words", "it's", "$(exit 1)", "#r/a;b\n*"] {
            let script = format!("printf %s {}", quoted(&[word.into()]));
            let output = Command::new("sh").args(["-c", &script]).output().unwrap();
            assert_eq!(output.stdout, word.as_bytes());
        }
    }
}
