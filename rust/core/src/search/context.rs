//! What all methods share during one search: the open items, the rule and the best so far.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

use super::incumbents::{Choice, Incumbents, Rank};
use super::request::Goal;
use super::{Method, Objective, Picking, Profile, Request, Rule, Size};
use crate::locks::locked;
use crate::{Control, Result};

/// A choice with the objective's state for it.
#[derive(Clone)]
pub(super) struct Draft<S> {
    pub choice: Choice,
    pub state: S,
}

pub(super) struct Search<'a, O: Objective> {
    pub objective: &'a O,
    pub profile: Profile,
    pub request: &'a Request,
    pub rule: Rule,
    pub goal: Goal,
    pub picking: Picking,
    /// The given items alone.
    pub base: Draft<O::State>,
    /// The items that can be added to the given ones, in rising order.
    pub candidates: Vec<usize>,
    /// The lowest and the highest price among the candidates.
    pub price_range: (f64, f64),
    incumbents: Mutex<Incumbents>,
    /// The sets that the heuristics passed through, in rising order, with their values.
    trail: Mutex<BTreeMap<Vec<usize>, f64>>,
}

impl<'a, O: Objective> Search<'a, O> {
    pub fn new(objective: &'a O, request: &'a Request, rule: Rule, base: O::State) -> Self {
        let clashes = |item, given| item == given || objective.conflict(item, given);
        let open = |&item: &usize| {
            request.costs[item] <= rule.most_money()
                && !request.given.iter().any(|&g| clashes(item, g))
        };
        let candidates: Vec<usize> = request.allowed.iter().copied().filter(open).collect();
        let prices = candidates.iter().map(|&item| request.costs[item]);
        let choice = Choice { value: objective.value(&base), ..Choice::default() };
        let is_coarse = request.method == Method::Auto && objective.size() == Some(Size::Large);
        Self {
            objective,
            picking: if is_coarse { Picking::CoarseToFine } else { Picking::Exact },
            profile: objective.profile(),
            request,
            rule,
            goal: rule.goal(),
            base: Draft { choice, state: base },
            price_range: prices
                .fold((f64::INFINITY, 0.0), |(low, high), p| (p.min(low), p.max(high))),
            candidates,
            incumbents: Mutex::default(),
            trail: Mutex::default(),
        }
    }

    pub fn has_equal_prices(&self) -> bool {
        self.price_range.0 >= self.price_range.1
    }

    /// How many times dearer the work on a set with so many new items is than on the empty one.
    pub fn growth(&self, size: usize) -> f64 {
        self.profile.growth.powi((self.request.given.len() + size) as i32)
    }

    pub fn cost(&self, items: &[usize]) -> f64 {
        items.iter().fold(0.0, |sum, &item| sum + self.request.costs[item])
    }

    /// Whether a set of this size and cost has room for `item`.
    pub fn has_room(&self, size: usize, cost: f64, item: usize) -> bool {
        size < self.rule.most_items() && cost + self.request.costs[item] <= self.rule.most_money()
    }

    pub fn clashes(&self, item: usize, with: &[usize]) -> bool {
        with.iter().any(|&other| other == item || self.objective.conflict(item, other))
    }

    /// Whether the new items keep the rule's limits and do not exclude each other.
    pub fn is_feasible(&self, items: &[usize]) -> bool {
        items.len() <= self.rule.most_items()
            && self.cost(items) <= self.rule.most_money()
            && !(self.profile.has_conflicts
                && (0..items.len()).any(|i| self.clashes(items[i], &items[..i])))
    }

    pub fn extended(
        &self,
        draft: &Draft<O::State>,
        items: &[usize],
        control: &Control,
    ) -> Result<Draft<O::State>> {
        control.check()?;
        let all = [&draft.choice.items, items].concat();
        self.profile.check_capacity(self.request.given.len() + all.len())?;
        let state = self.objective.extend(&draft.state, items, control)?;
        let value = self.objective.value(&state);
        Ok(Draft {
            choice: Choice { cost: self.cost(&all), items: all, value, steps: Vec::new() },
            state,
        })
    }

    /// What each candidate gains when it is the only new item.
    pub fn lone_gains(&self, control: &Control) -> Result<Vec<f64>> {
        let gain = |&item| {
            control.check().and_then(|()| self.objective.gain(&self.base.state, item, control))
        };
        self.candidates.par_iter().map(gain).collect()
    }

    pub fn rank(&self, choice: &Choice) -> Rank {
        Rank::new(choice, self.goal, self.profile.monotone)
    }

    pub fn offer(&self, choice: &Choice) {
        let rank = self.rank(choice);
        self.incumbents().offer(rank, choice);
    }

    /// The best choice offered so far, or no new item.
    pub fn best(&self) -> Choice {
        self.incumbents().winner().unwrap_or(&self.base.choice).clone()
    }

    /// Adds to the trail. Where more items are always better, there is nothing to learn from one.
    pub fn note(&self, choice: &Choice) {
        if !self.profile.monotone {
            let mut items = choice.items.clone();
            items.sort_unstable();
            locked(&self.trail).insert(items, choice.value);
        }
    }

    pub fn into_trail(self) -> Vec<(Vec<usize>, f64)> {
        self.trail.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter().collect()
    }

    /// Forgets all offers.
    pub fn restart(&self) {
        *self.incumbents() = Incumbents::default();
    }

    fn incumbents(&self) -> MutexGuard<'_, Incumbents> {
        locked(&self.incumbents)
    }
}
