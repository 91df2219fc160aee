//! A finished decision diagram, laid out for passes from the bottom up and from the top down.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// The most nodes that may be made in building one decision diagram.
pub(super) const MOST_NODES: usize = 40_000_000;

pub(super) const WORKS: u32 = 0;
pub(super) const FAILS: u32 = 1;

/// The two terminals come first, then the levels from the deepest to level 0.
#[derive(Clone, Debug)]
pub struct Diagram {
    /// Where each node leads if its variable works, and if it has failed.
    pub(super) nodes: Vec<[u32; 2]>,
    /// Each node's level. The terminals lie below the deepest.
    pub(super) levels: Vec<u32>,
    /// The end of each level's nodes.
    ends: Vec<usize>,
    pub(super) root: u32,
}

impl Diagram {
    pub(super) fn new(depth: usize) -> Self {
        Self {
            nodes: vec![[WORKS; 2], [FAILS; 2]],
            levels: vec![depth as u32; 2],
            ends: vec![2; depth + 1],
            root: WORKS,
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.ends.len() - 1
    }

    /// The nodes of some adjacent levels.
    pub(super) fn span(&self, levels: Range<usize>) -> Range<usize> {
        self.ends[levels.end]..self.ends[levels.start]
    }

    /// Adds the next level up, without repeated or idle nodes. Returns the node for each pair.
    pub(super) fn add_level(
        &mut self,
        level: usize,
        pairs: impl Iterator<Item = [u32; 2]>,
    ) -> Vec<u32> {
        let mut known = FxHashMap::default();
        known.reserve(pairs.size_hint().0.min(1 << 12));
        let node = |pair: [u32; 2]| {
            if pair[0] == pair[1] {
                pair[0]
            } else {
                *known.entry(pair).or_insert_with(|| self.push(level, pair))
            }
        };
        let found = pairs.map(node).collect();
        self.close(level);
        found
    }

    /// What is left of it where the variables of some levels work.
    pub(super) fn given_working(&self, works: &[bool]) -> Self {
        let mut is_reached = vec![false; self.nodes.len()];
        is_reached[self.root as usize] = true;
        for node in (2..self.nodes.len()).rev() {
            if is_reached[node] {
                let [low, high] = self.nodes[node];
                is_reached[low as usize] = true;
                is_reached[high as usize] |= !works[self.levels[node] as usize];
            }
        }
        let (mut left, mut numbers) = (Self::new(self.depth()), vec![WORKS; self.nodes.len()]);
        numbers[FAILS as usize] = FAILS;
        for level in (0..self.depth()).rev() {
            let reached: Vec<usize> =
                self.span(level..level + 1).filter(|&node| is_reached[node]).collect();
            let pair = |&node: &usize| {
                let [low, high] = self.nodes[node].map(|child| numbers[child as usize]);
                [low, if works[level] { low } else { high }]
            };
            let found = left.add_level(level, reached.iter().map(pair));
            reached.into_iter().zip(found).for_each(|(node, number)| numbers[node] = number);
        }
        left.root = numbers[self.root as usize];
        left
    }

    pub(super) fn push(&mut self, level: usize, pair: [u32; 2]) -> u32 {
        self.nodes.push(pair);
        self.levels.push(level as u32);
        self.nodes.len() as u32 - 1
    }

    pub(super) fn close(&mut self, level: usize) {
        self.ends[level] = self.nodes.len();
    }

    /// Which of up to 64 `states` lead from a node to failure, given each level's bits in them.
    pub(super) fn failures(&self, node: u32, states: u64, bits: &impl Fn(usize) -> u64) -> u64 {
        if states == 0 || node <= FAILS {
            return if node == FAILS { states } else { 0 };
        }
        let ([low, high], failed) =
            (self.nodes[node as usize], bits(self.levels[node as usize] as usize));
        self.failures(low, states & !failed, bits) | self.failures(high, states & failed, bits)
    }
}
