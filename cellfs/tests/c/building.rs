//! `run` with sources and flags, `build` and `headers`.

use crate::support::{Folder, Outcome};

fn says(word: &str) -> String {
    format!("#include \"libspu.h\"\nvoid cormain(u64 spe) {{ spc_log(\"%d {word}\\n\", (int)spe); }}\n")
}

#[test]
fn flags_reach_the_compiler_and_libm_is_linked() {
    let folder = Folder::new();
    folder.write("inc/root.h", "double root(double);\n").write("forced.h", "#define FORCED 5\n");
    folder.write(
        "@root.c",
        "#include <math.h>\n#include <root.h>\ndouble root(double x) { return cbrt(x); }\n",
    );
    folder.write(
        "p.c",
        "#include <libspu.h>\n#include <root.h>\nvoid cormain(void) { spc_log(\"%g %s %d %ld\", root(running), TEXT, \
         FORCED, __STDC_VERSION__); }\n",
    );
    let flags =
        "-I inc -Drunning=27 -D TEXT=\"$(x);\" -O1 -g -Wall -Werror -std=c99 -fno-inline -lm --spes 1";
    let outcome = folder.cellfs(&format!("run p.c @root.c {flags} -- -include forced.h -pedantic"));
    assert_eq!(outcome.success().stdout, "3 $(x); 5 199901");
}

#[test]
fn different_programs_go_on_different_spes() {
    let folder = Folder::new();
    folder.write("a.c", says("a")).write("b.c", says("b")).write("extra.c", "int extra;\n");
    folder.cellfs("build a.c -o one").success();
    folder.cellfs("build b.c").success();
    let lines = |words: &str| folder.cellfs(words).success().sorted_lines().join(",");
    assert_eq!(lines("run one b.so one"), "0 a,1 b,2 a");
    assert_eq!(lines("run b.c extra.c : a.c"), "0 b,1 a");
    assert_eq!(lines("run one b.c --spes 4"), "0 a,1 b,2 b,3 b");
    folder.cellfs("run one b.so --spes 1").ends(2, &["2 programs", "--spes"]);
    folder.cellfs("run one :").ends(2, &["between two programs"]);
    folder.cellfs("run one -DX").ends(2, &["takes no flags"]);
}

#[test]
fn build_never_overwrites_a_source() {
    let folder = Folder::new();
    folder.write("a.c", says("a"));
    std::os::unix::fs::symlink("a.c", folder.path("link")).unwrap();
    for out in ["a.c", "./a.c", "link", "absent/a"] {
        folder.cellfs(&format!("build a.c -o {out}")).ends(2, &[out]);
    }
    assert_eq!(folder.read("a.c"), says("a").as_bytes());
}

#[test]
fn headers_replaces_only_its_own_files() {
    let folder = Folder::new();
    folder.cellfs("headers new/sdk").success();
    folder.cellfs("headers new/sdk").success();
    folder.write("old/libspu.h", "the original").cellfs("headers old").ends(1, &["old/libspu.h"]);
    assert_eq!(folder.read("old/libspu.h"), b"the original");
}

/// Runs the compiler as make would.
fn compile(folder: &Folder, words: &str) -> Outcome {
    let compiler = std::env::var("CC").unwrap_or("cc".into());
    Outcome::of(&mut folder.command("env", &format!("{compiler} {words}")))
}

#[test]
fn programs_build_from_the_exported_headers() {
    let folder = Folder::new();
    folder.cellfs("headers sdk").success();
    let makefile = String::from_utf8(folder.read("sdk/cellfs.mk")).unwrap().replace("$(CELLFS_DIR)", "sdk/");
    let variable =
        |name: &str| makefile.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(" :=")).unwrap();
    let source = "#include <libspu.h>\n#include <spu_intrinsics.h>\nint optind = 4;\n\
                  void cormain(void) { spc_log(\"%d\", spu_extract(spu_splats(++optind), 0)); }\n";
    folder.write("p.c", source);

    compile(&folder, &format!("{} -c p.c", variable("CELLFS_CFLAGS"))).success();
    compile(&folder, &format!("p.o {} -o linked", variable("CELLFS_LIBS"))).success();
    compile(&folder, "-shared -fPIC -Isdk -Wall -Wextra -Werror p.c sdk/libspu.c -o bare").success();
    for program in ["linked", "p.o", "bare"] {
        assert_eq!(folder.cellfs(&format!("run {program} --spes 2")).success().stdout, "55");
    }

    folder.write("q.c", "void cormain(void) {}\n");
    compile(&folder, "-shared -fPIC q.c -o unlinked").success();
    folder.cellfs("run unlinked").ends(1, &["not linked with libspu.c"]);
}

#[test]
fn declared_costs_compile_to_nothing_for_a_cell() {
    let folder = Folder::new();
    folder.cellfs("headers sdk").success();
    folder.write("cell/cellfs_cost.h", folder.read("sdk/cellfs_cost.h"));
    let assembly = |body: &str| {
        folder.write(
            "cell/p.c",
            format!("#include \"cellfs_cost.h\"\nint n(void);\nvoid f(void) {{ {body} }}\n"),
        );
        compile(&folder, "-O2 -Wall -Werror -S cell/p.c -o -").success().stdout
    };
    assert_eq!(assembly("cellfs_cycles(n()); cellfs_flops(2 * n());"), assembly(""));
}
