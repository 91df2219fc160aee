//! A system's failure probability, and what each component means for it.

use super::belief::dot;
use super::groups::Chance;

/// What one component means for the system's failure probability, with the other repairs as
/// planned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Influence {
    pub chance: Chance,
    /// The probability given each of its states, if it is left as it is.
    pub left: [f64; 2],
    /// The same if it is repaired.
    pub repaired: [f64; 2],
    /// `left[1] − left[0]`
    pub slope: f64,
    /// How much its repair lowers the probability.
    pub reduction: f64,
}

impl Influence {
    pub fn new(chance: Chance, left: [f64; 2], repaired: [f64; 2]) -> Self {
        Self {
            chance,
            left,
            repaired,
            slope: left[1] - left[0],
            reduction: chance[1] * (left[1] - repaired[1]),
        }
    }

    /// The failure probability after a finding that can happen, from that in each state of its
    /// component.
    pub fn after(&self, risk: [f64; 2], likelihood: [f64; 2]) -> Option<f64> {
        let weights = [0, 1].map(|state| self.chance[state] * likelihood[state]);
        let total = weights[0] + weights[1];
        (total > 0.0).then(|| {
            dot(weights.map(|weight| weight / total), risk)
                .clamp(risk[0].min(risk[1]), risk[0].max(risk[1]))
        })
    }
}

#[derive(Clone)]
pub(super) struct Risks {
    pub failure: f64,
    pub influences: Vec<Influence>,
}
