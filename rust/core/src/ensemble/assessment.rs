//! How far the value of one design can be trusted, given that the ensemble is itself a sample.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::estimate::{Design, Estimate, Estimator, Outcome, Outcomes, View};
use super::{Samples, bits};
use crate::{Control, Result};

/// The groups of the jackknife, which steps in where the halves decide this many times less often.
const GROUPS: usize = 8;
const RARELY: f64 = 1.5;

#[derive(Clone, Copy, Debug, Default)]
pub struct Assessment {
    /// Unless the truth is included, its standard error counts the sampling of the instances.
    pub estimate: Estimate,
    /// How much less the design is worth with half of the instances.
    pub halving_loss: f64,
    /// What it is worth once the lives are shuffled, where that can be above zero.
    pub placebo: f64,
    /// The share of the tests that leave no instance.
    pub rejected: f64,
    /// The share of the details that fail before their repair.
    pub failures: f64,
}

/// The variance of the mean gain, with all tests on one truth as a cluster. The largest cluster
/// counts twice: where a few rare truths carry the value, their number is uncertain too.
fn clustered_variance(outcomes: &Outcomes, samples: &Samples, instances: usize) -> f64 {
    let sums = outcomes.tally().sums();
    let mut clusters = vec![0.0; instances];
    for (outcome, &truth) in outcomes.each.iter().flatten().zip(&samples.truths) {
        clusters[truth] += outcome.weight / sums.weight * (outcome.gain - sums.gain / sums.weight);
    }
    let squares = clusters.iter().map(|cluster| cluster * cluster);
    let slope = outcomes.utility.slope(sums.gain / sums.weight);
    slope * slope * (squares.clone().sum::<f64>() + squares.fold(0.0, f64::max))
}

/// The variance from leaving out each group of the instances, which are in a random `order`.
fn jackknife(
    order: &[usize],
    estimate: impl Fn(View<'_>) -> Result<Estimate> + Sync,
) -> Result<f64> {
    let without = |group: usize| {
        let kept = (0..order.len()).filter(|place| place % GROUPS != group);
        estimate(View::Part(&bits::of(order.len(), kept.map(|place| order[place]))))
    };
    let parts: Vec<Estimate> = (0..GROUPS).into_par_iter().map(without).collect::<Result<_>>()?;
    if parts.iter().any(|part| part.is_ruinous) {
        return Ok(0.0);
    }
    let mean = parts.iter().map(|part| part.voi).sum::<f64>() / GROUPS as f64;
    let squares: f64 = parts.iter().map(|part| (part.voi - mean).powi(2)).sum();
    Ok(squares * (GROUPS - 1) as f64 / GROUPS as f64)
}

/// Values a design on `samples`, and on both halves of some random `splits` of the instances.
///
/// Each half makes its own prior decision and has its own candidates, so the halves are two
/// independent ensembles, and a quarter of their squared difference estimates the whole's variance.
pub(super) fn assess(
    estimator: &impl Estimator,
    design: &Design,
    samples: &Samples,
    splits: usize,
    seed: u64,
    control: &Control,
) -> Result<Assessment> {
    let outcomes = estimator.outcomes(design, samples, View::Audited, control)?;
    let sums = outcomes.tally().sums();
    let mean = |of: fn(&Outcome) -> f64| {
        let tests = outcomes.each.iter().flatten();
        tests.map(|outcome| outcome.weight * of(outcome)).sum::<f64>() / sums.weight
    };
    let mut found = Assessment {
        estimate: outcomes.utility.estimate(sums),
        rejected: mean(|outcome| outcome.is_rejected.into()),
        failures: mean(|outcome| outcome.failures.into()),
        ..Assessment::default()
    };
    if found.estimate.is_ruinous || !estimator.holds_out() {
        return Ok(found);
    }

    let count = estimator.ensemble().instances;
    let permutation = |index: usize| {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(2 << 32 | index as u64);
        let mut order: Vec<usize> = (0..count).collect();
        order.shuffle(&mut rng);
        order
    };
    let estimate = |view: View<'_>| {
        estimator.outcomes(design, samples, view, control).map(|found| found.tally().estimate())
    };
    let halves = |split: usize| {
        let order = permutation(split);
        let (first, second) = order.split_at(count / 2);
        let [first, second] = [first, second].map(|half| {
            let part = bits::of(count, half.iter().copied());
            estimate(View::Part(&part))
        });
        Ok([first?, second?])
    };
    let splits = if count > 1 { splits } else { 0 };
    let mut pairs: Vec<[Estimate; 2]> =
        (0..splits).into_par_iter().map(halves).collect::<Result<_>>()?;
    pairs.retain(|pair| pair.iter().all(|half| !half.is_ruinous));
    let mut variance = clustered_variance(&outcomes, samples, count);
    if !pairs.is_empty() {
        let mean =
            |of: fn(&[Estimate; 2]) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
        // A starved test keeps the prior decision and adds no variance, and halves starve more.
        let deciding = 1.0 - mean(|[a, b]| a.starved.midpoint(b.starved));
        let more = ((1.0 - found.estimate.starved) / deciding.max(1e-9)).clamp(1.0, 3.0);
        variance = variance.max(more * more * mean(|[a, b]| (0.5 * (a.voi - b.voi)).powi(2)));
        if more > RARELY && count >= GROUPS {
            variance = variance.max(jackknife(&permutation(0), estimate)?);
        }
        found.halving_loss = found.estimate.voi - mean(|[a, b]| a.voi.midpoint(b.voi));
    }
    found.estimate.standard_error = variance.sqrt();
    if estimator.gains_by_chance() {
        found.placebo = estimate(View::Shuffled(&permutation(splits)))?.voi.max(0.0);
    }
    Ok(found)
}
