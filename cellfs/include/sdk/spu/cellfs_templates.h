/* The commonest generic intrinsics for C++, which lacks what the full set in C is made of. */
#ifndef CELLFS_TEMPLATES_H
#define CELLFS_TEMPLATES_H
#pragma GCC system_header

#include <vec_types.h>

#define spu_sync() __extension__({ __asm__ volatile("" ::: "memory"); })
#define spu_dsync spu_sync

extern "C++" {

template <class V> struct cellfs_traits;

#define CELLFS_TRAITS(V, Element, Bits)                                                            \
    template <> struct cellfs_traits<V> { typedef Element element; typedef Bits bits; enum { count = 16 / sizeof(Element) }; }; \
    CELLFS_SDK_INLINE V spu_splats(Element x) { V zeros = {0}; return x - zeros; }                 \
    CELLFS_SDK_INLINE V spu_promote(Element x, int) { return spu_splats(x); }                      \
    CELLFS_SDK_INLINE Element spu_extract(V v, int index) { return v[index & (16 / sizeof(Element) - 1)]; } \
    CELLFS_SDK_INLINE V spu_insert(Element x, V v, int index) { v[index & (16 / sizeof(Element) - 1)] = x; return v; } \
    CELLFS_SDK_INLINE V spu_sel(V a, V b, Bits mask) { return (V)(((Bits)a & ~mask) | ((Bits)b & mask)); }

CELLFS_TRAITS(vec_uchar16, unsigned char, vec_uchar16)
CELLFS_TRAITS(vec_char16, signed char, vec_uchar16)
CELLFS_TRAITS(vec_ushort8, unsigned short, vec_ushort8)
CELLFS_TRAITS(vec_short8, short, vec_ushort8)
CELLFS_TRAITS(vec_uint4, unsigned int, vec_uint4)
CELLFS_TRAITS(vec_int4, int, vec_uint4)
CELLFS_TRAITS(vec_ullong2, unsigned long long, vec_ullong2)
CELLFS_TRAITS(vec_llong2, long long, vec_ullong2)
CELLFS_TRAITS(vec_float4, float, vec_uint4)
CELLFS_TRAITS(vec_double2, double, vec_ullong2)

#define CELLFS_BITS typename cellfs_traits<V>::bits

/* The second operand is a vector like the first, or one of its elements. */
#define CELLFS_BINARY(Result, name, value)                                                         \
    template <class V> CELLFS_SDK_INLINE Result name(V a, V b) { return (Result)(value); }         \
    template <class V> CELLFS_SDK_INLINE Result name(V a, typename cellfs_traits<V>::element b) { return name(a, spu_splats(b)); }

CELLFS_BINARY(V, spu_add, a + b)
CELLFS_BINARY(V, spu_sub, a - b)
CELLFS_BINARY(V, spu_mul, a * b)
CELLFS_BINARY(V, spu_and, (CELLFS_BITS)a & (CELLFS_BITS)b)
CELLFS_BINARY(V, spu_or, (CELLFS_BITS)a | (CELLFS_BITS)b)
CELLFS_BINARY(V, spu_xor, (CELLFS_BITS)a ^ (CELLFS_BITS)b)
CELLFS_BINARY(V, spu_andc, (CELLFS_BITS)a & ~(CELLFS_BITS)b)
CELLFS_BINARY(V, spu_nand, ~((CELLFS_BITS)a & (CELLFS_BITS)b))
CELLFS_BINARY(V, spu_nor, ~((CELLFS_BITS)a | (CELLFS_BITS)b))
CELLFS_BINARY(CELLFS_BITS, spu_cmpeq, a == b)
CELLFS_BINARY(CELLFS_BITS, spu_cmpgt, a > b)

/* The rest is one expression for each element. */
#define CELLFS_EACH(Result, value) \
    { Result all = {0}; for (unsigned i = 0; i < sizeof all / sizeof all[0]; i++) all[i] = (value); return all; }

#define CELLFS_FUSED(V, fma)                                                                       \
    CELLFS_SDK_INLINE V spu_madd(V a, V b, V c) CELLFS_EACH(V, fma(a[i], b[i], c[i]))              \
    CELLFS_SDK_INLINE V spu_msub(V a, V b, V c) { return spu_madd(a, b, -c); }                     \
    CELLFS_SDK_INLINE V spu_nmsub(V a, V b, V c) { return spu_madd(-a, b, c); }
CELLFS_FUSED(vec_float4, __builtin_fmaf)
CELLFS_FUSED(vec_double2, __builtin_fma)

CELLFS_SDK_INLINE vec_float4 spu_re(vec_float4 a) CELLFS_EACH(vec_float4, 1 / a[i])
CELLFS_SDK_INLINE vec_float4 spu_rsqrte(vec_float4 a) CELLFS_EACH(vec_float4, 1 / __builtin_sqrtf(__builtin_fabsf(a[i])))
template <class V> CELLFS_SDK_INLINE vec_float4 spu_convtf(V a, int scale) CELLFS_EACH(vec_float4, __builtin_ldexp(a[i], -scale))
CELLFS_SDK_INLINE vec_int4 spu_convts(vec_float4 a, int scale)
    CELLFS_EACH(vec_int4, __builtin_fmax(-2147483648.0, __builtin_fmin(__builtin_ldexp(a[i], scale), 2147483647.0)))
CELLFS_SDK_INLINE vec_uint4 spu_convtu(vec_float4 a, int scale)
    CELLFS_EACH(vec_uint4, __builtin_fmax(0.0, __builtin_fmin(__builtin_ldexp(a[i], scale), 4294967295.0)))

template <class V> CELLFS_SDK_INLINE V spu_sl(V a, unsigned count)
    CELLFS_EACH(V, count % (16 * sizeof a[0]) < 8 * sizeof a[0] ? a[i] << count % (8 * sizeof a[0]) : 0)
template <class V> CELLFS_SDK_INLINE V spu_rlmask(V a, int count)
    CELLFS_EACH(V, -count % (16 * sizeof a[0]) < 8 * sizeof a[0] ? ((CELLFS_BITS)a)[i] >> -count % (8 * sizeof a[0]) : 0)

/* These number a quadword's bytes as a Cell does, from the most significant one of element 0. */
template <class V> CELLFS_SDK_INLINE V spu_shuffle(V a, V b, vec_uchar16 pattern)
{
    const unsigned flip = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? sizeof a[0] - 1 : 0;
    vec_uchar16 all = {0};

    for (unsigned i = 0; i < 16; i++) {
        unsigned pick = pattern[i];
        vec_uchar16 from = (vec_uchar16)(pick & 16 ? b : a);
        all[i ^ flip] = pick < 0x80 ? from[(pick & 15) ^ flip] : pick < 0xc0 ? 0 : pick < 0xe0 ? 0xff : 0x80;
    }
    return (V)all;
}

CELLFS_SDK_INLINE vec_uchar16 cellfs_bytes_from(int first, int mask) CELLFS_EACH(vec_uchar16, (first + i) & mask)

template <class V> CELLFS_SDK_INLINE V spu_rlqwbyte(V a, int count) { return spu_shuffle(a, a, cellfs_bytes_from(count, 15)); }

template <class V> CELLFS_SDK_INLINE V spu_slqwbyte(V a, unsigned count)
{
    V zeros = {0};

    return count & 16 ? zeros : spu_shuffle(a, zeros, cellfs_bytes_from(count & 15, 31));
}

}

#endif
