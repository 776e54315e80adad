/*
 * Each SPE sets a piece of libc's hidden state to a value of its own, lets the others do the same, and
 * then looks at it. Where libc has a reentrant twin, that gives the right answer.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <fenv.h>
#include <getopt.h>
#include <locale.h>
#include <math.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "libspu.h"

static int spe, failures;
static char stack[8192] __attribute__((aligned(16)));

static void let_others_run(void)
{
    for (int turn = 0; turn < 20; turn++)
        yield();
}

#define KEEPS(set, test) \
    (set, let_others_run(), (test) ? 0 : (failures++, spc_log("SPE %d lost %s\n", spe, #set)))

static const int roundings[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};

/* An SPU has one errno and one rounding mode for all its coroutines. */
static void sibling(void *seen)
{
    *(int *)seen = errno == 100 + spe && fegetround() == roundings[spe];
    errno = 200 + spe;
}

static void thread_state(void)
{
    volatile double one = 1, three = 3, zero = 0, result;
    static int seen;

    KEEPS((void)0, errno == 0 && fegetround() == FE_TONEAREST);
    KEEPS(errno = 100 + spe, errno == 100 + spe);
    KEEPS(fesetround(roundings[spe]), fegetround() == roundings[spe] && (one / three > 0x1.5555555555555p-2) == !spe);
    KEEPS(mkcor(sibling, &seen, stack, sizeof stack), seen && errno == 200 + spe);
    KEEPS((feclearexcept(FE_ALL_EXCEPT), result = one / (spe ? one : zero)),
        fetestexcept(FE_ALL_EXCEPT) == (spe ? 0 : FE_DIVBYZERO));
    (void)result;
}

static void portable_state(void)
{
    char words[] = "a b", *arguments[] = {"p", "file", "-vn", spe ? "1" : "0", "--size=7", NULL};
    const struct option options[] = {{"size", required_argument, NULL, 's'}, {NULL, 0, NULL, 0}};
    time_t when = 86400 * spe;
    struct tm *date;
    char *text;
    int first;

    KEEPS((srand(spe), first = rand(), srand(spe)), rand() == first);
    KEEPS(strtok(words, " "), strtok(NULL, " ") == words + 2);
    KEEPS(date = gmtime(&when), date->tm_mday == 1 + spe);
    KEEPS(text = asctime(date), atoi(text + 8) == 1 + spe);
#define NEXT_OPTION getopt_long(5, arguments, "vn:", options, NULL)
    KEEPS(first = NEXT_OPTION, first == 'v' && optind == 2);
    KEEPS(first = NEXT_OPTION, first == 'n' && optarg[0] == (spe ? '1' : '0'));
    KEEPS(first = NEXT_OPTION, first == 's' && optarg[0] == '7');
    KEEPS(first = NEXT_OPTION, first == -1 && optind == 4 && strcmp(arguments[4], "file") == 0);
}

static void glibc_state(void)
{
#ifdef __GLIBC__
    unsigned short seed[3] = {0x330e, spe + 7, 0};
    struct random_data twin = {0};
    char table[128], own[2] = {'0' + spe}, *text;
    int expected, point, sign;

    initstate_r(spe + 7, table, sizeof table, &twin);
    random_r(&twin, &expected);
    KEEPS(srandom(spe + 7), random() == expected);
    KEEPS(srand48(spe + 7), lrand48() == (long)((((spe + 7ull) << 16 | 0x330e) * 0x5deece66d + 11) >> 17 & 0x7fffffff));
    KEEPS(seed48(seed), drand48() == erand48(seed) && mrand48() == jrand48(seed));
    KEEPS(setenv("OWN", own, 1), strcmp(getenv("OWN"), own) == 0);
    KEEPS(spe ? 0 : unsetenv("OWN"), !getenv("OWN") == !spe);
    KEEPS(lgamma(spe ? 2.5 : -0.5), signgam == (spe ? 1 : -1));
    KEEPS((hcreate(9), hsearch((ENTRY){"key", own}, ENTER)), hsearch((ENTRY){"key", NULL}, FIND)->data == own);
    KEEPS(text = ecvt(spe + 1, 1, &point, &sign), text[0] == '1' + spe);
    KEEPS(text = strerror(7000 + spe), strchr(text, '7')[3] == own[0]);
    KEEPS(text = setlocale(LC_ALL, spe ? "C" : "C.UTF-8"), (MB_CUR_MAX > 1) == (text && !spe));
#endif
}

void cormain(u64 handle, u64 arg, u64 env)
{
    (void)handle, (void)arg;
    spe = (u32)env;
    thread_state();
    portable_state();
    glibc_state();
    if (!failures)
        spc_log("ok\n");
}
