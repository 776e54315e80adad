//! Programs as people wrote them in 2007.

use crate::support::Folder;

#[track_caller]
fn prints(source: &str, expected: &str) {
    let folder = Folder::new();
    folder.write("p.c", source).cellfs("build p.c").success();
    folder.prints_everywhere("--spes 1 -a 4", expected);
}

#[test]
fn old_c_still_compiles() {
    prints(
        r##"
        #include "libspu.h"
        typedef int bool;
        enum { false, true };
        static count = 3;
        char stack[4096] __attribute__((aligned(16)));
        int later();
        inline __attribute__((noinline)) int twice(int x) { return 2 * x; }
        early(x) { if (x) return; return 1; }
        void worker(int *number)
        {
            char text[32];
            unsigned *wrong = text;
            long address = wrong;
            sprintf(text, "%d", *number + later(1, 2));
            printf("%s %d %d %.1f %10000d\n", text, (int)strlen(text), (char)200, sqrt(6.25), address != 0);
        }
        int later(a, b) int a, b; { return twice(a + b); }
        cormain(unsigned long long id, unsigned long long arg)
        {
            early(1);
            count += arg;
            mkcor(worker, &count, stack, sizeof stack);
        }"##,
        &format!("13 2 200 2.5 {:10000}\n", 1),
    );
}

/// libc has each of these as a function or a variable. The library itself has the last few.
const NAMES: &str = "fd, id, index, stack, y0, y1, j1, gamma, time, link, read, write, open, pipe, random, signal, \
                     optind, daylight, timezone, signgam, environ, vsnprintf, malloc, message, close, rand, exit";

fn counts_in_every_name(includes: &str, names: &str) {
    let bump: String = names.split(',').map(|name| format!("sum += ++{name};")).collect();
    let folder = Folder::new();
    folder.write("shared.h", format!("{includes}\n#include \"libspu.h\"\nint {names};\nint bump(void);\n"));
    folder.write(
        "a.c",
        format!("#include \"shared.h\"\nint bump(void) {{ int sum = 0; {bump} return sum; }}\n"),
    );
    let main = format!("int sum = bump(); yield(); {bump} spc_log(\"%d\\n\", sum);");
    folder.write("b.c", format!("#include \"shared.h\"\nvoid cormain(void) {{ {main} }}\n"));
    let outcome = folder.cellfs("run a.c b.c --spes 3").success();
    assert_eq!(outcome.stdout, format!("{}\n", 3 * names.split(',').count()).repeat(3));
    assert!(!outcome.stderr.contains("error"), "{}", outcome.stderr);
}

#[test]
fn globals_may_have_libcs_names() {
    counts_in_every_name("#include <spu_intrinsics.h>", NAMES);
}

#[test]
fn globals_may_have_names_that_libcs_headers_declare() {
    let includes = "#include <math.h>\n#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n#include <unistd.h>";
    counts_in_every_name(includes, "fd, id, index, stack, y0, y1, j1, gamma, random, link, getline");
}

#[test]
fn a_function_may_have_libcs_name() {
    prints(
        r##"
        #include <math.h>
        #include <stdio.h>
        #include <stdlib.h>
        static int getline(void) { return 7; }
        float y1 = 2;
        int close(int door) { return door + 1; }
        void cormain(void) { printf("%d %d %.2f %d", getline(), close(1), y1 * M_PI, drand48() < 1); }"##,
        "7 2 6.28 1",
    );
}

#[test]
fn vector_is_a_keyword_only_before_a_type() {
    let print = "void cormain(void) { spc_log(\"%g\", v[1]); }";
    prints(&format!("#include \"libspu.h\"\nvector float v = {{1, 2}};\n{print}"), "2");
    prints(&format!("#include \"libspu.h\"\nfloat vector[] = {{1, 3}}, *v = vector;\n{print}"), "3");
    let shared = "#ifdef __SPU__\n#include <spu_mfcio.h>\n#endif\n#include <libspu.h>";
    prints(&format!("{shared}\nvec_float4 v = (vector float){{1, 4}};\n{print}"), "4");
}

#[test]
fn vector_literals_initialize_static_data() {
    prints(
        r##"
        #include <spu_intrinsics.h>
        #include "libspu.h"
        #define LITERAL(type, ...) ((type){__VA_ARGS__})
        static const char *text = "= (vector float){ ; \" }", quote = '"';
        static const vector float a = (vector float){1, 2, 3, 4}, b = LITERAL(vec_float4, 5, 6,
            7, 8);
        const vec_uchar16 bytes = (vector unsigned char)(vector unsigned int){0x09090909};
        struct pair { int n; vector int v; } pairs[] = {{1, (vector int){0}}, {2, (const vector int){0, 10}}};
        int *writable = (int[]){11};
        static struct pair *second(void) { return &pairs[1]; }
        void cormain(u64 spe, u64 arg)
        {
            vector float local = (vector float){arg, spe};
            for (int i = 0; i < 1; i++) {
                static const vector int inner = (vector int){12, 13};
                local = spu_add(local, (vector float){inner[i], i});
            }
            spc_log("%s%c %g %g %d %d %d %g", text, quote, a[1], b[3], bytes[0], second()->v[1], ++*writable, local[0]);
        }"##,
        "= (vector float){ ; \" }\" 2 8 9 10 12 16",
    );
}

#[test]
fn libcs_close_closes_only_what_libc_opened_for_the_program() {
    let folder = Folder::with_program(
        r##"
        #include <fcntl.h>
        #include <unistd.h>
        void cormain(void)
        {
            int fd = spc_create("#u/out", 0666, Owrite), was_open[200], own;
            for (int n = 0; n < 200; n++) was_open[n] = fcntl(n, F_GETFD) > 0 || n < 3;
            CHECK(close(fd) == 0);
            for (int n = -1; n < 200; n++) close(n);
            for (int n = 0; n < 200; n++) CHECK(was_open[n] == (fcntl(n, F_GETFD) >= 0));
            CHECK(!sp_haserror() && spc_write(fd, "safe", 4) == 4);
            CHECK((own = open("out", O_RDONLY)) >= 0 && close(own) == 0 && fcntl(own, F_GETFD) == -1);
            spc_log("alive");
        }"##,
    );
    for outcome in folder.run_everywhere("--spes 1") {
        let outcome = outcome.ends(0, &["close(2)", "use spc_close", "1 SPE moved"]);
        assert_eq!((&*outcome.stdout, &*folder.read("out")), ("alive", &b"safe"[..]));
    }
}

#[test]
fn arguments_among_cormains_locals_outlive_it() {
    let folder = Folder::with_program(
        r##"
        static char stacks[3][4096] ALIGNED;
        struct job { int numbers[100]; };
        static void work(void *argument)
        {
            struct job *job = argument;
            int sum = 0;
            spc_close(spc_create("#r/f", 0666, Owrite));
            for (int i = 0; i < 100; i++) sum += job->numbers[i];
            printf("%d\n", sum);
        }
        void cormain(u64 spe, u64 arg)
        {
            struct job jobs[3];
            for (int j = 0; j < 3; j++) {
                for (int i = 0; i < 100; i++) jobs[j].numbers[i] = j + 1;
                mkcor(work, &jobs[j], stacks[j], 4096);
            }
            if (arg) terminate();
        }"##,
    );
    for outcome in folder.run_everywhere("--spes 1 -a 0").chain(folder.run_everywhere("--spes 1 -a 1")) {
        assert_eq!(outcome.success().sorted_lines(), ["100", "200", "300"]);
    }
}

#[test]
fn sources_may_be_saved_by_any_editor() {
    let source =
        "#include \"libspu.h\"\r\n#define TEXT \\\r\n \"ok\"\r\nvoid cormain(void) { spc_log(TEXT); }";
    let folder = Folder::new();
    for start in [&b"\xef\xbb\xbf"[..], b"/* caf\xe9 */\r\n"] {
        folder.write("p.c", [start, source.as_bytes()].concat());
        assert_eq!(folder.cellfs("run p.c --spes 1").success().stdout, "ok");
    }
    for start in ["\u{feff}", ""] {
        folder.write(
            "p.c",
            start.encode_utf16().chain(source.encode_utf16()).flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        );
        folder.cellfs("run p.c").ends(1, &["UTF-16", "save it as UTF-8"]);
    }
}
