#include "cellfs_sync.h"
#include "given.h"
#include "must.h"

static u8 share[SHARE] __attribute__((aligned(128)));
static u32 mine[BINS], totals[BINS] __attribute__((aligned(128)));
static struct cellfs_lock lock;

void cormain(u64 spe, u64 arg, u64 env)
{
    int input = must(spc_open("#r/x", Oread)), counts = must(spc_open("#r/counts", Ordwr));

    cellfs_lock_open(&lock, "counts", env);
    must(spc_pread(input, share, SHARE, (u32)env * SHARE));
    tally(share, mine);

    cellfs_lock_acquire(&lock);
    must(spc_pread(counts, (u8 *)totals, sizeof totals, 0));
    for (int bin = 0; bin < BINS; bin++)
        totals[bin] += mine[bin];
    must(spc_pwrite(counts, (u8 *)totals, sizeof totals, 0));
    cellfs_lock_release(&lock);
}
