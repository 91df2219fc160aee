//! Designs of a test, valued on common samples.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::assessment::{Assessment, assess};
use super::estimate::{Estimate, Estimator, Neighbours, Tally};
use super::racing::{self, Contest, FEWEST_DESIGNS};
use super::{Ensemble, Samples};
use crate::locks::locked;
use crate::{Control, Result};

/// The most designs whose races are remembered.
const MOST_RACED: usize = 20_000;

pub struct Designs<E> {
    pub(super) estimator: E,
    pub(super) samples: usize,
    /// Those samples, in the rounds of a race.
    rounds: Vec<Samples>,
    seed: u64,
    /// By the design's items, in rising order.
    known: Mutex<FxHashMap<Vec<usize>, Estimate>>,
    /// The same for the rounds that they have raced, as searches often repeat a step.
    raced: Mutex<FxHashMap<Vec<usize>, Vec<Tally>>>,
}

impl<E: Estimator> Designs<E> {
    pub fn new(estimator: E, samples: usize, seed: u64, control: &Control) -> Result<Self> {
        let draw = |numbers: Vec<usize>| {
            estimator.ensemble().some_samples(&numbers, samples, seed, 0, control)
        };
        let rounds = racing::rounds(&estimator.stakes(), samples, seed).into_iter().map(draw);
        let rounds = rounds.collect::<Result<_>>()?;
        Ok(Self {
            estimator,
            samples,
            rounds,
            seed,
            known: Mutex::default(),
            raced: Mutex::default(),
        })
    }

    /// On the search's samples.
    pub fn estimate(&self, items: &[usize], control: &Control) -> Result<Estimate> {
        Ok(self.estimates(&[self.adding(items, &[Vec::new()])], None, control)?[0]
            .unwrap_or_default())
    }

    /// On as many fresh samples, and on both halves of some `splits` of the instances.
    pub fn assess(&self, items: &[usize], splits: usize, control: &Control) -> Result<Assessment> {
        let alone = self.adding(items, &[Vec::new()]);
        if alone.size() == 0 {
            return Ok(Assessment::default());
        }
        let fresh = self.estimator.ensemble().samples(self.samples, self.seed, 1, control)?;
        assess(&self.estimator, &alone.design(0), &fresh, splits, self.seed, control)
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

    /// For the designs of some families, one after the other. With a `contest` they race, and those
    /// that drop out have none.
    pub(super) fn estimates(
        &self,
        families: &[Neighbours],
        contest: Option<&Contest<'_>>,
        control: &Control,
    ) -> Result<Vec<Option<Estimate>>> {
        let all: Vec<(&Neighbours, &Vec<usize>)> = families
            .iter()
            .flat_map(|own| own.items.iter().map(move |items| (own, items)))
            .collect();
        let measures = |&at: &usize| all[at].0.size() > 0;
        let mut left: Vec<usize> = (0..all.len()).filter(measures).collect();
        let (mut tallies, mut done) = (vec![Tally::default(); all.len()], 0);
        if let Some(contest) = contest.filter(|_| left.len() >= FEWEST_DESIGNS) {
            while done + 1 < self.rounds.len() && left.len() > 1 {
                self.race(families, &left, done, &mut tallies, control)?;
                contest.thin(&mut left, &tallies, done);
                done += 1;
            }
        }
        let is_new = |&at: &usize| !locked(&self.known).contains_key(all[at].1);
        let new: Vec<usize> = left.iter().copied().filter(is_new).collect();
        for samples in &self.rounds[done..] {
            let found = self.tallies(families, &new, samples, control)?;
            new.iter().zip(found).for_each(|(&at, more)| tallies[at].append(more));
        }
        let mut known = locked(&self.known);
        known.extend(new.into_iter().map(|at| (all[at].1.clone(), tallies[at].estimate())));
        let mut found: Vec<_> =
            (0..all.len()).map(|at| (!measures(&at)).then(Estimate::default)).collect();
        left.into_iter().for_each(|at| found[at] = Some(known[all[at].1]));
        Ok(found)
    }

    /// Adds a round to the tallies of the designs at some `places`, which rise.
    fn race(
        &self,
        families: &[Neighbours],
        places: &[usize],
        round: usize,
        tallies: &mut [Tally],
        control: &Control,
    ) -> Result<()> {
        let items: Vec<&Vec<usize>> = families.iter().flat_map(|own| &own.items).collect();
        let mut new = Vec::new();
        for &at in places {
            match locked(&self.raced).get(items[at]).and_then(|rounds| rounds.get(round)) {
                Some(known) => tallies[at].append(known.clone()),
                None => new.push(at),
            }
        }
        let found = self.tallies(families, &new, &self.rounds[round], control)?;
        let mut raced = locked(&self.raced);
        for (at, more) in new.into_iter().zip(found) {
            if raced.len() < MOST_RACED {
                let rounds = raced.entry(items[at].clone()).or_default();
                rounds.extend((rounds.len() == round).then(|| more.clone()));
            }
            tallies[at].append(more);
        }
        Ok(())
    }

    /// Those of the designs at some `places`, which rise.
    fn tallies(
        &self,
        families: &[Neighbours],
        places: &[usize],
        samples: &Samples,
        control: &Control,
    ) -> Result<Vec<Tally>> {
        let (mut first, mut found) = (0, Vec::new());
        for family in families {
            let span = first..first + family.items.len();
            let own: Vec<usize> =
                places.iter().filter(|at| span.contains(at)).map(|at| at - first).collect();
            if !own.is_empty() {
                found.extend(self.estimator.tallies(&family.only(&own), samples, control)?);
            }
            first = span.end;
        }
        Ok(found)
    }
}

pub(super) fn sorted(items: &[usize], more: &[usize]) -> Vec<usize> {
    let mut all = [items, more].concat();
    all.sort_unstable();
    all
}
