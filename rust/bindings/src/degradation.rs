//! Gamma processes and their maintenance. Arguments are read by the names of their attributes.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use voiplan_core::degradation::{self, Gauge, Kind, Lifetime, Reading, Record};

use crate::arrays::{Array, Numbers, Table, numbers, rows};
use crate::job::{Job, raise};

#[derive(FromPyObject)]
pub struct Process {
    shape_rate: f64,
    scale: f64,
    power: f64,
    initial: f64,
    unit_variation: f64,
    falls: bool,
}

impl From<Process> for degradation::Process {
    fn from(given: Process) -> Self {
        Self {
            shape_rate: given.shape_rate,
            scale: if given.falls { -given.scale } else { given.scale },
            power: given.power,
            initial: given.initial,
            wear: Self::law(given.unit_variation),
        }
    }
}

/// From rows of an age and a value.
fn readings(rows: Vec<[f64; 2]>) -> Vec<Reading> {
    rows.into_iter().map(|[age, value]| Reading { age, value }).collect()
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Life(degradation::Life);

#[pymethods]
impl Life {
    #[new]
    fn new(
        py: Python<'_>,
        process: Process,
        threshold: f64,
        read_at: f64,
        level: f64,
        age: f64,
    ) -> PyResult<Self> {
        let (process, last) = (process.into(), Reading { age: read_at, value: level });
        let life = py.detach(|| degradation::Life::new(&process, threshold, last, age));
        life.map(Self).map_err(raise)
    }

    fn mean(&self) -> f64 {
        self.0.mean()
    }

    fn sd(&self) -> f64 {
        self.0.sd()
    }

    fn cdf(&self, py: Python<'_>, times: Vec<f64>, job: &Job) -> PyResult<Vec<f64>> {
        each(py, times, job, &|time| self.0.cdf(time))
    }

    fn quantile(&self, py: Python<'_>, probabilities: Vec<f64>, job: &Job) -> PyResult<Vec<f64>> {
        each(py, probabilities, job, &|probability| self.0.quantile(probability))
    }
}

fn each(
    py: Python<'_>,
    values: Vec<f64>,
    job: &Job,
    function: &(dyn Fn(f64) -> f64 + Sync),
) -> PyResult<Vec<f64>> {
    job.run(py, |control| {
        values.into_iter().map(|value| control.check().map(|()| function(value))).collect()
    })
}

/// For each row of an age and a reading.
#[pyfunction]
pub fn shares_more_worn(process: Process, rows: Vec<[f64; 2]>, noise: f64) -> Vec<f64> {
    let process = degradation::Process::from(process);
    readings(rows).into_iter().map(|reading| process.share_more_worn(reading, noise)).collect()
}

#[pyfunction]
pub fn level_quantiles(process: Process, ages: Vec<f64>, share: f64) -> Vec<f64> {
    let process = degradation::Process::from(process);
    ages.into_iter().map(|age| process.level_quantile(age, share)).collect()
}

#[derive(FromPyObject)]
pub struct Sampling<'py> {
    ages: Numbers<'py>,
    count: usize,
    threshold: Option<f64>,
    through: Option<[f64; 2]>,
    seed: u64,
}

#[pyfunction]
pub fn sample_paths<'py>(
    py: Python<'py>,
    process: Process,
    sampling: Sampling<'py>,
    job: &Job,
) -> PyResult<Array<'py>> {
    let Sampling { ages, count, threshold, through, seed } = sampling;
    let (process, ages) = (process.into(), numbers(&ages));
    let through = through.map(|[age, value]| Reading { age, value });
    let rows = job.run(py, |control| {
        degradation::sample_paths(&process, &ages, count, threshold, through, seed, control)
    })?;
    Ok(rows.into_pyarray(py))
}

#[derive(FromPyObject)]
struct Unit<'py> {
    readings: Table<'py>,
    start: Option<f64>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Records(Vec<Record>);

#[pymethods]
impl Records {
    /// `groups` numbers each unit's process.
    #[new]
    fn new(units: Vec<Unit<'_>>, groups: Vec<usize>) -> Self {
        let record = |(unit, group): (Unit<'_>, usize)| Record {
            readings: readings(rows(&unit.readings)),
            start: unit.start,
            group,
        };
        Self(units.into_iter().zip(groups).map(record).collect())
    }

    /// Of each group, under its own process.
    fn log_likelihood(
        &self,
        py: Python<'_>,
        processes: Vec<Process>,
        noise: f64,
        resolution: f64,
        job: &Job,
    ) -> PyResult<Vec<f64>> {
        let processes: Vec<_> = processes.into_iter().map(Process::into).collect();
        job.run(py, |control| {
            degradation::log_likelihood(&processes, &self.0, Gauge { noise, resolution }, control)
        })
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Lifetimes(Vec<Lifetime>);

#[pymethods]
impl Lifetimes {
    #[new]
    fn new(entries: Vec<f64>, ages: Vec<f64>, failed: Vec<bool>) -> Self {
        let lives = entries.into_iter().zip(ages).zip(failed);
        Self(lives.map(|((entry, age), failed)| Lifetime { entry, age, failed }).collect())
    }

    fn log_likelihood(
        &self,
        py: Python<'_>,
        process: Process,
        threshold: f64,
        job: &Job,
    ) -> PyResult<f64> {
        let process = process.into();
        job.run(py, |_| Ok(degradation::failure_log_likelihood(&process, threshold, &self.0)))
    }
}

#[derive(FromPyObject)]
struct Maintenance {
    process: Process,
    threshold: f64,
    failure_cost: f64,
    replacement_cost: f64,
    inspection_cost: f64,
    noise: f64,
    min_interval: f64,
    refinement: f64,
    effort: f64,
}

#[pyclass(frozen, from_py_object, module = "voiplan._core")]
#[derive(Clone, Copy)]
pub enum PolicyKind {
    Age,
    Periodic,
    Index,
    Optimal,
}

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Figures {
    cost_rate: f64,
    failure_probability: f64,
    cycle_length: f64,
    inspections: f64,
    standard_error: Option<f64>,
    /// On common paths, the standard error of the rate less the first policy's.
    excess_error: Option<f64>,
}

impl Figures {
    fn new(found: degradation::Figures, excess_error: Option<f64>) -> Self {
        Self {
            cost_rate: found.cost_rate,
            failure_probability: found.failure_probability,
            cycle_length: found.cycle_length,
            inspections: found.inspections,
            standard_error: found.standard_error,
            excess_error,
        }
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Planner(degradation::Planner);

#[pymethods]
impl Planner {
    #[new]
    fn new(py: Python<'_>, given: Maintenance) -> Self {
        let problem = degradation::Maintenance {
            process: given.process.into(),
            threshold: given.threshold,
            failure_cost: given.failure_cost,
            replacement_cost: given.replacement_cost,
            inspection_cost: given.inspection_cost,
            noise: given.noise,
            min_interval: given.min_interval,
        };
        Self(py.detach(|| degradation::Planner::new(problem, given.refinement, given.effort)))
    }

    fn plan(&self, py: Python<'_>, kind: PolicyKind, seed: u64, job: &Job) -> PyResult<Policy> {
        let kind = match kind {
            PolicyKind::Age => Kind::Age,
            PolicyKind::Periodic => Kind::Periodic,
            PolicyKind::Index => Kind::Index,
            PolicyKind::Optimal => Kind::Optimal,
        };
        job.run(py, |control| self.0.plan(kind, seed, control)).map(Policy)
    }

    fn floor(&self, py: Python<'_>, job: &Job) -> PyResult<f64> {
        job.run(py, |control| self.0.floor(control))
    }

    fn inspection_values(
        &self,
        py: Python<'_>,
        ages: Vec<f64>,
        history: Vec<[f64; 2]>,
        job: &Job,
    ) -> PyResult<Vec<f64>> {
        job.run(py, |control| self.0.inspection_values(&ages, &readings(history), control))
    }

    fn simulate(
        &self,
        py: Python<'_>,
        policies: Vec<PyRef<'_, Policy>>,
        cycles: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Vec<Figures>> {
        let policies: Vec<_> = policies.iter().map(|policy| &policy.0).collect();
        let runs = job.run(py, |control| self.0.simulate(&policies, cycles, seed, control))?;
        Ok(runs.into_iter().map(|run| Figures::new(run.figures, Some(run.excess_error))).collect())
    }
}

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct NextAction {
    inspects: bool,
    age: f64,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Policy(degradation::Policy);

#[pymethods]
impl Policy {
    #[getter]
    fn figures(&self) -> Figures {
        Figures::new(self.0.figures, None)
    }

    #[getter]
    fn is_optimal(&self) -> bool {
        self.0.is_optimal
    }

    #[getter]
    fn grid_error(&self) -> Option<f64> {
        self.0.grid_error
    }

    #[getter]
    fn interval(&self) -> Option<f64> {
        self.0.schedule().map(|schedule| schedule.interval)
    }

    #[getter]
    fn limit(&self) -> Option<f64> {
        self.0.schedule().map(|schedule| schedule.limit)
    }

    fn next_action(&self, py: Python<'_>, history: Vec<[f64; 2]>) -> NextAction {
        let action = py.detach(|| self.0.next_action(&readings(history)));
        NextAction { inspects: action.inspects, age: action.age }
    }
}
