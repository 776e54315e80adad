#include "given.h"
#include "must.h"

enum { WORKERS = 2, SHARE = BLOCKS / WORKERS };

static struct worker {
    vector float block[BLOCK_VECTORS];
    float energies[SHARE];
    u8 stack[4096];
    int first;
} __attribute__((aligned(128))) workers[WORKERS];

static int input, output;

static void work(void *argument)
{
    struct worker *self = argument;

    for (int n = 0; n < SHARE; n++) {
        must(spc_pread(input, (u8 *)self->block, BLOCK_BYTES, (self->first + n) * BLOCK_BYTES));
        self->energies[n] = energy(self->block);
    }
    must(spc_pwrite(output, (u8 *)self->energies, sizeof self->energies, self->first * 4));
}

void cormain(u64 spe, u64 arg, u64 env)
{
    input = must(spc_open("#r/x", Oread));
    output = must(spc_open("#r/energies", Owrite));
    for (int w = 0; w < WORKERS; w++) {
        workers[w].first = w * SHARE;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
