//! Draws of the sds from their posterior, by Metropolis steps on their logarithms.
//!
//! Each sd has an exponential prior, and the length a lognormal one. Few surveys fix the variance
//! of a change between two of them far better than its parts. So beside steps in one sd, there are
//! steps that trade one part for another and keep the sum.

use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::likelihood::Evidence;
use super::model::{DRIFT, ERROR, GROUP, History, LEVEL, OWN, RATE, SPACE, Spreads, WALL};
use crate::corrosion::normals::{Purpose, Stream};
use crate::{Control, Result};

/// Steps in the wall's own sds cost almost nothing, so each sweep takes this many of each.
const REPEATS: usize = 3;

type Place = (usize, usize);

#[derive(Clone, Copy)]
enum Step {
    One(Place),
    Trade(Place, Place),
    Length,
}

/// Time is measured in usual intervals between readings, so these are the weights of the
/// variances in that of a change. Levels trade only with levels.
const WEIGHTS: [f64; 4] = [1.0, 1.0, 1.0, 2.0];

impl Step {
    fn sharer(self) -> usize {
        match self {
            Step::One((sharer, _)) | Step::Trade((sharer, _), _) => sharer,
            Step::Length => SPACE,
        }
    }

    fn taken(self, mut spreads: Spreads, size: f64) -> Spreads {
        match self {
            Step::One((sharer, term)) => spreads.sd[sharer][term] *= size.exp(),
            Step::Length => spreads.length *= size.exp(),
            Step::Trade(a, b) => {
                let sum = |spreads: &Spreads| -> f64 {
                    [a, b].iter().map(|&(i, j)| WEIGHTS[j] * spreads.sd[i][j].powi(2)).sum()
                };
                let before = sum(&spreads);
                spreads.sd[a.0][a.1] *= size.exp();
                let factor = (before / sum(&spreads)).sqrt();
                spreads.sd[a.0][a.1] *= factor;
                spreads.sd[b.0][b.1] *= factor;
            }
        }
        spreads
    }
}

fn steps(prior: &Spreads) -> Vec<Step> {
    let mut steps = Vec::new();
    for sharer in [OWN, SPACE, GROUP, WALL] {
        let mut own: Vec<Step> = (0..4).map(|term| Step::One((sharer, term))).collect();
        let trades = [(RATE, ERROR), (DRIFT, ERROR), (RATE, DRIFT)];
        own.extend(trades.map(|(a, b)| Step::Trade((sharer, a), (sharer, b))));
        steps.extend(own.repeat(if sharer == WALL { REPEATS } else { 1 }));
    }
    steps.extend([LEVEL, RATE].map(|term| Step::Trade((SPACE, term), (OWN, term))));
    let is_free = |(sharer, term): Place| prior.sd[sharer][term] > 0.0;
    steps.push(Step::Length);
    steps.retain(|step| match *step {
        Step::One(place) => is_free(place),
        Step::Trade(a, b) => is_free(a) && is_free(b),
        Step::Length => is_free((SPACE, RATE)),
    });
    steps
}

/// The density of the logarithms.
fn log_prior(prior: &Spreads, spreads: &Spreads) -> f64 {
    let pairs = prior.sd.iter().flatten().zip(spreads.sd.iter().flatten());
    let sds = pairs.filter(|&(&mean, _)| mean > 0.0).map(|(mean, sd)| sd.ln() - sd / mean);
    sds.sum::<f64>() - 0.5 * (spreads.length / prior.length).ln().powi(2)
}

/// A step whose scale is drawn between `least` and 2, so that none need be tuned.
fn step_size(random: &mut ChaCha8Rng, least: f64) -> f64 {
    let scale = least * (2.0 / least).powf(random.random());
    scale * random.sample::<f64, _>(StandardNormal)
}

impl History {
    /// The sds after each of some sweeps from `start`, on the readings of these blocks of
    /// locations. `prior` has each sd's prior mean, or zero where it stays as it starts.
    pub fn sample_spreads(
        &self,
        blocks: &[Vec<usize>],
        prior: &Spreads,
        start: Spreads,
        sweeps: usize,
        seed: u64,
        control: &Control,
    ) -> Result<Vec<Spreads>> {
        let blocks = self.blocks(blocks);
        let readings: usize = blocks.iter().map(|block| block.readings.len()).sum();
        let mut random = Stream::new(seed, Purpose::Chain).generator();
        let (mut spreads, mut evidence) = (start, Evidence::new(self, &blocks, &start)?);
        let mut density = evidence.log_likelihood(self, &spreads)? + log_prior(prior, &spreads);
        let (steps, mut draws) = (steps(prior), Vec::new());
        for sweep in 0..sweeps {
            for &step in &steps {
                control.check()?;
                let least = match step {
                    Step::One((OWN, _)) => 3.0 / (readings as f64 + 9.0).sqrt(),
                    _ if step.sharer() == WALL => 1.0,
                    _ => 6.0 / (readings as f64 + 36.0).sqrt(),
                };
                let trial = step.taken(spreads, step_size(&mut random, least));
                let fresh = match step.sharer() {
                    WALL => None,
                    _ => Some(Evidence::new(self, &blocks, &trial)?),
                };
                let found = fresh.as_ref().unwrap_or(&evidence).log_likelihood(self, &trial)?
                    + log_prior(prior, &trial);
                if random.random::<f64>().ln() < found - density {
                    (spreads, density, evidence) = (trial, found, fresh.unwrap_or(evidence));
                }
            }
            draws.push(spreads);
            control.report((sweep + 1) as f64 / sweeps as f64);
        }
        Ok(draws)
    }
}
