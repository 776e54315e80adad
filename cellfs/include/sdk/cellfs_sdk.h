/* Read before every source file of a program for IBM's SDK, on both sides. */
#ifndef CELLFS_SDK_H
#define CELLFS_SDK_H
#pragma GCC system_header

#ifdef __cplusplus
#define CELLFS_C extern "C"
#else
#define CELLFS_C extern
#endif

#define CELLFS_SDK_INLINE static __inline__ __attribute__((__always_inline__, __unused__, __artificial__))

/* The build puts these in loops: one in those that may be waiting for another core, and the other round
 * the condition of those that can only be. */
CELLFS_C CELLFS_CALL int cellfs_spin(void);
CELLFS_C CELLFS_CALL int cellfs_wait(int goes_on);

/* The 79.8 MHz counter of a PlayStation 3. */
CELLFS_C CELLFS_CALL unsigned long long cellfs_time_base(void);

#ifdef CELLFS_PPU

#undef __SPU__
#define __PPU__ 1
#define __powerpc64__ 1

/* Loop turns until the PPE's other threads get theirs. */
CELLFS_C int cellfs_turns_left __attribute__((__visibility__("hidden")));

/* The build turns uses of an SPE's mapped registers into these. */
CELLFS_C CELLFS_CALL unsigned int cellfs_read_register(const volatile void *address);
CELLFS_C CELLFS_CALL void cellfs_write_register(const volatile void *address, unsigned int value);

#else

#include "spu/spu_internals.h"

#endif

/* The C++ headers of 2007 brought these in, and programs relied on it. */
#ifdef __cplusplus
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#endif

#endif
