//! The models that are averaged, and their prior.
//!
//! Each parameter is a function of a coordinate that is standard normal under the prior.

use super::transform::Nominal;
use crate::field::correlation::{Kernel, Model};
use crate::numerics::normal;

/// The length, the nugget, the variance, and two for anisotropy.
pub(super) const DIMENSIONS: usize = 5;
pub(super) type Coordinates = [f64; DIMENSIONS];
/// The prior sd of the logarithm of the ratio of the two lengths, in each direction.
const STRETCH: f64 = 0.7;
/// The range of the logarithm of the field's variance over that of the readings.
const LOG_VARIANCES: (f64, f64) = (-6.0, 9.0);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anisotropy {
    None,
    /// Two lengths at any angle in the x-y plane.
    Planar,
    /// One length along x and one across it, as on a shell.
    Axial,
}

#[derive(Clone, Debug)]
pub struct ModelSpace {
    pub models: Vec<Model>,
    /// The logarithm of the length is uniform between those of these.
    pub lengths: (f64, f64),
    /// If it is not known, its cube root is uniform.
    pub nugget: Option<f64>,
    pub anisotropy: Anisotropy,
    /// The terms `a + b x + c y + d z` of the mean, whose weights have a flat prior.
    pub terms: Vec<[f64; 4]>,
    pub nominal: Option<Nominal>,
}

/// A covariance. Without noise the variance is left open, since it can be integrated out.
#[derive(Clone, Copy, Debug)]
pub(super) struct Covariance {
    pub kernel: Kernel,
    pub variance: Option<f64>,
}

/// Real surfaces are rough, and a smooth model that is wrong is far too sure.
pub(super) fn prior_weight(model: Model) -> f64 {
    match model {
        Model::Exponential => 6.0,
        Model::Matern { smoothness } if smoothness <= 1.5 => 6.0,
        Model::Matern { .. } | Model::Spherical => 2.0,
        Model::SquaredExponential => 1.0,
    }
}

impl ModelSpace {
    /// The coordinates that matter.
    pub(super) fn axes(&self, is_noisy: bool) -> Vec<usize> {
        let (is_stretched, is_turned) =
            (self.anisotropy != Anisotropy::None, self.anisotropy == Anisotropy::Planar);
        let used = [true, self.nugget.is_none(), is_noisy, is_stretched, is_turned];
        (0..DIMENSIONS).filter(|&axis| used[axis]).collect()
    }

    /// `spread` is the variance of the readings, where they have noise.
    pub(super) fn covariance(
        &self,
        model: Model,
        at: Coordinates,
        spread: Option<f64>,
    ) -> Covariance {
        let within = |(low, high): (f64, f64), x: f64| (low + (high - low) * normal::cdf(x)).exp();
        let length = within((self.lengths.0.ln(), self.lengths.1.ln()), at[0]);
        let (stretch, angle) = match self.anisotropy {
            Anisotropy::Planar => (at[3].hypot(at[4]), 0.5 * at[4].atan2(at[3]).to_degrees()),
            _ => (at[3], 0.0),
        };
        let factor = (0.5 * STRETCH * stretch).exp();
        let kernel = Kernel {
            model,
            lengths: [length * factor, length / factor, length / factor],
            angle,
            nugget: self.nugget.unwrap_or_else(|| normal::cdf(at[1]).powi(3)),
        };
        Covariance { kernel, variance: spread.map(|spread| spread * within(LOG_VARIANCES, at[2])) }
    }
}
