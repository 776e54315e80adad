#include "maker.h"

enum { COUNT = 32768 };

static uint32_t x[COUNT], y[COUNT], scratch[256];

static void make(void)
{
    uint32_t total = 0;

    for (int i = 0; i < COUNT; i++) {
        uint32_t weight = x[i] = random_word();

        weight ^= weight << 13;
        weight ^= weight >> 17;
        weight ^= weight << 5;
        y[i] = total += weight >> 20;
    }
    save("x", x, sizeof x);
    save("scratch", scratch, sizeof scratch);
    save("y.expected", y, sizeof y);
}
