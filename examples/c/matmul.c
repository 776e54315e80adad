/*
 * Multiplies two square matrices in 32 x 32 tiles, with two coroutines an SPE: while one waits for
 * its tiles, the other computes.
 *
 *     cellfs run examples/c/matmul.c -a 256 --root DIR
 *
 * reads a.f32 and b.f32 in DIR and writes c.f32. Each is 256 x 256 floats, row after row. The size
 * is any multiple of 32.
 */
#include <spu_intrinsics.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

enum { TILE = 32, VECTORS = TILE / 4, WORKERS = 2 };

typedef vector float tile[TILE][VECTORS];

static struct worker {
    tile a, b, c;
    u8 stack[4096];
    u32 first_tile;
} __attribute__((aligned(128))) workers[WORKERS];

static int file_a, file_b, file_c;
static u32 size, spe_count;

static void fail(const char *reason)
{
    fprintf(stderr, "matmul: %s\n", reason);
    exit(1);
}

static int must(int result)
{
    char *message;
    sp_rerror(&message);
    if (result < 0)
        fail(message);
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

/* c += a * b */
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
        for (u32 row = 0; row < TILE; row++)
            must(spc_pwrite(file_c, (u8 *)self->c[row], sizeof *self->c, offset_of(tile_row, tile_column, row)));
    }
}

/* Creating a file empties it, so SPE 0 does that alone, and then tells each other SPE through a pipe. */
static int open_result(u32 spe)
{
    int file = spe == 0 ? must(spc_create("#U/c.f32", 0666, Owrite)) : -1;

    for (u32 other = 1; other < spe_count; other++) {
        char path[32];
        u8 go = 1;
        int pipe;

        if (spe != 0 && spe != other)
            continue;
        snprintf(path, sizeof path, "#p/created%u", other);
        pipe = must(spc_create(path, 0666, spe == 0 ? Owrite : Oread));
        must(spe == 0 ? spc_write(pipe, &go, 1) : spc_read(pipe, &go, 1));
        spc_close(pipe);
    }
    return spe == 0 ? file : must(spc_open("#U/c.f32", Owrite));
}

void cormain(u64 spe, u64 arg, u64 env)
{
    if (arg == 0 || arg % TILE != 0 || arg > 1 << 20)
        fail("give the size, a multiple of 32, with -a");
    size = arg;
    spe_count = env >> 32;
    file_a = must(spc_open("#R/a.f32", Oread));
    file_b = must(spc_open("#R/b.f32", Oread));
    file_c = open_result(spe);
    for (int w = 0; w < WORKERS; w++) {
        workers[w].first_tile = spe * WORKERS + w;
        must(mkcor(work, &workers[w], workers[w].stack, sizeof workers[w].stack));
    }
}
