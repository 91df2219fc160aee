//! The engine for large systems: exact probabilities on a tree of modules.
//!
//! Only sums of positive terms make a probability, so a tiny one keeps its digits and a zero is
//! zero.

use rayon::prelude::*;

use super::belief::{Belief, dot};
use super::circuit::Role;
use super::compile::compile;
use super::groups::Chance;
use super::instants::Instants;
use super::logic::Logic;
use super::module::{Input, Module};
use super::risks::{Influence, Risks};
use crate::{Control, Result};

const SURE: [Chance; 2] = [[1.0, 0.0], [0.0, 1.0]];

pub(super) struct Modular {
    /// Children come before their parents.
    pub modules: Vec<Module>,
    /// The parent of each module but the top.
    pub parents: Vec<usize>,
    /// For each component, the module that its findings bear on.
    pub homes: Vec<Option<usize>>,
    /// For each component, whether its failure can help the system.
    pub may_help: Vec<bool>,
}

/// What a module's output means for the system.
#[derive(Clone, Copy)]
struct Stake {
    /// The system's failure probability if the module works, and if it fails.
    risk: [f64; 2],
    /// Their difference, found without subtracting them.
    slope: f64,
}

impl Modular {
    /// The `constants` are left out of the diagrams, as working or as failed.
    pub fn new(
        logic: &Logic,
        instants: &Instants,
        constants: &[Option<bool>],
        most_nodes: usize,
        control: &Control,
    ) -> Result<Self> {
        let role = |(i, &constant)| Role {
            group: instants.group_of(i),
            varies: instants.varies[i],
            constant,
        };
        let roles: Vec<Role> = constants.iter().enumerate().map(role).collect();
        let modules = compile(logic, &roles, most_nodes, control)?;
        let (mut parents, mut homes) = (vec![0; modules.len() - 1], vec![None; roles.len()]);
        let mut of_group = vec![None; instants.first().groups.len()];
        let mut may_help = vec![false; roles.len()];
        for (index, module) in modules.iter().enumerate() {
            module
                .blocks
                .iter()
                .filter_map(|block| block.group)
                .for_each(|group| of_group[group] = Some(index));
            for (input, harms) in module.inputs.iter().zip(&module.harms) {
                match *input {
                    Input::Component(i) => (homes[i], may_help[i]) = (Some(index), !harms),
                    Input::Module(child) => parents[child] = index,
                }
            }
        }
        let of_time = modules.iter().position(|module| module.varies);
        for (home, role) in homes.iter_mut().zip(roles) {
            *home = if role.varies { of_time } else { role.group.map_or(*home, |g| of_group[g]) };
        }
        Ok(Self { modules, parents, homes, may_help })
    }

    pub fn work(&self, instants: &Instants) -> f64 {
        self.modules.iter().map(|module| work(module, instants)).sum()
    }

    /// The system's failure probability after some repairs, and each component's part in it. That
    /// of a group's member is not to be used if it is `unasked`.
    pub fn risks(
        &self,
        belief: &Belief,
        repaired: &[bool],
        unasked: &[bool],
        control: &Control,
    ) -> Result<Risks> {
        let (mut values, mut reach, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        let forced = |component: usize| repaired[component].then_some(0);
        for module in &self.modules {
            control.check()?;
            let output = module.ascend(
                belief,
                &weights(module, belief, &outputs, &forced),
                SURE,
                &mut values,
            );
            outputs.push(output);
        }
        let failure = outputs[outputs.len() - 1][1].min(1.0);
        let aloof = |i| Influence {
            chance: belief.chance(i),
            left: [failure; 2],
            repaired: [failure; 2],
            slope: 0.0,
            reduction: 0.0,
        };
        let mut influences: Vec<Influence> = (0..repaired.len()).map(aloof).collect();
        let mut stakes = vec![Stake { risk: [0.0, 1.0], slope: 1.0 }; self.modules.len()];
        for (index, module) in self.modules.iter().enumerate().rev() {
            control.check()?;
            let weights = weights(module, belief, &outputs, &forced);
            // The top's values are still there.
            if index + 1 < self.modules.len() {
                module.ascend(belief, &weights, SURE, &mut values);
            }
            let of_inputs =
                input_stakes(module, belief, &weights, stakes[index], &mut values, &mut reach);
            for (input, stake) in module.inputs.iter().zip(of_inputs) {
                match *input {
                    Input::Module(child) => stakes[child] = stake,
                    Input::Component(i) => {
                        let (chance, repaired) = (belief.chance(i), [stake.risk[0]; 2]);
                        influences[i] = Influence {
                            chance,
                            left: stake.risk,
                            repaired,
                            slope: stake.slope,
                            reduction: chance[1] * stake.slope,
                        };
                    }
                }
            }
        }

        // A member's state tells of its whole group, so its module is passed again for each case.
        let of_member = |(i, influence): (usize, &mut Influence)| {
            let (Some(_), Some(home), false) = (belief.places[i], self.homes[i], unasked[i]) else {
                return Ok(());
            };
            let (module, chance, mut values) = (&self.modules[home], influence.chance, Vec::new());
            let mut risk = |belief: &Belief, state: Option<usize>| {
                let forced = |other: usize| if other == i { state } else { forced(other) };
                dot(
                    module.ascend(
                        belief,
                        &weights(module, belief, &outputs, &forced),
                        SURE,
                        &mut values,
                    ),
                    stakes[home].risk,
                )
                .min(1.0)
            };
            let given = SURE.map(|likelihood| {
                let mut given = belief.clone();
                given.observe((i, likelihood));
                given
            });
            let left = [0, 1].map(|state| risk(&given[state], Some(state)));
            *influence = Influence::new(chance, left, [left[0], risk(&given[1], Some(0))]);
            control.check()
        };
        if !belief.groups.is_empty() {
            influences.par_iter_mut().enumerate().try_for_each(of_member)?;
        }
        Ok(Risks { failure, influences })
    }
}

/// The nodes that one pass over a module visits, at all the instants.
pub(super) fn work(module: &Module, instants: &Instants) -> f64 {
    module.work(instants.first()) * if module.varies { instants.beliefs.len() as f64 } else { 1.0 }
}

/// A module's chance with nothing repaired, from the `outputs` of its children.
pub(super) fn output(module: &Module, instants: &Instants, outputs: &[Chance]) -> Chance {
    instants.mean(module.varies, |belief| {
        module.ascend(belief, &weights(module, belief, outputs, &|_| None), SURE, &mut Vec::new())
    })
}

/// The chances at each level. `forced` gives the state of a component that is not left to chance.
fn weights<'a>(
    module: &'a Module,
    belief: &'a Belief,
    outputs: &'a [Chance],
    forced: &'a impl Fn(usize) -> Option<usize>,
) -> impl Fn(usize, usize) -> Chance + 'a {
    move |level, scenario| match module.inputs[level] {
        Input::Module(child) => outputs[child],
        Input::Component(i) => {
            forced(i).map_or_else(|| belief.chance_in(i, scenario), |state| SURE[state])
        }
    }
}

/// The stake of each independent input, from that of the module.
fn input_stakes(
    module: &Module,
    belief: &Belief,
    weights: &impl Fn(usize, usize) -> Chance,
    stake: Stake,
    values: &mut [Chance],
    reach: &mut Vec<f64>,
) -> Vec<Stake> {
    let diagram = &module.diagram;
    let mut stakes = vec![Stake { risk: [0.0; 2], slope: 0.0 }; diagram.depth()];
    // A path that skips a level adds its risk to both states of that level's input.
    let mut skipped = RangeSums::new(diagram.depth());
    skipped.add(
        0,
        diagram.levels[diagram.root as usize] as usize,
        dot(values[diagram.root as usize], stake.risk),
    );
    module.descend(belief, weights, values, reach, |level, scenario, nodes, reach, values| {
        let (chance, own) = (weights(level, scenario), &mut stakes[level]);
        for (children, &weight) in nodes.iter().zip(reach) {
            let [low, high] = children.map(|child| values[child as usize]);
            own.slope +=
                weight * if low[1] + high[1] < 1.0 { high[1] - low[1] } else { low[0] - high[0] };
            for (state, value) in [low, high].into_iter().enumerate() {
                let risk = weight * dot(value, stake.risk);
                own.risk[state] += risk;
                skipped.add(
                    level + 1,
                    diagram.levels[children[state] as usize] as usize,
                    risk * chance[state],
                );
            }
        }
    });
    let complete = |(own, skipped): (Stake, f64)| Stake {
        risk: own.risk.map(|risk| (risk + skipped).min(1.0)),
        slope: own.slope * stake.slope,
    };
    stakes.into_iter().zip(skipped.totals()).map(complete).collect()
}

/// Adds to ranges in constant time, and never subtracts. A range is split where the highest bit of
/// its indices changes, into the end of one aligned run and the start of the next.
struct RangeSums(Vec<Vec<f64>>);

impl RangeSums {
    fn new(length: usize) -> Self {
        Self(vec![vec![0.0; length]; length.max(1).ilog2() as usize + 1])
    }

    fn add(&mut self, start: usize, end: usize, amount: f64) {
        if start + 1 == end {
            self.0[0][start] += amount;
        } else if start < end {
            let row = &mut self.0[(start ^ (end - 1)).ilog2() as usize];
            row[start] += amount;
            row[end - 1] += amount;
        }
    }

    fn totals(mut self) -> Vec<f64> {
        let mut totals = vec![0.0; self.0[0].len()];
        for (bit, row) in self.0.iter_mut().enumerate() {
            for (index, run) in row.chunks_mut(1 << bit).enumerate() {
                for i in 1..run.len() {
                    let (from, to) = if index % 2 == 0 {
                        (i - 1, i)
                    } else {
                        (run.len() - i, run.len() - i - 1)
                    };
                    run[to] += run[from];
                }
            }
            totals.iter_mut().zip(row).for_each(|(total, part)| *total += *part);
        }
        totals
    }
}
