//! C programs under gdb, AddressSanitizer and valgrind. `.ci/checks/tools` installs them and runs these.

use crate::support::{Folder, Outcome, backends};

const CELLFS: &str = env!("CARGO_BIN_EXE_cellfs");

/// With `-a 1`, line 8 writes past the end of a block.
const PLANTED: &str = r#"#include <stdlib.h>
#include "libspu.h"
static char stack[4096] __attribute__((aligned(16)));
static int extra;
__attribute__((noinline)) static void fill(volatile int *block, int count)
{
    for (int index = 0; index < count; index++)
        block[index] = index;
}
static void worker(void *unused)
{
    int *block = malloc(10 * sizeof *block);
    yield();
    fill(block, 10 + extra);
    free(block);
    terminate();
}
void cormain(u64 spe, u64 arg) { extra = arg; mkcor(worker, 0, stack, sizeof stack); yield(); }
"#;

fn planted() -> Folder {
    let folder = Folder::new();
    folder.write("p.c", PLANTED);
    folder
}

/// Has `run` carry out the words after `cellfs run` for each example that ends by itself.
fn on_each_example(run: impl Fn(&Folder, &str) -> Outcome) {
    let folder = Folder::new();
    folder.write("in.txt", "some words\n".repeat(2000)).write("a.f32", [0; 4096]).write("b.f32", [0; 4096]);
    for (name, flags) in
        [("ring.c", "-a 2"), ("matmul.c", "-a 32"), ("filter.c", ""), ("bandwidth.c", "-a 2 -DREADS=5")]
    {
        let path = format!("{}/../examples/c/{name}", env!("CARGO_MANIFEST_DIR"));
        folder.write(name, std::fs::read(path).unwrap());
        let outcome = run(&folder, &format!("{name} --spes 2 {flags}")).success();
        assert!(!outcome.stderr.contains("=="), "{name}: {}", outcome.stderr);
    }
}

#[test]
#[ignore = "needs gdb"]
fn gdb_stops_at_a_line_and_shows_frames_and_variables() {
    let folder = planted();
    folder.write(
        "script",
        "set breakpoint pending on\nbreak p.c:8\nrun\nbacktrace\nprint count * 3\ndelete\ncontinue\n",
    );
    for backend in backends() {
        let mut gdb = folder.command("gdb", "-batch -nx -x script --args");
        gdb.arg(CELLFS).args(["run", "p.c", "-O0", "--spes", "1", "--backend", &backend]);
        let shown = Outcome::of(&mut gdb).success().stdout;
        for words in ["count=10) at p.c:8", "in worker (unused=0x0) at p.c:14", "$1 = 30", "exited normally"]
        {
            assert!(shown.contains(words), "{backend}: no {words:?} in:\n{shown}");
        }
    }
}

#[test]
#[ignore = "needs AddressSanitizer's library"]
fn address_sanitizer_reports_a_planted_bug_and_nothing_else() {
    let folder = planted();
    folder.cellfs("build p.c -fsanitize=address").success();
    for backend in backends() {
        folder
            .cellfs(&format!("run p.so --backend {backend} -a 1"))
            .ends(1, &["heap-buffer-overflow", "p.c:8"]);
        let clean = folder.cellfs(&format!("run p.so --backend {backend}")).success();
        assert!(!clean.stderr.contains("=="), "{}", clean.stderr);
    }
    folder.cellfs("run p.c -fsanitize=address --check").ends(0, &["sanitizer"]);
    on_each_example(|folder, words| folder.cellfs(&format!("run {words} -fsanitize=address")));
}

#[test]
#[ignore = "needs valgrind"]
fn valgrind_reports_a_planted_bug_and_nothing_else() {
    let valgrind = |folder: &Folder, words: &str| {
        let mut valgrind = folder.command("valgrind", "--quiet --error-exitcode=9");
        Outcome::of(valgrind.arg(CELLFS).arg("run").args(words.split_whitespace()))
    };
    valgrind(&planted(), "p.c -O0 --spes 1 -a 1").ends(9, &["Invalid write of size 4", "fill (p.c:8)"]);
    on_each_example(valgrind);
}
