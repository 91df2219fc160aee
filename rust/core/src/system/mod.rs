//! Which component of a binary system to inspect.
//!
//! Two exact engines answer the same questions. One sums over all states, and takes any joint
//! distribution. The other splits the system into modules with a decision diagram each.

mod belief;
mod bound;
mod builder;
mod circuit;
mod compile;
mod dense;
mod diagram;
mod dominators;
mod engines;
mod enumeration;
mod frontier;
mod inspection;
mod logic;
mod menu;
mod modular;
mod module;
mod network;
mod orders;
mod repairs;
mod sets;
#[cfg(test)]
mod tests;
mod transform;

pub use belief::{Cause, Chance};
pub use engines::{Dependence, Importance, System};
pub use inspection::{Appraisal, Decision, Inspection, Outlook, Response};
pub use logic::{Gate, Logic};
pub use network::{Edge, Network};

use crate::search::TIE;

/// The most components whose states are enumerated.
pub const MOST_ENUMERATED: usize = 26;
/// The most nodes that may be made in building one decision diagram.
const MOST_NODES: usize = 40_000_000;

/// What one component means for the system's failure probability, with the other repairs as planned.
#[derive(Clone, Copy, Debug)]
struct Influence {
    chance: Chance,
    /// The probability given each of its states, if it is left as it is.
    left: [f64; 2],
    /// The same if it is repaired.
    mended: [f64; 2],
    /// `left[1] − left[0]`
    slope: f64,
    /// How much its repair lowers the probability.
    relief: f64,
}

impl Influence {
    fn new(chance: Chance, left: [f64; 2], mended: [f64; 2]) -> Self {
        Self {
            chance,
            left,
            mended,
            slope: left[1] - left[0],
            relief: chance[1] * (left[1] - mended[1]),
        }
    }
}

struct Risks {
    failure: f64,
    influences: Vec<Influence>,
}

#[derive(Clone, Debug)]
pub struct Costs {
    pub failure: f64,
    pub repairs: Vec<f64>,
}

impl Costs {
    fn loss(&self, repairs: &[usize], failure: f64) -> f64 {
        repairs
            .iter()
            .fold(self.failure * failure, |loss, &component| loss + self.repairs[component])
    }
}

/// The best repairs found, their expected loss, and a loss that none go below.
#[derive(Clone, Debug)]
struct Repairs {
    components: Vec<usize>,
    loss: f64,
    floor: f64,
}

impl Repairs {
    fn unknown() -> Self {
        Self { components: Vec::new(), loss: f64::INFINITY, floor: 0.0 }
    }

    fn is_proven(&self) -> bool {
        self.floor >= self.loss * (1.0 - 10.0 * TIE)
    }

    /// Takes over the other's repairs if they are better by more than a tie, and the higher floor.
    fn merge(&mut self, other: Self) {
        let floor = self.floor.max(other.floor);
        if other.loss < self.loss * (1.0 - TIE) {
            *self = other;
        }
        self.floor = floor.min(self.loss);
    }
}
