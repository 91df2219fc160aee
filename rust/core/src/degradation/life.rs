//! The time to failure from a known level, by quadrature, and the best fixed age of replacement.

use std::convert::Infallible;
use std::sync::LazyLock;

use super::{Maintenance, Process, Tally};
use crate::numerics::gamma;
use crate::numerics::grid::{Grid, golden};
use crate::numerics::quadrature::Gauss;

static RULE: LazyLock<Gauss<6>> = LazyLock::new(Gauss::default);

/// The exposure by which the chance to stay within `distance` has fallen to `chance`, weighted by
/// the time that has passed.
pub(super) fn horizon(distance: f64, power: f64, chance: f64) -> f64 {
    let usual = if distance > 0.1 { distance + 0.5 } else { -1.0 / distance.ln() };
    let mut exposure = usual;
    while gamma::lower(exposure, distance) * (exposure / usual).powf(power.recip()) > chance {
        exposure += 0.02 * exposure.min(exposure.sqrt() * 10.0);
    }
    exposure
}

/// Exposures from zero to `end`. They are even in the root, in which a gamma's spread is constant,
/// but closer near zero.
pub(super) fn exposures(end: f64, panels: usize) -> Grid {
    let node = |share: f64| end * (1.06 * share * share / (share + 0.06)).powi(2);
    Grid((0..=panels).map(|panel| node(panel as f64 / panels as f64)).collect())
}

/// The remaining life of a unit.
pub struct Life {
    process: Process,
    age: f64,
    distance: f64,
    /// Remaining times, with the mean time alive up to each.
    times: Grid,
    alive: Vec<f64>,
}

impl Life {
    /// For a unit whose level is below the threshold.
    pub fn new(process: Process, threshold: f64, age: f64, reading: f64) -> Self {
        let distance = (threshold - reading) / process.scale;
        let (end, start) = (horizon(distance, process.power, 1e-16), process.exposure(age));
        let grid = exposures(end, (4.0 * end.sqrt()).max(200.0) as usize);
        let wait = |&exposure: &f64| {
            if exposure < start {
                age * ((exposure / start).ln_1p() / process.power).exp_m1()
            } else {
                process.age(start + exposure) - age
            }
        };
        let times = Grid(grid.0.iter().map(wait).collect());
        let mut life = Self { process, age, distance, times, alive: vec![0.0] };
        for panel in 1..life.times.0.len() {
            let part = life.integral(life.times.0[panel - 1], life.times.0[panel], |_| 1.0);
            life.alive.push(life.alive[panel - 1] + part);
        }
        life
    }

    fn exposure(&self, time: f64) -> f64 {
        let (process, start) = (&self.process, self.process.exposure(self.age));
        if time < self.age {
            start * (process.power * (time / self.age).ln_1p()).exp_m1()
        } else {
            process.exposure(self.age + time) - start
        }
    }

    /// The chance of failure within `time` from now.
    pub fn cdf(&self, time: f64) -> f64 {
        gamma::upper(self.exposure(time.clamp(0.0, 2.0 * self.times.last())), self.distance)
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        if probability <= 0.0 || probability >= 1.0 {
            return if probability <= 0.0 { 0.0 } else { f64::INFINITY };
        }
        let (mut low, mut high) = (0u64, self.times.last().to_bits());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if self.cdf(f64::from_bits(middle)) < probability { &mut low } else { &mut high }) =
                middle;
        }
        f64::from_bits(high)
    }

    pub fn mean(&self) -> f64 {
        self.alive[self.alive.len() - 1]
    }

    pub fn sd(&self) -> f64 {
        let mean = self.mean();
        let square: f64 = self
            .times
            .0
            .windows(2)
            .map(|ends| self.integral(ends[0], ends[1], |time| 2.0 * time / mean) / mean)
            .sum();
        mean * (square - 1.0).max(0.0).sqrt()
    }

    fn integral(&self, from: f64, to: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let term = |(node, share): (&f64, f64)| {
            let time = from + node * (to - from);
            share * weight(time) * gamma::lower(self.exposure(time), self.distance)
        };
        (to - from) * RULE.nodes.iter().zip(RULE.weights).map(term).sum::<f64>()
    }

    fn replaced_at(&self, time: f64) -> Tally {
        let panel = self.times.floor(time);
        [self.cdf(time), 0.0, self.alive[panel] + self.integral(self.times.0[panel], time, |_| 1.0)]
    }

    pub(super) fn run_to_failure(&self) -> Tally {
        [1.0, 0.0, self.mean()]
    }

    /// The best age at which to replace a new unit; infinite where that never pays.
    pub(super) fn best_age(&self, problem: &Maintenance) -> (f64, Tally) {
        let (times, rate) = (&self.times.0, |time: f64| problem.rate(self.replaced_at(time)));
        let at_node = |node: &usize| problem.rate([self.cdf(times[*node]), 0.0, self.alive[*node]]);
        let node =
            (1..times.len() - 1).min_by(|a, b| at_node(a).total_cmp(&at_node(b))).unwrap_or(1);
        let low = if node == 1 { 1e-30 * times[1] } else { times[node - 1] };
        let Ok((log_age, least)) =
            golden::<Infallible>(low.ln(), times[node + 1].ln(), 40, |log| Ok(rate(log.exp())));
        if least < problem.rate(self.run_to_failure()) * (1.0 - 1e-9) {
            (log_age.exp(), self.replaced_at(log_age.exp()))
        } else {
            (f64::INFINITY, self.run_to_failure())
        }
    }
}
