//! Finding good items without a proof, where a screen of all of them would take too long.
//!
//! The cells are cut into runs of neighbours, and one sensor in each is estimated. The best runs
//! are cut further, down to single cells.

mod estimate;

use rayon::prelude::*;

use super::items::Spot;
use super::valuation::Valuation;
use crate::numerics::lanes::{LANES, Lanes};
use crate::search::Selection;
use crate::{Control, Result};
pub(super) use estimate::Summary;
use estimate::{Accuracy, Estimator};

/// The most runs at the coarsest level, where there is at most one for 64 cells.
const MOST_RUNS: usize = 1024;
/// The runs that are cut further at each level.
const BEAM: usize = 8;
/// The sensors that are put forward, and as many scans.
const FINALISTS: usize = 2;
/// The most cells that a map estimates.
const MAP_POINTS: usize = 8192;
const ROUGH: Accuracy = Accuracy { distance: 0.5, share: 0.1 };
const CLOSE: Accuracy = Accuracy { distance: 1.5, share: 0.01 };

/// A candidate. Sorted by kind and then by slot, neighbours are together.
#[derive(Clone, Copy)]
struct Candidate {
    item: usize,
    /// The merit of what it can do for its own cell.
    promise: f64,
}

/// What a reading can gain in its own cell, roughly.
fn own_value(set: &Valuation<'_>, part: usize, lane: usize, noise: f64) -> f64 {
    let tile = part % set.posterior.tiles;
    let rest = (1.0 - set.explained.shares[part][lane]).max(0.0);
    (set.decision.tiles[tile].perfect[lane] - set.worth.tiles[tile][lane]) * rest / (rest + noise)
}

fn promise(set: &Valuation<'_>, item: usize, selection: &Selection<'_>) -> Candidate {
    let value = match set.items.spot(item) {
        Some(spot) => {
            let at = set.items.observation(set.posterior, spot);
            own_value(set, at.part, at.lane, at.noise)
        }
        None => {
            let observations = set.items.observations(set.posterior, &[item]);
            observations.iter().map(|at| own_value(set, at.part, at.lane, at.noise)).sum()
        }
    };
    Candidate { item, promise: selection.merit(item, value) }
}

/// The first of those with the most promise.
fn most_promising(candidates: impl Iterator<Item = Candidate>) -> Option<usize> {
    let best =
        candidates.reduce(|best, next| if next.promise > best.promise { next } else { best });
    best.map(|candidate| candidate.item)
}

/// The item that does most for the cells that it reads.
pub(super) fn guess(set: &Valuation<'_>, items: &[usize], selection: &Selection<'_>) -> Vec<usize> {
    Vec::from_iter(most_promising(items.iter().map(|&item| promise(set, item, selection))))
}

/// The few of some items, in rising order, whose estimated gains have the best merit.
pub(super) fn shortlist(
    set: Valuation<'_>,
    summary: &Summary,
    items: &[usize],
    selection: &Selection<'_>,
    control: &Control,
) -> Result<Vec<usize>> {
    let estimator = Estimator::new(set, summary);
    // The positions of the best few of some items, the best first.
    let best = |items: &[usize], accuracy: Accuracy, count: usize| -> Result<Vec<usize>> {
        let merit =
            |&item: &usize| Ok(selection.merit(item, estimator.gain(item, accuracy, control)?));
        let merits: Vec<f64> = items.par_iter().map(merit).collect::<Result<_>>()?;
        let mut positions: Vec<usize> = (0..items.len()).collect();
        positions.sort_by(|&a, &b| merits[b].total_cmp(&merits[a]));
        positions.truncate(count);
        Ok(positions)
    };
    let (spots, scans) = set.items.split(items);
    let mut found: Vec<usize> = best(scans, ROUGH, BEAM)?.iter().map(|&i| scans[i]).collect();
    found = best(&found, CLOSE, FINALISTS)?.iter().map(|&i| found[i]).collect();

    // By kind and then by slot.
    let cells = set.posterior.slots.len();
    let mut open: Vec<Option<Candidate>> = vec![None; set.items.kinds() * cells];
    for &item in spots {
        if let Some(Spot { cell, kind }) = set.items.spot(item) {
            open[kind * cells + set.posterior.slots[cell]] = Some(promise(&set, item, selection));
        }
    }
    let is_open = |run: &&[Option<Candidate>]| run.iter().any(Option::is_some);
    let wanted = (cells / 64).clamp(128, MOST_RUNS) * set.items.kinds();
    let mut length = (spots.len() / wanted).max(1).next_power_of_two();
    let cut = |length: usize| open.chunks(cells).flat_map(move |kind| kind.chunks(length));
    // Where few cells are allowed, longer runs hold as many candidates.
    while cut(length).filter(is_open).count() > wanted {
        length *= 2;
    }
    let mut runs: Vec<_> = cut(length).filter(is_open).collect();
    let mut accuracy = ROUGH;
    loop {
        let leaders: Vec<usize> =
            runs.iter().filter_map(|run| most_promising(run.iter().flatten().copied())).collect();
        if length == 1 {
            found.extend(best(&leaders, CLOSE, FINALISTS)?.iter().map(|&i| leaders[i]));
            found.sort_unstable();
            return Ok(found);
        }
        length = length.div_ceil(4);
        let kept = best(&leaders, accuracy, BEAM)?;
        runs = kept.iter().flat_map(|&i| runs[i].chunks(length)).filter(is_open).collect();
        accuracy = CLOSE;
    }
}

/// By tile, the estimated gain of a sensor of one kind, which each cell takes from one nearby.
pub(super) fn map(
    set: Valuation<'_>,
    summary: &Summary,
    kind: usize,
    control: &Control,
) -> Result<Vec<Lanes>> {
    let (estimator, order) = (Estimator::new(set, summary), &set.posterior.order);
    let length = order.len().div_ceil(MAP_POINTS).next_power_of_two();
    let gain = |run: &[usize]| {
        let item = |cell: usize| cell * set.items.kinds() + kind;
        let cells = run.iter().map(|&cell| promise(&set, item(cell), &Selection::open()));
        estimator.gain(most_promising(cells).unwrap_or(0), ROUGH, control)
    };
    let gains: Vec<f64> = order.par_chunks(length).map(gain).collect::<Result<_>>()?;
    let of_tile = |tile: usize| {
        Lanes::from_fn(|lane| gains.get((tile * LANES + lane) / length).copied().unwrap_or(0.0))
    };
    Ok((0..set.posterior.tiles).map(of_tile).collect())
}
