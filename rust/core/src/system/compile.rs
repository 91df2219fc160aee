//! From the logic to a tree of modules, each with its decision diagram.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::circuit::{Circuit, Kind, Role};
use super::dominators::Dominators;
use super::logic::Logic;
use super::module::{Block, Input, Module};
use super::orders::Layout;
use super::signs::{HARMS, HELPS, signs};
use crate::{Control, Result};

/// From this many inputs on, the largest module is joined to the top. The search for repairs then
/// solves it for one cost of failure, and not for all that its parent might put on it.
const LARGE: usize = 12;

/// The modules, with children before their parents. No diagram may take more than `most_nodes`.
pub(super) fn compile(
    logic: &Logic,
    roles: &[Role],
    most_nodes: usize,
    control: &Control,
) -> Result<Vec<Module>> {
    let mut circuit = Circuit::new(logic, roles).regrouped();
    // The top is a gate of its own, even if the system is one component or a constant.
    circuit.top = circuit.add(Kind::And, vec![circuit.top]);
    let tree = Dominators::new(&circuit);
    let is_gate = |node: usize| {
        let kind = circuit.nodes[node].0;
        !matches!(kind, Kind::Constant | Kind::Component(_) | Kind::Group(_) | Kind::Time)
    };
    let top = circuit.top / 2;
    let mut is_module: Vec<bool> =
        (0..circuit.nodes.len()).map(|node| is_gate(node) && tree.is_module(node)).collect();
    is_module[top] = true;
    join_the_largest(&circuit, &mut is_module);
    let signs = signs(&circuit, logic);

    let roots: Vec<usize> = (0..=top).filter(|&node| is_module[node]).collect();
    let layout = Layout::new(&circuit, logic, &is_module, &signs);
    let build = |&root: &usize| {
        let (order, diagram) = layout.diagram(root, most_nodes, control)?;
        let input = |&node: &usize| match circuit.nodes[node].0 {
            Kind::Component(component) => Input::Component(component),
            _ => Input::Module(roots.partition_point(|&other| other < node)),
        };
        let inputs: Vec<Input> = order.iter().map(input).collect();
        let mut blocks: Vec<Block> = Vec::new();
        let role = |input: &Input| match *input {
            Input::Component(component) => roles[component],
            Input::Module(_) => Role::default(),
        };
        for (level, Role { group, .. }) in inputs.iter().map(role).enumerate() {
            match blocks.last_mut() {
                Some(block) if block.group == group => block.levels.end += 1,
                _ => blocks.push(Block { levels: level..level + 1, group }),
            }
        }
        let is_two_sided = signs[root] == HARMS | HELPS;
        let harms: Vec<bool> = (order.iter())
            .map(|&node| signs[node] == HARMS || (is_module[node] && signs[node] == HELPS))
            .collect();
        let is_vote = !is_two_sided && !harms.contains(&false) && is_vote(&circuit, root, &order);
        let varies = inputs.iter().any(|input| role(input).varies);
        Ok(Module { diagram, inputs, blocks, harms, varies, is_vote, is_two_sided })
    };
    // Large diagrams are built one at a time, which bounds the memory.
    let (small, large): (Vec<usize>, Vec<usize>) =
        roots.iter().partition(|&&root| members(&circuit, &is_module, root).len() < 30);
    let mut modules: Vec<(usize, Module)> =
        small.par_iter().map(|root| Ok((*root, build(root)?))).collect::<Result<_>>()?;
    for root in &large {
        modules.push((*root, build(root)?));
    }
    modules.sort_unstable_by_key(|&(root, _)| root);
    Ok(modules.into_iter().map(|(_, module)| module).collect())
}

/// The nodes under a module's root, down to its components and child modules.
fn members(circuit: &Circuit, is_module: &[bool], root: usize) -> Vec<usize> {
    let (mut seen, mut stack, mut found) = (FxHashSet::default(), vec![root], Vec::new());
    while let Some(node) = stack.pop() {
        if node == root || !is_module[node] {
            let fresh = circuit.nodes[node]
                .1
                .iter()
                .map(|signal| signal / 2)
                .filter(|&end| seen.insert(end));
            stack.extend(fresh.inspect(|&end| found.push(end)));
        }
    }
    found
}

fn join_the_largest(circuit: &Circuit, is_module: &mut [bool]) {
    let top = circuit.top / 2;
    let (mut parents, mut largest) = (vec![top; top], (0, top));
    for root in (0..top).filter(|&node| is_module[node]) {
        let mut inputs = members(circuit, is_module, root);
        inputs
            .retain(|&node| is_module[node] || matches!(circuit.nodes[node].0, Kind::Component(_)));
        inputs.iter().for_each(|&node| parents[node] = root);
        // A vote stays a module, as the search makes use of its symmetry.
        if !is_vote(circuit, root, &inputs) {
            largest = largest.max((inputs.len(), root));
        }
    }
    let mut node = if largest.0 >= LARGE { largest.1 } else { circuit.nodes[top].1[0] / 2 };
    while node != top {
        (is_module[node], node) = (false, parents[node]);
    }
}

/// Whether a module only counts how many of its inputs have failed.
fn is_vote(circuit: &Circuit, root: usize, inputs: &[usize]) -> bool {
    let gate = if root == circuit.top / 2 { circuit.nodes[root].1[0] / 2 } else { root };
    let (kind, arguments) = &circuit.nodes[gate];
    let direct: FxHashSet<usize> = arguments.iter().map(|signal| signal / 2).collect();
    matches!(kind, Kind::AtLeast(_))
        && arguments.len() == inputs.len()
        && inputs.iter().all(|node| direct.contains(node))
}
