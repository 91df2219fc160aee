//! Which of two sets is the better, and the best of many in whatever order they come.

use std::cmp::Ordering;

use super::TIE;
use super::request::Goal;

/// A set of new items with its value, which includes that of the given items.
#[derive(Clone, Debug, Default)]
pub(super) struct Choice {
    pub items: Vec<usize>,
    pub value: f64,
    pub cost: f64,
    /// The value after each item, if they were picked by largest gain; otherwise empty.
    pub steps: Vec<f64>,
}

/// A choice's place under a goal: the lower class wins, then the higher score, then the lower key.
#[derive(Clone, Debug)]
pub(super) struct Rank {
    class: (f64, usize),
    score: f64,
    /// Scores within this much tie.
    margin: f64,
    key: (f64, usize, Vec<usize>),
}

/// A cost without the last bits, which depend on the order of its sum.
fn rounded(cost: f64) -> f64 {
    f64::from_bits((cost.to_bits() + (1 << 11)) & !0xfff)
}

impl Rank {
    pub fn new(choice: &Choice, goal: Goal, monotone: bool) -> Self {
        let (size, cost) = (choice.items.len(), rounded(choice.cost));
        let class = match goal {
            Goal::Target(target) if choice.value >= target => (cost, size),
            Goal::Target(_) => (f64::INFINITY, 0),
            // A monotone value never loses by being filled up later; any other must be full.
            Goal::Count if !monotone => (0.0, usize::MAX - size),
            _ => (0.0, 0),
        };
        let mut items = choice.items.clone();
        items.sort_unstable();
        Self {
            class,
            score: if goal == Goal::Net { choice.value - choice.cost } else { choice.value },
            margin: TIE * choice.value.abs(),
            key: if goal == Goal::Count {
                (0.0, usize::MAX - size, items)
            } else {
                (cost, size, items)
            },
        }
    }

    /// Better by more than a tie, or as good and cheaper.
    pub fn improves_on(&self, other: &Self) -> bool {
        match self.class.partial_cmp(&other.class) {
            Some(Ordering::Equal) => {
                let leaner = (self.key.0, self.key.1) < (other.key.0, other.key.1);
                self.score > other.score + other.margin || (leaner && self.score >= other.score)
            }
            order => order == Some(Ordering::Less),
        }
    }

    /// Whether `other` cannot win, whatever else is offered.
    fn outranks(&self, other: &Self) -> bool {
        match self.class.partial_cmp(&other.class) {
            Some(Ordering::Equal) => {
                self.score > other.score + other.margin
                    || (self.score >= other.score && self.key <= other.key)
            }
            order => order == Some(Ordering::Less),
        }
    }
}

/// The choices that can still win.
///
/// Ties within a tolerance are not transitive, so one incumbent would depend on the order of the
/// offers, and with it on the threads. This keeps every choice that a later one could promote.
#[derive(Default)]
pub(super) struct Incumbents {
    held: Vec<(Rank, Choice)>,
}

impl Incumbents {
    pub fn offer(&mut self, rank: Rank, choice: &Choice) {
        if !self.held.iter().any(|(held, _)| held.outranks(&rank)) {
            self.held.retain(|(held, _)| !rank.outranks(held));
            self.held.push((rank, choice.clone()));
        }
    }

    /// The choice with the lowest key among those that tie for the best score.
    pub fn winner(&self) -> Option<&Choice> {
        let by_key = |a: &&(Rank, Choice), b: &&(Rank, Choice)| {
            a.0.key.partial_cmp(&b.0.key).unwrap_or(Ordering::Equal)
        };
        self.held.iter().min_by(by_key).map(|(_, choice)| choice)
    }
}
