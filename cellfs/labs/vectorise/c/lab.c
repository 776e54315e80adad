#include <spu_intrinsics.h>

#include "given.h"
#include "must.h"

static float block[BLOCK] __attribute__((aligned(128)));

static void activate(float *x)
{
    for (int i = 0; i < BLOCK; i++) {
        if (x[i] > 0)
            x[i] = GAIN * x[i] + BIAS;
        else
            x[i] = LEAK * x[i];
    }
}

void cormain(u64 spe, u64 arg, u64 env)
{
    int input = must(spc_open("#r/x", Oread)), output = must(spc_open("#r/y", Owrite));

    for (u64 n = 0; n < BLOCKS; n++) {
        must(spc_pread(input, (u8 *)block, sizeof block, n * sizeof block));
        activate(block);
        must(spc_pwrite(output, (u8 *)block, sizeof block, n * sizeof block));
    }
}
