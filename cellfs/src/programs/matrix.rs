//! The matrices of `matmul` and `sgemv`.

use super::data::Input;
use crate::Result;

/// Values row by row.
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    pub values: Vec<f32>,
}

impl Matrix {
    pub fn row_slices(&self) -> impl Iterator<Item = &[f32]> {
        self.values.chunks(self.columns.max(1))
    }

    /// The factors of NumPy's `left @ right`, in which a vector is a row on the left and a column on
    /// the right. Also returns the shape of the product.
    pub fn factors([left, right]: &[Input; 2]) -> Result<([Self; 2], Vec<usize>)> {
        let (a, b) = (Self::of(left, |count| (1, count))?, Self::of(right, |count| (count, 1))?);
        if a.columns != b.rows {
            return Err(format!(
                "the shapes do not match: {} is {}x{} and {} is {}x{}; the first needs as many columns as \
                 the second has rows",
                left.name, a.rows, a.columns, right.name, b.rows, b.columns
            )
            .into());
        }
        let (left, right) = (&left.layout.shape, &right.layout.shape);
        Ok(([a, b], [&left[..left.len() - 1], &right[1..]].concat()))
    }

    fn of(input: &Input, vector: fn(usize) -> (usize, usize)) -> Result<Self> {
        let (rows, columns) = match input.layout.shape[..] {
            [rows, columns] => (rows, columns),
            [count] => vector(count),
            ref shape => {
                let why = format!("it has {} dimensions, but a matrix has 2 and a vector 1", shape.len());
                return Err(input.refuse(why));
            }
        };
        Ok(Self { rows, columns, values: input.floats()? })
    }
}
