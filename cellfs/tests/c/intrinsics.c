/* Checks every intrinsic against a scalar definition, on seeded random and edge values. */
#include <math.h>
#include <spu_intrinsics.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

#define COUNT(v) ((int)(16 / sizeof((v)[0])))
#define BITS(v) ((int)(8 * sizeof((v)[0])))
#define ONES(test) ((test) ? ~0ull : 0)

static u64 state = 1;
static int checks, failures;

static u64 random_bits(void)
{
    state = state * 6364136223846793005ull + 1442695040888963407ull;
    return state ^ state >> 32;
}

static void fill(void *v)
{
    static const u8 edges[] = {0, 0, 0xff, 0x80, 0x7f, 1};
    int kind = random_bits() % 3, edge = edges[random_bits() % 6];
    for (int i = 0; i < 16; i++)
        ((u8 *)v)[i] = kind == 0 ? edge : kind == 1 ? edges[random_bits() % 6] : (u8)random_bits();
}

/* Short mantissas: products and sums are exact, and equal values come up. */
static double random_real(void) { return ((int)(random_bits() % 33) - 16) * (random_bits() % 2 ? 0.25 : 8); }

static void compare(const void *got, const void *want, const char *call, int line)
{
    checks++;
    if (memcmp(got, want, 16) != 0 && failures++ < 20)
        spc_log("line %d: %s is wrong\n", line, call);
}

/* `call` has this type, and `element` at each index i. */
#define CHECK(type, call, element)                                                                \
    do {                                                                                          \
        __auto_type got = call;                                                                   \
        __typeof__(((type){0})[0]) want[COUNT(got)];                                              \
        _Static_assert(__builtin_types_compatible_p(__typeof__(got), type), #call);               \
        for (int i = 0; i < COUNT(got); i++)                                                      \
            want[i] = (__typeof__(*want))(element);                                                      \
        compare(&got, want, #call, __LINE__);                                                     \
    } while (0)

static u64 element(const void *v, int bits, int index)
{
    union { u8 b[16]; u16 h[8]; u32 w[4]; u64 d[2]; } u;
    memcpy(&u, v, 16);
    return bits == 8 ? u.b[index] : bits == 16 ? u.h[index] : bits == 32 ? u.w[index] : u.d[index];
}
#define RAW(v) element(&v, BITS(v), i)

/* Bit n of a quadword as a Cell numbers them, from the top of element 0; 0 outside. */
static int bit(const void *v, int bits, int n)
{
    return n >= 0 && n < 128 && (element(v, bits, n / bits) >> (bits - 1 - n % bits) & 1);
}

static u64 shifted(const void *v, int bits, int index, int left, int rotate)
{
    u64 result = 0;
    for (int n = index * bits; n < (index + 1) * bits; n++)
        result = result << 1 | bit(v, bits, rotate ? (n + left) % 128 : n + left);
    return result;
}

static u64 shuffled(const void *a, const void *b, int bits, int index, vec_uchar16 pattern)
{
    u64 result = 0;
    for (int n = index * bits; n < (index + 1) * bits; n++) {
        int p = pattern[n / 8];
        int value = p >= 0xe0 ? n % 8 == 0 : p >= 0xc0 ? 1 : p >= 0x80 ? 0
            : bit(p % 32 < 16 ? a : b, bits, p % 16 * 8 + n % 8);
        result = result << 1 | value;
    }
    return result;
}

/* Four bytes that take a whole word, forwards or backwards. Random bytes would never come to that. */
static u32 word_pattern(void)
{
    u32 bytes = random_bits() % 2 ? 0x00010203 : 0x03020100;
    return bytes + random_bits() % 8 * 0x04040404;
}

static void spell_out(vec_uchar16 *pattern, const u32 words[4])
{
    for (int n = 0; n < 16; n++)
        (*pattern)[n] = words[n / 4] >> (24 - n % 4 * 8);
}

/* What works on the bits of any type T, whose unsigned twin is U. */
#define ANY_TYPE(T, U)                                                                            \
    static void any_##T(void)                                                                     \
    {                                                                                             \
        T a, b;                                                                                   \
        U mask;                                                                                   \
        vec_uchar16 pattern;                                                                      \
        int n = (int)(random_bits() % 600) - 300, bits = BITS(a);                                 \
        fill(&a), fill(&b), fill(&mask), fill(&pattern);                                          \
        _Static_assert(__builtin_types_compatible_p(__typeof__(spu_and(a, b)), T), "");           \
        _Static_assert(__builtin_types_compatible_p(__typeof__(spu_sel(a, b, mask)), T), "");     \
        _Static_assert(__builtin_types_compatible_p(__typeof__(spu_shuffle(a, b, pattern)), T), ""); \
        CHECK(U, (U)spu_and(a, b), RAW(a) & RAW(b));                                              \
        CHECK(U, (U)spu_or(a, b), RAW(a) | RAW(b));                                               \
        CHECK(U, (U)spu_xor(a, b), RAW(a) ^ RAW(b));                                              \
        CHECK(U, (U)spu_andc(a, b), RAW(a) & ~RAW(b));                                            \
        CHECK(U, (U)spu_orc(a, b), RAW(a) | ~RAW(b));                                             \
        CHECK(U, (U)spu_nand(a, b), ~(RAW(a) & RAW(b)));                                          \
        CHECK(U, (U)spu_nor(a, b), ~(RAW(a) | RAW(b)));                                           \
        CHECK(U, (U)spu_eqv(a, b), ~(RAW(a) ^ RAW(b)));                                           \
        CHECK(U, (U)spu_sel(a, b, mask), RAW(a) ^ ((RAW(a) ^ RAW(b)) & RAW(mask)));               \
        CHECK(U, (U)spu_shuffle(a, b, pattern), shuffled(&a, &b, bits, i, pattern));              \
        const u32 w[4] = {word_pattern(), word_pattern(), word_pattern(), word_pattern()};        \
        vec_uchar16 cast = (vec_uchar16)(vec_uint4){w[0], w[1], w[2], w[3]};                      \
        spell_out(&pattern, w);                                                                   \
        CHECK(U, (U)spu_shuffle(a, b, pattern), shuffled(&a, &b, bits, i, pattern));              \
        CHECK(U, (U)spu_shuffle(a, b, cast), shuffled(&a, &b, bits, i, pattern));                 \
        CHECK(U, (U)spu_slqw(a, n), shifted(&a, bits, i, n & 7, 0));                              \
        CHECK(U, (U)spu_slqwbyte(a, n), shifted(&a, bits, i, (n & 31) * 8, 0));                   \
        CHECK(U, (U)spu_slqwbytebc(a, n), shifted(&a, bits, i, n & 0xf8, 0));                     \
        CHECK(U, (U)spu_rlqw(a, n), shifted(&a, bits, i, n & 7, 1));                              \
        CHECK(U, (U)spu_rlqwbyte(a, n), shifted(&a, bits, i, (n & 15) * 8, 1));                   \
        CHECK(U, (U)spu_rlqwbytebc(a, n), shifted(&a, bits, i, n & 0x78, 1));                     \
        CHECK(U, (U)spu_rlmaskqw(a, n), shifted(&a, bits, i, -(-n & 7), 0));                      \
        CHECK(U, (U)spu_rlmaskqwbyte(a, n), shifted(&a, bits, i, -(-n & 31) * 8, 0));             \
        CHECK(U, (U)spu_rlmaskqwbytebc(a, n), shifted(&a, bits, i, -(-(n & ~7) & 0xf8), 0));      \
        CHECK(U, (U)spu_srqw(a, n), shifted(&a, bits, i, -(n & 7), 0));                           \
        CHECK(U, (U)spu_srqwbyte(a, n), shifted(&a, bits, i, -(n & 31) * 8, 0));                  \
        CHECK(U, (U)spu_srqwbytebc(a, n), shifted(&a, bits, i, -(n & 0xf8), 0));                  \
        for (int i = 0; i < COUNT(a); i++)                                                        \
            a[i] = (int)random_bits(), b[i] = (int)random_bits();                                 \
        CHECK(T, spu_splats(a[1]), a[1]);                                                         \
        CHECK(T, spu_splats(spu_extract(a, n)), a[(unsigned)n % COUNT(a)]);                       \
        CHECK(T, spu_insert(b[0], a, n), i == (n + 320) % COUNT(a) ? b[0] : a[i]);                \
        CHECK(T, spu_promote(b[0], n), i == (n + 320) % COUNT(a) ? b[0] : 0);                     \
    }
ANY_TYPE(vec_uchar16, vec_uchar16) ANY_TYPE(vec_char16, vec_uchar16)
ANY_TYPE(vec_ushort8, vec_ushort8) ANY_TYPE(vec_short8, vec_ushort8)
ANY_TYPE(vec_uint4, vec_uint4) ANY_TYPE(vec_int4, vec_uint4) ANY_TYPE(vec_float4, vec_uint4)
ANY_TYPE(vec_ullong2, vec_ullong2) ANY_TYPE(vec_llong2, vec_ullong2) ANY_TYPE(vec_double2, vec_ullong2)

static u32 gathered(const void *v, int bits)
{
    u32 result = 0;
    for (int n = bits - 1; n < 128; n += bits)
        result = result * 2 + bit(v, bits, n);
    return result;
}

#define INTEGERS(T, U)                                                                            \
    static void integers_##T(void)                                                                \
    {                                                                                             \
        T a, b;                                                                                   \
        fill(&a), fill(&b);                                                                       \
        CHECK(T, spu_add(a, b), RAW(a) + RAW(b));                                                 \
        CHECK(T, spu_add(a, b[0]), RAW(a) + b[0]);                                                \
        CHECK(T, spu_sub(a, b), RAW(a) - RAW(b));                                                 \
        CHECK(T, spu_sub(a[0], b), a[0] - RAW(b));                                                \
        CHECK(T, spu_and(a, 0x5a), a[i] & 0x5a);                                                  \
        CHECK(T, spu_or(a, b[1]), a[i] | b[1]);                                                   \
        CHECK(T, spu_xor(a, -1), ~RAW(a));                                                        \
        CHECK(U, spu_cmpeq(a, b), ONES(a[i] == b[i]));                                            \
        CHECK(U, spu_cmpeq(a, a[2]), ONES(a[i] == a[2]));                                         \
        CHECK(U, spu_cmpgt(a, b), ONES(a[i] > b[i]));                                             \
        CHECK(U, spu_cmpgt(a, 1), ONES(a[i] > 1));                                                \
        CHECK(vec_uint4, spu_gather(a), i ? 0 : gathered(&a, BITS(a)));                           \
    }
INTEGERS(vec_uchar16, vec_uchar16) INTEGERS(vec_char16, vec_uchar16)
INTEGERS(vec_ushort8, vec_ushort8) INTEGERS(vec_short8, vec_ushort8)
INTEGERS(vec_uint4, vec_uint4) INTEGERS(vec_int4, vec_uint4)

#define SHIFTS(T, U, S)                                                                           \
    static void shifts_##T(void)                                                                  \
    {                                                                                             \
        T a;                                                                                      \
        S n;                                                                                      \
        int bits = BITS(a), wrap = 2 * bits - 1, count = (int)(random_bits() % 200) - 100;        \
        fill(&a), fill(&n);                                                                       \
        CHECK(T, spu_sl(a, (U)n), RAW(a) << (n[i] & wrap));                                       \
        CHECK(T, spu_sl(a, count), RAW(a) << (count & wrap));                                     \
        CHECK(T, spu_sr(a, (U)n), RAW(a) >> (n[i] & wrap));                                       \
        CHECK(T, spu_sra(a, count), (s64)((S)a)[i] >> (count & wrap));                            \
        CHECK(T, spu_rl(a, n), (RAW(a) << bits | RAW(a)) << (n[i] & (bits - 1)) >> bits);         \
        CHECK(T, spu_rl(a, -1), RAW(a) >> 1 | RAW(a) << (bits - 1));                              \
        CHECK(T, spu_rlmask(a, n), RAW(a) >> (-RAW(n) & wrap));                                   \
        CHECK(T, spu_rlmask(a, -3), RAW(a) / 8);                                                  \
        CHECK(T, spu_rlmaska(a, n), (s64)((S)a)[i] >> (-RAW(n) & wrap));                          \
        CHECK(T, spu_rlmaska(a, count), (s64)((S)a)[i] >> (-count & wrap));                       \
    }
SHIFTS(vec_ushort8, vec_ushort8, vec_short8) SHIFTS(vec_short8, vec_ushort8, vec_short8)
SHIFTS(vec_uint4, vec_uint4, vec_int4) SHIFTS(vec_int4, vec_uint4, vec_int4)

#define REALS(T, U)                                                                               \
    static void reals_##T(void)                                                                   \
    {                                                                                             \
        T a = {0}, b = {0}, c = {0};                                                              \
        for (int i = 0; i < COUNT(a); i++)                                                        \
            a[i] = random_real(), b[i] = random_real(), c[i] = random_real();                     \
        CHECK(T, spu_add(a, b), a[i] + b[i]);                                                     \
        CHECK(T, spu_sub(a, b), a[i] - b[i]);                                                     \
        CHECK(T, spu_mul(a, b), a[i] * b[i]);                                                     \
        CHECK(T, spu_madd(a, b, c), a[i] * b[i] + c[i]);                                          \
        CHECK(T, spu_msub(a, b, c), a[i] * b[i] - c[i]);                                          \
        CHECK(T, spu_nmsub(a, b, c), c[i] - a[i] * b[i]);                                         \
        CHECK(T, spu_nmadd(a, b, c), -(a[i] * b[i] + c[i]));                                      \
        CHECK(U, spu_cmpeq(a, b), ONES(a[i] == b[i]));                                            \
        CHECK(U, spu_cmpgt(a, b), ONES(a[i] > b[i]));                                             \
        CHECK(U, spu_cmpabseq(a, b), ONES(fabs(a[i]) == fabs(b[i])));                             \
        CHECK(U, spu_cmpabsgt(a, b), ONES(fabs(a[i]) > fabs(b[i])));                              \
    }
REALS(vec_float4, vec_uint4) REALS(vec_double2, vec_ullong2)

static int leading_zeros(u32 x) { return x ? leading_zeros(x / 2) - 1 : 32; }
static int ones(u32 x) { return x ? x % 2 + ones(x / 2) : 0; }

static void widths(void)
{
    vec_uchar16 p, q;
    vec_short8 a, b;
    vec_ushort8 g, h;
    vec_uint4 x, y, z;
    vec_int4 w;
    u32 n = random_bits();
    fill(&p), fill(&q), fill(&a), fill(&b), fill(&g), fill(&h), fill(&x), fill(&y), fill(&z), fill(&w);
    CHECK(vec_int4, spu_mule(a, b), a[2 * i] * b[2 * i]);
    CHECK(vec_uint4, spu_mule(g, h), (u64)g[2 * i] * h[2 * i]);
    CHECK(vec_int4, spu_mulo(a, b), a[2 * i + 1] * b[2 * i + 1]);
    CHECK(vec_uint4, spu_mulo(g, 1000), g[2 * i + 1] * 1000);
    CHECK(vec_int4, spu_mulh(a, b), (s64)a[2 * i] * b[2 * i + 1] * 65536);
    CHECK(vec_int4, spu_mulsr(a, b), floor(a[2 * i + 1] * b[2 * i + 1] / 65536.0));
    CHECK(vec_int4, spu_madd(a, b, w), (s64)a[2 * i + 1] * b[2 * i + 1] + w[i]);
    CHECK(vec_int4, spu_mhhadd(a, b, w), (s64)a[2 * i] * b[2 * i] + w[i]);
    CHECK(vec_uint4, spu_addx(x, y, z), x[i] + y[i] + z[i] % 2);
    CHECK(vec_uint4, spu_subx(x, y, z), x[i] - y[i] - 1 + z[i] % 2);
    CHECK(vec_uint4, spu_genc(x, y), x[i] + y[i] < x[i]);
    CHECK(vec_uint4, spu_genb(x, y), x[i] >= y[i]);
    CHECK(vec_uint4, spu_gencx(x, y, z), (double)x[i] + y[i] + z[i] % 2 > 4294967295.0);
    CHECK(vec_uint4, spu_genbx(x, y, z), z[i] % 2 ? x[i] >= y[i] : x[i] > y[i]);
    CHECK(vec_uchar16, spu_absd(p, q), p[i] > q[i] ? p[i] - q[i] : q[i] - p[i]);
    CHECK(vec_uchar16, spu_avg(p, q), ceil((p[i] + q[i]) / 2.0));
    CHECK(vec_ushort8, spu_sumb(p, q), i % 2 ? p[2 * i - 2] + p[2 * i - 1] + p[2 * i] + p[2 * i + 1]
                                             : q[2 * i] + q[2 * i + 1] + q[2 * i + 2] + q[2 * i + 3]);
    CHECK(vec_uint4, spu_orx(x), i ? 0 : x[0] | x[1] | x[2] | x[3]);
    CHECK(vec_uchar16, spu_cntb(p), ones(p[i]));
    CHECK(vec_uint4, spu_cntlz(w), leading_zeros(w[i]));
    CHECK(vec_uint4, spu_cntlz((vec_float4)x), leading_zeros(x[i]));
    CHECK(vec_uint4, spu_gather((vec_float4)x), i ? 0 : gathered(&x, 32));
    CHECK(vec_uchar16, spu_maskb(n), ONES(n & 0x8000 >> i));
    CHECK(vec_ushort8, spu_maskh(n), ONES(n & 0x80 >> i));
    CHECK(vec_uint4, spu_maskw(n), ONES(n & 8 >> i));
    CHECK(vec_short8, spu_extend((vec_char16)p), (signed char)p[2 * i + 1]);
    CHECK(vec_int4, spu_extend(a), a[2 * i + 1]);
    CHECK(vec_llong2, spu_extend(w), w[2 * i + 1]);

    int scale = n % 5 ? n % 34 : 127;
    vec_float4 f = {random_real() + 0.1f, w[0], -1e30f, 1 / (float)(n | 1)};
    vec_double2 d = {1 / 3.0, w[1]};
    CHECK(vec_float4, spu_convtf(w, scale), ldexpf(w[i], -scale));
    CHECK(vec_float4, spu_convtf(x, scale), ldexpf(x[i], -scale));
    CHECK(vec_int4, spu_convts(f, scale), fmin(fmax(trunc(ldexp(f[i], scale)), -0x1p31), 0x1p31 - 1));
    CHECK(vec_uint4, spu_convtu(f, scale), fmin(fmax(trunc(ldexp(f[i], scale)), 0), 0x1p32 - 1));
    CHECK(vec_double2, spu_extend(f), f[2 * i]);
    CHECK(vec_float4, spu_roundtf(d), i % 2 ? 0 : d[i / 2]);
    CHECK(vec_float4, spu_re(f), 1 / f[i]);
    CHECK(vec_float4, spu_rsqrte(f), 1 / sqrtf(fabsf(f[i])));

    /* In the order of the SPU_SV_ bits; the last is nothing special. */
    static const double special[] = {-1e-310, 1e-310, -0.0, 0.0, -INFINITY, INFINITY, NAN, 1.5};
    CHECK(vec_ullong2, spu_testsv((vec_double2){special[n % 8], 2}, n >> 8 & 127), ONES(!i && (n >> 8 & 127) >> n % 8 & 1));
    spu_hcmpeq(n, n + 1), spu_hcmpgt(-1, 0), spu_hcmpgt(0u, -1), spu_dsync();
}

#define HIGH_HALVES (vector unsigned char){0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23}

/* The ways in which programs spell their arguments. */
static void spellings(void)
{
    static const vector float table[2] = {{1, 2, 3, 4}, (vector float){5, 6, 7, 8}};
    const vector float a = table[0], *next = table;
    volatile __vector float b = table[1];
    struct { unsigned by : 3; } shift = {2};
    vector signed int untidy = spu_cmpgt(b, a);
    const float mixed[] = {1, 5, 2, 6};
    const u32 bytes[] = {0x44332211, 0x00ff8011, 0x00000022, 0x11223344};

    CHECK(vec_int4, untidy, -1);
    CHECK(vec_float4, spu_add(a, (vector float){10, 20, 30, 40}), 11 * (i + 1));
    CHECK(vec_float4, spu_sub((vector float){1, 2, 3, 4}, a + a), -1 - i);
    CHECK(vec_float4, spu_madd((vector float){1, 2, 3, 4}, (vector float){2, 2, 2, 2}, (vec_float4){1, 1, 1, 1}), 2 * i + 3);
    CHECK(vec_float4, spu_madd(*next++, (vec_float4){0, 0}, spu_mul(b, (vec_float4){1, 1, 1, 1})), 5 + i);
    CHECK(vec_float4, spu_add(*next++, spu_splats(0.0f)), 5 + i);
    CHECK(vec_int4, spu_splats((int)(next - table)), 2);
    CHECK(vec_float4, spu_sel((vec_float4)a, b, (vec_uint4){0, ~0u, 0, ~0u}), i % 2 ? b[i] : a[i]);
    CHECK(vec_float4, spu_insert(9, (vector float){1, 2, 3, 4}, 2), i == 2 ? 9 : i + 1);
    CHECK(vec_uint4, spu_cntlz((vec_uint4){1, 2, 4, 8}), 31 - i);
    CHECK(vec_int4, spu_sl(spu_splats(1), shift.by), 4);
    CHECK(vec_uint4, (vec_uint4)spu_splats(-0.0f), 0x80000000);
    CHECK(vec_uchar16, spu_splats((char)200), 200);
    CHECK(vec_uchar16, spu_shuffle(HIGH_HALVES, HIGH_HALVES, HIGH_HALVES), (HIGH_HALVES)[(HIGH_HALVES)[i] % 16]);
    CHECK(vec_float4, spu_shuffle(a, b, HIGH_HALVES), mixed[i]);
    CHECK(vec_float4, spu_shuffle(a, b, (vec_uchar16)(vec_uint4){0x00010203, 0x10111213, 0x04050607, 0x14151617}), mixed[i]);
    CHECK(vec_int4, spu_shuffle(spu_convts(a, 0), spu_convts(b, 0), (vec_uint4){0x00010203, 0x10111213, 0x04050607, 0x14151617}), mixed[i]);
    CHECK(vec_uint4, spu_shuffle(spu_splats(0x11223344u), spu_splats(0u),
        (vec_uchar16){3, 2, 1, 0, 0x80, 0xc0, 0xe0, 4, 16, 16, 16, 1, 12, 13, 14, 15}), bytes[i]);
    CHECK(vec_float4, spu_rlqwbyte(a, 4), (i + 1) % 4 + 1);
    CHECK(vec_int4, spu_convts((vec_float4){NAN, -NAN, INFINITY, -INFINITY}, 0), i % 2 ? 0x80000000 : 0x7fffffff);
}

static vec_int4 shuffle_with(vec_int4 v, vec_uchar16 pattern) { return spu_shuffle(v, v, pattern); }

/* The ways in which a pattern of words reaches a shuffle as bytes. */
static void cast_patterns(void)
{
    static const u32 words[4] __attribute__((aligned(16))) = {0x0c0d0e0f, 0x08090a0b, 0x04050607, 0x00010203};
    static const vec_ushort8 halves = {0x0c0d, 0x0e0f, 0x0809, 0x0a0b, 0x0405, 0x0607, 0x0001, 0x0203};
    const vec_uchar16 table[2] = {(vec_uchar16)halves, (vec_uchar16)halves};
    const union { u32 as_words[4]; vec_uchar16 from_words; } reversal = {{words[0], words[1], words[2], words[3]}};
    union { u32 unused[4]; u8 as_bytes[16]; vec_uchar16 from_bytes; } mirror;
    vec_int4 v = {0x11223344, 2, 3, 4};

    for (int n = 0; n < 16; n++)
        mirror.as_bytes[n] = 15 - n;
    CHECK(vec_int4, spu_shuffle(v, v, mirror.from_bytes), __builtin_bswap32(v[3 - i]));
    CHECK(vec_int4, spu_shuffle(v, v, reversal.from_words), v[3 - i]);
    CHECK(vec_int4, spu_shuffle(v, v, *(const vec_uchar16 *)words), v[3 - i]);
    CHECK(vec_int4, spu_shuffle(v, v, table[checks % 2]), v[3 - i]);
    CHECK(vec_int4, shuffle_with(v, (vec_uchar16)halves), v[3 - i]);
    CHECK(vec_int4, spu_shuffle(v, v, (vec_uchar16)spu_splats(0x00010203)), v[0]);
    CHECK(vec_int4, spu_shuffle(v, v, (vec_uchar16)spu_add(spu_splats(0x00010203), 0x04040404)), v[1]);
}

/* On an SPU `long` and size_t have 32 bits, and only `long long` and its like have 64. */
static void lanes(void)
{
    CHECK(vec_uint4, spu_splats(sizeof(float)), 4);
    CHECK(vec_int4, spu_splats(-5l), -5);
    CHECK(vec_int4, spu_promote(7l, 3), i == 3 ? 7 : 0);
    CHECK(vec_uint4, spu_add((vector unsigned long){1, 2, 3, 4}, (vector unsigned long int)(1)), i + 2);
    CHECK(vec_ullong2, spu_splats((uint64_t)1 << 40), 1ull << 40);
    CHECK(vec_llong2, spu_splats(INT64_C(-3)), -3);
}

void cormain(void)
{
    static void (*const tests[])(void) = {any_vec_uchar16, any_vec_char16, any_vec_ushort8, any_vec_short8,
        any_vec_uint4, any_vec_int4, any_vec_float4, any_vec_ullong2, any_vec_llong2, any_vec_double2,
        integers_vec_uchar16, integers_vec_char16, integers_vec_ushort8, integers_vec_short8,
        integers_vec_uint4, integers_vec_int4, shifts_vec_ushort8, shifts_vec_short8, shifts_vec_uint4,
        shifts_vec_int4, reals_vec_float4, reals_vec_double2, widths, spellings, cast_patterns, lanes};
    for (int round = 0; round < 300; round++)
        for (size_t test = 0; test < sizeof tests / sizeof *tests; test++)
            tests[test]();
    spc_log("%d checks, %d wrong\n", checks, failures);
}
