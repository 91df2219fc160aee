//! What is believed about the components: each is independent, or in one group that has a common
//! cause.

use std::sync::Arc;

use super::groups::{Case, Chance, Group, chance};
use super::items::add_items;
use crate::Result;

/// An inspection's outcome: the component, and the outcome's likelihood in each of its states.
pub type Finding = (usize, [f64; 2]);

#[derive(Clone, Debug)]
pub(super) struct Belief {
    /// Those of a group's members are not kept up.
    chances: Vec<Chance>,
    pub groups: Vec<Arc<Group>>,
    /// Each component's group, and its place there.
    pub places: Arc<Vec<Option<(usize, usize)>>>,
}

pub(super) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// Bayes' rule. Returns the chance of the finding, and changes nothing if that is zero.
fn update(chance: &mut Chance, likelihood: [f64; 2]) -> f64 {
    let total = dot(*chance, likelihood);
    if total > 0.0 {
        *chance = [0, 1].map(|state| chance[state] * likelihood[state] / total);
    }
    total
}

impl Belief {
    /// The items follow the case's components.
    pub fn new(Case { failures, causes, .. }: &Case, items: &[Vec<usize>]) -> Result<Self> {
        let mut chances: Vec<Chance> = failures.iter().map(|&p| chance(p)).collect();
        let groups = causes.iter().map(|(members, cause)| Group::new(members, cause, failures));
        let mut groups = groups.collect::<Result<Vec<_>>>()?;
        add_items(&mut chances, &mut groups, items)?;
        let mut places = vec![None; chances.len()];
        for (group, Group { members, .. }) in groups.iter().enumerate() {
            members.iter().zip(0..).for_each(|(&i, place)| places[i] = Some((group, place)));
        }
        let groups = groups.into_iter().map(Arc::new).collect();
        Ok(Self { chances, groups, places: Arc::new(places) })
    }

    /// How many chances it holds.
    pub fn size(&self) -> usize {
        let of = |group: &Arc<Group>| group.scenarios.len() * group.members.len();
        self.chances.len() + self.groups.iter().map(of).sum::<usize>()
    }

    /// Returns the chance of the finding, and changes nothing if that is zero.
    pub fn observe(&mut self, (component, likelihood): Finding) -> f64 {
        let Some((group, place)) = self.places[component] else {
            return update(&mut self.chances[component], likelihood);
        };
        let total = dot(self.chance(component), likelihood);
        if total > 0.0 {
            let scenarios = &mut Arc::make_mut(&mut self.groups[group]).scenarios;
            for (weight, chances) in scenarios.iter_mut() {
                *weight *= update(&mut chances[place], likelihood) / total;
            }
            scenarios.retain(|(weight, _)| *weight > 0.0);
        }
        total
    }

    /// Of a component that is in no group.
    pub fn set(&mut self, component: usize, chance: Chance) {
        self.chances[component] = chance;
    }

    pub fn chance(&self, component: usize) -> Chance {
        let Some((group, place)) = self.places[component] else { return self.chances[component] };
        let scenarios = &self.groups[group].scenarios;
        [0, 1].map(|state| {
            scenarios
                .iter()
                .map(|(weight, chances)| weight * chances[place][state])
                .sum::<f64>()
                .min(1.0)
        })
    }

    /// A component's chance in one scenario of its group, if it has one.
    #[inline]
    pub fn chance_in(&self, component: usize, scenario: usize) -> Chance {
        match self.places[component] {
            Some((group, place)) => self.groups[group].scenarios[scenario].1[place],
            None => self.chances[component],
        }
    }

    /// The probability of each of the 2^N states.
    pub fn joint(&self) -> Vec<f64> {
        let mut joint = vec![1.0];
        for (component, place) in self.places.iter().enumerate() {
            let factors = if place.is_some() { [1.0; 2] } else { self.chances[component] };
            joint =
                factors.iter().flat_map(|factor| joint.iter().map(move |p| p * factor)).collect();
        }
        for group in &self.groups {
            let members = &group.members;
            let mut table = vec![0.0; 1 << members.len()];
            for (weight, chances) in &group.scenarios {
                let mut part = vec![*weight];
                for chance in chances {
                    part = chance
                        .iter()
                        .flat_map(|factor| part.iter().map(move |p| p * factor))
                        .collect();
                }
                table.iter_mut().zip(part).for_each(|(sum, p)| *sum += p);
            }
            for (state, p) in joint.iter_mut().enumerate() {
                *p *= table[members.iter().rev().fold(0, |bits, &i| bits << 1 | state >> i & 1)];
            }
        }
        joint
    }
}
