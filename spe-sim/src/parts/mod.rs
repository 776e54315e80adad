//! The machine's parts, as state machines. None knows of cores, coroutines or time passing.

pub(crate) mod call_stack;
pub(crate) mod dma_buffer;
pub(crate) mod heap;
pub(crate) mod lines;
pub(crate) mod local_store;
pub(crate) mod memory;
pub(crate) mod port;
pub(crate) mod queue;
pub(crate) mod rules;
pub(crate) mod sources;
pub(crate) mod transfer;
