//! From a problem to each of its policies.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::ages::AgeGrid;
use super::index::Index;
use super::levels::LevelGrid;
use super::maintenance::Cycle;
use super::optimal::{MOST_PASSES, Optimum};
use super::periodic::Periodic;
use super::policy::{Margins, Rule};
use super::simulation::{affordable_cycles, simulate};
use super::tuning::tuned;
use super::{Figures, Life, Maintenance, Policy, Reading, Schedule, Simulated};
use crate::{Control, Error, Result};

/// The inspections and replacements that are simulated for a policy's figures.
const ACTIONS: f64 = 1_000_000.0;
/// And those for a check of the recursion.
const CHECK_ACTIONS: f64 = 20_000.0;
const AGES: f64 = 32.0;
/// The most by which a grid of half the nodes may differ. Its error is about four times ours.
const MOST_COARSE_ERROR: f64 = 0.01;
/// The most by which a simulation may differ, beyond four standard errors.
const MOST_SIMULATED_ERROR: f64 = 0.003;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Age,
    Periodic,
    Index,
    Optimal,
}

pub struct Planner {
    problem: Maintenance,
    refinement: f64,
    effort: f64,
    most_passes: usize,
    life: Life,
    /// The best age of replacement.
    baseline: (f64, Cycle),
    ages: OnceLock<Result<Arc<AgeGrid>>>,
    index: OnceLock<Result<Arc<Index>>>,
}

impl Planner {
    /// `refinement` multiplies the nodes of every grid, and `effort` the simulated paths.
    pub fn new(problem: Maintenance, refinement: f64, effort: f64) -> Self {
        let life = Life::of_new_unit(&problem.process, problem.threshold);
        Self {
            baseline: life.best_age(&problem),
            problem,
            refinement,
            effort,
            most_passes: MOST_PASSES,
            life,
            ages: OnceLock::new(),
            index: OnceLock::new(),
        }
    }

    pub fn plan(&self, kind: Kind, seed: u64, control: &Control) -> Result<Policy> {
        match kind {
            _ if self.runs_to_failure() => Ok(Policy { is_optimal: true, ..self.never() }),
            Kind::Age => Ok(self.by_age()),
            Kind::Periodic => self.periodic(seed, control),
            Kind::Index => self.by_index(seed, control),
            Kind::Optimal if self.problem.noise > 0.0 => self.filtering(seed, control),
            Kind::Optimal => self.checked_optimal(seed, control),
        }
    }

    /// The cost rate under free, exact and continuous readings, which no policy can beat.
    pub fn floor(&self, control: &Control) -> Result<f64> {
        let problem = self.problem.clone();
        let free = Maintenance { inspection_cost: 0.0, noise: 0.0, min_interval: 0.0, ..problem };
        let planner = Planner::new(free, self.refinement, self.effort);
        let best = if self.runs_to_failure() { self.never() } else { planner.optimal(control)? };
        Ok(best.figures.cost_rate)
    }

    /// Runs policies, which may be those of other problems, on the same random paths of this one.
    pub fn simulate(
        &self,
        policies: &[&Policy],
        cycles: usize,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<Simulated>> {
        let rules: Vec<_> = policies.iter().map(|policy| (&policy.rule, &policy.problem)).collect();
        simulate(&rules, &self.problem, self.life.mean(), cycles, seed, control)
    }

    /// The one-step index of an inspection at each of some ages, none before the last of `history`.
    pub fn inspection_values(
        &self,
        ages: &[f64],
        history: &[Reading],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (process, index, last) = (&self.problem.process, self.index()?, history.last());
        let now = last.map_or(0.0, |last| process.exposure(last.age));
        let rise = last.map(|last| process.rise(last.value));
        let value = |&age: &f64| {
            control.check().map(|()| index.value(history.len(), now, rise, process.exposure(age)))
        };
        ages.par_iter().map(value).collect()
    }

    fn periodic(&self, seed: u64, control: &Control) -> Result<Policy> {
        let found = Periodic::best(&self.problem, &*self.ages()?, self.life.mean(), control)?;
        let limit = self.problem.process.reading(found.limit);
        let rule = Rule::Periodic(Schedule { interval: found.interval, limit });
        let found = self.checked_by_simulation(self.policy(rule, found.cycle), seed, control)?;
        Ok(cheaper(self.never(), found))
    }

    fn by_index(&self, seed: u64, control: &Control) -> Result<Policy> {
        // The index flatters late inspections, and would make them where no early replacement pays.
        if self.baseline.0.is_infinite() {
            let optimum = self.optimum(&self.problem, &control.quiet())?;
            if !optimum.inspects() {
                return Ok(self.age_unless_read(Rule::Optimal(optimum, Margins::default())));
            }
        }
        let index = self.index()?;
        let first = index.first();
        let rule = Rule::Index(index, first);
        if first.inspects() {
            self.simulated(rule, seed, control)
        } else {
            Ok(self.age_unless_read(rule))
        }
    }

    fn optimal(&self, control: &Control) -> Result<Policy> {
        let optimum = self.optimum(&self.problem, control)?;
        let rule = Rule::Optimal(optimum.clone(), Margins::default());
        let mut best = self.age_unless_read(rule.clone());
        if optimum.inspects() {
            best = cheaper(best, self.policy(rule, optimum.cycle));
        }
        Ok(Policy { is_optimal: optimum.converged, ..best })
    }

    /// The optimum, which is claimed only if a coarser grid and a simulation bear it out.
    fn checked_optimal(&self, seed: u64, control: &Control) -> Result<Policy> {
        let mut best = self.optimal(control)?;
        let (rate, quiet) = (best.figures.cost_rate, control.quiet());
        let ages = self.age_grid(0.5 * self.refinement)?;
        let coarse = Optimum::new(&self.problem, &ages, rate, 1, &quiet)?;
        let error = (self.problem.rate(coarse.cycle) / rate - 1.0).abs();
        best.grid_error = (error > MOST_COARSE_ERROR).then_some(error);
        // Only interpolation between ages has shown errors that both grids share.
        if best.figures.inspections > 0.0 && !self.problem.process.is_stationary() {
            let (rule, found) =
                (best.rule.clone(), self.checked_by_simulation(best, seed, &quiet)?);
            let grid_error = found.grid_error;
            best = Policy { grid_error, ..cheaper(self.age_unless_read(rule), found) };
        }
        Ok(Policy { is_optimal: best.is_optimal && best.grid_error.is_none(), ..best })
    }

    /// If a short simulation contradicts the recursion, the figures are those of a long one.
    fn checked_by_simulation(
        &self,
        policy: Policy,
        seed: u64,
        control: &Control,
    ) -> Result<Policy> {
        let (rate, quiet) = (policy.figures.cost_rate, control.quiet());
        let short = affordable_cycles(CHECK_ACTIONS, policy.figures.inspections, 500.0)
            .and_then(|cycles| self.run(&policy.rule, cycles, !seed, &quiet));
        let short = match short {
            Err(Error::Limit(_)) => return Ok(policy),
            other => other?,
        };
        // Where a few very long lives decide the rate, a simulation cannot even tell its own error.
        let error = short.standard_error.unwrap_or(0.0) / short.cost_rate;
        let gap = (short.cost_rate / rate - 1.0).abs();
        if error > 0.02 || gap <= MOST_SIMULATED_ERROR + 4.0 * error {
            return Ok(policy);
        }
        Ok(Policy { grid_error: Some(gap), ..self.simulated(policy.rule, seed, &quiet)? })
    }

    fn filtering(&self, seed: u64, control: &Control) -> Result<Policy> {
        let solve = |priced: &Maintenance| self.optimum(priced, &control.quiet());
        let tuning = control.stage(0.0, 0.6);
        let rule = tuned(&self.problem, self.life.mean(), self.effort, solve, seed, &tuning)?;
        let filtering = self.simulated(rule.clone(), seed, &control.stage(0.6, 0.9))?;
        let periodic = self.periodic(seed, &control.stage(0.9, 1.0))?;
        Ok(cheaper(cheaper(self.age_unless_read(rule), periodic), filtering))
    }

    /// Whether a failure costs no more than a replacement, so that nothing beats running to it.
    fn runs_to_failure(&self) -> bool {
        self.problem.failure_cost <= self.problem.replacement_cost
    }

    fn ages(&self) -> Result<Arc<AgeGrid>> {
        self.ages.get_or_init(|| self.age_grid(self.refinement)).clone()
    }

    fn age_grid(&self, refinement: f64) -> Result<Arc<AgeGrid>> {
        let levels = Arc::new(LevelGrid::new(&self.problem, refinement));
        if self.problem.process.is_stationary() {
            return Ok(Arc::new(AgeGrid::single(levels)));
        }
        AgeGrid::new(levels, AGES * refinement, 0.0).map(Arc::new)
    }

    fn index(&self) -> Result<Arc<Index>> {
        let levels = self.ages()?.levels.clone();
        let new = || Index::new(&self.problem, levels, self.refinement).map(Arc::new);
        self.index.get_or_init(new).clone()
    }

    fn optimum(&self, problem: &Maintenance, control: &Control) -> Result<Arc<Optimum>> {
        let start = self.problem.rate(self.baseline.1);
        Optimum::new(problem, &self.ages()?, start, self.most_passes, control).map(Arc::new)
    }

    fn policy(&self, rule: Rule, cycle: Cycle) -> Policy {
        let figures = self.problem.figures(cycle, self.life.mean(), None);
        Policy { problem: self.problem.clone(), rule, figures, is_optimal: false, grid_error: None }
    }

    fn by_age(&self) -> Policy {
        self.policy(Rule::Age(self.baseline.0), self.baseline.1)
    }

    fn age_unless_read(&self, informed: Rule) -> Policy {
        self.policy(Rule::AgeUnlessRead(self.baseline.0, Box::new(informed)), self.baseline.1)
    }

    fn never(&self) -> Policy {
        self.policy(Rule::Age(f64::INFINITY), self.life.run_to_failure())
    }

    fn run(&self, rule: &Rule, cycles: usize, seed: u64, control: &Control) -> Result<Figures> {
        let rules = [(rule, &self.problem)];
        Ok(simulate(&rules, &self.problem, self.life.mean(), cycles, seed, control)?[0].figures)
    }

    fn simulated(&self, rule: Rule, seed: u64, control: &Control) -> Result<Policy> {
        let inspections = self.run(&rule, 100, seed, &control.quiet())?.inspections;
        let cycles = affordable_cycles(ACTIONS, inspections, 5000.0)? as f64 * self.effort;
        let figures = self.run(&rule, cycles as usize, seed, control)?;
        Ok(Policy { figures, ..self.policy(rule, self.baseline.1) })
    }
}

/// The first, unless the second is cheaper by more than the grids' rounding and its sampling error.
fn cheaper(first: Policy, second: Policy) -> Policy {
    let doubt = 2.0 * second.figures.standard_error.unwrap_or(0.0);
    let is_cheaper = second.figures.cost_rate + doubt < first.figures.cost_rate * (1.0 - 1e-6);
    if is_cheaper { second } else { first }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::degradation::Process;

    #[test]
    fn an_iteration_that_is_cut_short_claims_no_optimum() {
        let wear = Process::law(0.0);
        let rod = Maintenance {
            process: Process { shape_rate: 0.0625, scale: 8.0, power: 1.0, initial: 0.0, wear },
            threshold: 100.0,
            failure_cost: 300.0,
            replacement_cost: 50.0,
            inspection_cost: 1.0,
            noise: 0.0,
            min_interval: 0.0,
        };
        let [short, whole] = [1, MOST_PASSES].map(|most_passes| {
            let planner = Planner { most_passes, ..Planner::new(rod.clone(), 1.0, 1.0) };
            planner.plan(Kind::Optimal, 0, &Control::default()).unwrap()
        });
        assert!(whole.is_optimal && !short.is_optimal);
        assert!(whole.figures.cost_rate < short.figures.cost_rate);
    }
}
