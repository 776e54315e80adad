//! The mistakes that Cell programmers reported, planted in the program in `mistakes/`. Each is shown with its line.

use crate::copy_of;
use crate::support::{Folder, Outcome};

pub struct Planted(Folder);

impl Planted {
    pub fn new() -> Self {
        Self(copy_of("tests/sdk/mistakes"))
    }

    pub fn folder(&self) -> &Folder {
        &self.0
    }

    fn text(&self, file: &str) -> String {
        String::from_utf8(self.0.read(file)).unwrap()
    }

    pub fn run(&self, mistake: &str, flags: &str) -> Outcome {
        let header = self.text("job.h");
        let number = header
            .split(['{', '}'])
            .nth(1)
            .unwrap()
            .split(',')
            .position(|name| name.trim() == mistake)
            .unwrap();
        self.0.cellfs(&format!("run ppu.c --spu twice=spu.c --spes 2 --argv {number} {flags}"))
    }

    /// Asserts the status, the words, and for each of `marks` a line that has it as its comment.
    #[track_caller]
    fn shows(&self, mistake: &str, flags: &str, status: i32, words: &[&str], marks: &[&str]) -> Outcome {
        let outcome = self.run(mistake, flags).ends(status, words);
        for mark in marks {
            let is_shown = |file: &&str| {
                let text = self.text(file);
                let mut marked =
                    (1..).zip(text.lines()).filter(|(_, line)| line.ends_with(&format!("/* {mark} */")));
                marked.any(|(number, _)| outcome.stderr.contains(&format!("{file}:{number}")))
            };
            assert!(["ppu.c", "spu.c"].iter().any(is_shown), "no line of {mark} in:\n{}", outcome.stderr);
        }
        outcome
    }
}

#[test]
fn what_ends_a_run_names_the_rule() {
    let program = Planted::new();
    assert_eq!(program.run("NONE", "").success().stdout, "ok\n");
    for (mistake, words) in [
        ("MISALIGNED", "must be aligned to 16, but the address in main memory ends in 0x4"),
        ("OVERSIZED", "at most 16384 bytes, not 32768"),
        ("ODD_SIZE", "1, 2, 4 or 8 bytes or a multiple of 16, not 24"),
        ("BAD_TAG", "tags are 0 to 31, not 32"),
        ("WILD_ADDRESS", "the address 0x50000000 is not the program's"),
        ("TWO_LAYOUTS", "`layout` has 24 bytes on the PPE, because a pointer"),
        ("FULL_MAILBOX", "its outbound mailbox, which is full"),
        ("SPIN_FOR_EVER", "a loop whose condition nobody is left to change"),
        ("CRASH", "the SPU's program twice crashed with SIGSEGV"),
        ("PPE_CRASH", "a thread of the PPE crashed with SIGSEGV"),
    ] {
        program.shows(mistake, "", 1, &[words], &[mistake]);
    }
    program.shows("ENDLESS_RECURSION", "", 1, &["overflowed its stack"], &["frame"]);
    program.shows("TINY", "", 0, &["very many transfers move only 4 bytes"], &["TINY"]);
}

#[test]
fn the_checker_finds_what_a_run_hides() {
    let program = Planted::new();
    let clean = program.run("NONE", "--check").success();
    assert!(clean.stdout == "ok\n" && !clean.stderr.contains("advice: spu.c"), "{clean:?}");
    let finds = |mistake, words: &[&str], marks: &[&str]| program.shows(mistake, "--check", 1, words, marks);
    assert_eq!(finds("NO_WAIT", &["buffer-overlap"], &["compute", "get"]).stdout, "wrong\n");
    finds("NO_FENCE", &["buffer-overlap"], &["get", "put"]);
    finds("NO_JOIN", &["race", "of the block allocated at"], &["check", "put", "allocation"]);
    finds("FLAG_TOO_EARLY", &["race"], &["check", "put"]);
    finds("SHARED_JOB", &["race", "bytes 12..16 of `job`"], &["SHARED_JOB", "job"]);
    finds("OVERRUN", &["overrun", "which has 8592"], &["OVERRUN", "allocation"]);
    finds("BIG_FRAME", &["local-store"], &["frame"]);
    finds("SPIN_FOR_EVER", &["deadlock", "waits to read its inbound mailbox"], &["SPIN_FOR_EVER"]);

    let advises = |mistake, words, mark| program.shows(mistake, "--check", 0, &[words], &[mark]);
    advises("ONE_TAG", "give each buffer its own tag", "get");
    advises("ROUNDED_DOWN", "cover all but 400 of the 8592 bytes", "put");
    advises("UNAWAITED_PUT", "ends without waiting for this put", "put");
}
