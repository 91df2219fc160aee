//! The best policy under exact readings, by policy iteration on a semi-Markov decision problem.
//!
//! For a trial rate `g`, a state's value is the least expected `cost − g · time` to the end of the
//! cycle. The state is the level, and also the age unless the process is stationary.

use rayon::prelude::*;

use super::chart::{Ages, Entry};
use super::ladder::Ladder;
use super::{Maintenance, Tally};
use crate::{Control, Result};

const AGES: f64 = 32.0;
const MOST_ITERATIONS: usize = 40;

pub(super) struct Optimum {
    pub ages: Ages,
    /// By age, then by rung.
    pub sheets: Vec<Vec<Entry>>,
    pub tally: Tally,
}

struct Solver<'a> {
    problem: &'a Maintenance,
    ladder: &'a Ladder,
    ages: &'a Ages,
    /// [`Ladder::times`] for each age.
    times: Vec<Vec<f64>>,
}

/// By age, by part of the tally, and by rung, what is still to come. On the highest rung, the unit is replaced at once.
type Tallies = Vec<[Vec<f64>; 3]>;

impl Optimum {
    /// `rate` is that of some policy, from which to start. A failure must cost more than a replacement.
    pub fn new(
        problem: &Maintenance,
        ladder: &Ladder,
        mut rate: f64,
        refinement: f64,
        control: &Control,
    ) -> Result<Self> {
        let process = &problem.process;
        let ages = if process.power == 1.0 {
            Ages::one()
        } else {
            Ages::new(process, problem.top(), (AGES * refinement) as usize, 0.0)
        };
        let times = ages.exposures.iter().map(|&exposure| ladder.times(exposure)).collect();
        let solver = Solver { problem, ladder, ages: &ages, times };
        let (mut sheets, mut tally) = (solver.improved(None, rate, control)?, [0.0; 3]);
        let mut values: Vec<Vec<f64>> = Vec::new();
        for iteration in 0..MOST_ITERATIONS {
            let tallies = solver.tallies(&sheets, control)?;
            tally = [0, 1, 2].map(|part| tallies[0][part][0]);
            rate = problem.rate(tally);
            let value = |parts: &[Vec<f64>; 3], rung: usize| {
                (problem.failure_cost - problem.replacement_cost) * parts[0][rung]
                    + problem.inspection_cost * parts[1][rung]
                    - rate * parts[2][rung]
            };
            let fresh: Vec<Vec<f64>> = tallies
                .iter()
                .map(|parts| (0..=ladder.top).map(|rung| value(parts, rung)).collect())
                .collect();
            let is_near = |(old, new): (&f64, &f64)| {
                (old - new).abs() <= 2e-6 * (problem.cost(tally[0], tally[1]) + new.abs())
            };
            if iteration + 1 == MOST_ITERATIONS
                || (iteration > 0
                    && values.iter().flatten().zip(fresh.iter().flatten()).all(is_near))
            {
                break;
            }
            values = fresh;
            sheets = solver.improved(Some(&values), rate, control)?;
            control.report(1.0 - 0.7f64.powi(iteration as i32));
        }
        Ok(Self { ages, sheets, tally })
    }
}

impl Solver<'_> {
    /// The best entries against `values`. Without those, no node inspects.
    fn improved(
        &self,
        values: Option<&[Vec<f64>]>,
        rate: f64,
        control: &Control,
    ) -> Result<Vec<Vec<Entry>>> {
        let (problem, ladder) = (self.problem, self.ladder);
        let sheet = |(age, &exposure): (usize, &f64)| {
            let later: Vec<_> =
                ladder.waits.0.iter().map(|wait| self.ages.ahead(exposure + wait)).collect();
            let least = ladder.least_wait(exposure, problem.min_interval);
            let entry = |rung: usize| {
                control.check()?;
                let prospect = ladder.prospect(rung, &self.times[age], usize::MAX);
                let replaced = |wait: usize| {
                    let (failure, alive) = prospect.at(wait);
                    problem.cost(failure, 0.0) - rate * alive
                };
                let (mut wait, mut replacing) =
                    ladder.waits.minimum(0.0, prospect.last(), replaced);
                let (never, tie) =
                    (replaced(ladder.kernels.len() - 1), 1e-9 * problem.replacement_cost);
                if never <= replacing + tie {
                    (wait, replacing) = (ladder.waits.last(), never);
                }
                let Some(values) = values.filter(|_| rung < ladder.top) else {
                    return Ok(Entry {
                        advantage: -problem.inspection_cost - tie,
                        waits: [wait, least],
                    });
                };

                let inspected = |wait: usize| {
                    let (failure, alive) = prospect.at(wait);
                    let mut value = problem.cost(failure, 1.0 - failure) - rate * alive;
                    for (age, weight) in
                        later[wait].into_iter().filter(|&(_, weight)| weight != 0.0)
                    {
                        value += weight * ladder.kernels[wait].dot(&values[age][rung..]);
                    }
                    // A unit that is found where it was does the same again.
                    let again = self.staying(age, wait, &later[wait]);
                    (value - again * (problem.replacement_cost + values[age][rung])) / (1.0 - again)
                };
                let (first, inspecting) = ladder.waits.minimum(least, prospect.last(), inspected);
                Ok(Entry { advantage: replacing - inspecting - tie, waits: [wait, first] })
            };
            (0..=ladder.top).into_par_iter().map(entry).collect()
        };
        self.ages.exposures.par_iter().enumerate().map(sheet).collect()
    }

    /// The weight with which a wait leads back to the node that it started from.
    fn staying(&self, age: usize, wait: usize, later: &[(usize, f64)]) -> f64 {
        let kernel = &self.ladder.kernels[wait];
        let same_age: f64 =
            later.iter().filter(|&&(other, _)| other == age).map(|(_, weight)| weight).sum();
        if kernel.first == 0 { same_age * kernel.values[0] } else { 0.0 }
    }

    /// Follows the sheets backwards from the threshold and from the greatest age.
    fn tallies(&self, sheets: &[Vec<Entry>], control: &Control) -> Result<Tallies> {
        let ladder = self.ladder;
        let mut tallies: Tallies =
            vec![std::array::from_fn(|_| vec![0.0; ladder.top + 1]); sheets.len()];
        for (age, sheet) in sheets.iter().enumerate().rev() {
            control.check()?;
            for (rung, entry) in sheet.iter().enumerate().rev().skip(1) {
                let stencil = ladder.waits.around(entry.wait());
                let prospect = ladder.prospect(rung, &self.times[age], stencil[2].0);
                let (mut sum, mut again) = ([0.0; 3], 0.0);
                for (wait, share) in stencil {
                    let (failure, alive) = prospect.at(wait);
                    let mut tally = [failure, 0.0, alive];
                    if entry.inspects() {
                        let later =
                            self.ages.ahead(self.ages.exposures[age] + ladder.waits.0[wait]);
                        tally = [failure, 1.0 - failure, alive];
                        for (age, weight) in later.into_iter().filter(|&(_, weight)| weight != 0.0)
                        {
                            (0..3).for_each(|part| {
                                tally[part] +=
                                    weight * ladder.kernels[wait].dot(&tallies[age][part][rung..])
                            });
                        }
                        again += share * self.staying(age, wait, &later);
                    }
                    sum = [0, 1, 2].map(|part| sum[part] + share * tally[part]);
                }
                (0..3).for_each(|part| tallies[age][part][rung] = sum[part] / (1.0 - again));
            }
        }
        Ok(tallies)
    }
}
