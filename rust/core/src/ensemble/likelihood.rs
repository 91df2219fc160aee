//! The likelihood of some readings under each instance.
//!
//! It is exact for independent errors, and for normal ones with a fixed correlation. Other errors
//! are weighted as normal ones of the same covariance. Where they are in proportion to the
//! prediction, readings and predictions are first put on a scale on which their sd is constant.

use faer::Mat;
use rayon::prelude::*;

use super::combined::Histogram;
use super::errors::terms;
use super::{Ensemble, Source};
use crate::numerics::cholesky::Cholesky;
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::{Control, Error, Result};

/// The logarithm of a likelihood of zero.
pub(super) const NEVER: f64 = -1e30;

/// A measurement's errors, taken as normal.
pub(super) struct Moments {
    /// Of the errors that do not depend on the prediction.
    mean: f64,
    /// By source, at a typical prediction.
    sds: Vec<f64>,
    /// The mean reading for each unit of the prediction.
    gain: f64,
    /// With errors of sd `√(a² + r²x²)`, `asinh(x r / a) / r` has the sd 1. These are `r / a`, and
    /// the typical sd over `r`.
    stabiliser: Option<[f64; 2]>,
}

impl Moments {
    fn new(ensemble: &Ensemble, measurement: usize, typical: f64) -> Self {
        let (mut means, mut variances, mut sds) = ([0.0; 2], [0.0; 2], Vec::new());
        for source in &ensemble.sources {
            let (mean, sd) = source.marginal(measurement, 1.0).map_or((0.0, 0.0), |t| t.moments());
            means[usize::from(source.is_proportional)] += mean;
            variances[usize::from(source.is_proportional)] += sd * sd;
            sds.push(sd * if source.is_proportional { typical.abs() } else { 1.0 });
        }
        let [fixed, share] = variances.map(f64::sqrt);
        let grown = share * typical.abs();
        let stabiliser = (grown > 1e-9 * fixed)
            .then(|| [share / fixed.max(1e-6 * grown), fixed.hypot(grown) / share]);
        Self { mean: means[0], sds, gain: 1.0 + means[1], stabiliser }
    }

    fn stabilised(&self, value: f64) -> f64 {
        self.stabiliser.map_or(value, |[ratio, scale]| scale * (ratio * value).asinh())
    }
}

pub(super) enum Errors {
    /// For each measurement, the logarithm of its density.
    Independent(Vec<Histogram>),
    /// With the sources as they are at each measurement's typical prediction.
    Normal(Vec<Moments>, Vec<Source>),
}

impl Errors {
    pub fn new(ensemble: &Ensemble, control: &Control) -> Result<Self> {
        let (sources, measurements) =
            (&ensemble.sources, (0..ensemble.measurements()).into_par_iter());
        if sources.iter().all(|source| source.is_independent() && !source.is_proportional)
            && !sources.iter().all(|source| source.is_normal())
        {
            let density = |measurement: usize| {
                let mut histogram = Histogram::new(&terms(sources, measurement, 1.0), 1e-3);
                histogram.masses.iter_mut().for_each(|mass| *mass = mass.ln().max(NEVER));
                control.check().map(|()| histogram)
            };
            let tables: Vec<Histogram> =
                measurements.clone().map(density).collect::<Result<_>>()?;
            if tables.iter().all(|table| table.step > 0.0) {
                return Ok(Self::Independent(tables));
            }
        }
        let signed_size = |column: &Vec<f64>| {
            let size = column.iter().map(|value| value.abs()).sum::<f64>() / column.len() as f64;
            size.copysign(column.iter().sum())
        };
        let typical: Vec<f64> = ensemble.predictions.iter().map(signed_size).collect();
        let mut scaled = sources.clone();
        for source in scaled.iter_mut().filter(|source| source.is_proportional) {
            let places = source.factors.iter_mut().zip(&source.measurements);
            places.for_each(|(factor, &measurement)| *factor *= typical[measurement]);
        }
        let moments = |m: usize| control.check().map(|()| Moments::new(ensemble, m, typical[m]));
        Ok(Self::Normal(measurements.map(moments).collect::<Result<_>>()?, scaled))
    }
}

/// For the measurements of one design, and some of the instances.
pub(super) struct Likelihood<'a> {
    errors: &'a Errors,
    measurements: &'a [usize],
    /// By measurement, the predictions; whitened, if the errors are normal.
    columns: Vec<Vec<Lanes>>,
    whitener: Mat<f64>,
}

pub(super) fn in_lanes(values: &[f64], padding: f64) -> Vec<Lanes> {
    values
        .chunks(LANES)
        .map(|chunk| Lanes::from_fn(|lane| chunk.get(lane).copied().unwrap_or(padding)))
        .collect()
}

impl<'a> Likelihood<'a> {
    pub fn new(
        ensemble: &Ensemble,
        errors: &'a Errors,
        measurements: &'a [usize],
        instances: &[usize],
        control: &Control,
    ) -> Result<Self> {
        let column = |&m: &usize| {
            let expected = |&instance: &usize| match (errors, ensemble.predictions[m][instance]) {
                (Errors::Normal(moments, _), own) => moments[m].stabilised(moments[m].gain * own),
                (Errors::Independent(_), own) => own,
            };
            in_lanes(&instances.iter().map(expected).collect::<Vec<_>>(), 0.0)
        };
        let columns: Vec<Vec<Lanes>> = measurements.iter().map(column).collect();
        let Errors::Normal(moments, sources) = errors else {
            return Ok(Self { errors, measurements, columns, whitener: Mat::identity(0, 0) });
        };
        let entry = |a: usize, b: usize| {
            let pair = [measurements[a], measurements[b]];
            let part = |(index, source): (usize, &Source)| {
                source.covariance(pair, pair.map(|m| moments[m].sds[index]))
            };
            let sum: f64 = sources.iter().enumerate().map(part).sum();
            if a != b {
                return sum;
            }
            // A reading without error would have no density.
            let own = &ensemble.predictions[pair[0]];
            let spread = own.iter().fold(1e-100, |most: f64, x| most.max((x - own[0]).abs()));
            sum * (1.0 + 1e-9) + (1e-7 * spread).powi(2)
        };
        let count = measurements.len();
        let lower = Mat::from_fn(count, count, |a, b| if a >= b { entry(a, b) } else { 0.0 });
        let at_odds = "errors: their correlations are at odds; make the negative ones weaker";
        let factor = Cholesky::new(lower, control)?.ok_or_else(|| Error::Input(at_odds.into()))?;
        let whitener = factor.inverse(control)?;
        let mixed = |row: usize, tile: usize| {
            (0..=row).fold(Lanes::default(), |sum, m| sum + columns[m][tile] * whitener[(row, m)])
        };
        let whitened = |row: usize| (0..columns[0].len()).map(|tile| mixed(row, tile)).collect();
        let columns = (0..count).into_par_iter().map(whitened).collect();
        Ok(Self { errors, measurements, columns, whitener })
    }

    /// Adds each instance's log-likelihood to `logs`. `readings` are those of all measurements.
    pub fn weigh(&self, logs: &mut [Lanes], readings: &[f64]) {
        match self.errors {
            Errors::Normal(moments, _) => {
                let centred = |&m: &usize| moments[m].stabilised(readings[m] - moments[m].mean);
                let centred: Vec<f64> = self.measurements.iter().map(centred).collect();
                for (row, column) in self.columns.iter().enumerate() {
                    let reading = (0..=row).map(|m| self.whitener[(row, m)] * centred[m]).sum();
                    vectorized!(Level::current(), weigh_normal(logs, column, reading));
                }
            }
            Errors::Independent(tables) => {
                for (column, &m) in self.columns.iter().zip(self.measurements) {
                    weigh_by_table(logs, column, readings[m], &tables[m]);
                }
            }
        }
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
