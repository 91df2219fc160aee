//! A system, and the choice of the engine for each question about it.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::belief::{Belief, Cause, Finding};
use super::costs::{Costs, Repairs};
use super::dense::Dense;
use super::logic::Logic;
use super::modular::Modular;
use super::risks::Risks;
use crate::{Control, Error, Result};

/// The most components whose states are enumerated.
const MOST_ENUMERATED: usize = 26;
/// From this many components on, only one enumeration at a time holds its tables.
const BULKY: usize = 21;

pub enum Dependence {
    /// Each component's failure probability, and the groups that have a common cause.
    Groups(Vec<f64>, Vec<(Vec<usize>, Cause)>),
    /// The probability of each state. Bit `i` of its index is set when component `i` has failed.
    Joint(Vec<f64>),
}

pub struct System {
    logic: Logic,
    /// Absent under a joint table.
    modular: Option<(Modular, Belief)>,
    /// Beside the modular engine, it is made when a search for repairs is left unproven.
    dense: OnceLock<Dense>,
    turn: Mutex<()>,
}

/// The usual importance measures of one component.
#[derive(Clone, Copy, Debug)]
pub struct Importance {
    pub birnbaum: f64,
    pub criticality: f64,
    pub raw: f64,
    pub rrw: f64,
    pub fussell_vesely: f64,
}

impl System {
    pub fn new(logic: Logic, dependence: Dependence, control: &Control) -> Result<Self> {
        let (modular, dense) = match dependence {
            Dependence::Joint(joint) => {
                (None, OnceLock::from(Dense::new(&logic, Arc::new(joint), control)?))
            }
            Dependence::Groups(failures, causes) => {
                let belief = Belief::new(&failures, &causes);
                (Some((Modular::new(&logic, &belief, control)?, belief)), OnceLock::new())
            }
        };
        Ok(Self { logic, modular, dense, turn: Mutex::default() })
    }

    pub fn components(&self) -> usize {
        self.logic.components
    }

    pub fn failure_probability(&self, control: &Control) -> Result<f64> {
        Ok(self.risks(&[], &[], false, control)?.failure)
    }

    pub fn importance(&self, control: &Control) -> Result<Vec<Importance>> {
        let Risks { failure, influences } = self.risks(&[], &[], true, control)?;
        let ratio = |above: f64, below: f64, neutral: f64| {
            if above == 0.0 && below == 0.0 { neutral } else { above / below }
        };
        let measures = influences.iter().map(|influence| Importance {
            birnbaum: influence.slope,
            criticality: ratio(influence.slope * influence.chance[1], failure, 0.0),
            raw: ratio(influence.left[1], failure, 1.0),
            rrw: ratio(failure, influence.left[0], 1.0),
            fussell_vesely: ratio(influence.reduction, failure, 0.0),
        });
        Ok(measures.collect())
    }

    /// The node visits, or their like, in one call of [`Self::risks`].
    pub(super) fn work(&self) -> f64 {
        match &self.modular {
            Some((modular, belief)) => {
                modular.work(belief) * (1 + belief.places.iter().flatten().count()) as f64
            }
            None => 2f64.powi(self.components() as i32) / 4.0 + 100.0,
        }
    }

    pub(super) fn is_independent(&self, component: usize) -> bool {
        self.modular.as_ref().is_some_and(|(_, belief)| belief.places[component].is_none())
    }

    /// Whether it is known that no failure ever helps.
    pub(super) fn is_coherent(&self) -> bool {
        self.modular
            .as_ref()
            .is_some_and(|(modular, _)| modular.modules.iter().all(|module| module.is_coherent))
    }

    /// Without `flips`, what a change to `repairs` would do may be left out.
    pub(super) fn risks(
        &self,
        known: &[Finding],
        repairs: &[usize],
        flips: bool,
        control: &Control,
    ) -> Result<Risks> {
        let mut repaired = vec![false; self.components()];
        repairs.iter().for_each(|&component| repaired[component] = true);
        match &self.modular {
            Some((modular, belief)) => modular.risks(&belief.after(known), &repaired, control),
            None => self.dense(control)?.risks(known, &repaired, flips, control),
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
        if let Some((modular, belief)) = &self.modular {
            let can_enumerate = count <= MOST_ENUMERATED;
            let effort = if can_enumerate {
                2f64.powi(count as i32) * (findings.len() + 4) as f64
            } else {
                effort
            };
            best = modular.repairs(&belief.after(known), costs, findings, effort, control)?;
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

    fn dense(&self, control: &Control) -> Result<&Dense> {
        if let Some(dense) = self.dense.get() {
            return Ok(dense);
        }
        let joint = self.modular.as_ref().map_or_else(Vec::new, |(_, belief)| belief.joint());
        let dense = Dense::new(&self.logic, Arc::new(joint), control)?;
        Ok(self.dense.get_or_init(|| dense))
    }

    /// Runs `work` when no other is running. It gets a pool of its own and is awaited from outside,
    /// as a thread that waits within a pool takes on other tasks, which might want their turn too.
    fn alone<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
        let pool =
            pool.map_err(|error| Error::Limit(format!("threads: no more can start: {error}")))?;
        std::thread::scope(|scope| scope.spawn(|| pool.install(work)).join())
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
