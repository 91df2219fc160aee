//! Bounds on the covariance of a tile with all the cells under a node, by the triangle inequality.
//!
//! It is at most the prior correlation at the nearest corner of the node's box, plus the product of
//! the two peaks in each row. With a short correlation most nodes thus need no visit, and the cost
//! of a step grows in proportion to the cells, not their square.

use rayon::prelude::*;

use crate::field::TASK;
use crate::field::items::Items;
use crate::field::posterior::Posterior;
use crate::field::prior::Dependence;
use crate::field::tree::{Boxes, Branch, Extent, extent};
use crate::numerics::lanes::{Lanes, Wide};
use crate::numerics::simd::{keep_turns_apart, vectorized};

/// Tiles from which the typical reach of a sensor is judged.
const SAMPLE: usize = 16;

pub struct Reach {
    /// For each unit field.
    boxes: Vec<Boxes>,
    loadings: Vec<Vec<Lanes>>,
    /// By part, the largest magnitude in each row of the posterior.
    pub part_peaks: Vec<Vec<f32>>,
    /// By group, the same under each node.
    node_peaks: Vec<Vec<Lanes>>,
    /// A covariance below this adds less, over all cells, than a third of one cell.
    pub faint: f64,
}

/// The outline of some sensors in one part, each multiplied by a scale.
pub struct Outline {
    pub part: usize,
    extents: [Extent; 2],
    loadings: [f64; 2],
    /// The largest scale.
    pub scale: f64,
}

impl Outline {
    /// Lanes whose scale is zero hold no sensor.
    #[inline(always)]
    pub fn new(posterior: &Posterior, part: usize, scales: Lanes) -> Self {
        let (sites, scale) = (&posterior.parts[part].sites, scales.largest());
        let mut outline = Self { part, extents: Default::default(), loadings: [0.0; 2], scale };
        for unit in 0..posterior.field.variables.len() {
            outline.extents[unit] = extent(sites, unit, scales);
            outline.loadings[unit] = (sites.loadings[unit] * scales).abs().largest();
        }
        outline
    }
}

impl Reach {
    pub fn new(posterior: &Posterior) -> Self {
        let (tree, margins) = (&posterior.tree, posterior.margins());
        let peaks_of = |part: usize| {
            let rows = &posterior.parts[part].rows;
            let mut peaks = Vec::with_capacity(rows.len());
            vectorized!(posterior.level, {
                for row in rows {
                    keep_turns_apart();
                    // Rounded up, and large enough that no product of two is subnormal.
                    peaks.push((row.abs().largest() * (1.0 + 1e-6)).max(1e-18) as f32);
                }
            });
            peaks
        };
        let parts = (0..posterior.parts.len()).into_par_iter().with_min_len(TASK);
        let part_peaks: Vec<Vec<f32>> = parts.map(peaks_of).collect();
        let by_row = |k: usize| tree.peaks(|tile| f64::from(part_peaks[tile][k]));
        let by_row: Vec<_> = (0..part_peaks[0].len()).into_par_iter().map(by_row).collect();
        let units = 0..posterior.field.variables.len();
        let loadings = |unit| {
            tree.peaks(|tile| Lanes::<f64>::abs(margins[tile].sites.loadings[unit]).largest())
        };
        Self {
            boxes: units
                .clone()
                .map(|unit| Boxes::new(tree, |t| &margins[t].sites, unit))
                .collect(),
            loadings: units.map(loadings).collect(),
            node_peaks: (0..=tree.root())
                .map(|g| by_row.iter().map(|row| row[g]).collect())
                .collect(),
            part_peaks,
            faint: (0.3 / posterior.slots.len() as f64).sqrt().min(0.01),
        }
    }

    /// For each node of a group, a bound on the covariance of its cells with the outlined sensors,
    /// before any new observation; and the part of that which is from the readings.
    #[inline(always)]
    pub fn bound(&self, posterior: &Posterior, outline: &Outline, group: usize) -> (Lanes, Lanes) {
        let mut prior = Lanes::default();
        for (unit, variable) in posterior.field.variables.iter().enumerate() {
            let mut correlation = Lanes::splat(1.0);
            if let Dependence::Distance(model) = &variable.dependence {
                correlation =
                    model.at(self.boxes[unit].squared_gaps(group, &outline.extents[unit]));
            }
            prior += correlation * self.loadings[unit][group] * outline.loadings[unit];
        }
        let mut sums = [Lanes::<f64>::default(); 2];
        let (own, nodes) = (&self.part_peaks[outline.part], &self.node_peaks[group]);
        for (sum, rows) in
            sums.iter_mut().zip([0..posterior.readings, posterior.readings..own.len()])
        {
            for k in rows {
                keep_turns_apart();
                *sum = nodes[k].mul_add(Lanes::splat(f64::from(own[k])), *sum);
            }
        }
        (prior + (sums[0] + sums[1]) * outline.scale, sums[0] * outline.scale)
    }

    /// The mean number of tiles whose covariance with an allowed sensor may not be faint.
    pub fn informed_tiles(&self, posterior: &Posterior, items: &Items) -> f64 {
        let (spots, _) = items.split(&items.allowed);
        let sample = spots.iter().step_by(spots.len().div_ceil(SAMPLE).max(1));
        let count = |spot| {
            let part = items.observation(posterior, spot).part;
            let outline = Outline::new(posterior, part, Lanes::splat(1.0));
            let (mut groups, mut tiles) = (vec![posterior.tree.root()], 0);
            while let Some(group) = groups.pop() {
                let (bounds, _) =
                    vectorized!(posterior.level, self.bound(posterior, &outline, group));
                for (lane, branch) in posterior.tree.branches(group).enumerate() {
                    match branch {
                        _ if bounds[lane] <= self.faint => {}
                        Branch::Group(below) => groups.push(below),
                        Branch::Tile(_) => tiles += 1,
                    }
                }
            }
            f64::from(tiles)
        };
        let counts: Vec<f64> = sample.filter_map(|&item| items.spot(item)).map(count).collect();
        counts.iter().sum::<f64>() / counts.len().max(1) as f64
    }
}
