//! Where and when: the value of a survey of a wall that corrodes.
//!
//! A component fails at the first check at which any of its locations is below its minimum, so no
//! closed form gives what readings are worth. Three sampled estimates take its place:
//!
//! - `life`: the chance of failure by each check, before any survey;
//! - `policy`: the replacement date for given readings, from an approximation of that chance. Its
//!   expected saving on common draws is the `objective` of the search;
//! - `validation`: the saving that this policy realises on fresh walls, which is what is reported.
//!
//! All three draw from `paths`, under the importance sampling of `mixture`. `fit` makes a wall
//! from a history of readings.

mod access;
mod component;
mod effort;
mod fit;
mod kernels;
mod life;
mod lookahead;
mod mixture;
mod normals;
mod objective;
mod paths;
mod planning;
mod policy;
mod problem;
mod regression;
mod schedule;
mod validation;
mod wall;

pub use access::Access;
pub use fit::{Diagnosis, FittedWall, History, Part, Reading, Site, Spreads};
pub use life::Life;
pub use planning::{DateValue, SurveyPlan};
pub use problem::{Item, Problem, Unit};
pub use schedule::{Costs, Schedule};
pub use validation::Worth;
pub use wall::{Covariances, StatedWall, Variances, Wall};
