//! When to replace a component, given a survey's readings.
//!
//! Given the readings, location `i` has the cumulative hazard `Hᵢ = −ln Φ(βᵢ)` by a check, where
//! `βᵢ` is its least reliability index so far. With `a` the largest and `b` the sum of the rest,
//! the component's is taken to be
//!
//! ```text
//! a + θ b / (θ + (1 − θ) b^¼)
//! ```
//!
//! which is exact for independent locations at `θ = 1`, and for ones that move together at `θ = 0`.
//! Each check's `θ` is set so that the chance of failure, averaged over the readings, is the prior
//! one. No inner draws are needed, and so no minimum is taken over their noise.

use super::component::Component;
use super::kernels::{INDICES, Singles, chance, hazard};
use super::life::Life;
use super::mixture::Mixture;
use super::normals::{Purpose, Stream};
use super::paths::Paths;
use super::problem::Problem;
use super::regression::Regression;
use crate::numerics::lanes::{LANES, Wide};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::{Control, Result};

const NEWTON_STEPS: usize = 3;

/// The common draws of all that a component heeds, on which every set of readings is valued.
pub(super) struct Draws {
    pub survey: usize,
    /// Block by block.
    readings: Vec<Singles>,
    weights: Vec<Singles>,
}

impl Draws {
    /// Those of each survey, which all read the same walls.
    pub fn new(
        problem: &Problem,
        component: &Component,
        paths: &Paths,
        surveys: &[usize],
        count: usize,
        control: &Control,
    ) -> Result<Vec<Self>> {
        let (blocks, width) = (count.div_ceil(LANES), component.items.len());
        let empty = |&survey: &usize| Self {
            survey,
            readings: Vec::with_capacity(blocks * width),
            weights: Vec::with_capacity(blocks),
        };
        let mut all: Vec<Self> = surveys.iter().map(empty).collect();
        let mixture = Mixture::for_failures(component, surveys);
        let stream =
            Stream { component: component.index, ..Stream::new(problem.seed, Purpose::Search) };
        let mut block = paths.block(component, &mixture, surveys, stream);
        for _ in 0..blocks {
            control.check()?;
            let weights = vectorized!(Level::current(), {
                paths.draw(component, &mixture, &mut block);
                Singles::from_doubles(block.weights(&mixture, None))
            });
            for (place, draws) in all.iter_mut().enumerate() {
                draws.readings.extend(&block.readings[place * width..][..width]);
                draws.weights.push(weights.max(Singles::splat(1e-17)));
            }
        }
        Ok(all)
    }
}

/// The survey itself, which stands for the last check so far, or a check after it.
struct Step {
    time: usize,
    /// Discounted, as shares of the failure cost.
    failure: f32,
    replacement: Option<f32>,
    /// The prior chance of failure by then.
    failed: f32,
    theta: f32,
}

pub(super) struct Policy {
    pub regression: Regression,
    /// What the readings are expected to save against the best date from the survey on.
    pub saving: f64,
    steps: Vec<Step>,
    /// For each critical location, the first step at which it counts.
    onsets: Vec<usize>,
    /// From there on, the weights of 1, level and slope in its reliability index.
    indices: Vec<[f32; 3]>,
    usual: usize,
    never: usize,
}

impl Policy {
    pub fn new(
        problem: &Problem,
        component: &Component,
        life: &Life,
        draws: &Draws,
        readings: &[usize],
    ) -> Result<Self> {
        let (schedule, exposure, survey) = (&problem.schedule, &component.exposure, draws.survey);
        let regression = Regression::new(component, readings, survey)?;
        let ratio = (component.costs.replacement / component.costs.failure).min(1e6);
        let step = |time: usize| Step {
            time,
            failure: schedule.discount(time) as f32,
            replacement: schedule.can_replace[time]
                .then(|| (ratio * schedule.discount(time)) as f32),
            failed: life.failures[..=time].iter().sum::<f64>() as f32,
            theta: 0.5,
        };
        let past = component.checks_by(survey);
        let times = std::iter::once(survey).chain(exposure.checks[past..].iter().copied());
        let steps: Vec<Step> = times.map(step).collect();

        let onsets: Vec<usize> =
            exposure.onsets.iter().map(|onset| (onset + 1).saturating_sub(past)).collect();
        let mut indices = Vec::with_capacity(onsets.len() * steps.len());
        for (row, onset) in onsets.iter().enumerate() {
            for check in past + onset - 1..exposure.checks.len() {
                let error = regression.error(component, check, row);
                let terms = [component.mean(check, row), 1.0, -component.check_time(check)];
                indices.push(terms.map(|term| (term / error) as f32));
            }
        }
        let (usual, never) = (life.best_from(schedule, survey), schedule.never());
        let mut policy = Self { regression, saving: 0.0, steps, onsets, indices, usual, never };
        let saving = vectorized!(Level::current(), policy.train(draws, readings));
        policy.saving = saving * component.costs.failure * life.scale();
        Ok(policy)
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Rough seconds for one decision.
    pub fn seconds(&self) -> f64 {
        let hazards = self.indices.len() + 4 * self.steps.len();
        1e-9 * (0.5 * hazards as f64 + 0.03 * self.regression.gain.multiplications() as f64)
    }

    /// Sets each `θ`, and returns the mean saving.
    #[inline(always)]
    fn train(&mut self, draws: &Draws, readings: &[usize]) -> f64 {
        let (count, width) = (self.steps.len(), draws.readings.len() / draws.weights.len());
        let mut all: Vec<[Singles; 2]> = Vec::with_capacity(count * draws.weights.len());
        let mut taken = vec![Singles::default(); readings.len()];
        let mut forecasts = self.regression.gain.output();
        let mut total = 0.0;
        for (block, weights) in draws.weights.iter().enumerate() {
            for (value, reading) in taken.iter_mut().zip(readings) {
                *value = draws.readings[block * width + reading];
            }
            self.regression.gain.multiply(&taken, &mut forecasts);
            all.resize(all.len() + count, Default::default());
            self.hazards(&forecasts, &mut all[block * count..]);
            total += f64::from(weights.sum());
        }

        let mut sums = vec![[Singles::default(); 2]; count];
        for _ in 0..if self.onsets.len() > 1 { NEWTON_STEPS } else { 0 } {
            sums.fill(Default::default());
            for (block, &weights) in all.chunks_exact(count).zip(&draws.weights) {
                for ((&[largest, root], step), sum) in block.iter().zip(&self.steps).zip(&mut sums)
                {
                    keep_turns_apart();
                    let (rest, slope) = shared(root, step.theta);
                    let failed = chance(largest + rest);
                    sum[0] = failed.mul_add(weights, sum[0]);
                    sum[1] = (slope * weights).mul_add(Singles::splat(1.0) - failed, sum[1]);
                }
            }
            for (step, [failed, slope]) in self.steps.iter_mut().zip(&sums) {
                let change = (step.failed * total as f32 - failed.sum()) / slope.sum().max(1e-30);
                step.theta = (step.theta + change).clamp(0.2 * step.theta, 1.0);
            }
        }

        let mut saving = 0.0;
        for (block, &weights) in all.chunks_exact(count).zip(&draws.weights) {
            saving += f64::from((self.decide(block).1 * weights).sum());
        }
        saving / total
    }

    /// For each step, the largest hazard and the fourth root of the sum of the others. `found`
    /// must hold zeros.
    #[inline(always)]
    pub fn hazards(&self, forecasts: &[Singles], found: &mut [[Singles; 2]]) {
        let mut indices = &self.indices[..];
        for (&onset, &[level, slope]) in self.onsets.iter().zip(forecasts.as_chunks::<2>().0) {
            let own;
            (own, indices) = indices.split_at(self.steps.len() - onset);
            let mut least = Singles::splat(INDICES[1]);
            for (terms, [largest, rest]) in own.iter().zip(&mut found[onset..]) {
                keep_turns_apart();
                let index = level.mul_add(Singles::splat(terms[1]), Singles::splat(terms[0]));
                least = least.min(slope.mul_add(Singles::splat(terms[2]), index));
                let hazard = hazard(least.max(Singles::splat(INDICES[0])));
                *rest += largest.min(hazard);
                *largest = largest.max(hazard);
            }
        }
        for [_, rest] in found {
            keep_turns_apart();
            *rest = rest.sqrt().sqrt();
        }
    }

    /// The best replacement date, and what it is expected to save against the usual one.
    #[inline(always)]
    pub fn decide(&self, hazards: &[[Singles; 2]]) -> (Singles, Singles) {
        let (zero, one) = (Singles::default(), Singles::splat(1.0));
        // The losses are conditional on survival to the survey, as only then is there a choice.
        let mut before = hazards[0][0] + shared(hazards[0][1], self.steps[0].theta).0;
        let survival = one - chance(before);
        let (mut alive, mut risk, mut usual) = (one, zero, zero);
        let (mut least, mut date) = (Singles::splat(f32::MAX), zero);
        for (&[largest, root], step) in hazards.iter().zip(&self.steps) {
            keep_turns_apart();
            let hazard = (largest + shared(root, step.theta).0).max(before);
            let fails = alive * chance(hazard - before);
            (before, alive) = (hazard, alive - fails);
            risk = fails.mul_add(Singles::splat(step.failure), risk);
            if let Some(cost) = step.replacement {
                let loss = alive.mul_add(Singles::splat(cost), risk);
                date = least.above(loss, Singles::splat(step.time as f32), date);
                least = least.min(loss);
                if step.time == self.usual {
                    usual = loss;
                }
            }
        }
        if self.usual == self.never {
            usual = risk;
        }
        date = risk.above(least, date, Singles::splat(self.never as f32));
        (date, (usual - least.min(risk)) * survival)
    }
}

/// What the other locations add to the largest hazard, and its derivative by `θ`.
#[inline(always)]
fn shared(root: Singles, theta: f32) -> (Singles, Singles) {
    let divisor = root.mul_add(Singles::splat(1.0 - theta), Singles::splat(theta));
    let (square, inverse) = (root * root, Singles::splat(1.0) / divisor);
    let ratio = square * square * inverse;
    (ratio * theta, ratio * root * inverse)
}
