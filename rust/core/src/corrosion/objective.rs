//! The value of readings at one survey date, as the shared search sees it.
//!
//! It is a sum over the components, each of which heeds only some of the items. What a component
//! makes of a set is remembered, so a step of a search pays only for those that it changes.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::component::Component;
use super::life::Life;
use super::paths::Paths;
use super::policy::{Draws, Policy};
use super::problem::Problem;
use super::regression::Promise;
use crate::locks::locked;
use crate::search::{Objective, Picking, Profile, Selection, Size};
use crate::{Control, Result};

/// The most promising readings of a component, which are valued at each step.
const LEADS: usize = 5;
/// Where a component has no more readings left than this, all are.
const FEW: usize = 8;
/// The most numbers that a component remembers.
const MEMORY: usize = 1 << 22;

/// A component with all that it may heed, whatever the date.
pub(super) struct Prepared<'a> {
    pub component: Component,
    pub paths: Paths,
    pub life: &'a Life,
}

struct Memory<T>(Mutex<(FxHashMap<Vec<usize>, T>, usize)>);

impl<T: Clone> Memory<T> {
    fn new() -> Self {
        Self(Mutex::default())
    }

    fn recall(&self, set: &[usize], size: usize, make: impl FnOnce() -> Result<T>) -> Result<T> {
        let lock = || locked(&self.0);
        if let Some(known) = lock().0.get(set) {
            return Ok(known.clone());
        }
        let made = make()?;
        let (known, held) = &mut *lock();
        *held += set.len() + size + 8;
        if *held > MEMORY {
            (*known, *held) = Default::default();
        }
        known.insert(set.to_vec(), made.clone());
        Ok(made)
    }
}

/// A component at the survey's date.
pub(super) struct Stake<'a> {
    pub prepared: &'a Prepared<'a>,
    /// No readings are worth more to it.
    pub ceiling: f64,
    /// What it costs to put the replacement off until the survey.
    delay: f64,
    draws: Draws,
    promise: Promise,
    savings: Memory<f64>,
    /// For each of its readings, the item that brings it.
    owners: Vec<usize>,
    /// The items that it heeds with their scores, the most promising first.
    rankings: Memory<Arc<[(usize, f64)]>>,
}

impl<'a> Stake<'a> {
    pub fn new(problem: &Problem, prepared: &'a Prepared<'a>, draws: Draws) -> Self {
        let (Prepared { component, life, .. }, survey) = (prepared, draws.survey);
        Self {
            prepared,
            ceiling: life.evpi(&problem.schedule, component.costs, survey),
            delay: life.losses[life.best_from(&problem.schedule, survey)] - life.loss(),
            draws,
            promise: Promise::new(component, survey, &life.failures),
            savings: Memory::new(),
            owners: component.items.clone(),
            rankings: Memory::new(),
        }
    }

    /// What these readings save if the component waits for them.
    pub fn saving(&self, problem: &Problem, readings: &[usize]) -> Result<f64> {
        let Prepared { component, life, .. } = self.prepared;
        self.savings.recall(readings, 1, || {
            Ok(Policy::new(problem, component, life, &self.draws, readings)?.saving)
        })
    }

    /// It need not wait, so no saving is worth less than nothing.
    pub fn value(&self, saving: f64) -> f64 {
        (saving - self.delay).clamp(0.0, self.ceiling)
    }
}

/// The readings that one component has, in rising order, and what they save.
#[derive(Clone, Default)]
pub(super) struct Held {
    readings: Vec<usize>,
    pub saving: f64,
}

impl Held {
    /// With the readings of some of [`Survey::heeders`].
    fn with(&self, new: &[(usize, usize)]) -> Vec<usize> {
        let mut readings = self.readings.clone();
        readings.extend(new.iter().map(|&(_, reading)| reading));
        readings.sort_unstable();
        readings
    }
}

pub(super) type State = Arc<Vec<Arc<Held>>>;

pub(super) struct Survey<'a> {
    problem: &'a Problem,
    prices: &'a [f64],
    pub stakes: Vec<Stake<'a>>,
    /// For each item, the stakes that heed it, and its place among their readings.
    pub heeders: Vec<Vec<(usize, usize)>>,
}

impl<'a> Survey<'a> {
    pub fn new(problem: &'a Problem, prices: &'a [f64], mut stakes: Vec<Stake<'a>>) -> Self {
        let mut owners: Vec<usize> = (0..problem.items.len()).collect();
        for (number, item) in problem.items.iter().enumerate() {
            owners[item.companions.clone()].fill(number);
        }
        let mut heeders = vec![Vec::new(); problem.items.len()];
        for (place, stake) in stakes.iter_mut().enumerate() {
            for (reading, item) in stake.owners.iter_mut().enumerate() {
                *item = owners[*item];
                heeders[*item].push((place, reading));
            }
        }
        Self { problem, prices, stakes, heeders }
    }

    pub fn is_spaced(&self) -> bool {
        self.problem.spacing > 0.0
    }

    /// A stake's most promising items among those that are open, each with the saving after it.
    pub fn leads(
        &self,
        state: &State,
        place: usize,
        is_open: &(dyn Fn(usize) -> bool + Sync),
        most: usize,
        control: &Control,
    ) -> Result<Vec<(usize, f64)>> {
        let (stake, held) = (&self.stakes[place], &state[place]);
        let component = &stake.prepared.component;
        let ranking = stake.rankings.recall(&held.readings, 2 * component.items.len(), || {
            let scores = stake.promise.scores(component, &held.readings)?.into_iter().enumerate();
            let new = scores.filter(|(reading, _)| held.readings.binary_search(reading).is_err());
            let mut scores: Vec<_> = new.map(|(i, score)| (stake.owners[i], score)).collect();
            scores.sort_by_key(|&(item, _)| item);
            let total = |same: &[(usize, f64)]| (same[0].0, same.iter().map(|one| one.1).sum());
            let mut ranking: Vec<(usize, f64)> =
                scores.chunk_by(|a, b| a.0 == b.0).map(total).collect();
            ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
            Ok(ranking.into())
        })?;
        let most = if ranking.len() <= FEW && most > 1 { FEW } else { most.min(LEADS) };
        let open = ranking.iter().filter(|&&(item, _)| is_open(item));
        let mut leads: Vec<usize> = open.take(most).map(|&(item, _)| item).collect();
        // A less promising item can be the better buy only if it is cheaper.
        let cheapest = leads.iter().map(|&item| self.prices[item]).fold(f64::MAX, f64::min);
        let mut bargains: Vec<(usize, f64)> = (ranking.iter())
            .filter(|&&(item, _)| self.prices[item] < cheapest && is_open(item))
            .map(|&(item, score)| (item, score / self.prices[item].max(1e-6 * cheapest)))
            .collect();
        bargains.sort_by(|a, b| b.1.total_cmp(&a.1));
        leads.extend(bargains.iter().take(most / 2).map(|&(item, _)| item));

        let valued = |&item: &usize| {
            control.check()?;
            let all = &self.heeders[item];
            let own =
                all.partition_point(|of| of.0 < place)..all.partition_point(|of| of.0 <= place);
            Ok((item, stake.saving(self.problem, &held.with(&all[own]))?))
        };
        leads.par_iter().map(valued).collect()
    }
}

impl Objective for Survey<'_> {
    type State = State;

    fn profile(&self) -> Profile {
        let pairs = self.heeders.iter().flatten();
        let seconds = |&(place, _): &(usize, usize)| {
            let component = &self.stakes[place].prepared.component;
            let hazards = (component.size() + 8) * component.exposure.checks.len();
            2e-5 + 3e-10 * (hazards * self.problem.common_draws()) as f64
        };
        let heeded = self.heeders.iter().filter(|heeders| !heeders.is_empty()).count();
        let seconds = (pairs.map(seconds).sum::<f64>() / heeded.max(1) as f64).max(1e-6);
        Profile {
            // So it is in expectation. Nothing that rests on this is called a proof.
            monotone: true,
            ceiling: self.stakes.iter().map(|stake| stake.ceiling).sum(),
            has_conflicts: self.is_spaced(),
            capacity: usize::MAX,
            elimination_capacity: 400,
            screen_seconds: seconds,
            extend_seconds: seconds,
            growth: 1.0,
        }
    }

    fn empty(&self) -> State {
        Arc::new(self.stakes.iter().map(|_| Arc::default()).collect())
    }

    fn extend(&self, state: &State, items: &[usize], control: &Control) -> Result<State> {
        let mut pairs: Vec<(usize, usize)> =
            items.iter().flat_map(|&item| &self.heeders[item]).copied().collect();
        pairs.sort_unstable();
        let changed = |new: &[(usize, usize)]| {
            control.check()?;
            let place = new[0].0;
            let readings = state[place].with(new);
            let saving = self.stakes[place].saving(self.problem, &readings)?;
            Ok((place, Held { readings, saving }))
        };
        let changes: Vec<(usize, Held)> =
            pairs.par_chunk_by(|a, b| a.0 == b.0).map(changed).collect::<Result<_>>()?;
        let mut all = state.to_vec();
        changes.into_iter().for_each(|(place, held)| all[place] = Arc::new(held));
        Ok(Arc::new(all))
    }

    fn value(&self, state: &State) -> f64 {
        let each = self.stakes.iter().zip(state.iter());
        each.fold(0.0, |sum, (stake, held)| sum + stake.value(held.saving))
    }

    fn gain(&self, state: &State, item: usize, control: &Control) -> Result<f64> {
        let mut gain = 0.0;
        for new in self.heeders[item].chunk_by(|a, b| a.0 == b.0) {
            control.check()?;
            let (stake, held) = (&self.stakes[new[0].0], &state[new[0].0]);
            let saving = stake.saving(self.problem, &held.with(new))?;
            gain += stake.value(saving) - stake.value(held.saving);
        }
        Ok(gain)
    }

    fn conflict(&self, item: usize, other: usize) -> bool {
        self.problem.conflict(item, other)
    }

    fn size(&self) -> Option<Size> {
        Some(Size::Large)
    }

    fn shortlist(
        &self,
        state: &State,
        candidates: &[usize],
        selection: &Selection<'_>,
        picking: Picking,
        control: &Control,
    ) -> Result<Vec<usize>> {
        let most = if picking == Picking::AtOnce { 1 } else { LEADS };
        let mut is_open = vec![false; self.heeders.len()];
        candidates.iter().for_each(|&item| is_open[item] = true);
        let gains = |place: usize| {
            let (stake, before) = (&self.stakes[place], state[place].saving);
            // Among items that gain nothing yet, the one that saves most comes first.
            let gain =
                |after: f64| stake.value(after) - stake.value(before) + 1e-9 * (after - before);
            let leads = self.leads(state, place, &|item| is_open[item], most, control)?;
            Ok(leads.into_iter().map(|(item, after)| (item, gain(after))).collect::<Vec<_>>())
        };
        let leads: Vec<Vec<(usize, f64)>> =
            (0..self.stakes.len()).into_par_iter().map(gains).collect::<Result<_>>()?;
        let mut leads = leads.concat();
        leads.sort_by_key(|&(item, _)| item);
        let merit = |same: &[(usize, f64)]| {
            (same[0].0, selection.merit(same[0].0, same.iter().map(|lead| lead.1).sum()))
        };
        let mut merits: Vec<(usize, f64)> = leads.chunk_by(|a, b| a.0 == b.0).map(merit).collect();
        merits.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut best: Vec<usize> = merits.iter().take(most).map(|&(item, _)| item).collect();
        if best.is_empty() {
            best.extend(candidates.first());
        }
        best.sort_unstable();
        Ok(best)
    }
}
