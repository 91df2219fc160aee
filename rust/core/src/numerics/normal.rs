//! The standard normal distribution, accurate in its tails.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2, TAU};

pub fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

pub fn cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// The inverse of [`cdf`].
///
/// ```
/// let q = voiplan_core::numerics::normal::quantile(0.025);
/// assert!((q + 1.959963984540054).abs() < 1e-14);
/// ```
pub fn quantile(probability: f64) -> f64 {
    if probability > 0.5 {
        return -quantile(1.0 - probability);
    }
    let x = -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * probability);
    // One Newton step makes it the inverse of our `cdf` to the last digits.
    let slope = density(x);
    if slope > 1e-300 { x - (cdf(x) - probability) / slope } else { x }
}
