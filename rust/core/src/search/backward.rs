//! Backward elimination from the full set, then a forward pass from the best set on the way.

use super::context::Search;
use super::incumbents::Choice;
use super::request::Goal;
use super::{Objective, TIE};
use crate::{Control, Error, Result};

impl<O: Objective> Search<'_, O> {
    pub fn check_elimination(&self) -> Result<()> {
        let size = self.candidates.len() + self.request.given.len();
        let most = self.profile.elimination_capacity.min(self.profile.capacity);
        if size <= most {
            return Ok(());
        }
        Err(Error::Limit(format!(
            "method: backward elimination starts from all {size} items, and can take {most} on \
             this problem; allow fewer items, or use \"auto\""
        )))
    }

    /// The choice that elimination ends with.
    pub fn backward(&self, control: &Control) -> Result<Choice> {
        let mut current = self.extended(&self.base, &self.candidates, control)?.choice;
        let mut best: Option<Choice> = None;
        loop {
            self.note(&current);
            if self.is_feasible(&current.items) {
                if best.as_ref().is_none_or(|b| !self.rank(b).improves_on(&self.rank(&current))) {
                    best = Some(current.clone());
                }
                if self.goal == Goal::Count {
                    break;
                }
            }
            if current.items.is_empty() {
                break;
            }
            let values = self.objective.without_each(&self.base.state, &current.items, control)?;
            let position = self.least_missed(&current, &values);
            current.items.remove(position);
            (current.value, current.cost) = (values[position], self.cost(&current.items));
            control
                .report(1.0 - (current.items.len() as f64 / self.candidates.len() as f64).powi(3));
        }

        let mut draft = self.extended(&self.base, &best.unwrap_or_default().items, control)?;
        let kept = draft.choice.clone();
        self.fill(&mut draft, self.criteria()[0], &[], 0, &control.quiet())?;
        Ok(if self.rank(&kept).improves_on(&self.rank(&draft.choice)) {
            kept
        } else {
            draft.choice
        })
    }

    /// The position of the item to remove, given the value without each. Ties remove the last.
    fn least_missed(&self, current: &Choice, values: &[f64]) -> usize {
        let items = &current.items;
        let mut positions: Vec<usize> = (0..items.len()).collect();
        let mut prefer = |wanted: &dyn Fn(usize) -> bool| {
            if positions.iter().any(|&position| wanted(position)) {
                positions.retain(|&position| wanted(position));
            }
        };
        if self.profile.has_conflicts {
            prefer(&|p| {
                self.clashes(items[p], &items[..p]) || self.clashes(items[p], &items[p + 1..])
            });
        }
        if let Goal::Target(target) = self.goal {
            prefer(&|p| values[p] >= target);
        }
        let missed = |position: usize, slack: f64| {
            let (loss, price) =
                (current.value - values[position] - slack, self.request.costs[items[position]]);
            match self.goal {
                Goal::Net => loss - price,
                _ if self.criteria().len() > 1 => loss / price.max(1e-9 * self.price_range.1),
                _ => loss,
            }
        };
        let least =
            positions.iter().map(|&position| missed(position, 0.0)).fold(f64::INFINITY, f64::min);
        let ties = |&position: &usize| missed(position, TIE * current.value.abs()) <= least;
        positions.into_iter().rfind(ties).unwrap_or(0)
    }
}
