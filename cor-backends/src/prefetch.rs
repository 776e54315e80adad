//! Asks the host's cache for bytes that a transfer is about to copy.
#![allow(unsafe_code)]

/// The hardware's own prefetcher follows once a copy is under way; hints for more only crowd it.
const HEAD: usize = 16384;

pub(super) fn prefetch(bytes: &[u8]) {
    bytes[..bytes.len().min(HEAD)].iter().step_by(64).for_each(hint);
}

#[inline(always)]
fn hint(byte: &u8) {
    macro_rules! hint_on {
        ($($arch:literal => $instruction:literal,)*) => {$(
            #[cfg(target_arch = $arch)]
            // SAFETY: a prefetch of a valid address changes nothing that a program can observe.
            unsafe {
                std::arch::asm!($instruction, in(reg) byte, options(nostack, readonly, preserves_flags));
            }
        )*};
    }
    hint_on! {
        "x86_64" => "prefetcht0 [{}]",
        "aarch64" => "prfm pldl1keep, [{}]",
        "arm" => "pld [{}]",
        "powerpc64" => "dcbt 0, {}",
    }
    let _ = byte;
}
