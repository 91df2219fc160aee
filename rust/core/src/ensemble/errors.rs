//! The sources of error in a reading, and draws from them.

use std::sync::LazyLock;

use rand::Rng;
use rand_distr::StandardNormal;

use crate::numerics::normal;

/// A table of quantiles covers the normal scores from minus this to this, in even steps.
const REACH: f64 = 6.5;
/// Its steps on either side of the median.
const STEPS: usize = 1024;
/// The probability up to each of its entries.
static SHARES: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let inner = (1..2 * STEPS).map(|node| normal::cdf(REACH * (node as f64 / STEPS as f64 - 1.0)));
    [0.0].into_iter().chain(inner).chain([1.0]).collect()
});

#[derive(Clone, Debug)]
pub enum Draw {
    /// One distribution for all its measurements, joined by a Gaussian copula whose correlation is
    /// drawn evenly from a range.
    Quantiles { table: Vec<f64>, correlation: [f64; 2] },
    /// One of some rows, each with an entry for every one of its measurements.
    Rows(Vec<f64>),
}

/// One term of the reading minus the prediction.
#[derive(Clone, Debug)]
pub struct Source {
    pub draw: Draw,
    /// In rising order.
    pub measurements: Vec<usize>,
    /// What a draw is multiplied by in each of them.
    pub factors: Vec<f64>,
    /// It is multiplied by the instance's own prediction too.
    pub is_proportional: bool,
}

/// A distribution as rising values, each with the probability up to it. It is even between two.
#[derive(Clone, Debug)]
pub(super) struct Marginal(pub Vec<(f64, f64)>);

/// The errors of a measurement, for an instance that predicts so much.
pub(super) fn terms(sources: &[Source], measurement: usize, prediction: f64) -> Vec<Marginal> {
    sources.iter().filter_map(|source| source.marginal(measurement, prediction)).collect()
}

/// Those that are in proportion to the prediction, for one of 1; or else the others.
pub(super) fn terms_of_kind(
    sources: &[Source],
    measurement: usize,
    proportional: bool,
) -> Vec<Marginal> {
    let sources = sources.iter().filter(|source| source.is_proportional == proportional);
    sources.filter_map(|source| source.marginal(measurement, 1.0)).collect()
}

impl Source {
    /// Adds one draw to the errors of all measurements of an instance.
    pub(super) fn add_to(
        &self,
        errors: &mut [f64],
        prediction: impl Fn(usize) -> f64,
        rng: &mut impl Rng,
    ) {
        let count = self.measurements.len();
        let mut add = |place: usize, value: f64| {
            let measurement = self.measurements[place];
            let scale = if self.is_proportional { prediction(measurement) } else { 1.0 };
            errors[measurement] += self.factors[place] * scale * value
        };
        match &self.draw {
            Draw::Rows(rows) => {
                let row = rng.random_range(0..rows.len() / count);
                (0..count).for_each(|place| add(place, rows[row * count + place]));
            }
            Draw::Quantiles { table, correlation: [low, high] } => {
                let rho = low + (high - low) * rng.random::<f64>();
                let scores: Vec<f64> = (0..count).map(|_| rng.sample(StandardNormal)).collect();
                // Scaling the scores' mean apart from the rest gives any equal correlation.
                let mean = scores.iter().sum::<f64>() / count as f64;
                let (own, shared) =
                    ((1.0 - rho).sqrt(), (1.0 + (count - 1) as f64 * rho).max(0.0).sqrt());
                for (place, score) in scores.iter().enumerate() {
                    let at = ((own * (score - mean) + shared * mean) / REACH * 0.5 + 0.5)
                        .clamp(0.0, 1.0)
                        * (table.len() - 1) as f64;
                    let node = (at as usize).min(table.len() - 2);
                    add(place, table[node] + (at - node as f64) * (table[node + 1] - table[node]));
                }
            }
        }
    }

    /// Its distribution in one measurement, if it has a part there, where so much is predicted.
    pub(super) fn marginal(&self, measurement: usize, prediction: f64) -> Option<Marginal> {
        let place = self.measurements.binary_search(&measurement).ok()?;
        let factor = self.factors[place] * if self.is_proportional { prediction } else { 1.0 };
        let mut values: Vec<f64> = match &self.draw {
            Draw::Rows(rows) => rows[place..]
                .iter()
                .step_by(self.measurements.len())
                .map(|value| factor * value)
                .collect(),
            Draw::Quantiles { table, .. } => table.iter().map(|value| factor * value).collect(),
        };
        values.sort_unstable_by(f64::total_cmp);
        let count = values.len() as f64;
        Some(Marginal(match self.draw {
            Draw::Rows(_) => (0..)
                .zip(values)
                .flat_map(|(rank, value)| {
                    [rank, rank + 1].map(|rank| (value, f64::from(rank) / count))
                })
                .collect(),
            Draw::Quantiles { .. } => values.into_iter().zip(SHARES.iter().copied()).collect(),
        }))
    }

    /// The covariance of its parts in two measurements, whose sds are given. For a copula of other
    /// than normal distributions, or with a range of correlations, this is approximate.
    pub(super) fn covariance(&self, pair: [usize; 2], sds: [f64; 2]) -> f64 {
        let [Ok(a), Ok(b)] = pair.map(|measurement| self.measurements.binary_search(&measurement))
        else {
            return 0.0;
        };
        match &self.draw {
            _ if a == b => sds[0] * sds[1],
            Draw::Quantiles { correlation: [low, high], .. } => {
                0.5 * (low + high) * sds[0] * sds[1] * (self.factors[a] * self.factors[b]).signum()
            }
            Draw::Rows(rows) => {
                let rows = rows.chunks(self.measurements.len());
                let mean = |of: &dyn Fn(&[f64]) -> f64| {
                    rows.clone().map(of).sum::<f64>() / rows.len() as f64
                };
                let centre = [mean(&|row| row[a]), mean(&|row| row[b])];
                mean(&|row| (row[a] - centre[0]) * (row[b] - centre[1]))
                    * self.factors[a]
                    * self.factors[b]
            }
        }
    }

    pub(super) fn is_independent(&self) -> bool {
        self.measurements.len() == 1
            || matches!(self.draw, Draw::Quantiles { correlation: [0.0, 0.0], .. })
    }

    /// A normal distribution's table is a straight line.
    pub(super) fn is_normal(&self) -> bool {
        let Draw::Quantiles { table, .. } = &self.draw else { return false };
        let step = (table[table.len() - 1] - table[0]) / (table.len() - 1) as f64;
        table.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= 1e-4 * step)
    }
}

impl Marginal {
    pub fn quantile(&self, probability: f64) -> f64 {
        let next =
            self.0.partition_point(|&(_, below)| below < probability).clamp(1, self.0.len() - 1);
        let ((low, before), (high, after)) = (self.0[next - 1], self.0[next]);
        if after > before {
            low + (high - low) * ((probability - before) / (after - before)).clamp(0.0, 1.0)
        } else {
            high
        }
    }

    /// The probability of the values that are `below` a bound, which may or may not include it.
    pub fn share(&self, bound: f64, below: impl Fn(&f64, &f64) -> bool) -> f64 {
        match self.0.partition_point(|(value, _)| below(value, &bound)) {
            0 => 0.0,
            next if next == self.0.len() => 1.0,
            next => {
                let ((low, before), (high, after)) = (self.0[next - 1], self.0[next]);
                before + (after - before) * (bound - low) / (high - low)
            }
        }
    }

    /// The sd of a normal distribution with the same central 90%, which heavy tails do not upset.
    pub fn width(&self) -> f64 {
        (self.quantile(0.95) - self.quantile(0.05)) / 3.29
    }

    /// The mean and the sd.
    pub fn moments(&self) -> (f64, f64) {
        let pieces = || {
            self.0.windows(2).map(|ends| {
                (ends[1].1 - ends[0].1, ends[0].0.midpoint(ends[1].0), ends[1].0 - ends[0].0)
            })
        };
        let mean: f64 = pieces().map(|(mass, middle, _)| mass * middle).sum();
        (
            mean,
            pieces()
                .map(|(mass, middle, width)| {
                    mass * ((middle - mean).powi(2) + width * width / 12.0)
                })
                .sum::<f64>()
                .sqrt(),
        )
    }
}
