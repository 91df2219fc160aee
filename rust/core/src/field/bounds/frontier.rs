//! The walk through the tree from some sensors, which opens the largest bounds first.

use std::sync::{Arc, OnceLock};

use super::blocks::{Blocks, Strip};
use super::ceilings::{Ceilings, Headroom};
use super::reach::{Outline, Reach};
use crate::field::posterior::Observation;
use crate::field::tree::Branch;
use crate::field::valuation::Valuation;
use crate::numerics::lanes::{Lanes, Wide};
use crate::numerics::simd::{keep_turns_apart, vectorized};

/// The bounds, on one set of observations.
pub struct View<'a> {
    pub(super) set: Valuation<'a>,
    pub(super) reach: &'a Reach,
    pub(super) blocks: &'a Blocks,
    pub(super) ceilings: &'a Ceilings,
    pub(super) headroom: &'a Headroom,
    pub(super) screened: &'a OnceLock<Arc<Vec<Lanes>>>,
    pub(super) inherited: Option<&'a [Lanes]>,
}

/// Some sensors in one part, each divided by the sd of its reading.
pub(super) struct Source {
    pub outline: Outline,
    /// The largest magnitude in the row of each observation.
    pub entries: Vec<f64>,
    /// With this, bounds leave the flat tiles out.
    pub strip: Option<Arc<Strip>>,
}

/// The nodes not yet visited from a source, with a bound on the gain in each.
pub(super) struct Frontier<'a> {
    view: &'a View<'a>,
    source: &'a Source,
    nodes: Vec<(f64, Branch)>,
    /// The sum of the bounds.
    pub rest: f64,
    largest: f64,
}

impl View<'_> {
    /// Lanes whose scale is zero hold no sensor.
    #[inline(always)]
    pub(super) fn source(&self, part: usize, scales: Lanes, strip: Option<Arc<Strip>>) -> Source {
        let mut entries = Vec::with_capacity(self.set.explained.rows.len());
        for row in &self.set.explained.rows {
            entries.push((row.values[part] * scales).abs().largest());
        }
        Source { outline: Outline::new(self.set.posterior, part, scales), entries, strip }
    }

    /// For each node of a group, a bound on `|x|` between its cells and the source's sensors.
    #[inline(always)]
    pub(super) fn covariances(&self, source: &Source, group: usize) -> Lanes {
        let mut x = match source.strip.as_ref().and_then(|strip| strip.peaks.get(&(group as u32))) {
            Some(&peaks) => Lanes(peaks).doubles() * source.outline.scale,
            None => self.reach.bound(self.set.posterior, &source.outline, group).0,
        };
        for (row, &entry) in self.set.explained.rows.iter().zip(&source.entries) {
            keep_turns_apart();
            x = row.peaks[group].mul_add(Lanes::splat(entry), x);
        }
        (x * (1.0 + 1e-9)).min(Lanes::splat(1.0))
    }

    #[inline(always)]
    pub(super) fn frontier<'a>(&'a self, source: &'a Source) -> Frontier<'a> {
        let nodes = Vec::with_capacity(128);
        let mut frontier = Frontier { view: self, source, nodes, rest: 0.0, largest: 0.0 };
        frontier.open(self.set.posterior.tree.root());
        frontier.advance(f64::INFINITY);
        frontier
    }

    /// The gain of one more sensor. Tiles are visited until the rest cannot change the last digit.
    pub fn exact_gain(&self, at: Observation) -> f64 {
        let set = &self.set;
        let probe = [set.posterior.probe(set.explained, at)];
        let scales = Lanes::from_fn(|lane| if lane == at.lane { probe[0].scale } else { 0.0 });
        let mut patch = set.explained.patch(set.posterior, 0);
        vectorized!(set.posterior.level, {
            let source = self.source(at.part, scales, None);
            let (mut frontier, mut sum) = (self.frontier(&source), 0.0);
            while frontier.rest > 1e-15 * sum + 1e-17 * set.worth.total {
                for tile in frontier.advance(1e-4) {
                    sum += set.gain_in(tile, &probe, sum, &mut patch);
                }
            }
            sum
        })
    }
}

impl Frontier<'_> {
    /// Takes out the tiles whose bounds are within a factor `depth` of the largest.
    #[inline(always)]
    pub fn advance(&mut self, depth: f64) -> Vec<usize> {
        let least = if depth.is_finite() { self.largest * depth } else { f64::NAN };
        let (mut tiles, mut kept, mut next) = (Vec::new(), 0, 0);
        (self.rest, self.largest) = (0.0, 0.0);
        while let Some(&(bound, branch)) = self.nodes.get(next) {
            next += 1;
            match branch {
                Branch::Tile(tile) if bound >= least => tiles.push(tile),
                Branch::Group(group) if bound >= least => self.open(group),
                _ => {
                    self.nodes[kept] = (bound, branch);
                    (kept, self.rest, self.largest) =
                        (kept + 1, self.rest + bound, self.largest.max(bound));
                }
            }
        }
        self.nodes.truncate(kept);
        tiles
    }

    #[inline(always)]
    fn open(&mut self, group: usize) {
        let view = self.view;
        let x = view.covariances(self.source, group);
        let bounds = view.headroom.gain_within(view.ceilings, group, x);
        for (lane, branch) in view.set.posterior.tree.branches(group).enumerate() {
            if bounds[lane] > 0.0 {
                self.nodes.push((bounds[lane], branch));
            }
        }
    }
}
