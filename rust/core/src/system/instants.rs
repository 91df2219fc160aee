//! The belief over a whole mission: a mixture of the beliefs at its instants.
//!
//! Components that are tested periodically are all likely to have failed just before a test, so
//! the unknown instant ties them together. They may lie anywhere in a diagram's order, which is
//! passed once for each instant. Most systems have just one.

use std::sync::Arc;

use super::belief::{Belief, Finding, dot};
use super::groups::{Case, Chance, check_size};
use super::risks::{Influence, Risks};
use crate::{Control, Result};

#[derive(Clone, Debug)]
pub(super) struct Instants {
    /// With their weights. All have the same groups.
    pub beliefs: Vec<(f64, Belief)>,
    /// Whether each component's chance, or that of another in its group, differs between them.
    pub varies: Arc<Vec<bool>>,
}

impl Instants {
    pub fn new(cases: &[Case], items: &[Vec<usize>], control: &Control) -> Result<Self> {
        let (mut beliefs, mut size) = (Vec::new(), 0);
        for case in cases {
            control.check()?;
            let belief = Belief::new(case, items)?;
            size += belief.size();
            check_size(size)?;
            beliefs.push((case.weight, belief));
        }
        let (first, others) = (&beliefs[0].1, &beliefs[1..]);
        let differs =
            |group: usize| others.iter().any(|o| o.1.groups[group] != first.groups[group]);
        let of_group: Vec<bool> = (0..first.groups.len()).map(differs).collect();
        let varies = |(i, place): (usize, &Option<(usize, usize)>)| match *place {
            Some((group, _)) => of_group[group],
            None => others.iter().any(|(_, other)| other.chance(i) != first.chance(i)),
        };
        let varies = Arc::new(first.places.iter().enumerate().map(varies).collect());
        Ok(Self { beliefs, varies })
    }

    pub fn first(&self) -> &Belief {
        &self.beliefs[0].1
    }

    /// The beliefs to sum over, with their weights. One serves for all where nothing `varies`.
    pub fn each(&self, varies: bool) -> impl Iterator<Item = (f64, &Belief)> {
        let beliefs = if varies { &self.beliefs[..] } else { &self.beliefs[..1] };
        beliefs.iter().map(move |(weight, belief)| (if varies { *weight } else { 1.0 }, belief))
    }

    pub fn group_of(&self, component: usize) -> Option<usize> {
        self.first().places[component].map(|(group, _)| group)
    }

    pub fn is_independent(&self, component: usize) -> bool {
        !self.varies[component] && self.group_of(component).is_none()
    }

    /// The mean of a chance over the instants.
    pub fn mean(&self, varies: bool, mut at: impl FnMut(&Belief) -> Chance) -> Chance {
        self.each(varies).fold([0.0; 2], |sum, (weight, belief)| {
            let own = at(belief);
            [0, 1].map(|state| (sum[state] + weight * own[state]).min(1.0))
        })
    }

    pub fn chance(&self, component: usize) -> Chance {
        self.mean(self.varies[component], |belief| belief.chance(component))
    }

    pub fn after(&self, findings: &[Finding]) -> Self {
        let mut after = self.clone();
        for &(component, likelihood) in findings {
            let total = dot(after.chance(component), likelihood);
            let tells_the_time = self.varies[component] && total > 0.0;
            for (weight, belief) in &mut after.beliefs {
                let own = belief.observe((component, likelihood));
                *weight *= if tells_the_time { own / total } else { 1.0 };
            }
            after.beliefs.retain(|(weight, _)| *weight > 0.0);
        }
        after
    }

    /// From the risks at each instant.
    pub fn risks(&self, mut at: impl FnMut(&Belief) -> Result<Risks>) -> Result<Risks> {
        if let [(_, only)] = &self.beliefs[..] {
            return at(only);
        }
        let none = Influence::new([0.0; 2], [0.0; 2], [0.0; 2]);
        // For each component: the sums weighted by the chance of its state, and the plain ones.
        let (mut failure, mut sums) = (0.0, vec![[none; 2]; self.varies.len()]);
        for (weight, belief) in &self.beliefs {
            let risks = at(belief)?;
            failure += weight * risks.failure;
            for (sums, own) in sums.iter_mut().zip(risks.influences) {
                sums[0].add(own.chance.map(|chance| weight * chance), &own);
                sums[1].add([*weight; 2], &own);
            }
        }
        let mean = |([given, plain], &varies): ([Influence; 2], &bool)| {
            // A state that cannot be observed is set.
            let mix = |of: fn(&Influence) -> [f64; 2]| {
                [0, 1].map(|state| match given.chance[state] {
                    0.0 => of(&plain)[state].min(1.0),
                    mass => (of(&given)[state] / mass).min(1.0),
                })
            };
            let chance = given.chance.map(|chance| chance.min(1.0));
            let mixed = Influence::new(chance, mix(|of| of.left), mix(|of| of.repaired));
            let slope = if varies { mixed.slope } else { plain.slope };
            Influence { slope, reduction: plain.reduction, ..mixed }
        };
        let influences = sums.into_iter().zip(self.varies.iter()).map(mean).collect();
        Ok(Risks { failure: failure.min(1.0), influences })
    }

    /// The probability of each of the 2^N states.
    pub fn joint(&self, control: &Control) -> Result<Vec<f64>> {
        let mut joint = self.first().joint();
        joint.iter_mut().for_each(|p| *p *= self.beliefs[0].0);
        for (weight, belief) in &self.beliefs[1..] {
            control.check()?;
            joint.iter_mut().zip(belief.joint()).for_each(|(sum, p)| *sum += weight * p);
        }
        Ok(joint)
    }
}

impl Influence {
    fn add(&mut self, weights: [f64; 2], other: &Self) {
        for state in 0..2 {
            self.chance[state] += weights[state];
            self.left[state] += weights[state] * other.left[state];
            self.repaired[state] += weights[state] * other.repaired[state];
        }
        self.slope += weights[1] * other.slope;
        self.reduction += weights[1] * other.reduction;
    }
}
