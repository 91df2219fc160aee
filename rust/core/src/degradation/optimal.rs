//! The best policy under exact readings, as a semi-Markov decision problem.
//!
//! For a trial rate `g`, a state's value is the least expected `cost − g · time` to the end of the
//! cycle. The state is the level, and also the age unless the process is stationary. Neither ever
//! falls, so one backward induction gives every value. The rate of the policy that it finds is the
//! next `g` (Dinkelbach's method), and a `g` that this does not lower is the least.

use std::sync::Arc;

use rayon::prelude::*;

use super::Maintenance;
use super::ages::AgeGrid;
use super::band::Band;
use super::choice::Choice;
use super::maintenance::Cycle;
use super::transitions::{Survival, Transitions};
use crate::numerics::grid::Stencil;
use crate::{Control, Result};

/// Each pass at least halves the product of the cycle's length and the gap that is left.
pub(super) const MOST_PASSES: usize = 100;
const TOLERANCE: f64 = 1e-5;

pub(super) struct Optimum {
    pub ages: Arc<AgeGrid>,
    /// By age, then by level.
    pub choices: Vec<Vec<Choice>>,
    pub cycle: Cycle,
    /// Whether the rate had stopped falling.
    pub converged: bool,
}

/// What is still to come from each level at one age. At the highest, the unit is replaced at once.
#[derive(Clone)]
struct Remainders {
    failures: Vec<f64>,
    inspections: Vec<f64>,
    lengths: Vec<f64>,
    /// Beyond the cost of one replacement.
    values: Vec<f64>,
}

/// The backward induction at one age.
struct Stage<'a> {
    problem: &'a Maintenance,
    rate: f64,
    ages: &'a AgeGrid,
    age: usize,
    transitions: &'a Transitions,
    least_wait: f64,
    /// For each wait: the ages around its end, the weight of this age among them, and the values
    /// of the others by their weights.
    arrivals: Vec<(Stencil<3>, f64, Vec<f64>)>,
}

impl Optimum {
    /// `rate` is that of some policy, to start from. A failure must cost more than a replacement.
    pub fn new(
        problem: &Maintenance,
        ages: &Arc<AgeGrid>,
        mut rate: f64,
        most_passes: usize,
        control: &Control,
    ) -> Result<Self> {
        let prepare = |(age, &exposure): (usize, &f64)| {
            control.check()?;
            ages.transitions(age);
            Ok(ages.levels.times(exposure))
        };
        let times: Vec<_> =
            ages.exposures.par_iter().enumerate().map(prepare).collect::<Result<_>>()?;
        let mut pass = 0;
        loop {
            let (choices, cycle) = induction(problem, ages, &times, rate, control)?;
            let converged = problem.rate(cycle) >= rate * (1.0 - TOLERANCE);
            (rate, pass) = (problem.rate(cycle), pass + 1);
            if converged || pass >= most_passes {
                return Ok(Self { ages: ages.clone(), choices, cycle, converged });
            }
            control.report(1.0 - 0.7f64.powi(pass as i32));
        }
    }

    /// Whether a new unit is ever inspected.
    pub fn inspects(&self) -> bool {
        self.choices[0][0].inspects()
    }
}

/// The best choices for a trial rate, and the cycle of a new unit under them.
fn induction(
    problem: &Maintenance,
    ages: &AgeGrid,
    times: &[Vec<f64>],
    rate: f64,
    control: &Control,
) -> Result<(Vec<Vec<Choice>>, Cycle)> {
    let (top, count) = (ages.levels.top, ages.exposures.len());
    let mut remainders = vec![Remainders::new(top + 1); count];
    let mut choices = vec![vec![Choice::default(); top + 1]; count];
    let mut cycle = Cycle::default();
    for age in (0..count).rev() {
        let stage = Stage::new(problem, rate, ages, age, &remainders);
        for level in (0..=top).rev() {
            control.check()?;
            let survival = stage.transitions.survival(level, &times[age]);
            (choices[age][level], cycle) = stage.best(level, &survival, &remainders);
            if level < top {
                remainders[age].set(level, cycle, stage.value(cycle));
            }
        }
    }
    Ok((choices, cycle))
}

impl Remainders {
    fn new(levels: usize) -> Self {
        let zeros = || vec![0.0; levels];
        Self { failures: zeros(), inspections: zeros(), lengths: zeros(), values: zeros() }
    }

    fn set(&mut self, level: usize, cycle: Cycle, value: f64) {
        (self.failures[level], self.inspections[level]) = (cycle.failures, cycle.inspections);
        (self.lengths[level], self.values[level]) = (cycle.length, value);
    }

    fn expected(&self, level: usize, kernel: &Band) -> Cycle {
        Cycle {
            failures: kernel.dot(&self.failures[level..]),
            inspections: kernel.dot(&self.inspections[level..]),
            length: kernel.dot(&self.lengths[level..]),
        }
    }
}

impl<'a> Stage<'a> {
    fn new(
        problem: &'a Maintenance,
        rate: f64,
        ages: &'a AgeGrid,
        age: usize,
        remainders: &[Remainders],
    ) -> Self {
        let arrival = |&wait: &f64| {
            let (stencil, mut own, mut others) = (ages.ahead(age, wait), 0.0, Vec::new());
            for (later, weight) in stencil {
                if later == age {
                    own += weight;
                } else {
                    let values = &remainders[later].values;
                    others.resize(values.len(), 0.0);
                    others.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
            }
            (stencil, own, others)
        };
        Self {
            problem,
            rate,
            ages,
            age,
            transitions: ages.transitions(age),
            least_wait: ages.levels.least_wait(ages.exposures[age], problem.min_interval),
            arrivals: ages.levels.waits.0.iter().map(arrival).collect(),
        }
    }

    fn value(&self, cycle: Cycle) -> f64 {
        self.problem.extra_cost(cycle) - self.rate * cycle.length
    }

    /// The best choice at a level, and what is to come under it.
    fn best(&self, level: usize, survival: &Survival, known: &[Remainders]) -> (Choice, Cycle) {
        let (grid, tie) = (&self.ages.levels, 1e-9 * self.problem.replacement_cost);
        let (waits, replaced) = (&grid.waits, |wait: usize| self.value(survival.at(wait)));
        let mut replace_after = waits.minimum(0.0, survival.last(), replaced).0;
        let parts = waits.around(replace_after).map(|(wait, share)| survival.at(wait) * share);
        let mut replacing = (parts[0] + parts[1] + parts[2]).within(f64::INFINITY);
        let never = survival.at(waits.0.len() - 1);
        if self.value(never) <= self.value(replacing) + tie {
            (replace_after, replacing) = (waits.last(), never);
        }
        if level == grid.top {
            let advantage = -self.problem.inspection_cost - tie;
            return (
                Choice { advantage, replace_after, inspect_after: self.least_wait },
                replacing,
            );
        }

        // This node's own remainder is still zero. A unit that is found where it was does the same
        // again, which the division by the chance of leaving allows for.
        let inspected = |wait: usize| {
            let (kernel, (_, own, others)) =
                (&self.transitions.kernels[wait], &self.arrivals[wait]);
            let mut value = self.value(until_inspection(survival, wait));
            if !others.is_empty() {
                value += kernel.dot(&others[level..]);
            }
            if *own != 0.0 {
                value += own * kernel.dot(&known[self.age].values[level..]);
            }
            value / self.leaving(wait)
        };
        let (inspect_after, least) = waits.minimum(self.least_wait, survival.last(), inspected);
        let mut choice =
            Choice { advantage: self.value(replacing) - least - tie, replace_after, inspect_after };
        if !choice.inspects() {
            return (choice, replacing);
        }
        let inspecting = self.inspecting(level, inspect_after, survival, known);
        choice.advantage = self.value(replacing) - self.value(inspecting) - tie;
        (choice, if choice.inspects() { inspecting } else { replacing })
    }

    /// The chance that a wait does not lead back to the node that it started from.
    fn leaving(&self, wait: usize) -> f64 {
        let kernel = &self.transitions.kernels[wait];
        let staying =
            if kernel.first == 0 { self.arrivals[wait].1 * kernel.values[0] } else { 0.0 };
        (1.0 - staying).max(f64::EPSILON)
    }

    /// What is to come, with the next inspection after any wait.
    fn inspecting(
        &self,
        level: usize,
        wait: f64,
        survival: &Survival,
        known: &[Remainders],
    ) -> Cycle {
        let (mut sum, mut leaving) = (Cycle::default(), 0.0);
        for (wait, share) in self.ages.levels.waits.around(wait) {
            let mut cycle = until_inspection(survival, wait);
            for (age, weight) in self.arrivals[wait].0.into_iter().filter(|part| part.1 != 0.0) {
                cycle =
                    cycle + known[age].expected(level, &self.transitions.kernels[wait]) * weight;
            }
            (sum, leaving) = (sum + cycle * share, leaving + share * self.leaving(wait));
        }
        let mean_life = survival.at(self.arrivals.len() - 1).length;
        (sum * leaving.recip()).within(mean_life)
    }
}

fn until_inspection(survival: &Survival, wait: usize) -> Cycle {
    let cycle = survival.at(wait);
    Cycle { inspections: 1.0 - cycle.failures, ..cycle }
}
