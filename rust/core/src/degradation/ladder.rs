//! The process on a grid: even *rungs* from the initial level to the threshold, and a grid of waits.
//!
//! What is known on the rungs is taken as linear between them. Each wait has its own exact kernel,
//! so the grid's error enters once for each inspection, and not once for each step of time.

use rayon::prelude::*;

use super::life::{exposures, horizon};
use super::{Maintenance, Process};
use crate::numerics::gamma;
use crate::numerics::grid::Grid;
use crate::numerics::simd::dot;
use crate::{Control, Result};

/// A chance below this is none.
const NEGLIGIBLE: f64 = 1e-16;

/// A vector that is kept only from `first` for as long as it varies.
#[derive(Clone, Debug, Default)]
pub(super) struct Band {
    pub first: usize,
    pub values: Vec<f64>,
}

impl Band {
    pub fn single(first: usize) -> Self {
        Self { first, values: vec![1.0] }
    }

    pub fn end(&self) -> usize {
        self.first + self.values.len()
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.values.iter().copied())
    }

    /// The sum of its products with `other`, as far as that goes.
    pub fn dot(&self, other: &[f64]) -> f64 {
        dot(&self.values, other.get(self.first..).unwrap_or_default())
    }

    pub fn normalised(mut self) -> Self {
        let total: f64 = self.values.iter().sum();
        self.values.iter_mut().for_each(|value| *value /= total);
        self
    }
}

pub(super) struct Ladder {
    process: Process,
    /// The highest rung, which stands just below the threshold.
    pub top: usize,
    pub step: f64,
    /// As exposures. The last one outlasts every unit.
    pub waits: Grid,
    /// For each wait, the chance to climb each number of rungs.
    pub kernels: Vec<Band>,
    /// The waits, with one more between each two.
    halves: Grid,
    /// For each rung, the chance to fail within each of `halves`. It starts and ends on a wait.
    failures: Vec<Band>,
}

/// What becomes of a unit on one rung at one age, within each wait.
pub(super) struct Prospect<'a> {
    failures: &'a Band,
    times: &'a [f64],
    /// From the first wait in which it can fail.
    alive: Vec<f64>,
}

impl Ladder {
    /// `refinement` multiplies the number of rungs and of waits.
    pub fn new(
        problem: &Maintenance,
        rungs: f64,
        refinement: f64,
        control: &Control,
    ) -> Result<Self> {
        let (height, process) = (problem.top(), problem.process);
        let (top, end) =
            ((rungs * refinement).round() as usize, horizon(height, process.power, 1e-13));
        let panels = ((18.0 * end.sqrt()).clamp(160.0, 3000.0) * refinement) as usize;
        let (step, halves) = (height / top as f64, exposures(end, 2 * panels));
        let waits = Grid(halves.0.iter().copied().step_by(2).collect());
        let kernel = |&wait: &f64| {
            control.check()?;
            let spread = 8.5 * wait.sqrt();
            let first = (((wait - spread) / step) as usize).min(top);
            let last = (((wait + spread + 37.0) / step) as usize).saturating_add(1).min(top);
            Ok(Band {
                first,
                values: gamma::on_nodes(wait, first as f64 * step, step, last + 1 - first),
            })
        };
        let kernels = waits.0.par_iter().map(kernel).collect::<Result<_>>()?;
        let of_rung = |rung: usize| {
            control.check()?;
            let distance = (top - rung) as f64 * step;
            let first = 2 * waits
                .0
                .partition_point(|&wait| wait == 0.0 || gamma::upper(wait, distance) < NEGLIGIBLE)
                - 2;
            let last = 2 * waits
                .0
                .partition_point(|&wait| wait == 0.0 || gamma::lower(wait, distance) > NEGLIGIBLE)
                .min(panels);
            Ok(Band {
                first,
                values: halves.0[first..=last]
                    .iter()
                    .map(|&wait| gamma::upper(wait, distance))
                    .collect(),
            })
        };
        let failures = (0..=top).into_par_iter().map(of_rung).collect::<Result<_>>()?;
        Ok(Self { process, top, step, waits, kernels, halves, failures })
    }

    /// The time that each wait, and each between two, takes from an exposure.
    pub fn times(&self, exposure: f64) -> Vec<f64> {
        let age = self.process.age(exposure);
        self.halves.0.iter().map(|wait| self.process.age(exposure + wait) - age).collect()
    }

    /// The shortest wait before an inspection, from an exposure.
    pub fn least_wait(&self, exposure: f64, min_interval: f64) -> f64 {
        (self.process.exposure(self.process.age(exposure) + min_interval) - exposure)
            .max(self.waits.0[1])
    }

    /// For the waits up to the one numbered `last`.
    pub fn prospect<'a>(&'a self, rung: usize, times: &'a [f64], last: usize) -> Prospect<'a> {
        let failures = &self.failures[rung];
        let mut alive = Vec::with_capacity(failures.values.len() / 2 + 1);
        let mut total = times[failures.first];
        alive.push(total);
        let panels = failures.values.windows(3).zip(times[failures.first..].windows(3)).step_by(2);
        for (failed, time) in panels.take(last.saturating_sub(failures.first / 2)) {
            // The area under the chord, and that of the parabola over it.
            let (span, mean) = (time[2] - time[0], 0.5 * (failed[0] + failed[2]));
            let bulge = span * (mean - failed[1])
                + (failed[2] - failed[0]) * (time[1] - 0.5 * (time[0] + time[2]));
            total += (span * (1.0 - mean) + bulge * (2.0 / 3.0)).max(0.0);
            alive.push(total);
        }
        Prospect { failures, times, alive }
    }

    /// The kernel of any wait.
    pub fn kernel(&self, wait: f64) -> Band {
        let parts = self.waits.around(wait).map(|(node, weight)| (&self.kernels[node], weight));
        let first = parts.iter().map(|(kernel, _)| kernel.first).min().unwrap_or(0);
        let mut values =
            vec![0.0; parts.iter().map(|(kernel, _)| kernel.end()).max().unwrap_or(first) - first];
        for (kernel, weight) in parts {
            values[kernel.first - first..]
                .iter_mut()
                .zip(&kernel.values)
                .for_each(|(sum, value)| *sum += weight * value);
        }
        Band { first, values }
    }
}

impl Prospect<'_> {
    /// The chance of failure within a wait, and the mean time alive.
    pub fn at(&self, wait: usize) -> (f64, f64) {
        match wait.checked_sub(self.failures.first / 2) {
            None => (0.0, self.times[2 * wait]),
            Some(later) => (
                self.failures.values.get(2 * later).copied().unwrap_or(1.0),
                self.alive[later.min(self.alive.len() - 1)],
            ),
        }
    }

    /// The first wait that no unit survives.
    pub fn last(&self) -> usize {
        self.failures.end() / 2
    }
}
