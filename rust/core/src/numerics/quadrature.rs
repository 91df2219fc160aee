//! Gauss-Legendre rules.

use std::f64::consts::PI;

/// A rule on [0, 1] that is exact for polynomials of degree below `2 N`.
#[derive(Clone, Debug)]
pub struct Gauss<const N: usize> {
    pub nodes: [f64; N],
    pub weights: [f64; N],
}

impl<const N: usize> Default for Gauss<N> {
    fn default() -> Self {
        let mut rule = Self { nodes: [0.0; N], weights: [0.0; N] };
        for i in 0..N {
            let mut x = -(PI * (i as f64 + 0.75) / (N as f64 + 0.5)).cos();
            for _ in 0..8 {
                let (value, slope) = legendre(N, x);
                x -= value / slope;
            }
            rule.nodes[i] = 0.5 * (1.0 + x);
            rule.weights[i] = 1.0 / ((1.0 - x * x) * legendre(N, x).1.powi(2));
        }
        rule
    }
}

/// The Legendre polynomial of a degree from 1 and its slope, inside (-1, 1).
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut before, mut value) = (1.0, x);
    for k in 2..=degree {
        let k = k as f64;
        (before, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * before) / k);
    }
    (value, degree as f64 * (x * value - before) / (x * x - 1.0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_integrates_its_highest_power_exactly() {
        let rule = Gauss::<16>::default();
        let sum: f64 = (0..16).map(|i| rule.weights[i] * rule.nodes[i].powi(31)).sum();
        assert!((sum * 32.0 - 1.0).abs() < 1e-14);
    }
}
