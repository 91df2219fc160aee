//! The long-run figures of several policies, on common random paths.
//!
//! Two things cut the error. A failure counts with its chance from the last inspection on, and the
//! level less its mean, which has mean zero wherever a policy stops, is a control variate.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;

use super::maintenance::Cycle;
use super::path::Path;
use super::policy::{Rule, Unit};
use super::{Figures, Maintenance, Reading};
use crate::{Control, Error, Result};

const BATCHES: usize = 100;
/// The most inspections of a unit, on average and at all.
const MOST_ON_AVERAGE: f64 = 500.0;
const MOST_INSPECTIONS: f64 = 100.0 * MOST_ON_AVERAGE;

/// One policy on the common paths.
#[derive(Clone, Copy, Debug)]
pub struct Simulated {
    pub figures: Figures,
    /// The standard error of its rate less the first policy's.
    pub excess_error: f64,
}

/// Means over some cycles: of the totals, of the control variate, and of their products with it.
#[derive(Clone, Copy, Default)]
struct Means {
    cycle: Cycle,
    variate: f64,
    product: Cycle,
    square: f64,
}

impl Means {
    fn add(&mut self, other: Means, weight: f64) {
        self.cycle = self.cycle + other.cycle * weight;
        self.product = self.product + other.product * weight;
        self.variate += other.variate * weight;
        self.square += other.square * weight;
    }
}

/// Each rule comes with the problem that it was made for, and runs where `problem` holds.
pub(super) fn simulate(
    rules: &[(&Rule, &Maintenance)],
    problem: &Maintenance,
    mean_life: f64,
    cycles: usize,
    seed: u64,
    control: &Control,
) -> Result<Vec<Simulated>> {
    let (size, done) = (cycles.div_ceil(BATCHES), AtomicUsize::new(1));
    let batch = |stream: usize| {
        let (mut path, mut errors) = (Path::new(&problem.process, seed, stream), Vec::new());
        let mut means = vec![Means::default(); rules.len()];
        for _ in 0..size {
            path.renew();
            errors.clear();
            for (&rule, means) in rules.iter().zip(&mut means) {
                let (cycle, variate) = one_cycle(rule, problem, &mut path, &mut errors, control)?;
                let (product, square) = (cycle * variate, variate * variate);
                means.add(Means { cycle, variate, product, square }, 1.0 / size as f64);
            }
        }
        control.report(done.fetch_add(1, Relaxed) as f64 / BATCHES as f64);
        Ok(means)
    };
    let batches: Vec<Vec<Means>> =
        (0..BATCHES).into_par_iter().map(batch).collect::<Result<_>>()?;

    // For each policy, its cycle, and by how much each batch would move its rate.
    let estimate = |rule: usize| {
        let mut all = Means::default();
        batches.iter().for_each(|means| all.add(means[rule], 1.0 / BATCHES as f64));
        let variance = all.square - all.variate * all.variate;
        let covariance = all.product + all.cycle * -all.variate;
        let mut slope = covariance * if variance > 0.0 { variance.recip() } else { 0.0 };
        // A few very long lives can make the correction larger than the length itself.
        if (slope.length * all.variate).abs() > 0.5 * all.cycle.length {
            slope = Cycle::default();
        }
        let corrected = |means: &Means| means.cycle + slope * -means.variate;
        let cycle = corrected(&all);
        let shift = |means: &Vec<Means>| {
            let own = corrected(&means[rule]);
            (problem.cost(own) - problem.rate(cycle) * own.length) / cycle.length
        };
        (cycle, batches.iter().map(shift).collect::<Vec<f64>>())
    };
    let estimates: Vec<_> = (0..rules.len()).map(estimate).collect();
    let error = |shifts: &mut dyn Iterator<Item = f64>| {
        shifts.fold(0.0, f64::hypot) / ((BATCHES * (BATCHES - 1)) as f64).sqrt()
    };
    let summary = |(cycle, shifts): &(Cycle, Vec<f64>)| {
        let mut excesses = shifts.iter().zip(&estimates[0].1).map(|(own, first)| own - first);
        let figures = problem.figures(*cycle, mean_life, Some(error(&mut shifts.iter().copied())));
        Simulated { figures, excess_error: error(&mut excesses) }
    };
    Ok(estimates.iter().map(summary).collect())
}

/// One cycle, and its control variate. `errors` holds the errors of the first, second, ... reading.
fn one_cycle(
    (rule, believed): (&Rule, &Maintenance),
    problem: &Maintenance,
    path: &mut Path,
    errors: &mut Vec<f64>,
    control: &Control,
) -> Result<(Cycle, f64)> {
    let (process, wear, top) = (&problem.process, &problem.process.wear, problem.failure_level());
    let (mut unit, mut cycle, mut exposure, mut level) =
        (Unit::default(), Cycle::default(), 0.0, 0.0);
    let slack = wear.compress(20.0);
    while cycle.inspections < MOST_INSPECTIONS {
        control.check()?;
        let action = rule.action(believed, &unit);
        let until = process.exposure(action.age).max(exposure);
        cycle.failures += wear.tails(exposure, until - exposure, top - level).above;
        // The control variate stops at an exposure that is fixed before the wait.
        exposure = until.min(exposure + 2.0 * (top - level) + slack);
        let mut rise = path.rise(wear.expand(exposure));
        level = wear.compress(rise);
        let stopped = (exposure, level);
        if exposure < until && level < top && until.is_finite() {
            (exposure, rise) = (until, path.rise(wear.expand(until)));
            level = wear.compress(rise);
        }
        let has_failed = level >= top || exposure < until;
        if has_failed || !action.inspects {
            cycle.length =
                if has_failed { path.failure_age(problem.threshold) } else { action.age };
            return Ok((cycle, stopped.1 - wear.mean(stopped.0)));
        }
        if errors.len() == cycle.inspections as usize {
            errors.push(path.rng.sample(StandardNormal));
        }
        let error = problem.reading_sd() * errors[cycle.inspections as usize];
        let reading = Reading { age: action.age, value: process.reading(rise + error) };
        rule.observe(believed, &mut unit, reading);
        cycle.inspections += 1.0;
    }
    Err(too_many_inspections())
}

/// The cycles that take about `actions` inspections and replacements, but no fewer than `least`.
pub(super) fn affordable_cycles(actions: f64, inspections: f64, least: f64) -> Result<usize> {
    if inspections > MOST_ON_AVERAGE {
        Err(too_many_inspections())
    } else {
        Ok((actions / (inspections + 1.0)).max(least) as usize)
    }
}

fn too_many_inspections() -> Error {
    Error::Limit(format!(
        "inspection_cost: it is so low that a unit would be inspected past the limit of \
         {MOST_ON_AVERAGE} times that can be simulated; set min_interval"
    ))
}
