//! The best repairs on a tree of modules: a menu for each, from the leaves up, and one choice at the top.

use std::sync::Arc;

use rayon::prelude::*;

use super::belief::{Belief, Chance, Finding, dot};
use super::bound::{Found, Task};
use super::menu::{Menu, Offer, hull};
use super::modular::Modular;
use super::module::{Input, Module};
use super::{Costs, Repairs};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// The node visits that each search gets at first, and the factor by which that grows for the unproven.
const FIRST_ALLOWANCE: f64 = 2e5;
const GROWTH: f64 = 6.0;
/// All later searches start from the one before the inspection, so that one gets more.
const PRIOR_SHARE: f64 = 30.0;

/// The outcome of a search under one belief.
#[derive(Clone)]
struct Solved {
    menus: Vec<Arc<Menu>>,
    /// The cost of the offer that the top takes from each of its inputs.
    outlays: Vec<f64>,
    best: Repairs,
    spent: f64,
}

struct Solver<'a> {
    engine: &'a Modular,
    belief: &'a Belief,
    costs: &'a Costs,
    allowance: f64,
    control: &'a Control,
}

impl Modular {
    /// The best repairs now, and after each finding. Searches are repeated with a growing allowance
    /// until all are proven, `effort` node visits are spent, or time runs out.
    pub(super) fn repairs(
        &self,
        belief: &Belief,
        costs: &Costs,
        findings: &[Finding],
        effort: f64,
        control: &Control,
    ) -> Result<(Repairs, Vec<Repairs>)> {
        let (mut prior, mut after) = (None::<Solved>, vec![Repairs::unknown(); findings.len()]);
        let mut outlays: Vec<Vec<f64>> = vec![Vec::new(); findings.len()];
        let (mut allowance, mut spent) = (FIRST_ALLOWANCE.max(6.0 * self.work(belief)), 0.0);
        let mut round = |allowance: f64, spent: &mut f64| -> Result<usize> {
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
            let Some(prior) = &prior else { return Ok(0) };
            let search =
                |((&finding, best), outlays): ((&Finding, &mut Repairs), &mut Vec<f64>)| {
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
            Ok(open + if prior.best.is_proven() { 0 } else { PRIOR_SHARE as usize })
        };
        loop {
            let open = match round(allowance, &mut spent) {
                Ok(0) | Err(Error::OutOfTime) => break,
                outcome => outcome?,
            };
            let affordable = (effort - spent) / open as f64;
            if affordable < 1.5 * allowance
                || allowance > 1e18
                || control.check() == Err(Error::OutOfTime)
            {
                break;
            }
            allowance = affordable.min(GROWTH * allowance);
        }
        Ok((prior.map_or_else(Repairs::unknown, |prior| prior.best), after))
    }
}

impl Solver<'_> {
    /// With `known`, only the menus from that module up are made anew. The top starts from the offers
    /// that cost about `outlays`.
    fn solve(&self, known: Option<(&Solved, usize)>, outlays: &[f64]) -> Result<Solved> {
        let (top, mut spent) = (self.engine.modules.len() - 1, 0.0);
        let mut menus = known.map_or_else(Vec::new, |(solved, _)| solved.menus.clone());
        let mut index = known.map_or(0, |(_, home)| home);
        while index < top {
            self.control.check()?;
            let menu = Arc::new(self.with_task(index, &menus, |task| self.menu(task, &mut spent))?);
            if known.is_some() {
                (menus[index], index) = (menu, self.engine.parents[index]);
            } else {
                menus.push(menu);
                index += 1;
            }
        }
        let (found, offer, outlays) = self.with_task(top, &menus, |task| {
            let nearest = |(level, offers): (usize, &&[Offer])| {
                let miss =
                    |&pick: &usize| (offers[pick].cost - outlays.get(level).unwrap_or(&0.0)).abs();
                (0..offers.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0)
            };
            let found =
                task.solve(task.menus.iter().enumerate().map(nearest).collect(), self.control)?;
            let outlays = found
                .picks
                .iter()
                .zip(task.menus)
                .map(|(&pick, offers)| offers[pick].cost)
                .collect();
            let offer = combined(task, &found.picks, [0.0; 2]);
            Ok((found, offer, outlays))
        })?;
        let mut components: Vec<usize> =
            offer.repairs.iter().map(|&component| component as usize).collect();
        components.sort_unstable();
        let gap: f64 = menus.iter().map(|menu| menu.gap).sum();
        let best = Repairs { components, loss: found.loss, floor: (found.floor - gap).max(0.0) };
        Ok(Solved { menus, outlays, best, spent: spent + found.spent })
    }

    fn with_task<T>(
        &self,
        index: usize,
        menus: &[Arc<Menu>],
        work: impl FnOnce(&Task) -> Result<T>,
    ) -> Result<T> {
        let module = &self.engine.modules[index];
        let own: Vec<Vec<Offer>> =
            module.inputs.iter().map(|&input| self.own_offers(input)).collect();
        let of_input = |level: usize| match module.inputs[level] {
            Input::Module(child) => &menus[child].offers[..],
            Input::Component(_) => &own[level][..],
        };
        let menus: Vec<&[Offer]> = (0..own.len()).map(of_input).collect();
        work(&Task {
            module,
            belief: self.belief,
            menus: &menus,
            slope: self.costs.failure,
            state: 1,
            allowance: self.allowance,
        })
    }

    /// Leaving a component, and repairing it if that can pay.
    fn own_offers(&self, input: Input) -> Vec<Offer> {
        let Input::Component(i) = input else { return Vec::new() };
        let (chance, cost) = (self.belief.chance(i), self.costs.repairs[i]);
        let left = Offer {
            cost: 0.0,
            chance: if self.belief.places[i].is_some() { [0.0, 1.0] } else { chance },
            repairs: Vec::new(),
        };
        let mended = Offer { cost, chance: [1.0, 0.0], repairs: vec![i as u32] };
        if chance[1] * self.costs.failure > cost { vec![left, mended] } else { vec![left] }
    }

    fn menu(&self, task: &Task, spent: &mut f64) -> Result<Menu> {
        let (module, mut values) = (task.module, Vec::new());
        let mut chance = |picks: &[usize]| {
            let weights = |level: usize, scenario| {
                task.weights(level, scenario, task.menus[level][picks[level]].chance)
            };
            module.ascend(self.belief, &weights, [[1.0, 0.0], [0.0, 1.0]], &mut values)
        };
        let idle: Vec<usize> = task
            .menus
            .iter()
            .map(|offers| offers.iter().position(|offer| offer.repairs.is_empty()).unwrap_or(0))
            .collect();
        if let Some(table) = pair_table(module, self.belief) {
            *spent += (task.menus[0].len() * task.menus[1].len()) as f64;
            return self.menu_of_pair(task, table, [idle[0], idle[1]]);
        }

        // Between two offers, a better one is sought at the slope where they tie.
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
                let found: Found =
                    Task { slope, state, ..*task }.solve(choices[near].clone(), self.control)?;
                (gap, *spent) = (gap.max(found.loss - found.floor), *spent + found.spent);
                if found.loss < (cost + slope * risk) * (1.0 - 4.0 * TIE)
                    && !choices.contains(&found.picks)
                {
                    let cost = found
                        .picks
                        .iter()
                        .zip(task.menus)
                        .map(|(&pick, offers)| offers[pick].cost)
                        .sum();
                    points.push((cost, chance(&found.picks), choices.len()));
                    spans.push((near, Some(choices.len())));
                    spans.extend(far.map(|far| (choices.len(), Some(far))));
                    choices.push(found.picks);
                }
            }
        }
        let kept = hull(&points, task.slope, module.is_two_sided).into_iter();
        Ok(Menu {
            offers: kept
                .map(|(_, chance, choice)| combined(task, &choices[choice], chance))
                .collect(),
            gap,
        })
    }

    /// Two independent inputs need no search: all pairs of their offers are tried.
    fn menu_of_pair(&self, task: &Task, table: [[Chance; 2]; 2], idle: [usize; 2]) -> Result<Menu> {
        let point = |picks: [usize; 2]| {
            let [a, b] = [0, 1].map(|level| &task.menus[level][picks[level]]);
            (
                a.cost + b.cost,
                table.map(|ends| dot(a.chance, ends.map(|row| dot(row, b.chance)))),
                picks,
            )
        };
        let mut points = vec![point(idle)];
        for first in 0..task.menus[0].len() {
            points.extend((0..task.menus[1].len()).map(|second| point([first, second])));
            if points.len() > 1 << 16 {
                self.control.check()?;
                points =
                    [vec![points[0]], hull(&points, task.slope, task.module.is_two_sided)].concat();
            }
        }
        let kept = hull(&points, task.slope, task.module.is_two_sided).into_iter();
        Ok(Menu {
            offers: kept.map(|(_, chance, picks)| combined(task, &picks, chance)).collect(),
            gap: 0.0,
        })
    }
}

/// For a module of two independent inputs: whether it ends in each state, for each state of the two.
fn pair_table(module: &Module, belief: &Belief) -> Option<[[Chance; 2]; 2]> {
    if module.inputs.len() != 2
        || module
            .inputs
            .iter()
            .any(|input| matches!(*input, Input::Component(i) if belief.places[i].is_some()))
    {
        return None;
    }
    let failures =
        module.diagram.failures(module.diagram.root, 0b1111, &|level| [0b1100, 0b1010][level]);
    Some(
        [0, 1].map(|end| [0, 2].map(|a| [0, 1].map(|b| f64::from(failures >> (a + b) & 1 == end)))),
    )
}

fn combined(task: &Task, picks: &[usize], chance: Chance) -> Offer {
    let offers = picks.iter().zip(task.menus).map(|(&pick, offers)| &offers[pick]);
    Offer {
        cost: offers.clone().map(|offer| offer.cost).sum(),
        chance,
        repairs: offers.flat_map(|offer| offer.repairs.iter().copied()).collect(),
    }
}
