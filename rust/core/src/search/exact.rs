//! Exact search: branch and bound over all sets, after an estimate of whether it can finish.
//!
//! Nothing here assumes diminishing returns. A branch is cut by the objective's shares, by its
//! ceiling, and, where the value is monotone, by the value of all the items still open.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::context::{Draft, Search};
use super::incumbents::Choice;
use super::request::Goal;
use super::selection::{Merit, Selection};
use super::{Objective, Picking, TIE};
use crate::{Control, Error, Result};

/// Bounds are trusted to this relative accuracy, which is far above their rounding.
const SLACK: f64 = 1e-9;
/// Nodes per level in the estimate of the tree's size.
const PROBES: usize = 32;
/// The value of all open items is worth computing when there are no more than this.
const FEW: usize = 48;
/// Candidates are ordered by their lone gains when there are no more than this.
const SORTABLE: usize = 2000;

/// A set, and the items that may still join it.
pub(super) struct Node<S> {
    draft: Draft<S>,
    open: Vec<usize>,
    /// How many of them can.
    slots: usize,
}

/// What a set must do to match the best so far.
#[derive(Clone, Copy)]
struct Cutoff {
    score: f64,
    money: f64,
    items: usize,
}

impl<O: Objective> Search<'_, O> {
    pub fn root(&self, control: &Control) -> Result<Node<O::State>> {
        let mut root = self.node(self.base.clone(), &self.candidates, self.cutoff());
        if root.slots > 1 && self.candidates.len() <= SORTABLE {
            // With the strong items first, the branches without them are cut at once.
            let mut ranked: Vec<_> =
                self.candidates.iter().copied().zip(self.lone_gains(control)?).collect();
            ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
            let order: Vec<usize> = ranked.into_iter().map(|(item, _)| item).collect();
            root = self.node(root.draft, &order, self.cutoff());
        }
        Ok(root)
    }

    /// Whether the search should take less than `seconds`, judged from a sample of each level of
    /// its tree (Knuth's estimator, on a population).
    pub fn is_tractable(
        &self,
        root: &Node<O::State>,
        seconds: f64,
        control: &Control,
    ) -> Result<bool> {
        if self.profile.check_capacity(self.request.given.len() + root.slots).is_err() {
            return Ok(false);
        }
        let cutoff = self.cutoff();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut level =
            vec![Node { draft: root.draft.clone(), open: root.open.clone(), slots: root.slots }];
        let (mut weight, mut total) = (1.0, 0.0);
        while !level.is_empty() {
            total += weight * level.iter().map(|node| self.node_seconds(node)).sum::<f64>();
            if total > seconds {
                return Ok(false);
            }
            level.retain(|node| !self.is_last(node));
            let bounds: Vec<_> =
                level.par_iter().map(|node| self.bounds(node, control)).collect::<Result<_>>()?;
            let mut branches = Vec::new();
            for (node, bounds) in level.iter().zip(&bounds) {
                branches.extend(
                    (0..bounds.len()).filter(|&i| bounds[i] >= cutoff.score).map(|i| (node, i)),
                );
            }
            let stride = (branches.len() as f64 / PROBES as f64).max(1.0);
            let picks: Vec<_> = (0..PROBES.min(branches.len()))
                .map(|i| {
                    branches[(((i as f64 + rng.random::<f64>()) * stride) as usize)
                        .min(branches.len() - 1)]
                })
                .collect();
            weight *= stride;
            level = picks
                .par_iter()
                .map(|&(node, i)| self.child(node, i, cutoff, control))
                .collect::<Result<_>>()?;
        }
        Ok(true)
    }

    /// Offers every set that can match the best. Gives up after about `seconds` of work.
    pub fn exact(&self, root: &Node<O::State>, seconds: f64, control: &Control) -> Result<()> {
        let work = AtomicU64::new(0);
        let charge = |node: &Node<O::State>| {
            let spent = work.fetch_add((self.node_seconds(node) * 1e9) as u64, Relaxed);
            if spent as f64 > seconds * 1e9 { Err(self.too_large(root)) } else { Ok(()) }
        };
        self.visit(root, &charge, control)
    }

    pub fn too_large(&self, root: &Node<O::State>) -> Error {
        // log10 of the number of sets: C(n, slots), and all smaller ones unless the count is fixed.
        let (mut term, mut total) = (0.0f64, 0.0f64);
        for size in 1..=root.slots {
            term += ((root.open.len() + 1 - size) as f64 / size as f64).log10();
            total = total.max(term) + (1.0 + 10f64.powf(-(total - term).abs())).log10();
        }
        let (digits, up_to) = if self.goal == Goal::Count { (term, "") } else { (total, "up to ") };
        Error::Limit(format!(
            "method: exact search cannot finish: there are {:.1}e{} sets of {up_to}{} among {} \
             items, and too few can be ruled out; use \"auto\", allow fewer items, or set \
             time_limit for the best found in that time",
            10f64.powf(digits.fract()),
            digits.trunc(),
            root.slots,
            root.open.len()
        ))
    }

    fn visit(
        &self,
        node: &Node<O::State>,
        charge: &(dyn Fn(&Node<O::State>) -> Result<()> + Sync),
        control: &Control,
    ) -> Result<()> {
        charge(node)?;
        let choice = &node.draft.choice;
        self.consider(choice);
        if node.slots == 0 {
            return Ok(());
        }
        if self.is_last(node) {
            return self.finish(node, control);
        }
        let bounds = self.bounds(node, control)?;
        let (done, quiet) = (AtomicU64::new(0), control.quiet());
        (0..bounds.len()).into_par_iter().with_max_len(1).try_for_each(|i| {
            let cutoff = self.cutoff();
            if bounds[i] >= cutoff.score {
                self.visit(&self.child(node, i, cutoff, control)?, charge, &quiet)?;
            }
            // A branch holds sets in proportion to a power of the items that follow it.
            let share =
                ((bounds.len() - i) as f64 / bounds.len() as f64).powi(node.slots as i32 - 1);
            let share =
                (1e9 * share * node.slots as f64 / (bounds.len() + node.slots) as f64) as u64;
            control.report((done.fetch_add(share, Relaxed) + share) as f64 / 1e9);
            Ok(())
        })
    }

    /// Whether the best way on from a node is simply its best next item.
    fn is_last(&self, node: &Node<O::State>) -> bool {
        node.slots == 0
            || (node.slots == 1
                && (self.has_equal_prices() || !matches!(self.goal, Goal::Target(_))))
    }

    fn finish(&self, node: &Node<O::State>, control: &Control) -> Result<()> {
        let choice = &node.draft.choice;
        let merit = if self.goal == Goal::Net { Merit::Net } else { Merit::Gain };
        let floor = self.cutoff().score - self.score(choice.value, choice.cost);
        let selection = Selection::new(merit, &self.request.costs, floor);
        for (item, gain) in selection.winners(
            self.objective,
            &node.draft.state,
            &node.open,
            Picking::Exact,
            control,
        )? {
            let items = [&choice.items[..], &[item]].concat();
            self.consider(&Choice {
                cost: self.cost(&items),
                items,
                value: choice.value + gain,
                steps: Vec::new(),
            });
        }
        Ok(())
    }

    fn consider(&self, choice: &Choice) {
        if self.score(choice.value, choice.cost) >= self.cutoff().score {
            self.offer(choice);
        }
    }

    fn score(&self, value: f64, cost: f64) -> f64 {
        if self.goal == Goal::Net { value - cost } else { value }
    }

    fn cutoff(&self) -> Cutoff {
        let best = self.best();
        let score = self.score(best.value, best.cost) - SLACK * best.value.abs();
        let cutoff = Cutoff { score, money: self.rule.most_money(), items: self.rule.most_items() };
        match self.goal {
            Goal::Target(target) if best.value >= target => Cutoff {
                score: target * (1.0 - SLACK),
                money: cutoff.money.min(best.cost * (1.0 + TIE)),
                items: if self.has_equal_prices() || best.cost == 0.0 {
                    best.items.len()
                } else {
                    cutoff.items
                },
            },
            Goal::Net => Cutoff { money: self.profile.ceiling * (1.0 + SLACK) - score, ..cutoff },
            _ => cutoff,
        }
    }

    fn node(&self, draft: Draft<O::State>, later: &[usize], cutoff: Cutoff) -> Node<O::State> {
        let choice = &draft.choice;
        let newest = &choice.items[choice.items.len().saturating_sub(1)..];
        let fits = |&item: &usize| {
            choice.cost + self.request.costs[item] <= cutoff.money && !self.clashes(item, newest)
        };
        let open: Vec<usize> = later.iter().copied().filter(fits).collect();
        let mut slots = cutoff.items.saturating_sub(choice.items.len()).min(open.len());
        if cutoff.money.is_finite() {
            let mut prices: Vec<f64> = open.iter().map(|&item| self.request.costs[item]).collect();
            prices.sort_unstable_by(f64::total_cmp);
            let bills = prices.iter().scan(choice.cost, |bill, price| {
                *bill += price;
                Some(*bill)
            });
            slots = slots.min(bills.take_while(|&bill| bill <= cutoff.money).count());
        }
        if matches!(self.goal, Goal::Target(target) if choice.value >= target) {
            slots = 0;
        }
        Node { draft, open, slots }
    }

    fn child(
        &self,
        node: &Node<O::State>,
        branch: usize,
        cutoff: Cutoff,
        control: &Control,
    ) -> Result<Node<O::State>> {
        let draft = self.extended(&node.draft, &node.open[branch..=branch], control)?;
        Ok(self.node(draft, &node.open[branch + 1..], cutoff))
    }

    fn node_seconds(&self, node: &Node<O::State>) -> f64 {
        let screens = if node.slots == 0 { 0 } else { node.open.len() };
        (self.profile.extend_seconds + self.profile.screen_seconds * screens as f64)
            * self.growth(node.draft.choice.items.len())
    }

    /// For each open item, a bound on the score of the sets that add it and then only later ones.
    fn bounds(&self, node: &Node<O::State>, control: &Control) -> Result<Vec<f64>> {
        let (choice, open) = (&node.draft.choice, &node.open);
        let price = |i: usize| self.request.costs[open[i]];
        let mut bounds: Vec<f64> = (0..open.len())
            .map(|i| self.score(self.profile.ceiling, choice.cost + price(i)))
            .collect();

        if let Some(shares) = self.objective.shares(&node.draft.state, open, control)? {
            let mut largest: Vec<f64> = Vec::new();
            let mut best_ratio = 0.0f64;
            for i in (0..open.len()).rev() {
                let share = self.score(shares[i], price(i));
                let money = self.rule.most_money() - choice.cost - price(i);
                let later = largest.iter().sum::<f64>().min(best_ratio * money);
                bounds[i] = bounds[i].min(self.score(choice.value, choice.cost) + share + later);
                if share > 0.0 {
                    largest.insert(largest.partition_point(|&held| held >= share), share);
                    largest.truncate(node.slots - 1);
                    best_ratio = best_ratio.max(share / price(i));
                }
            }
        }

        let size = self.request.given.len() + choice.items.len();
        if self.profile.monotone
            && self.profile.growth == 1.0
            && open.len() <= FEW.min(4 * node.slots)
            && node.slots > 2
        {
            let (cutoff, mut state) = (self.cutoff(), node.draft.state.clone());
            for i in (0..open.len()).rev().take(self.profile.capacity.saturating_sub(size)) {
                state = self.objective.extend(&state, &open[i..=i], control)?;
                let value = self.objective.value(&state);
                bounds[i] = bounds[i].min(self.score(value, choice.cost + price(i)));
                if self.goal != Goal::Net && value >= cutoff.score {
                    break;
                }
            }
        }

        if self.goal == Goal::Count && !self.profile.has_conflicts {
            bounds.truncate(open.len() + 1 - node.slots);
        }
        Ok(bounds)
    }
}
