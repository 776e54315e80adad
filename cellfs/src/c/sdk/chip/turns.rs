//! Contexts that share an SPE. One has it at a time, and gives it up when it must wait for another core.

use super::context::Context;
use super::standstill::{OnItsWay, Sleeper, Waiters};
use crate::c::sdk::memory::Store;
use spe_sim::service::Stamp;
use std::collections::VecDeque;
use std::sync::Arc;

/// A run of a context's program, which an SPE has yet to begin.
pub struct Job {
    pub context: Arc<Context>,
    pub store: Arc<Store>,
    /// The three arguments of `main`, in 16 bytes each.
    pub registers: [u8; 48],
    pub stamp: Stamp,
    pub on_its_way: OnItsWay,
}

/// Whose turn it is on one SPE.
#[derive(Default)]
pub struct Turn {
    pub jobs: VecDeque<Job>,
    /// How many contexts it has, the jobs included, and how many it has had.
    pub residents: usize,
    pub visits: usize,
    /// The first has the SPE.
    queue: VecDeque<Arc<Sleeper>>,
}

impl Turn {
    /// Joins the queue. Gives the holder, who may be asleep and must learn that the SPE is wanted.
    pub fn ask(&mut self, sleeper: &Arc<Sleeper>) -> Waiters {
        let holder = self.holder();
        self.queue.push_back(sleeper.clone());
        holder
    }

    pub fn is_held_by(&self, sleeper: &Arc<Sleeper>) -> bool {
        self.queue.front().is_some_and(|holder| Arc::ptr_eq(holder, sleeper))
    }

    pub fn is_wanted(&self) -> bool {
        self.queue.len() > 1
    }

    /// Leaves the queue, and gives the holder from now on.
    pub fn leave(&mut self, sleeper: &Arc<Sleeper>) -> Waiters {
        self.queue.retain(|other| !Arc::ptr_eq(other, sleeper));
        self.holder()
    }

    fn holder(&self) -> Waiters {
        let mut holder = Waiters::default();
        self.queue.front().inspect(|sleeper| holder.add(sleeper));
        holder
    }
}
