//! A network's diagram, by sweeping over its edges and remembering only who reaches whom among the
//! open nodes.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::diagram::{Diagram, FAILS, MOST_NODES, WORKS};
use super::logic::{Gate, Logic};
use super::network::Network;
use crate::{Control, Error, Result};

/// Open nodes sit in slots, and a set of slots is a word.
const SLOTS: usize = 32;
const MOST_STATES: usize = 3_000_000;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    /// The open nodes that the first terminal reaches.
    reached: u32,
    failed: u32,
    /// For each slot that is not reached, the others that it leads to.
    leads: Vec<u32>,
    /// For each terminal met and not yet reached, the slots that lead to it. None holds another.
    pending: Vec<u32>,
}

#[derive(Clone, Copy)]
enum Step {
    Open {
        slot: usize,
        is_source: bool,
        is_terminal: bool,
    },
    /// The only steps that depend on a variable are this and the next.
    Node {
        slot: usize,
        is_terminal: bool,
    },
    Edge {
        from: usize,
        to: usize,
        directed: bool,
    },
    Close(usize),
    /// All terminals have been met.
    Complete,
}

/// How far the sweep has come.
#[derive(Clone, Copy, Default)]
struct Met {
    source: bool,
    all: bool,
}

impl State {
    fn join(&mut self, from: usize, to: usize) {
        if (self.failed >> from | self.failed >> to | self.reached >> to) & 1 == 1 {
            return;
        }
        let onward = self.leads[to] | 1 << to;
        if self.reached >> from & 1 == 1 {
            self.reached |= onward;
            self.pending.retain(|ways| ways & onward == 0);
            for (slot, leads) in self.leads.iter_mut().enumerate() {
                *leads = if onward >> slot & 1 == 1 { 0 } else { *leads & !onward };
            }
            return;
        }
        let mut backward = 0;
        for (slot, leads) in self.leads.iter_mut().enumerate() {
            if slot == from || *leads >> from & 1 == 1 {
                *leads = (*leads | onward) & !(1 << slot);
                backward |= 1 << slot;
            }
        }
        self.pending
            .iter_mut()
            .filter(|ways| **ways >> to & 1 == 1)
            .for_each(|ways| *ways |= backward);
    }

    /// The state after some steps, or the terminal node that they settle on.
    fn after(mut self, steps: &[Step], fails: bool, met: Met) -> std::result::Result<State, u32> {
        for &step in steps {
            match step {
                Step::Open { slot, is_source: true, .. } => self.reached |= 1 << slot,
                Step::Open { slot, is_terminal: true, .. } => self.pending.push(1 << slot),
                Step::Node { is_terminal: true, .. } if fails => return Err(FAILS),
                Step::Node { slot, .. } if fails => self.failed |= 1 << slot,
                Step::Edge { from, to, directed } if !fails => {
                    self.join(from, to);
                    if !directed {
                        self.join(to, from);
                    }
                }
                Step::Close(slot) => {
                    self.leads[slot] = 0;
                    let sets = self.leads.iter_mut().chain(&mut self.pending);
                    sets.chain([&mut self.reached, &mut self.failed])
                        .for_each(|set| *set &= !(1 << slot));
                }
                _ => {}
            }
        }
        if met.all && self.pending.is_empty() {
            return Err(WORKS);
        }
        if self.pending.contains(&0) || (met.source && self.reached == 0) {
            return Err(FAILS);
        }
        self.pending.sort_unstable();
        let all = std::mem::take(&mut self.pending);
        for ways in all {
            if self.pending.iter().all(|fewer| fewer & !ways != 0) {
                self.pending.push(ways);
            }
        }
        Ok(self)
    }
}

impl Logic {
    /// Adds a network, and returns the number of its gate.
    pub fn add_network(&mut self, mut network: Network, control: &Control) -> Result<usize> {
        network.reduce(self, control)?;
        let (diagram, arguments) = network.diagram(control)?;
        Ok(self.add(Gate::Function { diagram, arguments, monotone: true }))
    }
}

impl Network {
    /// The diagram, and the argument of each level.
    fn diagram(&self, control: &Control) -> Result<(Diagram, Vec<usize>)> {
        let (stages, arguments, width) = self.stages(&self.sweep(control)?)?;
        let (mut met, mut total) = (Met::default(), 0);
        let mut states = vec![State { leads: vec![0; width], ..State::default() }];
        // For each stage, where each state leads. From 2 on, these number the next stage's states.
        let mut moves: Vec<Vec<[u32; 2]>> = Vec::new();
        for steps in &stages {
            met.source |=
                steps.iter().any(|step| matches!(step, Step::Open { is_source: true, .. }));
            met.all |= steps.iter().any(|step| matches!(step, Step::Complete));
            let (mut known, mut stage) = (FxHashMap::default(), Vec::with_capacity(states.len()));
            for batch in states.chunks(1 << 14) {
                control.check()?;
                let branch = |state: &State| {
                    [false, true].map(|fails| state.clone().after(steps, fails, met))
                };
                for pair in batch.par_iter().with_min_len(256).map(branch).collect::<Vec<_>>() {
                    stage.push(pair.map(|next| {
                        let fresh = known.len() as u32 + 2;
                        next.map_or_else(
                            |terminal| terminal,
                            |state| *known.entry(state).or_insert(fresh),
                        )
                    }));
                }
                if known.len() > MOST_STATES || total + known.len() > MOST_NODES {
                    return Err(too_wide());
                }
            }
            total += known.len();
            states = vec![State::default(); known.len()];
            known.into_iter().for_each(|(state, number)| states[number as usize - 2] = state);
            moves.push(stage);
        }

        let mut diagram = Diagram::new(arguments.len());
        let mut nodes = vec![FAILS; states.len()];
        let resolved =
            |nodes: &[u32], next: u32| if next <= FAILS { next } else { nodes[next as usize - 2] };
        for (level, stage) in moves[1..].iter().enumerate().rev() {
            control.check()?;
            nodes = diagram
                .add_level(level, stage.iter().map(|pair| pair.map(|next| resolved(&nodes, next))));
        }
        diagram.root = resolved(&nodes, moves[0][0][0]);
        Ok((diagram, arguments))
    }

    /// The steps before the first variable, and those from each variable to the next; each
    /// variable's argument; and the slots needed.
    fn stages(&self, order: &[usize]) -> Result<(Vec<Vec<Step>>, Vec<usize>, usize)> {
        let (mut place, mut waiting) =
            (vec![usize::MAX; self.nodes.len()], vec![0; self.nodes.len()]);
        order.iter().enumerate().for_each(|(index, &node)| place[node] = index);
        let mut arriving = vec![Vec::new(); order.len()];
        for edge in self.edges.iter().filter(|edge| place[edge.from] != usize::MAX) {
            arriving[place[edge.from].max(place[edge.to])].push(edge);
            [edge.from, edge.to].into_iter().for_each(|node| waiting[node] += 1);
        }
        let (mut stages, mut arguments) = (vec![Vec::new()], Vec::new());
        let mut push = |step: Step, argument: Option<usize>| {
            arguments.extend(argument);
            stages.resize(arguments.len() + 1, Vec::new());
            stages[arguments.len()].push(step);
        };
        let (mut slots, mut taken, mut width) = (vec![0; self.nodes.len()], 0u32, 0);
        let mut unmet = self.terminals.len();
        for (&node, mut edges) in order.iter().zip(arriving) {
            let (slot, is_terminal) =
                (taken.trailing_ones() as usize, self.terminals.contains(&node));
            if slot == SLOTS {
                return Err(too_wide());
            }
            (slots[node], taken, width) = (slot, taken | 1 << slot, width.max(slot + 1));
            push(Step::Open { slot, is_source: node == self.terminals[0], is_terminal }, None);
            if self.nodes[node].is_some() {
                push(Step::Node { slot, is_terminal }, self.nodes[node]);
            }
            unmet -= usize::from(is_terminal);
            if is_terminal && unmet == 0 {
                push(Step::Complete, None);
            }
            edges.sort_by_key(|edge| place[edge.from].min(place[edge.to]));
            for edge in edges {
                let step = Step::Edge {
                    from: slots[edge.from],
                    to: slots[edge.to],
                    directed: self.directed,
                };
                push(step, Some(edge.argument));
                for end in [edge.from, edge.to] {
                    waiting[end] -= 1;
                    if waiting[end] == 0 {
                        taken &= !(1 << slots[end]);
                        push(Step::Close(slots[end]), None);
                    }
                }
            }
        }
        Ok((stages, arguments, width))
    }
}

fn too_wide() -> Error {
    Error::Limit(format!(
        "network: it is too tightly meshed, as a sweep over it passes the limit of {SLOTS} open \
         nodes or {MOST_STATES} states; model a part of it, or merge nodes whose links hardly ever \
         fail"
    ))
}
