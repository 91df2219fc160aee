//! Improving an order of variables by local search, before any diagram is built.
//!
//! A diagram is as wide at a level as what it must remember there of the variables above. So the
//! search shortens the levels for which signals are held. A signal is known at the level of its
//! last variable. A gate holds one bit from the first argument that no other gate uses, until it is
//! known itself. A shared signal is held until its gates are known; or, if they *absorb* it, until
//! they hold a bit. Neither count is always the nearer to the truth. Less weight goes to the levels
//! that each gate's variables span.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::circuit::Circuit;
use crate::Control;
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};

/// The moves that are tried at once.
const MOVES: usize = 32;
/// A level for which a signal is held counts as much as so many that a gate spans.
const HELD: i32 = 10;

/// A number for each move.
type Each<T = i16> = [T; MOVES];

#[inline(always)]
fn each<T: Copy + Default>(value: impl Fn(usize) -> T) -> Each<T> {
    let mut values = [T::default(); MOVES];
    (0..MOVES).for_each(|i| values[i] = value(i));
    values
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Levels {
    first: Each,
    last: Each,
    /// Up to which it is held.
    until: Each,
}

/// Each swaps the levels `start..middle` with `middle..end`.
#[derive(Default)]
struct Moves {
    start: Each,
    middle: Each,
    end: Each,
}

impl Moves {
    /// Short runs are likelier than long ones.
    fn draw(count: usize, rng: &mut impl Rng) -> Self {
        let mut moves = Self::default();
        let scales = count.ilog2() as usize;
        for i in 0..MOVES {
            let bits: [u16; 6] = rng.random();
            let below = |part: usize, bound: usize| (usize::from(bits[part]) * bound) >> 16;
            let short = 1 + below(0, 1 << below(1, scales));
            let reach = count - short;
            let long = 1 + below(2, reach.min(4 << below(3, 2 * scales)));
            let start = below(4, reach - long + 1);
            let middle = start + if below(5, 2) == 0 { short } else { long };
            [moves.start[i], moves.middle[i], moves.end[i]] =
                [start, middle, start + short + long].map(|level| level as i16);
        }
        moves
    }

    #[inline(always)]
    fn of(&self, level: i16, i: usize) -> i16 {
        let (start, middle, end) = (self.start[i], self.middle[i], self.end[i]);
        let shift = if level < middle { end - middle } else { start - middle };
        level + if (level >= start) & (level < end) { shift } else { 0 }
    }
}

/// The variables are numbered first, and then the gates.
pub(super) struct Wiring {
    variables: usize,
    /// By gate, the arguments that it alone uses, and those that it shares.
    gates: Vec<[Vec<u32>; 2]>,
    shared: Vec<usize>,
}

impl Wiring {
    /// Each variable is some inputs that stay together. Arguments come before their `gates`.
    pub fn new(circuit: &Circuit, variables: &[Vec<usize>], gates: &[usize]) -> Self {
        let inputs =
            (0..).zip(variables).flat_map(|(at, nodes)| nodes.iter().map(move |&n| (n, at)));
        let numbers: FxHashMap<usize, u32> =
            inputs.chain(gates.iter().copied().zip(variables.len() as u32..)).collect();
        let arguments = |gate: usize| {
            circuit.nodes[gate].1.iter().filter_map(|signal| numbers.get(&(signal / 2)).copied())
        };
        let mut uses = vec![0; variables.len() + gates.len()];
        gates.iter().flat_map(|&gate| arguments(gate)).for_each(|at| uses[at as usize] += 1);
        let parted = |&gate: &usize| {
            <[_; 2]>::from(arguments(gate).partition::<Vec<_>, _>(|&at| uses[at as usize] == 1))
        };
        Self {
            variables: variables.len(),
            gates: gates.iter().map(parted).collect(),
            shared: (0..uses.len()).filter(|&at| uses[at] > 1).collect(),
        }
    }

    /// After each move.
    #[inline(always)]
    fn costs(
        &self,
        levels: &[i16],
        moves: &Moves,
        absorbs: bool,
        signals: &mut [Levels],
    ) -> Each<i32> {
        for (signal, &level) in signals.iter_mut().zip(levels) {
            keep_turns_apart();
            let level = each(|i| moves.of(level, i));
            *signal = Levels { first: level, last: level, until: level };
        }
        let (mut held, mut spanned) = ([0; MOVES], [0; MOVES]);
        for (gate, [own, shared]) in (self.variables..).zip(&self.gates) {
            let (mut first, mut last, mut opened) =
                ([i16::MAX; MOVES], [0; MOVES], [i16::MAX; MOVES]);
            for &argument in own {
                keep_turns_apart();
                let signal = &signals[argument as usize];
                first = each(|i| first[i].min(signal.first[i]));
                last = each(|i| last[i].max(signal.last[i]));
                opened = each(|i| opened[i].min(signal.last[i]));
            }
            for &argument in shared {
                keep_turns_apart();
                let signal = &signals[argument as usize];
                first = each(|i| first[i].min(signal.first[i]));
                last = each(|i| last[i].max(signal.last[i]));
            }
            opened = each(|i| opened[i].min(last[i]));
            let needed = if absorbs { opened } else { last };
            for &argument in shared {
                keep_turns_apart();
                let until = &mut signals[argument as usize].until;
                *until = each(|i| until[i].max(needed[i]));
            }
            held = each(|i| held[i] + i32::from(last[i] - opened[i]));
            spanned = each(|i| spanned[i] + i32::from(last[i] - first[i]));
            signals[gate] = Levels { first, last, until: last };
        }
        for signal in self.shared.iter().map(|&at| &signals[at]) {
            keep_turns_apart();
            held = each(|i| held[i] + i32::from(signal.until[i] - signal.last[i]));
        }
        each(|i| HELD * held[i] + spanned[i])
    }

    /// The work of a round of moves.
    pub fn wires(&self) -> usize {
        self.gates.iter().flatten().map(Vec::len).sum()
    }

    /// The level of each variable, after some `rounds` of moves from their own order. Variables
    /// times wires must be under 2^26.
    pub fn arranged(&self, rounds: usize, absorbs: bool, control: &Control) -> Vec<i16> {
        let mut levels: Vec<i16> = (0..self.variables as i16).collect();
        let mut signals = vec![Levels::default(); self.variables + self.gates.len()];
        let mut rng = ChaCha8Rng::seed_from_u64(rounds as u64);
        let mut costs = |levels: &[i16], moves: &Moves| {
            vectorized!(Level::current(), self.costs(levels, moves, absorbs, &mut signals))
        };
        let mut cost = costs(&levels, &Moves::default())[0];
        for _ in (0..rounds).take_while(|_| self.variables > 1 && control.check().is_ok()) {
            let moves = Moves::draw(self.variables, &mut rng);
            let (after, before) = (costs(&levels, &moves), cost);
            let mut good: Vec<usize> = (0..MOVES).filter(|&i| after[i] < before).collect();
            good.sort_by_key(|&i| after[i]);
            // Moves on separate levels do not affect each other.
            while let Some(&best) = good.first() {
                levels.iter_mut().for_each(|level| *level = moves.of(*level, best));
                cost += after[best] - before;
                good.retain(|&i| {
                    moves.end[i] <= moves.start[best] || moves.start[i] >= moves.end[best]
                });
            }
        }
        levels
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::circuit::Kind;

    /// The diagram of (a₁ and b₁) or (a₂ and b₂) or … is linear in the pairs if each stays
    /// together, and exponential with all a before all b.
    #[test]
    fn pairs_that_start_far_apart_are_brought_together() {
        let (mut circuit, pairs) = (Circuit::empty(), 12);
        let events: Vec<_> =
            (0..2 * pairs).map(|i| circuit.add(Kind::Component(i), Vec::new())).collect();
        let mut gates: Vec<_> =
            (0..pairs).map(|i| circuit.and(vec![events[i], events[pairs + i]])).collect();
        gates.push(circuit.and(gates.iter().map(|gate| gate ^ 1).collect()));
        let variables: Vec<_> = events.iter().map(|event| vec![event / 2]).collect();
        let gates: Vec<_> = gates.iter().map(|gate| gate / 2).collect();
        for absorbs in [false, true] {
            let wiring = Wiring::new(&circuit, &variables, &gates);
            let mut levels = wiring.arranged(500, absorbs, &Control::default());
            assert!((0..pairs).all(|i| levels[i].abs_diff(levels[pairs + i]) == 1), "{levels:?}");
            levels.sort_unstable();
            assert!(levels.into_iter().eq(0..2 * pairs as i16));
        }
    }
}
