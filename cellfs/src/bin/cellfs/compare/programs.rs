//! Real CellFS programs on each backend.

use super::host;
use super::table::{Case, Failure, Scale, Table, Trial, Unit};
use crate::programs::{BuiltIn, Options, Progress, Workers};
use cellfs::{Backend, Machine, Result};

const COROUTINES: usize = 2;

pub fn tables(scale: Scale) -> Vec<Table> {
    // A pipeline needs two stages. More SPEs than cores would measure the kernel's scheduler.
    let spes = scale.pick(2, 2, host::cores().clamp(2, 8));
    let sized = |program: BuiltIn, size: usize| {
        (format!("{program} {size}"), program, Options { size: Some(size), ..Options::default() })
    };
    let reads = scale.pick(8, 1024, 16_384);
    let programs = [
        sized(BuiltIn::Matmul, scale.pick(16, 512, 1024)),
        sized(BuiltIn::Sgemv, scale.pick(16, 1024, 4096)),
        sized(BuiltIn::Euler, scale.pick(64, 50_000, 1_000_000)),
        (
            format!("bandwidth {reads}"),
            BuiltIn::Bandwidth,
            Options { reads: Some(reads), ..Options::default() },
        ),
        sized(BuiltIn::Pipeline, scale.pick(64, 100_000, 2_000_000)),
    ];
    let case = |(name, program, options): (String, BuiltIn, Options)| {
        Case::new(name).with_each(Backend::available(), move |backend| -> Trial {
            run(program, &options, backend, spes).map_err(|error| Failure::Wrong(error.to_string()))
        })
    };
    vec![Table {
        id: "programs".into(),
        title: "CellFS programs: time of a run".into(),
        work: format!(
            "The programs of `cellfs run` on {spes} SPEs with {COROUTINES} workers each, at this --size or \
             --reads. Making the input and checking the answer are not timed."
        ),
        unit: Unit::Seconds,
        cases: programs.map(case).into(),
    }]
}

fn run(program: BuiltIn, options: &Options, backend: Backend, spes: usize) -> Result<f64> {
    let machine = Machine::builder().spes(spes).backend(backend).build()?;
    let workers = Workers { per_spe: COROUTINES, progress: Progress::default() };
    Ok(program.run(&machine, &workers, options)?.report.wall_seconds)
}
