//! The exact value of further observations: the posterior and the decision, put together.

use rayon::prelude::*;

use super::TASK;
use super::decision::{Decision, Worth};
use super::items::{Items, Spot};
use super::posterior::{Explained, Observation, Patch, Posterior, Probe};
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

/// Tiles handled in one matrix product.
const STRIP: usize = 4;

/// A problem, and a set of observations on it.
#[derive(Clone, Copy)]
pub(super) struct Valuation<'a> {
    pub posterior: &'a Posterior,
    pub decision: &'a Decision,
    pub items: &'a Items,
    pub explained: &'a Explained,
    pub worth: &'a Worth,
}

impl<'a> Valuation<'a> {
    /// What one tile gains from probes that follow each other, where the whole gain is at least
    /// `least`.
    #[inline(always)]
    pub fn gain_in(&self, tile: usize, probes: &[Probe], least: f64, patch: &mut Patch<'a>) -> f64 {
        let stakes = &self.decision.tiles[tile];
        let negligible = self.decision.negligible(least + 0.01 * self.worth.total);
        if stakes.perfect.largest() <= negligible {
            return 0.0;
        }
        self.explained.load(self.posterior, tile, patch);
        self.posterior.observe(probes, patch);
        stakes.rise(self.explained.shares[tile], patch.share, negligible).sum()
    }

    /// The gain in the tile of the first probe.
    fn nearest_gain(&self, probes: &[Probe]) -> f64 {
        let tile = probes[0].at.part % self.posterior.tiles;
        let mut patch = self.explained.patch(self.posterior, tile);
        vectorized!(self.posterior.level, self.gain_in(tile, probes, 0.0, &mut patch))
    }

    /// The gain of some observations together, summed over every tile.
    pub fn gain(&self, observations: &[Observation], control: &Control) -> Result<f64> {
        let probes = self.posterior.probes(self.explained, observations, control)?;
        let (least, tiles) = (self.nearest_gain(&probes), self.posterior.tiles);
        let task = |first: usize| {
            control.check()?;
            let (mut patch, mut sum) = (self.explained.patch(self.posterior, first), 0.0);
            vectorized!(self.posterior.level, {
                for tile in first..tiles.min(first + TASK) {
                    sum += self.gain_in(tile, &probes, least, &mut patch);
                }
            });
            Ok(sum)
        };
        let parts: Vec<f64> =
            (0..tiles).into_par_iter().step_by(TASK).map(task).collect::<Result<_>>()?;
        Ok(parts.iter().sum())
    }

    /// The gain of a sensor on each cell of one tile. They share each pass over memory.
    pub fn gains_from(&self, source: usize, kind: usize, control: &Control) -> Result<Lanes> {
        let posterior = self.posterior;
        let probe = |&cell: &usize| {
            let at = self.items.observation(posterior, Spot { cell, kind });
            let probe = [posterior.probe(self.explained, at)];
            (self.nearest_gain(&probe), probe)
        };
        let probes: Vec<_> =
            posterior.order[source * LANES..].iter().take(LANES).map(probe).collect();
        let (mut patch, mut sums) = (self.explained.patch(posterior, 0), Lanes::<f64>::default());
        for tile in 0..posterior.tiles {
            if tile % TASK == 0 {
                control.check()?;
            }
            vectorized!(posterior.level, {
                for (lane, (least, probe)) in probes.iter().enumerate() {
                    sums[lane] += self.gain_in(tile, probe, *least, &mut patch);
                }
            });
        }
        Ok(sums)
    }

    /// For each of some further observations, the worth with all the others.
    pub fn without_each(
        &self,
        observations: &[Observation],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let omissions = self.posterior.omissions(self.explained, observations, control)?;
        let strip = |first: usize| {
            control.check()?;
            let tiles = first..self.posterior.tiles.min(first + STRIP);
            let mut values = vec![0.0; observations.len()];
            for (tile, (all, without)) in tiles.clone().zip(omissions.shares(tiles)) {
                let stakes = &self.decision.tiles[tile];
                vectorized!(self.posterior.level, {
                    let rise = stakes.rise(self.explained.shares[tile], all, 0.0);
                    let whole = (self.worth.tiles[tile] + rise).min(stakes.perfect).sum();
                    for (value, &less) in values.iter_mut().zip(&without) {
                        *value += whole - stakes.rise(less, all, 1e-17 * whole).sum();
                    }
                });
            }
            Ok(values)
        };
        let firsts = (0..self.posterior.tiles).into_par_iter().step_by(STRIP);
        let parts: Vec<Vec<f64>> = firsts.map(strip).collect::<Result<_>>()?;
        Ok((0..observations.len()).map(|c| parts.iter().map(|part| part[c]).sum()).collect())
    }
}
