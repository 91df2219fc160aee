//! Which component of a binary system to inspect.
//!
//! Two exact engines answer the same questions. One sums over all states, and takes any joint
//! distribution. The other splits the system into modules with a decision diagram each.

mod arrange;
mod belief;
mod bound;
mod builder;
mod circuit;
mod compile;
mod costs;
mod cut_sets;
mod decision_tree;
mod dense;
mod diagram;
mod dominators;
mod engines;
mod enumeration;
mod frontier;
mod global;
mod groups;
mod hull;
mod importance;
mod inspection;
mod instants;
mod items;
mod local;
mod logic;
mod modular;
mod module;
mod network;
mod orders;
mod outcomes;
mod polynomial;
mod race;
mod ranking;
mod repairs;
mod risks;
mod sequence;
mod sets;
mod signs;
mod supports;
#[cfg(test)]
mod tests;
mod transform;
mod votes;

pub use costs::Costs;
pub use engines::{Dependence, Equipment, System};
pub use groups::{Case, Cause, Chance};
pub use importance::Importance;
pub use inspection::{ComponentValue, Decision, Inspection, Ranking, Response};
pub use logic::{Gate, Logic};
pub use network::{Edge, Network};
pub use outcomes::{Branch, Next};
pub use polynomial::{Least, Passes, Polynomial};
pub use sequence::Sequence;
