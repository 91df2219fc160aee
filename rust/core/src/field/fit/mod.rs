//! Learning a field from its readings: the likelihood of one model, and the average over all.

mod average;
mod check;
mod forecast;
mod likelihood;
mod sampler;
mod space;
mod tails;
mod transform;

pub use average::Average;
pub use forecast::Forecast;
pub(super) use forecast::{Margin, reliability_index};
pub use likelihood::{Likelihood, Sample};
pub use space::{Anisotropy, ModelSpace};
pub use transform::{LogLoss, Nominal};
