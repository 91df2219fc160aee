//! Repair dates from lives that each instance states exactly.
//!
//! The survivors are held as a set of ranks for each order of the lives. A *place* is such a rank:
//! the repair is due when the instance there would fail.

use rayon::prelude::*;

use super::bits::{self, Block, Order};
use super::owner::{Change, Mass, Owner};
use crate::numerics::simd::keep_turns_apart;

/// The columns whose shortest lives are sought at once.
const ABREAST: usize = 32;
/// The most of those lives that are kept.
const MOST_KEPT: usize = 16;

/// One detail; or several whose lives are in the same order, where only that order decides.
struct Column {
    order: Order,
    /// By rank, the present cost of the repair.
    costs: Vec<f64>,
    priced: Option<Priced>,
}

struct Priced {
    /// The cost of a failure over that of a repair.
    ratio: f64,
    /// By rank, the expected loss of that date over all instances.
    losses: Vec<f64>,
    best: usize,
}

pub(super) struct Ranked {
    columns: Vec<Column>,
    /// By detail, its column, and each instance's life.
    details: Vec<(usize, Vec<f64>)>,
    /// By instance, then by column.
    ranks: Vec<u32>,
    /// The same by some columns, then by instance; or none, if the instances are too many.
    short_ranks: Vec<Vec<Abreast>>,
    blocks: usize,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Abreast([u16; ABREAST]);

/// By column, the survivors' ranks, and how many lie in each block.
#[derive(Default)]
pub(super) struct RankSets {
    sets: Vec<Block>,
    counts: Vec<u16>,
}

impl Priced {
    fn new(order: &Order, costs: &[f64], ratio: f64, weights: &[f64]) -> Self {
        let total: f64 = weights.iter().sum();
        let (mut failed, mut left, mut losses) = (0.0, total, Vec::new());
        for (rank, &instance) in order.instances.iter().enumerate() {
            let is_tied = rank > 0 && order.values[rank] == order.values[rank - 1];
            losses.push(if is_tied {
                losses[rank - 1]
            } else {
                (failed + left * costs[rank]) / total
            });
            failed += weights[instance as usize] * ratio * costs[rank];
            left -= weights[instance as usize];
        }
        let best = (0..losses.len()).min_by(|&a, &b| f64::total_cmp(&losses[a], &losses[b]));
        Self { ratio, best: best.unwrap_or(0), losses }
    }
}

impl Ranked {
    /// `lives` are by detail, then by instance.
    pub fn new(lives: Vec<Vec<f64>>, owner: &Owner, weights: &[f64]) -> Self {
        let column = |(detail, lives): (usize, &Vec<f64>)| {
            let order = Order::new(lives);
            let costs: Vec<f64> = order.values.iter().map(|&at| owner.cost(detail, at)).collect();
            let ratio = owner.failure_ratio(detail);
            let priced = ratio.map(|ratio| Priced::new(&order, &costs, ratio, weights));
            Column { order, costs, priced }
        };
        let separate: Vec<Column> = lives.par_iter().enumerate().map(column).collect();
        let (mut columns, mut details) = (Vec::<Column>::new(), Vec::new());
        for (own, lives) in separate.into_iter().zip(lives) {
            let is_same = |known: &Column| {
                known.priced.is_none() && known.order.instances == own.order.instances
            };
            let same = columns.iter().position(is_same);
            details.push((same.unwrap_or(columns.len()), lives));
            match same {
                Some(same) => {
                    columns[same].costs.iter_mut().zip(own.costs).for_each(|(a, b)| *a += b)
                }
                None => columns.push(own),
            }
        }
        let mut ranks = vec![0; columns.len() * weights.len()];
        for (index, column) in columns.iter().enumerate() {
            for (rank, &instance) in (0..).zip(&column.order.instances) {
                ranks[instance as usize * columns.len() + index] = rank;
            }
        }
        let abreast = |first: usize| {
            let row = |ranks: &[u32]| {
                Abreast(std::array::from_fn(|i| ranks.get(first + i).map_or(0, |&at| at as u16)))
            };
            ranks.chunks(columns.len()).map(row).collect()
        };
        let width = if weights.len() <= 1 << 16 { columns.len() } else { 0 };
        let short_ranks = (0..width).step_by(ABREAST).map(abreast).collect();
        Self { columns, details, ranks, short_ranks, blocks: weights.len().div_ceil(512) }
    }

    pub fn columns(&self) -> usize {
        self.columns.len()
    }

    pub fn no_survivors(&self) -> RankSets {
        let blocks = self.blocks * self.columns.len();
        RankSets { sets: vec![[0; 8]; blocks], counts: vec![0; blocks] }
    }

    #[inline(always)]
    pub fn update(&self, RankSets { sets, counts }: &mut RankSets, changes: &[Change]) {
        let width = self.columns.len();
        for &Change { instance, weight } in changes {
            let step = if weight > 0.0 { 1 } else { u16::MAX };
            for (column, &rank) in self.ranks[instance * width..][..width].iter().enumerate() {
                let block = column * self.blocks + rank as usize / 512;
                sets[block][rank as usize / 64 % 8] ^= 1 << (rank % 64);
                counts[block] = counts[block].wrapping_add(step);
            }
        }
    }

    /// The places of the `wanted`-th shortest lives.
    #[inline(always)]
    pub fn select(&self, survivors: &RankSets, wanted: usize, places: &mut [f64]) {
        let sets = survivors.sets.chunks_exact(self.blocks);
        for ((set, counts), place) in
            sets.zip(survivors.counts.chunks_exact(self.blocks)).zip(places)
        {
            let (mut rest, mut block) = (wanted as u32 - 1, 0);
            while rest >= u32::from(counts[block]) {
                (rest, block) = (rest - u32::from(counts[block]), block + 1);
            }
            // No branches from here, as they could not be predicted.
            let (mut word, mut through, mut before) = (0, 0, 0);
            for bits in &set[block][..7] {
                through += bits.count_ones();
                word += usize::from(through <= rest);
                before = if through <= rest { through } else { before };
            }
            let bit = nth_bit(set[block][word], rest - before, wanted);
            *place = f64::from((512 * block + 64 * word) as u32 + bit);
        }
    }

    /// The same straight from the candidates, which is quicker than many changes.
    #[inline(always)]
    pub fn select_among(&self, candidates: &[Block], wanted: usize, places: &mut [f64]) {
        for (column, place) in self.columns.iter().zip(places) {
            *place = column.order.select(candidates, wanted, *place as usize) as f64;
        }
    }

    /// Whether a pass over `count` candidates is quicker than so many `changes`.
    #[inline(always)]
    pub fn are_few(&self, count: usize, wanted: usize, changes: usize) -> bool {
        let work = self.short_ranks.len() * count * wanted;
        wanted <= MOST_KEPT && (1..=6 * self.columns.len() * (changes + 8)).contains(&work)
    }

    /// The same in one pass over candidates that are few.
    #[inline(always)]
    pub fn select_among_few(&self, members: &[u32], wanted: usize, places: &mut [f64]) {
        for (rows, places) in self.short_ranks.iter().zip(places.chunks_mut(ABREAST)) {
            let ranks = match wanted {
                ..=2 => least::<2>(rows, members)[wanted - 1],
                3..=4 => least::<4>(rows, members)[wanted - 1],
                5..=6 => least::<6>(rows, members)[wanted - 1],
                7..=8 => least::<8>(rows, members)[wanted - 1],
                9..=12 => least::<12>(rows, members)[wanted - 1],
                _ => least::<MOST_KEPT>(rows, members)[wanted - 1],
            };
            places.iter_mut().zip(ranks).for_each(|(place, rank)| *place = rank.into());
        }
    }

    /// Each survivor of a column by rising life, as its rank and its weight.
    #[inline(always)]
    fn rising<'a>(
        &'a self,
        survivors: &'a RankSets,
        column: usize,
        weights: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> {
        let instances = &self.columns[column].order.instances;
        bits::members(&survivors.sets[column * self.blocks..][..self.blocks])
            .map(move |rank| (rank, weights[instances[rank] as usize]))
    }

    /// The places of the first lives up to which the survivors weigh more than `below`.
    #[inline(always)]
    pub fn weigh(&self, survivors: &RankSets, below: f64, weights: &[f64], places: &mut [f64]) {
        for (column, place) in places.iter_mut().enumerate() {
            let mut sum = 0.0;
            for (rank, weight) in self.rising(survivors, column, weights) {
                (*place, sum) = (f64::from(rank as u32), sum + weight);
                if sum > below {
                    break;
                }
            }
        }
    }

    /// The places of least expected loss, among the survivors' lives and the prior date.
    #[inline(always)]
    pub fn minimise(&self, survivors: &RankSets, mass: Mass, weights: &[f64], places: &mut [f64]) {
        for (index, (column, place)) in self.columns.iter().zip(places).enumerate() {
            let (Some(priced), costs) = (&column.priced, &column.costs) else { continue };
            let loss = |rank: usize, failed: f64, left: f64| {
                (failed + left * costs[rank] + mass.typical * priced.losses[rank], rank)
            };
            let lesser = |a: (f64, usize), b: (f64, usize)| if b.0 < a.0 { b } else { a };
            let (mut failed, mut left, mut best) = (0.0, mass.total, (f64::INFINITY, priced.best));
            let mut prior = Some(priced.best);
            for (rank, weight) in self.rising(survivors, index, weights) {
                if let Some(prior) = prior.take_if(|prior| *prior <= rank) {
                    best = lesser(best, loss(prior, failed, left));
                }
                best = lesser(best, loss(rank, failed, left));
                (failed, left) = (failed + weight * priced.ratio * costs[rank], left - weight);
                if failed >= best.0 {
                    break;
                }
            }
            let best = prior.map_or(best, |prior| lesser(best, loss(prior, failed, left)));
            *place = f64::from(best.1 as u32);
        }
    }

    /// The present cost of repairing at these places, if `truth` is the structure.
    #[inline(always)]
    pub fn cost(&self, places: &[f64], truth: usize) -> f64 {
        let own = &self.ranks[truth * self.columns.len()..];
        let mut sum = 0.0;
        for ((column, &place), &own) in self.columns.iter().zip(places).zip(own) {
            let (place, own, lives) = (place as u32 as usize, own as usize, &column.order.values);
            sum += match &column.priced {
                Some(priced) if lives[own] < lives[place] => priced.ratio * column.costs[own],
                _ => column.costs[place],
            };
        }
        sum
    }

    /// The cost if the truth were known.
    pub fn least_cost(&self, truth: usize) -> f64 {
        let own = &self.ranks[truth * self.columns.len()..];
        self.columns.iter().zip(own).map(|(column, &own)| column.costs[own as usize]).sum()
    }

    /// The cost at the longest lives of all.
    pub fn lowest_cost(&self) -> f64 {
        self.columns.iter().map(|column| column.costs[column.costs.len() - 1]).sum()
    }

    pub fn date(&self, detail: usize, places: &[f64]) -> f64 {
        let (column, lives) = &self.details[detail];
        lives[self.columns[*column].order.instances[places[*column] as usize] as usize]
    }

    /// The chance that a detail of `truth` fails before its repair.
    pub fn risk(&self, detail: usize, places: &[f64], truth: usize) -> f64 {
        f64::from(self.details[detail].1[truth] < self.date(detail, places))
    }
}

/// In each column, the least ranks of some instances, in rising order.
#[inline(always)]
fn least<const KEPT: usize>(rows: &[Abreast], instances: &[u32]) -> [[u16; ABREAST]; KEPT] {
    let mut kept = [[u16::MAX; ABREAST]; KEPT];
    for &instance in instances {
        keep_turns_apart();
        let mut ranks = rows[instance as usize].0;
        for held in &mut kept {
            for i in 0..ABREAST {
                (held[i], ranks[i]) = (held[i].min(ranks[i]), held[i].max(ranks[i]));
            }
        }
    }
    kept
}

/// The place of the set bit that has `skipped` before it, which is under `most`.
#[inline(always)]
fn nth_bit(mut word: u64, mut skipped: u32, most: usize) -> u32 {
    if most <= 4 {
        (0..3).for_each(|turn| word &= word.wrapping_sub(u64::from(turn < skipped)));
        return word.trailing_zeros();
    }
    let mut place = 0;
    for width in [32, 16, 8, 4, 2, 1] {
        let low = (word >> place & ((1 << width) - 1)).count_ones();
        let is_past = u32::from(skipped >= low);
        (place, skipped) = (place + is_past * width, skipped - is_past * low);
    }
    place
}
