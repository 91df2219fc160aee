//! How far one more sensor can raise the gains of the others, so that a screen revisits only its surroundings.
//!
//! Gains can rise, as VoI is not submodular. Let `r` be the new sensor's row, `ρ` the correlation of its
//! reading with a candidate's, and `x` the candidate's entries now. In a cell, the candidate's gain has
//! risen by no more than it is now, which is little far from the candidate. It has also risen by no more
//! than the sensor would gain there after the candidate, when it explains `y²` with `|y| ≤ |r| + |ρ x|`.
//! That is little far from the sensor.

use std::f64::consts::FRAC_PI_2;

use super::KNOWN;
use super::placement::{Cells, Layer, Placement};
use super::reach::{STEEP, Source};
use super::survey::Survey;
use super::tree::{Branch, Tree};
use crate::numerics::lanes::{Lanes, Wide};

/// Where conditioning has shrunk variances by more than this, rounding is too coarse to carry bounds on.
const MOST_SHRUNK: f64 = 1e6;

/// Under each node, what its cells can gain from explaining `y²` more, whatever was explained before.
pub(super) struct Slopes {
    /// The factor of the fall in their sd.
    by_sd: Vec<Lanes>,
    /// The factor of `|y|`, for the cells on the edge between repair and none.
    linear: Vec<Lanes>,
    /// The largest factor by which the readings have shrunk a cell's variance.
    shrunk: f64,
}

impl Slopes {
    pub fn new(tree: &Tree, cells: &[Cells], margins: &Layer) -> Self {
        let parts = |tile: usize| {
            let (zero, (by_angle, by_sd)) = (Lanes::default(), cells[tile].steepest);
            let steep = by_angle * STEEP;
            (
                by_sd.above(steep, zero, by_sd).sum(),
                by_sd.above(steep, by_angle * FRAC_PI_2, zero).sum(),
            )
        };
        Self {
            by_sd: tree.sums(|tile| parts(tile).0),
            linear: tree.sums(|tile| parts(tile).1),
            shrunk: margins.gross.iter().fold(1.0, |most, gross| gross.largest().max(most)),
        }
    }
}

impl Placement {
    /// A bound on what the survey's last sensor has added to the gain of any sensor in `source`, whose
    /// readings' variances have shrunk by `shrunk` at most. Nodes that add up to `tolerance` stay whole.
    #[inline(always)]
    pub(super) fn drift(
        &self,
        survey: &Survey,
        source: &Source,
        shrunk: f64,
        tolerance: f64,
    ) -> f64 {
        let (slopes, one) = (&self.slopes, Lanes::splat(1.0));
        let (Some(row), Some(&rho), true) =
            (survey.rows.last(), source.entries.last(), slopes.shrunk * shrunk <= MOST_SHRUNK)
        else {
            return f64::INFINITY;
        };
        // A cell whose sd falls below this counts as known, and takes that step at once.
        let step = (KNOWN * slopes.shrunk).sqrt();
        let (mut groups, mut sum) = (vec![self.tree.root()], 0.0);
        while let Some(group) = groups.pop() {
            let x = self.reach(survey, source, group);
            let y = x.mul_add(Lanes::splat(rho), row.peaks[group]) + step;
            let variance = one - x.mul_add(x, survey.headroom.explained[group]);
            let fall =
                variance.above(Lanes::splat(1e-3), (y * y / (variance.sqrt() * 2.0)).min(y), y);
            let by_sensor = fall.mul_add(slopes.by_sd[group], y * slopes.linear[group]);
            let bounds = by_sensor.min(self.gain_within(survey, group, x));
            for (lane, branch) in self.tree.branches(group).enumerate() {
                match branch {
                    Branch::Group(below) if bounds[lane] > tolerance => groups.push(below),
                    _ => sum += bounds[lane].max(0.0),
                }
            }
        }
        sum * 1.01
    }
}
