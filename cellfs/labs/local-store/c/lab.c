#include "given.h"
#include "must.h"

void cormain(u64 spe, u64 arg, u64 env)
{
    u32 share = COUNT / (u32)(env >> 32), first = (u32)env * share;
    int input = must(spc_open("#r/x", Oread)), output = must(spc_open("#r/y", Owrite));
    u32 *x = malloc((share + EXTRA) * 4), *y = malloc(share * 4);

    must(spc_pread(input, (u8 *)x, (share + EXTRA) * 4, first * 4));
    smooth(x, y, share);
    must(spc_pwrite(output, (u8 *)y, share * 4, first * 4));
    free(x);
    free(y);
}
