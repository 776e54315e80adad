//! Making a coroutine on a guarded stack from the pool.

use super::{Coroutine, Yielder, record::Site};
use crate::backend::{Carries, Switch};
use crate::{TaskOptions, stack::Stack};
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
        let mut stack = Stack::new(options, backend.backend(), Site::<B, F, Return>::SIZE)?;
        let site = Site::<B, F, Return>::take(&mut stack.area);
        // SAFETY: the stack is new, and the record keeps it for longer than the context.
        unsafe {
            let context = backend.context(&stack, site.entry())?;
            let mut record = site.fill(context, body);
            record.as_mut().stack = Some(stack);
            Ok(Self { record, types: PhantomData })
        }
    }
}
