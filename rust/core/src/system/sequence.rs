//! Inspecting one at a time: the whole decision tree where that is quick, and otherwise the best
//! on a shortlist that holds the best set, with a bound on what any policy can do.

use super::costs::Costs;
use super::decision_tree::MOST_ORDERED;
use super::importance::if_affordable;
use super::inspection::{Decision, Inspection, Ranking, Response};
use super::local::PROOF;
use super::outcomes::Branch;
use super::ranking::EFFORT;
use crate::search::{self, Request};
use crate::{Control, Result};

/// So many components get the longer of the estimated seconds for their tree.
const ALWAYS_ORDERED: usize = 10;
const LONG: f64 = 600.0;
/// For the tree of all components where there are more, and for that of a shortlist.
const SHORT: [f64; 2] = [20.0, 3.0];
/// The same for the search for the best set, and the most members that it gets.
const SET_SECONDS: f64 = 60.0;
const MOST_IN_SET: usize = 16;

pub struct Sequence {
    pub policy: Branch,
    /// No policy costs less.
    pub lower_bound: f64,
    pub proven: bool,
    /// It costs no more than the plan of the request, which was searched for in full.
    pub beats_plan: bool,
    /// The most inspections in a row that were weighed.
    pub lookahead: usize,
}

impl Inspection {
    /// `request` gives the prices and the candidates, and asks for the set of largest net value.
    /// Of a time limit of so many `seconds`, each stage but the last gets a share.
    pub fn sequence(
        &self,
        request: &Request,
        seconds: Option<f64>,
        control: &Control,
    ) -> Result<Sequence> {
        let (known, prices, quiet) = (self.known(), &request.costs[..], control.quiet());
        let share = |share: f64| quiet.due_in(seconds.map(|seconds| share * seconds));
        let useful = self.useful(&request.allowed, prices);
        let ranking = self.rank(&useful, false, &share(0.4))?;
        let (order, policy) = self.best_first(&useful, prices, &ranking);
        let lower_bound = self.least_cost(&useful, prices, &share(0.1))?;
        let scale = policy.cost.abs().max(ranking.prior.loss.abs());
        let mut found =
            Sequence { policy, lower_bound, proven: false, beats_plan: false, lookahead: 1 };
        let is_closed = |found: &Sequence| found.policy.cost - found.lower_bound <= PROOF * scale;
        let widen = |found: &mut Sequence, shortlist: &[usize], sizes: &[usize], time: &Control| {
            for &size in sizes.iter().filter(|&&size| size <= shortlist.len()) {
                let effort = match size == useful.len() {
                    _ if seconds.is_some() => f64::INFINITY,
                    true if size <= ALWAYS_ORDERED => LONG,
                    is_whole => SHORT[usize::from(!is_whole)],
                };
                let best =
                    self.ordered(&shortlist[..size], prices, found.policy.cost, effort, time);
                let Some(best) = if_affordable(best)? else { continue };
                best.policy.into_iter().for_each(|policy| found.policy.keep_better(policy));
                found.lookahead = found.lookahead.max(size);
                if size == useful.len() {
                    found.lower_bound = found.lower_bound.max(found.policy.cost - best.gap);
                }
            }
            Result::Ok(())
        };

        control.report(0.1);
        if ranking.proven && useful.len() <= MOST_ORDERED && !is_closed(&found) {
            widen(&mut found, &order, &[useful.len() / 2, useful.len()], &share(0.3))?;
        }
        control.report(0.4);
        if ranking.proven && !is_closed(&found) {
            let set = if_affordable(self.best_set(request, &share(0.15)))?;
            let (mut shortlist, is_full) = set.unwrap_or_default();
            shortlist.retain(|component| useful.contains(component));
            let root = (&known[..], 1.0, ranking.prior.failure);
            if let Some(policy) = if_affordable(self.in_order(root, &shortlist, prices, &quiet))? {
                found.policy.keep_better(policy);
                (found.beats_plan, found.lookahead) =
                    (is_full, found.lookahead.max(shortlist.len()));
            }
            control.report(0.7);
            let others: Vec<usize> = order.into_iter().filter(|i| !shortlist.contains(i)).collect();
            shortlist.extend(others);
            let whole = if seconds.is_some() { useful.len().min(MOST_ORDERED) } else { 0 };
            let sizes =
                [2, 4, 6, 8, ALWAYS_ORDERED].into_iter().filter(|&size| size < useful.len());
            let sizes: Vec<usize> = sizes.chain((whole > 0).then_some(whole)).collect();
            widen(&mut found, &shortlist, &sizes, &quiet)?;
        }
        found.proven = is_closed(&found);
        found.lower_bound = found.lower_bound.min(found.policy.cost);
        if found.proven {
            (found.beats_plan, found.lookahead) = (true, request.allowed.len());
        }
        Ok(found)
    }

    /// Without those that can tell nothing, or that cost as much as the repair that would serve
    /// better.
    fn useful(&self, candidates: &[usize], prices: &[f64]) -> Vec<usize> {
        let system = &self.system;
        let is_useful = |&i: &usize| {
            let is_plain = system.is_independent(i) && system.never_helps(i);
            let is_dearer = is_plain
                && matches!(&self.decision, Decision::Repairs(of) if prices[i] >= of.repairs[i]);
            self.errors[i][0] + self.errors[i][1] != 1.0 && system.can_tell(i) && !is_dearer
        };
        candidates.iter().copied().filter(is_useful).collect()
    }

    /// The candidates by falling promise, and the best policy of one inspection or none.
    fn best_first(&self, all: &[usize], prices: &[f64], ranking: &Ranking) -> (Vec<usize>, Branch) {
        let mut best = self.leaf(ranking.prior.clone());
        let mut keys = Vec::new();
        for (&component, value) in all.iter().zip(&ranking.values) {
            let leaf = |response: Response| (response.chance > 0.0).then(|| self.leaf(response));
            let after = value.responses.clone().map(leaf);
            best.keep_better(Branch::inspect(component, prices[component], after));
            // Of those that are worth nothing alone, the ones that move the risk most may pay in
            // company.
            let [silence, alarm] = &value.responses;
            let shift = silence.chance * alarm.chance * (alarm.failure - silence.failure).abs();
            let net = (value.voi - prices[component]).max(0.0);
            let promise = shift / prices[component].max(1e-12 * ranking.prior.loss.abs() + 1e-300);
            let rounded =
                |figure: f64| std::cmp::Reverse(figure.to_bits().saturating_add(1 << 11) >> 12);
            keys.push((rounded(net), rounded(promise), component));
        }
        keys.sort_unstable();
        (keys.into_iter().map(|(.., component)| component).collect(), best)
    }

    /// The plan of a request, and whether its search was left uncut.
    fn best_set(&self, request: &Request, control: &Control) -> Result<(Vec<usize>, bool)> {
        let doublings = (SET_SECONDS / self.ranking_seconds(request.allowed.len())).log2();
        let most = (doublings as usize).clamp(2, MOST_IN_SET);
        let sets = self.sets(control)?.up_to(most);
        let plan = search::plan(&sets, request, control)?;
        let items = plan.items.into_iter().take(most).collect();
        Ok((items, !plan.timed_out && !sets.was_cut()))
    }

    /// A lower bound on the cost of any policy that inspects only `candidates`.
    ///
    /// One that inspects at all pays the least price, and then loses at least what is lost knowing
    /// the system's state. And where a component's failure never helps, its inspection does no
    /// more than a repair at that price would: make that repair, and draw the outcome by lot. For
    /// this, all on which it depends are repaired too, and free of charge.
    pub fn least_cost(
        &self,
        candidates: &[usize],
        prices: &[f64],
        control: &Control,
    ) -> Result<f64> {
        let (known, system) = (self.known(), &self.system);
        let candidates = self.useful(candidates, prices);
        let effort = if control.has_deadline() { f64::INFINITY } else { EFFORT / 10.0 };
        let Ranking { prior, regret, .. } = self.ranking(&known, &[], false, effort, control)?;
        let least = |figures: &mut dyn Iterator<Item = f64>| figures.fold(f64::INFINITY, f64::min);
        let price = least(&mut candidates.iter().map(|&i| prices[i]));
        let Decision::Repairs(costs) = &self.decision else {
            return Ok(prior.loss.min(price + prior.loss - regret.unwrap_or(0.0)));
        };
        let remedy = least(&mut costs.repairs.iter().copied()).min(costs.failure);
        let mut bound = price + prior.failure * remedy;
        let tied = system.tied_to(&candidates);
        if candidates.iter().chain(&tied).all(|&i| system.never_helps(i)) && price.is_finite() {
            let mut repairs = costs.repairs.clone();
            candidates.iter().for_each(|&i| repairs[i] = repairs[i].min(prices[i]));
            tied.iter().for_each(|&i| repairs[i] = 0.0);
            let relaxed = Costs { failure: costs.failure, repairs };
            bound =
                bound.max(system.repairs(&known, &relaxed, &[], effort, control)?.0.lower_bound);
        }
        Ok(bound.min(prior.lower_bound))
    }
}
