//! A policy for noisy readings: the noise-free optimum, read at the filtered level.
//!
//! Three settings are found by a pattern search on common paths: its two margins, and the factor on
//! the inspection cost that it is solved for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Maintenance;
use super::optimal::Optimum;
use super::policy::{Margins, Rule};
use super::simulation::{affordable_cycles, simulate};
use crate::{Control, Result};

/// The inspections and replacements that are simulated for one trial.
const TRIAL_ACTIONS: f64 = 40_000.0;
const MOST_ROUNDS: usize = 8;

/// `solve` gives the optimum of a problem under exact readings.
pub(super) fn tuned(
    problem: &Maintenance,
    mean_life: f64,
    effort: f64,
    solve: impl Fn(&Maintenance) -> Result<Arc<Optimum>>,
    seed: u64,
    control: &Control,
) -> Result<Rule> {
    let mut optima: FxHashMap<i32, Arc<Optimum>> = FxHashMap::default();
    // The factor counts in half doublings, and the margins in eighths of an sd.
    let mut rule = |[factor, replacing, inspecting]: [i32; 3]| {
        let inspection_cost = problem.inspection_cost * (f64::from(factor) / 2.0).exp2();
        let optimum = match optima.get(&factor) {
            Some(known) => known.clone(),
            None => solve(&Maintenance { inspection_cost, ..problem.clone() })?,
        };
        optima.insert(factor, optimum.clone());
        let cycles = affordable_cycles(TRIAL_ACTIONS, optimum.cycle.inspections, 500.0)?;
        let cycles = (cycles as f64 * effort.sqrt()) as usize;
        let [replacing, inspecting] = [replacing, inspecting].map(|sds| f64::from(sds) / 8.0);
        Ok((Rule::Optimal(optimum, Margins { replacing, inspecting }), cycles))
    };
    let (mut best, mut reach) = ([0, 4, 4], 4);
    for round in 0..MOST_ROUNDS {
        let mut trials = vec![best];
        for (setting, step) in [reach / 2, reach, reach].into_iter().enumerate() {
            trials.extend([-step, step].map(|step| {
                std::array::from_fn(|i| best[i] + if i == setting { step } else { 0 })
            }));
        }
        let rules: Vec<(Rule, usize)> =
            trials.iter().map(|&trial| rule(trial)).collect::<Result<_>>()?;
        let rivals: Vec<_> = rules.iter().map(|(rule, _)| (rule, problem)).collect();
        // These paths are not those on which the winner's figures are found.
        let paths = seed.wrapping_add(1 + round as u64);
        let found = simulate(&rivals, problem, mean_life, rules[0].1, paths, &control.quiet())?;
        let gain = |trial: usize| {
            let (first, own) = (found[0].figures, found[trial]);
            first.cost_rate - own.figures.cost_rate - 0.5 * own.excess_error
        };
        let before = best;
        for setting in 0..3 {
            let (down, up) = (2 * setting + 1, 2 * setting + 2);
            let trial = if gain(down) > gain(up) { down } else { up };
            best[setting] = if gain(trial) > 0.0 { trials[trial][setting] } else { best[setting] };
        }
        control.report((round + 1) as f64 / MOST_ROUNDS as f64);
        if best == before && reach == 2 {
            break;
        }
        reach = if best == before || round + 4 >= MOST_ROUNDS { 2 } else { reach };
    }
    Ok(rule(best)?.0)
}
