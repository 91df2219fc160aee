//! The likelihood of a process, from inspection records or from failure times.

use rayon::prelude::*;

use super::Process;
use crate::numerics::{gamma, normal};
use crate::{Control, Result};

/// One unit's readings, each with its age, in order. `start` is its level at age zero, if that is known.
pub struct Record {
    pub readings: Vec<[f64; 2]>,
    pub start: Option<f64>,
}

/// A reading is the level plus a normal error, rounded to the resolution. Either may be zero.
#[derive(Clone, Copy)]
pub struct Gauge {
    pub noise: f64,
    pub resolution: f64,
}

/// Where no start is known, this is conditional on the first reading.
pub fn log_likelihood(
    process: &Process,
    records: &[Record],
    gauge: Gauge,
    control: &Control,
) -> Result<f64> {
    let of_record = |record: &Record| {
        if gauge.noise > 0.0 || gauge.resolution > 0.0 {
            return filtered(process, record, gauge, control);
        }
        let points: Vec<[f64; 2]> = record
            .start
            .map(|level| [0.0, level])
            .into_iter()
            .chain(record.readings.iter().copied())
            .collect();
        let step = |pair: &[[f64; 2]]| {
            let shape = process.exposure(pair[1][0]) - process.exposure(pair[0][0]);
            gamma::log_density(shape, (pair[1][1] - pair[0][1]) / process.scale)
                - process.scale.ln()
        };
        Ok(points.windows(2).map(step).sum())
    };
    Ok(records.par_iter().map(of_record).collect::<Result<Vec<f64>>>()?.iter().sum())
}

/// The true level is carried from reading to reading, on cells around each.
fn filtered(
    process: &Process,
    record: &Record,
    Gauge { noise, resolution }: Gauge,
    control: &Control,
) -> Result<f64> {
    let cells = if noise > 0.0 { 40 } else { 16 };
    let width = (resolution + 10.0 * noise) / cells as f64;
    let offset = |cell: usize| (cell as f64 + 0.5 - 0.5 * cells as f64) * width;
    let density = |cell: usize| match offset(cell).abs() {
        _ if noise == 0.0 => 1.0 / resolution,
        error if resolution < 1e-3 * noise => normal::density(error / noise) / noise,
        error => {
            (normal::cdf((0.5 * resolution - error) / noise)
                - normal::cdf((-0.5 * resolution - error) / noise))
                / resolution
        }
    };
    let densities: Vec<f64> = (0..cells).map(density).collect();
    let (step, mut log, mut before) = (width / process.scale, 0.0, None::<([f64; 2], Vec<f64>)>);
    for &[age, reading] in &record.readings {
        control.check()?;
        let mut weights = match (&before, record.start) {
            (Some(([then, last], weights)), _) => {
                let lowest = (reading - last) / process.scale - (cells - 1) as f64 * step;
                let kernel = gamma::on_nodes(
                    process.exposure(age) - process.exposure(*then),
                    lowest,
                    step,
                    2 * cells - 1,
                );
                (0..cells)
                    .map(|to| {
                        weights
                            .iter()
                            .rev()
                            .zip(&kernel[to..])
                            .map(|(weight, chance)| weight * chance)
                            .sum()
                    })
                    .collect()
            }
            (None, Some(start)) => {
                let (shape, edge) = (process.exposure(age), |cell: usize| {
                    (reading + offset(cell) - 0.5 * width - start) / process.scale
                });
                let mass = |cell: usize| match edge(cell) > shape {
                    true => gamma::upper(shape, edge(cell)) - gamma::upper(shape, edge(cell + 1)),
                    false => gamma::lower(shape, edge(cell + 1)) - gamma::lower(shape, edge(cell)),
                };
                (0..cells).map(mass).collect()
            }
            (None, None) => vec![width; cells],
        };
        // The floor keeps the search for the peak on finite ground.
        weights
            .iter_mut()
            .zip(&densities)
            .for_each(|(weight, density)| *weight = weight.max(1e-200) * density * width);
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        (log, before) = (log + (total / width).ln(), Some(([age, reading], weights)));
    }
    Ok(log)
}

/// Each life is an age, and whether the unit failed at it or was still in service.
pub fn failure_log_likelihood(process: &Process, threshold: f64, lives: &[(f64, bool)]) -> f64 {
    let top = process.level(threshold);
    let of_life = |&(age, has_failed): &(f64, bool)| {
        let shape = process.exposure(age);
        if !has_failed {
            return gamma::lower(shape, top).max(1e-300).ln();
        }
        // The slope of the smaller tail against the shape has no closed form; its logarithm is smooth.

        let is_early = shape < top;
        let log = |shape: f64| {
            if is_early { gamma::upper(shape, top) } else { gamma::lower(shape, top) }
                .max(1e-300)
                .ln()
        };
        let step = 0.01 * shape.min(shape.sqrt());
        let slope = (8.0 * (log(shape + step) - log(shape - step))
            - (log(shape + 2.0 * step) - log(shape - 2.0 * step)))
            / (12.0 * step);
        log(shape) + slope.abs().max(1e-300).ln() + (process.power * shape / age).ln()
    };
    lives.par_iter().map(of_life).collect::<Vec<f64>>().iter().sum()
}
