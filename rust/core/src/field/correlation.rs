//! Correlation as a function of distance.

use super::matern::Matern;
use crate::numerics::lanes::{Lanes, Wide, lanes};
use crate::numerics::simd::{Level, vectorized};

pub type Point = [f64; 3];

/// With `d` the distance in units of the length:
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    /// `exp(−d)`
    Exponential,
    /// `exp(−d²)`
    SquaredExponential,
    /// `2^(1−ν) x^ν K_ν(x) / Γ(ν)` at `x = √(2ν) d`
    Matern { smoothness: f64 },
    /// `1 − 1.5 d + 0.5 d³` up to `d = 1`, then zero
    Spherical,
}

/// The parameters of a [`Correlation`].
#[derive(Clone, Copy, Debug)]
pub struct Kernel {
    pub model: Model,
    pub lengths: Point,
    /// Degrees anticlockwise, in the x-y plane, from the x axis to the first length's.
    pub angle: f64,
    /// The share of the variance that two distinct points do not have in common.
    pub nugget: f64,
}

#[derive(Clone, Debug)]
enum Shape {
    Exponential,
    SquaredExponential,
    Matern32,
    Matern52,
    Matern(Matern),
    Spherical,
}

#[derive(Clone, Debug)]
pub struct Correlation {
    shape: Shape,
    lengths: Point,
    /// The sine and cosine of the angle from the x axis to the first length's.
    turn: (f64, f64),
    nugget: f64,
}

impl Correlation {
    pub fn new(Kernel { model, lengths, angle, nugget }: Kernel) -> Self {
        let shape = match model {
            Model::Exponential | Model::Matern { smoothness: 0.5 } => Shape::Exponential,
            Model::SquaredExponential => Shape::SquaredExponential,
            Model::Matern { smoothness: 1.5 } => Shape::Matern32,
            Model::Matern { smoothness: 2.5 } => Shape::Matern52,
            Model::Matern { smoothness } => Shape::Matern(Matern::new(smoothness)),
            Model::Spherical => Shape::Spherical,
        };
        Self { shape, lengths, turn: angle.to_radians().sin_cos(), nugget }
    }

    /// An offset along the model's own axes, in units of their lengths.
    pub(super) fn scaled(&self, [x, y, z]: Point) -> Point {
        let (sin, cos) = self.turn;
        [
            (cos * x + sin * y) / self.lengths[0],
            (cos * y - sin * x) / self.lengths[1],
            z / self.lengths[2],
        ]
    }

    pub(super) fn is_plain_exponential(&self) -> bool {
        matches!(self.shape, Shape::Exponential) && self.nugget == 0.0
    }

    /// The correlation at squared scaled distances, in either precision. It never rises with them.
    #[inline(always)]
    pub(super) fn at<W: Wide>(&self, squares: Lanes) -> W {
        let smooth: W = match self.shape {
            Shape::Exponential => (-W::from_doubles(squares).min(W::of(1e12)).sqrt()).exp(),
            _ => self.apart(&squares),
        };
        if self.nugget == 0.0 {
            return smooth;
        }
        let kept = Lanes::splat(1.0 - self.nugget);
        smooth * W::from_doubles(squares.above(Lanes::default(), kept, Lanes::splat(1.0)))
    }

    /// Every kernel would otherwise hold every model, which is slow to compile.
    #[inline(never)]
    fn apart<W: Wide>(&self, squares: &Lanes) -> W {
        vectorized!(Level::current(), self.without_nugget(*squares))
    }

    #[inline(always)]
    fn without_nugget<W: Wide>(&self, squares: Lanes) -> W {
        let square = W::from_doubles(squares).min(W::of(1e12));
        let one = W::of(1.0);
        match &self.shape {
            Shape::Exponential => (-square.sqrt()).exp(),
            Shape::SquaredExponential => (-square).exp(),
            Shape::Matern32 => {
                let x = (square * W::of(3.0)).sqrt();
                (one + x) * (-x).exp()
            }
            Shape::Matern52 => {
                let x = (square * W::of(5.0)).sqrt();
                square.mul_add(W::of(5.0 / 3.0), one + x) * (-x).exp()
            }
            Shape::Matern(table) => W::from_doubles(lanes!(i => table.at(squares[i].sqrt()))),
            Shape::Spherical => {
                let d = square.sqrt().min(one);
                (one - d) * (one - d) * d.mul_add(W::of(0.5), one)
            }
        }
    }
}
