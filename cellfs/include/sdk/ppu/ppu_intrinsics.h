/* The PPE's barriers, time base, cache hints and a few of its instructions. */
#ifndef CELLFS_PPU_INTRINSICS_H
#define CELLFS_PPU_INTRINSICS_H
#pragma GCC system_header

CELLFS_C void cellfs_fence(void);

#define __sync() cellfs_fence()
#define __lwsync __sync
#define __isync __sync
#define __eieio __sync

#define __mftb() cellfs_time_base()

#define __nop() ((void)0)
#define __cctpl __nop
#define __cctpm __nop
#define __cctph __nop
#define __db8cyc __nop
#define __db10cyc __nop
#define __db12cyc __nop
#define __db16cyc __nop
#define __dcbt(address) ((void)(address))
#define __dcbtst __dcbt
#define __dcbf __dcbt
#define __dcbst __dcbt
#define __icbi __dcbt
#define __dcbz(address) ((void)__builtin_memset((void *)((unsigned long)(address) & ~127ul), 0, 128))

/* Reserve a word, and store it if the reservation still stands. */
CELLFS_C CELLFS_CALL unsigned int __lwarx(const volatile void *address);
CELLFS_C CELLFS_CALL int __stwcx(const volatile void *address, unsigned int value);

CELLFS_SDK_INLINE unsigned int __cntlzw(unsigned int x) { return x ? __builtin_clz(x) : 32; }
CELLFS_SDK_INLINE unsigned int __cntlzd(unsigned long long x) { return x ? __builtin_clzll(x) : 64; }
CELLFS_SDK_INLINE double __fsel(double test, double yes, double no) { return test >= 0 ? yes : no; }
#define __fsels(test, yes, no) ((float)__fsel(test, yes, no))
#define __fabs(x) __builtin_fabs(x)
#define __fabsf(x) __builtin_fabsf(x)
#define __fsqrt(x) __builtin_sqrt(x)
#define __fsqrts(x) __builtin_sqrtf(x)
#define __fmadd(a, b, c) __builtin_fma(a, b, c)
#define __fmadds(a, b, c) __builtin_fmaf(a, b, c)
#define __mulhw(a, b) ((int)((long long)(int)(a) * (int)(b) >> 32))
#define __mulhwu(a, b) ((unsigned int)((unsigned long long)(unsigned int)(a) * (unsigned int)(b) >> 32))

#endif
