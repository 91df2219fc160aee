//! The instances that simulated readings leave, for neighbouring designs at once.

use std::sync::Arc;

use rayon::prelude::*;

use super::bits::{self, Block, Order};
use super::bounds::{Bounds, TotalError};
use super::estimate::Neighbours;
use super::{Ensemble, Samples};
use crate::numerics::simd::{Level, vectorized};
use crate::{Control, Result};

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
    bounds: Vec<Bounds>,
}

impl<'a> Falsifier<'a> {
    pub fn new(
        predictions: &'a Predictions,
        designs: &'a Neighbours,
        samples: &'a Samples,
    ) -> Self {
        let mut bounds = vec![Bounds::default(); predictions.0.len()];
        for &measurement in designs.groups.iter().flatten().chain(&designs.common) {
            bounds[measurement] = predictions.0[measurement].1.bounds(designs.size());
        }
        Self { predictions, designs, samples, bounds }
    }

    /// The sets that [`Self::falsify`] works in: one for each design, and then three more.
    pub fn sets(&self) -> usize {
        self.designs.groups.len() + 3
    }

    /// The range of ranks that one reading leaves.
    #[inline(always)]
    fn ranks(&self, sample: usize, measurement: usize) -> [usize; 2] {
        let reading = self.samples.readings[sample * self.bounds.len() + measurement];
        self.predictions.0[measurement].0.ranks(self.bounds[measurement].window(reading))
    }

    #[inline(always)]
    fn keep(&self, set: &mut [Block], sample: usize, measurements: &[usize]) {
        for &measurement in measurements {
            self.predictions.0[measurement].0.keep(set, self.ranks(sample, measurement));
        }
    }

    /// A sample's place on a Z-order curve through its first common readings. Neighbours on it
    /// leave nearly the same instances.
    pub fn locality(&self, sample: usize) -> u32 {
        let axes = &self.designs.common[..self.designs.common.len().min(4)];
        let (depth, mut key) = (24 / axes.len(), 0);
        for (axis, &measurement) in axes.iter().enumerate() {
            let [start, end] = self.ranks(sample, measurement);
            let count = self.predictions.0[measurement].0.instances.len();
            let place = (((start + end) as u64) << depth) / (2 * count as u64 + 1);
            (0..depth)
                .for_each(|bit| key |= (place as u32 >> bit & 1) << (bit * axes.len() + axis));
        }
        key
    }

    /// Puts each design's candidates among `members` into the first sets of `room`. It may give up
    /// and return false, if every design leaves under `fewest`.
    pub fn falsify(
        &self,
        sample: usize,
        members: &[Block],
        held_out: Option<usize>,
        fewest: usize,
        room: &mut [Block],
    ) -> bool {
        let (groups, blocks) = (&self.designs.groups, members.len());
        let (sets, rest) = room.split_at_mut(groups.len() * blocks);
        let (common, rest) = rest.split_at_mut(blocks);
        let (once, left) = rest.split_at_mut(blocks);
        vectorized!(Level::current(), {
            common.copy_from_slice(members);
            held_out.into_iter().for_each(|truth| bits::remove(common, truth));
            for measurements in self.designs.common.chunks(4) {
                self.keep(common, sample, measurements);
                if bits::size(common) < fewest {
                    return false;
                }
            }
            // `left` are those that one group at most has falsified, and `once` at least one.
            left.copy_from_slice(common);
            once.fill([0; 8]);
            for (index, (set, group)) in sets.chunks_exact_mut(blocks).zip(groups).enumerate() {
                set.copy_from_slice(common);
                self.keep(set, sample, group);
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
