//! A process in the user's units, and the way between those and the solvers' coordinates.

use std::sync::Arc;

use super::{CommonRate, OwnRates, Wear};
use crate::numerics::grid::{Grid, bisect};
use crate::numerics::normal;

/// A smaller variation between units changes no result within its accuracy.
const LEAST_VARIATION: f64 = 1e-8;

/// What was read at an age.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub age: f64,
    pub value: f64,
}

/// `(reading − initial) / scale` follows a law of wear, with the shape `shape_rate · age^power`.
#[derive(Clone)]
pub struct Process {
    pub shape_rate: f64,
    /// Negative for a reading that falls.
    pub scale: f64,
    pub power: f64,
    pub initial: f64,
    pub wear: Arc<dyn Wear>,
}

impl Process {
    /// The law of units whose resistances have the sd `variation`.
    pub fn law(variation: f64) -> Arc<dyn Wear> {
        if variation < LEAST_VARIATION {
            Arc::new(CommonRate)
        } else {
            Arc::new(OwnRates::new(variation))
        }
    }

    /// The share of all units that read as more worn at the same age, by a gauge with this noise.
    pub fn share_more_worn(&self, reading: Reading, noise: f64) -> f64 {
        let (exposure, reach) = (self.exposure(reading.age), if noise > 0.0 { 100 } else { 0 });
        let (mut sum, mut total) = (0.0, 0.0);
        for error in (-reach..=reach).map(|node| 0.045 * f64::from(node)) {
            let (level, weight) =
                (self.level(reading.value + error * noise), normal::density(error));
            sum += weight * self.wear.tails(0.0, exposure, level).above;
            total += weight;
        }
        sum / total
    }

    /// The level than which a `share` of all units are less worn at an age.
    pub fn level_quantile(&self, age: f64, share: f64) -> f64 {
        let exposure = self.exposure(age);
        let is_past =
            |log: f64| self.wear.tails(0.0, exposure, self.wear.compress(log.exp())).below >= share;
        self.reading(bisect(-100.0, 100.0, 50, is_past).exp())
    }

    /// Whether a unit's future depends on its level alone.
    pub(super) fn is_stationary(&self) -> bool {
        self.power == 1.0 && self.wear.is_homogeneous()
    }

    pub(super) fn shape(&self, age: f64) -> f64 {
        self.shape_rate * if self.power == 1.0 { age } else { age.powf(self.power) }
    }

    fn age_of_shape(&self, shape: f64) -> f64 {
        let grown = shape / self.shape_rate;
        if self.power == 1.0 { grown } else { grown.powf(self.power.recip()) }
    }

    pub(super) fn exposure(&self, age: f64) -> f64 {
        self.wear.compress(self.shape(age))
    }

    pub(super) fn age(&self, exposure: f64) -> f64 {
        self.age_of_shape(self.wear.expand(exposure))
    }

    pub(super) fn rise(&self, reading: f64) -> f64 {
        (reading - self.initial) / self.scale
    }

    pub(super) fn level(&self, reading: f64) -> f64 {
        self.wear.compress(self.rise(reading))
    }

    pub(super) fn reading(&self, rise: f64) -> f64 {
        self.initial + self.scale * rise
    }

    /// Waits and times from an age on.
    pub(super) fn clock(&self, age: f64) -> Clock<'_> {
        let shape = self.shape(age);
        Clock { process: self, age, shape, stretch: self.wear.stretch(self.wear.compress(shape)) }
    }

    /// The wait by which the chance to stay within `distance` has fallen to `chance`, weighted by
    /// the time that has passed.
    pub(super) fn horizon(&self, exposure: f64, distance: f64, chance: f64) -> f64 {
        let (wear, stretch) = (&self.wear, self.wear.stretch(exposure));
        let rise = wear.expand(distance) * stretch;
        let usual = if rise > 0.1 { rise + 0.5 } else { -1.0 / rise.ln() };
        let wait = |doublings: f64| wear.compress(usual * doublings.exp2() / stretch);
        let is_past = |doublings: f64| {
            let survival = wear.tails(exposure, wait(doublings), distance).below;
            survival * (doublings / self.power).exp2() <= chance
        };
        wait(bisect(0.0, 32.0, 20, is_past))
    }
}

/// Turns times into waits and back, without cancelling where they are short.
pub(super) struct Clock<'a> {
    process: &'a Process,
    age: f64,
    shape: f64,
    stretch: f64,
}

impl Clock<'_> {
    pub fn wait(&self, time: f64) -> f64 {
        let process = self.process;
        let gained = if time < self.age {
            self.shape * (process.power * (time / self.age).ln_1p()).exp_m1()
        } else {
            process.shape(self.age + time) - self.shape
        };
        process.wear.compress(gained / self.stretch)
    }

    pub fn time(&self, wait: f64) -> f64 {
        let (process, gained) = (self.process, self.stretch * self.process.wear.expand(wait));
        if process.power == 1.0 {
            gained / process.shape_rate
        } else if gained < self.shape {
            self.age * ((gained / self.shape).ln_1p() / process.power).exp_m1()
        } else {
            process.age_of_shape(self.shape + gained) - self.age
        }
    }
}

/// Waits from zero to `end`. They are even in the root, in which a gamma's spread is constant, but
/// closer near zero.
pub(super) fn wait_grid(end: f64, panels: usize) -> Grid {
    let node = |share: f64| end * (1.06 * share * share / (share + 0.06)).powi(2);
    Grid((0..=panels).map(|panel| node(panel as f64 / panels as f64)).collect())
}
