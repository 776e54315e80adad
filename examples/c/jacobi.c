/*
 * Relaxes a square plate by Jacobi's method: in each sweep, every inner point becomes the mean of its
 * four neighbours. It stops after -a sweeps (100 by default), or when nothing changes any more.
 *
 *     cellfs run examples/c/jacobi.c --load grid=start.npy --save grid=end.npy
 *
 * The grid holds doubles, and its side is even. Without --load it is a small plate with one hot edge.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "libspu.h"

#include "cellfs_sync.h"

enum { MAX_SIDE = 2048 };

static double window[3][MAX_SIDE] __attribute__((aligned(128)));
static double below_mine[MAX_SIDE] __attribute__((aligned(128))), fresh[MAX_SIDE] __attribute__((aligned(128)));
static struct cellfs_barrier barrier;
static int grid, side;

static void must(int holds, const char *problem)
{
    if (!holds) {
        fprintf(stderr, "jacobi: %s\n", problem);
        exit(1);
    }
}

static void get(double *row, int y) { must(spc_pread(grid, (u8 *)row, side * 8, y * side * 8) > 0, "a read failed"); }
static void put(double *row, int y) { must(spc_pwrite(grid, (u8 *)row, side * 8, y * side * 8) > 0, "a write failed"); }
static int has_points(int count) { return spc_pread(grid, (u8 *)fresh, 16, (count - 2) * 8) > 0; }

/* Replaces the rows from `first` up to `end`, and returns the largest change. */
static double sweep(int first, int end)
{
    double change = 0;

    /* These two rows belong to the neighbours, who must not replace them before they have been read. */
    get(window[(first - 1) % 3], first - 1);
    get(below_mine, end);
    cellfs_barrier_wait(&barrier);
    if (first < end)
        get(window[first % 3], first);
    for (int y = first; y < end; y++) {
        double *above = window[(y - 1) % 3], *row = window[y % 3];
        double *below = y + 1 < end ? window[(y + 1) % 3] : below_mine;

        if (y + 1 < end)
            get(below, y + 1);
        fresh[0] = row[0], fresh[side - 1] = row[side - 1];
        for (int x = 1; x < side - 1; x++) {
            fresh[x] = (above[x] + below[x] + row[x - 1] + row[x + 1]) / 4;
            change = fabs(fresh[x] - row[x]) > change ? fabs(fresh[x] - row[x]) : change;
        }
        put(fresh, y);
    }
    return change;
}

void cormain(u64 spe, u64 arg, u64 env)
{
    int id = (u32)env, count = env >> 32, most = arg ? arg : 100, sweeps = 0;
    double change;

    (void)spe;
    cellfs_barrier_open(&barrier, "sweep", env, 1);
    if (id == 0 && (grid = spc_open("#r/grid", Ordwr)) < 0) {
        grid = spc_create("#r/grid", 0666, Ordwr), side = 32;
        for (int x = 0; x < side; x++)
            fresh[x] = 100;
        for (int y = 0; y < side; y++)
            put(y == 0 ? fresh : below_mine, y);
    }
    if (id == 0) {
        for (side = 2; side < MAX_SIDE && has_points(side * side + 2); side += 2)
            continue;
        must(has_points(side * side) && !has_points(side * side + 2),
             "the grid is no even square of up to 2048 doubles a side");
    }
    /* The others wait here until the grid exists, and learn its side. */
    side = cellfs_reduce_whole(&barrier, CELLFS_MAX, side);
    if (id != 0)
        grid = spc_open("#r/grid", Ordwr);
    do {
        change = sweep(1 + (side - 2) * id / count, 1 + (side - 2) * (id + 1) / count);
        change = cellfs_reduce(&barrier, CELLFS_MAX, change);
    } while (++sweeps < most && change > 0);
    if (id == 0)
        spc_log("The largest change in sweep %d was %f.\n", sweeps, change);
}
