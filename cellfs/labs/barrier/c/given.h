/* The grader uses its own copy of this file. */
#include "libspu.h"

/* ROWS is each SPE's share of the matrix. */
enum { SIZE = 256, ROWS = 32, ROUNDS = 6 };

/* Multiplies an SPE's rows by `v` into `product`, and returns the largest absolute value there. */
static __attribute__((noinline)) float multiply(const float *rows, const float *v, float *product)
{
    float largest = 0;

    for (int row = 0; row < ROWS; row++) {
        float sum = 0;

        for (int column = 0; column < SIZE; column++)
            sum += rows[row * SIZE + column] * v[column];
        product[row] = sum;
        if (__builtin_fabsf(sum) > largest)
            largest = __builtin_fabsf(sum);
    }
    return largest;
}
