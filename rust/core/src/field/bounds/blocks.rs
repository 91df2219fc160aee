//! The posterior covariance in blocks of 16 by 16, so that the readings are paid for once.
//!
//! Readings shield cells from each other: the covariance that they leave is short in range, though
//! it is the difference of two long ones, which no triangle inequality can show. So each tile's
//! blocks are computed once, roughly, and only their peaks are kept. The few that a screen then
//! asks for are computed closely, and kept within a stated memory.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::reach::{Outline, Reach};
use crate::field::decision::Decision;
use crate::field::posterior::{Posterior, narrow};
use crate::field::tree::Branch;
use crate::locks::locked;
use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{keep_turns_apart, vectorized};

/// The bytes for all peaks, and as many again for all blocks. Past that they are computed anew.
const MEMORY: usize = 400 << 20;
/// The tiles with the least at stake are left out while that adds up to this share of one cell's.
const FLAT: f64 = 1e-6;

/// The covariances of the lanes of one part with each cell of a tile.
#[derive(Clone)]
pub struct Block {
    pub values: [Lanes<f32>; LANES],
    /// A bound on the error of each.
    pub error: f32,
}

#[derive(Clone, Copy)]
struct Tolerance {
    /// A row that adds less than this is left out, and counted as error.
    row: f32,
    /// Where single precision could err by more than this, double is used.
    rounding: f32,
}

const CLOSE: Tolerance = Tolerance { row: 2e-6, rounding: 3e-4 };

/// What is kept of the covariances of one part.
#[derive(Default)]
pub struct Strip {
    /// For some groups, a bound on the covariances under each node, but for flat tiles.
    pub peaks: FxHashMap<u32, [f32; LANES]>,
    blocks: Mutex<FxHashMap<u32, Box<Block>>>,
}

pub struct Blocks {
    /// By part. There are none without readings.
    strips: Vec<OnceLock<Arc<Strip>>>,
    /// By part, the posterior's rows in single precision.
    singles: Vec<OnceLock<Vec<Lanes<f32>>>>,
    /// By part, the root of its largest gross variance.
    magnitudes: Vec<f32>,
    is_flat: Vec<bool>,
    /// All that is at stake in the flat tiles, which a bound from a strip must add.
    pub flat_stake: f64,
    peak_bytes: AtomicUsize,
    block_bytes: AtomicUsize,
}

fn has_room(used: &AtomicUsize, bytes: usize) -> bool {
    used.load(Relaxed) < MEMORY && used.fetch_add(bytes, Relaxed) < MEMORY
}

impl Blocks {
    pub fn new(posterior: &Posterior, decision: &Decision) -> Self {
        let (mut is_flat, mut flat_stake) = (vec![false; posterior.tiles], 0.0);
        let kept = if posterior.readings > 0 { posterior.parts.len() } else { 0 };
        if kept > 0 {
            let largest = decision.tiles.iter().fold(0.0, |top, t| t.perfect.largest().max(top));
            let mut stakes: Vec<_> =
                decision.tiles.iter().map(|t| t.perfect.sum()).zip(0..).collect();
            stakes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            for (stake, tile) in stakes {
                if flat_stake + stake > FLAT * largest {
                    break;
                }
                (is_flat[tile], flat_stake) = (true, flat_stake + stake);
            }
        }
        Self {
            strips: (0..kept).map(|_| OnceLock::new()).collect(),
            singles: posterior.parts.iter().map(|_| OnceLock::new()).collect(),
            magnitudes: posterior.parts.iter().map(|p| p.gross.largest().sqrt() as f32).collect(),
            is_flat,
            flat_stake: flat_stake * (1.0 + 1e-9),
            peak_bytes: AtomicUsize::new(0),
            block_bytes: AtomicUsize::new(0),
        }
    }

    pub fn strip(&self, posterior: &Posterior, reach: &Reach, part: usize) -> Option<Arc<Strip>> {
        let slot = self.strips.get(part)?;
        if let Some(strip) = slot.get() {
            return Some(strip.clone());
        }
        let (mut strip, outline) =
            (Strip::default(), Outline::new(posterior, part, Lanes::splat(1.0)));
        let mut rows = Vec::new();
        self.measure(posterior, reach, &outline, posterior.tree.root(), &mut strip, &mut rows);
        let strip = Arc::new(strip);
        if has_room(&self.peak_bytes, 100 * strip.peaks.len()) {
            return Some(slot.get_or_init(|| strip).clone());
        }
        Some(strip)
    }

    /// Notes the peaks of a group, and returns the largest.
    fn measure(
        &self,
        posterior: &Posterior,
        reach: &Reach,
        outline: &Outline,
        group: usize,
        strip: &mut Strip,
        rows: &mut Vec<u32>,
    ) -> f32 {
        let (bounds, by_readings) =
            vectorized!(posterior.level, reach.bound(posterior, outline, group));
        let rough = Tolerance { row: 0.05 * reach.faint as f32, rounding: reach.faint as f32 };
        let mut peaks = [0.0; LANES];
        for (lane, branch) in posterior.tree.branches(group).enumerate() {
            let bound = (bounds[lane].max(1e-18) * (1.0 + 1e-6)) as f32;
            peaks[lane] = match branch {
                Branch::Tile(tile) if self.is_flat[tile] => 0.0,
                _ if by_readings[lane] <= reach.faint => bound,
                Branch::Group(below) => self.measure(posterior, reach, outline, below, strip, rows),
                Branch::Tile(tile) => {
                    let block = self.compute(posterior, reach, (outline.part, tile), rough, rows);
                    let peak = vectorized!(posterior.level, {
                        let mut peak = Lanes::<f32>::default();
                        for values in block.values {
                            peak = peak.max(values.abs());
                        }
                        peak.largest()
                    });
                    bound.min((peak + block.error) * (1.0 + 1e-6))
                }
            };
        }
        strip.peaks.insert(group as u32, peaks);
        peaks.into_iter().fold(0.0, f32::max)
    }

    /// The block of a part and a tile. `rows` is scratch space.
    #[inline(always)]
    pub fn block(
        &self,
        posterior: &Posterior,
        reach: &Reach,
        strip: Option<&Strip>,
        (part, tile): (usize, usize),
        rows: &mut Vec<u32>,
    ) -> Block {
        let Some(strip) = strip else {
            return self.compute(posterior, reach, (part, tile), CLOSE, rows);
        };
        let kept = || locked(&strip.blocks);
        if let Some(block) = kept().get(&(tile as u32)) {
            return Block::clone(block);
        }
        let block = self.compute(posterior, reach, (part, tile), CLOSE, rows);
        if has_room(&self.block_bytes, size_of::<Block>() + 100) {
            kept().insert(tile as u32, Box::new(block.clone()));
        }
        block
    }

    fn singles(&self, posterior: &Posterior, part: usize) -> &[Lanes<f32>] {
        let rows = &posterior.parts[part].rows;
        self.singles[part].get_or_init(|| rows.iter().map(|&row| narrow(row)).collect())
    }

    #[inline(never)]
    fn compute(
        &self,
        posterior: &Posterior,
        reach: &Reach,
        (part, tile): (usize, usize),
        tolerance: Tolerance,
        rows: &mut Vec<u32>,
    ) -> Block {
        let (own, other) = (&reach.part_peaks[part], &reach.part_peaks[tile]);
        let (source, cells, field) =
            (&posterior.parts[part], &posterior.parts[tile], &posterior.field);
        rows.resize(own.len(), 0);
        vectorized!(posterior.level, {
            let (count, omitted) = select(own, other, tolerance.row, rows);
            let rows = &rows[..count];
            let of_readings = rows.partition_point(|&k| (k as usize) < posterior.readings);
            let magnitude = self.magnitudes[part] * self.magnitudes[tile];
            let rounding = f32::EPSILON * (count + 12) as f32 * magnitude;
            if rounding <= tolerance.rounding {
                let (left, right) = (self.singles(posterior, part), self.singles(posterior, tile));
                let mut values = products::<f32, 4>(left, right, rows, of_readings);
                for unit in 0..field.variables.len() {
                    let own = narrow(source.sites.loadings[unit]);
                    let other = narrow(cells.sites.loadings[unit]);
                    let correlations = field.correlations(unit, &source.sites, &cells.sites);
                    for cell in 0..LANES {
                        keep_turns_apart();
                        values[cell] = correlations[cell].mul_add(own * other[cell], values[cell]);
                    }
                }
                return Block { values, error: omitted + rounding + 1e-12 };
            }
            let sums = products::<f64, 2>(&source.rows, &cells.rows, rows, of_readings);
            let mut values = [Lanes::default(); LANES];
            for cell in 0..LANES {
                keep_turns_apart();
                values[cell] =
                    narrow(sums[cell] + field.covariance(&source.sites, &cells.sites, cell));
            }
            Block { values, error: omitted + f32::EPSILON + 2e-9 * rounding }
        })
    }
}

/// Lists the rows whose peaks' product is above `least`. Returns their number, and a bound on the
/// sum of the others.
#[inline(always)]
fn select(own: &[f32], other: &[f32], least: f32, rows: &mut [u32]) -> (usize, f32) {
    let (mut count, mut omitted) = (0, Lanes::<f32>::default());
    let ((own_chunks, own_rest), (chunks, rest)) = (own.as_chunks(), other.as_chunks());
    for (chunk, (&own, &other)) in own_chunks.iter().zip(chunks).enumerate() {
        keep_turns_apart();
        let products = Lanes(own) * Lanes(other);
        omitted += products.above(Lanes::splat(least), Lanes::default(), products);
        let mut mask = 0u32;
        for lane in 0..LANES {
            mask |= u32::from(products[lane] > least) << lane;
        }
        while mask != 0 {
            rows[count] = (chunk * LANES) as u32 + mask.trailing_zeros();
            (count, mask) = (count + 1, mask & (mask - 1));
        }
    }
    let mut omitted = omitted.sum();
    for (k, (own, other)) in (own.len() - own_rest.len()..).zip(own_rest.iter().zip(rest)) {
        rows[count] = k as u32;
        count += usize::from(own * other > least);
        omitted += if own * other > least { 0.0 } else { own * other };
    }
    (count, omitted * 1.001)
}

/// For each cell `c`, the sum over some rows of `±left · right[c]`, with minus for the first
/// `negative`. `WIDTH` cells at a time fill the registers.
#[inline(always)]
fn products<T: Copy + Default, const WIDTH: usize>(
    left: &[Lanes<T>],
    right: &[Lanes<T>],
    rows: &[u32],
    negative: usize,
) -> [Lanes<T>; LANES]
where
    Lanes<T>: Wide,
{
    let (mut found, right) = ([Lanes::default(); LANES], &right[..left.len()]);
    let signs: [Range<usize>; 2] = [0..negative, negative..rows.len()];
    for first in (0..LANES).step_by(WIDTH) {
        let mut sums = [Lanes::<T>::default(); WIDTH];
        for (turn, range) in signs.iter().enumerate() {
            for &k in &rows[range.clone()] {
                keep_turns_apart();
                let (entry, values) = (left[k as usize], &right[k as usize]);
                for cell in 0..WIDTH {
                    sums[cell] = entry.mul_add(Lanes::splat(values[first + cell]), sums[cell]);
                }
            }
            if turn == 0 {
                for sum in &mut sums {
                    *sum = -*sum;
                }
            }
        }
        found[first..first + WIDTH].copy_from_slice(&sums);
    }
    found
}
