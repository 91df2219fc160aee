//! Upper bounds on many gains at once: sixteen sensors against sixteen cells, in single precision.
//!
//! Every rounding error is added to the bound, so the screen may pass a loser but drops no winner.

use std::sync::Arc;

use rayon::prelude::*;

use super::frontier::{Source, View};
use crate::field::posterior::{Observation, Probe, narrow};
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::search::Selection;
use crate::{Control, Result};

/// Unvisited tiles may add this share to the bound of a candidate that is not ruled out.
const TAIL: f64 = 1e-4;
/// The same for a map.
const MAP_TAIL: f64 = 0.05;
/// A row that adds less than this to a block's covariances is left out, and counted as error.
const FAINT: f64 = 2e-6;
/// Where single precision could err by more than this, covariances are found in double.
const COARSE: f32 = 2e-3;
/// Batches that run ahead of the others, to set the cutoff for them.
const LEADERS: usize = 4;
/// A node whose drift is below this share of the leading gain is not opened.
const DRIFT: f64 = 0.005;
/// In a chain of screens, losers are refined until they would lose with this many times their
/// unvisited rest, so that their bounds outlast the next sensors.
const CAUTION: f64 = 4.0;
/// Each round visits the tiles whose bounds are within this factor of the largest.
const DEPTH: f64 = 0.3;
const ABSENT: u32 = u32::MAX;

/// The candidates of one kind in one tile. All is divided by the sd of the candidate's reading.
struct Batch {
    source: Source,
    noise: Lanes,
    scales: Lanes,
    /// Minus the entries in the row of each observation. Made for the first block.
    entries: Vec<Lanes<f32>>,
    /// Made when a block first needs double precision.
    probes: Vec<Probe>,
    scratch: Vec<u32>,
}

impl View<'_> {
    /// A bound on each candidate's gain. Scans have none.
    pub fn screen(
        &self,
        candidates: &[usize],
        selection: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (posterior, kinds) = (self.set.posterior, self.set.items.kinds());
        // By tile and then by kind, each lane's position among the candidates.
        let mut batches = vec![[ABSENT; LANES]; posterior.tiles * kinds];
        for (position, &item) in candidates.iter().enumerate() {
            if let Some(spot) = self.set.items.spot(item) {
                let slot = posterior.slots[spot.cell];
                batches[slot / LANES * kinds + spot.kind][slot % LANES] = position as u32;
            }
        }
        let (zero, unknown) = (Lanes::default(), Lanes::splat(f64::INFINITY));
        let earlier = |batch: usize| self.inherited.map_or(unknown, |bounds| bounds[batch]);
        let promise = |batch: usize| match self.inherited {
            Some(_) => unknown.above(earlier(batch), earlier(batch), zero).largest(),
            None => {
                let tile = batch / kinds;
                (self.set.decision.tiles[tile].perfect - self.set.worth.tiles[tile]).sum()
            }
        };
        let mut order: Vec<(f64, usize)> = (0..batches.len())
            .filter(|&batch| batches[batch] != [ABSENT; LANES])
            .map(|batch| (promise(batch), batch))
            .collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        let tolerance = DRIFT * order.first().map_or(0.0, |leader| leader.0);
        let run = |&(_, batch): &(f64, usize)| {
            control.check()?;
            let items = batches[batch].map(|position| candidates.get(position as usize).copied());
            let past = (earlier(batch), tolerance);
            Ok(vectorized!(posterior.level, |level| self
                .bound(level, batch, items, past, selection)))
        };
        let (first, later) = order.split_at(order.len().min(LEADERS));
        let mut found: Vec<Lanes> =
            first.par_iter().with_max_len(1).map(run).collect::<Result<_>>()?;
        found.extend(later.par_iter().with_max_len(4).map(run).collect::<Result<Vec<_>>>()?);

        let mut bounds = vec![f64::INFINITY; candidates.len()];
        let mut by_batch = vec![unknown; batches.len()];
        for (&(_, batch), found) in order.iter().zip(found) {
            for lane in (0..LANES).filter(|&lane| batches[batch][lane] != ABSENT) {
                bounds[batches[batch][lane] as usize] = found[lane];
                by_batch[batch][lane] = found[lane];
            }
        }
        self.screened.get_or_init(|| Arc::new(by_batch));
        Ok(bounds)
    }

    /// By tile, the gain of a sensor of one kind on each cell, to a few percent of the largest.
    pub fn map(&self, kind: usize, control: &Control) -> Result<Vec<Lanes>> {
        let set = &self.set;
        let left =
            |tile: usize| (set.decision.tiles[tile].perfect - set.worth.tiles[tile]).largest();
        let slack = 0.1 * MAP_TAIL * (0..set.posterior.tiles).map(left).fold(0.0, f64::max);
        let run = |tile: usize| {
            control.check()?;
            Ok(vectorized!(set.posterior.level, |level| {
                let mut batch = self.batch(tile * set.items.kinds() + kind, Lanes::splat(1.0));
                let is_settled = |near: Lanes, rest: f64| rest <= MAP_TAIL * near.largest() + slack;
                self.refine(level, &mut batch, is_settled).0
            }))
        };
        (0..set.posterior.tiles).into_par_iter().map(run).collect()
    }

    /// `present` is one in the lanes that hold a candidate, and zero in the others.
    #[inline(always)]
    fn batch(&self, index: usize, present: Lanes) -> Batch {
        let (posterior, items) = (self.set.posterior, self.set.items);
        let layer = posterior.layer_of(items.variables[index % items.kinds()]);
        let (part, noise) = (layer * posterior.tiles + index / items.kinds(), items.noise[index]);
        let scales = posterior.reading_scales(self.set.explained, part, noise) * present;
        let source = self.source(part, scales, self.blocks.strip(posterior, self.reach, part));
        Batch {
            source,
            noise,
            scales,
            entries: Vec::new(),
            probes: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// `earlier` holds the bounds before the last sensor. If all still lose after their drift, no
    /// tile is visited.
    #[inline(always)]
    fn bound(
        &self,
        level: Level,
        index: usize,
        items: [Option<usize>; LANES],
        (earlier, tolerance): (Lanes, f64),
        selection: &Selection<'_>,
    ) -> Lanes {
        let mut batch = self.batch(index, lanes!(i => f64::from(items[i].is_some())));
        let all_lose = |bounds: Lanes| {
            (0..LANES).all(|i| items[i].is_none_or(|item| selection.beaten(item, bounds[i])))
        };
        if self.inherited.is_some() && all_lose(earlier) {
            let gross = self.set.posterior.parts[batch.source.outline.part].gross;
            let shrunk = (gross * batch.scales * batch.scales).largest();
            let carried = earlier + self.drift(&batch.source, shrunk, tolerance);
            if all_lose(carried) {
                return carried;
            }
        }
        let caution = if self.inherited.is_some() { CAUTION } else { 1.0 };
        let is_settled = |near: Lanes, rest: f64| {
            let mut settled = true;
            for (lane, item) in items.iter().enumerate() {
                if let &Some(item) = item {
                    selection.enter(item, near[lane] * 0.999);
                    settled &= rest <= TAIL * near[lane].max(0.0)
                        || selection.beaten(item, near[lane] + caution * rest);
                }
            }
            settled
        };
        let (near, rest) = self.refine(level, &mut batch, is_settled);
        near + rest + self.blocks.flat_stake
    }

    /// Visits tiles until the bounds on their gains and on the rest are good enough.
    #[inline(always)]
    fn refine(
        &self,
        level: Level,
        batch: &mut Batch,
        is_settled: impl Fn(Lanes, f64) -> bool,
    ) -> (Lanes, f64) {
        let Batch { source, noise, scales, entries, probes, scratch } = batch;
        let (mut frontier, mut near) = (self.frontier(source), Lanes::<f64>::default());
        let (posterior, part) = (self.set.posterior, source.outline.part);
        while !is_settled(near, frontier.rest) {
            for row in &self.set.explained.rows[entries.len()..] {
                entries.push(narrow(-row.values[part] * *scales));
            }
            for tile in frontier.advance(DEPTH) {
                let strip = source.strip.as_deref();
                let mut block =
                    self.blocks.block(posterior, self.reach, strip, (part, tile), scratch);
                let rounding = f32::EPSILON * (entries.len() + 4) as f32;
                let mut errors = narrow(*scales) * (block.error + rounding);
                if errors.largest() <= COARSE {
                    errors =
                        errors + self.update(source, *scales, entries, tile, &mut block.values);
                } else {
                    self.fill_in_double(part, *noise, probes, tile, &mut block.values);
                    errors = Lanes::splat(1e-12);
                }
                near += self.gains_in(level, tile, &block.values, errors).doubles()
                    * self.ceilings.unit;
            }
        }
        (near, frontier.rest)
    }

    /// Takes a block to the covariances after the observations, and bounds the rows left out.
    #[inline(always)]
    fn update(
        &self,
        source: &Source,
        scales: Lanes,
        entries: &[Lanes<f32>],
        tile: usize,
        covariances: &mut [Lanes<f32>; LANES],
    ) -> f32 {
        // The block lies in memory, and sums of our own can stay in registers.
        let (scales, mut omitted, mut sums) = (narrow(scales), 1e-12, [Lanes::default(); LANES]);
        for cell in 0..LANES {
            keep_turns_apart();
            sums[cell] = covariances[cell] * scales;
        }
        for ((row, entry), peak) in self.set.explained.rows.iter().zip(entries).zip(&source.entries)
        {
            let most = peak * row.peaks[tile / LANES][tile % LANES];
            if most < FAINT {
                omitted += most;
                continue;
            }
            let values = &row.singles[tile];
            for cell in 0..LANES {
                keep_turns_apart();
                sums[cell] = entry.mul_add(Lanes::splat(values[cell]), sums[cell]);
            }
        }
        *covariances = sums;
        omitted as f32
    }

    #[inline(always)]
    fn fill_in_double(
        &self,
        part: usize,
        noise: Lanes,
        probes: &mut Vec<Probe>,
        tile: usize,
        covariances: &mut [Lanes<f32>; LANES],
    ) {
        let (posterior, explained) = (self.set.posterior, self.set.explained);
        for lane in probes.len()..LANES {
            probes.push(posterior.probe(explained, Observation { part, lane, noise: noise[lane] }));
        }
        let patch = explained.patch(posterior, tile);
        for (lane, probe) in probes.iter().enumerate() {
            let column = narrow(posterior.entry(probe, &patch) * (1.0 + 1e-6));
            for cell in 0..LANES {
                covariances[cell][lane] = column[cell];
            }
        }
    }

    /// A bound on what each candidate gains in one tile, in the tables' unit.
    #[inline(always)]
    fn gains_in(
        &self,
        level: Level,
        tile: usize,
        covariances: &[Lanes<f32>; LANES],
        errors: Lanes<f32>,
    ) -> Lanes<f32> {
        let (zero, explained) = (Lanes::<f32>::default(), self.set.explained.shares[tile]);
        let rest = (Lanes::splat(1.0) - explained) * (1.0 - 1e-6);
        let rest = Lanes::<f32>::from_doubles(rest - self.set.decision.tiles[tile].known);
        let (explained, value) =
            (narrow(explained), narrow(self.set.worth.tiles[tile] / self.ceilings.unit));
        // Short loops let the processor overlap their turns; one long loop would wait on itself.
        let mut progress = [zero; LANES];
        for cell in 0..LANES {
            keep_turns_apart();
            let x = covariances[cell].abs() + errors;
            let added = x * x;
            let root = (-added + rest[cell]).max(zero).sqrt() + 1.0;
            let z = (added + explained[cell]) * (1.0 + 2e-6) / (root * root);
            progress[cell] = root.above(Lanes::splat(1.0), z, Lanes::splat(1.0));
        }
        let (mut sum, tables) = (zero, &self.ceilings.tables[tile]);
        for cell in 0..LANES {
            keep_turns_apart();
            sum += tables[cell].at(level, progress[cell]) - value[cell];
        }
        sum
    }
}
