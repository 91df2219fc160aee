//! Fussell and Vesely's own measure: the chance that a minimal cut set with a component has failed,
//! over the chance that any has.
//!
//! A cut set fails the system while all else works. A module's minimal ones come from its diagram
//! by Rauzy's algorithm, as a zero-suppressed diagram. Their unions are decision diagrams again, so
//! no rare-event approximation is made.

use rustc_hash::FxHashMap;

use super::builder::{Builder, FALSE, Link, TRUE};
use super::dense::Dense;
use super::diagram::{Diagram, FAILS, MOST_NODES};
use super::engines::System;
use super::importance::if_affordable;
use super::instants::Instants;
use super::logic::{HAS_BIT, states_with};
use super::modular::{Modular, output};
use super::module::{Input, Module};
use crate::{Control, Result};

/// The deepest diagram whose recursion fits any thread's stack.
const MOST_LEVELS: usize = 2_000;

/// Families of sets of levels. Node 0 holds no set, and node 1 the empty one.
struct Families<'a> {
    /// The level, the sets without it, and those with it.
    nodes: Vec<[u32; 3]>,
    known: FxHashMap<[u32; 3], u32>,
    sifted: FxHashMap<[u32; 2], u32>,
    budget: usize,
    control: &'a Control,
}

impl Families<'_> {
    fn node(&mut self, node: [u32; 3]) -> u32 {
        if node[2] == 0 {
            return node[1];
        }
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() as u32 - 1
        })
    }

    /// The sets of `a` that hold none of `b`, whose sets are minimal.
    fn without(&mut self, a: u32, b: u32) -> Option<u32> {
        if a == 0 || b == 1 || a == b {
            return Some(0);
        }
        if a == 1 || b == 0 {
            return Some(a);
        }
        if let Some(&found) = self.sifted.get(&[a, b]) {
            return Some(found);
        }
        self.budget = self.budget.checked_sub(1)?;
        if self.budget.is_multiple_of(1 << 14) {
            self.control.check().ok()?;
        }
        let ([level, low, high], other) = (self.nodes[a as usize], self.nodes[b as usize]);
        let found = if other[0] < level {
            self.without(a, other[1])?
        } else {
            let [lacking, having] = if other[0] == level { [other[1], other[2]] } else { [b, 0] };
            let high = self.without(high, having)?;
            let node = [level, self.without(low, lacking)?, self.without(high, lacking)?];
            self.node(node)
        };
        self.sifted.insert([a, b], found);
        Some(found)
    }
}

/// A module's diagrams of the union of its minimal cut sets: of those with each input, and last of
/// all. An input that is `is_down` while all components work counts when it is not, and so does
/// the module.
fn unions(
    diagram: &Diagram,
    is_down: &[bool],
    budget: &mut usize,
    control: &Control,
) -> Option<Vec<Diagram>> {
    let (nodes, depth) = (vec![[u32::MAX, 0, 0]; 2], diagram.depth());
    let (known, sifted) = Default::default();
    let mut families = Families { nodes, known, sifted, budget: *budget, control };
    let mut minimal = if is_down[depth] { vec![1, 0] } else { vec![0, 1] };
    for (children, &level) in diagram.nodes.iter().zip(&diagram.levels).skip(2) {
        let flip = usize::from(is_down[level as usize]);
        let [low, high] = [flip, 1 - flip].map(|state| minimal[children[state] as usize]);
        let high = families.without(high, low)?;
        minimal.push(families.node([level, low, high]));
    }
    let (root, nodes) = (minimal[diagram.root as usize] as usize, families.nodes);
    let mut is_used = vec![false; nodes.len()];
    is_used[root] = true;
    let mut used = Vec::new();
    for node in (2..=root).rev() {
        if is_used[node] {
            nodes[node][1..].iter().for_each(|&child| is_used[child as usize] = true);
            used.push(node);
        }
    }

    let mut builder = Builder::new(control);
    builder.budget = families.budget.min(MOST_NODES);
    let mut left = families.budget;
    let mut all: Vec<Link> = vec![FALSE; nodes.len()];
    all[1] = TRUE;
    let (mut holding, mut found) = (vec![FALSE; nodes.len()], Vec::new());
    for &node in used.iter().rev() {
        let [level, low, high] = nodes[node];
        let either = builder.or(all[low as usize], all[high as usize])?;
        all[node] = builder.node(level, all[low as usize], either)?;
    }
    for input in 0..depth as u32 {
        control.check().ok()?;
        for &node in used.iter().rev().filter(|&&node| nodes[node][0] <= input) {
            let [level, low, high] = nodes[node];
            let high = if level == input { all[high as usize] } else { holding[high as usize] };
            let low = holding[low as usize];
            let either = builder.or(low, high)?;
            holding[node] = builder.node(level, low, either)?;
        }
        found.push(builder.finish(holding[root], depth));
        left = left.checked_sub(found[input as usize].nodes.len() + used.len() / 8)?;
    }
    found.push(builder.finish(all[root], depth));
    *budget = left;
    Some(found)
}

impl Modular {
    fn cut_set_shares(
        &self,
        instants: &Instants,
        mut budget: usize,
        control: &Control,
    ) -> Option<Vec<f64>> {
        let (mut outputs, mut are_down, mut shares) = (Vec::new(), Vec::<bool>::new(), Vec::new());
        for (index, module) in self.modules.iter().enumerate() {
            let of = |input: &Input| matches!(*input, Input::Module(child) if are_down[child]);
            let mut is_down: Vec<bool> = module.inputs.iter().map(of).collect();
            let diagram = &module.diagram;
            let own = diagram.failures(diagram.root, 1, &|level| u64::from(is_down[level]));
            is_down.push(own == u64::from(FAILS) && index + 1 < self.modules.len());
            budget = budget.checked_sub(diagram.nodes.len())?;
            if diagram.depth() > MOST_LEVELS {
                return None;
            }
            let chance = |diagram| {
                output(&Module { diagram, ..module.without_diagram() }, instants, &outputs)
            };
            let chances: Vec<_> =
                unions(diagram, &is_down, &mut budget, control)?.into_iter().map(chance).collect();
            let all = chances[diagram.depth()];
            let share =
                |own: &[f64; 2]| if own[1] > 0.0 { (own[1] / all[1]).min(1.0) } else { 0.0 };
            shares.push(chances.iter().map(share).collect::<Vec<f64>>());
            outputs.push(all);
            are_down.push(is_down[diagram.depth()]);
        }
        // A component's share is the product of those on the way down to it.
        let mut of_module = vec![1.0; self.modules.len()];
        let mut found = vec![0.0; self.homes.len()];
        for (index, module) in self.modules.iter().enumerate().rev() {
            for (input, share) in module.inputs.iter().zip(&shares[index]) {
                match *input {
                    Input::Module(child) => of_module[child] = of_module[index] * share,
                    Input::Component(i) => found[i] = of_module[index] * share,
                }
            }
        }
        Some(found)
    }
}

impl Dense {
    fn cut_set_shares(&self, control: &Control) -> Result<Vec<f64>> {
        // The states of a word that are those of `from` with component `i` failed as well.
        let raised = |from: &[u64], word: usize, i: usize| match HAS_BIT.get(i) {
            Some(has) => (from[word] & !has) << (1 << i),
            None if word >> (i - 6) & 1 == 1 => from[word ^ 1 << (i - 6)],
            None => 0,
        };
        let (count, words) = (self.components, self.failures.len());
        let above = |mut states: Vec<u64>| {
            for i in 0..count {
                (0..words).for_each(|word| states[word] |= raised(&states, word, i));
            }
            states
        };
        let chance = |states: &[u64]| -> Result<f64> {
            Ok(self.sums(&[], |word| states[word], control)?[0].iter().sum())
        };
        let any = above(self.failures.clone());
        let least =
            |word: usize| (0..count).fold(any[word], |bits, i| bits & !raised(&any, word, i));
        let (minimal, total): (Vec<u64>, _) = ((0..words).map(least).collect(), chance(&any)?);
        let share = |i: usize| {
            let holding = (0..words).map(|word| minimal[word] & states_with(i, word));
            let own = chance(&above(holding.collect()))?;
            Ok(if own > 0.0 { (own / total).min(1.0) } else { 0.0 })
        };
        (0..count).map(share).collect()
    }
}

impl System {
    /// By component, or `None` if that takes more than about `most_nodes`.
    pub fn cut_set_shares(&self, most_nodes: usize, control: &Control) -> Result<Option<Vec<f64>>> {
        if self.structured.as_ref().map_or(self.work(), |of| of.modular.work(&of.instants))
            > most_nodes as f64
        {
            return Ok(None);
        }
        let Some(structured) = &self.structured else {
            return if_affordable(self.dense(control)?.cut_set_shares(control));
        };
        let (instants, constants) = (&structured.instants, &structured.constants);
        let shares = |modular: &Modular| {
            let found = modular.cut_set_shares(instants, most_nodes, control);
            if_affordable(control.check()).map(|_| found)
        };
        if !constants.contains(&Some(true)) {
            return shares(&structured.modular);
        }
        // An event that is certain still stands in its cut sets.
        let absent: Vec<_> = constants.iter().map(|state| state.filter(|fails| !fails)).collect();
        let modular = Modular::new(&self.logic, instants, &absent, most_nodes, control);
        if_affordable(modular)?.as_ref().map_or(Ok(None), shares)
    }
}
