//! Which nodes to add to a grid: those that stop most of what its mixtures give away, at the
//! beliefs that a good policy meets and at those that follow from the nodes themselves.

use rustc_hash::FxHashMap;

use super::component::{Action, Belief, Component};
use super::grid::{Grid, Mixture};

/// The most distinct beliefs that are taken from the simulated lives.
const MOST_SAMPLES: usize = 1200;
/// The beliefs whose gain as a node is worked out, for each node that is added.
const SHORTLIST: usize = 40;
/// How often an action is taken, as far as the choice of nodes goes.
const SHARES: [f64; 3] = [0.3, 0.1, 0.1];

struct Sample {
    age: usize,
    chances: Vec<f64>,
    /// The node that it follows from, if any. Its `share` is then one of that node's weight.
    source: Option<usize>,
    share: f64,
    weight: f64,
    parts: Mixture,
    /// The spread that its mixture gives away.
    leak: f64,
}

pub(super) struct Refinement<'a> {
    pub grid: Grid,
    component: &'a Component,
    inspects: bool,
    samples: Vec<Sample>,
}

impl<'a> Refinement<'a> {
    /// `met` are beliefs with their weights.
    pub fn new(
        grid: Grid,
        component: &'a Component,
        inspects: bool,
        met: &[(f64, Belief)],
    ) -> Self {
        let mut made = Self { grid, component, inspects, samples: Vec::new() };
        let (mut places, total) = (FxHashMap::default(), met.iter().map(|m| m.0).sum::<f64>());
        for (weight, Belief { age, chances, .. }) in met {
            let key: (usize, Vec<u32>) =
                (*age, chances.iter().map(|&p| (p as f32).to_bits()).collect());
            if let Some(&place) = places.get(&key) {
                let sample: &mut Sample = &mut made.samples[place];
                sample.share += weight / total;
            } else if made.samples.len() < MOST_SAMPLES {
                places.insert(key, made.samples.len());
                made.push(*age, chances, None, weight / total);
            }
        }
        made.update(0);
        made
    }

    /// The mean spread that is given away in a period.
    pub fn leak(&self) -> f64 {
        self.samples.iter().map(|sample| sample.weight * sample.leak).sum()
    }

    fn push(&mut self, age: usize, chances: &[f64], source: Option<usize>, share: f64) {
        let (chances, parts) = (chances.to_vec(), Vec::new());
        self.samples.push(Sample {
            age,
            chances,
            source,
            share,
            weight: 0.0,
            parts,
            leak: f64::NAN,
        });
    }

    /// Takes in the nodes from this one on.
    fn update(&mut self, first: usize) {
        let fresh = self.grid.nodes[first..].to_vec();
        for (index, node) in fresh.iter().enumerate() {
            for &action in Action::allowed(self.inspects) {
                self.component.for_each_successor(
                    node.age,
                    &node.chances,
                    action,
                    |chance, age, after| {
                        self.push(
                            age,
                            after,
                            Some(first + index),
                            SHARES[action as usize] * chance,
                        );
                    },
                );
            }
        }
        for sample in &mut self.samples {
            let is_touched = sample.leak > 0.0 && fresh.iter().any(|node| node.age == sample.age);
            if sample.leak.is_nan() || is_touched {
                sample.parts.clear();
                self.grid.split(sample.age, &sample.chances, 1.0, &mut sample.parts);
                let kept = sample.parts.iter().map(|&(node, w)| w * self.grid.nodes[node].spread);
                let spread = self.grid.spread(sample.age, &sample.chances);
                let leak = spread - kept.sum::<f64>();
                sample.leak = if leak > 1e-9 * spread { leak } else { 0.0 };
            }
        }
        let mut weights = vec![0.0; self.grid.nodes.len()];
        for _ in 0..3 {
            let before = std::mem::replace(&mut weights, vec![0.0; self.grid.nodes.len()]);
            for sample in &mut self.samples {
                sample.weight = sample.share * sample.source.map_or(1.0, |node| before[node]);
                sample.parts.iter().for_each(|&(node, w)| weights[node] += sample.weight * w);
            }
        }
    }

    /// Adds up to `most` nodes, in different cells. Returns whether there was any to add.
    pub fn grow(&mut self, most: usize) -> bool {
        let own = |sample: &Sample| sample.weight * sample.leak;
        let mut leaking: Vec<&Sample> = self.samples.iter().filter(|s| own(s) > 0.0).collect();
        leaking.sort_by(|a, b| own(b).total_cmp(&own(a)));
        let mut users: Vec<Vec<&Sample>> = vec![Vec::new(); self.grid.nodes.len()];
        leaking.iter().for_each(|&s| s.parts.iter().for_each(|part| users[part.0].push(s)));
        // If a node takes over the share x of a belief's mixture, it stops x times its own leak.
        let gain = |node: &Sample| {
            let share = |sample: &Sample| {
                let weight =
                    |of: usize| sample.parts.iter().find(|p| p.0 == of).map_or(0.0, |p| p.1);
                let main = node.parts.iter().filter(|part| part.1 > 1e-3);
                main.map(|&(of, own)| weight(of) / own).fold(1.0, f64::min)
            };
            let stopped = |s: &&Sample| s.weight * (share(s) * node.leak).min(s.leak);
            users[cell(node)[0]].iter().filter(|s| s.age == node.age).map(stopped).sum::<f64>()
        };
        let shortlist = leaking.iter().take(SHORTLIST + 4 * most).filter(|s| !s.parts.is_empty());
        let mut ranked: Vec<(f64, &Sample)> = shortlist.map(|&s| (gain(s), s)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (first, mut cells) = (self.grid.nodes.len(), Vec::new());
        for &(gain, sample) in &ranked {
            let mut cell = cell(sample);
            cell.sort_unstable();
            if cells.len() < most && gain >= 0.1 * ranked[0].0 && !cells.contains(&cell) {
                cells.push(cell);
                self.grid.add(sample.age, sample.chances.clone());
            }
        }
        self.update(first);
        !cells.is_empty()
    }

    /// How many nodes to add at a time.
    pub fn stride(&self) -> usize {
        1 + self.grid.nodes.len() / 8
    }
}

/// The up to three nodes that weigh most in a mixture, from the heaviest down.
fn cell(sample: &Sample) -> Vec<usize> {
    let mut parts = sample.parts.clone();
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    parts.iter().take(3).map(|part| part.0).collect()
}
