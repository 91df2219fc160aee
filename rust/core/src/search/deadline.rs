//! What a search has to offer when its time runs out.

use super::context::Search;
use super::request::Goal;
use super::{Objective, Picking, Size};
use crate::{Control, Error, Result};

/// Seconds past the time limit that may go into a plan whose size no count or budget fixes.
const OPEN_GRACE: f64 = 0.5;

impl<O: Objective> Search<'_, O> {
    /// Runs `method` after a greedy search whose set competes only if time runs out, so that a
    /// limit which is not reached changes no plan.
    pub fn with_fallback<T>(
        &self,
        picking: Picking,
        control: &Control,
        method: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if !control.has_deadline() {
            return method();
        }
        let mut spare =
            Search::new(self.objective, self.request, self.rule, self.base.state.clone());
        spare.picking = picking;
        let outcome = spare.greedy(&control.quiet()).and_then(|()| method());
        outcome.inspect_err(|_| self.offer(&spare.best()))
    }

    /// Runs `method`, and if time runs out makes the best set so far a whole plan.
    pub fn within_time<T>(
        &mut self,
        control: &Control,
        method: impl Fn(&Self) -> Result<T>,
    ) -> Result<T> {
        let Some(size) = self.objective.size() else { return method(self) };
        let outcome = if size > Size::Small && self.picking == Picking::Exact {
            self.with_fallback(Picking::CoarseToFine, control, || method(self))
        } else {
            method(self)
        };
        if matches!(outcome, Err(Error::OutOfTime)) {
            let picking = std::mem::replace(&mut self.picking, Picking::AtOnce);
            self.complete(control)?;
            self.picking = picking;
        }
        outcome
    }

    fn complete(&self, control: &Control) -> Result<()> {
        let is_sized =
            self.rule.count.is_some() || (self.goal == Goal::Value && self.price_range.0 > 0.0);
        let late = control.due_in((!is_sized).then_some(OPEN_GRACE)).quiet();
        let best = self.best();
        let mut draft = self.extended(&self.base, &best.items, &late.due_in(None))?;
        let size = best.items.len();
        draft.choice = best;
        let criterion = self.criteria()[self.criteria().len() - 1];
        match self.fill(&mut draft, criterion, &[], 0, &late) {
            Ok(()) | Err(Error::OutOfTime | Error::Limit(_)) => {}
            Err(error) => return Err(error),
        }
        if draft.choice.items.len() > size {
            self.offer(&draft.choice);
        }
        Ok(())
    }
}
