//! A solved policy, and the next action for a unit in service.

use std::sync::Arc;

use super::chart::Entry;
use super::index::Index;
use super::ladder::{Band, Ladder};
use super::optimal::Optimum;
use super::{Figures, Maintenance};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Action {
    /// Otherwise it is a replacement.
    pub inspects: bool,
    /// Infinite for running to failure.
    pub age: f64,
}

#[derive(Clone)]
pub(super) enum Rule {
    Age(f64),
    /// Plans no inspection, and replaces at this age. If one is made all the same, the other rule takes over.
    Unwatched(f64, Box<Rule>),
    /// The interval, and the level past which a reading leads to replacement.
    Periodic(f64, f64),
    /// With the entry of a new unit.
    Index(Arc<Ladder>, Arc<Index>, Entry),
    /// Under noise, the optimum is read at the filtered mean plus so many sds: one number for
    /// whether and when to replace, and one for when to inspect.
    Optimal(Arc<Ladder>, Arc<Optimum>, [f64; 2]),
}

#[derive(Clone)]
pub struct Policy {
    pub(super) problem: Maintenance,
    pub(super) rule: Rule,
    pub figures: Figures,
}

/// What a rule remembers of a unit.
#[derive(Clone, Default)]
pub(super) struct Unit {
    inspections: usize,
    age: f64,
    level: f64,
    belief: Option<Band>,
}

impl Policy {
    /// `history` holds the age and the reading of each inspection so far, in order.
    pub fn next_action(&self, history: &[[f64; 2]]) -> Action {
        let mut unit = Unit::default();
        history
            .iter()
            .for_each(|&[age, reading]| self.rule.observe(&self.problem, &mut unit, age, reading));
        self.rule.action(&self.problem, &unit)
    }

    /// The interval and the limiting reading, where the rule is periodic.
    pub fn schedule(&self) -> Option<(f64, f64)> {
        let process = &self.problem.process;
        if let Rule::Periodic(interval, limit) = self.rule {
            Some((interval, process.initial + process.scale * limit))
        } else {
            None
        }
    }
}

impl Rule {
    pub fn observe(&self, problem: &Maintenance, unit: &mut Unit, age: f64, reading: f64) {
        if let Rule::Unwatched(_, informed) = self {
            return informed.observe(problem, unit, age, reading);
        }
        let process = &problem.process;
        unit.level = process.level(reading);
        if let (Rule::Optimal(ladder, ..), true) = (self, problem.noise > 0.0) {
            let (before, wait) = (
                unit.belief.take().unwrap_or_else(|| Band::single(0)),
                process.exposure(age) - process.exposure(unit.age),
            );
            unit.belief = Some(ladder.filtered(
                &before,
                wait.max(0.0),
                unit.level,
                problem.noise / process.scale,
            ));
        }
        (unit.inspections, unit.age) = (unit.inspections + 1, age);
    }

    pub fn action(&self, problem: &Maintenance, unit: &Unit) -> Action {
        let (process, replace) =
            (&problem.process, |age: f64| Action { inspects: false, age: age.max(unit.age) });
        if problem.noise == 0.0 && unit.level >= problem.top() {
            return replace(unit.age);
        }
        let exposure = process.exposure(unit.age);
        let (ladder, entry) = match self {
            Rule::Age(age) if age.is_finite() && unit.level >= problem.top() => {
                return replace(unit.age);
            }
            Rule::Unwatched(_, informed) if unit.inspections > 0 => {
                return informed.action(problem, unit);
            }
            Rule::Age(age) | Rule::Unwatched(age, _) => return replace(*age),
            Rule::Periodic(_, limit) if unit.inspections > 0 && unit.level > *limit => {
                return replace(unit.age);
            }
            Rule::Periodic(interval, _) => {
                return Action { inspects: true, age: unit.age + interval };
            }
            Rule::Index(ladder, _, first) if unit.inspections == 0 => (ladder, *first),
            Rule::Index(ladder, index, _) => {
                (ladder, index.read(unit.inspections, exposure, unit.level))
            }
            Rule::Optimal(ladder, optimum, caution) => {
                let (mean, sd) =
                    unit.belief.as_ref().map_or((unit.level / ladder.step, 0.0), Band::moments);
                let read = |sds: f64| {
                    Entry::between(optimum.ages.line(exposure), mean + sds * sd, |age| {
                        &optimum.sheets[age]
                    })
                };
                let mut entry = read(caution[0]);
                if sd > 0.0 && entry.inspects() {
                    entry.waits[1] =
                        Some(read(caution[1])).filter(Entry::inspects).unwrap_or(entry).waits[1];
                }
                (ladder, entry)
            }
        };
        let age = if entry.wait() > 0.0 { process.age(exposure + entry.wait()) } else { unit.age };
        match entry.inspects() {
            true => Action {
                inspects: true,
                age: age.max(unit.age + problem.min_interval).max(unit.age.next_up()),
            },
            false if entry.wait() >= 0.999 * ladder.waits.last() => replace(f64::INFINITY),
            false => replace(age),
        }
    }
}
