#include "maker.h"

enum { BLOCKS = 64, BLOCK = 4096 };

static float x[BLOCKS][BLOCK], energies[BLOCKS];

static void make(void)
{
    for (int n = 0; n < BLOCKS; n++) {
        double sum = 0;

        for (int i = 0; i < BLOCK; i++) {
            x[n][i] = random_float();
            sum += x[n][i] * x[n][i];
        }
        energies[n] = (float)sum;
    }
    save("x", x, sizeof x);
    save("energies.expected", energies, sizeof energies);
}
