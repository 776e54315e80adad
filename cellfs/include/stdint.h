/*
 * The host's stdint.h, but with 64-bit types that are `long long`, as they are on an SPU. Most hosts
 * make them `long`, and then spu_splats could not tell a uint64_t, which fills two lanes, from a
 * size_t, which fills four.
 */
#pragma GCC system_header
#include_next <stdint.h>

#if defined(__SPU__) && defined(__LP64__) && defined(INT64_MAX) && !defined(CELLFS_STDINT_H)
#define CELLFS_STDINT_H

typedef long long cellfs_int64_t;
typedef unsigned long long cellfs_uint64_t;

#define int64_t cellfs_int64_t
#define uint64_t cellfs_uint64_t

#undef INT64_C
#undef UINT64_C
#undef INT64_MIN
#undef INT64_MAX
#undef UINT64_MAX
#define INT64_C(digits) digits##LL
#define UINT64_C(digits) digits##ULL
#define INT64_MIN (-INT64_MAX - 1)
#define INT64_MAX 9223372036854775807LL
#define UINT64_MAX 18446744073709551615ULL

#endif
