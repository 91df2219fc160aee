//! Sixteen numbers that move together.
//!
//! Each operation is a plain loop, which the compiler turns into the instructions of the enclosing
//! [`Level`](super::simd::Level). All levels thus do the same arithmetic, and agree bit for bit.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Neg, Sub};

pub const LANES: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes<T = f64>(pub [T; LANES]);

/// `lanes!(i => expression)` is the [`Lanes`] with that expression in each lane `i`.
macro_rules! lanes {
    ($lane:ident => $value:expr) => {{
        let mut each = [Default::default(); $crate::numerics::lanes::LANES];
        for $lane in 0..$crate::numerics::lanes::LANES {
            each[$lane] = $value;
        }
        $crate::numerics::lanes::Lanes(each)
    }};
}
pub(crate) use lanes;

/// What formulas shared by both precisions need.
pub trait Wide:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    fn of(value: f64) -> Self;
    fn from_doubles(values: Lanes) -> Self;
    fn mul_add(self, factor: Self, term: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    /// `exp` for arguments short of overflow. Results too small to square safely are zero.
    fn exp(self) -> Self;
}

impl<T: Copy + Default> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> T) -> Self {
        lanes!(i => value(i))
    }
}

impl<T> Index<usize> for Lanes<T> {
    type Output = T;
    #[inline(always)]
    fn index(&self, lane: usize) -> &T {
        &self.0[lane]
    }
}

impl<T> IndexMut<usize> for Lanes<T> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut T {
        &mut self.0[lane]
    }
}

macro_rules! operator {
    ($float:ty, $name:ident, $method:ident) => {
        impl $name for Lanes<$float> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                lanes!(i => self[i].$method(other[i]))
            }
        }

        impl $name<$float> for Lanes<$float> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: $float) -> Self {
                lanes!(i => self[i].$method(other))
            }
        }
    };
}

macro_rules! arithmetic {
    ($float:ty, $bits:ty, lowest: $lowest:expr, terms: $terms:expr) => {
        operator!($float, Add, add);
        operator!($float, Sub, sub);
        operator!($float, Mul, mul);
        operator!($float, Div, div);

        impl AddAssign for Lanes<$float> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl Neg for Lanes<$float> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                lanes!(i => -self[i])
            }
        }

        impl Lanes<$float> {
            /// The larger in each lane; `other` where either is NaN.
            #[inline(always)]
            pub fn max(self, other: Self) -> Self {
                lanes!(i => if self[i] > other[i] { self[i] } else { other[i] })
            }

            #[inline(always)]
            pub fn abs(self) -> Self {
                lanes!(i => self[i].abs())
            }

            /// `then` in the lanes where `self > bar`, and `otherwise` in the rest.
            #[inline(always)]
            pub fn above(self, bar: Self, then: Self, otherwise: Self) -> Self {
                lanes!(i => if self[i] > bar[i] { then[i] } else { otherwise[i] })
            }

            #[inline(always)]
            pub fn sum(self) -> $float {
                let mut part = self.0;
                for width in [8, 4, 2, 1] {
                    for i in 0..width {
                        part[i] += part[i + width];
                    }
                }
                part[0]
            }

            #[inline(always)]
            pub fn largest(self) -> $float {
                let mut part = self.0;
                for width in [8, 4, 2, 1] {
                    for i in 0..width {
                        part[i] = if part[i] > part[i + width] { part[i] } else { part[i + width] };
                    }
                }
                part[0]
            }

            #[inline(always)]
            pub fn doubles(self) -> Lanes {
                lanes!(i => f64::from(self[i]))
            }
        }

        impl Wide for Lanes<$float> {
            #[inline(always)]
            fn of(value: f64) -> Self {
                Self::splat(value as $float)
            }

            #[inline(always)]
            fn from_doubles(values: Lanes) -> Self {
                lanes!(i => values[i] as $float)
            }

            #[inline(always)]
            fn mul_add(self, factor: Self, term: Self) -> Self {
                lanes!(i => self[i].mul_add(factor[i], term[i]))
            }

            #[inline(always)]
            fn min(self, other: Self) -> Self {
                lanes!(i => if self[i] < other[i] { self[i] } else { other[i] })
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                lanes!(i => self[i].sqrt())
            }

            #[inline(always)]
            fn exp(self) -> Self {
                // x = k ln 2 + r. Adding `shift` rounds to k, and leaves k in the lowest bits.
                const FRACTION: u32 = <$float>::MANTISSA_DIGITS - 1;
                const HIGH: f64 = 0.693_145_751_953_125;
                const LOW: f64 = 1.428_606_820_309_417_3e-6;
                let shift = Self::of(1.5 * (1u64 << FRACTION) as f64);
                let x = self.max(Self::of($lowest));
                let shifted = x.mul_add(Self::of(std::f64::consts::LOG2_E), shift);
                let k = shifted - shift;
                let r = k.mul_add(Self::of(-LOW), k.mul_add(Self::of(-HIGH), x));
                let mut series = Self::of(TAYLOR[$terms]);
                for term in (0..$terms).rev() {
                    series = series.mul_add(r, Self::of(TAYLOR[term]));
                }
                let scaled = lanes!(i => {
                    let exponent: $bits = shifted[i].to_bits() << FRACTION;
                    <$float>::from_bits(series[i].to_bits().wrapping_add(exponent))
                });
                self.above(Self::of($lowest), scaled, Self::default())
            }
        }
    };
}

/// 1 / k!
const TAYLOR: [f64; 14] = {
    let mut terms = [1.0; 14];
    let mut k = 1;
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

arithmetic!(f64, u64, lowest: -340.0, terms: 13);
arithmetic!(f32, u32, lowest: -30.0, terms: 6);

impl Lanes {
    /// The logarithm of normal numbers above zero.
    #[inline(always)]
    pub fn ln(self) -> Self {
        // x = 2^k m, with m from √½ to √2, and ln m = 2 artanh(s).
        const LEAST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        const WHOLE: f64 = (1u64 << 52) as f64;
        let bits = lanes!(i => self[i].to_bits().wrapping_add(1f64.to_bits() - LEAST));
        let k = lanes!(i => f64::from_bits(WHOLE.to_bits() | (bits[i] >> 52)) - (WHOLE + 1023.0));
        let m = lanes!(i => f64::from_bits((bits[i] & ((1 << 52) - 1)) + LEAST));
        let s = (m - 1.0) / (m + 1.0);
        let mut series = Self::default();
        for term in (0..10).rev() {
            series = series * (s * s) + 2.0 / f64::from(2 * term + 1);
        }
        k * std::f64::consts::LN_2 + s * series
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::{Level, vectorized};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn exp_matches_the_scalar_function_on_every_level(
            x in prop::array::uniform16(-339.0..0.0f64),
        ) {
            let single = Lanes::<f32>::from_doubles(Lanes(x) / 12.0);
            for level in Level::available() {
                let (wide, narrow) = vectorized!(level, (Lanes(x).exp(), single.exp()));
                for i in 0..LANES {
                    prop_assert!((wide[i] / x[i].exp() - 1.0).abs() < 5e-16);
                    prop_assert!((narrow[i] / single[i].exp() - 1.0).abs() < 4e-7);
                }
            }
        }
    }

    #[test]
    fn ln_matches_the_scalar_function() {
        for power in -1000..1000 {
            let x = lanes!(i => (1.0 + i as f64 / 16.0) * 2f64.powi(power));
            let found = x.ln();
            assert!((0..LANES).all(|i| (found[i] - x[i].ln()).abs() <= 1e-15 * x[i].ln().abs()));
        }
    }

    #[test]
    fn exp_is_exact_at_its_ends() {
        assert_eq!(Lanes::splat(0.0f64).exp()[0], 1.0);
        assert_eq!(Lanes::splat(f64::NEG_INFINITY).exp()[0], 0.0);
    }
}
