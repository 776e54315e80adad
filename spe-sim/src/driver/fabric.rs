//! How long a transfer takes: the MFC, the bus and memory, and the queues in front of them.
//!
//! ```text
//! issue ─ latency ─ queueing ─┬─ this SPE's MFC ─┬─ landed
//!                             ├─ the bus ────────┤
//!                             └─ memory ─────────┘
//! ```
//!
//! The data streams through all three at once. Each serves transfers in order of arrival at its own
//! rate, and the slowest decides. That alone would let SPEs fall into step and never collide until
//! memory is full, which real ones do not, because real service times vary. So a transfer first waits
//! the mean time that such a queue imposes (Pollaczek and Khinchine), given the load from other SPEs.
//!
//! Between two local stores, the other SPE's port takes the place of memory, and there is no such wait.

use crate::parts::rules::LINE;
use crate::parts::transfer::{Direction, Load};
use crate::words::{Model, Time, nanoseconds};

/// How much of its estimate of the others' load an SPE keeps at each transfer.
const MEMORY_OF_LOAD: f64 = 0.875;

/// Something that serves one job at a time, in order of arrival.
#[derive(Clone, Default)]
pub(super) struct Resource {
    free_at: Time,
    pub busy: Time,
}

impl Resource {
    /// When a job that arrives `now` and takes `service` is done.
    pub fn serve(&mut self, now: Time, service: Time) -> Time {
        self.busy = self.busy.saturating_add(service);
        self.free_at = self.free_at.max(now).saturating_add(service);
        self.free_at
    }
}

/// Transfers and their time at memory.
#[derive(Clone, Copy, Default)]
struct Demand {
    transfers: f64,
    service: f64,
}

#[derive(Clone, Default)]
struct Endpoint {
    mfc: Resource,
    /// Its local store's port as other SPEs use it, for their gets and for their puts.
    port: [Resource; 2],
    in_flight: usize,
    /// The total load and the time when this core last issued a transfer.
    last_total: Demand,
    last_issue: Time,
    /// A running average of the others' load between its transfers, and of the time between them.
    others: Demand,
    interval: f64,
}

pub(super) struct Fabric<'a> {
    model: &'a Model,
    endpoints: Vec<Endpoint>,
    bus: Resource,
    memory: Resource,
    memory_lines: u64,
    total: Demand,
    in_flight: usize,
}

fn streaming(lines: u64, gbps: f64) -> Time {
    nanoseconds((lines * LINE as u64) as f64 / gbps)
}

impl<'a> Fabric<'a> {
    pub fn new(model: &'a Model, cores: usize) -> Self {
        let (bus, memory, total) = Default::default();
        Self {
            model,
            endpoints: vec![Endpoint::default(); cores],
            bus,
            memory,
            memory_lines: 0,
            total,
            in_flight: 0,
        }
    }

    fn memory_service(&self, load: Load) -> Time {
        let for_direction = if load.direction == Direction::Put { self.model.put_efficiency } else { 1.0 };
        streaming(load.lines, self.model.memory_gbps * self.model.memory_efficiency * for_direction)
    }

    /// Starts a transfer to or from memory, and returns how long it queues behind other cores.
    pub fn issue(&mut self, core: usize, now: Time, load: Load) -> Time {
        let service = self.memory_service(load) as f64;
        let endpoint = &mut self.endpoints[core];
        let blend = |average: &mut f64, latest: f64| *average = *average * MEMORY_OF_LOAD + latest;
        blend(&mut endpoint.others.transfers, self.total.transfers - endpoint.last_total.transfers);
        blend(&mut endpoint.others.service, self.total.service - endpoint.last_total.service);
        blend(&mut endpoint.interval, now.saturating_sub(endpoint.last_issue) as f64);
        self.total = Demand { transfers: self.total.transfers + 1.0, service: self.total.service + service };
        (endpoint.last_total, endpoint.last_issue) = (self.total, now);

        // The network is closed: no queue is longer than the transfers that others have in flight.
        let most = (self.in_flight - endpoint.in_flight) as f64;
        endpoint.in_flight += 1;
        self.in_flight += 1;
        if most == 0.0 || endpoint.others.service < 1.0 {
            return 0;
        }
        let utilisation = (endpoint.others.service / endpoint.interval.max(1.0)).min(0.999);
        let queue = (self.model.contention * utilisation / (1.0 - utilisation)).min(most);
        (queue * endpoint.others.service / endpoint.others.transfers) as Time
    }

    /// Streams a transfer whose wait is over, and returns when it lands.
    pub fn stream(&mut self, core: usize, now: Time, load: Load) -> Time {
        let (far_end, mfc_gbps) = match load.far_spe.and_then(|spe| self.endpoints.get_mut(spe)) {
            Some(far) => {
                let service = streaming(load.lines, self.model.local_gbps);
                (far.port[load.direction as usize].serve(now, service), self.model.local_gbps)
            }
            None => {
                self.memory_lines += load.lines;
                (self.memory.serve(now, self.memory_service(load)), self.model.mfc_gbps)
            }
        };
        let bus = self.bus.serve(now, streaming(load.lines, self.model.bus_gbps));
        let mfc = self.endpoints[core].mfc.serve(now, streaming(load.lines, mfc_gbps));
        far_end.max(bus).max(mfc)
    }

    pub fn land(&mut self, core: usize, load: Load) {
        if load.far_spe.is_none() {
            self.endpoints[core].in_flight -= 1;
            self.in_flight -= 1;
        }
    }

    pub fn mfc_busy(&self, core: usize) -> Time {
        self.endpoints[core].mfc.busy
    }

    /// How long memory would have needed at its peak rate.
    pub fn memory_busy_at_peak(&self) -> Time {
        streaming(self.memory_lines, self.model.memory_gbps)
    }
}
