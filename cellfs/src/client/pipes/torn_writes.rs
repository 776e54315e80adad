//! The `torn-write` check.
//!
//! A write that does not fit one message reaches its pipe in pieces, and the server lets any other
//! writer in between them. That is a fault if nothing orders the two, whether or not it happened in this
//! run. A write counts as done once its last message is sent, since the server keeps requests in order.

use parking_lot::Mutex;
use spe_sim::FindingKind;
use spe_sim::service::{Caller, Fault, Party, Stamp};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Each coroutine's latest long write and latest short one to each pipe. What comes after those comes
/// after its earlier ones too. All the cores of a run share this.
#[derive(Default)]
pub(crate) struct TornWrites(Mutex<BTreeMap<Key, Write>>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    pipe: u64,
    /// Whether it takes several messages.
    is_long: bool,
    core: usize,
    coroutine: usize,
}

struct Write {
    who: Party,
    bytes: usize,
    /// The stamp of its last message, once that has been sent.
    done: Option<Stamp>,
}

/// A write under way. If it fails before its last message, dropping this ends it.
pub(crate) struct WatchedWrite<'a> {
    writes: &'a TornWrites,
    key: Key,
}

impl TornWrites {
    /// Reports the writes that can be mixed with the one of `bytes` which `caller` is about to make, in
    /// messages of at `most` so many.
    pub fn begin(
        &self,
        caller: Caller<'_>,
        (pipe, path): (u64, &Arc<str>),
        bytes: usize,
        most: usize,
    ) -> WatchedWrite<'_> {
        let own = Write { who: caller.party(), bytes, done: None };
        let key = Key { pipe, is_long: bytes > most, core: own.who.core(), coroutine: caller.coroutine() };
        let mut writes = self.0.lock();
        // Short writes sort first, and two of them cannot tear each other.
        let first = Key { pipe, is_long: !key.is_long, core: 0, coroutine: 0 };
        for (other, earlier) in writes.range(first..).take_while(|(other, _)| other.pipe == pipe) {
            let is_ordered = |done: &Stamp| other.core == key.core || caller.comes_after(done);
            if !earlier.done.as_ref().is_some_and(is_ordered) {
                let [long, intruder] = if other.is_long { [earlier, &own] } else { [&own, earlier] };
                caller.reporter().report(describe(long, intruder, path, most));
            }
        }
        writes.insert(key, own);
        WatchedWrite { writes: self, key }
    }
}

fn describe(long: &Write, intruder: &Write, path: &Arc<str>, most: usize) -> Fault {
    let problem = format!(
        "{} writes {} bytes to {path} in {} messages, and nothing keeps the {} bytes that {} writes there \
         from landing between them",
        long.who,
        long.bytes,
        long.bytes.div_ceil(most),
        intruder.bytes,
        intruder.who,
    );
    let cure = format!("keep each write within {most} bytes, give each writer its own pipe, or take turns");
    let fault = Fault::new(FindingKind::TornWrite, problem, cure).on(path.clone(), 0..long.bytes as u64);
    fault.by(long.who.clone()).by(intruder.who.clone())
}

impl WatchedWrite<'_> {
    /// The last message goes out with `stamp`.
    pub fn finish(&self, stamp: &Stamp) {
        if let Some(write) = self.writes.0.lock().get_mut(&self.key) {
            write.done.get_or_insert_with(|| stamp.clone());
        }
    }
}

impl Drop for WatchedWrite<'_> {
    fn drop(&mut self) {
        self.finish(&Stamp::default());
    }
}
