//! The inputs under each gate of a module, for an order of variables that finishes what it has
//! begun.

use rustc_hash::FxHashMap;

use super::circuit::Circuit;

/// The most word operations that the order may take.
const MOST_STEPS: usize = 50_000_000;

pub(super) struct Supports {
    /// A bit for each input.
    under: FxHashMap<usize, Vec<u64>>,
    placed: Vec<u64>,
}

impl Supports {
    /// Arguments come before their `gates`. `None` if the module is too large.
    pub fn new(circuit: &Circuit, inputs: &[usize], gates: &[usize]) -> Option<Self> {
        let placed = vec![0; inputs.len().div_ceil(64)];
        let pairs: usize = gates.iter().map(|&gate| circuit.nodes[gate].1.len().pow(2)).sum();
        if (pairs + 8 * (inputs.len() + gates.len())) * placed.len() > MOST_STEPS {
            return None;
        }
        let mut under = FxHashMap::from_iter([(0, placed.clone())]);
        for (place, &input) in inputs.iter().enumerate() {
            under.entry(input).or_insert_with(|| placed.clone())[place / 64] = 1 << (place % 64);
        }
        for &gate in gates {
            let mut all = placed.clone();
            for signal in &circuit.nodes[gate].1 {
                all.iter_mut().zip(&under[&(signal / 2)]).for_each(|(all, own)| *all |= own);
            }
            under.insert(gate, all);
        }
        Some(Self { under, placed })
    }

    pub fn place(&mut self, input: usize) {
        self.placed.iter_mut().zip(&self.under[&input]).for_each(|(all, own)| *all |= own);
    }

    /// Moves to the end the node with the least share of inputs not yet placed, and among equals
    /// that with the fewest inputs.
    pub fn put_nearest_last(&self, nodes: &mut [usize]) {
        let key = |node: usize| {
            let words = self.under[&node].iter().zip(&self.placed);
            let (open, all) = words.fold((0, 0), |(open, all), (own, placed)| {
                (open + (own & !placed).count_ones(), all + own.count_ones())
            });
            ((f64::from(open) / f64::from(all.max(1))).to_bits(), all)
        };
        if let Some(nearest) = (0..nodes.len()).rev().min_by_key(|&place| key(nodes[place])) {
            nodes[nearest..].rotate_left(1);
        }
    }
}
