/* The grader uses its own copy of this file. */
#include "libspu.h"

enum { JOBS = 512 };

struct job {
    u32 state, steps, unused[2];
} __attribute__((aligned(16)));

/* Takes Marsaglia's xorshift generator through all the job's steps. */
static __attribute__((noinline)) void solve(struct job *job)
{
    u32 state = job->state;

    for (u32 step = job->steps; step > 0; step--) {
        state ^= state << 13;
        state ^= state >> 17;
        state ^= state << 5;
    }
    job->state = state;
    job->steps = 0;
}
