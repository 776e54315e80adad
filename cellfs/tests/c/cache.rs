//! What has not changed is not compiled again, and what has changed always is.

use crate::support::{Folder, Outcome};
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

const MAIN: &str = "#include <libspu.h>\n#include \"word.h\"\n#warning look here\nint other(void);\n\
                    void cormain(void) { spc_log(\"%s %d\", WORD, other()); }\n";

/// A program of two files, and a compiler that keeps a log.
struct Project(Folder);

impl Project {
    fn new() -> Self {
        let folder = Folder::new();
        let compiler = std::env::var("CC").unwrap_or("cc".into());
        folder.write("logged-cc", format!("echo \"$*\" >>log\nexec {compiler} \"$@\"\n"));
        folder.write("main.c", MAIN).write("other.c", "int other(void) { return N; }\n");
        folder
            .write("inc/word.h", "#include \"a b/inner.h\"\n")
            .write("inc/a b/inner.h", "#define WORD \"one\"\n");
        Self(folder)
    }

    fn command(&self, flags: &str) -> Command {
        let words = format!("run main.c other.c -I inc --spes 1 {flags}");
        let mut command = self.0.command(env!("CARGO_BIN_EXE_cellfs"), &words);
        command
            .env("CC", "sh logged-cc")
            .env_remove("CELLFS_CACHE")
            .env("XDG_CACHE_HOME", self.0.path("caches"));
        command
    }

    /// What the program printed, and which sources were compiled, with "link" if it was linked.
    #[track_caller]
    fn run(&self, command: &mut Command) -> (String, String) {
        self.0.write("log", "");
        let outcome = Outcome::of(command).ends(0, &["look here"]);
        let log = String::from_utf8(self.0.read("log")).unwrap();
        let steps =
            [("libspu.c", "libspu.c"), ("main.c", "main.c"), ("other.c", "other.c"), ("-shared", "link")];
        let done: Vec<_> =
            steps.iter().filter(|(word, _)| log.contains(word)).map(|(_, name)| *name).collect();
        (outcome.stdout, done.join(" "))
    }

    #[track_caller]
    fn gives(&self, flags: &str, printed: &str, compiled: &str) {
        assert_eq!(self.run(&mut self.command(flags)), (printed.into(), compiled.into()));
    }
}

#[test]
fn only_what_has_changed_is_compiled_again() {
    let project = Project::new();
    project.gives("-DN=1", "one 1", "libspu.c main.c other.c link");
    project.gives("-DN=1", "one 1", "");

    // The size and the date stay as they were.
    let header = project.0.path("inc/a b/inner.h");
    let date = fs::metadata(&header).unwrap().modified().unwrap();
    fs::write(&header, "#define WORD \"two\"\n").unwrap();
    fs::File::open(&header).unwrap().set_modified(date).unwrap();
    project.gives("-DN=1", "two 1", "main.c link");

    project.0.write("word.h", "#define WORD \"nearer\"\n");
    project.gives("-DN=1", "nearer 1", "main.c link");
    project.gives("-DN=2", "nearer 2", "main.c other.c link");
    project.0.write("other.c", "int other(void) { return sizeof __TIME__; }\n");
    project.gives("-DN=2", "nearer 9", "other.c link");
    assert!(project.run(&mut project.command("-DN=2")).1.starts_with("other.c"));
    let with_another_compiler = project.run(project.command("-DN=2").env("CC", "sh logged-cc -DANOTHER"));
    assert!(with_another_compiler.1.starts_with("libspu.c main.c other.c"));
}

#[test]
fn a_cache_that_is_shared_damaged_off_or_out_of_reach_does_no_harm() {
    let project = Project::new();
    std::thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| assert_eq!(Outcome::of(&mut project.command("-DN=1")).success().stdout, "one 1"));
        }
    });
    let entries = project.0.path("caches/cellfs/compiled-1");
    let everything = ("one 1".to_owned(), "libspu.c main.c other.c link".to_owned());
    for entry in fs::read_dir(&entries).unwrap().map(|entry| entry.unwrap().path()) {
        let mut bytes = fs::read(&entry).unwrap();
        bytes[100] ^= 1;
        fs::write(entry, bytes).unwrap();
    }
    assert_eq!(project.run(&mut project.command("-DN=1")), everything);

    assert_eq!(project.run(project.command("-DN=1").env("CELLFS_CACHE", "off")), everything);
    assert!(!project.0.path("off").exists());
    assert_eq!(project.run(project.command("-DN=1").env("CELLFS_CACHE", "main.c/no-folder")), everything);
    fs::set_permissions(&entries, fs::Permissions::from_mode(0o777)).unwrap();
    assert_eq!(project.run(&mut project.command("-DN=1")), everything);
}
