#include "cellfs_sync.h"
#include "given.h"
#include "must.h"

static u32 share[SHARE] __attribute__((aligned(128)));
static struct cellfs_barrier barrier;

void cormain(u64 spe, u64 arg, u64 env)
{
    u32 id = (u32)env, count = env >> 32, total = 0;
    int input = must(spc_open("#r/x", Oread)), output = must(spc_open("#r/y", Ordwr));

    cellfs_barrier_open(&barrier, "weighed", env, 1);
    must(spc_pread(input, (u8 *)share, sizeof share, id * sizeof share));
    weigh(share);
    must(spc_pwrite(output, (u8 *)share, sizeof share, id * sizeof share));
    cellfs_barrier_wait(&barrier);

    if (id != 0)
        return;
    for (u32 n = 0; n < count; n++) {
        must(spc_pread(output, (u8 *)share, sizeof share, n * sizeof share));
        total = accumulate(share, total);
        must(spc_pwrite(output, (u8 *)share, sizeof share, n * sizeof share));
    }
}
