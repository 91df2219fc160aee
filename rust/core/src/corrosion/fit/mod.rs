//! A wall fitted to a history of readings, averaged over the sds that the history allows.
//!
//! A reading is `level − rate · age + drift + error`. Each of the four is a sum of what the whole
//! wall shares, what a group shares, what is correlated in space within a group, and what is the
//! location's own. Drift is Brownian. The shared errors are a survey's bias, and the own one is the
//! gauge's noise.
//!
//! The locations fall into blocks that share only the wall's terms, which are few. The covariance
//! is thus block diagonal plus a matrix of low rank, and the work is linear in the blocks.

mod chain;
mod diagnosis;
mod likelihood;
mod model;
mod posterior;

pub use diagnosis::Diagnosis;
pub use model::{History, Part, Reading, Site, Spreads};
pub use posterior::FittedWall;
