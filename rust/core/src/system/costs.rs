//! What repairs and a failure cost, and the best repairs that a search has found.

use crate::search::TIE;

#[derive(Clone, Debug)]
pub struct Costs {
    pub failure: f64,
    /// Infinite for a component that cannot be repaired.
    pub repairs: Vec<f64>,
}

impl Costs {
    pub(super) fn loss(&self, repairs: &[usize], failure: f64) -> f64 {
        repairs
            .iter()
            .fold(self.failure * failure, |loss, &component| loss + self.repairs[component])
    }
}

/// The best repairs found, their expected loss, and a loss that none go below.
#[derive(Clone, Debug)]
pub(super) struct Repairs {
    pub components: Vec<usize>,
    pub loss: f64,
    pub lower_bound: f64,
}

impl Repairs {
    pub fn unknown() -> Self {
        Self { components: Vec::new(), loss: f64::INFINITY, lower_bound: 0.0 }
    }

    pub fn is_proven(&self) -> bool {
        self.lower_bound >= self.loss * (1.0 - 10.0 * TIE)
    }

    /// Takes over the other's repairs if they are better by more than a tie, and the higher lower
    /// bound.
    pub fn merge(&mut self, other: Self) {
        let lower_bound = self.lower_bound.max(other.lower_bound);
        if other.loss < self.loss * (1.0 - TIE) {
            *self = other;
        }
        self.lower_bound = lower_bound.min(self.loss);
    }
}
