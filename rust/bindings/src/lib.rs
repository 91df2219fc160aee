//! The private extension `voiplan._core`: arrays in, a job on a pool, results out. No mathematics.

mod arrays;
mod corrosion;
mod degradation;
mod ensemble;
mod field;
mod field_fit;
mod field_parts;
mod inspection;
mod job;
mod lifecycle;
mod load_tests;
mod pool;
mod search;
mod system;

use pyo3::prelude::*;

/// The instruction set that the kernels use.
#[pyfunction]
fn simd_level() -> &'static str {
    voiplan_core::numerics::simd::Level::current().name()
}

#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::corrosion::{
        ComponentLife, ComponentWorth, CorrosionHistory, ReadingTests, SurveyFound, Surveys, Wall,
        WallSpreads,
    };
    #[pymodule_export]
    use super::degradation::{
        Figures, Life, Lifetimes, NextAction, Planner, Policy, PolicyKind, Records,
        level_quantiles, sample_paths, shares_more_worn,
    };
    #[pymodule_export]
    use super::ensemble::{
        Ensemble, Outlook, PriorAction, RepairDates, Samples, Tested, WeighedLosses, best_action,
    };
    #[pymodule_export]
    use super::field::{
        Dependence, Outlooks, Placement, Trigger, Variable, moments, nearest_cells,
    };
    #[pymodule_export]
    use super::field_fit::{
        Average, FieldLikelihood, Forecast, LeftOut, LogLosses, Sample, log_losses,
    };
    #[pymodule_export]
    use super::field_parts::{Kernel, Moments};
    #[pymodule_export]
    use super::inspection::{ComponentValue, Inspection, Node, Ranking, Response, Tree};
    #[pymodule_export]
    use super::job::Job;
    #[pymodule_export]
    use super::lifecycle::{
        Lifecycle, LifecycleAccount, LifecycleOutlook, LifecyclePlan, Prospect, Routine,
    };
    #[pymodule_export]
    use super::load_tests::{DesignValue, Designs};
    #[pymodule_export]
    use super::search::{Found, Request};
    #[pymodule_export]
    use super::simd_level;
    #[pymodule_export]
    use super::system::{Importance, System};
}
