//! How far sensors repeat each other: what a set loses without one, and the most that a set can gain.

use std::sync::PoisonError;

use faer::{Mat, Side};
use rayon::prelude::*;

use super::JITTER;
use super::curve::progress;
use super::placement::Placement;
use super::posterior::factor;
use super::reach::chords;
use super::survey::{Probe, Survey};
use crate::numerics::cholesky::inner;
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

/// The most sensors whose covariance is searched for its least eigenvalue.
const EIGEN_LIMIT: usize = 800;
/// The most pairs of candidate and cell that shares are summed over.
const SHARES_LIMIT: usize = 20_000_000;
/// Tiles handled in one matrix product.
const STRIP: usize = 4;

impl Placement {
    fn probes(&self, survey: &Survey, items: &[usize]) -> Vec<Probe> {
        items.iter().map(|&item| self.probe(&survey.rows, &survey.explained, item)).collect()
    }

    /// The covariance of the probes with each other, without their noise.
    fn mutual(&self, survey: &Survey, probes: &[Probe], control: &Control) -> Result<Mat<f64>> {
        let column = |probe: &Probe| {
            control.check()?;
            let mut blocks = vec![None; self.layers.len() * self.cells.len()];
            let mut column = Vec::with_capacity(probes.len());
            for other in probes {
                let block = || {
                    vectorized!(
                        self.level,
                        self.covariance(&survey.rows, probe, other.layer, other.tile)
                    )
                };
                column.push(
                    blocks[other.layer * self.cells.len() + other.tile].get_or_insert_with(block)
                        [other.lane],
                );
            }
            Ok(column)
        };
        let columns: Vec<Vec<f64>> = probes.par_iter().map(column).collect::<Result<_>>()?;
        Ok(Mat::from_fn(probes.len(), probes.len(), |i, j| columns[j][i]))
    }

    /// Without sensor `c`, a cell's variance rises by `w² / P(c, c)`, where `P` is the inverse of
    /// the readings' covariance and `w` is the weight of `c` in the cell's estimate.
    pub(super) fn values_without(
        &self,
        base: &Survey,
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let probes = self.probes(base, items);
        let mutual = self.mutual(base, &probes, control)?;
        let noisy = |jitter: f64| {
            let mut matrix = mutual.clone();
            probes
                .iter()
                .enumerate()
                .for_each(|(i, probe)| matrix[(i, i)] += probe.noise + jitter - JITTER);
            Ok(matrix)
        };
        let inverse = factor(noisy, control)?.inverse(control)?;
        let precisions: Vec<f64> =
            inverse.col_iter().map(|column| column.squared_norm_l2()).collect();

        let strip = |first: usize| {
            control.check()?;
            let tiles = first..self.cells.len().min(first + STRIP);
            let mut covariances = Mat::zeros(tiles.len() * LANES, probes.len());
            for (c, probe) in probes.iter().enumerate() {
                for (entries, tile) in
                    covariances.col_as_slice_mut(c).chunks_mut(LANES).zip(tiles.clone())
                {
                    entries.copy_from_slice(
                        &vectorized!(self.level, self.covariance(&base.rows, probe, 0, tile)).0,
                    );
                }
            }
            let rows = inner(covariances.transpose(), inverse.transpose());
            let weights = inner(rows.transpose(), inverse.as_ref());
            let mut values = vec![0.0; probes.len()];
            for (offset, tile) in (0..).step_by(LANES).zip(tiles) {
                let column =
                    |matrix: &Mat<f64>, c: usize| Lanes::from_fn(|lane| matrix[(offset + lane, c)]);
                let (cells, before) = (&self.cells[tile], &base.tiles[tile]);
                let explained = (0..probes.len())
                    .map(|c| column(&rows, c))
                    .fold(base.explained[tile], |sum, x| sum + x * x);
                vectorized!(self.level, {
                    let full = progress(explained, cells.known);
                    let value =
                        (before.value + cells.curves.rise(before.progress, full, 0.0)).sum();
                    for c in 0..probes.len() {
                        let weight = column(&weights, c);
                        let less =
                            (explained - weight * weight / precisions[c]).max(base.explained[tile]);
                        values[c] += value
                            - cells
                                .curves
                                .rise(progress(less, cells.known), full, 1e-17 * value)
                                .sum();
                    }
                });
            }
            Ok(values)
        };
        let parts: Vec<Vec<f64>> = (0..self.cells.len())
            .into_par_iter()
            .step_by(STRIP)
            .map(strip)
            .collect::<Result<_>>()?;
        Ok((0..probes.len()).map(|c| parts.iter().map(|part| part[c]).sum()).collect())
    }

    /// A lower bound on the eigenvalues of the allowed sensors' correlation. It holds for every
    /// subset of them, after conditioning on any others of them.
    fn independence(&self, control: &Control) -> Result<f64> {
        let cache = || self.independence.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = *cache() {
            return Ok(known);
        }
        let mut least = 0.0;
        if self.allowed.len() <= EIGEN_LIMIT {
            let survey = self.unsurveyed();
            let probes = self.probes(&survey, &self.allowed);
            let mut mutual = self.mutual(&survey, &probes, control)?;
            // A sensor on a known cell correlates with nothing, and must not set the bound.
            (0..probes.len()).for_each(|i| mutual[(i, i)] = 1.0);
            let eigenvalues = mutual.self_adjoint_eigenvalues(Side::Lower).unwrap_or_default();
            least = eigenvalues
                .into_iter()
                .reduce(f64::min)
                .map_or(0.0, |least| (least - 1e-9).max(0.0));
        }
        *cache() = Some(least);
        Ok(least)
    }

    /// A set `T` explains `kᵀ Σ⁻¹ k ≤ Σ_c k_c² / (λ + noise_c)` of a cell, and the cell's gain lies
    /// under a concave function of that, which is subadditive.
    pub(super) fn gain_shares(
        &self,
        survey: &Survey,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        if candidates.len() * self.slots.len() > SHARES_LIMIT {
            return Ok(None);
        }
        let least = self.independence(control)?;
        let probes = self.probes(survey, candidates);
        if probes.iter().any(|probe| least + probe.noise < 1e-6) {
            return Ok(None);
        }
        let slopes = |tile: usize| {
            let (cells, value) = (&self.cells[tile], survey.tiles[tile].value);
            (
                vectorized!(self.level, chords(cells, survey.explained[tile], value)),
                cells.perfect - value,
            )
        };
        let slopes: Vec<_> = (0..self.cells.len()).map(slopes).collect();
        let share = |probe: &Probe| {
            vectorized!(self.level, {
                let (mut sum, scale) = (Lanes::default(), 1.0 / (least + probe.noise).sqrt());
                for (tile, &((quadratic, linear), left)) in slopes.iter().enumerate() {
                    let x = self.covariance(&survey.rows, probe, 0, tile).abs() * scale;
                    sum += (x * x.mul_add(quadratic, linear)).min(left);
                }
                sum.sum()
            })
        };
        Ok(Some(probes.par_iter().with_min_len(1 + 20_000 / self.slots.len()).map(share).collect()))
    }
}
