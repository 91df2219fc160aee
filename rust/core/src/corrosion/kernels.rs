//! Single-precision arithmetic on sixteen draws at a time.

use std::f32::consts::LOG2_E;
use std::ops::Range;

use crate::numerics::lanes::{Lanes, Wide, lanes};
use crate::numerics::simd::{dot, keep_turns_apart};
use crate::{Control, Result};

pub(super) type Singles = Lanes<f32>;

/// The coefficients are in rising order.
#[inline(always)]
pub(super) fn polynomial<const N: usize>(x: Singles, coefficients: [f32; N]) -> Singles {
    let mut sum = Singles::splat(coefficients[N - 1]);
    for power in (0..N - 1).rev() {
        sum = sum.mul_add(x, Singles::splat(coefficients[power]));
    }
    sum
}

/// `2ˣ` within 0.008%, for `x` from −120 to 120.
#[inline(always)]
pub(super) fn exp2(x: Singles) -> Singles {
    // Adding this rounds to a whole number, and leaves that in the lowest bits.
    const SHIFT: f32 = 12_582_912.0;
    let shifted = x + SHIFT;
    let series =
        polynomial(x - (shifted - SHIFT), [0.999_929, 0.693_276_2, 0.242_604, 0.055_088_7]);
    lanes!(i => f32::from_bits(series[i].to_bits().wrapping_add(shifted[i].to_bits() << 23)))
}

/// The reliability indices that [`hazard`] takes.
pub(super) const INDICES: [f32; 2] = [-4.0, 8.5];

/// `−ln Φ(index)` within 0.5%, by a polynomial for its logarithm.
#[inline(always)]
pub(super) fn hazard(index: Singles) -> Singles {
    let square = index * index;
    let even = [-0.523_686_8, -0.301_314_56, -2.378_490_6e-3, 2.895_217_4e-5, 7.960_679e-7];
    let odd = [-1.656_645_3, -4.938_094_5e-2, 8.530_963e-4, -1.493_952e-5];
    exp2(polynomial(square, odd).mul_add(index, polynomial(square, even)))
}

/// `1 − exp(−hazard)`, which keeps its digits where it is small.
#[inline(always)]
pub(super) fn chance(hazard: Singles) -> Singles {
    let large = Singles::splat(1.0) - exp2((hazard * -LOG2_E).max(Singles::splat(-40.0)));
    let small = hazard * polynomial(hazard, [1.0, -0.5, 1.0 / 6.0]);
    hazard.above(Singles::splat(0.1), large, small)
}

/// A matrix in strips of four rows, each without the zeros at its ends.
#[derive(Default)]
pub(super) struct Strips {
    /// The first column of each strip, and its place among the entries.
    strips: Vec<(usize, Range<usize>)>,
    entries: Vec<[f32; 4]>,
}

impl Strips {
    pub fn new(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::default();
        let mut strip: Vec<[f32; 4]> = Vec::with_capacity(columns);
        // What is negligible becomes zero, since subnormal numbers are slow.
        let kept = |row: usize, column: usize| {
            let value = if row < rows { entry(row, column) } else { 0.0 };
            if value.abs() < 1e-12 { 0.0 } else { value as f32 }
        };
        for top in (0..rows).step_by(4) {
            strip.clear();
            strip.extend((0..columns).map(|c| std::array::from_fn(|row| kept(top + row, c))));
            let end = strip.iter().rposition(|four| *four != [0.0; 4]).map_or(0, |last| last + 1);
            let start = strip.iter().position(|four| *four != [0.0; 4]).unwrap_or(0);
            let place = matrix.entries.len();
            matrix.entries.extend(&strip[start..end]);
            matrix.strips.push((start, place..matrix.entries.len()));
        }
        matrix
    }

    /// Room for a product.
    pub fn output(&self) -> Vec<Singles> {
        vec![Singles::default(); 4 * self.strips.len()]
    }

    pub fn multiplications(&self) -> usize {
        4 * self.entries.len()
    }

    /// As many rows of the product as `output` holds in whole strips.
    #[inline(always)]
    pub fn multiply(&self, input: &[Singles], output: &mut [Singles]) {
        for ((start, place), four) in self.strips.iter().zip(output.as_chunks_mut::<4>().0) {
            let [mut a, mut b, mut c, mut d] = [Singles::default(); 4];
            for (entries, x) in self.entries[place.clone()].iter().zip(&input[*start..]) {
                keep_turns_apart();
                a = x.mul_add(Singles::splat(entries[0]), a);
                b = x.mul_add(Singles::splat(entries[1]), b);
                c = x.mul_add(Singles::splat(entries[2]), c);
                d = x.mul_add(Singles::splat(entries[3]), d);
            }
            *four = [a, b, c, d];
        }
    }
}

/// `L` with `L Lᵀ` a covariance matrix, which may be singular.
pub(super) struct Factor {
    pub matrix: Strips,
    pub rank: usize,
    /// The leading rows use only so many columns.
    pub leading_rank: usize,
}

impl Factor {
    /// Cholesky with threshold pivoting, which keeps the rows' order where that is stable.
    pub fn new(
        size: usize,
        leading: usize,
        entry: impl Fn(usize, usize) -> f64,
        control: &Control,
    ) -> Result<Self> {
        let variance: Vec<f64> = (0..size).map(|i| entry(i, i)).collect();
        // The share of each variance that the columns so far leave.
        let mut left: Vec<f64> = variance.iter().map(|&v| f64::from(v > 1e-24)).collect();
        let mut rows: Vec<Vec<f64>> = vec![Vec::new(); size];
        let (mut rank, mut ranks) = (0, [0; 2]);
        for (stage, among) in [leading, size].into_iter().enumerate() {
            loop {
                control.check()?;
                let most = left[..among].iter().fold(0.0, |most, &share| share.max(most));
                let is_large = |&share: &f64| share > 1e-10 && share >= 0.01 * most;
                let Some(pivot) = left[..among].iter().position(is_large) else { break };
                let root = (left[pivot] * variance[pivot]).sqrt();
                let mut own = std::mem::take(&mut rows[pivot]);
                left[pivot] = 0.0;
                for i in 0..size {
                    if left[i] > 0.0 {
                        let limit = (left[i] * variance[i]).sqrt();
                        let value = (entry(i, pivot) - dot(&rows[i], &own)) / root;
                        rows[i].push(value.clamp(-limit, limit));
                        left[i] -= value * value / variance[i];
                    }
                }
                own.push(root);
                rows[pivot] = own;
                rank += 1;
            }
            ranks[stage] = rank;
        }
        let matrix = Strips::new(size, rank, |i, j| rows[i].get(j).copied().unwrap_or(0.0));
        Ok(Self { matrix, rank, leading_rank: ranks[0] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::normal::cdf;

    #[test]
    fn the_hazard_is_within_half_a_percent_over_its_range() {
        for step in 0..=1250 {
            let index = -4.0 + 0.01 * f64::from(step);
            let found = f64::from(hazard(Singles::splat(index as f32))[0]);
            assert!((found / -(-cdf(-index)).ln_1p() - 1.0).abs() < 0.005, "{index}");
        }
    }

    #[test]
    fn the_factor_of_a_nearly_singular_matrix_restores_it() {
        let entry = |i: usize, j: usize| (-(i.abs_diff(j) as f64 / 20.0).powi(2)).exp();
        let factor = Factor::new(16, 5, entry, &Control::default()).unwrap();
        let units: Vec<Singles> = (0..16).map(|j| Lanes::from_fn(|i| f32::from(i == j))).collect();
        let mut rows = factor.matrix.output();
        factor.matrix.multiply(&units, &mut rows);
        assert!(factor.rank < 16);
        for (i, j) in (0..256).map(|pair| (pair / 16, pair % 16)) {
            assert!((f64::from((rows[i] * rows[j]).sum()) - entry(i, j)).abs() < 1e-4);
        }
    }
}
