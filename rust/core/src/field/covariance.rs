//! Blocks of a field's posterior covariance, for those who decide on several cells at once.

use faer::Mat;
use rayon::prelude::*;

use super::MOST_ENTRIES;
use super::conditioning::{ALONE, CHUNK, Conditioning};
use super::placement::Placement;
use super::posterior::Observation;
use super::prior::{Field, Site, Tile};
use crate::numerics::cholesky::inner;
use crate::numerics::lanes::{LANES, Lanes};
use crate::{Control, Error, Result};

/// The covariance of a field's *locations* after its readings: `C − UᵀU + WᵀW`.
///
/// With one variable the locations are the cells. With two, those of the difference come first,
/// and then those of each variable.
pub struct Covariance {
    field: Field,
    sites: Vec<Site>,
    /// `U`, then `W`, with a column for each location.
    rows: Mat<f64>,
    readings: usize,
    variances: Vec<f64>,
    /// A factor on each location's deviation, which is zero where it is known.
    scales: Vec<f64>,
}

impl Covariance {
    pub fn new(field: Field, control: &Control) -> Result<Self> {
        let cells = field.points.len();
        let mixes = match field.variables.len() {
            1 => vec![ALONE[0]],
            _ => vec![[1.0, -1.0], ALONE[0], ALONE[1]],
        };
        let readings: usize = field.variables.iter().map(|v| v.readings.len()).sum();
        if cells * mixes.len() * readings > MOST_ENTRIES / 2 {
            return Err(Error::Limit(format!(
                "{cells} cells with {readings} readings are too many to decide on together; \
                 use coarser cells, or thin the readings"
            )));
        }
        let conditioning = Conditioning::new(&field, control)?;
        let site = |i: usize| field.site(i % cells, mixes[i / cells]);
        let sites: Vec<Site> = (0..cells * mixes.len()).map(site).collect();
        let project = |chunk: &[Site]| control.check().map(|()| conditioning.project(chunk));
        let tiles: Vec<Vec<_>> = sites.par_chunks(CHUNK).map(project).collect::<Result<_>>()?;
        let tiles: Vec<_> = tiles.into_iter().flatten().collect();
        let entry = |row: usize, i: usize| tiles[i / LANES].rows[row][i % LANES];
        let rows = Mat::from_fn(tiles[0].rows.len(), sites.len(), entry);
        let variances: Vec<f64> =
            (0..sites.len()).map(|i| tiles[i / LANES].variance[i % LANES]).collect();
        let scales = variances.iter().map(|&variance| f64::from(variance > 0.0)).collect();
        Ok(Self { field, sites, rows, readings, variances, scales })
    }

    /// The same correlations with other sds, such as those of an average of models.
    pub fn with_sds(mut self, sds: &[f64]) -> Self {
        for ((variance, scale), sd) in self.variances.iter_mut().zip(&mut self.scales).zip(sds) {
            if *variance > 0.0 {
                (*scale, *variance) = (*scale * sd / variance.sqrt(), sd * sd);
            }
        }
        self
    }

    pub fn variances(&self) -> &[f64] {
        &self.variances
    }

    /// The covariance of some locations, in rows, with others.
    pub fn block(&self, rows: &[usize], columns: &[usize]) -> Mat<f64> {
        let tiles = |locations: &[usize]| -> Vec<Tile> {
            let sites: Vec<Site> = locations.iter().map(|&i| self.sites[i]).collect();
            sites.chunks(LANES).map(|chunk| self.field.tile(chunk)).collect()
        };
        let (down, across) = (tiles(rows), tiles(columns));
        let mut block = Mat::zeros(rows.len(), columns.len());
        for j in 0..columns.len() {
            self.field.fill_column(block.col_as_slice_mut(j), &down, &across[j / LANES], j % LANES);
        }
        let count = self.rows.nrows();
        if count > 0 {
            let sign = |k: usize| if k < self.readings { -1.0 } else { 1.0 };
            let left = Mat::from_fn(count, rows.len(), |k, i| sign(k) * self.rows[(k, rows[i])]);
            let right = Mat::from_fn(count, columns.len(), |k, j| self.rows[(k, columns[j])]);
            block += inner(left.as_ref(), right.as_ref());
        }
        for (j, &column) in columns.iter().enumerate() {
            for (entry, &row) in block.col_as_slice_mut(j).iter_mut().zip(rows) {
                *entry = match row == column {
                    true => self.variances[row],
                    false => *entry * self.scales[row] * self.scales[column],
                };
            }
        }
        block
    }
}

/// The Gaussian margins of a [`Placement`], each of which fails as often as its cell does.
pub struct Margins {
    pub covariance: Covariance,
    /// For each location. Only those of the cells, which come first, count.
    pub means: Vec<f64>,
    /// For each item, the location and the noise of each of its readings.
    pub items: Vec<Vec<(usize, f64)>>,
    /// Of the sensors, which come before the scans.
    pub points: Vec<[f64; 3]>,
    pub spacing: f64,
}

impl Placement {
    pub fn margins(&self, control: &Control) -> Result<Margins> {
        let (posterior, items) = (&self.posterior, &self.items);
        let covariance = Covariance::new(posterior.field.clone(), control)?;
        let tiles: Vec<Lanes> = self.decision.tiles.iter().map(|t| t.reliability_index).collect();
        let mean = |(index, &variance): (f64, &f64)| {
            index.clamp(-1e3, 1e3) * if variance > 0.0 { variance.sqrt() } else { 1.0 }
        };
        let indices = posterior.by_cell(&tiles).into_iter();
        let mut means: Vec<f64> = indices.zip(covariance.variances()).map(mean).collect();
        means.resize(covariance.variances().len(), 0.0);

        let cells = posterior.slots.len();
        let reading = |Observation { part, lane, noise }| {
            let cell = posterior.order[part % posterior.tiles * LANES + lane];
            let sd = posterior.parts[part].sd[lane];
            (part / posterior.tiles * cells + cell, if sd > 0.0 { noise.sqrt() * sd } else { 1.0 })
        };
        let readings = |item| items.observations(posterior, &[item]).into_iter().map(reading);
        let spots = cells * items.kinds();
        Ok(Margins {
            covariance,
            means,
            items: (0..spots + items.scans.len()).map(|item| readings(item).collect()).collect(),
            points: (0..spots).map(|item| posterior.field.points[item / items.kinds()]).collect(),
            spacing: items.spacing,
        })
    }
}
