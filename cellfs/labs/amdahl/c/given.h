/* The grader uses its own copy of this file. */
#include "libspu.h"

/* The elements in each SPE's share. */
enum { SHARE = 4096 };

/* Turns each element of a share into its weight, and returns the sum of those. */
static __attribute__((noinline)) u32 weigh(u32 *share)
{
    u32 total = 0;

    for (int i = 0; i < SHARE; i++) {
        u32 bits = share[i];

        bits ^= bits << 13;
        bits ^= bits >> 17;
        bits ^= bits << 5;
        total += share[i] = bits >> 20;
    }
    return total;
}

/* Turns a share into its running total, counting on from `total`, and returns the last. */
static __attribute__((noinline)) u32 accumulate(u32 *share, u32 total)
{
    for (int i = 0; i < SHARE; i++)
        share[i] = total += share[i];
    return total;
}
