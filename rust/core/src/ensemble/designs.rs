//! Designs of a test, valued on common samples: what both estimators show to the shared search.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::assessment::{Assessment, assess};
use super::estimate::{Estimate, Estimator, Neighbours};
use super::{Ensemble, Samples};
use crate::search::{self, Method, Objective, Plan, Profile, Request, Selection};
use crate::{Control, Error, Result};

/// A value that keeps backward elimination from taking a step.
const BARRED: f64 = -1e200;

pub struct Designs<E> {
    estimator: E,
    samples: Samples,
    seed: u64,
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
        Ok(self.estimates(self.adding(items, &[Vec::new()]), control)?[0])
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

    /// The shared search. Backward elimination is blind for as long as its designs leave too few
    /// instances, so the greedy design competes with it.
    pub fn plan(&self, request: &Request, control: &Control) -> Result<Plan> {
        let all = [&request.given[..], &request.allowed].concat();
        if request.method != Method::Backward
            || request.allowed.len() > self.profile().elimination_capacity
            || !self.is_blind(&all, &control.due_in(None))?
        {
            return search::plan(self, request, control);
        }
        let forward = Request { method: Method::Greedy, ..request.clone() };
        let greedy = match search::plan(self, &forward, &control.stage(0.0, 0.5)) {
            Err(Error::OutOfReach { .. }) => return search::plan(self, request, control),
            Ok(greedy) if !greedy.timed_out => greedy,
            other => return other,
        };
        let known = greedy.items[request.given.len()..].to_vec();
        let mut plan =
            search::plan(self, &Request { known, ..request.clone() }, &control.stage(0.5, 1.0))?;
        plan.trail.extend(greedy.trail);
        Ok(plan)
    }

    /// Whether the value of a design says little about which of its items matter.
    fn is_blind(&self, items: &[usize], control: &Control) -> Result<bool> {
        let mut items = sorted(items, &[]);
        items.dedup();
        let estimate = self.estimate(&items, control)?;
        Ok(estimate.is_ruinous || (self.estimator.holds_out() && estimate.starved > 0.5))
    }

    fn known(&self) -> MutexGuard<'_, FxHashMap<Vec<usize>, Estimate>> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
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

    /// Each addition is one item, of the same sort as the others; or anything, to no `items`.
    fn adding(&self, items: &[usize], additions: &[Vec<usize>]) -> Neighbours {
        let groups = additions.iter().map(|more| self.added(items, more)).collect();
        Neighbours {
            common: self.measurements(items),
            groups,
            leaves_one_out: false,
            items: additions.iter().map(|more| sorted(items, more)).collect(),
        }
    }

    fn estimates(&self, mut designs: Neighbours, control: &Control) -> Result<Vec<Estimate>> {
        if designs.items.is_empty() || designs.size() == 0 {
            return Ok(vec![Estimate::default(); designs.items.len()]);
        }
        let all = designs.items.clone();
        let is_new: Vec<bool> = all.iter().map(|items| !self.known().contains_key(items)).collect();
        if is_new.contains(&true) {
            if !designs.leaves_one_out {
                for lists in [&mut designs.groups, &mut designs.items] {
                    let mut flags = is_new.iter();
                    lists.retain(|_| flags.next() == Some(&true));
                }
            }
            let estimates = self.estimator.estimates(&designs, &self.samples, control)?;
            self.known().extend(designs.items.into_iter().zip(estimates));
        }
        let known = self.known();
        Ok(all.iter().map(|items| known[items]).collect())
    }

    /// A value for each item. `designs` gets the items of the other sort, and those of one.
    fn by_sort(
        &self,
        items: &[usize],
        designs: impl Fn(&[usize], &[usize]) -> Neighbours,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (sensors, cases): (Vec<usize>, Vec<usize>) =
            items.iter().partition(|&&item| self.is_sensor(item));
        let mut found = [
            self.estimates(designs(&cases, &sensors), control)?.into_iter(),
            self.estimates(designs(&sensors, &cases), control)?.into_iter(),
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

impl<E: Estimator> Objective for Designs<E> {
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
        let designs = |_: &[usize], own: &[usize]| {
            self.adding(held, &own.iter().map(|&item| vec![item]).collect::<Vec<_>>())
        };
        Ok(self
            .by_sort(candidates, designs, control)?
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
        let designs = |others: &[usize], own: &[usize]| {
            let kept = [given, others].concat();
            let without =
                |place: usize| sorted(&kept, &[&own[..place], &own[place + 1..]].concat());
            let groups = own.iter().map(|&item| self.added(&kept, &[item])).collect();
            Neighbours {
                common: self.measurements(&kept),
                groups,
                leaves_one_out: true,
                items: (0..own.len()).map(without).collect(),
            }
        };
        let mut values = self.by_sort(items, designs, control)?;
        // A blind design is worth no more than none, yet its last load case or sensor must stay.
        let all = [given, items].concat();
        let is_last = |item: usize| {
            all.iter().filter(|&&other| self.is_sensor(other) == self.is_sensor(item)).count() == 1
        };
        if !items.iter().all(|&item| is_last(item)) && self.is_blind(&all, control)? {
            let last = values.iter_mut().zip(items).filter(|&(_, &item)| is_last(item));
            last.for_each(|(value, _)| *value = BARRED);
        }
        Ok(values)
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
        let estimates = self.estimates(
            self.adding(&[], &pairs.iter().map(|pair| pair.to_vec()).collect::<Vec<_>>()),
            control,
        )?;
        Ok(pairs.into_iter().zip(estimates).map(|(pair, estimate)| (pair, estimate.voi)).collect())
    }
}
