//! Finding modules: the parts of a circuit that share nothing with the rest.
//!
//! A node *dominates* those that the top reaches only through it. It is a module if no wire leaves
//! what it dominates.

use super::circuit::{Circuit, Signal};

pub(super) struct Dominators {
    /// Each node's nearest dominator.
    parent: Vec<usize>,
    depth: Vec<usize>,
    /// A further dominator, spaced so that any is found in logarithmic time.
    jump: Vec<usize>,
    /// The least depth of the nearest dominator of any wire's end, among the wires under each node.
    leak: Vec<usize>,
    /// A union-find forest, in which the children of one dominator that share something are joined.
    cluster: Vec<usize>,
}

impl Dominators {
    pub fn new(circuit: &Circuit) -> Self {
        let (count, top) = (circuit.nodes.len(), circuit.top / 2);
        let mut tree = Self {
            parent: vec![usize::MAX; count],
            depth: vec![0; count],
            jump: vec![top; count],
            leak: vec![usize::MAX; count],
            cluster: (0..count).collect(),
        };
        tree.parent[top] = top;
        let mut used = Vec::new();
        for node in (0..=top).rev() {
            let parent = tree.parent[node];
            if parent == usize::MAX {
                continue;
            }
            used.push(node);
            if node != top {
                let (near, far) = (tree.jump[parent], tree.jump[tree.jump[parent]]);
                let is_even =
                    tree.depth[parent] - tree.depth[near] == tree.depth[near] - tree.depth[far];
                (tree.depth[node], tree.jump[node]) =
                    (tree.depth[parent] + 1, if is_even { far } else { parent });
            }
            for end in circuit.nodes[node].1.iter().map(|signal| signal / 2) {
                tree.parent[end] = if tree.parent[end] == usize::MAX {
                    node
                } else {
                    tree.meet(tree.parent[end], node)
                };
            }
        }
        for &node in used.iter().rev() {
            for end in circuit.nodes[node].1.iter().map(|signal| signal / 2) {
                tree.leak[node] = tree.leak[node].min(tree.depth[end] - 1);
                if tree.parent[end] != node {
                    let (a, b) = (
                        tree.cluster_of(tree.ancestor(node, tree.depth[end])),
                        tree.cluster_of(end),
                    );
                    tree.cluster[a.min(b)] = a.max(b);
                }
            }
            let parent = tree.parent[node];
            tree.leak[parent] = tree.leak[parent].min(tree.leak[node]);
        }
        tree
    }

    pub fn is_module(&self, node: usize) -> bool {
        self.parent[node] != usize::MAX && self.leak[node] >= self.depth[node]
    }

    fn ancestor(&self, mut node: usize, depth: usize) -> usize {
        while self.depth[node] > depth {
            node = if self.depth[self.jump[node]] >= depth {
                self.jump[node]
            } else {
                self.parent[node]
            };
        }
        node
    }

    fn meet(&self, a: usize, b: usize) -> usize {
        let depth = self.depth[a].min(self.depth[b]);
        let (mut a, mut b) = (self.ancestor(a, depth), self.ancestor(b, depth));
        while a != b {
            (a, b) = if self.jump[a] == self.jump[b] {
                (self.parent[a], self.parent[b])
            } else {
                (self.jump[a], self.jump[b])
            };
        }
        a
    }

    fn cluster_of(&mut self, mut node: usize) -> usize {
        while self.cluster[node] != node {
            self.cluster[node] = self.cluster[self.cluster[node]];
            node = self.cluster[node];
        }
        node
    }
}

impl Circuit {
    /// With the arguments of each "and" that share nothing with the rest gathered into a balanced
    /// tree of modules. A change to one component then touches only a short path.
    pub(super) fn regrouped(&self) -> Self {
        let mut tree = Dominators::new(self);
        // A cluster is open if a wire from it leaves what its dominator dominates.
        let mut is_open = vec![false; self.nodes.len()];
        for node in 0..self.top / 2 {
            if tree.parent[node] != usize::MAX && tree.leak[node] < tree.depth[node] - 1 {
                is_open[tree.cluster_of(node)] = true;
            }
        }
        let mut places = vec![usize::MAX; self.nodes.len()];
        self.rebuilt(|circuit, node, renamed| {
            let (mut shared, mut clusters) = (Vec::new(), Vec::<Vec<Signal>>::new());
            for &signal in &self.nodes[node].1 {
                let cluster = tree.cluster_of(signal / 2);
                if tree.parent[signal / 2] != node || is_open[cluster] {
                    shared.push(renamed(signal));
                    continue;
                }
                if places[cluster] == usize::MAX {
                    places[cluster] = clusters.len();
                    clusters.push(Vec::new());
                }
                clusters[places[cluster]].push(renamed(signal));
            }
            let mut modules: Vec<Signal> =
                clusters.into_iter().map(|cluster| circuit.and(cluster)).collect();
            while modules.len() > 1 {
                modules = modules.chunks(2).map(|pair| circuit.and(pair.to_vec())).collect();
            }
            circuit.and([shared, modules].concat())
        })
    }
}
