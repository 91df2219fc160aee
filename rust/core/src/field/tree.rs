//! Neighbouring cells grouped by sixteens: into tiles, the tiles into groups, and so on to a root.

use std::ops::Range;

use super::correlation::Point;
use super::prior::{Dependence, Field, Tile};
use crate::numerics::lanes::{LANES, Lanes, Wide};

/// The cells in an order in which every aligned run of 16, 256, ... is compact.
pub(super) fn compact_order(field: &Field) -> Vec<usize> {
    let mut cells: Vec<(Point, usize)> =
        field.points.iter().map(|&point| field.place(0, point)).zip(0..).collect();
    // A matrix is read fastest in its own order, and its points tell nothing of its correlations.
    if field.variables.iter().all(|v| matches!(v.dependence, Dependence::Distance(_))) {
        bisect(&mut cells);
    }
    cells.into_iter().map(|(_, cell)| cell).collect()
}

fn bisect(cells: &mut [(Point, usize)]) {
    if cells.len() <= LANES {
        return;
    }
    let run = LANES.pow((cells.len() - 1).ilog(LANES));
    let split = cells.len().div_ceil(run) / 2 * run;
    let extent = |axis: usize| {
        let widen = |(low, high): (f64, f64), cell: &(Point, usize)| {
            (low.min(cell.0[axis]), high.max(cell.0[axis]))
        };
        let (low, high) = cells.iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen);
        (high - low, axis)
    };
    let (_, axis) =
        (0..3).map(extent).fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best });
    cells.select_nth_unstable_by(split, |a, b| a.0[axis].total_cmp(&b.0[axis]).then(a.1.cmp(&b.1)));
    let (large, (left, right)) = (cells.len() > 2000, cells.split_at_mut(split));
    if large {
        rayon::join(|| bisect(left), || bisect(right));
    } else {
        bisect(left);
        bisect(right);
    }
}

/// The shape of the tree. A *group* is sixteen sibling nodes, one to a lane. The groups of tiles
/// come first, and the root's is last.
#[derive(Clone, Debug)]
pub(super) struct Tree {
    /// The groups of each level.
    levels: Vec<Range<usize>>,
    tiles: usize,
}

/// What lies under a node.
#[derive(Clone, Copy)]
pub(super) enum Branch {
    Tile(usize),
    Group(usize),
}

impl Tree {
    pub fn new(tiles: usize) -> Self {
        let mut levels = Vec::new();
        let (mut start, mut nodes) = (0, tiles);
        while levels.is_empty() || nodes > 1 {
            nodes = nodes.div_ceil(LANES);
            levels.push(start..start + nodes);
            start += nodes;
        }
        Self { levels, tiles }
    }

    pub fn root(&self) -> usize {
        self.levels[self.levels.len() - 1].start
    }

    /// What each lane of a group stands for. Spare lanes are left out.
    #[inline(always)]
    pub fn branches(&self, group: usize) -> impl Iterator<Item = Branch> {
        let level = self.levels.partition_point(|groups| groups.end <= group);
        let below = if level == 0 { 0..self.tiles } else { self.levels[level - 1].clone() };
        let first = below.start + (group - self.levels[level].start) * LANES;
        (first..below.end.min(first + LANES))
            .map(move |i| if level == 0 { Branch::Tile(i) } else { Branch::Group(i) })
    }

    /// A number for every node, by group, from one for each tile. Spare lanes hold `spare`.
    pub fn gather(
        &self,
        of_tile: impl Fn(usize) -> f64,
        spare: f64,
        combine: impl Fn(Lanes) -> f64,
    ) -> Vec<Lanes> {
        let mut groups: Vec<Lanes> = Vec::with_capacity(self.root() + 1);
        for group in 0..=self.root() {
            let mut nodes = Lanes::splat(spare);
            for (lane, branch) in self.branches(group).enumerate() {
                nodes[lane] = match branch {
                    Branch::Tile(tile) => of_tile(tile),
                    Branch::Group(below) => combine(groups[below]),
                };
            }
            groups.push(nodes);
        }
        groups
    }

    pub fn sums(&self, of_tile: impl Fn(usize) -> f64) -> Vec<Lanes> {
        self.gather(of_tile, 0.0, Lanes::<f64>::sum)
    }

    /// The largest under each node, of numbers that are not negative.
    pub fn peaks(&self, of_tile: impl Fn(usize) -> f64) -> Vec<Lanes> {
        self.gather(of_tile, 0.0, Lanes::<f64>::largest)
    }
}

/// The least and the greatest coordinate on each axis.
pub(super) type Extent = [[f64; 2]; 3];

/// The extent of some lanes of a tile, in one unit field's coordinates.
#[inline(always)]
pub(super) fn extent(tile: &Tile, unit: usize, present: Lanes) -> Extent {
    let (zero, absent) = (Lanes::default(), Lanes::splat(f64::MIN));
    let mut extent = Extent::default();
    for axis in 0..3 {
        let places = tile.places[unit][axis];
        let (low, high) =
            (present.above(zero, -places, absent), present.above(zero, places, absent));
        extent[axis] = [-low.largest(), high.largest()];
    }
    extent
}

/// The extent of every node, by group.
pub(super) struct Boxes([[Vec<Lanes>; 2]; 3]);

impl Boxes {
    pub fn new<'a>(tree: &Tree, tiles: impl Fn(usize) -> &'a Tile, unit: usize) -> Self {
        let edge = |axis: usize, sign: f64| {
            let outermost = |values: Lanes| sign * (values * sign).largest();
            tree.gather(
                |tile| outermost(tiles(tile).places[unit][axis]),
                -sign * f64::MAX,
                outermost,
            )
        };
        Self([0, 1, 2].map(|axis| [-1.0, 1.0].map(|sign| edge(axis, sign))))
    }

    /// The least squared distance from each node of a group to a box.
    #[inline(always)]
    pub fn squared_gaps(&self, group: usize, other: &Extent) -> Lanes {
        let mut square = Lanes::default();
        for axis in 0..3 {
            let ([low, high], [from, to]) = (&self.0[axis], other[axis]);
            let gap = (low[group] - to).max(-high[group] + from).max(Lanes::default());
            square = gap.mul_add(gap, square);
        }
        square
    }

    /// The square of the longest side of each node of a group.
    #[inline(always)]
    pub fn squared_sides(&self, group: usize) -> Lanes {
        let mut side = Lanes::<f64>::default();
        for [low, high] in &self.0 {
            side = side.max(high[group] - low[group]);
        }
        side * side
    }
}
