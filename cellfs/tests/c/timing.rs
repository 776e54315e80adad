//! C programs under the timed driver and the checker.

use crate::support::{Folder, backends};

fn model_seconds(folder: &Folder, flags: &str) -> f64 {
    folder.cellfs(&format!("run p.so --timed --json r.json {flags}")).success();
    folder.json("r.json")["model_seconds"].as_f64().unwrap()
}

#[test]
fn declared_work_and_intrinsics_take_their_time() {
    let folder = Folder::with_program(
        r##"
        #include <spu_intrinsics.h>
        vector float f = {1, 1, 1, 1}, g;
        vector double d;
        void cormain(u64 spe, u64 kind)
        {
            for (int i = 0; i < 320000; i++) {
                if (kind == 1) cellfs_cycles(1);
                if (kind == 2) cellfs_flops(8);
                if (kind == 3) f = spu_madd(f, f, g);
                if (kind == 4) f = spu_add(spu_rlqwbyte(f, 4), g);
                if (kind == 5) f = spu_mul(spu_add(f, g), f), cellfs_cycles(1);
                if (kind == 6) d = spu_add(d, d);
            }
        }"##,
    );
    folder.cellfs("run p.so --timed").ends(0, &["declared no cycles"]);
    let idle = model_seconds(&folder, "--spes 1");
    // 320,000 cycles at 3.2 GHz. A shuffle issues in the same cycle as an addition.
    let unit = 1e-4;
    for (kind, cycles) in [(1, 1.0), (2, 2.0), (3, 1.0), (4, 1.0), (5, 3.0), (6, 7.0)] {
        let seconds = model_seconds(&folder, &format!("--spes 1 -a {kind} --model flops-per-cycle=4")) - idle;
        assert!((seconds / (cycles * unit) - 1.0).abs() < 1e-3, "kind {kind} took {seconds}");
    }
}

#[test]
fn intrinsics_count_in_every_source_file() {
    let folder = Folder::new();
    let kernel = "{ static vector int v; for (int i = 0; i < 1600000; i++) v = spu_add(v, 1); }";
    folder.write("a.c", format!("#include <spu_intrinsics.h>\nvoid a(void) {kernel}"));
    folder.write(
        "p.c",
        format!("#include <spu_intrinsics.h>\nvoid a(void);\nvoid cormain(void) {{ a(); {kernel} }}"),
    );
    folder.cellfs("build p.c a.c").success();
    assert!((model_seconds(&folder, "--spes 2 --cost declared") / 1e-3 - 1.0).abs() < 0.01);
}

#[test]
fn every_backend_and_optimization_level_predicts_the_same_time() {
    let folder = Folder::with_copy_of("../examples/c/filter.c", "");
    folder.write("in.txt", vec![b'x'; 300_001]).write("out.txt", "");
    let first = model_seconds(&folder, "--spes 3 --seed 5");
    folder.cellfs("build p.c -O0").success();
    for backend in backends() {
        assert_eq!(model_seconds(&folder, &format!("--spes 3 --seed 5 --backend {backend}")), first);
    }
    assert_ne!(model_seconds(&folder, "--spes 2 --seed 5"), first);
}

#[test]
fn polling_lets_time_advance() {
    let folder = Folder::with_program(
        r##"
        static char stack[4096] ALIGNED;
        static int flag[4] ALIGNED, done;
        static void poll_file(void *unused)
        {
            int fd;
            while ((fd = spc_open("#r/flag", Oread)) < 0) continue;
            while (spc_pread(fd, flag, 16, 0) < 16) continue;
            done = 1;
        }
        void cormain(u64 spe)
        {
            if (spe == 1) {
                int fd;
                cellfs_cycles(160000), fd = spc_create("#r/flag", 0666, Owrite);
                cellfs_cycles(160000), spc_write(fd, flag, 16);
                return;
            }
            mkcor(poll_file, NULL, stack, sizeof stack);
            while (!done) yield();
        }"##,
    );
    assert!((1e-4..3e-4).contains(&model_seconds(&folder, "--spes 2")));
}

/// With `-a 0` the program has the fault, and with `-a 1` the ordering that cures it.
#[track_caller]
fn is_found_until_ordered(source: &str, spes: u32, kind: &str, words: &[&str]) {
    let folder = Folder::with_program(source);
    for backend in backends() {
        let run = format!("run p.so --check --json r.json --spes {spes} --backend {backend}");
        folder.cellfs(&run).ends(1, words);
        let findings = folder.json("r.json")["findings"].clone();
        assert_eq!((findings.as_array().unwrap().len(), findings[0]["kind"].as_str()), (1, Some(kind)));
        folder.cellfs(&format!("{run} -a 1")).success();
        assert_eq!(folder.json("r.json")["findings"], serde_json::json!([]));
    }
}

#[test]
fn a_race_is_found_even_when_its_timing_is_harmless() {
    let source = r##"
        static u8 block[64] ALIGNED;
        void cormain(u64 spe, u64 ordered)
        {
            int pipe = spc_create("#p/order", 0666, spe ? Oread : Owrite), fd;
            if (spe == 0) {
                fd = spc_create("#r/shared", 0666, Owrite);
                spc_write(pipe, "", 1);
                spc_pwrite(fd, block, 64, 64);
                spc_write(pipe, "", 1);
            } else {
                spc_read(pipe, block, 1);
                fd = spc_open("#r/shared", Oread);
                cellfs_cycles(100000000);
                if (ordered) spc_read(pipe, block, 1);
                CHECK(spc_pread(fd, block, 32, 96) == 32);
            }
        }"##;
    is_found_until_ordered(
        source,
        2,
        "race",
        &["SPE 0, coroutine 0", "SPE 1, coroutine 0", "#r/shared", "96"],
    );
}

const TWO_COROUTINES: &str = r##"
    static u8 buffer[256] ALIGNED, stack[4096] ALIGNED;
    static int fd, done;
    static void second(void);
    static void start_second(void *ordered) { while (ordered && !done) yield(); second(); }
    void cormain(u64 spe, u64 ordered)
    {
        fd = spc_create("#r/data", 0666, Ordwr);
        spc_write(fd, buffer, 256);
        mkcor(start_second, (void *)(size_t)ordered, stack, sizeof stack);
        FIRST;
        done = 1;
    }"##;

#[test]
fn two_transfers_into_one_buffer_are_found() {
    let second = "static void second(void) { spc_pread(fd, buffer + 64, 128, 128); }";
    let source = format!("#define FIRST spc_pread(fd, buffer, 128, 0)\n{TWO_COROUTINES}{second}");
    is_found_until_ordered(
        &source,
        1,
        "buffer-overlap",
        &["coroutine 0", "coroutine 1", "#r/data", "64 bytes"],
    );
}

#[test]
fn a_buffer_that_changes_in_flight_is_found() {
    let second = "static void second(void) { buffer[40] = 1; }";
    for first in
        ["spc_pwrite(fd, buffer, 128, 0)", "spc_pread(fd, buffer, 128, 0)", "spc_pwrite(fd, buffer, 99, 0)"]
    {
        let source = format!("#define FIRST {first}\n{TWO_COROUTINES}{second}");
        is_found_until_ordered(
            &source,
            1,
            "buffer-overlap",
            &["coroutine 1 changed the buffer", "#r/data", "40"],
        );
    }
}
