//! How many draws each component gets, and the sums that they leave.
//!
//! A pilot run gives each component's variance and is then set aside, so that the number of draws
//! does not depend on the draws that count. They are shared out by Neyman's allocation.

use rayon::prelude::*;

use super::normals::{Purpose, Stream};
use crate::numerics::lanes::{LANES, Lanes};
use crate::{Control, Result};

const PILOT: usize = 2_048;
/// The most tasks among which a component's draws are split.
const TASKS: usize = 16;

/// The weights of the draws, and their squares, summed by outcome.
pub(super) struct Tally {
    pub weights: Vec<f64>,
    squares: Vec<f64>,
    /// Further sums of weights, for the sampler's own use.
    pub extras: Vec<f64>,
}

impl Tally {
    pub fn new(outcomes: usize) -> Self {
        Self { weights: vec![0.0; outcomes], squares: vec![0.0; outcomes], extras: Vec::new() }
    }

    #[inline(always)]
    pub fn enter(&mut self, outcomes: Lanes<f32>, weights: Lanes) {
        for lane in 0..LANES {
            self.weights[outcomes[lane] as usize] += weights[lane];
            self.squares[outcomes[lane] as usize] += weights[lane] * weights[lane];
        }
    }

    pub fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// The weighted mean of a function of the outcome, and its standard error.
    pub fn mean(&self, value: impl Fn(usize) -> f64) -> (f64, f64) {
        let seen = (0..self.weights.len()).filter(|&outcome| self.weights[outcome] > 0.0);
        let values: Vec<(usize, f64)> = seen.map(|outcome| (outcome, value(outcome))).collect();
        let total = self.total();
        let mean = values.iter().map(|&(i, value)| self.weights[i] / total * value).sum::<f64>();
        let square = |&(i, value): &(usize, f64)| self.squares[i] * (value - mean).powi(2);
        (mean, values.iter().map(square).sum::<f64>().sqrt() / total)
    }

    fn joined(mut self, other: Self) -> Self {
        let mine = self.weights.iter_mut().chain(&mut self.squares).chain(&mut self.extras);
        let theirs = other.weights.iter().chain(&other.squares).chain(&other.extras);
        mine.zip(theirs).for_each(|(sum, more)| *sum += more);
        self
    }
}

/// One component's part in a sum that is estimated.
pub(super) trait Sampler: Sync {
    fn component(&self) -> usize;

    /// Rough seconds for one draw.
    fn seconds(&self) -> f64;

    fn run(&self, stream: Stream, blocks: usize, control: &Control) -> Result<Tally>;

    /// The part, and its standard error.
    fn estimate(&self, tally: &Tally) -> (f64, f64);
}

/// When the draws are enough.
pub(super) struct Effort {
    pub purpose: Purpose,
    /// The standard error sought, over the sum.
    pub relative: f64,
    /// A standard error that is small enough for any sum.
    pub absolute: f64,
    /// The estimated seconds on one core that may go into reaching it.
    pub seconds: f64,
    /// The fewest draws for a component.
    pub least: usize,
}

fn run(sampler: &impl Sampler, stream: Stream, draws: usize, control: &Control) -> Result<Tally> {
    let blocks = draws.div_ceil(LANES);
    let tasks = ((draws as f64 * sampler.seconds() / 2e-3) as usize).clamp(1, TASKS.min(blocks));
    let task = |task: usize| {
        let stream = Stream { component: sampler.component(), task, ..stream };
        sampler.run(stream, blocks.div_ceil(tasks), control)
    };
    let tallies: Vec<Tally> = (0..tasks).into_par_iter().map(task).collect::<Result<_>>()?;
    Ok(tallies.into_iter().reduce(Tally::joined).unwrap_or_else(|| Tally::new(0)))
}

impl Effort {
    /// What `read` makes of each sampler's tally.
    pub fn spend<S: Sampler, T: Send>(
        &self,
        seed: u64,
        samplers: &[S],
        read: impl Fn(&S, &Tally) -> T + Sync,
        control: &Control,
    ) -> Result<Vec<T>> {
        let draws = self.allocation(seed, samplers, control)?;
        let stream = Stream::new(seed, self.purpose);
        let each = |(sampler, draws)| Ok(read(sampler, &run(sampler, stream, draws, control)?));
        samplers.par_iter().zip(draws).map(each).collect()
    }

    fn allocation(
        &self,
        seed: u64,
        samplers: &[impl Sampler],
        control: &Control,
    ) -> Result<Vec<usize>> {
        let stream = Stream::new(seed, Purpose::Pilot);
        let pilots: Vec<(f64, f64)> = samplers
            .par_iter()
            .map(|sampler| Ok(sampler.estimate(&run(sampler, stream, PILOT, control)?)))
            .collect::<Result<_>>()?;
        let sum: f64 = pilots.iter().map(|pilot| pilot.0.max(0.0)).sum();
        let sought = (self.relative * sum).max(self.absolute).max(1e-300);
        // The sd of one draw over the error sought, and the root of the draw's cost.
        let sizes: Vec<(f64, f64)> = (pilots.iter().zip(samplers))
            .map(|(pilot, sampler)| {
                ((pilot.1 / sought).min(1e6) * (PILOT as f64).sqrt(), sampler.seconds().sqrt())
            })
            .collect();
        let total: f64 = sizes.iter().map(|(sd, root)| sd * root).sum();
        let factor = total.min(self.seconds / total);
        Ok(sizes.iter().map(|(sd, root)| ((factor * sd / root) as usize).max(self.least)).collect())
    }
}
