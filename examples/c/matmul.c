/*
 * Multiplies two square matrices in 32 x 32 tiles, with two coroutines an SPE: while one waits for
 * its tiles, the other computes.
 *
 *     cellfs run examples/c/matmul.c -a 256 --root DIR
 *
 * reads a.f32 and b.f32 in DIR and writes c.f32. Each is 256 x 256 floats, row after row. The size
 * is any multiple of 32. Without -a, it multiplies two matrices of its own in memory, and checks the result.
 *
 * It declares no cost, so --timed counts its code. Compare the prediction with that for -DUNROLLED.
 */
#include <spu_intrinsics.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

enum { TILE = 32, VECTORS = TILE / 4, WORKERS = 2, SAMPLE_SIZE = 128 };

typedef vector float tile[TILE][VECTORS];

static struct worker {
    tile a, b, c;
    u8 stack[4096];
    u32 first_tile;
} __attribute__((aligned(128))) workers[WORKERS];

static int file_a, file_b, file_c;
static u32 size, spe_count;
static int is_sample;

static void fail(const char *reason)
{
    int log = spc_open("#l/stderr", Owrite);

    spc_write(log, (u8 *)reason, strlen(reason));
    spc_write(log, (u8 *)"\n", 1);
    exit(1);
}

static int must(int result)
{
    char *message;

    if (result < 0) {
        sp_rerror(&message);
        fail(message);
    }
    return result;
}

static u64 offset_of(u32 tile_row, u32 tile_column, u32 row)
{
    return ((u64)(tile_row * TILE + row) * size + tile_column * TILE) * sizeof(float);
}

static void load(int file, tile to, u32 tile_row, u32 tile_column)
{
    for (u32 row = 0; row < TILE; row++)
        if (must(spc_pread(file, (u8 *)to[row], sizeof *to, offset_of(tile_row, tile_column, row))) != sizeof *to)
            fail("a.f32 or b.f32 is smaller than -a says");
}

#ifndef UNROLLED

/* c += a * b. Each pass loads, computes and stores one vector, and mostly waits. */
static void multiply(tile a, tile b, tile c)
{
    for (int row = 0; row < TILE; row++) {
        for (int k = 0; k < TILE; k++) {
            vector float factor = spu_splats(spu_extract(a[row][k / 4], k % 4));
            for (int v = 0; v < VECTORS; v++)
                c[row][v] = spu_madd(factor, b[k][v], c[row][v]);
        }
    }
}

#else

/* The same with a row of c in registers, and 32 multiply-adds in a pass to fill each other's waits. */
#define EACH_VECTOR(step) step(0) step(1) step(2) step(3) step(4) step(5) step(6) step(7)
#define LOAD(v) vector float sum##v = c[row][v];
#define ADD(v) sum##v = spu_madd(factor, from[v], sum##v);
#define STORE(v) c[row][v] = sum##v;
#define ADD_ROW(n) factor = spu_splats(spu_extract(a[row][k], n)), from = b[4 * k + n]; EACH_VECTOR(ADD)

static void multiply(tile a, tile b, tile c)
{
    for (int row = 0; row < TILE; row++) {
        EACH_VECTOR(LOAD)
        for (int k = 0; k < VECTORS; k++) {
            vector float factor, *from;
            ADD_ROW(0) ADD_ROW(1) ADD_ROW(2) ADD_ROW(3)
        }
        EACH_VECTOR(STORE)
    }
}

#endif

/* In the sample, a[i][k] is i + k and b[k][j] is j + 1, so the product is a sum that has a formula. */
static void check_sample(tile c, u32 tile_row, u32 tile_column)
{
    for (u32 row = 0; row < TILE; row++) {
        u32 sum_of_a = size * (tile_row * TILE + row) + size * (size - 1) / 2;
        for (u32 column = 0; column < TILE; column++)
            if (spu_extract(c[row][column / 4], column % 4) != (float)(sum_of_a * (tile_column * TILE + column + 1)))
                fail("the product is wrong");
    }
}

static void work(void *argument)
{
    struct worker *self = argument;
    u32 across = size / TILE;

    for (u32 index = self->first_tile; index < across * across; index += spe_count * WORKERS) {
        u32 tile_row = index / across, tile_column = index % across;
        memset(self->c, 0, sizeof self->c);
        for (u32 k = 0; k < across; k++) {
            load(file_a, self->a, tile_row, k);
            load(file_b, self->b, k, tile_column);
            multiply(self->a, self->b, self->c);
        }
        if (is_sample)
            check_sample(self->c, tile_row, tile_column);
        for (u32 row = 0; row < TILE; row++)
            must(spc_pwrite(file_c, (u8 *)self->c[row], sizeof *self->c, offset_of(tile_row, tile_column, row)));
    }
}

static void make_sample(void)
{
    static float row_a[SAMPLE_SIZE] __attribute__((aligned(16))), row_b[SAMPLE_SIZE] __attribute__((aligned(16)));
    int a = must(spc_create("#r/a", 0666, Owrite)), b = must(spc_create("#r/b", 0666, Owrite));

    spc_log("multiplying two samples of %d x %d; give -a to multiply files\n", (int)size, (int)size);
    for (u32 row = 0; row < size; row++) {
        for (u32 column = 0; column < size; column++) {
            row_a[column] = row + column;
            row_b[column] = column + 1;
        }
        must(spc_write(a, (u8 *)row_a, sizeof row_a));
        must(spc_write(b, (u8 *)row_b, sizeof row_b));
    }
    must(spc_close(a));
    must(spc_close(b));
}

/* Creating a file empties it, and several SPEs must not extend one at once. So SPE 0 does both alone. */
static void make_result(char *path)
{
    int file = must(spc_create(path, 0666, Owrite));

    must(spc_pwrite(file, (u8 *)"", 1, (u64)size * size * sizeof(float) - 1));
    must(spc_close(file));
}

/* Lets the SPEs go on one after the other, so that each finds what SPE 0 has made ready. */
static void pass_start(u32 spe)
{
    char path[32];
    u8 go = 1;
    int pipe;

    if (spe != 0) {
        snprintf(path, sizeof path, "#p/start%u", spe);
        must(spc_read(must(spc_create(path, 0666, Oread)), &go, 1));
    }
    if (spe + 1 < spe_count) {
        /* Two ends must not create one pipe at once, so this one tries until it is there. */
        snprintf(path, sizeof path, "#p/start%u", spe + 1);
        while ((pipe = spc_open(path, Owrite)) < 0)
            sp_werror(NULL);
        must(spc_write(pipe, &go, 1));
    }
}

void cormain(u64 handle, u64 arg, u64 env)
{
    u32 spe = (u32)env;
    char *result = arg ? "#U/c.f32" : "#r/c";

    (void)handle;
    if (arg % TILE != 0 || arg > 1 << 20)
        fail("give the size, a multiple of 32, with -a");
    is_sample = arg == 0;
    size = is_sample ? SAMPLE_SIZE : arg;
    spe_count = env >> 32;
    if (spe == 0 && is_sample)
        make_sample();
    if (spe != 0)
        pass_start(spe);
    file_a = must(spc_open(is_sample ? "#r/a" : "#R/a.f32", Oread));
    file_b = must(spc_open(is_sample ? "#r/b" : "#R/b.f32", Oread));
    if (spe == 0) {
        make_result(result);
        pass_start(spe);
    }
    file_c = must(spc_open(result, Owrite));
    for (int w = 0; w < WORKERS; w++) {
        workers[w].first_tile = spe * WORKERS + w;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
