//! The likelihood of a process, from inspection records or from failure times.
//!
//! Given a unit's resistance `z`, a path's density has the factor `z^shape · exp(−z · rise)`, in
//! its whole shape and rise, and holds `z` nowhere else. So a law enters once for each unit.

use rayon::prelude::*;

use super::{Process, Reading};
use crate::numerics::convolution::{PADDING, convolve};
use crate::numerics::simd::dot;
use crate::numerics::{gamma, normal};
use crate::{Control, Result};

/// This floor keeps the search for the peak on finite ground.
const LEAST_WEIGHT: f64 = 1e-140;
/// The wear's variance over a record, in those of a reading, below which the filter's cells are too
/// coarse for its weights to be tilted.
const LEAST_SCATTER: f64 = 3.0;

/// The readings of one life, in order.
pub struct Record {
    pub readings: Vec<Reading>,
    /// Its level at age zero, if that is known and was not read.
    pub start: Option<f64>,
    /// Which process it follows.
    pub group: usize,
}

/// A reading is the level plus a normal error, rounded to the resolution. Either may be zero.
#[derive(Clone, Copy)]
pub struct Gauge {
    pub noise: f64,
    pub resolution: f64,
}

/// A unit that was watched from the age `entry` until it failed, or was last seen in service.
#[derive(Clone, Copy)]
pub struct Lifetime {
    pub entry: f64,
    pub age: f64,
    pub failed: bool,
}

/// For each group. Where no start is known, it is conditional on the first reading.
pub fn log_likelihood(
    processes: &[Process],
    records: &[Record],
    gauge: Gauge,
    control: &Control,
) -> Result<Vec<f64>> {
    let window = (gauge.noise > 0.0 || gauge.resolution > 0.0).then(|| Window::new(gauge));
    let of_record = |record: &Record| match &window {
        Some(window) => window.filter(&processes[record.group], record, control),
        None => Ok(exact(&processes[record.group], record)),
    };
    let logs: Vec<f64> = records.par_iter().map(of_record).collect::<Result<_>>()?;
    let mut sums = vec![0.0; processes.len()];
    records.iter().zip(logs).for_each(|(record, log)| sums[record.group] += log);
    Ok(sums)
}

impl Record {
    /// The first point of the path, and the readings after it.
    fn split(&self) -> (Reading, &[Reading]) {
        match self.start {
            Some(value) => (Reading { age: 0.0, value }, &self.readings),
            None => (self.readings[0], &self.readings[1..]),
        }
    }
}

/// The shape and the rise from one reading to another.
fn between(process: &Process, from: Reading, to: Reading) -> (f64, f64) {
    (process.shape(to.age) - process.shape(from.age), (to.value - from.value) / process.scale)
}

fn exact(process: &Process, record: &Record) -> f64 {
    let (first, later) = record.split();
    let (mut last, mut log) = (first, 0.0);
    for &reading in later {
        let (shape, rise) = between(process, std::mem::replace(&mut last, reading), reading);
        log += (shape - 1.0) * rise.ln() - libm::lgamma(shape);
    }
    let (shape, rise) = between(process, first, last);
    log + process.wear.log_mixture(shape, rise) - later.len() as f64 * process.scale.abs().ln()
}

/// Cells around a reading, on which the true level is carried from one reading to the next.
struct Window {
    width: f64,
    /// Of a reading's error.
    variance: f64,
    /// Of each cell's middle from the reading, in cells, and the chance of that error.
    offsets: Vec<f64>,
    chances: Vec<f64>,
    /// Whether the weights are samples of a smooth density, and not the masses of cells.
    is_smooth: bool,
}

impl Window {
    fn new(Gauge { noise, resolution }: Gauge) -> Self {
        let cells = if noise > 0.0 { 40 } else { 16 };
        let width = (resolution + 10.0 * noise) / f64::from(cells);
        let offsets: Vec<f64> =
            (0..cells).map(|cell| f64::from(cell) + 0.5 - 0.5 * f64::from(cells)).collect();
        let density = |offset: &f64| match offset.abs() * width {
            _ if noise == 0.0 => 1.0 / resolution,
            error if resolution < 1e-3 * noise => normal::density(error / noise) / noise,
            error => {
                let edge = |side: f64| normal::cdf((side * resolution - error) / noise);
                (edge(0.5) - edge(-0.5)) / resolution
            }
        };
        let chances = offsets.iter().map(|at| width * density(at)).collect();
        let variance = noise * noise + resolution * resolution / 12.0;
        Self { width, variance, chances, offsets, is_smooth: noise > 0.0 }
    }

    /// Two methods serve units of their own rates, and the wear's scatter over the whole record
    /// decides between them. They are blended, so that the likelihood stays smooth.
    fn filter(&self, process: &Process, record: &Record, control: &Control) -> Result<f64> {
        let (wear, (first, later)) = (&process.wear, record.split());
        let (shape, rise) = between(process, first, later.last().copied().unwrap_or(first));
        if wear.is_homogeneous() || shape <= 0.0 {
            return Ok(self.forward(process, record, 1.0, 1, control)?.0);
        }
        let resistance =
            likeliest(process, shape, rise.max(4.0 * self.width / process.scale.abs()));
        let scatter = shape * (process.scale / resistance).powi(2) / self.variance;
        let x = (scatter / LEAST_SCATTER - 1.0).clamp(0.0, 1.0);
        let (share, mut log) = (x * x * (3.0 - 2.0 * x), 0.0);
        if share > 0.0 {
            log += share * self.by_tilting(process, record, resistance, control)?;
        }
        if share < 1.0 {
            log += (1.0 - share) * self.by_quadrature(process, record, resistance, control)?;
        }
        Ok(log)
    }

    /// The filter at several resistances, around one that is likely.
    fn by_quadrature(
        &self,
        process: &Process,
        record: &Record,
        mut resistance: f64,
        control: &Control,
    ) -> Result<f64> {
        let (mut shape, mut rise) = (0.0, 0.0);
        for _ in 0..3 {
            (shape, rise) = self.exact_equivalent(process, record, resistance);
            resistance = likeliest(process, shape, rise);
        }
        let term = |(z, weight): (f64, f64)| {
            let log = self.forward(process, record, z, 1, control)?.0;
            Ok(weight.ln() + log - shape * z.ln() + z * rise)
        };
        let nodes = process.wear.resistances(shape, rise);
        let terms: Vec<f64> = nodes.into_iter().map(term).collect::<Result<_>>()?;
        Ok(process.wear.log_mixture(shape, rise) + log_sum(&terms))
    }

    /// The shape and the rise of an exact record that tells about as much of the resistance. They
    /// come from a regression of the rises on the shapes, whitened by a Kalman filter.
    fn exact_equivalent(&self, process: &Process, record: &Record, resistance: f64) -> (f64, f64) {
        let (noise, per_shape) = (self.variance / process.scale.powi(2), resistance.powi(-2));
        let (mut last, later) = record.split();
        let mut doubt = if record.start.is_some() { 0.0 } else { noise };
        let (mut misses, mut sums) = ((0.0, 0.0), (0.0, 0.0));
        for &reading in later {
            let (shape, rise) = between(process, std::mem::replace(&mut last, reading), reading);
            let (x, y) = (misses.0 + shape, misses.1 + rise);
            let total = doubt + shape * per_shape + noise;
            sums = (sums.0 + x * x / total, sums.1 + x * y / total);
            misses = (x * noise / total, y * noise / total);
            doubt = noise * (1.0 - noise / total);
        }
        (per_shape * sums.0, per_shape * sums.1.max(0.0))
    }

    /// For units of one resistance: the log-likelihood, and `orders` rows on the last window.
    fn forward(
        &self,
        process: &Process,
        record: &Record,
        resistance: f64,
        orders: i32,
        control: &Control,
    ) -> Result<(f64, Vec<Vec<f64>>)> {
        let (cells, (first, later)) = (self.offsets.len(), record.split());
        let step = resistance * self.width / process.scale.abs();

        // The weights, then their products with the first offset and with its square.
        let total: f64 = self.chances.iter().sum();
        let moment = |order: i32| {
            let pairs = self.chances.iter().zip(&self.offsets);
            pairs.map(|(chance, offset)| chance / total * offset.powi(order)).collect()
        };
        let mut moments: Vec<Vec<f64>> = (0..orders).map(moment).collect();
        let (mut last, mut log) = (first, 0.0);
        for (number, &reading) in later.iter().enumerate() {
            control.check()?;
            let (shape, rise) = between(process, std::mem::replace(&mut last, reading), reading);
            if number == 0 && record.start.is_some() {
                // A start on the edge of a reading's rounding still leaves it one cell.
                let highest = (resistance * rise + 0.5 * cells as f64 * step).max(step);
                let lowest = highest - cells as f64 * step;
                let edge = |cell: usize| gamma::tails(shape, lowest + cell as f64 * step);
                let edges: Vec<_> = (0..=cells).map(edge).collect();
                moments[0] = edges.windows(2).map(|ends| ends[0].up_to(ends[1])).collect();
            } else {
                let lowest = resistance * rise - (cells - 1) as f64 * step;
                let mut kernel = gamma::on_nodes(shape, lowest, step, 2 * cells - 1);
                kernel.extend([0.0; PADDING]);
                if self.is_smooth {
                    sharpen(&mut moments);
                }
                for values in &mut moments {
                    *values = convolve(values, &kernel, cells);
                }
            }
            moments[0].iter_mut().for_each(|weight| *weight = weight.max(LEAST_WEIGHT));
            let total = dot(&moments[0], &self.chances);
            for values in &mut moments {
                let (pairs, factor) = (values.iter_mut().zip(&self.chances), total.recip());
                pairs.for_each(|(value, chance)| *value *= chance * factor);
            }
            log += (total / self.width).ln();
        }
        Ok((log, moments))
    }

    /// The filter at one resistance, whose last weights are then corrected for the law, by the
    /// rise from the first true level. Where that level is unknown, its first two moments are
    /// carried along, and it is taken as normal given the last.
    fn by_tilting(
        &self,
        process: &Process,
        record: &Record,
        resistance: f64,
        control: &Control,
    ) -> Result<f64> {
        let (wear, cells, (first, later)) = (&process.wear, self.offsets.len(), record.split());
        let (shape, rise) = between(process, first, later.last().copied().unwrap_or(first));
        let unit_step = self.width / process.scale.abs();
        let orders = if record.start.is_some() { 1 } else { 3 };
        let (log, moments) = self.forward(process, record, resistance, orders, control)?;

        // Three-point Gauss-Hermite quadrature over the first level.
        let mut terms = Vec::with_capacity(3 * cells);
        for (cell, &weight) in moments[0].iter().enumerate().filter(|part| *part.1 > 0.0) {
            let [mean, square] = [1, 2].map(|k| moments.get(k).map_or(0.0, |m| m[cell] / weight));
            let reach = (3.0 * (square - mean * mean).max(0.0)).sqrt();
            for (side, share) in [(-1.0, 1.0 / 6.0), (0.0, 2.0 / 3.0), (1.0, 1.0 / 6.0)] {
                let rise = (rise + (self.offsets[cell] - mean - side * reach) * unit_step).max(0.0);
                terms.push(
                    (share * weight).ln() + wear.log_mixture(shape, rise) + resistance * rise,
                );
            }
        }
        Ok(log + log_sum(&terms) - shape * resistance.ln())
    }
}

/// The mean resistance of a unit which has shown this rise by this shape.
fn likeliest(process: &Process, shape: f64, rise: f64) -> f64 {
    let wear = &process.wear;
    wear.stretch(wear.compress(shape)) / wear.stretch(wear.compress(rise))
}

/// `ln Σ exp(term)`.
fn log_sum(terms: &[f64]) -> f64 {
    let most = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    most + terms.iter().map(|term| (term - most).exp()).sum::<f64>().ln()
}

/// Sharing a gain between two cells adds a sixth of a cell's square to its variance, which would
/// hide the scatter of wear that is small beside the noise. This takes as much off beforehand, as
/// `w / (1 + δ²w / 12w)`, which stays positive.
fn sharpen(moments: &mut [Vec<f64>]) {
    let (weights, last) = (&moments[0], moments[0].len() - 1);
    let factor = |cell: usize| {
        let around = weights[cell.saturating_sub(1)] + weights[(cell + 1).min(last)];
        12.0 * weights[cell] / (10.0 * weights[cell] + around).max(f64::MIN_POSITIVE)
    };
    let factors: Vec<f64> = (0..=last).map(factor).collect();
    let kept = weights.iter().sum::<f64>() / dot(weights, &factors);
    for values in moments {
        values.iter_mut().zip(&factors).for_each(|(value, factor)| *value *= factor * kept);
    }
}

/// Each life counts given that it lasted until its entry.
pub fn failure_log_likelihood(process: &Process, threshold: f64, lives: &[Lifetime]) -> f64 {
    let (wear, top) = (&process.wear, process.level(threshold));
    let tails = |shape: f64| wear.tails(0.0, wear.compress(shape), top);
    let log = |chance: f64| chance.max(1e-300).ln();
    let of_life = |life: &Lifetime| {
        let (shape, entered) = (process.shape(life.age), tails(process.shape(life.entry)).below);
        if entered < 1e-250 {
            return log(0.0);
        }
        let here = tails(shape);
        if !life.failed {
            return log(here.below) - log(entered);
        }
        // The smaller tail's slope against the shape has no closed form; its logarithm is smooth.
        let tail = |shape: f64| {
            log(if here.above < 0.5 { tails(shape).above } else { tails(shape).below })
        };
        let step = 0.01 * shape.min(shape.sqrt());
        let change = |steps: f64| tail(shape + steps * step) - tail(shape - steps * step);
        let slope = (8.0 * change(1.0) - change(2.0)) / (12.0 * step);
        tail(shape) + log(slope.abs()) + (process.power * shape / life.age).ln() - log(entered)
    };
    lives.par_iter().map(of_life).collect::<Vec<f64>>().iter().sum()
}
