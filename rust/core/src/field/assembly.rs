//! Building a placement problem from a field, a decision and the kinds of sensor.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::curve::Curves;
use super::curve_table::{Table, tabulate};
use super::drift::Slopes;
use super::placement::{Cells, Layer, Placement, Row};
use super::posterior::{ALONE, CHUNK, Posterior, pin_exact_readings};
use super::prior::{Field, Site, Tile};
use super::reach::Outline;
use super::tree::{Tree, compact_order};
use super::{JITTER, KNOWN, MOST_ENTRIES};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::normal;
use crate::numerics::simd::{Level, vectorized};
use crate::{Control, Error, Result};

/// Each cell is repaired, or left to fail if the first variable is past the threshold.
pub struct Decision {
    /// For each cell. A second variable adds to it.
    pub threshold: Vec<f64>,
    pub failure_cost: Vec<f64>,
    pub repair_cost: Vec<f64>,
    pub fails_below: bool,
}

/// A kind of sensor. Item `cell × kinds + kind` is one of them on that cell.
pub struct Kind {
    pub variable: usize,
    /// For each cell, the sd of a reading's error.
    pub noise: Vec<f64>,
}

/// One mix of the variables on all cells, standardised to unit posterior variance.
struct Standardised {
    layer: Layer,
    /// By cell.
    mean: Vec<f64>,
    /// By tile, then by row of the posterior: `U`, then `W`.
    rows: Vec<Vec<Lanes>>,
}

fn standardise(
    field: &Field,
    posterior: &Posterior<'_>,
    order: &[usize],
    mix: [f64; 2],
    control: &Control,
) -> Result<Standardised> {
    let chunk = |cells: &[usize]| {
        control.check()?;
        let sites: Vec<Site> = cells.iter().map(|&cell| field.site(cell, mix)).collect();
        let mut tiles: Vec<Tile> = sites.chunks(LANES).map(|sites| field.tile(sites)).collect();
        let found = posterior.project(&sites, &tiles);
        let mut parts = Vec::new();
        for (first, mut tile) in (0..).step_by(LANES).zip(tiles.drain(..)) {
            let pack = |value: &dyn Fn(usize) -> f64| {
                Lanes::from_fn(|i| if first + i < sites.len() { value(first + i) } else { 0.0 })
            };
            let sd = pack(&|j| found.variance[j].sqrt());
            let scale = sd.above(Lanes::default(), Lanes::splat(1.0) / sd, Lanes::default());
            tile.loadings = tile.loadings.map(|loading| loading * scale);
            let rows = [&found.explained, &found.trend].into_iter().flat_map(|matrix| {
                (0..matrix.nrows()).map(move |k| pack(&|j| matrix[(k, j)]) * scale)
            });
            let gross = pack(&|j| found.gross[j]) * scale * scale;
            parts.push(((tile, (sd, gross)), (pack(&|j| found.mean[j]), rows.collect::<Vec<_>>())));
        }
        Ok(parts)
    };
    let parts: Vec<Vec<_>> = order.par_chunks(CHUNK).map(chunk).collect::<Result<_>>()?;
    let ((tiles, (sd, gross)), (means, rows)): (_, (Vec<Lanes>, _)) =
        parts.into_iter().flatten().collect();
    let mut mean = vec![0.0; order.len()];
    for (slot, &cell) in order.iter().enumerate() {
        mean[cell] = means[slot / LANES][slot % LANES];
    }
    Ok(Standardised { layer: Layer { tiles, sd, gross }, mean, rows })
}

impl Placement {
    /// Sensors may not be nearer to each other than `spacing`. Only the `allowed` items, in rising
    /// order, will be searched; any may be valued.
    pub fn new(
        field: Field,
        decision: &Decision,
        kinds: Vec<Kind>,
        allowed: Vec<usize>,
        spacing: f64,
        control: &Control,
    ) -> Result<Self> {
        let count = field.points.len();
        let mixes = if field.variables.len() == 1 {
            vec![ALONE[0]]
        } else {
            vec![[1.0, -1.0], ALONE[0], ALONE[1]]
        };
        let readings: usize = field.variables.iter().map(|v| v.readings.len()).sum();
        let room = MOST_ENTRIES / (count * mixes.len());
        if readings >= room {
            return Err(Error::Limit(format!(
                "{readings} readings are past the limit of {} on {count} cells; use fewer readings or larger cells",
                room.saturating_sub(1)
            )));
        }

        let order = compact_order(&field);
        let posterior = Posterior::new(&field, control)?;
        let mut parts: Vec<Standardised> = mixes
            .iter()
            .map(|&mix| standardise(&field, &posterior, &order, mix, control))
            .collect::<Result<_>>()?;
        let first_variable = mixes.len() - field.variables.len();
        for (variable, part) in parts[first_variable..].iter_mut().enumerate() {
            pin_exact_readings(&field, variable, &mut part.mean);
        }
        let margin = |cell: usize| {
            let limit = decision.threshold[cell] + parts.get(2).map_or(0.0, |part| part.mean[cell]);
            (parts[first_variable].mean[cell] - limit)
                * if decision.fails_below { 1.0 } else { -1.0 }
        };
        let assess = |(tile, cells): (usize, &[usize])| {
            assess(cells, &margin, parts[0].layer.sd[tile], parts[0].layer.gross[tile], decision)
        };
        let cells: Vec<Cells> =
            order.par_chunks(LANES).enumerate().with_min_len(16).map(assess).collect();

        let level = Level::current();
        let unit = cells.iter().fold(1e-200, |unit, tile| tile.perfect.largest().max(unit));
        let mut tables: Vec<[Table; LANES]> = Vec::new();
        tables.par_extend((0..cells.len()).into_par_iter().map(|_| Default::default()));
        let fill = |(tile, tables): (&Cells, _)| {
            control.check().map(|()| vectorized!(level, tabulate(&tile.curves, unit, tables)))
        };
        let totals: Vec<_> = cells.par_iter().zip(&mut tables).map(fill).collect::<Result<_>>()?;

        let tree = Tree::new(cells.len());
        let row = |k: usize| {
            let values =
                parts.iter().flat_map(|part| part.rows.iter().map(move |rows| rows[k])).collect();
            Arc::new(Row::new(values, if k < readings { -1.0 } else { 1.0 }, &tree))
        };
        let rows = (0..parts[0].rows[0].len()).into_par_iter().map(row).collect();
        let layers: Vec<Layer> = parts.into_iter().map(|part| part.layer).collect();
        let mut slots = vec![0; count];
        order.iter().enumerate().for_each(|(slot, &cell)| slots[cell] = slot);
        let layer_of = |kind: &Kind| first_variable + kind.variable;
        let noise = |(tile, cells): (usize, &[usize]), kind: &Kind| {
            let Layer { sd, gross, .. } = &layers[layer_of(kind)];
            let errors =
                Lanes::from_fn(|lane| cells.get(lane).map_or(0.0, |&cell| kind.noise[cell]))
                    / sd[tile];
            let variance = (errors * errors).min(Lanes::splat(1e100)) + gross[tile] * JITTER;
            sd[tile].above(Lanes::default(), variance, Lanes::splat(1.0))
        };
        let tiles = order.chunks(LANES).enumerate();
        Ok(Self {
            noise: tiles.flat_map(|tile| kinds.iter().map(move |kind| noise(tile, kind))).collect(),
            slopes: Slopes::new(&tree, &cells, &layers[0]),
            outline: Outline::new(&tree, &layers[0].tiles, &totals),
            evpi: cells.iter().map(|tile| tile.perfect.sum()).sum(),
            capacity: room - readings,
            independence: Mutex::new(None),
            field,
            kinds: kinds.iter().map(layer_of).collect(),
            allowed,
            spacing,
            slots,
            layers,
            rows,
            cells,
            tables,
            unit,
            tree,
            level,
        })
    }
}

fn assess(
    members: &[usize],
    margin: &dyn Fn(usize) -> f64,
    sd: Lanes,
    gross: Lanes,
    decision: &Decision,
) -> Cells {
    let (mut curves, mut perfect, mut failure, mut loss) =
        (Curves::default(), Lanes::default(), Lanes::default(), Lanes::default());
    for (lane, &cell) in members.iter().enumerate() {
        let (failure_cost, repair_cost) = (decision.failure_cost[cell], decision.repair_cost[cell]);
        // A cell known to lie exactly on its threshold has not passed it.
        let beta = if sd[lane] == 0.0 && margin(cell) == 0.0 {
            f64::INFINITY
        } else {
            margin(cell) / sd[lane]
        };
        failure[lane] = normal::cdf(-beta);
        loss[lane] = (failure_cost * failure[lane]).min(repair_cost);
        perfect[lane] = curves.set(lane, beta, failure_cost, repair_cost);
    }
    let known = (gross * KNOWN).min(Lanes::splat(1e-4));
    Cells {
        steepest: vectorized!(Level::current(), curves.steepest()),
        curves,
        perfect,
        known,
        failure,
        loss,
    }
}
