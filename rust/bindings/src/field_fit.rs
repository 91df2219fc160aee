//! Fitting a field to readings.

use std::sync::Arc;

use pyo3::prelude::*;
use voiplan_core::field::{self, Anisotropy, Correlation, LogLoss};

use crate::arrays::{Numbers, Table, columns, numbers, rows};
use crate::field_parts::{Kernel, Moments, Readings};
use crate::job::Job;

#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct FieldLikelihood {
    log: f64,
    variance: f64,
    /// The weight of each term of the mean.
    coefficients: Vec<f64>,
}

/// Each reading minus its prediction from the others, and the sd of that difference.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct LeftOut {
    errors: Vec<f64>,
    sd: Vec<f64>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Sample(field::Sample);

#[pymethods]
impl Sample {
    #[new]
    fn new(points: Table<'_>, values: Numbers<'_>, noise: Numbers<'_>, terms: Table<'_>) -> Self {
        let (values, noise) = (numbers(&values), numbers(&noise));
        Self(field::Sample { points: rows(&points), values, noise, terms: columns(&terms) })
    }

    fn likelihood(
        &self,
        py: Python<'_>,
        kernel: &Kernel,
        variance: Option<f64>,
        job: &Job,
    ) -> PyResult<FieldLikelihood> {
        let model = Correlation::new(kernel.to_core()?);
        let found =
            job.run(py, |control| field::Likelihood::new(&self.0, model, variance, control))?;
        Ok(FieldLikelihood {
            log: found.log,
            variance: found.variance,
            coefficients: found.coefficients,
        })
    }

    fn leave_one_out(
        &self,
        py: Python<'_>,
        kernel: &Kernel,
        variance: f64,
        job: &Job,
    ) -> PyResult<LeftOut> {
        let model = Correlation::new(kernel.to_core()?);
        let (errors, sd) = job.run(py, |control| {
            field::Likelihood::new(&self.0, model, Some(variance), control)?.leave_one_out(control)
        })?;
        Ok(LeftOut { errors, sd })
    }
}

#[derive(FromPyObject)]
pub struct Nominal {
    value: f64,
    damage_rises: bool,
}

impl Nominal {
    fn to_core(&self) -> field::Nominal {
        field::Nominal { value: self.value, damage_rises: self.damage_rises }
    }
}

/// Readings on the scale of the logarithm of their loss.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct LogLosses {
    values: Vec<f64>,
    noise: Vec<f64>,
}

#[pyfunction]
pub fn log_losses(nominal: Nominal, values: Vec<f64>, noise: Vec<f64>) -> LogLosses {
    let transform = LogLoss::new(nominal.to_core(), &values);
    LogLosses {
        noise: values.iter().zip(noise).map(|(&value, sd)| sd * transform.slope(value)).collect(),
        values: values.iter().map(|&value| transform.apply(value)).collect(),
    }
}

#[derive(FromPyObject)]
struct ModelSpace<'py> {
    kernels: Vec<Kernel>,
    shortest: f64,
    longest: f64,
    nugget: Option<f64>,
    anisotropy: bool,
    dimensions: usize,
    terms: Table<'py>,
    nominal: Option<Nominal>,
}

impl ModelSpace<'_> {
    fn to_core(&self) -> PyResult<field::ModelSpace> {
        let models = self.kernels.iter().map(|kernel| Ok(kernel.to_core()?.model));
        Ok(field::ModelSpace {
            models: models.collect::<PyResult<_>>()?,
            lengths: (self.shortest, self.longest),
            nugget: self.nugget,
            anisotropy: match (self.anisotropy, self.dimensions) {
                (false, _) => Anisotropy::None,
                (true, 2) => Anisotropy::Planar,
                (true, _) => Anisotropy::Axial,
            },
            terms: rows(&self.terms),
            nominal: self.nominal.as_ref().map(Nominal::to_core),
        })
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Average(field::Average);

#[pymethods]
impl Average {
    #[new]
    fn new(
        py: Python<'_>,
        space: ModelSpace<'_>,
        readings: Readings<'_>,
        job: &Job,
    ) -> PyResult<Self> {
        let (space, readings) = (space.to_core()?, readings.to_core());
        job.run(py, |control| field::Average::new(&space, &readings, control)).map(Self)
    }

    #[staticmethod]
    fn plug_in(
        py: Python<'_>,
        space: ModelSpace<'_>,
        readings: Readings<'_>,
        kernel: &Kernel,
        variance: f64,
        job: &Job,
    ) -> PyResult<Self> {
        let (space, readings, kernel) = (space.to_core()?, readings.to_core(), kernel.to_core()?);
        job.run(py, |control| field::Average::plug_in(&space, &readings, kernel, variance, control))
            .map(Self)
    }

    fn central_kernel(&self) -> Kernel {
        Kernel::from_core(self.0.central_kernel())
    }

    fn held_out(&self, py: Python<'_>, job: &Job) -> PyResult<Vec<Option<f64>>> {
        job.run(py, |control| self.0.held_out(control))
    }

    fn outlier_probabilities(&self) -> Vec<f64> {
        self.0.outlier_probabilities()
    }

    fn forecast(
        &self,
        py: Python<'_>,
        cells: Table<'_>,
        readings: Readings<'_>,
        job: &Job,
    ) -> PyResult<Forecast> {
        let (cells, readings) = (rows(&cells), readings.to_core());
        let forecast = job.run(py, |control| self.0.forecast(&cells, &readings, control))?;
        Ok(Forecast(Arc::new(forecast)))
    }
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Forecast(pub Arc<field::Forecast>);

#[pymethods]
impl Forecast {
    fn moments(&self, py: Python<'_>, job: &Job) -> PyResult<Moments> {
        Ok(Moments::new(py, job.run(py, |_| Ok(self.0.moments()))?))
    }
}
