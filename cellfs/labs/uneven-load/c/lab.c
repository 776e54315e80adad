#include "given.h"
#include "must.h"

static struct job job;

void cormain(u64 spe, u64 arg, u64 env)
{
    int jobs = must(spc_open("#r/jobs", Oread)), results = must(spc_open("#r/results", Owrite));
    int share = JOBS / (env >> 32), first = (u32)env * share;

    for (int n = first; n < first + share; n++) {
        must(spc_pread(jobs, (u8 *)&job, sizeof job, n * sizeof job));
        solve(&job);
        must(spc_pwrite(results, (u8 *)&job, sizeof job, n * sizeof job));
    }
}
