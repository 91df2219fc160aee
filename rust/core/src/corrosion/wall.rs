//! What is uncertain about a wall, as seen from now.
//!
//! After a time `t`, a location's thickness is `thickness − rate · t + drift(t)`, where the drift
//! is Brownian. A reading adds its survey's bias and the gauge's noise.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par, Side};
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::normals::{Purpose, Stream};
use crate::field::Covariance;
use crate::{Control, Error, Result};

/// The most locations of a stated wall that can be drawn together.
const MOST_DRAWN: usize = 8_000;

/// The covariances of some locations, in rows, with others, in columns.
pub struct Covariances {
    pub thickness: Mat<f64>,
    pub thickness_rate: Mat<f64>,
    pub rate_thickness: Mat<f64>,
    pub rate: Mat<f64>,
    /// For each unit of time.
    pub drift: Mat<f64>,
    pub bias: Mat<f64>,
}

impl Covariances {
    /// That of the thickness at `row` after time `t` with the thickness at `column` after time `u`.
    #[inline]
    pub(super) fn between(&self, row: usize, t: f64, column: usize, u: f64) -> f64 {
        let at = (row, column);
        self.thickness[at] - u * self.thickness_rate[at] - t * self.rate_thickness[at]
            + t * u * self.rate[at]
            + t.min(u) * self.drift[at]
    }
}

/// The same for one location with itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variances {
    pub thickness: f64,
    pub thickness_rate: f64,
    pub rate: f64,
    pub drift: f64,
    pub bias: f64,
}

impl Variances {
    /// That of the thickness after some time.
    pub fn after(&self, t: f64) -> f64 {
        (self.thickness + t * (self.drift - 2.0 * self.thickness_rate + t * self.rate)).max(0.0)
    }
}

pub trait Wall: Send + Sync {
    fn variances(&self) -> &[Variances];

    fn covariances(&self, rows: &[usize], columns: &[usize]) -> Covariances;

    /// Where the wall falls into blocks that share only what all share, a location's block.
    fn block(&self, _location: usize) -> Option<usize> {
        None
    }

    /// Deviations from the mean thickness after some time, a column for each draw. With a gauge's
    /// `noise` they are those of a survey's readings.
    fn sample(
        &self,
        elapsed: f64,
        count: usize,
        noise: Option<f64>,
        seed: u64,
        control: &Control,
    ) -> Result<Mat<f64>>;
}

/// Independent fields of thickness at time zero and of rate, without drift or bias.
pub struct StatedWall {
    thickness: Covariance,
    rate: Option<Covariance>,
    now: f64,
    variances: Vec<Variances>,
}

impl StatedWall {
    /// With no `rate`, nothing changes with time.
    pub fn new(thickness: Covariance, rate: Option<Covariance>, now: f64) -> Self {
        let of = |(location, &initial): (usize, &f64)| {
            let rate = rate.as_ref().map_or(0.0, |rate| rate.variances()[location]);
            let thickness = initial + now * now * rate;
            Variances { thickness, thickness_rate: -now * rate, rate, ..Variances::default() }
        };
        let variances = thickness.variances().iter().enumerate().map(of).collect();
        Self { thickness, rate, now, variances }
    }
}

impl Wall for StatedWall {
    fn variances(&self) -> &[Variances] {
        &self.variances
    }

    fn covariances(&self, rows: &[usize], columns: &[usize]) -> Covariances {
        let zeros = || Mat::zeros(rows.len(), columns.len());
        let rate = self.rate.as_ref().map_or_else(zeros, |rate| rate.block(rows, columns));
        let mixed = &rate * -self.now;
        Covariances {
            thickness: self.thickness.block(rows, columns) - &mixed * self.now,
            thickness_rate: mixed.clone(),
            rate_thickness: mixed,
            rate,
            drift: zeros(),
            bias: zeros(),
        }
    }

    fn sample(
        &self,
        elapsed: f64,
        count: usize,
        noise: Option<f64>,
        seed: u64,
        control: &Control,
    ) -> Result<Mat<f64>> {
        let all: Vec<usize> = (0..self.variances.len()).collect();
        if all.len() > MOST_DRAWN {
            return Err(Error::Limit(format!(
                "the wall has {} locations, and at most {MOST_DRAWN} can be drawn together; \
                 state a wall for each part of it",
                all.len()
            )));
        }
        let mut random = Stream::new(seed, Purpose::Sample).generator();
        let mut draws = correlated(self.thickness.block(&all, &all), count, &mut random)?;
        control.check()?;
        if let Some(rate) = &self.rate {
            let rates = correlated(rate.block(&all, &all), count, &mut random)?;
            draws -= rates * (self.now + elapsed);
        }
        if let Some(noise) = noise {
            draws += independent(all.len(), count, &mut random) * noise;
        }
        Ok(draws)
    }
}

pub(super) fn independent(rows: usize, count: usize, random: &mut ChaCha8Rng) -> Mat<f64> {
    Mat::from_fn(rows, count, |_, _| random.sample(StandardNormal))
}

/// Draws with this covariance, which may be singular.
pub(super) fn correlated(
    covariance: Mat<f64>,
    count: usize,
    random: &mut ChaCha8Rng,
) -> Result<Mat<f64>> {
    let size = covariance.nrows();
    let sd: Vec<f64> = (0..size).map(|i| covariance[(i, i)].max(0.0).sqrt()).collect();
    let scale = |i: usize| if sd[i] > 0.0 { 1.0 / sd[i] } else { 0.0 };
    let entry = |i, j| if i == j { 1.0 } else { covariance[(i, j)] * scale(i) * scale(j) };
    let mut factor = lower_factor(Mat::from_fn(size, size, entry))?;
    for j in 0..size {
        factor.col_as_slice_mut(j).iter_mut().zip(&sd).for_each(|(entry, sd)| *entry *= sd);
    }
    Ok(product(factor.as_ref(), independent(size, count, random).as_ref()))
}

/// The Cholesky factor, after the least rise of the diagonal that rounding makes necessary.
pub(super) fn lower_factor(mut matrix: Mat<f64>) -> Result<Mat<f64>> {
    for rise in [1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2, 0.0] {
        if let Ok(factor) = matrix.llt(Side::Lower) {
            return Ok(factor.L().to_owned());
        }
        (0..matrix.nrows()).for_each(|i| matrix[(i, i)] *= 1.0 + rise);
    }
    Err(Error::Input(
        "the wall's covariance is not positive definite; give the readings some noise".into(),
    ))
}

pub(super) fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>) -> Mat<f64> {
    let mut product = Mat::zeros(left.nrows(), right.ncols());
    matmul(product.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    product
}
