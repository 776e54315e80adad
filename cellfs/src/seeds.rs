//! `--seeds`: runs this executable again under one seed after another.
//!
//! A new process for each seed starts from the same state as the command that repeats it, includes
//! the program's own check of its answer, and survives a crash.

use crate::{Error, Result};
use std::ffi::{OsStr, OsString};
use std::io::{IsTerminal, Write};
use std::process::{Command, Stdio};

/// Tries seeds 1 to `count`, and returns the exit status for this process.
pub(crate) fn try_each(count: u64) -> Result<i32> {
    let mut words = std::env::args_os();
    let name = words.next().unwrap_or_default();
    let words: Vec<OsString> = words.collect();
    let executable = std::env::current_exe()?;
    let on_terminal = std::io::stderr().is_terminal();
    for seed in 1..=count {
        let words = with_seed(&words, seed).ok_or("--seeds works only on the process's own command line")?;
        if on_terminal {
            eprint!("seed {seed} of {count}\r");
        }
        let run = Command::new(&executable).args(&words).stdin(Stdio::null()).output();
        let run = run.map_err(|error| Error::from(error).context("run the program again"))?;
        if !run.status.success() {
            std::io::stdout().write_all(&run.stdout)?;
            std::io::stderr().write_all(&run.stderr)?;
            if run.status.code() == Some(2) {
                return Ok(2);
            }
            let command: Vec<String> =
                std::iter::once(&name).chain(&words).map(|word| quoted(word)).collect();
            eprintln!("Seed {seed} is the first that fails. To repeat it:\n  {}", command.join(" "));
            return Ok(1);
        }
    }
    eprintln!("All {count} seeds passed.");
    Ok(0)
}

/// `words` with `--seed` in the place of `--seeds`.
fn with_seed(words: &[OsString], seed: u64) -> Option<Vec<OsString>> {
    let at = words
        .iter()
        .position(|word| word == "--seeds" || word.as_encoded_bytes().starts_with(b"--seeds="))?;
    let rest = words.get(at + if words[at] == "--seeds" { 2 } else { 1 }..)?;
    Some([&words[..at], &["--seed".into(), seed.to_string().into()], rest].concat())
}

/// `word` as a POSIX shell reads it back.
fn quoted(word: &OsStr) -> String {
    shlex::try_quote(&word.to_string_lossy()).expect("an argument holds no NUL").into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_reads_quoted_words_back() {
        for word in ["plain", "", "two words", "it's", "$(exit 1)", "#r/a;b\n*"] {
            let script = format!("printf %s {}", quoted(word.as_ref()));
            let output = Command::new("sh").args(["-c", &script]).output().unwrap();
            assert_eq!(output.stdout, word.as_bytes());
        }
    }
}
