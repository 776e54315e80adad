//! Runs `lab::run` on every SPE. The grader uses its own copy of each file but lab.rs.
#![forbid(unsafe_code)]

#[allow(dead_code)]
mod given;
mod lab;

// With this, `--check` counts a `Vec` or a `Box` as part of the local store.
cellfs::count_heap!();

fn main() -> cellfs::Result<()> {
    let report = cellfs::Machine::from_args()?.run(lab::run)?;
    eprintln!("{report}");
    Ok(())
}
