//! Decomposition by prices: each group solves its own problem at the prices that the others' plans
//! give it, in turn, and a change is kept only if the system's exact cost falls.

use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::component::Action;
use super::controller::Controller;
use super::forecast::{Forecast, Prices, Trace, turns};
use super::periodic::Rule;
use super::points::{Point, points};
use super::problem::Problem;
use crate::{Control, Error, Result};

/// The nanoseconds, about, for each stage of the search.
const EFFORT: f64 = 2.5e9;
/// The most nanoseconds for one round, and the most bytes for one plan of every group.
const MOST_WORK: f64 = 2e11;
const MOST_MEMORY: f64 = 1e9;
const MOST_STARTS: usize = 24;
/// The most results of one stage that are kept.
const MOST_KEPT: usize = 5;
/// How many times as many points a second search has.
const FINENESS: usize = 3;

/// A controller for each group.
#[derive(Clone)]
pub(super) struct Decomposed {
    pub controllers: Vec<Arc<Controller>>,
    pub forecast: Forecast,
}

impl Decomposed {
    fn new(problem: &Problem, controllers: Vec<Arc<Controller>>) -> Self {
        let traces: Vec<&Trace> = controllers.iter().map(|each| &each.trace).collect();
        Self { forecast: Forecast::new(problem, &traces), controllers }
    }

    /// The first of equals, so that the order of a parallel reduction does not matter.
    pub fn better(self, other: Self) -> Self {
        if other.forecast.cost < self.forecast.cost { other } else { self }
    }
}

pub(super) struct Search<'a> {
    pub problem: &'a Problem,
    pub inspects: bool,
    seed: u64,
    /// For each class and age.
    points: Vec<Vec<Vec<Point>>>,
    pub turns: Vec<Vec<usize>>,
    /// The rounds over all groups that a stage can afford.
    pub rounds: usize,
}

impl<'a> Search<'a> {
    fn sum(problem: &Problem, of: fn(&Problem, usize) -> f64) -> f64 {
        problem.groups.iter().map(|group| of(problem, group.class)).sum()
    }

    pub fn check_size(problem: &Problem) -> Result<()> {
        if Self::sum(problem, Controller::work) > MOST_WORK
            || Self::sum(problem, Controller::memory) > MOST_MEMORY
        {
            return Err(Error::Limit(
                "components: their plans are past the limit of 1 GB, or would take hours; use \
                 fewer states or outcomes, longer periods, or fewer components that differ"
                    .into(),
            ));
        }
        Ok(())
    }

    pub fn new(problem: &'a Problem, inspects: bool, seed: u64, control: &Control) -> Result<Self> {
        let of_class =
            |class: usize| control.check().map(|()| points(problem, class, inspects, seed, 1));
        let points = (0..problem.classes.len()).into_par_iter().map(of_class);
        let turns = turns(problem);
        let work =
            Self::sum(problem, Controller::work) + turns.len() as f64 * Forecast::work(problem);
        let rounds = (if inspects { EFFORT } else { EFFORT / 2.0 } / (work + 1.0)) as usize;
        Ok(Self { problem, inspects, seed, points: points.collect::<Result<_>>()?, turns, rounds })
    }

    /// The same with more points, where the states and ages leave few for each, and if it can be
    /// afforded.
    pub fn finer(&self, control: &Control) -> Result<Option<Self>> {
        let (problem, inspects, seed) = (self.problem, self.inspects, self.seed.wrapping_add(1));
        let is_coarse =
            |class: usize| problem.kind(class).last_age() > 0 && problem.kind(class).states > 3;
        if self.rounds < 16 || !(0..self.points.len()).any(is_coarse) {
            return Ok(None);
        }
        let of_class = |class: usize| {
            control.check().map(|()| points(problem, class, inspects, seed, FINENESS))
        };
        let points = (0..self.points.len()).into_par_iter().map(of_class).collect::<Result<_>>()?;
        let (turns, rounds) = (self.turns.clone(), self.rounds / 2);
        Ok(Some(Self { problem, inspects, seed, points, turns, rounds }))
    }

    fn solve(
        &self,
        group: usize,
        prices: Prices,
        before: Option<&Controller>,
        control: &Control,
    ) -> Result<Arc<Controller>> {
        let (class, actions) = (self.problem.groups[group].class, Action::allowed(self.inspects));
        Controller::new(self.problem, class, actions, &self.points[class], prices, before, control)
            .map(Arc::new)
    }

    /// Each class answers the prices of its first group, all at once.
    pub fn all_at_once(
        &self,
        prices: impl Fn(usize) -> Prices + Sync,
        before: Option<&Decomposed>,
        control: &Control,
    ) -> Result<Decomposed> {
        let of_class = |class: usize| {
            let group = self.problem.group_of[self.problem.classes[class].members[0]];
            self.solve(group, prices(group), before.map(|each| &*each.controllers[group]), control)
        };
        let solved = (0..self.points.len()).into_par_iter().map(of_class);
        let solved: Vec<_> = solved.collect::<Result<_>>()?;
        let controllers = self.problem.groups.iter().map(|group| solved[group.class].clone());
        Ok(Decomposed::new(self.problem, controllers.collect()))
    }

    /// The groups answer in this order, each the traces that the others have by then.
    fn in_turn(
        &self,
        traces: &[Trace],
        order: &[Vec<usize>],
        control: &Control,
    ) -> Result<Decomposed> {
        let mut solved: Vec<Option<Arc<Controller>>> = vec![None; traces.len()];
        for turn in order {
            let latest = solved.iter().zip(traces);
            let latest: Vec<&Trace> =
                latest.map(|(new, old)| new.as_ref().map_or(old, |new| &new.trace)).collect();
            let forecast = Forecast::new(self.problem, &latest);
            let answer = |&g: &usize| self.solve(g, forecast.prices[g].clone(), None, control);
            let answers: Vec<_> = turn.par_iter().map(answer).collect::<Result<_>>()?;
            turn.iter().zip(answers).for_each(|(&g, answer)| solved[g] = Some(answer));
        }
        Ok(Decomposed::new(self.problem, solved.into_iter().flatten().collect()))
    }

    /// Rounds of best responses, until one gains next to nothing.
    pub fn polish(
        &self,
        mut held: Decomposed,
        rounds: usize,
        control: &Control,
    ) -> Result<Decomposed> {
        // Several components that move at once may overshoot. They then take shorter steps.
        let mut steps = vec![1.0f64; self.turns.len()];
        for _ in 0..rounds {
            let (before, mut has_shortened) = (held.forecast.cost, false);
            for (turn, step) in self.turns.iter().zip(&mut steps) {
                let answer = |&g: &usize| {
                    let own = &held.controllers[g];
                    let prices = own.prices.towards(&held.forecast.prices[g], *step);
                    self.solve(g, prices, Some(own), control)
                };
                let answers: Vec<_> = turn.par_iter().map(answer).collect::<Result<_>>()?;
                let mut controllers = held.controllers.clone();
                turn.iter().zip(answers).for_each(|(&g, answer)| controllers[g] = answer);
                let trial = Decomposed::new(self.problem, controllers);
                if !held.forecast.beats(&trial.forecast) {
                    held = trial;
                } else if turn.len() > 1 || self.problem.groups[turn[0]].members.len() > 1 {
                    *step *= 0.4;
                    has_shortened |= *step > 0.05;
                }
            }
            if held.forecast.cost >= before - 2e-4 * before.abs() && !has_shortened {
                break;
            }
        }
        Ok(held)
    }

    /// From the periodic rule's prices, or from the best price that is the same for all.
    pub fn first(&self, rule: &Rule, control: &Control) -> Result<Decomposed> {
        let levels = (self.rounds / 2).min(12) as i32;
        let start = |level: i32| match level {
            -1 => self.all_at_once(|group| rule.forecast.prices[group].clone(), None, control),
            _ => self.all_at_once(|_| Prices::flat(self.problem, 3f64.powi(-level)), None, control),
        };
        let best = (-1..levels).into_par_iter().map(start).try_reduce_with(|a, b| Ok(a.better(b)));
        self.polish(best.expect("there is a start")?, self.rounds.clamp(3, 10), control)
    }

    /// Who answers first matters. From components that never fail, the first ones idle and leave
    /// the work to the last. From neglected ones, the first ones take it on. The best of the other
    /// ends join the `rivals`.
    pub fn restarted(
        &self,
        held: Decomposed,
        rules: [&Rule; 2],
        rivals: &mut Vec<Decomposed>,
        control: &Control,
    ) -> Result<Decomposed> {
        let sound = vec![Trace::new(self.problem); self.problem.groups.len()];
        let traces = [&rules[0].traces, &sound, &rules[1].traces];
        let count = (self.rounds / 5).min(MOST_STARTS).min(3 * self.turns.len().pow(2));
        let start = |start: usize| {
            let (mut order, mut rng) = (self.turns.clone(), ChaCha8Rng::seed_from_u64(self.seed));
            rng.set_stream(start as u64);
            order.shuffle(&mut rng);
            let plans =
                self.polish(self.in_turn(traces[start % 3], &order, control)?, 4, control)?;
            Ok(Trial { number: start, kind: plans.forecast.cost.to_bits(), plans })
        };
        let mut ends = self.leaders((0..count).into_par_iter().map(start))?.into_iter();
        let Some(best) = ends.next() else { return Ok(held) };
        rivals.extend(ends.map(|end| end.plans));
        Ok(held.better(self.polish(best.plans, 6, control)?))
    }

    /// The best trial of each kind, from the best down: as many as can be afforded.
    pub fn leaders(
        &self,
        trials: impl ParallelIterator<Item = Result<Trial>>,
    ) -> Result<Vec<Trial>> {
        let most = (self.rounds / 8).clamp(1, MOST_KEPT);
        let merged = |mut all: Vec<Trial>, more: Vec<Trial>| {
            all.extend(more);
            all.sort_by(|a, b| a.plans.forecast.cost.total_cmp(&b.plans.forecast.cost));
            let mut kinds = FxHashSet::default();
            all.retain(|trial| kinds.insert(trial.kind));
            all.truncate(most);
            Ok(all)
        };
        trials.map(|trial| Ok(vec![trial?])).try_reduce(Vec::new, merged)
    }
}

/// The end of one start. Those of one kind are too much alike for more than one to be kept.
pub(super) struct Trial {
    pub number: usize,
    pub kind: u64,
    pub plans: Decomposed,
}
