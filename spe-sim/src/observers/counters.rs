//! Counts what one core does.

use crate::events::Event;
use crate::words::{SpeReport, Traffic};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// Only its core changes it, so it needs no atomic addition. It is atomic so that a report can be made
/// while that core is stuck.
#[derive(Default)]
struct Count(AtomicU64);

impl Count {
    #[inline(always)]
    fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    #[inline(always)]
    fn add(&self, count: usize) {
        self.0.store(self.get() + count as u64, Relaxed);
    }

    fn raise_to(&self, count: usize) {
        self.0.store(self.get().max(count as u64), Relaxed);
    }
}

#[derive(Default)]
pub(super) struct Counters {
    direct_transfers: Count,
    direct_bytes: Count,
    relayed_transfers: Count,
    relayed_bytes: Count,
    misaligned: Count,
    first_misaligned: OnceLock<Arc<str>>,
    requests: Count,
    switches: Count,
    coroutines: Count,
    local_store: Count,
    host_stack: Count,
}

impl Counters {
    #[inline(always)]
    pub fn observe(&self, event: &Event<'_>) {
        match *event {
            Event::Spawned { alive } => self.coroutines.raise_to(alive),
            Event::Ended { host_stack } => self.host_stack.raise_to(host_stack),
            Event::Filled { bytes } => self.local_store.raise_to(bytes),
            Event::Switched => self.switches.add(1),
            Event::Requested => self.requests.add(1),
            Event::Moved { transfers, bytes } => {
                self.direct_transfers.add(transfers);
                self.direct_bytes.add(bytes);
            }
            Event::Relayed { bytes, misaligned } => {
                self.relayed_transfers.add(1);
                self.relayed_bytes.add(bytes);
                if let Some(name) = misaligned {
                    self.misaligned.add(1);
                    self.first_misaligned.get_or_init(|| name.clone());
                }
            }
            _ => {}
        }
    }

    pub fn report(&self) -> SpeReport {
        SpeReport {
            direct: Traffic { transfers: self.direct_transfers.get(), bytes: self.direct_bytes.get() },
            via_ppe: Traffic { transfers: self.relayed_transfers.get(), bytes: self.relayed_bytes.get() },
            misaligned: self.misaligned.get(),
            first_misaligned: self.first_misaligned.get().cloned(),
            requests: self.requests.get(),
            switches: self.switches.get(),
            coroutines_peak: self.coroutines.get() as usize,
            local_store_peak: self.local_store.get() as usize,
            stack_peak: self.host_stack.get() as usize,
        }
    }
}
