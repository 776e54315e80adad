/* The SDK's aligned allocators, under all their names, and its random numbers. The alignment is given as its log2. */
#ifndef CELLFS_LIBMISC_H
#define CELLFS_LIBMISC_H
#pragma GCC system_header

#include <stdlib.h>
#include <string.h>

CELLFS_C CELLFS_CALL void *malloc_align(size_t size, unsigned int log2_alignment);
CELLFS_C CELLFS_CALL void *calloc_align(size_t count, size_t size, unsigned int log2_alignment);
CELLFS_C CELLFS_CALL void *realloc_align(void *block, size_t size, unsigned int log2_alignment);
CELLFS_C CELLFS_CALL void free_align(void *block);

#define rand_0_to_1() ((float)(rand() >> 7) / 16777216)
#define rand_minus1_to_1() (2 * rand_0_to_1() - 1)

#define _malloc_align malloc_align
#define _calloc_align calloc_align
#define _realloc_align realloc_align
#define _free_align(block) free_align((void *)(block))

#endif
