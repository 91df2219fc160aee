//! What a set of observations explains without each one of them.
//!
//! Without observation `c`, a cell's variance rises by `w² / P(c, c)`, where `P` is the inverse of
//! the observations' covariance and `w` is the weight of `c` in the cell's estimate.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::Mat;
use rayon::prelude::*;

use super::{Explained, Observation, Posterior, Probe};
use crate::field::JITTER;
use crate::field::conditioning::factor;
use crate::numerics::cholesky::inner;
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

pub struct Omissions<'a> {
    posterior: &'a Posterior,
    base: &'a Explained,
    probes: Vec<Probe>,
    /// The inverse of the Cholesky factor of the observations' covariance.
    inverse: Mat<f64>,
    precisions: Vec<f64>,
}

impl Posterior {
    /// The covariance of some probes with each other, without their noise.
    pub fn mutual(
        &self,
        base: &Explained,
        probes: &[Probe],
        control: &Control,
    ) -> Result<Mat<f64>> {
        let mut patches = BTreeMap::new();
        for probe in probes {
            patches.entry(probe.at.part).or_insert_with(|| base.patch(self, probe.at.part));
        }
        let column = |probe: &Probe| {
            control.check()?;
            let with = |patch| vectorized!(self.level, self.covariance(probe, patch));
            let found: BTreeMap<_, _> = patches.iter().map(|(i, patch)| (i, with(patch))).collect();
            Ok(probes.iter().map(|other| found[&other.at.part][other.at.lane]).collect())
        };
        let columns: Vec<Vec<f64>> = probes.par_iter().map(column).collect::<Result<_>>()?;
        Ok(Mat::from_fn(probes.len(), probes.len(), |i, j| columns[j][i]))
    }

    pub fn omissions<'a>(
        &'a self,
        base: &'a Explained,
        observations: &[Observation],
        control: &Control,
    ) -> Result<Omissions<'a>> {
        let probes: Vec<Probe> = observations.iter().map(|&at| self.probe(base, at)).collect();
        let mutual = self.mutual(base, &probes, control)?;
        let noisy = |jitter: f64| {
            let mut matrix = mutual.clone();
            for (i, at) in observations.iter().enumerate() {
                matrix[(i, i)] += at.noise + jitter - JITTER;
            }
            Ok(matrix)
        };
        let inverse = factor(noisy, control)?.inverse(control)?;
        let precisions = inverse.col_iter().map(|column| column.squared_norm_l2()).collect();
        Ok(Omissions { posterior: self, base, probes, inverse, precisions })
    }
}

impl Omissions<'_> {
    /// For each of some tiles, the share that all observations explain, and that without each.
    pub fn shares(&self, tiles: Range<usize>) -> Vec<(Lanes, Vec<Lanes>)> {
        let (posterior, count) = (self.posterior, self.probes.len());
        let mut covariances = Mat::zeros(tiles.len() * LANES, count);
        for (offset, tile) in (0..).step_by(LANES).zip(tiles.clone()) {
            let patch = self.base.patch(posterior, tile);
            for (c, probe) in self.probes.iter().enumerate() {
                let found = vectorized!(posterior.level, posterior.covariance(probe, &patch));
                covariances.col_as_slice_mut(c)[offset..][..LANES].copy_from_slice(&found.0);
            }
        }
        let rows = inner(covariances.transpose(), self.inverse.transpose());
        let weights = inner(rows.transpose(), self.inverse.as_ref());
        let of_tile = |(index, tile): (usize, usize)| {
            let column = |matrix: &Mat<f64>, c| Lanes(matrix.col_as_slice(c).as_chunks().0[index]);
            let before = self.base.shares[tile];
            let all = (0..count).map(|c| column(&rows, c)).fold(before, |sum, x| sum + x * x);
            let without = |c: usize| {
                let weight = column(&weights, c);
                (all - weight * weight / self.precisions[c]).max(before)
            };
            (all, (0..count).map(without).collect())
        };
        tiles.enumerate().map(of_tile).collect()
    }
}
