//! An item's gain from near cells in full, and from far ones by sample, as in a Barnes-Hut sum.
//!
//! Each node of the tree has one of its cells stand for it, drawn in proportion to the value of
//! knowing it, and weighted so that the sum is unbiased. A node is opened where it is near for its
//! size, or adds much. The work for one item thus grows with the logarithm of the cells.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::field::decision::{Decision, Stakes};
use crate::field::posterior::{Patch, Posterior, Standardised};
use crate::field::tree::{Boxes, Branch, Extent};
use crate::field::valuation::Valuation;
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

/// The sixteen cells that stand for the nodes of a group.
struct Representatives {
    slots: [usize; LANES],
    weights: Lanes,
    cells: Standardised,
    stakes: Stakes,
}

/// The sampled cells of a problem, by group.
pub struct Summary {
    groups: Vec<Representatives>,
    boxes: Boxes,
}

impl Summary {
    pub fn new(posterior: &Posterior, decision: &Decision) -> Self {
        let (tree, mut rng) = (&posterior.tree, ChaCha8Rng::seed_from_u64(0));
        let stakes = tree.sums(|tile| decision.tiles[tile].perfect.sum());
        let mut draw = |weights: Lanes| {
            let mut left = rng.random::<f64>() * weights.sum();
            let is_reached = |&lane: &usize| {
                left -= weights[lane];
                left < 0.0
            };
            (0..LANES).find(is_reached).unwrap_or(0)
        };
        let mut slots = vec![[0; LANES]; tree.root() + 1];
        for group in 0..=tree.root() {
            for (lane, branch) in tree.branches(group).enumerate() {
                slots[group][lane] = match branch {
                    Branch::Tile(tile) => tile * LANES + draw(decision.tiles[tile].perfect),
                    Branch::Group(below) => slots[below][draw(stakes[below])],
                };
            }
        }
        let group = |(slots, &total): ([usize; LANES], &Lanes)| {
            let (cells, stakes) = (posterior.gather(&slots), decision.gather(&slots));
            let weights = stakes.perfect.above(
                Lanes::splat(1e-200),
                total / stakes.perfect,
                Lanes::default(),
            );
            Representatives { slots, weights, cells, stakes }
        };
        Self {
            groups: slots.into_par_iter().zip(&stakes).map(group).collect(),
            boxes: Boxes::new(tree, |tile| &posterior.parts[tile].sites, 0),
        }
    }
}

/// How closely a gain is estimated.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// A node is opened within this many times its own size from the item,
    pub distance: f64,
    /// and where it adds this share of the gain.
    pub share: f64,
}

/// A summary, on one set of observations.
pub struct Estimator<'a> {
    set: Valuation<'a>,
    summary: &'a Summary,
    /// By group.
    patches: Vec<Patch<'a>>,
    /// What a cell's gain may be off by.
    tolerance: f64,
}

impl<'a> Estimator<'a> {
    pub fn new(set: Valuation<'a>, summary: &'a Summary) -> Self {
        let patch = |group: &'a Representatives| {
            let pick =
                |all: &[Lanes]| Lanes(group.slots.map(|slot| all[slot / LANES][slot % LANES]));
            let entries = set.explained.rows.iter().map(|row| pick(&row.values)).collect();
            Patch { cells: &group.cells, entries, share: pick(&set.explained.shares) }
        };
        let patches = summary.groups.par_iter().with_min_len(64).map(patch).collect();
        let cells = set.posterior.slots.len() as f64;
        let tolerance = 1e-4 * (set.decision.evpi - set.worth.total).max(0.0) / cells.powf(1.5);
        Self { set, summary, patches, tolerance }
    }

    pub fn gain(&self, item: usize, accuracy: Accuracy, control: &Control) -> Result<f64> {
        let (set, posterior, zero) = (&self.set, self.set.posterior, Lanes::default());
        let observations = set.items.observations(posterior, &[item]);
        let probes = posterior.probes(set.explained, &observations, control)?;
        let mut extent: Extent = [[f64::INFINITY, f64::NEG_INFINITY]; 3];
        for at in &observations {
            for (range, places) in extent.iter_mut().zip(&posterior.parts[at.part].sites.places[0])
            {
                *range = [range[0].min(places[at.lane]), range[1].max(places[at.lane])];
            }
        }
        let mut patch = set.explained.patch(posterior, 0);
        // Nodes that are yet to be opened, and those that their representatives stand for.
        let (mut opened, mut sampled) = (vec![Branch::Group(posterior.tree.root())], Vec::new());
        let mut sum = 0.0;
        vectorized!(posterior.level, {
            loop {
                while let Some(branch) = opened.pop() {
                    let (stakes, group) = match branch {
                        Branch::Tile(tile) => {
                            set.explained.load(posterior, tile, &mut patch);
                            (&set.decision.tiles[tile], None)
                        }
                        Branch::Group(group) => {
                            let own = &self.patches[group];
                            (patch.cells, patch.share) = (own.cells, own.share);
                            patch.entries.clone_from(&own.entries);
                            (&self.summary.groups[group].stakes, Some(group))
                        }
                    };
                    let before = patch.share;
                    posterior.observe(&probes, &mut patch);
                    let gains = stakes.rise(before, patch.share, self.tolerance).max(zero);
                    let Some(group) = group else {
                        sum += gains.sum();
                        continue;
                    };
                    let (weights, boxes) =
                        (self.summary.groups[group].weights, &self.summary.boxes);
                    let gaps = boxes.squared_gaps(group, &extent);
                    let near = boxes.squared_sides(group) * accuracy.distance.powi(2);
                    for (lane, branch) in posterior.tree.branches(group).enumerate() {
                        if weights[lane] > 0.0 && gaps[lane] <= near[lane] {
                            opened.push(branch);
                        } else if gains[lane] > 0.0 {
                            sampled.push((gains[lane] * weights[lane], branch));
                        }
                    }
                }
                let total = sum + sampled.iter().map(|node| node.0).sum::<f64>();
                let large = sampled.extract_if(.., |node| node.0 > accuracy.share * total);
                opened.extend(large.map(|node| node.1));
                if opened.is_empty() {
                    return Ok(total);
                }
            }
        })
    }
}
