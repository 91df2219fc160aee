//! What is believed about one or two variables on a set of cells, before conditioning.
//!
//! A variable is its mean, plus its sd times a unit field, plus an uncertain level or trend. The
//! second variable's unit field is `ρ Z₁ + √(1 − ρ²) Z₂`, where `Z₁` is the first's and `Z₂`
//! has the second's own dependence. That is a valid covariance for any pair of models.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::correlation::{Correlation, Point};
use crate::numerics::cholesky::Cholesky;
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::{Control, Error, Result};

/// How the values of a unit field depend on each other.
#[derive(Clone, Debug)]
pub enum Dependence {
    Distance(Correlation),
    /// The correlation of every pair of cells, row by row.
    Matrix {
        size: usize,
        entries: Arc<Vec<f64>>,
    },
}

impl Dependence {
    /// The correlations of a symmetric covariance matrix with the given standard deviations.
    pub fn from_covariance(mut entries: Vec<f64>, sd: &[f64]) -> Self {
        let size = sd.len();
        entries.par_chunks_mut(size).enumerate().for_each(|(i, row)| {
            for j in 0..size {
                let scale = sd[i] * sd[j];
                row[j] = if i == j {
                    1.0
                } else if scale > 0.0 {
                    row[j] / scale
                } else {
                    0.0
                };
            }
        });
        Self::Matrix { size, entries: Arc::new(entries) }
    }

    /// Refuses a matrix that is further from positive semidefinite than rounding explains.
    pub fn check(&self, control: &Control) -> Result<()> {
        let Self::Matrix { size, entries } = self else { return Ok(()) };
        let padded = Mat::from_fn(*size, *size, |i, j| {
            entries[j * size + i] + if i == j { 1e-9 } else { 0.0 }
        });
        Cholesky::new(padded, control)?.map(|_| ()).ok_or_else(|| {
            Error::Input(
                "covariance: the matrix is not positive semidefinite, so some mix of cells would \
                 have a negative variance; check its entries, and give them with all their digits"
                    .into(),
            )
        })
    }
}

#[derive(Clone, Debug)]
pub struct Reading {
    /// The cell whose prior mean and sd apply.
    pub cell: usize,
    pub point: Point,
    pub value: f64,
    pub noise: f64,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub mean: Vec<f64>,
    pub sd: Vec<f64>,
    pub dependence: Dependence,
    /// Each `[a, b, c, d]` adds a standard normal times `a + b x + c y + d z`.
    pub trend: Vec<[f64; 4]>,
    pub readings: Vec<Reading>,
}

#[derive(Clone, Debug)]
pub struct Field {
    pub points: Vec<Point>,
    /// One variable, or two.
    pub variables: Vec<Variable>,
    pub cross_correlation: f64,
}

/// A linear mix of the variables at a point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub cell: usize,
    pub point: Point,
    pub mix: [f64; 2],
}

/// Sixteen sites, as the kernels need them. Spare lanes have no loading.
#[derive(Clone, Debug, Default)]
pub(super) struct Tile {
    pub cells: [usize; LANES],
    /// For each unit field, the scaled coordinates.
    pub places: [[Lanes; 3]; 2],
    /// For each unit field, its weight in each site.
    pub loadings: [Lanes; 2],
}

impl Tile {
    /// The squared scaled distances, in one unit field, to one site of another tile.
    #[inline(always)]
    fn squares(&self, unit: usize, other: &Tile, lane: usize) -> Lanes {
        let mut square = Lanes::default();
        for axis in 0..3 {
            let offset = self.places[unit][axis] - other.places[unit][axis][lane];
            square = offset.mul_add(offset, square);
        }
        square
    }
}

impl Field {
    pub(super) fn site(&self, cell: usize, mix: [f64; 2]) -> Site {
        Site { cell, point: self.points[cell], mix }
    }

    pub(super) fn mean(&self, site: &Site) -> f64 {
        self.variables
            .iter()
            .zip(site.mix)
            .map(|(variable, weight)| weight * variable.mean[site.cell])
            .sum()
    }

    /// The weight of each uncertain trend term in a site.
    pub(super) fn basis(&self, site: &Site) -> impl Iterator<Item = f64> {
        let [x, y, z] = site.point;
        let terms = self
            .variables
            .iter()
            .zip(site.mix)
            .flat_map(|(v, weight)| v.trend.iter().map(move |t| (t, weight)));
        terms.map(move |([a, b, c, d], weight)| weight * (a + b * x + c * y + d * z))
    }

    /// The variance against which a site's jitter and rounding are measured.
    pub(super) fn magnitude(&self, site: &Site) -> f64 {
        let local: f64 =
            self.variables.iter().zip(site.mix).map(|(v, w)| (w * v.sd[site.cell]).powi(2)).sum();
        if local > 0.0 { local } else { self.basis(site).map(|term| term * term).sum() }
    }

    /// A point in a unit field's own coordinates.
    pub(super) fn place(&self, unit: usize, point: Point) -> Point {
        match &self.variables[unit].dependence {
            Dependence::Distance(model) => {
                model.scaled(std::array::from_fn(|axis| point[axis] - self.points[0][axis]))
            }
            Dependence::Matrix { .. } => [0.0; 3],
        }
    }

    pub(super) fn tile(&self, sites: &[Site]) -> Tile {
        let mut tile = Tile::default();
        let rho = self.cross_correlation;
        for lane in 0..LANES {
            let site = &sites[lane.min(sites.len() - 1)];
            tile.cells[lane] = site.cell;
            for (unit, variable) in self.variables.iter().enumerate() {
                for (axis, coordinate) in self.place(unit, site.point).into_iter().enumerate() {
                    tile.places[unit][axis][lane] = coordinate;
                }
                let weight =
                    if lane < sites.len() { site.mix[unit] * variable.sd[site.cell] } else { 0.0 };
                let split = if unit == 0 { [1.0, 0.0] } else { [rho, (1.0 - rho * rho).sqrt()] };
                tile.loadings[0][lane] += weight * split[0];
                tile.loadings[1][lane] += weight * split[1];
            }
        }
        tile
    }

    /// The correlation, in one unit field, of a tile's sites with one site of another tile.
    #[inline(always)]
    pub(super) fn correlation<W: Wide>(
        &self,
        unit: usize,
        tile: &Tile,
        other: &Tile,
        lane: usize,
    ) -> W {
        match &self.variables[unit].dependence {
            Dependence::Distance(model) => model.at(tile.squares(unit, other, lane)),
            Dependence::Matrix { size, entries } => {
                let row = &entries[other.cells[lane] * size..][..*size];
                W::from_doubles(lanes!(i => row[tile.cells[i]]))
            }
        }
    }

    /// [`Self::correlation`] with each site of the other tile, in single precision.
    #[inline(always)]
    pub(super) fn correlations(
        &self,
        unit: usize,
        tile: &Tile,
        other: &Tile,
    ) -> [Lanes<f32>; LANES] {
        let mut found = [Lanes::default(); LANES];
        match &self.variables[unit].dependence {
            Dependence::Distance(model) if model.is_plain_exponential() => {
                // The usual model goes in two short loops, whose turns the processor can overlap.
                for lane in 0..LANES {
                    keep_turns_apart();
                    found[lane] =
                        -Lanes::<f32>::from_doubles(tile.squares(unit, other, lane)).sqrt();
                }
                for lane in 0..LANES / 2 {
                    keep_turns_apart();
                    [found[lane], found[lane + 8]] = [found[lane].exp(), found[lane + 8].exp()];
                }
            }
            _ => {
                for lane in 0..LANES {
                    keep_turns_apart();
                    found[lane] = self.correlation(unit, tile, other, lane);
                }
            }
        }
        found
    }

    /// The covariance of a tile's sites with one site of another tile, without the trend.
    #[inline(always)]
    pub(super) fn covariance(&self, tile: &Tile, other: &Tile, lane: usize) -> Lanes {
        let mut sum = Lanes::default();
        for unit in 0..self.variables.len() {
            let weight = other.loadings[unit][lane];
            if weight != 0.0 {
                sum += self.correlation::<Lanes>(unit, tile, other, lane)
                    * tile.loadings[unit]
                    * weight;
            }
        }
        sum
    }

    /// Writes the covariance of the sites in `tiles` with one other site into `column`.
    pub(super) fn fill_column(
        &self,
        column: &mut [f64],
        tiles: &[Tile],
        other: &Tile,
        lane: usize,
    ) {
        vectorized!(Level::current(), {
            for (entries, tile) in column.chunks_mut(LANES).zip(tiles) {
                entries.copy_from_slice(&self.covariance(tile, other, lane).0[..entries.len()]);
            }
        });
    }

    /// The lower triangle of the covariance of `sites` without the trend, plus `extra` variances.
    pub(super) fn gram(
        &self,
        sites: &[Site],
        extra: impl Fn(usize) -> f64,
        control: &Control,
    ) -> Result<Mat<f64>> {
        let tiles: Vec<Tile> = sites.chunks(LANES).map(|chunk| self.tile(chunk)).collect();
        let mut matrix = Mat::zeros(sites.len(), sites.len());
        let columns: Vec<_> =
            matrix.col_iter_mut().filter_map(|column| column.try_as_col_major_mut()).collect();
        columns.into_par_iter().enumerate().with_min_len(64).try_for_each(|(j, column)| {
            let first = j / LANES;
            self.fill_column(
                &mut column.as_slice_mut()[first * LANES..],
                &tiles[first..],
                &tiles[first],
                j % LANES,
            );
            control.check()
        })?;
        for i in 0..sites.len() {
            matrix[(i, i)] += extra(i);
        }
        Ok(matrix)
    }
}

pub(super) fn squared_distance(a: &Point, b: &Point) -> f64 {
    (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum()
}

/// The cell nearest to each point. The lowest index wins a tie.
pub fn nearest_cells(cells: &[Point], points: &[Point], control: &Control) -> Result<Vec<usize>> {
    let nearest = |point: &Point| {
        control.check()?;
        let distances = cells.iter().map(|cell| squared_distance(cell, point)).enumerate();
        Ok(distances
            .fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best })
            .0)
    };
    points.par_iter().map(nearest).collect()
}
