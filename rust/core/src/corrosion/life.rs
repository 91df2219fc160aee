//! Each component's life and best replacement date, on what is known now.

use rayon::prelude::*;

use super::component::Component;
use super::effort::{Effort, Sampler, Tally};
use super::kernels::Singles;
use super::mixture::Mixture;
use super::normals::{Purpose, Stream};
use super::paths::Paths;
use super::problem::{Exposure, Problem};
use super::schedule::{Costs, Schedule};
use crate::numerics::lanes::Wide;
use crate::numerics::simd::{Level, vectorized};
use crate::{Control, Error, Result};

/// The covariances of all components are held together.
const MOST_PAIRS: usize = 25_000_000;
const EFFORT: Effort =
    Effort { purpose: Purpose::Life, relative: 0.0015, absolute: 0.0, seconds: 0.2, least: 16_384 };

#[derive(Clone, Debug)]
pub struct Life {
    /// The chance that the first failure is at each time, and last that there is none. The first
    /// is that of a failure which is known not to have happened.
    pub(super) failures: Vec<f64>,
    /// The expected loss for each replacement date, and last for never.
    pub losses: Vec<f64>,
    /// The best of those that are open.
    pub replacement: usize,
    /// The standard error of its loss.
    pub error: f64,
    /// Each critical location, with the chance that it has a part in the first failure.
    pub causes: Vec<(usize, f64)>,
}

impl Life {
    fn new(schedule: &Schedule, costs: Costs, failures: Vec<f64>) -> Self {
        let losses = Vec::new();
        let mut life = Self { failures, losses, replacement: 0, error: 0.0, causes: Vec::new() };
        life.losses = (0..=schedule.never())
            .map(|action| life.expected(|failure| schedule.loss(costs, action, failure)))
            .collect();
        life.replacement = life.best_from(schedule, 0);
        life
    }

    /// One over the chance of what is known: that it has not failed yet.
    pub(super) fn scale(&self) -> f64 {
        1.0 / (1.0 - self.failures[0]).max(1e-6)
    }

    fn expected(&self, value: impl Fn(usize) -> f64) -> f64 {
        let terms = self.failures.iter().enumerate().skip(1).map(|(time, p)| p * value(time));
        self.scale() * terms.sum::<f64>()
    }

    /// The chance of failure by each time, if the component is left.
    pub fn failed_by(&self) -> Vec<f64> {
        let by = |time: usize| self.expected(|failure| f64::from(failure <= time)).min(1.0);
        (0..self.failures.len() - 1).map(by).collect()
    }

    pub fn loss(&self) -> f64 {
        self.losses[self.replacement]
    }

    /// The best replacement date from a time on. The later wins a tie.
    pub(super) fn best_from(&self, schedule: &Schedule, from: usize) -> usize {
        let better = |best: usize, action: usize| {
            if self.losses[action] <= self.losses[best] * (1.0 + 1e-12) { action } else { best }
        };
        schedule.actions(from).reduce(better).unwrap_or(schedule.never())
    }

    /// What it would be worth to learn the date of failure at a survey.
    pub fn evpi(&self, schedule: &Schedule, costs: Costs, survey: usize) -> f64 {
        let saving = |failure: usize| {
            // The best is to replace at the last date before the failure, or never.
            let last = schedule.actions(survey).take_while(|&action| action < failure).last();
            let loss = |action: usize| schedule.loss(costs, action, failure);
            loss(self.replacement) - last.map_or(f64::MAX, loss).min(loss(schedule.never()))
        };
        self.expected(saving).max(0.0)
    }
}

struct Lives<'a> {
    schedule: &'a Schedule,
    component: Component,
    paths: Paths,
    mixture: Mixture,
}

impl Lives<'_> {
    fn life(&self, tally: &Tally) -> Life {
        let (exposure, total) = (&self.component.exposure, tally.total());
        let mut failures = vec![0.0; self.schedule.never() + 1];
        let (mut sampled, mut before, mut is_sampled) = (0.0, 0.0, false);
        for (&time, &[lower, upper]) in exposure.checks.iter().zip(&exposure.bounds) {
            sampled += tally.weights[time] / total;
            // The bounds stand in where they meet, and where a failure is too rare to be drawn.
            let is_bounded = upper <= lower * (1.0 + 1e-4) || sampled < 0.5 * lower;
            is_sampled |= !is_bounded;
            let failed = if is_bounded { lower } else { sampled }.clamp(before, 1.0);
            (failures[time], before) = (failed - before, failed);
        }
        failures[self.schedule.never()] = 1.0 - before;
        let mut life = Life::new(self.schedule, self.component.costs, failures);
        if is_sampled {
            let loss =
                |failure| self.schedule.loss(self.component.costs, life.replacement, failure);
            life.error = life.scale() * tally.mean(loss).1;
        }
        let shares = tally.extras.iter().map(|weight| weight / total);
        life.causes = exposure.critical.iter().copied().zip(shares).collect();
        life
    }
}

impl Sampler for Lives<'_> {
    fn component(&self) -> usize {
        self.component.index
    }

    fn seconds(&self) -> f64 {
        self.paths.seconds(&self.component, &self.mixture)
    }

    fn run(&self, stream: Stream, blocks: usize, control: &Control) -> Result<Tally> {
        let Self { component, paths, mixture, .. } = self;
        let mut tally = Tally::new(self.schedule.never() + 1);
        let mut block = paths.block(component, mixture, &[], stream);
        let mut causes = vec![Singles::default(); component.size()];
        for _ in 0..blocks {
            control.check()?;
            vectorized!(Level::current(), {
                paths.draw(component, mixture, &mut block);
                let weights = block.weights(mixture, None);
                tally.enter(block.failure, weights);
                paths.blame(component, &block, Singles::from_doubles(weights), &mut causes);
            });
        }
        tally.extras = causes.iter().map(|sum| sum.doubles().sum()).collect();
        Ok(tally)
    }

    fn estimate(&self, tally: &Tally) -> (f64, f64) {
        // Where the best is to replace at once, the loss is certain but the choice is not.
        let life = self.life(tally);
        let later = life.best_from(self.schedule, 1);
        let loss = |failure| self.schedule.loss(self.component.costs, later, failure);
        let doubt = tally.mean(loss).1;
        let is_close = life.replacement == 0 && life.losses[later] - life.loss() < 5.0 * doubt;
        (life.loss(), if is_close { doubt } else { life.error })
    }
}

impl Problem {
    /// The life of each component.
    pub fn lives(&self, control: &Control) -> Result<Vec<Life>> {
        let exposures: Vec<Exposure> = self.units.par_iter().map(|u| self.exposure(u)).collect();
        let pairs: usize = exposures.iter().map(|each| each.critical.len().pow(2)).sum();
        if pairs > MOST_PAIRS {
            return Err(Error::Limit(format!(
                "components: {pairs} pairs of locations bear on their failures, and the limit is \
                 {MOST_PAIRS}; use smaller components or coarser cells, or solve them in parts"
            )));
        }
        let sampler = |(index, exposure)| {
            let component = Component::new(self, index, exposure, Vec::new())?;
            let paths = Paths::new(&component, control)?;
            let mixture = Mixture::for_failures(&component, &[]);
            Ok(Lives { schedule: &self.schedule, component, paths, mixture })
        };
        let samplers: Vec<Lives> =
            exposures.into_par_iter().enumerate().map(sampler).collect::<Result<_>>()?;
        EFFORT.spend(self.seed, &samplers, Lives::life, control)
    }
}
