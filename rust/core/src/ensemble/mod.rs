//! Whether a test pays, judged on a population of model instances.
//!
//! A *measurement* is one sensor under one load case, numbered `sensor · load cases + load case`.
//! The items of a search are the sensors, and then the load cases.

mod assessment;
mod bayes;
mod bits;
mod bounds;
mod candidates;
mod combined;
mod designs;
mod errors;
mod estimate;
mod falsification;
mod integrated;
mod likelihood;
mod monitoring;
mod owner;
mod planning;
mod population;
mod racing;
mod ranked;
mod repairs;

pub use assessment::Assessment;
pub use bayes::{Bayes, Losses, Posterior};
pub use designs::Designs;
pub use errors::{Draw, Source};
pub use estimate::{Estimate, Estimator};
pub use falsification::{HeldOut, Survivals};
pub use integrated::Fatigue;
pub use monitoring::{Budget, Monitoring};
pub use owner::Owner;
pub use population::{Ensemble, Samples};
pub use repairs::{Outlook, Remaining, Repairs};
