//! Wang et al.'s experiments, in which each task waits for the one before it.
//!
//! Every contender does the same: create the tasks, let them block, set off the first, and join them all. A
//! task wakes only its successor.

pub mod counter;
pub mod pipe;

use super::table::{Case, Scale};
use cor_backends::Backend;

fn cases(scale: Scale, contenders: impl Fn(Case, usize) -> Case) -> Vec<Case> {
    let sizes = scale.pick(vec![4, 40], vec![200, 1000, 4000], (200..=4000).step_by(200).collect());
    sizes.into_iter().map(|tasks| contenders(Case::of_tasks(tasks), tasks)).collect()
}

/// The pthread backend is left out: it is a thread for each task, which is a contender already.
fn backends() -> Vec<Backend> {
    Backend::available().iter().copied().filter(|&backend| backend != Backend::Pthread).collect()
}
