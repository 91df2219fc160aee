//! Ensembles of model instances, and tests on them.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use voiplan_core::ensemble::{self, Bayes, Draw, Losses, Monitoring, Owner, Source};

use crate::arrays::{Array, Flags, Numbers, Table, columns, numbers};
use crate::job::Job;
use crate::search::{self, Found, Request};

/// Its values; the range of its correlation if they are quantiles, and not rows; its measurements; their factors.
type Term<'py> = (Numbers<'py>, Option<[f64; 2]>, Vec<usize>, Numbers<'py>);

#[pyclass(frozen, module = "voiplan._core")]
pub struct Ensemble(Arc<ensemble::Ensemble>);

#[pymethods]
impl Ensemble {
    #[new]
    fn new(
        py: Python<'_>,
        predictions: Numbers<'_>,
        shape: [usize; 2],
        terms: Vec<Term<'_>>,
        job: &Job,
    ) -> PyResult<Self> {
        let source = |(values, correlation, measurements, factors): Term<'_>| {
            let draw = match correlation {
                Some(correlation) => Draw::Quantiles { table: numbers(&values), correlation },
                None => Draw::Rows(numbers(&values)),
            };
            Source { draw, measurements, factors: numbers(&factors) }
        };
        let (predictions, sources) =
            (numbers(&predictions), terms.into_iter().map(source).collect());
        job.run(py, |_| {
            Ok(Self(Arc::new(ensemble::Ensemble::new(&predictions, shape[0], shape[1], sources))))
        })
    }

    /// The bounds of each reading, and for each reading and instance whether it survives.
    fn falsify<'py>(
        &self,
        py: Python<'py>,
        measurements: Vec<usize>,
        readings: Vec<f64>,
        reliability: f64,
        job: &Job,
    ) -> PyResult<(Vec<[f64; 2]>, Flags<'py>)> {
        let (survivals, bounds) = job.run(py, |control| {
            let bounds = self.0.bounds(&measurements, reliability, control)?;
            Ok((self.0.survivals(&measurements, &readings, &bounds), bounds))
        })?;
        Ok((bounds, survivals.into_pyarray(py)))
    }

    /// The true instances, and their readings.
    fn samples<'py>(
        &self,
        py: Python<'py>,
        count: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<(Vec<usize>, Array<'py>)> {
        let samples = job.run(py, |control| self.0.samples(count, seed, 0, control))?;
        Ok((samples.truths, samples.readings.into_pyarray(py)))
    }
}

/// The prior loss, the action that has it, and the EVPI.
#[pyfunction]
pub fn best_action(py: Python<'_>, losses: Table<'_>) -> (f64, usize, f64) {
    let by_action = columns(&losses);
    let found = py.detach(|| Losses::new(&by_action));
    (found.prior_loss, found.prior_action, found.evpi)
}

/// Each detail's cautious life over the candidates, and the present cost of repairing all then.
#[pyfunction]
pub fn prognosis(
    py: Python<'_>,
    lives: Table<'_>,
    candidates: Vec<bool>,
    repair_costs: Vec<f64>,
    discount_rate: f64,
    quantile: f64,
    job: &Job,
) -> PyResult<(Vec<f64>, f64)> {
    let lives = columns(&lives);
    let found = job.run(py, |_| Ok(ensemble::cautious_lives(&lives, &candidates, quantile)))?;
    let cost = found
        .iter()
        .zip(repair_costs)
        .map(|(&life, price)| price * ensemble::discount(discount_rate, life))
        .sum();
    Ok((found, cost))
}

enum Estimators {
    Monitoring(ensemble::Trial<Monitoring>),
    Bayes(ensemble::Trial<Bayes>),
}

macro_rules! either {
    ($trial:expr, $name:ident => $body:expr) => {
        match &$trial.0 {
            Estimators::Monitoring($name) => $body,
            Estimators::Bayes($name) => $body,
        }
    };
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Trial(Estimators);

#[pymethods]
impl Trial {
    /// `settings` are the discount rate, the quantile and the reliability; `prices` are those of the items and of a test.
    #[staticmethod]
    fn by_falsification(
        ensemble: Bound<'_, Ensemble>,
        details: (Table<'_>, Vec<f64>),
        settings: [f64; 3],
        reserve: Option<f64>,
        prices: (Vec<f64>, f64),
        sampling: (usize, u64),
        job: &Job,
    ) -> PyResult<Self> {
        let ([discount_rate, quantile, reliability], population) =
            (settings, ensemble.get().0.clone());
        let (lives, repair_costs, (prices, fixed_cost)) = (columns(&details.0), details.1, prices);
        let owner = Owner {
            lives,
            repair_costs,
            discount_rate,
            quantile,
            reliability,
            reserve,
            prices,
            fixed_cost,
        };
        let trial = job.run(ensemble.py(), |control| {
            ensemble::Trial::new(
                Monitoring::new(population, owner, control)?,
                sampling.0,
                sampling.1,
                control,
            )
        })?;
        Ok(Self(Estimators::Monitoring(trial)))
    }

    #[staticmethod]
    fn by_weighting(
        py: Python<'_>,
        ensemble: &Ensemble,
        losses: Table<'_>,
        sampling: (usize, u64),
        job: &Job,
    ) -> PyResult<Self> {
        let by_action = columns(&losses);
        let trial = job.run(py, |control| {
            ensemble::Trial::new(
                Bayes::new(ensemble.0.clone(), Losses::new(&by_action), control)?,
                sampling.0,
                sampling.1,
                control,
            )
        })?;
        Ok(Self(Estimators::Bayes(trial)))
    }

    /// The VoI, its standard error, and the share of starved samples: on the search's samples, or on fresh ones.
    fn estimate(
        &self,
        py: Python<'_>,
        items: Vec<usize>,
        fresh: bool,
        job: &Job,
    ) -> PyResult<(f64, f64, f64)> {
        let found = job.run(py, |control| either!(self, trial => if fresh { trial.validate(&items, control) } else { trial.estimate(&items, control) }))?;
        Ok((found.voi, found.standard_error, found.starved))
    }

    fn value(&self, py: Python<'_>, items: Vec<usize>, job: &Job) -> PyResult<f64> {
        Ok(self.estimate(py, items, false, job)?.0)
    }

    fn plan(&self, py: Python<'_>, request: &Request, job: &Job) -> PyResult<Found> {
        either!(self, trial => search::plan(py, trial, request, job))
    }
}
