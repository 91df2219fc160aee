//! The value of inspecting a set of components, for the shared search.
//!
//! What one more inspection adds is its own VoI, averaged over the outcomes of the others.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::Inspection;
use super::belief::Finding;
use crate::search::{Objective, Profile, Selection};
use crate::{Control, Error, Result};

/// Estimated seconds that valuing one set may take. Each further component doubles its outcomes.
const MOST_SECONDS: f64 = 100.0;
const MOST_INSPECTED: usize = 20;
/// The node visits that the search for repairs gets in one outcome.
const EFFORT: f64 = 2e9;

pub struct InspectionSets<'a> {
    problem: &'a Inspection,
    ceiling: f64,
}

pub struct Inspected {
    components: Vec<usize>,
    /// The outcomes that can happen, each as its chance and a bit for every alarm.
    outcomes: Vec<(f64, u32)>,
    value: f64,
    /// What a screen has found.
    gains: Mutex<FxHashMap<usize, f64>>,
}

/// For one candidate, its gain, and its chances of silence and alarm in each outcome so far.
type Prospect = (f64, Vec<[f64; 2]>);

impl Inspection {
    pub fn sets(&self, control: &Control) -> Result<InspectionSets<'_>> {
        let outlook =
            self.outlook(&self.known(), &[], false, EFFORT, &control.due_in(None).quiet())?;
        Ok(InspectionSets { problem: self, ceiling: outlook.regret.unwrap_or(outlook.prior.loss) })
    }
}

impl InspectionSets<'_> {
    /// Each candidate's prospect. The chances are those of the first alone, as a screen needs none.
    fn prospects(
        &self,
        state: &Inspected,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Vec<Prospect>> {
        let (problem, quiet) = (self.problem, control.quiet());
        let in_outcome = |&(_, alarms): &(f64, u32)| {
            control.check()?;
            let found = state
                .components
                .iter()
                .enumerate()
                .map(|(bit, &i)| problem.finding(i, alarms >> bit & 1 == 1));
            let known: Vec<Finding> = problem.known().into_iter().chain(found).collect();
            let outlook = problem.outlook(&known, candidates, false, EFFORT, &quiet)?;
            if !outlook.proven {
                control.check()?;
                return Err(Error::Limit(
                    "the best repairs of this system cannot be proven quickly enough to value sets of inspections; \
                     use rank, which gives bounds, or a global decision"
                        .into(),
                ));
            }
            let chances = outlook
                .appraisals
                .first()
                .map(|first| [0, 1].map(|alarm| first.responses[alarm].chance));
            Ok((
                outlook.appraisals.iter().map(|appraisal| appraisal.voi).collect::<Vec<f64>>(),
                chances,
            ))
        };
        let mut prospects = vec![(0.0, Vec::new()); candidates.len()];
        for outcomes in state.outcomes.chunks(1024) {
            let found: Vec<_> = outcomes.par_iter().map(in_outcome).collect::<Result<_>>()?;
            for ((chance, _), (gains, chances)) in outcomes.iter().zip(found) {
                prospects
                    .iter_mut()
                    .zip(gains)
                    .for_each(|(prospect, gain)| prospect.0 += chance * gain);
                prospects
                    .iter_mut()
                    .zip(chances)
                    .for_each(|(prospect, chances)| prospect.1.push(chances));
            }
        }
        Ok(prospects)
    }
}

impl Objective for InspectionSets<'_> {
    type State = Arc<Inspected>;

    fn profile(&self) -> Profile {
        let seconds = self.problem.outlook_seconds(1);
        let capacity = ((MOST_SECONDS / seconds).log2() as usize).clamp(2, MOST_INSPECTED);
        Profile {
            monotone: true,
            ceiling: self.ceiling,
            has_conflicts: false,
            capacity,
            elimination_capacity: capacity.saturating_sub(4),
            screen_seconds: seconds - self.problem.outlook_seconds(0) + 1e-7,
            extend_seconds: seconds,
            growth: 2.0,
        }
    }

    fn empty(&self) -> Self::State {
        Arc::new(Inspected {
            components: Vec::new(),
            outcomes: vec![(1.0, 0)],
            value: 0.0,
            gains: Mutex::default(),
        })
    }

    fn extend(
        &self,
        state: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Self::State> {
        items.iter().try_fold(state.clone(), |state, &item| {
            let (gain, chances) = self.prospects(&state, &[item], control)?.remove(0);
            let bit = state.components.len();
            let split = |(&(chance, alarms), next): (&(f64, u32), [f64; 2])| {
                [0, 1].map(|alarm| (chance * next[alarm as usize], alarms | alarm << bit))
            };
            Ok(Arc::new(Inspected {
                components: [&state.components[..], &[item]].concat(),
                outcomes: state
                    .outcomes
                    .iter()
                    .zip(chances)
                    .flat_map(split)
                    .filter(|&(chance, _)| chance > 0.0)
                    .collect(),
                value: state.value + gain,
                gains: Mutex::default(),
            }))
        })
    }

    fn value(&self, state: &Self::State) -> f64 {
        state.value
    }

    fn gain(&self, state: &Self::State, item: usize, control: &Control) -> Result<f64> {
        let screened =
            state.gains.lock().unwrap_or_else(PoisonError::into_inner).get(&item).copied();
        screened.map_or_else(|| Ok(self.prospects(state, &[item], control)?[0].0), Ok)
    }

    fn screen(
        &self,
        state: &Self::State,
        candidates: &[usize],
        _: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let gains: Vec<f64> =
            self.prospects(state, candidates, control)?.into_iter().map(|(gain, _)| gain).collect();
        state
            .gains
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(candidates.iter().copied().zip(gains.iter().copied()));
        Ok(gains)
    }
}
