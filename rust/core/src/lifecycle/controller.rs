//! The best plan of one component at given prices, by point-based backward induction.
//!
//! For each period and age there are some conditional plans: an action now, and a plan of the next
//! period for each signal. A plan's cost is linear in the belief (its α-vector), so the plans
//! together are a finite controller, and its trace follows exactly from one pass forwards.

use super::component::{Action, Component};
use super::forecast::{Prices, Trace};
use super::points::{Point, most_points};
use super::problem::Problem;
use crate::{Control, Result};

const WIDTH: usize = 4;

/// The plans of one period and age.
#[derive(Default)]
pub(super) struct Plans {
    /// Their costs from each state, [`WIDTH`] plans at a time. The first of each fills the gaps.
    costs: Vec<[f64; WIDTH]>,
    /// For each plan, its action and then the next plan for each signal.
    steps: Vec<u16>,
    /// The mean belief of each plan that is ever used.
    visited: Vec<f64>,
}

impl Plans {
    /// The least cost from a belief.
    pub fn least(&self, chances: &[f64]) -> f64 {
        self.best(chances.iter().copied(), chances.len()).0
    }

    /// The least cost, and its plan, for a weight on each state.
    fn best(&self, weights: impl Iterator<Item = f64> + Clone, states: usize) -> (f64, usize) {
        let mut best = (f64::INFINITY, 0);
        for (block, costs) in self.costs.chunks_exact(states).enumerate() {
            let mut sums = [0.0; WIDTH];
            for (weight, costs) in weights.clone().zip(costs) {
                (0..WIDTH).for_each(|lane| sums[lane] += weight * costs[lane]);
            }
            for (lane, &sum) in sums.iter().enumerate() {
                if sum < best.0 {
                    best = (sum, block * WIDTH + lane);
                }
            }
        }
        best
    }

    fn push(&mut self, step: &[u16], costs: &[f64]) {
        let lane = self.steps.len() / step.len() % WIDTH;
        if lane == 0 {
            self.costs.extend(costs.iter().map(|&cost| [cost; WIDTH]));
        }
        let start = self.costs.len() - costs.len();
        self.costs[start..].iter_mut().zip(costs).for_each(|(block, &cost)| block[lane] = cost);
        self.steps.extend(step);
    }
}

/// The ages that a component can have in a period: those after a repair, and its own.
#[derive(Clone, Copy)]
struct Ages {
    start: usize,
    last: usize,
}

impl Ages {
    fn of(problem: &Problem, class: usize) -> Self {
        Self { start: problem.classes[class].start.age, last: problem.kind(class).last_age() }
    }

    fn at(self, period: usize) -> impl Iterator<Item = usize> {
        let (renewed, own) = (period.min(self.last), (self.start + period).min(self.last));
        (1..=renewed).chain((own > renewed || own == 0).then_some(own))
    }

    fn place(self, period: usize, age: usize) -> usize {
        let renewed = period.min(self.last);
        if (1..=renewed).contains(&age) { age - 1 } else { renewed }
    }

    fn count(self, periods: usize) -> f64 {
        (0..periods).map(|period| period.min(self.last) + 1).sum::<usize>() as f64
    }
}

pub(super) struct Controller {
    ages: Ages,
    /// For each period, by the place of the age.
    plans: Vec<Vec<Plans>>,
    pub prices: Prices,
    pub trace: Trace,
}

impl Controller {
    /// The beliefs that `before` visits are points too, so the result is no worse at these prices.
    pub fn new(
        problem: &Problem,
        class: usize,
        actions: &[Action],
        points: &[Vec<Point>],
        prices: Prices,
        before: Option<&Self>,
        control: &Control,
    ) -> Result<Self> {
        let (component, ages) = (problem.kind(class), Ages::of(problem, class));
        let plans = (0..=problem.steps()).map(|_| Vec::new()).collect();
        let mut made = Self { ages, plans, prices, trace: Trace::new(problem) };
        let end = |_| {
            let mut plans = Plans::default();
            plans.push(&[0], &vec![0.0; component.states]);
            plans
        };
        made.plans[problem.steps()] = ages.at(problem.steps()).map(end).collect();
        let (mut backup, mut point) = (Backup::new(problem, component, actions), Point::default());
        for period in (0..problem.steps()).rev() {
            control.check()?;
            let mut of_period = Vec::new();
            for (place, age) in ages.at(period).enumerate() {
                let mut plans = Plans::default();
                let visited = match before {
                    _ if period == 0 => &problem.classes[class].start.chances[..],
                    Some(before) => &before.plans[period][place].visited,
                    None => &[],
                };
                for chances in visited.chunks(component.states) {
                    point.set(problem, component, age, chances);
                    point.doubt();
                    backup.add(&made, period, age, &point, &mut plans);
                }
                for point in points[age].iter().filter(|_| period > 0) {
                    backup.add(&made, period, age, point, &mut plans);
                }
                of_period.push(plans);
            }
            made.plans[period] = of_period;
        }
        made.follow(problem, class);
        Ok(made)
    }

    /// The nanoseconds of [`Self::new`], about.
    pub fn work(problem: &Problem, class: usize) -> f64 {
        let component = problem.kind(class);
        let points = most_points(component) as f64;
        let signals = (component.likelihoods.len() + component.first_outcome()) as f64;
        let each = signals * (component.states + 4) as f64 * (1.0 + points / 10.0) * 1.5;
        Ages::of(problem, class).count(problem.steps()) * points * (each + 2.0 * component.work())
    }

    /// The bytes that one holds, about.
    pub fn memory(problem: &Problem, class: usize) -> f64 {
        let component = problem.kind(class);
        let each = most_points(component) * component.states * 8 + 150;
        Ages::of(problem, class).count(problem.steps()) * each as f64
    }

    pub fn plans(&self, period: usize, age: usize) -> &Plans {
        &self.plans[period][self.ages.place(period, age)]
    }

    /// The least cost from the next period on, in its money, and in `step` the plans that give it.
    pub fn ahead(
        &self,
        component: &Component,
        (period, age): (usize, usize),
        point: &Point,
        action: Action,
        mut step: impl FnMut(usize, usize),
    ) -> f64 {
        let next = self.plans(period + 1, component.next_age(age, action));
        let of_signal = |signal: usize| {
            let joint = point.ahead[action.repairs()].iter().zip(&component.likelihoods[signal]);
            let (cost, plan) = next.best(joint.map(|(p, l)| p * l), component.states);
            step(signal, plan);
            cost
        };
        component.signals(action).map(of_signal).sum()
    }

    /// Passes the chances of each state and plan forwards, for the trace and the visited beliefs.
    fn follow(&mut self, problem: &Problem, class: usize) {
        let (component, mut ahead) = (problem.kind(class), Vec::new());
        let (states, stride) = (component.states, component.likelihoods.len() + 1);
        let mut shares = vec![problem.classes[class].start.chances.clone()];
        for period in 0..problem.steps() {
            let mut next = vec![Vec::new(); self.plans[period + 1].len()];
            for ((age, shares), plans) in
                self.ages.at(period).zip(shares).zip(&mut self.plans[period])
            {
                for (chances, step) in shares.chunks(states).zip(plans.steps.chunks(stride)) {
                    let total: f64 = chances.iter().sum();
                    if total < 1e-30 {
                        continue;
                    }
                    plans
                        .visited
                        .extend(chances.iter().map(|p| p / total).filter(|_| total > 1e-9));
                    let action = Action::ALL[step[0] as usize];
                    let pair = component.pair(age, chances, action);
                    self.trace.add(problem, period, action, component.cost(action), pair);
                    component.predict(age, chances, action, &mut ahead);
                    let sums =
                        &mut next[self.ages.place(period + 1, component.next_age(age, action))];
                    for signal in component.signals(action) {
                        let start = step[signal + 1] as usize * states;
                        sums.resize(sums.len().max(start + states), 0.0);
                        let likelihood = &component.likelihoods[signal];
                        (0..states).for_each(|s| sums[start + s] += ahead[s] * likelihood[s]);
                    }
                }
            }
            shares = next;
        }
    }
}

/// The Bellman backup at one point, with its scratch space.
struct Backup<'a> {
    problem: &'a Problem,
    component: &'a Component,
    actions: &'a [Action],
    best: Vec<u16>,
    trial: Vec<u16>,
    later: Vec<f64>,
    costs: Vec<f64>,
}

impl<'a> Backup<'a> {
    fn new(problem: &'a Problem, component: &'a Component, actions: &'a [Action]) -> Self {
        let step = vec![0; component.likelihoods.len() + 1];
        let (later, costs) = (vec![0.0; component.states], Vec::new());
        Self { problem, component, actions, best: step.clone(), trial: step, later, costs }
    }

    /// Adds the best plan for the point, unless it is there already.
    fn add(&mut self, made: &Controller, period: usize, age: usize, at: &Point, plans: &mut Plans) {
        let (component, prices, discount) = (self.component, &made.prices, self.problem.discount());
        let price = |action: Action| component.cost(action) + prices.action[period] * action.acts();
        let mut least = None::<f64>;
        for &action in self.actions {
            self.trial.fill(0);
            self.trial[0] = action as u16;
            let step = |signal: usize, plan: usize| self.trial[signal + 1] = plan as u16;
            let cost = price(action)
                + prices.exposure[period] * at.exposure[action.repairs()]
                + discount * made.ahead(component, (period, age), at, action, step);
            if least.is_none_or(|least| cost < least - 1e-11 * least.abs()) {
                least = Some(cost);
                std::mem::swap(&mut self.best, &mut self.trial);
            }
        }
        if plans.steps.chunks(self.best.len()).any(|step| step == self.best) {
            return;
        }
        let (action, states) = (Action::ALL[self.best[0] as usize], component.states);
        let next = made.plans(period + 1, component.next_age(age, action));
        self.later.fill(0.0);
        for signal in component.signals(action) {
            let plan = self.best[signal + 1] as usize;
            let costs = &next.costs[plan / WIDTH * states..][..states];
            let likelihood = &component.likelihoods[signal];
            (0..states).for_each(|s| self.later[s] += likelihood[s] * costs[s][plan % WIDTH]);
        }
        component.expect(age, &self.later, action, &mut self.costs);
        let hazards = component.hazards(age, action);
        for (state, cost) in self.costs.iter_mut().enumerate() {
            let risk = if state == states - 1 && self.problem.charges_once() {
                prices.exposure[period] - prices.failed[period]
            } else {
                prices.exposure[period] * hazards[state]
            };
            *cost = price(action) + risk + discount * *cost;
        }
        plans.push(&self.best, &self.costs);
    }
}
