//! What a set of readings tells of a component's margins, which is linear in the readings.

use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, Par};

use super::component::Component;
use super::kernels::Strips;
use super::wall::{lower_factor, product};
use crate::Result;
use crate::numerics::normal::density;
use crate::numerics::simd::dot;

/// From the survey on, a margin's forecast deviates from its prior mean by `level − slope · t`.
pub(super) struct Regression {
    /// The survey's time.
    pub s: f64,
    /// From the readings to each critical location's level and slope.
    pub gain: Strips,
    /// For each critical location, the covariances of its level, slope and drift with the
    /// whitened readings.
    whitened: Mat<f64>,
    /// For each, the level's variance, its covariance with the slope, and the slope's variance.
    explained: Vec<[f64; 3]>,
}

fn reading_factor(component: &Component, readings: &[usize], s: f64) -> Result<Mat<f64>> {
    let entry = |p: usize, q: usize| component.readings(readings[p], readings[q], s);
    lower_factor(Mat::from_fn(readings.len(), readings.len(), entry))
}

impl Regression {
    pub fn new(component: &Component, readings: &[usize], survey: usize) -> Result<Self> {
        let (size, s) = (component.size(), component.elapsed[survey]);
        let factor = reading_factor(component, readings, s)?;
        let mut whitened = Mat::zeros(readings.len(), 3 * size);
        for (p, &reading) in readings.iter().enumerate() {
            for row in 0..size {
                let [a, b, c] = component.terms(row, component.rows[reading], s);
                for (term, value) in [a + s * c, b, c].into_iter().enumerate() {
                    whitened[(p, 3 * row + term)] = value;
                }
            }
        }
        solve_lower_triangular_in_place(factor.as_ref(), whitened.as_mut(), Par::Seq);
        let moments = |row: usize| {
            let [level, slope] = [0, 1].map(|term| whitened.col_as_slice(3 * row + term));
            [dot(level, level), dot(level, slope), dot(slope, slope)]
        };
        let explained = (0..size).map(moments).collect();
        let mut gain = Mat::from_fn(readings.len(), 2 * size, |p, j| whitened[(p, j + j / 2)]);
        solve_upper_triangular_in_place(factor.transpose(), gain.as_mut(), Par::Seq);
        let gain = Strips::new(2 * size, readings.len(), |j, p| gain[(p, j)]);
        Ok(Self { s, gain, whitened, explained })
    }

    /// The variance of the forecast for time `t`.
    pub fn explained(&self, row: usize, t: f64) -> f64 {
        let [level, mixed, slope] = self.explained[row];
        (level - t * (2.0 * mixed - t * slope)).max(0.0)
    }

    /// The sd of the forecast's error at a check.
    pub fn error(&self, component: &Component, check: usize, row: usize) -> f64 {
        let t = component.check_time(check);
        let mut variance = component.sd(check, row).powi(2) - self.explained(row, t);
        if t < self.s {
            // The forecast then holds drift that had not yet happened.
            let [level, slope, drift] = [0, 1, 2].map(|j| self.whitened.col_as_slice(3 * row + j));
            variance += 2.0 * (self.s - t) * (dot(level, drift) - t * dot(slope, drift));
        }
        variance.max(1e-9).sqrt()
    }

    /// For each critical location, `[a, b, c]` such that its margin at any `t` has the covariance
    /// `a − b t + c min(t, s)` with the forecast for `other` at time `u`.
    pub fn terms(&self, other: usize, u: f64) -> impl Iterator<Item = [f64; 3]> {
        let [level, slope] = [0, 1].map(|term| self.whitened.col_as_slice(3 * other + term));
        let forecast: Vec<f64> = level.iter().zip(slope).map(|(a, b)| a - u * b).collect();
        (0..self.explained.len()).map(move |row| {
            let [a, b, c] =
                [0, 1, 2].map(|term| dot(self.whitened.col_as_slice(3 * row + term), &forecast));
            [a - self.s * c, b, c]
        })
    }
}

/// A guess at which readings are worth valuing: those that explain most of the margins, weighted
/// by how likely each is to cause the failure.
pub(super) struct Promise {
    s: f64,
    /// The weighted covariance of each reading, in rows, with each critical location.
    covariances: Mat<f64>,
}

impl Promise {
    /// `failures` is the chance that the first failure is at each time.
    pub fn new(component: &Component, survey: usize, failures: &[f64]) -> Self {
        let (size, s) = (component.size(), component.elapsed[survey]);
        let later = component.checks_by(survey)..component.exposure.checks.len();
        let total: f64 = failures[survey + 1..component.elapsed.len()].iter().sum();
        // Each location's sum of weights, and that of weights times time.
        let mut weights = vec![[0.0; 2]; size];
        for check in later {
            let index = |row| (component.mean(check, row) / component.sd(check, row)).max(0.0);
            let sum: f64 = (0..size).map(|row| density(index(row))).sum();
            let share = failures[component.exposure.checks[check]] / total.max(1e-300);
            for row in 0..size {
                let weight = density(index(row)) / sum.max(1e-300) * share;
                let weight = weight / component.sd(check, row);
                weights[row][0] += weight;
                weights[row][1] += weight * component.check_time(check);
            }
        }
        let covariances = Mat::from_fn(component.items.len(), size, |reading, row| {
            let [a, b, c] = component.terms(row, component.rows[reading], s);
            (a + s * c) * weights[row][0] - b * weights[row][1]
        });
        Self { s, covariances }
    }

    /// For each reading, what it adds to those `taken`: the variance that it explains of the
    /// weighted sum of the margins, and of each weighted margin alone.
    pub fn scores(&self, component: &Component, taken: &[usize]) -> Result<Vec<f64>> {
        let (count, size) = (component.items.len(), component.size());
        let mut whitened = Mat::from_fn(taken.len(), count + size, |p, j| match j < count {
            true => component.readings(taken[p], j, self.s),
            false => self.covariances[(taken[p], j - count)],
        });
        let factor = reading_factor(component, taken, self.s)?;
        solve_lower_triangular_in_place(factor.as_ref(), whitened.as_mut(), Par::Seq);
        let (readings, margins) = whitened.as_ref().split_at_col(count);
        let left =
            (&self.covariances - product(readings.transpose(), margins)).transpose().cloned();
        let score = |reading: usize| {
            let (known, each) = (whitened.col_as_slice(reading), left.col_as_slice(reading));
            let variance = component.readings(reading, reading, self.s) - dot(known, known);
            (each.iter().sum::<f64>().powi(2) + dot(each, each)) / variance.max(1e-8)
        };
        Ok((0..count).map(score).collect())
    }
}
