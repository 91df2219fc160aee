//! When to inspect or replace a unit that wears by a gamma process.
//!
//! Inside, a *level* counts from the initial one in units of the scale, and time is also counted as
//! *exposure*: the shape that the gamma distribution has gained. No result then depends on units.

mod chart;
mod filter;
mod index;
mod ladder;
mod life;
mod likelihood;
mod optimal;
mod path;
mod periodic;
mod policy;
mod simulation;
mod solve;

pub use life::Life;
pub use likelihood::{Gauge, Record, failure_log_likelihood, log_likelihood};
pub use path::sample_paths;
pub use policy::{Action, Policy};
pub use simulation::simulate;
pub use solve::{Kind, Planner};

/// `level(t) − initial` is gamma distributed with shape `shape_rate · t^power`.
#[derive(Clone, Copy, Debug)]
pub struct Process {
    pub shape_rate: f64,
    pub scale: f64,
    pub power: f64,
    pub initial: f64,
}

impl Process {
    fn exposure(&self, age: f64) -> f64 {
        self.shape_rate * if self.power == 1.0 { age } else { age.powf(self.power) }
    }

    fn age(&self, exposure: f64) -> f64 {
        if self.power == 1.0 {
            exposure / self.shape_rate
        } else {
            (exposure / self.shape_rate).powf(self.power.recip())
        }
    }

    fn level(&self, reading: f64) -> f64 {
        (reading - self.initial) / self.scale
    }
}

#[derive(Clone, Copy, Debug)]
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

/// The expected failures, inspections and length of a cycle, or of what is left of one.
type Tally = [f64; 3];

impl Maintenance {
    /// The level of failure.
    fn top(&self) -> f64 {
        self.process.level(self.threshold)
    }

    fn cost(&self, failures: f64, inspections: f64) -> f64 {
        self.replacement_cost * (1.0 - failures)
            + self.failure_cost * failures
            + self.inspection_cost * inspections
    }

    fn rate(&self, [failures, inspections, length]: Tally) -> f64 {
        self.cost(failures, inspections) / length
    }

    fn figures(&self, tally: Tally, standard_error: Option<f64>) -> Figures {
        let [failures, inspections, cycle_length] = tally;
        Figures {
            cost_rate: self.rate(tally),
            failure_probability: failures.clamp(0.0, 1.0),
            inspections: inspections.max(0.0),
            cycle_length,
            standard_error,
        }
    }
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
