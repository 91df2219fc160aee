//! A set of sensors: its Cholesky rows, what they explain, and the exact value of one more.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::curve::progress;
use super::placement::{Placement, Row};
use super::reach::{Headroom, Source};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

/// Tiles that are worth a task of their own.
pub(super) const TASK: usize = 48;

/// What a set of sensors does for one tile.
#[derive(Clone, Default)]
pub(super) struct Standing {
    pub progress: Lanes,
    pub value: Lanes,
    pub headroom: Headroom<f64>,
}

/// A set of sensors on a [`Placement`].
pub struct Survey {
    pub(super) rows: Vec<Arc<Row>>,
    /// The share of the variance that the sensors explain, by layer and then by tile.
    pub(super) explained: Vec<Lanes>,
    pub(super) tiles: Vec<Standing>,
    /// By group of the tree.
    pub(super) headroom: Headroom<Vec<Lanes>>,
    pub(super) value: f64,
    /// By tile and then by kind, the bounds on the gains that the first screen found.
    pub(super) screened: OnceLock<Arc<Vec<Lanes>>>,
    /// The same of the survey without the last sensor.
    pub(super) inherited: Option<Arc<Vec<Lanes>>>,
}

/// A sensor, ready to be correlated with tiles.
pub(super) struct Probe {
    pub layer: usize,
    pub tile: usize,
    pub lane: usize,
    /// Its signed entry in each row.
    pub entries: Vec<f64>,
    /// The variance of its error, in the layer's units.
    pub noise: f64,
    /// One over the sd of its reading.
    pub scale: f64,
}

impl Placement {
    /// The layer, tile and lane that an item reads.
    pub(super) fn locate(&self, item: usize) -> (usize, usize, usize) {
        let slot = self.slots[item / self.kinds.len()];
        (self.kinds[item % self.kinds.len()], slot / LANES, slot % LANES)
    }

    /// For each cell in the tile of an item, the variance of such a sensor's error, and one over the sd of its reading.
    #[inline(always)]
    pub(super) fn reading_spread(&self, explained: &[Lanes], item: usize) -> (Lanes, Lanes) {
        let ((layer, tile, _), one) = (self.locate(item), Lanes::splat(1.0));
        let noise = self.noise[tile * self.kinds.len() + item % self.kinds.len()];
        let rest = (one - explained[layer * self.cells.len() + tile]).max(Lanes::default());
        (noise, one / (rest + noise).sqrt())
    }

    pub(super) fn probe(&self, rows: &[Arc<Row>], explained: &[Lanes], item: usize) -> Probe {
        let (layer, tile, lane) = self.locate(item);
        let entries = rows
            .iter()
            .map(|row| row.sign * row.values[layer * self.cells.len() + tile][lane])
            .collect();
        let (noise, scale) = self.reading_spread(explained, item);
        Probe { layer, tile, lane, entries, noise: noise[lane], scale: scale[lane] }
    }

    /// The covariance of a probe with one tile of a layer, after `rows`.
    #[inline(always)]
    pub(super) fn covariance(
        &self,
        rows: &[Arc<Row>],
        probe: &Probe,
        layer: usize,
        tile: usize,
    ) -> Lanes {
        let source = &self.layers[probe.layer].tiles[probe.tile];
        let mut sum = self.field.covariance(&self.layers[layer].tiles[tile], source, probe.lane);
        let index = layer * self.cells.len() + tile;
        for (row, &entry) in rows.iter().zip(&probe.entries) {
            sum = row.values[index].mul_add(Lanes::splat(entry), sum);
        }
        sum
    }

    pub(super) fn unsurveyed(&self) -> Survey {
        let zero = Lanes::default();
        let standing = |tile| vectorized!(self.level, self.standing(tile, zero, zero, zero));
        let tiles =
            (0..self.cells.len()).into_par_iter().with_min_len(TASK).map(standing).collect();
        self.summarised(self.rows.clone(), vec![zero; self.layers.len() * self.cells.len()], tiles)
    }

    pub(super) fn surveyed(
        &self,
        before: &Survey,
        items: &[usize],
        control: &Control,
    ) -> Result<Survey> {
        let (mut rows, mut explained) = (before.rows.clone(), before.explained.clone());
        for &item in items {
            control.check()?;
            let probe = self.probe(&rows, &explained, item);
            let append = |(index, explained): (usize, &mut Lanes)| {
                vectorized!(self.level, {
                    let (layer, tile) = (index / self.cells.len(), index % self.cells.len());
                    let entry = self.covariance(&rows, &probe, layer, tile) * probe.scale;
                    // Products of what is dropped here would be subnormal, and slow.
                    let entry = entry.abs().above(Lanes::splat(1e-140), entry, Lanes::default());
                    // No reading explains more than is left, whatever rounding says.
                    let most =
                        (Lanes::splat(1.0 + 1e-10) - *explained).max(Lanes::default()).sqrt();
                    let entry = entry.min(most).max(-most);
                    *explained = entry.mul_add(entry, *explained);
                    entry
                })
            };
            let values =
                explained.par_iter_mut().enumerate().with_min_len(4 * TASK).map(append).collect();
            rows.push(Arc::new(Row::new(values, -1.0, &self.tree)));
        }
        let advance = |(tile, old): (usize, &Standing)| {
            vectorized!(self.level, {
                let now = progress(explained[tile], self.cells[tile].known);
                let value = old.value
                    + self.cells[tile].curves.rise(
                        old.progress,
                        now,
                        self.negligible(before.value),
                    );
                self.standing(tile, explained[tile], now, value.min(self.cells[tile].perfect))
            })
        };
        let tiles = before.tiles.par_iter().enumerate().with_min_len(TASK).map(advance).collect();
        let inherited = before.screened.get().filter(|_| items.len() == 1).cloned();
        Ok(Survey { inherited, ..self.summarised(rows, explained, tiles) })
    }

    /// What each cell may lose without changing a total of `value`.
    #[inline(always)]
    pub(super) fn negligible(&self, value: f64) -> f64 {
        1e-16 * value / self.slots.len() as f64
    }

    #[inline(always)]
    fn standing(&self, tile: usize, explained: Lanes, progress: Lanes, value: Lanes) -> Standing {
        Standing {
            progress,
            value,
            headroom: Headroom::of_tile(&self.cells[tile], explained, value),
        }
    }

    fn summarised(
        &self,
        rows: Vec<Arc<Row>>,
        explained: Vec<Lanes>,
        tiles: Vec<Standing>,
    ) -> Survey {
        let headroom = Headroom::of_tree(&self.tree, |tile| &tiles[tile].headroom);
        let value = tiles.iter().map(|tile| tile.headroom.value).sum();
        Survey {
            rows,
            explained,
            tiles,
            headroom,
            value,
            screened: OnceLock::new(),
            inherited: None,
        }
    }

    /// The gain of one more sensor. Tiles are visited until the rest cannot change the last digit.
    pub(super) fn exact_gain(&self, survey: &Survey, item: usize) -> f64 {
        let probe = self.probe(&survey.rows, &survey.explained, item);
        let tile = &self.layers[probe.layer].tiles[probe.tile];
        let scales = Lanes::from_fn(|lane| if lane == probe.lane { probe.scale } else { 0.0 });
        let source = Source::new(
            tile,
            scales,
            probe.entries.iter().map(|entry| entry.abs() * probe.scale).collect(),
        );
        vectorized!(self.level, {
            let (mut frontier, mut sum) = (self.frontier(survey, &source), 0.0);
            while frontier.rest > 1e-15 * sum + 1e-17 * survey.value {
                for tile in frontier.advance(1e-4) {
                    let entry = self.covariance(&survey.rows, &probe, 0, tile) * probe.scale;
                    let after = progress(
                        entry.mul_add(entry, survey.explained[tile]),
                        self.cells[tile].known,
                    );
                    let negligible = self.negligible(sum + 0.01 * survey.value);
                    sum += self.cells[tile]
                        .curves
                        .rise(survey.tiles[tile].progress, after, negligible)
                        .sum();
                }
            }
            sum
        })
    }
}
