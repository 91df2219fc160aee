//! The dates of a decision, and what each replacement date costs for each date of failure.

/// What a component costs if it fails, and if it is replaced in time.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    pub failure: f64,
    pub replacement: f64,
}

/// Times are named by their index. That past the last, [`Self::never`], stands for no failure and
/// for no replacement.
#[derive(Clone, Debug)]
pub struct Schedule {
    /// The time since now, rising from zero to the horizon.
    pub elapsed: Vec<f64>,
    /// Whether a component can be replaced at each time. Those after now are checks, as the
    /// horizon is. Any other time serves only for a survey.
    pub can_replace: Vec<bool>,
    pub discount_rate: f64,
}

impl Schedule {
    pub fn never(&self) -> usize {
        self.elapsed.len()
    }

    pub(super) fn span(&self) -> f64 {
        self.elapsed[self.never() - 1]
    }

    pub(super) fn checks(&self) -> impl Iterator<Item = usize> {
        (1..self.never()).filter(|&time| self.can_replace[time] || time + 1 == self.never())
    }

    /// The replacement dates from a time on, and never.
    pub(super) fn actions(&self, from: usize) -> impl Iterator<Item = usize> {
        (from..self.never()).filter(|&time| self.can_replace[time]).chain([self.never()])
    }

    pub(super) fn discount(&self, time: usize) -> f64 {
        self.elapsed.get(time).map_or(0.0, |t| (-t * self.discount_rate.ln_1p()).exp())
    }

    /// The loss if the component is to be replaced at one time, and would fail at another. A
    /// failure at time zero is one that is known not to have happened.
    pub(super) fn loss(&self, costs: Costs, replacement: usize, failure: usize) -> f64 {
        match failure {
            0 => 0.0,
            _ if failure <= replacement => costs.failure * self.discount(failure),
            _ => costs.replacement * self.discount(replacement),
        }
    }
}
