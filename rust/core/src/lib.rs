//! The mathematics of voiplan: what a measurement is worth, and which ones to take.
//!
//! Each question has a module, which uses [`search`] and [`numerics`] and no other question.

mod control;
mod error;
mod locks;

pub mod corrosion;
pub mod degradation;
pub mod ensemble;
pub mod field;
pub mod lifecycle;
pub mod numerics;
pub mod search;
pub mod system;

/// The settings of a property test: the same `cases` on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(0);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}

pub use control::Control;
pub use error::{Error, Result};
