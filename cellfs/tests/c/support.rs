//! A folder in which to build and run programs.

use cellfs::Backend;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// What a test program is given before its own text. `CHECK` fails the run, and names the line.
const PRELUDE: &str = r#"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "libspu.h"
#define ALIGNED __attribute__((aligned(128)))
#define CHECK(test) ((test) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #test), exit(99)))
#define REFUSED(call, words) (sp_werror(NULL), CHECK((call) == -1), CHECK(says(words)))
static inline int says(const char *words)
{
    char *message;
    sp_rerror(&message);
    return message && (strstr(message, words) || (fprintf(stderr, "%s\n", message), 0));
}
#line 1
"#;

pub fn backends() -> impl Iterator<Item = String> {
    Backend::available().iter().map(Backend::to_string)
}

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One with `source`, after the prelude, in `p.c`, and built as `p.so`.
    #[track_caller]
    pub fn with_program(source: &str) -> Self {
        let folder = Self::new();
        folder.write("p.c", format!("{PRELUDE}{source}"));
        folder.cellfs("build p.c").success();
        folder
    }

    /// One with a file of the repository in `p.c`, and built as `p.so` without a warning.
    #[track_caller]
    pub fn with_copy_of(path: &str, flags: &str) -> Self {
        let folder = Self::new();
        folder.write("p.c", fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap());
        folder.cellfs(&format!("build p.c -Wall -Wextra -Werror {flags}")).success();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn command(&self, program: &str, words: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(words.split_whitespace());
        command
    }

    /// A run that hangs gives up by itself.
    pub fn cellfs(&self, words: &str) -> Outcome {
        let words = match words.strip_prefix("run ").filter(|rest| !rest.contains("--timeout")) {
            Some(rest) => format!("run --timeout 120 {rest}"),
            None => words.to_owned(),
        };
        Outcome::of(&mut self.command(env!("CARGO_BIN_EXE_cellfs"), &words))
    }

    /// Runs `p.so` on every backend under both drivers.
    pub fn run_everywhere(&self, flags: &str) -> impl Iterator<Item = Outcome> {
        let ways = backends()
            .flat_map(|backend| ["", "--timed"].map(|driver| format!("--backend {backend} {driver}")));
        ways.map(move |way| self.cellfs(&format!("run p.so {way} {flags}")))
    }

    #[track_caller]
    pub fn prints_everywhere(&self, flags: &str, expected: &str) {
        for outcome in self.run_everywhere(flags) {
            assert_eq!(outcome.success().stdout, expected);
        }
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    #[track_caller]
    pub fn success(self) -> Self {
        self.ends(0, &[])
    }

    /// Asserts the exit status, and that standard error has each of `words`.
    #[track_caller]
    pub fn ends(self, status: i32, words: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        for word in words {
            assert!(self.stderr.contains(word), "no {word:?} in:\n{}", self.stderr);
        }
        self
    }

    /// SPEs print in any order.
    pub fn sorted_lines(&self) -> Vec<&str> {
        let mut lines: Vec<_> = self.stdout.lines().collect();
        lines.sort_unstable();
        lines
    }
}
