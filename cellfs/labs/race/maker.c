#include "maker.h"

static uint8_t x[131072];
static uint32_t counts[16];

static void make(void)
{
    for (size_t i = 0; i < sizeof x; i++) {
        x[i] = random_word() >> 28;
        counts[x[i]]++;
    }
    save("x", x, sizeof x);
    save("counts.expected", counts, sizeof counts);
}
