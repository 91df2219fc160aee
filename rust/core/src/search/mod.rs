//! Choosing a set of items. Every method here serves every problem that is an [`Objective`].

mod backward;
mod context;
mod deadline;
mod exact;
mod exchange;
mod greedy;
mod incumbents;
mod objective;
mod plan;
mod request;
mod selection;
mod swarm;
#[cfg(test)]
mod tests;
mod winners;

pub use objective::{Objective, Picking, Profile, Size, without_each};
pub use plan::{Plan, plan, value_of};
pub use request::{Method, Request, Rule};
pub use selection::Selection;

/// Values this close, relative to their size, tie.
pub const TIE: f64 = 1e-12;
