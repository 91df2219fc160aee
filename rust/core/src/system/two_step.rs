//! Looking two inspections ahead, as two can pay together where neither does alone.

use rayon::prelude::*;

use super::inspection::{ComponentValue, Inspection};
use super::ranking::EFFORT;
use crate::{Control, Result};

/// Estimated seconds past which the look ahead is not made.
const MOST_SECONDS: f64 = 10.0;

pub struct TwoSteps {
    /// For each candidate, its VoI less its price, plus what the best second inspection then adds.
    pub values: Vec<f64>,
    /// The best repairs were proven after every outcome. Otherwise the values are lower bounds.
    pub proven: bool,
}

impl Inspection {
    /// `None` if the system is too large to look that far.
    pub fn two_steps(
        &self,
        candidates: &[usize],
        prices: &[f64],
        control: &Control,
    ) -> Result<Option<TwoSteps>> {
        if 2.0 * candidates.len() as f64 * self.ranking_seconds(candidates.len()) > MOST_SECONDS {
            return Ok(None);
        }
        let (known, quiet) = (self.known(), control.quiet());
        let first = self.ranking(&known, candidates, false, EFFORT / 100.0, &quiet)?;
        let value = |(&component, alone): (&usize, &ComponentValue)| {
            let others: Vec<usize> =
                candidates.iter().copied().filter(|&other| other != component).collect();
            let (mut value, mut proven) = (alone.bounds[0] - prices[component], first.proven);
            for (alarm, response) in
                alone.responses.iter().enumerate().filter(|(_, response)| response.chance > 0.0)
            {
                let known = [&known[..], &[self.finding(component, alarm == 1)]].concat();
                let second = self.ranking(&known, &others, false, EFFORT / 1e3, &quiet)?;
                let nets =
                    second.values.iter().zip(&others).map(|(next, &i)| next.bounds[0] - prices[i]);
                value += response.chance * nets.fold(0.0, f64::max);
                proven &= second.proven;
            }
            Ok((value, proven))
        };
        let (values, proofs): (Vec<f64>, Vec<bool>) =
            candidates.par_iter().zip(&first.values).map(value).collect::<Result<_>>()?;
        Ok(Some(TwoSteps { values, proven: !proofs.contains(&false) }))
    }
}
