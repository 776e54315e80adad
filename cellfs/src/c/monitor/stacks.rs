//! The stacks of a checked SPE's coroutines, any of which may hold another's buffer.
#![allow(unsafe_code)]

use super::abi::Suspension;
use crate::c::debug::{Suspended, Variable};
use crate::c::loader::Instance;
use std::collections::BTreeMap;

#[derive(Default)]
struct Stack {
    suspension: Suspension,
    top: usize,
    /// Its first function has returned. Its variables last, as on a Cell, but no frame describes them.
    has_returned: bool,
    /// Those that it gave to coroutines which it started.
    lent: Vec<Variable>,
}

/// By the coroutines' numbers.
#[derive(Default)]
pub(super) struct Stacks(BTreeMap<usize, Stack>);

impl Stacks {
    /// # Safety
    ///
    /// Nothing else here is used between the end of the coroutine's call and the next `suspend` or `remove` for it.
    pub unsafe fn suspend(
        &mut self,
        coroutine: usize,
        suspension: Suspension,
        top: usize,
        has_returned: bool,
    ) {
        let stack = self.0.entry(coroutine).or_default();
        (stack.suspension, stack.top, stack.has_returned) = (suspension, top, has_returned);
    }

    pub fn remove(&mut self, coroutine: usize) {
        self.0.remove(&coroutine);
    }

    /// The local variable that holds `address`.
    pub fn variable_at(&self, instance: &Instance, address: usize) -> Option<Variable> {
        let stack = self.0.values().find(|stack| (stack.suspension.frame..stack.top).contains(&address))?;
        if stack.has_returned {
            return stack.lent.iter().rfind(|variable| variable.bytes.contains(&address)).cloned();
        }
        stack.walk(|suspended| instance.image().debug().local_at(suspended, instance.bias(), address))
    }

    pub fn lend(&mut self, instance: &Instance, coroutine: usize, address: usize) {
        let variable = self.variable_at(instance, address).filter(|variable| variable.name.is_some());
        if let Some((variable, stack)) = variable.zip(self.0.get_mut(&coroutine)) {
            stack.lent.retain(|other| *other != variable);
            stack.lent.push(variable);
        }
    }

    pub fn can_walk(&self, instance: &Instance, coroutine: usize) -> bool {
        let can_walk =
            |suspended: &Suspended<'_>| instance.image().debug().can_walk(suspended, instance.bias());
        self.0.get(&coroutine).is_some_and(|stack| stack.walk(can_walk))
    }
}

impl Stack {
    fn walk<T>(&self, walk: impl FnOnce(&Suspended<'_>) -> T) -> T {
        // SAFETY: the caller of `suspend` promised that the coroutine is still in that call.
        unsafe { self.suspension.with_stack(self.top, walk) }
    }
}
