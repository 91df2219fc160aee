//! What an average of models predicts for each cell: a mixture of Student's t.

use rayon::prelude::*;

use super::average::{Average, Member, transformed};
use super::tails::Tails;
use super::transform::LogLoss;
use crate::field::conditioning::{Moments, moments};
use crate::field::correlation::Point;
use crate::field::prior::{Field, Reading, Variable};
use crate::numerics::normal;
use crate::{Control, Result};

/// One model's prediction of each cell.
#[derive(Clone)]
struct Component {
    weight: f64,
    location: Vec<f64>,
    scale: Vec<f64>,
}

#[derive(Clone)]
pub struct Forecast {
    pub(crate) transform: Option<LogLoss>,
    /// The central model, whose prediction is the first component.
    central: Variable,
    components: Vec<Component>,
    tails: Tails,
}

/// A cell's value minus its threshold.
#[derive(Clone, Copy)]
pub struct Margin {
    pub mean: f64,
    pub sd: f64,
}

impl Margin {
    /// The mean in sds, on the safe side of which `direction` is the sign.
    pub fn gaussian_index(self, direction: f64) -> f64 {
        // A cell known to lie exactly on its threshold has not passed it.
        if self.sd == 0.0 && self.mean == 0.0 {
            f64::INFINITY
        } else {
            direction * self.mean / self.sd
        }
    }
}

impl Average {
    /// The prediction on some cells. `readings` are those of the average, each put on its cell if
    /// it lies there but for rounding.
    pub fn forecast(
        &self,
        cells: &[Point],
        readings: &[Reading],
        control: &Control,
    ) -> Result<Forecast> {
        self.predict(cells, transformed(self.transform, readings), control)
    }

    pub(super) fn predict(
        &self,
        cells: &[Point],
        readings: Vec<Reading>,
        control: &Control,
    ) -> Result<Forecast> {
        let variable = |member: &Member| self.variable(member, cells.len(), readings.clone());
        let mut field =
            Field { points: cells.to_vec(), variables: Vec::new(), cross_correlation: 0.0 };
        let mut components = Vec::new();
        for member in &self.members {
            field.variables = vec![variable(member)];
            let found = moments(&field, control)?;
            let scale = found.sd.iter().map(|sd| sd * member.inflation).collect();
            components.push(Component { weight: member.weight, location: found.mean, scale });
        }
        let central = variable(&self.members[0]);
        Ok(Forecast { transform: self.transform, central, components, tails: self.tails })
    }
}

impl Forecast {
    pub fn central(&self) -> &Variable {
        &self.central
    }

    /// The same with every sd multiplied by a factor.
    pub fn widened(&self, factor: f64) -> Self {
        let mut wider = self.clone();
        let scales = wider.components.iter_mut().flat_map(|component| &mut component.scale);
        let prior = wider.central.sd.iter_mut().chain(wider.central.trend.iter_mut().flatten());
        scales.chain(prior).for_each(|sd| *sd *= factor);
        wider
    }

    /// The weighted mean of something that each component has. Where all agree, it is that.
    fn mix(&self, of: impl Fn(&Component) -> f64) -> f64 {
        let mut weighty = self.components.iter().filter(|component| component.weight > 0.0);
        let first = weighty.next().map_or(0.0, &of);
        first + weighty.map(|component| component.weight * (of(component) - first)).sum::<f64>()
    }

    /// The mixture's mean and sd. It passes through exact readings, so nothing is `fitted`.
    pub fn moments(&self) -> Moments {
        let cells = (0..self.central.mean.len()).into_par_iter().with_min_len(1024);
        let (mean, sd) = cells.map(|cell| self.mean_and_sd(cell)).unzip();
        Moments { mean, sd, fitted: Vec::new() }
    }

    /// A cell's mean and sd, in the units of the readings. A logarithm that follows Student's t has
    /// no mean, so with a transform each component counts as lognormal.
    fn mean_and_sd(&self, cell: usize) -> (f64, f64) {
        let moments = |component: &Component| {
            let variance = component.scale[cell].powi(2) * self.tails.variance();
            let Some(transform) = self.transform else {
                return (component.location[cell], variance);
            };
            let log = (component.location[cell] + 0.5 * variance).min(200.0);
            (transform.invert(log), (2.0 * log).exp() * variance.min(200.0).exp_m1())
        };
        let mean = self.mix(|component| moments(component).0);
        let square = |component: &Component| {
            let (own, variance) = moments(component);
            variance + (own - mean).powi(2)
        };
        (mean, self.mix(square).max(0.0).sqrt())
    }

    /// How far the mixture's mean lies above the central model's.
    pub(crate) fn shift(&self, cell: usize) -> f64 {
        self.mix(|component| component.location[cell]) - self.components[0].location[cell]
    }

    /// The chance that `direction · (value + error − limit)` is negative, at the sd `noise`.
    pub(super) fn failure_probability(
        &self,
        cell: usize,
        limit: f64,
        direction: f64,
        noise: f64,
    ) -> f64 {
        let probability = |component: &Component| {
            let (mean, sd) = (component.location[cell] - limit, component.scale[cell].hypot(noise));
            self.tails.facing(direction).cdf(-Margin { mean, sd }.gaussian_index(direction))
        };
        self.mix(probability).clamp(0.0, 1.0)
    }

    /// The index of a Gaussian margin that fails as often as the mixture.
    pub(crate) fn reliability_index(&self, cell: usize, limit: f64, direction: f64) -> f64 {
        -normal::quantile(self.failure_probability(cell, limit, direction, 0.0))
    }
}

/// The reliability index of the difference of two variables, one or both of them fitted. `margin`
/// and `sds` are those of the central models. Each takes on its mixture's mean and variance, their
/// correlation stays, and the difference has the tails of the one that spreads more.
pub fn reliability_index(
    forecasts: [Option<&Forecast>; 2],
    cell: usize,
    margin: Margin,
    sds: [f64; 2],
    direction: f64,
) -> f64 {
    let [first, second] = forecasts.map(|forecast| forecast.map_or(0.0, |f| f.shift(cell)));
    let widening = |i: usize| match forecasts[i] {
        Some(f) if f.components[0].scale[cell] > 0.0 => {
            f.mean_and_sd(cell).1 / f.components[0].scale[cell]
        }
        _ => 1.0,
    };
    let (a, b) = (sds[0] * widening(0), sds[1] * widening(1));
    let twice_covariance = sds[0].powi(2) + sds[1].powi(2) - margin.sd.powi(2);
    let variance = (a * a + b * b - twice_covariance * widening(0) * widening(1)).max(0.0);
    let tails = forecasts[usize::from(b > a)].map_or(Tails::NORMAL, |forecast| forecast.tails);
    let sd = if margin.sd > 0.0 { (variance / tails.variance()).sqrt() } else { 0.0 };
    let index = Margin { mean: margin.mean + first - second, sd }.gaussian_index(direction);
    -normal::quantile(tails.facing(if b > a { -direction } else { direction }).cdf(-index))
}
