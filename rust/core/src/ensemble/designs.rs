//! Designs of a test, valued on common samples.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::assessment::{Assessment, assess};
use super::estimate::{Estimate, Estimator, Neighbours, Tally};
use super::{Ensemble, Samples};
use crate::{Control, Result};

pub struct Designs<E> {
    pub(super) estimator: E,
    pub(super) samples: Samples,
    pub(super) seed: u64,
    /// By the design's items, in rising order.
    known: Mutex<FxHashMap<Vec<usize>, Estimate>>,
}

impl<E: Estimator> Designs<E> {
    pub fn new(estimator: E, samples: usize, seed: u64, control: &Control) -> Result<Self> {
        Ok(Self {
            samples: estimator.ensemble().samples(samples, seed, 0, control)?,
            estimator,
            seed,
            known: Mutex::default(),
        })
    }

    /// On the search's samples.
    pub fn estimate(&self, items: &[usize], control: &Control) -> Result<Estimate> {
        Ok(self.estimates(&self.adding(items, &[Vec::new()]), control)?[0])
    }

    /// On as many fresh samples, and on both halves of some `splits` of the instances.
    pub fn assess(&self, items: &[usize], splits: usize, control: &Control) -> Result<Assessment> {
        let alone = self.adding(items, &[Vec::new()]);
        if alone.size() == 0 {
            return Ok(Assessment::default());
        }
        let fresh =
            self.estimator.ensemble().samples(self.samples.truths.len(), self.seed, 1, control)?;
        assess(&self.estimator, &alone.design(0), &fresh, splits, self.seed, control)
    }

    fn known(&self) -> MutexGuard<'_, FxHashMap<Vec<usize>, Estimate>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn is_sensor(&self, item: usize) -> bool {
        item < self.estimator.ensemble().sensors
    }

    /// Every sensor among the items, under every load case among them.
    pub(super) fn measurements(&self, items: &[usize]) -> Vec<usize> {
        let Ensemble { sensors, load_cases, .. } = *self.estimator.ensemble();
        let (read, loaded): (Vec<usize>, Vec<usize>) =
            items.iter().partition(|&&item| self.is_sensor(item));
        read.iter()
            .flat_map(|sensor| loaded.iter().map(move |case| sensor * load_cases + case - sensors))
            .collect()
    }

    /// The measurements that `more` adds to `items`.
    pub(super) fn added(&self, items: &[usize], more: &[usize]) -> Vec<usize> {
        let partners = items.iter().filter(|&&item| {
            more.iter().any(|&other| self.is_sensor(other) != self.is_sensor(item))
        });
        self.measurements(&partners.chain(more).copied().collect::<Vec<_>>())
    }

    /// Each addition is one item, of the same sort as the others; or anything, to no `items`.
    pub(super) fn adding(&self, items: &[usize], additions: &[Vec<usize>]) -> Neighbours {
        let groups = additions.iter().map(|more| self.added(items, more)).collect();
        Neighbours {
            common: self.measurements(items),
            groups,
            leaves_one_out: false,
            items: additions.iter().map(|more| sorted(items, more)).collect(),
        }
    }

    pub(super) fn estimates(
        &self,
        designs: &Neighbours,
        control: &Control,
    ) -> Result<Vec<Estimate>> {
        let all = &designs.items;
        if all.is_empty() || designs.size() == 0 {
            return Ok(vec![Estimate::default(); all.len()]);
        }
        let new: Vec<usize> =
            (0..all.len()).filter(|&at| !self.known().contains_key(&all[at])).collect();
        if !new.is_empty() {
            let new = designs.only(&new);
            let tallies = self.estimator.tallies(&new, &self.samples, control)?;
            self.known().extend(new.items.into_iter().zip(tallies.iter().map(Tally::estimate)));
        }
        let known = self.known();
        Ok(all.iter().map(|items| known[items]).collect())
    }
}

pub(super) fn sorted(items: &[usize], more: &[usize]) -> Vec<usize> {
    let mut all = [items, more].concat();
    all.sort_unstable();
    all
}
