//! Where to measure: Gaussian fields, their conditioning, and the value of sensors on them.
//!
//! Cells lie in tiles of sixteen neighbours, one to a SIMD lane. Three parts are kept apart, and
//! each uses only those before it:
//!
//! - `posterior`: the share of each cell's variance that a set of observations explains;
//! - `decision`: what that is worth, which is one curve for each cell;
//! - `bounds`: upper bounds on gains, which speed an exact search.
//!
//! `coarse` estimates gains where exact search is too slow, and [`Placement`] joins all of them
//! for the search. `fit` averages over the models that some readings allow.

mod bounds;
mod coarse;
mod conditioning;
mod correlation;
mod covariance;
mod decision;
mod fit;
mod items;
mod matern;
mod placement;
mod posterior;
mod prior;
mod repairs;
#[cfg(test)]
mod tests;
mod tree;
mod valuation;

pub use conditioning::{Moments, moments};
pub use correlation::{Correlation, Kernel, Model, Point};
pub use covariance::{Covariance, Margins};
pub use fit::{Anisotropy, Average, Forecast, Likelihood, LogLoss, ModelSpace, Nominal, Sample};
pub use items::{Kind, Scan, Sensors};
pub use placement::{Placement, Survey};
pub use prior::{Dependence, Field, Reading, Variable, nearest_cells};
pub use repairs::{Outlook, RepairRule, Trigger};

/// The most numbers that one table of readings or sensors by cells may hold: 2 GB.
const MOST_ENTRIES: usize = 250_000_000;
/// The variance added to every reading, relative to its own. It keeps the Cholesky factor stable
/// where readings repeat each other.
const JITTER: f64 = 1e-14;
/// A variance that has shrunk by this factor is jitter and rounding, and counts as zero.
const KNOWN: f64 = 2e-13;
/// Tiles that are worth a task of their own.
const TASK: usize = 48;
