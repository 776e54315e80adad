//! Checks a product without computing it again (Freivalds): `C·x` must equal `A·(B·x)`.

use crate::Result;
use crate::programs::matrix::Matrix;
use crate::programs::{small_integer, wrong};

fn times(matrix: &Matrix, vector: &[f64], map: fn(f64) -> f64) -> Vec<f64> {
    let dot = |row: &[f32]| row.iter().zip(vector).map(|(&value, x)| map(f64::from(value) * x)).sum();
    let mut product: Vec<f64> = matrix.row_slices().map(dot).collect();
    product.resize(matrix.rows, 0.0);
    product
}

/// What [`check`] found, for the program's answer.
pub fn verdict(a: &Matrix, b: &Matrix, c: &Matrix, exact: bool) -> Result<String> {
    Ok(match check(a, b, c, exact)? {
        0 => "correct".into(),
        rows => format!("not checked in {rows} of {} rows, which meet infinities or NaNs", c.rows),
    })
}

/// Returns how many rows could not be checked, because they meet infinities or NaNs or may overflow.
///
/// If `exact`, the factors are small integers and no rounding is allowed for.
fn check(a: &Matrix, b: &Matrix, c: &Matrix, exact: bool) -> Result<usize> {
    if c.values.is_empty() {
        return Ok(0);
    }
    // No weight is zero, so one wrong element always shows.
    let weights: Vec<f64> = (0..b.columns).map(|j| f64::from(small_integer(j, 100)) + 101.0).collect();
    let expected = times(a, &times(b, &weights, |x| x), |x| x);
    let magnitudes = times(a, &times(b, &weights, f64::abs), f64::abs);
    let underflow = weights.iter().sum::<f64>() * f64::from(f32::MIN_POSITIVE);
    let roundings = if exact { 0.0 } else { (a.columns + 1) as f64 };

    let mut unchecked = 0;
    for (row, found) in times(c, &weights, |x| x).into_iter().enumerate() {
        let tolerance = roundings * (f64::from(f32::EPSILON) * magnitudes[row] + underflow);
        if (found - expected[row]).abs() <= tolerance && tolerance.is_finite() {
            continue;
        }
        if magnitudes[row] < f64::from(f32::MAX) {
            return Err(wrong(format_args!("the weighted sum of row {row}"), found, expected[row]));
        }
        unchecked += 1;
    }
    Ok(unchecked)
}

#[test]
fn one_wrong_element_fails_the_check() {
    let matrix = |values: [f32; 4]| Matrix { rows: 2, columns: 2, values: values.into() };
    let (a, b) = (matrix([1.0, 2.0, 3.0, 4.0]), matrix([5.0, 6.0, 7.0, 8.0]));
    for exact in [true, false] {
        assert_eq!(check(&a, &b, &matrix([19.0, 22.0, 43.0, 50.0]), exact).unwrap(), 0);
        assert!(check(&a, &b, &matrix([19.0, 22.0, 43.0, 50.01]), exact).is_err());
        assert!(check(&a, &b, &matrix([19.0, f32::NAN, 43.0, 50.0]), exact).is_err());
    }
}
