//! The problem of which component to inspect, and the form of its answers.

use std::sync::Arc;

use super::belief::{Finding, dot};
use super::costs::Costs;
use super::engines::System;
use crate::{Control, Result};

pub enum Decision {
    /// Repair any set of components.
    Repairs(Costs),
    /// Take one action, each with its loss if the system works and if it has failed.
    Actions(Vec<[f64; 2]>),
    /// Any concave loss of the failure probability.
    Concave(Box<Loss>),
}

/// It takes many probabilities at once, as each call may be slow to begin.
type Loss = dyn Fn(&[f64]) -> Result<Vec<f64>> + Send + Sync;

pub struct Inspection {
    pub system: Arc<System>,
    pub decision: Decision,
    /// For each component, the chances of a false alarm and of a false silence.
    pub errors: Vec<[f64; 2]>,
    /// The inspections made so far, and whether each gave an alarm.
    pub outcomes: Vec<(usize, bool)>,
}

/// What to do in one state of knowledge.
#[derive(Clone, Debug, Default)]
pub struct Response {
    /// The chance of getting there.
    pub chance: f64,
    /// The system's failure probability before anything is done.
    pub failure: f64,
    /// The components to repair, or else the one action to take.
    pub choice: Vec<usize>,
    pub loss: f64,
    /// No choice loses less.
    pub lower_bound: f64,
}

/// What the inspection of one component is worth.
#[derive(Clone, Debug)]
pub struct ComponentValue {
    /// After a silence, and after an alarm.
    pub responses: [Response; 2],
    pub voi: f64,
    /// The least and the most that the VoI under the best decisions can be.
    pub bounds: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Ranking {
    pub prior: Response,
    pub values: Vec<ComponentValue>,
    /// The value of knowing whether the system has failed, under a global decision.
    pub regret: Option<f64>,
    /// Every pair of bounds is closed.
    pub proven: bool,
}

impl Inspection {
    pub(super) fn finding(&self, component: usize, is_alarm: bool) -> Finding {
        let [false_alarm, false_silence] = self.errors[component];
        (
            component,
            if is_alarm {
                [false_alarm, 1.0 - false_silence]
            } else {
                [1.0 - false_alarm, false_silence]
            },
        )
    }

    pub(super) fn known(&self) -> Vec<Finding> {
        self.outcomes
            .iter()
            .map(|&(component, is_alarm)| self.finding(component, is_alarm))
            .collect()
    }

    /// The first of the outcomes so far that the model rules out.
    pub fn impossible_outcome(&self, control: &Control) -> Result<Option<usize>> {
        let known = self.known();
        for (index, &(component, likelihood)) in known.iter().enumerate() {
            let influence = self.system.influence(&known[..index], component, control)?;
            if dot(influence.chance, likelihood) == 0.0 {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// An estimate for the best choice in one state of knowledge.
    pub(super) fn stop_seconds(&self) -> f64 {
        match self.decision {
            Decision::Repairs(_) => self.ranking_seconds(0),
            Decision::Actions(_) => 1e-7 + self.ranking_seconds(0) / 50.0,
            Decision::Concave(_) => 2e-5 + self.ranking_seconds(0) / 50.0,
        }
    }

    /// An estimate for one ranking on so many candidates.
    pub(super) fn ranking_seconds(&self, candidates: usize) -> f64 {
        let passes =
            if matches!(self.decision, Decision::Repairs(_)) { 12 + 8 * candidates } else { 3 };
        2e-6 + 4e-9 * self.system.work() * passes as f64
    }
}
