/*
 * The built-in `bandwidth` in C: every coroutine reads blocks of a file in main memory, and computes
 * nothing. -a gives the coroutines of each SPE.
 *
 *     cellfs run examples/c/bandwidth.c -a 2 -DREADS=100000
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

#ifndef READS
#define READS 4096 /* by each coroutine */
#endif

enum {
    BLOCK = 8192,
    ALL_BLOCKS = 16384, /* 128 MiB over all SPEs, which is more than the host's caches hold */
    MOST_WORKERS = 7,
    PERIOD = 251 /* byte n of a file is n modulo this prime, so a block from the wrong place shows */
};

static struct worker {
    u8 block[BLOCK];
    u8 stack[4096];
    u32 first_block;
} __attribute__((aligned(128))) workers[MOST_WORKERS];

static u8 pattern[PERIOD + BLOCK];
static u32 blocks_each;
static int file;

static void fail(const char *reason)
{
    int log = spc_open("#l/stderr", Owrite);

    spc_write(log, (u8 *)reason, strlen(reason));
    spc_write(log, (u8 *)"\n", 1);
    exit(1);
}

static int must(int result)
{
    char *message;

    if (result < 0) {
        sp_rerror(&message);
        fail(message);
    }
    return result;
}

static void work(void *argument)
{
    struct worker *self = argument;
    u32 next = 0;

    for (u64 left = READS; left > 0; left--) {
        u64 offset = (u64)(self->first_block + next) * BLOCK;
        const u8 *expected = pattern + offset % PERIOD;

        must(spc_pread(file, self->block, BLOCK, offset));
        /* Checking every byte would cost as much as reading it, so only the last block gets that. */
        if (self->block[0] != expected[0] || self->block[BLOCK - 1] != expected[BLOCK - 1]
            || (left == 1 && memcmp(self->block, expected, BLOCK) != 0))
            fail("a block is wrong");
        next = next + 1 < blocks_each ? next + 1 : 0;
    }
}

void cormain(u64 handle, u64 arg, u64 env)
{
    u32 count = arg ? arg : 2;
    char path[32];

    (void)handle;
    if (arg > MOST_WORKERS)
        fail("-a is at most 7");
    blocks_each = (ALL_BLOCKS - 1) / (count * (env >> 32)) + 1;
    if (blocks_each > READS)
        blocks_each = READS;

    snprintf(path, sizeof path, "#r/data%u", (u32)env);
    file = must(spc_create(path, 0666, Ordwr));
    for (size_t i = 0; i < sizeof pattern; i++)
        pattern[i] = i % PERIOD;
    for (u64 block = 0; block < count * blocks_each; block++) {
        memcpy(workers[0].block, pattern + block * BLOCK % PERIOD, BLOCK);
        must(spc_write(file, workers[0].block, BLOCK));
    }

    for (u32 w = 0; w < count; w++) {
        workers[w].first_block = w * blocks_each;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
