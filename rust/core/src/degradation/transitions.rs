//! From one exposure, where a unit goes within each wait, and how long it survives.

use super::band::Band;
use super::increment::Increments;
use super::maintenance::Cycle;

pub(super) struct Transitions {
    /// For each wait, the chance to gain each number of steps.
    pub kernels: Vec<Band>,
    /// For each level, the chance to fail within each half wait: see [`Band::rising`]. It starts
    /// and ends on a whole wait.
    pub failures: Vec<Band>,
}

/// What becomes of a unit at one level and age, within each wait.
pub(super) struct Survival<'a> {
    failures: &'a Band,
    times: &'a [f64],
    /// The mean time alive, from the first wait in which it can fail.
    alive: Vec<f64>,
}

impl Transitions {
    pub fn new(increments: &Increments, half_waits: &[f64], top: usize, exposure: f64) -> Self {
        let (mut kernels, mut tails) = (Vec::new(), Vec::new());
        for (half, &wait) in half_waits.iter().enumerate() {
            let increment = increments.within(exposure, wait);
            kernels.extend(half.is_multiple_of(2).then_some(increment.kernel));
            tails.push(increment.beyond);
        }
        let of_level = |level: usize| {
            let failure = |tail: &Band| tail.falling(top - level);
            let first = tails.partition_point(|tail| failure(tail) == 0.0).saturating_sub(1);
            let last = tails.partition_point(|tail| failure(tail) < 1.0).next_multiple_of(2);
            let (first, last) = (first / 2 * 2, last.max(first / 2 * 2).min(tails.len() - 1));
            Band { first, values: tails[first..=last].iter().map(failure).collect() }
        };
        Self { kernels, failures: (0..=top).map(of_level).collect() }
    }

    /// `times` are those of the half waits, up to the last whole one that is needed.
    pub fn survival<'a>(&'a self, level: usize, times: &'a [f64]) -> Survival<'a> {
        let failures = &self.failures[level];
        let later = times.get(failures.first..).unwrap_or_default();
        let mut alive = Vec::with_capacity(failures.values.len().min(later.len()) / 2 + 1);
        let mut total = later.first().copied().unwrap_or_default();
        alive.push(total);
        for (failed, time) in failures.values.windows(3).zip(later.windows(3)).step_by(2) {
            total += time_alive(failed, time);
            alive.push(total);
        }
        Survival { failures, times, alive }
    }
}

/// The mean time alive between the first and the last of three times, from the chance to have
/// failed by each: the area under the chord, and that of the parabola over it.
pub(super) fn time_alive(failed: &[f64], time: &[f64]) -> f64 {
    let (span, mean) = (time[2] - time[0], 0.5 * (failed[0] + failed[2]));
    let bulge =
        span * (mean - failed[1]) + (failed[2] - failed[0]) * (time[1] - 0.5 * (time[0] + time[2]));
    let area = span * (1.0 - mean) + bulge * (2.0 / 3.0);
    area.max(span * (1.0 - failed[2])).min(span * (1.0 - failed[0]))
}

impl Survival<'_> {
    /// The chance of failure within a wait, and the mean time alive.
    pub fn at(&self, wait: usize) -> Cycle {
        let length = match wait.checked_sub(self.failures.first / 2) {
            None => self.times[2 * wait],
            Some(later) => self.alive[later.min(self.alive.len() - 1)],
        };
        Cycle { failures: self.failures.rising(2 * wait), inspections: 0.0, length }
    }

    /// The first wait that no unit survives.
    pub fn last(&self) -> usize {
        self.failures.end() / 2
    }
}
