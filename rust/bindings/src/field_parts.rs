//! What a stated field and a fitted one both take and give.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use voiplan_core::field::{self, Model, Point, Reading};

use crate::arrays::{Numbers, Table, rows};

pub type Indices<'py> = PyReadonlyArray1<'py, usize>;

/// A correlation model. `smoothness` counts for the Matérn model alone.
#[pyclass(frozen, get_all, from_py_object, module = "voiplan._core")]
#[derive(Clone)]
pub struct Kernel {
    model: String,
    smoothness: f64,
    lengths: Point,
    angle: f64,
    nugget: f64,
}

#[pymethods]
impl Kernel {
    #[new]
    fn new(model: String, smoothness: f64, lengths: Point, angle: f64, nugget: f64) -> Self {
        Self { model, smoothness, lengths, angle, nugget }
    }
}

impl Kernel {
    pub fn to_core(&self) -> PyResult<field::Kernel> {
        let model = match self.model.as_str() {
            "exponential" => Model::Exponential,
            "squared_exponential" => Model::SquaredExponential,
            "matern" => Model::Matern { smoothness: self.smoothness },
            "spherical" => Model::Spherical,
            name => return Err(PyValueError::new_err(format!("there is no model {name:?}"))),
        };
        Ok(field::Kernel { model, lengths: self.lengths, angle: self.angle, nugget: self.nugget })
    }

    pub fn from_core(field::Kernel { model, lengths, angle, nugget }: field::Kernel) -> Self {
        let (model, smoothness) = match model {
            Model::Exponential => ("exponential", 0.0),
            Model::SquaredExponential => ("squared_exponential", 0.0),
            Model::Matern { smoothness } => ("matern", smoothness),
            Model::Spherical => ("spherical", 0.0),
        };
        Self { model: model.into(), smoothness, lengths, angle, nugget }
    }
}

#[derive(FromPyObject)]
pub struct Readings<'py> {
    cells: Indices<'py>,
    points: Table<'py>,
    values: Numbers<'py>,
    noise: Numbers<'py>,
}

impl Readings<'_> {
    pub fn to_core(&self) -> Vec<Reading> {
        let (cells, values) = (self.cells.as_array(), self.values.as_array());
        let noise = self.noise.as_array();
        let reading =
            |(i, point)| Reading { cell: cells[i], point, value: values[i], noise: noise[i] };
        rows(&self.points).into_iter().enumerate().map(reading).collect()
    }
}

/// The posterior of each cell, and its mean at each reading.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Moments {
    pub mean: Py<numpy::PyArray1<f64>>,
    pub sd: Py<numpy::PyArray1<f64>>,
    pub fitted: Py<numpy::PyArray1<f64>>,
}

impl Moments {
    pub fn new(py: Python<'_>, found: field::Moments) -> Self {
        let [mean, sd, fitted] =
            [found.mean, found.sd, found.fitted].map(|x| x.into_pyarray(py).unbind());
        Self { mean, sd, fitted }
    }
}
