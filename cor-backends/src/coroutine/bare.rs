//! Coroutines with no operating system (Morgenstern, 2018): the caller supplies the stack.

use super::{CANARY, Coroutine, Yielder};
use super::{record::Record, start::Header};
use crate::backend::{Bare, native};
use crate::stack::{ALIGN, Area};
use core::marker::PhantomData;
use core::mem::MaybeUninit;
use core::{error::Error, fmt, ptr};

/// Room for the frame that the first switch starts from, on any architecture.
const FIRST_FRAME: usize = 128;

/// A stack or buffer that is too small. The message says how large it must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooSmall {
    given: usize,
    needed: usize,
}

impl TooSmall {
    fn check(given: usize, needed: usize) -> Result<(), Self> {
        if given < needed { Err(Self { given, needed }) } else { Ok(()) }
    }
}

impl fmt::Display for TooSmall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes are too few for this coroutine; give it at least {}", self.given, self.needed)
    }
}

impl Error for TooSmall {}

impl<In: 'static, Out: 'static, Return: 'static> Coroutine<In, Out, Return, Bare> {
    /// A native coroutine on `stack`, which also holds the closure. Nothing is allocated.
    ///
    /// The stack is always [measured](Self::stack_high_water). Whenever the coroutine comes back, its
    /// lowest 16 bytes are checked, and if they have changed the resumer panics without unwinding.
    ///
    /// # Safety
    /// The stack must be large enough, for interrupts and signals too. It has no guard, so the check
    /// finds an overflow only after the damage, and misses one that steps over those bytes.
    pub unsafe fn on_stack<F>(stack: &'static mut [MaybeUninit<u8>], body: F) -> Result<Self, TooSmall>
    where
        F: FnOnce(&Yielder<In, Out, Bare>, In) -> Return + 'static,
    {
        TooSmall::check(stack.len(), Header::<Bare, F, Return>::SIZE + FIRST_FRAME + CANARY + 2 * ALIGN)?;
        let ends = stack.as_mut_ptr_range();
        let mut area = Area {
            bottom: ends.start.map_addr(|start| start.next_multiple_of(ALIGN)).cast(),
            top: ends.end.map_addr(|end| end & !(ALIGN - 1)).cast(),
        };
        let header = Header::<Bare, F, Return>::take(&mut area);
        // SAFETY: the stack is ours for ever.
        unsafe {
            area.paint();
            let context = native::Context::below(area.top, header.entry());
            Ok(Self { record: header.fill(context, body), types: PhantomData })
        }
    }

    /// Where the part of the stack that is in use ends. The record is the last thing in it.
    fn image_end(&self) -> *mut MaybeUninit<u8> {
        self.record.as_ptr().wrapping_byte_add(size_of::<Record<Bare>>()).cast()
    }

    /// Copies the part of the stack that is in use into `buffer`, and returns that image. It is all of
    /// the coroutine's state, so the stack may then lose its contents, as in deep sleep.
    ///
    /// # Safety
    /// No other thread is writing to the coroutine's stack, as a scoped thread that it started might.
    pub unsafe fn save<'a>(
        &self,
        buffer: &'a mut [MaybeUninit<u8>],
    ) -> Result<&'a [MaybeUninit<u8>], TooSmall> {
        let sp = self.record().context.sides.coroutine.sp.get();
        let length = self.image_end().addr() - sp.addr();
        TooSmall::check(buffer.len(), length)?;
        // SAFETY: those bytes are in the stack, and `buffer` is long enough and borrowed apart from it.
        unsafe { ptr::copy_nonoverlapping(self.image_end().sub(length), buffer.as_mut_ptr(), length) };
        Ok(&buffer[..length])
    }

    /// Puts an image back in the same place, since frames point into each other. The coroutine carries on
    /// from where it was saved, and its high-water mark starts again.
    ///
    /// # Safety
    /// `image` is what [`save`](Self::save) returned for this coroutine. If the coroutine has run since,
    /// everything that it owned or borrowed then must still be valid, and safe to use a second time, and
    /// nothing may be borrowing from its stack now.
    pub unsafe fn restore(&mut self, image: &[MaybeUninit<u8>]) {
        // SAFETY: the image came from these bytes, and the rest of the area is unused.
        unsafe {
            let sp = self.image_end().sub(image.len());
            ptr::copy_nonoverlapping(image.as_ptr(), sp, image.len());
            Area { top: sp.cast(), ..self.record().area }.paint();
        }
    }
}
