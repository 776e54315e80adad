/* The grader uses its own copy of this file. */
#include "libspu.h"

/* The count of different values, and of the bytes in each SPE's share. */
enum { BINS = 16, SHARE = 16384 };

/* Adds to `counts` how often each value occurs in a share. */
static __attribute__((noinline)) void tally(const u8 *share, u32 *counts)
{
    for (int i = 0; i < SHARE; i++)
        counts[share[i]]++;
}
