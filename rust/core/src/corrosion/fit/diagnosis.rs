//! Score tests for a reading that is off by itself, and for a rate that has changed.
//!
//! With `P` the precision of all the readings `y`, a disturbance of shape `h` has the estimated
//! size `hᵀ P y / hᵀ P h`, whose sd is `1 / √(hᵀ P h)`.

use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, Par};
use rayon::prelude::*;

use super::likelihood::{Evidence, Whitened};
use super::model::{Block, History, Kernel, Spreads};
use crate::corrosion::wall::product;
use crate::numerics::cholesky::inner;
use crate::{Control, Result};

/// What the other readings say of one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Diagnosis {
    /// By how much it exceeds their forecast of it, and the sd of that.
    pub excess: [f64; 2],
    /// The time of its part's previous reading, or else the part's origin.
    pub since: f64,
    /// By how much the location's rate has been higher since then, and the sd of that.
    pub change: [f64; 2],
}

impl History {
    /// For each reading, under one set of sds.
    pub fn diagnose(
        &self,
        blocks: &[Vec<usize>],
        spreads: &Spreads,
        control: &Control,
    ) -> Result<Vec<Diagnosis>> {
        let blocks = self.blocks(blocks);
        let terms = Evidence::new(self, &blocks, spreads)?.terms(self, spreads)?;
        let of_block = |block: &Block| {
            control.check()?;
            let (readings, count) = (&block.readings, block.readings.len());
            let since: Vec<f64> = (readings.iter())
                .map(|own| {
                    let earlier =
                        readings.iter().filter(|r| r.part == own.part && r.time < own.time);
                    earlier.fold(own.origin, |latest, reading| latest.max(reading.time))
                })
                .collect();
            let mut shapes = Mat::from_fn(count, 2 * count, |i, j| match j % 2 {
                0 => f64::from(i == j / 2),
                _ if readings[i].location != readings[j / 2].location => 0.0,
                _ => (since[j / 2].max(readings[i].origin) - readings[i].time).min(0.0),
            });
            let whitened = Whitened::new(&Kernel::new(self, spreads, block), block)?;
            solve_lower_triangular_in_place(whitened.factor.as_ref(), shapes.as_mut(), Par::Seq);
            let products = inner(whitened.columns.as_ref(), shapes.as_ref());
            let (shared, values) = products.as_ref().split_at_row(self.terms());
            let scores = values - inner(terms.mean.as_ref(), shared);
            let absorbed = product(terms.root.as_ref(), shared);
            let test = |j: usize| {
                let whole = shapes.col(j).squared_norm_l2();
                let information = whole - absorbed.col(j).squared_norm_l2();
                match information > 1e-9 * whole {
                    true => [scores[(0, j)] / information, information.sqrt().recip()],
                    false => [0.0, f64::INFINITY],
                }
            };
            let each =
                |i| Diagnosis { excess: test(2 * i), since: since[i], change: test(2 * i + 1) };
            Ok((0..count).map(each).collect())
        };
        let found: Vec<Vec<Diagnosis>> = blocks.par_iter().map(of_block).collect::<Result<_>>()?;
        let mut all = vec![Diagnosis::default(); self.readings.len()];
        for (block, found) in blocks.iter().zip(found) {
            block.indices.iter().zip(found).for_each(|(&index, one)| all[index] = one);
        }
        Ok(all)
    }
}
