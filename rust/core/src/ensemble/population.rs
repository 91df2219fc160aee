//! The model instances with their predictions, and simulated tests on them.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::errors::{Marginal, Source};
use crate::{Control, Result};

pub struct Ensemble {
    pub(super) instances: usize,
    pub(super) sensors: usize,
    pub(super) load_cases: usize,
    /// By measurement, then by instance.
    pub(super) predictions: Vec<Vec<f64>>,
    pub(super) sources: Vec<Source>,
}

/// Simulated tests: for each, the instance that is true, and its readings in every measurement.
pub struct Samples {
    pub truths: Vec<usize>,
    pub readings: Vec<f64>,
}

impl Ensemble {
    /// `predictions` are by instance, sensor and load case.
    pub fn new(
        predictions: &[f64],
        sensors: usize,
        load_cases: usize,
        sources: Vec<Source>,
    ) -> Self {
        let count = sensors * load_cases;
        let column = |measurement: usize| {
            predictions[measurement..].iter().step_by(count).copied().collect()
        };
        Self {
            instances: predictions.len() / count,
            sensors,
            load_cases,
            predictions: (0..count).into_par_iter().map(column).collect(),
            sources,
        }
    }

    pub fn measurements(&self) -> usize {
        self.predictions.len()
    }

    pub(super) fn terms(&self, measurement: usize) -> Vec<Marginal> {
        self.sources.iter().filter_map(|source| source.marginal(measurement)).collect()
    }

    /// Every instance is the truth equally often, as far as `count` allows, and the rest are drawn
    /// at random. Each `series` is independent of the others.
    pub fn samples(
        &self,
        count: usize,
        seed: u64,
        series: u32,
        control: &Control,
    ) -> Result<Samples> {
        let (width, even) = (self.measurements(), count - count % self.instances);
        let mut readings = vec![0.0; count * width];
        let draw = |(sample, readings): (usize, &mut [f64])| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            rng.set_stream(u64::from(series) << 32 | sample as u64);
            let truth = if sample < even {
                sample % self.instances
            } else {
                rng.random_range(0..self.instances)
            };
            self.sources.iter().for_each(|source| source.add_to(readings, &mut rng));
            readings
                .iter_mut()
                .zip(&self.predictions)
                .for_each(|(reading, column)| *reading += column[truth]);
            control.check().map(|()| truth)
        };
        Ok(Samples {
            truths: readings.par_chunks_mut(width).enumerate().map(draw).collect::<Result<_>>()?,
            readings,
        })
    }
}
