//! The time to failure, by quadrature, and the best fixed age of replacement.

use std::convert::Infallible;
use std::sync::LazyLock;

use super::maintenance::Cycle;
use super::process::wait_grid;
use super::{Maintenance, Process, Reading};
use crate::numerics::gamma::Tails;
use crate::numerics::grid::{Grid, golden};
use crate::numerics::quadrature::Gauss;
use crate::{Error, Result};

static RULE: LazyLock<Gauss<6>> = LazyLock::new(Gauss::default);

/// The remaining life of a unit.
pub struct Life {
    process: Process,
    age: f64,
    /// The exposure at which the level was last known, and its distance from the threshold then.
    known: f64,
    distance: f64,
    /// The wait from then to now, and the chances of surviving and of failing within it.
    elapsed: f64,
    so_far: Tails,
    /// Remaining times, with the mean time alive up to each.
    times: Grid,
    alive: Vec<f64>,
}

impl Life {
    pub(super) fn of_new_unit(process: &Process, threshold: f64) -> Self {
        Self::tabulated(process, 0.0, 0.0, process.level(threshold), 0.0)
    }

    /// For a unit that has not failed by `age`, and whose level was last known at `last`.
    pub fn new(process: &Process, threshold: f64, last: Reading, age: f64) -> Result<Self> {
        // The difference of the two levels, in a form that keeps its digits near the threshold.
        let (wear, rise) = (&process.wear, process.rise(last.value));
        let margin = (threshold - last.value) / process.scale;
        let distance = wear.compress(margin / wear.stretch(wear.compress(rise)));
        let (known, elapsed) =
            (process.exposure(last.age), process.clock(last.age).wait(age - last.age));
        if wear.tails(known, elapsed, distance).below < 1e-200 {
            return Err(Error::Input(format!(
                "age: under this process no such unit lives to {age}; check the units, or give a \
                 later reading"
            )));
        }
        Ok(Self::tabulated(process, age, known, distance, elapsed))
    }

    fn tabulated(process: &Process, age: f64, known: f64, distance: f64, elapsed: f64) -> Self {
        let so_far = process.wear.tails(known, elapsed, distance);
        let end = process.horizon(known, distance, 1e-16 * so_far.below) - elapsed;
        let spreads = end / process.wear.variance(known, end).sqrt();
        let (waits, clock) =
            (wait_grid(end, (4.0 * spreads).clamp(200.0, 4000.0) as usize), process.clock(age));
        let times = Grid(waits.0.iter().map(|&wait| clock.time(wait)).collect());
        let (process, alive) = (process.clone(), vec![0.0]);
        let mut life = Self { process, age, known, distance, elapsed, so_far, times, alive };
        for panel in 1..life.times.0.len() {
            let part = life.integral(life.times.0[panel - 1], life.times.0[panel], |_| 1.0);
            life.alive.push(life.alive[panel - 1] + part);
        }
        life
    }

    fn tails(&self, wait: f64) -> Tails {
        self.process.wear.tails(self.known, self.elapsed + wait, self.distance)
    }

    /// The chance of failure within `time` from now.
    pub fn cdf(&self, time: f64) -> f64 {
        let wait = self.process.clock(self.age).wait(time.clamp(0.0, 2.0 * self.times.last()));
        (self.tails(wait).up_to(self.so_far) / self.so_far.below).min(1.0)
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        if probability <= 0.0 || probability >= 1.0 {
            return if probability <= 0.0 { 0.0 } else { f64::INFINITY };
        }
        let (mut low, mut high) = (0u64, self.times.last().to_bits());
        while high - low > 1 {
            let middle = low.midpoint(high);
            let is_short = self.cdf(f64::from_bits(middle)) < probability;
            *(if is_short { &mut low } else { &mut high }) = middle;
        }
        f64::from_bits(high)
    }

    pub fn mean(&self) -> f64 {
        self.alive[self.alive.len() - 1]
    }

    pub fn sd(&self) -> f64 {
        let mean = self.mean();
        let part = |ends: &[f64]| self.integral(ends[0], ends[1], |time| 2.0 * time / mean) / mean;
        mean * (self.times.0.windows(2).map(part).sum::<f64>() - 1.0).max(0.0).sqrt()
    }

    /// Of the chance of survival, times a weight.
    fn integral(&self, from: f64, to: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let clock = self.process.clock(self.age);
        let term = |(node, share): (&f64, f64)| {
            let time = from + node * (to - from);
            share * weight(time) * self.tails(clock.wait(time)).below / self.so_far.below
        };
        (to - from) * RULE.nodes.iter().zip(RULE.weights).map(term).sum::<f64>()
    }

    fn replaced_at(&self, time: f64) -> Cycle {
        let panel = self.times.floor(time);
        let length = self.alive[panel] + self.integral(self.times.0[panel], time, |_| 1.0);
        Cycle { failures: self.cdf(time), inspections: 0.0, length }
    }

    pub(super) fn run_to_failure(&self) -> Cycle {
        Cycle { failures: 1.0, inspections: 0.0, length: self.mean() }
    }

    /// The best age at which to replace a new unit; infinite where that never pays.
    pub(super) fn best_age(&self, problem: &Maintenance) -> (f64, Cycle) {
        let (times, rate) = (&self.times.0, |time: f64| problem.rate(self.replaced_at(time)));
        let at_node = |node: usize| {
            let (failures, length) = (self.cdf(times[node]), self.alive[node]);
            (problem.rate(Cycle { failures, inspections: 0.0, length }), node)
        };
        let best = (1..times.len() - 1).map(at_node).min_by(|a, b| a.0.total_cmp(&b.0));
        let node = best.map_or(1, |best| best.1);
        let (low, steps) = if node == 1 { (1e-110 * times[1], 60) } else { (times[node - 1], 40) };
        let Ok((log_age, least)) =
            golden::<Infallible>(low.ln(), times[node + 1].ln(), steps, |log| Ok(rate(log.exp())));
        if least < problem.rate(self.run_to_failure()) * (1.0 - 1e-9) {
            (log_age.exp(), self.replaced_at(log_age.exp()))
        } else {
            (f64::INFINITY, self.run_to_failure())
        }
    }
}
