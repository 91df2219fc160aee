//! Conditioning on readings.
//!
//! With `L Lᵀ` the readings' covariance without the trend, the posterior covariance is
//! `C − UᵀU + WᵀW`, where `U = L⁻¹ C(readings, ·)` and `W` carries what is still unknown of the
//! trend. Keeping the trend apart loses no digits, however vague its prior.

use std::collections::HashMap;

use faer::Mat;
use rayon::prelude::*;

use super::prior::{Field, Site, Tile};
use super::{JITTER, KNOWN, MOST_ENTRIES};
use crate::numerics::cholesky::{Cholesky, inner};
use crate::numerics::lanes::LANES;
use crate::{Control, Error, Result};

/// Sites projected together.
pub(super) const CHUNK: usize = 8 * LANES;
/// The mixes that are the first and the second variable alone.
pub(super) const ALONE: [[f64; 2]; 2] = [[1.0, 0.0], [0.0, 1.0]];

/// Factors `matrix(jitter)` with the least jitter that succeeds.
pub(super) fn factor(
    matrix: impl Fn(f64) -> Result<Mat<f64>>,
    control: &Control,
) -> Result<Cholesky> {
    for power in 0..9 {
        if let Some(factor) = Cholesky::new(matrix(JITTER * 10f64.powi(power))?, control)? {
            return Ok(factor);
        }
    }
    Err(Error::Input(
        "the readings' covariance is not positive definite; give the readings some noise".into(),
    ))
}

pub(super) struct Posterior<'a> {
    field: &'a Field,
    sites: Vec<Site>,
    tiles: Vec<Tile>,
    factor: Cholesky,
    /// `L⁻¹ (readings − prior mean)`
    surprise: Mat<f64>,
    /// `G = L⁻¹ F`, for the trend terms `F`
    basis: Mat<f64>,
    /// The factor of the trend's posterior precision, `I + GᵀG`.
    trend: Cholesky,
}

/// The posterior of some sites. The matrices have a column for each.
pub(super) struct Projection {
    pub mean: Vec<f64>,
    pub variance: Vec<f64>,
    /// The variance before anything is subtracted, which sets the size of rounding errors.
    pub gross: Vec<f64>,
    /// `U`
    pub explained: Mat<f64>,
    /// `W`
    pub trend: Mat<f64>,
}

impl<'a> Posterior<'a> {
    pub fn new(field: &'a Field, control: &Control) -> Result<Self> {
        let readings: Vec<_> = field
            .variables
            .iter()
            .zip(ALONE)
            .flat_map(|(v, mix)| v.readings.iter().map(move |r| (r, mix)))
            .collect();
        if readings.len().pow(2) > MOST_ENTRIES {
            let most = MOST_ENTRIES.isqrt();
            return Err(Error::Limit(format!(
                "{} readings are past the limit of {most}; thin them",
                readings.len()
            )));
        }
        let sites: Vec<Site> =
            readings.iter().map(|&(r, mix)| Site { cell: r.cell, point: r.point, mix }).collect();
        let extra = |i: usize, jitter: f64| match field.magnitude(&sites[i]) {
            // A reading of a constant correlates with nothing, so any pivot will do.
            0.0 => 1.0,
            magnitude => readings[i].0.noise.powi(2) + jitter * magnitude,
        };
        let lower = factor(|jitter| field.gram(&sites, |i| extra(i, jitter), control), control)?;

        let mut surprise =
            Mat::from_fn(sites.len(), 1, |i, _| readings[i].0.value - field.mean(&sites[i]));
        let mut basis = trend_terms(field, &sites).transpose().to_owned();
        lower.whiten(surprise.as_mut());
        lower.whiten(basis.as_mut());
        let precision = |jitter: f64| {
            let mut matrix = inner(basis.as_ref(), basis.as_ref());
            (0..matrix.nrows())
                .for_each(|i| matrix[(i, i)] += 1.0 + (jitter - JITTER) * matrix[(i, i)]);
            Ok(matrix)
        };
        let trend = factor(precision, control)?;
        let tiles = sites.chunks(LANES).map(|chunk| field.tile(chunk)).collect();
        Ok(Self { field, sites, tiles, factor: lower, surprise, basis, trend })
    }

    pub fn project(&self, sites: &[Site], tiles: &[Tile]) -> Projection {
        let mut explained = Mat::zeros(self.sites.len(), sites.len());
        for j in (0..sites.len()).filter(|_| !self.sites.is_empty()) {
            self.field.fill_column(
                explained.col_as_slice_mut(j),
                &self.tiles,
                &tiles[j / LANES],
                j % LANES,
            );
        }
        self.factor.whiten(explained.as_mut());
        let mut trend =
            trend_terms(self.field, sites) - inner(self.basis.as_ref(), explained.as_ref());
        let mut estimate = inner(self.basis.as_ref(), self.surprise.as_ref());
        self.trend.whiten(trend.as_mut());
        self.trend.whiten(estimate.as_mut());

        let dot = |a: &Mat<f64>, i: usize, b: &Mat<f64>, j: usize| -> f64 {
            (0..a.nrows()).map(|k| a[(k, i)] * b[(k, j)]).sum()
        };
        let (mut mean, mut variance, mut gross) = (Vec::new(), Vec::new(), Vec::new());
        for (j, site) in sites.iter().enumerate() {
            mean.push(
                self.field.mean(site)
                    + dot(&explained, j, &self.surprise, 0)
                    + dot(&trend, j, &estimate, 0),
            );
            let local: f64 =
                tiles[j / LANES].loadings.iter().map(|loading| loading[j % LANES].powi(2)).sum();
            gross.push(local + dot(&trend, j, &trend, j));
            let left = gross[j] - dot(&explained, j, &explained, j);
            let noise_floor =
                if self.sites.is_empty() { 0.0 } else { KNOWN * self.field.magnitude(site) };
            variance.push(if left > noise_floor { left } else { 0.0 });
        }
        Projection { mean, variance, gross, explained, trend }
    }

    fn mean_and_sd(&self, sites: &[Site], control: &Control) -> Result<(Vec<f64>, Vec<f64>)> {
        let project = |chunk: &[Site]| {
            control.check()?;
            let tiles: Vec<Tile> =
                chunk.chunks(LANES).map(|sites| self.field.tile(sites)).collect();
            let projection = self.project(chunk, &tiles);
            Ok(projection
                .mean
                .into_iter()
                .zip(projection.variance.into_iter().map(f64::sqrt))
                .collect())
        };
        let parts: Vec<Vec<(f64, f64)>> =
            sites.par_chunks(CHUNK).map(project).collect::<Result<_>>()?;
        Ok(parts.into_iter().flatten().unzip())
    }
}

fn trend_terms(field: &Field, sites: &[Site]) -> Mat<f64> {
    let mut terms = Mat::zeros(field.variables.iter().map(|v| v.trend.len()).sum(), sites.len());
    for (j, site) in sites.iter().enumerate() {
        field.basis(site).enumerate().for_each(|(i, term)| terms[(i, j)] = term);
    }
    terms
}

/// Gives each cell that was read without noise exactly that reading, so that rounding cannot move
/// it across a threshold.
pub(super) fn pin_exact_readings(field: &Field, variable: usize, mean: &mut [f64]) {
    let exact = field.variables[variable].readings.iter().filter(|reading| reading.noise == 0.0);
    let pins: HashMap<_, _> =
        exact.map(|reading| (reading.point.map(f64::to_bits), reading.value)).collect();
    for (cell, point) in field.points.iter().enumerate().filter(|_| !pins.is_empty()) {
        if let Some(&value) = pins.get(&point.map(f64::to_bits)) {
            let sd = field.magnitude(&field.site(cell, ALONE[variable])).sqrt();
            if (mean[cell] - value).abs() <= 1e-9 * sd + 1e-14 * value.abs() {
                mean[cell] = value;
            }
        }
    }
}

/// The posterior of a field's first variable.
pub struct Moments {
    pub mean: Vec<f64>,
    pub sd: Vec<f64>,
    /// The posterior mean at each reading. It misses an exact one that the model cannot explain.
    pub fitted: Vec<f64>,
}

pub fn moments(field: &Field, control: &Control) -> Result<Moments> {
    let posterior = Posterior::new(field, control)?;
    let cells: Vec<Site> = (0..field.points.len()).map(|cell| field.site(cell, ALONE[0])).collect();
    let (mut mean, sd) = posterior.mean_and_sd(&cells, control)?;
    pin_exact_readings(field, 0, &mut mean);
    Ok(Moments { mean, sd, fitted: posterior.mean_and_sd(&posterior.sites, control)?.0 })
}
