//! The usual importance measures, also of the constants that the diagrams leave out.

use rayon::prelude::*;

use super::engines::{Structured, System};
use super::modular::Modular;
use super::risks::Influence;
use crate::{Control, Error, Result};

/// The nodes for a diagram with all the constants, which is tried first as it is often small.
const FIRST_TRY: usize = 10_000;

/// The measures of one component.
#[derive(Clone, Copy, Debug)]
pub struct Importance {
    pub birnbaum: f64,
    pub criticality: f64,
    pub raw: f64,
    pub rrw: f64,
    pub fussell_vesely: f64,
}

/// A result that is done without, if it is past a limit of size or time.
pub(super) fn if_affordable<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(Error::Limit(_) | Error::OutOfTime) => Ok(None),
        result => result.map(Some),
    }
}

impl System {
    /// A constant needs a diagram of its own, and all of these get about `most_nodes`. Without
    /// one, the measures that need its other state are NaN.
    pub fn importance(&self, most_nodes: usize, control: &Control) -> Result<Vec<Importance>> {
        let mut risks = self.risks(&[], &[], true, &control.due_in(None))?;
        if let Some(structured) = &self.structured {
            for (i, found) in self.unfolded(structured, most_nodes, control)? {
                let own = &mut risks.influences[i];
                let left = own.chance.map(|p| if p > 0.0 { risks.failure } else { f64::NAN });
                let reduction = if own.chance[1] > 0.0 { f64::NAN } else { 0.0 };
                *own = found.unwrap_or(Influence { left, slope: f64::NAN, reduction, ..*own });
            }
        }
        let ratio = |above: f64, below: f64, neutral: f64| {
            if above == 0.0 && below == 0.0 { neutral } else { above / below }
        };
        let measures = risks.influences.iter().map(|influence| Importance {
            birnbaum: influence.slope,
            criticality: match influence.chance[1] {
                0.0 => 0.0,
                chance => ratio(influence.slope * chance, risks.failure, 0.0),
            },
            raw: ratio(influence.left[1], risks.failure, 1.0),
            rrw: ratio(risks.failure, influence.left[0], 1.0),
            fussell_vesely: ratio(influence.reduction, risks.failure, 0.0),
        });
        Ok(measures.collect())
    }

    /// The influence of each constant, from diagrams that hold it.
    fn unfolded(
        &self,
        Structured { modular, instants, constants }: &Structured,
        most_nodes: usize,
        control: &Control,
    ) -> Result<Vec<(usize, Option<Influence>)>> {
        let folded: Vec<usize> =
            (0..constants.len()).filter(|&i| constants[i].is_some() && !self.hidden[i]).collect();
        let with = |unfolded: &[usize], most_nodes: usize| {
            let mut constants = constants.clone();
            unfolded.iter().for_each(|&i| constants[i] = None);
            let unasked: Vec<bool> =
                (0..constants.len()).map(|i| unfolded.binary_search(&i).is_err()).collect();
            let repaired = vec![false; constants.len()];
            let risks = Modular::new(&self.logic, instants, &constants, most_nodes, control)
                .and_then(|modular| {
                    instants.risks(|belief| modular.risks(belief, &repaired, &unasked, control))
                });
            let of = |found: Option<&[Influence]>, i: usize| (i, found.map(|found| found[i]));
            let found = if_affordable(risks)?.map(|risks| risks.influences);
            Ok(unfolded.iter().map(|&i| of(found.as_deref(), i)).collect::<Vec<_>>())
        };
        if folded.is_empty() {
            return Ok(Vec::new());
        }
        let (work, share) = (modular.work(instants) as usize, most_nodes / folded.len());
        if share < 10 * work || folded.len() == 1 {
            // A diagram that is far larger than the folded one seldom ends.
            return with(&folded, (most_nodes / 10).max(20 * work).min(most_nodes));
        }
        let together = with(&folded, FIRST_TRY.min(most_nodes))?;
        if together[0].1.is_some() {
            return Ok(together);
        }
        let alone = folded.par_iter().with_max_len(1).map(|&i| with(&[i], share));
        Ok(alone.collect::<Result<Vec<_>>>()?.concat())
    }
}
