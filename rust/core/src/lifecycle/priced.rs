//! A decomposed policy in use: the next period is priced again, from the present beliefs.
//!
//! The actions minimise `Σ own cost + campaign + w·risk(e) + (1 − w)·Σ price·e`, where `e` are the
//! exposures. With the weight `w = 1` the next period's risk is exact. A larger weight takes a
//! departure from the planned prices to last for more periods, and 0 ignores it.

use super::component::{Action, Belief};
use super::decomposition::Decomposed;
use super::points::Point;
use super::problem::Problem;
use crate::system::Passes;

/// The most rounds of changes to the actions that the planned prices give.
const ROUNDS: usize = 4;

pub(super) struct Priced {
    pub plans: Decomposed,
    pub weight: f64,
}

/// One component's choice. Its tables go by the action.
#[derive(Clone, Copy, Default)]
struct Choice {
    /// The cost from the next period on, without the next period's risk.
    ahead: [f64; 3],
    /// All that is linear: the action, what lies ahead, and the planned share of the risk.
    own: [f64; 3],
    exposure: [f64; 3],
}

impl Choice {
    fn at(&self, action: Action, price: f64) -> f64 {
        self.own[action as usize] + price * self.exposure[action as usize]
    }

    fn best(&self, price: f64) -> Action {
        let better = |best: Action, other: Action| {
            let cost = self.at(best, price);
            if self.at(other, price) < cost - 1e-11 * cost.abs() { other } else { best }
        };
        Action::ALL.into_iter().fold(Action::Leave, better)
    }
}

#[derive(Default)]
pub(super) struct Scratch {
    point: Point,
    choices: Vec<Choice>,
    exposures: Vec<f64>,
    slopes: Vec<f64>,
    passes: Passes,
}

impl Priced {
    /// Fills in the actions, and returns the mean of [`Self::worth`] a period on.
    pub fn decide(
        &self,
        problem: &Problem,
        (period, inspects): (usize, bool),
        beliefs: &[Belief],
        actions: &mut [Action],
        scratch: &mut Scratch,
    ) -> f64 {
        scratch.choices.clear();
        for (i, belief) in beliefs.iter().enumerate() {
            let (component, point) = (problem.component(i), &mut scratch.point);
            let controller = &self.plans.controllers[problem.group_of[i]];
            point.set(problem, component, belief.age, &belief.chances);
            let planned_price = controller.prices.exposure[period];
            let mut choice = Choice { own: [f64::INFINITY; 3], ..Choice::default() };
            for &action in Action::allowed(inspects) {
                let ahead =
                    controller.ahead(component, (period, belief.age), point, action, |_, _| ());
                let (a, exposure) = (action as usize, point.exposure[action.repairs()]);
                (choice.ahead[a], choice.exposure[a]) = (ahead, exposure);
                choice.own[a] = component.cost(action)
                    + problem.discount() * ahead
                    + (1.0 - self.weight) * planned_price * exposure;
            }
            actions[i] = choice.best(self.weight * planned_price);
            scratch.choices.push(choice);
        }
        let stake = self.weight * problem.terms.failure_cost * problem.discount();
        let mut cost = scratch.improve(problem, stake, actions);
        // Of failed components in series, none is worth a repair alone.
        let is_left_failed = |(choice, &action): (&Choice, &Action)| {
            choice.exposure[action as usize] > choice.exposure[Action::Repair as usize] + 0.5
        };
        let left = scratch.choices.iter().zip(&*actions).map(is_left_failed);
        if stake > 0.0 && left.clone().filter(|&is_left| is_left).count() > 1 {
            let repaired = |(is_left, &action)| if is_left { Action::Repair } else { action };
            let mut trial: Vec<Action> = left.zip(&*actions).map(repaired).collect();
            let found = scratch.improve(problem, stake, &mut trial);
            if found < cost - 1e-11 * cost.abs() {
                actions.copy_from_slice(&trial);
                cost = found;
            }
        }
        let campaign = problem.terms.campaign_cost;
        if campaign > 0.0 && actions.iter().any(|&action| action != Action::Leave) {
            let idle = vec![Action::Leave; actions.len()];
            if scratch.cost(problem, stake, &idle) <= cost + campaign {
                actions.fill(Action::Leave);
            }
        }
        scratch.choices.iter().zip(actions).map(|(choice, a)| choice.ahead[*a as usize]).sum()
    }

    /// The sum of the components' costs from this period on, at the planned prices.
    pub fn worth(&self, problem: &Problem, period: usize, beliefs: &[Belief]) -> f64 {
        let own = |(belief, &group): (&Belief, &usize)| {
            self.plans.controllers[group].plans(period, belief.age).least(&belief.chances)
        };
        beliefs.iter().zip(&problem.group_of).map(own).sum()
    }
}

impl Scratch {
    fn own(&mut self, actions: &[Action]) -> f64 {
        let chosen = || self.choices.iter().zip(actions);
        self.exposures.clear();
        self.exposures.extend(chosen().map(|(choice, &action)| choice.exposure[action as usize]));
        chosen().map(|(choice, &action)| choice.own[action as usize]).sum()
    }

    /// Without the campaign.
    fn cost(&mut self, problem: &Problem, stake: f64, actions: &[Action]) -> f64 {
        let own = self.own(actions);
        if stake == 0.0 {
            return own;
        }
        own + stake * problem.structure.value(&self.exposures, &mut self.passes)
    }

    /// Makes the changes that pay at the present slopes: all, or the best half, quarter and so on,
    /// whichever first lowers the cost. One change alone is exact. Returns the cost.
    fn improve(&mut self, problem: &Problem, stake: f64, actions: &mut [Action]) -> f64 {
        if stake == 0.0 {
            return self.own(actions);
        }
        self.slopes.resize(actions.len(), 0.0);
        let mut cost = 0.0;
        for _ in 0..ROUNDS {
            cost = self.own(actions);
            cost += stake
                * problem.structure.slopes(&self.exposures, &mut self.slopes, &mut self.passes);
            let mut changes = Vec::new();
            for (i, (choice, slope)) in self.choices.iter().zip(&self.slopes).enumerate() {
                let (price, held) = (stake * slope, actions[i]);
                let best = choice.best(price);
                let gain = choice.at(held, price) - choice.at(best, price);
                changes.extend((gain > 1e-11 * cost.abs()).then_some((gain, i, best, held)));
            }
            if changes.is_empty() {
                break;
            }
            changes.sort_by(|a, b| b.0.total_cmp(&a.0));
            changes.iter().for_each(|&(_, i, best, _)| actions[i] = best);
            loop {
                let found = self.cost(problem, stake, actions);
                if found < cost || changes.len() == 1 {
                    cost = found;
                    break;
                }
                changes.drain(changes.len() / 2..).for_each(|(_, i, _, held)| actions[i] = held);
            }
        }
        cost
    }
}
