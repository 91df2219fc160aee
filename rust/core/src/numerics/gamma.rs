//! The gamma distribution of unit scale. A shape of zero is the constant zero.

use rand::Rng;
use rand_distr::{Distribution, Gamma};
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

/// `P(X ≤ x)`
pub fn lower(shape: f64, x: f64) -> f64 {
    match (shape, x) {
        (_, ..0.0) | (f64::INFINITY, _) => 0.0,
        (..=1e-14, _) => 1.0,
        // The series' first term, where the library would give zero.
        (_, ..=1e-14) => (shape * x.ln() - libm::lgamma(shape + 1.0)).exp(),
        _ => checked_gamma_lr(shape, x).map_or(1.0, |p| p.clamp(0.0, 1.0)),
    }
}

/// `P(X > x)`, with its digits where it is small.
pub fn upper(shape: f64, x: f64) -> f64 {
    if shape > 0.0 && x > shape.max(1.0) {
        checked_gamma_ur(shape, x).unwrap_or(0.0)
    } else {
        1.0 - lower(shape, x)
    }
}

pub fn log_density(shape: f64, x: f64) -> f64 {
    (shape - 1.0) * x.ln() - x - libm::lgamma(shape)
}

/// `E (x − X)⁺` below the mean, and `E (X − x)⁺` from there on. The two differ by a straight line,
/// and each is the small one on its side.
fn ramp(shape: f64, x: f64, is_above: bool) -> f64 {
    let peak = if x > 0.0 && shape > 0.0 { x * log_density(shape, x).exp() } else { 0.0 };
    peak + if is_above { (shape - x) * upper(shape, x) } else { (x - shape) * lower(shape, x) }
}

/// The distribution shared out among `count` nodes from `start`, `step` apart, each value between
/// its two neighbours in proportion. That keeps the mean.
pub fn on_nodes(shape: f64, start: f64, step: f64, count: usize) -> Vec<f64> {
    let at = |node: usize| start + step * (node as f64 - 1.0);
    let mut ramps = [const { (usize::MAX, false, 0.0) }; 3];
    let weight = |node: usize| {
        let x = at(node + 1);
        // Where the density hardly changes within a step, differences would lose its digits.
        if shape > 0.0
            && x > 0.0
            && step * ((shape - 1.0 - x).abs() + shape.sqrt() + 1.0) < 0.003 * x
        {
            return step * log_density(shape, x).exp();
        }
        let [before, here, after] = [node, node + 1, node + 2].map(|index| {
            let held = &mut ramps[index % 3];
            if (held.0, held.1) != (index, x > shape) {
                *held = (index, x > shape, ramp(shape, at(index), x > shape));
            }
            held.2
        });
        ((before - 2.0 * here + after) / step).max(0.0)
    };
    (0..count).map(weight).collect()
}

/// The logarithm of a draw, which stays finite for the tiniest shapes.
pub fn log_draw(shape: f64, rng: &mut impl Rng) -> f64 {
    let mut draw =
        |shape: f64| Gamma::new(shape, 1.0).map_or(shape, |gamma| gamma.sample(rng)).ln();
    if shape >= 1.0 {
        draw(shape)
    } else {
        draw(shape + 1.0) + (1.0 - rng.random::<f64>()).ln() / shape.max(1e-290)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nodes_keep_the_mass_and_the_mean() {
        for (shape, step) in [(0.0, 0.1), (1e-6, 0.05), (0.3, 0.05), (4.0, 0.001), (900.0, 7.0)] {
            let weights = on_nodes(shape, 0.0, step, ((2.0 * shape + 45.0) / step) as usize);
            let mean: f64 =
                weights.iter().zip(0..).map(|(weight, node)| weight * step * f64::from(node)).sum();
            assert!(
                (weights.iter().sum::<f64>() - 1.0).abs() < 1e-6
                    && (mean - shape).abs() <= 1e-6 * shape
            );
        }
    }
}
