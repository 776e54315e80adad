/*
 * Small kernels, each with the cycles that it takes on an SPU, worked out from the latencies alone.
 * `-a N` runs kernel N, and prints its name, those cycles, and how many units it did.
 *
 * A working gives the cycle in which each instruction of the longest chain issues. Latencies: load 6; rotate
 * and shuffle 4; add, logic and compare 2; shift 4; float 6; multiply 7; double 13, of which 6 stall all issue.
 * One even and one odd instruction issue in a cycle. Counting and addressing fit in the stalls. The loop's branch
 * is hinted, so the next pass begins in the cycle after it, and leaving a loop is a miss of 18.
 */
#include <spu_intrinsics.h>
#include <stdio.h>

#include "libspu.h"

#define ALIGNED __attribute__((aligned(128)))
#define KERNEL __attribute__((noinline)) void

enum { N = 1024, SORTED = 128, ROUNDS = 8 };

float floats[N + 4] ALIGNED, results[N] ALIGNED, float_sum, factor = 0.5f;
double left[N] ALIGNED, right[N] ALIGNED, double_sum;
int integers[N] ALIGNED, chosen[N] ALIGNED, bins[256] ALIGNED, keys[SORTED] ALIGNED;
unsigned hash, multiplier = 16777619;
unsigned char bytes[N] ALIGNED;
vector float x[N + 8], y[N], z[N], vector_sum, scale = {2, 2, 2, 2};

KERNEL nothing(void) { __asm__ volatile(""); }

/* load 0, rotate 6, add and branch 10: 11 an element. */
KERNEL sum_floats(void)
{
    float sum = 0;
    for (int i = 0; i < N; i++)
        sum += floats[i];
    float_sum = sum;
}

/* load 0, add and branch 6: 7 a vector. */
KERNEL sum_vectors(void)
{
    vector float sum = spu_splats(0.0f);
    for (int i = 0; i < N; i++)
        sum = spu_add(sum, x[i]);
    vector_sum = sum;
}

/* loads 0 and 1, multiply-add 7, store 13, branch 14: 15 a vector. */
KERNEL saxpy_rolled(void)
{
    vector float a = scale;
    for (int i = 0; i < N; i++)
        y[i] = spu_madd(a, x[i], y[i]);
}

/* loads 0 to 7, multiply-adds 7, 9, 11 and 13, stores 13, 15, 17 and 19, branch 20: 21 for four, 5.25 a vector. */
KERNEL saxpy_unrolled(void)
{
    vector float a = scale;
    for (int i = 0; i < N; i += 4) {
        y[i] = spu_madd(a, x[i], y[i]);
        y[i + 1] = spu_madd(a, x[i + 1], y[i + 1]);
        y[i + 2] = spu_madd(a, x[i + 2], y[i + 2]);
        y[i + 3] = spu_madd(a, x[i + 3], y[i + 3]);
    }
}

/* The same. */
KERNEL saxpy_by_pragma(void)
{
    vector float a = scale;
#pragma GCC unroll 4
    for (int i = 0; i < N; i++)
        y[i] = spu_madd(a, x[i], y[i]);
}

/*
 * The pointers may overlap, so no load can pass the store before it, and unrolling gains next to nothing.
 * Four times load 0, multiply 6, store 12; then the branch: 53 for four, 13.25 a vector.
 */
KERNEL scale_between(vector float *to, const vector float *from, int count)
{
    vector float a = scale;
    for (int i = 0; i < count; i += 4) {
        to[i] = spu_mul(a, from[i]);
        to[i + 1] = spu_mul(a, from[i + 1]);
        to[i + 2] = spu_mul(a, from[i + 2]);
        to[i + 3] = spu_mul(a, from[i + 3]);
    }
}

/* Now they cannot. loads 0 to 3, multiplies 6 to 9, stores 12 to 15, branch 16: 17 for four, 4.25 a vector. */
KERNEL scale_restricted(vector float *restrict to, const vector float *restrict from, int count)
{
    vector float a = scale;
    for (int i = 0; i < count; i += 4) {
        to[i] = spu_mul(a, from[i]);
        to[i + 1] = spu_mul(a, from[i + 1]);
        to[i + 2] = spu_mul(a, from[i + 2]);
        to[i + 3] = spu_mul(a, from[i + 3]);
    }
}

vector float *volatile target = y, *volatile source = x;
KERNEL overlapping(void) { scale_between(target, source, N); }
KERNEL restricted(void) { scale_restricted(target, source, N); }

/*
 * A pass stores what the last one computed, computes on what the last one loaded, and loads. Nothing waits, so
 * the odd pipeline decides: four stores, four loads and the branch. 9 for four, 2.25 a vector.
 */
KERNEL pipelined(void)
{
    vector float a = scale, in0 = x[0], in1 = x[1], in2 = x[2], in3 = x[3], out0 = a, out1 = a, out2 = a, out3 = a;
    for (int i = 0; i < N; i += 4) {
        y[i] = out0, y[i + 1] = out1, y[i + 2] = out2, y[i + 3] = out3;
        out0 = spu_mul(a, in0), out1 = spu_mul(a, in1), out2 = spu_mul(a, in2), out3 = spu_mul(a, in3);
        in0 = x[i + 4], in1 = x[i + 5], in2 = x[i + 6], in3 = x[i + 7];
    }
}

/* loads 0 to 2, rotates 6 to 8, add 11, add 17, multiply 23, shuffle 29, store 33, branch 34: 35 an element. */
KERNEL stencil(void)
{
    float third = factor;
    for (int i = 0; i < N; i++)
        results[i] = (floats[i] + floats[i + 1] + floats[i + 2]) * third;
}

/* load 0, rotate 6, mask 10, shift 12, load 16, rotate 22, add 26, shuffle 28, store 32, branch 33: 34 a byte. */
KERNEL histogram(void)
{
    for (int i = 0; i < N; i++)
        bins[bytes[i]]++;
}

/* load 0, rotate 6, mask 10, shift 12, load 16, rotate 22, shuffle 26, store 30, branch 31: 32 a byte. */
KERNEL look_up(void)
{
    for (int i = 0; i < N; i++)
        chosen[i] = bins[bytes[i]];
}

/* loads 0 and 1, rotates 6 and 7, multiply-add 11, which stalls until 17, branch 18: 19 an element. */
KERNEL dot_doubles(void)
{
    double sum = 0;
    for (int i = 0; i < N; i++)
        sum += left[i] * right[i];
    double_sum = sum;
}

/* load 0, rotate 6, widen 10, multiply-add 23, which stalls until 29, branch 30: 31 an element. */
KERNEL sum_squares(void)
{
    double sum = 0;
    for (int i = 0; i < N; i++) {
        double wide = floats[i];
        sum += wide * wide;
    }
    double_sum = sum;
}

/*
 * Names that mean several things. The first loop is load 0, rotate 6, convert 10, add and branch 17: 18. The second
 * is load 0, multiply 6, store 12, branch 13: 14. So 32 for one pass of each.
 */
KERNEL reuse_names(void)
{
    float sum = 0;
    for (int *at = integers; at < integers + N; at++) {
        float value = *at;
        sum += value;
    }
    float_sum = sum;
    for (vector float *at = z; at < z + N; at++) {
        vector float value = *at;
        *at = value * value;
    }
}

/*
 * The keys are in reverse, so there are 128 * 127 / 2 moves. One is load 0, rotate 6, compare 10, branch 12, load
 * of the target 13, shuffle 19, store 23, branch 24: 25. Each 63.5 of them share a miss, the key's load and its
 * store, and its filling in: about 55. So 26 a move.
 */
KERNEL insertion_sort(void)
{
    for (int i = 0; i < SORTED; i++)
        keys[i] = SORTED - i;
    for (int i = 1; i < SORTED; i++) {
        int key = keys[i], j = i;
        for (; j > 0 && keys[j - 1] > key; j--)
            keys[j] = keys[j - 1];
        keys[j] = key;
    }
}

/*
 * A bit is mask 0, negate 2, mask 4, xor 6, and the next at 8. A byte is eight of those, its load, rotate, mask
 * and xor (14), the inner loop's miss (18) and the outer branch: 97 a byte.
 */
KERNEL crc_by_bits(void)
{
    unsigned crc = hash;
    for (int i = 0; i < N; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (0xedb88320u & -(crc & 1));
    }
    hash = crc;
}

/* Multiplies of halfwords 0 to 2, add 8, add 10, add of the element 12, and the next at 14: 14 an element. */
KERNEL multiply_words(void)
{
    unsigned sum = hash, by = multiplier;
    for (int i = 0; i < N; i++)
        sum = sum * by + integers[i];
    hash = sum;
}

/*
 * Half are chosen, at random. load 0, rotate 6, compare 10, branch 12: 13. Half a miss: 9. Half of shift 0, load 4,
 * shuffle 10, store 14: 7.5. Then add 0, compare 2, branch 4: 5. In all 34.5 an element.
 */
KERNEL filter(void)
{
    int count = 0;
    for (int i = 0; i < N; i++)
        if (integers[i] > 0)
            chosen[count++] = integers[i];
    hash = count;
}

/* No branch: load 0, rotate 6, compare 10, select and branch 12: 13 an element. */
KERNEL largest(void)
{
    float most = 0;
    for (int i = 0; i < N; i++)
        if (floats[i] > most)
            most = floats[i];
    float_sum = most;
}

/* loads 0 and 1, estimate 7, interpolate 11, three float steps 18, 24 and 30, store 36, branch 37: 38 a vector. */
KERNEL divide_vectors(void)
{
    for (int i = 0; i < N; i++)
        z[i] = x[i] / y[i];
}

/*
 * The arrays are volatile, as buffers for transfers often were, so accesses keep their order. loads 0 and 1,
 * multiply-add 7, store 13, loads 14 and 15, rotate 20, splat 24, multiply 28, multiply-add 34, store 40,
 * branch 41: 42 a particle.
 */
KERNEL move_particles(void)
{
    volatile vector float *position = y, *velocity = z;
    volatile float *inverse_mass = floats;
    vector float step = scale, force = vector_sum;
    for (int i = 0; i < N; i++) {
        position[i] = spu_madd(velocity[i], step, position[i]);
        vector float push = spu_mul(step, spu_splats(inverse_mass[i]));
        velocity[i] = spu_madd(push, force, velocity[i]);
    }
}

/* All odd: loads 0 to 3, shuffles 8 to 11 and 14 to 17, stores 18 to 21, branch 22: 23 a matrix. */
KERNEL transpose(void)
{
    const vector unsigned char high = {0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23};
    const vector unsigned char low = {8, 9, 10, 11, 24, 25, 26, 27, 12, 13, 14, 15, 28, 29, 30, 31};
    for (int i = 0; i < N; i += 4) {
        vector float a = spu_shuffle(x[i], x[i + 2], high), b = spu_shuffle(x[i], x[i + 2], low);
        vector float c = spu_shuffle(x[i + 1], x[i + 3], high), d = spu_shuffle(x[i + 1], x[i + 3], low);
        y[i] = spu_shuffle(a, c, high), y[i + 1] = spu_shuffle(a, c, low);
        y[i + 2] = spu_shuffle(b, d, high), y[i + 3] = spu_shuffle(b, d, low);
    }
}

/* load 0, compares 6 and 7, and-not 9, mask 11, xor 13, store 15, branch 16: 17 for sixteen letters. */
KERNEL upper_case(void)
{
    vector unsigned char *text = (vector unsigned char *)z;
    for (int i = 0; i < N; i++) {
        vector unsigned char is_lower = spu_andc(spu_cmpgt(text[i], 'a' - 1), spu_cmpgt(text[i], 'z'));
        text[i] = spu_xor(text[i], spu_and(is_lower, 0x20));
    }
}

#define WORKED_OUT(kernel, cycles, units) {kernel, #kernel, cycles, units}

static const struct {
    void (*run)(void);
    const char *name;
    double cycles;
    int units;
} kernels[] = {
    WORKED_OUT(nothing, 0, 0),
    WORKED_OUT(sum_floats, 11, N),
    WORKED_OUT(sum_vectors, 7, N),
    WORKED_OUT(saxpy_rolled, 15, N),
    WORKED_OUT(saxpy_unrolled, 5.25, N),
    WORKED_OUT(saxpy_by_pragma, 5.25, N),
    WORKED_OUT(overlapping, 13.25, N),
    WORKED_OUT(restricted, 4.25, N),
    WORKED_OUT(pipelined, 2.25, N),
    WORKED_OUT(stencil, 35, N),
    WORKED_OUT(histogram, 34, N),
    WORKED_OUT(look_up, 32, N),
    WORKED_OUT(dot_doubles, 19, N),
    WORKED_OUT(sum_squares, 31, N),
    WORKED_OUT(reuse_names, 32, N),
    WORKED_OUT(insertion_sort, 26, SORTED * (SORTED - 1) / 2),
    WORKED_OUT(crc_by_bits, 97, N),
    WORKED_OUT(multiply_words, 14, N),
    WORKED_OUT(filter, 34.5, N),
    WORKED_OUT(largest, 13, N),
    WORKED_OUT(divide_vectors, 38, N),
    WORKED_OUT(move_particles, 42, N),
    WORKED_OUT(transpose, 23, N / 4),
    WORKED_OUT(upper_case, 17, N),
};

void cormain(u64 spe, u64 which, u64 env)
{
    unsigned random = 1;

    (void)spe, (void)env;
    if (which >= sizeof kernels / sizeof *kernels)
        return;
    for (int i = 0; i < N; i++) {
        random = random * 1664525 + 1013904223;
        integers[i] = (int)random, bytes[i] = random >> 24, floats[i] = random >> 20;
    }
    for (int round = 0; round < ROUNDS; round++)
        kernels[which].run();
    printf("%s %g %d\n", kernels[which].name, kernels[which].cycles, ROUNDS * kernels[which].units);
}
