//! What is known of every cell after the readings, and what further observations explain of it.

mod explained;
mod omission;

use rayon::prelude::*;

pub(super) use explained::{Explained, Observation, Patch, Probe};

use super::conditioning::{ALONE, CHUNK, Conditioning, Projection, pin_exact_readings};
use super::prior::{Field, Site, Tile};
use super::tree::{Tree, compact_order};
use super::{JITTER, MOST_ENTRIES};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::Level;
use crate::{Control, Error, Result};

/// One quantity on the cells of one tile, scaled to unit variance.
#[derive(Clone, Default)]
pub(super) struct Standardised {
    pub sites: Tile,
    /// The sd that it was scaled by.
    pub sd: Lanes,
    /// The variance before anything was subtracted, which sets the size of rounding errors.
    pub gross: Lanes,
    /// A row for each reading, which takes `row(i) · row(j)` from each covariance, and then one
    /// for each term of the trend, which adds it.
    pub rows: Vec<Lanes>,
}

impl Standardised {
    fn new(Projection { mut sites, variance, gross, mut rows, .. }: Projection) -> Self {
        let (zero, sd) = (Lanes::default(), variance.sqrt());
        let scale = sd.above(zero, Lanes::splat(1.0) / sd, zero);
        sites.loadings = sites.loadings.map(|loading| loading * scale);
        rows.iter_mut().for_each(|row| *row = *row * scale);
        Self { sites, sd, gross: gross * scale * scale, rows }
    }
}

/// A field after its readings, in *layers*. Layer 0 is the margin against failure. With one
/// variable that is also what sensors read; with two, these follow it.
pub(super) struct Posterior {
    pub field: Field,
    /// The cells, tile by tile. A cell's place in this list is its *slot*.
    pub order: Vec<usize>,
    pub slots: Vec<usize>,
    /// By layer, then by tile.
    pub parts: Vec<Standardised>,
    /// By variable, then by cell.
    pub means: Vec<Vec<f64>>,
    pub tiles: usize,
    pub readings: usize,
    /// The most further observations that fit into memory.
    pub capacity: usize,
    pub tree: Tree,
    pub level: Level,
}

impl Posterior {
    pub fn new(field: Field, control: &Control) -> Result<Self> {
        let count = field.points.len();
        let is_single = field.variables.len() == 1;
        let mixes = if is_single { vec![ALONE[0]] } else { vec![[1.0, -1.0], ALONE[0], ALONE[1]] };
        let readings: usize = field.variables.iter().map(|v| v.readings.len()).sum();
        let room = MOST_ENTRIES / (count * mixes.len());
        if readings >= room {
            return Err(Error::Limit(format!(
                "{readings} readings are past the limit of {} on {count} cells; use fewer \
                 readings or larger cells",
                room.saturating_sub(1)
            )));
        }

        let order = compact_order(&field);
        let mut slots = vec![0; count];
        order.iter().enumerate().for_each(|(slot, &cell)| slots[cell] = slot);
        let conditioning = Conditioning::new(&field, control)?;
        let (mut parts, mut means) = (Vec::new(), Vec::new());
        for &mix in &mixes {
            let chunk = |cells: &[usize]| {
                control.check()?;
                let sites: Vec<Site> = cells.iter().map(|&cell| field.site(cell, mix)).collect();
                let found = conditioning.project(&sites).into_iter();
                Ok(found.map(|tile| (tile.mean, Standardised::new(tile))).collect())
            };
            let found: Vec<Vec<_>> = order.par_chunks(CHUNK).map(chunk).collect::<Result<_>>()?;
            let (mean, layer): (Vec<Lanes>, Vec<_>) = found.into_iter().flatten().unzip();
            parts.extend(layer);
            if let Some(variable) = ALONE.iter().position(|&alone| alone == mix) {
                let mut mean: Vec<f64> = slots.iter().map(|s| mean[s / LANES][s % LANES]).collect();
                pin_exact_readings(&field, variable, &mut mean);
                means.push(mean);
            }
        }
        let tiles = count.div_ceil(LANES);
        let (tree, level, capacity) = (Tree::new(tiles), Level::current(), room - readings);
        Ok(Self { field, order, slots, parts, means, tiles, readings, capacity, tree, level })
    }

    /// The layer that holds a variable.
    pub fn layer_of(&self, variable: usize) -> usize {
        variable + self.field.variables.len() - 1
    }

    /// The margin's layer.
    pub fn margins(&self) -> &[Standardised] {
        &self.parts[..self.tiles]
    }

    /// The part and the lane that hold a variable at a cell.
    pub fn locate(&self, variable: usize, cell: usize) -> (usize, usize) {
        (self.layer_of(variable) * self.tiles + self.slots[cell] / LANES, self.slots[cell] % LANES)
    }

    /// The variance of errors with these sds, in the units of a part.
    pub fn noise_variance(&self, part: usize, sds: Lanes) -> Lanes {
        let Standardised { sd, gross, .. } = self.parts[part];
        let errors = sds / sd;
        let variance = (errors * errors).min(Lanes::splat(1e100)) + gross * JITTER;
        sd.above(Lanes::default(), variance, Lanes::splat(1.0))
    }

    /// A number for each cell, from those of each tile.
    pub fn by_cell(&self, of_tile: &[Lanes]) -> Vec<f64> {
        self.slots.iter().map(|slot| of_tile[slot / LANES][slot % LANES]).collect()
    }

    /// A number for each lane of a tile, from one for each cell. Spare lanes are zero.
    pub fn by_lane(&self, tile: usize, of_cell: impl Fn(usize) -> f64) -> Lanes {
        Lanes::from_fn(|lane| self.order.get(tile * LANES + lane).map_or(0.0, |&c| of_cell(c)))
    }
}

/// To single precision, without numbers whose products would be subnormal.
#[inline(always)]
pub(super) fn narrow(values: Lanes) -> Lanes<f32> {
    Lanes::from_doubles(values.abs().above(Lanes::splat(1e-18), values, Lanes::default()))
}
