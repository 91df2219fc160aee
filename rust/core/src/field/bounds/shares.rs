//! The most that a set of items can gain: the sum of a share for each.
//!
//! Let `λ` bound from below the eigenvalues of the correlation of all observations that are, or may
//! be, in the set. Conditioning on some of them lowers no eigenvalue of the rest. Further
//! observations `T` thus explain `kᵀ Σ⁻¹ k ≤ Σ_c k_c² / (λ + noise_c)` of a cell, and the cell's
//! gain lies under a concave function of that, which is subadditive.

use std::sync::Mutex;

use faer::Side;
use rayon::prelude::*;

use super::frontier::View;
use crate::field::items::Items;
use crate::field::posterior::{Observation, Posterior, Probe};
use crate::locks::locked;
use crate::numerics::lanes::{Lanes, Wide};
use crate::numerics::simd::vectorized;
use crate::{Control, Result};

/// The most observations whose correlation is searched for its least eigenvalue.
const EIGEN_LIMIT: usize = 800;
/// The most pairs of observation and cell that shares are summed over.
const SHARES_LIMIT: usize = 20_000_000;

/// `λ`, for the allowed items and the last list of other ones that it was asked for.
#[derive(Default)]
pub struct Independence(Mutex<Option<(Vec<usize>, f64)>>);

impl Independence {
    /// `λ` for a set that holds `chosen`. A given item counts, also if it is not allowed.
    pub fn least_eigenvalue(
        &self,
        posterior: &Posterior,
        items: &Items,
        chosen: &[usize],
        control: &Control,
    ) -> Result<f64> {
        let is_other = |item: &usize| items.allowed.binary_search(item).is_err();
        let others: Vec<usize> = chosen.iter().copied().filter(is_other).collect();
        let cache = || locked(&self.0);
        if let Some((_, least)) = cache().as_ref().filter(|(known, _)| *known == others) {
            return Ok(*least);
        }
        let observations = items.observations(posterior, &[&items.allowed[..], &others].concat());
        let mut least = 0.0;
        if observations.len() <= EIGEN_LIMIT {
            let nothing = posterior.nothing_explained();
            let probes: Vec<_> =
                observations.iter().map(|&at| posterior.probe(&nothing, at)).collect();
            let mut mutual = posterior.mutual(&nothing, &probes, control)?;
            // A sensor on a known cell correlates with nothing, and must not set the bound.
            (0..probes.len()).for_each(|i| mutual[(i, i)] = 1.0);
            let eigenvalues = mutual.self_adjoint_eigenvalues(Side::Lower).unwrap_or_default();
            least = eigenvalues.into_iter().reduce(f64::min).map_or(0.0, |x| (x - 1e-9).max(0.0));
        }
        *cache() = Some((others, least));
        Ok(least)
    }
}

impl View<'_> {
    /// `None` where there are too many candidates, or they repeat each other without noise.
    pub fn shares(
        &self,
        candidates: &[usize],
        least_eigenvalue: impl FnOnce() -> Result<f64>,
    ) -> Result<Option<Vec<f64>>> {
        let (set, posterior) = (&self.set, self.set.posterior);
        let all = set.items.observations(posterior, candidates);
        if all.len() * posterior.slots.len() > SHARES_LIMIT {
            return Ok(None);
        }
        let least = least_eigenvalue()?;
        if all.iter().any(|at| least + at.noise < 1e-6) {
            return Ok(None);
        }
        let of_tile = |tile: usize| {
            let chords = vectorized!(posterior.level, self.ceilings.chords(set, tile));
            let left = set.decision.tiles[tile].perfect - set.worth.tiles[tile];
            (set.explained.patch(posterior, tile), chords, left)
        };
        let tiles: Vec<_> = (0..posterior.tiles).map(of_tile).collect();
        let share = |&item: &usize| {
            let observations = set.items.observations(posterior, &[item]).into_iter();
            let weighted = |at: Observation| {
                (posterior.probe(set.explained, at), (least + at.noise).sqrt().recip())
            };
            let probes: Vec<(Probe, f64)> = observations.map(weighted).collect();
            vectorized!(posterior.level, {
                let mut sum = Lanes::default();
                for (patch, (quadratic, linear), left) in &tiles {
                    let (mut square, mut last) = (Lanes::<f64>::default(), Lanes::default());
                    for (probe, weight) in &probes {
                        last = posterior.covariance(probe, patch) * *weight;
                        square += last * last;
                    }
                    let root = if probes.len() == 1 { last.abs() } else { square.sqrt() };
                    sum += square.mul_add(*quadratic, root * *linear).min(*left);
                }
                sum.sum()
            })
        };
        let task = 1 + 20_000 / posterior.slots.len();
        Ok(Some(candidates.par_iter().with_min_len(task).map(share).collect()))
    }
}
