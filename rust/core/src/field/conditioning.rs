//! Conditioning on readings.
//!
//! With `L Lᵀ` the readings' covariance without the trend, the posterior covariance is
//! `C − UᵀU + WᵀW`, where `U = L⁻¹ C(readings, ·)` and `W` carries what is still unknown of
//! the trend. Keeping the trend apart loses no digits, however vague its prior.

use std::collections::HashMap;

use faer::Mat;
use rayon::prelude::*;

use super::prior::{Field, Site, Tile};
use super::{JITTER, KNOWN, MOST_ENTRIES};
use crate::numerics::cholesky::{Cholesky, inner};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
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

pub(super) struct Conditioning<'a> {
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
    /// The weight of each row of `W` in the mean.
    estimate: Mat<f64>,
}

/// The posterior of the sites of one tile.
pub(super) struct Projection {
    pub sites: Tile,
    pub mean: Lanes,
    pub variance: Lanes,
    /// The variance before anything is subtracted, which sets the size of rounding errors.
    pub gross: Lanes,
    /// `U`, then `W`
    pub rows: Vec<Lanes>,
}

impl<'a> Conditioning<'a> {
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
        let mut estimate = inner(basis.as_ref(), surprise.as_ref());
        trend.whiten(estimate.as_mut());
        let tiles = sites.chunks(LANES).map(|chunk| field.tile(chunk)).collect();
        Ok(Self { field, sites, tiles, factor: lower, surprise, basis, trend, estimate })
    }

    /// The posterior of some sites, tile by tile.
    pub fn project(&self, sites: &[Site]) -> Vec<Projection> {
        let tiles: Vec<Tile> = sites.chunks(LANES).map(|sites| self.field.tile(sites)).collect();
        // These matrices have a row for each site.
        let mut explained = Mat::zeros(tiles.len() * LANES, self.sites.len());
        for k in 0..self.sites.len() {
            let column = explained.col_as_slice_mut(k);
            self.field.fill_column(column, &tiles, &self.tiles[k / LANES], k % LANES);
        }
        self.factor.whiten(explained.as_mut().transpose_mut());
        let mut trend = -inner(explained.transpose(), self.basis.as_ref());
        for (j, site) in sites.iter().enumerate() {
            self.field.basis(site).enumerate().for_each(|(i, term)| trend[(j, i)] += term);
        }
        self.trend.whiten(trend.as_mut().transpose_mut());

        let of_tile = |(index, (tile, sites)): (usize, (Tile, &[Site]))| {
            let each = |value: &dyn Fn(&Site) -> f64| {
                Lanes::from_fn(|lane| sites.get(lane).map_or(0.0, value))
            };
            let mut mean = each(&|site| self.field.mean(site));
            let is_exact = self.sites.is_empty();
            let floor =
                each(&|site| if is_exact { 0.0 } else { KNOWN * self.field.magnitude(site) });
            let mut rows = Vec::with_capacity(explained.ncols() + trend.ncols());
            vectorized!(Level::current(), {
                let mut squares = [Lanes::<f64>::default(); 2];
                let parts = [(&explained, &self.surprise), (&trend, &self.estimate)];
                for (part, (matrix, weights)) in parts.into_iter().enumerate() {
                    for k in 0..matrix.ncols() {
                        keep_turns_apart();
                        let row = Lanes(matrix.col_as_slice(k).as_chunks().0[index]);
                        mean = row.mul_add(Lanes::splat(weights[(k, 0)]), mean);
                        squares[part] = row.mul_add(row, squares[part]);
                        rows.push(row);
                    }
                }
                let [first, second] = tile.loadings;
                let gross = first * first + second * second + squares[1];
                let left = gross - squares[0];
                let variance = left.above(floor, left, Lanes::default());
                Projection { sites: tile, mean, variance, gross, rows }
            })
        };
        tiles.into_iter().zip(sites.chunks(LANES)).enumerate().map(of_tile).collect()
    }

    fn mean_and_sd(&self, sites: &[Site], control: &Control) -> Result<(Vec<f64>, Vec<f64>)> {
        let project = |chunk: &[Site]| {
            control.check()?;
            Ok(self.project(chunk).iter().map(|tile| (tile.mean, tile.variance.sqrt())).collect())
        };
        let parts: Vec<Vec<(Lanes, Lanes)>> =
            sites.par_chunks(CHUNK).map(project).collect::<Result<_>>()?;
        let each = parts.into_iter().flatten().flat_map(|(mean, sd)| mean.0.into_iter().zip(sd.0));
        Ok(each.take(sites.len()).unzip())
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
    let conditioning = Conditioning::new(field, control)?;
    let cells: Vec<Site> = (0..field.points.len()).map(|cell| field.site(cell, ALONE[0])).collect();
    let (mut mean, sd) = conditioning.mean_and_sd(&cells, control)?;
    pin_exact_readings(field, 0, &mut mean);
    Ok(Moments { mean, sd, fitted: conditioning.mean_and_sd(&conditioning.sites, control)?.0 })
}
