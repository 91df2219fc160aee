//! The best order of a few inspections, by branch and bound on the 3^n states of knowledge.
//!
//! With every figure times the chance of its state, the least cost from state `s` on is
//!
//! `V(s) = min(L(s), minᵢ cᵢ P(s) + V(s, i silent) + V(s, i alarm))`,
//!
//! where `L` is the loss of stopping. It is at least the sum of `L` over the outcomes of all the
//! inspections that are left, as if these were free. The best repairs of a state are searched for
//! only where that bound leaves stopping in doubt.

use rustc_hash::FxHashMap;

use super::belief::Finding;
use super::inspection::{Inspection, Response};
use super::outcomes::{Branch, below};
use crate::{Control, Error, Result};

/// The most components whose states are tabulated, which takes 80 MB.
pub(super) const MOST_ORDERED: usize = 13;
/// Estimated seconds for weighing the inspections of one state.
const STEP_SECONDS: f64 = 2e-7;
/// In base 3, a state's number has a digit for each component: silence, alarm, or this.
const UNINSPECTED: usize = 2;

/// Every figure is times the chance.
#[derive(Clone, Copy, Default)]
struct State {
    chance: f64,
    failing: f64,
    /// The loss of stopping once there is a `choice`, and until then a lower bound on it.
    stop: f64,
    /// The least cost once it `is_solved`, and until then a lower bound on it.
    cost: f64,
    /// Its place among the choices, from 1.
    choice: u32,
    /// The place of the component to inspect, or `None` to stop.
    next: Option<u8>,
    is_solved: bool,
}

struct Search<'a> {
    problem: &'a Inspection,
    components: &'a [usize],
    prices: &'a [f64],
    /// The value of each component's digit.
    strides: Vec<usize>,
    states: Vec<State>,
    choices: Vec<Vec<usize>>,
    numbers: FxHashMap<Vec<usize>, u32>,
    /// The most by which any repairs may miss the best.
    gap: f64,
    /// The estimated seconds that are left.
    seconds: f64,
    control: &'a Control,
}

pub(super) struct Ordered {
    /// `None` if no policy beats the cost that was given.
    pub policy: Option<Branch>,
    /// The most by which the best may have been missed.
    pub gap: f64,
}

fn too_slow() -> Error {
    Error::Limit("the decision tree takes too long".into())
}

impl Inspection {
    /// The best policy on some components, if it costs less than `to_beat`. It ends in a limit
    /// error after an estimated number of `seconds`.
    pub(super) fn ordered(
        &self,
        components: &[usize],
        prices: &[f64],
        to_beat: f64,
        seconds: f64,
        control: &Control,
    ) -> Result<Ordered> {
        let count = components.len();
        let seconds = seconds - 2f64.powi(count as i32) * 1.5 * self.stop_seconds();
        if seconds < 0.0 {
            return Err(too_slow());
        }
        let mut search = Search {
            problem: self,
            components,
            prices,
            strides: (0..count).map(|place| 3usize.pow((count - 1 - place) as u32)).collect(),
            states: vec![State::default(); 3usize.pow(count as u32)],
            choices: vec![Vec::new()],
            numbers: FxHashMap::default(),
            gap: 0.0,
            seconds,
            control,
        };
        search.fill(self.outcomes(components, control)?);
        let root = search.states.len() - 1;
        let is_better = search.solve(root, below(to_beat))?;
        Ok(Ordered { policy: is_better.then(|| search.policy(root)).flatten(), gap: search.gap })
    }
}

impl Search<'_> {
    /// Each component that a state has not inspected, with the states after a silence and an alarm.
    fn options(&self, state: usize) -> impl Iterator<Item = (usize, [usize; 2])> {
        let strides = self.strides.iter().enumerate();
        let open = strides.filter(move |(_, stride)| state / **stride % 3 == UNINSPECTED);
        open.map(move |(place, stride)| (place, [state - 2 * stride, state - stride]))
    }

    /// The states in which all is inspected, and from them the bounds of the others.
    fn fill(&mut self, outcomes: Vec<Response>) {
        let mut outcomes = outcomes.into_iter();
        for number in 0..self.states.len() {
            let last = self.options(number).last();
            let Some((_, after)) = last else {
                let response = outcomes.next().unwrap_or_default();
                let (chance, failing) = (response.chance, response.chance * response.failure);
                self.states[number] = State { chance, failing, ..State::default() };
                self.record(number, response);
                let state = &mut self.states[number];
                (state.cost, state.is_solved) = (state.stop, true);
                continue;
            };
            let [a, b] = after.map(|child| self.states[child]);
            let (stop, choice) = (a.stop + b.stop, self.common_choice(after));
            self.states[number] = State {
                chance: a.chance + b.chance,
                failing: a.failing + b.failing,
                stop,
                cost: stop,
                choice,
                next: None,
                is_solved: choice != 0,
            };
        }
    }

    /// A choice that is best after both outcomes is best before them. Otherwise zero.
    fn common_choice(&self, after: [usize; 2]) -> u32 {
        match after.map(|child| &self.states[child]) {
            [none, only] | [only, none] if none.chance == 0.0 => only.choice,
            [a, b] if a.choice == b.choice && self.problem.has_choices() => a.choice,
            _ => 0,
        }
    }

    fn record(&mut self, number: usize, response: Response) {
        self.gap = self.gap.max(response.loss - response.lower_bound);
        let state = &mut self.states[number];
        state.stop = state.chance * response.loss;
        state.choice = *self.numbers.entry(response.choice).or_insert_with_key(|choice| {
            self.choices.push(choice.clone());
            self.choices.len() as u32 - 1
        });
    }

    /// Finds the loss of stopping, unless its bound shows that it is `cutoff` or more.
    fn weigh_stopping(&mut self, number: usize, cutoff: f64) -> Result<()> {
        let mut state = self.states[number];
        for (_, after) in self.options(number) {
            if state.choice == 0 {
                let sum = self.states[after[0]].stop + self.states[after[1]].stop;
                state.choice = self.common_choice(after);
                state.stop = if state.choice == 0 { state.stop.max(sum) } else { sum };
            }
        }
        self.states[number] = state;
        if state.choice == 0 && state.stop < cutoff {
            let mut known: Vec<Finding> = self.problem.known();
            for (&component, stride) in self.components.iter().zip(&self.strides) {
                let digit = number / stride % 3;
                known.extend(
                    (digit != UNINSPECTED).then(|| self.problem.finding(component, digit == 1)),
                );
            }
            let failure = (state.failing / state.chance).min(1.0);
            let response = self.problem.stop(&known, state.chance, failure, self.control)?;
            self.record(number, response);
            self.seconds -= self.problem.stop_seconds();
        }
        Ok(())
    }

    /// Whether a state's least cost is below `cutoff`. If so it is solved, and otherwise its bound
    /// is raised to about that.
    fn solve(&mut self, number: usize, cutoff: f64) -> Result<bool> {
        let state = self.states[number];
        if state.is_solved || state.cost >= cutoff {
            return Ok(state.cost < cutoff);
        }
        self.seconds -= STEP_SECONDS;
        if self.seconds < 0.0 {
            return Err(too_slow());
        }
        self.control.check()?;
        self.weigh_stopping(number, cutoff)?;
        let stop = self.states[number].stop;
        let (mut lowest, mut best) = (stop, (stop < cutoff).then_some((stop, None)));

        let bound = |search: &Self, place: usize, after: [usize; 2]| {
            let price = search.prices[search.components[place]];
            price * state.chance + search.states[after[0]].cost + search.states[after[1]].cost
        };
        let mut options: Vec<_> = self.options(number).collect();
        // Rounding must not reorder those that tie, as the most useful come first.
        options.sort_by_cached_key(|&(place, after)| {
            ((bound(self, place, after) - state.cost).max(0.0) as f32).to_bits()
        });
        for (place, mut after) in options {
            let limit = best.map_or(cutoff, |(cost, _)| below(cost));
            if self.states[after[0]].chance < self.states[after[1]].chance {
                after.swap(0, 1);
            }
            let mut is_better = true;
            for child in after {
                let room = limit - bound(self, place, after);
                is_better = is_better && room > 0.0 && {
                    let own = self.states[child];
                    own.is_solved || self.solve(child, own.cost + room)?
                };
            }
            let cost = bound(self, place, after);
            lowest = lowest.min(cost);
            if is_better && cost < limit {
                best = Some((cost, Some(place as u8)));
            }
        }
        let state = &mut self.states[number];
        match best {
            Some((cost, next)) => (state.cost, state.next, state.is_solved) = (cost, next, true),
            None => state.cost = state.cost.max(lowest),
        }
        Ok(best.is_some())
    }

    fn policy(&self, number: usize) -> Option<Branch> {
        let State { chance, failing, stop, choice, next, .. } = self.states[number];
        let Some(place) = next.map(usize::from) else {
            let (choice, loss) = (self.choices[choice as usize].clone(), stop / chance);
            let failure = failing / chance;
            let response = Response { chance, failure, choice, loss, lower_bound: loss };
            return (chance > 0.0).then(|| self.problem.leaf(response));
        };
        let after = [2, 1].map(|back| self.policy(number - back * self.strides[place]));
        let component = self.components[place];
        Some(Branch::inspect(component, self.prices[component], after))
    }
}
