//! A hint to the processor's cache. `spe-sim` uses it too; it is no part of the public interface.
#![allow(unsafe_code)]

/// Starts to fetch the cache line at `address`, which need not be valid.
#[inline(always)]
pub(crate) fn prefetch(address: *const u8) {
    macro_rules! hint_on {
        ($($target:meta => $instruction:literal,)*) => {$(
            #[cfg($target)]
            // SAFETY: a prefetch never faults, and changes nothing that a program can observe.
            unsafe {
                std::arch::asm!($instruction, in(reg) address.addr(), options(nostack, nomem, preserves_flags));
            }
        )*};
    }
    hint_on! {
        target_arch = "x86_64" => "prefetcht0 [{}]",
        target_arch = "aarch64" => "prfm pldl1keep, [{}]",
        all(target_arch = "arm", has_native) => "pld [{}]",
        target_arch = "powerpc64" => "dcbt 0, {}",
    }
    let _ = address;
}
