/*
 * Lesson 10: clips numbers to a limit and adds them up, in three ways.
 *
 *     cellfs run examples/c/vectors.c --spes 1 --timed -a 0      (0 scalar, 1 vectors, 2 four vectors a turn)
 */
#include <spu_intrinsics.h>

#include "libspu.h"

enum { COUNT = 4096, VECTORS = COUNT / 4, PASSES = 50 };

static union {
    float scalars[COUNT];
    vector float vectors[VECTORS];
} x;

static float scalar(float limit)
{
    float sum = 0;

    for (int i = 0; i < COUNT; i++)
        sum += x.scalars[i] > limit ? limit : x.scalars[i];
    return sum;
}

/* The comparison gives all ones in each lane where it holds, and there spu_sel takes its second operand. */
static vector float clip(vector float four, vector float limits)
{
    return spu_sel(four, limits, spu_cmpgt(four, limits));
}

static float add_lanes(vector float sums)
{
    return spu_extract(sums, 0) + spu_extract(sums, 1) + spu_extract(sums, 2) + spu_extract(sums, 3);
}

static float vectors(float limit)
{
    vector float limits = spu_splats(limit), sums = spu_splats(0.0f);

    for (int i = 0; i < VECTORS; i++)
        sums = spu_add(sums, clip(x.vectors[i], limits));
    return add_lanes(sums);
}

static float unrolled(float limit)
{
    vector float limits = spu_splats(limit), a = spu_splats(0.0f), b = a, c = a, d = a;

    for (int i = 0; i < VECTORS; i += 4) {
        a = spu_add(a, clip(x.vectors[i], limits));
        b = spu_add(b, clip(x.vectors[i + 1], limits));
        c = spu_add(c, clip(x.vectors[i + 2], limits));
        d = spu_add(d, clip(x.vectors[i + 3], limits));
    }
    return add_lanes(spu_add(spu_add(a, b), spu_add(c, d)));
}

void cormain(u64 spe, u64 way, u64 env)
{
    int total = 0;

    (void)spe;
    for (int i = 0; i < COUNT; i++)
        x.scalars[i] = i & 63;
    for (int limit = 0; limit < PASSES; limit++)
        total += (int)(way == 0 ? scalar(limit) : way == 1 ? vectors(limit) : unrolled(limit));
    if ((u32)env == 0)
        spc_log("The total is %d.\n", total);
}
