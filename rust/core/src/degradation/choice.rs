//! What a tabulated policy does at one node, and how it is read between the nodes.

use crate::numerics::grid::Stencil;

/// The two things that can be done next.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Choice {
    /// How much better it is to inspect than to replace.
    pub advantage: f64,
    pub replace_after: f64,
    pub inspect_after: f64,
}

impl Choice {
    pub fn inspects(&self) -> bool {
        self.advantage > 0.0
    }

    pub fn wait(&self) -> f64 {
        if self.inspects() { self.inspect_after } else { self.replace_after }
    }

    /// The choice at a fractional `place` among those of two ages. A wait is taken only from the
    /// nodes that do the same, if any do, as the others' may lie far off.
    pub fn between<'a>(
        ages: Stencil<2>,
        place: f64,
        at_age: impl Fn(usize) -> &'a [Choice],
    ) -> Choice {
        let (mut sum, mut replacing, mut inspecting) = (Choice::default(), 0.0, 0.0);
        for (age, share) in ages.into_iter().filter(|&(_, share)| share > 0.0) {
            let choices = at_age(age);
            let place = place.clamp(0.0, (choices.len() - 1) as f64);
            let node = (place as usize).min(choices.len() - 2);
            let upper = place - node as f64;
            for (choice, weight) in choices[node..].iter().zip([1.0 - upper, upper]) {
                let (own, other) = (share * weight, 1e-12 * share * weight);
                let (replace, inspect) =
                    if choice.inspects() { (other, own) } else { (own, other) };
                sum.advantage += own * choice.advantage;
                sum.replace_after += replace * choice.replace_after;
                sum.inspect_after += inspect * choice.inspect_after;
                (replacing, inspecting) = (replacing + replace, inspecting + inspect);
            }
        }
        Choice {
            advantage: sum.advantage,
            replace_after: sum.replace_after / replacing,
            inspect_after: sum.inspect_after / inspecting,
        }
    }
}
