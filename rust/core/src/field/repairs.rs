//! The rule by which cells fail and are repaired, and the readings that would call for a repair.

use std::sync::Arc;

use rayon::prelude::*;

use super::decision::{Cell, Decision, Stakes};
use super::fit::{Forecast, LogLoss, Margin, reliability_index};
use super::items::Sensors;
use super::posterior::{Observation, Posterior};
use crate::numerics::lanes::LANES;
use crate::numerics::normal;

/// Each cell is repaired, or left to fail if the first variable is past the threshold.
pub struct RepairRule {
    /// For each cell. A second variable adds to it.
    pub threshold: Vec<f64>,
    pub failure_cost: Vec<f64>,
    pub repair_cost: Vec<f64>,
    pub fails_below: bool,
    /// For each variable that was fitted, the average over its models. The variable itself is then
    /// the central model, which gives the correlations; the probabilities are the average's.
    pub forecasts: Vec<Option<Arc<Forecast>>>,
}

/// What a reading must show, on its own, for its cell to be repaired.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Trigger {
    pub value: f64,
    /// Whether that is less than `value`, or else more.
    pub is_below: bool,
}

/// How a cell's decision may turn out, once some readings have been taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outlook {
    /// The chance that it is repaired.
    pub repaired: f64,
    /// The chance that it is left, and is past its threshold.
    pub missed: f64,
}

impl RepairRule {
    fn forecast(&self, variable: usize) -> Option<&Forecast> {
        self.forecasts.get(variable)?.as_deref()
    }

    fn transform(&self) -> Option<LogLoss> {
        self.forecast(0)?.transform
    }

    /// 1 where a larger value of the first variable is safer, on the scale of its model; else −1.
    fn direction(&self) -> f64 {
        let rises = self.transform().is_none_or(|transform| transform.sign > 0.0);
        if self.fails_below == rises { 1.0 } else { -1.0 }
    }

    /// The threshold on the scale of the model.
    fn limit(&self, cell: usize) -> f64 {
        self.transform().map_or(self.threshold[cell], |t| t.apply(self.threshold[cell]))
    }

    /// Takes the sensors' noise to the scale of the model, as it is at the threshold.
    pub(super) fn rescale(&self, sensors: &mut Sensors) {
        let Some(transform) = self.transform() else { return };
        let slope = |cell: usize| transform.slope(self.threshold[cell]);
        for kind in &mut sensors.kinds {
            kind.noise.iter_mut().enumerate().for_each(|(cell, sd)| *sd *= slope(cell));
        }
        for scan in &mut sensors.scans {
            scan.noise.iter_mut().zip(&scan.cells).for_each(|(sd, &cell)| *sd *= slope(cell));
        }
    }

    fn reliability_index(&self, posterior: &Posterior, cell: usize) -> f64 {
        let sd = |part: usize| posterior.parts[part].sd[posterior.slots[cell] % LANES];
        let (limit, direction) = (self.limit(cell), self.direction());
        if let ([_], Some(forecast)) = (&posterior.means[..], self.forecast(0)) {
            return forecast.reliability_index(cell, limit, direction);
        }
        let mean =
            posterior.means[0][cell] - (limit + posterior.means.get(1).map_or(0.0, |m| m[cell]));
        let margin = Margin { mean, sd: sd(posterior.slots[cell] / LANES) };
        let forecasts = [self.forecast(0), self.forecast(1)];
        if forecasts.iter().all(Option::is_none) {
            return margin.gaussian_index(direction);
        }
        let sds = [0, 1].map(|variable| sd(posterior.locate(variable, cell).0));
        reliability_index(forecasts, cell, margin, sds, direction)
    }

    pub(super) fn decision(&self, posterior: &Posterior) -> Decision {
        let stakes = |(tile, cells): (usize, &[usize])| {
            let cell = |&cell: &usize| Cell {
                reliability_index: self.reliability_index(posterior, cell),
                failure_cost: self.failure_cost[cell],
                repair_cost: self.repair_cost[cell],
            };
            Stakes::new(cells.iter().map(cell), posterior.parts[tile].gross)
        };
        let tiles = posterior.order.par_chunks(LANES).enumerate().with_min_len(16);
        Decision::new(tiles.map(stakes).collect())
    }

    /// With `x²` the `explained` share of its variance, a cell is repaired with the chance
    /// `Φ((−q √(1 − x²) − β) / x)`. What is left of its expected `loss` is due to failures.
    pub(super) fn outlook(&self, cell: usize, beta: f64, explained: f64, loss: f64) -> Outlook {
        let (failure_cost, repair_cost) = (self.failure_cost[cell], self.repair_cost[cell]);
        let failure = normal::cdf(-beta);
        if !(explained > 0.0 && beta.is_finite() && repair_cost > 0.0 && repair_cost < failure_cost)
        {
            let repaired = f64::from(failure_cost * failure > repair_cost);
            return Outlook { repaired, missed: failure * (1.0 - repaired) };
        }
        let q = normal::quantile(repair_cost / failure_cost);
        let repaired = normal::cdf((-q * (1.0 - explained).sqrt() - beta) / explained.sqrt());
        let missed = ((loss - repair_cost * repaired) / failure_cost).clamp(0.0, failure);
        Outlook { repaired, missed: if explained < 1.0 { missed } else { 0.0 } }
    }

    /// With `x` the correlation of the reading with its cell's margin, and `z` the reading in its
    /// own sds, the cell is repaired where `β + x z < −q √(1 − x²)`. `None` where no reading would
    /// change the decision.
    pub(super) fn trigger(
        &self,
        posterior: &Posterior,
        decision: &Decision,
        at: Observation,
    ) -> Option<Trigger> {
        let (tile, nothing) = (at.part % posterior.tiles, posterior.nothing_explained());
        let (cell, stakes) = (posterior.order[tile * LANES + at.lane], &decision.tiles[tile]);
        let probe = posterior.probe(&nothing, at);
        let x =
            self.direction() * posterior.entry(&probe, &nothing.patch(posterior, tile))[at.lane];
        let (beta, ratio) =
            (stakes.reliability_index[at.lane], self.repair_cost[cell] / self.failure_cost[cell]);
        if x == 0.0 || !beta.is_finite() || !(ratio > 0.0 && ratio < 1.0) {
            return None;
        }
        let rest = Some(1.0 - x * x).filter(|&rest| rest > stakes.known[at.lane]).unwrap_or(0.0);
        let z = (-normal::quantile(ratio) * rest.sqrt() - beta) / x;
        let sd = posterior.parts[at.part].sd[at.lane];
        let mean = match at.part / posterior.tiles {
            0 => self.limit(cell) + self.direction() * beta * sd,
            layer => {
                posterior.means[layer - 1][cell]
                    + self.forecast(layer - 1).map_or(0.0, |f| f.shift(cell))
            }
        };
        let value = mean + z * sd / probe.scale;
        Some(match self.transform() {
            Some(t) => Trigger { value: t.invert(value), is_below: x * t.sign > 0.0 },
            None => Trigger { value, is_below: x > 0.0 },
        })
    }
}
