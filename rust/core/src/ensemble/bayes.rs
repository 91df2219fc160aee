//! The value of measurements for any table of losses, by Bayesian weighting of the instances.
//!
//! An instance that is the truth would weigh too much in its own posterior, and make any test look
//! decisive. So it is left out of the choice, and the choice is then scored by its loss. That is
//! the value of a rule that can be followed, which errs low where few instances carry the weight.

use std::sync::Arc;

use rayon::prelude::*;

use super::bits;
use super::estimate::{Design, Estimator, FEWEST, Outcome, Outcomes, TASK, Utility, View};
use super::likelihood::{Errors, Likelihood, NEVER, in_lanes};
use super::{Ensemble, Samples};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::search::TIE;
use crate::{Control, Result};

pub struct Losses {
    /// By action, then by instance, the loss above that of the best action without information.
    excess: Vec<Vec<f64>>,
    /// By instance, what that action loses against the instance's own best.
    regrets: Vec<f64>,
    pub prior_action: usize,
    pub prior_loss: f64,
    pub evpi: f64,
}

impl Losses {
    pub fn new(by_action: &[Vec<f64>], weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let mean = |values: &Vec<f64>| {
            values.iter().zip(weights).map(|(value, weight)| value * weight).sum::<f64>() / total
        };
        let (prior_loss, prior_action) = (by_action.iter().map(mean).zip(0..))
            .reduce(|best, next| if next.0 < best.0 - TIE * best.0.abs() { next } else { best })
            .unwrap_or_default();
        let above_prior = |losses: &Vec<f64>| {
            losses.iter().zip(&by_action[prior_action]).map(|(own, best)| own - best).collect()
        };
        let excess: Vec<Vec<f64>> = by_action.iter().map(above_prior).collect();
        let regret = |instance: usize| {
            excess.iter().fold(0.0, |most: f64, losses| most.max(0.0 - losses[instance]))
        };
        let regrets = (0..weights.len()).map(regret).collect();
        Self { evpi: mean(&regrets), excess, regrets, prior_action, prior_loss }
    }
}

pub struct Bayes {
    ensemble: Arc<Ensemble>,
    /// By action, then by instance.
    losses: Vec<Vec<f64>>,
    evpi: f64,
    errors: Errors,
}

impl Bayes {
    pub fn new(ensemble: Arc<Ensemble>, losses: Vec<Vec<f64>>, control: &Control) -> Result<Self> {
        let evpi = Losses::new(&losses, &ensemble.weights).evpi;
        Ok(Self { errors: Errors::new(&ensemble, control)?, ensemble, losses, evpi })
    }
}

/// What some readings say of each action.
pub struct Posterior {
    /// By action, the expected loss.
    pub losses: Vec<f64>,
    /// The effective sample. It is zero, and `losses` empty, if no instance explains the readings.
    pub effective: f64,
}

impl Ensemble {
    /// `readings` has an entry for every measurement, of which only `measurements` were read.
    pub fn weigh(
        &self,
        by_action: &[Vec<f64>],
        measurements: &[usize],
        readings: &[f64],
        control: &Control,
    ) -> Result<Posterior> {
        let (errors, all) = (Errors::new(self, control)?, Vec::from_iter(0..self.instances));
        let prior: Vec<f64> = self.weights.iter().map(|weight| weight.ln()).collect();
        let mut logs = in_lanes(&prior, f64::NEG_INFINITY);
        Likelihood::new(self, &errors, measurements, &all, control)?.weigh(&mut logs, readings);
        let logs = logs.iter().flat_map(|lanes| lanes.0).take(self.instances);
        let peak = logs.clone().fold(f64::NEG_INFINITY, f64::max);
        if peak <= NEVER {
            return Ok(Posterior { losses: Vec::new(), effective: 0.0 });
        }
        let weights: Vec<f64> = logs.map(|log| (log - peak).exp()).collect();
        let total: f64 = weights.iter().sum();
        let mean = |of: &Vec<f64>| of.iter().zip(&weights).map(|(x, w)| x * w).sum::<f64>() / total;
        Ok(Posterior {
            losses: by_action.iter().map(mean).collect(),
            effective: total / mean(&weights),
        })
    }
}

/// The best action under weights that are given as logarithms, and the effective sample.
#[inline(always)]
fn choose(weights: &mut [Lanes], excess: &[Vec<Lanes>], prior_action: usize) -> (usize, f64) {
    let mut peaks = Lanes::splat(f64::NEG_INFINITY);
    for logs in &*weights {
        keep_turns_apart();
        peaks = peaks.max(*logs);
    }
    let (peak, mut best) = (peaks.largest(), (prior_action, 0.0));
    if peak <= NEVER {
        return (best.0, 0.0);
    }
    let (mut total, mut square) = (Lanes::default(), Lanes::default());
    for weight in &mut *weights {
        keep_turns_apart();
        *weight = (*weight - peak).exp();
        (total, square) = (total + *weight, weight.mul_add(*weight, square));
    }
    for (action, excess) in excess.iter().enumerate().filter(|&(action, _)| action != prior_action)
    {
        let mut sum = Lanes::default();
        for (weight, excess) in weights.iter().zip(excess) {
            keep_turns_apart();
            sum = weight.mul_add(*excess, sum);
        }
        best = if sum.sum() < best.1 { (action, sum.sum()) } else { best };
    }
    (best.0, total.sum().powi(2) / square.sum())
}

impl Estimator for Bayes {
    fn ensemble(&self) -> &Ensemble {
        &self.ensemble
    }

    fn ceiling(&self) -> f64 {
        self.evpi
    }

    fn seconds(&self) -> f64 {
        1e-7 + self.ensemble.instances as f64 * (4e-9 + 3e-10 * self.losses.len() as f64)
    }

    fn stakes(&self) -> Vec<f64> {
        let weights = &self.ensemble.weights;
        let regrets = Losses::new(&self.losses, weights).regrets;
        regrets.iter().zip(weights).map(|(regret, weight)| regret * weight).collect()
    }

    fn outcomes(
        &self,
        design: &Design,
        samples: &Samples,
        view: View<'_>,
        control: &Control,
    ) -> Result<Outcomes> {
        let ensemble = &*self.ensemble;
        let members: Vec<usize> = match view {
            View::Part(set) => bits::members(set).collect(),
            _ => (0..ensemble.instances).collect(),
        };
        let of_members = |values: &Vec<f64>| members.iter().map(|&i| values[i]).collect::<Vec<_>>();
        let weights = of_members(&ensemble.weights);
        let losses = Losses::new(&self.losses.iter().map(of_members).collect::<Vec<_>>(), &weights);
        let excess: Vec<_> = losses.excess.iter().map(|losses| in_lanes(losses, 0.0)).collect();
        let logs: Vec<f64> = weights.iter().map(|weight| weight.ln()).collect();
        let prior = in_lanes(&logs, f64::NEG_INFINITY);
        let likelihood =
            Likelihood::new(ensemble, &self.errors, &design.measurements, &members, control)?;

        let mut each = vec![None; samples.truths.len()];
        let task = |(task, outcomes): (usize, &mut [Option<Outcome>])| {
            let mut logs = prior.clone();
            for (sample, outcome) in (task * TASK..).zip(outcomes) {
                control.check()?;
                let Ok(truth) = members.binary_search(&samples.truths[sample]) else { continue };
                logs.copy_from_slice(&prior);
                likelihood.weigh(&mut logs, &samples.readings[sample * ensemble.measurements()..]);
                logs[truth / LANES][truth % LANES] = f64::NEG_INFINITY;
                let (action, effective) =
                    vectorized!(Level::current(), choose(&mut logs, &excess, losses.prior_action));
                let (gain, is_starved) = (0.0 - losses.excess[action][truth], effective < FEWEST);
                *outcome = Some(Outcome {
                    weight: weights[truth],
                    gain,
                    forgone: if is_starved { losses.regrets[truth] - gain } else { 0.0 },
                    failures: 0.0,
                    is_starved,
                    is_rejected: effective == 0.0,
                });
            }
            Ok(())
        };
        each.par_chunks_mut(TASK).enumerate().try_for_each(task)?;
        // Readings can always be ignored, and never tell more than the truth. Only sampling says
        // otherwise, and the standard error must see it do so.
        let range = match view {
            View::Part(_) => [f64::NEG_INFINITY, f64::INFINITY],
            _ => [0.0, self.evpi],
        };
        Ok(Outcomes { each, utility: Utility { wealth: None, range } })
    }
}
