#include "maker.h"

enum { JOBS = 512 };

static uint32_t jobs[JOBS][4];

static void make(void)
{
    /* The long jobs fall to one SPE, whether the SPEs take jobs in a row or in turns. */
    uint32_t share = random_word() % 4, turn = random_word() % 8;

    for (uint32_t i = 0; i < JOBS; i++) {
        jobs[i][0] = random_word() | 1;
        jobs[i][1] = i / 64 == share && i % 8 == turn ? 40000 : 500;
    }
    save("jobs", jobs, sizeof jobs);
    for (int i = 0; i < JOBS; i++) {
        for (uint32_t *state = jobs[i]; jobs[i][1] > 0; jobs[i][1]--) {
            *state ^= *state << 13;
            *state ^= *state >> 17;
            *state ^= *state << 5;
        }
    }
    save("results.expected", jobs, sizeof jobs);
}
