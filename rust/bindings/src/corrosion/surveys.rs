//! One decision for each component, and what surveys are worth to it.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use voiplan_core::corrosion::{Access, Costs, Item, Life, Problem, Schedule, Unit, Worth};

use super::wall::Wall;
use crate::arrays::{Array, Numbers, numbers};
use crate::field::Placement;
use crate::job::Job;
use crate::search::Request;

/// Each location's component, and each component's costs.
#[derive(FromPyObject)]
struct Units<'py> {
    component: PyReadonlyArray1<'py, usize>,
    failure_cost: Numbers<'py>,
    replacement_cost: Numbers<'py>,
}

impl Units<'_> {
    fn to_core(&self) -> Vec<Unit> {
        let costs = numbers(&self.failure_cost).into_iter().zip(numbers(&self.replacement_cost));
        let unit = |(failure, replacement)| Unit {
            locations: vec![],
            costs: Costs { failure, replacement },
        };
        let mut units: Vec<Unit> = costs.map(unit).collect();
        for (location, &component) in self.component.as_array().iter().enumerate() {
            units[component].locations.push(location);
        }
        units
    }
}

/// What Python's `Setting` holds, read by attribute.
#[derive(FromPyObject)]
struct Setting<'py> {
    margin: Numbers<'py>,
    rate: Numbers<'py>,
    units: Units<'py>,
    /// Each item's.
    location: PyReadonlyArray1<'py, usize>,
    noise: Numbers<'py>,
    elapsed: Vec<f64>,
    can_replace: Vec<bool>,
    discount_rate: f64,
    survived: bool,
    seed: u64,
}

/// A [`Life`], for Python. Times are indices, and that past the last is never.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct ComponentLife {
    loss: f64,
    error: f64,
    evpi: f64,
    replacement: usize,
    failed_by: Vec<f64>,
    causes: Vec<(usize, f64)>,
}

/// A [`Worth`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct ComponentWorth {
    voi: f64,
    error: f64,
    waits: bool,
    replacements: Vec<f64>,
    failure: f64,
}

/// A survey's plan, and what the search found at each date that was open.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct SurveyFound {
    time: usize,
    items: Vec<usize>,
    values: Vec<f64>,
    timed_out: bool,
    ceilings: Vec<f64>,
    /// The value and the cost of the best set, unless the date was skipped.
    best: Vec<Option<(f64, f64)>>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct Surveys {
    problem: Problem,
    lives: Vec<Life>,
}

#[pymethods]
impl Surveys {
    #[new]
    fn new(py: Python<'_>, wall: &Wall, setting: Setting<'_>, job: &Job) -> PyResult<Self> {
        let items = setting.location.as_array().into_iter().zip(numbers(&setting.noise));
        let Setting { elapsed, can_replace, discount_rate, survived, seed, .. } = setting;
        let problem = Problem {
            wall: wall.wall.clone(),
            margin: numbers(&setting.margin),
            rate: numbers(&setting.rate),
            units: setting.units.to_core(),
            spacing: 0.0,
            items: items
                .map(|(&location, noise)| Item { location, noise, ..Item::default() })
                .collect(),
            schedule: Schedule { elapsed, can_replace, discount_rate },
            survived,
            seed,
        };
        let lives = job.run(py, |control| problem.lives(control))?;
        Ok(Self { problem, lives })
    }

    /// The cells of a field, with one decision for each component.
    #[staticmethod]
    fn on_field(py: Python<'_>, field: &Placement, units: Units<'_>, job: &Job) -> PyResult<Self> {
        let units = units.to_core();
        job.run(py, |control| {
            let problem = Problem::without_time(field.0.margins(control)?, units);
            Ok(Self { lives: problem.lives(control)?, problem })
        })
    }

    fn lives(&self) -> Vec<ComponentLife> {
        let each = |(life, unit): (&Life, &Unit)| ComponentLife {
            loss: life.loss(),
            error: life.error,
            evpi: life.evpi(&self.problem.schedule, unit.costs, 0),
            replacement: life.replacement,
            failed_by: life.failed_by(),
            causes: life.causes.clone(),
        };
        self.lives.iter().zip(&self.problem.units).map(each).collect()
    }

    fn worth(
        &self,
        py: Python<'_>,
        items: Vec<usize>,
        time: usize,
        job: &Job,
    ) -> PyResult<Vec<ComponentWorth>> {
        let all = job.run(py, |control| self.problem.worth(&self.lives, &items, time, control))?;
        let each = |Worth { voi, error, waits, replacements, failure }| ComponentWorth {
            voi,
            error,
            waits,
            replacements,
            failure,
        };
        Ok(all.into_iter().map(each).collect())
    }

    fn gains<'py>(
        &self,
        py: Python<'py>,
        given: Vec<usize>,
        time: usize,
        job: &Job,
    ) -> PyResult<Array<'py>> {
        let gains =
            job.run(py, |control| self.problem.gains(&self.lives, &given, time, control))?;
        Ok(gains.into_pyarray(py))
    }

    fn plan(
        &self,
        py: Python<'_>,
        request: &Request,
        access: Vec<Option<usize>>,
        access_costs: Vec<f64>,
        times: Vec<usize>,
        job: &Job,
    ) -> PyResult<SurveyFound> {
        let access = Access { of: access, costs: access_costs };
        let plan = job.run(py, |control| {
            self.problem.plan(&self.lives, &request.0, &access, &times, control)
        })?;
        Ok(SurveyFound {
            time: plan.time,
            items: plan.items,
            values: plan.values,
            timed_out: plan.timed_out,
            ceilings: plan.dates.iter().map(|date| date.ceiling).collect(),
            best: plan.dates.iter().map(|date| date.found).collect(),
        })
    }
}
