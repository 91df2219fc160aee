//! Upper bounds on many gains at once: sixteen candidates against sixteen cells, in single precision.
//!
//! Every rounding error is added to the bound, so the screen may pass a loser but drops no winner.

use rayon::prelude::*;

use super::placement::Placement;
use super::reach::Source;
use super::survey::{Probe, Survey};
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::search::Race;
use crate::{Control, Result};

/// Unvisited tiles may add this share to the bound of a candidate that is still in the race.
const TAIL: f64 = 1e-4;
/// A row that adds less than this to a block's covariances is left out, and counted as error.
const FAINT: f64 = 2e-6;
/// Where single precision could err by more than this, covariances are found in double.
const COARSE: f64 = 1e-3;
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
    source: Source,
    /// Made when a block first needs double precision.
    probes: Vec<Probe>,
}

impl Placement {
    pub(super) fn gain_bounds(
        &self,
        survey: &Survey,
        candidates: &[usize],
        race: &Race<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let kinds = self.kinds.len();
        let mut heats: Vec<Heat> = vec![[ABSENT; LANES]; self.cells.len() * kinds];
        for (position, &item) in candidates.iter().enumerate() {
            let (cell, kind) = if kinds == 1 { (item, 0) } else { (item / kinds, item % kinds) };
            heats[self.slots[cell] / LANES * kinds + kind][self.slots[cell] % LANES] = position as u32;
        }
        // The likely leaders run first, so that the rest can stop early.
        let promise =
            |heat: usize| self.cells[heat / kinds].perfect.sum() - survey.tiles[heat / kinds].headroom.value;
        let mut order: Vec<(f64, usize)> =
            (0..heats.len()).filter(|&h| heats[h] != [ABSENT; LANES]).map(|h| (promise(h), h)).collect();
        order.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));

        let run = |&(_, heat): &(f64, usize)| {
            control.check()?;
            let items = heats[heat].map(|position| candidates.get(position as usize).copied());
            Ok(vectorized!(self.level, |level| self.run_heat(level, survey, items, race)))
        };
        let (first, later) = order.split_at(order.len().min(2));
        let mut found: Vec<Lanes> = first.par_iter().map(run).collect::<Result<_>>()?;
        found.extend(later.par_iter().with_max_len(4).map(run).collect::<Result<Vec<_>>>()?);

        let mut bounds = vec![0.0; candidates.len()];
        for ((_, heat), found) in order.iter().zip(found) {
            for (lane, &position) in
                heats[*heat].iter().enumerate().filter(|&(_, &position)| position != ABSENT)
            {
                bounds[position as usize] = found[lane];
            }
        }
        Ok(bounds)
    }

    #[inline(always)]
    fn run_heat(
        &self,
        level: Level,
        survey: &Survey,
        items: [Option<usize>; LANES],
        race: &Race<'_>,
    ) -> Lanes {
        let mut entrants = self.entrants(survey, items);
        let source = std::mem::take(&mut entrants.source);
        let mut frontier = self.frontier(survey, &source);
        let mut near = Lanes::<f64>::default();
        loop {
            let mut settled = true;
            for lane in 0..LANES {
                if let Some(item) = items[lane] {
                    race.enter(item, near[lane] * 0.999);
                    settled &= frontier.rest <= TAIL * near[lane].max(0.0)
                        || race.beaten(item, near[lane] + frontier.rest);
                }
            }
            if settled {
                return near + frontier.rest;
            }
            for tile in frontier.advance(0.3) {
                near += self.block(level, survey, &mut entrants, &source, tile).doubles() * self.unit;
            }
        }
    }

    #[inline(always)]
    fn entrants(&self, survey: &Survey, items: [Option<usize>; LANES]) -> Entrants {
        let (layer, tile, _) = self.locate(items.into_iter().flatten().next().unwrap_or(0));
        let scales = lanes!(i => items[i].map_or(0.0, |item| self.reading_spread(&survey.explained, item).1));
        let sites = &self.layers[layer].tiles[tile];
        let (mut entries, mut peaks) =
            (Vec::with_capacity(survey.rows.len()), Vec::with_capacity(survey.rows.len()));
        for row in &survey.rows {
            let entry = row.values[layer * self.cells.len() + tile] * scales * row.sign;
            entries.push(narrow(entry));
            peaks.push(entry.abs().largest());
        }
        Entrants {
            items,
            layer,
            tile,
            loadings: [narrow(sites.loadings[0] * scales), narrow(sites.loadings[1] * scales)],
            entries,
            magnitude: narrow(self.layers[layer].gross[tile].sqrt() * scales),
            source: Source::new(sites, scales, peaks),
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
        let rest = Lanes::<f32>::from_doubles((Lanes::splat(1.0) - explained) * (1.0 - 1e-6) - cells.known);
        let (explained, value) = (narrow(explained), narrow(survey.tiles[tile].value / self.unit));
        let error = entrants.magnitude * rounding;
        // Short loops let the processor overlap their turns; one long loop would wait on itself.
        let mut progress = [zero; LANES];
        for cell in 0..LANES {
            keep_turns_apart();
            let x =
                covariances[cell].abs() + error.mul_add(Lanes::splat(magnitude[cell]), Lanes::splat(omitted));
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
                covariances[cell] =
                    correlations[cell].mul_add(entrants.loadings[unit] * loadings[cell], covariances[cell]);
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
            let column =
                narrow(self.covariance(&survey.rows, probe, 0, tile).abs() * (probe.scale * (1.0 + 1e-6)));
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
