//! The product of two blocks that are in the local store.

use crate::programs::simd::{Kernel, dispatch, multiply_add};

/// Adds `a` (`edge` rows) times `b` (`edge` columns) to `c`. `edge` is a multiple of 16.
///
/// Every element sums its terms in order of depth, so the result does not depend on the blocking.
pub fn multiply(c: &mut [f32], a: &[f32], b: &[f32], edge: usize) {
    dispatch(Product { c, a, b, edge });
}

struct Product<'a> {
    c: &'a mut [f32],
    a: &'a [f32],
    b: &'a [f32],
    edge: usize,
}

impl Kernel for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn run<const LANES: usize, const FUSED: bool>(self) {
        match LANES {
            16 if self.edge.is_multiple_of(64) => self.in_patches::<64, FUSED>(),
            4 => self.in_patches::<8, FUSED>(),
            _ => self.in_patches::<16, FUSED>(),
        }
    }
}

impl Product<'_> {
    /// Works on four rows by `WIDTH` columns of `c` at a time, which stay in registers.
    #[inline(always)]
    fn in_patches<const WIDTH: usize, const FUSED: bool>(self) {
        let Self { c, a, b, edge } = self;
        let depth = a.len() / edge;
        for (c, a) in c.chunks_exact_mut(4 * edge).zip(a.chunks_exact(4 * depth)) {
            let a: [&[f32]; 4] = std::array::from_fn(|row| &a[row * depth..][..depth]);
            for column in (0..edge).step_by(WIDTH) {
                let load = |row: &[f32]| -> [f32; WIDTH] {
                    *row[column..].first_chunk().expect("WIDTH divides edge")
                };
                let [mut c0, mut c1, mut c2, mut c3] =
                    [load(c), load(&c[edge..]), load(&c[2 * edge..]), load(&c[3 * edge..])];
                for (k, b) in (0..depth).zip(b.chunks_exact(edge)) {
                    let b = load(b);
                    add_scaled::<WIDTH, FUSED>(&mut c0, a[0][k], &b);
                    add_scaled::<WIDTH, FUSED>(&mut c1, a[1][k], &b);
                    add_scaled::<WIDTH, FUSED>(&mut c2, a[2][k], &b);
                    add_scaled::<WIDTH, FUSED>(&mut c3, a[3][k], &b);
                }
                c[column..][..WIDTH].copy_from_slice(&c0);
                c[edge + column..][..WIDTH].copy_from_slice(&c1);
                c[2 * edge + column..][..WIDTH].copy_from_slice(&c2);
                c[3 * edge + column..][..WIDTH].copy_from_slice(&c3);
            }
        }
    }
}

#[inline(always)]
fn add_scaled<const WIDTH: usize, const FUSED: bool>(sum: &mut [f32; WIDTH], scale: f32, row: &[f32; WIDTH]) {
    for lane in 0..WIDTH {
        sum[lane] = multiply_add::<FUSED>(scale, row[lane], sum[lane]);
    }
}

#[test]
fn every_patch_width_agrees_with_the_definition() {
    use crate::programs::small_integer;
    let (edge, depth) = (64, 5);
    let numbers =
        |count: usize, from: usize| (from..from + count).map(|i| small_integer(i, 9)).collect::<Vec<f32>>();
    let (a, b, start) = (numbers(edge * depth, 0), numbers(depth * edge, 1000), numbers(edge * edge, 2000));
    let dot = |i: usize| (0..depth).map(|k| a[i / edge * depth + k] * b[k * edge + i % edge]).sum::<f32>();
    let expected: Vec<f32> = (0..edge * edge).map(|i| start[i] + dot(i)).collect();
    let variants: [fn(Product<'_>); 3] =
        [|p| p.run::<4, false>(), |p| p.run::<8, true>(), |p| p.run::<16, true>()];
    for variant in variants {
        let mut c = start.clone();
        variant(Product { c: &mut c, a: &a, b: &b, edge });
        assert_eq!(c, expected);
    }
}
