//! The `cellfs` command and its built-in programs.

mod built_in;
mod new;
mod npy;
mod outputs;
mod seeds;
mod sweep;
mod timing;

use serde_json::Value;
use std::path::Path;
use std::process::Command;

struct Ran {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

/// Runs the command in `folder`, through `CELLFS_TEST_RUNNER` if it is built for another processor.
fn cellfs_in(folder: &Path, line: &str) -> Ran {
    let runner = std::env::var("CELLFS_TEST_RUNNER").unwrap_or_default();
    let mut words =
        runner.split_whitespace().chain([env!("CARGO_BIN_EXE_cellfs")]).chain(line.split_whitespace());
    let output = Command::new(words.next().unwrap()).args(words).current_dir(folder).output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
}

fn cellfs(line: &str) -> Ran {
    cellfs_in(tempfile::tempdir().unwrap().path(), line)
}

impl Ran {
    #[track_caller]
    fn succeeds(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    #[track_caller]
    fn fails(self, status: i32, cause: &str) {
        assert!(
            self.status == Some(status) && self.stderr.contains(cause),
            "{:?}: {}",
            self.status,
            self.stderr
        );
        assert!(!self.stderr.contains("panicked"), "{}", self.stderr);
    }
}

/// The file that `flag` makes the run write.
fn output_of(line: &str, flag: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    cellfs_in(folder.path(), &format!("{line} {flag} output")).succeeds();
    std::fs::read_to_string(folder.path().join("output")).unwrap()
}

fn report_of(line: &str) -> Value {
    serde_json::from_str(&output_of(line, "--json")).unwrap()
}
