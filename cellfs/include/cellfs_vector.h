/* The machinery behind spu_intrinsics.h. Nothing here is for programs to use. */
#ifndef CELLFS_VECTOR_H
#define CELLFS_VECTOR_H
#pragma GCC system_header

#define CELLFS_INLINE static __inline__ __attribute__((__always_inline__, __unused__))

/* The macros cast to these, so that `--portable` can tell their casts from the program's. */
typedef vec_uchar16 cellfs_bytes;
typedef vec_short8 cellfs_shorts;
typedef vec_uint4 cellfs_words;
typedef vec_int4 cellfs_ints;

/*
 * Counting. Every intrinsic is CELLFS_ISSUE_n(name, count, result), with its n operands in cellfs_a,
 * cellfs_b and cellfs_c. There are three ways to build it.
 */
#if defined(CELLFS_COUNTED)

/* All of the program's code is costed, and cellfs_counted.h marks each intrinsic for that. */
#define CELLFS_ISSUE_1(name, count, result) CELLFS_COUNTED_1(name, result, cellfs_a)
#define CELLFS_ISSUE_2(name, count, result) CELLFS_COUNTED_2(name, result, cellfs_a, cellfs_b)
#define CELLFS_ISSUE_3(name, count, result) CELLFS_COUNTED_3(name, result, cellfs_a, cellfs_b, cellfs_c)
#define CELLFS_COUNT(count)

#else

#define CELLFS_ISSUE_1(name, count, result) CELLFS_COUNT(count) result
#define CELLFS_ISSUE_2 CELLFS_ISSUE_1
#define CELLFS_ISSUE_3 CELLFS_ISSUE_1

#if defined(CELLFS_UNTIMED)

/* Nobody will ask for the time, and a long kernel compiles faster without the counters. */
#define CELLFS_COUNT(count)

#else

/*
 * Only the intrinsics are costed. An SPU issues one instruction a cycle to each of two pipelines:
 * arithmetic to the even one, shuffles to the odd. The counters are static and their address is never
 * taken, so no pointer can alias them and the compiler lifts the counting out of loops. The library
 * empties them at each CellFS call.
 */
#define CELLFS_COUNT(count) count;

static struct { unsigned long long cellfs_even, cellfs_odd; } cellfs_issued;

struct cellfs_meter {
    void (*drain)(unsigned long long *even, unsigned long long *odd);
    struct cellfs_meter *next;
};
void cellfs_add_meter(struct cellfs_meter *meter);

static void cellfs_drain(unsigned long long *cellfs_even_sum, unsigned long long *cellfs_odd_sum)
{
    *cellfs_even_sum += cellfs_issued.cellfs_even;
    *cellfs_odd_sum += cellfs_issued.cellfs_odd;
    cellfs_issued.cellfs_even = cellfs_issued.cellfs_odd = 0;
}

__attribute__((__constructor__)) static void cellfs_start_meter(void)
{
    static struct cellfs_meter cellfs_this_file = {cellfs_drain, 0};
    cellfs_add_meter(&cellfs_this_file);
}

#endif
#endif

#define CELLFS_ON_EVEN(cycles) cellfs_issued.cellfs_even += cycles
#define CELLFS_ON_ODD cellfs_issued.cellfs_odd += 1

/* A double-precision instruction stalls the SPU for six more cycles. */
#define CELLFS_ON_EVEN_FOR(v) CELLFS_ON_EVEN(_Generic(v, vec_double2: 7, default: 1))

/* A statement that names operands which we accept and an SPU lacks. Only `--portable` looks at it. */
#ifdef CELLFS_SURVEY
#define CELLFS_LACKS(condition, name, operands) _Static_assert(!(condition), "cellfs_lacks" "spu_" name " " operands);
#else
#define CELLFS_LACKS(condition, name, operands)
#endif

/*
 * Arguments. CELLFS_WITH_n(first, last, ...) does the statements `first`, puts the arguments in
 * cellfs_a, cellfs_b and cellfs_c, and does the statements `last`, which give its value.
 *
 * The preprocessor splits (vector float){1, 2, 3, 4} at its commas. Where a call has too many
 * pieces, the compiler is made to split it instead: __builtin_choose_expr parses whole expressions,
 * and evaluates only the one that it picks.
 */
#define CELLFS_WITH_1(first, last, ...) __extension__({ first __auto_type cellfs_a = (__VA_ARGS__); last; })
#define CELLFS_WITH_2(first, last, ...) \
    CELLFS_PICK_2(__VA_ARGS__, CELLFS_NO_MORE_2, CELLFS_NO_MORE_2, ~)(first, last, __VA_ARGS__)
#define CELLFS_WITH_3(first, last, ...) \
    CELLFS_PICK_3(__VA_ARGS__, CELLFS_NO_MORE_3, CELLFS_NO_MORE_3, CELLFS_NO_MORE_3, ~)(first, last, __VA_ARGS__)

/* If `next` is no piece of the call, it becomes two arguments, and so changes which one is second. */
#define CELLFS_NO_MORE_2 ~, CELLFS_BIND_2
#define CELLFS_NO_MORE_3 ~, CELLFS_BIND_3
#define CELLFS_PICK_2(a, b, next, ...) CELLFS_SECOND(next, CELLFS_SPLIT_2, ~)
#define CELLFS_PICK_3(a, b, c, next, ...) CELLFS_SECOND(next, CELLFS_SPLIT_3, ~)
#define CELLFS_SECOND(first, second, ...) second

/* The unary plus lets a bit-field be an argument. */
#define CELLFS_BIND_2(first, last, a, b) \
    __extension__({ first __auto_type cellfs_a = +(a); __auto_type cellfs_b = +(b); last; })
#define CELLFS_BIND_3(first, last, a, b, c) \
    __extension__({ first __auto_type cellfs_a = +(a); __auto_type cellfs_b = +(b); __auto_type cellfs_c = +(c); last; })
#define CELLFS_SPLIT_2(first, last, ...) \
    CELLFS_BIND_2(first, last, __builtin_choose_expr(1, __VA_ARGS__), __builtin_choose_expr(0, __VA_ARGS__))
/* The first argument is swallowed by the condition. It always has the type of the second. */
#define CELLFS_SPLIT_3(first, last, ...)                                                          \
    __extension__({                                                                               \
        first                                                                                     \
        struct {                                                                                  \
            __typeof__(__builtin_choose_expr(1 || sizeof +__VA_ARGS__)) cellfs_1, cellfs_2;       \
            __typeof__(__builtin_choose_expr(0 && sizeof +__VA_ARGS__)) cellfs_3;                 \
        } cellfs_all = {__VA_ARGS__};                                                             \
        CELLFS_BIND_3(, last, cellfs_all.cellfs_1, cellfs_all.cellfs_2, cellfs_all.cellfs_3);     \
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
        __typeof__(v) cellfs_like = __builtin_choose_expr(sizeof x == 16, x,                      \
            (__typeof__(v[0]))__builtin_choose_expr(sizeof x == 16, 0, x) - (__typeof__(v)){0});  \
        cellfs_like;                                                                              \
    })

/*
 * A vector of zeros whose elements are scalars like `x`. On an SPU `long` has 32 bits, and so has
 * size_t. Our stdint.h keeps uint64_t apart from them.
 */
#define CELLFS_ZEROS_FOR(x)                                                                       \
    ((__typeof__(*_Generic(x, char: (vec_uchar16 *)0, unsigned char: (vec_uchar16 *)0,            \
        signed char: (vec_char16 *)0, unsigned short: (vec_ushort8 *)0, short: (vec_short8 *)0,   \
        unsigned: (vec_uint4 *)0, unsigned long: (vec_uint4 *)0, long long: (vec_llong2 *)0,      \
        unsigned long long: (vec_ullong2 *)0, float: (vec_float4 *)0, double: (vec_double2 *)0,   \
        default: (vec_int4 *)0))){0})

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
#define CELLFS_4_FROM(n, flip) (n) ^ flip, (n + 1) ^ flip, (n + 2) ^ flip, (n + 3) ^ flip
#define CELLFS_16_FROM(n, flip) \
    CELLFS_4_FROM(n, flip), CELLFS_4_FROM(n + 4, flip), CELLFS_4_FROM(n + 8, flip), CELLFS_4_FROM(n + 12, flip)
#define CELLFS_BYTE_NUMBERS ((vec_uchar16){CELLFS_16_FROM(0, 0)})

/* Byte n of the result is byte cellfs_from[n] % 32 of the two vectors, as the host numbers them. */
CELLFS_INLINE vec_uchar16 cellfs_permute(vec_uchar16 cellfs_a, vec_uchar16 cellfs_b, vec_uchar16 cellfs_from)
{
#ifdef __clang__
    /* A loop over the bytes would be far slower to compile. clang takes a variable pattern for one vector only. */
    __auto_type cellfs_both = __builtin_shufflevector(cellfs_a, cellfs_b, CELLFS_16_FROM(0, 0), CELLFS_16_FROM(16, 0));
    __auto_type cellfs_wide = __builtin_shufflevector(cellfs_from, cellfs_from, CELLFS_16_FROM(0, 0), CELLFS_16_FROM(0, 0));
    cellfs_both = __builtin_shufflevector(cellfs_both, cellfs_wide);
    return __builtin_shufflevector(cellfs_both, cellfs_both, CELLFS_16_FROM(0, 0));
#else
    return __builtin_shuffle(cellfs_a, cellfs_b, cellfs_from);
#endif
}

/* Converts elements of `cellfs_width` bytes to the Cell's order, or back. */
CELLFS_INLINE vec_uchar16 cellfs_reorder(vec_uchar16 cellfs_a, unsigned cellfs_width)
{
#ifdef __clang__
#define CELLFS_FLIPPED(width) __builtin_shufflevector(cellfs_a, cellfs_a, CELLFS_16_FROM(0, CELLFS_FLIP(width)))
    return cellfs_width == 1 ? cellfs_a
        : cellfs_width == 2 ? CELLFS_FLIPPED(2) : cellfs_width == 4 ? CELLFS_FLIPPED(4) : CELLFS_FLIPPED(8);
#else
    return __builtin_shuffle(cellfs_a, CELLFS_BYTE_NUMBERS ^ CELLFS_FLIP(cellfs_width));
#endif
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

#define CELLFS_ALL(v) (v[0] & v[1] & v[2] & v[3])

/*
 * A pattern in the Cell's order, given the width of the elements in which it was written. A width of 0
 * stands for bytes that may have been cast from words, 0x00010203 and so on, which a little-endian
 * host reverses. They are read as words if, so read, they move whole words, and not each onto itself.
 */
CELLFS_INLINE vec_uchar16 cellfs_pattern_in_order(vec_uchar16 cellfs_pattern, unsigned cellfs_width)
{
    if (cellfs_width == 0) {
        vec_uint4 cellfs_w = (vec_uint4)cellfs_pattern;
        vec_int4 cellfs_is_word = (cellfs_w == (cellfs_w >> 24 & 0x1c) * 0x01010101 + 0x00010203)
            | ((cellfs_w == (cellfs_w >> 24) * 0x01010101) & (cellfs_w >= 0x80000000));
        vec_int4 cellfs_stays = cellfs_w == (vec_uint4){0x00010203, 0x04050607, 0x08090a0b, 0x0c0d0e0f};
        if (!CELLFS_ALL(cellfs_is_word) || CELLFS_ALL(cellfs_stays))
            return cellfs_pattern;
        cellfs_width = 4;
    }
    return cellfs_reorder(cellfs_pattern, cellfs_width);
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
