//! What to do in a period, given the beliefs.

use std::sync::Arc;

use super::component::{Action, Belief};
use super::joint::Joint;
use super::periodic::Rule;
use super::priced::{Priced, Scratch};
use super::problem::Problem;

pub(super) enum Method {
    Periodic(Arc<Rule>),
    Prices(Priced),
    Joint(Joint),
}

pub struct Policy {
    pub(super) method: Method,
    /// Whether it may inspect.
    pub(super) inspects: bool,
}

impl Policy {
    /// The search that found it.
    pub fn method(&self) -> &'static str {
        match self.method {
            Method::Periodic(_) => "periodic",
            Method::Prices(_) => "prices",
            Method::Joint(_) => "joint",
        }
    }

    /// Nothing is done in the last period, as it could not help within the horizon.
    pub fn actions(&self, problem: &Problem, period: usize, beliefs: &[Belief]) -> Vec<Action> {
        let mut actions = vec![Action::Leave; beliefs.len()];
        if period < problem.steps() {
            self.decide(problem, period, beliefs, &mut actions, &mut Scratch::default());
        }
        actions
    }

    /// Fills in the actions, and returns the exact mean of [`Self::worth`] a period on.
    pub(super) fn decide(
        &self,
        problem: &Problem,
        period: usize,
        beliefs: &[Belief],
        actions: &mut [Action],
        scratch: &mut Scratch,
    ) -> f64 {
        match &self.method {
            Method::Periodic(rule) => {
                rule.decide(problem, period, beliefs, actions);
                0.0
            }
            Method::Prices(priced) => {
                priced.decide(problem, (period, self.inspects), beliefs, actions, scratch)
            }
            Method::Joint(joint) => joint.decide(problem, period, beliefs, actions),
        }
    }

    /// The search's own idea of the cost from a period on, up to a constant.
    pub(super) fn worth(&self, problem: &Problem, period: usize, beliefs: &[Belief]) -> f64 {
        match &self.method {
            Method::Periodic(_) => 0.0,
            Method::Prices(priced) => priced.worth(problem, period, beliefs),
            Method::Joint(joint) => joint.worth(period, beliefs),
        }
    }

    /// The nanoseconds of one decision, about.
    pub(super) fn work(&self, problem: &Problem) -> f64 {
        match &self.method {
            Method::Periodic(_) => 0.0,
            Method::Joint(joint) => joint.work(problem),
            Method::Prices(priced) => {
                let own = |i: usize| {
                    let component = problem.component(i);
                    let signals = component.likelihoods.len() + 2;
                    2.0 * component.work() + 3.0 * (signals * (component.states + 4)) as f64
                };
                let passes = if priced.weight > 0.0 { 8.0 } else { 0.0 };
                (0..problem.size()).map(own).sum::<f64>() + passes * problem.structure.work()
            }
        }
    }
}
