//! What a set of readings is worth, by following its policy on fresh draws.
//!
//! Each draw is a whole wall with its readings. The policy picks a date from the readings alone,
//! and pays what the wall then does. The mean saving is thus free of optimism: it estimates the
//! value of a rule that can be followed, which the VoI is at least.

use rayon::prelude::*;

use super::component::Component;
use super::effort::{Effort, Sampler, Tally};
use super::kernels::Singles;
use super::life::Life;
use super::mixture::Mixture;
use super::normals::{Purpose, Stream};
use super::paths::Paths;
use super::policy::{Draws, Policy};
use super::problem::{Problem, Reach};
use super::schedule::Schedule;
use crate::numerics::simd::{Level, vectorized};
use crate::{Control, Result};

/// What a survey does for one component.
#[derive(Clone, Debug)]
pub struct Worth {
    /// Sampling can make this a little negative. Raising it to zero would bias a sum of many.
    pub voi: f64,
    pub error: f64,
    /// Its replacement date should wait for the readings. If not, the rest is as without them.
    pub waits: bool,
    /// The chance that it is replaced at each time, and last that it is left or fails first.
    pub replacements: Vec<f64>,
    /// The chance that it fails before it is replaced.
    pub failure: f64,
}

impl Worth {
    fn nothing(life: &Life) -> Self {
        let failed = life.failed_by();
        let failure = failed[life.replacement.min(failed.len() - 1)];
        let mut replacements = vec![0.0; failed.len() + 1];
        replacements[failed.len()] = failure;
        replacements[life.replacement] += 1.0 - failure;
        Self { voi: 0.0, error: 0.0, waits: false, replacements, failure }
    }
}

struct Trial<'a> {
    schedule: &'a Schedule,
    life: &'a Life,
    survey: usize,
    component: Component,
    paths: Paths,
    mixture: Mixture,
    policy: Policy,
    /// What it costs to put the replacement off until the survey.
    delay: f64,
}

impl Trial<'_> {
    /// The replacement date and the date of failure.
    fn dates(&self, outcome: usize) -> (usize, usize) {
        (outcome / (self.schedule.never() + 1), outcome % (self.schedule.never() + 1))
    }

    fn worth(&self, tally: &Tally) -> Worth {
        let (voi, error) = self.estimate(tally);
        // Where these draws leave a doubt, those that trained the policy decide.
        let waits =
            if voi.abs() > 2.5 * error { voi > 0.0 } else { self.policy.saving > self.delay };
        if !waits {
            return Worth::nothing(self.life);
        }
        let (never, scale) = (self.schedule.never(), self.life.scale() / tally.total());
        let (mut replacements, mut failed) = (vec![0.0; never + 1], 0.0);
        for (outcome, weight) in tally.weights.iter().enumerate() {
            match self.dates(outcome) {
                (_, 0) => {}
                (date, failure) if failure <= date && failure < never => failed += weight * scale,
                (date, _) => replacements[date] += weight * scale,
            }
        }
        replacements[never] += failed;
        Worth { voi, error, waits, replacements, failure: failed.min(1.0) }
    }
}

impl Sampler for Trial<'_> {
    fn component(&self) -> usize {
        self.component.index
    }

    fn seconds(&self) -> f64 {
        self.paths.seconds(&self.component, &self.mixture) + self.policy.seconds()
    }

    fn run(&self, stream: Stream, blocks: usize, control: &Control) -> Result<Tally> {
        let Self { component, paths, mixture, policy, .. } = self;
        let dates = self.schedule.never() + 1;
        let mut tally = Tally::new(dates * dates);
        let mut block = paths.block(component, mixture, &[self.survey], stream);
        let mut forecasts = policy.regression.gain.output();
        let mut hazards = vec![[Singles::default(); 2]; policy.steps()];
        for _ in 0..blocks {
            control.check()?;
            vectorized!(Level::current(), {
                paths.draw(component, mixture, &mut block);
                policy.regression.gain.multiply(&block.readings, &mut forecasts);
                hazards.fill(Default::default());
                policy.hazards(&forecasts, &mut hazards);
                let outcomes = policy.decide(&hazards).0 * dates as f32 + block.failure;
                tally.enter(outcomes, block.weights(mixture, Some(&forecasts)));
            });
        }
        Ok(tally)
    }

    fn estimate(&self, tally: &Tally) -> (f64, f64) {
        let (mean, error) = tally.mean(|outcome| {
            let (date, failure) = self.dates(outcome);
            let loss = |date: usize| self.schedule.loss(self.component.costs, date, failure);
            loss(self.life.replacement) - loss(date)
        });
        (mean * self.life.scale(), error * self.life.scale())
    }
}

impl Problem {
    /// What these items, read at the time `survey`, do for each component.
    pub fn worth(
        &self,
        lives: &[Life],
        items: &[usize],
        survey: usize,
        control: &Control,
    ) -> Result<Vec<Worth>> {
        let items = self.whole(items);
        let trial = |(index, life)| self.trial(index, life, &items, survey, control);
        let trials: Vec<Option<Trial>> =
            lives.par_iter().enumerate().map(trial).collect::<Result<_>>()?;
        let trials: Vec<Trial> = trials.into_iter().flatten().collect();
        let effort = Effort {
            purpose: Purpose::Validation,
            relative: 0.005,
            absolute: 2e-5 * trials.iter().map(|trial| trial.life.loss()).sum::<f64>(),
            seconds: 0.3,
            least: 8_192,
        };
        let mut all: Vec<Worth> = lives.iter().map(Worth::nothing).collect();
        for (trial, worth) in
            trials.iter().zip(effort.spend(self.seed, &trials, Trial::worth, control)?)
        {
            all[trial.component.index] = worth;
        }
        Ok(all)
    }

    /// `None` where the readings are plainly worth nothing to the component.
    fn trial<'a>(
        &'a self,
        index: usize,
        life: &'a Life,
        items: &[usize],
        survey: usize,
        control: &Control,
    ) -> Result<Option<Trial<'a>>> {
        let (unit, schedule) = (&self.units[index], &self.schedule);
        if items.is_empty() || life.evpi(schedule, unit.costs, survey) <= 1e-12 * life.loss() {
            return Ok(None);
        }
        let exposure = self.exposure(unit);
        let most = (8_192 / self.units.len()).clamp(24, 512);
        let reach = Reach { least_correlation: 0.01, most };
        let heeded = self.heeded(&exposure.critical, items, reach);
        if heeded.is_empty() {
            return Ok(None);
        }
        let readings: Vec<usize> = (0..heeded.len()).collect();
        let component = Component::new(self, index, exposure, heeded)?;
        let paths = Paths::new(&component, control)?;
        let draws = Draws::new(self, &component, &paths, &[survey], self.common_draws(), control)?;
        let policy = Policy::new(self, &component, life, &draws[0], &readings)?;
        let delay = life.losses[life.best_from(schedule, survey)] - life.loss();
        if policy.saving < 0.7 * delay {
            return Ok(None);
        }
        let mixture = Mixture::for_decisions(&component, &policy.regression, survey);
        Ok(Some(Trial { schedule, life, survey, component, paths, mixture, policy, delay }))
    }

    /// How many draws train a policy and value a set in the search. A small wall affords more.
    pub fn common_draws(&self) -> usize {
        let margins = self.margin.len() * self.schedule.checks().count();
        (600_000 / margins).clamp(2_048, 16_384).next_multiple_of(16)
    }
}
