//! Where to measure: Gaussian fields, their conditioning, and the value of sensors on them.
//!
//! Cells lie in tiles of sixteen neighbours, one to a SIMD lane. A set of sensors is a Cholesky
//! factor with a row for each, and a cell's value is one curve in the share of its variance that
//! the rows explain. No matrix of cells by cells is formed.

mod assembly;
mod correlation;
mod curve;
mod curve_table;
mod drift;
mod likelihood;
mod matern;
mod placement;
mod posterior;
mod prior;
mod reach;
mod redundancy;
mod screen;
mod survey;
#[cfg(test)]
mod tests;
mod tree;

pub use assembly::{Decision, Kind};
pub use correlation::{Correlation, Model};
pub use likelihood::{Likelihood, Sample};
pub use placement::Placement;
pub use posterior::{Moments, moments};
pub use prior::{Dependence, Field, Point, Reading, Variable, nearest_cells};
pub use survey::Survey;

/// The most numbers that one table of readings or sensors by cells may hold: 2 GB.
const MOST_ENTRIES: usize = 250_000_000;
/// The variance added to every reading, relative to its own. It keeps the Cholesky factor stable
/// where readings repeat each other.
const JITTER: f64 = 1e-14;
/// A variance that has shrunk by this factor is jitter and rounding, and counts as zero.
const KNOWN: f64 = 2e-13;
