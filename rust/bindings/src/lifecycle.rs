//! A system that ages, and its policy.

use std::sync::Arc;

use pyo3::prelude::*;
use voiplan_core::lifecycle::{self, Action, Charge, Component, Finding, Policy, Problem};
use voiplan_core::system::Polynomial;

use crate::arrays::{Numbers, numbers};
use crate::job::Job;
use crate::system::System;

/// A kind of component, read by the names of its attributes. The matrices are flat.
#[derive(FromPyObject)]
struct Kind<'py> {
    transitions: Numbers<'py>,
    inspection: Numbers<'py>,
    inspection_cost: f64,
    repair_cost: f64,
    repair_success: f64,
    failure_shows: bool,
    after_repair: Numbers<'py>,
}

#[derive(FromPyObject)]
struct Terms {
    failure_cost: f64,
    campaign_cost: f64,
    discount_rate: f64,
    horizon: usize,
    charges_once: bool,
    charges_start: bool,
}

/// A dict in Python.
#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Belief {
    age: usize,
    chances: Vec<f64>,
    signal: usize,
}

fn inward(beliefs: Vec<Belief>) -> Vec<lifecycle::Belief> {
    let own = |Belief { age, chances, signal }| lifecycle::Belief { age, chances, signal };
    beliefs.into_iter().map(own).collect()
}

fn outward(beliefs: Vec<lifecycle::Belief>) -> Vec<Belief> {
    let own = |lifecycle::Belief { age, chances, signal }| Belief { age, chances, signal };
    beliefs.into_iter().map(own).collect()
}

/// What was done to a component in a period, and what was seen of it.
#[derive(FromPyObject)]
struct Event {
    action: usize,
    outcome: Option<usize>,
    shows_failed: bool,
}

/// What may be seen of a component at the end of a period.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Prospect {
    outcome: Option<usize>,
    shows_failed: bool,
    chance: f64,
}

/// The new beliefs, or the number of a component whose finding cannot occur.
#[derive(IntoPyObject)]
enum Advanced {
    Beliefs(Vec<Belief>),
    Impossible(usize),
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Lifecycle(Arc<Problem>);

#[pymethods]
impl Lifecycle {
    /// `components` are the system's events that age.
    #[new]
    fn new(
        system: &Bound<'_, System>,
        components: Vec<usize>,
        kinds: Vec<Kind<'_>>,
        kind_of: Vec<usize>,
        start: Vec<Belief>,
        terms: Terms,
        job: &Job,
    ) -> PyResult<Self> {
        let parameters = |kind: &Kind<'_>| lifecycle::Parameters {
            transitions: numbers(&kind.transitions),
            inspection: numbers(&kind.inspection),
            inspection_cost: kind.inspection_cost,
            repair_cost: kind.repair_cost,
            repair_success: kind.repair_success,
            failure_shows: kind.failure_shows,
            after_repair: numbers(&kind.after_repair),
        };
        let kinds: Vec<_> = kinds.iter().map(parameters).collect();
        let terms = lifecycle::Terms {
            failure_cost: terms.failure_cost,
            campaign_cost: terms.campaign_cost,
            discount_rate: terms.discount_rate,
            horizon: terms.horizon,
            charge: if terms.charges_once { Charge::Failure } else { Charge::Downtime },
            charges_start: terms.charges_start,
        };
        let (py, system) = (system.py(), system.get().0.clone());
        job.run(py, |control| {
            let structure = Polynomial::new(system, components, control)?;
            let kinds = kinds.iter().map(Component::new).collect();
            let problem = Problem::new(structure, kinds, kind_of, inward(start), terms, control)?;
            Ok(Self(Arc::new(problem)))
        })
    }

    fn start(&self) -> Vec<Belief> {
        outward(self.0.start().to_vec())
    }

    fn advance(&self, beliefs: Vec<Belief>, events: Vec<Event>) -> Advanced {
        let finding = |event: &Event| match event.outcome {
            _ if event.shows_failed => Finding::Failed,
            Some(outcome) => Finding::Outcome(outcome),
            None => Finding::Nothing,
        };
        let (actions, findings): (Vec<Action>, Vec<Finding>) =
            events.iter().map(|event| (Action::ALL[event.action], finding(event))).unzip();
        let advanced = self.0.advance(inward(beliefs), &actions, &findings);
        advanced.map(outward).map_or_else(Advanced::Impossible, Advanced::Beliefs)
    }

    fn prospects(&self, beliefs: Vec<Belief>, actions: Vec<usize>) -> Vec<Vec<Prospect>> {
        let actions: Vec<Action> = actions.into_iter().map(|action| Action::ALL[action]).collect();
        let prospect = |(finding, chance)| Prospect {
            outcome: if let Finding::Outcome(outcome) = finding { Some(outcome) } else { None },
            shows_failed: matches!(finding, Finding::Failed),
            chance,
        };
        let findings = self.0.findings(&inward(beliefs), &actions);
        findings.into_iter().map(|own| own.into_iter().map(prospect).collect()).collect()
    }

    fn failure_probability(&self, beliefs: Vec<Belief>) -> f64 {
        self.0.failure_probability(&inward(beliefs))
    }

    fn plan(
        &self,
        py: Python<'_>,
        seed: u64,
        time_limit: Option<f64>,
        stages: Option<usize>,
        job: &Job,
    ) -> PyResult<LifecyclePlan> {
        let request = lifecycle::Request { seed, time_limit, stages };
        let plan = job.run(py, |control| lifecycle::plan(&self.0, request, control))?;
        let routine = |routine: lifecycle::Routine| Routine {
            visit: routine.visit as usize,
            first: routine.first,
            interval: routine.interval,
            repairs_first: routine.repairs_first,
            repairs_failure: routine.repairs_failure,
            repairs_after: routine.repairs_after,
        };
        let outlook = |own: lifecycle::Outlook| Py::new(py, LifecycleOutlook::from(own));
        let account = LifecycleAccount {
            method: plan.policy.method(),
            outlook: outlook(plan.outlook)?,
            lower_bound: plan.lower_bound,
            uninspected: outlook(plan.uninspected)?,
            uninspected_bound: plan.uninspected_bound,
            periodic: outlook(plan.periodic)?,
            routines: plan.routines.into_iter().map(routine).collect(),
            stages: plan.stages,
            is_complete: plan.is_complete,
        };
        let account = Py::new(py, account)?;
        Ok(LifecyclePlan { problem: self.0.clone(), policy: plan.policy, account })
    }
}

/// An action is 0 to leave, 1 to inspect and 2 to repair.
#[pyclass(frozen, get_all, skip_from_py_object, module = "voiplan._core")]
#[derive(Clone)]
pub struct Routine {
    visit: usize,
    first: usize,
    interval: usize,
    repairs_first: bool,
    repairs_failure: bool,
    repairs_after: Vec<usize>,
}

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct LifecycleOutlook {
    cost: f64,
    standard_error: f64,
    lives: usize,
    lift: f64,
    inspection_cost: f64,
    repair_cost: f64,
    campaign_cost: f64,
    risk: f64,
    inspections: Vec<f64>,
    repairs: Vec<f64>,
    spending: Vec<f64>,
    down: Vec<f64>,
}

impl From<lifecycle::Outlook> for LifecycleOutlook {
    fn from(outlook: lifecycle::Outlook) -> Self {
        let [inspection_cost, repair_cost, campaign_cost, risk] = outlook.parts;
        Self {
            cost: outlook.estimate.cost,
            standard_error: outlook.estimate.standard_error,
            lives: outlook.lives,
            lift: outlook.lift,
            inspection_cost,
            repair_cost,
            campaign_cost,
            risk,
            inspections: outlook.inspections,
            repairs: outlook.repairs,
            spending: outlook.spending,
            down: outlook.down,
        }
    }
}

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct LifecycleAccount {
    method: &'static str,
    outlook: Py<LifecycleOutlook>,
    lower_bound: f64,
    uninspected: Py<LifecycleOutlook>,
    uninspected_bound: f64,
    periodic: Py<LifecycleOutlook>,
    routines: Vec<Routine>,
    stages: usize,
    is_complete: bool,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct LifecyclePlan {
    problem: Arc<Problem>,
    policy: Arc<Policy>,
    #[pyo3(get)]
    account: Py<LifecycleAccount>,
}

#[pymethods]
impl LifecyclePlan {
    /// Quick enough to need no job.
    fn actions(&self, period: usize, beliefs: Vec<Belief>) -> Vec<usize> {
        let actions = self.policy.actions(&self.problem, period, &inward(beliefs));
        actions.into_iter().map(|action| action as usize).collect()
    }
}
