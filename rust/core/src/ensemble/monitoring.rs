//! The value of a test by falsification: the details are repaired by what the survivors say.

use std::sync::Arc;

use rayon::prelude::*;

use super::bits::{self, Bits, Block};
use super::candidates::{Falsifier, Predictions};
use super::estimate::{
    Design, Estimator, Neighbours, Outcome, Outcomes, Sums, TASK, Tally, Utility, View, Wealth,
};
use super::repairs::{Decision, Support};
use super::{Ensemble, Repairs, Samples};
use crate::{Control, Error, Result};

/// Samples in one task, where they follow each other by likeness.
const RUN: usize = 256;
/// Designs of up to this many measurements leave so many instances that each is valued alone.
const SMALL: usize = 3;
/// A truth is held out of the prior decision with every instance whose number is the same modulo
/// this.
const FOLDS: usize = 20;

/// The money side of a test.
pub struct Budget {
    /// Utility is the logarithm of this less all costs. Without it, the owner is risk-neutral.
    pub reserve: Option<f64>,
    /// The price of each item, and of having a test at all.
    pub prices: Vec<f64>,
    pub fixed_cost: f64,
}

/// Some instances, and the decision that they make with no test.
struct Prior {
    members: Bits,
    places: Vec<f64>,
    /// By instance, the cost of that decision if it is the truth.
    fitted_costs: Vec<f64>,
    /// The same with the truth held out. A date that is weighed against the instances' own failures
    /// slips between them, which would flatter having no test.
    costs: Vec<f64>,
}

impl Prior {
    fn new(repairs: &Repairs, members: Bits, instances: usize) -> Self {
        let mut decision = repairs.undecided();
        repairs.decide(&members, true, &mut decision);
        let fitted_costs: Vec<f64> =
            (0..instances).map(|truth| repairs.cost(&mut decision, truth)).collect();
        let (places, mut costs) = (decision.places.clone(), fitted_costs.clone());
        for fold in
            (0..FOLDS.min(instances)).filter(|_| repairs.is_priced() && repairs.owner.holds_out)
        {
            let (truths, mut others) = ((fold..instances).step_by(FOLDS), members.clone());
            truths.clone().for_each(|truth| bits::remove(&mut others, truth));
            if repairs.decide(&others, true, &mut decision) >= Support::Weak {
                truths.for_each(|truth| costs[truth] = repairs.cost(&mut decision, truth));
            }
        }
        Self { members, places, fitted_costs, costs }
    }
}

pub struct Monitoring {
    ensemble: Arc<Ensemble>,
    repairs: Arc<Repairs>,
    budget: Budget,
    predictions: Predictions,
    prior: Prior,
    /// By instance, the cost with perfect knowledge.
    least_costs: Vec<f64>,
    ceiling: f64,
}

impl Monitoring {
    pub fn new(
        ensemble: Arc<Ensemble>,
        repairs: Arc<Repairs>,
        budget: Budget,
        reliability: f64,
        control: &Control,
    ) -> Result<Self> {
        let count = ensemble.instances;
        let mut problem = Self {
            predictions: Predictions::new(&ensemble, reliability, control)?,
            prior: Prior::new(&repairs, bits::of(count, 0..count), count),
            least_costs: (0..count).into_par_iter().map(|i| repairs.least_cost(i)).collect(),
            ceiling: 0.0,
            ensemble,
            repairs,
            budget,
        };
        // A cautious life may be wrong in the owner's favour, so it can beat perfect knowledge.
        let Prior { members, fitted_costs: costs, .. } = &problem.prior;
        let most = if problem.repairs.is_priced() {
            let left = |costs| problem.equivalent(members, costs, 0.0);
            left(&problem.least_costs) - left(costs)
        } else {
            costs[0] - problem.repairs.lowest_cost()
        };
        problem.ceiling = most.max(0.0) * (1.0 + 1e-9);
        Ok(problem)
    }

    /// The certainty equivalent of what is left of the reserve, or of nothing, after a price and
    /// each member's costs. It is not above zero where the reserve can be used up.
    fn equivalent(&self, members: &[Block], costs: &[f64], price: f64) -> f64 {
        let weights = &self.ensemble.weights;
        let mean = |of: &dyn Fn(f64) -> f64| {
            let total: f64 = bits::members(members).map(|i| weights[i]).sum();
            bits::members(members).map(|i| weights[i] * of(costs[i])).sum::<f64>() / total
        };
        match self.budget.reserve {
            None => -mean(&|cost| cost + price),
            Some(reserve) if !self.repairs.is_priced() => reserve - costs[0] - price,
            Some(reserve) => {
                reserve * mean(&|cost| (-(cost + price) / reserve).ln_1p()).exp().max(0.0)
            }
        }
    }

    fn utility(&self, items: &[usize], Prior { members, costs, .. }: &Prior) -> Utility {
        let Budget { reserve, prices, fixed_cost } = &self.budget;
        let price = items.iter().fold(*fixed_cost, |sum, &item| sum + prices[item]);
        let wealth = reserve.map(|reserve| {
            let equivalent = self.equivalent(members, costs, price);
            let idle = || (equivalent + price - self.equivalent(members, costs, 0.0)).min(0.0);
            let idle = if self.repairs.is_priced() { idle() } else { 0.0 };
            Wealth { reserve, price, equivalent, idle }
        });
        Utility { wealth, range: [f64::NEG_INFINITY, self.ceiling] }
    }

    fn check_reserve(&self) -> Result<()> {
        let worst = self.prior.costs.iter().copied().fold(0.0, f64::max);
        match self.budget.reserve {
            Some(reserve) if reserve <= worst => Err(Error::Input(format!(
                "reserve: even with no test the costs can reach {worst:.6e} and use up the reserve \
                 of {reserve:.6e}, where the logarithm of the utility is undefined; raise reserve, \
                 or set utility to \"linear\""
            ))),
            _ => Ok(()),
        }
    }

    /// With whether the dates are new. `candidates` are `None` if they are known to be too few.
    #[inline(always)]
    fn outcome(
        &self,
        candidates: Option<&[Block]>,
        truth: usize,
        prior: &Prior,
        utility: &Utility,
        decision: &mut Decision,
    ) -> (Outcome, bool) {
        let decide = |candidates| self.repairs.decide(candidates, false, decision);
        let (support, before) = (candidates.map_or(Support::TooFew, decide), prior.costs[truth]);
        let (decides, is_starved) = (support >= Support::Weak, support < Support::Enough);
        let after = if decides { self.repairs.cost(decision, truth) } else { before };
        let outcome = Outcome {
            weight: self.ensemble.weights[truth],
            gain: utility.gain(before - after, before),
            forgone: if is_starved { (after - self.least_costs[truth]).max(0.0) } else { 0.0 },
            failures: 0.0,
            is_starved,
            is_rejected: support == Support::Rejected,
        };
        (outcome, decides)
    }

    fn held_out(&self, truth: usize) -> Option<usize> {
        self.holds_out().then_some(truth)
    }

    fn in_one_pass(
        &self,
        designs: &Neighbours,
        samples: &Samples,
        control: &Control,
    ) -> Result<Vec<Tally>> {
        self.check_reserve()?;
        let (prior, fewest) = (&self.prior, self.repairs.fewest());
        let falsifier = Falsifier::new(&self.predictions, designs, samples);
        let utilities: Vec<Utility> =
            designs.items.iter().map(|items| self.utility(items, prior)).collect();
        let start = || (self.repairs.undecided(), prior.members.repeat(falsifier.sets()));
        let task = |(decision, room): &mut (Decision, Bits), (task, truths): (usize, &[usize])| {
            let mut sums = vec![Sums::default(); utilities.len()];
            for (sample, &truth) in (task * TASK..).zip(truths) {
                control.check()?;
                let held_out = self.held_out(truth);
                let any = falsifier.falsify(sample, &prior.members, held_out, fewest, room);
                let sets = room.chunks_exact(prior.members.len());
                for ((sums, utility), set) in sums.iter_mut().zip(&utilities).zip(sets) {
                    let found = self.outcome(any.then_some(set), truth, prior, utility, decision);
                    sums.add(&found.0);
                }
            }
            Ok(sums)
        };
        let tasks = samples.truths.par_chunks(TASK).enumerate().map_init(start, task);
        let tasks: Vec<Vec<Sums>> = tasks.collect::<Result<_>>()?;
        let tally = |(design, &utility): (usize, &Utility)| Tally {
            tasks: tasks.iter().map(|sums| sums[design]).collect(),
            utility,
        };
        Ok(utilities.iter().enumerate().map(tally).collect())
    }
}

impl Estimator for Monitoring {
    fn ensemble(&self) -> &Ensemble {
        &self.ensemble
    }

    fn ceiling(&self) -> f64 {
        self.ceiling
    }

    fn seconds(&self) -> f64 {
        let is_quick = self.holds_out() && !self.repairs.is_priced();
        let each = 3e-8 + 2.5e-11 * self.ensemble.instances as f64;
        (3 + self.repairs.columns()) as f64 * each * if is_quick { 0.5 } else { 1.0 }
    }

    fn stakes(&self) -> Vec<f64> {
        // The paper's estimator comes with the paper's search.
        let count = if self.holds_out() { self.ensemble.instances } else { 0 };
        let change = |i: usize| (self.prior.costs[i] - self.least_costs[i]).abs();
        (0..count).map(|i| self.ensemble.weights[i] * change(i)).collect()
    }

    fn holds_out(&self) -> bool {
        self.repairs.owner.holds_out
    }

    fn gains_by_chance(&self) -> bool {
        !self.repairs.is_priced() || self.budget.reserve.is_some()
    }

    fn outcomes(
        &self,
        design: &Design,
        samples: &Samples,
        view: View<'_>,
        control: &Control,
    ) -> Result<Outcomes> {
        self.check_reserve()?;
        let (count, truths) = (self.ensemble.instances, &samples.truths);
        let part = match view {
            View::Part(members) => Some(Prior::new(&self.repairs, members.to_vec(), count)),
            _ => None,
        };
        let prior = part.as_ref().unwrap_or(&self.prior);
        let (utility, blocks) = (self.utility(&design.items, prior), prior.members.len());
        let alone = Neighbours {
            common: design.measurements.clone(),
            groups: vec![Vec::new()],
            leaves_one_out: false,
            items: Vec::new(),
        };
        let falsifier = Falsifier::new(&self.predictions, &alone, samples);
        let in_view =
            (0..truths.len()).filter(|&sample| bits::holds(&prior.members, truths[sample]));
        let mut order: Vec<u64> = in_view
            .map(|sample| u64::from(falsifier.locality(sample)) << 32 | sample as u64)
            .collect();
        order.sort_unstable();

        let is_audited = matches!(view, View::Audited);
        let fewest = if is_audited { 0 } else { self.repairs.fewest() };
        let start = || (self.repairs.undecided(), prior.members.repeat(falsifier.sets()));
        let task = |(decision, room): &mut (Decision, Bits), (run, keys): (usize, &[u64])| {
            let test = |&key: &u64| {
                control.check()?;
                let (sample, mut truth) = (key as u32 as usize, truths[key as u32 as usize]);
                let any =
                    falsifier.falsify(sample, &prior.members, self.held_out(truth), fewest, room);
                let mut candidates = &room[..blocks];
                let shuffled;
                if let View::Shuffled(others) = view {
                    let other = |instance: usize| others[(instance + 7919 * run) % count];
                    shuffled = bits::of(count, bits::members(candidates).map(other));
                    (candidates, truth) = (&shuffled, other(truth));
                }
                let (mut outcome, decides) =
                    self.outcome(any.then_some(candidates), truth, prior, &utility, decision);
                if is_audited {
                    let places = if decides { &decision.places } else { &prior.places };
                    outcome.failures = self.repairs.failures(places, truth) as f32;
                }
                Ok(outcome)
            };
            keys.iter().map(test).collect::<Result<Vec<_>>>()
        };
        let runs: Vec<Vec<Outcome>> =
            order.par_chunks(RUN).enumerate().map_init(start, task).collect::<Result<_>>()?;
        let mut each = vec![None; truths.len()];
        for (&key, outcome) in order.iter().zip(runs.into_iter().flatten()) {
            each[key as u32 as usize] = Some(outcome);
        }
        Ok(Outcomes { each, utility })
    }

    fn together(
        &self,
        designs: &Neighbours,
        samples: &Samples,
        control: &Control,
    ) -> Option<Result<Vec<Tally>>> {
        let is_quicker = designs.items.len() > 1 && designs.size() > SMALL;
        is_quicker.then(|| self.in_one_pass(designs, samples, control))
    }
}
