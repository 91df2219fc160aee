//! Binary systems and their inspection.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use voiplan_core::system::{self, Cause, Costs, Decision, Dependence, Edge, Gate, Logic, Network};
use voiplan_core::{Error, search};

use crate::arrays::{Numbers, Table, numbers, rows};
use crate::job::{Job, raise};
use crate::search::{Found, Request, found};

/// A table of failures, copied so that it can leave the calling thread.
struct Flags(Vec<bool>);

impl<'py> FromPyObject<'_, 'py> for Flags {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(object.extract::<PyReadonlyArray1<'py, bool>>()?.as_array().to_vec()))
    }
}

/// One part of a structure, read by the names of its attributes.
#[derive(FromPyObject)]
enum Part {
    AtLeast { threshold: usize, arguments: Vec<usize> },
    Not { negated: usize },
    Table { arguments: Vec<usize>, failed: Flags },
    Xor { odd_of: Vec<usize> },
    Network { nodes: Vec<Option<usize>>, edges: Vec<Link>, terminals: Vec<usize>, directed: bool },
}

#[derive(FromPyObject)]
struct Link {
    argument: usize,
    start: usize,
    end: usize,
}

/// Components with a common cause.
#[derive(FromPyObject)]
struct Group {
    members: Vec<usize>,
    model: String,
    parameters: Vec<f64>,
}

impl Group {
    fn cause(self) -> PyResult<(Vec<usize>, Cause)> {
        let cause = match (self.model.as_str(), &self.parameters[..]) {
            ("shared", &[correlation]) => Cause::Shared(correlation),
            ("pair", &[correlation]) => Cause::Pair(correlation),
            ("beta-factor", &[beta]) => Cause::BetaFactor(beta),
            ("MGL", _) => Cause::MultipleGreekLetters(self.parameters),
            ("alpha-factor", _) => Cause::AlphaFactor(self.parameters),
            (model, _) => {
                return Err(raise(Error::Input(format!("common_causes: {model:?} is no model"))));
            }
        };
        Ok((self.members, cause))
    }
}

/// Each measure, by component.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Importance {
    birnbaum: Vec<f64>,
    criticality: Vec<f64>,
    raw: Vec<f64>,
    rrw: Vec<f64>,
    fussell_vesely: Vec<f64>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct System(Arc<system::System>);

#[pymethods]
impl System {
    /// Without `groups`, the probabilities are a joint table.
    #[new]
    fn new(
        py: Python<'_>,
        components: usize,
        parts: Vec<Part>,
        probabilities: Numbers<'_>,
        groups: Option<Vec<Group>>,
        job: &Job,
    ) -> PyResult<Self> {
        let dependence = match groups {
            Some(groups) => {
                let causes = groups.into_iter().map(Group::cause).collect::<PyResult<_>>()?;
                Dependence::Groups(numbers(&probabilities), causes)
            }
            None => Dependence::Joint(numbers(&probabilities)),
        };
        job.run(py, |control| {
            // A network adds gates of its own, so the core's numbers differ from the facade's.
            let (mut logic, mut renamed) = (Logic::new(components), Vec::from_iter(0..components));
            for part in parts {
                let of = |arguments: Vec<usize>| {
                    arguments.into_iter().map(|a| renamed[a]).collect::<Vec<_>>()
                };
                renamed.push(match part {
                    Part::AtLeast { threshold, arguments } => {
                        logic.add(Gate::AtLeast(threshold, of(arguments)))
                    }
                    Part::Not { negated } => logic.add(Gate::Not(renamed[negated])),
                    Part::Xor { odd_of } => logic.add(Gate::Xor(of(odd_of))),
                    Part::Table { arguments, failed } => {
                        logic.add_table(arguments, &failed.0, control)?
                    }
                    Part::Network { nodes, edges, terminals, directed } => {
                        let edge =
                            |Link { argument, start, end }| Edge { argument, from: start, to: end };
                        let edges = edges.into_iter().map(edge).collect();
                        logic.add_network(Network { nodes, edges, terminals, directed }, control)?
                    }
                });
            }
            Ok(Self(Arc::new(system::System::new(logic, dependence, control)?)))
        })
    }

    fn failure_probability(&self, py: Python<'_>, job: &Job) -> PyResult<f64> {
        job.run(py, |control| self.0.failure_probability(control))
    }

    fn importance(&self, py: Python<'_>, job: &Job) -> PyResult<Importance> {
        let found = job.run(py, |control| self.0.importance(control))?;
        let column = |measure: fn(&system::Importance) -> f64| found.iter().map(measure).collect();
        Ok(Importance {
            birnbaum: column(|of| of.birnbaum),
            criticality: column(|of| of.criticality),
            raw: column(|of| of.raw),
            rrw: column(|of| of.rrw),
            fussell_vesely: column(|of| of.fussell_vesely),
        })
    }
}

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

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct TwoSteps {
    values: Vec<f64>,
    proven: bool,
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
                Decision::Concave(Box::new(move |probability| {
                    Python::attach(|py| function.call1(py, (probability,))?.extract(py)).map_err(
                        |error| {
                            *raised.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
                            Error::Input("decision: the loss function raised an error".into())
                        },
                    )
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

    fn two_steps(
        &self,
        py: Python<'_>,
        candidates: Vec<usize>,
        prices: Vec<f64>,
        job: &Job,
    ) -> PyResult<Option<TwoSteps>> {
        let found =
            self.run(py, job, |control| self.problem.two_steps(&candidates, &prices, control))?;
        Ok(found.map(|system::TwoSteps { values, proven }| TwoSteps { values, proven }))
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
