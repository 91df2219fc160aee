//! Finding the best next item: screen all candidates, then score the leaders exactly.

use rayon::prelude::*;

use super::{Objective, Picking, Selection, TIE};
use crate::{Control, Result};

impl Selection<'_> {
    /// The candidates that tie for the best merit, in rising order, with their exact gains.
    pub(super) fn winners<O: Objective>(
        &self,
        objective: &O,
        state: &O::State,
        candidates: &[usize],
        picking: Picking,
        control: &Control,
    ) -> Result<Vec<(usize, f64)>> {
        let value = objective.value(state);
        let optimistic =
            |item: usize, gain: f64| self.merit(item, gain + TIE * (value + gain).abs());
        let mut waiting: Vec<(usize, f64)> = if picking == Picking::Exact {
            let bounds = objective.screen(state, candidates, self, control)?;
            candidates
                .iter()
                .zip(bounds)
                .map(|(&item, gain)| (item, optimistic(item, gain)))
                .collect()
        } else {
            let shortlist = objective.shortlist(state, candidates, self, picking, control)?;
            shortlist.into_iter().map(|item| (item, f64::INFINITY)).collect()
        };

        let mut scored: Vec<(usize, f64)> = Vec::new();
        let (mut best, mut batch) = (self.floor, 2);
        loop {
            waiting.retain(|&(_, optimistic)| optimistic >= best);
            if waiting.is_empty() {
                break;
            }
            let split = waiting.len().saturating_sub(batch);
            waiting.select_nth_unstable_by(split, |a, b| a.1.total_cmp(&b.1));
            let score = |(item, _)| {
                control.check()?;
                Ok((item, objective.gain(state, item, control)?))
            };
            let fresh: Vec<_> =
                waiting.split_off(split).into_par_iter().map(score).collect::<Result<_>>()?;
            best = fresh.iter().fold(best, |best, &(item, gain)| best.max(self.merit(item, gain)));
            scored.extend(fresh);
            batch *= 2;
        }
        scored.retain(|&(item, gain)| optimistic(item, gain) >= best);
        scored.sort_unstable_by_key(|&(item, _)| item);
        Ok(scored)
    }
}
