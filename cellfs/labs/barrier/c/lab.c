#include "given.h"
#include "must.h"

static float rows[ROWS * SIZE] __attribute__((aligned(128)));
static float v[SIZE] __attribute__((aligned(128))), product[ROWS] __attribute__((aligned(128)));

void cormain(u64 spe, u64 arg, u64 env)
{
    u32 id = (u32)env;
    int matrix = must(spc_open("#r/a", Oread)), shared_v = must(spc_open("#r/v", Ordwr));

    must(spc_pread(matrix, (u8 *)rows, sizeof rows, id * sizeof rows));
    for (int round = 0; round < ROUNDS; round++) {
        must(spc_pread(shared_v, (u8 *)v, sizeof v, 0));
        float largest = multiply(rows, v, product);
        for (int row = 0; row < ROWS; row++)
            product[row] /= largest;
        must(spc_pwrite(shared_v, (u8 *)product, sizeof product, id * sizeof product));
    }
}
