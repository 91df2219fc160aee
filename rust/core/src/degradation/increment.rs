//! The distribution of the level's gain within one wait, on an even grid of levels.

use std::sync::Arc;

use super::Wear;
use super::band::Band;
use crate::numerics::gamma::Tails;
use crate::numerics::quadrature::Gauss;

/// A chance to survive below this is none.
const LEAST_SURVIVAL: f64 = 1e-18;

pub(super) struct Increment {
    /// The chance to gain each number of steps. A gain between two is shared by them in proportion.
    pub kernel: Band,
    /// The chance to gain more than each number of steps: see [`Band::falling`].
    pub beyond: Band,
}

/// What the densities of all waits share, for the gains within one step. See [`super::Density`].
struct Cell {
    /// `v` at the two ends.
    ends: [f64; 2],
    /// The slope of `ln v` in the middle, and the root of its curvature.
    slope: f64,
    bend: f64,
    /// At each node of the quadrature: the gain, `ln v`, and the upper end's share.
    gains: [f64; 3],
    logs: [f64; 3],
    shares: [f64; 3],
}

pub(super) struct Increments {
    wear: Arc<dyn Wear>,
    step: f64,
    cells: Vec<Cell>,
    weights: [f64; 3],
    /// A chance to fail below this is none.
    least_risk: f64,
}

impl Increments {
    pub fn new(wear: Arc<dyn Wear>, step: f64, steps: usize, least_risk: f64) -> Self {
        let rule = Gauss::<3>::default();
        let v = |gain: f64| wear.expand(gain) / wear.stretch(gain);
        let cell = |index: usize| {
            let at = |share: f64| (index as f64 + share) * step;
            let (ends, gains) = ([v(at(0.0)), v(at(1.0))], rule.nodes.map(at));
            let slope = wear.expand(at(0.5)).recip();
            Cell {
                ends,
                slope,
                bend: slope * wear.stretch(at(0.5)).sqrt(),
                gains,
                logs: gains.map(|gain| v(gain).ln()),
                shares: gains.map(|gain| (v(gain) - ends[0]) / (ends[1] - ends[0])),
            }
        };
        let cells = (0..steps).map(cell).collect();
        Self { wear, step, cells, weights: rule.weights.map(|weight| weight * step), least_risk }
    }

    /// Integrates the density cell by cell, outwards from its mode for as long as it matters.
    pub fn within(&self, exposure: f64, wait: f64) -> Increment {
        if wait <= 0.0 {
            return Increment { kernel: Band::single(0), beyond: Band::default() };
        }
        let (density, count) = (self.wear.density(exposure, wait), self.cells.len());
        let (power, rate) = (density.shape - 1.0, density.rate);
        let (at, root) = (
            |log: f64, gain: f64| (power * log - rate * gain - density.log_norm).exp(),
            power.abs().sqrt(),
        );
        let tails = |edge: usize| self.wear.tails(exposure, wait, edge as f64 * self.step);
        let mut known = [None::<(usize, Tails)>; 2];
        // A cell's mass, and the part of it that goes to its upper end.
        let mut integral = |index: usize| {
            let cell = &self.cells[index];
            let change = self.step * ((power * cell.slope - rate).abs() + root * cell.bend);
            if index > 1 && change < 1.5 {
                let parts = [0, 1, 2].map(|i| self.weights[i] * at(cell.logs[i], cell.gains[i]));
                return (parts.iter().sum(), (0..3).map(|i| parts[i] * cell.shares[i]).sum());
            }
            let [low, high] = [index, index + 1].map(|edge| {
                known[edge % 2] = known[edge % 2].filter(|(own, _)| *own == edge);
                known[edge % 2].get_or_insert_with(|| (edge, tails(edge))).1
            });
            let [before, after] = [0, 1].map(|end| match cell.ends[end] {
                0.0 => 0.0,
                v => density.moment * v * at(v.ln(), (index + end) as f64 * self.step),
            });
            let mass = low.up_to(high);
            let moment = (density.mean - cell.ends[0]) * mass - (after - before);
            (mass, (moment / (cell.ends[1] - cell.ends[0])).clamp(0.0, mass))
        };

        let mode = ((self.wear.compress(power / rate) / self.step) as usize).min(count - 1);
        let mut parts: Vec<(f64, f64)> = Vec::new();
        for index in (0..=mode).rev() {
            parts.push(integral(index));
            if index < mode && parts[parts.len() - 1].0 < LEAST_SURVIVAL {
                break;
            }
        }
        let first = mode + 1 - parts.len();
        parts.reverse();
        for index in mode + 1..count {
            parts.push(integral(index));
            if parts[parts.len() - 1].0 < self.least_risk {
                break;
            }
        }

        let (mut kernel, mut beyond) = (vec![0.0; parts.len() + 1], vec![0.0; parts.len() + 1]);
        beyond[parts.len()] = if first + parts.len() == count { tails(count).above } else { 0.0 };
        for (index, &(mass, upper)) in parts.iter().enumerate().rev() {
            beyond[index] = beyond[index + 1] + mass;
            (kernel[index], kernel[index + 1]) = (mass - upper, kernel[index + 1] + upper);
        }
        let total = beyond[0];
        kernel.iter_mut().chain(&mut beyond).for_each(|value| *value /= total);
        Increment { kernel: Band { first, values: kernel }, beyond: Band { first, values: beyond } }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::degradation::Process;

    proptest! {
        #![proptest_config(crate::seeded(300))]

        #[test]
        fn the_quadrature_gives_the_closed_form_tails(
            variation in prop_oneof![Just(0.0), 1e-6..2.0],
            (top, age, wait) in (-3.0..5.0, 0.0..2.0, -6.0..0.5),
        ) {
            let wear = Process::law(variation);
            let top = wear.compress(10f64.powf(top));
            let (exposure, wait, step) = (age * top, top.max(0.2) * 10f64.powf(wait), top / 200.0);
            let found = Increments::new(wear.clone(), step, 200, 1e-16).within(exposure, wait);
            for node in 1..=200 {
                let expected = wear.tails(exposure, wait, f64::from(node) * step);
                let error = (found.beyond.falling(node as usize) - expected.above).abs();
                prop_assert!(error <= 1e-4 * expected.above.min(expected.below) + 1e-13);
            }
        }
    }
}
