//! Arrays on their way in and out. They are copied, whatever their layout.

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

pub type Numbers<'py> = PyReadonlyArray1<'py, f64>;
pub type Table<'py> = PyReadonlyArray2<'py, f64>;
pub type Array<'py> = Bound<'py, PyArray1<f64>>;

pub fn numbers(array: &Numbers<'_>) -> Vec<f64> {
    array.as_array().to_vec()
}

/// Rows of up to `N` columns, padded with zeros.
pub fn rows<const N: usize>(table: &Table<'_>) -> Vec<[f64; N]> {
    table
        .as_array()
        .outer_iter()
        .map(|row| std::array::from_fn(|i| row.get(i).copied().unwrap_or(0.0)))
        .collect()
}

pub fn columns(table: &Table<'_>) -> Vec<Vec<f64>> {
    table.as_array().columns().into_iter().map(|column| column.to_vec()).collect()
}
