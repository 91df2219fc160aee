//! One module: a diagram over components and child modules, and the two passes over it.

use std::ops::Range;

use super::belief::Belief;
use super::diagram::Diagram;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Input {
    Component(usize),
    Module(usize),
}

/// Adjacent levels: the members of one group, or else independent inputs.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub levels: Range<usize>,
    pub group: Option<usize>,
}

#[derive(Clone, Debug)]
pub(super) struct Module {
    pub diagram: Diagram,
    /// By level.
    pub inputs: Vec<Input>,
    pub blocks: Vec<Block>,
    /// By level: the input's failure never helps the module, nor that the system.
    pub harms: Vec<bool>,
    /// Its components' chances differ between the instants of the mission.
    pub varies: bool,
    /// Only the number of failed inputs matters, and more are worse.
    pub is_vote: bool,
    /// Its own failure can help the system as well as harm it.
    pub is_two_sided: bool,
}

impl Module {
    /// A copy, for another function of the same inputs.
    pub fn without_diagram(&self) -> Self {
        let (inputs, blocks, harms) = (self.inputs.clone(), self.blocks.clone(), Vec::new());
        Self { diagram: Diagram::new(0), inputs, blocks, harms, ..*self }
    }

    /// Fills `values` from the terminals up, and returns the root's. A node's value is that of its
    /// children, weighted by `weights(level, scenario)`; a group's scenarios are then mixed.
    pub fn ascend<const N: usize>(
        &self,
        belief: &Belief,
        weights: &impl Fn(usize, usize) -> [f64; 2],
        terminals: [[f64; N]; 2],
        values: &mut Vec<[f64; N]>,
    ) -> [f64; N] {
        values.resize(self.diagram.nodes.len(), [0.0; N]);
        values[..2].copy_from_slice(&terminals);
        for block in self.blocks.iter().rev() {
            let Some(group) = block.group else {
                self.fill(block, 0, weights, values);
                continue;
            };
            let span = self.diagram.span(block.levels.clone());
            let mut mixed = vec![[0.0; N]; span.len()];
            for (scenario, (share, _)) in belief.groups[group].scenarios.iter().enumerate() {
                self.fill(block, scenario, weights, values);
                for (sum, value) in mixed.iter_mut().zip(&values[span.clone()]) {
                    *sum = std::array::from_fn(|i| sum[i] + share * value[i]);
                }
            }
            values[span].copy_from_slice(&mixed);
        }
        values[self.diagram.root as usize]
    }

    fn fill<const N: usize>(
        &self,
        block: &Block,
        scenario: usize,
        weights: &impl Fn(usize, usize) -> [f64; 2],
        values: &mut [[f64; N]],
    ) {
        for level in block.levels.clone().rev() {
            let ([works, fails], span) =
                (weights(level, scenario), self.diagram.span(level..level + 1));
            let (below, here) = values.split_at_mut(span.start);
            for (value, &[low, high]) in here.iter_mut().zip(&self.diagram.nodes[span]) {
                let (low, high) = (below[low as usize], below[high as usize]);
                *value = std::array::from_fn(|i| works * low[i] + fails * high[i]);
            }
        }
    }

    /// After [`Self::ascend`], passes the weight of reaching each node down from the root. `visit`
    /// gets each level and scenario with its nodes' children, the weights of reaching them, and the
    /// values.
    pub fn descend<const N: usize>(
        &self,
        belief: &Belief,
        weights: &impl Fn(usize, usize) -> [f64; 2],
        values: &mut [[f64; N]],
        reach: &mut Vec<f64>,
        mut visit: impl FnMut(usize, usize, &[[u32; 2]], &[f64], &[[f64; N]]),
    ) {
        reach.clear();
        reach.resize(values.len(), 0.0);
        reach[self.diagram.root as usize] = 1.0;
        let mut spread =
            |block: &Block, scenario: usize, values: &[[f64; N]], reach: &mut [f64]| {
                for level in block.levels.clone() {
                    let ([works, fails], span) =
                        (weights(level, scenario), self.diagram.span(level..level + 1));
                    let (nodes, (below, here)) =
                        (&self.diagram.nodes[span.clone()], reach.split_at_mut(span.start));
                    visit(level, scenario, nodes, &here[..nodes.len()], values);
                    for (&[low, high], weight) in nodes.iter().zip(here) {
                        below[low as usize] += *weight * works;
                        below[high as usize] += *weight * fails;
                    }
                }
            };
        for block in &self.blocks {
            let Some(group) = block.group else {
                spread(block, 0, values, reach);
                continue;
            };
            let span = self.diagram.span(block.levels.clone());
            let entering = reach[span.clone()].to_vec();
            for (scenario, (share, _)) in belief.groups[group].scenarios.iter().enumerate() {
                self.fill(block, scenario, weights, values);
                reach[span.clone()]
                    .iter_mut()
                    .zip(&entering)
                    .for_each(|(weight, total)| *weight = share * total);
                spread(block, scenario, values, reach);
            }
        }
    }

    /// The nodes that one pass visits.
    pub fn work(&self, belief: &Belief) -> f64 {
        let of_block = |block: &Block| {
            let scenarios = block.group.map_or(1, |group| belief.groups[group].scenarios.len());
            (self.diagram.span(block.levels.clone()).len() + 8 * block.levels.len()) * scenarios
        };
        self.blocks.iter().map(of_block).sum::<usize>() as f64 + 20.0
    }
}
