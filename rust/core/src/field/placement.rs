//! The sensor placement problem, and its face to the search.

use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::curve::Curves;
use super::curve_table::Table;
use super::drift::Slopes;
use super::prior::{Field, Tile, squared_distance};
use super::reach::Outline;
use super::screen::narrow;
use super::survey::Survey;
use super::tree::Tree;
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::simd::Level;
use crate::search::{Objective, Profile, Selection};
use crate::{Control, Result};

/// One quantity on all cells, by tile, scaled to unit variance. Layer 0 is the margin against
/// failure. With one variable that is also what sensors read; with two, these follow it.
pub(super) struct Layer {
    pub tiles: Vec<Tile>,
    /// The sd that it was scaled by.
    pub sd: Vec<Lanes>,
    /// The variance before anything was subtracted, which sets the size of rounding errors.
    pub gross: Vec<Lanes>,
}

/// A row of a Cholesky factor: it adds `sign · row(i) · row(j)` to each covariance.
pub(super) struct Row {
    /// By layer, then by tile.
    pub values: Vec<Lanes>,
    /// The margin's layer again, for the screen.
    pub singles: Vec<Lanes<f32>>,
    pub sign: f64,
    /// The largest magnitude in the margin's layer under each node of the tree.
    pub peaks: Vec<Lanes>,
}

impl Row {
    pub fn new(values: Vec<Lanes>, sign: f64, tree: &Tree) -> Self {
        let singles = values[..tree.tiles()].iter().map(|&tile| narrow(tile)).collect();
        Self { peaks: tree.peaks(|tile| values[tile].abs().largest()), values, singles, sign }
    }
}

/// The decisions in one tile, before any new sensor.
pub(super) struct Cells {
    pub curves: Curves,
    /// Bounds on each curve's slope: see [`Curves::steepest`].
    pub steepest: (Lanes, Lanes),
    /// The value of knowing each cell.
    pub perfect: Lanes,
    /// The unexplained share of the variance that counts as none.
    pub known: Lanes,
    pub failure: Lanes,
    pub loss: Lanes,
}

/// Where to put sensors on a field.
pub struct Placement {
    pub(super) field: Field,
    /// For each kind of sensor, the layer that it reads.
    pub(super) kinds: Vec<usize>,
    /// By tile and then by kind, the variance of a reading's error, in its layer's units.
    pub(super) noise: Vec<Lanes>,
    pub(super) allowed: Vec<usize>,
    pub(super) spacing: f64,
    /// For each cell, its tile times sixteen plus its lane.
    pub(super) slots: Vec<usize>,
    pub(super) layers: Vec<Layer>,
    /// The rows of the readings already taken, and of the uncertain trend.
    pub(super) rows: Vec<Arc<Row>>,
    pub(super) cells: Vec<Cells>,
    pub(super) tables: Vec<[Table; LANES]>,
    /// The money that the tables count in.
    pub(super) unit: f64,
    pub(super) tree: Tree,
    pub(super) outline: Outline,
    pub(super) slopes: Slopes,
    pub(super) evpi: f64,
    pub(super) capacity: usize,
    /// Found when exact search first asks for it.
    pub(super) independence: Mutex<Option<f64>>,
    pub(super) level: Level,
}

impl Placement {
    /// The value of knowing every cell.
    pub fn evpi(&self) -> f64 {
        self.evpi
    }

    pub fn failure_probabilities(&self) -> Vec<f64> {
        self.by_cell(|tile| &self.cells[tile].failure)
    }

    pub fn survey(&self, items: &[usize], control: &Control) -> Result<Arc<Survey>> {
        self.profile().check_capacity(items.len())?;
        self.extend(&self.empty(), items, control)
    }

    /// Each cell's expected loss, when the best is done with the survey's readings.
    pub fn expected_losses(&self, survey: &Survey) -> Vec<f64> {
        let before = self.by_cell(|tile| &self.cells[tile].loss);
        let saved = self.by_cell(|tile| &survey.tiles[tile].value);
        before.iter().zip(saved).map(|(loss, saved)| (loss - saved).max(0.0)).collect()
    }

    /// For each cell, the exact value that a sensor of one kind adds there.
    pub fn gains(&self, survey: &Arc<Survey>, kind: usize, control: &Control) -> Result<Vec<f64>> {
        let gain = |cell: usize| {
            control
                .check()
                .and_then(|()| self.gain(survey, cell * self.kinds.len() + kind, control))
        };
        (0..self.slots.len()).into_par_iter().map(gain).collect()
    }

    fn by_cell<'a>(&self, of_tile: impl Fn(usize) -> &'a Lanes) -> Vec<f64> {
        self.slots.iter().map(|slot| of_tile(slot / LANES)[slot % LANES]).collect()
    }
}

impl Objective for Placement {
    type State = Arc<Survey>;

    fn profile(&self) -> Profile {
        let cells = self.slots.len() as f64;
        let per_pair = 1e-9 * (1.0 + self.rows.len() as f64 / 50.0);
        Profile {
            monotone: true,
            ceiling: self.evpi,
            has_conflicts: self.spacing > 0.0,
            capacity: self.capacity,
            elimination_capacity: (2e12 / cells).cbrt() as usize,
            screen_seconds: per_pair * cells,
            extend_seconds: 1e-5 + 20.0 * per_pair * cells,
            growth: 1.0,
        }
    }

    fn empty(&self) -> Self::State {
        Arc::new(self.unsurveyed())
    }

    fn extend(
        &self,
        survey: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Self::State> {
        if items.is_empty() {
            Ok(survey.clone())
        } else {
            self.surveyed(survey, items, control).map(Arc::new)
        }
    }

    fn value(&self, survey: &Self::State) -> f64 {
        survey.value
    }

    fn gain(&self, survey: &Self::State, item: usize, _: &Control) -> Result<f64> {
        Ok(self.exact_gain(survey, item))
    }

    fn screen(
        &self,
        survey: &Self::State,
        candidates: &[usize],
        selection: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        self.gain_bounds(survey, candidates, selection, control)
    }

    fn shares(
        &self,
        survey: &Self::State,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        self.gain_shares(survey, candidates, control)
    }

    fn without_each(
        &self,
        base: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<f64>> {
        self.values_without(base, items, control)
    }

    fn conflict(&self, item: usize, other: usize) -> bool {
        let point = |item: usize| &self.field.points[item / self.kinds.len()];
        self.spacing > 0.0
            && squared_distance(point(item), point(other)) < (self.spacing * (1.0 - 1e-9)).powi(2)
    }
}
