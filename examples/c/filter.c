/*
 * Streams a host file of any length through the SPEs, turning its ASCII letters to capitals sixteen
 * at a time.
 *
 *     cellfs run examples/c/filter.c --root DIR
 *
 * reads in.txt in DIR and writes out.txt. SPE 0 makes the output and passes word of that down a
 * chain of pipes. Then each coroutine takes every n-th block.
 */
#include <spu_intrinsics.h>
#include <stdio.h>
#include <stdlib.h>

#include "libspu.h"

enum { BLOCK = 16384, WORKERS = 3 };

static struct worker {
    vector unsigned char block[BLOCK / 16];
    u8 stack[4096];
    u64 first_block;
} __attribute__((aligned(128))) workers[WORKERS];

static int input, output;
static u32 spe_count;

static int must(int result)
{
    if (result < 0) {
        char *message;
        sp_rerror(&message);
        fprintf(stderr, "filter: %s\n", message);
        exit(1);
    }
    return result;
}

static vector unsigned char capitals(vector unsigned char text)
{
    vector unsigned char is_small = spu_andc(spu_cmpgt(text, 'a' - 1), spu_cmpgt(text, 'z'));
    return spu_sel(text, spu_xor(text, 'a' ^ 'A'), is_small);
}

static void work(void *argument)
{
    struct worker *self = argument;

    for (u64 block = self->first_block;; block += spe_count * WORKERS) {
        int count = must(spc_pread(input, (u8 *)self->block, BLOCK, block * BLOCK));
        if (count == 0)
            return;
        for (int i = 0; i < (count + 15) / 16; i++)
            self->block[i] = capitals(self->block[i]);
        /* The last block may be ragged. It then goes through the PPE, in as many pieces as it takes. */
        for (int done = 0; done < count;)
            done += must(spc_pwrite(output, (u8 *)self->block + done, count - done, block * BLOCK + done));
    }
}

static int open_pipe(u32 reader, int mode)
{
    char path[32];
    snprintf(path, sizeof path, "#p/start%u", reader);
    return must(spc_create(path, 0666, mode));
}

void cormain(u64 spe, u64 arg, u64 env)
{
    u8 go = 1;

    (void)arg;
    spe_count = env >> 32;
    input = must(spc_open("#R/in.txt", Oread));
    if (spe == 0) {
        output = must(spc_create("#U/out.txt", 0666, Owrite));
    } else {
        must(spc_read(open_pipe(spe, Oread), &go, 1));
        output = must(spc_open("#U/out.txt", Owrite));
    }
    if (spe + 1 < spe_count)
        must(spc_write(open_pipe(spe + 1, Owrite), &go, 1));

    for (int w = 0; w < WORKERS; w++) {
        workers[w].first_block = spe * WORKERS + w;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
