//! Compiles a kernel once for each instruction set, and picks the widest that this computer has.

use multiversion::{multiversion, target::match_target};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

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

static HELD_TO_AVX2: AtomicBool = AtomicBool::new(false);

/// Keeps kernels from using AVX-512, to show what most computers would see.
pub fn hold_to_avx2() {
    HELD_TO_AVX2.store(true, Relaxed);
}

pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    if HELD_TO_AVX2.load(Relaxed) { up_to_avx2(kernel) } else { widest(kernel) }
}

#[multiversion(targets("x86_64+avx512f"))]
fn widest<K: Kernel>(kernel: K) -> K::Output {
    match_target! {
        "x86_64+avx512f" => kernel.run::<16, true>(),
        _ => up_to_avx2(kernel),
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn up_to_avx2<K: Kernel>(kernel: K) -> K::Output {
    match_target! {
        "x86_64+avx2+fma" => kernel.run::<8, true>(),
        _ => kernel.run::<4, { cfg!(any(target_arch = "aarch64", target_arch = "powerpc64")) }>(),
    }
}
