//! Choosing a set of items. Every method here serves every problem that is an [`Objective`].

mod backward;
mod context;
mod exact;
mod exchange;
mod greedy;
mod objective;
mod plan;
mod podium;
mod race;
mod request;
mod swarm;
#[cfg(test)]
mod tests;

pub use objective::{Objective, Profile};
pub use plan::{Plan, plan, value_of};
pub use race::Race;
pub use request::{Method, Request, Rule};

/// Values this close, relative to their size, tie.
pub const TIE: f64 = 1e-12;
