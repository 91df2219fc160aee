//! Šidák's bounds on a reading minus a prediction, and the predictions that a reading leaves.

use std::sync::{Arc, Mutex};

use rustc_hash::FxHashMap;

use super::combined::Combined;
use super::errors::{Marginal, Source, terms, terms_of_kind};
use crate::locks::locked;

/// Between two nodes, the mix of fixed and proportional errors turns by at most this angle. The
/// interpolated bounds are then wider than the true ones by under 1%.
const TURN: f64 = 0.25;

/// What each of `count` intervals may leave out, so that all hold with the chance `reliability`.
pub(super) fn tail(reliability: f64, count: usize) -> f64 {
    -(reliability.ln() / count as f64).exp_m1()
}

/// The sum of a measurement's errors. Where it depends on the prediction, it is held at several.
pub(super) struct TotalError {
    pub reliability: f64,
    /// By rising prediction.
    nodes: Vec<(f64, Combined)>,
    /// By the readings in a test.
    known: Mutex<FxHashMap<usize, Arc<Bounds>>>,
}

impl TotalError {
    /// For predictions from `low` to `high`, and tests of up to `most` readings.
    pub fn new(
        sources: &[Source],
        measurement: usize,
        [low, high]: [f64; 2],
        most: usize,
        reliability: f64,
    ) -> Self {
        let tails = [1, most].map(|count| tail(reliability, count));
        let (mut predictions, shares) = (vec![low], terms_of_kind(sources, measurement, true));
        if !shares.is_empty() {
            let width =
                |terms: &[Marginal]| terms.iter().fold(0.0, |all: f64, t| all.hypot(t.width()));
            // The prediction at which both kinds of error are equally wide.
            let even = width(&terms_of_kind(sources, measurement, false)) / width(&shares);
            let [from, to] = [low, high].map(|prediction| prediction.atan2(even));
            let steps = ((to - from) / TURN).ceil();
            let angles = (1..steps as usize).map(|step| from + (to - from) * step as f64 / steps);
            let inner = angles.map(|angle| even * angle.tan()).chain([0.0]);
            predictions.extend(inner.filter(|&node| low < node && node < high).chain([high]));
            predictions.sort_by(f64::total_cmp);
            predictions.dedup();
        }
        let node = |at: f64| (at, Combined::new(terms(sources, measurement, at), tails));
        let nodes = predictions.into_iter().map(node).collect();
        Self { reliability, nodes, known: Mutex::default() }
    }

    pub fn scaled(&self, factor: f64) -> Self {
        let nodes = self.nodes.iter().map(|(at, sum)| (*at, sum.scaled(factor))).collect();
        Self { reliability: self.reliability, nodes, known: Mutex::default() }
    }

    /// For a test of `count` readings.
    pub fn bounds(&self, count: usize) -> Arc<Bounds> {
        let mut known = locked(&self.known);
        known.entry(count).or_insert_with(|| Arc::new(self.new_bounds(count))).clone()
    }

    fn new_bounds(&self, count: usize) -> Bounds {
        let tail = tail(self.reliability, count);
        let predictions: Vec<f64> = self.nodes.iter().map(|node| node.0).collect();
        let errors: Vec<[f64; 2]> = self.nodes.iter().map(|node| node.1.interval(tail)).collect();
        let [mut lowest, mut highest] = [0, 1].map(|end| {
            predictions.iter().zip(&errors).map(|(at, error)| at + error[end]).collect::<Vec<_>>()
        });
        // An error can be under −100%. Widening keeps the survivors one range of predictions.
        (1..lowest.len()).for_each(|next| highest[next] = highest[next].max(highest[next - 1]));
        (1..lowest.len())
            .rev()
            .for_each(|next| lowest[next - 1] = lowest[next - 1].min(lowest[next]));
        Bounds { predictions, errors, lowest, highest }
    }

    /// The chances of a reading this low, and of one this high, where so much is predicted.
    pub fn tails(&self, bounds: &Bounds, count: usize, reading: f64, prediction: f64) -> [f64; 2] {
        let nodes = bounds.predictions.partition_point(|&node| node < prediction);
        let mut node = nodes.min(self.nodes.len() - 1);
        if bounds.errors[node][0] == bounds.errors[node][1] {
            node = node.saturating_sub(1);
        }
        let ([low, high], [from, to]) = (bounds.at(prediction), bounds.errors[node]);
        let scale = if high > low { (to - from) / (high - low) } else { 1.0 };
        let residual = from + (reading - prediction - low) * scale;
        let slack = 1e-12 * (reading.abs() + from.abs() + to.abs());
        let sum = self.nodes[node].1.sum(tail(self.reliability, count));
        [sum.share(residual + slack, f64::le), 1.0 - sum.share(residual - slack, f64::lt)]
    }
}

#[derive(Clone, Default)]
pub(super) struct Bounds {
    predictions: Vec<f64>,
    /// At each of those, the bounds on the error, and the readings that they allow.
    errors: Vec<[f64; 2]>,
    lowest: Vec<f64>,
    highest: Vec<f64>,
}

impl Bounds {
    /// On the reading minus this prediction.
    pub fn at(&self, prediction: f64) -> [f64; 2] {
        match self.predictions.partition_point(|&node| node < prediction) {
            0 => self.errors[0],
            next if next == self.errors.len() => self.errors[next - 1],
            next => {
                let (before, after) = (self.errors[next - 1], self.errors[next]);
                let share = share(&self.predictions, next, prediction);
                [0, 1].map(|end| before[end] + share * (after[end] - before[end]))
            }
        }
    }

    /// The least and the greatest prediction that a reading leaves. Rounding falsifies none.
    #[inline(always)]
    pub fn window(&self, reading: f64) -> [f64; 2] {
        if let [[low, high]] = self.errors[..] {
            let slack = 1e-13 * (reading.abs() + low.abs() + high.abs());
            return [reading - high - slack, reading - low + slack];
        }
        let (nodes, last) = (&self.predictions, self.predictions.len() - 1);
        let slack = 1e-13 * (self.lowest[0].abs() + self.highest[last].abs());
        let inverse = |readings: &[f64], next: usize, reading: f64| match next {
            0 => f64::NEG_INFINITY,
            _ if next > last => f64::INFINITY,
            _ => nodes[next - 1] + share(readings, next, reading) * (nodes[next] - nodes[next - 1]),
        };
        let (low, high) = (reading - slack, reading + slack);
        [
            inverse(&self.highest, self.highest.iter().filter(|&&x| x < low).count(), low),
            inverse(&self.lowest, self.lowest.iter().filter(|&&x| x <= high).count(), high),
        ]
    }
}

/// How far a value lies from the node before `next` to that one.
#[inline(always)]
fn share(nodes: &[f64], next: usize, value: f64) -> f64 {
    (value - nodes[next - 1]) / (nodes[next] - nodes[next - 1])
}
