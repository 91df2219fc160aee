//! The best periodic rule: inspect or replace at a fixed interval, and repair what is found bad.
//!
//! A rule looks only at its own component's last signal, so its cost follows exactly from a Markov
//! chain. A range of intervals is tried for the whole system. From the best of those, each group
//! then changes to whatever rule lowers the total.

use rayon::prelude::*;

use super::component::{Action, Belief, Component, dot};
use super::forecast::{Forecast, Trace, turns};
use super::problem::Problem;
use crate::{Control, Result};

/// The nanoseconds, about, for improving on the rules that treat all components alike.
const EFFORT: f64 = 5e8;

/// One component's periodic rule.
#[derive(Clone, Debug, PartialEq)]
pub struct Routine {
    /// What is done at a visit, and the periods `first`, `first + interval`, … of the visits.
    pub visit: Action,
    pub first: usize,
    pub interval: usize,
    /// Whether it is repaired in the first period, whatever is known of it.
    pub repairs_first: bool,
    /// Whether a failure that shows is repaired, and the outcomes after which it is repaired.
    pub repairs_failure: bool,
    pub repairs_after: Vec<usize>,
}

impl Routine {
    fn repairs(&self, component: &Component, signal: usize) -> bool {
        match signal.checked_sub(component.first_outcome()) {
            Some(outcome) => self.repairs_after.contains(&outcome),
            None => signal == 1 && self.repairs_failure,
        }
    }

    fn planned(&self, period: usize, steps: usize) -> Action {
        let is_due = period >= self.first && (period - self.first).is_multiple_of(self.interval);
        let is_too_late = self.visit == Action::Inspect && period + 1 >= steps;
        if self.repairs_first && period == 0 {
            Action::Repair
        } else if is_due && !is_too_late {
            self.visit
        } else {
            Action::Leave
        }
    }

    fn trace(&self, problem: &Problem, class: usize) -> Trace {
        let (component, start) = (problem.kind(class), &problem.classes[class].start);
        // The shares of the lives by age, and by whether a repair is due.
        let due = self.repairs(component, start.signal);
        let mut shares = vec![((start.age, due), start.chances.clone())];
        let (mut trace, mut ahead) = (Trace::new(problem), Vec::new());
        for period in 0..problem.steps() {
            let mut next = std::collections::BTreeMap::new();
            for ((age, due), chances) in shares {
                let action =
                    if due { Action::Repair } else { self.planned(period, problem.steps()) };
                let pair = component.pair(age, &chances, action);
                trace.add(problem, period, action, component.cost(action), pair);
                component.predict(age, &chances, action, &mut ahead);
                for signal in component.signals(action) {
                    let likelihood = &component.likelihoods[signal];
                    if dot(&ahead, likelihood) > 1e-30 {
                        let key =
                            (component.next_age(age, action), self.repairs(component, signal));
                        let sums = next.entry(key).or_insert_with(|| vec![0.0; ahead.len()]);
                        (0..ahead.len()).for_each(|s| sums[s] += ahead[s] * likelihood[s]);
                    }
                }
            }
            shares = next.into_iter().collect();
        }
        trace
    }
}

/// A routine for each group.
pub(super) struct Rule {
    pub routines: Vec<Routine>,
    pub traces: Vec<Trace>,
    pub forecast: Forecast,
}

impl Rule {
    pub fn decide(&self, problem: &Problem, period: usize, beliefs: &[Belief], to: &mut [Action]) {
        for (i, (belief, action)) in beliefs.iter().zip(to).enumerate() {
            let routine = &self.routines[problem.group_of[i]];
            *action = if routine.repairs(problem.component(i), belief.signal) {
                Action::Repair
            } else {
                routine.planned(period, problem.steps())
            };
        }
    }

    /// The best of the rules whose visits do one of these things.
    pub fn tuned(problem: &Problem, visits: &[Action], control: &Control) -> Result<Self> {
        let of_class = |class: usize| {
            let traced = |routine: Routine| {
                control.check()?;
                Ok((routine.trace(problem, class), routine))
            };
            routines(problem, problem.kind(class), visits).into_iter().map(traced).collect()
        };
        let options: Vec<Vec<(Trace, Routine)>> =
            (0..problem.classes.len()).into_par_iter().map(of_class).collect::<Result<_>>()?;
        let search = Search { problem, options, control };
        let alike = |option: usize| {
            control.check()?;
            Ok((search.forecast(&vec![option; problem.groups.len()]).cost, option))
        };
        let count = search.options[0].len();
        let mut starts = (0..count).into_par_iter().map(alike).collect::<Result<Vec<_>>>()?;
        starts.sort_by(|a, b| a.0.total_cmp(&b.0));
        starts.dedup_by_key(|start| start.0);
        let pricing = (count * problem.groups.len() * problem.steps()) as f64 * 4.0;
        let round = turns(problem).len() as f64 * 2.0 * Forecast::work(problem) + pricing;
        starts.truncate(((EFFORT / (3.0 * round + 1.0)) as usize).clamp(1, 40));
        let ends = starts.par_iter().map(|start| search.improved(start.1));
        let ends = ends.collect::<Result<Vec<_>>>()?.into_iter();
        let best = ends.reduce(|best, end| if end.1.beats(&best.1) { end } else { best });
        let (picks, forecast) = best.expect("there is a start");
        let (traces, routines) =
            picks.iter().enumerate().map(|(g, &pick)| search.of(g)[pick].clone()).unzip();
        Ok(Self { routines, traces, forecast })
    }
}

struct Search<'a> {
    problem: &'a Problem,
    /// For each class. All have as many, and in the same order.
    options: Vec<Vec<(Trace, Routine)>>,
    control: &'a Control,
}

impl Search<'_> {
    fn of(&self, group: usize) -> &[(Trace, Routine)] {
        &self.options[self.problem.groups[group].class]
    }

    fn forecast(&self, picks: &[usize]) -> Forecast {
        let traces: Vec<_> = picks.iter().enumerate().map(|(g, &k)| &self.of(g)[k].0).collect();
        Forecast::new(self.problem, &traces)
    }

    fn improved(&self, start: usize) -> Result<(Vec<usize>, Forecast)> {
        let mut picks = vec![start; self.problem.groups.len()];
        let mut forecast = self.forecast(&picks);
        for _ in 0..8 {
            let before = forecast.cost;
            for turn in turns(self.problem) {
                // Prices hold for a small change only. So if the change that seems best fails, the
                // one that gains most for the risk that it moves is tried.
                for is_careful in [false, true] {
                    self.control.check()?;
                    let mut trial = picks.clone();
                    turn.iter()
                        .for_each(|&g| trial[g] = self.pick(g, picks[g], &forecast, is_careful));
                    if trial == picks {
                        break;
                    }
                    let found = self.forecast(&trial);
                    if found.beats(&forecast) {
                        (picks, forecast) = (trial, found);
                        break;
                    }
                }
            }
            if forecast.cost == before {
                break;
            }
        }
        Ok((picks, forecast))
    }

    fn pick(&self, group: usize, held: usize, forecast: &Forecast, is_careful: bool) -> usize {
        let (problem, prices) = (self.problem, &forecast.prices[group]);
        let priced = |trace: &Trace| (trace.spending(problem, prices), trace.risk(problem, prices));
        let (spending, risk) = priced(&self.of(group)[held].0);
        let least = 1e-9 * (spending + risk.abs());
        let mut best = (0.0, held);
        for (option, (trace, _)) in self.of(group).iter().enumerate() {
            let other = priced(trace);
            let gain = spending + risk - other.0 - other.1;
            let merit = if is_careful { gain / ((risk - other.1).abs() + least) } else { gain };
            if gain > least && merit > best.0 {
                best = (merit, option);
            }
        }
        best.1
    }
}

/// The most thresholds that are tried for each interval.
const MOST_THRESHOLDS: usize = 8;

fn routines(problem: &Problem, component: &Component, visits: &[Action]) -> Vec<Routine> {
    let outcomes = |component: &Component| component.likelihoods.len() - component.first_outcome();
    let most = (0..problem.classes.len()).map(|class| outcomes(problem.kind(class))).max();
    let thresholds = (most.unwrap_or(0).max(2) - 1).min(MOST_THRESHOLDS);
    // The outcomes that can occur, from the worst down, by the mean of the states that give them.
    let mut ranked: Vec<(f64, usize)> = Vec::new();
    for (outcome, likelihood) in
        component.likelihoods[component.first_outcome()..].iter().enumerate()
    {
        let total: f64 = likelihood.iter().sum();
        let sum: f64 = likelihood.iter().enumerate().map(|(state, l)| state as f64 * l).sum();
        ranked.extend((total > 0.0).then_some((sum / total, outcome)));
    }
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let worst = |threshold: usize| {
        let stride = ranked.len().saturating_sub(1).div_ceil(MOST_THRESHOLDS).max(1);
        let mut worst: Vec<usize> = ranked.iter().take(threshold * stride).map(|r| r.1).collect();
        worst.sort_unstable();
        worst
    };
    let routine = |visit, first, interval, repairs_after| Routine {
        visit,
        first,
        interval,
        repairs_failure: component.failure_shows,
        repairs_first: false,
        repairs_after,
    };
    let corrective = routine(Action::Leave, 0, 1, Vec::new());
    let mut all = vec![Routine { repairs_failure: false, ..corrective.clone() }, corrective];
    let mut interval = 1;
    while interval <= problem.steps() {
        for first in [interval, 0] {
            if visits.contains(&Action::Repair) {
                all.push(routine(Action::Repair, first, interval, Vec::new()));
            }
            if visits.contains(&Action::Inspect) {
                let inspected = |k| routine(Action::Inspect, first, interval, worst(k));
                all.extend((1..=thresholds).map(inspected));
            }
        }
        interval += 1 + interval / 8;
    }
    // An owner who takes over worn components may renew them before the routine begins.
    let is_worn = |start: &Belief| start.age > 0 || start.chances[0] < 1.0;
    if !visits.is_empty() && problem.start.iter().any(is_worn) {
        let later = all.iter().filter(|own| {
            own.visit == Action::Leave || (own.visit == Action::Inspect && own.first > 0)
        });
        let renewed = |own: &Routine| Routine { repairs_first: true, ..own.clone() };
        all.extend(later.map(renewed).collect::<Vec<_>>());
    }
    all
}
