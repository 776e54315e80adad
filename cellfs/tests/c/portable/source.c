/*
 * What would not build for a Cell, although no run comes to it, and what means something else there. With
 * -DTWIN it is portable. Each line that must be reported ends in a comment with words of the message.
 */
#include <spu_intrinsics.h>

#include "libspu.h"

#define TIMES_TWO(v) spu_mul(v, 2.0f)

vec_uchar16 bytes;
vec_short8 shorts;
vec_uint4 words;
vec_ullong2 longs;
vec_float4 floats;
vec_double2 doubles;

static float numbers[12] __attribute__((aligned(16))) = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11};

#ifndef TWIN

__attribute__((unused)) static void never_called(void)
{
    bytes = spu_add(bytes, bytes);              /* finding: spu_add on bytes */
    longs = spu_sub(longs, longs);              /* finding: spu_sub on long long */
    bytes = spu_sl(bytes, 1);                   /* finding: spu_sl on bytes */
    longs = spu_rlmask(longs, -1);              /* finding: spu_rlmask on long long */
    longs = spu_cmpgt(longs, longs);            /* finding: spu_cmpgt on long long */
    longs = spu_cmpeq(longs, longs);            /* finding: spu_cmpeq on long long */
    floats = spu_add(floats, 1.0f);             /* finding: spu_add with a floating-point scalar */
    floats = TIMES_TWO(floats);                 /* finding: spu_mul with a scalar */
    words = spu_cmpgt(floats, 0.5f);            /* finding: spu_cmpgt with a floating-point scalar */
    words = spu_andc(words, 1);                 /* finding: spu_andc with a scalar */
    words = spu_nor(words, 1);                  /* finding: spu_nor with a scalar */
    floats = spu_nmadd(floats, floats, floats); /* finding: spu_nmadd on float */
    spc_remove("#r/x");                         /* finding: declares spc_remove */
    checkstack("here");                         /* finding: declares checkstack */
    shorts = (vector signed short)words;        /* advice: different element sizes */
    bytes = (vec_uchar16)spu_add(words, 1);     /* advice: different element sizes */
    cellfs_cycles(1);                           /* advice: include cellfs_cost.h */
}

/* The SPU's way to load from any address. */
__attribute__((noinline)) static vec_float4 load(const vector float *from)
{
    int shift = (size_t)from & 15;
    vec_float4 first = *from;    /* advice: not aligned */
    vec_float4 second = from[1]; /* advice: not aligned */

    return spu_or(spu_slqwbyte(first, shift), spu_rlmaskqwbyte(second, shift - 16));
}

void cormain(u64 spe, u64 arg) /* finding: one with 2 would not compile */
{
    struct { vec_float4 *at; } cursor = {(void *)(numbers + arg)}, *next = &cursor;
    vec_float4 rounded = *(vector float *)(numbers + 4 + arg); /* advice: not aligned */

    floats = load((vec_float4 *)&numbers[arg]);
    *next->at++ = rounded; /* advice: not aligned */
    spc_log("%d %d %d", (int)floats[0], (int)floats[3], (int)numbers[0] + !spe); /* advice: opaque handle */
}

#else

#include "cellfs_cost.h"

__attribute__((unused)) static void never_called(void)
{
    shorts = spu_add(shorts, 1);
    words = spu_sub(1, spu_sl(words, 1));
    doubles = spu_nmadd(doubles, doubles, spu_add(doubles, doubles));
    longs = spu_cmpgt(doubles, doubles);
    bytes = spu_and(spu_cmpgt(bytes, 'a'), 0x20);
    words = spu_andc(spu_cmpgt(floats, spu_splats(0.5f)), spu_nor(words, (vec_uint4)floats));
    floats = spu_shuffle(floats, floats, bytes);
    cellfs_cycles(1);
#ifdef CELLFS_EMULATOR
    checkstack("here");
#endif
}

void cormain(u64 handle, u64 arg, u64 env)
{
    /* The end is misaligned, and is never followed. */
    vec_float4 *first = (vec_float4 *)numbers, *end = (vec_float4 *)(numbers + 8 + arg), *at, sum = {0};
    struct { int spc_remove; } other = {0};

    (void)handle, (void)env;
    for (at = &first[0]; at < end; at++)
        sum = sum + *at * (*first - first[0] + 1);
    spc_log("%d", (int)sum[0] + other.spc_remove);
}

#endif
