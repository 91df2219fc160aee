//! From the outcomes of simulated tests to the value of a design.

use rayon::prelude::*;

use super::bits::Block;
use super::{Ensemble, Samples};
use crate::{Control, Result};

/// Samples in one task. Their sums are added in order, so the threads do not matter.
pub(super) const TASK: usize = 64;
/// An effective sample below this is too small for an expected loss.
pub(super) const FEWEST: f64 = 10.0;

/// Its items and its measurements, each in rising order.
pub struct Design {
    pub(super) items: Vec<usize>,
    pub(super) measurements: Vec<usize>,
}

/// Designs with equally many measurements: each has the `common` ones, and either one of the
/// `groups` or all but one.
pub struct Neighbours {
    pub(super) common: Vec<usize>,
    pub(super) groups: Vec<Vec<usize>>,
    pub(super) leaves_one_out: bool,
    /// The items of each design.
    pub(super) items: Vec<Vec<usize>>,
}

impl Neighbours {
    /// The measurements of each.
    pub(super) fn size(&self) -> usize {
        let groups = if self.leaves_one_out { self.groups.len() - 1 } else { 1 };
        self.common.len() + self.groups[0].len() * groups
    }

    /// Those at some places, which rise.
    pub(super) fn only(&self, places: &[usize]) -> Self {
        let mut common = self.common.clone();
        if self.leaves_one_out {
            let others = (0..self.groups.len()).filter(|at| places.binary_search(at).is_err());
            common.extend(others.flat_map(|at| &self.groups[at]));
        }
        let [groups, items] = [&self.groups, &self.items]
            .map(|lists| places.iter().map(|&at| lists[at].clone()).collect());
        Self { common, groups, leaves_one_out: self.leaves_one_out, items }
    }

    pub(super) fn design(&self, index: usize) -> Design {
        let is_read = |&(group, _): &(usize, _)| (group == index) != self.leaves_one_out;
        let own = self.groups.iter().enumerate().filter(is_read).flat_map(|(_, group)| group);
        let mut measurements: Vec<usize> = own.chain(&self.common).copied().collect();
        measurements.sort_unstable();
        Design { items: self.items[index].clone(), measurements }
    }
}

/// The ensemble on which tests are simulated.
#[derive(Clone, Copy)]
pub enum View<'a> {
    Whole,
    /// The same, with the failures counted.
    Audited,
    /// Only these instances are truths or candidates, and they alone make the prior decision.
    Part(&'a [Block]),
    /// Each instance has the lives of another, by rotations of this permutation. A test then
    /// leaves as many instances as before, and tells nothing.
    Shuffled(&'a [usize]),
}

/// What one simulated test led to.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// That of its truth.
    pub(super) weight: f64,
    /// In utility.
    pub(super) gain: f64,
    /// If it was starved, how much more knowing the truth would have saved.
    pub(super) forgone: f64,
    /// The share of the details that fail before their repair.
    pub(super) failures: f32,
    /// Too few instances were left to decide on.
    pub(super) is_starved: bool,
    /// None was left.
    pub(super) is_rejected: bool,
}

pub struct Outcomes {
    /// By sample; `None` where its truth is out of view.
    pub(super) each: Vec<Option<Outcome>>,
    pub(super) utility: Utility,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    pub voi: f64,
    /// From the number of samples alone, as if each had a truth of its own.
    pub standard_error: f64,
    /// The share of the samples in which too few instances were left.
    pub starved: f64,
    /// The most that enough instances could add in those.
    pub forgone: f64,
    /// The test and the repairs can use up the reserve. `voi` is then below that of any other.
    pub is_ruinous: bool,
}

/// Sums over samples, each by the weight of its truth.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    count: usize,
    pub weight: f64,
    pub gain: f64,
    square: f64,
    starved: f64,
    forgone: f64,
}

impl Sums {
    #[inline(always)]
    pub fn add(&mut self, outcome: &Outcome) {
        let weight = outcome.weight;
        self.count += 1;
        self.weight += weight;
        self.gain += weight * outcome.gain;
        self.square += weight * outcome.gain * outcome.gain;
        self.starved += weight * f64::from(outcome.is_starved);
        self.forgone += weight * outcome.forgone;
    }

    pub fn joined(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            weight: self.weight + other.weight,
            gain: self.gain + other.gain,
            square: self.square + other.square,
            starved: self.starved + other.starved,
            forgone: self.forgone + other.forgone,
        }
    }
}

/// For an owner whose utility is the logarithm of what is left of a reserve.
#[derive(Clone, Copy)]
pub(super) struct Wealth {
    pub reserve: f64,
    /// The price of the test.
    pub price: f64,
    /// The certainty equivalent of what is left if the test is paid for and changes nothing.
    pub equivalent: f64,
    /// The VoI of such a test. It is zero unless the cost of the prior decision is uncertain.
    pub idle: f64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Utility {
    /// Without it, the owner is risk-neutral.
    pub wealth: Option<Wealth>,
    /// What the VoI can be.
    pub range: [f64; 2],
}

impl Utility {
    /// What a saving on the cost `before` adds.
    #[inline(always)]
    pub fn gain(&self, saving: f64, before: f64) -> f64 {
        match self.wealth {
            Some(Wealth { reserve, price, .. }) if saving != 0.0 => {
                (saving / (reserve - before - price)).ln_1p()
            }
            _ => saving,
        }
    }

    /// The money that one more unit of mean gain is worth.
    pub fn slope(&self, mean: f64) -> f64 {
        self.wealth.map_or(1.0, |wealth| wealth.equivalent * mean.exp())
    }

    pub fn estimate(&self, sums: Sums) -> Estimate {
        if sums.count == 0 {
            return Estimate::default();
        }
        let [mean, square, starved, forgone] =
            [sums.gain, sums.square, sums.starved, sums.forgone].map(|sum| sum / sums.weight);
        let voi = match self.wealth {
            None => mean,
            Some(wealth) if wealth.equivalent > 0.0 && mean.is_finite() => {
                wealth.equivalent * mean.exp_m1() + wealth.idle
            }
            Some(Wealth { reserve, .. }) => {
                return Estimate { voi: -2.0 * reserve, is_ruinous: true, ..Estimate::default() };
            }
        };
        let variance = (square - mean * mean).max(0.0) / (sums.count - 1).max(1) as f64;
        Estimate {
            voi: voi.clamp(self.range[0], self.range[1]),
            standard_error: self.slope(mean) * variance.sqrt(),
            starved,
            forgone,
            is_ruinous: false,
        }
    }
}

impl Outcomes {
    pub(super) fn tally(&self) -> Tally {
        let task = |outcomes: &[Option<Outcome>]| {
            let mut sums = Sums::default();
            outcomes.iter().flatten().for_each(|outcome| sums.add(outcome));
            sums
        };
        Tally { tasks: self.each.chunks(TASK).map(task).collect(), utility: self.utility }
    }
}

/// The sums of one design, for each task's samples.
#[derive(Clone, Default)]
pub struct Tally {
    pub(super) tasks: Vec<Sums>,
    pub(super) utility: Utility,
}

impl Tally {
    /// With those of further samples.
    pub(super) fn append(&mut self, more: Self) {
        self.tasks.extend(more.tasks);
        self.utility = more.utility;
    }

    pub(super) fn sums(&self) -> Sums {
        self.tasks.iter().copied().fold(Sums::default(), Sums::joined)
    }

    pub(super) fn estimate(&self) -> Estimate {
        self.utility.estimate(self.sums())
    }

    /// The value on each task's samples alone, free to leave the range of a VoI.
    pub(super) fn batches(&self) -> impl Iterator<Item = f64> {
        let free = Utility { range: [f64::NEG_INFINITY, f64::INFINITY], ..self.utility };
        self.tasks.iter().map(move |&sums| free.estimate(sums).voi)
    }
}

/// A way to value designs that measure something.
pub trait Estimator: Sync {
    fn ensemble(&self) -> &Ensemble;

    /// No design is worth more.
    fn ceiling(&self) -> f64;

    /// Rough seconds for one sample of one design.
    fn seconds(&self) -> f64;

    /// By instance, its weight times what knowing it changes. With none, designs are not raced.
    fn stakes(&self) -> Vec<f64>;

    /// Whether the truth is taken out of the candidates.
    fn holds_out(&self) -> bool {
        true
    }

    /// Whether a test that tells nothing can still seem to gain, by varying the decision. Only then
    /// is [`View::Shuffled`] asked for.
    fn gains_by_chance(&self) -> bool {
        false
    }

    fn outcomes(
        &self,
        design: &Design,
        samples: &Samples,
        view: View<'_>,
        control: &Control,
    ) -> Result<Outcomes>;

    /// The tallies of all in one pass, to the last bit, where that is quicker.
    fn together(&self, _: &Neighbours, _: &Samples, _: &Control) -> Option<Result<Vec<Tally>>> {
        None
    }

    fn tallies(
        &self,
        designs: &Neighbours,
        samples: &Samples,
        control: &Control,
    ) -> Result<Vec<Tally>> {
        self.together(designs, samples, control).unwrap_or_else(|| {
            let alone = |index| {
                Ok(self.outcomes(&designs.design(index), samples, View::Whole, control)?.tally())
            };
            (0..designs.items.len()).into_par_iter().map(alone).collect()
        })
    }
}
