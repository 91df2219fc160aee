//! Upper bounds on gains, which let an exact search pass over most candidates and most cells.

mod blocks;
mod ceilings;
mod curve_table;
mod drift;
mod frontier;
mod reach;
mod screen;
mod shares;

use std::sync::{Arc, OnceLock};

use super::decision::Decision;
use super::items::Items;
use super::posterior::Posterior;
use super::valuation::Valuation;
use crate::numerics::lanes::Lanes;
use crate::{Control, Result};
use blocks::Blocks;
use ceilings::{Ceilings, Headroom};
use frontier::View;
use reach::Reach;
pub(super) use shares::Independence;

/// What does not change as observations are added.
pub(super) struct Bounds {
    reach: Reach,
    blocks: Blocks,
    /// Made when first needed, which a coarse-to-fine search never does.
    ceilings: OnceLock<Ceilings>,
    /// How many tiles a sensor may inform, on average.
    pub informed_tiles: f64,
}

/// What the bounds keep of one set of observations.
#[derive(Default)]
pub(super) struct Memory {
    headroom: OnceLock<Headroom>,
    /// By tile and then by kind, the bounds on the gains that the first screen found.
    pub screened: OnceLock<Arc<Vec<Lanes>>>,
    /// The same of the set without its last observation.
    inherited: Option<Arc<Vec<Lanes>>>,
}

impl Memory {
    /// That of the set with so many observations more.
    pub fn after(&self, observations: usize) -> Self {
        let inherited = self.screened.get().filter(|_| observations == 1).cloned();
        Self { inherited, ..Self::default() }
    }
}

impl Bounds {
    pub fn new(posterior: &Posterior, decision: &Decision, items: &Items) -> Self {
        let reach = Reach::new(posterior);
        Self {
            informed_tiles: reach.informed_tiles(posterior, items),
            blocks: Blocks::new(posterior, decision),
            ceilings: OnceLock::new(),
            reach,
        }
    }

    /// Makes the tables of the curves. A parallel loop that needs them calls this first.
    pub fn prepare(
        &self,
        posterior: &Posterior,
        decision: &Decision,
        control: &Control,
    ) -> Result<()> {
        self.ceilings(posterior, decision, control).map(drop)
    }

    fn ceilings(
        &self,
        posterior: &Posterior,
        decision: &Decision,
        control: &Control,
    ) -> Result<&Ceilings> {
        if let Some(ceilings) = self.ceilings.get() {
            return Ok(ceilings);
        }
        // Not within the lock: a thread that waits for its own tasks may take up one that needs it.
        let ceilings = Ceilings::new(posterior, decision, control)?;
        Ok(self.ceilings.get_or_init(|| ceilings))
    }

    pub fn on<'a>(
        &'a self,
        set: Valuation<'a>,
        memory: &'a Memory,
        control: &Control,
    ) -> Result<View<'a>> {
        let ceilings = self.ceilings(set.posterior, set.decision, control)?;
        Ok(View {
            set,
            reach: &self.reach,
            blocks: &self.blocks,
            ceilings,
            headroom: memory.headroom.get_or_init(|| Headroom::new(ceilings, &set)),
            screened: &memory.screened,
            inherited: memory.inherited.as_ref().map(|bounds| &bounds[..]),
        })
    }
}
