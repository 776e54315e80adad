//! What a core and the PPE's service send each other.

use crate::{Region, Stamp};
use bytes::Bytes;

/// A request to the PPE's service, or its reply.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Message {
    /// The encoded request or reply.
    pub data: Bytes,
    /// In a request, what the sender did before it. In a reply, what the receiver now comes after.
    pub stamp: Stamp,
    /// In a reply, main memory that the receiver may use from now on.
    pub region: Option<Region>,
}

impl Message {
    /// A message of `data` alone.
    pub fn new(data: impl Into<Bytes>) -> Self {
        Self { data: data.into(), ..Self::default() }
    }
}
