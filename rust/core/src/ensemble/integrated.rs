//! Repair dates from fatigue lives whose stress ranges have errors that no sensor sees.
//!
//! The survivors are held as a histogram of their stresses, on an even grid that runs from short
//! lives to long ones. Its convolution with the errors' distribution function is the weight that
//! fails before each date. A *place* is a point on that grid. The histogram holds whole numbers, so
//! it does not depend on the order in which survivors came and went.

use std::sync::Arc;

use rayon::prelude::*;

use super::Ensemble;
use super::combined::Combined;
use super::errors::{terms, terms_of_kind};
use super::owner::{Change, Mass, Owner};
use crate::numerics::simd::keep_turns_apart;

/// An instance is shared between two points of the grid, in so many parts.
const PARTS: u32 = 256;
/// The most points that the errors span.
const WIDEST: f64 = 256.0;
/// What is cut off each end of their distribution.
const TAIL: f64 = 1e-8;

/// The life of a detail is `constant · stress^−exponent`.
pub struct Fatigue {
    /// Its measurements are the details. The errors of each are all proportional, or none is.
    pub stresses: Arc<Ensemble>,
    pub constants: Vec<f64>,
    pub exponents: Vec<f64>,
}

/// The stress, or its logarithm, at place `g` is `top − g · step`.
struct Grid {
    top: f64,
    step: f64,
    is_logarithmic: bool,
    constant: f64,
    exponent: f64,
}

impl Grid {
    fn life(&self, place: f64) -> f64 {
        let value = self.top - place * self.step;
        let stress = if self.is_logarithmic { value.exp() } else { value.max(0.0) };
        self.constant * stress.powf(-self.exponent)
    }
}

struct Column {
    grid: Grid,
    /// The chance that an instance at point `p` fails before place `p + j`, by falling `j`.
    kernel: Vec<f64>,
    /// By place, the present cost of the repair.
    costs: Vec<f64>,
    /// Where its histogram starts. Point `p` is entry `p + kernel.len()` of it.
    start: usize,
    /// The cost of a failure over that of a repair.
    ratio: Option<f64>,
    /// With that, each date's expected loss over all instances, and the place of the least.
    losses: Vec<f64>,
    best: usize,
}

pub(super) struct Integrated {
    columns: Vec<Column>,
    /// By instance and then by detail, its place among all the histograms, in parts.
    positions: Vec<u32>,
    entries: usize,
}

impl Column {
    /// With each instance's point, in parts. The stresses span at most `points`.
    fn new(fatigue: &Fatigue, detail: usize, owner: &Owner, points: f64) -> (Self, Vec<u32>) {
        let ensemble = &fatigue.stresses;
        let is_logarithmic = !terms_of_kind(&ensemble.sources, detail, true).is_empty();
        let errors = Combined::new(terms(&ensemble.sources, detail, 1.0), [1e-4; 2]);
        let (errors, [least, greatest]) = (errors.sum(0.0), ensemble.range(detail));
        // A thousandth of the greatest stress is as good as none.
        let floor = (1e-3 * greatest).max(f64::MIN_POSITIVE);
        let axis = |stress: f64| if is_logarithmic { stress.max(floor).ln() } else { stress };
        let shift = |share: f64| match errors.quantile(share) {
            error if is_logarithmic => error.max(-0.999).ln_1p(),
            error => error,
        };
        let (sd, up, down) = ((shift(0.95) - shift(0.05)) / 3.29, shift(1.0 - TAIL), shift(TAIL));
        let percent = 0.01 * if is_logarithmic { 1.0 } else { greatest };
        let step = percent
            .clamp(sd / 16.0, sd / 4.0)
            .max((axis(greatest) - axis(least)) / points)
            .max((up - down) / WIDEST)
            .max(1e-9 * percent + f64::MIN_POSITIVE);
        let width = (((up - down) / step) as usize + 2).next_multiple_of(8);
        let exceeds = |j: usize| match up - j as f64 * step {
            shift if j == 0 || shift < down => f64::from(j > 0),
            shift => {
                1.0 - errors.share(if is_logarithmic { shift.exp_m1() } else { shift }, f64::le)
            }
        };
        let position = |&stress: &f64| {
            ((axis(greatest) - axis(stress)) / step * f64::from(PARTS)).round() as u32
        };
        let (constant, exponent) = (fatigue.constants[detail], fatigue.exponents[detail]);
        let grid = Grid { top: axis(greatest) + up, step, is_logarithmic, constant, exponent };
        let places = (position(&least) / PARTS) as usize + 2 + width;
        let column = Self {
            kernel: (0..width).rev().map(|j| exceeds(j).clamp(0.0, 1.0)).collect(),
            costs: (0..places).map(|place| owner.cost(detail, grid.life(place as f64))).collect(),
            grid,
            start: 0,
            ratio: owner.failure_ratio(detail),
            losses: Vec::new(),
            best: 0,
        };
        (column, ensemble.predictions[detail].iter().map(position).collect())
    }

    #[inline(always)]
    fn histogram<'a>(&self, all: &'a [f64]) -> &'a [f64] {
        &all[self.start..][..self.costs.len() + self.kernel.len()]
    }

    /// The weight that may fail before a place, beside that up to its entry, which surely does.
    #[inline(always)]
    fn partly(&self, histogram: &[f64], place: usize) -> f64 {
        let near = histogram[place + 1..][..self.kernel.len()].as_chunks::<8>().0;
        let mut sums = [0.0; 8];
        for (weights, chances) in near.iter().zip(self.kernel.as_chunks::<8>().0) {
            keep_turns_apart();
            (0..8).for_each(|lane| sums[lane] += weights[lane] * chances[lane]);
        }
        folded(sums)
    }

    /// The place before which the weight `below` fails, by growing steps from `hint`.
    #[inline(always)]
    fn quantile(&self, histogram: &[f64], below: f64, hint: usize) -> f64 {
        let (mut low, mut high) = ((0, 0.0), (self.costs.len() - 1, f64::NAN));
        let (mut place, mut step, mut summed, mut surely) = (hint, 1, 0, 0.0);
        while high.0 - low.0 > 1 {
            place = if place > low.0 && place < high.0 { place } else { low.0.midpoint(high.0) };
            let between = total(&histogram[summed.min(place + 1)..summed.max(place + 1)]);
            surely += if place >= summed { between } else { -between };
            summed = place + 1;
            let failed = surely + self.partly(histogram, place);
            if failed <= below {
                (low, place) = ((place, failed), place + step);
            } else {
                (high, place) = ((place, failed), place.saturating_sub(step));
            }
            step *= 2;
        }
        let above = if high.1.is_nan() { total(histogram) } else { high.1 };
        f64::from(low.0 as u32) + ((below - low.1) / (above - low.1)).min(1.0)
    }

    /// Calls `visit` with each place from `first`, the weight's loss from failures before it, and
    /// its whole loss with the repair then, until that returns false. None fails before `first`.
    #[inline(always)]
    fn scan(
        &self,
        histogram: &[f64],
        weight: f64,
        first: usize,
        mut visit: impl FnMut(usize, f64, f64) -> bool,
    ) {
        let (ratio, mut surely, mut failed, mut lost) = (self.ratio.unwrap_or(1.0), 0.0, 0.0, 0.0);
        for place in first..self.costs.len() {
            surely += histogram[place];
            let now = surely + self.partly(histogram, place);
            let cost = 0.5 * (self.costs[place] + self.costs[place.saturating_sub(1)]);
            (lost, failed) = (lost + ratio * cost * (now - failed), now);
            if !visit(place, lost, lost + self.costs[place] * (weight - failed)) {
                break;
            }
        }
    }

    /// The chance that an instance at a point fails before a place.
    #[inline(always)]
    fn chance(&self, point: usize, place: usize) -> f64 {
        let steps = place.saturating_sub(point);
        if steps < self.kernel.len() { self.kernel[self.kernel.len() - 1 - steps] } else { 1.0 }
    }

    /// Its expected loss with the repair then, where a failure costs `ratio` repairs.
    #[inline(always)]
    fn loss(&self, point: usize, place: usize, ratio: f64) -> f64 {
        let failing = |at: usize| {
            (self.chance(point, at + 1) - self.chance(point, at))
                * (self.costs[at] + self.costs[at + 1])
        };
        let lost: f64 = (point..place.min(point + self.kernel.len())).map(failing).sum();
        0.5 * ratio * lost + self.costs[place] * (1.0 - self.chance(point, place))
    }

    /// The mean of a function of the two points that an instance lies between.
    #[inline(always)]
    fn of_instance(&self, position: u32, value: impl Fn(usize) -> f64) -> f64 {
        let point = (position / PARTS) as usize - self.start - self.kernel.len();
        mixed(value(point), value(point + 1), f64::from(position % PARTS) / f64::from(PARTS))
    }

    /// A function of whole places, at any.
    #[inline(always)]
    fn at(&self, place: f64, value: impl Fn(usize) -> f64) -> f64 {
        let whole = (place as u32).min(self.costs.len() as u32 - 2);
        mixed(value(whole as usize), value(whole as usize + 1), place - f64::from(whole))
    }
}

impl Integrated {
    pub fn new(fatigue: &Fatigue, owner: &Owner, weights: &[f64]) -> Self {
        let details = fatigue.constants.len();
        let points = (2e6 / details as f64).clamp(200.0, 4000.0);
        let column = |detail: usize| Column::new(fatigue, detail, owner, points);
        let parts: Vec<_> = (0..details).into_par_iter().map(column).collect();
        let positions = vec![0; details * weights.len()];
        let mut lives = Self { columns: Vec::new(), positions, entries: 0 };
        for (detail, (column, own)) in parts.into_iter().enumerate() {
            let (start, width) = (lives.entries, column.kernel.len());
            for (instance, own) in own.into_iter().enumerate() {
                lives.positions[instance * details + detail] = (start + width) as u32 * PARTS + own;
            }
            lives.entries += column.costs.len() + width;
            lives.columns.push(Column { start, ..column });
        }
        if owner.failure_costs.is_some() {
            let all: Vec<Change> =
                (0..).zip(weights).map(|(instance, &weight)| Change { instance, weight }).collect();
            let (mut histograms, weight) = (lives.no_survivors(), weights.iter().sum());
            lives.update(&mut histograms, &all);
            for column in &mut lives.columns {
                let mut losses = Vec::new();
                column.scan(column.histogram(&histograms), weight, 0, |_, _, loss| {
                    losses.push(loss / weight);
                    true
                });
                let best =
                    (0..losses.len()).min_by(|&a, &b| f64::total_cmp(&losses[a], &losses[b]));
                (column.best, column.losses) = (best.unwrap_or(0), losses);
            }
        }
        lives
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    pub fn no_survivors(&self) -> Vec<f64> {
        vec![0.0; self.entries]
    }

    #[inline(always)]
    fn own(&self, instance: usize) -> &[u32] {
        &self.positions[instance * self.columns.len()..][..self.columns.len()]
    }

    #[inline(always)]
    pub fn update(&self, histograms: &mut [f64], changes: &[Change]) {
        for &Change { instance, weight } in changes {
            let part = weight / f64::from(PARTS);
            for &position in self.own(instance) {
                let pair = &mut histograms[(position / PARTS) as usize..][..2];
                let upper = part * f64::from(position % PARTS);
                (pair[0], pair[1]) = (pair[0] + (weight - upper), pair[1] + upper);
            }
        }
    }

    /// The places before which the weight `below` fails.
    #[inline(always)]
    pub fn weigh(&self, histograms: &[f64], below: f64, places: &mut [f64]) {
        for (column, place) in self.columns.iter().zip(places) {
            *place = column.quantile(column.histogram(histograms), below, *place as u32 as usize);
        }
    }

    /// The places of least expected loss.
    #[inline(always)]
    pub fn minimise(&self, histograms: &[f64], mass: Mass, places: &mut [f64]) {
        for (column, chosen) in self.columns.iter().zip(places) {
            let histogram = column.histogram(histograms);
            let entry = histogram.iter().position(|&weight| weight > 0.0).unwrap_or(0);
            let first = entry.saturating_sub(column.kernel.len());
            let prior = |place: usize| mass.typical * column.losses[place];
            let early = column.best.min(first);
            let mut best = (mass.total * column.costs[early] + prior(early), early);
            column.scan(
                histogram,
                mass.total,
                first,
                #[inline(always)]
                |place, lost, loss| {
                    if loss + prior(place) < best.0 {
                        best = (loss + prior(place), place);
                    }
                    lost < best.0
                },
            );
            *chosen = best.1 as f64;
        }
    }

    /// The expected present cost of repairing at these places, if `truth` is the structure.
    #[inline(always)]
    pub fn cost(&self, places: &[f64], truth: usize) -> f64 {
        let mut sum = 0.0;
        for ((column, &place), &own) in self.columns.iter().zip(places).zip(self.own(truth)) {
            sum += match column.ratio {
                Some(ratio) => column.of_instance(own, |at| column.loss(at, place as usize, ratio)),
                None => column.at(place, |place| column.costs[place]),
            };
        }
        sum
    }

    /// The cost if the truth and its errors were known.
    pub fn least_cost(&self, truth: usize) -> f64 {
        let least = |(column, &own): (&Column, &u32)| {
            column.of_instance(own, |point| column.loss(point, column.costs.len() - 1, 1.0))
        };
        self.columns.iter().zip(self.own(truth)).map(least).sum()
    }

    /// The cost at the longest lives of all.
    pub fn lowest_cost(&self) -> f64 {
        self.columns.iter().map(|column| column.costs[column.costs.len() - 1]).sum()
    }

    pub fn date(&self, detail: usize, places: &[f64]) -> f64 {
        self.columns[detail].grid.life(places[detail])
    }

    /// The chance that a detail of `truth` fails before its repair.
    pub fn risk(&self, detail: usize, places: &[f64], truth: usize) -> f64 {
        let column = &self.columns[detail];
        let chance = |point| column.at(places[detail], |place| column.chance(point, place));
        column.of_instance(self.own(truth)[detail], chance)
    }
}

#[inline(always)]
fn mixed(from: f64, to: f64, share: f64) -> f64 {
    from + share * (to - from)
}

#[inline(always)]
fn folded(sums: [f64; 8]) -> f64 {
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

/// The sum of some entries of a histogram, which is exact.
#[inline(always)]
fn total(entries: &[f64]) -> f64 {
    let (chunks, rest) = entries.as_chunks::<16>();
    let mut sum = rest.iter().fold(0.0, |sum, entry| sum + entry);
    if !chunks.is_empty() {
        let mut sums = [0.0; 16];
        for chunk in chunks {
            keep_turns_apart();
            (0..16).for_each(|lane| sums[lane] += chunk[lane]);
        }
        sum += folded(std::array::from_fn(|lane| sums[lane] + sums[lane + 8]));
    }
    sum
}
