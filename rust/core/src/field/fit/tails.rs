//! The distribution of a prediction's error, in units of its scale.
//!
//! With the variance of a Gaussian field integrated out, that is Student's t. Real surfaces are
//! rougher in some places than in others, which gives longer tails, and damage often lies on one
//! side. So a t with four degrees of freedom, and Johnson's SU skewed either way, take shares that
//! follow from the readings. All have the same mean and variance.

use std::f64::consts::PI;

use statrs::function::beta::beta_reg;

use super::sampler::normalised;
use crate::numerics::normal;

/// The odds on each departure from Student's t before any reading.
const PRIOR_ODDS: f64 = 0.0625;
/// The skewed shape is `sinh((z + SKEW) / SPREAD)` of a standard normal `z`.
const SKEW: f64 = 1.5;
const SPREAD: f64 = 2.0;
/// A skewed shape has this share of long tails, so that its short side is never too sure.
const HEDGE: f64 = 0.25;
/// What a reading's own level counts for beside its error, since the levels are correlated.
const LEVEL_WEIGHT: f64 = 0.5;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tails {
    /// Infinite for the normal distribution.
    pub freedom: f64,
    /// The shares of the long tails, and of the skews towards high and low values.
    pub shares: [f64; 3],
}

fn student_density(freedom: f64, t: f64) -> f64 {
    let norm = libm::lgamma(0.5 * (freedom + 1.0)) - libm::lgamma(0.5 * freedom);
    (norm - 0.5 * (freedom + 1.0) * (t * t / freedom).ln_1p()).exp() / (freedom * PI).sqrt()
}

impl Tails {
    pub const NORMAL: Self = Self { freedom: f64::INFINITY, shares: [0.0; 3] };

    /// `errors` has, for each model, its weight and each reading's studentised leave-one-out error.
    /// `levels` are the readings in sds from their mean.
    pub fn learn(freedom: f64, errors: &[(f64, &[f64])], levels: &[f64]) -> Self {
        let plain = Self { freedom, ..Self::NORMAL };
        if freedom <= 4.0 {
            return plain;
        }
        let shapes =
            [[0.0; 3], [1.0, 0.0, 0.0], [HEDGE, 1.0 - HEDGE, 0.0], [HEDGE, 0.0, 1.0 - HEDGE]];
        let evidence = |shares: [f64; 3]| {
            let tails = Self { freedom, shares };
            let of_error = |reading: usize| {
                let each = errors.iter().map(|(weight, own)| weight * tails.density(own[reading]));
                (each.sum::<f64>() + 1e-300).ln()
            };
            let of_level = |z: &f64| (tails.density(z * tails.variance().sqrt()) + 1e-300).ln();
            (if shares == [0.0; 3] { 0.0 } else { PRIOR_ODDS.ln() })
                + (0..errors[0].1.len()).map(of_error).sum::<f64>()
                + LEVEL_WEIGHT * levels.iter().map(of_level).sum::<f64>()
        };
        let weights = normalised(&shapes.map(evidence));
        let share = |k: usize| shapes.iter().zip(&weights).map(|(shape, w)| shape[k] * w).sum();
        Self { freedom, shares: std::array::from_fn(share) }
    }

    /// The distribution of the error times `direction`, which is 1 or −1.
    pub fn facing(mut self, direction: f64) -> Self {
        if direction < 0.0 {
            self.shares.swap(1, 2);
        }
        self
    }

    /// With fewer than three degrees of freedom there is none, and that for three stands in.
    pub fn variance(&self) -> f64 {
        1.0 / (1.0 - 2.0 / self.freedom.max(3.0))
    }

    fn long_scale(&self) -> f64 {
        (0.5 * self.variance()).sqrt()
    }

    /// The standard normal value that the shape skewed upwards maps to `t`, and its slope in `t`.
    fn unskewed(&self, t: f64) -> (f64, f64) {
        let (w, shift) = (SPREAD.powi(-2).exp(), SKEW / SPREAD);
        let scale = (0.5 * (w - 1.0) * (w * (2.0 * shift).cosh() + 1.0) / self.variance()).sqrt();
        let x = w.sqrt() * shift.sinh() + scale * t;
        (SPREAD * x.asinh() - SKEW, SPREAD * scale / x.hypot(1.0))
    }

    fn mix(&self, student: f64, others: [f64; 3]) -> f64 {
        let rest = (1.0 - self.shares.iter().sum::<f64>()).max(0.0);
        rest * student + self.shares.iter().zip(others).map(|(share, x)| share * x).sum::<f64>()
    }

    /// That of a leave-one-out error, which has one degree of freedom less.
    fn density(&self, t: f64) -> f64 {
        let skewed = |t: f64| {
            let (z, slope) = self.unskewed(t);
            slope * normal::density(z)
        };
        let long = student_density(4.0, t / self.long_scale()) / self.long_scale();
        self.mix(student_density(self.freedom - 1.0, t), [long, skewed(t), skewed(-t)])
    }

    pub fn cdf(&self, t: f64) -> f64 {
        if self.freedom.is_infinite() || t.abs() > 1e100 {
            return normal::cdf(t);
        }
        if t > 0.0 {
            return 1.0 - self.facing(-1.0).cdf(-t);
        }
        let student =
            0.5 * beta_reg(0.5 * self.freedom, 0.5, self.freedom / (self.freedom + t * t));
        let size = -t / self.long_scale();
        let root = (4.0 + size * size).sqrt();
        let x = 4.0 / (root * (root + size));
        let (high, low) = (normal::cdf(self.unskewed(t).0), normal::cdf(-self.unskewed(-t).0));
        self.mix(student, [0.25 * x * x * (3.0 - x), high, low])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_four_degrees_of_freedom_the_long_tails_are_students() {
        let with = |long| Tails { freedom: 4.0, shares: [long, 0.0, 0.0] };
        for t in [-300.0, -2.776445105, -0.3, 0.0, 1.5] {
            assert!((with(0.0).cdf(t) / with(1.0).cdf(t) - 1.0).abs() < 1e-10);
        }
        assert!((with(1.0).cdf(-2.776445105) - 0.025).abs() < 1e-10);
    }

    #[test]
    fn a_skewed_shape_keeps_the_mean_and_the_variance() {
        let (tails, step) = (Tails { freedom: 10.0, shares: [0.0, 1.0, 0.0] }, 0.01);
        let (mut mean, mut square) = (0.0, 0.0);
        for t in (-4000..8000).map(|i| f64::from(i) * step) {
            let mass = tails.cdf(t + 0.5 * step) - tails.cdf(t - 0.5 * step);
            assert!((mass / step - tails.density(t)).abs() < 1e-4);
            (mean, square) = (mean + mass * t, square + mass * t * t);
        }
        assert!(mean.abs() < 1e-4 && (square - 1.25).abs() < 1e-3);
        assert!(1.0 - tails.cdf(3.0) > 10.0 * tails.cdf(-3.0));
    }
}
