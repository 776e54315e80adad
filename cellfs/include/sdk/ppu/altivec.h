/*
 * The common AltiVec operations, for C and C++. Elements are numbered as on a Cell, and so are the bytes
 * that vec_perm and vec_sld take from them.
 */
#ifndef CELLFS_ALTIVEC_H
#define CELLFS_ALTIVEC_H
#pragma GCC system_header

#include <vec_types.h>

/* Evaluates the operands once, into cellfs_a and cellfs_b. The unary plus drops qualifiers. */
#define CELLFS_VMX(a, b, ...) \
    __extension__({ __typeof__(+(a)) cellfs_a = (a); __typeof__(+(b)) cellfs_b = (b); __VA_ARGS__; })
#define CELLFS_COUNT_OF(v) (int)(16 / sizeof (v)[0])

/* A vector of `type` whose element cellfs_i is `value`. */
#define CELLFS_VMX_EACH(type, value) \
    type cellfs_all = {0}; int cellfs_i; \
    for (cellfs_i = 0; cellfs_i < CELLFS_COUNT_OF(cellfs_all); cellfs_i++) cellfs_all[cellfs_i] = (value); \
    cellfs_all
#define CELLFS_VMX_MAP(a, b, value) CELLFS_VMX(a, b, CELLFS_VMX_EACH(__typeof__(cellfs_a), value))
#define CELLFS_VMX_BITS(a, b, bits) CELLFS_VMX(a, b, (__typeof__(cellfs_a))(bits))
#define CELLFS_AI cellfs_a[cellfs_i]
#define CELLFS_BI cellfs_b[cellfs_i]
#define CELLFS_AW ((vec_uint4)cellfs_a)
#define CELLFS_BW ((vec_uint4)cellfs_b)
#define CELLFS_SHIFT (CELLFS_BI & (8 * sizeof CELLFS_AI - 1))
#define CELLFS_ELEMENT_BITS (~0u >> (32 - 8 * sizeof CELLFS_AI))

/* The last operand may be a literal, whose commas the preprocessor would take for ours. */
#define vec_add(a, ...) ((a) + (__VA_ARGS__))
#define vec_sub(a, ...) ((a) - (__VA_ARGS__))
#define vec_madd(a, b, ...) ((a) * (b) + (__VA_ARGS__))
#define vec_nmsub(a, b, ...) ((__VA_ARGS__) - (a) * (b))
#define vec_min(a, ...) CELLFS_VMX_MAP(a, (__VA_ARGS__), CELLFS_AI < CELLFS_BI ? CELLFS_AI : CELLFS_BI)
#define vec_max(a, ...) CELLFS_VMX_MAP(a, (__VA_ARGS__), CELLFS_AI > CELLFS_BI ? CELLFS_AI : CELLFS_BI)
#define vec_avg(a, ...) CELLFS_VMX_MAP(a, (__VA_ARGS__), ((long long)CELLFS_AI + CELLFS_BI + 1) >> 1)
#define vec_abs(a) CELLFS_VMX_MAP(a, 0, CELLFS_AI < 0 ? -CELLFS_AI : CELLFS_AI)
#define vec_re(a) CELLFS_VMX_MAP(a, 0, 1 / CELLFS_AI)
#define vec_rsqrte(a) CELLFS_VMX_MAP(a, 0, 1 / __builtin_sqrtf(CELLFS_AI))
#define vec_floor(a) CELLFS_VMX_MAP(a, 0, __builtin_floorf(CELLFS_AI))
#define vec_ceil(a) CELLFS_VMX_MAP(a, 0, __builtin_ceilf(CELLFS_AI))
#define vec_trunc(a) CELLFS_VMX_MAP(a, 0, __builtin_truncf(CELLFS_AI))
#define vec_round(a) CELLFS_VMX_MAP(a, 0, __builtin_rintf(CELLFS_AI))
#define vec_expte(a) CELLFS_VMX_MAP(a, 0, __builtin_exp2f(CELLFS_AI))
#define vec_loge(a) CELLFS_VMX_MAP(a, 0, __builtin_log2f(CELLFS_AI))

#define vec_and(a, ...) CELLFS_VMX_BITS(a, (__VA_ARGS__), CELLFS_AW & CELLFS_BW)
#define vec_andc(a, ...) CELLFS_VMX_BITS(a, (__VA_ARGS__), CELLFS_AW & ~CELLFS_BW)
#define vec_or(a, ...) CELLFS_VMX_BITS(a, (__VA_ARGS__), CELLFS_AW | CELLFS_BW)
#define vec_nor(a, ...) CELLFS_VMX_BITS(a, (__VA_ARGS__), ~(CELLFS_AW | CELLFS_BW))
#define vec_xor(a, ...) CELLFS_VMX_BITS(a, (__VA_ARGS__), CELLFS_AW ^ CELLFS_BW)
#define vec_sl(a, ...) CELLFS_VMX_MAP(a, (__VA_ARGS__), (unsigned int)CELLFS_AI << CELLFS_SHIFT)
#define vec_sr(a, ...) CELLFS_VMX_MAP(a, (__VA_ARGS__), (CELLFS_AI & CELLFS_ELEMENT_BITS) >> CELLFS_SHIFT)
#define vec_sra(a, ...) CELLFS_VMX_MAP(a, (__VA_ARGS__), \
    (int)((unsigned int)CELLFS_AI << (32 - 8 * sizeof CELLFS_AI)) >> (32 - 8 * sizeof CELLFS_AI + CELLFS_SHIFT))

CELLFS_SDK_INLINE vec_uint4 cellfs_select(vec_uint4 a, vec_uint4 b, vec_uint4 mask) { return (a & ~mask) | (b & mask); }
#define vec_sel(a, b, ...) ((__typeof__(+(a)))cellfs_select((vec_uint4)(a), (vec_uint4)(b), (vec_uint4)(__VA_ARGS__)))

#define vec_cmpeq(a, ...) ((a) == (__VA_ARGS__))
#define vec_cmpgt(a, ...) ((a) > (__VA_ARGS__))
#define vec_cmpge(a, ...) ((a) >= (__VA_ARGS__))
#define vec_cmplt(a, ...) ((a) < (__VA_ARGS__))
#define vec_cmple(a, ...) ((a) <= (__VA_ARGS__))

CELLFS_SDK_INLINE int cellfs_any(vec_ullong2 mask) { return (mask[0] | mask[1]) != 0; }
#define CELLFS_ANY(test) cellfs_any((vec_ullong2)(test))
#define vec_any_eq(a, ...) CELLFS_ANY((a) == (__VA_ARGS__))
#define vec_any_ne(a, ...) CELLFS_ANY((a) != (__VA_ARGS__))
#define vec_any_gt(a, ...) CELLFS_ANY((a) > (__VA_ARGS__))
#define vec_any_ge(a, ...) CELLFS_ANY((a) >= (__VA_ARGS__))
#define vec_any_lt(a, ...) CELLFS_ANY((a) < (__VA_ARGS__))
#define vec_any_le(a, ...) CELLFS_ANY((a) <= (__VA_ARGS__))
#define vec_all_eq(a, ...) (!CELLFS_ANY(~((a) == (__VA_ARGS__))))
#define vec_all_ne(a, ...) (!CELLFS_ANY(~((a) != (__VA_ARGS__))))
#define vec_all_gt(a, ...) (!CELLFS_ANY(~((a) > (__VA_ARGS__))))
#define vec_all_ge(a, ...) (!CELLFS_ANY(~((a) >= (__VA_ARGS__))))
#define vec_all_lt(a, ...) (!CELLFS_ANY(~((a) < (__VA_ARGS__))))
#define vec_all_le(a, ...) (!CELLFS_ANY(~((a) <= (__VA_ARGS__))))

#define CELLFS_CLAMP(low, high) __builtin_fmax(low, __builtin_fmin(__builtin_ldexp(CELLFS_AI, cellfs_b), high))
#define vec_ctf(a, scale) CELLFS_VMX(a, scale, CELLFS_VMX_EACH(vec_float4, __builtin_ldexp(CELLFS_AI, -cellfs_b)))
#define vec_cts(a, scale) CELLFS_VMX(a, scale, CELLFS_VMX_EACH(vec_int4, CELLFS_CLAMP(-2147483648.0, 2147483647.0)))
#define vec_ctu(a, scale) CELLFS_VMX(a, scale, CELLFS_VMX_EACH(vec_uint4, CELLFS_CLAMP(0.0, 4294967295.0)))

#define vec_extract(a, index) CELLFS_VMX(a, index, cellfs_a[cellfs_b & (CELLFS_COUNT_OF(cellfs_a) - 1)])
#define vec_insert(x, a, index) CELLFS_VMX(a, index, cellfs_a[cellfs_b & (CELLFS_COUNT_OF(cellfs_a) - 1)] = (x); cellfs_a)
#define vec_splat(a, index) CELLFS_VMX_MAP(a, index, cellfs_a[cellfs_b])
#define CELLFS_MERGE(first) (cellfs_i & 1 ? cellfs_b : cellfs_a)[(first) + cellfs_i / 2]
#define vec_mergeh(a, b) CELLFS_VMX_MAP(a, b, CELLFS_MERGE(0))
#define vec_mergel(a, b) CELLFS_VMX_MAP(a, b, CELLFS_MERGE(CELLFS_COUNT_OF(cellfs_a) / 2))

#define CELLFS_SPLATS(type, x) ((type)(x) - (__vector type){0})
#define vec_splat_s8(x) CELLFS_SPLATS(signed char, x)
#define vec_splat_u8(x) CELLFS_SPLATS(unsigned char, x)
#define vec_splat_s16(x) CELLFS_SPLATS(short, x)
#define vec_splat_u16(x) CELLFS_SPLATS(unsigned short, x)
#define vec_splat_s32(x) CELLFS_SPLATS(int, x)
#define vec_splat_u32(x) CELLFS_SPLATS(unsigned int, x)

/* The vector that goes with a scalar or a vector. */
#ifdef __cplusplus
#define CELLFS_GOES_WITH(scalar, type) type cellfs_vector_for(scalar); type cellfs_vector_for(type);
#define CELLFS_VECTOR_FOR(x) __typeof__(cellfs_vector_for(x))
#else
#define CELLFS_GOES_WITH(scalar, type) , scalar: (type){0}, type: (type){0}
#define CELLFS_VECTOR_FOR(x) __typeof__(_Generic(x CELLFS_PAIRS))
#endif
#define CELLFS_PAIRS                                                                               \
    CELLFS_GOES_WITH(signed char, vec_char16) CELLFS_GOES_WITH(unsigned char, vec_uchar16)         \
    CELLFS_GOES_WITH(short, vec_short8) CELLFS_GOES_WITH(unsigned short, vec_ushort8)              \
    CELLFS_GOES_WITH(int, vec_int4) CELLFS_GOES_WITH(unsigned int, vec_uint4) CELLFS_GOES_WITH(float, vec_float4)
#ifdef __cplusplus
extern "C++" { CELLFS_PAIRS }
#endif

#define vec_splats(x) __extension__({ CELLFS_VECTOR_FOR(x) cellfs_zeros = {0}; (x) - cellfs_zeros; })
#define vec_promote(x, index) vec_splats(x)

/* Loads and stores ignore the low four bits of the address. */
#define CELLFS_QUADWORD(offset, pointer) (((unsigned long)(pointer) + (offset)) & ~15ul)
#define vec_ld(offset, pointer) (*(CELLFS_VECTOR_FOR(*(pointer)) *)CELLFS_QUADWORD(offset, pointer))
#define vec_st(a, offset, pointer) ((void)(*(vec_uint4 *)CELLFS_QUADWORD(offset, pointer) = (vec_uint4)(a)))
#define vec_ldl vec_ld
#define vec_stl vec_st

CELLFS_SDK_INLINE vec_uchar16 cellfs_count_from(int first)
{
    return (unsigned char)first + (vec_uchar16){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
}

CELLFS_SDK_INLINE vec_uchar16 cellfs_permute(vec_uchar16 a, vec_uchar16 b, vec_uchar16 pattern, int width)
{
    int flip = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? width - 1 : 0, i;
    vec_uchar16 all = {0};

    for (i = 0; i < 16; i++)
        all[i ^ flip] = (pattern[i] & 16 ? b : a)[(pattern[i] & 15) ^ flip];
    return all;
}

#define vec_lvsl(offset, pointer) cellfs_count_from(((unsigned long)(pointer) + (offset)) & 15)
#define vec_lvsr(offset, pointer) cellfs_count_from(16 - (((unsigned long)(pointer) + (offset)) & 15))
#define vec_perm(a, b, ...) \
    ((__typeof__(+(a)))cellfs_permute((vec_uchar16)(a), (vec_uchar16)(b), (__VA_ARGS__), sizeof (a)[0]))
#define vec_sld(a, b, count) vec_perm(a, b, cellfs_count_from(count))

#endif
