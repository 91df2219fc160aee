//! Greedy search in bundles, which gives each date its value and the shared search its start.
//!
//! One reading may not pay where several do: a component must first be worth keeping until the
//! survey, and a scaffold must be earned. So each step takes the bundle of the best gain for its
//! price, among those that a component, or all behind one access, can offer.

use rayon::prelude::*;

use super::access::Access;
use super::objective::{State, Survey};
use crate::search::{Objective, Request, TIE};
use crate::{Control, Result};

/// The most readings in a component's bundle.
const DEPTH: usize = 40;

#[derive(Clone)]
pub(super) struct Draft {
    pub state: State,
    /// The new items.
    pub items: Vec<usize>,
    /// Their prices, with the survey's and those of the open accesses.
    pub cost: f64,
    pub is_open: Vec<bool>,
}

#[derive(Clone, Copy)]
enum Scope {
    Stake(usize),
    Access(usize),
}

/// What a scope adds to a draft, and its gain over its weight.
struct Bundle {
    draft: Draft,
    ratio: f64,
}

pub(super) struct Lookahead<'a> {
    pub survey: &'a Survey<'a>,
    pub request: &'a Request,
    pub access: &'a Access,
    /// For each item, whether it may be added.
    pub is_allowed: &'a [bool],
}

impl Lookahead<'_> {
    /// Adds to `draft` until the rule says stop. If time runs out, it holds what was found.
    pub fn fill(&self, draft: &mut Draft, control: &Control) -> Result<()> {
        let stakes = (0..self.survey.stakes.len()).map(Scope::Stake);
        let closed = (0..draft.is_open.len()).filter(|&access| !draft.is_open[access]);
        let scopes: Vec<Scope> = stakes.chain(closed.map(Scope::Access)).collect();
        let rule = &self.request.rule;
        let is_net = rule.count.is_none() && rule.budget.is_none() && rule.target.is_none();
        let least = rule.min_gain.unwrap_or(f64::from(is_net));
        self.grow(draft, &scopes, &|_| least, control)
    }

    /// How much of the rule's limits some items of this cost take.
    fn weight(&self, count: usize, cost: f64) -> f64 {
        let rule = &self.request.rule;
        match (rule.count, rule.budget) {
            _ if rule.min_gain.is_some() => count as f64,
            _ if rule.target.is_some() => cost.max(1e-100 * count as f64),
            (None, None) => cost.max(1e-100 * count as f64),
            (most, budget) => {
                count as f64 * most.map_or(1e-9, |most| 1.0 / most as f64)
                    + budget.map_or(0.0, |budget| cost / budget.max(1e-100))
            }
        }
    }

    fn ratio(&self, before: &Draft, after: &Draft) -> f64 {
        let value = |draft: &Draft| self.survey.value(&draft.state);
        let gain = value(after).min(self.request.rule.target.unwrap_or(f64::MAX)) - value(before);
        let weight = self.weight(after.items.len() - before.items.len(), after.cost - before.cost);
        if gain > TIE * value(before) { gain / weight } else { 0.0 }
    }

    /// Takes the best bundle for as long as its ratio is above `least`. A ratio seldom rises when
    /// another scope's bundle is taken, so the old one stands in until its turn comes.
    fn grow(
        &self,
        draft: &mut Draft,
        scopes: &[Scope],
        least: &dyn Fn(&Draft) -> f64,
        control: &Control,
    ) -> Result<()> {
        loop {
            let (size, start) = (draft.items.len(), &*draft);
            let ratio = |&scope| Ok(self.bundle(start, scope, control)?.map_or(0.0, |b| b.ratio));
            let mut ratios: Vec<f64> = scopes.par_iter().map(ratio).collect::<Result<_>>()?;
            while let Some(best) = (0..ratios.len())
                .rev()
                .max_by(|&a, &b| ratios[a].total_cmp(&ratios[b]))
                .filter(|&best| ratios[best] > least(draft))
            {
                match self.bundle(draft, scopes[best], control)? {
                    Some(bundle) if bundle.ratio >= ratios[best] => *draft = bundle.draft,
                    other => ratios[best] = other.map_or(0.0, |bundle| bundle.ratio),
                }
                // It cannot beat itself by rounding alone.
                ratios[best] *= 1.0 - 1e-9;
            }
            if draft.items.len() == size {
                return Ok(());
            }
        }
    }

    fn bundle(&self, draft: &Draft, scope: Scope, control: &Control) -> Result<Option<Bundle>> {
        control.check()?;
        let target = self.request.rule.target.unwrap_or(f64::INFINITY);
        match scope {
            _ if self.survey.value(&draft.state) >= target => Ok(None),
            Scope::Stake(place) => self.for_stake(draft, place, control),
            Scope::Access(access) if draft.is_open[access] => Ok(None),
            Scope::Access(access) => self.behind(draft, access, control),
        }
    }

    /// The best beginning of the readings that save most for one component.
    fn for_stake(&self, start: &Draft, place: usize, control: &Control) -> Result<Option<Bundle>> {
        let (rule, prices) = (&self.request.rule, &self.request.costs);
        let money = rule.budget.map_or(f64::INFINITY, |budget| budget * (1.0 + TIE));
        let room = rule.count.map_or(DEPTH, |most| most.saturating_sub(start.items.len()));
        let (mut draft, mut best) = (start.clone(), None::<Bundle>);
        for _ in 0..room.min(DEPTH) {
            let is_open = |item: usize| {
                self.is_allowed[item]
                    && draft.cost + prices[item] <= money
                    && !(self.survey.is_spaced()
                        && (draft.items.iter().chain(&self.request.given))
                            .any(|&other| self.survey.conflict(item, other)))
                    && self.access.of[item].is_none_or(|access| draft.is_open[access])
            };
            let before = draft.state[place].saving;
            let leads = self.survey.leads(&draft.state, place, &is_open, usize::MAX, control)?;
            let merit =
                |&(item, after): &(usize, f64)| (after - before) / self.weight(1, prices[item]);
            let lead = leads.iter().rev().max_by(|a, b| merit(a).total_cmp(&merit(b)));
            let Some(&(item, after)) = lead.filter(|lead| lead.1 >= before) else { break };
            // Past the first steps the savings diminish, so a poor one ends the bundle.
            let so_far = best.as_ref().map_or(0.0, |bundle| bundle.ratio);
            let is_poor = (after - before) / self.weight(1, prices[item]) <= so_far;
            if best.is_some() && is_poor {
                break;
            }
            draft.state = self.survey.extend(&draft.state, &[item], control)?;
            draft.items.push(item);
            draft.cost += prices[item];
            let ratio = self.ratio(start, &draft);
            if ratio > so_far {
                best = Some(Bundle { draft: draft.clone(), ratio });
            }
        }
        Ok(best)
    }

    /// The bundles behind an access that give the best gain for their price and its own.
    fn behind(&self, start: &Draft, access: usize, control: &Control) -> Result<Option<Bundle>> {
        let is_behind = |&item: &usize| self.access.of[item] == Some(access);
        let items = (0..self.access.of.len()).filter(is_behind);
        let heeders = items.flat_map(|item| &self.survey.heeders[item]);
        let mut places: Vec<usize> = heeders.map(|&(place, _)| place).collect();
        places.sort_unstable();
        places.dedup();
        let scopes: Vec<Scope> = places.into_iter().map(Scope::Stake).collect();
        let mut draft = start.clone();
        draft.is_open[access] = true;
        draft.cost += self.access.costs[access];
        self.grow(&mut draft, &scopes, &|draft| self.ratio(start, draft), control)?;
        let is_used = draft.items[start.items.len()..].iter().any(is_behind);
        Ok(is_used.then(|| Bundle { ratio: self.ratio(start, &draft), draft }))
    }
}
