//! Designs of a test, valued on common samples: what both estimators show to the shared search.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::{Ensemble, Samples};
use crate::search::{Objective, Profile, Selection};
use crate::{Control, Result};

/// Samples in one task. Their sums are added in order, so the threads do not matter.
pub(super) const TASK: usize = 64;

/// Designs with equally many measurements: each has the `common` ones, and either one of the
/// `groups` or all but one.
pub struct Family {
    pub(super) common: Vec<usize>,
    pub(super) groups: Vec<Vec<usize>>,
    pub(super) leaves_one_out: bool,
    /// The items of each design.
    pub(super) designs: Vec<Vec<usize>>,
}

impl Family {
    pub(super) fn size(&self) -> usize {
        self.common.len()
            + self.groups[0].len() * if self.leaves_one_out { self.groups.len() - 1 } else { 1 }
    }

    pub(super) fn measurements(&self, design: usize) -> Vec<usize> {
        let groups = self
            .groups
            .iter()
            .enumerate()
            .filter(|&(group, _)| (group == design) != self.leaves_one_out);
        let mut all: Vec<usize> =
            groups.flat_map(|(_, group)| group).chain(&self.common).copied().collect();
        all.sort_unstable();
        all
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub voi: f64,
    pub standard_error: f64,
    /// The share of the samples in which too few instances were left.
    pub starved: f64,
}

/// Sums over samples: of a gain, of its square, and of those that were starved.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums([f64; 3]);

impl Sums {
    pub fn add(&mut self, gain: f64, is_starved: bool) {
        self.0 = [self.0[0] + gain, self.0[1] + gain * gain, self.0[2] + f64::from(is_starved)];
    }

    /// The mean gain of some tasks' samples.
    pub fn estimate(tasks: impl Iterator<Item = Sums>, samples: usize) -> Estimate {
        let [mean, square, starved] = tasks
            .fold([0.0; 3], |sums, task| [0, 1, 2].map(|i| sums[i] + task.0[i]))
            .map(|sum| sum / samples as f64);
        Estimate {
            voi: mean,
            standard_error: ((square - mean * mean).max(0.0) / (samples - 1).max(1) as f64).sqrt(),
            starved,
        }
    }
}

pub trait Estimator: Sync {
    fn ensemble(&self) -> &Ensemble;

    /// No design is worth more.
    fn ceiling(&self) -> f64;

    /// Rough seconds for one sample of one design.
    fn seconds(&self) -> f64;

    /// For a family whose designs measure something.
    fn estimates(
        &self,
        family: &Family,
        samples: &Samples,
        control: &Control,
    ) -> Result<Vec<Estimate>>;
}

pub struct Trial<E> {
    estimator: E,
    samples: Samples,
    seed: u64,
    /// By the design's items, in rising order.
    known: Mutex<FxHashMap<Vec<usize>, Estimate>>,
}

impl<E: Estimator> Trial<E> {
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
        Ok(self.family(self.adding(items, &[Vec::new()]), control)?[0])
    }

    /// On as many fresh samples.
    pub fn validate(&self, items: &[usize], control: &Control) -> Result<Estimate> {
        let family = self.adding(items, &[Vec::new()]);
        if family.size() == 0 {
            return Ok(Estimate::default());
        }
        let fresh =
            self.estimator.ensemble().samples(self.samples.truths.len(), self.seed, 1, control)?;
        Ok(self.estimator.estimates(&family, &fresh, control)?[0])
    }

    fn is_sensor(&self, item: usize) -> bool {
        item < self.estimator.ensemble().sensors
    }

    /// Every sensor among the items, under every load case among them.
    fn measurements(&self, items: &[usize]) -> Vec<usize> {
        let Ensemble { sensors, load_cases, .. } = *self.estimator.ensemble();
        let (read, loaded): (Vec<usize>, Vec<usize>) =
            items.iter().partition(|&&item| self.is_sensor(item));
        read.iter()
            .flat_map(|sensor| loaded.iter().map(move |case| sensor * load_cases + case - sensors))
            .collect()
    }

    /// The measurements that `more` adds to `items`.
    fn added(&self, items: &[usize], more: &[usize]) -> Vec<usize> {
        let partners = items.iter().filter(|&&item| {
            more.iter().any(|&other| self.is_sensor(other) != self.is_sensor(item))
        });
        self.measurements(&partners.chain(more).copied().collect::<Vec<_>>())
    }

    /// Each addition is one item, of the same sort as the others; or anything, where `items` is empty.
    fn adding(&self, items: &[usize], additions: &[Vec<usize>]) -> Family {
        let groups = additions.iter().map(|more| self.added(items, more)).collect();
        Family {
            common: self.measurements(items),
            groups,
            leaves_one_out: false,
            designs: additions.iter().map(|more| sorted(items, more)).collect(),
        }
    }

    fn family(&self, family: Family, control: &Control) -> Result<Vec<Estimate>> {
        if family.designs.is_empty() || family.size() == 0 {
            return Ok(vec![Estimate::default(); family.designs.len()]);
        }
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(all) =
            family.designs.iter().map(|design| known().get(design).copied()).collect()
        {
            return Ok(all);
        }
        let estimates = self.estimator.estimates(&family, &self.samples, control)?;
        known().extend(family.designs.into_iter().zip(estimates.iter().copied()));
        Ok(estimates)
    }

    /// A value for each item, from one family for the sensors among them and one for the load cases.
    fn by_sort(
        &self,
        items: &[usize],
        family: impl Fn(&[usize], &[usize]) -> Family,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (sensors, cases): (Vec<usize>, Vec<usize>) =
            items.iter().partition(|&&item| self.is_sensor(item));
        let mut found = [
            self.family(family(&cases, &sensors), control)?.into_iter(),
            self.family(family(&sensors, &cases), control)?.into_iter(),
        ];
        Ok(items
            .iter()
            .filter_map(|&item| found[usize::from(!self.is_sensor(item))].next())
            .map(|estimate| estimate.voi)
            .collect())
    }
}

fn sorted(items: &[usize], more: &[usize]) -> Vec<usize> {
    let mut all = [items, more].concat();
    all.sort_unstable();
    all
}

impl<E: Estimator> Objective for Trial<E> {
    type State = (Vec<usize>, f64);

    fn profile(&self) -> Profile {
        let seconds = 2e-6 + self.estimator.seconds() * self.samples.truths.len() as f64;
        Profile {
            monotone: false,
            ceiling: self.estimator.ceiling(),
            has_conflicts: false,
            capacity: usize::MAX,
            elimination_capacity: (2.0 * 3600.0 / seconds).sqrt() as usize,
            screen_seconds: seconds,
            extend_seconds: seconds,
            growth: 1.0,
        }
    }

    fn empty(&self) -> Self::State {
        (Vec::new(), 0.0)
    }

    fn extend(
        &self,
        (held, _): &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Self::State> {
        let all = sorted(held, items);
        self.estimate(&all, control).map(|estimate| (all, estimate.voi))
    }

    fn value(&self, state: &Self::State) -> f64 {
        state.1
    }

    fn screen(
        &self,
        (held, value): &Self::State,
        candidates: &[usize],
        _: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let family = |_: &[usize], own: &[usize]| {
            self.adding(held, &own.iter().map(|&item| vec![item]).collect::<Vec<_>>())
        };
        Ok(self
            .by_sort(candidates, family, control)?
            .into_iter()
            .map(|with| with - value)
            .collect())
    }

    fn without_each(
        &self,
        (given, _): &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let family = |others: &[usize], own: &[usize]| {
            let kept = [given, others].concat();
            let without =
                |place: usize| sorted(&kept, &[&own[..place], &own[place + 1..]].concat());
            let groups = own.iter().map(|&item| self.added(&kept, &[item])).collect();
            Family {
                common: self.measurements(&kept),
                groups,
                leaves_one_out: true,
                designs: (0..own.len()).map(without).collect(),
            }
        };
        self.by_sort(items, family, control)
    }

    fn openings(
        &self,
        (held, _): &Self::State,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Vec<([usize; 2], f64)>> {
        let (sensors, cases): (Vec<usize>, Vec<usize>) =
            candidates.iter().filter(|_| held.is_empty()).partition(|&&item| self.is_sensor(item));
        let pairs: Vec<[usize; 2]> = sensors
            .iter()
            .flat_map(|&sensor| cases.iter().map(move |&case| [sensor, case]))
            .collect();
        let estimates = self.family(
            self.adding(&[], &pairs.iter().map(|pair| pair.to_vec()).collect::<Vec<_>>()),
            control,
        )?;
        Ok(pairs.into_iter().zip(estimates).map(|(pair, estimate)| (pair, estimate.voi)).collect())
    }
}
