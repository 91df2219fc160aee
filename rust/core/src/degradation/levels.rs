//! The grids on which policies are solved: even levels up to the threshold, and waits.
//!
//! What is known at the levels is taken as linear between them. Each wait has its own exact
//! kernel, so the grid's error enters once for each inspection, and not once for each step of time.

use std::sync::{Arc, OnceLock};

use super::increment::Increments;
use super::process::wait_grid;
use super::transitions::Transitions;
use super::{Maintenance, Process};
use crate::numerics::grid::Grid;

pub(super) struct LevelGrid {
    pub process: Process,
    /// The highest node, which stands just below the threshold.
    pub top: usize,
    pub step: f64,
    /// The rise at each node.
    pub rises: Grid,
    /// The last one outlasts every unit.
    pub waits: Grid,
    /// The waits, with one more between each two.
    pub half_waits: Grid,
    pub increments: Increments,
    /// Those of every age, where the wear is homogeneous.
    shared: OnceLock<Arc<Transitions>>,
}

impl LevelGrid {
    /// `refinement` multiplies the number of levels and of waits.
    pub fn new(problem: &Maintenance, refinement: f64) -> Self {
        let (height, process) = (problem.failure_level(), problem.process.clone());
        let (wear, end) = (&process.wear, process.horizon(0.0, height, 1e-13));
        // The gains of a typical unit near its end have this many times less variance than mean.
        let regularity = wear.stretch(height);
        let (most_levels, most_waits) = match (process.is_stationary(), wear.is_homogeneous()) {
            (true, _) => (2048.0, 3000.0),
            (_, true) => (768.0, 3000.0),
            _ => (512.0, 400.0),
        };
        let spreads = (height * regularity).sqrt();
        let exact = (30.0 * spreads).clamp(256.0, most_levels);
        // Noise blurs what a finer grid would show.
        let blurred = (4.0 * height * regularity / problem.reading_sd()).max(10.0 * spreads);
        let top = (exact.min(blurred.max(96.0)) * refinement).round() as usize;
        let panels = (18.0 * (end * regularity).sqrt()).clamp(160.0, most_waits) * refinement;
        let (step, half_waits) = (height / top as f64, wait_grid(end, 2 * panels as usize));
        let least_risk = (1e-12 * problem.replacement_cost / problem.failure_cost).min(1e-15);
        Self {
            top,
            step,
            rises: Grid((0..=top).map(|node| wear.expand(node as f64 * step)).collect()),
            waits: Grid(half_waits.0.iter().copied().step_by(2).collect()),
            half_waits,
            increments: Increments::new(wear.clone(), step, top, least_risk.max(1e-250)),
            shared: OnceLock::new(),
            process,
        }
    }

    pub fn transitions(&self, exposure: f64) -> Arc<Transitions> {
        let new =
            || Arc::new(Transitions::new(&self.increments, &self.half_waits.0, self.top, exposure));
        if self.process.wear.is_homogeneous() {
            self.shared.get_or_init(new).clone()
        } else {
            new()
        }
    }

    /// The time that each of the half waits takes from an exposure.
    pub fn times(&self, exposure: f64) -> Vec<f64> {
        let clock = self.process.clock(self.process.age(exposure));
        self.half_waits.0.iter().map(|&wait| clock.time(wait)).collect()
    }

    /// The shortest wait before an inspection, from an exposure.
    pub fn least_wait(&self, exposure: f64, min_interval: f64) -> f64 {
        self.process.clock(self.process.age(exposure)).wait(min_interval).max(self.waits.0[1])
    }
}
