//! What the checker and a deadlock say about a C program's pipes.

use crate::support::Folder;

/// Cases 0 and 2 are faulty. The others are their correct twins.
const PROGRAM: &str = r##"static u8 record[2000] ALIGNED;
static void send_records(int spe, int size, int in_turns)
{
    int fd = spc_create("#p/records", 0666, spe ? Owrite : Ordwr);
    if (spe == 0) {
        for (int got = 0; got < 2 * size;)
            got += spc_read(fd, record, size);
    } else if (spe == 1) {
        spc_write(fd, record, size);
        spc_write(spc_create("#p/turn", 0666, Owrite), record, 1);
    } else {
        if (in_turns)
            spc_read(spc_create("#p/turn", 0666, Oread), record, 1);
        spc_pwrite(fd, record, size, 0);
    }
}

static void await_jobs(int closes)
{
    int writer = spc_create("#p/jobs", 0666, Owrite);
    if (closes)
        spc_close(writer);
    CHECK(spc_read(spc_open("#p/jobs", Oread), record, 16) == 0);
}

void cormain(u64 handle, u64 which, u64 env)
{
    if (which < 2)
        send_records((u32)env, 2000, which == 1);
    else if (which < 4 && (u32)env == 0)
        await_jobs(which == 3);
    else if (which == 4)
        send_records((u32)env, 1000, 0);
}
"##;

#[test]
fn torn_writes_and_stuck_readers_are_shown_with_their_lines() {
    let folder = Folder::with_program(PROGRAM);
    let run = |case: u32| folder.cellfs(&format!("run p.c --check --spes 3 -a {case}"));
    run(0).ends(1, &["torn-write", "2000 bytes to #p/records in 2 messages", "p.c:9 ", "p.c:14 "]);
    run(2).ends(1, &["waits to read #p/jobs; SPE 0 itself holds the only write end", "p.c:23", "p.c:20 "]);
    for correct in [1, 3, 4] {
        run(correct).ends(0, &["torn write"]);
    }
}
