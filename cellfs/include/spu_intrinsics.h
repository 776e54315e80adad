/*
 * The SPU's generic intrinsics, on the compiler's vector extensions. Each says what it would
 * issue, for `--timed`. Names and meanings are those of "C/C++ Language Extensions for Cell Broadband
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

/* An intrinsic with `n` arguments. `checks` are statements, and `count` says what it issues. */
#define CELLFS_INTRINSIC(n, name, checks, count, result, ...) \
    CELLFS_WITH_##n(, checks CELLFS_ISSUE_##n(name, count, result), __VA_ARGS__)

/* One instruction of the even or the odd pipeline. */
#define CELLFS_EVEN(n, name, result, ...) CELLFS_INTRINSIC(n, name, , CELLFS_ON_EVEN(1), result, __VA_ARGS__)
#define CELLFS_ODD(n, name, result, ...) CELLFS_INTRINSIC(n, name, , CELLFS_ON_ODD, result, __VA_ARGS__)

/* The second argument, which may be a scalar, as a vector like the first. */
#define CELLFS_B CELLFS_LIKE(cellfs_a, cellfs_b)
#define CELLFS_AS_A(value) ((__typeof__(cellfs_a))(value))

/* Operands that an SPU lacks. Its immediate forms take small integers, for elements of up to 32 bits. */
#define CELLFS_NO_BYTES(name, v) CELLFS_LACKS(CELLFS_WIDTH(v) == 1, name, "on bytes")
#define CELLFS_NO_LONG_LONG(name, v) CELLFS_LACKS(CELLFS_WIDTH(v) == 8 && !CELLFS_IS_FLOAT(v), name, "on long long")
#define CELLFS_NO_SCALAR(name, x) CELLFS_LACKS(!CELLFS_IS_VECTOR(x), name, "with a scalar")
#define CELLFS_NO_REAL_SCALAR(name, v, x) CELLFS_LACKS(!CELLFS_IS_VECTOR(x) \
    && (CELLFS_IS_FLOAT(v) || _Generic(x, float: 1, double: 1, default: 0)), name, "with a floating-point scalar")

/* Scalars. An element's index wraps round. The comma lets a bit-field be an argument, and a char stay one. */
#define CELLFS_FROM_SCALAR(name, x, more, result)                                                 \
    __extension__({ __auto_type cellfs_a = ((void)0, x); more                                     \
        typedef __typeof__(CELLFS_ZEROS_FOR(cellfs_a)) cellfs_type; CELLFS_ISSUE_1(name, CELLFS_ON_ODD, result); })
#define spu_splats(...) CELLFS_FROM_SCALAR("splats", (__VA_ARGS__), , (__typeof__((cellfs_type){0}[0]))cellfs_a - (cellfs_type){0})
#define spu_promote(x, index) CELLFS_FROM_SCALAR("promote", (x), unsigned cellfs_b = (index);, __extension__({ \
    cellfs_type cellfs_v = {0}; cellfs_v[cellfs_b & CELLFS_LAST_INDEX(cellfs_v)] = cellfs_a; cellfs_v; }))
#define spu_extract(...) CELLFS_ODD(2, "extract", cellfs_a[cellfs_b & CELLFS_LAST_INDEX(cellfs_a)], __VA_ARGS__)
#define spu_insert(x, ...)                                                                        \
    CELLFS_WITH_2(__auto_type cellfs_c = +(x);, CELLFS_ISSUE_3("insert", CELLFS_ON_ODD, __extension__({ \
        __auto_type cellfs_v = cellfs_a; cellfs_v[cellfs_b & CELLFS_LAST_INDEX(cellfs_v)] = cellfs_c; cellfs_v; })), \
        __VA_ARGS__)

/* Arithmetic. Only spu_sub takes its scalar first. */
#define CELLFS_ADDITION(name, v, x, result, ...)                                                  \
    CELLFS_INTRINSIC(2, name, CELLFS_NO_BYTES(name, v) CELLFS_NO_LONG_LONG(name, v) CELLFS_NO_REAL_SCALAR(name, v, x), \
        CELLFS_ON_EVEN_FOR(v), result, __VA_ARGS__)
#define spu_add(...) CELLFS_ADDITION("add", cellfs_a, cellfs_b, cellfs_a + CELLFS_B, __VA_ARGS__)
#define spu_sub(...) CELLFS_ADDITION("sub", cellfs_b, cellfs_a, CELLFS_LIKE(cellfs_b, cellfs_a) - cellfs_b, __VA_ARGS__)

#define CELLFS_ONLY_FLOATING _Static_assert(CELLFS_IS_FLOAT(cellfs_a), "this intrinsic takes vector float or vector double");
#define CELLFS_FLOATING(n, name, checks, result, ...)                                             \
    CELLFS_INTRINSIC(n, name, CELLFS_ONLY_FLOATING CELLFS_NO_SCALAR(name, cellfs_b) checks,       \
        CELLFS_ON_EVEN_FOR(cellfs_a), result, __VA_ARGS__)
#define spu_mul(...) CELLFS_FLOATING(2, "mul", , cellfs_a * cellfs_b, __VA_ARGS__)
#define spu_msub(...) CELLFS_FLOATING(3, "msub", CELLFS_NO_SCALAR("msub", cellfs_c), cellfs_a * cellfs_b - cellfs_c, __VA_ARGS__)
#define spu_nmsub(...) CELLFS_FLOATING(3, "nmsub", CELLFS_NO_SCALAR("nmsub", cellfs_c), cellfs_c - cellfs_a * cellfs_b, __VA_ARGS__)
#define spu_nmadd(...)                                                                            \
    CELLFS_FLOATING(3, "nmadd", CELLFS_NO_SCALAR("nmadd", cellfs_c) CELLFS_LACKS(CELLFS_WIDTH(cellfs_a) == 4, "nmadd", "on float"), \
        -(cellfs_a * cellfs_b + cellfs_c), __VA_ARGS__)

/* Kernels hold thousands of these, so floats get plain operators: inlining a call is slow to compile. */
#define spu_madd(...)                                                                             \
    CELLFS_INTRINSIC(3, "madd", CELLFS_NO_SCALAR("madd", cellfs_b) CELLFS_NO_SCALAR("madd", cellfs_c), \
        CELLFS_ON_EVEN_FOR(cellfs_a),                                                             \
        __builtin_choose_expr(_Generic(cellfs_a, vec_float4: 1, vec_double2: 1, vec_short8: 0),   \
            cellfs_a * cellfs_b + _Generic(cellfs_a, vec_short8: 0, default: cellfs_c),           \
            cellfs_madd_shorts((cellfs_shorts)cellfs_a, (cellfs_shorts)cellfs_b, (cellfs_ints)cellfs_c)), __VA_ARGS__)

CELLFS_INLINE vec_int4 cellfs_madd_shorts(vec_short8 cellfs_a, vec_short8 cellfs_b, vec_int4 cellfs_c)
{
    return CELLFS_EACH(vec_int4, cellfs_a[2 * cellfs_i + 1] * cellfs_b[2 * cellfs_i + 1] + (unsigned)cellfs_c[cellfs_i]);
}

/* Estimates, here to full precision. Each is two instructions, one in either pipeline. */
#define CELLFS_ESTIMATE(name, result, ...) \
    CELLFS_INTRINSIC(1, name, , CELLFS_ON_EVEN(1); CELLFS_ON_ODD, 1.0f / result, __VA_ARGS__)
#define spu_re(...) CELLFS_ESTIMATE("re", _Generic(cellfs_a, vec_float4: cellfs_a), __VA_ARGS__)
#define spu_rsqrte(...) CELLFS_ESTIMATE("rsqrte", CELLFS_EACH(vec_float4, \
    __builtin_sqrtf(__builtin_fabsf(_Generic(cellfs_a, vec_float4: cellfs_a)[cellfs_i]))), __VA_ARGS__)

/* Products of halfwords, the even or the odd ones, as words. */
#define CELLFS_WORDS_OF(v) __typeof__(_Generic(v, vec_short8: (vec_int4){0}, vec_ushort8: (vec_uint4){0}))
#define CELLFS_PRODUCT(odd_a, odd_b)                                                              \
    CELLFS_EACH(CELLFS_WORDS_OF(cellfs_a),                                                        \
        (unsigned)cellfs_a[2 * cellfs_i + odd_a] * (unsigned)CELLFS_B[2 * cellfs_i + odd_b])
#define CELLFS_MULTIPLY(n, name, result, ...) \
    CELLFS_INTRINSIC(n, name, CELLFS_NO_SCALAR(name, cellfs_b), CELLFS_ON_EVEN(1), result, __VA_ARGS__)
#define spu_mulo(...) CELLFS_EVEN(2, "mulo", CELLFS_PRODUCT(1, 1), __VA_ARGS__)
#define spu_mule(...) CELLFS_MULTIPLY(2, "mule", CELLFS_PRODUCT(0, 0), __VA_ARGS__)
#define spu_mulhh(...) spu_mule(__VA_ARGS__) /* its name in the first SDKs */
#define spu_mulh(...) CELLFS_MULTIPLY(2, "mulh", (cellfs_ints)((cellfs_words)CELLFS_PRODUCT(0, 1) << 16), __VA_ARGS__)
#define spu_mulsr(...) CELLFS_MULTIPLY(2, "mulsr", (cellfs_ints)CELLFS_PRODUCT(1, 1) >> 16, __VA_ARGS__)
#define spu_mhhadd(...) CELLFS_MULTIPLY(3, "mhhadd", CELLFS_PRODUCT(0, 0) + cellfs_c, __VA_ARGS__)

/* Carries and borrows between words. A borrow is 0 and no borrow is 1. */
#define CELLFS_SUM(b, carry, shift)                                                               \
    CELLFS_AS_A(CELLFS_EACH(vec_uint4, ((unsigned long long)((cellfs_words)cellfs_a)[cellfs_i]    \
        + ((cellfs_words)(b))[cellfs_i] + ((carry) & 1)) >> shift))
#define spu_addx(...) CELLFS_EVEN(3, "addx", CELLFS_SUM(cellfs_b, cellfs_c[cellfs_i], 0), __VA_ARGS__)
#define spu_subx(...) CELLFS_EVEN(3, "subx", CELLFS_SUM(~cellfs_b, cellfs_c[cellfs_i], 0), __VA_ARGS__)
#define spu_genc(...) CELLFS_EVEN(2, "genc", CELLFS_SUM(cellfs_b, 0, 32), __VA_ARGS__)
#define spu_genb(...) CELLFS_EVEN(2, "genb", CELLFS_SUM(~cellfs_b, 1, 32), __VA_ARGS__)
#define spu_gencx(...) CELLFS_EVEN(3, "gencx", CELLFS_SUM(cellfs_b, cellfs_c[cellfs_i], 32), __VA_ARGS__)
#define spu_genbx(...) CELLFS_EVEN(3, "genbx", CELLFS_SUM(~cellfs_b, cellfs_c[cellfs_i], 32), __VA_ARGS__)

/* Bytes. */
#define CELLFS_BYTE(v, index) (_Generic(v, vec_uchar16: v)[index])
#define CELLFS_SUM_OF_4(v, first) \
    (CELLFS_BYTE(v, first) + CELLFS_BYTE(v, first + 1) + CELLFS_BYTE(v, first + 2) + CELLFS_BYTE(v, first + 3))
#define spu_absd(...) CELLFS_EVEN(2, "absd", CELLFS_EACH(vec_uchar16, \
    __builtin_abs(CELLFS_BYTE(cellfs_a, cellfs_i) - CELLFS_BYTE(cellfs_b, cellfs_i))), __VA_ARGS__)
#define spu_avg(...) CELLFS_EVEN(2, "avg", CELLFS_EACH(vec_uchar16, \
    (CELLFS_BYTE(cellfs_a, cellfs_i) + CELLFS_BYTE(cellfs_b, cellfs_i) + 1) / 2), __VA_ARGS__)
#define spu_sumb(...) CELLFS_EVEN(2, "sumb", CELLFS_EACH(vec_ushort8, cellfs_i % 2 \
    ? CELLFS_SUM_OF_4(cellfs_a, cellfs_i / 2 * 4) : CELLFS_SUM_OF_4(cellfs_b, cellfs_i / 2 * 4)), __VA_ARGS__)

/* Logic, on the bits of any type. */
#define CELLFS_LOGIC(name, checks, before, between, ...) CELLFS_INTRINSIC(2, name, checks, CELLFS_ON_EVEN(1), \
    CELLFS_AS_A(before((cellfs_words)cellfs_a between (cellfs_words)CELLFS_B)), __VA_ARGS__)
#define CELLFS_SIMPLE_LOGIC(name, between, ...) CELLFS_LOGIC(name, CELLFS_LACKS(!CELLFS_IS_VECTOR(cellfs_b) \
    && (CELLFS_IS_FLOAT(cellfs_a) || CELLFS_WIDTH(cellfs_a) == 8), name, "with a scalar for these elements"), +, between, __VA_ARGS__)
#define CELLFS_NEGATING_LOGIC(name, before, between, ...) \
    CELLFS_LOGIC(name, CELLFS_NO_SCALAR(name, cellfs_b), before, between, __VA_ARGS__)
#define spu_and(...) CELLFS_SIMPLE_LOGIC("and", &, __VA_ARGS__)
#define spu_or(...) CELLFS_SIMPLE_LOGIC("or", |, __VA_ARGS__)
#define spu_xor(...) CELLFS_SIMPLE_LOGIC("xor", ^, __VA_ARGS__)
#define spu_andc(...) CELLFS_NEGATING_LOGIC("andc", +, &~, __VA_ARGS__)
#define spu_orc(...) CELLFS_NEGATING_LOGIC("orc", +, |~, __VA_ARGS__)
#define spu_nand(...) CELLFS_NEGATING_LOGIC("nand", ~, &, __VA_ARGS__)
#define spu_nor(...) CELLFS_NEGATING_LOGIC("nor", ~, |, __VA_ARGS__)
#define spu_eqv(...) CELLFS_NEGATING_LOGIC("eqv", ~, ^, __VA_ARGS__)
#define spu_orx(...) CELLFS_ODD(1, "orx", (CELLFS_NEEDS(CELLFS_WIDTH(cellfs_a) == 4, "spu_orx takes words"), \
    (__typeof__(cellfs_a)){cellfs_a[0] | cellfs_a[1] | cellfs_a[2] | cellfs_a[3]}), __VA_ARGS__)
#define spu_sel(...) CELLFS_EVEN(3, "sel", CELLFS_AS_A(((cellfs_words)cellfs_a & ~(cellfs_words)cellfs_c) \
    | ((cellfs_words)cellfs_b & (cellfs_words)cellfs_c)), __VA_ARGS__)

/*
 * Pattern bytes 10xxxxxx, 110xxxxx and 111xxxxx give 0x00, 0xff and 0x80. A pattern of bytes that was
 * cast from wider elements is in the host's order, and no macro can see that cast. So `cellfs run` and
 * `cellfs build` look for it, and set cellfs_cast_from to the width for cellfs_pattern_in_order.
 */
#define CELLFS_PATTERN_WIDTH (CELLFS_WIDTH(cellfs_c) > 1 ? CELLFS_WIDTH(cellfs_c) : CELLFS_CAST_FROM)
#ifdef CELLFS_UNREPAIRED
/* Under a Makefile nothing looks for casts, and the patterns for floats are often cast. */
#define CELLFS_CAST_FROM (CELLFS_IS_FLOAT(cellfs_a) ? 0 : cellfs_cast_from)
#else
#define CELLFS_CAST_FROM cellfs_cast_from
#endif
#define spu_shuffle(...)                                                                          \
    CELLFS_WITH_3(enum { cellfs_cast_from = 1 };, CELLFS_ISSUE_3("shuffle", CELLFS_ON_ODD,        \
        CELLFS_AS_A(cellfs_shuffle((cellfs_bytes)cellfs_a, (cellfs_bytes)cellfs_b,                \
            cellfs_pattern_in_order((cellfs_bytes)cellfs_c, CELLFS_PATTERN_WIDTH), CELLFS_WIDTH(cellfs_a)))), __VA_ARGS__)

/* Comparisons give unsigned elements, all ones for true. */
#define CELLFS_COMPARE(name, test, ...)                                                           \
    CELLFS_INTRINSIC(2, name, CELLFS_NO_LONG_LONG(name, cellfs_a) CELLFS_NO_REAL_SCALAR(name, cellfs_a, cellfs_b), \
        CELLFS_ON_EVEN_FOR(cellfs_a), (CELLFS_UNSIGNED(cellfs_a))(test), __VA_ARGS__)
#define CELLFS_ABS(v) (CELLFS_NEEDS(CELLFS_IS_FLOAT(v), "this intrinsic takes vector float or vector double"), \
    (__typeof__(v))((CELLFS_UNSIGNED(v))v << 1 >> 1))
#define spu_cmpeq(...) CELLFS_COMPARE("cmpeq", cellfs_a == CELLFS_B, __VA_ARGS__)
#define spu_cmpgt(...) CELLFS_COMPARE("cmpgt", cellfs_a > CELLFS_B, __VA_ARGS__)
#define spu_cmpabseq(...) CELLFS_COMPARE("cmpabseq", CELLFS_ABS(cellfs_a) == CELLFS_ABS(cellfs_b), __VA_ARGS__)
#define spu_cmpabsgt(...) CELLFS_COMPARE("cmpabsgt", CELLFS_ABS(cellfs_a) > CELLFS_ABS(cellfs_b), __VA_ARGS__)

/* Tests doubles for any of the special values that the second argument names. */
enum {
    SPU_SV_NEG_DENORM = 0x01,
    SPU_SV_POS_DENORM = 0x02,
    SPU_SV_NEG_ZERO = 0x04,
    SPU_SV_POS_ZERO = 0x08,
    SPU_SV_NEG_INFINITY = 0x10,
    SPU_SV_POS_INFINITY = 0x20,
    SPU_SV_NAN = 0x40
};
#define spu_testsv(...) CELLFS_INTRINSIC(2, "testsv", , CELLFS_ON_EVEN(7), CELLFS_EACH(vec_ullong2, \
    cellfs_special_value(_Generic(cellfs_a, vec_double2: cellfs_a)[cellfs_i]) & cellfs_b ? ~0ull : 0), __VA_ARGS__)

CELLFS_INLINE int cellfs_special_value(double cellfs_x)
{
    int cellfs_kind = __builtin_fpclassify(SPU_SV_NAN, SPU_SV_NEG_INFINITY, 0, SPU_SV_NEG_DENORM, SPU_SV_NEG_ZERO, cellfs_x);
    return cellfs_kind == SPU_SV_NAN || __builtin_signbit(cellfs_x) ? cellfs_kind : 2 * cellfs_kind;
}

/*
 * Shifts and rotations of each element. A count is taken modulo twice the element's bits, so it can
 * shift everything out. The rlmask pair shift right by minus their count.
 */
#define CELLFS_SHIFT(name, sign, result, ...)                                                     \
    CELLFS_INTRINSIC(2, name, CELLFS_NO_BYTES(name, cellfs_a) CELLFS_NO_LONG_LONG(name, cellfs_a), \
        CELLFS_ON_EVEN(1), __extension__({                                                        \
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
#define spu_sl(...) CELLFS_SHIFT("sl", +, cellfs_u << cellfs_n & ~cellfs_gone, __VA_ARGS__)
#define spu_sr(...) CELLFS_SHIFT("sr", +, cellfs_u >> cellfs_n & ~cellfs_gone, __VA_ARGS__)
#define spu_sra(...) CELLFS_SHIFT("sra", +, CELLFS_SHIFT_SIGNED, __VA_ARGS__)
#define spu_rlmask(...) CELLFS_SHIFT("rlmask", -, cellfs_u >> cellfs_n & ~cellfs_gone, __VA_ARGS__)
#define spu_rlmaska(...) CELLFS_SHIFT("rlmaska", -, CELLFS_SHIFT_SIGNED, __VA_ARGS__)
#define spu_rl(...) CELLFS_SHIFT("rl", +, cellfs_u << cellfs_n | cellfs_u >> (-cellfs_n & (int)cellfs_top), __VA_ARGS__)

/* Shifts and rotations of the whole quadword. Left is towards element 0. */
#define CELLFS_QUAD(name, left, right, first_bit, ...) CELLFS_ODD(2, name, CELLFS_AS_A(cellfs_bit_window( \
    (cellfs_bytes)left, (cellfs_bytes)right, first_bit, CELLFS_WIDTH(cellfs_a))), __VA_ARGS__)
#define CELLFS_NONE ((vec_uint4){0})
#define CELLFS_BYTE_SHIFT(count) ((count) & 16 ? 128 : ((count) & 15) * 8)
#define spu_slqw(...) CELLFS_QUAD("slqw", cellfs_a, CELLFS_NONE, cellfs_b & 7, __VA_ARGS__)
#define spu_slqwbyte(...) CELLFS_QUAD("slqwbyte", cellfs_a, CELLFS_NONE, CELLFS_BYTE_SHIFT(cellfs_b), __VA_ARGS__)
#define spu_slqwbytebc(...) CELLFS_QUAD("slqwbytebc", cellfs_a, CELLFS_NONE, CELLFS_BYTE_SHIFT(cellfs_b >> 3), __VA_ARGS__)
#define spu_rlqw(...) CELLFS_QUAD("rlqw", cellfs_a, cellfs_a, cellfs_b & 7, __VA_ARGS__)
#define spu_rlqwbyte(...) CELLFS_QUAD("rlqwbyte", cellfs_a, cellfs_a, (cellfs_b & 15) * 8, __VA_ARGS__)
#define spu_rlqwbytebc(...) CELLFS_QUAD("rlqwbytebc", cellfs_a, cellfs_a, cellfs_b & 120, __VA_ARGS__)
#define spu_rlmaskqw(...) CELLFS_QUAD("rlmaskqw", CELLFS_NONE, cellfs_a, 128 - (-(unsigned)cellfs_b & 7), __VA_ARGS__)
#define spu_rlmaskqwbyte(...) \
    CELLFS_QUAD("rlmaskqwbyte", CELLFS_NONE, cellfs_a, 128 - CELLFS_BYTE_SHIFT(-(unsigned)cellfs_b), __VA_ARGS__)
#define spu_rlmaskqwbytebc(...) \
    CELLFS_QUAD("rlmaskqwbytebc", CELLFS_NONE, cellfs_a, 128 - CELLFS_BYTE_SHIFT(-((unsigned)cellfs_b >> 3)), __VA_ARGS__)
#define spu_srqw(...) CELLFS_QUAD("srqw", CELLFS_NONE, cellfs_a, 128 - (cellfs_b & 7), __VA_ARGS__)
#define spu_srqwbyte(...) CELLFS_QUAD("srqwbyte", CELLFS_NONE, cellfs_a, 128 - CELLFS_BYTE_SHIFT(cellfs_b), __VA_ARGS__)
#define spu_srqwbytebc(...) \
    CELLFS_QUAD("srqwbytebc", CELLFS_NONE, cellfs_a, 128 - CELLFS_BYTE_SHIFT(cellfs_b >> 3), __VA_ARGS__)

/* Bits. In a mask or a gathered word, element 0 has the most significant bit. */
#define CELLFS_MASK(name, type, last, bits) \
    CELLFS_ODD(1, name, CELLFS_EACH(type, -((unsigned)cellfs_a >> (last - cellfs_i) & 1)), +(bits))
#define spu_maskb(bits) CELLFS_MASK("maskb", vec_uchar16, 15, bits)
#define spu_maskh(bits) CELLFS_MASK("maskh", vec_ushort8, 7, bits)
#define spu_maskw(bits) CELLFS_MASK("maskw", vec_uint4, 3, bits)
#define spu_cntb(...) CELLFS_EVEN(1, "cntb", \
    CELLFS_EACH(vec_uchar16, __builtin_popcount(((cellfs_bytes)cellfs_a)[cellfs_i])), __VA_ARGS__)
#define spu_cntlz(...) CELLFS_EVEN(1, "cntlz", CELLFS_EACH(vec_uint4, \
    ((cellfs_words)cellfs_a)[cellfs_i] ? __builtin_clz(((cellfs_words)cellfs_a)[cellfs_i]) : 32), __VA_ARGS__)
#define spu_gather(...)                                                                           \
    CELLFS_ODD(1, "gather", __extension__({                                                       \
        unsigned cellfs_bits = 0, cellfs_i;                                                       \
        for (cellfs_i = 0; cellfs_i <= CELLFS_LAST_INDEX(cellfs_a); cellfs_i++)                   \
            cellfs_bits = cellfs_bits << 1 | (((CELLFS_UNSIGNED(cellfs_a))cellfs_a)[cellfs_i] & 1); \
        (vec_uint4){cellfs_bits};                                                                 \
    }), __VA_ARGS__)

/* Conversions. The second argument is the number of fraction bits in the integer. */
#define CELLFS_TO_INTEGER(name, type, min, max, ...) CELLFS_EVEN(2, name, CELLFS_EACH(type, \
    cellfs_clamp(_Generic(cellfs_a, vec_float4: cellfs_a)[cellfs_i], cellfs_b, min, max)), __VA_ARGS__)
#define spu_convts(...) CELLFS_TO_INTEGER("convts", vec_int4, -2147483648.0, 2147483647.0, __VA_ARGS__)
#define spu_convtu(...) CELLFS_TO_INTEGER("convtu", vec_uint4, 0.0, 4294967295.0, __VA_ARGS__)
#define spu_convtf(...)                                                                           \
    CELLFS_EVEN(2, "convtf", CELLFS_EACH(vec_float4, _Generic(cellfs_a, vec_int4: cellfs_a, vec_uint4: cellfs_a)[cellfs_i]) \
        / (float)cellfs_power_of_2(cellfs_b), __VA_ARGS__)

/* Widens the odd integers, or the even floats; spu_roundtf narrows into the even floats. */
#define CELLFS_WIDER(v) __typeof__(_Generic(v, vec_char16: (vec_short8){0}, vec_short8: (vec_int4){0}, \
    vec_int4: (vec_llong2){0}, vec_float4: (vec_double2){0}))
#define spu_extend(...) CELLFS_INTRINSIC(1, "extend", , CELLFS_ON_EVEN(CELLFS_IS_FLOAT(cellfs_a) ? 7 : 1), \
    CELLFS_EACH(CELLFS_WIDER(cellfs_a), cellfs_a[2 * cellfs_i + !CELLFS_IS_FLOAT(cellfs_a)]), __VA_ARGS__)
#define spu_roundtf(...) CELLFS_INTRINSIC(1, "roundtf", , CELLFS_ON_EVEN(7), \
    ((vec_float4){_Generic(cellfs_a, vec_double2: cellfs_a)[0], 0, cellfs_a[1], 0}), __VA_ARGS__)

/* Control. A halt is a crash. Here nothing interrupts an SPE, and its loads and stores are in order. */
#define spu_hcmpeq(a, b) ((unsigned)(a) == (unsigned)(b) ? __builtin_trap() : (void)0)
#define spu_hcmpgt(a, b) \
    __extension__({ __auto_type cellfs_a = +(a); if (cellfs_a > (__typeof__(cellfs_a))(b)) __builtin_trap(); })
#define spu_dsync() __atomic_signal_fence(__ATOMIC_SEQ_CST)
#define spu_sync() spu_dsync()
#define spu_sync_c() spu_dsync()
#define spu_idisable() ((void)0)
#define spu_ienable() ((void)0)
#define __align_hint(pointer, base, offset) ((void)sizeof(pointer))

#endif
