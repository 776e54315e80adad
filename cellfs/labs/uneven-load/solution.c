#include "cellfs_sync.h"
#include "given.h"
#include "must.h"

static struct job job;
static struct cellfs_queue queue;

void cormain(u64 spe, u64 arg, u64 env)
{
    int jobs = must(spc_open("#r/jobs", Oread)), results = must(spc_open("#r/results", Owrite));

    cellfs_queue_open(&queue, "jobs", env, JOBS);
    for (int n; (n = cellfs_queue_take(&queue)) >= 0;) {
        must(spc_pread(jobs, (u8 *)&job, sizeof job, n * sizeof job));
        solve(&job);
        must(spc_pwrite(results, (u8 *)&job, sizeof job, n * sizeof job));
    }
}
