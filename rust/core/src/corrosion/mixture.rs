//! Importance sampling from a defensive mixture of shifted normal distributions.
//!
//! A shift moves the mean of all that is drawn by its covariance with `z = a·margin + b·forecast`,
//! for one location at one check. Its density over the true one is `exp(z − var(z) / 2)`. A draw's
//! weight is one over the mixture of these ratios, which the unshifted part keeps below 2.5.

use std::f64::consts::{LN_2, LOG2_E};

use super::component::Component;
use super::kernels::{Singles, exp2};
use super::regression::Regression;
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::normal::{cdf, quantile};
use crate::numerics::simd::keep_turns_apart;

/// The largest shift in sds, whose weight double precision still holds.
const FARTHEST: f64 = 25.0;
/// The most numbers that the shifts of a component may hold.
const MOST_NUMBERS: usize = 16_000_000;

struct Shift {
    check: usize,
    row: usize,
    on_margin: f64,
    on_forecast: f64,
    variance: f64,
    share: f64,
}

/// One shift's term in the sum of density ratios, as a logarithm to base 2.
struct Ratio {
    margin: usize,
    row: usize,
    on_margin: f32,
    on_level: f32,
    on_slope: f32,
    constant: f32,
}

pub(super) struct Mixture {
    /// Each shift fills slots in proportion to its share. Number zero is no shift.
    slots: Vec<u32>,
    unshifted: f32,
    ratios: Vec<Ratio>,
    /// For each shift: the times at which its two drifts end; each critical location's change in
    /// thickness, rate and those drifts; then each reading's change, survey by survey.
    moves: Vec<f32>,
    pub stride: usize,
    /// The numbers for each critical location, which are four if there is drift.
    pub width: usize,
}

fn normalised(mut shifts: Vec<Shift>, mass: f64) -> Vec<Shift> {
    shifts.retain(|shift| shift.share > 0.0 && shift.variance < FARTHEST * FARTHEST);
    let total: f64 = shifts.iter().map(|shift| shift.share).sum();
    shifts.iter_mut().for_each(|shift| shift.share = shift.share / total * mass);
    shifts
}

/// Shifts to the likeliest point of each failure, and with `halfway` to the ground before it.
fn to_failures(component: &Component, mass: f64, halfway: bool) -> Vec<Shift> {
    let (exposure, costs) = (&component.exposure, component.costs);
    let last = exposure.bounds.last().map_or(0.0, |bounds| bounds[1]);
    let stake = last.min(costs.replacement / costs.failure);
    let mut shifts = Vec::new();
    for check in 0..exposure.checks.len() {
        let mut here = Vec::new();
        for row in 0..component.size() {
            let sd = component.sd(check, row);
            let index = component.mean(check, row) / sd;
            let sizes = [(index, index > 0.5), (0.6 * index, halfway && index > 3.0)];
            for (size, _) in sizes.into_iter().filter(|&(_, wanted)| wanted) {
                let (on_margin, variance, share) = (-size / sd, size * size, cdf(-index));
                here.push(Shift { check, row, on_margin, on_forecast: 0.0, variance, share });
            }
        }
        let [lower, upper] = exposure.bounds[check];
        let need = if upper > 1e-2 * stake { 1.0 } else { 0.05 };
        shifts.extend(normalised(here, need * (1.0 - lower).powi(4)));
    }
    let need: f64 = shifts.iter().map(|shift| shift.share).sum();
    normalised(shifts, mass * need.min(1.0))
}

/// Shifts to where a forecast just calls for a replacement, and to the failures that it misses.
fn to_errors(component: &Component, regression: &Regression, survey: usize) -> Vec<Shift> {
    let costs = component.costs;
    let safe = -quantile((0.3 * costs.replacement / costs.failure).clamp(1e-15, 0.2));
    let (mut alarms, mut misses) = (Vec::new(), Vec::new());
    for check in component.checks_by(survey)..component.exposure.checks.len() {
        let t = component.check_time(check);
        let spread = |row: usize| {
            let explained = regression.explained(row, t).sqrt().max(1e-12);
            let error = regression.error(component, check, row);
            (explained, error, (component.mean(check, row) - safe * error) / explained)
        };
        let quiet = cdf((0..component.size()).map(|row| spread(row).2).fold(f64::MAX, f64::min));
        for row in 0..component.size() {
            let ((explained, error, alarm), mean) = (spread(row), component.mean(check, row));
            if explained < 1e-3 || alarm < -FARTHEST {
                continue;
            }
            // The forecast falls by `seen` of its sds, and the margin by `unseen` more of its own.
            let shift = |seen: f64, unseen: f64| Shift {
                check,
                row,
                on_margin: -unseen / error,
                on_forecast: unseen / error - seen / explained,
                variance: seen * seen + unseen * unseen,
                share: (-0.5 * (seen * seen + unseen * unseen)).exp() * quiet / cdf(alarm),
            };
            alarms.push(shift(alarm, 0.0));
            if error > 1e-2 {
                let seen = alarm.min(mean * explained / component.sd(check, row).powi(2));
                misses.push(shift(seen, (mean - seen * explained) / error));
            }
        }
    }
    let mut alarms = normalised(alarms, 0.2);
    alarms.retain(|shift| shift.variance > 1.0);
    alarms.extend(normalised(misses, 0.2));
    alarms
}

impl Mixture {
    /// For the chances of failure, and for the readings of these surveys.
    pub fn for_failures(component: &Component, surveys: &[usize]) -> Self {
        Self::new(component, surveys, None, to_failures(component, 0.6, !surveys.is_empty()))
    }

    /// For what happens when the readings decide.
    pub fn for_decisions(component: &Component, regression: &Regression, survey: usize) -> Self {
        let mut shifts = to_failures(component, 0.2, false);
        shifts.extend(to_errors(component, regression, survey));
        Self::new(component, &[survey], Some(regression), shifts)
    }

    fn new(
        component: &Component,
        surveys: &[usize],
        regression: Option<&Regression>,
        mut shifts: Vec<Shift>,
    ) -> Self {
        let size = component.size();
        let drifts = (0..size).any(|row| component.covariances.drift[(row, row)] > 0.0);
        let width = if drifts { 4 } else { 2 };
        let stride = 2 + width * size + surveys.len() * component.items.len();
        shifts.sort_by(|a, b| b.share.total_cmp(&a.share));
        let mut rest: f64 = shifts.iter().map(|shift| shift.share).sum();
        let is_needed = |shift: &&Shift| {
            rest -= shift.share;
            rest + shift.share > 2e-4
        };
        let count = shifts.iter().take_while(is_needed).count();
        shifts.truncate(count.min(MOST_NUMBERS / stride));

        let scale = (16 * shifts.len()).max(1024) as f64;
        let spare = 1.0 - shifts.iter().map(|shift| shift.share).sum::<f64>();
        let shares = std::iter::once(spare).chain(shifts.iter().map(|shift| shift.share));
        let counts: Vec<usize> = shares.map(|share| (share * scale).ceil() as usize).collect();
        let slots: Vec<u32> =
            (0..).zip(&counts).flat_map(|(shift, &n)| std::iter::repeat_n(shift, n)).collect();
        let log_share = |shift: usize| (counts[shift] as f64 / slots.len() as f64).log2();

        let mut moves = Vec::with_capacity(stride * counts.len());
        moves.resize(stride, 0.0);
        let mut ratios = Vec::new();
        let single = |value: f64| if value.abs() < 1e-12 { 0.0 } else { value as f32 };
        for (number, shift) in (1..).zip(&shifts) {
            let (u, a, b) = (component.check_time(shift.check), shift.on_margin, shift.on_forecast);
            moves.extend([u, regression.map_or(0.0, |regression| regression.s)].map(single));
            let mut seen = regression.filter(|_| b != 0.0).map(|found| found.terms(shift.row, u));
            for row in 0..size {
                let own = component.terms(row, shift.row, u).map(|term| a * term);
                let seen = seen.as_mut().and_then(Iterator::next).unwrap_or_default();
                let all = [own[0] + b * seen[0], own[1] + b * seen[1], own[2], b * seen[2]];
                moves.extend(&all.map(single)[..width]);
            }
            for &survey in surveys {
                let s = component.elapsed[survey];
                let with = |&row| component.covariances.between(row, s, shift.row, u);
                moves.extend(component.rows.iter().map(|row| single((a + b) * with(row))));
            }
            ratios.push(Ratio {
                margin: shift.check * size + shift.row,
                row: shift.row,
                on_margin: single(a * LOG2_E),
                on_level: single(b * LOG2_E),
                on_slope: single(-b * u * LOG2_E),
                constant: (log_share(number) - 0.5 * shift.variance * LOG2_E) as f32,
            });
        }
        Self { unshifted: log_share(0) as f32, slots, ratios, moves, stride, width }
    }

    pub fn shifts(&self) -> usize {
        self.ratios.len()
    }

    /// A shift for each lane. Steps of the golden ratio through the slots give each its share.
    #[inline(always)]
    pub fn pick(&self, position: &mut u32, moves: &mut [Singles]) {
        for lane in 0..LANES {
            *position = position.wrapping_add(0x9e37_79b9);
            let slot = (u64::from(*position) * self.slots.len() as u64) >> 32;
            let start = self.slots[slot as usize] as usize * self.stride;
            for (each, &value) in moves.iter_mut().zip(&self.moves[start..start + self.stride]) {
                each[lane] = value;
            }
        }
    }

    /// The weights of draws with these deviations of the margins, and of the forecasts' levels and
    /// slopes. `terms` has room for each shift.
    #[inline(always)]
    pub fn weights(
        &self,
        margins: &[Singles],
        forecasts: Option<&[Singles]>,
        terms: &mut [Singles],
    ) -> Lanes {
        let mut largest = Singles::splat(self.unshifted);
        for (ratio, term) in self.ratios.iter().zip(terms.iter_mut()) {
            keep_turns_apart();
            let mut sum = margins[ratio.margin]
                .mul_add(Singles::splat(ratio.on_margin), Singles::splat(ratio.constant));
            if let Some(forecasts) = forecasts {
                sum = forecasts[2 * ratio.row].mul_add(Singles::splat(ratio.on_level), sum);
                sum = forecasts[2 * ratio.row + 1].mul_add(Singles::splat(ratio.on_slope), sum);
            }
            largest = largest.max(sum);
            *term = sum;
        }
        let least = Singles::splat(-60.0);
        let mut sum = exp2((Singles::splat(self.unshifted) - largest).max(least));
        for &term in &terms[..self.ratios.len()] {
            keep_turns_apart();
            sum += exp2((term - largest).max(least));
        }
        // The exponential takes no argument above zero, and no weight reaches e².
        (largest.doubles() * -LN_2 - 2.0).exp() * 2f64.exp() / sum.doubles()
    }
}
