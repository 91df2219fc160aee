//! How a system's failure depends on its components, as a list of gates.

use rayon::prelude::*;

use super::diagram::Diagram;
use crate::{Control, Result};

/// A gate is true when what it stands for has failed. Its arguments number the components first,
/// and then the gates before it.
#[derive(Clone, Debug)]
pub enum Gate {
    /// True if this many arguments are. That covers "and", "or" and the two constants.
    AtLeast(usize, Vec<usize>),
    Not(usize),
    /// True if an odd number of arguments are.
    Xor(Vec<usize>),
    /// Any function, as a diagram whose levels are the arguments.
    Function {
        diagram: Diagram,
        arguments: Vec<usize>,
        monotone: bool,
    },
}

#[derive(Clone, Debug)]
pub struct Logic {
    pub(super) components: usize,
    /// The last one is the system.
    pub(super) gates: Vec<Gate>,
}

impl Logic {
    pub fn new(components: usize) -> Self {
        Self { components, gates: Vec::new() }
    }

    /// Returns the gate's number.
    pub fn add(&mut self, gate: Gate) -> usize {
        self.gates.push(gate);
        self.components + self.gates.len() - 1
    }

    /// Adds a truth table, in whose index bit `i` is set when argument `i` has failed.
    pub fn add_table(
        &mut self,
        mut arguments: Vec<usize>,
        failed: &[bool],
        control: &Control,
    ) -> Result<usize> {
        let mut diagram = Diagram::new(arguments.len());
        let mut nodes: Vec<u32> = failed.iter().map(|&fails| u32::from(fails)).collect();
        for level in (0..arguments.len()).rev() {
            control.check()?;
            nodes = diagram.add_level(level, nodes.chunks(2).map(|pair| [pair[0], pair[1]]));
        }
        diagram.root = nodes[0];
        let pack = |states: &[bool]| {
            states.iter().rev().fold(0, |word, &fails| word << 1 | u64::from(fails))
        };
        let words: Vec<u64> = failed.par_chunks(64).map(pack).collect();
        let rises_with = |bit: usize| match HAS_BIT.get(bit) {
            Some(has) => words.iter().all(|word| (word & !has) << (1 << bit) & !word == 0),
            None => words
                .iter()
                .enumerate()
                .all(|(index, word)| word & !words[index | 1 << (bit - 6)] == 0),
        };
        let monotone = (0..arguments.len()).all(rises_with);
        arguments.reverse();
        Ok(self.add(Gate::Function { diagram, arguments, monotone }))
    }

    /// The system's failure in the 64 states from `64 · word`, a bit for each.
    pub(super) fn failures(&self, word: usize, values: &mut Vec<u64>) -> u64 {
        values.clear();
        values.extend((0..self.components).map(|i| states_with(i, word)));
        for gate in &self.gates {
            let value = match gate {
                Gate::AtLeast(1, arguments) => arguments.iter().fold(0, |any, &a| any | values[a]),
                Gate::AtLeast(k, arguments) if *k == arguments.len() => {
                    arguments.iter().fold(!0, |all, &a| all & values[a])
                }
                Gate::AtLeast(k, arguments) => {
                    let mut reached = vec![0; k + 1];
                    reached[0] = !0;
                    for &argument in arguments {
                        for count in (1..=*k).rev() {
                            reached[count] |= reached[count - 1] & values[argument];
                        }
                    }
                    reached[*k]
                }
                Gate::Not(argument) => !values[*argument],
                Gate::Xor(arguments) => arguments.iter().fold(0, |odd, &a| odd ^ values[a]),
                Gate::Function { diagram, arguments, .. } => {
                    diagram.failures(diagram.root, !0, &|level| values[arguments[level]])
                }
            };
            values.push(value);
        }
        values[values.len() - 1]
    }
}

/// Of the 64 states from `64 · word`, those in which a component has failed.
pub(super) fn states_with(component: usize, word: usize) -> u64 {
    match HAS_BIT.get(component) {
        Some(&pattern) => pattern,
        None => 0u64.wrapping_sub((word >> (component - 6) & 1) as u64),
    }
}

/// For each of the lowest six bits, the states among 64 in which it is set.
pub(super) const HAS_BIT: [u64; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];
