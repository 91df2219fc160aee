//! A finite set of one component's beliefs, over which any other belief is split.
//!
//! Writing a belief as a mixture of nodes is the same as being told which node it is: more
//! information, which never costs. So the best cost on grids is a lower bound (Lovejoy, 1991),
//! whichever nodes and mixtures are taken. Those only settle how tight it is.

use super::component::{Action, Belief, Component, Features, Pair, centre, distance, dot};
use super::packing::pack;

/// Lighter parts of a mixture are dropped. Costs are never negative, so a bound stays one.
const LIGHTEST: f64 = 1e-14;

/// Nodes and their weights.
pub(super) type Mixture = Vec<(usize, f64)>;

/// What an action does from a belief.
pub(super) struct Move {
    pub action: Action,
    pub pair: Pair,
    pub next: Mixture,
}

#[derive(Clone)]
pub(super) struct Node {
    pub age: usize,
    pub chances: Vec<f64>,
    /// See [`Grid::spread`].
    pub spread: f64,
}

#[derive(Clone, Default)]
struct Layer {
    /// For each state, the node that is sure of it.
    corners: Vec<Option<usize>>,
    inner: Vec<usize>,
    features: Vec<Features>,
}

#[derive(Clone)]
pub(super) struct Grid {
    pub nodes: Vec<Node>,
    /// For each age.
    layers: Vec<Layer>,
}

impl Grid {
    /// The corners of every age and state that can be reached in so many periods.
    pub fn new(component: &Component, start: &Belief, periods: usize) -> Self {
        let mut grid =
            Self { nodes: Vec::new(), layers: vec![Layer::default(); component.last_age() + 1] };
        // The age of a component that stays failed until it is repaired does not matter.
        let (mut failed, stays_failed) = (None, component.stays_failed());
        let mut reach = |grid: &mut Self, age: usize, chances: &[f64]| {
            let layer = &mut grid.layers[age];
            if layer.corners.is_empty() {
                (layer.corners, layer.features) =
                    (vec![None; chances.len()], component.features(age));
            }
            for state in (0..chances.len()).filter(|&state| chances[state] > 0.0) {
                let corner = &mut layer.corners[state];
                let is_shared = stays_failed && state == chances.len() - 1;
                *corner = corner.or(failed.filter(|_| is_shared));
                if corner.is_none() {
                    *corner = Some(grid.nodes.len());
                    failed = if is_shared { *corner } else { failed };
                    let chances = (0..chances.len()).map(|s| f64::from(s == state)).collect();
                    grid.nodes.push(Node { age, chances, spread: 0.0 });
                }
            }
        };
        let (mut ahead, mut after) = (Vec::new(), Vec::new());
        // The states that each age can have in the period at hand, where that is news.
        let mut known = vec![vec![0.0; component.states]; grid.layers.len()];
        let mut fresh = vec![(start.age, start.chances.clone())];
        reach(&mut grid, start.age, &start.chances);
        for _ in 0..periods {
            for (age, chances) in std::mem::take(&mut fresh) {
                for action in [Action::Leave, Action::Repair] {
                    component.predict(age, &chances, action, &mut ahead);
                    let age = component.next_age(age, action);
                    let is_news = |(p, seen): (&f64, &mut f64)| {
                        f64::from(*p > 0.0 && std::mem::replace(seen, 1.0) == 0.0)
                    };
                    after.clear();
                    after.extend(ahead.iter().zip(&mut known[age]).map(is_news));
                    if after.contains(&1.0) {
                        reach(&mut grid, age, &after);
                        fresh.push((age, after.clone()));
                    }
                }
            }
        }
        grid
    }

    /// The variance of the features under a belief: how much is left to learn.
    pub fn spread(&self, age: usize, chances: &[f64]) -> f64 {
        let features = &self.layers[age].features;
        let centre = centre(features, chances);
        features.iter().zip(chances).map(|(own, chance)| chance * distance(own, &centre)).sum()
    }

    pub fn add(&mut self, age: usize, chances: Vec<f64>) {
        self.layers[age].inner.push(self.nodes.len());
        self.nodes.push(Node { age, spread: self.spread(age, &chances), chances });
    }

    /// Adds to `parts` the mixture that gives away least, times `share`. That is a linear
    /// programme: the nodes of most spread that fit under the belief, and corners for the rest.
    /// A state that cannot be reached within the horizon has no corner, and no cost.
    pub fn split(&self, age: usize, chances: &[f64], share: f64, parts: &mut Mixture) {
        let layer = &self.layers[age];
        let support: Vec<usize> = (0..chances.len()).filter(|&s| chances[s] > 0.0).collect();
        let (mut columns, mut gains, mut fitting) = (Vec::new(), Vec::new(), Vec::new());
        if support.len() > 1 {
            let absent: Vec<f64> = chances.iter().map(|&p| f64::from(p <= 0.0)).collect();
            for &index in &layer.inner {
                let node = &self.nodes[index];
                // Rows are scaled by the belief, so that a small chance keeps its digits.
                let ratios = support.iter().map(|&s| node.chances[s] / chances[s]);
                let most = 1.0 / ratios.clone().fold(0.0, f64::max);
                if most > 1e-6 && dot(&absent, &node.chances) == 0.0 {
                    columns.extend(ratios.map(|ratio| ratio * most));
                    gains.push(node.spread * most);
                    fitting.push((index, most));
                }
            }
        }
        let mut put = |node: usize, weight: f64| match parts.iter_mut().find(|part| part.0 == node)
        {
            Some(part) => part.1 += share * weight,
            None => parts.extend((weight > LIGHTEST).then_some((node, share * weight))),
        };
        let mut rest = chances.to_vec();
        for (column, amount) in if gains.is_empty() { Vec::new() } else { pack(&columns, &gains) } {
            let (node, weight) = (fitting[column].0, amount * fitting[column].1);
            rest.iter_mut().zip(&self.nodes[node].chances).for_each(|(p, own)| *p -= weight * own);
            put(node, weight);
        }
        for (corner, weight) in layer.corners.iter().zip(rest).filter(|each| each.1 > 0.0) {
            corner.iter().for_each(|&corner| put(corner, weight));
        }
    }

    /// An inspection that can tell nothing is left out.
    pub fn moves(
        &self,
        component: &Component,
        age: usize,
        chances: &[f64],
        inspects: bool,
    ) -> Vec<Move> {
        let mut moves = Vec::new();
        for &action in Action::allowed(inspects) {
            let (mut next, mut signals) = (Vec::new(), 0);
            component.for_each_successor(age, chances, action, |chance, age, after| {
                self.split(age, after, chance, &mut next);
                signals += 1;
            });
            if action != Action::Inspect || signals > 1 {
                moves.push(Move { action, pair: component.pair(age, chances, action), next });
            }
        }
        moves
    }

    /// The nanoseconds of one call of [`Self::split`], about.
    pub fn work(&self, component: &Component) -> f64 {
        let inner = self.layers.iter().map(|layer| layer.inner.len()).max().unwrap_or(0);
        250.0 + (inner * component.states) as f64 * (3.0 + component.states.min(inner) as f64)
    }
}
