//! What a run learns about its pipes: who has their ends, and whose writes can be mixed.

mod ends;
mod torn_writes;

pub(super) use ends::{PipeEnd, PipeEnds, Side, explain_waits};
pub(super) use torn_writes::TornWrites;
