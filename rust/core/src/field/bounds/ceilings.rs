//! The most that the cells under a node of the tree can gain, if each is explained a little more.
//!
//! A sensor adds `x²` to a cell's explained share, where `x` is their standardised covariance. The
//! cell then gains at most a chord of its curve, and the node at most its tabulated total.

use std::f64::consts::FRAC_PI_2;

use rayon::prelude::*;

use super::curve_table::{PIECES, Table, locate, tabulate};
use crate::field::decision::Decision;
use crate::field::posterior::Posterior;
use crate::field::valuation::Valuation;
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

/// A curve whose slope against the sd can be this many times that against the angle starts like a
/// root.
const STEEP: f64 = 64.0;

pub struct Ceilings {
    pub tables: Vec<[Table; LANES]>,
    /// The money that the tables count in.
    pub unit: f64,
    /// By tile, bounds on each curve's slope against the angle and against the sd.
    steepest: Vec<(Lanes, Lanes)>,
    /// For each piece of the tables, by group, a bound on the total value at its end.
    totals: Vec<Vec<Lanes>>,
    /// By group, whatever was explained before: the most gained for a fall in the cells' sd,
    pub by_sd: Vec<Lanes>,
    /// and the most gained for `|x|` by the cells on the edge between repair and none.
    pub by_root: Vec<Lanes>,
    /// The largest factor by which the readings have shrunk a cell's variance.
    pub shrunk: f64,
}

impl Ceilings {
    pub fn new(posterior: &Posterior, decision: &Decision, control: &Control) -> Result<Self> {
        let (tree, stakes) = (&posterior.tree, &decision.tiles);
        let unit = stakes.iter().fold(1e-200, |unit, tile| tile.perfect.largest().max(unit));
        let mut tables: Vec<[Table; LANES]> = Vec::new();
        tables.par_extend((0..stakes.len()).into_par_iter().map(|_| Default::default()));
        let fill = |(tile, tables): (usize, _)| {
            let curves = &stakes[tile].curves;
            control.check()?;
            Ok(vectorized!(posterior.level, (tabulate(curves, unit, tables), curves.steepest())))
        };
        let (totals, steepest): (Vec<_>, Vec<_>) =
            tables.par_iter_mut().enumerate().map(fill).collect::<Result<_>>()?;
        let slopes = |tile: usize| {
            let (zero, (by_angle, by_sd)) = (Lanes::default(), steepest[tile]);
            let steep = by_angle * STEEP;
            (
                by_sd.above(steep, zero, by_sd).sum(),
                by_sd.above(steep, by_angle * FRAC_PI_2, zero).sum(),
            )
        };
        Ok(Self {
            tables,
            unit,
            totals: (0..PIECES).map(|piece| tree.sums(|tile| totals[tile][piece])).collect(),
            by_sd: tree.sums(|tile| slopes(tile).0),
            by_root: tree.sums(|tile| slopes(tile).1),
            shrunk: posterior
                .margins()
                .iter()
                .fold(1.0, |most, part| part.gross.largest().max(most)),
            steepest,
        })
    }

    /// For each cell of a tile, `(d, l)` such that explaining `x²` more gains at most
    /// `d x² + l |x|`.
    #[inline(always)]
    pub fn chords(&self, set: &Valuation<'_>, tile: usize) -> (Lanes, Lanes) {
        let (stakes, explained) = (&set.decision.tiles[tile], set.explained.shares[tile]);
        let (zero, (by_angle, by_sd)) = (Lanes::default(), self.steepest[tile]);
        let rest = Lanes::splat(1.0) - explained;
        let (sd, slope) = (rest.max(zero).sqrt(), (by_angle / explained.sqrt()).min(by_sd));
        // The gain is below slope · (s₀ − s₁), and stops at `lowest`, where that is all there is.
        let left = stakes.perfect * (1.0 + 1e-12) - set.worth.tiles[tile];
        let lowest = (sd - left / slope).max(zero);
        let chord =
            rest.above(stakes.known, slope / (sd + lowest) * rest / (rest - stakes.known), zero);
        // On the edge between repair and none a curve starts like √x², so only its angle is bound.
        let steep = by_angle * STEEP;
        (slope.above(steep, zero, chord), slope.above(steep, by_angle * (1.01 * FRAC_PI_2), zero))
    }
}

/// By group, how much the cells under each node can still gain: `quadratic · x² + linear · |x|`.
pub struct Headroom {
    quadratic: Vec<Lanes>,
    linear: Vec<Lanes>,
    /// The largest explained share among them.
    pub explained: Vec<Lanes>,
    /// Their value so far.
    value: Vec<Lanes>,
}

impl Headroom {
    pub fn new(ceilings: &Ceilings, set: &Valuation<'_>) -> Self {
        let (tree, mut tiles) = (&set.posterior.tree, Vec::with_capacity(set.posterior.tiles));
        vectorized!(set.posterior.level, {
            for tile in 0..set.posterior.tiles {
                let (quadratic, linear) = ceilings.chords(set, tile);
                let (explained, value) = (set.explained.shares[tile], set.worth.tiles[tile]);
                tiles.push([quadratic.sum(), linear.sum(), explained.largest(), value.sum()]);
            }
        });
        Self {
            quadratic: tree.sums(|tile| tiles[tile][0]),
            linear: tree.sums(|tile| tiles[tile][1]),
            explained: tree.peaks(|tile| tiles[tile][2]),
            value: tree.sums(|tile| tiles[tile][3]),
        }
    }

    /// For each node of a group, a bound on what its cells gain where `|x|` is at most `x`.
    #[inline(always)]
    pub fn gain_within(&self, ceilings: &Ceilings, group: usize, x: Lanes) -> Lanes {
        let by_chords = x * x.mul_add(self.quadratic[group], self.linear[group]);
        let explained =
            Lanes::<f32>::from_doubles(x.mul_add(x, self.explained[group]) * (1.0 + 1e-5));
        let root = (-explained + 1.0).max(Lanes::default()).sqrt() + 1.0;
        let (pieces, _) = locate(explained / (root * root));
        let totals = lanes!(i => ceilings.totals[pieces[i] as usize][group][i]);
        by_chords.min(totals - self.value[group])
    }
}
