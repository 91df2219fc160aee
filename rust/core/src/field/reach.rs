//! Bounds on what a sensor can do for distant cells, so that most need no visit.
//!
//! A sensor adds `x²` to a cell's explained share, where `x` is their standardised covariance. For
//! a node of the tree, `|x|` is at most the correlation at the nearest corner of its box plus the
//! rows' peaks. Each cell then gains at most a chord of its curve, and the node at most its
//! tabulated total. The cost of a step thus grows in proportion to the cells, not their square.

use std::f64::consts::FRAC_PI_2;

use super::curve_table::{PIECES, locate};
use super::placement::{Cells, Placement};
use super::prior::{Dependence, Tile};
use super::survey::Survey;
use super::tree::{Branch, Tree};
use crate::numerics::lanes::{Lanes, Wide, lanes};

/// A curve whose slope against the sd can be this many times that against the angle starts like a root.
pub(super) const STEEP: f64 = 64.0;

/// What does not change under each node, by group.
pub(super) struct Outline {
    /// For each unit field and axis, the lowest and highest coordinate.
    boxes: [[[Vec<Lanes>; 2]; 3]; 2],
    loadings: [Vec<Lanes>; 2],
    /// For each piece of the tables, a bound on the total value at its end.
    totals: Vec<Vec<Lanes>>,
}

impl Outline {
    pub fn new(tree: &Tree, tiles: &[Tile], totals: &[[f64; PIECES]]) -> Self {
        let edge = |unit: usize, axis: usize, sign: f64| {
            let outermost = |values: Lanes| sign * (values * sign).largest();
            tree.gather(
                |tile| outermost(tiles[tile].places[unit][axis]),
                -sign * f64::MAX,
                outermost,
            )
        };
        Self {
            boxes: [0, 1]
                .map(|unit| [0, 1, 2].map(|axis| [-1.0, 1.0].map(|sign| edge(unit, axis, sign)))),
            loadings: [0, 1]
                .map(|unit| tree.peaks(|tile| tiles[tile].loadings[unit].abs().largest())),
            totals: (0..PIECES).map(|piece| tree.sums(|tile| totals[tile][piece])).collect(),
        }
    }
}

/// How much some cells can still gain: at most `quadratic · x² + linear · |x|`.
#[derive(Clone, Default)]
pub(super) struct Headroom<T> {
    quadratic: T,
    linear: T,
    /// The largest explained share among them.
    pub explained: T,
    /// Their value so far.
    pub value: T,
}

/// For each cell, `(d, l)` such that explaining `x²` more gains at most `d x² + l |x|`.
#[inline(always)]
pub(super) fn chords(cells: &Cells, explained: Lanes, value: Lanes) -> (Lanes, Lanes) {
    let (zero, (by_angle, by_sd)) = (Lanes::default(), cells.steepest);
    let rest = Lanes::splat(1.0) - explained;
    let (sd, slope) = (rest.max(zero).sqrt(), (by_angle / explained.sqrt()).min(by_sd));
    // The gain is below slope · (s₀ − s₁), and stops at `lowest`, where that reaches all there is.
    let lowest = (sd - (cells.perfect * (1.0 + 1e-12) - value) / slope).max(zero);
    let chord = rest.above(cells.known, slope / (sd + lowest) * rest / (rest - cells.known), zero);
    // On the edge between repair and none, a curve starts like √x², and only its angle is bounded.
    let steep = by_angle * STEEP;
    (slope.above(steep, zero, chord), slope.above(steep, by_angle * (1.01 * FRAC_PI_2), zero))
}

impl Headroom<f64> {
    #[inline(always)]
    pub fn of_tile(cells: &Cells, explained: Lanes, value: Lanes) -> Self {
        let (quadratic, linear) = chords(cells, explained, value);
        Self {
            quadratic: quadratic.sum(),
            linear: linear.sum(),
            explained: explained.largest(),
            value: value.sum(),
        }
    }
}

impl Headroom<Vec<Lanes>> {
    pub fn of_tree<'a>(tree: &Tree, of_tile: impl Fn(usize) -> &'a Headroom<f64>) -> Self {
        Self {
            quadratic: tree.sums(|tile| of_tile(tile).quadratic),
            linear: tree.sums(|tile| of_tile(tile).linear),
            explained: tree.peaks(|tile| of_tile(tile).explained),
            value: tree.sums(|tile| of_tile(tile).value),
        }
    }
}

/// The outline of some sensors in one tile, each divided by the sd of its reading.
pub(super) struct Source {
    boxes: [[[f64; 2]; 3]; 2],
    loadings: [f64; 2],
    /// The largest magnitude in each row.
    pub entries: Vec<f64>,
}

impl Source {
    /// Lanes whose scale is zero hold no sensor.
    #[inline(always)]
    pub fn new(tile: &Tile, scales: Lanes, entries: Vec<f64>) -> Self {
        let mut source = Self { boxes: Default::default(), loadings: [0.0; 2], entries };
        let (zero, absent) = (Lanes::default(), Lanes::splat(f64::MIN));
        for unit in 0..2 {
            source.loadings[unit] = (tile.loadings[unit] * scales).abs().largest();
            for axis in 0..3 {
                let places = tile.places[unit][axis];
                let (low, high) =
                    (scales.above(zero, -places, absent), scales.above(zero, places, absent));
                source.boxes[unit][axis] = [-low.largest(), high.largest()];
            }
        }
        source
    }
}

/// The nodes not yet visited from a source, with a bound on the gain in each.
pub(super) struct Frontier<'a> {
    problem: &'a Placement,
    survey: &'a Survey,
    source: &'a Source,
    nodes: Vec<(f64, Branch)>,
    /// The sum of the bounds.
    pub rest: f64,
    largest: f64,
}

impl Placement {
    #[inline(always)]
    pub(super) fn frontier<'a>(&'a self, survey: &'a Survey, source: &'a Source) -> Frontier<'a> {
        let nodes = Vec::with_capacity(128);
        let mut frontier =
            Frontier { problem: self, survey, source, nodes, rest: 0.0, largest: 0.0 };
        frontier.open(self.tree.root());
        frontier.advance(f64::INFINITY);
        frontier
    }
}

impl Frontier<'_> {
    /// Takes out the tiles whose bounds are within a factor `depth` of the largest.
    #[inline(always)]
    pub fn advance(&mut self, depth: f64) -> Vec<usize> {
        let bar = if depth.is_finite() { self.largest * depth } else { f64::NAN };
        let (mut tiles, mut kept, mut next) = (Vec::new(), 0, 0);
        (self.rest, self.largest) = (0.0, 0.0);
        while let Some(&(bound, branch)) = self.nodes.get(next) {
            next += 1;
            match branch {
                Branch::Tile(tile) if bound >= bar => tiles.push(tile),
                Branch::Group(group) if bound >= bar => self.open(group),
                _ => {
                    self.nodes[kept] = (bound, branch);
                    (kept, self.rest, self.largest) =
                        (kept + 1, self.rest + bound, self.largest.max(bound));
                }
            }
        }
        self.nodes.truncate(kept);
        tiles
    }

    #[inline(always)]
    fn open(&mut self, group: usize) {
        let x = self.problem.reach(self.survey, self.source, group);
        let bounds = self.problem.gain_within(self.survey, group, x);
        for (lane, branch) in self.problem.tree.branches(group).enumerate() {
            if bounds[lane] > 0.0 {
                self.nodes.push((bounds[lane], branch));
            }
        }
    }
}

impl Placement {
    /// For each node of a group, a bound on `|x|` between its cells and the source's sensors.
    #[inline(always)]
    pub(super) fn reach(&self, survey: &Survey, source: &Source, group: usize) -> Lanes {
        let (outline, zero, one) = (&self.outline, Lanes::default(), Lanes::splat(1.0));
        let mut x = zero;
        for (unit, variable) in self.field.variables.iter().enumerate() {
            let mut correlation = one;
            if let Dependence::Distance(model) = &variable.dependence {
                let mut square = zero;
                for axis in 0..3 {
                    let ([low, high], [from, to]) =
                        (&outline.boxes[unit][axis], source.boxes[unit][axis]);
                    let gap = (low[group] - to).max(-high[group] + from).max(zero);
                    square = gap.mul_add(gap, square);
                }
                correlation = model.at(square);
            }
            x += correlation * outline.loadings[unit][group] * source.loadings[unit];
        }
        for (row, &entry) in survey.rows.iter().zip(&source.entries) {
            x = row.peaks[group].mul_add(Lanes::splat(entry), x);
        }
        (x * (1.0 + 1e-9)).min(one)
    }

    /// For each node of a group, a bound on what its cells gain from a sensor with that reach.
    #[inline(always)]
    pub(super) fn gain_within(&self, survey: &Survey, group: usize, x: Lanes) -> Lanes {
        let (outline, headroom) = (&self.outline, &survey.headroom);
        let by_chords = x * x.mul_add(headroom.quadratic[group], headroom.linear[group]);
        let explained =
            Lanes::<f32>::from_doubles(x.mul_add(x, headroom.explained[group]) * (1.0 + 1e-5));
        let root = (-explained + 1.0).max(Lanes::default()).sqrt() + 1.0;
        let (pieces, _) = locate(explained / (root * root));
        let totals = lanes!(i => outline.totals[pieces[i] as usize][group][i]);
        by_chords.min(totals - headroom.value[group])
    }
}
