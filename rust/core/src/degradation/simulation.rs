//! The long-run figures of several policies, on common random paths.
//!
//! Two things cut the error. A failure counts with its chance from the last inspection on, and the
//! level less its mean, which has mean zero wherever a policy stops, is a control variate.

use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::path::Path;
use super::policy::{Policy, Rule, Unit};
use super::{Figures, Maintenance, Tally};
use crate::numerics::gamma;
use crate::{Control, Error, Result};

const BATCHES: usize = 100;
/// The most inspections of a unit, on average and at all.
const MOST_ON_AVERAGE: f64 = 500.0;
const MOST_INSPECTIONS: f64 = 100.0 * MOST_ON_AVERAGE;

/// The sums of each part of the tally and of the control; and of their products with the control.
type Sums = [[f64; 4]; 2];

/// For each policy, its figures where `truth` holds, and the standard error of its rate less the first's.
pub fn simulate(
    policies: &[&Policy],
    truth: &Maintenance,
    cycles: usize,
    seed: u64,
    control: &Control,
) -> Result<Vec<(Figures, f64)>> {
    let rules: Vec<_> = policies.iter().map(|policy| (&policy.rule, &policy.problem)).collect();
    simulate_rules(&rules, truth, cycles, seed, control)
}

pub(super) fn simulate_rules(
    rules: &[(&Rule, &Maintenance)],
    truth: &Maintenance,
    cycles: usize,
    seed: u64,
    control: &Control,
) -> Result<Vec<(Figures, f64)>> {
    let (size, done) = (cycles.div_ceil(BATCHES), std::sync::atomic::AtomicUsize::new(1));
    let batch = |stream: usize| {
        let (mut path, mut errors, mut sums) =
            (Path::new(seed, stream), Vec::new(), vec![Sums::default(); rules.len()]);
        for _ in 0..size {
            path.renew();
            errors.clear();
            for (&(rule, believed), sums) in rules.iter().zip(&mut sums) {
                let parts = cycle(rule, believed, truth, &mut path, &mut errors, control)?;
                for part in 0..4 {
                    sums[0][part] += parts[part];
                    sums[1][part] += parts[part] * parts[3];
                }
            }
        }
        control.report(
            done.fetch_add(1, std::sync::atomic::Ordering::Relaxed) as f64 / BATCHES as f64,
        );
        Ok(sums)
    };
    let batches: Vec<Vec<Sums>> = (0..BATCHES).into_par_iter().map(batch).collect::<Result<_>>()?;

    // For each policy, its tally, and by how much each batch would move its rate.
    let estimate = |rule: usize| {
        let mean = |kind: usize, part: usize| {
            batches.iter().map(|sums| sums[rule][kind][part]).sum::<f64>() / (size * BATCHES) as f64
        };
        let covariance = |part: usize| mean(1, part) - mean(0, part) * mean(0, 3);
        let slopes = [0, 1, 2]
            .map(|part| if covariance(3) > 0.0 { covariance(part) / covariance(3) } else { 0.0 });
        let tally: Tally = [0, 1, 2].map(|part| mean(0, part) - slopes[part] * mean(0, 3));
        let shift = |sums: &Vec<Sums>| {
            let [failures, inspections, length] = [0, 1, 2]
                .map(|part| (sums[rule][0][part] - slopes[part] * sums[rule][0][3]) / size as f64);
            (truth.cost(failures, inspections) - truth.rate(tally) * length) / tally[2]
        };
        (tally, batches.iter().map(shift).collect::<Vec<f64>>())
    };
    let estimates: Vec<_> = (0..rules.len()).map(estimate).collect();
    let error = |shifts: &mut dyn Iterator<Item = f64>| {
        shifts.fold(0.0, f64::hypot) / ((BATCHES * (BATCHES - 1)) as f64).sqrt()
    };
    let summary = |(tally, shifts): &(Tally, Vec<f64>)| {
        let paired = error(&mut shifts.iter().zip(&estimates[0].1).map(|(own, first)| own - first));
        (truth.figures(*tally, Some(error(&mut shifts.iter().copied()))), paired)
    };
    Ok(estimates.iter().map(summary).collect())
}

/// One cycle's tally, and its control. `errors` holds the errors of the first, second, ... reading.
fn cycle(
    rule: &Rule,
    believed: &Maintenance,
    truth: &Maintenance,
    path: &mut Path,
    errors: &mut Vec<f64>,
    control: &Control,
) -> Result<[f64; 4]> {
    let (process, top) = (&truth.process, truth.top());
    let (mut unit, mut exposure, mut level, mut failures, mut inspections) =
        (Unit::default(), 0.0, 0.0, 0.0, 0.0);
    while inspections < MOST_INSPECTIONS {
        control.check()?;
        let action = rule.action(believed, &unit);
        let until = process.exposure(action.age).max(exposure);
        failures += gamma::upper(until - exposure, top - level);
        // The control stops at an exposure that is fixed before the wait.
        exposure = until.min(exposure + 2.0 * (top - level) + 20.0);
        level = path.level(exposure);
        let control_variate = level - exposure;
        if exposure < until && level < top && until.is_finite() {
            (exposure, level) = (until, path.level(until));
        }
        if level >= top || exposure < until {
            return Ok([failures, inspections, process.age(path.passage(top)), control_variate]);
        }
        if !action.inspects {
            return Ok([failures, inspections, action.age, control_variate]);
        }
        if errors.len() == inspections as usize {
            errors.push(path.rng.sample(StandardNormal));
        }
        rule.observe(
            believed,
            &mut unit,
            action.age,
            process.initial + process.scale * level + truth.noise * errors[inspections as usize],
        );
        inspections += 1.0;
    }
    Err(too_many_inspections())
}

/// About so many cycles take `actions` inspections and replacements, but they are never fewer than `least`.
pub(super) fn affordable_cycles(actions: f64, inspections: f64, least: f64) -> Result<usize> {
    if inspections > MOST_ON_AVERAGE {
        Err(too_many_inspections())
    } else {
        Ok((actions / (inspections + 1.0)).max(least) as usize)
    }
}

fn too_many_inspections() -> Error {
    Error::Limit(format!(
        "inspection_cost: it is so low that a unit would be inspected past the limit of {MOST_ON_AVERAGE} times \
         that can be simulated; set min_interval"
    ))
}
