//! The shared search, for any problem's objective.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use voiplan_core::search::{self, Objective, Rule};

use crate::job::{Job, raise};

#[pyclass(frozen, module = "voiplan._core")]
pub struct Request(pub search::Request);

#[pymethods]
impl Request {
    #[new]
    fn new(
        costs: (PyReadonlyArray1<'_, f64>, f64),
        allowed: PyReadonlyArray1<'_, usize>,
        given: Vec<usize>,
        known: Vec<usize>,
        rule: (Option<usize>, Option<f64>, Option<f64>, Option<f64>),
        method: (String, u64),
        swarm: (usize, usize),
    ) -> PyResult<Self> {
        let (count, budget, target, min_gain) = rule;
        Ok(Self(search::Request {
            costs: costs.0.as_array().to_vec(),
            setup_cost: costs.1,
            allowed: allowed.as_array().to_vec(),
            given,
            known,
            rule: Rule { count, budget, target, min_gain },
            method: method.0.parse().map_err(raise)?,
            seed: method.1,
            swarm_size: swarm.0,
            swarm_iterations: swarm.1,
        }))
    }
}

/// The items, the value after each, whether that is proven, whether time ran out, and the trail.
pub type Found = (Vec<usize>, Vec<f64>, bool, bool, Vec<(Vec<usize>, f64)>);

pub fn plan(
    py: Python<'_>,
    objective: &impl Objective,
    request: &Request,
    job: &Job,
) -> PyResult<Found> {
    job.run(py, |control| search::plan(objective, &request.0, control)).map(found)
}

pub fn found(plan: search::Plan) -> Found {
    (plan.items, plan.values, plan.proven, plan.timed_out, plan.trail)
}

pub fn value(
    py: Python<'_>,
    objective: &impl Objective,
    items: &[usize],
    job: &Job,
) -> PyResult<f64> {
    job.run(py, |control| Ok(objective.value(&search::value_of(objective, items, control)?.0)))
}
