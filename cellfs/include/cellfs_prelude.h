/* Read before every source file: makes today's compilers behave like the spu-gcc of 2007. */
#ifndef CELLFS_PRELUDE_H
#define CELLFS_PRELUDE_H

/* Defined here and never on a Cell. */
#define CELLFS_EMULATOR 1

/* Headers that are shared with the PPE test this to pick their SPE half. */
#ifndef __SPU__
#define __SPU__ 1
#endif

#undef __vector
#define __vector __attribute__((__vector_size__(16)))

/* These were warnings until gcc 14 and clang 15 made them errors. */
#if defined(__clang__) || __GNUC__ >= 14
#pragma GCC diagnostic warning "-Wimplicit-function-declaration"
#pragma GCC diagnostic warning "-Wimplicit-int"
#pragma GCC diagnostic warning "-Wincompatible-pointer-types"
#pragma GCC diagnostic warning "-Wint-conversion"
#endif

#if defined(__clang__)
#pragma GCC diagnostic warning "-Wreturn-type"
#if __has_warning("-Wreturn-mismatch")
#pragma GCC diagnostic warning "-Wreturn-mismatch"
#endif
#elif __GNUC__ >= 14
#pragma GCC diagnostic warning "-Wreturn-mismatch"
#pragma GCC diagnostic warning "-Wdeclaration-missing-parameter-type"
#endif

#endif
