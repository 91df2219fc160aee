//! The decision on each component, and which locations and readings bear on it.

use std::ops::Range;
use std::sync::Arc;

use super::schedule::{Costs, Schedule};
use super::wall::{StatedWall, Wall};
use crate::field::Margins;
use crate::numerics::normal::cdf;

/// Locations that together hold this share of a check's chance of failure are left out.
const NEGLIGIBLE: f64 = 1e-3;
/// Among more readings than this, a wall in blocks is searched only near the component.
const FEW_READINGS: usize = 600;

/// Locations that are replaced together, and fail at the thinnest.
#[derive(Clone, Debug)]
pub struct Unit {
    pub locations: Vec<usize>,
    pub costs: Costs,
}

/// A reading that can be taken.
#[derive(Clone, Debug, Default)]
pub struct Item {
    pub location: usize,
    pub noise: f64,
    /// The items that come with it, and cannot be had alone: the rest of a scan.
    pub companions: Range<usize>,
    /// Where it stands, if it must keep its distance from others.
    pub point: Option<[f64; 3]>,
}

pub struct Problem {
    pub wall: Arc<dyn Wall>,
    /// Each location's mean thickness now, less its minimum.
    pub margin: Vec<f64>,
    /// Each location's mean rate of loss.
    pub rate: Vec<f64>,
    pub units: Vec<Unit>,
    pub items: Vec<Item>,
    /// The least distance between two items that have points.
    pub spacing: f64,
    pub schedule: Schedule,
    /// No component is below its minimum now, unless the readings say that it is.
    pub survived: bool,
    pub seed: u64,
}

/// What the margins of a component tell one by one.
pub(super) struct Exposure {
    /// The times at which it can fail.
    pub checks: Vec<usize>,
    /// The locations that can be the thinnest, in rising order.
    pub critical: Vec<usize>,
    /// For each of them, the first check at which it can.
    pub onsets: Vec<usize>,
    /// Bounds on the chance of failure by each check.
    pub bounds: Vec<[f64; 2]>,
}

/// How many readings away from a component's critical locations are heeded.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub least_correlation: f64,
    pub most: usize,
}

impl Problem {
    /// One decision for each unit of a field's cells, with no time: repair it now, or leave it.
    pub fn without_time(margins: Margins, units: Vec<Unit>) -> Self {
        let item = |&(location, noise): &(usize, f64)| Item { location, noise, ..Item::default() };
        let mut items: Vec<Item> = margins.items.iter().map(|all| item(&all[0])).collect();
        for (number, all) in margins.items.iter().enumerate() {
            items[number].companions = items.len()..items.len() + all.len() - 1;
            items[number].point = margins.points.get(number).copied();
            items.extend(all[1..].iter().map(item));
        }
        let (elapsed, can_replace) = (vec![0.0, 1.0], vec![true, false]);
        Self {
            wall: Arc::new(StatedWall::new(margins.covariance, None, 0.0)),
            rate: vec![0.0; margins.means.len()],
            margin: margins.means,
            units,
            items,
            spacing: margins.spacing,
            schedule: Schedule { elapsed, can_replace, discount_rate: 0.0 },
            survived: false,
            seed: 0,
        }
    }

    /// These items with their companions, in rising order.
    pub(super) fn whole(&self, items: &[usize]) -> Vec<usize> {
        let companions = items.iter().flat_map(|&item| self.items[item].companions.clone());
        let mut all: Vec<usize> = items.iter().copied().chain(companions).collect();
        all.sort_unstable();
        all.dedup();
        all
    }

    pub(super) fn conflict(&self, item: usize, other: usize) -> bool {
        self.spacing > 0.0
            && self.items[item].point.zip(self.items[other].point).is_some_and(|(a, b)| {
                let square: f64 = a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum();
                square < (self.spacing * (1.0 - 1e-9)).powi(2)
            })
    }

    /// The chance that a location is below its minimum at a time.
    fn chance_below(&self, location: usize, time: usize) -> f64 {
        let t = self.schedule.elapsed[time];
        let mean = self.margin[location] - self.rate[location] * t;
        match self.wall.variances()[location].after(t) {
            0.0 => f64::from(mean < 0.0),
            variance => cdf(-mean / variance.sqrt()),
        }
    }

    pub(super) fn exposure(&self, unit: &Unit) -> Exposure {
        let at = |time: usize| -> Vec<f64> {
            unit.locations.iter().map(|&location| self.chance_below(location, time)).collect()
        };
        let largest = |chances: &[f64]| chances.iter().copied().fold(0.0, f64::max);
        let is_sound = self.survived && {
            let now = at(0);
            largest(&now) < 0.5 && now.iter().sum::<f64>() < 2.0
        };
        let checks: Vec<usize> =
            is_sound.then_some(0).into_iter().chain(self.schedule.checks()).collect();
        let chances: Vec<Vec<f64>> = checks.iter().map(|&time| at(time)).collect();
        let totals: Vec<f64> = chances.iter().map(|each| each.iter().sum()).collect();

        // A straight line is lowest at one of its ends. A drifting one can be so at any check.
        let drifts = unit.locations.iter().any(|&i| self.wall.variances()[i].drift > 0.0);
        let mut bounds: Vec<[f64; 2]> = Vec::new();
        for (each, total) in chances.iter().zip(&totals) {
            let [lower, upper] = bounds.last().copied().unwrap_or_default();
            let earlier = if drifts || bounds.is_empty() { upper } else { totals[0] };
            bounds.push([lower.max(largest(each)), (earlier + total).min(1.0)]);
        }

        let mut stake = largest(&totals).min(1.0);
        if unit.costs.replacement > 0.0 {
            stake = stake.min(unit.costs.replacement / unit.costs.failure);
        }
        let matters: Vec<bool> = totals.iter().map(|&total| total > 1e-6 * stake).collect();
        let mut is_critical = vec![false; unit.locations.len()];
        let mut onsets = vec![checks.len(); unit.locations.len()];
        for (check, each) in chances.iter().enumerate().filter(|&(check, _)| matters[check]) {
            let most = largest(each);
            let mut order: Vec<usize> = (0..each.len()).collect();
            order.sort_by(|&a, &b| each[a].total_cmp(&each[b]));
            let mut sum = 0.0;
            for place in order {
                sum += each[place];
                is_critical[place] |= sum > NEGLIGIBLE * most;
                if sum > 0.1 * NEGLIGIBLE * most {
                    onsets[place] = onsets[place].min(check);
                }
            }
            if most > 1.0 - 0.1 * NEGLIGIBLE {
                break;
            }
        }
        let kept = (0..unit.locations.len()).filter(|&place| is_critical[place]);
        let mut pairs: Vec<_> = kept.map(|place| (unit.locations[place], onsets[place])).collect();
        pairs.sort_unstable();
        let (critical, onsets) = pairs.into_iter().unzip();
        Exposure { checks, critical, onsets, bounds }
    }

    /// The items, in rising order, that are at critical locations or most correlated with them.
    pub(super) fn heeded(&self, critical: &[usize], items: &[usize], reach: Reach) -> Vec<usize> {
        let location = |item: usize| self.items[item].location;
        let (mut own, mut others): (Vec<usize>, Vec<usize>) =
            items.iter().partition(|&&item| critical.binary_search(&location(item)).is_ok());
        let mut blocks: Vec<usize> = critical.iter().filter_map(|&i| self.wall.block(i)).collect();
        if others.len() > FEW_READINGS && !blocks.is_empty() {
            blocks.sort_unstable();
            let stride = items.len() / 32;
            let is_near = |item: usize| {
                self.wall.block(location(item)).is_some_and(|b| blocks.binary_search(&b).is_ok())
                    || items.binary_search(&item).is_ok_and(|place| place % stride == 0)
            };
            others.retain(|&item| is_near(item));
        }

        let (variances, span) = (self.wall.variances(), self.schedule.span());
        let precision = |location: usize, t: f64| {
            let variance = variances[location].after(t) + variances[location].bias;
            if variance > 0.0 { 1.0 / variance.sqrt() } else { 0.0 }
        };
        let rows: Vec<_> = critical.iter().map(|&i| [0.0, span].map(|t| precision(i, t))).collect();
        let mut strong: Vec<(f64, usize)> = Vec::new();
        for some in others.chunks(128) {
            let columns: Vec<usize> = some.iter().map(|&item| location(item)).collect();
            let covariances = self.wall.covariances(critical, &columns);
            for (j, &item) in some.iter().enumerate() {
                let mut strength = 0.0f64;
                for (end, t) in [0.0, span].into_iter().enumerate() {
                    let scale = precision(columns[j], t);
                    for i in 0..rows.len() {
                        let shared = covariances.between(i, t, j, t) + covariances.bias[(i, j)];
                        strength = strength.max(shared.abs() * rows[i][end] * scale);
                    }
                }
                if strength >= reach.least_correlation {
                    strong.push((strength, item));
                }
            }
        }
        strong.sort_by(|a, b| b.0.total_cmp(&a.0));
        own.extend(strong.iter().take(reach.most).map(|&(_, item)| item));
        own.sort_unstable();
        own
    }
}
