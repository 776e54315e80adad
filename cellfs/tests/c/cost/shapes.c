/* Many shapes of code. -a N runs shape N, and a larger number runs all and prints a digest of their results. */
#include <math.h>
#include <setjmp.h>
#include <spu_intrinsics.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "libspu.h"

#define ALIGNED __attribute__((aligned(128)))
#define SHAPE static __attribute__((noinline)) void

enum { N = 1024 };

float in[N] ALIGNED, out[N] ALIGNED;
double wide[N];
int numbers[N];
volatile int size = 16 * N, divisor = 7, sink;
char text[16 * N] ALIGNED = {[0 ... 16 * N - 2] = 'x'}, copy[16 * N] ALIGNED;
struct page { vector float rows[N]; } pages[2];

SHAPE nothing(void) { sink = 0; }

SHAPE scalar(void)
{
    for (int i = 0; i < N; i++)
        out[i] = (in[i] * 0.5f + 1.0f) * in[i] + 2.0f;
}

SHAPE operators(void)
{
    vector float *x = (vector float *)in, *y = (vector float *)out;
    for (int i = 0; i < N / 4; i++)
        y[i] = (x[i] * 0.5f + 1.0f) * x[i] + 2.0f;
}

SHAPE intrinsics(void)
{
    vector float *x = (vector float *)in, *y = (vector float *)out;
    for (int i = 0; i < N / 4; i++)
        y[i] = spu_madd(spu_madd(x[i], spu_splats(0.5f), spu_splats(1.0f)), x[i], spu_splats(2.0f));
}

SHAPE select_by_operators(void)
{
    vector signed int *x = (vector signed int *)in, *y = (vector signed int *)out;
    for (int i = 0; i < N / 4; i++) {
        vector signed int mask = x[i] > y[i];
        y[i] = (x[i] & ~mask) | ((y[i] + x[i]) & mask);
    }
}

SHAPE select_by_intrinsics(void)
{
    vector signed int *x = (vector signed int *)in, *y = (vector signed int *)out;
    for (int i = 0; i < N / 4; i++)
        y[i] = spu_sel(x[i], spu_add(y[i], x[i]), spu_cmpgt(x[i], y[i]));
}

SHAPE copying(void) { memcpy(copy, text, size); }
SHAPE filling(void) { memset(copy, 1, size); }
SHAPE scanning(void) { sink = strlen(text); }
SHAPE dividing(void) { for (int i = 0; i < N; i++) numbers[i] = i / divisor; }
SHAPE sines(void) { for (int i = 0; i < N; i++) out[i] = sinf(in[i]); }
SHAPE logarithms(void) { for (int i = 0; i < N; i++) wide[i] = log(wide[i] + 2); }
SHAPE roots(void) { for (int i = 0; i < N; i++) wide[i] = sqrt(wide[i]); }
SHAPE calling(void) { for (int i = 0; i < N; i++) nothing(); }
SHAPE assigning(void) { pages[0] = pages[1]; }
SHAPE unknown_branch(void) { for (int i = 0; i < N; i++) if (divisor < 0) sink = i; }
SHAPE expected_branch(void) { for (int i = 0; i < N; i++) if (__builtin_expect(divisor < 0, 0)) sink = i; }

/* The host's code for these has loops, branches, calls and doubles. The SPU's has none. */
SHAPE unusual_intrinsics(void)
{
    vector float *x = (vector float *)in;
    for (int i = 0; i < N / 4; i++) {
        vector float f = spu_insert(spu_extract(x[i], i), spu_rsqrte(spu_re(x[i])), i + 1);
        vector unsigned int w = spu_convtu(f, 8), c = spu_genc(w, spu_maskw(i));
        vector signed short h = (vector signed short)spu_convts(spu_convtf(spu_cntlz(w), 3), 1);
        vector unsigned char b = spu_avg(spu_absd(spu_cntb((vector unsigned char)w), spu_maskb(i)), spu_promote((u8)i, 3));
        vector signed int p = spu_madd(h, h, spu_mhhadd(h, h, spu_mulh(h, (vector signed short)spu_sumb(b, b))));
        w = spu_addx(spu_rl(w, p), spu_rlmask(spu_sl(w, c), p), spu_genbx(w, spu_gather(b), spu_orx(c)));
        w = spu_slqw(spu_rlmaskqwbyte(spu_rlqwbytebc(w, i), i), i);
        f = spu_shuffle(f, (vector float)spu_rlmaska(spu_extend(h), i), (vector unsigned char)w);
        *(vector float *)(copy + 16 * i) = spu_sel(f, spu_nmsub(f, f, f), spu_cmpabsgt(f, x[i]));
    }
}

/* The rest has no price of its own. It is here to be read. */
typedef struct {
    float x, y;
    unsigned char tag[8];
    int bits : 3;
    union { int as_int; float as_float; };
} point;

static point points[16];
static jmp_buf way_back;

static __attribute__((noinline)) point moved(point p, int by)
{
    p.x += by, p.bits = by, p.tag[by & 7] = "a;b \" = [c:1:2] d"[by & 15], p.as_int = ~by;
    return p;
}

static int sum_of(int count, ...)
{
    va_list values;
    int sum = 0;

    va_start(values, count);
    while (count--)
        sum += va_arg(values, int);
    va_end(values);
    return sum;
}

static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

static int by_value(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

static __attribute__((noinline)) void leave(void) { longjmp(way_back, 1); }

SHAPE everything_else(void)
{
    static void *const targets[] = {&&first, &&second};
    int rows = divisor;
    double square[rows][rows];
    u64 state = 88172645463325252ull;
    vector unsigned char bytes = *(vector unsigned char *)text;

    for (int i = 0; i < 100; i++) {
        state ^= state << 13, state ^= state >> 7, state ^= state << 17;
        square[i % rows][i % rows] = (double)state / 3;
        switch (state % 9) {
        case 0: points[i & 15] = moved(points[0], i); break;
        case 1 ... 3: numbers[i] = __builtin_popcountll(state) + abs(i - 50); break;
        case 4: numbers[i] = sum_of(3, i, 2, fibonacci(i & 7)); break;
        case 5: bytes = spu_rlqwbyte(spu_shuffle(bytes, spu_splats((u8)i), spu_cntb(bytes)), i); break;
        case 6: continue;
        default: goto *targets[i & 1];
        }
    first:
        bytes[i & 15] += spu_extract(bytes, i / 3) + strcmp(text + size - 9, "xxxxxxxy") % 2;
    second:
        numbers[i + 100] = bytes[3] > 9 && i % 3 ? square[i % rows][i % rows] > 1e18 : points[i & 15].bits;
    }
    qsort(numbers, 200, sizeof *numbers, by_value);
}

SHAPE jumping(void)
{
    if (!setjmp(way_back))
        leave();
}

void cormain(u64 spe, u64 which, u64 env)
{
    static void (*const shapes[])(void) = {
        nothing, scalar, operators, intrinsics, select_by_operators, select_by_intrinsics, copying, filling, scanning,
        dividing, sines, logarithms, roots, calling, assigning, unknown_branch, expected_branch, unusual_intrinsics,
        everything_else, jumping};
    const unsigned count = sizeof shapes / sizeof *shapes;
    unsigned digest = 0;

    if (which < count)
        return shapes[which]();
    for (int i = 0; i < N; i++)
        in[i] = i * 0.25f;
    for (unsigned shape = 0; shape < count; shape++)
        shapes[shape]();
    for (int i = 0; i < N; i++)
        digest = digest * 31 + numbers[i] + (int)(out[i] * 100) + (int)(wide[i] * 100) + copy[i];
    printf("%x\n", digest);
}
