//! The Matérn correlation of any smoothness, tabulated once.

use std::f64::consts::PI;

const TERMS: usize = 22;
/// The table covers arguments from 2^LOWEST to 2^HIGHEST, an octave to a piece.
const LOWEST: i32 = -24;
const HIGHEST: i32 = 11;

/// Chebyshev series of the logarithm of the correlation.
#[derive(Clone, Debug)]
pub(super) struct Matern {
    smoothness: f64,
    /// The logarithm of the mixture's total weight.
    norm: f64,
    pieces: Vec<[f64; TERMS]>,
}

/// With `G` gamma distributed of shape ν, the correlation at `x` is the mean of `exp(−x²/4G)`.
/// This is the logarithm of that integral, unnormalised, by the trapezoid rule in `u = ln(G/ν)`,
/// which converges geometrically.
fn log_mixture(nu: f64, x: f64) -> f64 {
    let c = x * x / (4.0 * nu);
    let exponent = |u: f64| nu * (u - u.exp_m1()) - if c > 0.0 { c * (-u).exp() } else { 0.0 };
    let peak = (0.5 + (0.25 + c / nu).sqrt()).ln();
    let step = (0.4 / (nu * nu + x * x).sqrt().sqrt()).min(0.2);
    let top = exponent(peak);
    let side = |step: f64| {
        let terms = (1..).map(|k| (exponent(peak + f64::from(k) * step) - top).exp());
        terms.take_while(|&term| term > 1e-19).sum::<f64>()
    };
    top + (step * (1.0 + side(step) + side(-step))).ln()
}

impl Matern {
    pub fn new(smoothness: f64) -> Self {
        let norm = log_mixture(smoothness, 0.0);
        let angle = |j: usize| PI * (j as f64 + 0.5) / TERMS as f64;
        let piece = |octave: i32| {
            let at = |j| {
                log_mixture(smoothness, 2f64.powi(octave) * (1.5 + 0.5 * angle(j).cos())) - norm
            };
            let values: [f64; TERMS] = std::array::from_fn(at);
            std::array::from_fn(|k| {
                let sum: f64 = (0..TERMS).map(|j| values[j] * (k as f64 * angle(j)).cos()).sum();
                sum * if k == 0 { 1.0 } else { 2.0 } / TERMS as f64
            })
        };
        Self { smoothness, norm, pieces: (LOWEST..HIGHEST).map(piece).collect() }
    }

    /// The correlation at a distance in units of the length.
    pub fn at(&self, distance: f64) -> f64 {
        let x = (2.0 * self.smoothness).sqrt() * distance;
        let octave = (x.to_bits() >> 52) as i32 - 1023;
        if x == 0.0 {
            return 1.0;
        } else if octave < LOWEST {
            return (log_mixture(self.smoothness, x) - self.norm).exp().min(1.0);
        }
        let Some(series) = self.pieces.get((octave - LOWEST) as usize) else { return 0.0 };
        let t = 2.0 * f64::from_bits(x.to_bits() & ((1 << 52) - 1) | 1f64.to_bits()) - 3.0;
        let (next, after) =
            series[1..].iter().rfold((0.0, 0.0), |(b, c), a| (a - c + 2.0 * t * b, b));
        let log = series[0] - after + t * next;
        if log > -340.0 { log.exp().min(1.0) } else { 0.0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_matches_the_closed_forms() {
        let (rough, smooth) = (Matern::new(0.5), Matern::new(1.5));
        for distance in (-60..12).map(|k| 1.4f64.powi(k)) {
            let x = 3f64.sqrt() * distance;
            assert!((rough.at(distance) - (-distance).exp()).abs() < 1e-14);
            assert!((smooth.at(distance) - (1.0 + x) * (-x).exp()).abs() < 1e-14);
        }
    }
}
