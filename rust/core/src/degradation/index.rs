//! The sequential policy of Fauriat and Zio: inspect when a one-step index of VoI is largest.
//!
//! The index is the best cost rate of age replacement now, less the expected best after one more
//! inspection. Rates count every inspection so far, and time from new. With noise, a rate is
//! averaged over a normal distribution around the reading.

use std::sync::{Arc, OnceLock};

use super::Maintenance;
use super::ages::AgeGrid;
use super::band::Band;
use super::choice::Choice;
use super::levels::LevelGrid;
use super::maintenance::Cycle;
use super::transitions::{Survival, Transitions};
use crate::Result;
use crate::numerics::grid::Grid;

const AGES: f64 = 48.0;
/// Tables are kept for fewer inspections than this, and made anew for more.
const MOST_KEPT: usize = 500;

pub(super) struct Index {
    problem: Maintenance,
    pub grid: Arc<LevelGrid>,
    ages: AgeGrid,
    /// The tabulated readings, as rises.
    readings: Grid,
    /// For each tabulated reading, the weights of the levels.
    beliefs: Vec<Band>,
    /// For each level, the weights of the tabulated readings.
    gauges: Vec<Band>,
    /// By the number of inspections so far. They are filled as units come to need them.
    tables: Vec<OnceLock<Table>>,
}

/// By age.
struct Table {
    rates: Vec<OnceLock<Rates>>,
    choices: Vec<OnceLock<Vec<Choice>>>,
}

/// The best rate that a reading will promise: at the highest level, and each level's excess.
#[derive(Clone)]
struct Rates {
    at_top: f64,
    excess: Vec<f64>,
}

/// A unit at one exposure, whatever its level.
struct State<'a> {
    inspections: usize,
    exposure: f64,
    transitions: &'a Transitions,
    survivals: Vec<Survival<'a>>,
}

/// A normal distribution on some nodes, given that it lies among them.
fn normal_weights(nodes: &Grid, centre: f64, sd: f64) -> Band {
    let (x, last) = (&nodes.0, nodes.0.len() - 1);
    Band::normal(nodes, centre, sd, |node| x[(node + 1).min(last)] - x[node.saturating_sub(1)])
}

/// The levels, thinned to a third of the noise, and continued for four times it on each side.
fn tabulated_readings(rises: &Grid, sd: f64) -> Grid {
    if sd < 0.5 * rises.0[1] {
        return rises.clone();
    }
    let last = rises.0.len() - 2;
    let next = |&rise: &f64| {
        let node = rises.floor(rise).min(last);
        let gap = (rises.0[node + 1] - rises.0[node]).max(sd / 3.0);
        (rise < rises.last() + 4.0 * sd).then_some(rise + gap)
    };
    Grid(std::iter::successors(Some(-4.0 * sd), next).collect())
}

impl Index {
    pub fn new(problem: &Maintenance, grid: Arc<LevelGrid>, refinement: f64) -> Result<Self> {
        let sd = problem.reading_sd();
        let readings = tabulated_readings(&grid.rises, sd);
        let weights = |of: &Grid, around: &Grid| {
            around.0.iter().map(|&rise| normal_weights(of, rise, sd)).collect()
        };
        Ok(Self {
            problem: problem.clone(),
            // At age zero, a rate has no value.
            ages: AgeGrid::new(grid.clone(), AGES * refinement, 0.4)?,
            beliefs: weights(&grid.rises, &readings),
            gauges: weights(&readings, &grid.rises),
            tables: (0..MOST_KEPT).map(|_| OnceLock::new()).collect(),
            readings,
            grid,
        })
    }

    /// The index of inspecting at a later exposure, after `count` inspections, the last of which
    /// read `rise`.
    pub fn value(&self, count: usize, exposure: f64, rise: Option<f64>, later: f64) -> f64 {
        let (grid, sd) = (&self.grid, self.problem.reading_sd());
        let belief = rise.map_or(Band::single(0), |rise| normal_weights(&grid.rises, rise, sd));
        let rates = self.rates_at(count + 1, later);
        self.with_state(count, exposure, &grid.transitions(exposure), |state| {
            let after = |(wait, share): (usize, f64)| {
                let of_level = |(level, weight): (usize, f64)| {
                    weight * self.inspected(state, level, wait, later, &rates)
                };
                share * belief.entries().map(of_level).sum::<f64>()
            };
            let expected: f64 = grid.waits.around(later - exposure).map(after).iter().sum();
            self.replacement(state, &belief).1 - expected
        })
    }

    /// The choice for a new unit.
    pub fn first(&self) -> Choice {
        self.with_state(0, 0.0, &self.grid.transitions(0.0), |state| {
            self.choice(state, &Band::single(0), |wait| {
                let later = self.grid.waits.0[wait];
                self.inspected(state, 0, wait, later, &self.rates_at(1, later))
            })
        })
    }

    /// The choice after `count` inspections, the last of which read `rise`.
    pub fn read(&self, count: usize, exposure: f64, rise: f64) -> Choice {
        let spares = [OnceLock::new(), OnceLock::new()];
        let tables = self.tables.get(count..count + 2).unwrap_or(&spares);
        let table = |more: usize| {
            tables[more].get_or_init(|| Table {
                rates: vec![OnceLock::new(); self.ages.exposures.len()],
                choices: vec![OnceLock::new(); self.ages.exposures.len()],
            })
        };
        let at_age = |age: usize| {
            &table(0).choices[age].get_or_init(|| self.choices(count, age, table(1)))[..]
        };
        let [(node, _), (_, upper)] = self.readings.line(rise);
        Choice::between(self.ages.line(exposure), node as f64 + upper, at_age)
    }

    fn with_state<T>(
        &self,
        inspections: usize,
        exposure: f64,
        transitions: &Transitions,
        work: impl FnOnce(&State) -> T,
    ) -> T {
        let times = self.grid.times(exposure);
        let survivals =
            (0..=self.grid.top).map(|level| transitions.survival(level, &times)).collect();
        work(&State { inspections, exposure, transitions, survivals })
    }

    /// The best wait before replacing without another inspection, and its rate.
    fn replacement(&self, state: &State, belief: &Band) -> (f64, f64) {
        let (waits, age) = (&self.grid.waits, self.problem.process.age(state.exposure));
        let past = Cycle { failures: 0.0, inspections: state.inspections as f64, length: age };
        let rate = |wait: usize| {
            let of_level = |(level, weight): (usize, f64)| {
                weight * self.problem.rate(past + state.survivals[level].at(wait))
            };
            belief.entries().map(of_level).sum::<f64>()
        };
        let least = if age > 0.0 { 0.0 } else { waits.0[1] };
        let best = waits.minimum(least, state.survivals[belief.first].last(), rate);
        let never = rate(waits.0.len() - 1);
        if never <= best.1 * (1.0 + 1e-9) { (waits.last(), never) } else { best }
    }

    fn rates_at(&self, count: usize, exposure: f64) -> Rates {
        let exposure = exposure.max(self.grid.waits.0[1]);
        self.rates(count, exposure, &self.grid.transitions(exposure))
    }

    fn rates(&self, count: usize, exposure: f64, transitions: &Transitions) -> Rates {
        let by_reading: Vec<f64> = self.with_state(count, exposure, transitions, |state| {
            self.beliefs.iter().map(|belief| self.replacement(state, belief).1).collect()
        });
        let at_top = self.gauges[self.grid.top].dot(&by_reading);
        let excess = self.gauges.iter().map(|gauge| gauge.dot(&by_reading) - at_top).collect();
        Rates { at_top, excess }
    }

    /// The expected rate from a level, with an inspection after a wait that ends at `later`.
    fn inspected(
        &self,
        state: &State,
        level: usize,
        wait: usize,
        later: f64,
        rates: &Rates,
    ) -> f64 {
        let (problem, failure) = (&self.problem, state.survivals[level].at(wait).failures);
        let failed =
            if later > 0.0 { problem.failure_cost / problem.process.age(later) } else { 0.0 };
        state.transitions.kernels[wait].dot(&rates.excess[level..])
            + (1.0 - failure) * rates.at_top
            + failure * failed
    }

    /// `after` gives the expected rate with an inspection after each wait.
    fn choice(&self, state: &State, belief: &Band, after: impl FnMut(usize) -> f64) -> Choice {
        let (waits, (replace_after, now)) = (&self.grid.waits, self.replacement(state, belief));
        // Counting a failure as `Cc/τ` makes the index rise again for waits that few units survive.
        let failure = |wait: usize| -> f64 {
            let of_level =
                |(level, weight): (usize, f64)| weight * state.survivals[level].at(wait).failures;
            belief.entries().map(of_level).sum()
        };
        let (mut likely, mut unlikely) = (0, waits.0.len() - 1);
        while unlikely - likely > 1 {
            let middle = likely.midpoint(unlikely);
            *(if failure(middle) < 0.5 { &mut likely } else { &mut unlikely }) = middle;
        }
        let least = self.grid.least_wait(state.exposure, self.problem.min_interval);
        if least > waits.0[unlikely] {
            return Choice { advantage: -now, replace_after, inspect_after: least };
        }
        let (inspect_after, then) = waits.minimum(least, unlikely, after);
        Choice { advantage: now * (1.0 - 1e-9) - then, replace_after, inspect_after }
    }

    fn choices(&self, count: usize, age: usize, next: &Table) -> Vec<Choice> {
        let (grid, ages, exposure) = (&self.grid, &self.ages, self.ages.exposures[age]);
        let rates_after = |wait: usize| {
            let mut blend = Rates { at_top: 0.0, excess: vec![0.0; grid.top + 1] };
            for (later, weight) in ages.ahead(age, grid.waits.0[wait]) {
                let rates = next.rates[later].get_or_init(|| {
                    self.rates(count + 1, ages.exposures[later], ages.transitions(later))
                });
                let pairs = blend.excess.iter_mut().zip(&rates.excess);
                pairs.for_each(|(sum, rate)| *sum += weight * rate);
                blend.at_top += weight * rates.at_top;
            }
            (blend, vec![f64::NAN; grid.top + 1])
        };
        // For each wait, the rates after it, and what has been found for each level.
        let mut known: Vec<Option<(Rates, Vec<f64>)>> = vec![None; grid.waits.0.len()];
        self.with_state(count, exposure, ages.transitions(age), |state| {
            let of_belief = |belief: &Band| {
                self.choice(state, belief, |wait| {
                    let (rates, found) = known[wait].get_or_insert_with(|| rates_after(wait));
                    for level in belief.first..belief.end() {
                        if found[level].is_nan() {
                            let later = exposure + grid.waits.0[wait];
                            found[level] = self.inspected(state, level, wait, later, rates);
                        }
                    }
                    belief.dot(found)
                })
            };
            self.beliefs.iter().map(of_belief).collect()
        })
    }
}
