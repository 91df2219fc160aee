//! Sample paths that are drawn only where they are looked at, and are exact there.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::Process;
use crate::numerics::gamma::log_draw;
use crate::{Control, Result};

pub(super) struct Path {
    /// The exposures looked at so far, in order, with their levels.
    points: Vec<(f64, f64)>,
    passage: Option<f64>,
    pub rng: ChaCha8Rng,
}

impl Path {
    pub fn new(seed: u64, stream: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(stream as u64);
        Self { points: vec![(0.0, 0.0)], passage: None, rng }
    }

    /// Forgets the path, and goes on with the same random numbers.
    pub fn renew(&mut self) {
        self.points.truncate(1);
        self.passage = None;
    }

    pub fn level(&mut self, exposure: f64) -> f64 {
        let place = self.points.partition_point(|&(known, _)| known <= exposure);
        let before = self.points[place - 1];
        if before.0 == exposure {
            return before.1;
        }
        let rise = log_draw(exposure - before.0, &mut self.rng);
        // Between two known points, the share of the rise so far is beta distributed.
        let level = match self.points.get(place) {
            Some(after) => {
                before.1
                    + (after.1 - before.1)
                        / (1.0 + (log_draw(after.0 - exposure, &mut self.rng) - rise).exp())
            }
            None => before.1 + rise.exp(),
        };
        self.points.insert(place, (exposure, level));
        level
    }

    /// The exposure at which the level reaches `top`, to twelve digits.
    pub fn passage(&mut self, top: f64) -> f64 {
        while self.passage.is_none() {
            let place = self.points.partition_point(|&(_, level)| level < top);
            let low = self.points[place - 1].0;
            match self.points.get(place) {
                Some(&(high, _)) if high - low <= 1e-12 * high => self.passage = Some(high),
                Some(&(high, _)) => drop(self.level(low.midpoint(high))),
                None => drop(self.level(2.0 * low + top + 1.0)),
            }
        }
        self.passage.unwrap_or_default()
    }
}

/// For each path, its readings at `ages`, and then its age of failure if there is a threshold.
pub fn sample_paths(
    process: &Process,
    ages: &[f64],
    count: usize,
    threshold: Option<f64>,
    seed: u64,
    control: &Control,
) -> Result<Vec<f64>> {
    let width = ages.len() + 1;
    let mut order: Vec<usize> = (0..ages.len()).collect();
    order.sort_by(|&a, &b| ages[a].total_cmp(&ages[b]));
    let mut rows = vec![0.0; count * width];
    rows.par_chunks_mut(width).enumerate().try_for_each(|(stream, row)| {
        let mut path = Path::new(seed, stream);
        order.iter().for_each(|&place| {
            row[place] = process.initial + process.scale * path.level(process.exposure(ages[place]))
        });
        row[width - 1] = threshold
            .map_or(f64::INFINITY, |threshold| process.age(path.passage(process.level(threshold))));
        control.check()
    })?;
    Ok(rows)
}
