//! The value of a test by falsification: each detail is repaired at a cautious life over the candidates.

use std::sync::Arc;

use rayon::prelude::*;

use super::bits::{self, Block, Order};
use super::combined::Combined;
use super::falsification::{tail, window};
use super::lives::Lives;
use super::trial::{Estimate, Estimator, Family, Sums, TASK};
use super::{Ensemble, Samples};
use crate::numerics::simd::{Level, vectorized};
use crate::{Control, Error, Result};

pub struct Owner {
    /// By detail, then by instance.
    pub lives: Vec<Vec<f64>>,
    pub repair_costs: Vec<f64>,
    pub discount_rate: f64,
    pub quantile: f64,
    pub reliability: f64,
    /// Utility is the logarithm of this less all costs. Without it, the owner is risk-neutral.
    pub reserve: Option<f64>,
    /// The price of each item, and of having a test at all.
    pub prices: Vec<f64>,
    pub fixed_cost: f64,
}

/// What one unit of money, paid after some years, is worth today.
pub fn discount(rate: f64, years: f64) -> f64 {
    if rate > 0.0 { (-years * rate.ln_1p()).exp() } else { 1.0 }
}

impl Owner {
    /// The present cost of repairing a detail after `life`.
    fn cost(&self, detail: usize, life: f64) -> f64 {
        self.repair_costs[detail] * discount(self.discount_rate, life)
    }
}

pub struct Monitoring {
    ensemble: Arc<Ensemble>,
    owner: Owner,
    lives: Lives,
    /// By measurement.
    orders: Vec<(Order, Combined)>,
    /// Tests on like instances follow each other, so that a cursor has less far to go.
    keys: Vec<f64>,
}

impl Monitoring {
    pub fn new(ensemble: Arc<Ensemble>, owner: Owner, control: &Control) -> Result<Self> {
        let prepare = |measurement: usize| {
            control.check().map(|()| {
                (
                    Order::new(&ensemble.predictions[measurement]),
                    ensemble.combined(measurement, owner.reliability),
                )
            })
        };
        let orders =
            (0..ensemble.measurements()).into_par_iter().map(prepare).collect::<Result<_>>()?;
        let lives =
            Lives::new(&owner.lives, |detail, life| owner.cost(detail, life), owner.quantile);
        let key = |instance: usize| {
            owner
                .lives
                .iter()
                .enumerate()
                .map(|(detail, lives)| owner.cost(detail, lives[instance]))
                .sum()
        };
        Ok(Self {
            keys: (0..ensemble.instances).into_par_iter().map(key).collect(),
            ensemble,
            owner,
            lives,
            orders,
        })
    }

    /// Calls `visit` with the candidates of each design, for the readings of one sample.
    #[inline(always)]
    fn candidates(
        &self,
        family: &Family,
        bounds: &[[f64; 2]],
        readings: &[f64],
        room: &mut [Block],
        mut visit: impl FnMut(usize, &[Block]),
    ) {
        let all = self.orders[0].0.before(self.orders[0].0.end());
        let mut sets = room.chunks_exact_mut(all.len());
        let [Some(common), Some(own), Some(once), Some(twice)] = [(); 4].map(|()| sets.next())
        else {
            return;
        };
        self.sift(common, all, &family.common, bounds, readings);
        if !family.leaves_one_out {
            for (design, group) in family.groups.iter().enumerate() {
                self.sift(own, common, group, bounds, readings);
                visit(design, own);
            }
            return;
        }
        // An instance is a candidate of a design if no group falsifies it, or only the one left out.
        let mut sets: Vec<&mut [Block]> = sets.collect();
        once.fill([0; 8]);
        twice.fill([0; 8]);
        for (set, group) in sets.iter_mut().zip(&family.groups) {
            self.sift(set, all, group, bounds, readings);
            bits::combine(twice, once, set, |twice, once, kept| twice | (once & !kept));
            bits::combine(once, set, set, |once, kept, _| once | !kept);
        }
        bits::combine(common, twice, twice, |common, twice, _| common & !twice);
        for (design, set) in sets.into_iter().enumerate() {
            bits::combine(set, common, once, |kept, common, once| common & !(once & kept));
            visit(design, set);
        }
    }

    #[inline(always)]
    fn sift(
        &self,
        set: &mut [Block],
        from: &[Block],
        measurements: &[usize],
        bounds: &[[f64; 2]],
        readings: &[f64],
    ) {
        set.copy_from_slice(from);
        for &measurement in measurements {
            self.orders[measurement]
                .0
                .keep(set, window(readings[measurement], bounds[measurement]));
        }
    }
}

impl Estimator for Monitoring {
    fn ensemble(&self) -> &Ensemble {
        &self.ensemble
    }

    fn ceiling(&self) -> f64 {
        let longest = |(detail, lives): (usize, &Vec<f64>)| {
            self.owner.cost(detail, lives.iter().copied().fold(0.0, f64::max))
        };
        (self.lives.prior_cost() - self.owner.lives.iter().enumerate().map(longest).sum::<f64>())
            .max(0.0)
            * (1.0 + 1e-9)
    }

    fn seconds(&self) -> f64 {
        (3 + self.lives.orders()) as f64 * (3e-8 + 2.5e-11 * self.ensemble.instances as f64)
    }

    fn estimates(
        &self,
        family: &Family,
        samples: &Samples,
        control: &Control,
    ) -> Result<Vec<Estimate>> {
        let (owner, width, prior) =
            (&self.owner, self.ensemble.measurements(), self.lives.prior_cost());
        let mut bounds = vec![[0.0; 2]; width];
        for &measurement in family.groups.iter().flatten().chain(&family.common) {
            bounds[measurement] =
                self.orders[measurement].1.interval(tail(owner.reliability, family.size()));
        }
        // With a reserve, what each design would leave of it if the test changed nothing.
        let price = |items: &Vec<usize>| {
            items.iter().fold(owner.fixed_cost, |sum, &item| sum + owner.prices[item])
        };
        let left: Vec<Option<f64>> = family
            .designs
            .iter()
            .map(|items| owner.reserve.map(|reserve| reserve - prior - price(items)))
            .collect();
        let mut order: Vec<usize> = (0..samples.truths.len()).collect();
        order.sort_by(|&a, &b| {
            self.keys[samples.truths[a]].total_cmp(&self.keys[samples.truths[b]])
        });

        let task = |task: &[usize]| {
            let (mut cursor, mut sums) = (self.lives.cursor(), vec![Sums::default(); left.len()]);
            let sets = 4 + if family.leaves_one_out { left.len() } else { 0 };
            let mut room = bits::none(self.ensemble.instances).repeat(sets);
            for &sample in task {
                control.check()?;
                let readings = &samples.readings[sample * width..][..width];
                vectorized!(Level::current(), {
                    self.candidates(
                        family,
                        &bounds,
                        readings,
                        &mut room,
                        #[inline(always)]
                        |design, candidates| {
                            // Where every instance is falsified, the prior decision stays.
                            let cost = self.lives.cost(candidates, &mut cursor);
                            let saving = cost.map_or(0.0, |cost| prior - cost);
                            sums[design].add(
                                left[design].map_or(saving, |left| (saving / left).ln_1p()),
                                cost.is_none(),
                            );
                        },
                    )
                });
            }
            Ok(sums)
        };
        let tasks: Vec<Vec<Sums>> = order.par_chunks(TASK).map(task).collect::<Result<_>>()?;
        let estimate = |(design, left): (usize, &Option<f64>)| {
            let mean = Sums::estimate(tasks.iter().map(|sums| sums[design]), order.len());
            match *left {
                None => Ok(mean),
                // The certainty equivalent of the mean logarithm.
                Some(left) if left > 0.0 && mean.voi.is_finite() => Ok(Estimate {
                    voi: left * mean.voi.exp_m1(),
                    standard_error: left * mean.voi.exp() * mean.standard_error,
                    ..mean
                }),
                Some(_) => Err(Error::Input(format!(
                    "reserve: a test that costs {} and the repairs after it can use up the reserve of {}, where the logarithm \
                     of the utility is undefined; raise reserve, or set utility to \"linear\"",
                    price(&family.designs[design]),
                    owner.reserve.unwrap_or(0.0)
                ))),
            }
        };
        left.iter().enumerate().map(estimate).collect()
    }
}
