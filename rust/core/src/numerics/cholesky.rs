//! A blocked Cholesky factor that can be interrupted, and is the same on any number of threads.

use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, Par, Side};
use rayon::prelude::*;

use crate::{Control, Result};

const BLOCK: usize = 128;

/// `L` with `L Lᵀ` a given matrix.
pub struct Cholesky {
    /// Only the lower triangle has meaning.
    lower: Mat<f64>,
}

impl Cholesky {
    /// Factors the matrix whose lower triangle is given, or finds it not positive definite.
    pub fn new(mut matrix: Mat<f64>, control: &Control) -> Result<Option<Self>> {
        let size = matrix.nrows();
        for start in (0..size).step_by(BLOCK) {
            let width = BLOCK.min(size - start);
            let rest = matrix.as_mut().get_mut(start.., start..);
            let (mut corner, _, mut panel, trailing) = rest.split_at_mut(width, width);
            let Ok(factor) = corner.llt(Side::Lower) else { return Ok(None) };
            corner.copy_from(factor.L());
            solve_lower_triangular_in_place(corner.rb(), panel.rb_mut().transpose_mut(), Par::Seq);

            strips(trailing).into_par_iter().try_for_each(|strip| {
                let below = panel.rb().get(panel.nrows() - strip.nrows().., ..);
                let beside = below.get(..strip.ncols(), ..).transpose();
                matmul(strip, Accum::Add, below, beside, -1.0, Par::Seq);
                control.check()
            })?;
        }
        Ok(Some(Self { lower: matrix }))
    }

    /// Replaces `columns` by `L⁻¹ columns`.
    pub fn whiten(&self, columns: MatMut<'_, f64>) {
        solve_lower_triangular_in_place(self.lower.as_ref(), columns, Par::Seq);
    }

    /// The logarithm of the determinant of `L Lᵀ`.
    pub fn log_determinant(&self) -> f64 {
        (0..self.lower.nrows()).map(|i| 2.0 * self.lower[(i, i)].ln()).sum()
    }

    /// `L⁻¹`.
    pub fn inverse(&self, control: &Control) -> Result<Mat<f64>> {
        let size = self.lower.nrows();
        let mut inverse = Mat::identity(size, size);
        strips(inverse.as_mut()).into_par_iter().try_for_each(|strip| {
            let start = size - strip.nrows();
            solve_lower_triangular_in_place(self.lower.get(start.., start..), strip, Par::Seq);
            control.check()
        })?;
        Ok(inverse)
    }
}

/// Blocks of columns of a square matrix, each from the diagonal down.
fn strips(mut square: MatMut<'_, f64>) -> Vec<MatMut<'_, f64>> {
    let mut strips = Vec::new();
    while square.ncols() > 0 {
        let width = BLOCK.min(square.ncols());
        let (strip, right) = square.split_at_col_mut(width);
        strips.push(strip);
        square = right.get_mut(width.., ..);
    }
    strips
}

/// `leftᵀ right`.
pub fn inner(left: faer::MatRef<'_, f64>, right: faer::MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.ncols(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left.transpose(), right, 1.0, Par::Seq);
    product
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_factor_whitens_a_matrix_of_several_blocks() {
        let matrix = Mat::from_fn(300, 300, |i, j| 0.8f64.powi(i.abs_diff(j) as i32));
        let control = Control::default();
        let factor = Cholesky::new(matrix.clone(), &control).unwrap().unwrap();
        let inverse = factor.inverse(&control).unwrap();
        let identity = &inverse * &matrix * inverse.transpose();
        assert!((identity - Mat::<f64>::identity(300, 300)).norm_max() < 1e-13);
        assert!((factor.log_determinant() - 299.0 * 0.36f64.ln()).abs() < 1e-10);
    }

    #[test]
    fn an_indefinite_matrix_has_no_factor() {
        let matrix = Mat::from_fn(2, 2, |i, j| if i == j { 1.0 } else { 1.1 });
        assert!(Cholesky::new(matrix, &Control::default()).unwrap().is_none());
    }
}
