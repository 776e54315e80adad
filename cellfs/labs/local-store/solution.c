#include "given.h"
#include "must.h"

enum { BLOCK = 4096 };

static u32 x[BLOCK + EXTRA] __attribute__((aligned(128))), y[BLOCK] __attribute__((aligned(128)));

void cormain(u64 spe, u64 arg, u64 env)
{
    u32 share = COUNT / (u32)(env >> 32), first = (u32)env * share;
    int input = must(spc_open("#r/x", Oread)), output = must(spc_open("#r/y", Owrite));

    for (u32 start = first; start < first + share; start += BLOCK) {
        must(spc_pread(input, (u8 *)x, sizeof x, start * 4));
        smooth(x, y, BLOCK);
        must(spc_pwrite(output, (u8 *)y, sizeof y, start * 4));
    }
}
