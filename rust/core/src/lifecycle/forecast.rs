//! The expected cost when each component follows a plan of its own, and the prices that follow.
//!
//! Such components stay independent, so the risk of a period is the structure's polynomial at their
//! chances of having failed, and a campaign has the chance `1 − Π (1 − chance of acting)`. Both are
//! linear in any one component's chances. Their slopes are its prices.

use super::component::{Action, Pair};
use super::problem::Problem;
use crate::system::Passes;

/// One component's chances in each period under its plan, and the present value of its actions.
#[derive(Clone)]
pub(super) struct Trace {
    failed: Vec<f64>,
    exposure: Vec<f64>,
    pub acting: Vec<f64>,
    pub outlay: f64,
}

impl Trace {
    /// That of a component that never fails and is never touched.
    pub fn new(problem: &Problem) -> Self {
        let zeros = vec![0.0; problem.steps()];
        Self { failed: zeros.clone(), exposure: zeros.clone(), acting: zeros, outlay: 0.0 }
    }

    /// Adds a share of the lives, in which an action of this cost is taken.
    pub fn add(&mut self, problem: &Problem, period: usize, action: Action, cost: f64, pair: Pair) {
        let share: f64 = pair.iter().sum();
        self.failed[period] += pair[2] + pair[3];
        self.exposure[period] += problem.exposure(pair);
        self.acting[period] += share * action.acts();
        self.outlay += problem.discounts[period] * share * cost;
    }

    /// The present value of its failures at these prices.
    pub fn risk(&self, problem: &Problem, prices: &Prices) -> f64 {
        let of_period = |t: usize| {
            problem.discounts[t]
                * (prices.exposure[t] * self.exposure[t] - prices.failed[t] * self.failed[t])
        };
        (0..problem.steps()).map(of_period).sum()
    }

    /// The present value of its actions, with its part in the campaigns.
    pub fn spending(&self, problem: &Problem, prices: &Prices) -> f64 {
        let of_period = |t: usize| problem.discounts[t] * prices.action[t] * self.acting[t];
        self.outlay + (0..problem.steps()).map(of_period).sum::<f64>()
    }
}

/// For each period, in its own money: what a component pays for its exposure, what it gets back
/// for having failed already, and what it pays on top for any action.
#[derive(Clone)]
pub(super) struct Prices {
    pub exposure: Vec<f64>,
    pub failed: Vec<f64>,
    pub action: Vec<f64>,
}

impl Prices {
    /// A component's failure is this share of a failure of the system, and actions are free.
    pub fn flat(problem: &Problem, share: f64) -> Self {
        let price = share * problem.terms.failure_cost * problem.discount();
        let each = |price: f64| vec![price; problem.steps()];
        let failed = each(if problem.charges_once() { price } else { 0.0 });
        Self { exposure: each(price), failed, action: each(0.0) }
    }

    /// The risk's prices part of the way to the others. They span decades, so by ratios.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        let between = |from: &[f64], to: &[f64]| -> Vec<f64> {
            let step = |(&a, &b): (&f64, &f64)| {
                if a > 0.0 && b > 0.0 && share < 1.0 {
                    a * (b / a).clamp(1e-4, 1e4).powf(share)
                } else {
                    a + share * (b - a)
                }
            };
            from.iter().zip(to).map(step).collect()
        };
        Self {
            exposure: between(&self.exposure, &other.exposure),
            failed: between(&self.failed, &other.failed),
            action: other.action.clone(),
        }
    }
}

#[derive(Clone)]
pub(super) struct Forecast {
    /// Exact for downtime. For going down, see `risk.rs`.
    pub cost: f64,
    /// For each group.
    pub prices: Vec<Prices>,
}

impl Forecast {
    /// From a trace for each group.
    pub fn new(problem: &Problem, traces: &[&Trace]) -> Self {
        let sizes: Vec<f64> = problem.groups.iter().map(|each| each.members.len() as f64).collect();
        let mut prices = vec![Prices::flat(problem, 0.0); traces.len()];
        let mut cost = problem.opening_cost();
        cost += traces.iter().zip(&sizes).map(|(trace, size)| size * trace.outlay).sum::<f64>();
        let (mut passes, mut slopes) = (Passes::default(), vec![0.0; problem.size()]);
        let (mut failures, mut means) = (Vec::new(), vec![0.0; traces.len()]);
        let stake = problem.terms.failure_cost * problem.discount();
        for t in 0..problem.steps() {
            let mut priced = |chance: &dyn Fn(&Trace) -> f64, means: &mut [f64]| {
                failures.clear();
                failures.extend(problem.group_of.iter().map(|&g| chance(traces[g]).min(1.0)));
                let risk = problem.structure.slopes(&failures, &mut slopes, &mut passes);
                means.fill(0.0);
                for (&group, slope) in problem.group_of.iter().zip(&slopes) {
                    means[group] += stake * slope / sizes[group];
                }
                stake * risk
            };
            let mut due = priced(&|trace| trace.exposure[t], &mut means);
            prices.iter_mut().zip(&means).for_each(|(own, &mean)| own.exposure[t] = mean);
            if problem.charges_once() {
                due -= priced(&|trace| trace.failed[t], &mut means);
                prices.iter_mut().zip(&means).for_each(|(own, &mean)| own.failed[t] = mean);
            }
            if problem.terms.campaign_cost > 0.0 {
                // The chance that all the others are idle: those before, and then those after.
                let idle = |g: usize| (1.0 - traces[g].acting[t]).max(0.0);
                let mut before = problem.terms.campaign_cost;
                for (g, own) in prices.iter_mut().enumerate() {
                    own.action[t] = before * idle(g).powi(sizes[g] as i32 - 1);
                    before = own.action[t] * idle(g);
                }
                let mut after = 1.0;
                for (g, own) in prices.iter_mut().enumerate().rev() {
                    own.action[t] *= after;
                    after *= idle(g).powi(sizes[g] as i32);
                }
                due += problem.terms.campaign_cost - before;
            }
            cost += problem.discounts[t] * due;
        }
        Self { cost, prices }
    }

    /// The nanoseconds of one call, about.
    pub fn work(problem: &Problem) -> f64 {
        let passes = if problem.charges_once() { 2.0 } else { 1.0 };
        let each = 4.0 * problem.structure.work() + 4.0 * problem.size() as f64;
        problem.steps() as f64 * (passes * each + 10.0 * problem.groups.len() as f64 + 30.0)
    }

    /// Whether it is lower than the other by more than rounding.
    pub fn beats(&self, other: &Self) -> bool {
        self.cost < other.cost - 1e-9 * other.cost.abs()
    }
}

/// The most sets of groups that answer their prices in turn. With more groups than that, several
/// answer at once, which keeps a round's work linear in the size of the system.
const MOST_TURNS: usize = 12;

pub(super) fn turns(problem: &Problem) -> Vec<Vec<usize>> {
    let (groups, count) = (problem.groups.len(), problem.groups.len().min(MOST_TURNS));
    (0..count).map(|first| (first..groups).step_by(count).collect()).collect()
}
