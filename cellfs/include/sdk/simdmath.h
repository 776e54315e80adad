/*
 * The common functions of the SIMD Math Library, each also under its inline name with a leading
 * underscore. They apply the host's libm to each element, so the last bits can differ from a Cell's.
 */
#ifndef CELLFS_SIMDMATH_H
#define CELLFS_SIMDMATH_H
#pragma GCC system_header

#include <math.h>
#include <vec_types.h>

/* Defines `name` and `_name`, whose element `i` is `value`. */
#define CELLFS_LANES(type, name, parameters, value) \
    CELLFS_LANES_AS(type, name, parameters, value) CELLFS_LANES_AS(type, _##name, parameters, value)
#define CELLFS_LANES_AS(type, name, parameters, value)           \
    CELLFS_SDK_INLINE type name parameters                       \
    {                                                            \
        type all = {0};                                          \
        unsigned i;                                              \
        for (i = 0; i < sizeof all / sizeof all[0]; i++)         \
            all[i] = value;                                      \
        return all;                                              \
    }

#define CELLFS_MATH_1(name, single, twice)                       \
    CELLFS_LANES(vec_float4, name##f4, (vec_float4 x), single)   \
    CELLFS_LANES(vec_float4, name##f4_fast, (vec_float4 x), single) \
    CELLFS_LANES(vec_double2, name##d2, (vec_double2 x), twice)
#define CELLFS_MATH_2(name, single, twice)                                     \
    CELLFS_LANES(vec_float4, name##f4, (vec_float4 x, vec_float4 y), single)   \
    CELLFS_LANES(vec_float4, name##f4_fast, (vec_float4 x, vec_float4 y), single) \
    CELLFS_LANES(vec_double2, name##d2, (vec_double2 x, vec_double2 y), twice)
#define CELLFS_LIBM_1(name) CELLFS_MATH_1(name, __builtin_##name##f(x[i]), __builtin_##name(x[i]))
#define CELLFS_LIBM_2(name) CELLFS_MATH_2(name, __builtin_##name##f(x[i], y[i]), __builtin_##name(x[i], y[i]))

CELLFS_LIBM_1(acos) CELLFS_LIBM_1(asin) CELLFS_LIBM_1(atan) CELLFS_LIBM_2(atan2)
CELLFS_LIBM_1(cos) CELLFS_LIBM_1(sin) CELLFS_LIBM_1(tan)
CELLFS_LIBM_1(acosh) CELLFS_LIBM_1(asinh) CELLFS_LIBM_1(atanh)
CELLFS_LIBM_1(cosh) CELLFS_LIBM_1(sinh) CELLFS_LIBM_1(tanh)
CELLFS_LIBM_1(exp) CELLFS_LIBM_1(exp2) CELLFS_LIBM_1(expm1) CELLFS_LIBM_2(pow)
CELLFS_LIBM_1(log) CELLFS_LIBM_1(log2) CELLFS_LIBM_1(log10) CELLFS_LIBM_1(log1p) CELLFS_LIBM_1(logb)
CELLFS_LIBM_1(sqrt) CELLFS_LIBM_1(cbrt) CELLFS_LIBM_2(hypot)
CELLFS_LIBM_1(ceil) CELLFS_LIBM_1(floor) CELLFS_LIBM_1(trunc)
CELLFS_LIBM_1(round) CELLFS_LIBM_1(rint) CELLFS_LIBM_1(nearbyint)
CELLFS_LIBM_1(fabs) CELLFS_LIBM_2(copysign) CELLFS_LIBM_2(fdim) CELLFS_LIBM_2(fmax) CELLFS_LIBM_2(fmin)
CELLFS_LIBM_2(fmod) CELLFS_LIBM_2(remainder) CELLFS_LIBM_2(nextafter)
CELLFS_LIBM_1(erf) CELLFS_LIBM_1(erfc) CELLFS_LIBM_1(lgamma) CELLFS_LIBM_1(tgamma)

CELLFS_MATH_1(negate, -x[i], -x[i])
CELLFS_MATH_1(recip, 1 / x[i], 1 / x[i])
CELLFS_MATH_1(rsqrt, 1 / __builtin_sqrtf(x[i]), 1 / __builtin_sqrt(x[i]))
CELLFS_MATH_2(div, x[i] / y[i], x[i] / y[i])

CELLFS_LANES(vec_float4, fmaf4, (vec_float4 x, vec_float4 y, vec_float4 z), __builtin_fmaf(x[i], y[i], z[i]))
CELLFS_LANES(vec_double2, fmad2, (vec_double2 x, vec_double2 y, vec_double2 z), __builtin_fma(x[i], y[i], z[i]))
CELLFS_LANES(vec_float4, ldexpf4, (vec_float4 x, vec_int4 y), __builtin_ldexpf(x[i], y[i]))
CELLFS_LANES(vec_float4, scalbnf4, (vec_float4 x, vec_int4 y), __builtin_ldexpf(x[i], y[i]))
CELLFS_LANES(vec_int4, irintf4, (vec_float4 x), (int)__builtin_rintf(x[i]))
CELLFS_LANES(vec_int4, iroundf4, (vec_float4 x), (int)__builtin_roundf(x[i]))
CELLFS_LANES(vec_int4, absi4, (vec_int4 x), x[i] < 0 ? -x[i] : x[i])
CELLFS_LANES(vec_int4, negatei4, (vec_int4 x), -x[i])

/* Tests give all ones for true. */
#define CELLFS_TEST(name, test)                                                                  \
    CELLFS_LANES(vec_uint4, name##f4, (vec_float4 x, vec_float4 y), (test) ? ~0u : 0)            \
    CELLFS_LANES(vec_ullong2, name##d2, (vec_double2 x, vec_double2 y), (test) ? ~0ull : 0)
CELLFS_TEST(isequal, x[i] == y[i])
CELLFS_TEST(isgreater, x[i] > y[i])
CELLFS_TEST(isgreaterequal, x[i] >= y[i])
CELLFS_TEST(isless, x[i] < y[i])
CELLFS_TEST(islessequal, x[i] <= y[i])
CELLFS_LANES(vec_uint4, isnanf4, (vec_float4 x), x[i] != x[i] ? ~0u : 0)
CELLFS_LANES(vec_ullong2, isnand2, (vec_double2 x), x[i] != x[i] ? ~0ull : 0)

CELLFS_SDK_INLINE void sincosf4(vec_float4 x, vec_float4 *sine, vec_float4 *cosine) { *sine = sinf4(x), *cosine = cosf4(x); }
CELLFS_SDK_INLINE void sincosd2(vec_double2 x, vec_double2 *sine, vec_double2 *cosine) { *sine = sind2(x), *cosine = cosd2(x); }
#define _sincosf4 sincosf4
#define _sincosd2 sincosd2

/* Dividing by zero gives zero, where the host would trap. */
#define CELLFS_DIVIDE(type, name)                                \
    typedef struct { type quot, rem; } name##_t;                 \
    CELLFS_SDK_INLINE name##_t name(type x, type y)              \
    {                                                            \
        name##_t all = {{0}, {0}};                               \
        unsigned i;                                              \
        for (i = 0; i < 4; i++)                                  \
            if (y[i])                                            \
                all.quot[i] = x[i] / y[i], all.rem[i] = x[i] % y[i]; \
        return all;                                              \
    }
CELLFS_DIVIDE(vec_int4, divi4)
CELLFS_DIVIDE(vec_uint4, divu4)
#define _divi4 divi4
#define _divu4 divu4

#endif
