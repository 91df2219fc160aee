//! What to do after every outcome of several inspections, and trees of such outcomes.

use super::belief::{Finding, dot};
use super::inspection::{Decision, Inspection, Response};
use crate::search::TIE;
use crate::{Control, Result};

/// The node visits that the search for repairs gets after one outcome.
const EFFORT: f64 = 2e8;

/// A policy from one state of knowledge on.
#[derive(Clone, Debug)]
pub struct Branch {
    /// The chance of getting here.
    pub chance: f64,
    /// That chance times the expected cost from here on, inspections included.
    pub cost: f64,
    pub next: Next,
}

#[derive(Clone, Debug)]
pub enum Next {
    /// `choice` is the components to repair, or else the action, and a `Concave` loss has none.
    /// `failing` is the chance of getting here with the system failed.
    Stop { choice: Option<Vec<usize>>, failing: f64 },
    /// With what follows a silence and an alarm, if these can happen.
    Inspect(usize, Box<[Option<Branch>; 2]>),
}

impl Branch {
    /// An inspection, unless the same is done after both its outcomes.
    pub(super) fn inspect(component: usize, price: f64, after: [Option<Self>; 2]) -> Self {
        match after {
            [Some(only), None] | [None, Some(only)] => only,
            [Some(mut silence), Some(alarm)] if silence.is_like(&alarm) => {
                silence.absorb(alarm);
                silence
            }
            after => {
                let sum = |of: fn(&Self) -> f64| after.iter().flatten().map(of).sum::<f64>();
                let (chance, cost) = (sum(|branch| branch.chance), sum(|branch| branch.cost));
                let next = Next::Inspect(component, Box::new(after));
                Self { chance, cost: cost + price * chance, next }
            }
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        match (&self.next, &other.next) {
            (Next::Stop { choice: Some(a), .. }, Next::Stop { choice: Some(b), .. }) => a == b,
            (Next::Inspect(a, of_a), Next::Inspect(b, of_b)) if a == b => {
                let mut pairs = of_a.iter().flatten().zip(of_b.iter().flatten());
                pairs.all(|(a, b)| a.is_like(b))
            }
            _ => false,
        }
    }

    fn absorb(&mut self, other: Self) {
        (self.chance, self.cost) = (self.chance + other.chance, self.cost + other.cost);
        match (&mut self.next, other.next) {
            (Next::Stop { failing, .. }, Next::Stop { failing: more, .. }) => *failing += more,
            (Next::Inspect(_, ours), Next::Inspect(_, theirs)) => {
                let pairs = ours.iter_mut().flatten().zip(theirs.into_iter().flatten());
                pairs.for_each(|(ours, theirs)| ours.absorb(theirs));
            }
            _ => {}
        }
    }

    /// Takes the other policy if it is better by more than a tie.
    pub(super) fn keep_better(&mut self, other: Self) {
        if other.cost < below(self.cost) {
            *self = other;
        }
    }
}

/// What a cost must go below to be better by more than a tie.
pub(super) fn below(cost: f64) -> f64 {
    cost - TIE * cost.abs()
}

impl Inspection {
    /// The best choice if nothing more is inspected.
    pub(super) fn stop(
        &self,
        known: &[Finding],
        chance: f64,
        failure: f64,
        control: &Control,
    ) -> Result<Response> {
        let (choice, loss, lower_bound) = match &self.decision {
            Decision::Repairs(costs) => {
                let best = self.system.repairs(known, costs, &[], EFFORT, control)?.0;
                let lower_bound = if best.is_proven() { best.loss } else { best.lower_bound };
                (best.components, best.loss, lower_bound)
            }
            _ => self.act(failure).map(|(loss, choice)| (choice, loss, loss))?,
        };
        control.check()?;
        Ok(Response { chance, failure, choice, loss, lower_bound })
    }

    /// Calls `visit` on the findings, the chance and the failure probability after each outcome of
    /// an inspection that can happen.
    fn split<T: Send>(
        &self,
        known: &[Finding],
        chance: f64,
        component: usize,
        control: &Control,
        visit: impl Fn(&[Finding], f64, f64) -> Result<T> + Sync,
    ) -> Result<[Option<T>; 2]> {
        let influence = self.system.influence(known, component, control)?;
        let after = |is_alarm: bool| {
            let finding = self.finding(component, is_alarm);
            let chance = chance * dot(influence.chance, finding.1).min(1.0);
            let failure = influence.after(influence.left, finding.1).filter(|_| chance > 0.0);
            failure.map(|failure| visit(&[known, &[finding]].concat(), chance, failure)).transpose()
        };
        let (silence, alarm) = rayon::join(|| after(false), || after(true));
        Ok([silence?, alarm?])
    }

    /// The best choice after each outcome of some inspections. The highest bit of its index is set
    /// where the first gave an alarm. An outcome that cannot happen has no chance.
    pub fn outcomes(&self, components: &[usize], control: &Control) -> Result<Vec<Response>> {
        let known = self.known();
        let failure = self.system.risks(&known, &[], false, control)?.failure;
        self.outcomes_from(&known, 1.0, failure, components, control)
    }

    fn outcomes_from(
        &self,
        known: &[Finding],
        chance: f64,
        failure: f64,
        components: &[usize],
        control: &Control,
    ) -> Result<Vec<Response>> {
        let Some((&first, rest)) = components.split_first() else {
            return Ok(vec![self.stop(known, chance, failure, control)?]);
        };
        let halves = self.split(known, chance, first, control, |known, chance, failure| {
            self.outcomes_from(known, chance, failure, rest, control)
        })?;
        let filled =
            |half: Option<_>| half.unwrap_or_else(|| vec![Response::default(); 1 << rest.len()]);
        Ok(halves.map(filled).concat())
    }

    pub(super) fn leaf(&self, Response { chance, failure, choice, loss, .. }: Response) -> Branch {
        let choice = self.has_choices().then_some(choice);
        Branch {
            chance,
            cost: chance * loss,
            next: Next::Stop { choice, failing: chance * failure },
        }
    }

    pub(super) fn has_choices(&self) -> bool {
        !matches!(self.decision, Decision::Concave(_))
    }

    /// The best policy that inspects in a given order, and may stop at any point.
    pub(super) fn in_order(
        &self,
        (known, chance, failure): (&[Finding], f64, f64),
        order: &[usize],
        prices: &[f64],
        control: &Control,
    ) -> Result<Branch> {
        let mut best = self.leaf(self.stop(known, chance, failure, control)?);
        if let Some((&first, rest)) = order.split_first() {
            let after = self.split(known, chance, first, control, |known, chance, failure| {
                self.in_order((known, chance, failure), rest, prices, control)
            })?;
            best.keep_better(Branch::inspect(first, prices[first], after));
        }
        Ok(best)
    }
}
