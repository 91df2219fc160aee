//! A set of observations, as the rows of a Cholesky factor.
//!
//! An observation's row holds its covariance with every cell, after all earlier observations, over
//! its own sd. The sum of a cell's squared entries is the share of its variance that is explained.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Posterior, Standardised, narrow};
use crate::field::TASK;
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{keep_turns_apart, vectorized};
use crate::{Control, Result};

/// Observations whose rows are made in one pass over the cells.
const BATCH: usize = 32;

/// A reading of one cell in one layer, not yet taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub part: usize,
    pub lane: usize,
    /// The variance of its error, in the part's units.
    pub noise: f64,
}

pub struct Row {
    /// By part.
    pub values: Vec<Lanes>,
    /// The margin's layer again, in single precision.
    pub singles: Vec<Lanes<f32>>,
    /// The largest magnitude in the margin's layer under each node of the tree.
    pub peaks: Vec<Lanes>,
}

#[derive(Clone)]
pub struct Explained {
    pub rows: Vec<Arc<Row>>,
    /// The explained share of the variance, by part.
    pub shares: Vec<Lanes>,
}

/// An observation, ready to be correlated with cells.
pub struct Probe {
    pub at: Observation,
    /// Its signed entry in each row of the posterior.
    base: Vec<f64>,
    /// Minus its entry in the row of each earlier observation.
    pub earlier: Vec<f64>,
    /// One over the sd of its reading.
    pub scale: f64,
}

/// Sixteen cells, with their entries in the rows of some observations.
pub struct Patch<'a> {
    pub cells: &'a Standardised,
    pub entries: Vec<Lanes>,
    pub share: Lanes,
}

impl Explained {
    /// Makes `patch` one part of the posterior. It keeps its memory.
    #[inline(always)]
    pub fn load<'a>(&self, posterior: &'a Posterior, part: usize, patch: &mut Patch<'a>) {
        (patch.cells, patch.share) = (&posterior.parts[part], self.shares[part]);
        patch.entries.clear();
        for row in &self.rows {
            patch.entries.push(row.values[part]);
        }
    }

    #[inline(always)]
    pub fn patch<'a>(&self, posterior: &'a Posterior, part: usize) -> Patch<'a> {
        let entries = Vec::with_capacity(self.rows.len() + 1);
        let mut patch = Patch { cells: &posterior.parts[part], entries, share: Lanes::default() };
        self.load(posterior, part, &mut patch);
        patch
    }
}

/// `sum + Σ weights · rows`
#[inline(always)]
fn add_rows(mut sum: Lanes, rows: &[Lanes], weights: &[f64]) -> Lanes {
    if rows.len() < 8 {
        for (row, &weight) in rows.iter().zip(weights) {
            keep_turns_apart();
            sum = row.mul_add(Lanes::splat(weight), sum);
        }
        return sum;
    }
    // Two sums hide the latency of each.
    let mut other = Lanes::default();
    let ((pairs, last), (paired, odd)) = (rows.as_chunks::<2>(), weights.as_chunks::<2>());
    for (rows, weights) in pairs.iter().zip(paired) {
        keep_turns_apart();
        sum = rows[0].mul_add(Lanes::splat(weights[0]), sum);
        other = rows[1].mul_add(Lanes::splat(weights[1]), other);
    }
    if let ([row], [weight]) = (last, odd) {
        sum = row.mul_add(Lanes::splat(*weight), sum);
    }
    sum + other
}

impl Posterior {
    pub fn nothing_explained(&self) -> Explained {
        Explained { rows: Vec::new(), shares: vec![Lanes::default(); self.parts.len()] }
    }

    /// One over the sd of readings with this variance of their error, on cells explained so far.
    #[inline(always)]
    pub fn reading_scales(&self, explained: &Explained, part: usize, noise: Lanes) -> Lanes {
        let one = Lanes::splat(1.0);
        one / ((one - explained.shares[part]).max(Lanes::default()) + noise).sqrt()
    }

    /// `entries` and `share` are those of the observation's part.
    fn probe_in<'a>(
        &self,
        entries: impl Iterator<Item = &'a Lanes>,
        share: &Lanes,
        at: Observation,
    ) -> Probe {
        let sign = |k: usize| if k < self.readings { -1.0 } else { 1.0 };
        let rows = self.parts[at.part].rows.iter().enumerate();
        Probe {
            at,
            base: rows.map(|(k, row)| sign(k) * row[at.lane]).collect(),
            earlier: entries.map(|entry| -entry[at.lane]).collect(),
            scale: 1.0 / ((1.0 - share[at.lane]).max(0.0) + at.noise).sqrt(),
        }
    }

    /// An observation that follows those explained.
    pub fn probe(&self, explained: &Explained, at: Observation) -> Probe {
        let entries = explained.rows.iter().map(|row| &row.values[at.part]);
        self.probe_in(entries, &explained.shares[at.part], at)
    }

    /// Observations that follow those explained, and each other.
    pub fn probes(
        &self,
        explained: &Explained,
        observations: &[Observation],
        control: &Control,
    ) -> Result<Vec<Probe>> {
        let (mut probes, mut patches) = (Vec::new(), BTreeMap::new());
        for &at in observations {
            control.check()?;
            let patch = patches.entry(at.part).or_insert_with(|| explained.patch(self, at.part));
            let missing = &probes[patch.entries.len() - explained.rows.len()..];
            vectorized!(self.level, self.observe(missing, patch));
            probes.push(self.probe_in(patch.entries.iter(), &patch.share, at));
        }
        Ok(probes)
    }

    /// The covariance of a probe with some cells, after the observations before it.
    #[inline(always)]
    pub fn covariance(&self, probe: &Probe, patch: &Patch<'_>) -> Lanes {
        let source = &self.parts[probe.at.part].sites;
        let prior = self.field.covariance(&patch.cells.sites, source, probe.at.lane);
        add_rows(add_rows(prior, &patch.cells.rows, &probe.base), &patch.entries, &probe.earlier)
    }

    /// The entries of some cells in the row of a probe.
    #[inline(always)]
    pub fn entry(&self, probe: &Probe, patch: &Patch<'_>) -> Lanes {
        let entry = self.covariance(probe, patch) * probe.scale;
        // Products of what is dropped here would be subnormal, and slow.
        let entry = entry.abs().above(Lanes::splat(1e-140), entry, Lanes::default());
        // No reading explains more than is left, whatever rounding says.
        let most = (Lanes::splat(1.0 + 1e-10) - patch.share).max(Lanes::default()).sqrt();
        entry.min(most).max(-most)
    }

    /// Adds the rows of probes that follow each other to a patch.
    #[inline(always)]
    pub fn observe(&self, probes: &[Probe], patch: &mut Patch<'_>) {
        for probe in probes {
            let entry = self.entry(probe, patch);
            patch.share = entry.mul_add(entry, patch.share);
            patch.entries.push(entry);
        }
    }

    pub fn extend(
        &self,
        before: &Explained,
        observations: &[Observation],
        control: &Control,
    ) -> Result<Explained> {
        let mut explained = before.clone();
        for batch in observations.chunks(BATCH) {
            let probes = self.probes(&explained, batch, control)?;
            // For each part, its new entries and then its share.
            let width = batch.len() + 1;
            let mut found = vec![Lanes::default(); self.parts.len() * width];
            let fill = |(task, found): (usize, &mut [Lanes])| {
                let mut patch = explained.patch(self, task * TASK);
                vectorized!(self.level, {
                    for (part, found) in (task * TASK..).zip(found.chunks_mut(width)) {
                        explained.load(self, part, &mut patch);
                        self.observe(&probes, &mut patch);
                        found[..batch.len()]
                            .copy_from_slice(&patch.entries[explained.rows.len()..]);
                        found[batch.len()] = patch.share;
                    }
                });
                control.check()
            };
            let tasks = found.par_chunks_mut(TASK * width).enumerate();
            tasks.with_min_len(1 + 64 / (width + self.readings)).try_for_each(fill)?;
            let column = |k: usize| found[k..].iter().step_by(width).copied().collect::<Vec<_>>();
            explained.shares = column(batch.len());
            explained.rows.extend((0..batch.len()).map(|k| Arc::new(self.row(column(k)))));
        }
        Ok(explained)
    }

    fn row(&self, values: Vec<Lanes>) -> Row {
        let (mut singles, mut peaks) =
            (Vec::with_capacity(self.tiles), Vec::with_capacity(self.tiles));
        vectorized!(self.level, {
            for &tile in &values[..self.tiles] {
                singles.push(narrow(tile));
                peaks.push(tile.abs().largest());
            }
        });
        Row { peaks: self.tree.peaks(|tile| peaks[tile]), values, singles }
    }

    /// The margins of any sixteen slots, as a tile of their own.
    pub fn gather(&self, slots: &[usize; LANES]) -> Standardised {
        let part = |lane: usize| (&self.parts[slots[lane] / LANES], slots[lane] % LANES);
        let pick = |of: &dyn Fn(&Standardised) -> &Lanes| {
            Lanes::from_fn(|lane| of(part(lane).0)[part(lane).1])
        };
        let mut found =
            Standardised { sd: pick(&|p| &p.sd), gross: pick(&|p| &p.gross), ..Default::default() };
        found.rows = (0..self.parts[0].rows.len()).map(|k| pick(&|p| &p.rows[k])).collect();
        found.sites.cells = std::array::from_fn(|lane| part(lane).0.sites.cells[part(lane).1]);
        for unit in 0..2 {
            found.sites.loadings[unit] = pick(&|p| &p.sites.loadings[unit]);
            found.sites.places[unit] = [0, 1, 2].map(|axis| pick(&|p| &p.sites.places[unit][axis]));
        }
        found
    }
}
