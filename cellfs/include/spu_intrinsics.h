/*
 * The SPU's generic intrinsics, on the compiler's vector extensions. Each counts the cycles that it
 * would take to issue. Names and meanings are those of "C/C++ Language Extensions for Cell Broadband
 * Engine Architecture".
 *
 * In every definition the arguments are cellfs_a, cellfs_b and cellfs_c, each evaluated once.
 */
#ifndef CELLFS_SPU_INTRINSICS_H
#define CELLFS_SPU_INTRINSICS_H

#include "cellfs_prelude.h"

#undef vector
#define vector __vector

typedef vector unsigned char vec_uchar16;
typedef vector signed char vec_char16;
typedef vector unsigned short vec_ushort8;
typedef vector signed short vec_short8;
typedef vector unsigned int vec_uint4;
typedef vector signed int vec_int4;
typedef vector unsigned long long vec_ullong2;
typedef vector signed long long vec_llong2;
typedef vector float vec_float4;
typedef vector double vec_double2;
typedef vector signed char qword;

#include "cellfs_vector.h"

#pragma GCC system_header

/* An instruction of the even or the odd pipeline, with `n` arguments. */
#define CELLFS_EVEN(n, result, ...) CELLFS_WITH_##n((cellfs_count_even(1), result), __VA_ARGS__)
#define CELLFS_ODD(n, result, ...) CELLFS_WITH_##n((cellfs_count_odd(1), result), __VA_ARGS__)

/* The second argument, which may be a scalar, as a vector like the first. */
#define CELLFS_B CELLFS_LIKE(cellfs_a, cellfs_b)
#define CELLFS_AS_A(value) ((__typeof__(cellfs_a))(value))

/* Scalars. An element's index wraps round. */
#define spu_splats(x) \
    __extension__({ CELLFS_VECTOR_OF(x) cellfs_v; __auto_type cellfs_x = +(x); cellfs_count_odd(1); \
        CELLFS_LIKE(cellfs_v, cellfs_x); })
#define spu_extract(...) CELLFS_ODD(2, cellfs_a[cellfs_b & CELLFS_LAST_INDEX(cellfs_a)], __VA_ARGS__)
#define spu_insert(x, ...)                                                                        \
    __extension__({ __auto_type cellfs_x = +(x);                                                  \
        CELLFS_ODD(2, (cellfs_a[cellfs_b & CELLFS_LAST_INDEX(cellfs_a)] = cellfs_x, cellfs_a), __VA_ARGS__); })
#define spu_promote(x, index) spu_insert(x, (CELLFS_VECTOR_OF(x)){0}, index)

/* Arithmetic. Only spu_sub takes its scalar first. */
#define CELLFS_ARITHMETIC(n, v, result, ...) \
    CELLFS_WITH_##n((cellfs_count_even(CELLFS_ISSUE_CYCLES(v)), result), __VA_ARGS__)
#define CELLFS_FLOATING(n, result, ...)                                                           \
    CELLFS_ARITHMETIC(n, cellfs_a,                                                                \
        (CELLFS_NEEDS(CELLFS_IS_FLOAT(cellfs_a), "this intrinsic takes vector float or vector double"), result), \
        __VA_ARGS__)
#define spu_add(...) CELLFS_ARITHMETIC(2, cellfs_a, cellfs_a + CELLFS_B, __VA_ARGS__)
#define spu_sub(...) CELLFS_ARITHMETIC(2, cellfs_b, CELLFS_LIKE(cellfs_b, cellfs_a) - cellfs_b, __VA_ARGS__)
#define spu_mul(...) CELLFS_FLOATING(2, cellfs_a * cellfs_b, __VA_ARGS__)
#define spu_msub(...) CELLFS_FLOATING(3, cellfs_a * cellfs_b - cellfs_c, __VA_ARGS__)
#define spu_nmsub(...) CELLFS_FLOATING(3, cellfs_c - cellfs_a * cellfs_b, __VA_ARGS__)
#define spu_nmadd(...) CELLFS_FLOATING(3, -(cellfs_a * cellfs_b + cellfs_c), __VA_ARGS__)
#define spu_madd(...)                                                                             \
    CELLFS_ARITHMETIC(3, cellfs_a,                                                                \
        _Generic(cellfs_a, vec_float4: cellfs_madd_floats, vec_double2: cellfs_madd_doubles,      \
            vec_short8: cellfs_madd_shorts)(cellfs_a, cellfs_b, cellfs_c), __VA_ARGS__)

CELLFS_INLINE vec_float4 cellfs_madd_floats(vec_float4 cellfs_a, vec_float4 cellfs_b, vec_float4 cellfs_c)
{
    return cellfs_a * cellfs_b + cellfs_c;
}

CELLFS_INLINE vec_double2 cellfs_madd_doubles(vec_double2 cellfs_a, vec_double2 cellfs_b, vec_double2 cellfs_c)
{
    return cellfs_a * cellfs_b + cellfs_c;
}

CELLFS_INLINE vec_int4 cellfs_madd_shorts(vec_short8 cellfs_a, vec_short8 cellfs_b, vec_int4 cellfs_c)
{
    return CELLFS_EACH(vec_int4, cellfs_a[2 * cellfs_i + 1] * cellfs_b[2 * cellfs_i + 1] + (unsigned)cellfs_c[cellfs_i]);
}

/* Estimates, here to full precision. Each is two instructions, one in either pipeline. */
#define spu_re(...) \
    CELLFS_EVEN(1, (cellfs_count_odd(1), 1.0f / _Generic(cellfs_a, vec_float4: cellfs_a)), __VA_ARGS__)
#define spu_rsqrte(...)                                                                           \
    CELLFS_EVEN(1, (cellfs_count_odd(1), 1.0f / CELLFS_EACH(vec_float4,                           \
        __builtin_sqrtf(__builtin_fabsf(_Generic(cellfs_a, vec_float4: cellfs_a)[cellfs_i])))), __VA_ARGS__)

/* Products of halfwords, the even or the odd ones, as words. */
#define CELLFS_WORDS_OF(v) __typeof__(_Generic(v, vec_short8: (vec_int4){0}, vec_ushort8: (vec_uint4){0}))
#define CELLFS_PRODUCT(odd_a, odd_b)                                                              \
    CELLFS_EACH(CELLFS_WORDS_OF(cellfs_a),                                                        \
        (unsigned)cellfs_a[2 * cellfs_i + odd_a] * (unsigned)CELLFS_B[2 * cellfs_i + odd_b])
#define spu_mule(...) CELLFS_EVEN(2, CELLFS_PRODUCT(0, 0), __VA_ARGS__)
#define spu_mulo(...) CELLFS_EVEN(2, CELLFS_PRODUCT(1, 1), __VA_ARGS__)
#define spu_mulh(...) CELLFS_EVEN(2, (vec_int4)((vec_uint4)CELLFS_PRODUCT(0, 1) << 16), __VA_ARGS__)
#define spu_mulsr(...) CELLFS_EVEN(2, (vec_int4)CELLFS_PRODUCT(1, 1) >> 16, __VA_ARGS__)
#define spu_mhhadd(...) CELLFS_EVEN(3, CELLFS_PRODUCT(0, 0) + cellfs_c, __VA_ARGS__)

/* Carries and borrows between words. A borrow is 0 and no borrow is 1. */
#define CELLFS_SUM(b, carry, shift)                                                               \
    CELLFS_AS_A(CELLFS_EACH(vec_uint4, ((unsigned long long)((vec_uint4)cellfs_a)[cellfs_i]       \
        + ((vec_uint4)(b))[cellfs_i] + ((carry) & 1)) >> shift))
#define spu_addx(...) CELLFS_EVEN(3, CELLFS_SUM(cellfs_b, cellfs_c[cellfs_i], 0), __VA_ARGS__)
#define spu_subx(...) CELLFS_EVEN(3, CELLFS_SUM(~cellfs_b, cellfs_c[cellfs_i], 0), __VA_ARGS__)
#define spu_genc(...) CELLFS_EVEN(2, CELLFS_SUM(cellfs_b, 0, 32), __VA_ARGS__)
#define spu_genb(...) CELLFS_EVEN(2, CELLFS_SUM(~cellfs_b, 1, 32), __VA_ARGS__)
#define spu_gencx(...) CELLFS_EVEN(3, CELLFS_SUM(cellfs_b, cellfs_c[cellfs_i], 32), __VA_ARGS__)
#define spu_genbx(...) CELLFS_EVEN(3, CELLFS_SUM(~cellfs_b, cellfs_c[cellfs_i], 32), __VA_ARGS__)

/* Bytes. */
#define CELLFS_BYTE(v, index) (_Generic(v, vec_uchar16: v)[index])
#define CELLFS_SUM_OF_4(v, first) \
    (CELLFS_BYTE(v, first) + CELLFS_BYTE(v, first + 1) + CELLFS_BYTE(v, first + 2) + CELLFS_BYTE(v, first + 3))
#define spu_absd(...) CELLFS_EVEN(2, CELLFS_EACH(vec_uchar16, \
    __builtin_abs(CELLFS_BYTE(cellfs_a, cellfs_i) - CELLFS_BYTE(cellfs_b, cellfs_i))), __VA_ARGS__)
#define spu_avg(...) CELLFS_EVEN(2, CELLFS_EACH(vec_uchar16, \
    (CELLFS_BYTE(cellfs_a, cellfs_i) + CELLFS_BYTE(cellfs_b, cellfs_i) + 1) / 2), __VA_ARGS__)
#define spu_sumb(...) CELLFS_EVEN(2, CELLFS_EACH(vec_ushort8, cellfs_i % 2 \
    ? CELLFS_SUM_OF_4(cellfs_a, cellfs_i / 2 * 4) : CELLFS_SUM_OF_4(cellfs_b, cellfs_i / 2 * 4)), __VA_ARGS__)

/* Logic, on the bits of any type. */
#define CELLFS_LOGIC(before, between, ...) \
    CELLFS_EVEN(2, CELLFS_AS_A(before((vec_uint4)cellfs_a between (vec_uint4)CELLFS_B)), __VA_ARGS__)
#define spu_and(...) CELLFS_LOGIC(+, &, __VA_ARGS__)
#define spu_or(...) CELLFS_LOGIC(+, |, __VA_ARGS__)
#define spu_xor(...) CELLFS_LOGIC(+, ^, __VA_ARGS__)
#define spu_andc(...) CELLFS_LOGIC(+, &~, __VA_ARGS__)
#define spu_orc(...) CELLFS_LOGIC(+, |~, __VA_ARGS__)
#define spu_nand(...) CELLFS_LOGIC(~, &, __VA_ARGS__)
#define spu_nor(...) CELLFS_LOGIC(~, |, __VA_ARGS__)
#define spu_eqv(...) CELLFS_LOGIC(~, ^, __VA_ARGS__)
#define spu_orx(...) CELLFS_ODD(1, (CELLFS_NEEDS(CELLFS_WIDTH(cellfs_a) == 4, "spu_orx takes words"), \
    (__typeof__(cellfs_a)){cellfs_a[0] | cellfs_a[1] | cellfs_a[2] | cellfs_a[3]}), __VA_ARGS__)
#define spu_sel(...) CELLFS_EVEN(3, CELLFS_AS_A(((vec_uint4)cellfs_a & ~(vec_uint4)cellfs_c) \
    | ((vec_uint4)cellfs_b & (vec_uint4)cellfs_c)), __VA_ARGS__)

/* Pattern bytes 10xxxxxx, 110xxxxx and 111xxxxx give 0x00, 0xff and 0x80. */
#define CELLFS_PATTERN (CELLFS_IS_FLOAT(cellfs_a) && CELLFS_WIDTH(cellfs_c) == 1 \
    ? cellfs_float_pattern((vec_uchar16)cellfs_c) : cellfs_reorder((vec_uchar16)cellfs_c, CELLFS_WIDTH(cellfs_c)))
#define spu_shuffle(...) CELLFS_ODD(3, CELLFS_AS_A(cellfs_shuffle((vec_uchar16)cellfs_a, \
    (vec_uchar16)cellfs_b, CELLFS_PATTERN, CELLFS_WIDTH(cellfs_a))), __VA_ARGS__)

/* Comparisons give unsigned elements, all ones for true. */
#define CELLFS_COMPARE(test, ...) CELLFS_ARITHMETIC(2, cellfs_a, (CELLFS_UNSIGNED(cellfs_a))(test), __VA_ARGS__)
#define CELLFS_ABS(v) (CELLFS_NEEDS(CELLFS_IS_FLOAT(v), "this intrinsic takes vector float or vector double"), \
    (__typeof__(v))((CELLFS_UNSIGNED(v))v << 1 >> 1))
#define spu_cmpeq(...) CELLFS_COMPARE(cellfs_a == CELLFS_B, __VA_ARGS__)
#define spu_cmpgt(...) CELLFS_COMPARE(cellfs_a > CELLFS_B, __VA_ARGS__)
#define spu_cmpabseq(...) CELLFS_COMPARE(CELLFS_ABS(cellfs_a) == CELLFS_ABS(cellfs_b), __VA_ARGS__)
#define spu_cmpabsgt(...) CELLFS_COMPARE(CELLFS_ABS(cellfs_a) > CELLFS_ABS(cellfs_b), __VA_ARGS__)

/*
 * Shifts and rotations of each element. A count is taken modulo twice the element's bits, so it can
 * shift everything out. The rlmask pair shift right by minus their count.
 */
#define CELLFS_SHIFT(sign, result, ...)                                                           \
    CELLFS_EVEN(2, __extension__({                                                                \
        enum { cellfs_top = 8 * CELLFS_WIDTH(cellfs_a) - 1 };                                     \
        __auto_type cellfs_u = (CELLFS_UNSIGNED(cellfs_a))cellfs_a;                               \
        __auto_type cellfs_n = sign CELLFS_LIKE(cellfs_u, cellfs_b);                              \
        __auto_type cellfs_gone = (__typeof__(cellfs_u))((cellfs_n & (cellfs_top + 1)) != 0);     \
        CELLFS_NEEDS(!CELLFS_IS_FLOAT(cellfs_a), "this intrinsic takes a vector of integers");    \
        cellfs_n &= (int)cellfs_top;                                                              \
        (void)cellfs_gone;                                                                        \
        CELLFS_AS_A(result);                                                                      \
    }), __VA_ARGS__)
#define CELLFS_SHIFT_SIGNED \
    (CELLFS_SIGNED(cellfs_a))cellfs_a >> (CELLFS_SIGNED(cellfs_a))(cellfs_n | (cellfs_gone & (int)cellfs_top))
#define spu_sl(...) CELLFS_SHIFT(+, cellfs_u << cellfs_n & ~cellfs_gone, __VA_ARGS__)
#define spu_sr(...) CELLFS_SHIFT(+, cellfs_u >> cellfs_n & ~cellfs_gone, __VA_ARGS__)
#define spu_sra(...) CELLFS_SHIFT(+, CELLFS_SHIFT_SIGNED, __VA_ARGS__)
#define spu_rlmask(...) CELLFS_SHIFT(-, cellfs_u >> cellfs_n & ~cellfs_gone, __VA_ARGS__)
#define spu_rlmaska(...) CELLFS_SHIFT(-, CELLFS_SHIFT_SIGNED, __VA_ARGS__)
#define spu_rl(...) CELLFS_SHIFT(+, cellfs_u << cellfs_n | cellfs_u >> (-cellfs_n & (int)cellfs_top), __VA_ARGS__)

/* Shifts and rotations of the whole quadword. Left is towards element 0. */
#define CELLFS_QUAD(left, right, first_bit, ...) CELLFS_ODD(2, CELLFS_AS_A(cellfs_bit_window( \
    (vec_uchar16)left, (vec_uchar16)right, first_bit, CELLFS_WIDTH(cellfs_a))), __VA_ARGS__)
#define CELLFS_NONE ((vec_uint4){0})
#define CELLFS_BYTE_SHIFT(count) ((count) & 16 ? 128 : ((count) & 15) * 8)
#define spu_slqw(...) CELLFS_QUAD(cellfs_a, CELLFS_NONE, cellfs_b & 7, __VA_ARGS__)
#define spu_slqwbyte(...) CELLFS_QUAD(cellfs_a, CELLFS_NONE, CELLFS_BYTE_SHIFT(cellfs_b), __VA_ARGS__)
#define spu_slqwbytebc(...) CELLFS_QUAD(cellfs_a, CELLFS_NONE, CELLFS_BYTE_SHIFT(cellfs_b >> 3), __VA_ARGS__)
#define spu_rlqw(...) CELLFS_QUAD(cellfs_a, cellfs_a, cellfs_b & 7, __VA_ARGS__)
#define spu_rlqwbyte(...) CELLFS_QUAD(cellfs_a, cellfs_a, (cellfs_b & 15) * 8, __VA_ARGS__)
#define spu_rlqwbytebc(...) CELLFS_QUAD(cellfs_a, cellfs_a, cellfs_b & 120, __VA_ARGS__)
#define spu_rlmaskqw(...) CELLFS_QUAD(CELLFS_NONE, cellfs_a, 128 - (-(unsigned)cellfs_b & 7), __VA_ARGS__)
#define spu_rlmaskqwbyte(...) \
    CELLFS_QUAD(CELLFS_NONE, cellfs_a, 128 - CELLFS_BYTE_SHIFT(-(unsigned)cellfs_b), __VA_ARGS__)
#define spu_rlmaskqwbytebc(...) \
    CELLFS_QUAD(CELLFS_NONE, cellfs_a, 128 - CELLFS_BYTE_SHIFT(-((unsigned)cellfs_b >> 3)), __VA_ARGS__)

/* Bits. In a mask or a gathered word, element 0 has the most significant bit. */
#define CELLFS_MASK(type, last, bits) \
    CELLFS_ODD(1, CELLFS_EACH(type, -((unsigned)cellfs_a >> (last - cellfs_i) & 1)), +(bits))
#define spu_maskb(bits) CELLFS_MASK(vec_uchar16, 15, bits)
#define spu_maskh(bits) CELLFS_MASK(vec_ushort8, 7, bits)
#define spu_maskw(bits) CELLFS_MASK(vec_uint4, 3, bits)
#define spu_cntb(...) CELLFS_EVEN(1, \
    CELLFS_EACH(vec_uchar16, __builtin_popcount(((vec_uchar16)cellfs_a)[cellfs_i])), __VA_ARGS__)
#define spu_cntlz(...) CELLFS_EVEN(1, CELLFS_EACH(vec_uint4, \
    ((vec_uint4)cellfs_a)[cellfs_i] ? __builtin_clz(((vec_uint4)cellfs_a)[cellfs_i]) : 32), __VA_ARGS__)
#define spu_gather(...)                                                                           \
    CELLFS_ODD(1, __extension__({                                                                 \
        unsigned cellfs_bits = 0, cellfs_i;                                                       \
        for (cellfs_i = 0; cellfs_i <= CELLFS_LAST_INDEX(cellfs_a); cellfs_i++)                   \
            cellfs_bits = cellfs_bits << 1 | (((CELLFS_UNSIGNED(cellfs_a))cellfs_a)[cellfs_i] & 1); \
        (vec_uint4){cellfs_bits};                                                                 \
    }), __VA_ARGS__)

/* Conversions. The second argument is the number of fraction bits in the integer. */
#define CELLFS_TO_INTEGER(type, min, max, ...) CELLFS_EVEN(2, CELLFS_EACH(type, \
    cellfs_clamp(_Generic(cellfs_a, vec_float4: cellfs_a)[cellfs_i], cellfs_b, min, max)), __VA_ARGS__)
#define spu_convts(...) CELLFS_TO_INTEGER(vec_int4, -2147483648.0, 2147483647.0, __VA_ARGS__)
#define spu_convtu(...) CELLFS_TO_INTEGER(vec_uint4, 0.0, 4294967295.0, __VA_ARGS__)
#define spu_convtf(...)                                                                           \
    CELLFS_EVEN(2, CELLFS_EACH(vec_float4, _Generic(cellfs_a, vec_int4: cellfs_a, vec_uint4: cellfs_a)[cellfs_i]) \
        / (float)cellfs_power_of_2(cellfs_b), __VA_ARGS__)

/* Widens the odd integers, or the even floats; spu_roundtf narrows into the even floats. */
#define CELLFS_WIDER(v) __typeof__(_Generic(v, vec_char16: (vec_short8){0}, vec_short8: (vec_int4){0}, \
    vec_int4: (vec_llong2){0}, vec_float4: (vec_double2){0}))
#define spu_extend(...) CELLFS_WITH_1((cellfs_count_even(CELLFS_IS_FLOAT(cellfs_a) ? 7 : 1), \
    CELLFS_EACH(CELLFS_WIDER(cellfs_a), cellfs_a[2 * cellfs_i + !CELLFS_IS_FLOAT(cellfs_a)])), __VA_ARGS__)
#define spu_roundtf(...) CELLFS_ARITHMETIC(1, cellfs_a, \
    ((vec_float4){_Generic(cellfs_a, vec_double2: cellfs_a)[0], 0, cellfs_a[1], 0}), __VA_ARGS__)

#endif
