//! Single-precision tables that lie just above the cells' curves, for screening.
//!
//! A table has a cubic in `z = τ²` for each half octave from 2⁻¹⁶ to 1, so the bits of `z`
//! give the piece, and an AVX-512 register pair holds one coefficient of all 32.

use std::sync::LazyLock;

use crate::field::decision::curve::Curves;
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::quadrature::Gauss;
use crate::numerics::simd::Level;

pub(super) const PIECES: usize = 32;
const LOWEST: f32 = 1.0 / 65536.0;
const NODES: usize = 6;
static RULE: LazyLock<Gauss<NODES>> = LazyLock::new(Gauss::default);

/// Coefficients below this share of the unit are dropped: subnormal numbers are slow.
const SMALLEST: f64 = 1e-28;

/// One cell's coefficients, by power and then piece.
#[derive(Clone, Default)]
pub(super) struct Table([[Lanes<f32>; 2]; 4]);

fn knot(piece: usize) -> f64 {
    f64::from(f32::from_bits(LOWEST.to_bits() + ((piece as u32) << 22)))
}

/// The piece that each `z` falls into, and how far along it.
#[inline(always)]
pub(super) fn locate(z: Lanes<f32>) -> ([u32; LANES], Lanes<f32>) {
    let z = z.max(Lanes::splat(LOWEST)).min(Lanes::splat(1.0 - f32::EPSILON / 2.0));
    let piece = lanes!(i => (z[i].to_bits().wrapping_sub(LOWEST.to_bits())) >> 22);
    (piece.0, lanes!(i => f32::from_bits((z[i].to_bits() << 1) & 0x7f_ffff | 1f32.to_bits())) - 1.0)
}

impl Table {
    #[inline(always)]
    pub fn at(&self, level: Level, z: Lanes<f32>) -> Lanes<f32> {
        let (piece, along) = locate(z);
        let mut sum = level.lookup(&self.0[3], piece);
        for power in (0..3).rev() {
            sum = sum.mul_add(along, level.lookup(&self.0[power], piece));
        }
        sum
    }
}

/// Fills the tables of a tile, in multiples of `unit`. Returns, for each piece, a bound on the
/// tile's total value at its end.
#[inline(always)]
pub(super) fn tabulate(curves: &Curves, unit: f64, tables: &mut [Table; LANES]) -> [f64; PIECES] {
    let (zero, rule) = (Lanes::default(), &*RULE);
    let mut totals = [0.0; PIECES];
    let mut start = curves.rise(zero, Lanes::splat(knot(0).sqrt()), 0.0);
    for piece in 0..PIECES {
        let (low, high) = (knot(piece), knot(piece + 1));
        let weight = |z: f64| 0.5 * (high - low) / (z.sqrt() * (1.0 + z));
        let most =
            curves.height * curves.decay(Lanes::splat(1.0 / high), Lanes::splat(low)) * weight(low);

        // The slope is projected on the first three Legendre polynomials, which keeps its integral.
        let legendre = |node: usize| {
            let x = 2.0 * rule.nodes[node] - 1.0;
            [1.0, x, 1.5 * x * x - 0.5]
        };
        let (mut slopes, mut series, mut misfit) = ([zero; NODES], [zero; 3], zero);
        if most.largest() > SMALLEST * unit {
            for node in 0..NODES {
                let z = low + (high - low) * rule.nodes[node];
                slopes[node] = curves.height
                    * curves.decay(Lanes::splat(1.0 / z), Lanes::splat(z))
                    * weight(z);
                for k in 0..3 {
                    series[k] += slopes[node]
                        * ((2 * k + 1) as f64 * rule.weights[node] * legendre(node)[k]);
                }
            }
            for node in 0..NODES {
                let [_, first, second] = legendre(node);
                misfit += (slopes[node] - series[0] - series[1] * first - series[2] * second).abs()
                    * rule.weights[node];
            }
        } else {
            misfit = most * 2.0;
        }
        // A curve strays from its cubic by about a fifth of the slope's total misfit. Where the
        // rule cannot resolve the slope, the piece's plain bound stands in.
        let swing = curves.a * (1.0 / low - 1.0 / high) + curves.b * (high - low);
        let is_resolved = most.largest() > SMALLEST * unit;
        let lost =
            swing.above(Lanes::splat(if is_resolved { 10.0 } else { -1.0 }), most, misfit * 0.01);
        let end = start + series[0] + lost;
        let margin = misfit * 0.5 + lost + end * 4e-6;
        let cubic = [
            start + margin + 4.0 * SMALLEST * unit,
            series[0] - series[1] + series[2],
            series[1] - series[2] * 3.0,
            series[2] * 2.0,
        ];
        for power in 0..4 {
            let scaled = cubic[power] / unit;
            let narrow = Lanes::<f32>::from_doubles(scaled.abs().above(
                Lanes::splat(SMALLEST),
                scaled,
                zero,
            ));
            for cell in 0..LANES {
                tables[cell].0[power][piece / LANES][piece % LANES] = narrow[cell];
            }
        }
        totals[piece] = end.sum() * (1.0 + 1e-6);
        start = end;
    }
    totals
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::simd::vectorized;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(4000))]

        #[test]
        fn a_table_is_never_below_its_curve(
            beta in -12.0..12.0f64,
            log_ratio in -25.0..-0.001f64,
            octaves in prop::array::uniform16(-18.0..0.5f32),
        ) {
            let (mut curves, mut tables) = (Curves::default(), <[Table; LANES]>::default());
            let mut unit = 0.0;
            for lane in 0..LANES {
                unit = curves.set(lane, beta, 1.0, log_ratio.exp());
            }
            let z = Lanes(octaves.map(|octave| octave.exp2().min(1.0)));
            let level = Level::current();
            let (totals, bound, exact) = vectorized!(level, {
                let totals = tabulate(&curves, unit, &mut tables);
                let exact = curves.rise(Lanes::default(), z.doubles().sqrt(), 0.0);
                (totals, tables[0].at(level, z).doubles() * unit, exact)
            });
            for lane in 0..LANES {
                prop_assert!(bound[lane] >= exact[lane]);
                prop_assert!(totals[locate(z).0[lane] as usize] >= 16.0 * exact[lane]);
            }
        }
    }
}
