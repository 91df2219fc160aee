//! The model instances with their predictions, and simulated tests on them.

use std::sync::{Arc, Mutex};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::bounds::TotalError;
use super::errors::Source;
use crate::locks::locked;
use crate::{Control, Result};

pub struct Ensemble {
    pub(super) instances: usize,
    pub(super) sensors: usize,
    pub(super) load_cases: usize,
    /// By measurement, then by instance.
    pub(super) predictions: Vec<Vec<f64>>,
    pub(super) sources: Vec<Source>,
    /// In proportion to each instance's probability, and above zero.
    pub(super) weights: Vec<f64>,
    /// By measurement, the sum of its errors for the reliability that was last asked for.
    totals: Vec<Mutex<Option<Arc<TotalError>>>>,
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
        weights: Vec<f64>,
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
            weights,
            totals: (0..count).map(|_| Mutex::default()).collect(),
        }
    }

    /// With all errors times a positive `factor`. Their sums are scaled, and not found anew.
    pub fn with_errors(&self, factor: f64) -> Self {
        let mut sources = self.sources.clone();
        sources.iter_mut().flat_map(|source| &mut source.factors).for_each(|own| *own *= factor);
        let scaled = |total: &Mutex<Option<Arc<TotalError>>>| {
            let total = locked(total);
            Mutex::new(total.as_ref().map(|total| Arc::new(total.scaled(factor))))
        };
        let (predictions, weights) = (self.predictions.clone(), self.weights.clone());
        let totals = self.totals.iter().map(scaled).collect();
        Self { predictions, sources, weights, totals, ..*self }
    }

    pub fn measurements(&self) -> usize {
        self.predictions.len()
    }

    /// The least and the greatest prediction.
    pub(super) fn range(&self, measurement: usize) -> [f64; 2] {
        let wider = |[low, high]: [f64; 2], &value: &f64| [low.min(value), high.max(value)];
        self.predictions[measurement].iter().fold([f64::INFINITY, f64::NEG_INFINITY], wider)
    }

    pub(super) fn total_error(&self, measurement: usize, reliability: f64) -> Arc<TotalError> {
        let mut kept = locked(&self.totals[measurement]);
        kept.take_if(|total| total.reliability != reliability);
        let total = || {
            let (range, most) = (self.range(measurement), self.measurements());
            Arc::new(TotalError::new(&self.sources, measurement, range, most, reliability))
        };
        kept.get_or_insert_with(total).clone()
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
        self.some_samples(&Vec::from_iter(0..count), count, seed, series, control)
    }

    /// Those with some `numbers` among them.
    pub(super) fn some_samples(
        &self,
        numbers: &[usize],
        count: usize,
        seed: u64,
        series: u32,
        control: &Control,
    ) -> Result<Samples> {
        let (width, even) = (self.measurements(), count - count % self.instances);
        let mut readings = vec![0.0; numbers.len() * width];
        let draw = |(readings, &sample): (&mut [f64], &usize)| {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            rng.set_stream(u64::from(series) << 32 | sample as u64);
            let truth = if sample < even {
                sample % self.instances
            } else {
                rng.random_range(0..self.instances)
            };
            let prediction = |measurement: usize| self.predictions[measurement][truth];
            self.sources.iter().for_each(|source| source.add_to(readings, prediction, &mut rng));
            readings
                .iter_mut()
                .zip(&self.predictions)
                .for_each(|(reading, column)| *reading += column[truth]);
            control.check().map(|()| truth)
        };
        Ok(Samples {
            truths: readings.par_chunks_mut(width).zip(numbers).map(draw).collect::<Result<_>>()?,
            readings,
        })
    }
}
