//! Upper bounds on many gains at once: sixteen candidates against sixteen cells, in single precision.
//!
//! Every rounding error is added to the bound, so the screen may pass a loser but drops no winner.

use std::sync::Arc;

use rayon::prelude::*;

use super::placement::Placement;
use super::reach::Source;
use super::survey::{Probe, Survey};
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::search::Selection;
use crate::{Control, Result};

/// Unvisited tiles may add this share to the bound of a candidate that is still in the selection.
const TAIL: f64 = 1e-4;
/// A row that adds less than this to a block's covariances is left out, and counted as error.
const FAINT: f64 = 2e-6;
/// Where single precision could err by more than this, covariances are found in double.
const COARSE: f64 = 1e-3;
/// Heats that run ahead of the others, to set the bar for them.
const LEADERS: usize = 4;
/// A node whose drift is below this share of the leading gain is not opened.
const DRIFT: f64 = 0.01;
/// In a chain of screens, losers are refined until they would lose with this many times their
/// unvisited rest, so that their bounds outlast the next sensors.
const CAUTION: f64 = 2.0;
const ABSENT: u32 = u32::MAX;

/// The candidates of one kind in one tile: each lane's position in the list of candidates.
type Heat = [u32; LANES];

/// A heat, ready for the kernel. Everything is divided by the sd of the candidate's reading.
struct Entrants {
    items: [Option<usize>; LANES],
    layer: usize,
    tile: usize,
    loadings: [Lanes<f32>; 2],
    /// The signed entries of each row.
    entries: Vec<Lanes<f32>>,
    /// The size of the terms whose difference is a covariance.
    magnitude: Lanes<f32>,
    /// Made when a block first needs double precision.
    probes: Vec<Probe>,
}

impl Placement {
    pub(super) fn gain_bounds(
        &self,
        survey: &Survey,
        candidates: &[usize],
        selection: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let kinds = self.kinds.len();
        let mut heats: Vec<Heat> = vec![[ABSENT; LANES]; self.cells.len() * kinds];
        for (position, &item) in candidates.iter().enumerate() {
            let (cell, kind) = if kinds == 1 { (item, 0) } else { (item / kinds, item % kinds) };
            heats[self.slots[cell] / LANES * kinds + kind][self.slots[cell] % LANES] =
                position as u32;
        }
        let (zero, unknown) = (Lanes::default(), Lanes::splat(f64::INFINITY));
        let earlier =
            |heat: usize| survey.inherited.as_ref().map_or(unknown, |bounds| bounds[heat]);
        let promise = |heat: usize| match survey.inherited {
            Some(_) => unknown.above(earlier(heat), earlier(heat), zero).largest(),
            None => {
                self.cells[heat / kinds].perfect.sum() - survey.tiles[heat / kinds].headroom.value
            }
        };
        let mut order: Vec<(f64, usize)> = (0..heats.len())
            .filter(|&h| heats[h] != [ABSENT; LANES])
            .map(|h| (promise(h), h))
            .collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        let tolerance = DRIFT * order.first().map_or(0.0, |leader| leader.0);
        let run = |&(_, heat): &(f64, usize)| {
            control.check()?;
            let items = heats[heat].map(|position| candidates.get(position as usize).copied());
            let past = (earlier(heat), tolerance);
            Ok(vectorized!(self.level, |level| self
                .run_heat(level, survey, items, past, selection)))
        };
        let (first, later) = order.split_at(order.len().min(LEADERS));
        let mut found: Vec<Lanes> =
            first.par_iter().with_max_len(1).map(run).collect::<Result<_>>()?;
        found.extend(later.par_iter().with_max_len(4).map(run).collect::<Result<Vec<_>>>()?);

        let (mut bounds, mut by_heat) = (vec![0.0; candidates.len()], vec![unknown; heats.len()]);
        for (&(_, heat), found) in order.iter().zip(found) {
            for lane in (0..LANES).filter(|&lane| heats[heat][lane] != ABSENT) {
                (bounds[heats[heat][lane] as usize], by_heat[heat][lane]) =
                    (found[lane], found[lane]);
            }
        }
        survey.screened.get_or_init(|| Arc::new(by_heat));
        Ok(bounds)
    }

    /// `earlier` holds the bounds before the last sensor. If all still lose after their drift, no tile is visited.
    #[inline(always)]
    fn run_heat(
        &self,
        level: Level,
        survey: &Survey,
        items: [Option<usize>; LANES],
        (earlier, tolerance): (Lanes, f64),
        selection: &Selection<'_>,
    ) -> Lanes {
        let first = items.into_iter().flatten().next().unwrap_or(0);
        let (layer, tile, _) = self.locate(first);
        let (_, scales) = self.reading_spread(&survey.explained, first);
        let scales = lanes!(i => if items[i].is_some() { scales[i] } else { 0.0 });
        let mut peaks = Vec::with_capacity(survey.rows.len());
        for row in &survey.rows {
            peaks.push((row.values[layer * self.cells.len() + tile] * scales).abs().largest());
        }
        let source = Source::new(&self.layers[layer].tiles[tile], scales, peaks);
        let all_lose = |bounds: Lanes| {
            (0..LANES).all(|i| items[i].is_none_or(|item| selection.beaten(item, bounds[i])))
        };
        if survey.inherited.is_some() && all_lose(earlier) {
            let shrunk = (self.layers[layer].gross[tile] * scales * scales).largest();
            let carried = earlier + self.drift(survey, &source, shrunk, tolerance);
            if all_lose(carried) {
                return carried;
            }
        }

        let mut entrants = self.entrants(survey, items, (layer, tile), scales);
        let mut frontier = self.frontier(survey, &source);
        let mut near = Lanes::<f64>::default();
        let caution = if survey.inherited.is_some() { CAUTION } else { 1.0 };
        loop {
            let mut settled = true;
            for lane in 0..LANES {
                if let Some(item) = items[lane] {
                    selection.enter(item, near[lane] * 0.999);
                    settled &= frontier.rest <= TAIL * near[lane].max(0.0)
                        || selection.beaten(item, near[lane] + caution * frontier.rest);
                }
            }
            if settled {
                return near + frontier.rest;
            }
            for tile in frontier.advance(0.3) {
                near +=
                    self.block(level, survey, &mut entrants, &source, tile).doubles() * self.unit;
            }
        }
    }

    #[inline(always)]
    fn entrants(
        &self,
        survey: &Survey,
        items: [Option<usize>; LANES],
        (layer, tile): (usize, usize),
        scales: Lanes,
    ) -> Entrants {
        let (sites, mut entries) =
            (&self.layers[layer].tiles[tile], Vec::with_capacity(survey.rows.len()));
        for row in &survey.rows {
            entries.push(narrow(row.values[layer * self.cells.len() + tile] * scales * row.sign));
        }
        Entrants {
            items,
            layer,
            tile,
            loadings: [narrow(sites.loadings[0] * scales), narrow(sites.loadings[1] * scales)],
            entries,
            magnitude: narrow(self.layers[layer].gross[tile].sqrt() * scales),
            probes: Vec::new(),
        }
    }

    /// A bound on what each entrant gains in one tile, in the tables' unit.
    #[inline(always)]
    fn block(
        &self,
        level: Level,
        survey: &Survey,
        entrants: &mut Entrants,
        source: &Source,
        tile: usize,
    ) -> Lanes<f32> {
        let zero = Lanes::<f32>::default();
        let magnitude = Lanes::<f32>::from_doubles(self.layers[0].gross[tile]).sqrt();
        let mut rounding = f32::EPSILON * (survey.rows.len() + 12) as f32;
        let (mut covariances, mut omitted) = ([zero; LANES], 1e-12);
        if f64::from(rounding * magnitude.largest() * entrants.magnitude.largest()) > COARSE {
            self.fill_in_double(survey, entrants, tile, &mut covariances);
            rounding = 0.0;
        } else {
            omitted += self.fill_in_single(survey, entrants, source, tile, &mut covariances);
        }

        let (cells, explained) = (&self.cells[tile], survey.explained[tile]);
        let rest = Lanes::<f32>::from_doubles(
            (Lanes::splat(1.0) - explained) * (1.0 - 1e-6) - cells.known,
        );
        let (explained, value) = (narrow(explained), narrow(survey.tiles[tile].value / self.unit));
        let error = entrants.magnitude * rounding;
        // Short loops let the processor overlap their turns; one long loop would wait on itself.
        let mut progress = [zero; LANES];
        for cell in 0..LANES {
            keep_turns_apart();
            let x = covariances[cell].abs()
                + error.mul_add(Lanes::splat(magnitude[cell]), Lanes::splat(omitted));
            let added = x * x;
            let root = (-added + rest[cell]).max(zero).sqrt() + 1.0;
            let z = (added + explained[cell]) * (1.0 + 2e-6) / (root * root);
            progress[cell] = root.above(Lanes::splat(1.0), z, Lanes::splat(1.0));
        }
        let (mut sum, tables) = (zero, &self.tables[tile]);
        for cell in 0..LANES {
            keep_turns_apart();
            sum += tables[cell].at(level, progress[cell]) - value[cell];
        }
        sum
    }

    /// Each cell's covariances with the entrants. Returns a bound on the rows left out.
    #[inline(always)]
    fn fill_in_single(
        &self,
        survey: &Survey,
        entrants: &Entrants,
        source: &Source,
        tile: usize,
        covariances: &mut [Lanes<f32>; LANES],
    ) -> f32 {
        let (mut sums, mut omitted) = ([Lanes::<f32>::default(); LANES], 0.0);
        for ((row, entry), peak) in survey.rows.iter().zip(&entrants.entries).zip(&source.entries) {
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
        let (cells, sensors) =
            (&self.layers[0].tiles[tile], &self.layers[entrants.layer].tiles[entrants.tile]);
        for unit in 0..self.field.variables.len() {
            let loadings = narrow(cells.loadings[unit]);
            let correlations = self.field.correlations(unit, sensors, cells);
            for cell in 0..LANES {
                keep_turns_apart();
                covariances[cell] = correlations[cell]
                    .mul_add(entrants.loadings[unit] * loadings[cell], covariances[cell]);
            }
        }
        omitted as f32
    }

    #[inline(always)]
    fn fill_in_double(
        &self,
        survey: &Survey,
        entrants: &mut Entrants,
        tile: usize,
        covariances: &mut [Lanes<f32>; LANES],
    ) {
        if entrants.probes.is_empty() {
            let probe = |item| self.probe(&survey.rows, &survey.explained, item);
            entrants.probes = entrants.items.into_iter().flatten().map(probe).collect();
        }
        for probe in &entrants.probes {
            let column = narrow(
                self.covariance(&survey.rows, probe, 0, tile).abs() * (probe.scale * (1.0 + 1e-6)),
            );
            for cell in 0..LANES {
                covariances[cell][probe.lane] = column[cell];
            }
        }
    }
}

/// To single precision, without numbers whose products would be subnormal.
#[inline(always)]
pub(super) fn narrow(values: Lanes) -> Lanes<f32> {
    Lanes::from_doubles(values.abs().above(Lanes::splat(1e-18), values, Lanes::default()))
}
