//! Adaptive multiple importance sampling of a posterior whose prior is standard normal.
//!
//! Each round draws Halton points from a normal distribution fitted to the weighted draws so far,
//! and all draws are weighted against the mixture of all rounds (Cornuet and others, 2012). Nothing
//! is random.

use rayon::prelude::*;

use super::space::{Coordinates, DIMENSIONS};
use crate::Result;
use crate::numerics::normal;

const PRIMES: [usize; DIMENSIONS] = [2, 3, 5, 7, 11];
/// Draws in a round, for each coordinate.
const DRAWS: usize = 16;
/// A proposal's variance over that of the draws that it is fitted to.
const WIDENING: f64 = 1.5;

/// A normal distribution, by its mean and the Cholesky factor of its covariance.
struct Proposal {
    mean: Coordinates,
    factor: [Coordinates; DIMENSIONS],
}

impl Proposal {
    fn fit(points: &[Coordinates], weights: &[f64], axes: &[usize]) -> Self {
        let mean = weighted_mean(points, weights);
        let mut factor = [[0.0; DIMENSIONS]; DIMENSIONS];
        for (place, &i) in axes.iter().enumerate() {
            for &j in &axes[..=place] {
                let products = points.iter().map(|x| (x[i] - mean[i]) * (x[j] - mean[j]));
                let covariance: f64 = products.zip(weights).map(|(p, w)| p * w).sum();
                let rest = WIDENING * covariance
                    - (0..j).map(|k| factor[i][k] * factor[j][k]).sum::<f64>();
                factor[i][j] = if i == j { rest.max(1e-8).sqrt() } else { rest / factor[j][j] };
            }
        }
        Self { mean, factor }
    }

    fn point(&self, index: usize, axes: &[usize]) -> Coordinates {
        let mut point = self.mean;
        for (&j, prime) in axes.iter().zip(PRIMES) {
            let z = normal::quantile(halton(index + 1, prime));
            axes.iter().for_each(|&i| point[i] += self.factor[i][j] * z);
        }
        point
    }

    /// Up to a constant.
    fn log_density(&self, point: &Coordinates, axes: &[usize]) -> f64 {
        let (mut z, mut log) = ([0.0; DIMENSIONS], 0.0);
        for &i in axes {
            let explained: f64 = (0..i).map(|k| self.factor[i][k] * z[k]).sum();
            z[i] = (point[i] - self.mean[i] - explained) / self.factor[i][i];
            log -= 0.5 * z[i] * z[i] + self.factor[i][i].ln();
        }
        log
    }
}

fn halton(mut index: usize, base: usize) -> f64 {
    let (mut sum, mut unit) = (0.0, 1.0);
    while index > 0 {
        unit /= base as f64;
        (sum, index) = (sum + unit * (index % base) as f64, index / base);
    }
    sum
}

pub(super) fn log_sum(logs: &[f64]) -> f64 {
    let top = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    top + logs.iter().map(|log| (log - top).exp()).sum::<f64>().ln()
}

/// Weights that add up to one, from their logarithms.
pub(super) fn normalised(logs: &[f64]) -> Vec<f64> {
    let total = log_sum(logs);
    logs.iter().map(|log| (log - total).exp()).collect()
}

fn effective_size(weights: &[f64]) -> f64 {
    1.0 / weights.iter().map(|weight| weight * weight).sum::<f64>()
}

fn weighted_mean(points: &[Coordinates], weights: &[f64]) -> Coordinates {
    std::array::from_fn(|i| points.iter().zip(weights).map(|(x, weight)| x[i] * weight).sum())
}

pub(super) struct Sampler {
    axes: Vec<usize>,
    /// The first is the prior.
    proposals: Vec<Proposal>,
    pub points: Vec<Coordinates>,
    log_likelihoods: Vec<f64>,
    /// Their sum estimates the evidence.
    pub log_weights: Vec<f64>,
}

impl Sampler {
    pub fn new(axes: Vec<usize>) -> Self {
        let (proposals, points, log_likelihoods, log_weights) = Default::default();
        Self { axes, proposals, points, log_likelihoods, log_weights }
    }

    /// Adds a round of draws.
    pub fn advance(
        &mut self,
        log_likelihood: impl Fn(Coordinates) -> Result<f64> + Sync,
    ) -> Result<()> {
        let (axes, drawn) = (&self.axes, self.points.len());
        let proposal = if drawn == 0 {
            let unit = |i| std::array::from_fn(|j| f64::from(i == j));
            Proposal { mean: [0.0; DIMENSIONS], factor: std::array::from_fn(unit) }
        } else {
            Proposal::fit(&self.points, &self.flattened_weights(), axes)
        };
        self.points.extend((drawn..drawn + DRAWS * axes.len()).map(|i| proposal.point(i, axes)));
        self.proposals.push(proposal);
        let fresh = self.points[drawn..].par_iter().map(|&point| log_likelihood(point));
        self.log_likelihoods.extend(fresh.collect::<Result<Vec<_>>>()?);

        let weight = |(point, log): (&Coordinates, &f64)| {
            let densities: Vec<f64> =
                self.proposals.iter().map(|q| q.log_density(point, axes)).collect();
            log + densities[0] - log_sum(&densities)
        };
        self.log_weights = self.points.iter().zip(&self.log_likelihoods).map(weight).collect();
        Ok(())
    }

    /// The weights to the highest power, up to one, at which enough draws count to fit a normal.
    fn flattened_weights(&self) -> Vec<f64> {
        let mut logs = self.log_weights.clone();
        while effective_size(&normalised(&logs)) < 2.0 + 2.0 * self.axes.len() as f64 {
            logs.iter_mut().for_each(|log| *log *= 0.8);
        }
        normalised(&logs)
    }

    /// How many equal draws the weighted ones are worth.
    pub fn effective_size(&self) -> f64 {
        effective_size(&normalised(&self.log_weights))
    }

    pub fn mean(&self) -> Coordinates {
        weighted_mean(&self.points, &normalised(&self.log_weights))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sharp_and_distant_posterior_is_found_with_its_evidence() {
        // Two coordinates, each read once as 2 with an sd of 0.05.
        let mut sampler = Sampler::new(vec![0, 2]);
        for _ in 0..10 {
            sampler
                .advance(|x| Ok(-200.0 * ((x[0] - 2.0).powi(2) + (x[2] - 2.0).powi(2))))
                .unwrap();
        }
        let evidence = log_sum(&sampler.log_weights) - (2.0 * DRAWS as f64).ln();
        assert!((evidence - ((0.0025f64 / 1.0025).ln() - 4.0 / 1.0025)).abs() < 0.1);
        assert!((sampler.mean()[2] - 2.0 / 1.0025).abs() < 0.01 && sampler.mean()[1] == 0.0);
    }
}
