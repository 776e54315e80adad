//! Several executors on different threads, sharing a limited number of cores.

use super::cores::{Cores, Membership, Policy};
use super::executor::Executor;
use crate::Priority;
use std::{fmt, sync::Arc, time::Duration};

/// A number of cores, shared by priority among executors on different threads.
///
/// The executors stand for the processes and the kernel of an operating system. A core is the right to
/// run, not a particular processor. Clones refer to the same system.
///
/// ```
/// use cor_backends::Priority;
/// use cor_backends::stackless::{Policy, System};
///
/// let system = &System::new(1, Policy::Strict);
/// std::thread::scope(|scope| {
///     for level in 0..3 {
///         scope.spawn(move || {
///             let executor = system.executor();
///             executor.spawn(async move { println!("level {level} has the core") }, Priority::new(level));
///             executor.run();
///         });
///     }
/// });
/// ```
#[derive(Clone)]
pub struct System(Arc<Cores>);

impl System {
    /// A system whose clock ticks every millisecond.
    ///
    /// # Panics
    /// If `cores` is 0.
    #[track_caller]
    pub fn new(cores: usize, policy: Policy) -> Self {
        Self::with_tick(cores, policy, Duration::from_millis(1))
    }

    /// A system whose clock ticks every `tick`, counted from now.
    ///
    /// # Panics
    /// If `cores` or `tick` is 0.
    #[track_caller]
    pub fn with_tick(cores: usize, policy: Policy, tick: Duration) -> Self {
        assert!(cores > 0, "a System needs at least 1 core");
        assert!(!tick.is_zero(), "a System's tick must be longer than 0; Policy::Strict acts at once");
        Self(Arc::new(Cores::new(cores, policy, tick)))
    }

    /// An executor for the calling thread that runs only while it has one of the cores. It competes for them
    /// from the call of [`Executor::run`].
    pub fn executor(&self) -> Executor {
        Executor::within(Some(Membership::new(&self.0)))
    }

    /// The most urgent priority in the system bitmap, if any executor waits for a core.
    pub fn waiting(&self) -> Option<Priority> {
        Priority::most_urgent_in(self.0.bitmap())
    }
}

impl fmt::Debug for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut system = f.debug_struct("System");
        system.field("policy", &self.0.policy).field("tick", &self.0.tick).finish_non_exhaustive()
    }
}
