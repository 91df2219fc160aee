//! The cautious life of each detail over a set of candidates, and the cost of repairing then.
//!
//! Designs that differ in one item have nearly the same candidates. So a cursor stays at each
//! detail's quantile, and moves by what has changed.

use rayon::prelude::*;

use super::bits::{self, Bits, Block, Order};
use crate::numerics::simd::keep_turns_apart;

/// Past this many changed candidates for each block, counting them anew is quicker.
const FEW: usize = 24;

/// The rank, from 1, of the smallest of `count` lives whose cumulative share reaches `quantile`.
fn rank(quantile: f64, count: usize) -> usize {
    ((quantile * count as f64 - 1e-9).ceil() as usize).clamp(1, count)
}

/// For each detail's lives, the quantile over the candidates, of which there must be one.
pub fn cautious_lives(lives: &[Vec<f64>], candidates: &[bool], quantile: f64) -> Vec<f64> {
    let of_detail = |lives: &Vec<f64>| {
        let mut kept: Vec<f64> = lives
            .iter()
            .zip(candidates)
            .filter(|(_, kept)| **kept)
            .map(|(&life, _)| life)
            .collect();
        let place = rank(quantile, kept.len()) - 1;
        *kept.select_nth_unstable_by(place, f64::total_cmp).1
    };
    lives.par_iter().map(of_detail).collect()
}

pub(super) struct Lives {
    /// Details whose lives are in the same order share one, with their costs summed at each rank.
    orders: Vec<(Order, Vec<f64>)>,
    /// By instance, its rank in each order, padded to whole registers.
    ranks: Vec<[u32; 16]>,
    quantile: f64,
}

/// For each order, a rank, and how many of the last candidates lie before it.
pub(super) struct Cursor {
    candidates: Bits,
    places: Vec<[u32; 16]>,
    counts: Vec<[u32; 16]>,
}

impl Lives {
    pub fn new(lives: &[Vec<f64>], cost: impl Fn(usize, f64) -> f64, quantile: f64) -> Self {
        let mut orders: Vec<(Order, Vec<f64>)> = Vec::new();
        for (detail, order) in lives
            .par_iter()
            .map(|lives| Order::new(lives))
            .collect::<Vec<_>>()
            .into_iter()
            .enumerate()
        {
            let costs: Vec<f64> = order.values.iter().map(|&life| cost(detail, life)).collect();
            match orders.iter_mut().find(|(known, _)| known.instances == order.instances) {
                Some((_, sums)) => sums.iter_mut().zip(costs).for_each(|(sum, cost)| *sum += cost),
                None => orders.push((order, costs)),
            }
        }
        let width = orders.len().div_ceil(16);
        let mut ranks = vec![[0; 16]; width * lives[0].len()];
        for (index, (order, _)) in orders.iter().enumerate() {
            (0..).zip(&order.instances).for_each(|(rank, &instance)| {
                ranks[instance as usize * width + index / 16][index % 16] = rank
            });
        }
        Self { orders, ranks, quantile }
    }

    pub fn orders(&self) -> usize {
        self.orders.len()
    }

    /// The cost with every instance a candidate.
    pub fn prior_cost(&self) -> f64 {
        self.orders
            .iter()
            .fold(0.0, |sum, (_, costs)| sum + costs[rank(self.quantile, costs.len()) - 1])
    }

    pub fn cursor(&self) -> Cursor {
        let zeros = vec![[0; 16]; self.orders.len().div_ceil(16)];
        Cursor {
            candidates: bits::none(self.orders[0].1.len()),
            places: zeros.clone(),
            counts: zeros,
        }
    }

    /// `None` if there is no candidate.
    #[inline(always)]
    pub fn cost(&self, candidates: &[Block], cursor: &mut Cursor) -> Option<f64> {
        let total = bits::count(candidates, candidates, |word, _| word);
        if total == 0 {
            return None;
        }
        let is_near = bits::count(candidates, &cursor.candidates, |new, old| new ^ old)
            <= FEW * candidates.len();
        if is_near {
            self.recount(candidates, cursor);
        }
        cursor.candidates.copy_from_slice(candidates);
        let (wanted, mut sum) = (rank(self.quantile, total), 0.0);
        let (places, counts) = (cursor.places.as_flattened_mut(), cursor.counts.as_flattened_mut());
        for (((order, costs), place), count) in self.orders.iter().zip(places).zip(counts) {
            let near = if is_near {
                walk(order, candidates, *place as usize, *count as usize, wanted)
            } else {
                None
            };
            *place = match near {
                Some(found) => found,
                None => seek(order, candidates, *place as usize, wanted),
            } as u32;
            *count = wanted as u32 - 1;
            sum += costs[*place as usize];
        }
        Some(sum)
    }

    #[inline(always)]
    fn recount(
        &self,
        candidates: &[Block],
        Cursor { candidates: before, places, counts }: &mut Cursor,
    ) {
        let width = places.len();
        for (word, (new, old)) in
            candidates.as_flattened().iter().zip(before.as_flattened()).enumerate()
        {
            let mut changed = new ^ old;
            while changed != 0 {
                let bit = changed.trailing_zeros();
                let step = if new >> bit & 1 == 1 { 1 } else { u32::MAX };
                let ranks = &self.ranks[(64 * word + bit as usize) * width..][..width];
                for ((counts, places), ranks) in counts.iter_mut().zip(&*places).zip(ranks) {
                    keep_turns_apart();
                    let mut sums = *counts;
                    (0..16).for_each(|i| {
                        sums[i] = sums[i].wrapping_add(if ranks[i] < places[i] { step } else { 0 })
                    });
                    *counts = sums;
                }
                changed &= changed - 1;
            }
        }
    }
}

/// The rank of the `wanted`-th candidate, if it lies within a stride of `place`, before which there are `count`.
#[inline(always)]
fn walk(
    order: &Order,
    candidates: &[Block],
    place: usize,
    mut count: usize,
    wanted: usize,
) -> Option<usize> {
    if count < wanted {
        for (steps, &instance) in order.instances[place..].iter().take(order.stride).enumerate() {
            count += usize::from(bits::holds(candidates, instance));
            if count == wanted {
                return Some(place + steps);
            }
        }
    } else {
        for (steps, &instance) in
            order.instances[..place].iter().rev().take(order.stride).enumerate()
        {
            count -= usize::from(bits::holds(candidates, instance));
            if count < wanted {
                return Some(place - 1 - steps);
            }
        }
    }
    None
}

/// The same from anywhere: by growing steps over the marks from `hint`, and then by halving.
#[inline(always)]
fn seek(order: &Order, candidates: &[Block], hint: usize, wanted: usize) -> usize {
    // Fewer than are wanted lie before `low`, and enough before `high`.
    let (mut low, mut below, mut high) = (0, 0, order.end());
    let (mut mark, mut step) = (hint / order.stride, 1);
    while high - low > 1 {
        mark = if mark > low && mark < high { mark } else { low.midpoint(high) };
        let count = bits::count(candidates, order.before(mark), |a, b| a & b);
        if count < wanted {
            (low, below, mark) = (mark, count, mark + step);
        } else {
            (high, mark) = (mark, mark.saturating_sub(step));
        }
        step *= 2;
    }
    walk(order, candidates, low * order.stride, below, wanted).unwrap_or(0)
}
