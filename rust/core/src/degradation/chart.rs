//! A policy on a grid of readings and ages, and how it is read between the nodes.

use super::Process;
use super::life::horizon;
use crate::numerics::grid::{Grid, Stencil};

/// The two things that can be done next, at one node.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Entry {
    /// How much better it is to inspect than to replace.
    pub advantage: f64,
    /// The waits, as exposures, before replacing and before inspecting.
    pub waits: [f64; 2],
}

impl Entry {
    pub fn inspects(&self) -> bool {
        self.advantage > 0.0
    }

    pub fn wait(&self) -> f64 {
        self.waits[usize::from(self.inspects())]
    }

    /// The entry at a fractional `place` in the sheets of two ages. A wait is taken only from the
    /// nodes that do the same, if any do, as the others' may lie far off.
    pub fn between<'a>(
        ages: Stencil<2>,
        place: f64,
        sheet: impl Fn(usize) -> &'a [Entry],
    ) -> Entry {
        let (mut advantage, mut sums, mut weights) = (0.0, [0.0; 2], [0.0; 2]);
        for (age, share) in ages.into_iter().filter(|&(_, share)| share > 0.0) {
            let entries = sheet(age);
            let place = place.clamp(0.0, (entries.len() - 1) as f64);
            let node = (place as usize).min(entries.len() - 2);
            for (entry, weight) in
                entries[node..].iter().zip([1.0 - (place - node as f64), place - node as f64])
            {
                advantage += share * weight * entry.advantage;
                for kind in 0..2 {
                    let weight = share
                        * weight
                        * if usize::from(entry.inspects()) == kind { 1.0 } else { 1e-12 };
                    (sums[kind], weights[kind]) =
                        (sums[kind] + weight * entry.waits[kind], weights[kind] + weight);
                }
            }
        }
        Entry { advantage, waits: [0, 1].map(|kind| sums[kind] / weights[kind]) }
    }
}

/// The ages at which a policy is charted, from zero to far past any likely life.
///
/// Between them, things are interpolated in time or in exposure, whichever the other is smooth in.
pub(super) struct Ages {
    pub exposures: Vec<f64>,
    grid: Grid,
    root: f64,
}

impl Ages {
    /// `first` is the first age's share of the second's.
    pub fn new(process: &Process, top: f64, nodes: usize, first: f64) -> Self {
        let (end, root) = (horizon(top, process.power, 1e-5), process.power.max(1.0).recip());
        let likely = (0..=nodes).map(|node| {
            end * ((node as f64).max(first) / nodes as f64).powf(process.power.clamp(1.5, 4.0))
        });
        let growth = |exposure: &f64| {
            Some(exposure * (1.0 + 0.3 * (exposure / end).sqrt()))
                .filter(|&later| later < 1e4 * end)
        };
        let exposures: Vec<f64> =
            likely.chain(std::iter::successors(Some(1.1 * end), growth)).collect();
        Self {
            grid: Grid(exposures.iter().map(|exposure| exposure.powf(root)).collect()),
            exposures,
            root,
        }
    }

    /// For a policy in which age does not matter.
    pub fn one() -> Self {
        Self { exposures: vec![0.0], grid: Grid(vec![0.0]), root: 1.0 }
    }

    pub fn line(&self, exposure: f64) -> Stencil<2> {
        self.grid.line(exposure.powf(self.root))
    }

    pub fn ahead(&self, exposure: f64) -> Stencil<3> {
        self.grid.ahead(exposure.powf(self.root))
    }
}
