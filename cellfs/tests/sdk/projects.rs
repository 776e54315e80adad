//! Folders, command lines and limits. What cannot be run must name its cause.

use crate::copy_of;
use crate::support::Folder;
use std::fs;

const PPU: &str = "#include <libspe2.h>\nextern spe_program_handle_t work;\n\
                   int main(void) { return spe_program_load(spe_context_create(0, 0), &work); }\n";

#[test]
fn what_is_lacking_fails_by_name_before_the_run() {
    let folder = Folder::new();
    folder
        .write("ppu.c", PPU)
        .cellfs("run ppu.c")
        .ends(1, &["no SPU program is called work", "--spu work=FILE.c"]);
    for (source, words) in [
        ("#include <alf_accel.h>\n", "does not have ALF"),
        ("int main(void) { spu_ienable(); si_iret(); }", "the emulator has no"),
        ("int main(void) { asm(\"shufb $3, $3, $4, $5\"); }", "no Cell machine code is run"),
        ("int helper;", "it has no `main`"),
        ("char big[300000]; int main(void) { return big[0]++; }", "does not fit the local store"),
    ] {
        folder.write("spu.c", source).cellfs("run ppu.c --spu work=spu.c").ends(1, &[words]);
    }
    folder.cellfs("run ppu.c --spu work").ends(2, &["expected NAME=FILE"]);
    folder.cellfs("run ppu.c --spu a=spu.c --spu a=spu.c").ends(2, &["names a twice"]);
    folder.cellfs("run euler --argv 1").ends(2, &["are for programs that use libspe2"]);
}

#[test]
fn a_folder_with_no_single_program_gets_the_commands_to_try() {
    let folder = Folder::new();
    folder.cellfs("run .").ends(1, &["holds no C or C++ source"]);
    folder.write("one/spu/work.c", "int main(unsigned long long id) { return 0; }");
    folder.cellfs("run .").ends(1, &["none for the PPE"]);
    folder.write("one/ppu.c", PPU).write("two/ppu.c", PPU);
    folder.cellfs("run .").ends(1, &["2 programs", "cellfs run ./one/ppu.c --spu work=./one/spu/work.c"]);
}

#[test]
fn nothing_in_a_makefile_is_run_and_nothing_is_written() {
    let folder = copy_of("tests/sdk/programs/hello");
    let more = "X := $(shell touch made)\nCFLAGS = -MD -MF made -save-temps $(X)\nall:\n\ttouch made\n";
    folder.write("Makefile", [folder.read("Makefile"), more.into()].concat());
    let count = || ["", "spu"].map(|name| fs::read_dir(folder.path(name)).unwrap().count());
    let before = count();
    folder.cellfs("run . --spes 1").success();
    assert_eq!(count(), before);
}

#[test]
fn contexts_that_are_never_destroyed_do_not_use_up_the_addresses() {
    let ppu = "#include <libspe2.h>\n#include <pthread.h>\nextern spe_program_handle_t work;\nint total;\n\
        void *run(void *unused) { spe_context_ptr_t spe = spe_context_create(0, 0); unsigned entry = -1; spe_stop_info_t stop;\n\
            spe_program_load(spe, &work); spe_context_run(spe, &entry, 0, 0, 0, &stop); total += stop.result.spe_exit_code; }\n\
        int main(void) { pthread_t threads[2];\n\
            for (int i = 0; i < 200; i++) i % 4 < 2 ? pthread_create(&threads[i % 2], 0, run, 0) : pthread_join(threads[i % 2], 0);\n\
            return total; }";
    let folder = Folder::new();
    folder.write("ppu.c", ppu).write("spu.c", "int runs; int main(void) { return ++runs; }");
    folder.cellfs("run ppu.c --spu work=spu.c").ends(100, &[]);
}
