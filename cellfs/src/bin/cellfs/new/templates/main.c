/*
 * Squares an array of floats, a block at a time. Each SPE makes its own part of the array in main
 * memory, has its workers square it, and checks the result.
 */
#include <spu_intrinsics.h>
#include <stdio.h>
#include <stdlib.h>

#include "libspu.h"

/* Vectors of four floats in one transfer. A transfer is fastest at a multiple of 128 bytes, up to 16 KiB. */
#ifndef BLOCK
#define BLOCK 256
#endif
/* Coroutines on each SPE. One computes while the other waits for its transfer. */
#ifndef WORKERS
#define WORKERS 2
#endif

enum { BLOCKS = 65536 / BLOCK };

/* Each SPE has its own copy of these, in its 256 KiB local store. */
static struct worker {
    vector float block[BLOCK];
    u8 stack[4096];
    u32 first;
} __attribute__((aligned(128))) workers[WORKERS];
static vector float own_block[BLOCK] __attribute__((aligned(128)));
static u32 blocks, working;
static int file;

static int must(int result)
{
    if (result < 0) {
        char *message;
        sp_rerror(&message);
        fprintf(stderr, "NAME: %s\n", message);
        exit(1);
    }
    return result;
}

/* The input at vector `i` of one of this SPE's blocks. */
static vector float input(u32 block, u32 i)
{
    return spu_add(spu_splats((float)(block + i)), ((vector float){0.0f, 0.25f, 0.5f, 0.75f}));
}

static void check_answer(void)
{
    for (u32 block = 0; block < blocks; block++) {
        must(spc_pread(file, (u8 *)own_block, sizeof own_block, (u64)block * sizeof own_block));
        for (u32 i = 0; i < BLOCK * 4; i++) {
            float x = block + i * 0.25f;
            if (spu_extract(own_block[i / 4], i % 4) != x * x) {
                fprintf(stderr, "NAME: wrong answer at float %u of block %u\n", i, block);
                exit(1);
            }
        }
    }
    spc_log("NAME: all %d squares of an SPE are correct\n", (int)(blocks * BLOCK * 4));
}

/* A coroutine, which takes every n-th block. */
static void work(void *argument)
{
    struct worker *self = argument;

    for (u32 block = self->first; block < blocks; block += WORKERS) {
        u64 offset = (u64)block * sizeof self->block;
        must(spc_pread(file, (u8 *)self->block, sizeof self->block, offset));
        for (u32 i = 0; i < BLOCK; i++)
            self->block[i] = spu_mul(self->block[i], self->block[i]);
        must(spc_pwrite(file, (u8 *)self->block, sizeof self->block, offset));
    }
    /* The coroutines of one SPE take turns, so they share this count safely. */
    if (--working == 0)
        check_answer();
}

/* Every SPE starts here. `arg` is the number given with -a, and `env` is count << 32 | index. */
void cormain(u64 id, u64 arg, u64 env)
{
    u32 spe = (u32)env, spes = env >> 32;
    char path[32];

    (void)id, (void)arg;
    blocks = BLOCKS * (spe + 1) / spes - BLOCKS * spe / spes;
    snprintf(path, sizeof path, "#r/part%u", spe);
    file = must(spc_create(path, 0666, Ordwr));
    for (u32 block = 0; block < blocks; block++) {
        for (u32 i = 0; i < BLOCK; i++)
            own_block[i] = input(block, i);
        must(spc_write(file, (u8 *)own_block, sizeof own_block));
    }

    working = WORKERS;
    for (u32 w = 0; w < WORKERS; w++) {
        workers[w].first = w;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
