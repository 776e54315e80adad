//! The coroutine's side.

use super::DefaultBackend;
use super::record::Record;
use crate::backend::{Context, Switch};
use crate::word;
use core::any::Any;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;

/// A coroutine's way to suspend itself. It is lent to the closure, and cannot leave it.
///
/// ```compile_fail,E0521
/// # use cor_backends::{Coroutine, Yielder, backend::Native};
/// # use std::{cell::Cell, rc::Rc};
/// let kept: Rc<Cell<Option<&Yielder<(), (), Native>>>> = Rc::default();
/// let _ = Coroutine::new(Native, move |yielder, ()| kept.set(Some(yielder)));
/// ```
///
/// Nor can another thread use it:
///
/// ```compile_fail,E0277
/// # use cor_backends::{Coroutine, backend::Native};
/// let _ = Coroutine::new(Native, |yielder, ()| {
///     std::thread::scope(|scope| drop(scope.spawn(|| yielder.suspend(()))));
/// });
/// ```
#[repr(transparent)]
pub struct Yielder<In, Out, B: Switch = DefaultBackend> {
    pub(super) record: Record<B>,
    pub(super) types: PhantomData<*mut (In, Out)>,
}

impl<In: 'static, Out: 'static, B: Switch> Yielder<In, Out, B> {
    /// Hands `value` to the resumer, and returns the value of the next resume. If the coroutine is
    /// dropped instead, this call unwinds.
    ///
    /// # Panics
    /// A coroutine that is unwinding never switches, because Rust would take its resumer to be
    /// panicking too. If `In` is `()`, this call then drops `value` and returns at once. Otherwise it
    /// has nothing to return and panics, so destructors should call [`try_suspend`](Self::try_suspend).
    ///
    /// Rust cannot tell two panics on one thread apart. So a coroutine that panics while it is being resumed
    /// by a destructor, during another panic, must not suspend in its own destructors.
    #[inline(always)]
    pub fn suspend(&self, value: Out) -> In {
        match self.try_suspend(value) {
            Ok(input) => input,
            Err(_) => input_while_unwinding(),
        }
    }

    /// Like [`suspend`](Self::suspend), but gives `value` back at once if the coroutine is unwinding.
    #[inline(always)]
    pub fn try_suspend(&self, value: Out) -> Result<In, Out> {
        if self.is_unwinding() {
            return Err(value);
        }
        let mut value = ManuallyDrop::new(value);
        // SAFETY: a yielder cannot leave its closure, so this runs inside the coroutine.
        let Some(word) = (unsafe { self.record.context.suspend(word::pack(&mut value)) }) else {
            self.record.unwinding.throw()
        };
        // SAFETY: any resume but a cancelling one packed an `In`.
        Ok(unsafe { word::unpack(word) })
    }

    /// See [`Coroutine::stack_high_water`](super::Coroutine::stack_high_water).
    pub fn stack_high_water(&self) -> usize {
        self.record.stack_high_water()
    }

    #[inline(always)]
    pub(crate) fn is_unwinding(&self) -> bool {
        self.record.is_unwinding()
    }
}

#[cold]
fn input_while_unwinding<In: 'static>() -> In {
    let mut unit = Some(());
    let input = (&mut unit as &mut dyn Any).downcast_mut::<Option<In>>().and_then(Option::take);
    input.expect("a coroutine cannot suspend while it unwinds; call try_suspend in destructors")
}

opaque_debug!(Yielder<In, Out, B: Switch>);
