/*
 * Faulty programs, each with a correct twin. `-a 2n` runs case n, and `-a 2n+1` its twin.
 * A comment that names a case marks each line that the message about it must give.
 */
#include <alloca.h>
#include <assert.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"
#include "spu_intrinsics.h"

#define ALIGNED __attribute__((aligned(128)))
#define APART __attribute__((noinline))
#define CASE(name) static APART void name(void)

static char stacks[2][8192] ALIGNED;
static u8 small[16] ALIGNED;
static u8 buffers[3][64] ALIGNED;
static int is_faulty, spe, data;
static volatile int sink, sixteen = 16;
static void *volatile kept;

static void start(void (*function)(void *), void *argument)
{
    static int started;

    mkcor(function, argument, stacks[started++], sizeof stacks[0]);
}

/* Races. */

CASE(race_then_exit)
{
    spc_pwrite(data, small, 16, is_faulty ? 0 : 16 * spe); /* race_then_exit */
    for (int turn = 0; turn < 100; turn++)
        yield();
    if (is_faulty)
        exit(3); /* race_then_exit */
}

CASE(race_then_crash)
{
    spc_pwrite(data, small, 16, is_faulty ? 0 : 16 * spe); /* race_then_crash */
    for (int turn = 0; turn < 100; turn++)
        spc_close(spc_open("#U/data", Oread));
    if (is_faulty)
        *(int *)kept = 1; /* race_then_crash */
}

static void add_one(void *unused)
{
    static int is_taken;
    u32 value[4] ALIGNED;

    (void)unused;
    while (is_taken && !is_faulty)
        yield();
    is_taken = 1;
    spc_pread(data, value, sizeof value, 0);
    value[0]++;
    spc_pwrite(data, value, sizeof value, 0); /* lost_update */
    is_taken = 0;
}

CASE(lost_update)
{
    start(add_one, NULL);
    start(add_one, NULL);
}

/* Buffers in flight. The twins use the rows on either side of the one that is being filled. */

static void fill(void *row)
{
    spc_pread(data, row, 64, 0); /* load vector_load copy text format store */
}

static u8 *row_while_filling(void)
{
    start(fill, buffers[1]);
    start(fill, buffers[2]);
    yield();
    return buffers[is_faulty];
}

CASE(load) { sink = row_while_filling()[63]; /* load */ }
CASE(vector_load) { kept = row_while_filling(), sink = spu_extract(spu_cntb(*(vec_uchar16 *)kept), sixteen & 15); /* vector_load */ }
CASE(copy) { memcpy(small, row_while_filling() + 8, 12), sink = small[sixteen - 5]; /* copy */ }
CASE(text) { sink = strcmp((char *)row_while_filling(), "a"); /* text */ }
CASE(format) { spc_log("%.*f%.2s", 0, 1.0, (char *)row_while_filling()); /* format */ }
CASE(store) { row_while_filling()[0] = 0; /* store */ }

static void empty(void *row)
{
    spc_pwrite(data, row, 64, 0); /* store_to_outgoing */
}

CASE(store_to_outgoing)
{
    start(empty, buffers[0]);
    yield();
    sink = buffers[0][1];
    if (is_faulty)
        memset(buffers[0], 0, 40); /* store_to_outgoing */
}

/* Overruns. The twins fill the array to its last byte. */

static APART void read_to_end(void *array, int size)
{
    spc_pread(data, array, size + is_faulty, 0); /* helper inner_static heap grown local outer lent variable_length unnamed */
}

CASE(static_array) { spc_pread(data, small, is_faulty ? 64 : 16, 0); /* static_array */ }
CASE(static_source) { spc_pwrite(data, small + 8, is_faulty ? 16 : 8, 0); /* static_source */ }
CASE(helper) { read_to_end(buffers[1], 128); }

CASE(inner_static)
{
    static struct { int head[4]; union { char few[4], many[48]; } tail; } record;

    read_to_end(record.head, sizeof record);
}

CASE(heap)
{
    char *block = memalign(128, 48);

    read_to_end(block + 16, 32);
    free(block);
}

CASE(grown)
{
    char *block = realloc(strdup("short"), 4000);

    read_to_end(block, 4000);
    free(block);
}

CASE(local)
{
    {
        char other[16] ALIGNED;
        spc_pread(data, other, sizeof other, 0);
    }
    {
        char later[200];
        struct { short cells[4][8]; char rest[32]; } grid ALIGNED;
        read_to_end(grid.cells[1], sizeof grid - sizeof grid.cells[0]);
        spc_pread(data, later, sizeof later, 0);
    }
}

static APART void pass_on(void *array, int depth)
{
    volatile char own[100] ALIGNED = {0};

    depth ? pass_on(array, depth - 1) : read_to_end(array, 80);
    sink = own[0];
}

CASE(outer)
{
    float table[5][4];

    pass_on(table, 3);
}

static void borrow(void *array) { read_to_end(array, 32); }

CASE(lent)
{
    char loan[32] ALIGNED;

    start(borrow, loan);
}

CASE(variable_length)
{
    char stretch[sixteen * 4];

    read_to_end(stretch, sizeof stretch + 64 * is_faulty);
    sink = sizeof stretch;
}

CASE(unnamed) { read_to_end(alloca(sixteen), is_faulty ? 4096 : 16); }

/* The local store. The twins need less, or need it at different times. */

#define KIB(faulty, correct) ((is_faulty ? faulty : correct) * 1024)

CASE(large_block)
{
    kept = malloc(KIB(4096, 200)); /* large_block */
    free(kept);
}

CASE(many_blocks)
{
    for (int count = 0; count < 100; count++) {
        kept = calloc(10, 1024); /* many_blocks */
        if (!is_faulty)
            free(kept);
    }
}

static void idle(void *unused) { (void)unused; }

CASE(heap_stacks)
{
    for (int count = 0; count < 4; count++)
        mkcor(idle, NULL, malloc(40 * 1024), 40 * 1024);
    kept = malloc(KIB(100, 50)); /* heap_stacks */
}

#define FRAME(name, kib)                              \
    static APART void name(void)                      \
    {                                                 \
        volatile char table[kib * 1024];              \
        for (size_t at = 0; at < sizeof table; at++)  \
            table[at] = at;                           \
    }

FRAME(frame_of_150, 150) /* frame_and_block */
FRAME(frame_of_400, 400) /* large_frame */
FRAME(frame_of_4000, 4000) /* vast_frame */

CASE(large_frame) { is_faulty ? frame_of_400() : frame_of_150(); }
CASE(vast_frame) { is_faulty ? frame_of_4000() : frame_of_150(); }

CASE(frame_and_block)
{
    frame_of_150();
    kept = malloc(150 * 1024);
    if (!is_faulty)
        free(kept);
    frame_of_150();
}

CASE(scopes_and_block)
{
    { char first[150 * 1024]; spc_pread(data, first, 16, 0); }
    { char second[150 * 1024]; spc_pread(data, second, 16, 0); }
    if (is_faulty)
        kept = malloc(100 * 1024); /* scopes_and_block */
}

/* The hooks make a loop of many loads keep each address in its frame. That is not the program's doing. */
#define TIMES_8(term, at) term(at) term(at + 1) term(at + 2) term(at + 3) term(at + 4) term(at + 5) term(at + 6) term(at + 7)
#define ADD(at) sink += words[at];
#define ADD_8(at) ADD(8 * (at)) ADD(8 * (at) + 2) ADD(8 * (at) + 4) ADD(8 * (at) + 6)

static void add_up(void *words_given)
{
    const int *words = words_given;

    for (int turn = 0; turn < sixteen; turn++) {
        TIMES_8(ADD_8, 0) TIMES_8(ADD_8, 8) TIMES_8(ADD_8, 16) TIMES_8(ADD_8, 24)
    }
}

static void use_array(void *unused) { char array[600]; (void)unused, spc_pread(data, array, 16, 0); } /* small_stack */

CASE(small_stack) { mkcor(is_faulty ? use_array : add_up, stacks[1], stacks[0], 512); }

CASE(large_alloca) { memset(kept = alloca(KIB(300, 200)), 1, sixteen); /* large_alloca */ }

static APART int dive(int depth) { volatile char own[1024]; own[sixteen] = 1; return depth ? dive(depth - 1) + own[sixteen] : 0; } /* recursion endless */
static APART int spin(int turns, int sum) { return turns ? spin(turns - 1, sum * 3 + turns) : sum; }

CASE(recursion) { sink = dive(is_faulty ? 300 : 150) + spin(sixteen << 14, 0); }

/* Failures. */

static APART void wait_for_job(int pipe)
{
    spc_read(pipe, small, 16); /* deadlock */
}

CASE(deadlock)
{
    int pipe = spc_create("#p/jobs", 0666, Owrite);

    if (!is_faulty)
        spc_write(pipe, small, 16);
    wait_for_job(spc_open("#p/jobs", Oread));
}

CASE(second_exit)
{
    if (sink == 1)
        exit(2);
    sink = 0;
    if (is_faulty)
        exit(2); /* second_exit */
}

CASE(abrupt_exit) { if (is_faulty) _Exit(4); /* abrupt_exit */ }
CASE(division) { if (is_faulty) sink = sixteen / sink; /* division */ }
CASE(assertion) { assert(!is_faulty); /* assertion */ }
CASE(endless) { sink = dive(is_faulty ? -1 : 1); }
CASE(in_libc) { sink = strlen(is_faulty ? kept : ""); /* in_libc */ }
CASE(in_emulator) { spc_pwrite(spc_create("#r/copy", 0666, Owrite), is_faulty ? (u8 *)kept + 16 : small, 16, 0); /* in_emulator */ }
CASE(in_intrinsic) { sink = spu_extract(spu_cntb(*(vec_uchar16 *)(is_faulty ? kept : small)), sixteen & 15); /* in_intrinsic */ }
CASE(null_function) { if (is_faulty) ((void (*)(void))kept)(); sink = 1; /* null_function */ }

CASE(double_free)
{
    void *volatile block = malloc(8000);

    kept = malloc(8000);
    free(block);
    if (is_faulty)
        free(block); /* double_free */
    sink = 1;
}

CASE(smashed_stack)
{
    char few[16];

    spc_pread(data, small, 64 * is_faulty, 0); /* smashed_stack */
    memset(kept = few, 0x41, is_faulty ? sixteen * 16 : 16);
    sink = strlen(is_faulty ? (char *)(size_t)sixteen : "");
}

CASE(busy_wait) { while (is_faulty && !sink) continue; /* busy_wait */ }

CASE(atomics)
{
    int *counter = kept = calloc(1, sizeof *counter);

    __sync_fetch_and_add(counter, 5);
    __sync_synchronize();
    assert(__sync_val_compare_and_swap(counter, 5, 7) == 5 && __atomic_exchange_n(counter, 1, 0) == 7 + is_faulty); /* atomics */
}

static void (*const cases[])(void) = {
    race_then_exit, race_then_crash, lost_update,
    load, vector_load, copy, text, format, store, store_to_outgoing,
    static_array, static_source, helper, inner_static, heap, grown, local, outer, lent, variable_length, unnamed,
    large_block, many_blocks, heap_stacks, large_frame, vast_frame, frame_and_block, scopes_and_block, small_stack, large_alloca, recursion,
    deadlock, second_exit, abrupt_exit, division, assertion, endless, in_libc, in_emulator, in_intrinsic, null_function,
    double_free, smashed_stack, busy_wait, atomics,
};

void cormain(u64 handle, u64 number, u64 env)
{
    (void)handle;
    spe = (u32)env;
    is_faulty = number % 2 == 0;
    /* A time-out must not find this one inside a call. */
    if (cases[number / 2] != busy_wait)
        data = spc_open("#U/data", Ordwr);
    cases[number / 2]();
}
