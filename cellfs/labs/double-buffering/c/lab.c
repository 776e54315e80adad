#include "given.h"
#include "must.h"

static vector float block[BLOCK_VECTORS] __attribute__((aligned(128)));
static float energies[BLOCKS] __attribute__((aligned(128)));

void cormain(u64 spe, u64 arg, u64 env)
{
    int input = must(spc_open("#r/x", Oread)), output = must(spc_open("#r/energies", Owrite));

    for (int n = 0; n < BLOCKS; n++) {
        must(spc_pread(input, (u8 *)block, BLOCK_BYTES, n * BLOCK_BYTES));
        energies[n] = energy(block);
    }
    must(spc_pwrite(output, (u8 *)energies, sizeof energies, 0));
}
