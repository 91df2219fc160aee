//! Binary systems.

use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use voiplan_core::Error;
use voiplan_core::system::{self, Cause, Dependence, Edge, Gate, Logic, Network};

use crate::arrays::{Numbers, numbers};
use crate::job::{Job, raise};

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
    cases: Vec<Case>,
}

/// The probabilities and groups that hold with some chance.
#[derive(FromPyObject)]
struct Case {
    weight: f64,
    failures: Vec<f64>,
    groups: Vec<Group>,
}

fn cases(cases: Vec<Case>) -> PyResult<Vec<system::Case>> {
    let case = |Case { weight, failures, groups }| {
        let causes = groups.into_iter().map(Group::cause).collect::<PyResult<_>>()?;
        Ok(system::Case { weight, failures, causes })
    };
    cases.into_iter().map(case).collect()
}

/// The cases of the instants of a mission, or else a joint table.
#[derive(FromPyObject)]
enum Probabilities<'py> {
    Joint(Numbers<'py>),
    Instants(Vec<Case>),
}

impl Group {
    fn cause(self) -> PyResult<(Vec<usize>, Cause)> {
        let cause = match (self.model.as_str(), &self.parameters[..]) {
            ("shared", &[correlation]) => Cause::Shared(correlation),
            ("pair", &[correlation]) => Cause::Pair(correlation),
            ("beta-factor", &[beta]) => Cause::BetaFactor(beta),
            ("MGL", _) => Cause::MultipleGreekLetters(self.parameters),
            ("alpha-factor", _) => Cause::AlphaFactor(self.parameters),
            ("phi-factor", _) => Cause::PhiFactor(self.parameters),
            ("mixture", _) => Cause::Mixture(cases(self.cases)?),
            (model, _) => {
                return Err(raise(Error::Input(format!("common_causes: {model:?} is no model"))));
            }
        };
        Ok((self.members, cause))
    }
}

/// Each measure, by component. One that was too dear to find is NaN.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Importance {
    birnbaum: Vec<f64>,
    criticality: Vec<f64>,
    raw: Vec<f64>,
    rrw: Vec<f64>,
    fussell_vesely: Vec<f64>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct System(pub Arc<system::System>);

#[pymethods]
impl System {
    #[new]
    fn new(
        py: Python<'_>,
        components: usize,
        parts: Vec<Part>,
        probabilities: Probabilities<'_>,
        items: Vec<Vec<usize>>,
        unrepaired: Vec<usize>,
        job: &Job,
    ) -> PyResult<Self> {
        let dependence = match probabilities {
            Probabilities::Instants(instants) => Dependence::Instants(cases(instants)?),
            Probabilities::Joint(joint) => Dependence::Joint(numbers(&joint)),
        };
        let equipment = system::Equipment { items, unrepaired };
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
            Ok(Self(Arc::new(system::System::equipped(logic, dependence, &equipment, control)?)))
        })
    }

    fn failure_probability(&self, py: Python<'_>, job: &Job) -> PyResult<f64> {
        job.run(py, |control| self.0.failure_probability(control))
    }

    fn importance(&self, py: Python<'_>, most_nodes: usize, job: &Job) -> PyResult<Importance> {
        let found = job.run(py, |control| self.0.importance(most_nodes, control))?;
        let column = |measure: fn(&system::Importance) -> f64| found.iter().map(measure).collect();
        Ok(Importance {
            birnbaum: column(|of| of.birnbaum),
            criticality: column(|of| of.criticality),
            raw: column(|of| of.raw),
            rrw: column(|of| of.rrw),
            fussell_vesely: column(|of| of.fussell_vesely),
        })
    }

    fn cut_set_shares(
        &self,
        py: Python<'_>,
        most_nodes: usize,
        job: &Job,
    ) -> PyResult<Option<Vec<f64>>> {
        job.run(py, |control| self.0.cut_set_shares(most_nodes, control))
    }
}
