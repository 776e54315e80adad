//! Making a coroutine on a guarded stack from the pool.

use super::{Coroutine, Yielder, start::Header};
use crate::backend::{Carries, Switch};
use crate::{TaskOptions, crash, stack::Stack};
use std::{io, marker::PhantomData};

impl<In: 'static, Out: 'static, Return: 'static, B: Switch> Coroutine<In, Out, Return, B> {
    /// A coroutine that will run `body` when it is first resumed, with the default [`TaskOptions`].
    ///
    /// # Errors
    /// If the target lacks the backend, or the system refuses a stack or a thread.
    #[inline]
    pub fn new<F>(backend: B, body: F) -> io::Result<Self>
    where
        F: FnOnce(&Yielder<In, Out, B>, In) -> Return + 'static,
        B: Carries<(F, In, Out, Return)>,
    {
        Self::with_options(backend, TaskOptions::new(), body)
    }

    /// Like [`new`](Self::new), with a name, a stack size or a measured stack.
    #[inline]
    pub fn with_options<F>(backend: B, options: TaskOptions, body: F) -> io::Result<Self>
    where
        F: FnOnce(&Yielder<In, Out, B>, In) -> Return + 'static,
        B: Carries<(F, In, Out, Return)>,
    {
        backend.backend().require()?;
        crash::watch_this_thread();
        let extra = backend.backend().stack_overhead() + Header::<B, F, Return>::SIZE;
        let mut stack = Stack::new(options, extra)?;
        let header = Header::<B, F, Return>::take(&mut stack.area);
        // SAFETY: the stack is new, and the record keeps it for longer than the context.
        unsafe {
            let context = backend.context(&stack, header.entry())?;
            let mut record = header.fill(context, body);
            record.as_mut().stack = Some(stack);
            Ok(Self { record, types: PhantomData })
        }
    }
}
