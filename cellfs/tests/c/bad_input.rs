//! Wrong calls, wrong programs and crashes.

use crate::support::{Folder, Outcome, backends};

#[test]
fn a_wrong_call_gives_minus_1_and_a_message() {
    let folder = Folder::with_program(
        r##"
        static char stacks[8][4096] ALIGNED, buffer[16] ALIGNED;
        static int early;
        static void idle(void *unused) {}
        __attribute__((constructor)) static void too_early(void) { yield(), early = spc_open("#r/f", Oread); }
        void cormain(void)
        {
            static const int bad[] = {-1, 0, 1, 3, 16, 1 << 30, -2147483647 - 1};
            const char *volatile nothing = NULL;
            int fd;
            CHECK(early == -1 && says("no coroutine"));
            fd = spc_create("#r/f", 0666, Owrite);
            for (int i = 0; i < 7; i++) {
                REFUSED(spc_read(bad[i], buffer, 16), "bad descriptor");
                REFUSED(spc_write(bad[i], buffer, 16), "bad descriptor");
                REFUSED(spc_pread(bad[i], buffer, 16, 0), "bad descriptor");
                REFUSED(spc_pwrite(bad[i], buffer, 16, 0), "bad descriptor");
                REFUSED(spc_seek(bad[i], 0, 0), "bad descriptor");
                REFUSED(spc_close(bad[i]), "bad descriptor");
            }
            REFUSED(spc_open(NULL, Oread), "null");
            REFUSED(spc_create(NULL, 0666, Oread), "null");
            REFUSED(spc_remove(NULL), "null");
            REFUSED(spc_log(nothing, 1), "null");
            REFUSED(spc_write(fd, NULL, 16), "null");
            REFUSED(spc_write(fd, buffer, -1), "negative");
            REFUSED(spc_open("", Oread), "starts with a device");
            REFUSED(spc_open("#r/\xff", Oread), "UTF-8");
            REFUSED(spc_open("#u/../up", Oread), "outside the root");
            REFUSED(spc_open("#r/f", 0x100), "mode");
            REFUSED(spc_read(fd, buffer, 16), "only for writing");
            REFUSED(spc_seek(fd, -1, 1), "negative");
            REFUSED(spc_seek(fd, 0, 2), "whence");
            REFUSED(spc_pwrite(fd, buffer, 16, 1ull << 60), "--memory-limit");
            CHECK(spc_write(fd, NULL, 0) == 0 && spc_close(fd) == 0);
            REFUSED(spc_close(fd), "bad descriptor");

            REFUSED(mkcor(NULL, NULL, stacks[0], 4096), "null");
            REFUSED(mkcor(idle, NULL, NULL, 4096), "null");
            REFUSED(mkcor(idle, NULL, stacks[0] + 8, 1024), "misaligned");
            REFUSED(mkcor(idle, NULL, stacks[0], 4090), "multiple of 16");
            REFUSED(mkcor(idle, NULL, stacks[0], -16), "positive");
            for (int n = 1; n < 8; n++) CHECK(mkcor(idle, NULL, stacks[n], 4096) == n);
            REFUSED(mkcor(idle, NULL, stacks[0], 4096), "--max-coroutines");
            spc_log("done");
        }"##,
    );
    folder.prints_everywhere("--spes 1", "done");
}

#[test]
fn a_crash_names_the_spe_and_the_coroutine() {
    let folder = Folder::with_program(
        r##"
        #include <assert.h>
        static char stack[4096] ALIGNED;
        static int *volatile nowhere = (int *)16;
        static int dive(int depth) { volatile int keep[64] = {depth}; return depth < 0 ? 0 : dive(depth + 1) + keep[0]; }
        static void crash(void *how)
        {
            printf("last words\n");
            switch ((size_t)how) {
            case 0: *nowhere = 1; break;
            case 1: assert(!how); break;
            case 2: *nowhere = dive(0); break;
            case 3: spc_write(spc_create("#r/f", 0666, Owrite), nowhere, 16);
            }
        }
        void cormain(u64 spe, u64 how) { if (spe == 2) mkcor(crash, (void *)(size_t)how, stack, sizeof stack); }"##,
    );
    for backend in backends() {
        for (how, word) in ["SIGSEGV", "SIGABRT", "overflowed its stack", "SIGSEGV"].iter().enumerate() {
            let outcome = folder.cellfs(&format!("run p.so --backend {backend} -a {how}"));
            assert_eq!(outcome.ends(1, &["SPE 2, coroutine 1", word]).stdout, "last words\n");
        }
    }
}

#[test]
fn a_program_that_cannot_be_built_says_why() {
    let folder = Folder::new();
    let intrinsics = "#include <spu_intrinsics.h>\nvector float v; int n;\n";
    for (source, words) in [
        (String::new(), &["there is no cormain"][..]),
        ("int main(void) { return 0; }".into(), &["there is no cormain"]),
        ("void cormain(void) {\n int x = ; }".into(), &["p.c:2:", "expected expression", "errors above"]),
        ("void cormain(void) { missing(); }".into(), &["missing", "errors above"]),
        (format!("{intrinsics}void cormain(void) {{ n = spu_readch(1); }}"), &["has no spu_readch"]),
        (format!("{intrinsics}void cormain(void) {{ v = (vector float)(n); }}"), &["use spu_splats"]),
        (format!("{intrinsics}void cormain(void) {{ v = spu_novel(v); }}"), &["has no spu_novel"]),
        (
            "int n; void cormain(void) { n = spu_extract(n, 0); }".into(),
            &["needs #include <spu_intrinsics.h>"],
        ),
        (
            format!("{intrinsics}void cormain(void) {{ spu_mul(spu_splats(1), spu_splats(2)); }}"),
            &["vector float"],
        ),
        (format!("{intrinsics}vector int w = (vector int){{n}};"), &["p.c:3:", "constant"]),
        (format!("{intrinsics}const vector int w = (vector int){{1,\n2}};\nint x = ;"), &["p.c:5:"]),
        ("#include <math.h>\nint y0;\nint broken = ;".into(), &["p.c:3:", "expected expression"]),
    ] {
        folder.write("p.c", source).write("p.so", "old");
        folder.cellfs("build p.c").ends(1, words);
        assert_eq!(folder.read("p.so"), b"old");
    }
    folder.cellfs("run absent.c").ends(1, &["absent.c", "No such file"]);
}

#[test]
fn a_missing_compiler_or_temporary_folder_is_named() {
    let folder = Folder::with_program("void cormain(void) {}");
    let with = |name: &str, value: &str, words: &str| {
        Outcome::of(folder.command(env!("CARGO_BIN_EXE_cellfs"), words).env(name, value))
    };
    with("CC", "no-such-compiler", "run p.c").ends(1, &["no-such-compiler", "set CC"]);
    with("CC", "true", "run p.c").ends(1, &["`true`", "set CC"]);
    with("CC", "no-such-compiler", "run p.so").success();
    with("TMPDIR", "absent", "run p.so").ends(1, &["TMPDIR"]);
}

#[test]
fn data_too_big_for_the_local_store_is_refused() {
    let folder = Folder::new();
    folder.write("p.c", "char big[SIZE]; void cormain(void) { big[sizeof big - 1] = 1; }");
    for size in ["256000", "1000000000"] {
        folder.cellfs(&format!("run p.c -DSIZE={size}")).ends(1, &["p.c does not fit", "--local-store"]);
    }
    folder.cellfs("run p.c -DSIZE=250000").success();
    folder.cellfs("run p.c -DSIZE=256000 --local-store 512K").success();
}

#[test]
fn only_whole_programs_of_this_version_are_loaded() {
    let folder = Folder::with_program("void cormain(void) {}");
    let program = folder.read("p.so");
    let mut newer = program.clone();
    let name = b"cellfs_run_v1";
    let places: Vec<_> = (0..program.len()).filter(|&at| program[at..].starts_with(name)).collect();
    assert!(!places.is_empty());
    places.iter().for_each(|at| newer[at + name.len() - 1] = b'2');
    let spu = [&b"\x7fELF\x01\x02\x01"[..], &[0; 9], &[0, 2, 0, 23], &[0; 60]].concat();

    for (contents, why) in [
        (&newer[..], "another version of cellfs"),
        (&program[..program.len() / 2], "not a whole compiled program"),
        (b"", "not a whole compiled program"),
        (b"void cormain(void) {}", "end in .c"),
        (&spu, "real SPU"),
    ] {
        folder.write("other", contents).cellfs("run other").ends(1, &["other", why]);
    }
    folder.cellfs("run /dev/zero").ends(1, &["not a whole compiled program"]);
    folder.cellfs("run /bin/sh").ends(2, &["/bin/sh is a program of its own"]);
}
