#include "maker.h"

enum { COUNT = 16 * 4096 };

static float x[COUNT], y[COUNT];

static void make(void)
{
    for (int i = 0; i < COUNT; i++) {
        x[i] = i % 1000 == 999 ? 0 : random_float();
        y[i] = (float)(x[i] > 0 ? 1.5 * x[i] + 0.25 : 0.125 * x[i]);
    }
    save("x", x, sizeof x);
    save("y.expected", y, sizeof y);
}
