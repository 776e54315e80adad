//! What takes the room in a local store.

use super::units::size;
use std::fmt;

/// Bytes by purpose.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Footprint {
    pub statics: usize,
    pub buffers: usize,
    pub stacks: usize,
    pub heap: usize,
    /// Stack frames, as far as they pass their coroutines' declared stacks.
    pub frames: usize,
}

impl Footprint {
    fn parts(&self) -> [(usize, &'static str); 5] {
        [
            (self.heap, "heap"),
            (self.frames, "stack frames beyond the declared stacks"),
            (self.buffers, "buffers"),
            (self.statics, "static data"),
            (self.stacks, "declared stacks"),
        ]
    }

    pub fn total(&self) -> usize {
        self.parts().iter().fold(0, |sum, (bytes, _)| sum.saturating_add(*bytes))
    }
}

/// Lists the largest part first.
impl fmt::Display for Footprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parts = self.parts();
        parts.sort_by_key(|&(bytes, _)| std::cmp::Reverse(bytes));
        let used = parts.iter().filter(|(bytes, _)| *bytes > 0);
        let texts: Vec<String> =
            used.map(|&(bytes, what)| format!("{} of {what}", size(bytes as u64))).collect();
        f.write_str(&texts.join(", "))
    }
}
