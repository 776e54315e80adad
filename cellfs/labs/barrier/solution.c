#include "cellfs_sync.h"
#include "given.h"
#include "must.h"

static float rows[ROWS * SIZE] __attribute__((aligned(128)));
static float v[SIZE] __attribute__((aligned(128))), product[ROWS] __attribute__((aligned(128)));
static struct cellfs_barrier barrier;

void cormain(u64 spe, u64 arg, u64 env)
{
    u32 id = (u32)env;
    int matrix = must(spc_open("#r/a", Oread)), shared_v = must(spc_open("#r/v", Ordwr));

    cellfs_barrier_open(&barrier, "round", env, 1);
    must(spc_pread(matrix, (u8 *)rows, sizeof rows, id * sizeof rows));
    for (int round = 0; round < ROUNDS; round++) {
        must(spc_pread(shared_v, (u8 *)v, sizeof v, 0));
        float largest = cellfs_reduce(&barrier, CELLFS_MAX, multiply(rows, v, product));
        for (int row = 0; row < ROWS; row++)
            product[row] /= largest;
        must(spc_pwrite(shared_v, (u8 *)product, sizeof product, id * sizeof product));
        cellfs_barrier_wait(&barrier);
    }
}
