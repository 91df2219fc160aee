//! The beta distribution, for shapes from tiny to huge, where `statrs` loses its digits.

use super::gamma::{TINY_SHAPE, Tails};

/// `ln Γ(x + n) − ln Γ(x) − n ln x`, by Stirling's series where the difference would cancel.
pub fn log_rising(x: f64, n: f64) -> f64 {
    if x < 100.0 {
        return libm::lgamma(x + n) - libm::lgamma(x) - n * x.ln();
    }
    let series = |x: f64| (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * x * x)) / (x * x)) / x;
    (x + n - 0.5) * (n / x).ln_1p() - n + series(x + n) - series(x)
}

/// `ln B(a, b)`
pub fn log_beta(a: f64, b: f64) -> f64 {
    let (small, large) = (a.min(b), a.max(b));
    libm::lgamma(small) - log_rising(large, small) - small * large.ln()
}

/// The tails at `1 − exp(−w)`, which keeps the digits at both ends of the interval.
pub fn tails(a: f64, b: f64, w: f64) -> Tails {
    if a <= 0.0 || w == f64::INFINITY {
        return Tails::from_above(0.0);
    }
    if w <= 0.0 || a > 1e200 {
        return Tails::from_below(0.0);
    }
    if a < TINY_SHAPE {
        return Tails::from_above(tails(TINY_SHAPE, b, w).above * a / TINY_SHAPE);
    }
    let (x, y) = (-(-w).exp_m1(), (-w).exp());
    let log_x = if y < 0.5 { (-y).ln_1p() } else { x.ln() };
    let front = (a * log_x - b * w - log_beta(a, b)).exp();
    let tail = |a, b, x, y| if front > 0.0 { front / fraction(a, b, x, y) } else { 0.0 };
    if x * (b + 1.0) < y * (a + 1.0) {
        Tails::from_below(tail(a, b, x, y).min(1.0))
    } else {
        Tails::from_above(tail(b, a, y, x).min(1.0))
    }
}

/// The continued fraction of DiDonato and Morris by Lentz's method: `xᵃ yᵇ / (B(a, b) Iₓ(a, b))`.
fn fraction(a: f64, b: f64, x: f64, y: f64) -> f64 {
    let offset = a * y - b * x + 1.0;
    let mut value = a * offset / (a + 1.0);
    let (mut c, mut d) = (value, 0.0);
    for m in (1..100_000).map(f64::from) {
        let width = a + 2.0 * m - 1.0;
        let shared = m * (b - m) * x / width;
        let numerator = (a + m - 1.0) / width * (a + b + m - 1.0) * x * shared;
        let denominator = m + shared + (a + m) / (width + 2.0) * (offset + m * (1.0 + y));
        (c, d) = (denominator + numerator / c, (denominator + numerator * d).recip());
        value *= c * d;
        if (c * d - 1.0).abs() < 1e-14 {
            break;
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numerics::gamma;

    proptest! {
        #![proptest_config(crate::seeded(256))]

        #[test]
        fn moderate_shapes_agree_with_statrs(a in 0.01..90.0, b in 0.2..300.0, x in 0.001..0.999) {
            let expected = statrs::function::beta::beta_reg(a, b, x);
            prop_assert!((tails(a, b, -f64::ln_1p(-x)).below - expected).abs() < 1e-10);
        }

        #[test]
        fn a_huge_second_shape_gives_the_gamma(a in 0.01..300.0, x in 0.01..300.0) {
            let (found, expected) = (tails(a, 1e15, x / 1e15), gamma::tails(a, x));
            prop_assert!((found.above - expected.above).abs() <= 1e-8 * expected.above);
        }
    }
}
