//! `euler`: particles under a constant force, streamed through the SPEs once for each time step.

use super::data::{F4, Input, no_size, offer};
use super::simd::{Kernel, dispatch};
use super::{Outcome, Workers, checksum, make_room, small_integer, wrong};
use crate::{Machine, Mode, Result};

const FORCE: [f32; 4] = [0.5, -9.75, 0.25, 0.0];
const TIME_STEP: f32 = 1.0 / 64.0;
const FLOPS_PER_PARTICLE: u64 = 16;

/// Two of the SPU's vectors: position and inverse mass, then velocity and a zero.
pub type Particle = [[f32; 4]; 2];

struct Step<'a>(&'a mut [Particle]);

impl Kernel for Step<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const LANES: usize, const FUSED: bool>(self) {
        for [position, velocity] in self.0 {
            let impulse = position[3] * TIME_STEP;
            *position = std::array::from_fn(|axis| position[axis] + velocity[axis] * TIME_STEP);
            *velocity = std::array::from_fn(|axis| velocity[axis] + FORCE[axis] * impulse);
        }
    }
}

fn initial(index: usize) -> Particle {
    let value = |field: usize, limit: u32| small_integer(index * 8 + field, limit);
    let inverse_mass = 1.0 / (value(3, 4) + 5.0);
    [
        [value(0, 100), value(1, 100), value(2, 100), inverse_mass],
        [value(4, 10), value(5, 10), value(6, 10), 0.0],
    ]
}

fn particles_of(input: &Input) -> Result<Vec<Particle>> {
    // Past this, sums could overflow, and the answer could not be checked.
    const LARGEST: f32 = 1e12;
    let values = input.floats()?;
    let is_fit = |particle: &Particle| {
        particle[1][3] == 0.0 && particle.as_flattened().iter().all(|value| value.abs() <= LARGEST)
    };
    let has_rows_of_eight = matches!(input.layout.shape[..], [_] | [_, 8] | [_, 2, 4]);
    match bytemuck::try_cast_slice::<f32, Particle>(&values) {
        Ok(particles) if has_rows_of_eight && particles.iter().all(is_fit) => Ok(particles.into()),
        _ => Err(input.refuse(format!(
            "each particle must be a row of 8 numbers within {LARGEST:e}: x, y, z, inverse mass, vx, vy, vz and 0"
        ))),
    }
}

pub fn run(machine: &Machine, workers: &Workers, size: Option<usize>, steps: usize) -> Result<Outcome> {
    const SIZE: usize = size_of::<Particle>();
    let (start, shape) = match Input::loaded(machine, "particles", F4)? {
        Some(input) => (no_size(size, &input).and_then(|()| particles_of(&input))?, input.layout.shape),
        None => {
            let count = size.unwrap_or(100_000);
            make_room(machine, "#r/particles", &[count, SIZE])?;
            ((0..count).map(initial).collect(), vec![count, 8])
        }
    };
    let particles = start.len();
    machine.write("#r/particles", &start)?;

    let batch = (workers.room(machine).min(16 * 1024) / SIZE).max(1);
    workers.progress.start(particles as u64 * steps as u64);
    let report = workers.run(machine, [("#r/particles", Mode::ReadWrite)], move |spe, worker, [file]| {
        let mut buffer = spe.alloc::<Particle>(batch)?;
        // Particles do not meet, and a worker keeps its own, so steps need no barrier between them.
        let own = worker.share_of(particles);
        for first in (0..steps).flat_map(|_| own.clone().step_by(batch)) {
            let (batch, offset) = (&mut buffer[..batch.min(own.end - first)], (first * SIZE) as u64);
            file.read_exact_at(batch, offset)?;
            dispatch(Step(batch));
            spe.flops(FLOPS_PER_PARTICLE * batch.len() as u64);
            file.write_all_at(batch, offset)?;
            worker.progress.advance(batch.len() as u64);
        }
        Ok(())
    })?;

    let result = machine.read::<Particle>("#r/particles")?;
    result
        .iter()
        .enumerate()
        .try_for_each(|(index, particle)| check(index, &start[index], particle, steps as f64))?;
    offer(machine, "particles", F4, &shape, &result)?;
    let sum = checksum(result.as_flattened().as_flattened().iter().map(|value| value.to_bits()));
    let answer = format!("euler {particles} particles, {steps} steps: correct, {sum}");
    Ok(Outcome {
        report,
        answer: Some(answer),
        work: Some((particles as f64 * steps as f64 / 1e6, "million updates/s")),
    })
}

/// Compares with the closed form of the steps' sum, allowing one rounding for each.
fn check(index: usize, start: &Particle, found: &Particle, steps: f64) -> Result<()> {
    let [position, velocity] = start.map(|vector| vector.map(f64::from));
    let time = steps * f64::from(TIME_STEP);
    for axis in 0..3 {
        let gain = f64::from(FORCE[axis]) * position[3] * time;
        let terms = [position[axis], velocity[axis] * time, gain * (time - f64::from(TIME_STEP)) / 2.0];
        for (what, found, terms) in
            [("position", found[0][axis], &terms[..]), ("velocity", found[1][axis], &[velocity[axis], gain])]
        {
            let expected: f64 = terms.iter().sum();
            let rounding = f64::from(f32::EPSILON) * terms.iter().map(|term| term.abs()).sum::<f64>();
            let tolerance = (steps + 2.0) * (rounding + f64::from(f32::MIN_POSITIVE));
            if found.is_nan() || (f64::from(found) - expected).abs() > tolerance {
                return Err(wrong(
                    format_args!("the {what} of particle {index} on axis {axis}"),
                    found,
                    expected,
                ));
            }
        }
    }
    Ok(())
}

#[test]
fn a_missed_step_fails_the_check() {
    let mut particle = [initial(7)];
    (0..9).for_each(|_| dispatch(Step(&mut particle)));
    assert!(check(7, &initial(7), &particle[0], 9.0).is_ok());
    assert!(check(7, &initial(7), &particle[0], 10.0).is_err());
}
