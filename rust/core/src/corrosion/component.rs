//! The joint distribution of one component's margins and of the readings that it heeds.
//!
//! Each location is measured in its own sd, and time in horizons, so that single precision serves
//! whatever the user's units are.

use std::collections::HashMap;

use faer::Mat;

use super::problem::{Exposure, Problem};
use super::schedule::Costs;
use super::wall::Covariances;
use crate::{Error, Result};

/// The most critical locations of a component, with those of its readings.
const MOST_LOCATIONS: usize = 2_500;
/// The variance added to each reading, which keeps exact ones apart in single precision.
const JITTER: f64 = 1e-7;
/// A mean or a noise of more sds than this is as good as infinite.
const FAR: f64 = 1e6;

pub(super) struct Component {
    pub index: usize,
    pub costs: Costs,
    pub exposure: Exposure,
    /// Of every time of the schedule.
    pub elapsed: Vec<f64>,
    /// The items that it heeds, in rising order. A reading is a place in this list.
    pub items: Vec<usize>,
    /// The row of each reading's location. The critical locations come first.
    pub rows: Vec<usize>,
    pub covariances: Covariances,
    noise_variances: Vec<f64>,
    /// The mean margin at each check, of each critical location.
    means: Vec<f64>,
}

impl Component {
    pub fn new(
        problem: &Problem,
        index: usize,
        exposure: Exposure,
        items: Vec<usize>,
    ) -> Result<Self> {
        let mut locations = exposure.critical.clone();
        let mut known: HashMap<usize, usize> = locations.iter().copied().zip(0..).collect();
        let mut row_of = |&item: &usize| {
            let location = problem.items[item].location;
            *known.entry(location).or_insert_with(|| {
                locations.push(location);
                locations.len() - 1
            })
        };
        let rows: Vec<usize> = items.iter().map(&mut row_of).collect();
        if locations.len() > MOST_LOCATIONS {
            return Err(Error::Limit(format!(
                "components: one has {} locations that bear on its failure, and the limit is \
                 {MOST_LOCATIONS}; split it, or use coarser cells",
                locations.len()
            )));
        }

        let (span, variances) = (problem.schedule.span(), problem.wall.variances());
        let scale = |&location: &usize| {
            let of = &variances[location];
            let variance = of.after(0.0).max(of.after(span)).max(of.bias);
            1.0 / if variance > 0.0 { variance.sqrt() } else { 1e-100 }
        };
        let scales: Vec<f64> = locations.iter().map(scale).collect();
        let mut covariances = problem.wall.covariances(&locations, &locations);
        let rescale = |matrix: &mut Mat<f64>, factor: f64| {
            for j in 0..scales.len() {
                for (entry, scale) in matrix.col_as_slice_mut(j).iter_mut().zip(&scales) {
                    *entry = *entry * scale * scales[j] * factor;
                }
            }
        };
        rescale(&mut covariances.thickness, 1.0);
        rescale(&mut covariances.thickness_rate, span);
        rescale(&mut covariances.rate_thickness, span);
        rescale(&mut covariances.rate, span * span);
        rescale(&mut covariances.drift, span);
        rescale(&mut covariances.bias, 1.0);

        let noise = |(&item, &row): (&usize, &usize)| {
            (problem.items[item].noise * scales[row]).min(FAR).powi(2) + JITTER
        };
        let mut means = Vec::new();
        for &time in &exposure.checks {
            let t = problem.schedule.elapsed[time];
            means.extend(exposure.critical.iter().zip(&scales).map(|(&i, scale)| {
                ((problem.margin[i] - problem.rate[i] * t) * scale).clamp(-FAR, FAR)
            }));
        }
        Ok(Self {
            index,
            costs: problem.units[index].costs,
            elapsed: problem.schedule.elapsed.iter().map(|t| t / span).collect(),
            noise_variances: items.iter().zip(&rows).map(noise).collect(),
            exposure,
            items,
            rows,
            covariances,
            means,
        })
    }

    /// The number of critical locations.
    pub fn size(&self) -> usize {
        self.exposure.critical.len()
    }

    pub fn check_time(&self, check: usize) -> f64 {
        self.elapsed[self.exposure.checks[check]]
    }

    /// The number of checks up to a time.
    pub fn checks_by(&self, time: usize) -> usize {
        self.exposure.checks.partition_point(|&check| check <= time)
    }

    pub fn mean(&self, check: usize, row: usize) -> f64 {
        self.means[check * self.size() + row]
    }

    pub fn sd(&self, check: usize, row: usize) -> f64 {
        let t = self.check_time(check);
        self.covariances.between(row, t, row, t).max(1e-20).sqrt()
    }

    /// The covariance of two readings' errors.
    pub fn errors(&self, first: usize, second: usize) -> f64 {
        let noise = if first == second { self.noise_variances[first] } else { 0.0 };
        self.covariances.bias[(self.rows[first], self.rows[second])] + noise
    }

    /// The covariance of two readings of a survey at time `s`.
    pub fn readings(&self, first: usize, second: usize, s: f64) -> f64 {
        self.covariances.between(self.rows[first], s, self.rows[second], s)
            + self.errors(first, second)
    }

    /// `[a, b, c]` such that the thickness at `row` after `t` has the covariance
    /// `a − b t + c min(t, u)` with that at `other` after `u`.
    pub fn terms(&self, row: usize, other: usize, u: f64) -> [f64; 3] {
        let (all, at) = (&self.covariances, (row, other));
        [
            all.thickness[at] - u * all.thickness_rate[at],
            all.rate_thickness[at] - u * all.rate[at],
            all.drift[at],
        ]
    }
}
