//! A module's diagram, under the best of several variable orders.
//!
//! No one heuristic suits all fault trees, and the worst is often a thousand times the best. So a
//! few depth-first orders are tried under a growing node budget, which keeps the outcome the same
//! on any machine.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::builder::{Builder, FALSE, Link, TRUE};
use super::circuit::{Circuit, Kind};
use super::diagram::{Diagram, MOST_NODES};
use super::logic::{Gate, Logic};
use super::signs::HELPS;
use crate::{Control, Error, Result};

const ORDERS: usize = 6;
/// The first order is taken without trying the others if it needs no more nodes than this.
const FIRST_BUDGET: usize = 3_000;

pub(super) struct Layout<'a> {
    circuit: &'a Circuit,
    logic: &'a Logic,
    is_module: &'a [bool],
    signs: &'a [u8],
    uses: Vec<usize>,
    /// The inputs under each node, counted once for each way to them.
    weights: Vec<f64>,
}

struct Attempt<'a> {
    builder: Builder<'a>,
    inputs: Vec<usize>,
    /// Arguments come first, and the root is last.
    gates: Vec<usize>,
    links: FxHashMap<usize, Link>,
    done: usize,
}

impl<'a> Layout<'a> {
    pub fn new(
        circuit: &'a Circuit,
        logic: &'a Logic,
        is_module: &'a [bool],
        signs: &'a [u8],
    ) -> Self {
        let mut weights: Vec<f64> = Vec::new();
        for (node, (_, arguments)) in circuit.nodes.iter().enumerate() {
            let sum: f64 = arguments.iter().map(|signal| weights[signal / 2]).sum();
            weights.push(if is_module[node] { 1.0 } else { sum.clamp(1.0, 1e300) });
        }
        Self { circuit, logic, is_module, signs, uses: circuit.uses(), weights }
    }

    /// The node at each level, and the diagram. A module whose truth only helps the system is
    /// negated, so that every module's output is a failure.
    pub fn diagram(&self, root: usize, control: &Control) -> Result<(Vec<usize>, Diagram)> {
        let (mut attempts, mut budget) = (vec![self.attempt(root, 0, control)], FIRST_BUDGET);
        loop {
            // The slower orders rest as the budget grows, but for one more chance before it gets
            // dear.
            let active = match budget {
                ..100_000 | 3_000_000..5_000_000 => ORDERS,
                100_000..400_000 => 4,
                _ => 2,
            };
            attempts.par_iter_mut().take(active).for_each(|attempt| self.advance(attempt, budget));
            control.check()?;
            let finished = attempts.extract_if(.., |attempt| attempt.done == attempt.gates.len());
            let finish = |attempt: Attempt| {
                let link = attempt.links[&root] ^ Link::from(self.signs[root] == HELPS);
                let diagram = attempt.builder.finish(link, attempt.inputs.len());
                (attempt.inputs, diagram)
            };
            if let Some(found) = finished.map(finish).min_by_key(|(_, diagram)| diagram.nodes.len())
            {
                return Ok(found);
            }
            if budget == MOST_NODES {
                return Err(Error::Limit(format!(
                    "structure: a part of it with {} entangled inputs needs a decision diagram \
                     past the limit of {MOST_NODES} nodes; model its subsystems one at a time, or \
                     leave out events that hardly matter",
                    attempts[0].inputs.len()
                )));
            }
            if budget == FIRST_BUDGET {
                attempts.extend((1..ORDERS).map(|order| self.attempt(root, order, control)));
            }
            budget = (budget * 2).min(MOST_NODES);
            attempts.sort_by(|a, b| self.progress(b).total_cmp(&self.progress(a)));
            attempts.truncate(if budget > 5_000_000 { 2 } else { ORDERS });
        }
    }

    fn progress(&self, attempt: &Attempt) -> f64 {
        attempt.gates[..attempt.done].iter().map(|&gate| self.weights[gate].ln()).sum()
    }

    fn is_input(&self, node: usize) -> bool {
        self.is_module[node] || matches!(self.circuit.nodes[node].0, Kind::Component(_))
    }

    /// Walks down from the root, and numbers the inputs as they are met.
    fn attempt<'c>(&self, root: usize, order: usize, control: &'c Control) -> Attempt<'c> {
        let (mut inputs, mut gates, mut seen) = (Vec::new(), Vec::new(), FxHashSet::from_iter([0]));
        let mut stack = vec![(root, false)];
        while let Some((node, is_left)) = stack.pop() {
            if is_left {
                gates.push(node);
            } else if !seen.insert(node) {
            } else if node != root && self.is_input(node) {
                inputs.push(node);
            } else {
                let (kind, arguments) = &self.circuit.nodes[node];
                let mut ends: Vec<usize> = arguments.iter().map(|signal| signal / 2).collect();
                if !matches!(kind, Kind::Function(_)) {
                    let key = |&end: &usize| self.rank(order, end);
                    ends.sort_by(|a, b| {
                        key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal)
                    });
                }
                stack.push((node, true));
                stack.extend(ends.into_iter().rev().map(|end| (end, false)));
            }
        }
        // The members of a group move up to the first of them.
        let mut places = FxHashMap::default();
        let mut placed: Vec<(usize, usize)> = Vec::new();
        for (place, &node) in inputs.iter().enumerate() {
            let tie = if self.is_module[node] { None } else { self.circuit.nodes[node].1.first() };
            placed.push((tie.map_or(place, |&group| *places.entry(group).or_insert(place)), node));
        }
        placed.sort_by_key(|&(place, _)| place);
        let inputs = placed.into_iter().map(|(_, node)| node).collect();
        Attempt {
            builder: Builder::new(control),
            inputs,
            gates,
            links: FxHashMap::from_iter([(0, FALSE)]),
            done: 0,
        }
    }

    /// Among a gate's arguments, the lowest rank is walked first.
    fn rank(&self, order: usize, node: usize) -> (f64, f64) {
        let (weight, uses, is_input) =
            (self.weights[node], self.uses[node] as f64, f64::from(self.is_input(node)));
        match order {
            0 => (-uses, weight),
            1 => (-weight, -uses),
            2 => (weight, -uses),
            3 => (is_input, 0.0),
            4 => (-is_input, 0.0),
            _ => (-uses, -weight),
        }
    }

    /// Builds gates until all are done or the budget is spent.
    fn advance(&self, attempt: &mut Attempt, budget: usize) {
        let Attempt { builder, inputs, gates, links, done } = attempt;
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
