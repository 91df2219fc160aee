//! Whether a test pays, judged on a population of model instances.
//!
//! A *measurement* is one sensor under one load case, numbered `sensor · load cases + load case`.
//! The items of a search are the sensors, and then the load cases.

mod bayes;
mod bits;
mod combined;
mod errors;
mod falsification;
mod lives;
mod monitoring;
mod population;
mod trial;

pub use bayes::{Bayes, Losses};
pub use errors::{Draw, Source};
pub use lives::cautious_lives;
pub use monitoring::{Monitoring, Owner, discount};
pub use population::{Ensemble, Samples};
pub use trial::{Estimate, Trial};
