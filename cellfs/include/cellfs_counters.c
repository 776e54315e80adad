/*
 * Linked into a program whose cost is counted. The emulator adds a UNIT for each source file, and the functions
 * that its counted code calls. See its c/cost/counters.rs.
 */
#include <stddef.h>

/* Sections of their own keep these out of the program's static data, which must fit a local store. */
#ifdef __APPLE__
#define SECTION(name) __attribute__((__section__("__DATA," name)))
#else
#define SECTION(name) __attribute__((__section__(name)))
#endif
#define EXPORTED __attribute__((__visibility__("default")))
#define HELPER static __inline__ __attribute__((__unused__))
#define QUADWORDS(bytes) (((bytes) + 15) / 16)

/* Built programs export cellfs_total_v1 and one cellfs_unit_v1_N for each file. The emulator's c/meter.rs calls them. */
#define UNIT(number, counters, text)                                                    \
    SECTION("cellfs_slots") unsigned long long cellfs_slots_##number[2 * counters + 1]; \
    SECTION("cellfs_listings") static const char listing_##number[] = text;             \
    EXPORTED const char *cellfs_unit_v1_##number(unsigned long long **slots)            \
    {                                                                                   \
        *slots = cellfs_slots_##number;                                                 \
        return listing_##number;                                                        \
    }

/* Its presence says that a file calls cellfs_cycles or cellfs_flops. */
#define DECLARES(number) EXPORTED void cellfs_declares_v1_##number(void) {}

SECTION("cellfs_slots") unsigned long long cellfs_total;

EXPORTED unsigned long long *cellfs_total_v1(void) { return &cellfs_total; }

HELPER void count(unsigned long long *slots, size_t counter, size_t times)
{
    cellfs_total += times * slots[2 * counter];
    slots[2 * counter + 1] += times;
}

/* The bytes up to and with the first that is `wanted` or `last`, and at most `most`. -1 is no byte. */
HELPER size_t until(const void *bytes, int wanted, size_t most, int last)
{
    const unsigned char *a = bytes;
    size_t n = 0;

    while (n < most && a[n] != (unsigned char)wanted && a[n] != last)
        n++;
    return n + (n < most);
}

/* The same for the first that differs. */
HELPER size_t alike(const void *first, const void *second, size_t most, int last)
{
    const unsigned char *a = first, *b = second;
    size_t n = 0;

    while (n < most && a[n] == b[n] && a[n] != last)
        n++;
    return n + (n < most);
}

HELPER size_t length(const char *text) { return __builtin_strlen(text) + 1; }

HELPER size_t before(const char *text, const char *wanted)
{
    const char *found = __builtin_strstr(text, wanted);

    return found ? (size_t)(found - text) + length(wanted) : length(text);
}
