/* The machinery behind spu_intrinsics.h. Nothing here is for programs to use. */
#ifndef CELLFS_VECTOR_H
#define CELLFS_VECTOR_H
#pragma GCC system_header

#define CELLFS_INLINE static __inline__ __attribute__((__always_inline__, __unused__))

/*
 * Counting. An SPU issues one instruction a cycle to each of two pipelines: arithmetic to the even
 * one, shuffles to the odd. The counters are static and their addresses are never taken, so no
 * pointer can alias them and the compiler lifts the counting out of loops. libspu.c empties them at
 * each CellFS call.
 */
static unsigned long long cellfs_even, cellfs_odd;

struct cellfs_meter {
    void (*drain)(unsigned long long *even, unsigned long long *odd);
    struct cellfs_meter *next;
};
void cellfs_add_meter(struct cellfs_meter *meter);

static void cellfs_drain(unsigned long long *cellfs_even_sum, unsigned long long *cellfs_odd_sum)
{
    *cellfs_even_sum += cellfs_even;
    *cellfs_odd_sum += cellfs_odd;
    cellfs_even = cellfs_odd = 0;
}

__attribute__((__constructor__)) static void cellfs_start_meter(void)
{
    static struct cellfs_meter cellfs_this_file = {cellfs_drain, 0};
    cellfs_add_meter(&cellfs_this_file);
}

/* Functions, so that two intrinsics in one expression do not modify a counter unsequenced. */
CELLFS_INLINE void cellfs_count_even(unsigned cellfs_n) { cellfs_even += cellfs_n; }
CELLFS_INLINE void cellfs_count_odd(unsigned cellfs_n) { cellfs_odd += cellfs_n; }

/* A double-precision instruction stalls the SPU for six more cycles. */
#define CELLFS_ISSUE_CYCLES(v) _Generic((v), vec_double2: 7, default: 1)

/*
 * Arguments. The preprocessor splits (vector float){1, 2, 3, 4} at its commas. Where a call has too
 * many pieces, the compiler is made to split it instead: __builtin_choose_expr parses whole
 * expressions, and evaluates only the one that it picks.
 */
#define CELLFS_PIECE_53(_1, _2, _3, _4, _5, _6, _7, _8, _9, _10, _11, _12, _13, _14, _15, _16, _17, \
    _18, _19, _20, _21, _22, _23, _24, _25, _26, _27, _28, _29, _30, _31, _32, _33, _34, _35, _36,  \
    _37, _38, _39, _40, _41, _42, _43, _44, _45, _46, _47, _48, _49, _50, _51, _52, piece, ...) piece
#define CELLFS_PICK(...) CELLFS_PIECE_53(__VA_ARGS__)
#define CELLFS_7_TIMES(x) x, x, x, x, x, x, x
#define CELLFS_49_TIMES(x) CELLFS_7_TIMES(x), CELLFS_7_TIMES(x), CELLFS_7_TIMES(x), \
    CELLFS_7_TIMES(x), CELLFS_7_TIMES(x), CELLFS_7_TIMES(x), CELLFS_7_TIMES(x)

/* Each evaluates `result` with the arguments in cellfs_a, cellfs_b and cellfs_c. */
#define CELLFS_WITH_1(result, ...) __extension__({ __auto_type cellfs_a = (__VA_ARGS__); result; })
#define CELLFS_WITH_2(result, ...)                                                                \
    CELLFS_PICK(__VA_ARGS__, CELLFS_49_TIMES(CELLFS_SPLIT_2), CELLFS_SPLIT_2, CELLFS_BIND_2,      \
        CELLFS_BIND_2, 0)(result, __VA_ARGS__)
#define CELLFS_WITH_3(result, ...)                                                                \
    CELLFS_PICK(__VA_ARGS__, CELLFS_49_TIMES(CELLFS_SPLIT_3), CELLFS_BIND_3, CELLFS_BIND_3,       \
        CELLFS_BIND_3, 0)(result, __VA_ARGS__)

/* The unary plus lets a bit-field be an argument. */
#define CELLFS_BIND_2(result, a, b) \
    __extension__({ __auto_type cellfs_a = +(a); __auto_type cellfs_b = +(b); result; })
#define CELLFS_BIND_3(result, a, b, c)                                                            \
    __extension__({ __auto_type cellfs_a = +(a); __auto_type cellfs_b = +(b);                     \
        __auto_type cellfs_c = +(c); result; })
#define CELLFS_SPLIT_2(result, ...) \
    CELLFS_BIND_2(result, __builtin_choose_expr(1, __VA_ARGS__), __builtin_choose_expr(0, __VA_ARGS__))
/* The first argument is swallowed by the condition. It always has the type of the second. */
#define CELLFS_SPLIT_3(result, ...)                                                               \
    __extension__({                                                                               \
        struct {                                                                                  \
            __typeof__(__builtin_choose_expr(1 || sizeof +__VA_ARGS__)) cellfs_1, cellfs_2;       \
            __typeof__(__builtin_choose_expr(0 && sizeof +__VA_ARGS__)) cellfs_3;                 \
        } cellfs_all = {__VA_ARGS__};                                                             \
        CELLFS_BIND_3(result, cellfs_all.cellfs_1, cellfs_all.cellfs_2, cellfs_all.cellfs_3);     \
    })

/* Types. These take variables, never expressions. */
#define CELLFS_IS_VECTOR(x) (sizeof(x) == 16)
#define CELLFS_WIDTH(v) sizeof((v)[0])
#define CELLFS_LAST_INDEX(v) (16 / CELLFS_WIDTH(v) - 1)
#define CELLFS_BY_WIDTH(v, bytes, halfwords, words, doublewords)                                  \
    __builtin_choose_expr(CELLFS_WIDTH(v) == 1, bytes,                                            \
        __builtin_choose_expr(CELLFS_WIDTH(v) == 2, halfwords,                                    \
            __builtin_choose_expr(CELLFS_WIDTH(v) == 4, words, doublewords)))
#define CELLFS_UNSIGNED(v) \
    __typeof__(CELLFS_BY_WIDTH(v, (vec_uchar16){0}, (vec_ushort8){0}, (vec_uint4){0}, (vec_ullong2){0}))
#define CELLFS_SIGNED(v) \
    __typeof__(CELLFS_BY_WIDTH(v, (vec_char16){0}, (vec_short8){0}, (vec_int4){0}, (vec_llong2){0}))
#define CELLFS_IS_FLOAT(v) _Generic((v), vec_float4: 1, vec_double2: 1, default: 0)
#define CELLFS_NEEDS(condition, message) ((void)sizeof(struct { _Static_assert(condition, message); int cellfs_x; }))

/* `x` as a vector of the type of `v`: a scalar is copied to every element. */
#define CELLFS_LIKE(v, x)                                                                         \
    __extension__({                                                                               \
        __typeof__(v) cellfs_like = __builtin_choose_expr(CELLFS_IS_VECTOR(x), x,                 \
            (__typeof__((v)[0]))__builtin_choose_expr(CELLFS_IS_VECTOR(x), 0, x) - (__typeof__(v)){0}); \
        cellfs_like;                                                                              \
    })

/* The vector type whose elements are scalars like `x`. */
#define CELLFS_VECTOR_OF(x)                                                                       \
    __typeof__(_Generic((x), char: (vec_uchar16){0}, unsigned char: (vec_uchar16){0},             \
        signed char: (vec_char16){0}, unsigned short: (vec_ushort8){0}, short: (vec_short8){0},   \
        unsigned: (vec_uint4){0}, unsigned long long: (vec_ullong2){0}, long long: (vec_llong2){0}, \
        unsigned long: __builtin_choose_expr(sizeof(long) == 8, (vec_ullong2){0}, (vec_uint4){0}), \
        long: __builtin_choose_expr(sizeof(long) == 8, (vec_llong2){0}, (vec_int4){0}),           \
        float: (vec_float4){0}, double: (vec_double2){0}, default: (vec_int4){0}))

/* Before version 12, gcc misplaces a pragma that is in a macro's argument. clang needs none. */
#if __GNUC__ >= 12 && !defined(__clang__)
#define CELLFS_UNROLL _Pragma("GCC unroll 16")
#else
#define CELLFS_UNROLL
#endif

/* A vector of `type` whose element cellfs_i is `element`. */
#define CELLFS_EACH(type, element)                                                                \
    __extension__({                                                                               \
        type cellfs_each = {0};                                                                   \
        unsigned cellfs_i;                                                                        \
        CELLFS_UNROLL                                                                             \
        for (cellfs_i = 0; cellfs_i <= CELLFS_LAST_INDEX(cellfs_each); cellfs_i++)                \
            cellfs_each[cellfs_i] = (element);                                                    \
        cellfs_each;                                                                              \
    })

/*
 * Byte order. A Cell numbers the bytes of an element from its most significant. This host keeps the
 * Cell's byte n of a vector at n ^ CELLFS_FLIP(width of an element).
 */
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define CELLFS_FLIP(width) ((unsigned char)((width) - 1))
#else
#define CELLFS_FLIP(width) ((unsigned char)0)
#endif
#define CELLFS_BYTE_NUMBERS ((vec_uchar16){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})

/* Byte n of the result is byte cellfs_from[n] % 32 of the two vectors, as the host numbers them. */
CELLFS_INLINE vec_uchar16 cellfs_permute(vec_uchar16 cellfs_a, vec_uchar16 cellfs_b, vec_uchar16 cellfs_from)
{
#ifdef __clang__
    return CELLFS_EACH(vec_uchar16, (cellfs_from[cellfs_i] & 16 ? cellfs_b : cellfs_a)[cellfs_from[cellfs_i] & 15]);
#else
    return __builtin_shuffle(cellfs_a, cellfs_b, cellfs_from);
#endif
}

/* Converts elements of `cellfs_width` bytes to the Cell's order, or back. */
CELLFS_INLINE vec_uchar16 cellfs_reorder(vec_uchar16 cellfs_a, unsigned cellfs_width)
{
    return cellfs_permute(cellfs_a, cellfs_a, CELLFS_BYTE_NUMBERS ^ CELLFS_FLIP(cellfs_width));
}

/* The SPU's shuffle, on elements of `cellfs_width` bytes. */
CELLFS_INLINE vec_uchar16 cellfs_shuffle(
    vec_uchar16 cellfs_a, vec_uchar16 cellfs_b, vec_uchar16 cellfs_pattern, unsigned cellfs_width)
{
    vec_uchar16 cellfs_p = cellfs_reorder(cellfs_pattern, cellfs_width);
    vec_uchar16 cellfs_moved = cellfs_permute(cellfs_a, cellfs_b, (cellfs_p & 31) ^ CELLFS_FLIP(cellfs_width));
    vec_uchar16 cellfs_constant = (vec_uchar16)(cellfs_p >= 0xc0) & ~((vec_uchar16)(cellfs_p >= 0xe0) & 0x7f);
    return (cellfs_moved & (vec_uchar16)(cellfs_p < 0x80)) | cellfs_constant;
}

/*
 * A pattern for floats is often written as words, 0x00010203 and so on, and cast to bytes, which a
 * little-endian host reverses. Read as bytes it would scramble every float, so it is read as words.
 */
CELLFS_INLINE vec_uchar16 cellfs_float_pattern(vec_uchar16 cellfs_pattern)
{
    vec_uint4 cellfs_w = (vec_uint4)cellfs_pattern;
    vec_int4 cellfs_moves_word = cellfs_w == (cellfs_w >> 24 & 0x1c) * 0x01010101 + 0x00010203;
    vec_int4 cellfs_is_word = cellfs_moves_word | (cellfs_w == 0x80808080);
    int cellfs_all_words = cellfs_is_word[0] & cellfs_is_word[1] & cellfs_is_word[2] & cellfs_is_word[3];
    return cellfs_all_words ? cellfs_reorder(cellfs_pattern, 4) : cellfs_pattern;
}

/* Bytes `cellfs_first` to `cellfs_first` + 15 of the two vectors; the first is at most 16. */
CELLFS_INLINE vec_uchar16 cellfs_window(
    vec_uchar16 cellfs_a, vec_uchar16 cellfs_b, unsigned cellfs_first, unsigned cellfs_width)
{
    vec_uchar16 cellfs_from = (CELLFS_BYTE_NUMBERS ^ CELLFS_FLIP(cellfs_width)) + (unsigned char)cellfs_first;
    return cellfs_permute(cellfs_a, cellfs_b, cellfs_from ^ CELLFS_FLIP(cellfs_width));
}

/* The same, from any of the first 129 bits. */
CELLFS_INLINE vec_uchar16 cellfs_bit_window(
    vec_uchar16 cellfs_a, vec_uchar16 cellfs_b, unsigned cellfs_first, unsigned cellfs_width)
{
    vec_uchar16 cellfs_high = cellfs_window(cellfs_a, cellfs_b, cellfs_first / 8, cellfs_width);
    vec_uchar16 cellfs_low = cellfs_window(cellfs_a, cellfs_b, cellfs_first / 8 + 1, cellfs_width);
    unsigned char cellfs_bits = cellfs_first % 8;
    return cellfs_bits ? cellfs_high << cellfs_bits | cellfs_low >> (unsigned char)(8 - cellfs_bits) : cellfs_high;
}

/* 2 to the power `cellfs_scale`, which is 0 to 127. */
CELLFS_INLINE double cellfs_power_of_2(unsigned cellfs_scale)
{
    union { unsigned long long cellfs_bits; double cellfs_value; } cellfs_u = {(1023ull + (cellfs_scale & 127)) << 52};
    return cellfs_u.cellfs_value;
}

/* Saturates. An SPU has no NaN: it reads those bits as a huge number, with their sign. */
CELLFS_INLINE double cellfs_clamp(float cellfs_x, unsigned cellfs_scale, double cellfs_min, double cellfs_max)
{
    double cellfs_y = cellfs_x * cellfs_power_of_2(cellfs_scale);
    if (cellfs_y >= cellfs_min && cellfs_y <= cellfs_max)
        return cellfs_y;
    return __builtin_signbit(cellfs_x) ? cellfs_min : cellfs_max;
}

#endif
