/* For a lab's maker.c, which defines `make`. It runs on this computer, and not in the emulator. */
#ifndef MAKER_H
#define MAKER_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t random_state;

/* The high half of Knuth's 64-bit linear congruential generator. */
static inline uint32_t random_word(void)
{
    random_state = random_state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(random_state >> 32);
}

/* From -1 to 1. */
static inline float random_float(void) { return (float)(random_word() >> 8) / (1 << 23) - 1; }

static inline void save(const char *name, const void *data, size_t size)
{
    FILE *file = fopen(name, "wb");

    if (!file || fwrite(data, 1, size, file) != size || fclose(file) != 0) {
        perror(name);
        exit(1);
    }
}

static void make(void);

int main(int count, char **words)
{
    random_state = count > 1 ? strtoull(words[1], NULL, 10) : 0;
    make();
    return 0;
}

#endif
