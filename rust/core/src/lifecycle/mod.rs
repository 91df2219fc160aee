//! Which components of an ageing system to inspect and to repair, period by period.
//!
//! Components age independently, so what is known of the system is a belief for each of them.
//! Three searches offer policies: periodic rules, decomposition by prices, and for a small system
//! backward induction on a grid of joint beliefs. Simulation chooses among them. The grid gives a
//! lower bound too, and for a large system a Lagrangian relaxation does.

mod bound;
mod calendar;
mod component;
mod controller;
mod decomposition;
mod forecast;
mod grid;
mod induction;
mod joint;
mod packing;
mod periodic;
mod plan;
mod points;
mod policy;
mod priced;
mod problem;
mod refinement;
mod risk;
mod simulation;

pub use component::{Action, Belief, Component, Finding, Parameters};
pub use periodic::Routine;
pub use plan::{Plan, Request, plan};
pub use policy::Policy;
pub use problem::{Charge, Problem, Terms};
pub use simulation::{Estimate, Outlook};
