//! The laws of wear that the solvers, the simulation and the likelihood serve.

use rand_chacha::ChaCha8Rng;
use statrs::function::gamma::digamma;

use crate::numerics::beta;
use crate::numerics::gamma::{self, Tails};

/// Given its *resistance* `z`, a unit's rise by the shape `η` is gamma distributed with that shape
/// and the rate `z`. A law says how `z` is distributed, and gives coordinates in which the level
/// of a unit of unknown `z` has independent increments.
pub trait Wear: Send + Sync {
    /// Whether an increment depends on the wait alone, and not on the exposure before it.
    fn is_homogeneous(&self) -> bool;

    /// The level of a rise, and the exposure of a shape.
    fn compress(&self, x: f64) -> f64;

    /// The inverse of [`Wear::compress`].
    fn expand(&self, x: f64) -> f64;

    /// The slope of [`Wear::expand`].
    fn stretch(&self, x: f64) -> f64;

    /// The chances that the level gains at most `distance` within a wait, and that it gains more.
    fn tails(&self, exposure: f64, wait: f64, distance: f64) -> Tails;

    /// The density of that gain, for a wait above zero.
    fn density(&self, exposure: f64, wait: f64) -> Density;

    /// The mean level.
    fn mean(&self, exposure: f64) -> f64;

    /// The variance of the gain, near enough to size a grid.
    fn variance(&self, exposure: f64, wait: f64) -> f64;

    /// That of a unit which has shown this rise by this shape.
    fn draw_resistance(&self, shape: f64, rise: f64, rng: &mut ChaCha8Rng) -> f64;

    /// `ln E[z^shape · exp(−z · rise)]`: the part of a path's log-likelihood that `z` enters.
    fn log_mixture(&self, shape: f64, rise: f64) -> f64;

    /// Nodes and weights for a mean over the resistance of a unit which has shown this rise by
    /// this shape.
    fn resistances(&self, shape: f64, rise: f64) -> Vec<(f64, f64)>;
}

/// The density `f(x) = exp((shape − 1) ln v − rate · x − log_norm)` of a gain `x`, in which
/// `v = expand(x) / stretch(x)`. It has `E[v; gain ≤ x] = mean · P(gain ≤ x) − moment · v f(x)`.
#[derive(Clone, Copy, Debug)]
pub struct Density {
    pub shape: f64,
    pub rate: f64,
    pub log_norm: f64,
    pub mean: f64,
    pub moment: f64,
}

/// All units wear at one rate: the plain gamma process.
pub struct CommonRate;

impl Wear for CommonRate {
    fn is_homogeneous(&self) -> bool {
        true
    }

    fn compress(&self, x: f64) -> f64 {
        x
    }

    fn expand(&self, x: f64) -> f64 {
        x
    }

    fn stretch(&self, _: f64) -> f64 {
        1.0
    }

    fn tails(&self, _: f64, wait: f64, distance: f64) -> Tails {
        gamma::tails(wait, distance)
    }

    fn density(&self, _: f64, wait: f64) -> Density {
        Density { shape: wait, rate: 1.0, log_norm: libm::lgamma(wait), mean: wait, moment: 1.0 }
    }

    fn mean(&self, exposure: f64) -> f64 {
        exposure
    }

    fn variance(&self, _: f64, wait: f64) -> f64 {
        wait
    }

    fn draw_resistance(&self, _: f64, _: f64, _: &mut ChaCha8Rng) -> f64 {
        1.0
    }

    fn log_mixture(&self, _: f64, rise: f64) -> f64 {
        -rise
    }

    fn resistances(&self, _: f64, _: f64) -> Vec<(f64, f64)> {
        vec![(1.0, 1.0)]
    }
}

/// Each unit has its own rate: `z` is gamma distributed with mean 1 and shape `r` (Lawless and
/// Crowder, 2004).
///
/// After the shape `η` and the rise `y`, a further shape `a` brings a rise `d` with
/// `d / (r + y + d) ~ Beta(a, r + η)`. So `r ln(1 + y / r)` has independent increments.
pub struct OwnRates {
    r: f64,
}

impl OwnRates {
    /// `variation` is the sd of the resistance.
    pub fn new(variation: f64) -> Self {
        Self { r: variation.powi(-2) }
    }

    fn beta_shapes(&self, exposure: f64, wait: f64) -> (f64, f64) {
        let stretch = self.stretch(exposure);
        (stretch * self.expand(wait), stretch * self.r)
    }
}

impl Wear for OwnRates {
    fn is_homogeneous(&self) -> bool {
        false
    }

    // Only a gauge's error gives a rise below zero. There, the coordinates go on straight.
    fn compress(&self, x: f64) -> f64 {
        if x > 0.0 { self.r * (x / self.r).ln_1p() } else { x }
    }

    fn expand(&self, x: f64) -> f64 {
        if x > 0.0 { self.r * (x / self.r).exp_m1() } else { x }
    }

    fn stretch(&self, x: f64) -> f64 {
        (x.max(0.0) / self.r).exp()
    }

    fn tails(&self, exposure: f64, wait: f64, distance: f64) -> Tails {
        let (a, b) = self.beta_shapes(exposure, wait);
        beta::tails(a, b, distance / self.r)
    }

    fn density(&self, exposure: f64, wait: f64) -> Density {
        let (a, b) = self.beta_shapes(exposure, wait);
        let (log_norm, moment) = (beta::log_beta(a, b) + a * self.r.ln(), self.r / (a + b));
        Density { shape: a, rate: b / self.r, log_norm, mean: a * moment, moment }
    }

    fn mean(&self, exposure: f64) -> f64 {
        // r (ψ(r + η) − ψ(r)), through ψ(x) − ln x, which does not cancel.
        let excess = |x: f64| match x {
            ..1e3 => digamma(x) - x.ln(),
            _ => -(0.5 + 1.0 / (12.0 * x)) / x,
        };
        exposure + self.r * (excess(self.r * self.stretch(exposure)) - excess(self.r))
    }

    fn variance(&self, exposure: f64, wait: f64) -> f64 {
        -self.r * (-wait / self.r).exp_m1() / self.stretch(exposure)
    }

    fn draw_resistance(&self, shape: f64, rise: f64, rng: &mut ChaCha8Rng) -> f64 {
        gamma::log_draw(self.r + shape, rng).exp() / (self.r + rise)
    }

    fn log_mixture(&self, shape: f64, rise: f64) -> f64 {
        beta::log_rising(self.r, shape) - (1.0 + shape / self.r) * self.compress(rise)
    }

    // The five-point Gauss-Hermite rule in `ln z`, reweighted to the gamma density.
    fn resistances(&self, shape: f64, rise: f64) -> Vec<(f64, f64)> {
        let (alpha, root) = (self.r + shape, 10f64.sqrt());
        let (inner, outer) = ((5.0 - root).sqrt(), (5.0 + root).sqrt());
        let nodes = [-outer, -inner, 0.0, inner, outer].map(|x: f64| {
            let (log, hermite) = (x / alpha.sqrt(), x.powi(4) - 6.0 * x * x + 3.0);
            let weight = (alpha * (log - log.exp_m1()) + 0.5 * x * x).exp() / hermite.powi(2);
            (log.exp() * alpha / (self.r + rise), weight)
        });
        let total: f64 = nodes.iter().map(|node| node.1).sum();
        nodes.iter().map(|&(z, weight)| (z, weight / total)).collect()
    }
}
