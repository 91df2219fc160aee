//! One step of backward induction on the product of the components' grids, over all joint actions.
//!
//! The expectation factorises, so it is taken along one axis at a time, depth first: all joint
//! actions that begin alike share that work. The last axis goes first, and into the SIMD lanes.

use rayon::prelude::*;

use crate::numerics::lanes::{LANES, Lanes, Wide};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::{Control, Result};

pub(super) type Values = Lanes<f32>;
/// Some nodes of the last axis, under each of its actions.
type Block = [Values; 3];
pub(super) type Row = Vec<(usize, f32)>;

/// An action from a node. Its rows weigh two tables: the next period's costs, and its risk.
#[derive(Clone)]
pub(super) struct Step {
    pub cost: f32,
    pub acts: bool,
    pub rows: [Row; 2],
}

pub(super) struct Induction {
    /// The steps from each node of each axis. There are two axes or more.
    axes: Vec<Vec<Vec<Step>>>,
    /// The length of each axis in the two tables.
    lengths: Vec<[usize; 2]>,
    blocks: usize,
    /// The last axis's costs, if nothing else is done and if something is.
    costs: [Vec<Block>; 2],
    risk: Vec<Block>,
}

impl Induction {
    /// `risk` is a table with `flags` entries along each axis.
    pub fn new(mut axes: Vec<Vec<Vec<Step>>>, risk: &[f32], flags: usize, campaign: f32) -> Self {
        let mut lengths: Vec<_> = axes.iter().map(|nodes| [nodes.len(), flags]).collect();
        if axes.len() == 1 {
            let rows = [vec![(0, 1.0)], vec![(0, 1.0)]];
            axes.insert(0, vec![vec![Step { cost: 0.0, acts: false, rows }]]);
            lengths.insert(0, [1, 1]);
        }
        let blocks = axes[axes.len() - 1].len().div_ceil(LANES);
        let mut made = Self { axes, lengths, blocks, costs: Default::default(), risk: Vec::new() };
        made.costs = [false, true].map(|is_busy| {
            made.along_last(|step| step.cost + campaign * f32::from(is_busy || step.acts)).collect()
        });
        let weighed = |flags: &[f32]| {
            made.along_last(|step| step.rows[1].iter().map(|&(k, w)| w * flags[k]).sum()).collect()
        };
        made.risk = risk.chunks(flags).map(weighed).collect::<Vec<Vec<Block>>>().concat();
        made
    }

    /// The size of a table of costs.
    pub fn size(&self) -> usize {
        self.lengths[..self.axes.len() - 1].iter().map(|both| both[0]).product::<usize>()
            * self.blocks
    }

    /// A node with fewer than three steps repeats its last, and the lanes past the nodes hold zero.
    fn along_last(&self, value: impl Fn(&Step) -> f32) -> impl Iterator<Item = Block> {
        self.axes[self.axes.len() - 1].chunks(LANES).map(move |nodes| {
            let mut block = Block::default();
            for (lane, steps) in nodes.iter().enumerate() {
                for place in 0..3 {
                    block[place][lane] = steps.get(place).map_or(block[0][lane], &value);
                }
            }
            block
        })
    }

    /// The least cost from each joint node, given those of the next period.
    pub fn back_up(
        &self,
        next: &[Values],
        discount: f32,
        control: &Control,
    ) -> Result<Vec<Values>> {
        let mut ahead = vec![Block::default(); next.len()];
        let rows = ahead.par_chunks_mut(self.blocks).zip(next.par_chunks(self.blocks));
        rows.with_min_len(64).for_each(|(ahead, next)| {
            let mean = |step: &Step| {
                let weighed = step.rows[0].iter().map(|&(k, w)| w * next[k / LANES][k % LANES]);
                discount * weighed.sum::<f32>()
            };
            ahead.iter_mut().zip(self.along_last(mean)).for_each(|(to, block)| *to = block);
        });
        let mut least = vec![Values::splat(f32::INFINITY); next.len()];
        let (level, share) = (Level::current(), next.len() / self.axes[0].len());
        least.par_chunks_mut(share).zip(self.axes[0].par_chunks(1)).try_for_each(
            |(least, node)| {
                let mut slabs = vec![Default::default(); self.axes.len()];
                self.descend(
                    level,
                    (0, node),
                    [&ahead, &self.risk],
                    (0.0, false),
                    least,
                    &mut slabs,
                );
                control.check()
            },
        )?;
        Ok(least)
    }

    /// For some nodes of an axis, under the cost of the actions on the axes before it.
    fn descend(
        &self,
        level: Level,
        (axis, nodes): (usize, &[Vec<Step>]),
        tables: [&[Block]; 2],
        (cost, is_busy): (f32, bool),
        least: &mut [Values],
        slabs: &mut [[Vec<Block>; 2]],
    ) {
        let share = least.len() / nodes.len();
        if axis + 2 == self.axes.len() {
            return vectorized!(level, {
                for (steps, least) in nodes.iter().zip(least.chunks_exact_mut(share)) {
                    for step in steps {
                        let own = &self.costs[usize::from(is_busy || step.acts)];
                        for (place, least) in least.iter_mut().enumerate() {
                            let sum = weigh(own[place], tables[0], share, place, &step.rows[0]);
                            let sum = weigh(sum, tables[1], share, place, &step.rows[1]);
                            *least = least.min(sum[0].min(sum[1]).min(sum[2]) + (cost + step.cost));
                        }
                    }
                }
            });
        }
        let (slab, deeper) = slabs.split_first_mut().expect("there is one for each axis");
        for (steps, least) in nodes.iter().zip(least.chunks_exact_mut(share)) {
            for step in steps {
                for which in 0..2 {
                    let length = tables[which].len() / self.lengths[axis][which];
                    slab[which].resize(length, Block::default());
                    vectorized!(level, {
                        for (place, to) in slab[which].iter_mut().enumerate() {
                            *to = weigh(
                                Block::default(),
                                tables[which],
                                length,
                                place,
                                &step.rows[which],
                            );
                        }
                    });
                }
                let (next, so_far) = (
                    (axis + 1, &self.axes[axis + 1][..]),
                    (cost + step.cost, is_busy || step.acts),
                );
                self.descend(level, next, [&slab[0], &slab[1]], so_far, least, deeper);
            }
        }
    }
}

#[inline(always)]
fn weigh(mut sum: Block, table: &[Block], stride: usize, place: usize, row: &Row) -> Block {
    for &(node, weight) in row {
        keep_turns_apart();
        let block = &table[node * stride + place];
        sum = [sum[0] + block[0] * weight, sum[1] + block[1] * weight, sum[2] + block[2] * weight];
    }
    sum
}

/// The mean of a table under every joint choice of one row for each axis, with the first axis as
/// the highest digit. The last axis lies in the lanes.
pub(super) fn means(table: &[Values], lengths: &[usize], rows: &[Vec<&Row>]) -> Vec<f32> {
    let (level, last) = (Level::current(), rows.len() - 1);
    let (mut held, mut size) = (Vec::new(), table.len());
    for axis in 0..last {
        let (from, length) = (if axis == 0 { table } else { &held }, size / lengths[axis]);
        let mut sums = vec![Values::default(); from.len() / size * rows[axis].len() * length];
        vectorized!(level, {
            let mut parts = sums.chunks_exact_mut(length);
            for slab in from.chunks_exact(size) {
                for (row, sums) in rows[axis].iter().zip(&mut parts) {
                    for &(node, weight) in *row {
                        for (sum, &values) in sums.iter_mut().zip(&slab[node * length..]) {
                            keep_turns_apart();
                            *sum += values * weight;
                        }
                    }
                }
            }
        });
        (held, size) = (sums, length);
    }
    let mut means = Vec::new();
    for values in if last == 0 { table } else { &held }.chunks_exact(size) {
        let mean =
            |row: &&Row| row.iter().map(|&(k, w)| w * values[k / LANES][k % LANES]).sum::<f32>();
        means.extend(rows[last].iter().map(mean));
    }
    means
}
