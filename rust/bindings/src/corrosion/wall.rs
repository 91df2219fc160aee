//! What is uncertain about a wall at one time.

use std::sync::Arc;

use numpy::ndarray::Array2;
use numpy::{IntoPyArray, PyArray2};
use pyo3::prelude::*;
use voiplan_core::corrosion::{self, FittedWall, StatedWall};
use voiplan_core::field::{Covariance, Field};

use crate::arrays::{Array, Table, rows};
use crate::field::Variable;
use crate::job::Job;

#[pyclass(frozen, module = "voiplan._core")]
pub struct Wall {
    pub wall: Arc<dyn corrosion::Wall>,
    /// Of a fitted wall: each location's mean thickness, less its level's prior mean, and rate.
    #[pyo3(get)]
    means: Vec<[f64; 2]>,
    /// Of a fitted wall: the mean and the sd of its overall rate, then of each survey's bias.
    #[pyo3(get)]
    shared: Vec<[f64; 2]>,
}

impl From<FittedWall> for Wall {
    fn from(wall: FittedWall) -> Self {
        Self { means: wall.means.clone(), shared: wall.shared.clone(), wall: Arc::new(wall) }
    }
}

#[pymethods]
impl Wall {
    #[new]
    fn new(
        py: Python<'_>,
        points: Table<'_>,
        thickness: &Variable,
        rate: &Variable,
        sds: [Vec<f64>; 2],
        now: f64,
        job: &Job,
    ) -> PyResult<Self> {
        let field = |variable: &Variable| Field {
            points: rows(&points),
            variables: vec![variable.model.clone()],
            cross_correlation: 0.0,
        };
        let (thickness, rate) = (field(thickness), field(rate));
        let wall = job.run(py, |control| {
            let thickness = Covariance::new(thickness, control)?.with_sds(&sds[0]);
            let rate = Covariance::new(rate, control)?.with_sds(&sds[1]);
            Ok(StatedWall::new(thickness, Some(rate), now))
        })?;
        Ok(Self { wall: Arc::new(wall), means: Vec::new(), shared: Vec::new() })
    }

    /// Each location's variance after some time; that of a survey's bias too, if `biased`.
    fn variances<'py>(&self, py: Python<'py>, elapsed: f64, biased: bool) -> Array<'py> {
        let each = self.wall.variances().iter();
        let all = each.map(|of| of.after(elapsed) + if biased { of.bias } else { 0.0 });
        all.collect::<Vec<f64>>().into_pyarray(py)
    }

    fn rate_variances<'py>(&self, py: Python<'py>) -> Array<'py> {
        self.wall.variances().iter().map(|of| of.rate).collect::<Vec<f64>>().into_pyarray(py)
    }

    /// Deviations from the mean, a row for each draw.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        elapsed: f64,
        count: usize,
        noise: Option<f64>,
        seed: u64,
        job: &Job,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let draws =
            job.run(py, |control| self.wall.sample(elapsed, count, noise, seed, control))?;
        Ok(Array2::from_shape_fn((count, draws.nrows()), |(i, j)| draws[(j, i)]).into_pyarray(py))
    }
}
