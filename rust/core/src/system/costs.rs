//! What repairs and a failure cost, and the best repairs that a search has found.

use super::belief::dot;
use super::groups::Chance;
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

/// A component that is about to be inspected.
pub(super) struct Prospect {
    pub chance: Chance,
    pub repair: f64,
    pub is_independent: bool,
    pub never_helps: bool,
}

impl Prospect {
    /// A lower bound on the loss after a finding, from that before it.
    ///
    /// Under any dependence, each state keeps the lesser likelihood ratio of its probability. For
    /// an independent component, the least loss is concave in its failure probability, knowing
    /// that it works saves its repair at most, and a failure that never helps does not lower it.
    pub fn bound_after(&self, before: f64, likelihood: [f64; 2]) -> f64 {
        let [works, fails] = likelihood.map(|part| part / dot(self.chance, likelihood));
        let general = before * works.min(fails).min(1.0);
        match fails {
            _ if !self.is_independent => general,
            // The difference may be all rounding.
            ..1.0 => general.max(before * (1.0 - 1e-14) - self.repair * (1.0 - fails)),
            _ if self.never_helps => before,
            _ => general,
        }
    }
}
