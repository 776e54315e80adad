/* The generic intrinsics, for a program in C or in C++. */
#pragma GCC system_header

#ifdef __cplusplus
#include "cellfs_templates.h"
#else
#include_next <spu_intrinsics.h>
/* The build finds where `vector` is a keyword, so a program may also have it as a name. */
#undef vector
#endif

#ifndef si_from_uint
/* A scalar in the preferred slot of a quadword, and back. */
#define CELLFS_SI_FROM(type, x) ((qword)(__vector type){(type)(x)})
#define CELLFS_SI_TO(type, q) (((__vector type)(q))[0])
#define si_from_int(x) CELLFS_SI_FROM(int, x)
#define si_from_uint(x) CELLFS_SI_FROM(unsigned int, x)
#define si_from_ptr(x) si_from_uint(CELLFS_WORD(x))
#define si_from_ullong(x) CELLFS_SI_FROM(unsigned long long, x)
#define si_from_float(x) CELLFS_SI_FROM(float, x)
#define si_from_double(x) CELLFS_SI_FROM(double, x)
#define si_to_int(q) CELLFS_SI_TO(int, q)
#define si_to_uint(q) CELLFS_SI_TO(unsigned int, q)
#define si_to_ptr(q) ((void *)(unsigned long)si_to_uint(q))
#define si_to_ullong(q) CELLFS_SI_TO(unsigned long long, q)
#define si_to_float(q) CELLFS_SI_TO(float, q)
#define si_to_double(q) CELLFS_SI_TO(double, q)
#define si_rdch(channel) si_from_uint(spu_readch(channel))
#define si_rchcnt(channel) si_from_uint(spu_readchcnt(channel))
#define si_wrch(channel, q) spu_writech(channel, si_to_uint(q))
#define si_stop(code) spu_stop(code)
#define si_nop() ((void)0)
#define si_lnop si_nop
#endif
