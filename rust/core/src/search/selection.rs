//! Finding the best next item: screen all candidates, then score the leaders exactly.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;

use super::{Objective, Picking, TIE};
use crate::{Control, Result};

/// How a gain is weighed against its price. Each form rises with the gain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Merit {
    Gain,
    Net,
    /// Gain per unit of cost, with no gain above `enough` and no price below `least_cost`.
    Ratio {
        enough: f64,
        least_cost: f64,
    },
}

/// The best merit seen so far, which tells a screen where it may stop refining.
///
/// It steers effort only. A wrong entry leaves a bound loose, and never changes the winner.
pub struct Selection<'a> {
    merit: Merit,
    costs: &'a [f64],
    floor: f64,
    best: AtomicU64,
}

impl<'a> Selection<'a> {
    /// Merits below `floor` are of no interest.
    pub(super) fn new(merit: Merit, costs: &'a [f64], floor: f64) -> Self {
        Self { merit, costs, floor, best: AtomicU64::new(floor.to_bits()) }
    }

    /// One that rules out no item until a gain is entered.
    pub fn open() -> Selection<'static> {
        Selection::new(Merit::Gain, &[], f64::NEG_INFINITY)
    }

    /// What decides among the items, if this one gains so much.
    #[inline(always)]
    pub fn merit(&self, item: usize, gain: f64) -> f64 {
        match self.merit {
            Merit::Gain => gain,
            Merit::Net => gain - self.costs[item],
            Merit::Ratio { enough, least_cost } => {
                gain.min(enough) / self.costs[item].max(least_cost)
            }
        }
    }

    /// Notes that `item` gains about this much, or more.
    #[inline(always)]
    pub fn enter(&self, item: usize, gain: f64) {
        let merit = self.merit(item, gain);
        let raise = |best: u64| (merit > f64::from_bits(best)).then_some(merit.to_bits());
        let _ = self.best.fetch_update(Relaxed, Relaxed, raise);
    }

    /// Whether `item` is ruled out if it gains at most `bound`.
    #[inline(always)]
    pub fn beaten(&self, item: usize, bound: f64) -> bool {
        self.merit(item, bound) < f64::from_bits(self.best.load(Relaxed))
    }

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
