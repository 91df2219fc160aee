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
use super::supports::Supports;
use crate::{Control, Error, Result};

/// After the first try, the share of the budget that each order gets.
const SHARES: [f64; 7] = [0.125, 1.0, 0.0625, 0.0625, 0.0625, 0.25, 1.0];
/// From this budget on, all orders get the whole of it once, and then only the two that are
/// furthest go on.
const LAST_ROUND: usize = 4_000_000;
/// The order that goes on with what shares the most with the inputs placed so far.
const OVERLAP: usize = 6;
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
    order: usize,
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
    pub fn diagram(
        &self,
        root: usize,
        most_nodes: usize,
        control: &Control,
    ) -> Result<(Vec<usize>, Diagram)> {
        let most_nodes = most_nodes.min(MOST_NODES);
        let (mut attempts, mut budget) = (vec![self.attempt(root, 0, control)], FIRST_BUDGET);
        loop {
            let is_shared = attempts.len() > 1 && budget < LAST_ROUND;
            attempts.par_iter_mut().with_max_len(1).for_each(|attempt| {
                let share = if is_shared { SHARES[attempt.order] } else { 1.0 };
                self.advance(attempt, (share * budget as f64) as usize);
            });
            control.check()?;
            let finished = attempts.extract_if(.., |attempt| attempt.done == attempt.gates.len());
            let finish = |mut attempt: Attempt| {
                let link = attempt.links[&root] ^ Link::from(self.signs[root] == HELPS);
                attempt.builder.retire();
                let diagram = attempt.builder.finish(link, attempt.inputs.len());
                (attempt.inputs, diagram)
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
                    attempts[0].inputs.len()
                )));
            }
            if attempts.len() == 1 {
                attempts.extend((1..SHARES.len()).map(|order| self.attempt(root, order, control)));
            } else if budget >= LAST_ROUND {
                attempts.sort_by(|a, b| self.progress(b).total_cmp(&self.progress(a)));
                attempts.truncate(2);
            }
            budget = (budget + budget / 2).min(most_nodes);
        }
    }

    fn progress(&self, attempt: &Attempt) -> f64 {
        attempt.gates[..attempt.done].iter().map(|&gate| self.weights[gate].ln()).sum()
    }

    fn is_input(&self, node: usize) -> bool {
        self.is_module[node] || matches!(self.circuit.nodes[node].0, Kind::Component(_))
    }

    /// Walks down from the root. Gives the inputs as they are met, and the gates as they are left.
    fn walk(
        &self,
        root: usize,
        order: usize,
        mut supports: Option<&mut Supports>,
    ) -> (Vec<usize>, Vec<usize>) {
        let (mut inputs, mut gates, mut seen) = (Vec::new(), Vec::new(), FxHashSet::from_iter([0]));
        let is_fixed = |gate: usize| matches!(self.circuit.nodes[gate].0, Kind::Function(_));
        // A gate with the arguments that are still to be walked, the next one last.
        let opened = |gate: usize| {
            let mut ends: Vec<usize> = self.circuit.nodes[gate].1.iter().map(|s| s / 2).collect();
            if !is_fixed(gate) {
                let key = |&end: &usize| self.rank(order, end);
                ends.sort_by(|a, b| {
                    key(a).partial_cmp(&key(b)).unwrap_or(std::cmp::Ordering::Equal)
                });
            }
            ends.reverse();
            (gate, ends)
        };
        let mut stack = vec![opened(root)];
        while let Some((gate, ends)) = stack.last_mut() {
            if let Some(supports) = supports.as_ref().filter(|_| !is_fixed(*gate)) {
                supports.put_nearest_last(ends);
            }
            match ends.pop() {
                None => gates.extend(stack.pop().map(|(gate, _)| gate)),
                Some(node) if !seen.insert(node) => {}
                Some(node) if self.is_input(node) => {
                    supports.iter_mut().for_each(|supports| supports.place(node));
                    inputs.push(node);
                }
                Some(node) => stack.push(opened(node)),
            }
        }
        (inputs, gates)
    }

    fn attempt<'c>(&self, root: usize, order: usize, control: &'c Control) -> Attempt<'c> {
        let (mut inputs, mut gates) = self.walk(root, order.min(OVERLAP - 1), None);
        if order == OVERLAP
            && let Some(mut supports) = Supports::new(self.circuit, &inputs, &gates)
        {
            (inputs, gates) = self.walk(root, order, Some(&mut supports));
        }
        // The members of a group move up to the first of them.
        let mut places = FxHashMap::default();
        let mut placed: Vec<(usize, usize)> = Vec::new();
        for (place, &node) in inputs.iter().enumerate() {
            let is_group = |tie: &&usize| matches!(self.circuit.nodes[*tie / 2].0, Kind::Group(_));
            let tie = self.circuit.nodes[node].1.first().filter(is_group);
            placed.push((tie.map_or(place, |&group| *places.entry(group).or_insert(place)), node));
        }
        placed.sort_by_key(|&(place, _)| place);
        let inputs = placed.into_iter().map(|(_, node)| node).collect();
        Attempt {
            order,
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
            5 => (-uses, -weight),
            _ => (0.0, 0.0),
        }
    }

    /// Builds gates until all are done or the budget is spent.
    fn advance(&self, attempt: &mut Attempt, budget: usize) {
        let Attempt { builder, inputs, gates, links, done, .. } = attempt;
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
