//! Sample paths that are drawn only where they are looked at, and are exact there.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::{Process, Reading};
use crate::numerics::gamma::log_draw;
use crate::{Control, Result};

/// A unit's rise is a standard gamma process over its resistance.
pub(super) struct Path<'a> {
    process: &'a Process,
    resistance: f64,
    /// The shapes looked at so far, in order, with the standard process there.
    points: Vec<(f64, f64)>,
    passage: Option<f64>,
    pub rng: ChaCha8Rng,
}

impl<'a> Path<'a> {
    pub fn new(process: &'a Process, seed: u64, stream: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream as u64);
        let resistance = process.wear.draw_resistance(0.0, 0.0, &mut rng);
        Self { process, resistance, points: vec![(0.0, 0.0)], passage: None, rng }
    }

    /// Takes a new unit, and goes on with the same random numbers.
    pub fn renew(&mut self) {
        self.points.truncate(1);
        self.passage = None;
        self.resistance = self.process.wear.draw_resistance(0.0, 0.0, &mut self.rng);
    }

    /// Makes a new path one of those that pass through a reading.
    fn pass_through(&mut self, reading: Reading) {
        let shape = self.process.shape(reading.age);
        let rise = self.process.rise(reading.value).max(0.0);
        self.resistance = self.process.wear.draw_resistance(shape, rise, &mut self.rng);
        self.points.push((shape, rise * self.resistance));
    }

    pub fn rise(&mut self, shape: f64) -> f64 {
        self.standard(shape) / self.resistance
    }

    fn standard(&mut self, shape: f64) -> f64 {
        let place = self.points.partition_point(|&(known, _)| known <= shape);
        let before = self.points[place - 1];
        if before.0 == shape {
            return before.1;
        }
        let gain = log_draw(shape - before.0, &mut self.rng);
        // Between two known points, the share of the gain so far is beta distributed.
        let value = match self.points.get(place) {
            Some(after) => {
                let odds = (log_draw(after.0 - shape, &mut self.rng) - gain).exp();
                before.1 + (after.1 - before.1) / (1.0 + odds)
            }
            None => before.1 + gain.exp(),
        };
        self.points.insert(place, (shape, value));
        value
    }

    /// The age at which the reading reaches `threshold`, to twelve digits.
    pub fn failure_age(&mut self, threshold: f64) -> f64 {
        let top = self.process.rise(threshold) * self.resistance;
        while self.passage.is_none() {
            let place = self.points.partition_point(|&(_, value)| value < top);
            let low = self.points[place - 1].0;
            match self.points.get(place) {
                Some(&(high, _)) if high - low <= 1e-12 * high => self.passage = Some(high),
                Some(&(high, _)) => drop(self.standard(low.midpoint(high))),
                None => drop(self.standard(2.0 * low + top + 1.0)),
            }
        }
        self.process.age(self.process.wear.compress(self.passage.unwrap_or_default()))
    }
}

/// For each path, its readings at `ages`, and then its age of failure if there is a threshold.
/// With `through`, all are paths of a unit that gave that exact reading.
pub fn sample_paths(
    process: &Process,
    ages: &[f64],
    count: usize,
    threshold: Option<f64>,
    through: Option<Reading>,
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let width = ages.len() + 1;
    let mut order: Vec<usize> = (0..ages.len()).collect();
    order.sort_by(|&a, &b| ages[a].total_cmp(&ages[b]));
    let mut rows = vec![0.0; count * width];
    rows.par_chunks_mut(width).enumerate().try_for_each(|(stream, row)| {
        let mut path = Path::new(process, seed, stream);
        if let Some(reading) = through {
            path.pass_through(reading);
        }
        for &place in &order {
            row[place] = process.reading(path.rise(process.shape(ages[place])));
        }
        row[width - 1] = threshold.map_or(f64::INFINITY, |threshold| path.failure_age(threshold));
        control.check()
    })?;
    Ok(rows)
}
