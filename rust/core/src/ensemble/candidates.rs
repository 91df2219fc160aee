//! The instances that simulated readings leave, for neighbouring designs at once.

use std::sync::Arc;

use rayon::prelude::*;

use super::bits::{self, Block, Order};
use super::bounds::{Bounds, TotalError};
use super::estimate::Neighbours;
use super::{Ensemble, Samples};
use crate::numerics::simd::{Level, vectorized};
use crate::{Control, Result};

/// The measurements between two counts of the survivors.
const AT_ONCE: usize = 4;

/// By measurement, the instances in the order of their predictions, and its errors.
pub(super) struct Predictions(Vec<(Order, Arc<TotalError>)>);

impl Predictions {
    pub fn new(ensemble: &Ensemble, reliability: f64, control: &Control) -> Result<Self> {
        let prepare = |(measurement, predictions): (usize, &Vec<f64>)| {
            control.check()?;
            Ok((Order::new(predictions), ensemble.total_error(measurement, reliability)))
        };
        ensemble.predictions.par_iter().enumerate().map(prepare).collect::<Result<_>>().map(Self)
    }
}

pub(super) struct Falsifier<'a> {
    predictions: &'a Predictions,
    designs: &'a Neighbours,
    samples: &'a Samples,
    /// By measurement.
    bounds: Vec<Arc<Bounds>>,
}

impl<'a> Falsifier<'a> {
    pub fn new(
        predictions: &'a Predictions,
        designs: &'a Neighbours,
        samples: &'a Samples,
    ) -> Self {
        let mut bounds = vec![Arc::default(); predictions.0.len()];
        for &measurement in designs.groups.iter().flatten().chain(&designs.common) {
            bounds[measurement] = predictions.0[measurement].1.bounds(designs.size());
        }
        Self { predictions, designs, samples, bounds }
    }

    /// The sets that [`Self::falsify`] works in: one for each design, and then three more.
    pub fn sets(&self) -> usize {
        self.designs.groups.len() + 3
    }

    /// Takes out of `set` what some readings falsify. False if that leaves under `fewest`, and it
    /// may then be left unfinished.
    #[inline(always)]
    fn keep(&self, set: &mut [Block], readings: &[f64], of: &[usize], fewest: usize) -> bool {
        for measurements in of.chunks(AT_ONCE) {
            let mut windows = [([0.0; 2], [0; 2]); AT_ONCE];
            for (found, &at) in windows.iter_mut().zip(measurements) {
                let window = self.bounds[at].window(readings[at]);
                *found = (window, self.predictions.0[at].0.strides(window));
            }
            for (&(window, strides), &at) in windows.iter().zip(measurements) {
                self.predictions.0[at].0.keep(set, window, strides);
            }
            if measurements.len() == AT_ONCE && bits::size(set) < fewest {
                return false;
            }
        }
        true
    }

    fn readings(&self, sample: usize) -> &[f64] {
        &self.samples.readings[sample * self.bounds.len()..][..self.bounds.len()]
    }

    /// A sample's place on a Z-order curve through its first common readings. Neighbours on it
    /// leave nearly the same instances.
    pub fn locality(&self, sample: usize) -> u32 {
        let axes = &self.designs.common[..self.designs.common.len().min(4)];
        let (depth, mut key) = (24 / axes.len(), 0);
        for (axis, &measurement) in axes.iter().enumerate() {
            let share = self.predictions.0[measurement].0.share(self.readings(sample)[measurement]);
            let place = (share * f64::from((1u32 << depth) - 1)) as u32;
            (0..depth).for_each(|bit| key |= (place >> bit & 1) << (bit * axes.len() + axis));
        }
        key
    }

    /// Puts each design's candidates among `members` into the first sets of `room`. It may give up
    /// and return false, if every design leaves under `fewest`; a single design that
    /// does so may get no candidates.
    pub fn falsify(
        &self,
        sample: usize,
        members: &[Block],
        held_out: Option<usize>,
        fewest: usize,
        room: &mut [Block],
    ) -> bool {
        let (groups, blocks) = (&self.designs.groups, members.len());
        let readings = self.readings(sample);
        let (sets, rest) = room.split_at_mut(groups.len() * blocks);
        let (common, rest) = rest.split_at_mut(blocks);
        let (once, left) = rest.split_at_mut(blocks);
        vectorized!(Level::current(), {
            common.copy_from_slice(members);
            held_out.into_iter().for_each(|truth| bits::remove(common, truth));
            if !self.keep(common, readings, &self.designs.common, fewest) {
                return false;
            }
            // `left` are those that one group at most has falsified, and `once` at least one.
            left.copy_from_slice(common);
            once.fill([0; 8]);
            for (index, (set, group)) in sets.chunks_exact_mut(blocks).zip(groups).enumerate() {
                set.copy_from_slice(common);
                if !self.keep(set, readings, group, fewest) {
                    set.fill([0; 8]);
                }
                if self.designs.leaves_one_out {
                    bits::combine(left, once, set, |left, once, kept| left & !(once & !kept));
                    bits::combine(once, set, set, |once, kept, _| once | !kept);
                    if index % 2 == 1 && bits::size(left) < fewest {
                        return false;
                    }
                }
            }
            if self.designs.leaves_one_out {
                // A design keeps those that no group falsifies, or only the one that it leaves out.
                for set in sets.chunks_exact_mut(blocks) {
                    bits::combine(set, left, once, |kept, left, once| left & !(once & kept));
                }
            }
            true
        })
    }
}
