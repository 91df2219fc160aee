//! Which instances survive some readings, and how well the other readings predict each one.

use rayon::prelude::*;

use super::Ensemble;
use crate::{Control, Result};

/// What one reading does alone.
pub struct Survivals {
    /// On the reading minus the prediction. Where they depend on it, for one equal to the reading.
    pub bounds: [f64; 2],
    /// By instance.
    pub survives: Vec<bool>,
}

/// One reading, against the instances that survive all the others.
pub struct HeldOut {
    pub survivors: usize,
    /// Their mean prediction plus the middle of the error's bounds, if there are any.
    pub expected: Option<f64>,
    /// Under them, the chance of a reading as far out on either side: twice its nearer tail.
    pub probability: Option<f64>,
}

impl Ensemble {
    /// For each of some measurements that are read together.
    pub fn falsify(
        &self,
        measurements: &[usize],
        readings: &[f64],
        reliability: f64,
        control: &Control,
    ) -> Result<Vec<Survivals>> {
        let of_reading = |(&measurement, &reading): (&usize, &f64)| {
            control.check()?;
            let bounds = self.total_error(measurement, reliability).bounds(measurements.len());
            let [least, greatest] = bounds.window(reading);
            let own = self.predictions[measurement].iter();
            let survives = own.map(|prediction| (least..=greatest).contains(prediction)).collect();
            Ok(Survivals { bounds: bounds.at(reading), survives })
        };
        measurements.par_iter().zip(readings).map(of_reading).collect()
    }

    /// Holds out each reading in turn. `found` is what [`Self::falsify`] gave for them.
    pub fn hold_out(
        &self,
        measurements: &[usize],
        readings: &[f64],
        found: &[Survivals],
        reliability: f64,
        control: &Control,
    ) -> Result<Vec<HeldOut>> {
        let mut misses = vec![0u32; self.instances];
        for reading in found {
            let instances = misses.iter_mut().zip(&reading.survives);
            instances.for_each(|(misses, &survives)| *misses += u32::from(!survives));
        }
        let count = measurements.len();
        let of_reading = |((&measurement, &reading), own): ((&usize, &f64), &Survivals)| {
            control.check()?;
            let error = self.total_error(measurement, reliability);
            let bounds = error.bounds(count);
            let (mut survivors, mut sums) = (0, [0.0; 4]);
            for i in (0..self.instances).filter(|&i| misses[i] == u32::from(!own.survives[i])) {
                let prediction = self.predictions[measurement][i];
                let [low, high] = bounds.at(prediction);
                let [below, above] = error.tails(&bounds, count, reading, prediction);
                let terms = [1.0, prediction + low.midpoint(high), below, above];
                (0..4).for_each(|term| sums[term] += self.weights[i] * terms[term]);
                survivors += 1;
            }
            let [weight, expected, below, above] = sums;
            Ok(HeldOut {
                survivors,
                expected: (survivors > 0).then(|| expected / weight),
                probability: (survivors > 0)
                    .then(|| (2.0 * below.min(above) / weight).clamp(0.0, 1.0)),
            })
        };
        measurements.par_iter().zip(readings).zip(found).map(of_reading).collect()
    }
}
