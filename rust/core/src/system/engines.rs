//! A system, and the choice of the engine for each question about it.

use std::sync::{Arc, Mutex, OnceLock};

use super::belief::Finding;
use super::costs::{Costs, Repairs};
use super::dense::Dense;
use super::diagram::MOST_NODES;
use super::groups::{Case, Cause};
use super::instants::Instants;
use super::items::joint_with_items;
use super::logic::Logic;
use super::modular::Modular;
use super::risks::{Influence, Risks};
use crate::locks::locked;
use crate::{Control, Error, Result};

/// The most components whose states are enumerated.
const MOST_ENUMERATED: usize = 26;
/// From this many components on, only one enumeration at a time holds its tables.
const BULKY: usize = 21;

pub enum Dependence {
    /// Each component's failure probability, and the groups that have a common cause.
    Groups(Vec<f64>, Vec<(Vec<usize>, Cause)>),
    /// The same at each instant of a mission, with the same members in each group.
    Instants(Vec<Case>),
    /// The probability of each state. Bit `i` of its index is set when component `i` has failed.
    Joint(Vec<f64>),
}

/// What can be done to the components.
#[derive(Clone, Debug, Default)]
pub struct Equipment {
    /// The events of each physical item. The items become the last components, and their events
    /// can no longer be inspected or repaired.
    pub items: Vec<Vec<usize>>,
    /// Components that are never repaired. One that is sure to have failed is then a constant, as
    /// is any that is sure to work.
    pub unrepaired: Vec<usize>,
}

/// The modular engine, and what it runs on.
pub(super) struct Structured {
    pub modular: Modular,
    pub instants: Instants,
    /// Whether each component has failed, if the diagrams leave it out.
    pub constants: Vec<Option<bool>>,
}

pub struct System {
    pub(super) logic: Logic,
    /// Absent under a joint table.
    pub(super) structured: Option<Structured>,
    /// Whether each component is an event of an item.
    pub(super) hidden: Vec<bool>,
    /// Beside the modular engine, it is made when a search for repairs is left unproven.
    dense: OnceLock<Dense>,
    /// With no finding and no repair.
    prior: OnceLock<Risks>,
    turn: Mutex<()>,
}

impl System {
    pub fn new(logic: Logic, dependence: Dependence, control: &Control) -> Result<Self> {
        Self::equipped(logic, dependence, &Equipment::default(), control)
    }

    pub fn equipped(
        logic: Logic,
        dependence: Dependence,
        Equipment { items, unrepaired }: &Equipment,
        control: &Control,
    ) -> Result<Self> {
        let logic = logic.with_items(items);
        let mut hidden = vec![false; logic.components];
        items.iter().flatten().for_each(|&event| hidden[event] = true);
        let (dense, prior, turn) = Default::default();
        let mut system = Self { logic, structured: None, hidden, dense, prior, turn };
        let cases = match dependence {
            Dependence::Joint(joint) => {
                let joint = Arc::new(joint_with_items(joint, items));
                system.dense = Dense::new(&system.logic, joint, control)?.into();
                return Ok(system);
            }
            Dependence::Groups(failures, causes) => vec![Case { weight: 1.0, failures, causes }],
            Dependence::Instants(cases) => cases,
        };
        let instants = Instants::new(&cases, items, control)?;
        let mut stays = system.hidden.clone();
        unrepaired.iter().for_each(|&component| stays[component] = true);
        let constant = |(i, stays): (usize, bool)| match instants.chance(i) {
            [_, 0.0] => Some(false),
            [0.0, _] if stays => Some(true),
            _ => None,
        };
        let constants: Vec<_> = stays.into_iter().enumerate().map(constant).collect();
        let modular = Modular::new(&system.logic, &instants, &constants, MOST_NODES, control)?;
        system.structured = Some(Structured { modular, instants, constants });
        Ok(system)
    }

    pub fn components(&self) -> usize {
        self.logic.components
    }

    pub fn failure_probability(&self, control: &Control) -> Result<f64> {
        Ok(self.risks(&[], &[], false, control)?.failure)
    }

    /// The node visits, or their like, in one call of [`Self::risks`].
    pub(super) fn work(&self) -> f64 {
        let Some(Structured { modular, instants, .. }) = &self.structured else {
            return 2f64.powi(self.components() as i32) / 4.0 + 100.0;
        };
        let is_member = |&i: &usize| !self.hidden[i] && instants.group_of(i).is_some();
        modular.work(instants) * (1 + (0..self.components()).filter(is_member).count()) as f64
    }

    pub(super) fn is_independent(&self, component: usize) -> bool {
        self.structured.as_ref().is_some_and(|of| of.instants.is_independent(component))
    }

    /// Whether it is known that a component's failure never helps the system.
    pub(super) fn never_helps(&self, component: usize) -> bool {
        self.structured.as_ref().is_some_and(|of| !of.modular.may_help[component])
    }

    /// False if its state is certain, or bears on nothing.
    pub(super) fn can_tell(&self, component: usize) -> bool {
        self.structured.as_ref().is_none_or(|of| {
            of.modular.homes[component].is_some() && !of.instants.chance(component).contains(&0.0)
        })
    }

    /// The dependent ones among some components, with all on which they depend.
    pub(super) fn tied_to(&self, components: &[usize]) -> Vec<usize> {
        let Some(Structured { instants, .. }) = &self.structured else { return Vec::new() };
        let varies = components.iter().any(|&i| instants.varies[i]);
        let groups: Vec<usize> = components.iter().filter_map(|&i| instants.group_of(i)).collect();
        let is_tied = |&i: &usize| {
            (varies && instants.varies[i])
                || instants.group_of(i).is_some_and(|g| groups.contains(&g))
        };
        (0..self.components()).filter(is_tied).collect()
    }

    /// Without `flips`, what a change to `repairs` would do may be left out.
    pub(super) fn risks(
        &self,
        known: &[Finding],
        repairs: &[usize],
        flips: bool,
        control: &Control,
    ) -> Result<Risks> {
        let is_prior = known.is_empty() && repairs.is_empty() && self.structured.is_some();
        if let Some(prior) = self.prior.get().filter(|_| is_prior) {
            return Ok(prior.clone());
        }
        let mut repaired = vec![false; self.components()];
        repairs.iter().for_each(|&component| repaired[component] = true);
        let risks = self.risks_of(known, &repaired, flips, &self.hidden, control)?;
        Ok(if is_prior { self.prior.get_or_init(|| risks).clone() } else { risks })
    }

    /// That of one component, with nothing repaired.
    pub(super) fn influence(
        &self,
        known: &[Finding],
        component: usize,
        control: &Control,
    ) -> Result<Influence> {
        let unasked: Vec<bool> = (0..self.components()).map(|i| i != component).collect();
        let repaired = vec![false; self.components()];
        Ok(self.risks_of(known, &repaired, false, &unasked, control)?.influences[component])
    }

    fn risks_of(
        &self,
        known: &[Finding],
        repaired: &[bool],
        flips: bool,
        unasked: &[bool],
        control: &Control,
    ) -> Result<Risks> {
        match &self.structured {
            Some(Structured { modular, instants, .. }) => instants
                .after(known)
                .risks(|belief| modular.risks(belief, repaired, unasked, control)),
            None => self.dense(control)?.risks(known, repaired, flips, control),
        }
    }

    /// The best repairs given `known`, and after each further finding, within about `effort` node
    /// visits.
    pub(super) fn repairs(
        &self,
        known: &[Finding],
        costs: &Costs,
        findings: &[Finding],
        effort: f64,
        control: &Control,
    ) -> Result<(Repairs, Vec<Repairs>)> {
        let (count, mut best) =
            (self.components(), (Repairs::unknown(), vec![Repairs::unknown(); findings.len()]));
        if let Some(Structured { modular, instants, .. }) = &self.structured {
            let can_enumerate = count <= MOST_ENUMERATED;
            let effort = if can_enumerate {
                2f64.powi(count as i32) * (findings.len() + 3 + instants.beliefs.len()) as f64
            } else {
                effort
            };
            best = modular.repairs(&instants.after(known), costs, findings, effort, control)?;
            if !can_enumerate || best.1.iter().chain([&best.0]).all(Repairs::is_proven) {
                return Ok(best);
            }
        }
        let enumerate = || self.dense(control)?.repairs(known, costs, findings, control);
        match if count < BULKY { enumerate() } else { self.alone(enumerate) } {
            Err(Error::OutOfTime) => {}
            outcome => {
                let (prior, after) = outcome?;
                best.0.merge(prior);
                best.1.iter_mut().zip(after).for_each(|(best, found)| best.merge(found));
            }
        }
        Ok(best)
    }

    pub(super) fn dense(&self, control: &Control) -> Result<&Dense> {
        if let Some(dense) = self.dense.get() {
            return Ok(dense);
        }
        let joint =
            self.structured.as_ref().map_or(Ok(Vec::new()), |of| of.instants.joint(control))?;
        let dense = Dense::new(&self.logic, Arc::new(joint), control)?;
        Ok(self.dense.get_or_init(|| dense))
    }

    /// Runs `work` when no other is running. It gets a pool of its own and is awaited from outside,
    /// as a thread that waits within a pool takes on other tasks, which might want their turn too.
    fn alone<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let _turn = locked(&self.turn);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
        let pool =
            pool.map_err(|error| Error::Limit(format!("threads: no more can start: {error}")))?;
        std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
