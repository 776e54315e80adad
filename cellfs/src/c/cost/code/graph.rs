//! The shape of a function's control flow: its order, dominators and loops.

use super::Function;

pub struct Graph {
    /// The blocks that can be reached, each before those that it leads to, except along a loop's way back.
    pub order: Vec<usize>,
    pub predecessors: Vec<Vec<usize>>,
    /// For each block, the nearest other one that every path to it passes.
    pub dominators: Vec<Option<usize>>,
    /// For each block, its innermost loop. A loop is named by its first block, the header.
    pub loops: Vec<Option<usize>>,
    /// For each header, the loop around its own.
    pub outer_loops: Vec<Option<usize>>,
}

impl Graph {
    pub fn of(function: &Function) -> Self {
        let successors: Vec<_> = function.blocks.iter().map(|block| block.successors.clone()).collect();
        Self::new(&successors, 0)
    }

    pub(super) fn new(successors: &[Vec<usize>], start: usize) -> Self {
        let order = reverse_postorder(successors, start);
        let mut predecessors = vec![Vec::new(); successors.len()];
        let mut ranks = vec![0; successors.len()];
        for (rank, &block) in order.iter().enumerate() {
            ranks[block] = rank;
            successors[block].iter().for_each(|&next| predecessors[next].push(block));
        }
        let dominators = dominators(&order, &ranks, &predecessors);
        let none = vec![None; successors.len()];
        let mut graph = Self { order, predecessors, dominators, loops: none.clone(), outer_loops: none };
        graph.find_loops(&ranks);
        graph
    }

    pub fn dominates(&self, first: usize, second: usize) -> bool {
        std::iter::successors(Some(second), |&block| self.dominators[block]).any(|block| block == first)
    }

    /// The loop `inner`, and those around it.
    pub fn loops_from(&self, inner: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(inner, |&header| self.outer_loops[header])
    }

    pub fn is_in_loop(&self, block: usize, header: usize) -> bool {
        self.loops_from(self.loops[block]).any(|other| other == header)
    }

    /// Whether going from `block` to `next` leaves the innermost loop.
    pub fn leaves_loop(&self, block: usize, next: usize) -> bool {
        self.loops[block].is_some_and(|header| !self.is_in_loop(next, header))
    }

    /// An outer loop's header comes first in the order, so inner loops overwrite it.
    fn find_loops(&mut self, ranks: &[usize]) {
        for header in self.order.clone() {
            let goes_back = |&&from: &&usize| ranks[from] >= ranks[header] && self.dominates(header, from);
            let mut pending: Vec<_> = self.predecessors[header].iter().filter(goes_back).copied().collect();
            if pending.is_empty() {
                continue;
            }
            self.outer_loops[header] = self.loops[header].replace(header);
            while let Some(block) = pending.pop() {
                if self.loops[block].replace(header) != Some(header) {
                    pending.extend(&self.predecessors[block]);
                }
            }
        }
    }
}

fn reverse_postorder(successors: &[Vec<usize>], start: usize) -> Vec<usize> {
    let (mut order, mut seen) = (Vec::new(), vec![false; successors.len()]);
    let mut path = vec![(start, successors[start].iter())];
    seen[start] = true;
    while let Some((block, rest)) = path.last_mut() {
        if let Some(&next) = rest.find(|&&next| !seen[next]) {
            seen[next] = true;
            path.push((next, successors[next].iter()));
        } else {
            order.push(*block);
            path.pop();
        }
    }
    order.reverse();
    order
}

/// By the method of Cooper, Harvey and Kennedy.
fn dominators(order: &[usize], ranks: &[usize], predecessors: &[Vec<usize>]) -> Vec<Option<usize>> {
    let mut dominators = vec![None; ranks.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &block in &order[1..] {
            let meet = |mut a: usize, mut b: usize| {
                while a != b {
                    let later = if ranks[a] > ranks[b] { &mut a } else { &mut b };
                    *later = dominators[*later].unwrap_or(order[0]);
                }
                a
            };
            let is_settled = |&from: &usize| from == order[0] || dominators[from].is_some();
            let common = predecessors[block].iter().copied().filter(is_settled).reduce(meet);
            has_changed |= std::mem::replace(&mut dominators[block], common) != common;
        }
    }
    dominators
}
