//! The mathematics of voiplan: what a measurement is worth, and which ones to take.
//!
//! Each question has a module, which uses [`search`] and [`numerics`] and no other question.

mod control;
mod error;

pub mod field;
pub mod numerics;
pub mod search;

pub use control::Control;
pub use error::{Error, Result};
