//! The local metric: any set of components may be repaired after an inspection.
//!
//! With `L` the loss of the best repairs found and `B` a lower bound on it, before the inspection
//! and after each outcome `o`, the VoI lies between `B − Σ P(o) L(o)` and `L − Σ P(o) B(o)`.

use super::belief::Finding;
use super::costs::{Costs, Prospect, Repairs};
use super::inspection::{ComponentValue, Inspection, Ranking, Response};
use super::risks::{Influence, Risks};
use crate::{Control, Result};

/// VoI counts as proven when its bounds are this close, relative to the prior loss.
pub(super) const PROOF: f64 = 1e-9;

pub(super) struct LocalMetric<'a> {
    pub problem: &'a Inspection,
    pub known: &'a [Finding],
    pub costs: &'a Costs,
    /// No repairs are searched for after an outcome.
    pub heuristic: bool,
    pub effort: f64,
}

impl LocalMetric<'_> {
    /// The responses come with their chances and failure probabilities.
    pub fn rank(
        &self,
        mut prior: Response,
        candidates: &[usize],
        responses: Vec<[Response; 2]>,
        control: &Control,
    ) -> Result<Ranking> {
        let Self { problem, known, costs, heuristic, effort } = *self;
        let outcomes = candidates
            .iter()
            .zip(&responses)
            .flat_map(|(&i, pair)| [0, 1].map(|alarm| (i, alarm == 1, pair[alarm].chance)));
        let findings: Vec<Finding> = outcomes
            .filter(|outcome| !heuristic && outcome.2 > 0.0)
            .map(|(i, is_alarm, _)| problem.finding(i, is_alarm))
            .collect();
        let (plan, searched) = problem.system.repairs(known, costs, &findings, effort, control)?;
        let risks = problem.system.risks(
            known,
            &plan.components,
            heuristic || !searched.iter().all(Repairs::is_proven),
            &control.due_in(None),
        )?;
        prior.loss = costs.loss(&plan.components, risks.failure);
        prior.lower_bound =
            if plan.is_proven() { prior.loss } else { plan.lower_bound.min(prior.loss) };
        prior.choice = plan.components;

        let mut searched = searched.into_iter();
        let value = |(&component, responses): (&usize, [Response; 2])| {
            self.value(&prior, &risks, component, responses, &mut searched)
        };
        let values: Vec<ComponentValue> = candidates.iter().zip(responses).map(value).collect();
        let widths = values.iter().map(|value| value.bounds[1] - value.bounds[0]);
        let proven = widths.fold(prior.loss - prior.lower_bound, f64::max) <= PROOF * prior.loss;
        Ok(Ranking { prior, values, regret: None, proven })
    }

    /// `risks` are those under the prior repairs. Each outcome that can happen takes the next of
    /// `searched`, which under the heuristic is empty.
    fn value(
        &self,
        prior: &Response,
        risks: &Risks,
        component: usize,
        mut responses: [Response; 2],
        searched: &mut impl Iterator<Item = Repairs>,
    ) -> ComponentValue {
        let influence = &risks.influences[component];
        let place = prior.choice.binary_search(&component);
        let (kept, flipped) = if place.is_ok() {
            (influence.repaired, influence.left)
        } else {
            (influence.left, influence.repaired)
        };
        let (mut voi, mut slack) = (0.0, 0.0);
        for (is_alarm, response) in [false, true].into_iter().zip(&mut responses) {
            let finding = self.problem.finding(component, is_alarm);
            let candidate = |components: Vec<usize>, risk: [f64; 2]| {
                let failure = influence.after(risk, finding.1).unwrap_or(risks.failure);
                Repairs {
                    loss: self.costs.loss(&components, failure),
                    components,
                    lower_bound: 0.0,
                }
            };
            let mut best = candidate(prior.choice.clone(), kept);
            let unchanged = best.loss;
            let found =
                (response.chance > 0.0).then(|| searched.next().unwrap_or_else(Repairs::unknown));
            match found {
                Some(found) if !found.is_proven() => {
                    if !self.heuristic || is_alarm == place.is_err() {
                        let mut components = prior.choice.clone();
                        match place {
                            Ok(place) => drop(components.remove(place)),
                            Err(place) => components.insert(place, component),
                        }
                        best.merge(candidate(components, flipped));
                    }
                    best.merge(found);
                    let system = &self.problem.system;
                    let prospect = Prospect {
                        chance: influence.chance,
                        repair: self.costs.repairs[component],
                        is_independent: system.is_independent(component),
                        never_helps: system.never_helps(component),
                    };
                    let bound = prospect.bound_after(prior.lower_bound, finding.1);
                    best.lower_bound = best.lower_bound.max(bound).min(best.loss);
                }
                found => {
                    best.merge(found.unwrap_or_else(Repairs::unknown));
                    best.lower_bound = best.loss;
                }
            }
            voi += response.chance * (unchanged - best.loss);
            slack += response.chance * (best.loss - best.lower_bound);
            (response.choice, response.loss, response.lower_bound) =
                (best.components, best.loss, best.lower_bound);
        }
        let ceiling = self.ceiling(component, influence).min(prior.loss);
        let least = (voi - (prior.loss - prior.lower_bound)).max(0.0);
        let [least, voi, most] = [least, voi, voi + slack].map(|value| value.min(ceiling));
        ComponentValue { responses, voi, bounds: [least, most] }
    }

    /// The most that an inspection is worth, whatever the best repairs are.
    ///
    /// Take an independent component whose failure never helps, and the best repairs of the others
    /// if it works. With its own repair, these lose at most its price more than if it is known to
    /// work, and no more than if it is known to have failed. Without, they lose at most one failure
    /// more, and only if it has failed.
    fn ceiling(&self, component: usize, influence: &Influence) -> f64 {
        let (system, [works, fails]) = (&self.problem.system, influence.chance);
        if system.is_independent(component) && system.never_helps(component) {
            (fails * self.costs.failure).min(self.costs.repairs[component] * works.max(1e-300))
        } else {
            f64::INFINITY
        }
    }
}
