//! Writes the counters into the text of an LLVM function.

use crate::c::cost::code::{Function, Graph};
use crate::c::cost::counters::{Counters, TOTAL};

/// Writes instructions, and names their results.
pub struct Writer {
    /// LLVM 15 replaced the types of pointers by this one.
    pub has_plain_pointers: bool,
    /// The name of the counters' array.
    pub array: String,
    pub names: usize,
}

impl Writer {
    pub fn declarations(&self) -> String {
        format!("@{TOTAL} = external hidden global i64\n@{} = external hidden global [0 x i64]\n", self.array)
    }

    /// What each block of `function` is to begin with.
    ///
    /// An innermost loop that calls nothing counts in local variables, which are added when it ends. That leaves
    /// the host's compiler free to unroll and vectorise it.
    pub fn for_blocks(&mut self, function: &Function) -> Vec<String> {
        let graph = Graph::of(function);
        let mut can_defer = vec![true; function.blocks.len()];
        for &index in &graph.order {
            let calls = function.calls_in(&function.blocks[index]).next().is_some();
            graph
                .loops_from(graph.loops[index])
                .skip(usize::from(!calls))
                .for_each(|header| can_defer[header] = false);
        }
        let mut deferred = vec![Vec::new(); function.blocks.len()];
        let mut texts = vec![String::new(); function.blocks.len()];
        let pointer = self.pointer();
        for &index in &graph.order {
            let Some(counter) = function.blocks[index].counter else { continue };
            let Some(header) = graph.loops[index].filter(|&header| can_defer[header]) else {
                texts[index] += &self.count(counter, "1");
                continue;
            };
            texts[0] +=
                &format!("  %passes{counter} = alloca i64\n  store i64 0, {pointer} %passes{counter}\n");
            texts[index] += &self.add(&format!("%passes{counter}"), "1");
            deferred[header].push(counter);
        }
        for &index in &graph.order {
            let left = graph.predecessors[index].iter().filter(|&&from| graph.leaves_loop(from, index));
            let mut headers: Vec<_> = left.filter_map(|&from| graph.loops[from]).collect();
            headers.dedup();
            for &counter in headers.iter().flat_map(|&header| &deferred[header]) {
                let passes = self.name();
                texts[index] += &format!(
                    "  {passes} = load i64, {pointer} %passes{counter}\n  store i64 0, {pointer} %passes{counter}\n"
                );
                texts[index] += &self.count(counter, &passes);
            }
        }
        texts
    }

    fn count(&mut self, counter: usize, times: &str) -> String {
        let (price_slot, count_slot) = Counters::slots(counter);
        let (price, cycles, pointer) = (self.name(), self.name(), self.pointer());
        format!(
            "  {price} = load i64, {pointer} {}\n  {cycles} = mul i64 {price}, {times}\n",
            self.slot(price_slot)
        ) + &self.add(&format!("@{TOTAL}"), &cycles)
            + &self.add(&self.slot(count_slot), times)
    }

    fn add(&mut self, address: &str, amount: &str) -> String {
        let (old, new, pointer) = (self.name(), self.name(), self.pointer());
        format!(
            "  {old} = load i64, {pointer} {address}\n  {new} = add i64 {old}, {amount}\n  store i64 {new}, {pointer} {address}\n"
        )
    }

    fn slot(&self, slot: usize) -> String {
        let pointer = if self.has_plain_pointers { "ptr" } else { "[0 x i64]*" };
        format!("getelementptr ([0 x i64], {pointer} @{}, i64 0, i64 {slot})", self.array)
    }

    fn pointer(&self) -> &'static str {
        if self.has_plain_pointers { "ptr" } else { "i64*" }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("%counting{}", self.names)
    }
}
