//! Orders of a module's variables: some depth-first ones, and improvements of those.

use rustc_hash::{FxHashMap, FxHashSet};

use super::arrange::Wiring;
use super::circuit::{Circuit, Kind};
use super::logic::Logic;
use super::supports::Supports;
use crate::Control;

/// The depth-first order that walks the largest argument first.
pub(super) const HEAVIEST: usize = 1;
/// The one that goes on with what shares the most with the inputs placed so far. It is the last.
pub(super) const OVERLAP: usize = 6;
/// The rounds of moves for each variable, past which an order hardly improves.
const MOST_ROUNDS: usize = 20;

pub(super) struct Layout<'a> {
    pub circuit: &'a Circuit,
    pub logic: &'a Logic,
    pub is_module: &'a [bool],
    pub signs: &'a [u8],
    uses: Vec<usize>,
    /// The inputs under each node, counted once for each way to them.
    pub weights: Vec<f64>,
}

pub(super) struct Order {
    /// By level.
    pub inputs: Vec<usize>,
    /// Arguments come first, and the root is last.
    pub gates: Vec<usize>,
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

    pub fn depth_first(&self, root: usize, order: usize) -> Order {
        let (mut inputs, mut gates) = self.walk(root, order.min(OVERLAP - 1), None);
        if order == OVERLAP
            && let Some(mut supports) = Supports::new(self.circuit, &inputs, &gates)
        {
            (inputs, gates) = self.walk(root, order, Some(&mut supports));
        }
        Order { inputs: self.variables(&inputs).concat(), gates }
    }

    /// A better order, if so much `work`, in wires times rounds, gives each variable a round.
    pub fn improved(
        &self,
        Order { inputs, gates }: Order,
        absorbs: bool,
        work: usize,
        control: &Control,
    ) -> Option<Order> {
        let variables = self.variables(&inputs);
        let wiring = Wiring::new(self.circuit, &variables, &gates);
        let rounds = (work / wiring.wires()).min(MOST_ROUNDS * variables.len());
        (rounds >= variables.len()).then(|| {
            let levels = wiring.arranged(rounds, absorbs, control);
            let mut placed: Vec<_> = levels.into_iter().zip(variables).collect();
            placed.sort_unstable();
            Order { inputs: placed.into_iter().flat_map(|(_, nodes)| nodes).collect(), gates }
        })
    }

    /// The inputs one by one, but for the members of a group, which move up to the first of them.
    fn variables(&self, inputs: &[usize]) -> Vec<Vec<usize>> {
        let (mut places, mut variables) = (FxHashMap::default(), Vec::<Vec<usize>>::new());
        for &node in inputs {
            let is_group = |tie: &&usize| matches!(self.circuit.nodes[*tie / 2].0, Kind::Group(_));
            let (tie, next) =
                (self.circuit.nodes[node].1.first().filter(is_group), variables.len());
            match variables.get_mut(tie.map_or(next, |&group| *places.entry(group).or_insert(next)))
            {
                Some(members) => members.push(node),
                None => variables.push(vec![node]),
            }
        }
        variables
    }

    /// Among a gate's arguments, the lowest rank is walked first.
    fn rank(&self, order: usize, node: usize) -> (f64, f64) {
        let (weight, uses, is_input) =
            (self.weights[node], self.uses[node] as f64, f64::from(self.is_input(node)));
        match order {
            0 => (-uses, weight),
            HEAVIEST => (-weight, -uses),
            2 => (weight, -uses),
            3 => (is_input, 0.0),
            4 => (-is_input, 0.0),
            5 => (-uses, -weight),
            _ => (0.0, 0.0),
        }
    }
}
