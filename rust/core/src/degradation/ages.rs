//! The ages at which a policy is tabulated, from zero to far past any likely life.

use std::sync::{Arc, OnceLock};

use super::levels::LevelGrid;
use super::transitions::Transitions;
use crate::numerics::grid::{Grid, Stencil, bisect};
use crate::{Error, Result};

/// Of the ages, times the levels, times the waits, where each age has its own transitions.
const MOST_TRANSITIONS: usize = 250_000_000;

/// Between ages, things are interpolated in time or in shape, whichever the other is smooth in.
pub(super) struct AgeGrid {
    pub levels: Arc<LevelGrid>,
    pub exposures: Vec<f64>,
    /// The shapes to the power `root`.
    nodes: Grid,
    root: f64,
    transitions: Vec<OnceLock<Arc<Transitions>>>,
}

impl AgeGrid {
    /// About `count` ages cover the likely lives. `first` is the first one's share of the second's.
    pub fn new(levels: Arc<LevelGrid>, count: f64, first: f64) -> Result<Self> {
        let (process, wear) = (&levels.process, &levels.process.wear);
        let last = process.horizon(0.0, levels.top as f64 * levels.step, 1e-5);
        let (end, warp) = (wear.expand(last), process.power.clamp(1.5, 4.0).recip());
        // Where wear slows down, the time left grows as a high power of the shape.
        let crowding = (0.6 / process.power).max(1.0);
        // Units of their own rates end at ages that differ by large factors, so the nodes are even
        // in a blend of the shape and the exposure.
        let place = |shape: f64| {
            0.5 * ((shape / end).powf(warp) + (wear.compress(shape) / last).powf(warp))
        };
        let count = (count * crowding * (1.0 + 0.1 * (end / last).ln())) as usize;
        let likely = (0..=count).map(|node| match (node as f64).max(first) / count as f64 {
            0.0 => 0.0,
            share => end * bisect(-200.0, 0.0, 48, |log| place(end * log.exp()) >= share).exp(),
        });
        let oldest = end * if wear.is_homogeneous() { 1e4f64 } else { 30.0 }.powf(1.0 / crowding);
        let older = |shape: &f64| {
            Some(shape * (1.0 + 0.3 * (shape / end).sqrt() / crowding))
                .filter(|&next| next < oldest)
        };
        let unlikely = std::iter::successors(Some(end * (1.0 + 0.1 / crowding)), older);
        let shapes: Vec<f64> = likely.chain(unlikely).collect();
        let size = shapes.len() * levels.top * levels.waits.0.len();
        if !wear.is_homogeneous() && size > MOST_TRANSITIONS {
            return Err(Error::Limit(format!(
                "refinement: with unit_variation, the grids would have {size} nodes, past the \
                 limit of {MOST_TRANSITIONS}; lower it"
            )));
        }
        Ok(Self::at(levels, &shapes))
    }

    /// For a policy in which age does not matter.
    pub fn single(levels: Arc<LevelGrid>) -> Self {
        Self::at(levels, &[0.0])
    }

    fn at(levels: Arc<LevelGrid>, shapes: &[f64]) -> Self {
        let root = levels.process.power.max(1.0).recip();
        Self {
            exposures: shapes.iter().map(|&shape| levels.process.wear.compress(shape)).collect(),
            nodes: Grid(shapes.iter().map(|shape| shape.powf(root)).collect()),
            root,
            transitions: vec![OnceLock::new(); shapes.len()],
            levels,
        }
    }

    pub fn transitions(&self, age: usize) -> &Transitions {
        self.transitions[age].get_or_init(|| self.levels.transitions(self.exposures[age]))
    }

    /// The ages whose transitions stand for those from an exposure, with their weights.
    pub fn transitions_near(&self, exposure: f64) -> Stencil<2> {
        if self.levels.process.wear.is_homogeneous() {
            [(0, 1.0), (0, 0.0)]
        } else {
            self.line(exposure)
        }
    }

    pub fn line(&self, exposure: f64) -> Stencil<2> {
        self.nodes.line(self.node(exposure))
    }

    /// Interpolation at an exposure past that of `age`, which uses no earlier age.
    pub fn ahead(&self, age: usize, wait: f64) -> Stencil<3> {
        self.nodes.ahead(self.node(self.exposures[age] + wait).max(self.nodes.0[age]))
    }

    fn node(&self, exposure: f64) -> f64 {
        let shape = self.levels.process.wear.expand(exposure);
        if self.root == 1.0 { shape } else { shape.powf(self.root) }
    }
}
