//! A module's diagram, under the best of several variable orders.
//!
//! No one heuristic suits all fault trees, and the worst is often a thousand times the best. So a
//! few orders are tried under a growing node budget, which keeps the outcome the same on any
//! machine. Those that take work to find join once the budget makes that worth while.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::builder::{Builder, FALSE, Link, TRUE};
use super::circuit::Kind;
use super::diagram::{Diagram, MOST_NODES};
use super::logic::Gate;
use super::orders::{HEAVIEST, Layout, OVERLAP, Order};
use super::signs::HELPS;
use crate::{Control, Error, Result};

/// The first order is taken without trying the others if it needs no more nodes than this.
const FIRST_BUDGET: usize = 3_000;
/// After the first try, the share of the budget that each depth-first order gets.
const SHARES: [f64; OVERLAP + 1] = [0.125, 1.0, 0.0625, 0.0625, 0.0625, 0.25, 1.0];
/// On passing each of these budgets two improved orders join, and the others keep so much of their
/// share.
const ARRIVALS: [usize; 2] = [20_000, 320_000];
const KEPT: f64 = 0.3;
/// The work of improving an order, for each node of the budget.
const EFFORT: usize = 20;
/// From this budget on, all orders get the whole of it once, and then only the two that are
/// furthest go on.
const LAST_ROUND: usize = 4_000_000;

struct Attempt<'a> {
    order: Order,
    share: f64,
    builder: Builder<'a>,
    links: FxHashMap<usize, Link>,
    /// The gates that are built.
    done: usize,
}

impl<'a> Attempt<'a> {
    fn new(order: Order, share: f64, control: &'a Control) -> Self {
        let links = FxHashMap::from_iter([(0, FALSE)]);
        Self { order, share, builder: Builder::new(control), links, done: 0 }
    }
}

impl Layout<'_> {
    /// The node at each level, and the diagram. A module whose truth only helps the system is
    /// negated, so that every module's output is a failure.
    pub fn diagram(
        &self,
        root: usize,
        most_nodes: usize,
        control: &Control,
    ) -> Result<(Vec<usize>, Diagram)> {
        let most_nodes = most_nodes.min(MOST_NODES);
        let plain = |order| Attempt::new(self.depth_first(root, order), SHARES[order], control);
        let (mut attempts, mut budget) = (vec![plain(0)], FIRST_BUDGET);
        loop {
            let is_shared = attempts.len() > 1 && budget < LAST_ROUND;
            attempts.par_iter_mut().with_max_len(1).for_each(|attempt| {
                let share = if is_shared { attempt.share } else { 1.0 };
                self.advance(attempt, (share * budget as f64) as usize);
            });
            control.check()?;
            let finished = attempts.extract_if(.., |each| each.done == each.order.gates.len());
            let finish = |Attempt { order, mut builder, links, .. }: Attempt| {
                builder.retire();
                let link = links[&root] ^ Link::from(self.signs[root] == HELPS);
                let diagram = builder.finish(link, order.inputs.len());
                (order.inputs, diagram)
            };
            if let Some(found) = finished.map(finish).min_by_key(|(_, diagram)| diagram.nodes.len())
            {
                return Ok(found);
            }
            if budget >= most_nodes {
                return Err(Error::Limit(format!(
                    "structure: a part of it with {} entangled inputs needs a decision diagram \
                     past the limit of {MOST_NODES} nodes; model its subsystems one at a time, or \
                     leave out events that hardly matter",
                    attempts[0].order.inputs.len()
                )));
            }
            if attempts.len() == 1 {
                attempts.par_extend((1..SHARES.len()).into_par_iter().map(plain));
            } else if budget >= LAST_ROUND {
                attempts.sort_by(|a, b| self.progress(b).total_cmp(&self.progress(a)));
                attempts.truncate(2);
            }
            let before = budget;
            budget = (budget + budget / 2).min(most_nodes);
            if ARRIVALS.iter().any(|arrival| (before..budget).contains(arrival)) {
                self.admit(root, EFFORT * budget, &mut attempts, control);
            }
        }
    }

    fn admit<'c>(
        &self,
        root: usize,
        work: usize,
        attempts: &mut Vec<Attempt<'c>>,
        control: &'c Control,
    ) {
        let improved =
            |(order, absorbs)| self.improved(self.depth_first(root, order), absorbs, work, control);
        let orders: Vec<Order> =
            [(HEAVIEST, true), (OVERLAP, false)].into_par_iter().filter_map(improved).collect();
        if !orders.is_empty() {
            attempts.iter_mut().for_each(|attempt| attempt.share *= KEPT);
            attempts.extend(orders.into_iter().map(|order| Attempt::new(order, 1.0, control)));
        }
    }

    fn progress(&self, attempt: &Attempt) -> f64 {
        attempt.order.gates[..attempt.done].iter().map(|&gate| self.weights[gate].ln()).sum()
    }

    /// Builds gates until all are done or the budget is spent.
    fn advance(&self, attempt: &mut Attempt, budget: usize) {
        let Attempt { builder, order: Order { inputs, gates }, links, done, .. } = attempt;
        if links.len() == 1 {
            builder.budget = usize::MAX;
            for (level, &node) in inputs.iter().enumerate() {
                let negated = Link::from(self.is_module[node] && self.signs[node] == HELPS);
                links.extend(
                    builder.node(level as u32, FALSE, TRUE).map(|link| (node, link ^ negated)),
                );
            }
        }
        builder.budget = budget;
        while let Some(&gate) = gates.get(*done) {
            let (kind, signals) = &self.circuit.nodes[gate];
            let arguments =
                signals.iter().map(|signal| links[&(signal / 2)] ^ (signal & 1) as Link).collect();
            let Some(link) = self.gate(builder, *kind, arguments) else { return };
            links.insert(gate, link);
            *done += 1;
        }
    }

    fn gate(&self, builder: &mut Builder, kind: Kind, mut arguments: Vec<Link>) -> Option<Link> {
        if let Kind::Function(gate) = kind
            && let Gate::Function { diagram, monotone, .. } = &self.logic.gates[gate]
        {
            let mut links = vec![FALSE, TRUE];
            for (&[low, high], &level) in diagram.nodes.iter().zip(&diagram.levels).skip(2) {
                links.push(builder.choose(
                    arguments[level as usize],
                    links[low as usize],
                    links[high as usize],
                    *monotone,
                )?);
            }
            return Some(links[diagram.root as usize]);
        }
        // From the deepest up, each argument goes on top of what is there.
        arguments.sort_by_key(|&link| std::cmp::Reverse(builder.level(link)));
        match kind {
            Kind::AtLeast(k) => {
                let mut reached = vec![FALSE; k + 1];
                reached[0] = TRUE;
                for (met, &link) in arguments.iter().enumerate() {
                    let fewest = k.saturating_sub(arguments.len() - met - 1).max(1);
                    for count in (fewest..=k.min(met + 1)).rev() {
                        reached[count] =
                            builder.choose(link, reached[count], reached[count - 1], true)?;
                    }
                }
                Some(reached[k])
            }
            Kind::Xor => arguments
                .into_iter()
                .try_fold(FALSE, |odd, link| builder.choose(link, odd, odd ^ 1, false)),
            _ => arguments.into_iter().try_fold(TRUE, |all, link| builder.and(all, link)),
        }
    }
}
