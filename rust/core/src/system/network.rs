//! Networks, which work while the first terminal reaches all the others: reductions and the order
//! of nodes.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::logic::{Gate, Logic};
use crate::{Control, Result};

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    /// The component or gate whose failure cuts it.
    pub argument: usize,
    pub from: usize,
    pub to: usize,
}

#[derive(Clone, Debug)]
pub struct Network {
    /// For each node that can fail, its component.
    pub nodes: Vec<Option<usize>>,
    pub edges: Vec<Edge>,
    pub terminals: Vec<usize>,
    pub directed: bool,
}

impl Network {
    /// Turns edges side by side, and edges in a row, into gates, and drops dead ends. The gates
    /// become modules, which the search for repairs solves far faster than a diagram.
    pub(super) fn reduce(&mut self, logic: &mut Logic, control: &Control) -> Result<()> {
        let mut is_terminal = vec![false; self.nodes.len()];
        self.terminals.iter().for_each(|&node| is_terminal[node] = true);
        loop {
            control.check()?;
            let before = self.edges.len();
            self.merge_parallel_edges(logic);
            let mut touching = vec![Vec::new(); self.nodes.len()];
            for (index, edge) in self.edges.iter().enumerate() {
                touching[edge.from].push(index);
                touching[edge.to].push(index);
            }
            let (mut gone, mut fresh) = (vec![false; self.edges.len()], Vec::new());
            for (node, indices) in touching.iter().enumerate() {
                if is_terminal[node]
                    || indices.len() > 2
                    || indices.iter().any(|&index| gone[index])
                {
                    continue;
                }
                indices.iter().for_each(|&index| gone[index] = true);
                if let [first, second] = indices[..] {
                    let (mut first, mut second) = (self.edges[first], self.edges[second]);
                    if first.to != node {
                        (first, second) = (second, first);
                    }
                    if !self.directed || (first.to == node && second.from == node) {
                        let parts =
                            [first.argument, second.argument].into_iter().chain(self.nodes[node]);
                        let [from, to] = [first, second].map(|edge| edge.from + edge.to - node);
                        fresh.push(Edge {
                            argument: logic.add(Gate::AtLeast(1, parts.collect())),
                            from,
                            to,
                        });
                    }
                }
            }
            let kept = self.edges.iter().zip(gone).filter(|(_, gone)| !gone).map(|(&edge, _)| edge);
            self.edges = kept.chain(fresh).collect();
            if self.edges.len() == before {
                return Ok(());
            }
        }
    }

    fn merge_parallel_edges(&mut self, logic: &mut Logic) {
        let (mut places, mut merged) = (FxHashMap::default(), Vec::<Edge>::new());
        for &edge in self.edges.iter().filter(|edge| edge.from != edge.to) {
            let ends = if self.directed || edge.from < edge.to {
                [edge.from, edge.to]
            } else {
                [edge.to, edge.from]
            };
            let place = *places.entry(ends).or_insert(merged.len());
            match merged.get_mut(place) {
                Some(twin) => {
                    twin.argument = logic.add(Gate::AtLeast(2, vec![twin.argument, edge.argument]))
                }
                None => merged.push(edge),
            }
        }
        self.edges = merged;
    }

    /// The nodes that are joined to the first terminal, in an order that keeps few of them open:
    /// met, but with neighbours still to come.
    pub(super) fn sweep(&self, control: &Control) -> Result<Vec<usize>> {
        let mut neighbours = vec![BTreeSet::new(); self.nodes.len()];
        for edge in &self.edges {
            neighbours[edge.from].insert(edge.to);
            neighbours[edge.to].insert(edge.from);
        }
        let near = by_distance(&neighbours, self.terminals[0]);
        let far = by_distance(&neighbours, near[near.len() - 1]);
        let stride = near.len().div_ceil(if near.len() > 2000 { 2 } else { 16 });
        let mut best = (f64::INFINITY, near.clone());
        for start in [near[0], far[0], far[far.len() - 1]]
            .into_iter()
            .chain(near.iter().copied().step_by(stride))
        {
            let rings = by_distance(&neighbours, start);
            for order in [narrowest_first(&neighbours, &rings, control)?, rings] {
                let effort = effort(&neighbours, &order);
                if effort < best.0 {
                    best = (effort, order);
                }
            }
        }
        Ok(best.1)
    }
}

fn by_distance(neighbours: &[BTreeSet<usize>], start: usize) -> Vec<usize> {
    let (mut seen, mut queue, mut order) =
        (vec![false; neighbours.len()], VecDeque::from([start]), Vec::new());
    seen[start] = true;
    while let Some(node) = queue.pop_front() {
        order.push(node);
        queue.extend(
            neighbours[node].iter().filter(|&&next| !std::mem::replace(&mut seen[next], true)),
        );
    }
    order
}

/// Always takes the node that leaves the fewest open. The earlier in `rings` wins a tie.
fn narrowest_first(
    neighbours: &[BTreeSet<usize>],
    rings: &[usize],
    control: &Control,
) -> Result<Vec<usize>> {
    let mut rank = vec![0; neighbours.len()];
    rings.iter().enumerate().for_each(|(place, &node)| rank[node] = place);
    let mut waiting: Vec<usize> = neighbours.iter().map(BTreeSet::len).collect();
    let (mut met, mut next, mut order) =
        (vec![false; neighbours.len()], BTreeSet::from([rings[0]]), Vec::new());
    loop {
        control.check()?;
        let growth = |&node: &usize| {
            let closed =
                neighbours[node].iter().filter(|&&other| met[other] && waiting[other] == 1).count();
            (
                isize::from(waiting[node] > 0) - closed as isize,
                waiting[node] as isize * 2 - neighbours[node].len() as isize,
                rank[node],
            )
        };
        let Some(node) = next.iter().copied().min_by_key(growth) else { return Ok(order) };
        next.remove(&node);
        met[node] = true;
        order.push(node);
        neighbours[node].iter().for_each(|&other| waiting[other] -= 1);
        next.extend(neighbours[node].iter().filter(|&&other| !met[other]));
    }
}

/// A rough count of the states that a sweep in this order meets.
fn effort(neighbours: &[BTreeSet<usize>], order: &[usize]) -> f64 {
    let mut waiting: Vec<usize> = neighbours.iter().map(BTreeSet::len).collect();
    let (mut met, mut open, mut total) = (vec![false; neighbours.len()], 0, 0.0);
    for &node in order {
        met[node] = true;
        open += i32::from(waiting[node] > 0);
        for &other in &neighbours[node] {
            waiting[other] -= 1;
            open -= i32::from(met[other] && waiting[other] == 0);
        }
        total += 3f64.powi(open.min(500));
    }
    total
}
