//! The inspection of a binary system.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use voiplan_core::system::{self, Branch, Costs, Decision, Next};
use voiplan_core::{Error, search};

use crate::arrays::{Table, rows};
use crate::job::Job;
use crate::search::{Found, Request, found};
use crate::system::System;

#[derive(FromPyObject)]
enum Losses {
    Repairs { failure_cost: f64, repair_costs: Vec<f64> },
    Actions(Vec<[f64; 2]>),
    Function(Py<PyAny>),
}

/// What to do in one state of knowledge.
#[derive(Clone)]
#[pyclass(frozen, get_all, skip_from_py_object, module = "voiplan._core")]
pub struct Response {
    chance: f64,
    failure_probability: f64,
    choice: Vec<usize>,
    loss: f64,
}

impl From<system::Response> for Response {
    fn from(system::Response { chance, failure, choice, loss, .. }: system::Response) -> Self {
        Self { chance, failure_probability: failure, choice, loss }
    }
}

#[derive(Clone)]
#[pyclass(frozen, get_all, skip_from_py_object, module = "voiplan._core")]
pub struct ComponentValue {
    silence: Response,
    alarm: Response,
    voi: f64,
    bounds: (f64, f64),
}

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Ranking {
    prior: Response,
    values: Vec<ComponentValue>,
    regret: Option<f64>,
    proven: bool,
}

/// One state of a policy: an inspection, or a stop with its choice.
#[derive(Clone)]
#[pyclass(frozen, get_all, skip_from_py_object, module = "voiplan._core")]
pub struct Node {
    chance: f64,
    /// Expected from here on.
    cost: f64,
    component: Option<usize>,
    /// The places of what follows a silence and an alarm.
    after: [Option<usize>; 2],
    choice: Vec<usize>,
    failure_probability: f64,
}

/// Adds a policy's nodes, each before those that follow it. Returns the place of the first.
fn flatten(Branch { chance, cost, next }: Branch, nodes: &mut Vec<Node>) -> usize {
    let (place, cost, choice) = (nodes.len(), cost / chance, Vec::new());
    nodes.push(Node {
        chance,
        cost,
        component: None,
        after: [None; 2],
        choice,
        failure_probability: 0.0,
    });
    match next {
        Next::Stop { choice, failing } => {
            nodes[place].choice = choice.unwrap_or_default();
            nodes[place].failure_probability = failing / chance;
        }
        Next::Inspect(component, after) => {
            let after = after.map(|branch| branch.map(|branch| flatten(branch, nodes)));
            (nodes[place].component, nodes[place].after) = (Some(component), after);
        }
    }
    place
}

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Tree {
    nodes: Vec<Node>,
    lower_bound: f64,
    proven: bool,
    beats_plan: bool,
    lookahead: usize,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Inspection {
    problem: system::Inspection,
    /// What the user's loss function raised, until the call that it ended raises it again.
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl Inspection {
    fn run<T: Send>(
        &self,
        py: Python<'_>,
        job: &Job,
        work: impl FnOnce(&voiplan_core::Control) -> voiplan_core::Result<T> + Send,
    ) -> PyResult<T> {
        job.run(py, work).map_err(|error| {
            self.raised.lock().unwrap_or_else(PoisonError::into_inner).take().unwrap_or(error)
        })
    }
}

#[pymethods]
impl Inspection {
    #[new]
    fn new(
        system: &System,
        decision: Losses,
        errors: Table<'_>,
        outcomes: Vec<(usize, bool)>,
    ) -> Self {
        let raised = Arc::new(Mutex::new(None));
        let decision = match decision {
            Losses::Repairs { failure_cost: failure, repair_costs: repairs } => {
                Decision::Repairs(Costs { failure, repairs })
            }
            Losses::Actions(actions) => Decision::Actions(actions),
            Losses::Function(function) => {
                let raised = raised.clone();
                Decision::Concave(Box::new(move |probabilities| {
                    let losses = |py: Python<'_>| -> PyResult<Vec<f64>> {
                        probabilities
                            .iter()
                            .map(|p| function.call1(py, (p,))?.extract(py))
                            .collect()
                    };
                    Python::attach(losses).map_err(|error| {
                        *raised.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
                        Error::Input("decision: the loss function raised an error".into())
                    })
                }))
            }
        };
        Self {
            problem: system::Inspection {
                system: system.0.clone(),
                decision,
                errors: rows(&errors),
                outcomes,
            },
            raised,
        }
    }

    fn rank(
        &self,
        py: Python<'_>,
        candidates: Vec<usize>,
        heuristic: bool,
        job: &Job,
    ) -> PyResult<Ranking> {
        let system::Ranking { prior, values, regret, proven } =
            self.run(py, job, |control| self.problem.rank(&candidates, heuristic, control))?;
        let convert = |value: system::ComponentValue| {
            let [silence, alarm] = value.responses.map(Response::from);
            ComponentValue { silence, alarm, voi: value.voi, bounds: value.bounds.into() }
        };
        let values = values.into_iter().map(convert).collect();
        Ok(Ranking { prior: prior.into(), values, regret, proven })
    }

    fn impossible_outcome(&self, py: Python<'_>, job: &Job) -> PyResult<Option<usize>> {
        job.run(py, |control| self.problem.impossible_outcome(control))
    }

    #[getter]
    fn system(&self) -> System {
        System(self.problem.system.clone())
    }

    fn outcomes(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<Vec<Response>> {
        let found = self.run(py, job, |control| self.problem.outcomes(&items, control))?;
        Ok(found.into_iter().map(Response::from).collect())
    }

    fn tree(
        &self,
        py: Python<'_>,
        request: &Request,
        seconds: Option<f64>,
        job: &Job,
    ) -> PyResult<Tree> {
        let system::Sequence { policy, lower_bound, proven, beats_plan, lookahead } =
            self.run(py, job, |control| self.problem.sequence(&request.0, seconds, control))?;
        let mut nodes = Vec::new();
        flatten(policy, &mut nodes);
        Ok(Tree { nodes, lower_bound, proven, beats_plan, lookahead })
    }

    fn least_cost(&self, py: Python<'_>, request: &Request, job: &Job) -> PyResult<f64> {
        let search::Request { allowed, costs, .. } = &request.0;
        self.run(py, job, |control| self.problem.least_cost(allowed, costs, control))
    }

    fn value(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<f64> {
        self.run(py, job, |control| {
            Ok(search::value_of(&self.problem.sets(control)?, &items, control)?
                .1
                .pop()
                .unwrap_or(0.0))
        })
    }

    fn plan(&self, py: Python<'_>, request: &Request, job: &Job) -> PyResult<Found> {
        self.run(py, job, |control| search::plan(&self.problem.sets(control)?, &request.0, control))
            .map(found)
    }
}
