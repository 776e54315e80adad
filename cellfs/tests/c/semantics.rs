//! What a program can count on as it could on an SPU, although here it shares a process with the others.

use crate::support::{Folder, Outcome};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

#[test]
fn each_spe_has_its_own_libc() {
    let folder = Folder::with_copy_of("tests/c/own_libc.c", "-frounding-math");
    folder.prints_everywhere("--spes 3", &"ok\n".repeat(3));
}

#[test]
fn seeking_and_spawning_let_nothing_else_run() {
    let folder = Folder::with_program(
        r##"
        static char stack[4096] ALIGNED;
        static int other_ran;
        static void other(void *unused) { other_ran = 1; }
        void cormain(void)
        {
            int fd = spc_create("#r/f", 0666, Ordwr);
            mkcor(other, 0, stack, sizeof stack);
            CHECK(spc_seek(fd, 16, 0) == 0 && spc_seek(fd, 16, 1) == 0 && !other_ran);
            yield();
            spc_log("%d", other_ran);
        }"##,
    );
    folder.prints_everywhere("--spes 1", "1");
}

#[test]
fn a_run_ends_quietly_when_nobody_reads_its_output() {
    let folder = Folder::with_program(
        r#"void cormain(u64 spe, u64 arg) { for (;;) arg ? printf("line\n") : spc_log("line\n"); }"#,
    );
    for flags in ["-a 0", "-a 1", "-a 0 --timed", "-a 1 --timed"] {
        let mut command =
            folder.command(env!("CARGO_BIN_EXE_cellfs"), &format!("run p.so --timeout 60 {flags}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "line");
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.code(), &*String::from_utf8_lossy(&ended.stderr)), (Some(0), ""), "{flags}");
    }
}

#[test]
fn the_periods_vector_literals_and_file_names_are_taken() {
    let folder = Folder::new();
    folder.write(
        "OLD.C",
        r#"
        #include <spu_intrinsics.h>
        #include "libspu.h"
        enum { SEVEN = 7 };
        static const vector float table[] = {(vector float)(1, 2,
            3, 4), (vec_float4)(-0.5f)};
        void cormain(u64 spe, u64 class)
        {
            vector unsigned int bits = (vector unsigned int)(table[0]);
            vector signed short sevens = (vector signed short)(SEVEN * sizeof(char));
            vector float sum = spu_madd((vector float)(class, 0, 0, 1), table[0], (vector float)(10));
            spc_log("%g %g %x %d %g %g %d", table[0][3], table[1][2], bits[0], sevens[7], sum[0], sum[3], __LINE__);
        }"#,
    );
    assert_eq!(folder.cellfs("run OLD.C --spes 1 -a 5").success().stdout, "4 -0.5 3f800000 7 15 14 12");
}

/// A Makefile's compiler gets the source as it is, so the header alone must read these two patterns.
#[test]
fn under_a_makefile_floats_take_patterns_of_bytes_and_of_words() {
    let folder = Folder::new();
    folder.write(
        "p.c",
        r#"
        #include <spu_intrinsics.h>
        #include "libspu.h"
        void cormain(void)
        {
            vec_float4 v = {1, 2, 3, 4};
            vec_uchar16 swap = {3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12};
            vec_uchar16 third = (vec_uchar16)spu_splats(0x08090a0b);
            spc_log("%x %g", ((vec_uint4)spu_shuffle(v, v, swap))[0], spu_shuffle(v, v, third)[0]);
        }"#,
    );
    folder.cellfs("headers h").success();
    let makefile = String::from_utf8(folder.read("h/cellfs.mk")).unwrap().replace("$(CELLFS_DIR)", "h/");
    let value = |name| makefile.lines().find_map(|line| line.strip_prefix(name)).unwrap();
    let words = format!("{} p.c {} -o p.so", value("CELLFS_CFLAGS :="), value("CELLFS_LIBS :="));
    Outcome::of(&mut folder.command(&std::env::var("CC").unwrap_or("cc".into()), &words)).success();
    assert_eq!(folder.cellfs("run p.so --spes 1").success().stdout, "803f 3");
}
