//! The shared search, for any problem's objective.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use voiplan_core::search::{self, Objective, Rule};

use crate::job::{Job, raise};

/// What Python's `Request` holds, read by attribute.
#[derive(FromPyObject)]
struct Fields<'py> {
    prices: PyReadonlyArray1<'py, f64>,
    setup_cost: f64,
    allowed: PyReadonlyArray1<'py, usize>,
    given: Vec<usize>,
    known: Vec<usize>,
    count: Option<usize>,
    budget: Option<f64>,
    target: Option<f64>,
    min_gain: Option<f64>,
    method: String,
    seed: u64,
    swarm_size: usize,
    swarm_iterations: usize,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Request(pub search::Request);

#[pymethods]
impl Request {
    #[new]
    fn new(fields: Fields<'_>) -> PyResult<Self> {
        let Fields { count, budget, target, min_gain, .. } = fields;
        Ok(Self(search::Request {
            costs: fields.prices.as_array().to_vec(),
            setup_cost: fields.setup_cost,
            allowed: fields.allowed.as_array().to_vec(),
            given: fields.given,
            known: fields.known,
            rule: Rule { count, budget, target, min_gain },
            method: fields.method.parse().map_err(raise)?,
            seed: fields.seed,
            swarm_size: fields.swarm_size,
            swarm_iterations: fields.swarm_iterations,
        }))
    }
}

/// A [`search::Plan`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Found {
    items: Vec<usize>,
    values: Vec<f64>,
    proven: bool,
    timed_out: bool,
    /// Each set of new items that the heuristics passed through, with its value.
    trail: Vec<(Vec<usize>, f64)>,
}

pub fn plan(
    py: Python<'_>,
    objective: &impl Objective,
    request: &Request,
    job: &Job,
) -> PyResult<Found> {
    job.run(py, |control| search::plan(objective, &request.0, control)).map(found)
}

pub fn found(plan: search::Plan) -> Found {
    let search::Plan { items, values, proven, timed_out, trail } = plan;
    Found { items, values, proven, timed_out, trail }
}

pub fn value(
    py: Python<'_>,
    objective: &impl Objective,
    items: &[usize],
    job: &Job,
) -> PyResult<f64> {
    job.run(py, |control| Ok(objective.value(&search::value_of(objective, items, control)?.0)))
}
