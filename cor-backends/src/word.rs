//! One register's worth of data, which is all that a switch carries.
#![allow(unsafe_code)]

use core::mem::{ManuallyDrop, MaybeUninit};

/// A small value itself, padding included, or the address of a large one.
pub type Word = MaybeUninit<*mut u8>;

const fn fits<T>() -> bool {
    size_of::<T>() <= size_of::<Word>() && align_of::<T>() <= align_of::<Word>()
}

/// Gives `value` away. It must stay where it is until the word is unpacked.
#[inline(always)]
pub fn pack<T>(value: &mut ManuallyDrop<T>) -> Word {
    if !fits::<T>() {
        return Word::new((&raw mut *value).cast());
    }
    let mut word = Word::uninit();
    // SAFETY: a `T` fits in the word, and the bytes are only copied.
    unsafe { word.as_mut_ptr().cast::<ManuallyDrop<T>>().copy_from_nonoverlapping(value, 1) };
    word
}

/// # Safety
/// `word` came from `pack::<T>`, whose value is still in place, and is unpacked only once.
#[inline(always)]
pub unsafe fn unpack<T>(word: Word) -> T {
    // SAFETY: the caller's promise; this mirrors `pack`.
    unsafe {
        if fits::<T>() { word.as_ptr().cast::<T>().read() } else { word.assume_init().cast::<T>().read() }
    }
}
