//! Not in this package's library, which is checked for targets that Criterion needs a C compiler for.

use criterion::Criterion;
use std::time::Duration;

/// Shorter runs than the default, so that a peer is measured before the host's speed drifts far.
pub fn criterion() -> Criterion {
    Criterion::default().warm_up_time(Duration::from_millis(500)).measurement_time(Duration::from_secs(2))
}
