//! The calls of libspu.h.

use crate::support::Folder;

#[test]
fn each_of_64_spes_has_its_own_globals() {
    // Every SPE writes, all meet, and only then does each read.
    let folder = Folder::with_program(
        r##"
        int global = 1000, tentative;
        static int *count(void) { static int calls; return &calls; }
        void cormain(u64 spe, u64 arg, u64 env)
        {
            char path[16], words[] = "a b", token = 0;
            int in, out, first;
            global += spe, tentative += spe, *count() += 1;
            srand(5), first = rand(), srand(5), strtok(words, " ");
            sprintf(path, "#p/%d", (int)spe), in = spc_create(path, 0666, Oread);
            sprintf(path, "#p/%d", (int)(spe + 1) % 64), out = spc_create(path, 0666, Owrite);
            for (int lap = 0; lap < 2; lap++) {
                if (spe == 0) CHECK(spc_write(out, &token, 1) == 1);
                CHECK(spc_read(in, &token, 1) == 1);
                if (spe != 0) CHECK(spc_write(out, &token, 1) == 1);
            }
            CHECK(rand() == first && strtok(NULL, " ") == words + 2);
            spc_log("%d %d %d %llu %llx\n", global, tentative, *count(), arg, env);
        }"##,
    );
    let expected: Vec<_> =
        (0..64).map(|spe| format!("{} {spe} 1 9876543210 40{spe:08x}", 1000 + spe)).collect();
    for outcome in folder.run_everywhere("--spes 64 -a 9876543210") {
        assert_eq!(outcome.success().sorted_lines(), expected);
    }
}

#[test]
fn each_run_in_a_process_starts_with_fresh_globals() {
    let folder = Folder::with_program("int runs; void cormain(void) { CHECK(++runs == 1); }");
    assert!(folder.cellfs("sweep p.so --spes 1-3 --coroutines 1-2").success().stdout.contains("The best is"));
}

#[test]
fn coroutines_take_turns_and_terminate_from_any_depth() {
    let folder = Folder::with_program(
        r##"
        static char stacks[3][4096] ALIGNED;
        static int leave(const void *a, const void *b) { terminate(); }
        static int dive(int depth)
        {
            volatile int keep[2] = {depth, 0};
            if (depth == 0) qsort((void *)keep, 2, sizeof(int), leave);
            return depth < 0 ? 0 : dive(depth - 1) + keep[0];
        }
        static void worker(void *name)
        {
            printf("%s%d ", (char *)name, corid());
            yield();
            printf("%s%d ", (char *)name, corid());
            dive(200);
            printf("never");
        }
        static void last(void *unused) { yield(); CHECK(mkcor(worker, "d", stacks[0], 4096) == 0); }
        void cormain(void)
        {
            CHECK(mkcor(worker, "a", stacks[0], 4096) == 1);
            CHECK(mkcor(worker, "b", stacks[1], 4096) == 2);
            printf("main%d ", corid());
            yield();
            yield();
            CHECK(mkcor(last, NULL, stacks[2], 4096) == 1);
            dive(3);
        }"##,
    );
    folder.prints_everywhere("--spes 1", "main0 a1 b2 a1 b2 d0 d0 ");
    folder.cellfs("build p.c -O0 -fno-asynchronous-unwind-tables -fno-unwind-tables").success();
    folder.prints_everywhere("--spes 1", "main0 a1 b2 a1 b2 d0 d0 ");
}

#[test]
fn a_stopped_run_gets_past_c_frames_and_keeps_what_was_written() {
    let folder = Folder::with_program(
        r##"
        static char stacks[2][4096] ALIGNED;
        static void wait(void *path)
        {
            char byte;
            spc_read(spc_create(path, 0666, Oread), &byte, 1);
            printf("never");
        }
        static void spin(void *unused) { for (;;) yield(); }
        void cormain(u64 spe, u64 arg)
        {
            if (spe == 0) spc_write(spc_create("#u/kept", 0666, Owrite), "kept", 4);
            mkcor(wait, "#p/one", stacks[0], 4096);
            if (arg > 0) mkcor(spin, NULL, stacks[1], 4096);
            if (arg == 1 && spe == 0) exit(3);
            wait("#p/two");
        }"##,
    );
    folder.cellfs("build p.c -fno-asynchronous-unwind-tables -fno-unwind-tables").success();
    for (flags, words) in [
        ("-a 0", &["deadlock", "SPE 1, coroutine 1 waits to read #p/one"][..]),
        ("-a 1", &["SPE 0, coroutine 0", "exit(3)"]),
        ("-a 2 --timeout 0.2", &["--timeout"]),
    ] {
        for outcome in folder.run_everywhere(&format!("--spes 2 {flags}")) {
            assert_eq!(outcome.ends(1, words).stdout, "");
            if !flags.contains("timeout") {
                assert_eq!(folder.read("kept"), b"kept");
                folder.write("kept", "");
            }
        }
    }
}

#[test]
fn exit_0_ends_one_spe_and_closes_its_files() {
    let folder = Folder::with_program(
        r##"
        static char stacks[2][4096] ALIGNED;
        static void spin(void *unused) { for (;;) yield(); }
        void cormain(u64 spe)
        {
            char byte;
            int pipe = spc_create("#p/p", 0666, spe ? Oread : Owrite);
            if (spe == 0) mkcor(spin, NULL, stacks[0], 4096), yield(), mkcor(spin, NULL, stacks[1], 4096), exit(0);
            spc_log("%d\n", spc_read(pipe, &byte, 1));
        }"##,
    );
    folder.prints_everywhere("--spes 2", "0\n");
}

#[test]
fn files_have_small_descriptors_positions_and_9p_modes() {
    let folder = Folder::with_program(
        r##"
        static u8 big[40000] ALIGNED, back[40016] ALIGNED;
        static void exercise(const char *path)
        {
            char text[9] = "";
            int fd = spc_create(path, 0666, Ordwr), other;
            CHECK(fd == 2);
            CHECK(spc_write(fd, "abcd", 4) == 4 && spc_write(fd, "efgh", 4) == 4);
            CHECK(spc_pwrite(fd, "X", 1, 1) == 1 && spc_read(fd, text, 8) == 0);
            CHECK(spc_seek(fd, -3, 1) == 0 && spc_read(fd, text, 8) == 3 && !strcmp(text, "fgh"));
            CHECK(spc_write(fd, "i", 1) == 1 && spc_pread(fd, text, 8, 1) == 8 && !strcmp(text, "Xcdefghi"));
            CHECK((other = spc_open(path, Owrite | Oappend)) == 3 && spc_write(other, "j", 1) == 1);
            CHECK(spc_seek(fd, 8, 0) == 0 && spc_read(fd, text, 8) == 2 && !strncmp(text, "ij", 2));
            for (int skew = 0; skew < 2; skew++) {
                memset(back, 0, sizeof back);
                CHECK(spc_pwrite(fd, big, sizeof big, skew) == sizeof big);
                CHECK(spc_pread(fd, back + skew, sizeof big, skew) == sizeof big);
                CHECK(!memcmp(big, back + skew, sizeof big));
            }
            REFUSED(spc_create(path, 0666, Owrite | Oexcl), "exists");
            CHECK(spc_close(fd) == 0 && spc_create(path, 0666, Ordwr) == 2 && spc_read(2, text, 8) == 0);
            CHECK(spc_close(2) == 0 && spc_close(other) == 0 && spc_remove(path) == 0);
            REFUSED(spc_open(path, Oread), path);
            CHECK(spc_close(spc_create(path, 0666, Owrite | Orclose)) == 0);
            REFUSED(spc_remove(path), "No such file");
        }
        void cormain(void)
        {
            for (size_t i = 0; i < sizeof big; i++) big[i] = i % 251;
            CHECK(spc_close(spc_create("#r/dir", Dmdir | 0777, Oread)) == 0);
            exercise("#r/dir/f"), exercise("#u/f"), exercise("#U/f");
            for (int fd = 2; fd < 16; fd++) CHECK(spc_open("#l/stdout", Owrite) == fd);
            REFUSED(spc_open("#l/stdout", Owrite), "--max-files");
            spc_write(15, "done", 4);
        }"##,
    );
    folder.prints_everywhere("--spes 1", "done");
}

#[test]
fn coroutines_share_a_descriptor_and_may_close_it_under_each_other() {
    let folder = Folder::with_program(
        r##"
        static char stacks[2][4096] ALIGNED;
        static int fd, busy = 2;
        static void add(void *text) { spc_write(fd, text, 2), spc_write(fd, text, 2), busy--; }
        static void last(void *text) { CHECK(spc_write(fd, text, 2) == 2), busy--; }
        void cormain(void)
        {
            char text[16] = "";
            fd = spc_create("#r/f", 0666, Owrite);
            mkcor(add, "ab", stacks[0], 4096), mkcor(add, "ab", stacks[1], 4096);
            while (busy) yield();
            busy = 1, mkcor(last, "cd", stacks[0], 4096), yield();
            CHECK(spc_close(fd) == 0);
            while (busy) yield();
            for (int i = 0; i < 14; i++) CHECK((fd = spc_open("#r/f", Oread)) >= 0);
            spc_read(fd, text, 15);
            spc_log("%s", text);
        }"##,
    );
    folder.prints_everywhere("--spes 1", "ababababcd");
}

#[test]
fn the_error_message_is_set_read_and_cleared() {
    let folder = Folder::with_program(
        r##"
        void cormain(void)
        {
            char *message = "unset", mine[2000] = "mine";
            sp_rerror(&message);
            CHECK(!message && !sp_haserror());
            sp_werror(mine), mine[0] = 'x', yield(), sp_rerror(&message);
            CHECK(sp_haserror() && !strcmp(message, "mine"));
            sp_werror(message), sp_rerror(NULL);
            CHECK(says("mine"));
            memset(mine, 'x', 1999), sp_werror(mine), sp_rerror(&message);
            CHECK(strlen(message) == 511);
            sp_werror(NULL), sp_rerror(&message);
            CHECK(!message && !sp_haserror());
            CHECK(spc_open("#r/none", Oread) == -1 && sp_haserror() && says("open #r/none: No such file"));
        }"##,
    );
    folder.prints_everywhere("--spes 3", "");
}

#[test]
fn log_formats_any_length_in_order_with_printf() {
    let folder = Folder::with_program(
        r##"
        void cormain(void)
        {
            printf("one ");
            CHECK(spc_log("%s %.2f %lld%c", "two", 2.5, -1ll << 40, ' ') >= 0);
            spc_log("%256d%5000d", 3, 4);
            puts(" five");
        }"##,
    );
    folder.prints_everywhere("--spes 1", &format!("one two 2.50 -1099511627776 {:256}{:5000} five\n", 3, 4));
}

#[test]
fn chatty_traces_one_spe_while_it_is_set() {
    let folder = Folder::with_program(
        r##"
        void cormain(u64 spe)
        {
            spc_open("#r/before", Oread);
            spc_chatty = spe, spc_open(spe ? "#r/during" : "#r/other", Oread);
            spc_chatty = 0, spc_open("#r/after", Oread);
        }"##,
    );
    let trace = folder.cellfs("run p.so --spes 2").ends(0, &["Twalk", "during"]).stderr;
    assert!(!["before", "other", "after"].iter().any(|name| trace.contains(name)), "{trace}");
    folder.cellfs("run p.so --spes 2 --debug").ends(0, &["before", "other", "after"]);
}

#[test]
fn checkstack_warns_only_of_stacks_that_are_nearly_full() {
    let folder = Folder::with_program(
        r##"
        static char stacks[2][4096] ALIGNED;
        static void light(void *unused) { printf("%f", 1.0), spc_log("%f", 2.0), yield(); }
        static void heavy(void *unused) { char fill[3900], *volatile kept = fill; yield(), *kept = 1; }
        void cormain(void)
        {
            mkcor(light, NULL, stacks[0], 4096), yield(), checkstack("calm");
            mkcor(heavy, NULL, stacks[1], 4096), yield(), checkstack("tight"), checkstack(NULL);
        }"##,
    );
    let warnings = folder.cellfs("run p.so --spes 1 --timed").ends(0, &["tight", "of 4096 bytes"]).stderr;
    let warnings: Vec<_> = warnings.lines().filter(|line| line.contains("checkstack")).collect();
    assert!(warnings.len() == 2 && warnings.iter().all(|line| line.contains("coroutine 2")), "{warnings:?}");
}

#[test]
fn a_stack_that_is_still_in_use_brings_a_warning() {
    let folder = Folder::with_program(
        r##"
        static char stacks[8192] ALIGNED;
        static void idle(void *unused) {}
        void cormain(u64 spe, u64 overlap)
        {
            mkcor(idle, NULL, stacks, 4096), yield();
            mkcor(idle, NULL, stacks, 4096), mkcor(idle, NULL, stacks + 4096 - overlap, 4096);
        }"##,
    );
    assert!(!folder.cellfs("run p.so --spes 1").success().stderr.contains("warning"));
    folder
        .cellfs("run p.so --spes 1 -a 16")
        .ends(0, &["coroutine 2: its stack overlaps that of coroutine 1"]);
}

#[test]
fn static_data_is_charged_and_a_stack_in_it_is_not_charged_twice() {
    let folder = Folder::with_program(
        r##"
        char data[50000] = {1}, stack[100000] ALIGNED;
        const char constants[50000] = {1};
        const void *volatile used;
        static void idle(void *unused) { used = data, used = constants; }
        void cormain(u64 spe, u64 heap)
        {
            char local[4096] ALIGNED;
            CHECK(mkcor(idle, NULL, stack, sizeof stack) == 1 && mkcor(idle, NULL, local, sizeof local) == 2);
            if (heap) {
                CHECK(mkcor(idle, NULL, aligned_alloc(16, 40000), 40000) == 3);
                REFUSED(mkcor(idle, NULL, aligned_alloc(16, 40000), 40000), "--local-store");
            }
        }"##,
    );
    let peak = |flags: &str| {
        folder.cellfs(&format!("run p.so --spes 2 --json r.json {flags}")).success();
        folder.json("r.json")["spes"][1]["local_store_peak"].as_u64().unwrap()
    };
    assert!((208_192..211_000).contains(&peak("")), "{}", peak(""));
    // Both blocks are on the heap, and the one that is a stack counts once.
    assert!((80_000..81_000).contains(&(peak("-a 1") - peak(""))), "{}", peak("-a 1"));
}
