//! The likelihood of the sds, with every level, rate, drift and bias integrated out.
//!
//! With `K` a block's covariance, `F` the weights of the wall's terms and `D` their sds, the terms
//! have the posterior precision `A = I + D Σ Fᵀ K⁻¹ F D` in their own sds (Woodbury's identity).

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use rayon::prelude::*;

use super::model::{Block, History, Kernel, Spreads};
use crate::Result;
use crate::corrosion::wall::{lower_factor, product};
use crate::numerics::cholesky::inner;

/// `L` with `L Lᵀ = K`, and `L⁻¹ [F, values]`.
pub(super) struct Whitened {
    pub factor: Mat<f64>,
    pub columns: Mat<f64>,
}

impl Whitened {
    pub fn new(kernel: &Kernel, block: &Block) -> Result<Self> {
        let factor = lower_factor(kernel.readings(&block.readings))?;
        let mut columns = block.columns.clone();
        solve_lower_triangular_in_place(factor.as_ref(), columns.as_mut(), Par::Seq);
        Ok(Self { factor, columns })
    }

    pub fn evidence(&self) -> Evidence {
        Evidence {
            products: inner(self.columns.as_ref(), self.columns.as_ref()),
            log_root: log_diagonal(&self.factor),
        }
    }
}

fn log_diagonal(factor: &Mat<f64>) -> f64 {
    (0..factor.nrows()).map(|i| factor[(i, i)].ln()).sum()
}

/// All that some blocks say. It does not depend on the sds of the wall's terms.
#[derive(Clone)]
pub(super) struct Evidence {
    /// `[F, values]ᵀ K⁻¹ [F, values]`
    products: Mat<f64>,
    /// `ln √det K`
    log_root: f64,
}

/// The posterior of the wall's terms.
pub(super) struct Terms {
    pub mean: Mat<f64>,
    /// `R` with `Rᵀ R` their covariance.
    pub root: Mat<f64>,
}

impl Evidence {
    pub fn new(history: &History, blocks: &[Block], spreads: &Spreads) -> Result<Self> {
        let of = |block: &Block| {
            Ok(Whitened::new(&Kernel::new(history, spreads, block), block)?.evidence())
        };
        // A task should be worth waking a thread for.
        let work: usize = blocks.iter().map(|block| block.readings.len().pow(2)).sum();
        let least = (15_000 * blocks.len() / work.max(1)).max(1);
        let each: Vec<Self> =
            blocks.par_iter().with_min_len(least).map(of).collect::<Result<_>>()?;
        Ok(Self::sum(history, each.iter()))
    }

    pub fn sum<'a>(history: &History, each: impl Iterator<Item = &'a Self>) -> Self {
        let size = history.terms() + 1;
        let mut sum = Self { products: Mat::zeros(size, size), log_root: 0.0 };
        for one in each {
            sum.products += &one.products;
            sum.log_root += one.log_root;
        }
        sum
    }

    /// The factor `M` of `A`, the sds `D`, and `M⁻¹ D Fᵀ K⁻¹ values`.
    fn solved(
        &self,
        history: &History,
        spreads: &Spreads,
    ) -> Result<(Mat<f64>, Vec<f64>, Mat<f64>)> {
        let size = history.terms();
        let sd: Vec<f64> = (0..size).map(|term| history.term_sd(spreads, term)).collect();
        let entry = |i, j| f64::from(i == j) + sd[i] * sd[j] * self.products[(i, j)];
        let factor = lower_factor(Mat::from_fn(size, size, entry))?;
        let mut whitened = Mat::from_fn(size, 1, |i, _| sd[i] * self.products[(i, size)]);
        solve_lower_triangular_in_place(factor.as_ref(), whitened.as_mut(), Par::Seq);
        Ok((factor, sd, whitened))
    }

    pub fn log_likelihood(&self, history: &History, spreads: &Spreads) -> Result<f64> {
        let (factor, sd, whitened) = self.solved(history, spreads)?;
        let misfit = self.products[(sd.len(), sd.len())] - whitened.squared_norm_l2();
        Ok(-0.5 * misfit - self.log_root - log_diagonal(&factor))
    }

    pub fn terms(&self, history: &History, spreads: &Spreads) -> Result<Terms> {
        let (factor, sd, whitened) = self.solved(history, spreads)?;
        let mut root = Mat::from_fn(sd.len(), sd.len(), |i, j| f64::from(i == j) * sd[i]);
        solve_lower_triangular_in_place(factor.as_ref(), root.as_mut(), Par::Seq);
        Ok(Terms { mean: product(root.transpose(), whitened.as_ref()), root })
    }
}
