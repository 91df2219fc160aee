//! A solved policy, and the next action for a unit in service.

use std::sync::Arc;

use super::band::Band;
use super::choice::Choice;
use super::index::Index;
use super::optimal::Optimum;
use super::{Figures, Maintenance, Reading};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Action {
    /// Otherwise it is a replacement.
    pub inspects: bool,
    /// Infinite for running to failure.
    pub age: f64,
}

/// Inspect at every `interval`, and replace after a reading past `limit`.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub interval: f64,
    pub limit: f64,
}

/// Under noise, the optimum is read at the filtered mean plus so many sds.
#[derive(Clone, Copy, Default)]
pub(super) struct Margins {
    /// For whether and when to replace.
    pub replacing: f64,
    /// For when to inspect.
    pub inspecting: f64,
}

#[derive(Clone)]
pub(super) enum Rule {
    Age(f64),
    /// Plans no inspection, and replaces at this age. If one is made all the same, the other rule
    /// takes over.
    AgeUnlessRead(f64, Box<Rule>),
    Periodic(Schedule),
    /// With the choice for a new unit.
    Index(Arc<Index>, Choice),
    Optimal(Arc<Optimum>, Margins),
}

#[derive(Clone)]
pub struct Policy {
    pub(super) problem: Maintenance,
    pub(super) rule: Rule,
    pub figures: Figures,
    /// Whether no policy costs less, to within the grid's error.
    pub is_optimal: bool,
    /// The share by which a coarser grid, or a simulation, differs from the recursion's cost rate,
    /// if that is more than a fine grid would leave.
    pub grid_error: Option<f64>,
}

/// What a rule remembers of a unit.
#[derive(Clone, Default)]
pub(super) struct Unit {
    inspections: usize,
    age: f64,
    exposure: f64,
    rise: f64,
    belief: Option<Band>,
}

impl Policy {
    /// `history` holds the inspections so far, in order.
    pub fn next_action(&self, history: &[Reading]) -> Action {
        let mut unit = Unit::default();
        history.iter().for_each(|&reading| self.rule.observe(&self.problem, &mut unit, reading));
        self.rule.action(&self.problem, &unit)
    }

    pub fn schedule(&self) -> Option<Schedule> {
        if let Rule::Periodic(schedule) = self.rule { Some(schedule) } else { None }
    }
}

impl Rule {
    pub fn observe(&self, problem: &Maintenance, unit: &mut Unit, reading: Reading) {
        if let Rule::AgeUnlessRead(_, informed) = self {
            return informed.observe(problem, unit, reading);
        }
        let exposure = problem.process.exposure(reading.age);
        unit.rise = problem.process.rise(reading.value);
        if let (Rule::Optimal(optimum, _), true) = (self, problem.noise > 0.0) {
            let before = unit.belief.take().unwrap_or_else(|| Band::single(0));
            let (wait, sd) = ((exposure - unit.exposure).max(0.0), problem.reading_sd());
            unit.belief = Some(optimum.ages.filtered(&before, unit.exposure, wait, unit.rise, sd));
        }
        (unit.inspections, unit.age, unit.exposure) = (unit.inspections + 1, reading.age, exposure);
    }

    pub fn action(&self, problem: &Maintenance, unit: &Unit) -> Action {
        let process = &problem.process;
        let replace = |age: f64| Action { inspects: false, age: age.max(unit.age) };
        let is_past_threshold = unit.rise >= process.rise(problem.threshold);
        if problem.noise == 0.0 && is_past_threshold {
            return replace(unit.age);
        }
        let (grid, choice) = match self {
            Rule::Age(age) if age.is_finite() && is_past_threshold => return replace(unit.age),
            Rule::AgeUnlessRead(_, informed) if unit.inspections > 0 => {
                return informed.action(problem, unit);
            }
            Rule::Age(age) | Rule::AgeUnlessRead(age, _) => return replace(*age),
            Rule::Periodic(Schedule { interval, limit }) => {
                return if unit.inspections > 0 && unit.rise >= process.rise(*limit) {
                    replace(unit.age)
                } else {
                    Action { inspects: true, age: unit.age + interval }
                };
            }
            Rule::Index(index, first) if unit.inspections == 0 => (&index.grid, *first),
            Rule::Index(index, _) => {
                (&index.grid, index.read(unit.inspections, unit.exposure, unit.rise))
            }
            Rule::Optimal(optimum, margins) => (&optimum.ages.levels, margins.read(optimum, unit)),
        };
        let wait = choice.wait();
        let age = if wait > 0.0 { process.age(unit.exposure + wait) } else { unit.age };
        match choice.inspects() {
            true => Action {
                inspects: true,
                age: age.max(unit.age + problem.min_interval).max(unit.age.next_up()),
            },
            false if wait >= 0.999 * grid.waits.last() => replace(f64::INFINITY),
            false => replace(age),
        }
    }
}

impl Margins {
    fn read(&self, optimum: &Optimum, unit: &Unit) -> Choice {
        let (grid, ages) = (&optimum.ages.levels, optimum.ages.line(unit.exposure));
        let exact = || (grid.process.wear.compress(unit.rise) / grid.step, 0.0);
        let (mean, sd) = unit.belief.as_ref().map_or_else(exact, Band::moments);
        let at = |sds: f64| Choice::between(ages, mean + sds * sd, |age| &optimum.choices[age]);
        let mut choice = at(self.replacing);
        if sd > 0.0 && choice.inspects() {
            let other = Some(at(self.inspecting)).filter(Choice::inspects);
            choice.inspect_after = other.unwrap_or(choice).inspect_after;
        }
        choice
    }
}
