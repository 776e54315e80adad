/* The grader uses its own copy of this file. */
#include "libspu.h"

/* The count of outputs, and how many more inputs there are. */
enum { COUNT = 262144, EXTRA = 4 };

/* Fills `count` elements of `y` from `count` + EXTRA of `x`. */
static __attribute__((noinline)) void smooth(const u32 *x, u32 *y, int count)
{
    u32 sum = x[0] + x[1] + x[2] + x[3];

    for (int i = 0; i < count; i++) {
        sum += x[i + EXTRA];
        y[i] = sum;
        sum -= x[i];
    }
}
