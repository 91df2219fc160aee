//! Binary systems and their inspection.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use voiplan_core::system::{
    self, Cause, Costs, Decision, Dependence, Edge, Gate, Logic, Network, Response,
};
use voiplan_core::{Error, search};

use crate::arrays::{Numbers, Table, numbers, rows};
use crate::job::Job;
use crate::search::{Found, Request, found};

/// A table of failures, copied so that it can leave the calling thread.
struct Flags(Vec<bool>);

impl<'py> FromPyObject<'_, 'py> for Flags {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self(object.extract::<PyReadonlyArray1<'py, bool>>()?.as_array().to_vec()))
    }
}

#[derive(FromPyObject)]
enum Wire {
    Gate(String, usize, Vec<usize>),
    Table(Vec<usize>, Flags),
    Network(Vec<Option<usize>>, Vec<[usize; 3]>, Vec<usize>, bool),
}

/// The members, the model's name and its parameters.
type Group = (Vec<usize>, String, Vec<f64>);

#[pyclass(frozen, module = "voiplan._core")]
pub struct System(Arc<system::System>);

#[pymethods]
impl System {
    /// Without `groups`, the probabilities are a joint table.
    #[new]
    fn new(
        py: Python<'_>,
        components: usize,
        wires: Vec<Wire>,
        probabilities: Numbers<'_>,
        groups: Option<Vec<Group>>,
        job: &Job,
    ) -> PyResult<Self> {
        let cause = |(members, model, values): Group| match model.as_str() {
            "shared" => (members, Cause::Shared(values[0])),
            "pair" => (members, Cause::Pair(values[0])),
            "beta-factor" => (members, Cause::BetaFactor(values[0])),
            "MGL" => (members, Cause::MultipleGreekLetters(values)),
            _ => (members, Cause::AlphaFactor(values)),
        };
        let dependence = match groups {
            Some(groups) => {
                Dependence::Groups(numbers(&probabilities), groups.into_iter().map(cause).collect())
            }
            None => Dependence::Joint(numbers(&probabilities)),
        };
        job.run(py, |control| {
            // A network adds gates of its own, so the core's numbers differ from the facade's.
            let (mut logic, mut renamed) = (Logic::new(components), Vec::from_iter(0..components));
            for wire in wires {
                let of = |arguments: Vec<usize>| {
                    arguments.into_iter().map(|a| renamed[a]).collect::<Vec<_>>()
                };
                renamed.push(match wire {
                    Wire::Gate(kind, count, arguments) => logic.add(match kind.as_str() {
                        "not" => Gate::Not(of(arguments)[0]),
                        "xor" => Gate::Xor(of(arguments)),
                        _ => Gate::AtLeast(count, of(arguments)),
                    }),
                    Wire::Table(arguments, failed) => {
                        logic.add_table(arguments, &failed.0, control)?
                    }
                    Wire::Network(nodes, edges, terminals, directed) => {
                        let edges = edges
                            .into_iter()
                            .map(|[argument, from, to]| Edge { argument, from, to })
                            .collect();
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

    fn importance(&self, py: Python<'_>, job: &Job) -> PyResult<[Vec<f64>; 5]> {
        let found = job.run(py, |control| self.0.importance(control))?;
        let column = |place: usize| {
            found
                .iter()
                .map(|m| [m.birnbaum, m.criticality, m.raw, m.rrw, m.fussell_vesely][place])
                .collect()
        };
        Ok(std::array::from_fn(column))
    }
}

#[derive(FromPyObject)]
enum Losses {
    Repairs(f64, Vec<f64>),
    Actions(Vec<[f64; 2]>),
    Function(Py<PyAny>),
}

/// The chance, the failure probability, the choice and its loss.
type Reply = (f64, f64, Vec<usize>, f64);
/// The replies to a silence and an alarm, the VoI and its bounds.
type Appraised = (Reply, Reply, f64, (f64, f64));

fn reply(response: Response) -> Reply {
    (response.chance, response.failure, response.choice, response.loss)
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
            Losses::Repairs(failure, repairs) => Decision::Repairs(Costs { failure, repairs }),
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

    /// The prior reply, each candidate's appraisal, the regret, and whether all is proven.
    fn rank(
        &self,
        py: Python<'_>,
        candidates: Vec<usize>,
        heuristic: bool,
        job: &Job,
    ) -> PyResult<(Reply, Vec<Appraised>, Option<f64>, bool)> {
        let outlook =
            self.run(py, job, |control| self.problem.rank(&candidates, heuristic, control))?;
        let appraised = |appraisal: system::Appraisal| {
            let [silence, alarm] = appraisal.responses.map(reply);
            (silence, alarm, appraisal.voi, appraisal.bounds.into())
        };
        Ok((
            reply(outlook.prior),
            outlook.appraisals.into_iter().map(appraised).collect(),
            outlook.regret,
            outlook.proven,
        ))
    }

    fn impossible_outcome(&self, py: Python<'_>, job: &Job) -> PyResult<Option<usize>> {
        job.run(py, |control| self.problem.impossible_outcome(control))
    }

    fn two_step_values(
        &self,
        py: Python<'_>,
        candidates: Vec<usize>,
        prices: Vec<f64>,
        job: &Job,
    ) -> PyResult<Option<Vec<f64>>> {
        self.run(py, job, |control| self.problem.two_step_values(&candidates, &prices, control))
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
