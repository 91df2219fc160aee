//! Which instances survive some readings, under Šidák's bounds.

use rayon::prelude::*;

use super::Ensemble;
use super::combined::Combined;
use crate::{Control, Result};

/// What each of `count` intervals may leave out, so that all hold with the chance `reliability`.
pub(super) fn tail(reliability: f64, count: usize) -> f64 {
    -(reliability.ln() / count as f64).exp_m1()
}

/// The least and the greatest prediction that a reading does not falsify. Rounding falsifies none.
pub(super) fn window(reading: f64, [low, high]: [f64; 2]) -> [f64; 2] {
    let slack = 1e-13 * (reading.abs() + low.abs() + high.abs());
    [reading - high - slack, reading - low + slack]
}

impl Ensemble {
    pub(super) fn combined(&self, measurement: usize, reliability: f64) -> Combined {
        Combined::new(
            self.terms(measurement),
            [1, self.measurements()].map(|count| tail(reliability, count)),
        )
    }

    /// For each of some measurements that are read together, the bounds on the reading minus the prediction.
    pub fn bounds(
        &self,
        measurements: &[usize],
        reliability: f64,
        control: &Control,
    ) -> Result<Vec<[f64; 2]>> {
        let interval = |&measurement: &usize| {
            control.check().map(|()| {
                self.combined(measurement, reliability)
                    .interval(tail(reliability, measurements.len()))
            })
        };
        measurements.par_iter().map(interval).collect()
    }

    /// For each reading, and then for each instance, whether it survives that one.
    pub fn survivals(
        &self,
        measurements: &[usize],
        readings: &[f64],
        bounds: &[[f64; 2]],
    ) -> Vec<bool> {
        let of_reading = |((&measurement, &reading), &bounds): ((&usize, &f64), &[f64; 2])| {
            let [least, greatest] = window(reading, bounds);
            self.predictions[measurement]
                .iter()
                .map(move |prediction| (least..=greatest).contains(prediction))
        };
        measurements.iter().zip(readings).zip(bounds).flat_map(of_reading).collect()
    }
}
