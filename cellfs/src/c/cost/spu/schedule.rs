//! Puts each block's instructions in order, as a compiler would, and counts the cycles that they then take.
//!
//! An SPU issues in order, and in one cycle at most one instruction to its even pipeline and one to its odd.
//! An instruction waits for its inputs, also for those of the block before. So a loop that is not unrolled takes
//! as long as its longest chain.

use super::listing::{Block, Cause, Class, Instruction, Listing};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

/// A loop's blocks are costed again until what they hand on no longer changes, or this often.
const MOST_ROUNDS: usize = 6;

/// Cycles by line and cause.
pub type Bill = BTreeMap<(usize, Cause), f64>;

/// The results that are still under way at some moment: the cycles left, and the instruction that they wait for.
type Pending = BTreeMap<usize, (u64, usize)>;

pub struct Latencies {
    cycles: Vec<u64>,
    double_stall: u64,
}

impl Latencies {
    /// `parameter` gives the model's value for a name.
    pub fn new(parameter: impl Fn(&str) -> Option<f64>) -> Self {
        let cycles = |name| parameter(name).unwrap_or(0.0).round() as u64;
        Self {
            cycles: Class::ALL.iter().map(|class| cycles(class.name())).collect(),
            double_stall: cycles("double-stall-cycles"),
        }
    }

    fn of(&self, class: Class) -> u64 {
        self.cycles[class as usize]
    }
}

/// What one count of each counter costs.
pub fn bills(listing: &Listing, latencies: &Latencies) -> Vec<Bill> {
    let mut bills = vec![Bill::new(); listing.counters];
    for blocks in &listing.functions {
        for (block, bill) in blocks.iter().zip(function_bills(blocks, latencies)) {
            if let Some(counter) = block.counter {
                let passes = block.further_passes as f64 + 1.0;
                bills[counter] = bill.into_iter().map(|(item, cycles)| (item, cycles / passes)).collect();
            }
        }
    }
    bills
}

fn function_bills(blocks: &[Block], latencies: &Latencies) -> Vec<Bill> {
    let all: Vec<_> = blocks.iter().flat_map(|block| &block.instructions).collect();
    let (mut bills, mut starts) = (vec![Bill::new(); blocks.len()], vec![None; blocks.len()]);
    let mut ends = vec![Pending::new(); blocks.len()];
    for _ in 0..MOST_ROUNDS {
        let mut first = 0;
        for (index, block) in blocks.iter().enumerate() {
            let numbers = first..first + block.instructions.len();
            first = numbers.end;
            let mut start = Pending::new();
            for (&value, &left) in block.feeders.iter().flat_map(|&feeder| &ends[feeder]) {
                start.entry(value).and_modify(|most| *most = left.max(*most)).or_insert(left);
            }
            if starts[index].as_ref() != Some(&start) {
                let mut run = Run {
                    all: &all,
                    latencies,
                    ready: start.clone(),
                    now: 0,
                    is_odd_free: false,
                    bill: Bill::new(),
                };
                run.block(numbers, block.feeders.contains(&index));
                (ends[index], bills[index], starts[index]) = (run.pending(), run.bill, Some(start));
            }
        }
    }
    bills
}

/// One run through one block.
struct Run<'a> {
    /// The function's instructions.
    all: &'a [&'a Instruction],
    latencies: &'a Latencies,
    /// The cycle at which each result is there, and the instruction that it waits for.
    ready: Pending,
    /// The first cycle in which nothing has issued.
    now: u64,
    /// Whether the cycle before that has room for an odd instruction.
    is_odd_free: bool,
    bill: Bill,
}

impl Run<'_> {
    fn block(&mut self, numbers: std::ops::Range<usize>, is_whole_loop: bool) {
        let (phis, others): (Vec<_>, Vec<_>) =
            numbers.partition(|&number| self.all[number].class == Class::Phi);
        let arrivals: Vec<_> = phis.iter().map(|&phi| (phi, self.inputs_ready(phi))).collect();
        self.ready.extend(arrivals);
        for stretch in others.split_inclusive(|&number| self.all[number].class.stands_alone()) {
            match stretch.split_last().filter(|(last, _)| self.all[**last].class.stands_alone()) {
                Some((&last, before)) => {
                    self.overlap(before, &self.all[last].inputs);
                    self.alone(last);
                }
                None => self.overlap(stretch, &[]),
            }
        }
        if let Some(&branch) = others.last().filter(|_| is_whole_loop) {
            let wait = self.latencies.of(Class::Branch).saturating_sub(self.now);
            self.spend(wait, branch, Cause::Branches);
        }
    }

    fn pending(&self) -> Pending {
        let left = |(&value, &(at, source)): (&usize, &(u64, usize))| {
            (at > self.now).then(|| (value, (at - self.now, source)))
        };
        self.ready.iter().filter_map(left).collect()
    }

    fn inputs_ready(&self, number: usize) -> (u64, usize) {
        self.all[number]
            .inputs
            .iter()
            .filter_map(|input| self.ready.get(input))
            .copied()
            .max()
            .unwrap_or((0, number))
    }

    fn spend(&mut self, cycles: u64, number: usize, cause: Cause) {
        self.now += cycles;
        self.charge(cycles as f64, number, cause);
    }

    fn charge(&mut self, cycles: f64, number: usize, cause: Cause) {
        if cycles > 0.0 {
            *self.bill.entry((self.all[number].line, cause)).or_default() += cycles;
        }
    }

    /// Waiting for a kind of work that is slow in itself is put down to that kind.
    fn wait_for_inputs(&mut self, number: usize) {
        let (at, source) = self.inputs_ready(number);
        let (blamed, cause) = match self.all[source].cause {
            cause @ (Cause::ScalarMemory | Cause::Division | Cause::Double) => (source, cause),
            _ => (number, Cause::Stalls),
        };
        self.spend(at.saturating_sub(self.now), blamed, cause);
    }

    fn alone(&mut self, number: usize) {
        let Instruction { class, cause, times, .. } = *self.all[number];
        let is_paired = std::mem::take(&mut self.is_odd_free) && self.inputs_ready(number).0 < self.now;
        self.wait_for_inputs(number);
        let cycles = match class {
            Class::Branch | Class::Barrier => u64::from(!is_paired),
            _ => (self.latencies.of(class) as f64 * times).round() as u64,
        };
        self.spend(cycles, number, cause);
    }

    /// Issues `numbers` in the best order that a greedy choice finds: of those that are ready, first the one with
    /// the longest chain behind it. The results `wanted` are needed next.
    fn overlap(&mut self, numbers: &[usize], wanted: &[usize]) {
        let position = |number: &usize| numbers.binary_search(number).ok();
        let (mut followers, mut blockers) = (vec![Vec::new(); numbers.len()], vec![0; numbers.len()]);
        let mut chains = vec![1; numbers.len()];
        wanted
            .iter()
            .filter_map(position)
            .for_each(|at| chains[at] = self.latencies.of(self.all[numbers[at]].class));
        for (at, &number) in numbers.iter().enumerate().rev() {
            let Instruction { inputs, after, .. } = self.all[number];
            let inputs = inputs.iter().map(|input| (input, self.latencies.of(self.all[*input].class)));
            for (earlier, delay) in inputs.chain(after.iter().map(|earlier| (earlier, 1))) {
                if let Some(earlier) = position(earlier).filter(|&earlier| earlier < at) {
                    followers[earlier].push(at);
                    blockers[at] += 1;
                    chains[earlier] = chains[earlier].max(chains[at] + delay);
                }
            }
        }

        let free = (0..numbers.len()).filter(|&at| blockers[at] == 0);
        let mut waiting: BinaryHeap<_> =
            free.map(|at| Reverse((self.inputs_ready(numbers[at]).0, at))).collect();
        let (mut even, mut odd) = (BinaryHeap::new(), BinaryHeap::new());
        loop {
            if even.is_empty() && odd.is_empty() {
                let Some(&Reverse((_, next))) = waiting.peek() else { return };
                self.wait_for_inputs(numbers[next]);
            }
            while let Some(&Reverse((_, at))) =
                waiting.peek().filter(|Reverse((ready, _))| *ready <= self.now)
            {
                let is_odd =
                    matches!(self.all[numbers[at]].class, Class::Shuffle | Class::Load | Class::Store);
                if is_odd { &mut odd } else { &mut even }.push((chains[at], Reverse(at)));
                waiting.pop();
            }
            // A double-precision instruction issues alone, and holds up everything after it.
            let is_double =
                even.peek().is_some_and(|&(_, Reverse(at))| self.all[numbers[at]].class == Class::Double);
            let chosen = match is_double {
                true if odd.peek() > even.peek() => [None, odd.pop()],
                true => [even.pop(), None],
                false => [even.pop(), odd.pop()],
            };
            let stall = if is_double && chosen[0].is_some() { self.latencies.double_stall } else { 0 };
            let share = (1 + stall) as f64 / chosen.iter().flatten().count() as f64;
            for &(_, Reverse(at)) in chosen.iter().flatten() {
                let (number, instruction) = (numbers[at], self.all[numbers[at]]);
                self.ready.insert(number, (self.now + self.latencies.of(instruction.class), number));
                self.charge(share, number, if stall > 0 { Cause::Double } else { instruction.cause });
                for &follower in &followers[at] {
                    blockers[follower] -= 1;
                    if blockers[follower] == 0 {
                        waiting.push(Reverse((self.inputs_ready(numbers[follower]).0, follower)));
                    }
                }
            }
            self.now += 1 + stall;
            self.is_odd_free = chosen[1].is_none() && !is_double;
        }
    }
}
