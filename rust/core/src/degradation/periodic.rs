//! Inspections at a fixed interval, and replacement once a reading passes a limit.

use rayon::prelude::*;

use super::Maintenance;
use super::ages::AgeGrid;
use super::band::Band;
use super::maintenance::Cycle;
use super::transitions::time_alive;
use crate::numerics::grid::golden;
use crate::numerics::normal;
use crate::{Control, Result};

/// No interval is tried that would give a long-lived unit more inspections than this.
const MOST_STEPS: f64 = 10_000.0;
const LIMITS: usize = 10;
/// A limit this many sds of the noise below the initial level replaces every unit that is read.
const NO_UNIT_PASSES: f64 = 5.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Periodic {
    pub interval: f64,
    /// As a rise.
    pub limit: f64,
    pub cycle: Cycle,
}

/// One interval: its kernel, and from each level the chance of failure and the mean time alive.
struct Step {
    kernel: Band,
    ends: Vec<Cycle>,
}

/// The forward recursion for one interval.
struct Recursion<'a> {
    problem: &'a Maintenance,
    ages: &'a AgeGrid,
    interval: f64,
    /// Those made so far. A stationary process needs one.
    steps: Vec<Step>,
}

impl Periodic {
    pub fn best(
        problem: &Maintenance,
        ages: &AgeGrid,
        mean_life: f64,
        control: &Control,
    ) -> Result<Self> {
        let (process, top) = (&problem.process, problem.failure_level());
        let longest = process.age(process.horizon(0.0, top, 1e-7)).max(problem.min_interval);
        let shortest = problem.min_interval.max(longest / MOST_STEPS);
        let trial =
            |interval: f64| Recursion { problem, ages, interval, steps: Vec::new() }.best(control);
        let rate = |found: &Periodic| problem.rate(found.cycle);
        let better = |best, next| if rate(&next) < rate(&best) { next } else { best };

        // Where wear is regular, the rate dips at each interval that divides the life well.
        let wear = &process.wear;
        let spread = wear.variance(0.0, top).sqrt() * wear.stretch(top) / wear.expand(top);
        let ratio = 1.0 + (0.7 * spread / process.power).clamp(0.01, 0.2);
        let (mut tried, mut best) = (Vec::<Periodic>::new(), trial(longest)?);
        let shorter = |&last: &f64| (last > shortest).then(|| (last / ratio).max(shortest));
        let intervals: Vec<f64> = std::iter::successors(Some(longest), shorter).collect();
        let cheapest_visit = problem.inspection_cost.min(problem.replacement_cost);
        for batch in intervals.chunks(4) {
            let found = batch.par_iter().map(|&interval| trial(interval));
            tried.extend(found.collect::<Result<Vec<_>>>()?);
            best = tried.iter().copied().fold(best, better);
            control.report(0.8 * (1.0 - 0.97f64.powi(tried.len() as i32)));
            // Each interval ends in an inspection or a failure, which bounds the rate from below.
            let last = batch[batch.len() - 1];
            let is_too_dear =
                cheapest_visit / last > rate(&best).min(problem.failure_cost / mean_life);
            if is_too_dear || last < (best.interval / 2.5).min(mean_life / 8.0) {
                break;
            }
        }
        let around = |place: usize| {
            [&tried[(place + 1).min(tried.len() - 1)], &tried[place.saturating_sub(1)]]
        };
        let mut dips: Vec<usize> = (0..tried.len())
            .filter(|&place| around(place).iter().all(|other| rate(&tried[place]) <= rate(other)))
            .collect();
        dips.sort_by(|&a, &b| rate(&tried[a]).total_cmp(&rate(&tried[b])));
        let refine = |&place: &usize| {
            let [short, long] = around(place).map(|other| other.interval);
            trial(golden(short, long, 10, |interval| trial(interval).map(|found| rate(&found)))?.0)
        };
        let refined: Vec<Periodic> =
            dips[..dips.len().min(4)].par_iter().map(refine).collect::<Result<_>>()?;
        Ok(refined.into_iter().fold(best, better))
    }
}

impl Recursion<'_> {
    fn best(&mut self, control: &Control) -> Result<Periodic> {
        let (problem, sd, top) =
            (self.problem, self.problem.reading_sd(), self.ages.levels.rises.last());
        // The grid cannot tell apart the limits within its first steps: they are moved to the end
        // of those, or to where every unit is replaced.
        let least = self.ages.levels.rises.0[2];
        let limit = |depth: f64| match top + 3.0 * sd - (top + 6.0 * sd) * depth * depth {
            limit if limit >= least || sd >= least => limit,
            limit if limit >= 0.5 * least => least,
            _ => -NO_UNIT_PASSES * sd,
        };
        let mut rate =
            |depth: f64| self.cycle(limit(depth), control).map(|cycle| problem.rate(cycle));
        let mut best = (0.0, f64::INFINITY);
        for depth in (0..=LIMITS).map(|node| node as f64 / LIMITS as f64) {
            let found = rate(depth)?;
            best = if found < best.1 { (depth, found) } else { best };
        }
        let reach = 1.0 / LIMITS as f64;
        let refined = golden((best.0 - reach).max(0.0), (best.0 + reach).min(1.0), 10, rate)?;
        let limit = limit(if refined.1 < best.1 { refined.0 } else { best.0 });
        Ok(Periodic { interval: self.interval, limit, cycle: self.cycle(limit, control)? })
    }

    fn step(&mut self, number: usize) -> &Step {
        let number = if self.problem.process.is_stationary() { 0 } else { number };
        if number == self.steps.len() {
            self.steps.push(Step::new(self.ages, number as f64 * self.interval, self.interval));
        }
        &self.steps[number]
    }

    /// Follows the units that are still in service from one inspection to the next.
    fn cycle(&mut self, limit: f64, control: &Control) -> Result<Cycle> {
        let (grid, sd) = (&self.ages.levels, self.problem.reading_sd());
        let passes = |(level, rise): (usize, &f64)| {
            let width = grid.step * grid.process.wear.stretch(level as f64 * grid.step);
            if limit <= -NO_UNIT_PASSES * sd {
                return 0.0;
            }
            normal::cdf((limit - rise) / sd.hypot(0.3 * width))
        };
        let (passing, top): (Vec<f64>, _) =
            (grid.rises.0.iter().enumerate().map(passes).collect(), grid.top);
        let (mut shares, mut next) = (vec![0f64; top + 1], vec![0.0; top + 1]);
        let mut cycle = Cycle::default();
        shares[0] = 1.0;
        for number in 0..2 * MOST_STEPS as usize {
            control.check()?;
            let elapsed = (number + 1) as f64 * self.interval;
            // Those few that stay count by their age, which can be many times the mean.
            let few = 1e-8 * (cycle.length / elapsed).min(1.0);
            let (Step { kernel, ends }, mut survivors) = (self.step(number), 0.0);
            for (level, &share) in shares.iter().enumerate().filter(|part| *part.1 > 1e-4 * few) {
                cycle = cycle + ends[level] * share;
                survivors += share * (1.0 - ends[level].failures);
                kernel.add_to(&mut next[level..top], 0, share);
            }
            next[top] = (survivors - next[..top].iter().sum::<f64>()).max(0.0);
            cycle.inspections += survivors;
            for level in 0..=top {
                shares[level] = passing[level] * std::mem::take(&mut next[level]);
            }
            if shares.iter().sum::<f64>() <= few {
                break;
            }
        }
        Ok(cycle)
    }
}

impl Step {
    /// The kernel and the failures are exact. The time alive is that of the whole waits within the
    /// interval, and of the rest of it.
    fn new(ages: &AgeGrid, age: f64, interval: f64) -> Self {
        let (grid, process) = (&ages.levels, &ages.levels.process);
        let (clock, exposure, halves) =
            (process.clock(age), process.exposure(age), &grid.half_waits);
        let wait = clock.wait(interval).min(grid.waits.last());
        let (increment, whole) = (grid.increments.within(exposure, wait), grid.waits.floor(wait));
        let times: Vec<f64> = halves.0[..=2 * whole].iter().map(|&wait| clock.time(wait)).collect();
        let middle = grid.waits.0[whole].midpoint(wait);
        let (rest, stencil) =
            ([times[2 * whole], clock.time(middle), clock.time(wait)], halves.around(middle));
        let near = ages.transitions_near(exposure);
        let end = |level: usize| {
            let failures = increment.beyond.falling(grid.top - level);
            let alive = |(age, share): (usize, f64)| {
                let transitions = ages.transitions(age);
                let before = transitions.survival(level, &times).at(whole);
                let failed = |(half, weight)| weight * transitions.failures[level].rising(half);
                let midway = stencil.map(failed).iter().sum();
                let failed = [before.failures.min(failures), midway, failures];
                share * (before.length + time_alive(&failed, &rest))
            };
            let length = near.into_iter().filter(|&(_, share)| share > 0.0).map(alive).sum();
            Cycle { failures, inspections: 0.0, length }
        };
        Self { ends: (0..=grid.top).map(end).collect(), kernel: increment.kernel }
    }
}
