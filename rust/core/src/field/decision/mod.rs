//! What explained variance is worth, where each cell is repaired or left on its own.

pub(super) mod curve;

use rayon::prelude::*;

use super::{KNOWN, TASK};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::normal;
use crate::numerics::simd::{Level, vectorized};
use curve::{Curves, progress};

/// The decisions in one tile, before any new observation.
#[derive(Clone, Default)]
pub(super) struct Stakes {
    pub curves: Curves,
    /// The value of knowing each cell.
    pub perfect: Lanes,
    /// The unexplained share of the variance that counts as none.
    pub known: Lanes,
    pub reliability_index: Lanes,
    pub failure: Lanes,
    pub loss: Lanes,
}

/// One cell's decision.
pub(super) struct Cell {
    pub reliability_index: f64,
    pub failure_cost: f64,
    pub repair_cost: f64,
}

impl Stakes {
    /// `gross` is each cell's variance before the readings, over that after them.
    pub fn new(cells: impl Iterator<Item = Cell>, gross: Lanes) -> Self {
        let mut stakes = Self { known: (gross * KNOWN).min(Lanes::splat(1e-4)), ..Self::default() };
        for (lane, Cell { reliability_index: beta, failure_cost, repair_cost }) in cells.enumerate()
        {
            stakes.reliability_index[lane] = beta;
            stakes.failure[lane] = normal::cdf(-beta);
            stakes.loss[lane] = (failure_cost * stakes.failure[lane]).min(repair_cost);
            stakes.perfect[lane] = stakes.curves.set(lane, beta, failure_cost, repair_cost);
        }
        stakes
    }

    /// What each cell gains as its explained share rises, to `negligible` or 1e-14 of itself.
    #[inline(always)]
    pub fn rise(&self, from: Lanes, to: Lanes, negligible: f64) -> Lanes {
        self.curves.rise(progress(from, self.known), progress(to, self.known), negligible)
    }
}

pub(super) struct Decision {
    pub tiles: Vec<Stakes>,
    /// The value of knowing every cell.
    pub evpi: f64,
}

/// What a set of observations is worth.
pub(super) struct Worth {
    pub tiles: Vec<Lanes>,
    pub total: f64,
}

impl Decision {
    pub fn new(tiles: Vec<Stakes>) -> Self {
        Self { evpi: tiles.iter().map(|tile| tile.perfect.sum()).sum(), tiles }
    }

    pub fn nothing(&self) -> Worth {
        Worth { tiles: vec![Lanes::default(); self.tiles.len()], total: 0.0 }
    }

    /// The worth after the explained shares have risen.
    pub fn advance(&self, before: &Worth, from: &[Lanes], to: &[Lanes], level: Level) -> Worth {
        let negligible = self.negligible(before.total);
        let advance = |(tile, stakes): (usize, &Stakes)| {
            vectorized!(level, {
                let rise = stakes.rise(from[tile], to[tile], negligible);
                (before.tiles[tile] + rise).min(stakes.perfect)
            })
        };
        let tiles: Vec<Lanes> =
            self.tiles.par_iter().enumerate().with_min_len(TASK).map(advance).collect();
        Worth { total: tiles.iter().map(|tile| tile.sum()).sum(), tiles }
    }

    /// What each cell may lose without changing a total of `value`.
    #[inline(always)]
    pub fn negligible(&self, value: f64) -> f64 {
        1e-16 * value / (LANES * self.tiles.len()) as f64
    }

    /// Any sixteen slots, as a tile of their own that can only be valued.
    pub fn gather(&self, slots: &[usize; LANES]) -> Stakes {
        let pick = |of: fn(&Stakes) -> &Lanes| {
            Lanes(slots.map(|slot| of(&self.tiles[slot / LANES])[slot % LANES]))
        };
        let (a, b, height) =
            (pick(|s| &s.curves.a), pick(|s| &s.curves.b), pick(|s| &s.curves.height));
        let (perfect, known) = (pick(|s| &s.perfect), pick(|s| &s.known));
        Stakes { curves: Curves { a, b, height }, perfect, known, ..Stakes::default() }
    }
}
