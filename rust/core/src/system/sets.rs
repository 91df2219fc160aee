//! The value of inspecting a set of components, for the shared search.
//!
//! What one more inspection adds is its own VoI, averaged over the outcomes of the others.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::belief::Finding;
use super::global::{TOLERANCE, not_concave};
use super::inspection::{Decision, Inspection};
use crate::locks::locked;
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
    prior_loss: f64,
    /// Members past this many are taken to add nothing, which sets the flag.
    most: usize,
    was_cut: AtomicBool,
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
type Gain = (f64, Vec<[f64; 2]>);

impl Inspection {
    pub fn sets(&self, control: &Control) -> Result<InspectionSets<'_>> {
        let ranking =
            self.ranking(&self.known(), &[], false, EFFORT, &control.due_in(None).quiet())?;
        let prior_loss = ranking.prior.loss;
        Ok(InspectionSets {
            problem: self,
            ceiling: ranking.regret.unwrap_or(prior_loss),
            prior_loss,
            most: usize::MAX,
            was_cut: AtomicBool::default(),
        })
    }
}

impl InspectionSets<'_> {
    pub(super) fn up_to(self, most: usize) -> Self {
        Self { most, ..self }
    }

    pub(super) fn was_cut(&self) -> bool {
        self.was_cut.load(Relaxed)
    }

    /// Each candidate's gain. The chances are those of the first alone, as a screen needs none.
    fn gains_of(
        &self,
        state: &Inspected,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Vec<Gain>> {
        if state.components.len() >= self.most {
            self.was_cut.store(true, Relaxed);
            return Ok(vec![(0.0, vec![[1.0, 0.0]; state.outcomes.len()]); candidates.len()]);
        }
        let (problem, quiet) = (self.problem, control.quiet());
        let in_outcome = |&(_, alarms): &(f64, u32)| {
            control.check()?;
            let found = state
                .components
                .iter()
                .enumerate()
                .map(|(bit, &i)| problem.finding(i, alarms >> bit & 1 == 1));
            let known: Vec<Finding> = problem.known().into_iter().chain(found).collect();
            let ranking = problem.ranking(&known, candidates, false, EFFORT, &quiet)?;
            if !ranking.proven {
                control.check()?;
                return Err(Error::Limit(
                    "the best repairs of this system cannot be proven quickly enough to value \
                     sets of inspections; use rank, which gives bounds, or a global decision"
                        .into(),
                ));
            }
            let chances = ranking
                .values
                .first()
                .map(|first| [0, 1].map(|alarm| first.responses[alarm].chance));
            Ok((ranking.values.iter().map(|value| value.voi).collect::<Vec<f64>>(), chances))
        };
        let mut gains_of = vec![(0.0, Vec::new()); candidates.len()];
        for outcomes in state.outcomes.chunks(1024) {
            let found: Vec<_> = outcomes.par_iter().map(in_outcome).collect::<Result<_>>()?;
            for ((chance, _), (gains, chances)) in outcomes.iter().zip(found) {
                gains_of.iter_mut().zip(gains).for_each(|(total, gain)| total.0 += chance * gain);
                gains_of.iter_mut().zip(chances).for_each(|(total, chances)| total.1.push(chances));
            }
        }
        Ok(gains_of)
    }
}

impl Objective for InspectionSets<'_> {
    type State = Arc<Inspected>;

    fn profile(&self) -> Profile {
        let seconds = self.problem.ranking_seconds(1);
        let capacity = ((MOST_SECONDS / seconds).log2() as usize).clamp(2, MOST_INSPECTED);
        Profile {
            monotone: true,
            ceiling: self.ceiling,
            has_conflicts: false,
            capacity,
            elimination_capacity: capacity.saturating_sub(4),
            screen_seconds: seconds - self.problem.ranking_seconds(0) + 1e-7,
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
            let (gain, chances) = self.gains_of(&state, &[item], control)?.remove(0);
            let excess = state.value + gain - self.ceiling;
            if matches!(self.problem.decision, Decision::Concave(_))
                && excess > TOLERANCE * (self.ceiling + self.prior_loss.abs()) + 1e-12
            {
                return Err(not_concave("at the probabilities that these inspections lead to"));
            }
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
                value: (state.value + gain).min(self.ceiling),
                gains: Mutex::default(),
            }))
        })
    }

    fn value(&self, state: &Self::State) -> f64 {
        state.value
    }

    fn gain(&self, state: &Self::State, item: usize, control: &Control) -> Result<f64> {
        let screened = locked(&state.gains).get(&item).copied();
        screened.map_or_else(|| Ok(self.gains_of(state, &[item], control)?[0].0), Ok)
    }

    fn screen(
        &self,
        state: &Self::State,
        candidates: &[usize],
        _: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let gains: Vec<f64> =
            self.gains_of(state, candidates, control)?.into_iter().map(|(gain, _)| gain).collect();
        locked(&state.gains).extend(candidates.iter().copied().zip(gains.iter().copied()));
        Ok(gains)
    }
}
