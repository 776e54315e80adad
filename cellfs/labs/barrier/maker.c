#include "maker.h"

#include <math.h>

enum { SIZE = 256, ROUNDS = 6 };

static float a[SIZE][SIZE], v[SIZE];

static void make(void)
{
    for (int row = 0; row < SIZE; row++) {
        v[row] = random_float();
        for (int column = 0; column < SIZE; column++)
            a[row][column] = random_float();
    }
    save("a", a, sizeof a);
    save("v", v, sizeof v);
    for (int round = 0; round < ROUNDS; round++) {
        double product[SIZE] = {0}, largest = 0;

        for (int row = 0; row < SIZE; row++) {
            for (int column = 0; column < SIZE; column++)
                product[row] += (double)a[row][column] * v[column];
            largest = fmax(largest, fabs(product[row]));
        }
        for (int row = 0; row < SIZE; row++)
            v[row] = (float)(product[row] / largest);
    }
    save("v.expected", v, sizeof v);
}
