/* The grader uses its own copy of this file. */
#include "libspu.h"

#include <spu_intrinsics.h>

/* A block has 4,096 floats, in vectors of four. */
enum { BLOCKS = 64, BLOCK_BYTES = 16384, BLOCK_VECTORS = BLOCK_BYTES / 16 };

/* The sum of the squares of a block. */
static __attribute__((noinline)) float energy(const vector float *block)
{
    vector float even = spu_splats(0.0f), odd = even;

    for (int i = 0; i < BLOCK_VECTORS; i += 2) {
        even = spu_madd(block[i], block[i], even);
        odd = spu_madd(block[i + 1], block[i + 1], odd);
    }
    even = spu_add(even, odd);
    return spu_extract(even, 0) + spu_extract(even, 1) + spu_extract(even, 2) + spu_extract(even, 3);
}
