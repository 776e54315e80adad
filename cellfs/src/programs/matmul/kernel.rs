//! The product of two blocks that are in the local store.

use crate::programs::simd::{Kernel, dispatch, multiply_add};

/// Adds `a` (`edge` rows) times `b` (`edge` columns) to `c`. `edge` is 16, 32, 64 or 128.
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

    /// A patch is six rows of as many vectors as leave registers free for one row of `b`:
    ///
    /// | Instruction set | Registers | Vectors in a row | Sums |
    /// |---|---|---|---|
    /// | AVX-512 | 32 of 16 floats | 4 | 24 |
    /// | AVX2 | 16 of 8 | 2 | 12 |
    /// | NEON, AltiVec | 32 of 4 | 4 | 24 |
    /// | SSE2 | 16 of 4 | 2 | 12 |
    #[inline(always)]
    fn run<const LANES: usize, const FUSED: bool>(self) {
        if const { LANES == 16 } {
            match self.edge {
                128 => self.in_patches::<128, 64, FUSED>(),
                64 => self.in_patches::<64, 64, FUSED>(),
                32 => self.in_patches::<32, 32, FUSED>(),
                _ => self.in_patches::<16, 16, FUSED>(),
            }
        } else if const { FUSED } {
            self.in_narrow_patches::<16, FUSED>()
        } else {
            self.in_narrow_patches::<8, FUSED>()
        }
    }
}

impl Product<'_> {
    #[inline(always)]
    fn in_narrow_patches<const WIDTH: usize, const FUSED: bool>(self) {
        match self.edge {
            128 => self.in_patches::<128, WIDTH, FUSED>(),
            64 => self.in_patches::<64, WIDTH, FUSED>(),
            32 => self.in_patches::<32, WIDTH, FUSED>(),
            _ => self.in_patches::<16, WIDTH, FUSED>(),
        }
    }

    /// Six does not divide a power of two, so the last four or eight rows go four at a time.
    #[inline(always)]
    fn in_patches<const EDGE: usize, const WIDTH: usize, const FUSED: bool>(self) {
        assert_eq!(self.edge, EDGE);
        let (c, b) = (self.c.as_chunks_mut::<EDGE>().0, self.b.as_chunks::<EDGE>().0);
        let most = EDGE - if EDGE % 6 == 4 { 4 } else { 8 };
        let ((c_most, c_rest), (a_most, a_rest)) = (c.split_at_mut(most), self.a.split_at(most * b.len()));
        add_bands::<6, EDGE, WIDTH, FUSED>(c_most, a_most, b);
        add_bands::<4, EDGE, WIDTH, FUSED>(c_rest, a_rest, b);
    }
}

/// Works on `ROWS` rows by `WIDTH` columns of `c` at a time, which stay in registers.
#[inline(always)]
fn add_bands<const ROWS: usize, const EDGE: usize, const WIDTH: usize, const FUSED: bool>(
    c: &mut [[f32; EDGE]],
    a: &[f32],
    b: &[[f32; EDGE]],
) {
    let depth = b.len();
    for (c, a) in c.as_chunks_mut::<ROWS>().0.iter_mut().zip(a.chunks_exact(ROWS * depth)) {
        let mut a_rows = [a; ROWS];
        for (row, slice) in a_rows.iter_mut().enumerate() {
            *slice = &a[row * depth..][..depth];
        }
        for patch in 0..EDGE / WIDTH {
            let mut sums = [[0.0; WIDTH]; ROWS];
            for row in 0..ROWS {
                sums[row] = c[row].as_chunks().0[patch];
            }
            for k in 0..depth {
                let b = b[k].as_chunks::<WIDTH>().0[patch];
                for row in 0..ROWS {
                    add_scaled::<WIDTH, FUSED>(&mut sums[row], a_rows[row][k], &b);
                }
            }
            for row in 0..ROWS {
                c[row].as_chunks_mut().0[patch] = sums[row];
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
fn every_patch_shape_agrees_with_the_definition() {
    [16, 32, 64, 128].into_iter().for_each(agrees_with_the_definition);
}

#[cfg(test)]
fn agrees_with_the_definition(edge: usize) {
    use crate::programs::small_integer;
    let depth = 5;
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
