//! Gaussian fields and sensor placement.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use voiplan_core::field::{
    self, Correlation, Decision, Field, Kind, Likelihood, Model, Point, Reading,
};

use crate::arrays::{Array, Numbers, Table, columns, numbers, rows};
use crate::job::Job;
use crate::search::{self, Found, Request};

/// The model's name and smoothness, its three lengths, its angle and its nugget.
type Kernel = (String, f64, Point, f64, f64);

fn correlation((name, smoothness, lengths, angle, nugget): Kernel) -> PyResult<Correlation> {
    let model = match name.as_str() {
        "exponential" => Model::Exponential,
        "squared_exponential" => Model::SquaredExponential,
        "matern" => Model::Matern { smoothness },
        "spherical" => Model::Spherical,
        _ => return Err(PyValueError::new_err(format!("there is no correlation model {name:?}"))),
    };
    Ok(Correlation::new(model, lengths, angle, nugget))
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Dependence(field::Dependence);

#[pymethods]
impl Dependence {
    #[staticmethod]
    fn by_distance(kernel: Kernel) -> PyResult<Self> {
        Ok(Self(field::Dependence::Distance(correlation(kernel)?)))
    }

    #[staticmethod]
    fn by_covariance(
        py: Python<'_>,
        covariance: Table<'_>,
        sd: Numbers<'_>,
        job: &Job,
    ) -> PyResult<Self> {
        let (entries, sd) = (covariance.as_array().iter().copied().collect(), numbers(&sd));
        job.run(py, |control| {
            let dependence = field::Dependence::from_covariance(entries, &sd);
            dependence.check(control).map(|()| Self(dependence))
        })
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Variable(field::Variable);

#[pymethods]
impl Variable {
    #[new]
    fn new(
        mean: Numbers<'_>,
        sd: Numbers<'_>,
        dependence: &Dependence,
        trend: Table<'_>,
        readings: (PyReadonlyArray1<'_, usize>, Table<'_>, Numbers<'_>, Numbers<'_>),
    ) -> Self {
        let (cells, values, noise) =
            (readings.0.as_array(), readings.2.as_array(), readings.3.as_array());
        let reading =
            |(i, point)| Reading { cell: cells[i], point, value: values[i], noise: noise[i] };
        Self(field::Variable {
            mean: numbers(&mean),
            sd: numbers(&sd),
            dependence: dependence.0.clone(),
            trend: rows(&trend),
            readings: rows(&readings.1).into_iter().enumerate().map(reading).collect(),
        })
    }
}

#[pyfunction]
pub fn nearest_cells(
    py: Python<'_>,
    cells: Table<'_>,
    points: Table<'_>,
    job: &Job,
) -> PyResult<Vec<usize>> {
    let (cells, points) = (rows(&cells), rows(&points));
    job.run(py, |control| field::nearest_cells(&cells, &points, control))
}

/// The posterior mean and sd of each cell, and the posterior mean at each reading.
#[pyfunction]
pub fn moments<'py>(
    py: Python<'py>,
    points: Table<'py>,
    variable: &Variable,
    job: &Job,
) -> PyResult<(Array<'py>, Array<'py>, Array<'py>)> {
    let field = Field {
        points: rows(&points),
        variables: vec![variable.0.clone()],
        cross_correlation: 0.0,
    };
    let found = job.run(py, |control| field::moments(&field, control))?;
    Ok((found.mean.into_pyarray(py), found.sd.into_pyarray(py), found.fitted.into_pyarray(py)))
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Sample(field::Sample);

#[pymethods]
impl Sample {
    #[new]
    fn new(points: Table<'_>, values: Numbers<'_>, noise: Numbers<'_>, terms: Table<'_>) -> Self {
        let terms = columns(&terms);
        Self(field::Sample {
            points: rows(&points),
            values: numbers(&values),
            noise: numbers(&noise),
            terms,
        })
    }

    /// The log likelihood, the variance, and the coefficients of the mean.
    fn likelihood(
        &self,
        py: Python<'_>,
        kernel: Kernel,
        variance: Option<f64>,
        job: &Job,
    ) -> PyResult<(f64, f64, Vec<f64>)> {
        let model = correlation(kernel)?;
        let found = job.run(py, |control| Likelihood::new(&self.0, model, variance, control))?;
        Ok((found.log, found.variance, found.coefficients))
    }

    fn leave_one_out(
        &self,
        py: Python<'_>,
        kernel: Kernel,
        variance: f64,
        job: &Job,
    ) -> PyResult<(Vec<f64>, Vec<f64>)> {
        let model = correlation(kernel)?;
        job.run(py, |control| {
            Likelihood::new(&self.0, model, Some(variance), control)?.leave_one_out(control)
        })
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Placement(field::Placement);

#[pymethods]
impl Placement {
    #[new]
    fn new(
        py: Python<'_>,
        field: (Table<'_>, Vec<PyRef<'_, Variable>>, f64),
        decision: (Numbers<'_>, Numbers<'_>, Numbers<'_>, bool),
        kinds: Vec<(usize, Numbers<'_>)>,
        allowed: PyReadonlyArray1<'_, usize>,
        spacing: f64,
        job: &Job,
    ) -> PyResult<Self> {
        let variables = field.1.iter().map(|variable| variable.0.clone()).collect();
        let field = Field { points: rows(&field.0), variables, cross_correlation: field.2 };
        let decision = Decision {
            threshold: numbers(&decision.0),
            failure_cost: numbers(&decision.1),
            repair_cost: numbers(&decision.2),
            fails_below: decision.3,
        };
        let kinds = kinds
            .iter()
            .map(|(variable, noise)| Kind { variable: *variable, noise: numbers(noise) })
            .collect();
        let allowed = allowed.as_array().to_vec();
        job.run(py, |control| {
            field::Placement::new(field, &decision, kinds, allowed, spacing, control)
        })
        .map(Self)
    }

    fn evpi(&self) -> f64 {
        self.0.evpi()
    }

    fn failure_probabilities<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.0.failure_probabilities().into_pyarray(py)
    }

    fn expected_losses<'py>(
        &self,
        py: Python<'py>,
        items: Vec<usize>,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let losses =
            job.run(py, |control| Ok(self.0.expected_losses(&*self.0.survey(&items, control)?)))?;
        Ok(losses.into_pyarray(py))
    }

    fn gains<'py>(
        &self,
        py: Python<'py>,
        given: Vec<usize>,
        kind: usize,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let gains =
            job.run(py, |control| self.0.gains(&self.0.survey(&given, control)?, kind, control))?;
        Ok(gains.into_pyarray(py))
    }

    fn value(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<f64> {
        search::value(py, &self.0, &items, job)
    }

    fn plan(&self, py: Python<'_>, request: &Request, job: &Job) -> PyResult<Found> {
        search::plan(py, &self.0, request, job)
    }
}
