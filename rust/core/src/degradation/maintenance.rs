//! A maintenance problem, and the renewal-reward figures of a policy for it.

use std::ops::{Add, Mul};

use super::Process;

#[derive(Clone)]
pub struct Maintenance {
    pub process: Process,
    pub threshold: f64,
    pub failure_cost: f64,
    pub replacement_cost: f64,
    pub inspection_cost: f64,
    /// The sd of a reading's error.
    pub noise: f64,
    /// The least time to the next inspection.
    pub min_interval: f64,
}

/// What a policy does in the long run. All but the rate are per cycle.
#[derive(Clone, Copy, Debug)]
pub struct Figures {
    pub cost_rate: f64,
    pub failure_probability: f64,
    pub inspections: f64,
    pub cycle_length: f64,
    /// Of the rate, where it is simulated.
    pub standard_error: Option<f64>,
}

/// The expected totals of a renewal cycle, or of what is left of one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cycle {
    pub failures: f64,
    pub inspections: f64,
    pub length: f64,
}

impl Add for Cycle {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            failures: self.failures + other.failures,
            inspections: self.inspections + other.inspections,
            length: self.length + other.length,
        }
    }
}

impl Mul<f64> for Cycle {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self {
            failures: self.failures * factor,
            inspections: self.inspections * factor,
            length: self.length * factor,
        }
    }
}

impl Cycle {
    /// Without what interpolation or sampling has put outside the possible.
    pub fn within(self, longest: f64) -> Self {
        Self {
            failures: self.failures.clamp(0.0, 1.0),
            inspections: self.inspections.max(0.0),
            length: self.length.clamp(0.0, longest),
        }
    }
}

impl Maintenance {
    /// The level of failure.
    pub(super) fn failure_level(&self) -> f64 {
        self.process.level(self.threshold)
    }

    /// The noise as a rise.
    pub(super) fn reading_sd(&self) -> f64 {
        self.noise / self.process.scale.abs()
    }

    /// What a cycle costs beyond its one replacement.
    pub(super) fn extra_cost(&self, cycle: Cycle) -> f64 {
        (self.failure_cost - self.replacement_cost) * cycle.failures
            + self.inspection_cost * cycle.inspections
    }

    pub(super) fn cost(&self, cycle: Cycle) -> f64 {
        self.replacement_cost * (1.0 - cycle.failures)
            + self.failure_cost * cycle.failures
            + self.inspection_cost * cycle.inspections
    }

    pub(super) fn rate(&self, cycle: Cycle) -> f64 {
        self.cost(cycle) / cycle.length
    }

    /// No cycle outlasts the `mean_life`.
    pub(super) fn figures(&self, cycle: Cycle, mean_life: f64, error: Option<f64>) -> Figures {
        let cycle = cycle.within(mean_life);
        Figures {
            cost_rate: self.rate(cycle),
            failure_probability: cycle.failures,
            inspections: cycle.inspections,
            cycle_length: cycle.length,
            standard_error: error,
        }
    }
}
