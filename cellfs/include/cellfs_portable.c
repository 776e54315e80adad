/* Linked into a program that is built for `--portable`. Nothing here is for programs to use. */
#include <stddef.h>

enum { MOST_PLACES = 32 };

/* The return addresses of the places that have followed a misaligned vector pointer. */
static struct {
    size_t places[MOST_PLACES];
    unsigned count, told;
} misaligned
#ifndef __APPLE__
    __attribute__((__section__(".cellfs"))) /* not charged to the local store */
#endif
    ;

/* The address that an SPU would load a vector from, or store one to. */
void *cellfs_quadword(const volatile void *pointer)
{
    size_t address = (size_t)pointer, place = (size_t)__builtin_return_address(0);
    unsigned known = 0;

    if (address % 16 != 0) {
        while (known < misaligned.count && misaligned.places[known] != place)
            known++;
        if (known == misaligned.count && known < MOST_PLACES)
            misaligned.places[misaligned.count++] = place;
    }
    return (void *)(address - address % 16);
}

/* Gives each such place once, and then 0. */
__attribute__((__visibility__("default"))) size_t cellfs_next_misaligned_v1(void)
{
    return misaligned.told < misaligned.count ? misaligned.places[misaligned.told++] : 0;
}
