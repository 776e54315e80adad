#include <spu_intrinsics.h>

#include "given.h"
#include "must.h"

static float block[BLOCK] __attribute__((aligned(128)));

static void activate(float *x)
{
    vector float *v = (vector float *)x;
    vector float gain = spu_splats(GAIN), bias = spu_splats(BIAS), leak = spu_splats(LEAK), zero = spu_splats(0.0f);

    for (int i = 0; i < BLOCK / 4; i++)
        v[i] = spu_sel(spu_mul(leak, v[i]), spu_madd(gain, v[i], bias), spu_cmpgt(v[i], zero));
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
