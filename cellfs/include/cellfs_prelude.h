/* Read before every source file: makes today's compilers behave like the spu-gcc of 2007. */
#ifndef CELLFS_PRELUDE_H
#define CELLFS_PRELUDE_H

/* Defined here and never on a Cell. `--portable` also reads the source as a Cell's compiler would. */
#ifndef CELLFS_AS_ON_A_CELL
#define CELLFS_EMULATOR 1
#endif

/* Headers that are shared with the PPE test this to pick their SPE half. */
#ifndef __SPU__
#define __SPU__ 1
#endif

#undef __vector
#define __vector __attribute__((__vector_size__(16)))

/* Marks a call of ours. It must not become a jump, or its line would be lost. gcc is told by a flag. */
#ifdef __clang__
#define CELLFS_CALL __attribute__((__not_tail_called__))
#else
#define CELLFS_CALL
#endif

/* clang will not make an error into a warning, unless it has been turned off in between. */
#define CELLFS_PRAGMA(text) _Pragma(#text)
#define CELLFS_ONLY_WARN(name) \
    CELLFS_PRAGMA(GCC diagnostic ignored name) CELLFS_PRAGMA(GCC diagnostic warning name)

/* These were warnings until gcc 14 and clang 15 made them errors. */
#if defined(__clang__) || __GNUC__ >= 14
CELLFS_ONLY_WARN("-Wimplicit-function-declaration")
CELLFS_ONLY_WARN("-Wimplicit-int")
CELLFS_ONLY_WARN("-Wincompatible-pointer-types")
CELLFS_ONLY_WARN("-Wint-conversion")
#endif

#if defined(__clang__)
CELLFS_ONLY_WARN("-Wreturn-type")
#if __has_warning("-Wreturn-mismatch")
CELLFS_ONLY_WARN("-Wreturn-mismatch")
#endif
#elif __GNUC__ >= 14
CELLFS_ONLY_WARN("-Wreturn-mismatch")
CELLFS_ONLY_WARN("-Wdeclaration-missing-parameter-type")
#endif

#endif
