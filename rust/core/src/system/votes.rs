//! A diagram that only counts its failed inputs, evaluated by the distribution of that count.
//!
//! Counts whose chance is negligible are dropped, so a pass takes the inputs times the width of
//! that distribution, however many nodes the diagram has.

use super::diagram::{Diagram, FAILS};
use super::groups::Chance;

const NEGLIGIBLE: f64 = 1e-60;

/// The diagram ends in the terminal `reached` exactly if `needed` inputs or more have failed.
#[derive(Clone, Copy)]
pub(super) struct Vote {
    needed: usize,
    reached: usize,
}

/// The chances of the counts from `least` up, short of the number needed.
#[derive(Clone, Default)]
pub(super) struct Counts {
    least: usize,
    chances: Vec<f64>,
}

impl Counts {
    fn reset(&mut self) {
        self.least = 0;
        self.chances.clear();
        self.chances.push(1.0);
    }

    /// Becomes `before` with one more input. Returns the chance that this one completes the count.
    fn extend(&mut self, before: &Self, [works, fails]: Chance, needed: usize) -> f64 {
        let (old, new) = (&before.chances, &mut self.chances);
        new.clear();
        self.least = before.least;
        let Some(last) = old.last() else { return 0.0 };
        if old[0] * works < NEGLIGIBLE {
            self.least += 1;
        } else {
            new.push(old[0] * works);
        }
        new.extend(old.iter().zip(&old[1..]).map(|(fewer, same)| fewer * fails + same * works));
        if before.least + old.len() == needed {
            return last * fails;
        }
        if last * fails >= NEGLIGIBLE {
            new.push(last * fails);
        }
        0.0
    }
}

impl Vote {
    /// Checks every node, so a diagram that passes is a vote.
    pub fn of(diagram: &Diagram) -> Option<Self> {
        let (mut node, mut needed) = (diagram.root, 0);
        while node > FAILS {
            (node, needed) = (diagram.nodes[node as usize][1], needed + 1);
        }
        let mut lacking = vec![0usize; diagram.nodes.len()];
        lacking[diagram.root as usize] = needed;
        for index in (2..=diagram.root as usize).rev() {
            let (below, here) = (diagram.levels[index] as usize + 1, lacking[index]);
            for (state, child) in diagram.nodes[index].into_iter().enumerate() {
                let (left, child) = (here.checked_sub(state)?, child as usize);
                let fits = if left == 0 {
                    child == node as usize
                } else if left > diagram.depth() - below {
                    child == 1 - node as usize
                } else {
                    let is_next = child > 1 && diagram.levels[child] as usize == below;
                    is_next && [0, left].contains(&std::mem::replace(&mut lacking[child], left))
                };
                if !fits {
                    return None;
                }
            }
        }
        (needed > 0 && diagram.levels[diagram.root as usize] == 0)
            .then_some(Self { needed, reached: node as usize })
    }

    /// The chances of the two terminals. `rows[level]` is left with the counts before that level.
    pub fn chance(&self, inputs: &[Chance], rows: &mut Vec<Counts>) -> Chance {
        if rows.len() <= inputs.len() {
            rows.resize(inputs.len() + 1, Counts::default());
        }
        rows[0].reset();
        let mut ends = [0.0; 2];
        for (level, &input) in inputs.iter().enumerate() {
            let (before, after) = rows.split_at_mut(level + 1);
            ends[self.reached] += after[0].extend(&before[level], input, self.needed);
        }
        ends[1 - self.reached] = rows[inputs.len()].chances.iter().sum();
        ends
    }

    /// After [`Self::chance`]: an input decides when the others are one short of the count.
    pub fn add_slopes(&self, inputs: &[Chance], rows: &[Counts], share: f64, slopes: &mut [f64]) {
        let (mut after, mut spare) = (Counts::default(), Counts::default());
        after.reset();
        let sign = if self.reached == FAILS as usize { share } else { -share };
        for (level, &input) in inputs.iter().enumerate().rev() {
            let before = &rows[level];
            let together = |(place, chance): (usize, &f64)| {
                let other = (self.needed - 1).checked_sub(before.least + after.least + place)?;
                Some(chance * after.chances.get(other)?)
            };
            slopes[level] +=
                sign * before.chances.iter().enumerate().filter_map(together).sum::<f64>();
            spare.extend(&after, input, self.needed);
            std::mem::swap(&mut after, &mut spare);
        }
    }

    /// The numbers that one pass makes, about.
    pub fn work(&self, inputs: usize) -> f64 {
        (inputs * (self.needed.min(inputs - self.needed + 1).min(200) / 3 + 10)) as f64
    }
}
