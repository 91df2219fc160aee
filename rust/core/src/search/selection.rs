//! How candidates for the next item are compared.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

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
    pub(super) floor: f64,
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
}
