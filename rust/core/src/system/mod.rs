//! Which component of a binary system to inspect.
//!
//! Two exact engines answer the same questions. One sums over all states, and takes any joint
//! distribution. The other splits the system into modules with a decision diagram each.

mod belief;
mod bound;
mod builder;
mod circuit;
mod compile;
mod costs;
mod dense;
mod diagram;
mod dominators;
mod engines;
mod enumeration;
mod frontier;
mod global;
mod hull;
mod inspection;
mod local;
mod logic;
mod modular;
mod module;
mod network;
mod orders;
mod ranking;
mod repairs;
mod risks;
mod sets;
mod signs;
#[cfg(test)]
mod tests;
mod transform;
mod two_step;

pub use belief::{Cause, Chance};
pub use costs::Costs;
pub use engines::{Dependence, Importance, System};
pub use inspection::{ComponentValue, Decision, Inspection, Ranking, Response};
pub use logic::{Gate, Logic};
pub use network::{Edge, Network};
pub use two_step::TwoSteps;
