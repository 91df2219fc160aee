//! Exchange: take one or two items out, fill up again, and keep what is better.

use rayon::prelude::*;

use super::context::Search;
use super::greedy::Criterion;
use super::incumbents::Choice;
use super::request::Goal;
use super::{Objective, Picking};
use crate::{Control, Error, Result};

/// Moves tried side by side. It is fixed, so that the path does not depend on the threads.
const BATCH: usize = 4;
/// Pairs are taken out of sets up to this size.
const PAIRS_UP_TO: usize = 12;

/// Rough seconds that the estimates of one coarse-to-fine step take.
const ESTIMATES: f64 = 0.1;

struct Move {
    /// Positions in the current choice.
    out: Vec<usize>,
    /// Items to add before asking whether they pay: two may pay together where neither does alone.
    forced: usize,
    criterion: Criterion,
}

impl<O: Objective> Search<'_, O> {
    /// Improves the best choice until no move helps, or about `seconds` of work are spent.
    pub fn exchange(&self, seconds: f64, control: &Control) -> Result<()> {
        let mut current = self.best();
        let mut moves = self.moves(current.items.len());
        let (mut next, mut failures, mut tried, mut spent) = (0, 0, 0, 0.0);
        while failures < moves.len() && spent < seconds {
            let batch = BATCH.min(moves.len());
            let attempt = |i: usize| {
                self.attempt(&current, &moves[(next + i) % moves.len()], &control.quiet())
            };
            let trials: Vec<Option<Choice>> =
                (0..batch).into_par_iter().map(attempt).collect::<Result<_>>()?;
            (next, failures, tried) = (next + batch, failures + batch, tried + batch);
            spent += batch as f64 * self.move_seconds(current.items.len());
            for trial in trials.into_iter().flatten() {
                if self.rank(&trial).improves_on(&self.rank(&current)) {
                    self.offer(&trial);
                    moves = self.moves(trial.items.len());
                    (current, failures) = (trial, 0);
                }
            }
            control.report((spent / seconds).max(tried as f64 / (tried + moves.len()) as f64));
        }
        Ok(())
    }

    fn move_seconds(&self, size: usize) -> f64 {
        let extend = self.profile.extend_seconds;
        if self.picking != Picking::Exact {
            return ESTIMATES + extend * (8.0 + size as f64 * (1.0 + size as f64 / 50.0));
        }
        // A screen prunes, so on a large problem its cost is nearer that of a few dozen extensions.
        let screen = self.profile.screen_seconds * self.candidates.len() as f64;
        let pruned =
            if self.profile.screen_seconds < extend { screen.min(50.0 * extend) } else { screen };
        (pruned + extend * size as f64 * (1.0 + size as f64 / 50.0)) * self.growth(size)
    }

    fn moves(&self, size: usize) -> Vec<Move> {
        let mut shapes: Vec<(Vec<usize>, usize)> = (0..size).map(|i| (vec![i], 0)).collect();
        if size <= PAIRS_UP_TO {
            shapes.extend((0..size).flat_map(|i| (0..i).map(move |j| (vec![j, i], 0))));
        }
        if matches!(self.goal, Goal::Net | Goal::Value) {
            shapes.extend((1..=3).map(|forced| (Vec::new(), forced)));
        }
        let with_criteria = |(out, forced): (Vec<usize>, usize)| {
            self.criteria().iter().map(move |&criterion| Move {
                out: out.clone(),
                forced,
                criterion,
            })
        };
        shapes.into_iter().flat_map(with_criteria).collect()
    }

    fn attempt(&self, current: &Choice, step: &Move, control: &Control) -> Result<Option<Choice>> {
        let out: Vec<usize> = step.out.iter().map(|&position| current.items[position]).collect();
        let kept: Vec<usize> =
            current.items.iter().copied().filter(|item| !out.contains(item)).collect();
        let mut draft = self.extended(&self.base, &kept, control)?;
        match self.fill(&mut draft, step.criterion, &out, step.forced, control) {
            Err(Error::Limit(_)) => Ok(None),
            outcome => outcome.map(|()| Some(draft.choice)),
        }
    }
}
