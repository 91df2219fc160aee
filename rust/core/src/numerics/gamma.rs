//! The gamma distribution of unit scale. A shape of zero is the constant zero.

use rand::Rng;
use rand_distr::{Distribution, Gamma};
use statrs::function::gamma::{checked_gamma_lr, checked_gamma_ur};

use super::lanes::{LANES, Lanes, Wide, lanes};
use super::simd::{Level, keep_turns_apart, vectorized};

/// Below this shape, the upper tail is proportional to the shape.
pub(super) const TINY_SHAPE: f64 = 1e-7;

/// `P(X ≤ x)` and `P(X > x)`. The smaller one has its digits.
#[derive(Clone, Copy, Debug)]
pub struct Tails {
    pub below: f64,
    pub above: f64,
}

impl Tails {
    pub fn from_below(below: f64) -> Self {
        Self { below, above: 1.0 - below }
    }

    pub fn from_above(above: f64) -> Self {
        Self { below: 1.0 - above, above }
    }

    /// The probability between this place and a higher one.
    pub fn up_to(self, higher: Tails) -> f64 {
        let mass =
            if self.above < 0.5 { self.above - higher.above } else { higher.below - self.below };
        mass.max(0.0)
    }
}

pub fn tails(shape: f64, x: f64) -> Tails {
    match (shape, x) {
        (..=0.0, 0.0..) => Tails::from_above(0.0),
        (_, ..=0.0) | (f64::INFINITY, _) => Tails::from_below(0.0),
        (..TINY_SHAPE, _) => Tails::from_above(tails(TINY_SHAPE, x).above * shape / TINY_SHAPE),
        // The series' first term, where the library would give zero.
        (_, ..=1e-14) => Tails::from_below((shape * x.ln() - libm::lgamma(shape + 1.0)).exp()),
        _ if x > shape.max(1.0) => Tails::from_above(checked_gamma_ur(shape, x).unwrap_or(0.0)),
        _ => Tails::from_below(checked_gamma_lr(shape, x).map_or(1.0, |p| p.clamp(0.0, 1.0))),
    }
}

/// At `count` places or a few more, from two steps before `start`. Those under 1e-147 are zero.
fn densities(shape: f64, start: f64, step: f64, count: usize) -> Vec<f64> {
    let (log_gamma, zero) = (libm::lgamma(shape), Lanes::default());
    let mut found = vec![0.0; count.next_multiple_of(LANES)];
    vectorized!(Level::current(), {
        let mut nodes = lanes!(i => i as f64 - 2.0);
        for block in found.as_chunks_mut::<LANES>().0 {
            keep_turns_apart();
            let x = nodes * step + start;
            let log = x.max(Lanes::splat(1e-300)).ln() * (shape - 1.0) - x - log_gamma;
            *block = x.above(zero, log.exp(), zero).0;
            nodes = nodes + LANES as f64;
        }
    });
    found
}

/// The distribution shared out among `count` nodes from `start`, `step` apart, each value between
/// its two neighbours in proportion. That keeps the mean, and the far tails keep their order of
/// magnitude.
pub fn on_nodes(shape: f64, start: f64, step: f64, count: usize) -> Vec<f64> {
    // The density is taken at two more nodes on each side.
    let at = |node: usize| start + step * (node as f64 - 2.0);
    if shape <= 0.0 {
        return (2..count + 2).map(|node| (1.0 - (at(node) / step).abs()).max(0.0)).collect();
    }
    let densities = densities(shape, start, step, count + 4);
    let faint = 1e-7 * densities.iter().fold(0f64, |most, &next| most.max(next)).min(step.recip());
    let spread = (shape - 1.0).abs().sqrt() + 2.0;
    let mut known = [None::<(usize, Tails)>; 3];
    let weight = |node: usize| {
        let (x, f) = (at(node), &densities[node - 2..=node + 2]);
        if x <= -step {
            return 0.0;
        }
        // How much the density's logarithm changes within a step.
        let slope = step * (shape - 1.0 - x).abs() / x;
        if x > 0.0 && slope + step * spread / x < 0.6 {
            // The mean under a triangle is f + δ²f / 12 − δ⁴f / 240, in central differences.
            return step * (194.0 * f[2] + 24.0 * (f[1] + f[3]) - (f[0] + f[4])) / 240.0;
        }
        if f[1].max(f[3]) < faint && x > 2.0 * step && (x - shape).abs() > 2.0 * step {
            // Far out, the density is nearly exponential on each side of the node.
            let side = |other: f64| match (other / f[2]).ln() {
                change if change.abs() > 1e-3 && change.is_finite() => {
                    (other - f[2] * (1.0 + change)) / (change * change)
                }
                _ => 0.5 * f[2],
            };
            return step * (side(f[1]) + side(f[3]));
        }
        // The second difference of E (X − x)⁺, or below the mean of E (x − X)⁺, the smaller there.
        let [before, here, after] = [node - 1, node, node + 1].map(|index| {
            let (place, held) = (at(index), &mut known[index % 3]);
            *held = held.filter(|(own, _)| *own == index);
            let found = held.get_or_insert_with(|| (index, tails(shape, place))).1;
            let tail = if x > shape { found.above } else { -found.below };
            place * densities[index] + (shape - place) * tail
        });
        ((before - 2.0 * here + after) / step).max(0.0)
    };
    (2..count + 2).map(weight).collect()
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
                (weights.iter().sum::<f64>() - 1.0).abs() < 1e-5
                    && (mean - shape).abs() <= 1e-5 * shape
            );
        }
    }
}
