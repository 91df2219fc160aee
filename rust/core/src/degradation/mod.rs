//! When to inspect or replace a unit that wears by a gamma process.
//!
//! No result depends on units, because the solvers see only these:
//!
//! - the *rise*: the distance of a reading from the initial one, in units of the scale;
//! - the *shape* that the gamma distribution has gained by an age;
//! - the *level* and the *exposure*: those two, in the coordinates in which a [`Wear`] has
//!   independent increments. A *wait* is a difference of exposures.

mod ages;
mod band;
mod choice;
mod filter;
mod increment;
mod index;
mod levels;
mod life;
mod likelihood;
mod maintenance;
mod optimal;
mod path;
mod periodic;
mod policy;
mod process;
mod simulation;
mod solve;
mod transitions;
mod tuning;
mod wear;

pub use life::Life;
pub use likelihood::{Gauge, Lifetime, Record, failure_log_likelihood, log_likelihood};
pub use maintenance::{Figures, Maintenance};
pub use path::sample_paths;
pub use policy::{Action, Policy, Schedule};
pub use process::{Process, Reading};
pub use simulation::Simulated;
pub use solve::{Kind, Planner};
pub use wear::{CommonRate, Density, OwnRates, Wear};
