//! From a problem to each of its policies.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::index::Index;
use super::ladder::Ladder;
use super::optimal::Optimum;
use super::periodic::Periodic;
use super::policy::Rule;
use super::simulation::{affordable_cycles, simulate_rules};
use super::{Figures, Life, Maintenance, Policy, Tally};
use crate::{Control, Result};

/// The inspections and replacements that are simulated for a policy's figures, and for one trial in tuning it.
const ACTIONS: f64 = 1_000_000.0;
const TRIAL_ACTIONS: f64 = 40_000.0;
const MOST_ROUNDS: usize = 8;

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
    life: Life,
    /// The best age of replacement.
    baseline: (f64, Tally),
    grids: OnceLock<(Arc<Ladder>, Arc<Index>)>,
}

impl Planner {
    /// `refinement` multiplies the nodes of every grid.
    pub fn new(problem: Maintenance, refinement: f64) -> Self {
        let life = Life::new(problem.process, problem.threshold, 0.0, problem.process.initial);
        Self {
            problem,
            refinement,
            baseline: life.best_age(&problem),
            life,
            grids: OnceLock::new(),
        }
    }

    pub fn problem(&self) -> &Maintenance {
        &self.problem
    }

    pub fn plan(&self, kind: Kind, seed: u64, control: &Control) -> Result<Policy> {
        let problem = &self.problem;
        if kind == Kind::Age || self.is_hopeless() {
            return Ok(self.by_age());
        }
        let (ladder, index) = self.grids(control)?;
        match kind {
            Kind::Periodic => {
                let found = Periodic::best(problem, ladder, self.life.mean(), control)?;
                Ok(cheaper(
                    self.never(),
                    self.policy(Rule::Periodic(found.interval, found.limit), found.tally),
                ))
            }
            Kind::Index => {
                if self.baseline.0.is_infinite() {
                    // The index flatters late inspections, and would make them where no early replacement can pay.
                    let optimum = self.optimum(problem, ladder, &control.quiet())?;
                    if !optimum.sheets[0][0].inspects() {
                        return Ok(self.unwatched(Rule::Optimal(
                            ladder.clone(),
                            Arc::new(optimum),
                            [0.0; 2],
                        )));
                    }
                }
                let first = index.first();
                let rule = Rule::Index(ladder.clone(), index.clone(), first);
                if first.inspects() {
                    self.simulated(rule, seed, control)
                } else {
                    Ok(self.unwatched(rule))
                }
            }
            _ if problem.noise > 0.0 => {
                let rule = self.tuned(ladder, seed, &control.stage(0.0, 0.6))?;
                let tuned = self.simulated(rule.clone(), seed, &control.stage(0.6, 0.9))?;
                let periodic = self.plan(Kind::Periodic, seed, &control.stage(0.9, 1.0))?;
                Ok(cheaper(cheaper(self.unwatched(rule), periodic), tuned))
            }
            _ => {
                let optimum = self.optimum(problem, ladder, control)?;
                let (inspects, tally) = (optimum.sheets[0][0].inspects(), optimum.tally);
                let rule = Rule::Optimal(ladder.clone(), Arc::new(optimum), [0.0; 2]);
                let unwatched = self.unwatched(rule.clone());
                Ok(if inspects { cheaper(unwatched, self.policy(rule, tally)) } else { unwatched })
            }
        }
    }

    /// The figures under free, exact and continuous readings, which no policy can beat.
    pub fn floor(&self, control: &Control) -> Result<Figures> {
        let watched =
            Maintenance { inspection_cost: 0.0, noise: 0.0, min_interval: 0.0, ..self.problem };
        if self.is_hopeless() {
            return Ok(self.never().figures);
        }
        let planner = Planner::new(watched, self.refinement);
        let figures = watched
            .figures(self.optimum(&watched, &planner.grids(control)?.0, control)?.tally, None);
        Ok(if figures.cost_rate < self.by_age().figures.cost_rate {
            figures
        } else {
            self.by_age().figures
        })
    }

    /// The one-step index of an inspection at each of some ages, none before the last of `history`.
    pub fn inspection_values(
        &self,
        ages: &[f64],
        history: &[[f64; 2]],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (process, index, last) =
            (&self.problem.process, &self.grids(control)?.1, history.last());
        let (now, level) = (
            last.map_or(0.0, |last| process.exposure(last[0])),
            last.map(|last| process.level(last[1])),
        );
        let value = |&age: &f64| {
            control.check().map(|()| index.value(history.len(), now, level, process.exposure(age)))
        };
        ages.par_iter().map(value).collect()
    }

    /// Whether a failure costs no more than a replacement, so that nothing beats running to it.
    fn is_hopeless(&self) -> bool {
        self.problem.failure_cost <= self.problem.replacement_cost
    }

    fn grids(&self, control: &Control) -> Result<&(Arc<Ladder>, Arc<Index>)> {
        if let Some(grids) = self.grids.get() {
            return Ok(grids);
        }
        let (problem, top) = (self.problem, self.problem.top());
        let exact = (30.0 * top.sqrt())
            .clamp(256.0, if problem.process.power == 1.0 { 2048.0 } else { 768.0 });
        // Noise blurs what a finer grid would show.
        let blurred =
            (4.0 * top * problem.process.scale / problem.noise).max(10.0 * top.sqrt()).max(96.0);
        let ladder = Arc::new(Ladder::new(&problem, exact.min(blurred), self.refinement, control)?);
        Ok(self.grids.get_or_init(|| {
            (ladder.clone(), Arc::new(Index::new(problem, ladder, self.refinement)))
        }))
    }

    fn optimum(
        &self,
        problem: &Maintenance,
        ladder: &Ladder,
        control: &Control,
    ) -> Result<Optimum> {
        Optimum::new(problem, ladder, self.problem.rate(self.baseline.1), self.refinement, control)
    }

    fn policy(&self, rule: Rule, tally: Tally) -> Policy {
        Policy { problem: self.problem, rule, figures: self.problem.figures(tally, None) }
    }

    fn by_age(&self) -> Policy {
        self.policy(Rule::Age(self.baseline.0), self.baseline.1)
    }

    /// Age replacement, which follows `informed` after a reading that it did not ask for.
    fn unwatched(&self, informed: Rule) -> Policy {
        self.policy(Rule::Unwatched(self.baseline.0, Box::new(informed)), self.baseline.1)
    }

    fn never(&self) -> Policy {
        self.policy(Rule::Age(f64::INFINITY), self.life.run_to_failure())
    }

    fn simulated(&self, rule: Rule, seed: u64, control: &Control) -> Result<Policy> {
        let run = |cycles: usize, control: &Control| {
            simulate_rules(&[(&rule, &self.problem)], &self.problem, cycles, seed, control)
        };
        let inspections = run(100, &control.quiet())?[0].0.inspections;
        let figures = run(affordable_cycles(ACTIONS, inspections, 5000.0)?, control)?[0].0;
        Ok(Policy { problem: self.problem, rule, figures })
    }

    /// The noise-free optimum on the filtered level, with three settings found by a pattern search on
    /// common paths: its two margins, and the factor on the inspection cost that it is solved for.
    fn tuned(&self, ladder: &Arc<Ladder>, seed: u64, control: &Control) -> Result<Rule> {
        let (problem, quiet) = (&self.problem, control.quiet());
        let mut optima: FxHashMap<i32, Arc<Optimum>> = FxHashMap::default();
        let mut rule = |[doublings, replacing, inspecting]: [i32; 3]| {
            let priced = Maintenance {
                inspection_cost: problem.inspection_cost * 2f64.powf(f64::from(doublings) / 2.0),
                ..*problem
            };
            let optimum = match optima.get(&doublings) {
                Some(known) => known.clone(),
                None => Arc::new(self.optimum(&priced, ladder, &quiet)?),
            };
            optima.insert(doublings, optimum.clone());
            let cycles = affordable_cycles(TRIAL_ACTIONS, optimum.tally[1], 500.0)?;
            Ok((
                Rule::Optimal(
                    ladder.clone(),
                    optimum,
                    [replacing, inspecting].map(|eighths| f64::from(eighths) / 8.0),
                ),
                cycles,
            ))
        };
        let (mut best, mut reach) = ([0, 4, 4], 4);
        for round in 0..MOST_ROUNDS {
            let mut trials = vec![best];
            for (setting, step) in [reach / 2, reach, reach].into_iter().enumerate() {
                trials.extend([-step, step].map(|step| {
                    std::array::from_fn(|i| best[i] + if i == setting { step } else { 0 })
                }));
            }
            let rules: Vec<(Rule, usize)> =
                trials.iter().map(|&trial| rule(trial)).collect::<Result<_>>()?;
            let rivals: Vec<_> = rules.iter().map(|(rule, _)| (rule, problem)).collect();
            // These paths are not those on which the winner's figures are found.
            let found = simulate_rules(
                &rivals,
                problem,
                rules[0].1,
                seed.wrapping_add(1 + round as u64),
                &quiet,
            )?;
            let gain = |trial: usize| {
                found[0].0.cost_rate - found[trial].0.cost_rate - 0.5 * found[trial].1
            };
            let before = best;
            for setting in 0..3 {
                let trial =
                    2 * setting + if gain(2 * setting + 1) > gain(2 * setting + 2) { 1 } else { 2 };
                best[setting] =
                    if gain(trial) > 0.0 { trials[trial][setting] } else { best[setting] };
            }
            control.report((round + 1) as f64 / MOST_ROUNDS as f64);
            if best == before && reach == 2 {
                break;
            }
            reach = if best == before || round + 4 >= MOST_ROUNDS { 2 } else { reach };
        }
        Ok(rule(best)?.0)
    }
}

/// The first, unless the second is cheaper by more than the grids' rounding and its sampling error.
fn cheaper(first: Policy, second: Policy) -> Policy {
    let doubt = 2.0 * second.figures.standard_error.unwrap_or(0.0);
    if second.figures.cost_rate + doubt < first.figures.cost_rate * (1.0 - 1e-6) {
        second
    } else {
        first
    }
}
