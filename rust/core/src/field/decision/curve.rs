//! A cell's value of information, as a function of how much of its variance is explained.
//!
//! With `β` the reliability index, `q = Φ⁻¹(Cm/Cf)`, and `s` the posterior over the prior sd,
//!
//! `VoI = Cf/2π ∫₀^acos(s) exp(−(β² + 2βq cos t + q²) / (2 sin² t)) dt`.
//!
//! In the *progress* `τ = tan(t/2)`, with `A = (β + q)²/8` and `B = (β − q)²/8`, that is
//!
//! `VoI = Cf/π ∫₀^τ exp(−A (1 + 1/τ²) − B (1 + τ²)) / (1 + τ²) dτ`,
//!
//! which needs no trigonometry. The integrand is positive, so tiny values keep their digits.

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::numerics::lanes::{Lanes, Wide};
use crate::numerics::normal;
use crate::numerics::quadrature::Gauss;
use crate::numerics::simd::{Level, vectorized};

static SHORT: LazyLock<Gauss<4>> = LazyLock::new(Gauss::default);
static LONG: LazyLock<Gauss<16>> = LazyLock::new(Gauss::default);

/// The most that either term of the exponent may change within a panel of the long rule.
const SWING: f64 = 12.0;

/// The curves of sixteen cells. A cell that information cannot help has no height.
#[derive(Clone, Debug, Default)]
pub struct Curves {
    pub a: Lanes,
    pub b: Lanes,
    /// `Cf/π`
    pub height: Lanes,
}

/// `τ` for an explained share of the variance. A remainder up to `known` counts as none.
#[inline(always)]
pub fn progress(explained: Lanes, known: Lanes) -> Lanes {
    let one = Lanes::splat(1.0);
    let rest = one - explained;
    rest.above(known, explained.sqrt() / (rest.sqrt() + 1.0), one)
}

impl Curves {
    /// Sets one cell's curve, and returns the value of knowing that cell.
    pub fn set(&mut self, lane: usize, beta: f64, failure_cost: f64, repair_cost: f64) -> f64 {
        if !(beta.abs() < 40.0 && repair_cost > 0.0 && repair_cost < failure_cost) {
            return 0.0;
        }
        let q = normal::quantile(repair_cost / failure_cost).max(-40.0);
        let a = (beta + q).powi(2) / 8.0;
        self.a[lane] = if a > 1e-32 { a } else { 0.0 };
        self.b[lane] = (beta - q).powi(2) / 8.0;
        self.height[lane] = failure_cost / PI;
        // Knowing the cell saves either a failure that was accepted or a repair that was needless.
        ((failure_cost - repair_cost) * normal::cdf(-beta)).min(repair_cost * normal::cdf(beta))
    }

    /// The exponential in the integrand, with `1/τ²` and `τ²` given apart.
    #[inline(always)]
    pub fn decay(&self, inverse_square: Lanes, square: Lanes) -> Lanes {
        (-(self.a * (inverse_square + 1.0) + self.b * (square + 1.0))).exp()
    }

    /// The value gained between two progresses, to about 1e-14 of itself or to `negligible`.
    /// It is long, so the kernels share one copy.
    #[inline(never)]
    pub fn rise(&self, from: Lanes, to: Lanes, negligible: f64) -> Lanes {
        vectorized!(Level::current(), self.integral(from, to, negligible))
    }

    #[inline(always)]
    fn integral(&self, from: Lanes, to: Lanes, negligible: f64) -> Lanes {
        let (zero, one) = (Lanes::default(), Lanes::splat(1.0));
        let (mut sum, mut upper) = (zero, to.max(from));
        // The integrand has an essential singularity at zero, so panels shrink towards it.
        loop {
            let inverse_square = one / (upper * upper).max(Lanes::splat(1e-100));
            let left = self.height * (upper - from) * self.decay(inverse_square, from * from);
            let unfinished = left.above(sum * 1e-16 + negligible, one, zero);
            if unfinished.largest() == 0.0 {
                return sum;
            }
            let by_ratio = self.a.above(zero, upper * 0.5, zero);
            let by_a = (self.a / (self.a * inverse_square + SWING)).sqrt();
            let by_b = (upper * upper - Lanes::splat(SWING) / self.b).max(zero).sqrt();
            let lower =
                unfinished.above(zero, by_ratio.max(by_a).max(by_b).max(from).min(upper), upper);

            let steepness = (self.a * inverse_square * 2.0 + 5.0) / upper + self.b * 4.0;
            let is_short =
                unfinished.above(zero, steepness * (upper - lower), zero).largest() < 0.15;
            sum += if is_short {
                self.panel(&SHORT, lower, upper)
            } else {
                self.panel(&LONG, lower, upper)
            };
            upper = unfinished.above(zero, lower, from);
        }
    }

    #[inline(always)]
    fn panel<const N: usize>(&self, rule: &Gauss<N>, lower: Lanes, upper: Lanes) -> Lanes {
        let width = upper - lower;
        let mut sum = Lanes::default();
        for node in 0..N {
            let tau = width * rule.nodes[node] + lower;
            let square = (tau * tau).max(Lanes::splat(1e-100));
            let shared = Lanes::splat(1.0) / square.mul_add(square, square);
            sum +=
                self.decay(shared * (square + 1.0), square) * shared * square * rule.weights[node];
        }
        sum * width * self.height
    }

    /// Bounds on the slope of each curve: against `t`, and against `s`.
    #[inline(always)]
    pub fn steepest(&self) -> (Lanes, Lanes) {
        let (one, least) = (Lanes::splat(1.0), Lanes::splat(1e-100));
        let peak = (self.a / self.b).sqrt().max(least).min(one);
        let by_angle = self.height * self.decay(one / peak, peak) * 0.5;

        // dV/ds is dV/dt over sin t = 2τ/(1 + τ²). Without the last factor it has a single peak.
        let peak = self.a * 2.0 / ((self.a * self.b * 4.0 + 0.25).sqrt() + 0.5);
        let mut by_sd = Lanes::<f64>::default();
        for (low, high) in [(1e-100, 0.1), (0.1, 0.3), (0.3, 0.6), (0.6, 1.0)] {
            let square = peak.max(Lanes::splat(low)).min(Lanes::splat(high));
            by_sd = by_sd.max(
                self.height * self.decay(one / square, square) / square.sqrt()
                    * (0.25 * (1.0 + high)),
            );
        }
        (by_angle, by_sd)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn the_whole_curve_is_the_value_of_knowing_the_cell(
            beta in -9.0..9.0f64,
            log_ratio in -20.0..-0.01f64,
            stop in 0.0..1.0f64,
            borderline in prop::option::of(-18.0..0.0f64),
        ) {
            let edge = -normal::quantile(log_ratio.exp());
            let beta = borderline.map_or(beta, |power| edge + 10f64.powf(power));
            let mut curves = Curves::default();
            let perfect = curves.set(0, beta, 1.0, log_ratio.exp());
            let [start, stop, end] = [0.0, stop, 1.0].map(Lanes::splat);
            let in_two_parts = curves.rise(start, stop, 0.0) + curves.rise(stop, end, 0.0);
            prop_assert!((curves.rise(start, end, 0.0)[0] / perfect - 1.0).abs() < 1e-12);
            prop_assert!((in_two_parts[0] / perfect - 1.0).abs() < 1e-12);
        }
    }
}
