/*
 * The host's fenv.h. Keeping a floating-point environment for each SPE slows every call of the library,
 * so cellfs_libc.c does that only for a program that includes this header.
 */
#pragma GCC system_header
#include_next <fenv.h>

#ifndef CELLFS_FENV_H
#define CELLFS_FENV_H

__attribute__((__weak__, __visibility__("hidden"))) int cellfs_uses_fenv = 0;

#ifndef CELLFS_LIBC
__attribute__((__constructor__)) static void cellfs_note_fenv(void) { cellfs_uses_fenv = 1; }
#endif

#endif
