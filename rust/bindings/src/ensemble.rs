//! Ensembles of model instances, and what readings leave of them.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use voiplan_core::ensemble::{self, Draw, Fatigue, Losses, Owner, Remaining, Source};

use crate::arrays::{Numbers, Table, columns, numbers};
use crate::job::Job;

/// What Python's `Term` holds, read by attribute.
#[derive(FromPyObject)]
struct Term<'py> {
    values: Numbers<'py>,
    correlation: Option<[f64; 2]>,
    measurements: Vec<usize>,
    factors: Numbers<'py>,
    is_proportional: bool,
}

impl From<Term<'_>> for Source {
    fn from(Term { values, correlation, measurements, factors, is_proportional }: Term) -> Self {
        let draw = match correlation {
            Some(correlation) => Draw::Quantiles { table: numbers(&values), correlation },
            None => Draw::Rows(numbers(&values)),
        };
        Self { draw, measurements, factors: numbers(&factors), is_proportional }
    }
}

/// One reading: an [`ensemble::Survivals`] and an [`ensemble::HeldOut`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Tested {
    low: f64,
    high: f64,
    survives: Py<numpy::PyArray1<bool>>,
    other_survivors: usize,
    expected: Option<f64>,
    probability: Option<f64>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Ensemble(pub Arc<ensemble::Ensemble>);

#[pymethods]
impl Ensemble {
    #[new]
    fn new(
        py: Python<'_>,
        predictions: Numbers<'_>,
        shape: [usize; 2],
        terms: Vec<Term<'_>>,
        weights: Numbers<'_>,
        job: &Job,
    ) -> PyResult<Self> {
        let (predictions, weights) = (numbers(&predictions), numbers(&weights));
        let ([sensors, cases], sources) = (shape, terms.into_iter().map(Source::from).collect());
        let made = || ensemble::Ensemble::new(&predictions, sensors, cases, sources, weights);
        job.run(py, |_| Ok(Self(Arc::new(made()))))
    }

    fn with_errors(&self, py: Python<'_>, factor: f64) -> Self {
        py.detach(|| Self(Arc::new(self.0.with_errors(factor))))
    }

    fn falsify(
        &self,
        py: Python<'_>,
        measurements: Vec<usize>,
        readings: Vec<f64>,
        reliability: f64,
        job: &Job,
    ) -> PyResult<Vec<Tested>> {
        let (alone, held_out) = job.run(py, |control| {
            let alone = self.0.falsify(&measurements, &readings, reliability, control)?;
            let held_out =
                self.0.hold_out(&measurements, &readings, &alone, reliability, control)?;
            Ok((alone, held_out))
        })?;
        let tested = |(alone, held_out): (ensemble::Survivals, ensemble::HeldOut)| Tested {
            low: alone.bounds[0],
            high: alone.bounds[1],
            survives: alone.survives.into_pyarray(py).unbind(),
            other_survivors: held_out.survivors,
            expected: held_out.expected,
            probability: held_out.probability,
        };
        Ok(alone.into_iter().zip(held_out).map(tested).collect())
    }

    fn weigh(
        &self,
        py: Python<'_>,
        losses: Table<'_>,
        measurements: Vec<usize>,
        readings: Numbers<'_>,
        job: &Job,
    ) -> PyResult<WeighedLosses> {
        let (by_action, readings) = (columns(&losses), numbers(&readings));
        let ensemble::Posterior { losses, effective } =
            job.run(py, |control| self.0.weigh(&by_action, &measurements, &readings, control))?;
        Ok(WeighedLosses { losses, effective })
    }

    /// The tests on which a search values its designs.
    fn samples(&self, py: Python<'_>, count: usize, seed: u64, job: &Job) -> PyResult<Samples> {
        let drawn = job.run(py, |control| self.0.samples(count, seed, 0, control))?;
        Ok(Samples { truths: drawn.truths, readings: drawn.readings.into_pyarray(py).unbind() })
    }
}

/// An [`ensemble::Posterior`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct WeighedLosses {
    losses: Vec<f64>,
    effective: f64,
}

/// An [`ensemble::Samples`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Samples {
    truths: Vec<usize>,
    readings: Py<numpy::PyArray1<f64>>,
}

/// The best action with no information.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct PriorAction {
    action: usize,
    loss: f64,
    evpi: f64,
}

#[pyfunction]
pub fn best_action(py: Python<'_>, losses: Table<'_>, weights: Numbers<'_>) -> PriorAction {
    let (by_action, weights) = (columns(&losses), numbers(&weights));
    let found = py.detach(|| Losses::new(&by_action, &weights));
    PriorAction { action: found.prior_action, loss: found.prior_loss, evpi: found.evpi }
}

/// What Python's `Owner` holds.
#[derive(FromPyObject)]
struct OwnerFields<'py> {
    repair_costs: Numbers<'py>,
    failure_costs: Option<Numbers<'py>>,
    discount_rate: f64,
    quantile: f64,
    holds_out: bool,
}

/// A table of lives by instance and detail, or what Python's `Curve` holds.
#[derive(FromPyObject)]
enum Lives<'py> {
    Stated(Table<'py>),
    Uncertain { handle: Bound<'py, Ensemble>, constants: Numbers<'py>, exponents: Numbers<'py> },
}

/// An [`ensemble::Outlook`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct Outlook {
    dates: Vec<f64>,
    cost: f64,
    failures: f64,
    is_supported: bool,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct RepairDates(pub Arc<ensemble::Repairs>);

#[pymethods]
impl RepairDates {
    #[new]
    fn new(
        py: Python<'_>,
        lives: Lives<'_>,
        owner: OwnerFields<'_>,
        weights: Numbers<'_>,
        job: &Job,
    ) -> PyResult<Self> {
        let remaining = match lives {
            Lives::Stated(table) => Remaining::Stated(columns(&table)),
            Lives::Uncertain { handle, constants, exponents } => Remaining::Uncertain(Fatigue {
                stresses: handle.get().0.clone(),
                constants: numbers(&constants),
                exponents: numbers(&exponents),
            }),
        };
        let OwnerFields { repair_costs, failure_costs, discount_rate, quantile, holds_out } = owner;
        let (repair_costs, failure_costs) =
            (numbers(&repair_costs), failure_costs.as_ref().map(numbers));
        let owner = Owner { repair_costs, failure_costs, discount_rate, quantile, holds_out };
        let weights = numbers(&weights);
        job.run(py, |_| Ok(Self(Arc::new(ensemble::Repairs::new(remaining, owner, &weights)))))
    }

    /// `None` if the survivors are too few. Without them, it is the outlook with no test.
    fn outlook(
        &self,
        py: Python<'_>,
        survives: Option<numpy::PyReadonlyArray1<'_, bool>>,
        job: &Job,
    ) -> PyResult<Option<Outlook>> {
        let survives = survives.map(|flags| flags.as_array().to_vec());
        let found = job.run(py, |_| Ok(self.0.outlook(survives.as_deref())))?;
        Ok(found.map(|ensemble::Outlook { dates, cost, failures, is_supported }| Outlook {
            dates,
            cost,
            failures,
            is_supported,
        }))
    }
}
