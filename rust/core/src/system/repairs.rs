//! The best repairs on a tree of modules: a hull for each, from the leaves up, and one choice at
//! the top.

use std::sync::Arc;

use rayon::prelude::*;

use super::belief::{Finding, dot};
use super::bound::{Solution, Subproblem};
use super::costs::{Costs, Prospect, Repairs};
use super::groups::Chance;
use super::hull::{RepairHull, RepairSet, lower_hull};
use super::instants::Instants;
use super::modular::Modular;
use super::module::{Input, Module};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// The node visits that each search gets at first, and the factor by which that grows for the
/// unproven.
const FIRST_ALLOWANCE: f64 = 2e5;
const GROWTH: f64 = 6.0;
/// All later searches start from the one before the inspection, so that one gets more.
const PRIOR_SHARE: f64 = 30.0;

/// The outcome of a search under one belief.
#[derive(Clone)]
pub(super) struct Solved {
    hulls: Vec<Arc<RepairHull>>,
    /// The cost of the repair set that the top takes from each of its inputs.
    outlays: Vec<f64>,
    pub best: Repairs,
    spent: f64,
}

pub(super) struct Solver<'a> {
    pub engine: &'a Modular,
    pub belief: &'a Instants,
    pub costs: &'a Costs,
    pub allowance: f64,
    pub control: &'a Control,
}

impl Modular {
    /// The best repairs now, and after each finding. Searches are repeated with a growing allowance
    /// until all are proven, `effort` node visits are spent, or time runs out.
    pub(super) fn repairs(
        &self,
        belief: &Instants,
        costs: &Costs,
        findings: &[Finding],
        effort: f64,
        control: &Control,
    ) -> Result<(Repairs, Vec<Repairs>)> {
        let (mut prior, mut after) = (None::<Solved>, vec![Repairs::unknown(); findings.len()]);
        let mut outlays: Vec<Vec<f64>> = vec![Vec::new(); findings.len()];
        let (mut allowance, mut spent) = (FIRST_ALLOWANCE.max(6.0 * self.work(belief)), 0.0);
        // Gives the searches that are still open, and what the first took, if it has ended.
        let mut round = |allowance: f64, spent: &mut f64| -> Result<(usize, f64)> {
            if prior.as_ref().is_none_or(|prior| !prior.best.is_proven()) {
                let solver = Solver {
                    engine: self,
                    belief,
                    costs,
                    allowance: allowance * PRIOR_SHARE,
                    control,
                };
                let mut solved =
                    solver.solve(None, prior.as_ref().map_or(&[], |prior| &prior.outlays))?;
                prior.iter().for_each(|before| solved.best.merge(before.best.clone()));
                *spent += solved.spent;
                prior = Some(solved);
            }
            let Some(prior) = &prior else { return Ok((0, 0.0)) };
            let search =
                |((&finding, best), outlays): ((&Finding, &mut Repairs), &mut Vec<f64>)| {
                    let prospect = Prospect {
                        chance: belief.chance(finding.0),
                        repair: costs.repairs[finding.0],
                        is_independent: belief.is_independent(finding.0),
                        never_helps: !self.may_help[finding.0],
                    };
                    // This settles a component that is repaired anyway, with no search.
                    let floor = prospect.bound_after(prior.best.lower_bound, finding.1);
                    best.lower_bound = best.lower_bound.max(floor).min(best.loss);
                    if best.is_proven() {
                        return Ok(0.0);
                    }
                    control.check()?;
                    let Some(home) = self.homes[finding.0] else {
                        best.merge(prior.best.clone());
                        return Ok(0.0);
                    };
                    let solver = Solver {
                        engine: self,
                        belief: &belief.after(&[finding]),
                        costs,
                        allowance,
                        control,
                    };
                    let solved = solver.solve(
                        Some((prior, home)),
                        if outlays.is_empty() { &prior.outlays } else { outlays },
                    )?;
                    best.merge(solved.best);
                    *outlays = if best.is_proven() { Vec::new() } else { solved.outlays };
                    Ok(solved.spent)
                };
            let searches = findings.par_iter().zip(&mut after).zip(&mut outlays).with_max_len(1);
            *spent += searches.map(search).collect::<Result<Vec<f64>>>()?.iter().sum::<f64>();
            let open = after.iter().filter(|best| !best.is_proven()).count();
            control.report(
                (1.0 - open as f64 / after.len().max(1) as f64).max(*spent / effort) * 0.99,
            );
            let (more, need) =
                if prior.best.is_proven() { (0, prior.spent) } else { (PRIOR_SHARE as usize, 0.0) };
            Ok((open + more, need))
        };
        loop {
            let (open, need) = match round(allowance, &mut spent) {
                Ok((0, _)) | Err(Error::OutOfTime) => break,
                outcome => outcome?,
            };
            let affordable = (effort - spent) / open as f64;
            if affordable < 1.5 * allowance
                || allowance > 1e18
                || control.check() == Err(Error::OutOfTime)
            {
                break;
            }
            allowance = affordable.min((GROWTH * allowance).max(2.0 * need));
        }
        Ok((prior.map_or_else(Repairs::unknown, |prior| prior.best), after))
    }
}

impl Solver<'_> {
    /// With `known`, only the hulls from that module up are made anew. The top starts from the
    /// repair sets that cost about `outlays`.
    pub fn solve(&self, known: Option<(&Solved, usize)>, outlays: &[f64]) -> Result<Solved> {
        let (top, mut spent) = (self.engine.modules.len() - 1, 0.0);
        let mut hulls = known.map_or_else(Vec::new, |(solved, _)| solved.hulls.clone());
        let mut index = known.map_or(0, |(_, home)| home);
        while index < top {
            self.control.check()?;
            let hull = Arc::new(self.with_task(index, &hulls, |task| self.hull(task, &mut spent))?);
            if known.is_some() {
                (hulls[index], index) = (hull, self.engine.parents[index]);
            } else {
                hulls.push(hull);
                index += 1;
            }
        }
        let (found, set, outlays) = self.with_task(top, &hulls, |task| {
            let nearest = |(level, sets): (usize, &&[RepairSet])| {
                let miss =
                    |&pick: &usize| (sets[pick].cost - outlays.get(level).unwrap_or(&0.0)).abs();
                (0..sets.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0)
            };
            let found =
                task.solve(task.hulls.iter().enumerate().map(nearest).collect(), self.control)?;
            let outlays =
                found.picks.iter().zip(task.hulls).map(|(&pick, sets)| sets[pick].cost).collect();
            let set = combined(task, &found.picks, [0.0; 2]);
            Ok((found, set, outlays))
        })?;
        let mut components: Vec<usize> =
            set.repairs.iter().map(|&component| component as usize).collect();
        components.sort_unstable();
        let gap: f64 = hulls.iter().map(|hull| hull.gap).sum();
        let best = Repairs {
            components,
            loss: found.loss,
            lower_bound: (found.lower_bound - gap).max(0.0),
        };
        Ok(Solved { hulls, outlays, best, spent: spent + found.spent })
    }

    fn with_task<T>(
        &self,
        index: usize,
        hulls: &[Arc<RepairHull>],
        work: impl FnOnce(&Subproblem) -> Result<T>,
    ) -> Result<T> {
        let module = &self.engine.modules[index];
        let own: Vec<Vec<RepairSet>> =
            module.inputs.iter().map(|&input| self.own_sets(input)).collect();
        let of_input = |level: usize| match module.inputs[level] {
            Input::Module(child) => &hulls[child].sets[..],
            Input::Component(_) => &own[level][..],
        };
        let hulls: Vec<&[RepairSet]> = (0..own.len()).map(of_input).collect();
        work(&Subproblem {
            module,
            belief: self.belief,
            hulls: &hulls,
            slope: self.costs.failure,
            state: 1,
            allowance: self.allowance,
        })
    }

    /// Leaving a component, and repairing it if that can pay.
    fn own_sets(&self, input: Input) -> Vec<RepairSet> {
        let Input::Component(i) = input else { return Vec::new() };
        let (chance, cost) = (self.belief.chance(i), self.costs.repairs[i]);
        let left = RepairSet {
            cost: 0.0,
            chance: if self.belief.is_independent(i) { chance } else { [0.0, 1.0] },
            repairs: Vec::new(),
        };
        let repaired = RepairSet { cost, chance: [1.0, 0.0], repairs: vec![i as u32] };
        if chance[1] * self.costs.failure > cost { vec![left, repaired] } else { vec![left] }
    }

    fn hull(&self, task: &Subproblem, spent: &mut f64) -> Result<RepairHull> {
        let (module, mut values) = (task.module, Vec::new());
        let mut chance = |picks: &[usize]| {
            self.belief.mean(module.varies, |belief| {
                let weights = |level: usize, scenario| {
                    task.weights(belief, level, scenario, task.hulls[level][picks[level]].chance)
                };
                module.ascend(belief, &weights, [[1.0, 0.0], [0.0, 1.0]], &mut values)
            })
        };
        let idle: Vec<usize> = task
            .hulls
            .iter()
            .map(|sets| sets.iter().position(|set| set.repairs.is_empty()).unwrap_or(0))
            .collect();
        if let Some(table) = pair_table(module, self.belief) {
            *spent += (task.hulls[0].len() * task.hulls[1].len()) as f64;
            return self.hull_of_pair(task, table, [idle[0], idle[1]]);
        }

        // Between two repair sets, a better one is sought at the slope where they tie.
        let (mut choices, mut gap) = (vec![idle.clone()], 0.0f64);
        let mut points = vec![(0.0, chance(&idle), 0)];
        for state in if module.is_two_sided { 0..2 } else { 1..2 } {
            let mut spans = vec![(0, None::<usize>)];
            while let Some((near, far)) = spans.pop() {
                let (cost, risk) = (points[near].0, points[near].1[state]);
                let slope = far.map_or(task.slope, |far| {
                    ((points[far].0 - cost) / (risk - points[far].1[state])).min(task.slope)
                });
                if slope <= 0.0 {
                    continue;
                }
                let found: Solution = Subproblem { slope, state, ..*task }
                    .solve(choices[near].clone(), self.control)?;
                (gap, *spent) = (gap.max(found.loss - found.lower_bound), *spent + found.spent);
                if found.loss < (cost + slope * risk) * (1.0 - 4.0 * TIE)
                    && !choices.contains(&found.picks)
                {
                    let cost = found
                        .picks
                        .iter()
                        .zip(task.hulls)
                        .map(|(&pick, sets)| sets[pick].cost)
                        .sum();
                    points.push((cost, chance(&found.picks), choices.len()));
                    spans.push((near, Some(choices.len())));
                    spans.extend(far.map(|far| (choices.len(), Some(far))));
                    choices.push(found.picks);
                }
            }
        }
        let kept = lower_hull(&points, task.slope, module.is_two_sided).into_iter();
        Ok(RepairHull {
            sets: kept
                .map(|(_, chance, choice)| combined(task, &choices[choice], chance))
                .collect(),
            gap,
        })
    }

    /// Two independent inputs need no search: all pairs of their repair sets are tried.
    fn hull_of_pair(
        &self,
        task: &Subproblem,
        table: [[Chance; 2]; 2],
        idle: [usize; 2],
    ) -> Result<RepairHull> {
        let point = |picks: [usize; 2]| {
            let [a, b] = [0, 1].map(|level| &task.hulls[level][picks[level]]);
            (
                a.cost + b.cost,
                table.map(|ends| dot(a.chance, ends.map(|row| dot(row, b.chance)))),
                picks,
            )
        };
        let mut points = vec![point(idle)];
        for first in 0..task.hulls[0].len() {
            points.extend((0..task.hulls[1].len()).map(|second| point([first, second])));
            if points.len() > 1 << 16 {
                self.control.check()?;
                points =
                    [vec![points[0]], lower_hull(&points, task.slope, task.module.is_two_sided)]
                        .concat();
            }
        }
        let kept = lower_hull(&points, task.slope, task.module.is_two_sided).into_iter();
        Ok(RepairHull {
            sets: kept.map(|(_, chance, picks)| combined(task, &picks, chance)).collect(),
            gap: 0.0,
        })
    }
}

/// For a module of two independent inputs: whether it ends in each state, for each state of the
/// two.
fn pair_table(module: &Module, belief: &Instants) -> Option<[[Chance; 2]; 2]> {
    if module.inputs.len() != 2
        || module
            .inputs
            .iter()
            .any(|input| matches!(*input, Input::Component(i) if !belief.is_independent(i)))
    {
        return None;
    }
    let failures =
        module.diagram.failures(module.diagram.root, 0b1111, &|level| [0b1100, 0b1010][level]);
    Some(
        [0, 1].map(|end| [0, 2].map(|a| [0, 1].map(|b| f64::from(failures >> (a + b) & 1 == end)))),
    )
}

fn combined(task: &Subproblem, picks: &[usize], chance: Chance) -> RepairSet {
    let sets = picks.iter().zip(task.hulls).map(|(&pick, sets)| &sets[pick]);
    RepairSet {
        cost: sets.clone().map(|set| set.cost).sum(),
        chance,
        repairs: sets.flat_map(|set| set.repairs.iter().copied()).collect(),
    }
}
