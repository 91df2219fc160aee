//! Forward greedy: add the item of best merit until the rule says stop.

use super::context::{Draft, Search};
use super::incumbents::Choice;
use super::request::Goal;
use super::selection::{Merit, Selection};
use super::{Objective, TIE};
use crate::{Control, Result};

/// How the next item is picked where prices differ. Neither way is always the better.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Criterion {
    Gain,
    GainPerCost,
}

impl<O: Objective> Search<'_, O> {
    /// Offers the greedy choice, or as much of it as there was time for.
    pub fn greedy(&self, control: &Control) -> Result<()> {
        let criteria = self.criteria();
        for (done, &criterion) in criteria.iter().enumerate() {
            let share = 1.0 / criteria.len() as f64;
            let stage = control.stage(done as f64 * share, (done + 1) as f64 * share);
            let mut draft = self.base.clone();
            let outcome = self.fill(&mut draft, criterion, &[], 0, &stage);
            self.offer(&draft.choice);
            outcome?;
        }
        Ok(())
    }

    pub fn criteria(&self) -> &'static [Criterion] {
        match self.goal {
            Goal::Value | Goal::Target(_) if !self.has_equal_prices() => {
                &[Criterion::Gain, Criterion::GainPerCost]
            }
            _ => &[Criterion::Gain],
        }
    }

    /// Adds items to `draft` until the rule says stop. The first of them is not one of `avoid`,
    /// and the first `forced` of them are added whether or not they pay.
    pub fn fill(
        &self,
        draft: &mut Draft<O::State>,
        criterion: Criterion,
        avoid: &[usize],
        forced: usize,
        control: &Control,
    ) -> Result<()> {
        let mut open = self.candidates.clone();
        let mut checked = 0;
        for added in 0.. {
            let choice = &draft.choice;
            if matches!(self.goal, Goal::Target(target) if choice.value >= target) {
                break;
            }
            let (size, unchecked) = (choice.items.len(), &choice.items[checked..]);
            open.retain(|&item| {
                self.has_room(size, choice.cost, item) && !self.clashes(item, unchecked)
            });
            checked = size;

            let merit = self.merit(criterion, choice.value);
            let floor = if added < forced { None } else { self.least_merit() };
            let selection =
                Selection::new(merit, &self.request.costs, floor.unwrap_or(f64::NEG_INFINITY));
            let others: Vec<usize>;
            let mut eligible = &open;
            if added == 0 && !avoid.is_empty() {
                others = open.iter().copied().filter(|item| !avoid.contains(item)).collect();
                eligible = &others;
            }
            let openings = self.objective.openings(&draft.state, eligible, control)?;
            if !openings.is_empty() && size + 2 <= self.rule.most_items() {
                let Some(pair) = self.best_opening(openings, merit, choice) else { break };
                *draft = self.extended(draft, &pair, control)?;
                self.note(&draft.choice);
                continue;
            }
            let winners =
                selection.winners(self.objective, &draft.state, eligible, self.picking, control)?;
            let worthwhile = |&&(item, gain): &&(usize, f64)| {
                added < forced || self.pays(item, gain, choice.value)
            };
            let Some(&(item, _)) = winners.iter().find(worthwhile) else { break };

            let mut next = self.extended(draft, &[item], control)?;
            let by_gain = merit == Merit::Gain || (merit == Merit::Net && self.has_equal_prices());
            if by_gain && avoid.is_empty() && choice.steps.len() == size {
                next.choice.steps = [&choice.steps[..], &[next.choice.value]].concat();
            }
            *draft = next;
            self.note(&draft.choice);
            control.report(self.fraction_done(draft));
        }
        Ok(())
    }

    /// Where net value is sought, the best pair is taken even at a loss, as it may lead to a gain.
    fn best_opening(
        &self,
        mut openings: Vec<([usize; 2], f64)>,
        merit: Merit,
        choice: &Choice,
    ) -> Option<[usize; 2]> {
        let least =
            self.least_merit().filter(|_| self.goal != Goal::Net).unwrap_or(f64::NEG_INFINITY);
        openings.retain(|(pair, value)| {
            value - choice.value >= least && self.is_feasible(&[&choice.items[..], pair].concat())
        });
        let prices: Vec<f64> = openings.iter().map(|(pair, _)| self.cost(pair)).collect();
        let selection = Selection::new(merit, &prices, f64::NEG_INFINITY);
        let merit = |place: usize, slack: f64| {
            selection
                .merit(place, openings[place].1 - choice.value + slack * openings[place].1.abs())
        };
        let best =
            (0..openings.len()).map(|place| merit(place, 0.0)).fold(f64::NEG_INFINITY, f64::max);
        (0..openings.len()).find(|&place| merit(place, TIE) >= best).map(|place| openings[place].0)
    }

    fn merit(&self, criterion: Criterion, value: f64) -> Merit {
        let least_cost = 1e-9 * self.price_range.1;
        match (self.goal, criterion) {
            (Goal::Net, _) => Merit::Net,
            (_, Criterion::Gain) => Merit::Gain,
            (Goal::Target(target), _) => Merit::Ratio { enough: target - value, least_cost },
            _ => Merit::Ratio { enough: f64::INFINITY, least_cost },
        }
    }

    fn least_merit(&self) -> Option<f64> {
        match self.goal {
            Goal::Count | Goal::Target(_) => None,
            Goal::Value | Goal::Net => Some(0.0),
            Goal::MinGain(gain) => Some(gain),
        }
    }

    fn pays(&self, item: usize, gain: f64, value: f64) -> bool {
        let nothing = TIE * value.abs();
        match self.goal {
            Goal::Count | Goal::Target(_) => true,
            Goal::Value | Goal::MinGain(_) => gain > nothing,
            Goal::Net => gain - self.request.costs[item] > nothing,
        }
    }

    fn fraction_done(&self, draft: &Draft<O::State>) -> f64 {
        let choice = &draft.choice;
        let items =
            choice.items.len() as f64 / self.rule.most_items().min(self.candidates.len()) as f64;
        let sought =
            if let Goal::Target(target) = self.goal { target } else { self.profile.ceiling };
        items.max(choice.cost / self.rule.most_money()).max(choice.value / sought)
    }
}
