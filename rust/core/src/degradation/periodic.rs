//! Inspections at a fixed interval, and replacement once a reading passes a limit.

use rayon::prelude::*;

use super::ladder::{Band, Ladder};
use super::life::horizon;
use super::{Maintenance, Tally};
use crate::numerics::grid::golden;
use crate::numerics::normal;
use crate::{Control, Result};

/// No interval is tried that would give a long-lived unit more inspections than this.
const MOST_STEPS: f64 = 10_000.0;
const LIMITS: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Periodic {
    pub interval: f64,
    /// As a level.
    pub limit: f64,
    pub tally: Tally,
}

/// One interval: its kernel, and for each rung the chance of failure and the mean time alive.
struct Step {
    kernel: Band,
    ends: Vec<(f64, f64)>,
}

struct Schedule<'a> {
    problem: &'a Maintenance,
    ladder: &'a Ladder,
    interval: f64,
    /// Those made so far. A stationary process needs one.
    steps: Vec<Step>,
}

impl Periodic {
    pub fn best(
        problem: &Maintenance,
        ladder: &Ladder,
        mean_life: f64,
        control: &Control,
    ) -> Result<Self> {
        let (process, top) = (&problem.process, problem.top());
        let longest = process.age(horizon(top, process.power, 1e-7)).max(problem.min_interval);
        let shortest = problem.min_interval.max(longest / MOST_STEPS);
        let trial =
            |interval: f64| Schedule { problem, ladder, interval, steps: Vec::new() }.best(control);
        let rate = |found: &Periodic| problem.rate(found.tally);

        // Where wear is regular, the rate dips at each interval that divides the life well.
        let ratio = 1.0 + (0.7 / (top.sqrt() * process.power)).clamp(0.01, 0.2);
        let (mut tried, mut best) = (Vec::<Periodic>::new(), trial(longest)?);
        let intervals: Vec<f64> = std::iter::successors(Some(longest), |&last| {
            (last > shortest).then(|| (last / ratio).max(shortest))
        })
        .collect();
        for batch in intervals.chunks(4) {
            tried.extend(
                batch.par_iter().map(|&interval| trial(interval)).collect::<Result<Vec<_>>>()?,
            );
            best = tried
                .iter()
                .copied()
                .fold(best, |best, next| if rate(&next) < rate(&best) { next } else { best });
            control.report(0.8 * (1.0 - 0.97f64.powi(tried.len() as i32)));
            if batch[batch.len() - 1] < (best.interval / 2.5).min(mean_life / 8.0) {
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
        Ok(refined
            .into_iter()
            .fold(best, |best, next| if rate(&next) < rate(&best) { next } else { best }))
    }
}

impl Schedule<'_> {
    fn best(&mut self, control: &Control) -> Result<Periodic> {
        let (problem, noise) = (self.problem, self.problem.noise / self.problem.process.scale);
        let limit = |depth: f64| {
            problem.top() + 3.0 * noise - (problem.top() + 6.0 * noise) * depth * depth
        };
        let mut rate =
            |depth: f64| self.tally(limit(depth), control).map(|tally| problem.rate(tally));
        let mut best = (0.0, f64::INFINITY);
        for depth in (0..=LIMITS).map(|node| node as f64 / LIMITS as f64) {
            let found = rate(depth)?;
            best = if found < best.1 { (depth, found) } else { best };
        }
        let reach = 1.0 / LIMITS as f64;
        let refined = golden((best.0 - reach).max(0.0), (best.0 + reach).min(1.0), 10, rate)?;
        let limit = limit(if refined.1 < best.1 { refined.0 } else { best.0 });
        Ok(Periodic { interval: self.interval, limit, tally: self.tally(limit, control)? })
    }

    fn step(&mut self, number: usize) -> &Step {
        let (process, ladder) = (&self.problem.process, self.ladder);
        let number = if process.power == 1.0 { 0 } else { number };
        if number == self.steps.len() {
            let [start, end] =
                [number, number + 1].map(|count| process.exposure(count as f64 * self.interval));
            let (times, stencil) = (ladder.times(start), ladder.waits.around(end - start));
            let ends = |rung: usize| {
                let prospect = ladder.prospect(rung, &times, stencil[2].0);
                // The time lost to failure is smooth in the exposure, where the time itself may not be.
                let parts =
                    stencil.map(|(wait, share)| (share, prospect.at(wait), times[2 * wait]));
                let lost: f64 =
                    parts.iter().map(|(share, (_, alive), time)| share * (time - alive)).sum();
                let beyond = (process.age(start + (end - start).min(ladder.waits.last()))
                    - process.age(start))
                .min(self.interval);
                (parts.iter().map(|(share, (failure, _), _)| share * failure).sum(), beyond - lost)
            };
            self.steps.push(Step {
                kernel: ladder.kernel(end - start),
                ends: (0..=ladder.top).map(ends).collect(),
            });
        }
        &self.steps[number]
    }

    /// Follows the units that are still in service from one inspection to the next.
    fn tally(&mut self, limit: f64, control: &Control) -> Result<Tally> {
        let (top, step) = (self.ladder.top, self.ladder.step);
        let blur = (self.problem.noise / self.problem.process.scale).hypot(0.3 * step);
        let passes: Vec<f64> =
            (0..=top).map(|rung| normal::cdf((limit - rung as f64 * step) / blur)).collect();
        let (mut shares, mut next, mut tally) = (vec![0f64; top + 1], vec![0.0; top + 1], [0.0; 3]);
        shares[0] = 1.0;
        for number in 0..2 * MOST_STEPS as usize {
            control.check()?;
            let (Step { kernel, ends }, mut survivors) = (self.step(number), 0.0);
            for (rung, &share) in
                shares.iter().enumerate().filter(|&(_, &share)| share.abs() > 1e-13)
            {
                let (failure, alive) = ends[rung];
                (tally[0], tally[2], survivors) = (
                    tally[0] + share * failure,
                    tally[2] + share * alive,
                    survivors + share * (1.0 - failure),
                );
                let reached = next[..top].get_mut(rung + kernel.first..).unwrap_or_default();
                reached
                    .iter_mut()
                    .zip(&kernel.values)
                    .for_each(|(sum, chance)| *sum += share * chance);
            }
            next[top] = survivors - next[..top].iter().sum::<f64>();
            tally[1] += survivors;
            (0..=top)
                .for_each(|rung| shares[rung] = passes[rung] * std::mem::take(&mut next[rung]));
            if shares.iter().sum::<f64>() < 1e-9 {
                break;
            }
        }
        Ok(tally)
    }
}
