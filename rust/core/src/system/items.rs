//! Physical items: several events that are inspected and repaired together.
//!
//! An item is a further component, which has failed when any of its events has. Each of these then
//! acts as `item and event`, so that the item's repair clears them all.

use super::groups::{Chance, Group, Scenario, check_size};
use super::logic::{Gate, Logic};
use crate::Result;

impl Logic {
    /// The items follow the components.
    pub(super) fn with_items(self, items: &[Vec<usize>]) -> Self {
        let mut logic = Self::new(self.components + items.len());
        let mut renamed = Vec::from_iter(0..self.components);
        for (events, item) in items.iter().zip(self.components..) {
            for &event in events {
                renamed[event] = logic.add(Gate::AtLeast(2, vec![item, event]));
            }
        }
        for mut gate in self.gates {
            let arguments = match &mut gate {
                Gate::Not(argument) => std::slice::from_mut(argument),
                Gate::AtLeast(_, arguments)
                | Gate::Xor(arguments)
                | Gate::Function { arguments, .. } => arguments,
            };
            arguments.iter_mut().for_each(|argument| *argument = renamed[*argument]);
            renamed.push(logic.add(gate));
        }
        logic
    }
}

/// Adds the items to the chances of independent components, and to the groups of the others.
pub(super) fn add_items(
    chances: &mut Vec<Chance>,
    groups: &mut Vec<Group>,
    items: &[Vec<usize>],
) -> Result<()> {
    for events in items {
        let has_event = |group: &mut Group| group.members.iter().any(|i| events.contains(i));
        let tied: Vec<Group> = groups.extract_if(.., has_event).collect();
        let is_free = |i: &usize| tied.iter().all(|group| !group.members.contains(i));
        let free = events.iter().copied().filter(is_free).collect();
        let alone = Group::independent(free, |i| chances[i]);
        let mut group = tied.iter().try_fold(alone, |whole, group| whole.joined(group))?;
        check_size(group.scenarios.len() * (events.len() + 1) * group.members.len())?;
        let places: Vec<usize> =
            (0..group.members.len()).filter(|&at| events.contains(&group.members[at])).collect();
        let mut scenarios = Vec::new();
        let mut own = [0.0; 2];
        for scenario in std::mem::take(&mut group.scenarios) {
            for (state, (weight, mut given)) in by_first_failure(scenario, &places) {
                own[state] += weight;
                given.extend((!tied.is_empty()).then_some([1.0 - state as f64, state as f64]));
                if weight > 0.0 && (state == 1 || !tied.is_empty()) {
                    scenarios.push((weight, given));
                }
            }
        }
        if tied.is_empty() {
            // The events matter only once the item has failed, so they may always be as they are
            // then. That leaves the item independent, which the searches make use of.
            scenarios.iter_mut().for_each(|(weight, _)| *weight /= own[1]);
            if scenarios.is_empty() {
                scenarios.push((1.0, vec![[0.0, 1.0]; places.len()]));
            }
        } else {
            group.members.push(chances.len());
        }
        chances.push(own.map(|chance| chance.min(1.0)));
        groups.push(Group { members: group.members, scenarios });
    }
    Ok(())
}

/// Splits a scenario by which of some members is the first to have failed, if any has. Each part
/// comes with the item's state.
fn by_first_failure((mut weight, mut chances): Scenario, at: &[usize]) -> Vec<(usize, Scenario)> {
    let mut parts = Vec::new();
    for &place in at {
        let [works, fails] = std::mem::replace(&mut chances[place], [0.0, 1.0]);
        parts.push((1, (weight * fails, chances.clone())));
        (weight, chances[place]) = (weight * works, [1.0, 0.0]);
    }
    parts.push((0, (weight, chances)));
    parts
}

/// A joint table with a further bit for each item.
pub(super) fn joint_with_items(joint: Vec<f64>, items: &[Vec<usize>]) -> Vec<f64> {
    items.iter().fold(joint, |joint, events| {
        let mask: usize = events.iter().map(|event| 1 << event).sum();
        let half = |has_failed: bool| {
            let states = joint.iter().enumerate();
            states.map(move |(state, &p)| if (state & mask != 0) == has_failed { p } else { 0.0 })
        };
        half(false).chain(half(true)).collect()
    })
}
