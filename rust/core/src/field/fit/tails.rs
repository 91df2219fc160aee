//! The distribution of a prediction's error, in units of its scale.
//!
//! With the variance of a Gaussian field integrated out, that is Student's t. Real surfaces are
//! rougher in some places than in others, which gives longer tails. So a t with four degrees of
//! freedom and the same variance takes a share, which follows from the leave-one-out errors.

use std::f64::consts::PI;

use statrs::function::beta::beta_reg;

use crate::numerics::normal;

/// The odds on the long tails before any reading.
const PRIOR_ODDS: f64 = 0.125;

#[derive(Clone, Copy, Debug)]
pub(super) struct Tails {
    /// Infinite for the normal distribution.
    pub freedom: f64,
    /// The share of the long tails.
    pub long: f64,
}

fn student_density(freedom: f64, t: f64) -> f64 {
    let norm = libm::lgamma(0.5 * (freedom + 1.0)) - libm::lgamma(0.5 * freedom);
    (norm - 0.5 * (freedom + 1.0) * (t * t / freedom).ln_1p()).exp() / (freedom * PI).sqrt()
}

impl Tails {
    pub const NORMAL: Self = Self { freedom: f64::INFINITY, long: 0.0 };

    /// `errors` has, for each model, its weight and each reading's studentised leave-one-out error.
    pub fn learn(freedom: f64, errors: &[(f64, &[f64])]) -> Self {
        let (mut tails, mut log_odds) = (Self { freedom, long: 0.0 }, PRIOR_ODDS.ln());
        if freedom <= 4.0 {
            return tails;
        }
        let scale = tails.long_scale();
        for reading in 0..errors[0].1.len() {
            let mean = |density: &dyn Fn(f64) -> f64| {
                errors.iter().map(|(weight, each)| weight * density(each[reading])).sum::<f64>()
                    + 1e-300
            };
            log_odds += mean(&|t| student_density(4.0, t / scale) / scale).ln()
                - mean(&|t| student_density(freedom - 1.0, t)).ln();
        }
        tails.long = 1.0 / (1.0 + (-log_odds).exp());
        tails
    }

    /// With fewer than three degrees of freedom there is none, and that for three stands in.
    pub fn variance(&self) -> f64 {
        1.0 / (1.0 - 2.0 / self.freedom.max(3.0))
    }

    fn long_scale(&self) -> f64 {
        (0.5 * self.variance()).sqrt()
    }

    pub fn cdf(&self, t: f64) -> f64 {
        if self.freedom.is_infinite() || t.abs() > 1e100 {
            return normal::cdf(t);
        }
        let student =
            0.5 * beta_reg(0.5 * self.freedom, 0.5, self.freedom / (self.freedom + t * t));
        let size = t.abs() / self.long_scale();
        let root = (4.0 + size * size).sqrt();
        let x = 4.0 / (root * (root + size));
        let tail = (1.0 - self.long) * student + self.long * 0.25 * x * x * (3.0 - x);
        if t < 0.0 { tail } else { 1.0 - tail }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_four_degrees_of_freedom_the_long_tails_are_students() {
        for t in [-300.0, -2.776445105, -0.3, 0.0, 1.5] {
            let [short, long] = [0.0, 1.0].map(|long| Tails { freedom: 4.0, long }.cdf(t));
            assert!((short / long - 1.0).abs() < 1e-10);
        }
        assert!((Tails { freedom: 4.0, long: 1.0 }.cdf(-2.776445105) - 0.025).abs() < 1e-10);
    }
}
