//! Another backend, with AddressSanitizer told of each switch. It is used only when the sanitizer is loaded.

use super::Entry;
use crate::tools::asan::{Bounds, Runtime};
use crate::{stack::Stack, word::Word};
use std::{cell::Cell, io, ptr, rc::Rc};

pub struct Context<C> {
    inner: C,
    /// At an address of its own, since the coroutine starts with a pointer to it.
    sides: Rc<Sides>,
}

struct Sides {
    asan: &'static Runtime,
    coroutine: Bounds,
    /// The stack of whoever resumed the coroutine last.
    resumer: Cell<Bounds>,
    entry: Entry,
}

impl<C> Context<C> {
    /// # Safety
    /// `stack` is unused and outlives the context, and `new` is a backend's that shares its resumer's thread.
    pub unsafe fn new(
        asan: &'static Runtime,
        stack: &Stack,
        entry: Entry,
        new: unsafe fn(&Stack, Entry) -> io::Result<C>,
    ) -> io::Result<Self> {
        let coroutine = Bounds { bottom: stack.area.bottom, size: stack.area.len() };
        let sides = Rc::new(Sides { asan, coroutine, resumer: Cell::new(coroutine), entry });
        // SAFETY: the caller's promise.
        let inner = unsafe { new(stack, Entry { function: start, data: Rc::as_ptr(&sides).cast() }) }?;
        Ok(Self { inner, sides })
    }
}

impl Sides {
    /// Makes a `switch` to the stack `to`, and returns its word and the stack that switched back.
    unsafe fn announce(&self, to: Bounds, switch: impl FnOnce() -> Option<Word>) -> (Option<Word>, Bounds) {
        let (mut frames, mut from) = (ptr::null_mut(), to);
        // SAFETY: each side starts a switch just before it leaves, and finishes one as soon as it is back.
        unsafe {
            (self.asan.start_switch)(&mut frames, to.bottom, to.size);
            let word = switch();
            (self.asan.finish_switch)(frames, &mut from.bottom, &mut from.size);
            (word, from)
        }
    }
}

unsafe fn start(sides: *const (), word: Word) {
    // SAFETY: `new` passed this address, and the context outlives the coroutine. The first `resume` started
    // a switch, and the last one will finish the switch that returning from here makes.
    unsafe {
        let sides = &*sides.cast::<Sides>();
        let resumer = sides.resumer.as_ptr();
        (sides.asan.finish_switch)(ptr::null_mut(), &raw mut (*resumer).bottom, &raw mut (*resumer).size);
        sides.entry.run(word);
        (sides.asan.start_switch)(ptr::null_mut(), (*resumer).bottom, (*resumer).size);
    }
}

impl<C: super::Context> super::Context for Context<C> {
    unsafe fn resume(&self, word: Option<Word>) -> Option<Word> {
        // SAFETY: the caller's promise.
        unsafe { self.sides.announce(self.sides.coroutine, || self.inner.resume(word)).0 }
    }

    unsafe fn suspend(&self, word: Word) -> Option<Word> {
        // SAFETY: the caller's promise.
        let (word, resumer) =
            unsafe { self.sides.announce(self.sides.resumer.get(), || self.inner.suspend(word)) };
        self.sides.resumer.set(resumer);
        word
    }

    fn is_running(&self) -> bool {
        self.inner.is_running()
    }
}
