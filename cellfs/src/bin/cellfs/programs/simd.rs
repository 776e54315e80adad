//! Compiles a kernel once for each instruction set, and picks the widest that this computer has.
#![allow(unsafe_code)]

/// Plain loops over fixed-size arrays, which the compiler turns into vector instructions.
pub trait Kernel {
    type Output;

    /// Must be `#[inline(always)]`, to be compiled with its caller's instruction set. A vector holds
    /// `LANES` floats, and `FUSED` says whether `mul_add` is a single instruction.
    fn run<const LANES: usize, const FUSED: bool>(self) -> Self::Output;
}

#[inline(always)]
pub fn multiply_add<const FUSED: bool>(a: f32, b: f32, c: f32) -> f32 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f")]
        fn avx512<K: Kernel>(kernel: K) -> K::Output {
            kernel.run::<16, true>()
        }

        #[target_feature(enable = "avx2,fma")]
        fn avx2<K: Kernel>(kernel: K) -> K::Output {
            kernel.run::<8, true>()
        }

        if is_x86_feature_detected!("avx512f") {
            // SAFETY: the processor has the feature that the function needs.
            return unsafe { avx512(kernel) };
        }
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            // SAFETY: the processor has both features that the function needs.
            return unsafe { avx2(kernel) };
        }
    }
    kernel.run::<4, { cfg!(any(target_arch = "aarch64", target_arch = "powerpc64")) }>()
}
