//! Sums over subsets and supersets of all 2^N states, in N·2^N steps.
//!
//! The recursion finishes each block while it is in the cache, and takes three bits in each pass
//! above that.

use std::ops::{Add, Sub};

use rayon::prelude::*;

use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::{Control, Result};

/// Entries that are filled and transformed in one go.
pub(super) const BLOCK: usize = 1 << 12;

/// What happens to two entries whose indices differ in one bit, the lower first.
pub(super) trait Butterfly<T>: Sync {
    fn apply(low: T, high: T) -> (T, T);
}

pub(super) struct Subsets;
pub(super) struct Supersets;
/// The inverse of [`Subsets`].
pub(super) struct Moebius;

impl<T: Copy + Add<Output = T>> Butterfly<T> for Subsets {
    #[inline(always)]
    fn apply(low: T, high: T) -> (T, T) {
        (low, high + low)
    }
}

impl<T: Copy + Add<Output = T>> Butterfly<T> for Supersets {
    #[inline(always)]
    fn apply(low: T, high: T) -> (T, T) {
        (low + high, high)
    }
}

impl<T: Copy + Sub<Output = T>> Butterfly<T> for Moebius {
    #[inline(always)]
    fn apply(low: T, high: T) -> (T, T) {
        (low, high - low)
    }
}

/// Transforms the table that `fill(offset, block)` gives, block by block.
pub(super) fn transform<B: Butterfly<T>, T: Copy + Send>(
    table: &mut [T],
    offset: usize,
    fill: &(impl Fn(usize, &mut [T]) + Sync),
    control: &Control,
) -> Result<()> {
    let level = Level::current();
    if table.len() <= BLOCK {
        fill(offset, table);
        vectorized!(level, within_block::<B, T>(table));
        return Ok(());
    }
    control.check()?;
    let part = table.len() / 8;
    let fewest = if table.len() > 16 * BLOCK { 1 } else { 8 };
    let parts = table.par_chunks_mut(part).enumerate().with_min_len(fewest);
    parts.try_for_each(|(index, entries)| {
        transform::<B, T>(entries, offset + index * part, fill, control)
    })?;

    let mut strips: Vec<_> =
        table.chunks_mut(part).map(|entries| entries.chunks_mut(2 * BLOCK)).collect();
    let tasks =
        std::iter::from_fn(|| strips.iter_mut().map(Iterator::next).collect::<Option<Vec<_>>>());
    tasks.collect::<Vec<_>>().into_par_iter().for_each(|rows| {
        if let Ok(rows) = rows.try_into() {
            vectorized!(level, across::<B, T>(rows));
        }
    });
    Ok(())
}

#[inline(always)]
fn within_block<B: Butterfly<T>, T: Copy>(block: &mut [T]) {
    let mut stride = 1;
    if block.len() >= 8 {
        for entries in block.as_chunks_mut::<8>().0 {
            keep_turns_apart();
            *entries =
                within_eight::<B, T, 4>(within_eight::<B, T, 2>(within_eight::<B, T, 1>(*entries)));
        }
        stride = 8;
    }
    while stride < block.len() {
        for run in block.chunks_exact_mut(2 * stride) {
            let (lows, highs) = run.split_at_mut(stride);
            if stride < 8 {
                lows.iter_mut()
                    .zip(highs)
                    .for_each(|(low, high)| (*low, *high) = B::apply(*low, *high));
                continue;
            }
            for (low, high) in
                lows.as_chunks_mut::<8>().0.iter_mut().zip(highs.as_chunks_mut::<8>().0)
            {
                keep_turns_apart();
                let (mut a, mut b) = (*low, *high);
                for i in 0..8 {
                    (a[i], b[i]) = B::apply(a[i], b[i]);
                }
                (*low, *high) = (a, b);
            }
        }
        stride *= 2;
    }
}

/// One of the three lowest bits, in a form that becomes a shuffle within a register.
#[inline(always)]
fn within_eight<B: Butterfly<T>, T: Copy, const BIT: usize>(entries: [T; 8]) -> [T; 8] {
    let mut found = entries;
    for i in 0..8 {
        let (low, high) = B::apply(entries[i & !BIT], entries[i | BIT]);
        found[i] = if i & BIT == 0 { low } else { high };
    }
    found
}

/// Three bits, on eight entries.
#[inline(always)]
fn eight<B: Butterfly<T>, T: Copy>(entries: &mut [T; 8]) {
    for (low, high) in [
        (0, 1),
        (2, 3),
        (4, 5),
        (6, 7),
        (0, 2),
        (1, 3),
        (4, 6),
        (5, 7),
        (0, 4),
        (1, 5),
        (2, 6),
        (3, 7),
    ] {
        (entries[low], entries[high]) = B::apply(entries[low], entries[high]);
    }
}

/// Three bits, down the columns of eight rows.
#[inline(always)]
fn across<B: Butterfly<T>, T: Copy>([a, b, c, d, e, f, g, h]: [&mut [T]; 8]) {
    let n = a.len();
    let (b, c, d, e, f, g, h) =
        (&mut b[..n], &mut c[..n], &mut d[..n], &mut e[..n], &mut f[..n], &mut g[..n], &mut h[..n]);
    for i in 0..n {
        let mut column = [a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]];
        eight::<B, T>(&mut column);
        [a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]] = column;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_entry_becomes_the_sum_over_its_subsets() {
        for bits in [0, 2, 3, 7, 13, 17] {
            let mut table = vec![0i64; 1 << bits];
            let entry = |state: usize| (state * state % 1009) as i64;
            let fill = |offset: usize, block: &mut [i64]| {
                block.iter_mut().zip(offset..).for_each(|(x, state)| *x = entry(state))
            };
            transform::<Subsets, _>(&mut table, 0, &fill, &Control::default()).unwrap();
            for set in (0..table.len()).rev().step_by(997) {
                assert_eq!(
                    table[set],
                    (0..=set).filter(|state| state & !set == 0).map(entry).sum::<i64>()
                );
            }
        }
    }
}
