//! The beliefs at which one component's plans are compared, spread over those that it can reach.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::component::{Action, Component, Features, centre, distance};
use super::problem::Problem;

/// The random lives that the points are picked from.
const LIVES: usize = 48;

/// A belief, with what does not depend on the prices. Its tables go by [`Action::repairs`].
#[derive(Clone, Default)]
pub(super) struct Point {
    pub ahead: [Vec<f64>; 2],
    pub exposure: [f64; 2],
}

impl Point {
    pub fn set(&mut self, problem: &Problem, component: &Component, age: usize, chances: &[f64]) {
        for (k, action) in [Action::Leave, Action::Repair].into_iter().enumerate() {
            component.predict(age, chances, action, &mut self.ahead[k]);
            self.exposure[k] = problem.exposure(component.pair(age, chances, action));
        }
    }

    /// Makes every state possible, so that a signal that the point rules out gets a good plan too.
    pub fn doubt(&mut self) {
        self.ahead.iter_mut().flatten().for_each(|chance| *chance += 1e-18);
    }
}

/// The most points of one age.
pub(super) fn most_points(component: &Component) -> usize {
    if component.last_age() == 0 { 16 * (component.states - 1).min(3) } else { 12 }
}

/// The points of a class, for each age: `fineness` times as many as usual.
pub(super) fn points(
    problem: &Problem,
    class: usize,
    inspects: bool,
    seed: u64,
    fineness: usize,
) -> Vec<Vec<Point>> {
    let (component, start) = (problem.kind(class), &problem.classes[class].start);
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let (mut seen, mut ahead) = (vec![Vec::new(); component.last_age() + 1], Vec::new());
    for life in 0..fineness * LIVES {
        let inspecting = if inspects { [0.0, 0.1, 0.3, 0.8][life % 4] } else { 0.0 };
        let mut belief = start.clone();
        for period in 0..problem.steps() {
            seen[belief.age].push(belief.chances.clone());
            // Some lives are never repaired, some at once, and some when they look bad.
            let repairing = match life / 4 % 3 {
                0 => 0.0,
                1 => f64::from(period == 0) + 0.5 * belief.failed(),
                _ => 0.1 + 0.8 * belief.failed(),
            };
            let action = match rng.random::<f64>() {
                draw if draw < repairing => Action::Repair,
                _ if rng.random::<f64>() < inspecting => Action::Inspect,
                _ => Action::Leave,
            };
            component.draw(&mut belief, action, rng.random(), &mut ahead);
        }
    }
    let of_age = |(age, mut seen): (usize, Vec<Vec<f64>>)| {
        if seen.is_empty() {
            seen.push(vec![1.0 / component.states as f64; component.states]);
        }
        let point = |place: usize| {
            let mut point = Point::default();
            point.set(problem, component, age, &seen[place]);
            point.doubt();
            point
        };
        spread_out(component, age, &seen, fineness * most_points(component), &mut rng)
            .into_iter()
            .map(point)
            .collect()
    };
    seen.into_iter().enumerate().map(of_age).collect()
}

/// Picks as k-means++ does, on the roots of the features, which keep small risks apart.
fn spread_out(
    component: &Component,
    age: usize,
    seen: &[Vec<f64>],
    most: usize,
    rng: &mut ChaCha8Rng,
) -> Vec<usize> {
    let features = component.features(age);
    let places: Vec<Features> = seen.iter().map(|b| centre(&features, b).map(f64::sqrt)).collect();
    let (mut picks, mut gaps) = (vec![0], vec![f64::INFINITY; seen.len()]);
    while picks.len() < most {
        let last = &places[picks[picks.len() - 1]];
        for (gap, place) in gaps.iter_mut().zip(&places) {
            *gap = gap.min(distance(place, last));
        }
        let mut left = rng.random::<f64>() * gaps.iter().sum::<f64>();
        let falls_in = |gap: &f64| {
            left -= gap;
            left < 0.0 && *gap > 1e-12
        };
        let Some(pick) = gaps.iter().position(falls_in) else { break };
        picks.push(pick);
    }
    picks
}
