//! How far one more sensor can raise the gains of the others, so that a screen revisits only its
//! surroundings.
//!
//! Gains can rise, as VoI is not submodular. Let `r` be the new sensor's row, `ρ` the correlation
//! of its reading with a candidate's, and `x` the candidate's entries now. In a cell, the
//! candidate's gain has risen by no more than it is now, which is little far from the candidate. It
//! has also risen by no more than the sensor would gain there after the candidate, when it explains
//! `y²` with `|y| ≤ |r| + |ρ x|`. That is little far from the sensor.

use super::frontier::{Source, View};
use crate::field::KNOWN;
use crate::field::tree::Branch;
use crate::numerics::lanes::{Lanes, Wide};

/// Where conditioning has shrunk variances by more than this, rounding is too coarse to carry
/// bounds on.
const MOST_SHRUNK: f64 = 1e6;

impl View<'_> {
    /// A bound on what the last observation has added to the gain of any sensor in `source`, whose
    /// readings' variances have shrunk by `shrunk` at most. Nodes below `tolerance` stay whole.
    #[inline(always)]
    pub(super) fn drift(&self, source: &Source, shrunk: f64, tolerance: f64) -> f64 {
        let (ceilings, tree, one) = (self.ceilings, &self.set.posterior.tree, Lanes::splat(1.0));
        let is_accurate = ceilings.shrunk * shrunk <= MOST_SHRUNK;
        let (Some(row), Some(&rho), true) =
            (self.set.explained.rows.last(), source.entries.last(), is_accurate)
        else {
            return f64::INFINITY;
        };
        // A cell whose sd falls below this counts as known, and takes that step at once.
        let step = (KNOWN * ceilings.shrunk).sqrt();
        let (mut groups, mut sum) = (vec![tree.root()], 0.0);
        while let Some(group) = groups.pop() {
            let x = self.covariances(source, group);
            let y = x.mul_add(Lanes::splat(rho), row.peaks[group]) + step;
            let variance = one - x.mul_add(x, self.headroom.explained[group]);
            let fall =
                variance.above(Lanes::splat(1e-3), (y * y / (variance.sqrt() * 2.0)).min(y), y);
            let by_sensor = fall.mul_add(ceilings.by_sd[group], y * ceilings.by_root[group]);
            let bounds = by_sensor.min(self.headroom.gain_within(ceilings, group, x));
            for (lane, branch) in tree.branches(group).enumerate() {
                match branch {
                    Branch::Group(below) if bounds[lane] > tolerance => groups.push(below),
                    _ => sum += bounds[lane].max(0.0),
                }
            }
        }
        sum * 1.01 + self.blocks.flat_stake
    }
}
