//! The value of measurements for any table of losses, by Bayesian weighting of the instances.
//!
//! An instance that is the truth would weigh too much in its own posterior, and make any test look
//! decisive. So it is left out of the choice, and the choice is then scored by its loss. That is the
//! value of a rule that can really be followed, which errs low where few instances carry the weight.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::combined::Histogram;
use super::trial::{Estimate, Estimator, Family, Sums, TASK};
use super::{Ensemble, Samples};
use crate::numerics::cholesky::Cholesky;
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// A posterior with an effective sample below this is starved.
const FEWEST: f64 = 10.0;
const NEVER: f64 = -1e30;

/// By action, then by instance, the loss above that of the best action without information.
pub struct Losses {
    excess: Vec<Vec<f64>>,
    pub prior_action: usize,
    pub prior_loss: f64,
    pub evpi: f64,
}

impl Losses {
    pub fn new(by_action: &[Vec<f64>]) -> Self {
        let count = by_action[0].len();
        let means =
            by_action.iter().map(|losses| losses.iter().sum::<f64>() / count as f64).zip(0..);
        let (prior_loss, prior_action) = means
            .reduce(|best, next| if next.0 < best.0 - TIE * best.0.abs() { next } else { best })
            .unwrap_or_default();
        let excess: Vec<Vec<f64>> = by_action
            .iter()
            .map(|losses| {
                losses.iter().zip(&by_action[prior_action]).map(|(own, best)| own - best).collect()
            })
            .collect();
        let regret = |instance: usize| {
            excess.iter().fold(0.0, |most: f64, losses| most.max(-losses[instance]))
        };
        Self {
            evpi: (0..count).map(regret).sum::<f64>() / count as f64,
            excess,
            prior_action,
            prior_loss,
        }
    }
}

enum Errors {
    /// For each measurement, the logarithm of its density.
    Independent(Vec<Histogram>),
    /// For each measurement, the mean, and the sd of each source. Other errors that are correlated
    /// are weighted as if they were normal.
    Normal(Vec<(f64, Vec<f64>)>),
}

pub struct Bayes {
    ensemble: Arc<Ensemble>,
    losses: Losses,
    /// The excess losses again, in lanes.
    excess: Vec<Vec<Lanes>>,
    errors: Errors,
}

fn in_lanes(values: &[f64]) -> Vec<Lanes> {
    values
        .chunks(LANES)
        .map(|chunk| Lanes::from_fn(|lane| chunk.get(lane).copied().unwrap_or(0.0)))
        .collect()
}

impl Bayes {
    pub fn new(ensemble: Arc<Ensemble>, losses: Losses, control: &Control) -> Result<Self> {
        let (sources, measurements) =
            (&ensemble.sources, (0..ensemble.measurements()).into_par_iter());
        let density = |measurement: usize| {
            let mut histogram = Histogram::new(&ensemble.terms(measurement), 1e-3);
            histogram.masses.iter_mut().for_each(|mass| *mass = mass.ln().max(NEVER));
            control.check().map(|()| histogram)
        };
        let moments = |measurement: usize| {
            let moments: Vec<_> = sources
                .iter()
                .map(|source| {
                    source.marginal(measurement).map_or((0.0, 0.0), |term| term.moments())
                })
                .collect();
            control.check().map(|()| {
                (
                    moments.iter().map(|&(mean, _)| mean).sum(),
                    moments.iter().map(|&(_, sd)| sd).collect(),
                )
            })
        };
        let is_tabled = sources.iter().all(|source| source.is_independent())
            && !sources.iter().all(|source| source.is_normal());
        let tables: Vec<Histogram> = if is_tabled {
            measurements.clone().map(density).collect::<Result<_>>()?
        } else {
            Vec::new()
        };
        let errors = if is_tabled && tables.iter().all(|table| table.step > 0.0) {
            Errors::Independent(tables)
        } else {
            Errors::Normal(measurements.map(moments).collect::<Result<_>>()?)
        };
        Ok(Self {
            excess: losses.excess.iter().map(|losses| in_lanes(losses)).collect(),
            ensemble,
            losses,
            errors,
        })
    }

    /// The matrix that turns these measurements' errors into independent ones of unit variance.
    fn whitener(
        &self,
        measurements: &[usize],
        moments: &[(f64, Vec<f64>)],
        control: &Control,
    ) -> Result<Mat<f64>> {
        let entry = |a: usize, b: usize| {
            let pair = [measurements[a], measurements[b]];
            let parts =
                self.ensemble.sources.iter().enumerate().map(|(index, source)| {
                    source.covariance(pair, pair.map(|m| moments[m].1[index]))
                });
            let spread = |column: &[f64]| {
                column.iter().fold(1e-100, |most: f64, value| most.max((value - column[0]).abs()))
            };
            // A reading without error would have no density.
            if a == b {
                parts.sum::<f64>() * (1.0 + 1e-9)
                    + (1e-7 * spread(&self.ensemble.predictions[pair[0]])).powi(2)
            } else {
                parts.sum()
            }
        };
        let count = measurements.len();
        let factor = Cholesky::new(
            Mat::from_fn(count, count, |a, b| if a >= b { entry(a, b) } else { 0.0 }),
            control,
        )?;
        factor
            .ok_or_else(|| {
                Error::Input(
                    "errors: their correlations are at odds; make the negative ones weaker".into(),
                )
            })?
            .inverse(control)
    }

    fn estimate(
        &self,
        measurements: &[usize],
        samples: &Samples,
        control: &Control,
    ) -> Result<Estimate> {
        let (ensemble, count) = (&*self.ensemble, measurements.len());
        let mut columns: Vec<Vec<Lanes>> =
            measurements.iter().map(|&m| in_lanes(&ensemble.predictions[m])).collect();
        let mut whitener = Mat::identity(0, 0);
        if let Errors::Normal(moments) = &self.errors {
            whitener = self.whitener(measurements, moments, control)?;
            let mixed = |row: usize, tile: usize| {
                (0..=row)
                    .fold(Lanes::default(), |sum, m| sum + columns[m][tile] * whitener[(row, m)])
            };
            columns = (0..count)
                .into_par_iter()
                .map(|row| (0..columns[0].len()).map(|tile| mixed(row, tile)).collect())
                .collect();
        }
        let task = |(task, truths): (usize, &[usize])| {
            let (mut sums, mut logs) = (Sums::default(), vec![Lanes::default(); columns[0].len()]);
            for (sample, &truth) in (task * TASK..).zip(truths) {
                control.check()?;
                let readings = &samples.readings[sample * ensemble.measurements()..];
                logs.fill(Lanes::default());
                for (row, (column, &measurement)) in columns.iter().zip(measurements).enumerate() {
                    match &self.errors {
                        Errors::Normal(moments) => {
                            let reading: f64 = (0..=row)
                                .map(|m| {
                                    whitener[(row, m)]
                                        * (readings[measurements[m]] - moments[measurements[m]].0)
                                })
                                .sum();
                            vectorized!(Level::current(), weigh_normal(&mut logs, column, reading));
                        }
                        Errors::Independent(tables) => weigh_by_table(
                            &mut logs,
                            column,
                            readings[measurement],
                            &tables[measurement],
                        ),
                    }
                }
                for instance in std::iter::once(truth).chain(ensemble.instances..logs.len() * LANES)
                {
                    logs[instance / LANES][instance % LANES] = f64::NEG_INFINITY;
                }
                let (action, effective) = vectorized!(Level::current(), self.choose(&mut logs));
                sums.add(0.0 - self.losses.excess[action][truth], effective < FEWEST);
            }
            Ok(sums)
        };
        let tasks: Vec<Sums> =
            samples.truths.par_chunks(TASK).enumerate().map(task).collect::<Result<_>>()?;
        // Readings can always be ignored, and never tell more than the truth. Only sampling says otherwise.
        let mean = Sums::estimate(tasks.into_iter(), samples.truths.len());
        Ok(Estimate { voi: mean.voi.clamp(0.0, self.losses.evpi), ..mean })
    }

    /// The best action under weights that are given as logarithms, and the effective sample.
    #[inline(always)]
    fn choose(&self, weights: &mut [Lanes]) -> (usize, f64) {
        let mut peaks = Lanes::splat(f64::NEG_INFINITY);
        for logs in &*weights {
            keep_turns_apart();
            peaks = peaks.max(*logs);
        }
        let (peak, mut best) = (peaks.largest(), (self.losses.prior_action, 0.0));
        if peak <= NEVER {
            return (best.0, 0.0);
        }
        let (mut total, mut square) = (Lanes::default(), Lanes::default());
        for weight in &mut *weights {
            keep_turns_apart();
            *weight = (*weight - peak).exp();
            (total, square) = (total + *weight, weight.mul_add(*weight, square));
        }
        for (action, excess) in
            self.excess.iter().enumerate().filter(|&(action, _)| action != self.losses.prior_action)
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
}

#[inline(always)]
fn weigh_normal(logs: &mut [Lanes], predictions: &[Lanes], reading: f64) {
    for (log, prediction) in logs.iter_mut().zip(predictions) {
        keep_turns_apart();
        let residual = *prediction - reading;
        *log = residual.mul_add(residual * -0.5, *log);
    }
}

fn weigh_by_table(logs: &mut [Lanes], predictions: &[Lanes], reading: f64, table: &Histogram) {
    let (origin, scale) = (reading - table.start + 0.5 * table.step, table.step.recip());
    for (logs, predictions) in logs.iter_mut().zip(predictions) {
        for (log, prediction) in logs.0.iter_mut().zip(predictions.0) {
            let cell = (origin - prediction) * scale;
            *log += if cell < 0.0 {
                NEVER
            } else {
                table.masses.get(cell as usize).copied().unwrap_or(NEVER)
            };
        }
    }
}

impl Estimator for Bayes {
    fn ensemble(&self) -> &Ensemble {
        &self.ensemble
    }

    fn ceiling(&self) -> f64 {
        self.losses.evpi
    }

    fn seconds(&self) -> f64 {
        1e-7 + self.ensemble.instances as f64 * (4e-9 + 3e-10 * self.excess.len() as f64)
    }

    fn estimates(
        &self,
        family: &Family,
        samples: &Samples,
        control: &Control,
    ) -> Result<Vec<Estimate>> {
        (0..family.designs.len())
            .map(|design| self.estimate(&family.measurements(design), samples, control))
            .collect()
    }
}
