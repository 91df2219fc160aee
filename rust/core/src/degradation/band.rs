//! Vectors that are kept only where they vary.

use crate::numerics::grid::Grid;
use crate::numerics::simd::dot;

/// The values from the index `first` on.
#[derive(Clone, Debug, Default)]
pub(super) struct Band {
    pub first: usize,
    pub values: Vec<f64>,
}

impl Band {
    pub fn single(first: usize) -> Self {
        Self { first, values: vec![1.0] }
    }

    /// The normal density at the nodes within five sds, times `weight`, and normalised. A density
    /// that is too narrow for the nodes is shared between the two around its centre.
    pub fn normal(nodes: &Grid, centre: f64, sd: f64, weight: impl Fn(usize) -> f64) -> Self {
        let (x, nearest) = (&nodes.0, centre.clamp(nodes.0[0], nodes.last()));
        let below = nodes.floor(nearest).min(x.len() - 2);
        let gap = x[below + 1] - x[below];
        if sd < 0.5 * gap {
            let share = (nearest - x[below]) / gap;
            let values = if share == 0.0 { vec![1.0] } else { vec![1.0 - share, share] };
            return Self { first: below, values };
        }
        let centre = centre.clamp(nearest - 30.0 * sd, nearest + 30.0 * sd);
        let square = |place: f64| ((place - centre) / sd).powi(2);
        let (first, last) = (nodes.floor(nearest - 5.0 * sd), nodes.floor(nearest + 5.0 * sd));
        let density = |place: f64| (0.5 * (square(nearest) - square(place))).exp();
        let values = if (x[last] - x[first] - (last - first) as f64 * gap).abs() < 1e-9 * gap {
            // On even nodes, the ratio of one value to the next shrinks by a constant factor.
            let shrink = (-(gap / sd).powi(2)).exp();
            let ratio = (0.5 * (square(x[first]) - square(x[first] + gap))).exp();
            let mut next = (density(x[first]), ratio);
            let value = |node: usize| {
                let (own, ratio) = next;
                next = (own * ratio, ratio * shrink);
                own * weight(node)
            };
            (first..last + 1).map(value).collect()
        } else {
            (first..last + 1).map(|node| density(x[node]) * weight(node)).collect()
        };
        Self { first, values }.normalised()
    }

    pub fn end(&self) -> usize {
        self.first + self.values.len()
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.first..).zip(self.values.iter().copied())
    }

    /// The sum of its products with `other`, as far as that goes.
    pub fn dot(&self, other: &[f64]) -> f64 {
        dot(&self.values, other.get(self.first..).unwrap_or_default())
    }

    /// Adds `weight` times its values to `sums`, whose first has the index `start`.
    pub fn add_to(&self, sums: &mut [f64], start: isize, weight: f64) {
        let lead = self.first as isize - start;
        let sums = sums.get_mut(lead.max(0) as usize..).unwrap_or_default();
        let values = self.values.get((-lead).max(0) as usize..).unwrap_or_default();
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
    }

    /// A chance of failure at an index: none before the band, and certain after it.
    pub fn rising(&self, index: usize) -> f64 {
        index.checked_sub(self.first).map_or(0.0, |i| self.values.get(i).copied().unwrap_or(1.0))
    }

    /// A chance of failure at an index: certain before the band, and none after it.
    pub fn falling(&self, index: usize) -> f64 {
        index.checked_sub(self.first).map_or(1.0, |i| self.values.get(i).copied().unwrap_or(0.0))
    }

    pub fn normalised(mut self) -> Self {
        let factor = self.values.iter().sum::<f64>().recip();
        self.values.iter_mut().for_each(|value| *value *= factor);
        self
    }

    /// The mean index, and the sd around it.
    pub fn moments(&self) -> (f64, f64) {
        let mean: f64 = self.entries().map(|(index, weight)| weight * index as f64).sum();
        let square = |(index, weight): (usize, f64)| weight * (index as f64 - mean).powi(2);
        (mean, self.entries().map(square).sum::<f64>().sqrt())
    }
}
