/* The work of ppu.c and spu.c, in the style of CellFS. Two coroutines run the same plain loop. */
#include <spu_intrinsics.h>

#include "libspu.h"

enum { SHARE = 256 * 1024, BLOCK = 16 * 1024 };

static vec_uint4 blocks[2][BLOCK / 16] __attribute__((aligned(128))), totals;
static u8 stack[4096];
static int file, finished;
static u32 share;

static void add_up(void *argument)
{
    vec_uint4 *block = argument, sums = spu_splats(0u);

    for (u32 offset = block == blocks[0] ? 0 : BLOCK; offset < SHARE; offset += 2 * BLOCK) {
        spc_pread(file, (u8 *)block, BLOCK, share + offset);
        for (int index = 0; index < BLOCK / 16; index++)
            sums = spu_add(sums, block[index]);
    }
    totals = spu_add(totals, sums);
    if (++finished == 2)
        spc_log("%x\n", spu_extract(totals, 0) + spu_extract(totals, 1) + spu_extract(totals, 2) + spu_extract(totals, 3));
}

void cormain(u64 spe, u64 arg, u64 env)
{
    (void)spe, (void)arg;
    share = (u32)env * SHARE;
    file = spc_open("#r/data", Oread);
    mkcor(add_up, blocks[1], stack, sizeof stack);
    add_up(blocks[0]);
}
