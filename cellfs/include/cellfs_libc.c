/*
 * The parts of libc that remember something between calls. On a Cell each SPE has its own libc, and
 * here all share the host's. So these keep their state in the program, of which each SPE loads a copy.
 *
 * The library of each front end includes this file, and defines _GNU_SOURCE before any header.
 * The definitions are weak, so a program may use any of these names for something of its own.
 */
#define CELLFS_LIBC

#include <errno.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "fenv.h"

#define LIBC __attribute__((__weak__, __visibility__("hidden")))

/* An SPU program holds only the parts that it uses, so this state is not charged to the local store. */
#ifdef __ELF__
#define STATE __attribute__((__section__("cellfs_libc")))
#else
#define STATE
#endif

/*
 * What libc keeps for each thread. A thread may run several SPEs, or only one coroutine, so the library
 * calls leave_libc before it lets the emulator run, and enter_libc before the program runs again.
 */
static int own_errno STATE, has_own_fenv STATE;
static fenv_t own_fenv STATE;
#ifdef __GLIBC__
static locale_t own_locale STATE;
#define USE_LOCALE(locale) (own_locale ? (void)uselocale(locale) : (void)0)
#else
#define USE_LOCALE(locale) ((void)0)
#endif

static inline void enter_libc(void)
{
    if (cellfs_uses_fenv)
        fesetenv(has_own_fenv ? &own_fenv : FE_DFL_ENV);
    USE_LOCALE(own_locale);
    errno = own_errno;
}

static inline void leave_libc(void)
{
    own_errno = errno;
    USE_LOCALE(LC_GLOBAL_LOCALE);
    if (cellfs_uses_fenv) {
        has_own_fenv = fegetenv(&own_fenv) == 0;
        fesetenv(FE_DFL_ENV);
    }
}

/* Every program compiles the rest, and few spend any time in it. */
#if defined(__clang__)
#pragma clang optimize off
#else
#pragma GCC push_options
#pragma GCC optimize("O0")
#endif

static unsigned long long rand_state STATE = 1;

LIBC void srand(unsigned seed) { rand_state = seed; }

/* Knuth's 64-bit linear congruential generator. */
LIBC int rand(void)
{
    rand_state = rand_state * 6364136223846793005ull + 1;
    return (int)(rand_state >> 32 & 0x7fffffff);
}

LIBC char *strtok(char *text, const char *separators)
{
    static char *rest STATE;

    return text || rest ? strtok_r(text, separators, &rest) : NULL;
}

static struct tm broken_time STATE;
static char time_text[128] STATE;

LIBC struct tm *gmtime(const time_t *when) { return gmtime_r(when, &broken_time); }

LIBC struct tm *localtime(const time_t *when)
{
    tzset();
    return localtime_r(when, &broken_time);
}

LIBC char *asctime(const struct tm *when) { return asctime_r(when, time_text); }

LIBC char *ctime(const time_t *when)
{
    tzset();
    return ctime_r(when, time_text);
}

#include "cellfs_getopt.c"

/* The rest rests on glibc's reentrant twins, and so gives the same values as glibc's own. */
#ifdef __GLIBC__
#include <search.h>
#include <wchar.h>

static struct random_data random_data STATE;
static int random_table[32] STATE;

static struct random_data *started_random(void)
{
    if (!random_data.state)
        initstate_r(1, (char *)random_table, sizeof random_table, &random_data);
    return &random_data;
}

LIBC long random(void)
{
    int value;

    random_r(started_random(), &value);
    return value;
}

LIBC void srandom(unsigned seed) { srandom_r(seed, started_random()); }

LIBC char *initstate(unsigned seed, char *table, size_t size)
{
    char *old = (char *)(started_random()->state - 1);

    return initstate_r(seed, table, size, &random_data) == 0 ? old : NULL;
}

LIBC char *setstate(char *table)
{
    char *old = (char *)(started_random()->state - 1);

    return setstate_r(table, &random_data) == 0 ? old : NULL;
}

static struct drand48_data rand48_data STATE;

#define RAND48(type, name) \
    LIBC type name(void) { type value; name##_r(&rand48_data, &value); return value; }
#define SEEDED_RAND48(type, name) \
    LIBC type name(unsigned short seed[3]) { type value; name##_r(seed, &rand48_data, &value); return value; }

RAND48(double, drand48)
RAND48(long, lrand48)
RAND48(long, mrand48)
SEEDED_RAND48(double, erand48)
SEEDED_RAND48(long, nrand48)
SEEDED_RAND48(long, jrand48)

LIBC void srand48(long seed) { srand48_r(seed, &rand48_data); }

LIBC void lcong48(unsigned short parameters[7]) { lcong48_r(parameters, &rand48_data); }

LIBC unsigned short *seed48(unsigned short seed[3])
{
    seed48_r(seed, &rand48_data);
    return rand48_data.__old_x;
}

LIBC int signgam STATE = 0;

#define LOG_GAMMA(type, suffix)                                                                   \
    type lgamma##suffix##_r(type x, int *sign);                                                   \
    LIBC type lgamma##suffix(type x) { return lgamma##suffix##_r(x, &signgam); }                  \
    LIBC type gamma##suffix(type x) { return lgamma##suffix##_r(x, &signgam); }

LOG_GAMMA(float, f)
LOG_GAMMA(double, )
LOG_GAMMA(long double, l)

static struct hsearch_data hash_table STATE;

LIBC int hcreate(size_t size) { return hcreate_r(size, &hash_table); }

LIBC void hdestroy(void) { hdestroy_r(&hash_table); }

LIBC ENTRY *hsearch(ENTRY item, ACTION action)
{
    ENTRY *found;

    return hsearch_r(item, action, &found, &hash_table) ? found : NULL;
}

/* A double has at most 309 digits before its point, and glibc gives at most 17 more. */
#define DIGITS(name)                                                                              \
    LIBC char *name(double x, int count, int *point, int *sign)                                   \
    {                                                                                             \
        static char digits[336] STATE;                                                            \
        name##_r(x, count, point, sign, digits, sizeof digits);                                   \
        return digits;                                                                            \
    }

DIGITS(ecvt)
DIGITS(fcvt)

LIBC char *l64a(long number)
{
    static char digits[7] STATE;
    int length = 0;

    for (unsigned rest = number; rest; rest >>= 6) {
        int digit = rest & 63;
        digits[length++] = digit + (digit < 12 ? '.' : digit < 38 ? 'A' - 12 : 'a' - 38);
    }
    digits[length] = '\0';
    return digits;
}

/* The text for an unknown number is put together in a buffer. */
LIBC char *strerror(int number)
{
    static char text[64] STATE;

    return strerror_r(number, text, sizeof text);
}

/* Given no state, these go on from what their last call left of a character. */
LIBC size_t mbrtowc(wchar_t *to, const char *bytes, size_t count, mbstate_t *state)
{
    extern size_t __mbrtowc(wchar_t *, const char *, size_t, mbstate_t *);
    static mbstate_t own STATE;

    return __mbrtowc(to, bytes, count, state ? state : &own);
}

LIBC char *setlocale(int category, const char *name)
{
    if (name) {
        locale_t changed = newlocale(category == LC_ALL ? LC_ALL_MASK : 1 << category, name, own_locale);
        if (!changed)
            return NULL;
        uselocale(own_locale = changed);
    }
    return own_locale ? (char *)own_locale->__names[category == LC_ALL ? LC_CTYPE : category] : "C";
}

/* The variables that this SPE has set or unset, newest first. They hide the host's. */
static struct variable {
    const char *text; /* "NAME=value", or "NAME" for one that is unset */
    struct variable *older;
} *variables STATE;

static const char *after_name(const char *text, const char *name)
{
    size_t length = strlen(name);

    return strncmp(text, name, length) == 0 && (!text[length] || text[length] == '=') ? text + length : NULL;
}

LIBC char *getenv(const char *name)
{
    for (struct variable *variable = variables; variable; variable = variable->older) {
        const char *rest = after_name(variable->text, name);
        if (rest)
            return *rest ? (char *)rest + 1 : NULL;
    }
    return secure_getenv(name);
}

static int add_variable(char *text)
{
    extern void *dlsym(void *, const char *) __attribute__((__weak__));
    struct variable *variable = calloc(1, sizeof *variable);

    if (!variable)
        return -1;
    *variable = (struct variable){text, variables};
    variables = variable;
    /* libc reads the time zone from the host's variables, and keeps it for the whole process. */
    if (after_name(text, "TZ") && dlsym)
        return ((int (*)(char *))dlsym(NULL, "putenv"))(strdup(text));
    return 0;
}

static int set_variable(const char *name, const char *value)
{
    char *text;

    if (!*name || strchr(name, '=')) {
        errno = EINVAL;
        return -1;
    }
    return asprintf(&text, value ? "%s=%s" : "%s", name, value) < 0 ? -1 : add_variable(text);
}

LIBC int putenv(char *text) { return add_variable(text); }

LIBC int unsetenv(const char *name) { return set_variable(name, NULL); }

LIBC int setenv(const char *name, const char *value, int replace)
{
    return !replace && getenv(name) ? 0 : set_variable(name, value);
}

#endif

#if defined(__clang__)
#pragma clang optimize on
#else
#pragma GCC pop_options
#endif
