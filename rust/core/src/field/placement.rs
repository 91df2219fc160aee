//! The sensor placement problem, and its face to the search.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::bounds::{Bounds, Independence, Memory};
use super::coarse::{self, Summary};
use super::decision::{Decision, Worth};
use super::items::{Items, Sensors};
use super::posterior::{Explained, Posterior};
use super::prior::Field;
use super::repairs::{Outlook, RepairRule, Trigger};
use super::valuation::Valuation;
use crate::numerics::lanes::{LANES, Lanes};
use crate::search::{Objective, Picking, Profile, Selection, Size};
use crate::{Control, Error, Result};

/// Where a sensor informs no more tiles than this, exact search grows in proportion to the cells.
const LOCAL_TILES: f64 = 400.0;
/// The blocks of a whole screen past which a problem is of medium size, and large.
const MEDIUM_BLOCKS: f64 = 100_000.0;
const LARGE_BLOCKS: f64 = 1_000_000.0;
/// The cells past which a map is estimated, as even a short screen of each takes longer.
const MAP_CELLS: usize = 50_000;

/// Where to put sensors on a field.
pub struct Placement {
    pub(super) posterior: Posterior,
    pub(super) items: Items,
    rule: RepairRule,
    pub(super) decision: Decision,
    bounds: Bounds,
    independence: Independence,
    summary: OnceLock<Summary>,
    size: Size,
    /// Whether most tiles are too far from a sensor to change the last digit of its gain.
    is_local: bool,
}

/// A set of items on a [`Placement`].
pub struct Survey {
    items: Vec<usize>,
    explained: Explained,
    worth: Worth,
    pub(super) memory: Memory,
}

impl Placement {
    pub fn new(
        field: Field,
        rule: RepairRule,
        mut sensors: Sensors,
        control: &Control,
    ) -> Result<Self> {
        let posterior = Posterior::new(field, control)?;
        rule.rescale(&mut sensors);
        let (decision, items) = (rule.decision(&posterior), Items::new(&posterior, sensors));
        let bounds = Bounds::new(&posterior, &decision, &items);

        let (spots, scans) = items.split(&items.allowed);
        let (informed, tiles) = (bounds.informed_tiles, posterior.tiles as f64);
        let batches = (spots.len() as f64).min(tiles * items.kinds() as f64);
        // A scan's observation costs about as much on each tile as a block, but at every step.
        let scanned = 2.0 * items.observations(&posterior, scans).len() as f64 * tiles;
        let size = match batches * informed + scanned {
            blocks if blocks <= MEDIUM_BLOCKS => Size::Small,
            blocks if blocks <= LARGE_BLOCKS => Size::Medium,
            _ if informed <= LOCAL_TILES && scanned <= LARGE_BLOCKS => Size::Medium,
            _ => Size::Large,
        };
        let is_local = !spots.is_empty() && informed <= LOCAL_TILES.min(0.7 * tiles);
        if is_local {
            bounds.prepare(&posterior, &decision, control)?;
        }
        let (independence, summary) = Default::default();
        Ok(Self { posterior, items, rule, decision, bounds, independence, summary, size, is_local })
    }

    /// The value of knowing every cell.
    pub fn evpi(&self) -> f64 {
        self.decision.evpi
    }

    pub fn failure_probabilities(&self) -> Vec<f64> {
        let tiles: Vec<Lanes> = self.decision.tiles.iter().map(|tile| tile.failure).collect();
        self.posterior.by_cell(&tiles)
    }

    pub fn survey(&self, items: &[usize], control: &Control) -> Result<Arc<Survey>> {
        self.profile().check_capacity(items.len())?;
        self.extend(&self.empty(), items, control)
    }

    /// Each cell's expected loss, when the best is done with the survey's readings.
    pub fn expected_losses(&self, survey: &Survey) -> Vec<f64> {
        let tiles = self.decision.tiles.iter().zip(&survey.worth.tiles);
        let left = tiles.map(|(stakes, &saved)| (stakes.loss - saved).max(Lanes::default()));
        self.posterior.by_cell(&left.collect::<Vec<_>>())
    }

    /// How each cell's decision may turn out with the survey's readings.
    pub fn outlooks(&self, survey: &Survey) -> Vec<Outlook> {
        let outlook = |(cell, loss): (usize, f64)| {
            let slot = self.posterior.slots[cell];
            let (tile, lane) = (slot / LANES, slot % LANES);
            let (stakes, share) = (&self.decision.tiles[tile], survey.explained.shares[tile][lane]);
            let explained = if 1.0 - share > stakes.known[lane] { share } else { 1.0 };
            self.rule.outlook(cell, stakes.reliability_index[lane], explained, loss)
        };
        self.expected_losses(survey).into_iter().enumerate().map(outlook).collect()
    }

    /// For each observation of an item, the reading that would call for its cell's repair.
    pub fn triggers(&self, item: usize) -> Vec<Option<Trigger>> {
        let observations = self.items.observations(&self.posterior, &[item]).into_iter();
        observations.map(|at| self.rule.trigger(&self.posterior, &self.decision, at)).collect()
    }

    /// For each cell, the exact value that a sensor of one kind adds there.
    pub fn gains(&self, survey: &Arc<Survey>, kind: usize, control: &Control) -> Result<Vec<f64>> {
        let of_tile = |tile: usize| {
            if !self.is_local {
                return self.valuation(survey).gains_from(tile, kind, control);
            }
            control.check()?;
            let mut gains = Lanes::default();
            for (lane, cell) in self.posterior.order[tile * LANES..].iter().take(LANES).enumerate()
            {
                gains[lane] = self.gain(survey, cell * self.items.kinds() + kind, control)?;
            }
            Ok(gains)
        };
        let tiles = (0..self.posterior.tiles).into_par_iter().map(of_tile);
        Ok(self.posterior.by_cell(&tiles.collect::<Result<Vec<_>>>()?))
    }

    /// The same closely enough for a picture, for less than a search costs.
    pub fn gain_map(&self, survey: &Survey, kind: usize, control: &Control) -> Result<Vec<f64>> {
        let (set, tiles) = (self.valuation(survey), self.posterior.tiles as f64);
        // A search among a few allowed cells may be quick where a screen of all cells is not.
        let is_screened = self.size != Size::Large
            && self.posterior.slots.len() <= MAP_CELLS
            && (self.is_local || tiles * tiles <= LARGE_BLOCKS);
        let gains = if is_screened {
            self.bounds.on(set, &survey.memory, control)?.map(kind, control)?
        } else {
            coarse::map(set, self.summary(), kind, control)?
        };
        Ok(self.posterior.by_cell(&gains).into_iter().map(|gain| gain.max(0.0)).collect())
    }

    fn valuation<'a>(&'a self, survey: &'a Survey) -> Valuation<'a> {
        let Self { posterior, decision, items, .. } = self;
        Valuation { posterior, decision, items, explained: &survey.explained, worth: &survey.worth }
    }

    fn summary(&self) -> &Summary {
        // Made outside the lock, as the tables of the bounds are.
        self.summary.get().unwrap_or_else(|| {
            let summary = Summary::new(&self.posterior, &self.decision);
            self.summary.get_or_init(|| summary)
        })
    }

    fn check_room(&self, observations: usize) -> Result<()> {
        if observations <= self.posterior.capacity {
            return Ok(());
        }
        Err(Error::Limit(format!(
            "scans: this set reads {observations} cells, and this problem can value at most {} \
             readings together; use fewer or shorter scans, or larger cells",
            self.posterior.capacity
        )))
    }
}

impl Objective for Placement {
    type State = Arc<Survey>;

    fn profile(&self) -> Profile {
        let cells = self.posterior.slots.len() as f64;
        let per_pair = 1e-9 * (1.0 + self.posterior.parts[0].rows.len() as f64 / 50.0);
        let (spots, scans) = self.items.split(&self.items.allowed);
        let scanned = self.items.observations(&self.posterior, scans).len() as f64;
        let (candidates, longest) =
            (self.items.allowed.len().max(1) as f64, scanned / scans.len().max(1) as f64);
        // Scans have no screen, and elimination values their sets one by one.
        let eliminations = if scans.is_empty() { 2e12 } else { 2e9 / (longest * longest) };
        Profile {
            monotone: true,
            ceiling: self.decision.evpi,
            has_conflicts: self.items.spacing > 0.0,
            capacity: self.posterior.capacity,
            elimination_capacity: (eliminations / cells).cbrt().max(8.0) as usize,
            screen_seconds: per_pair * cells * (spots.len() as f64 + 20.0 * scanned).max(1.0)
                / candidates,
            extend_seconds: 1e-5 + 20.0 * per_pair * cells * longest.max(1.0),
            growth: 1.0,
        }
    }

    fn empty(&self) -> Self::State {
        let (explained, worth) = (self.posterior.nothing_explained(), self.decision.nothing());
        Arc::new(Survey { items: Vec::new(), explained, worth, memory: Memory::default() })
    }

    fn extend(
        &self,
        survey: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Self::State> {
        if items.is_empty() {
            return Ok(survey.clone());
        }
        let (before, observations) =
            (&survey.explained, self.items.observations(&self.posterior, items));
        self.check_room(before.rows.len() + observations.len())?;
        let explained = self.posterior.extend(before, &observations, control)?;
        let level = self.posterior.level;
        Ok(Arc::new(Survey {
            items: [&survey.items, items].concat(),
            worth: self.decision.advance(&survey.worth, &before.shares, &explained.shares, level),
            explained,
            memory: survey.memory.after(observations.len()),
        }))
    }

    fn value(&self, survey: &Self::State) -> f64 {
        survey.worth.total
    }

    fn gain(&self, survey: &Self::State, item: usize, control: &Control) -> Result<f64> {
        let set = self.valuation(survey);
        match self.items.observations(&self.posterior, &[item])[..] {
            [at] if self.is_local => {
                Ok(self.bounds.on(set, &survey.memory, control)?.exact_gain(at))
            }
            ref observations => {
                self.check_room(observations.len())?;
                set.gain(observations, control)
            }
        }
    }

    fn screen(
        &self,
        survey: &Self::State,
        candidates: &[usize],
        selection: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let view = self.bounds.on(self.valuation(survey), &survey.memory, control)?;
        view.screen(candidates, selection, control)
    }

    fn size(&self) -> Option<Size> {
        Some(self.size)
    }

    fn shortlist(
        &self,
        survey: &Self::State,
        candidates: &[usize],
        selection: &Selection<'_>,
        picking: Picking,
        control: &Control,
    ) -> Result<Vec<usize>> {
        let set = self.valuation(survey);
        match picking {
            _ if candidates.is_empty() => Ok(Vec::new()),
            Picking::AtOnce => Ok(coarse::guess(&set, candidates, selection)),
            _ => coarse::shortlist(set, self.summary(), candidates, selection, control),
        }
    }

    fn shares(
        &self,
        survey: &Self::State,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Option<Vec<f64>>> {
        let Self { posterior, items, independence, .. } = self;
        let least = || independence.least_eigenvalue(posterior, items, &survey.items, control);
        self.bounds.on(self.valuation(survey), &survey.memory, control)?.shares(candidates, least)
    }

    fn without_each(
        &self,
        base: &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let observations = self.items.observations(&self.posterior, items);
        if observations.len() > items.len() {
            return crate::search::without_each(self, base, items, control);
        }
        self.valuation(base).without_each(&observations, control)
    }

    fn conflict(&self, item: usize, other: usize) -> bool {
        self.items.conflict(&self.posterior, item, other)
    }
}
