//! What each inspection is worth, and what to do after each of its outcomes.

use super::belief::{Finding, dot};
use super::inspection::{Decision, Inspection, Ranking, Response};
use super::local::LocalMetric;
use crate::{Control, Result};

/// The node visits that a search for repairs gets when it has no deadline: a minute or two.
pub(super) const EFFORT: f64 = 2e10;

impl Inspection {
    /// Values each of `candidates`. The `heuristic` keeps the prior repairs, and reconsiders only
    /// the inspected component: its VoI is a lower bound.
    pub fn rank(
        &self,
        candidates: &[usize],
        heuristic: bool,
        control: &Control,
    ) -> Result<Ranking> {
        let effort = if control.has_deadline() { f64::INFINITY } else { EFFORT };
        self.ranking(&self.known(), candidates, heuristic, effort, control)
    }

    /// The same after any findings, within about `effort` node visits.
    pub(super) fn ranking(
        &self,
        known: &[Finding],
        candidates: &[usize],
        heuristic: bool,
        effort: f64,
        control: &Control,
    ) -> Result<Ranking> {
        let risks = self.system.risks(known, &[], false, &control.due_in(None))?;
        // A sum of probabilities may round past one.
        let prior =
            Response { chance: 1.0, failure: risks.failure.min(1.0), ..Response::default() };
        let respond = |&component: &usize| {
            let influence = &risks.influences[component];
            [false, true].map(|is_alarm| {
                let likelihood = self.finding(component, is_alarm).1;
                let failure = influence.after(influence.left, likelihood).unwrap_or(risks.failure);
                Response {
                    chance: dot(influence.chance, likelihood).min(1.0),
                    failure: failure.min(1.0),
                    ..Response::default()
                }
            })
        };
        let responses = candidates.iter().map(respond).collect();
        match &self.decision {
            Decision::Repairs(costs) => {
                LocalMetric { problem: self, known, costs, heuristic, effort }
                    .rank(prior, candidates, responses, control)
            }
            _ => self.by_probability(prior, responses),
        }
    }
}
