//! The fit of a wall to a history of readings.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use voiplan_core::corrosion::{FittedWall, History, Part, Reading, Site, Spreads};

use super::wall::Wall;
use crate::arrays::{Numbers, Table, numbers, rows};
use crate::job::Job;

type Indices<'py> = PyReadonlyArray1<'py, usize>;

/// What Python's `Design` holds, read by attribute: columns by location, by part and by reading.
#[derive(FromPyObject)]
struct Design<'py> {
    group: Indices<'py>,
    points: Table<'py>,
    pace: Numbers<'py>,
    change_time: Numbers<'py>,
    change_sd: Numbers<'py>,
    part_location: Indices<'py>,
    origin: Numbers<'py>,
    level_sd: Numbers<'py>,
    part: Indices<'py>,
    time: Numbers<'py>,
    visit: Indices<'py>,
    survey: Indices<'py>,
    value: Numbers<'py>,
    knots: Numbers<'py>,
}

/// A [`Spreads`] from Python, read by attribute.
#[derive(FromPyObject)]
struct Given {
    sd: [[f64; 4]; 4],
    length: f64,
}

impl From<Given> for Spreads {
    fn from(Given { sd, length }: Given) -> Self {
        Self { sd, length }
    }
}

/// A [`Spreads`], for Python.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct WallSpreads {
    sd: [[f64; 4]; 4],
    length: f64,
}

/// The diagnosis of each reading.
#[pyclass(frozen, get_all, module = "voiplan._core")]
pub struct ReadingTests {
    excess: Vec<[f64; 2]>,
    since: Vec<f64>,
    change: Vec<[f64; 2]>,
}

#[pyclass(frozen, module = "voiplan._core")]
pub struct CorrosionHistory(History);

#[pymethods]
impl CorrosionHistory {
    #[new]
    fn new(design: Design<'_>) -> Self {
        let [group, location, part, visit, survey] =
            [&design.group, &design.part_location, &design.part, &design.visit, &design.survey]
                .map(|column| column.as_array());
        let [change_time, change_sd, origin, level_sd] =
            [&design.change_time, &design.change_sd, &design.origin, &design.level_sd].map(numbers);
        let [pace, time, value] = [&design.pace, &design.time, &design.value].map(numbers);
        let site = |(i, point)| Site {
            group: group[i],
            point,
            pace: pace[i],
            change_time: change_time[i],
            change_sd: change_sd[i],
        };
        let each_part =
            |i| Part { location: location[i], origin: origin[i], level_sd: level_sd[i] };
        let reading = |i: usize| Reading {
            part: part[i],
            time: time[i],
            visit: visit[i],
            survey: survey[i],
            value: value[i],
        };
        Self(History {
            sites: rows(&design.points).into_iter().enumerate().map(site).collect(),
            parts: (0..origin.len()).map(each_part).collect(),
            readings: (0..time.len()).map(reading).collect(),
            knots: numbers(&design.knots),
        })
    }

    #[expect(clippy::too_many_arguments)]
    fn sample_spreads(
        &self,
        py: Python<'_>,
        blocks: Vec<Vec<usize>>,
        prior: Given,
        start: Given,
        sweeps: usize,
        seed: u64,
        job: &Job,
    ) -> PyResult<Vec<WallSpreads>> {
        let draws = job.run(py, |control| {
            self.0.sample_spreads(&blocks, &prior.into(), start.into(), sweeps, seed, control)
        })?;
        Ok(draws.into_iter().map(|Spreads { sd, length }| WallSpreads { sd, length }).collect())
    }

    fn diagnose(
        &self,
        py: Python<'_>,
        blocks: Vec<Vec<usize>>,
        spreads: Given,
        job: &Job,
    ) -> PyResult<ReadingTests> {
        let found = job.run(py, |control| self.0.diagnose(&blocks, &spreads.into(), control))?;
        Ok(ReadingTests {
            excess: found.iter().map(|one| one.excess).collect(),
            since: found.iter().map(|one| one.since).collect(),
            change: found.iter().map(|one| one.change).collect(),
        })
    }

    /// The wall at a time, in the user's units: the design's thickness and time are so many.
    #[expect(clippy::too_many_arguments)]
    fn wall(
        &self,
        py: Python<'_>,
        blocks: Vec<Vec<usize>>,
        draws: Vec<Given>,
        parts: Vec<usize>,
        time: f64,
        units: [f64; 2],
        job: &Job,
    ) -> PyResult<Wall> {
        let draws: Vec<Spreads> = draws.into_iter().map(Spreads::from).collect();
        let wall = job.run(py, |control| {
            FittedWall::new(&self.0, blocks, &draws, &parts, time, control)
                .map(|wall| wall.rescaled(units[0], units[1]))
        })?;
        Ok(wall.into())
    }
}
