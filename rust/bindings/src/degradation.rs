//! Gamma processes and their maintenance.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use voiplan_core::degradation::{self, Figures, Gauge, Kind, Maintenance, Process, Record};

use crate::arrays::{Array, Numbers, Table, numbers, rows};
use crate::job::Job;

/// The cost rate, the failure probability, the cycle length, the inspections, and the rate's standard error.
type Summary = (f64, f64, f64, f64, Option<f64>);

fn process([shape_rate, scale, power, initial]: [f64; 4]) -> Process {
    Process { shape_rate, scale, power, initial }
}

fn summary(figures: Figures) -> Summary {
    (
        figures.cost_rate,
        figures.failure_probability,
        figures.cycle_length,
        figures.inspections,
        figures.standard_error,
    )
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Life(degradation::Life);

#[pymethods]
impl Life {
    #[new]
    fn new(py: Python<'_>, parameters: [f64; 4], threshold: f64, age: f64, level: f64) -> Self {
        Self(py.detach(|| degradation::Life::new(process(parameters), threshold, age, level)))
    }

    fn moments(&self) -> (f64, f64) {
        (self.0.mean(), self.0.sd())
    }

    /// The distribution function at each value, or else its inverse.
    fn at(&self, py: Python<'_>, values: Vec<f64>, inverse: bool, job: &Job) -> PyResult<Vec<f64>> {
        let at = |value: f64| if inverse { self.0.quantile(value) } else { self.0.cdf(value) };
        job.run(py, |control| {
            values.into_iter().map(|value| control.check().map(|()| at(value))).collect()
        })
    }
}

#[pyfunction]
pub fn sample_paths<'py>(
    py: Python<'py>,
    parameters: [f64; 4],
    ages: Numbers<'py>,
    count: usize,
    threshold: Option<f64>,
    seed: u64,
    job: &Job,
) -> PyResult<Array<'py>> {
    let ages = numbers(&ages);
    Ok(job
        .run(py, |control| {
            degradation::sample_paths(&process(parameters), &ages, count, threshold, seed, control)
        })?
        .into_pyarray(py))
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Records(Vec<Record>, Gauge);

#[pymethods]
impl Records {
    #[new]
    fn new(units: Vec<(Table<'_>, Option<f64>)>, noise: f64, resolution: f64) -> Self {
        let record = |(readings, start): (Table<'_>, Option<f64>)| Record {
            readings: rows(&readings),
            start,
        };
        Self(units.into_iter().map(record).collect(), Gauge { noise, resolution })
    }

    fn log_likelihood(&self, py: Python<'_>, parameters: [f64; 4], job: &Job) -> PyResult<f64> {
        job.run(py, |control| {
            degradation::log_likelihood(&process(parameters), &self.0, self.1, control)
        })
    }
}

#[pyfunction]
pub fn failure_log_likelihood(
    py: Python<'_>,
    parameters: [f64; 4],
    threshold: f64,
    lives: Vec<(f64, bool)>,
    job: &Job,
) -> PyResult<f64> {
    job.run(py, |_| {
        Ok(degradation::failure_log_likelihood(&process(parameters), threshold, &lives))
    })
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Planner(degradation::Planner);

#[pymethods]
impl Planner {
    #[new]
    fn new(
        py: Python<'_>,
        parameters: [f64; 4],
        threshold: f64,
        costs: [f64; 3],
        noise: f64,
        min_interval: f64,
        refinement: f64,
    ) -> Self {
        let [failure_cost, replacement_cost, inspection_cost] = costs;
        let problem = Maintenance {
            process: process(parameters),
            threshold,
            failure_cost,
            replacement_cost,
            inspection_cost,
            noise,
            min_interval,
        };
        Self(py.detach(|| degradation::Planner::new(problem, refinement)))
    }

    fn plan(&self, py: Python<'_>, name: &str, seed: u64, job: &Job) -> PyResult<Policy> {
        let kind = match name {
            "age" => Kind::Age,
            "periodic" => Kind::Periodic,
            "voi" => Kind::Index,
            _ => Kind::Optimal,
        };
        job.run(py, |control| self.0.plan(kind, seed, control)).map(Policy)
    }

    fn floor(&self, py: Python<'_>, job: &Job) -> PyResult<f64> {
        Ok(job.run(py, |control| self.0.floor(control))?.cost_rate)
    }

    fn inspection_values(
        &self,
        py: Python<'_>,
        ages: Vec<f64>,
        history: Vec<[f64; 2]>,
        job: &Job,
    ) -> PyResult<Vec<f64>> {
        job.run(py, |control| self.0.inspection_values(&ages, &history, control))
    }

    /// Each policy's summary where this problem holds, and the standard error of its rate less the first's.
    fn simulate(
        &self,
        py: Python<'_>,
        policies: Vec<PyRef<'_, Policy>>,
        cycles: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Vec<(Summary, f64)>> {
        let policies: Vec<_> = policies.iter().map(|policy| &policy.0).collect();
        let found = job.run(py, |control| {
            degradation::simulate(&policies, self.0.problem(), cycles, seed, control)
        })?;
        Ok(found.into_iter().map(|(figures, paired)| (summary(figures), paired)).collect())
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Policy(degradation::Policy);

#[pymethods]
impl Policy {
    fn summary(&self) -> Summary {
        summary(self.0.figures)
    }

    fn schedule(&self) -> Option<(f64, f64)> {
        self.0.schedule()
    }

    /// Whether to inspect, and at what age.
    fn next_action(&self, py: Python<'_>, history: Vec<[f64; 2]>) -> (bool, f64) {
        let action = py.detach(|| self.0.next_action(&history));
        (action.inspects, action.age)
    }
}
