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
use crate::numerics::lanes::{LANES, Lanes, lanes};
use crate::numerics::simd::keep_turns_apart;

/// An instance is shared between two points of the grid, in so many parts.
const PARTS: u32 = 256;
/// The most points that the errors span.
const WIDEST: f64 = 256.0;
/// What is cut off each end of their distribution.
const TAIL: f64 = 1e-8;
/// The shares of the two points, by the parts that an instance lies past the first.
static SHARES: [[f64; 2]; PARTS as usize] = {
    let (mut shares, mut parts) = ([[0.0; 2]; PARTS as usize], 0);
    while parts < shares.len() {
        let share = parts as f64 / PARTS as f64;
        (shares[parts], parts) = ([1.0 - share, share], parts + 1);
    }
    shares
};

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

    /// With room for a run of places from the last.
    fn entries(&self) -> usize {
        (self.costs.len() + self.kernel.len() + LANES).next_multiple_of(8)
    }

    #[inline(always)]
    fn histogram<'a>(&self, all: &'a [f64]) -> &'a [f64] {
        &all[self.start..][..self.entries()]
    }

    /// The weight that fails before each of a run of places from `first`. `before` is that of the
    /// entries before `first`. What is found for a place does not depend on the run.
    #[inline(always)]
    fn failing(&self, histogram: &[f64], first: usize, before: f64) -> Lanes {
        let near = &histogram[first..][..self.kernel.len() + LANES];
        let mut sums = [Lanes::default(); 2];
        for (turn, chances) in self.kernel.as_chunks::<8>().0.iter().enumerate() {
            keep_turns_apart();
            let weights = &near[8 * turn + 1..][..LANES + 7];
            for step in 0..8 {
                sums[step % 2] += lanes!(i => weights[step + i]) * chances[step];
            }
        }
        let (mut surely, mut sum) = ([0.0; LANES], before);
        for (surely, weight) in surely.iter_mut().zip(near) {
            sum += weight;
            *surely = sum;
        }
        Lanes(surely) + (sums[0] + sums[1])
    }

    /// The same for a run that starts at `8 · run`. Such runs overlap.
    #[inline(always)]
    fn run(&self, histogram: &[f64], run: usize) -> Lanes {
        self.failing(histogram, 8 * run, total(&histogram[..8 * run]))
    }

    #[inline(always)]
    fn last_run(&self) -> usize {
        (self.costs.len() - 2) / 8
    }

    /// The place before which the weight `below` fails, by growing steps from a known `run`.
    #[inline(always)]
    fn quantile(&self, histogram: &[f64], below: f64, mut run: usize, failed: &mut Lanes) -> f64 {
        let (mut low, mut high, mut step) = (0, self.last_run(), 1);
        loop {
            let next = if failed[0] > below && run > low {
                high = run - 1;
                run.saturating_sub(step)
            } else if failed[LANES - 1] <= below && run < high {
                low = run + 1;
                run + step
            } else {
                break;
            };
            run = if (low..=high).contains(&next) { next } else { low.midpoint(high) };
            (*failed, step) = (self.run(histogram, run), 2 * step);
        }
        let last = failed.0[1..LANES - 1].partition_point(|&weight| weight <= below);
        let share = (below - failed[last]) / (failed[last + 1] - failed[last]);
        let place =
            f64::from((8 * run + last) as u32) + if share > 0.0 { share.min(1.0) } else { 0.0 };
        place.min(f64::from(self.costs.len() as u32 - 1))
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
        let (ratio, mut before, mut failed, mut lost) = (self.ratio.unwrap_or(1.0), 0.0, 0.0, 0.0);
        for start in (first..self.costs.len()).step_by(LANES) {
            let run = self.failing(histogram, start, before);
            for (place, now) in (start..self.costs.len()).zip(run.0) {
                let cost = 0.5 * (self.costs[place] + self.costs[place.saturating_sub(1)]);
                (lost, failed) = (lost + ratio * cost * (now - failed), now);
                if !visit(place, lost, lost + self.costs[place] * (weight - failed)) {
                    return;
                }
            }
            before += total(&histogram[start..][..LANES]);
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
            lives.entries += column.entries();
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
            let mut add = |position: u32| {
                let pair = &mut histograms[(position / PARTS) as usize..][..2];
                let shares = SHARES[(position % PARTS) as usize];
                (pair[0], pair[1]) = (pair[0] + weight * shares[0], pair[1] + weight * shares[1]);
            };
            // Positions that are read before any sum is written need not wait for it.
            let (eights, rest) = self.own(instance).as_chunks::<8>();
            for &positions in eights {
                positions.into_iter().for_each(&mut add);
            }
            rest.iter().copied().for_each(add);
        }
    }

    /// About so many changes take as long as emptying the histograms.
    pub fn emptying(&self) -> usize {
        self.entries / self.columns.len() / 12
    }

    /// Puts the places near where they will be, if the survivors are much like this one.
    pub fn guess(&self, instance: usize, places: &mut [f64]) {
        for ((column, &own), place) in self.columns.iter().zip(self.own(instance)).zip(places) {
            *place = f64::from(own / PARTS - (column.start + column.kernel.len()) as u32);
        }
    }

    /// The places before which the weight `below` fails.
    #[inline(always)]
    pub fn weigh(&self, histograms: &[f64], below: f64, places: &mut [f64]) {
        // The runs around the last places are found first, so that no sum waits for a choice.
        let mut runs = [(0, Lanes::default()); 8];
        for (columns, places) in self.columns.chunks(8).zip(places.chunks_mut(8)) {
            for ((column, &place), found) in columns.iter().zip(&*places).zip(&mut runs) {
                let run = ((place as u32 as usize).saturating_sub(4) / 8).min(column.last_run());
                *found = (run, column.run(column.histogram(histograms), run));
            }
            for ((column, place), (run, failed)) in columns.iter().zip(places).zip(&mut runs) {
                *place = column.quantile(column.histogram(histograms), below, *run, failed);
            }
        }
    }

    /// The places of least expected loss.
    #[inline(always)]
    pub fn minimise(&self, histograms: &[f64], mass: Mass, places: &mut [f64]) {
        for (column, chosen) in self.columns.iter().zip(places) {
            let histogram = column.histogram(histograms);
            let is_empty =
                |run: &&[f64; 8]| run.iter().fold(true, |all, &weight| all & (weight == 0.0));
            let empty = 8 * histogram.as_chunks().0.iter().take_while(is_empty).count();
            let entry =
                empty + histogram[empty..].iter().take_while(|&&weight| weight == 0.0).count();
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

/// The exact sum of some entries of a histogram, whose number is a multiple of 8.
#[inline(always)]
fn total(entries: &[f64]) -> f64 {
    let mut sums = [0.0; 8];
    for chunk in entries.as_chunks::<8>().0 {
        keep_turns_apart();
        (0..8).for_each(|lane| sums[lane] += chunk[lane]);
    }
    // The compiler would otherwise narrow the loop to suit this sum.
    let sums = std::hint::black_box(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}
