//! The designs of a test on an ensemble, and their values.

use pyo3::prelude::*;
use voiplan_core::ensemble::{self, Bayes, Budget, Monitoring};

use crate::arrays::{Numbers, Table, columns, numbers};
use crate::ensemble::{Ensemble, RepairDates};
use crate::job::Job;
use crate::search::{self, Found, Request};

/// What Python's `Sampling` holds, read by attribute.
#[derive(FromPyObject)]
struct Sampling {
    samples: usize,
    seed: u64,
}

/// What Python's `Budget` holds.
#[derive(FromPyObject)]
struct BudgetFields<'py> {
    reserve: Option<f64>,
    prices: Numbers<'py>,
    fixed_cost: f64,
}

/// An [`ensemble::Assessment`], for Python. On the search's samples, its own parts are zero.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct DesignValue {
    voi: f64,
    standard_error: f64,
    starved: f64,
    forgone: f64,
    is_ruinous: bool,
    halving_loss: f64,
    placebo: f64,
    rejected: f64,
    failures: f64,
}

impl From<ensemble::Assessment> for DesignValue {
    fn from(found: ensemble::Assessment) -> Self {
        let ensemble::Assessment { estimate, halving_loss, placebo, rejected, failures } = found;
        let ensemble::Estimate { voi, standard_error, starved, forgone, is_ruinous } = estimate;
        Self {
            voi,
            standard_error,
            starved,
            forgone,
            is_ruinous,
            halving_loss,
            placebo,
            rejected,
            failures,
        }
    }
}

enum Estimators {
    Monitoring(Box<ensemble::Designs<Monitoring>>),
    Bayes(Box<ensemble::Designs<Bayes>>),
}

macro_rules! either {
    ($designs:expr, $name:ident => $body:expr) => {
        match &$designs.0 {
            Estimators::Monitoring($name) => $body,
            Estimators::Bayes($name) => $body,
        }
    };
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Designs(Estimators);

#[pymethods]
impl Designs {
    #[staticmethod]
    fn by_falsification(
        py: Python<'_>,
        ensemble: &Ensemble,
        repairs: &RepairDates,
        budget: BudgetFields<'_>,
        reliability: f64,
        sampling: Sampling,
        job: &Job,
    ) -> PyResult<Self> {
        let BudgetFields { reserve, prices, fixed_cost } = budget;
        let budget = Budget { reserve, prices: numbers(&prices), fixed_cost };
        let designs = job.run(py, |control| {
            let (ensemble, repairs) = (ensemble.0.clone(), repairs.0.clone());
            let estimator = Monitoring::new(ensemble, repairs, budget, reliability, control)?;
            ensemble::Designs::new(estimator, sampling.samples, sampling.seed, control)
        })?;
        Ok(Self(Estimators::Monitoring(designs.into())))
    }

    #[staticmethod]
    fn by_weighting(
        py: Python<'_>,
        ensemble: &Ensemble,
        losses: Table<'_>,
        sampling: Sampling,
        job: &Job,
    ) -> PyResult<Self> {
        let by_action = columns(&losses);
        let designs = job.run(py, |control| {
            let estimator = Bayes::new(ensemble.0.clone(), by_action, control)?;
            ensemble::Designs::new(estimator, sampling.samples, sampling.seed, control)
        })?;
        Ok(Self(Estimators::Bayes(designs.into())))
    }

    /// Each design's value on the search's samples.
    fn estimates(
        &self,
        py: Python<'_>,
        designs: Vec<Vec<usize>>,
        job: &Job,
    ) -> PyResult<Vec<DesignValue>> {
        job.run(py, |control| {
            let value = |items: &Vec<usize>| {
                let estimate = either!(self, all => all.estimate(items, control))?;
                Ok(ensemble::Assessment { estimate, ..Default::default() }.into())
            };
            designs.iter().map(value).collect()
        })
    }

    /// Its value on fresh samples, checked on so many random splits of the instances.
    fn assess(
        &self,
        py: Python<'_>,
        items: Vec<usize>,
        splits: usize,
        job: &Job,
    ) -> PyResult<DesignValue> {
        job.run(py, |control| either!(self, all => all.assess(&items, splits, control)))
            .map(DesignValue::from)
    }

    fn value(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<f64> {
        Ok(self.estimates(py, vec![items], job)?[0].voi)
    }

    fn plan(&self, py: Python<'_>, request: &Request, job: &Job) -> PyResult<Found> {
        job.run(py, |control| either!(self, all => all.plan(&request.0, control)))
            .map(search::found)
    }
}
