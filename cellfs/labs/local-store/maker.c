#include "maker.h"

enum { COUNT = 262144, WINDOW = 5 };

static uint32_t x[COUNT + WINDOW - 1], y[COUNT];

static void make(void)
{
    for (int i = 0; i < COUNT + WINDOW - 1; i++)
        x[i] = random_word() >> 4;
    for (int i = 0; i < COUNT; i++)
        for (int j = 0; j < WINDOW; j++)
            y[i] += x[i + j];
    save("x", x, sizeof x);
    save("y.expected", y, sizeof y);
}
