#include "cellfs_sync.h"
#include "given.h"
#include "must.h"

static u32 share[SHARE] __attribute__((aligned(128)));
/* Each total has 16 bytes to itself, so that the MFC can move it. */
static u32 totals[8][4] __attribute__((aligned(128)));
static struct cellfs_barrier barrier;

void cormain(u64 spe, u64 arg, u64 env)
{
    u32 id = (u32)env, before = 0;
    int input = must(spc_open("#r/x", Oread)), output = must(spc_open("#r/y", Owrite));
    int scratch = must(spc_open("#r/scratch", Ordwr));

    cellfs_barrier_open(&barrier, "weighed", env, 1);
    must(spc_pread(input, (u8 *)share, sizeof share, id * sizeof share));
    totals[id][0] = weigh(share);
    must(spc_pwrite(scratch, (u8 *)totals[id], sizeof totals[id], id * sizeof totals[id]));
    cellfs_barrier_wait(&barrier);

    must(spc_pread(scratch, (u8 *)totals, sizeof totals, 0));
    for (u32 n = 0; n < id; n++)
        before += totals[n][0];
    accumulate(share, before);
    must(spc_pwrite(output, (u8 *)share, sizeof share, id * sizeof share));
}
