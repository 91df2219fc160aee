//! What each inspection is worth, and what to do after each of its outcomes.

use std::sync::Arc;

use rayon::prelude::*;

use super::belief::{Finding, dot};
use super::{Costs, Influence, Repairs, System};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// The node visits that a search for repairs gets when it has no deadline: a minute or two.
const EFFORT: f64 = 2e10;
/// VoI counts as proven when its bounds are this close, relative to the prior loss.
const PROOF: f64 = 1e-9;

pub enum Decision {
    /// Repair any set of components.
    Repairs(Costs),
    /// Take one action, each with its loss if the system works and if it has failed.
    Actions(Vec<[f64; 2]>),
    /// Any concave loss of the failure probability.
    Concave(Box<dyn Fn(f64) -> Result<f64> + Send + Sync>),
}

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
    pub floor: f64,
}

#[derive(Clone, Debug)]
pub struct Appraisal {
    /// After a silence, and after an alarm.
    pub responses: [Response; 2],
    pub voi: f64,
    pub bounds: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct Outlook {
    pub prior: Response,
    pub appraisals: Vec<Appraisal>,
    /// The value of knowing whether the system has failed, under a global decision.
    pub regret: Option<f64>,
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
            let risks = self.system.risks(&known[..index], &[], false, control)?;
            if dot(risks.influences[component].chance, likelihood) == 0.0 {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }

    /// Appraises each of `candidates`. The `heuristic` keeps the prior repairs, and reconsiders only
    /// the inspected component.
    pub fn rank(
        &self,
        candidates: &[usize],
        heuristic: bool,
        control: &Control,
    ) -> Result<Outlook> {
        let effort = if control.has_deadline() { f64::INFINITY } else { EFFORT };
        self.outlook(&self.known(), candidates, heuristic, effort, control)
    }

    pub(super) fn outlook(
        &self,
        known: &[Finding],
        candidates: &[usize],
        heuristic: bool,
        effort: f64,
        control: &Control,
    ) -> Result<Outlook> {
        let untimed = control.due_in(None);
        let risks = self.system.risks(known, &[], false, &untimed)?;
        let prior = Response { chance: 1.0, failure: risks.failure, ..Response::default() };
        let respond = |&component: &usize| {
            let influence = &risks.influences[component];
            [false, true].map(|is_alarm| {
                let likelihood = self.finding(component, is_alarm).1;
                let failure = after(influence, influence.left, likelihood).unwrap_or(risks.failure);
                Response {
                    chance: dot(influence.chance, likelihood),
                    failure,
                    ..Response::default()
                }
            })
        };
        let responses = candidates.iter().map(respond).collect();
        match &self.decision {
            Decision::Repairs(costs) => self.by_repairs(
                known,
                costs,
                (prior, responses),
                (candidates, heuristic, effort),
                control,
            ),
            _ => self.by_probability(prior, responses),
        }
    }

    /// The least loss at a failure probability, and the first action that has it.
    fn act(&self, failure: f64) -> Result<(f64, Vec<usize>)> {
        match &self.decision {
            Decision::Actions(actions) => {
                let losses =
                    actions.iter().map(|&action| dot(action, [1.0 - failure, failure])).zip(0..);
                let (loss, action) = losses
                    .reduce(
                        |best, next| if next.0 < best.0 - TIE * best.0.abs() { next } else { best },
                    )
                    .unwrap_or_default();
                Ok((loss, vec![action]))
            }
            Decision::Concave(loss) => Ok((loss(failure)?, Vec::new())),
            Decision::Repairs(_) => Ok((0.0, Vec::new())),
        }
    }

    fn by_probability(
        &self,
        mut prior: Response,
        responses: Vec<[Response; 2]>,
    ) -> Result<Outlook> {
        (prior.loss, prior.choice) = self.act(prior.failure)?;
        prior.floor = prior.loss;
        let appraise = |mut responses: [Response; 2]| {
            let (mut voi, mut size) = (0.0, 0.0);
            for response in &mut responses {
                (response.loss, response.choice) = self.act(response.failure)?;
                response.floor = response.loss;
                // Against keeping the prior action, an outcome that changes nothing gains exactly nothing.
                let kept = match &self.decision {
                    Decision::Actions(actions) => {
                        dot(actions[prior.choice[0]], [1.0 - response.failure, response.failure])
                    }
                    _ => prior.loss,
                };
                voi += response.chance * (kept - response.loss);
                size += response.chance * (kept.abs() + response.loss.abs());
            }
            if voi < -1e-6 * size - 1e-12 {
                let [low, high] = responses.map(|response| response.failure);
                return Err(Error::Input(format!(
                    "decision: the loss is not concave between the probabilities {low} and {high}; give the loss of the best action at each probability"
                )));
            }
            let voi = if voi > 4.0 * f64::EPSILON * size { voi } else { 0.0 };
            Ok(Appraisal { responses, voi, bounds: [voi; 2] })
        };
        let appraisals = responses.into_iter().map(appraise).collect::<Result<_>>()?;
        let informed =
            dot([self.act(0.0)?.0, self.act(1.0)?.0], [1.0 - prior.failure, prior.failure]);
        Ok(Outlook {
            regret: Some((prior.loss - informed).max(0.0)),
            prior,
            appraisals,
            proven: true,
        })
    }

    fn by_repairs(
        &self,
        known: &[Finding],
        costs: &Costs,
        (mut prior, responses): (Response, Vec<[Response; 2]>),
        (candidates, heuristic, effort): (&[usize], bool, f64),
        control: &Control,
    ) -> Result<Outlook> {
        let outcomes = candidates
            .iter()
            .zip(&responses)
            .flat_map(|(&i, pair)| [0, 1].map(|alarm| (i, alarm == 1, pair[alarm].chance)));
        let findings: Vec<Finding> = outcomes
            .filter(|outcome| !heuristic && outcome.2 > 0.0)
            .map(|(i, is_alarm, _)| self.finding(i, is_alarm))
            .collect();
        let (plan, searched) = self.system.repairs(known, costs, &findings, effort, control)?;
        let risks = self.system.risks(
            known,
            &plan.components,
            heuristic || !searched.iter().all(Repairs::is_proven),
            &control.due_in(None),
        )?;
        prior.loss = costs.loss(&plan.components, risks.failure);
        prior.floor = if plan.is_proven() { prior.loss } else { plan.floor.min(prior.loss) };
        prior.choice = plan.components;

        let (mut searched, is_coherent) = (searched.into_iter(), self.system.is_coherent());
        let mut appraise = |(&component, mut responses): (&usize, [Response; 2])| {
            let influence = &risks.influences[component];
            let place = prior.choice.binary_search(&component);
            let (kept, flipped) = if place.is_ok() {
                (influence.mended, influence.left)
            } else {
                (influence.left, influence.mended)
            };
            let (mut voi, mut slack) = (0.0, 0.0);
            for (is_alarm, response) in [false, true].into_iter().zip(&mut responses) {
                let likelihood = self.finding(component, is_alarm).1;
                let candidate = |components: Vec<usize>, risk: [f64; 2]| {
                    let loss = costs.loss(
                        &components,
                        after(influence, risk, likelihood).unwrap_or(risks.failure),
                    );
                    Repairs { components, loss, floor: 0.0 }
                };
                let mut best = candidate(prior.choice.clone(), kept);
                let unchanged = best.loss;
                let found =
                    if heuristic || response.chance == 0.0 { None } else { searched.next() };
                let is_open = found.as_ref().is_some_and(|found| !found.is_proven());
                if is_open || (heuristic && response.chance > 0.0 && is_alarm == place.is_err()) {
                    let mut components = prior.choice.clone();
                    match place {
                        Ok(place) => drop(components.remove(place)),
                        Err(place) => components.insert(place, component),
                    }
                    best.merge(candidate(components, flipped));
                }
                best.merge(found.unwrap_or_else(Repairs::unknown));
                if !is_open {
                    best.floor = best.loss;
                } else if self.system.is_independent(component) {
                    let floor = floor_after(
                        prior.floor,
                        costs.repairs[component],
                        influence,
                        likelihood,
                        is_coherent,
                    );
                    best.floor = best.floor.max(floor).min(best.loss);
                }
                voi += response.chance * (unchanged - best.loss);
                slack += response.chance * (best.loss - best.floor);
                (response.choice, response.loss, response.floor) =
                    (best.components, best.loss, best.floor);
            }
            Appraisal {
                responses,
                voi,
                bounds: [(voi - (prior.loss - prior.floor)).max(0.0), voi + slack],
            }
        };
        let appraisals: Vec<Appraisal> =
            candidates.iter().zip(responses).map(&mut appraise).collect();
        let widths = appraisals.iter().map(|appraisal| appraisal.bounds[1] - appraisal.bounds[0]);
        let proven = widths.fold(prior.loss - prior.floor, f64::max) <= PROOF * prior.loss;
        Ok(Outlook { prior, appraisals, regret: None, proven })
    }

    /// For each candidate, its VoI less its price, plus what the best second inspection then adds.
    /// `None` if the system is too large to look that far.
    pub fn two_step_values(
        &self,
        candidates: &[usize],
        prices: &[f64],
        control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        if 2.0 * candidates.len() as f64 * self.outlook_seconds(candidates.len()) > 10.0 {
            return Ok(None);
        }
        let (known, quiet) = (self.known(), control.quiet());
        let first = self.outlook(&known, candidates, false, EFFORT / 100.0, &quiet)?;
        let value = |(&component, appraisal): (&usize, &Appraisal)| {
            let others: Vec<usize> =
                candidates.iter().copied().filter(|&other| other != component).collect();
            let mut value = appraisal.bounds[0] - prices[component];
            for (alarm, response) in
                appraisal.responses.iter().enumerate().filter(|(_, response)| response.chance > 0.0)
            {
                let known = [&known[..], &[self.finding(component, alarm == 1)]].concat();
                let second = self.outlook(&known, &others, false, EFFORT / 1e3, &quiet)?.appraisals;
                value += response.chance
                    * second
                        .iter()
                        .zip(&others)
                        .map(|(next, &i)| next.bounds[0] - prices[i])
                        .fold(0.0, f64::max);
            }
            Ok(value)
        };
        candidates.par_iter().zip(&first.appraisals).map(value).collect::<Result<_>>().map(Some)
    }

    /// An estimate for one outlook on so many candidates.
    pub(super) fn outlook_seconds(&self, candidates: usize) -> f64 {
        let passes =
            if matches!(self.decision, Decision::Repairs(_)) { 12 + 8 * candidates } else { 3 };
        2e-6 + 4e-9 * self.system.work() * passes as f64
    }
}

/// The failure probability after a finding that can happen, from that in each state of its component.
fn after(influence: &Influence, risk: [f64; 2], likelihood: [f64; 2]) -> Option<f64> {
    let weights = [0, 1].map(|state| influence.chance[state] * likelihood[state]);
    let total = weights[0] + weights[1];
    (total > 0.0).then(|| {
        dot(weights.map(|weight| weight / total), risk)
            .clamp(risk[0].min(risk[1]), risk[0].max(risk[1]))
    })
}

/// A floor on the loss after a finding about an independent component, from the floor before. The
/// least loss is concave in its failure probability, and knowing that it works saves its repair at most.
fn floor_after(
    floor: f64,
    repair_cost: f64,
    influence: &Influence,
    likelihood: [f64; 2],
    is_coherent: bool,
) -> f64 {
    let [works, fails] = likelihood.map(|part| part / dot(influence.chance, likelihood));
    match fails {
        ..1.0 => floor - repair_cost * (1.0 - fails),
        _ if is_coherent => floor,
        _ => floor * works.min(1.0),
    }
}
