/*
 * What a run does otherwise under the original CellFS. -a picks a case, and adding 100 gives its portable
 * twin. Each line that must be reported ends in a comment with the case's number and words of the message.
 */
#include <string.h>

#include "libspu.h"

static u8 buffer[32768] __attribute__((aligned(128)));
static u8 stacks[3][4096] __attribute__((aligned(16))), large_stack[16384] __attribute__((aligned(16)));
static int twin, file;

static void start(void (*function)(void *), size_t number)
{
    mkcor(function, (void *)number, stacks[number], sizeof stacks[number]);
}

static int open_when_there(char *path, int mode)
{
    int descriptor;

    while ((descriptor = spc_open(path, mode)) < 0)
        continue;
    return descriptor;
}

static void end_of_pipe(void)
{
    int out = spc_create("#p/done", 0666, Owrite), in = spc_open("#p/done", Oread);

    if (twin)
        spc_write(out, buffer, 0);
    spc_close(out);
    spc_log("%d", spc_read(in, buffer, 16)); /* 0: never returns */
}

static void formats(void)
{
    static char line[130];

    memset(line, 'x', twin ? 124 : 125);
    if (twin) {
        spc_log("%d %x %p %f %ld %lx %s", 1, 2, buffer, 3.0, 4l, 5l, "six");
    } else {
        spc_log("%u", 1);           /* 1: gives spc_log %u, */
        spc_log("%5d %.1f", 1, 2.); /* 1: gives spc_log %5d, %.1f, */
        spc_log("%s %d", "a", 1);   /* 1: after a %s */
    }
    spc_log("%s", line); /* 1: of 129 bytes */
    if (!buffer[0])
        return;
    spc_log("%u is never printed", 1);
}

static void long_writes(void)
{
    int count = twin ? 1000 : 1008;

    spc_write(spc_create("#u/out", 0666, Owrite), buffer, count); /* 2: repeats its first 1,000 */
    spc_write(spc_create("#p/out", 0666, Owrite), buffer, count); /* 2: repeats its first 1,000 */
    spc_pwrite(file, buffer + 1, count, 0);                       /* 2: no multiple of 16 */
    spc_pwrite(file, buffer, count, 65536);                       /* 2: passes the 65536 bytes */
}

static void extend(void *number) { spc_pwrite(file, buffer, 16, (size_t)number * 16); } /* 6: lose the length */

static void create_pipe(u32 spe)
{
    if (twin && spe == 1)
        open_when_there("#p/both", Oread);
    else
        spc_create("#p/both", 0666, Ordwr); /* 7: both create #p/both */
}

static void fill_stack(void *unused) { u8 big[6000], *volatile kept = big; *kept = !unused; } /* 8: a stack of 4096 */

static void read_shared(void *number)
{
    u8 *block = buffer + (size_t)number * 16;

    twin ? spc_pread(file, block, 16, (size_t)number * 16) : spc_read(file, block, 16);
    spc_log("%d ", *block);
}

static void do_nothing(void *unused) { (void)unused; }

static char turns[8];
static int is_time;

static void note_turn(void *unused)
{
    (void)unused;
    while (!is_time)
        yield();
    turns[strlen(turns)] = '0' + corid();
}

/* Number 1 ends and is used again, while number 2 is ready already. The twin counts on no order. */
static void order_of_turns(void)
{
    start(do_nothing, 0);
    start(note_turn, 1);
    yield();
    start(note_turn, 0);
    is_time = 1;
    yield();
    twin ? spc_log("%d", turns[0] + turns[1] - 2 * '0') : spc_log("%s", turns);
}

void cormain(u64 handle, u64 arg, u64 env)
{
    u32 spe = (u32)env;
    int done = 0, count;

    twin = arg >= 100;
    file = spc_open("#U/data", Ordwr);
    if (spe != 0 && arg % 100 != 7)
        return;
    switch (arg % 100) {
    case 0:
        return end_of_pipe();
    case 1:
        return formats();
    case 2:
        return long_writes();
    case 3:
        spc_pwrite(file, buffer, twin ? 16384 : 32768, 0); /* 3: hangs */
        return;
    case 4:
        spc_pread(file, buffer, twin ? 33 : 32, 4);  /* 4: from offset 4 */
        spc_pread(file, buffer + 4 * !twin, 32, 16); /* 4: not aligned */
        return;
    case 5:
        spc_write(spc_open("#U/data", Owrite | Oappend), buffer, twin ? 17 : 16); /* 5: ignores Oappend */
        return;
    case 6:
        file = spc_create("#r/grows", 0666, Owrite);
        spc_pwrite(file, buffer, 16, twin ? 16 : 0);
        start(extend, 1), start(extend, twin ? 0 : 2);
        return;
    case 7:
        return create_pipe(spe);
    case 8:
        mkcor(fill_stack, NULL, large_stack, twin ? sizeof large_stack : 4096);
        return;
    case 9:
        file = spc_open("#u/data", Oread);
        while ((count = spc_read(file, buffer, 4096 - done)) > 0 && (done += count, twin))
            continue;
        spc_log("%d", done);
        return;
    case 10:
        spc_log((twin ? (u32)env : handle) == spe ? "index" : "opaque");
        return;
    case 11:
        start(read_shared, 0), start(read_shared, 1);
        return;
    case 12:
        return order_of_turns();
    }
}
