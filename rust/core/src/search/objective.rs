//! What a search needs to know about a problem.

use rayon::prelude::*;

use super::Selection;
use crate::{Control, Error, Result};

/// The facts that decide how a problem may be pruned, and how much search it can afford.
#[derive(Clone, Copy, Debug)]
pub struct Profile {
    /// Adding an item never lowers the value.
    pub monotone: bool,
    /// No set is worth more.
    pub ceiling: f64,
    /// Some items exclude each other.
    pub has_conflicts: bool,
    /// The largest set that can be valued.
    pub capacity: usize,
    /// The largest set from which backward elimination finishes.
    pub elimination_capacity: usize,
    /// Rough seconds to screen one candidate. An estimate and not a clock, so that what a search
    /// attempts is the same on every machine.
    pub screen_seconds: f64,
    /// Rough seconds to extend a set by one item.
    pub extend_seconds: f64,
    /// The factor by which both grow with each item in the set.
    pub growth: f64,
}

impl Profile {
    /// Refuses a set that is too large to value.
    pub fn check_capacity(&self, size: usize) -> Result<()> {
        if size <= self.capacity {
            return Ok(());
        }
        Err(Error::Limit(format!(
            "this needs a set of {size} or more items, and this problem can value at most {} \
             together; ask for fewer with count or budget, or make the problem smaller",
            self.capacity
        )))
    }
}

/// How long exact greedy search takes on a problem that can also estimate its best items.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Size {
    /// No longer than estimating.
    Small,
    /// Longer, so under a time limit a coarse-to-fine plan is made first.
    Medium,
    /// Too long for "auto", which then searches from coarse to fine.
    Large,
}

/// How the next item is found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Picking {
    /// It is the best of all, as the objective's screen proves.
    Exact,
    /// It is the best of a few, which estimates of the gains have put forward.
    CoarseToFine,
    /// It is a guess that costs no more than valuing it. This ends a plan whose time has run out.
    AtOnce,
}

/// A value on sets of items, which are numbered from zero. It need not be submodular.
///
/// Only the first four methods are required. The others make a search faster.
pub trait Objective: Sync {
    /// A set, with whatever makes it quick to extend. Cloning it should be cheap.
    type State: Clone + Send + Sync;

    fn profile(&self) -> Profile;

    fn empty(&self) -> Self::State;

    /// The set with `items` added, none of which it holds yet.
    fn extend(
        &self,
        state: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Self::State>;

    fn value(&self, state: &Self::State) -> f64;

    /// The exact value that one more item adds.
    fn gain(&self, state: &Self::State, item: usize, control: &Control) -> Result<f64> {
        Ok(self.value(&self.extend(state, &[item], control)?) - self.value(state))
    }

    /// An upper bound on each candidate's gain. It may be loose where `selection` beats it.
    fn screen(
        &self,
        _state: &Self::State,
        candidates: &[usize],
        _selection: &Selection<'_>,
        _control: &Control,
    ) -> Result<Vec<f64>> {
        Ok(vec![f64::INFINITY; candidates.len()])
    }

    /// `None` where there is no [`Self::shortlist`].
    fn size(&self) -> Option<Size> {
        None
    }

    /// A few of the candidates that are likely to have the best merit, in rising order.
    fn shortlist(
        &self,
        _state: &Self::State,
        candidates: &[usize],
        _selection: &Selection<'_>,
        _picking: Picking,
        _control: &Control,
    ) -> Result<Vec<usize>> {
        Ok(candidates.to_vec())
    }

    /// A share for each candidate, such that no subset of them gains more than its shares' sum.
    fn shares(
        &self,
        _state: &Self::State,
        _candidates: &[usize],
        _control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        Ok(None)
    }

    /// For each of `items`, the value of `base` with all the others.
    fn without_each(
        &self,
        base: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<f64>> {
        without_each(self, base, items, control)
    }

    /// Where no item alone is worth anything yet, the pairs with which a set can start, and the
    /// value with each.
    fn openings(
        &self,
        _state: &Self::State,
        _candidates: &[usize],
        _control: &Control,
    ) -> Result<Vec<([usize; 2], f64)>> {
        Ok(Vec::new())
    }

    /// Whether the two items may not be chosen together.
    fn conflict(&self, _item: usize, _other: usize) -> bool {
        false
    }
}

/// [`Objective::without_each`], by valuing each set anew.
pub fn without_each<O: Objective + ?Sized>(
    objective: &O,
    base: &O::State,
    items: &[usize],
    control: &Control,
) -> Result<Vec<f64>> {
    let without = |left_out: usize| {
        control.check()?;
        let others = [&items[..left_out], &items[left_out + 1..]].concat();
        Ok(objective.value(&objective.extend(base, &others, control)?))
    };
    (0..items.len()).into_par_iter().map(without).collect()
}
