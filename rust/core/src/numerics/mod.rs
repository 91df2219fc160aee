//! Numerical tools that know no question: SIMD lanes, special functions, quadrature, Cholesky.

pub mod beta;
pub mod cholesky;
pub mod convolution;
pub mod gamma;
pub mod grid;
pub mod lanes;
pub mod normal;
pub mod quadrature;
pub mod simd;
