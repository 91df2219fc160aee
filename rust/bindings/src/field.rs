//! Gaussian fields and sensor placement.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use voiplan_core::field::{self, Correlation, Field, Kind, RepairRule, Scan};

use voiplan_core::search::{Objective, Size};

use crate::arrays::{Array, Numbers, Table, numbers, rows};
use crate::field_fit::Forecast;
use crate::field_parts::{Indices, Kernel, Moments, Readings};
use crate::job::Job;
use crate::search::{self, Found, Request};

#[pyclass(frozen, module = "voiplan._core")]
pub struct Dependence(field::Dependence);

#[pymethods]
impl Dependence {
    #[staticmethod]
    fn by_distance(kernel: &Kernel) -> PyResult<Self> {
        Ok(Self(field::Dependence::Distance(Correlation::new(kernel.to_core()?))))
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
pub struct Variable {
    pub model: field::Variable,
    forecast: Option<Arc<field::Forecast>>,
}

#[pymethods]
impl Variable {
    #[new]
    fn new(
        mean: Numbers<'_>,
        sd: Numbers<'_>,
        dependence: &Dependence,
        trend: Table<'_>,
        readings: Readings<'_>,
    ) -> Self {
        let model = field::Variable {
            mean: numbers(&mean),
            sd: numbers(&sd),
            dependence: dependence.0.clone(),
            trend: rows(&trend),
            readings: readings.to_core(),
        };
        Self { model, forecast: None }
    }

    /// A fitted variable, with every sd multiplied by `widening`.
    #[staticmethod]
    fn fitted(forecast: &Forecast, widening: f64) -> Self {
        let forecast = match widening {
            1.0 => forecast.0.clone(),
            factor => Arc::new(forecast.0.widened(factor)),
        };
        Self { model: forecast.central().clone(), forecast: Some(forecast) }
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

#[pyfunction]
pub fn moments(
    py: Python<'_>,
    points: Table<'_>,
    variable: &Variable,
    job: &Job,
) -> PyResult<Moments> {
    let variables = vec![variable.model.clone()];
    let field = Field { points: rows(&points), variables, cross_correlation: 0.0 };
    Ok(Moments::new(py, job.run(py, |control| field::moments(&field, control))?))
}

#[derive(FromPyObject)]
struct Rule<'py> {
    threshold: Numbers<'py>,
    failure_cost: Numbers<'py>,
    repair_cost: Numbers<'py>,
    fails_below: bool,
}

#[derive(FromPyObject)]
struct SensorKind<'py> {
    variable: usize,
    noise: Numbers<'py>,
}

#[derive(FromPyObject)]
struct ScanCells<'py> {
    variable: usize,
    cells: Indices<'py>,
    noise: Numbers<'py>,
}

#[derive(FromPyObject)]
struct Sensors<'py> {
    kinds: Vec<SensorKind<'py>>,
    scans: Vec<ScanCells<'py>>,
    allowed: Indices<'py>,
    spacing: f64,
}

impl Sensors<'_> {
    fn to_core(&self) -> field::Sensors {
        let kind =
            |kind: &SensorKind<'_>| Kind { variable: kind.variable, noise: numbers(&kind.noise) };
        let scan = |scan: &ScanCells<'_>| Scan {
            variable: scan.variable,
            cells: scan.cells.as_array().to_vec(),
            noise: numbers(&scan.noise),
        };
        field::Sensors {
            kinds: self.kinds.iter().map(kind).collect(),
            scans: self.scans.iter().map(scan).collect(),
            allowed: self.allowed.as_array().to_vec(),
            spacing: self.spacing,
        }
    }
}

/// For each cell, the chance that it is repaired, and that it is left though past its threshold.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Outlooks {
    repaired: Py<numpy::PyArray1<f64>>,
    missed: Py<numpy::PyArray1<f64>>,
}

/// What a reading must show for its cell to be repaired.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Trigger {
    value: f64,
    is_below: bool,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Placement(pub field::Placement);

#[pymethods]
impl Placement {
    #[new]
    fn new(
        points: Table<'_>,
        variables: Vec<PyRef<'_, Variable>>,
        cross_correlation: f64,
        rule: Rule<'_>,
        sensors: Sensors<'_>,
        job: &Job,
    ) -> PyResult<Self> {
        let models = variables.iter().map(|variable| variable.model.clone()).collect();
        let field = Field { points: rows(&points), variables: models, cross_correlation };
        let rule = RepairRule {
            threshold: numbers(&rule.threshold),
            failure_cost: numbers(&rule.failure_cost),
            repair_cost: numbers(&rule.repair_cost),
            fails_below: rule.fails_below,
            forecasts: variables.iter().map(|variable| variable.forecast.clone()).collect(),
        };
        let sensors = sensors.to_core();
        job.run(points.py(), |control| field::Placement::new(field, rule, sensors, control))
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

    fn outlooks(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<Outlooks> {
        let found =
            job.run(py, |control| Ok(self.0.outlooks(&*self.0.survey(&items, control)?)))?;
        let column = |of: fn(&field::Outlook) -> f64| {
            found.iter().map(of).collect::<Vec<_>>().into_pyarray(py).unbind()
        };
        Ok(Outlooks { repaired: column(|cell| cell.repaired), missed: column(|cell| cell.missed) })
    }

    fn triggers(&self, item: usize) -> Vec<Option<Trigger>> {
        let convert = |field::Trigger { value, is_below }| Trigger { value, is_below };
        self.0.triggers(item).into_iter().map(|trigger| trigger.map(convert)).collect()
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

    fn gain_map<'py>(
        &self,
        py: Python<'py>,
        given: Vec<usize>,
        kind: usize,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let gains = job
            .run(py, |control| self.0.gain_map(&*self.0.survey(&given, control)?, kind, control))?;
        Ok(gains.into_pyarray(py))
    }

    fn is_large(&self) -> bool {
        self.0.size() == Some(Size::Large)
    }

    fn value(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<f64> {
        search::value(py, &self.0, &items, job)
    }

    fn plan(&self, py: Python<'_>, request: &Request, job: &Job) -> PyResult<Found> {
        search::plan(py, &self.0, request, job)
    }
}
