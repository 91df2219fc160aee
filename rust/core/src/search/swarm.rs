//! Particle swarm over sets.
//!
//! A particle's position is a set, and its velocity a pull on each item:
//! `v ← w v + c r (p − x) + c r (g − x)`, where `x`, `p` and `g` are 1 for the members of its
//! position, its own best and its neighbours' best. A positive pull is the chance that the item
//! joins, and a negative one that it leaves. Empty places are filled at random, favouring items
//! that are worth more alone.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::Objective;
use super::context::Search;
use super::incumbents::Choice;
use super::request::Goal;
use crate::{Control, Result};

const INERTIA: f64 = 0.6;
const ATTRACTION: f64 = 0.6;
/// Members that leave by chance in an average move.
const TURBULENCE: f64 = 0.8;
/// A particle follows the best within this many held on a ring, which keeps the swarm diverse.
const NEIGHBOURS: usize = 2;

struct Particle {
    position: Vec<usize>,
    velocity: BTreeMap<usize, f64>,
    best: Option<Choice>,
    rng: ChaCha8Rng,
}

impl Particle {
    /// Updates the velocity, and returns the items that it brings in or keeps.
    fn fly(&mut self, leader: &[usize]) -> Vec<usize> {
        self.velocity.retain(|_, pull| {
            *pull *= INERTIA;
            pull.abs() > 1e-3
        });
        let own = self.best.as_ref().map_or(&[][..], |best| &best.items);
        for guide in [own, leader] {
            let missing =
                guide.iter().filter(|item| !self.position.contains(item)).map(|&item| (item, 1.0));
            let extra =
                self.position.iter().filter(|item| !guide.contains(item)).map(|&item| (item, -1.0));
            for (item, direction) in missing.chain(extra) {
                *self.velocity.entry(item).or_default() +=
                    direction * ATTRACTION * self.rng.random::<f64>();
            }
        }
        let mut wanted: Vec<usize> = Vec::new();
        for (&item, &pull) in &self.velocity {
            if !self.position.contains(&item) && self.rng.random::<f64>() < pull {
                wanted.push(item);
            }
        }
        let chance = TURBULENCE / self.position.len().max(2) as f64;
        for &item in &self.position {
            if self.rng.random::<f64>()
                >= chance - self.velocity.get(&item).map_or(0.0, |pull| pull.min(0.0))
            {
                wanted.push(item);
            }
        }
        wanted.shuffle(&mut self.rng);
        wanted
    }
}

impl<O: Objective> Search<'_, O> {
    /// Offers the swarm's best after every iteration.
    pub fn swarm(&self, control: &Control) -> Result<()> {
        let gains = self.lone_gains(control)?;
        let top = gains.iter().fold(f64::MIN_POSITIVE, |top, &gain| top.max(gain));
        let appeal: Vec<f64> =
            gains.iter().map(|gain| (0.02 + gain.max(0.0) / top).powf(1.5)).collect();
        let hatch = |stream: usize| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.request.seed);
            rng.set_stream(stream as u64);
            Particle { position: Vec::new(), velocity: BTreeMap::new(), best: None, rng }
        };
        let mut swarm: Vec<Particle> = (0..self.request.swarm_size).map(hatch).collect();
        for iteration in 0..=self.request.swarm_iterations {
            let leaders: Vec<Vec<usize>> =
                (0..swarm.len()).map(|place| self.leader(&swarm, place)).collect();
            swarm.par_iter_mut().zip(leaders).try_for_each(|(particle, leader)| {
                let wanted = particle.fly(&leader);
                let choice = self.land(wanted, &appeal, &mut particle.rng, control)?;
                self.note(&choice);
                particle.position.clone_from(&choice.items);
                if particle
                    .best
                    .as_ref()
                    .is_none_or(|best| !self.rank(best).improves_on(&self.rank(&choice)))
                {
                    self.offer(&choice);
                    particle.best = Some(choice);
                }
                Ok(())
            })?;
            control.report(iteration as f64 / self.request.swarm_iterations as f64);
        }
        Ok(())
    }

    fn leader(&self, swarm: &[Particle], place: usize) -> Vec<usize> {
        let around = (0..=2 * NEIGHBOURS)
            .map(|step| (place + NEIGHBOURS * (swarm.len() - 1) + step) % swarm.len());
        let better = |a, b| if self.rank(b).improves_on(&self.rank(a)) { b } else { a };
        let best = around.filter_map(|place| swarm[place].best.as_ref()).reduce(better);
        best.map(|choice: &Choice| choice.items.clone()).unwrap_or_default()
    }

    /// A set that keeps the rule: the wanted items that fit, then random ones.
    fn land(
        &self,
        wanted: Vec<usize>,
        appeal: &[f64],
        rng: &mut ChaCha8Rng,
        control: &Control,
    ) -> Result<Choice> {
        // Sorting exponential waiting times draws without replacement, in proportion to appeal.
        let mut queue: Vec<(f64, usize)> = self
            .candidates
            .iter()
            .zip(appeal)
            .map(|(&item, a)| (-rng.random::<f64>().ln() / a, item))
            .collect();
        queue.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let room = self.profile.capacity.saturating_sub(self.request.given.len());
        let free_size =
            self.goal == Goal::Net || (self.goal == Goal::Value && !self.profile.monotone);
        let size = if free_size { wanted.len() + rng.random_range(0..3) } else { room };

        let mut draft = self.base.clone();
        let (mut items, mut cost) = (Vec::new(), 0.0);
        for item in wanted.into_iter().chain(queue.into_iter().map(|(_, item)| item)) {
            if items.len() >= size.min(room)
                || matches!(self.goal, Goal::Target(t) if draft.choice.value >= t)
            {
                break;
            }
            if self.has_room(items.len(), cost, item) && !self.clashes(item, &items) {
                items.push(item);
                cost += self.request.costs[item];
                if matches!(self.goal, Goal::Target(_)) {
                    draft = self.extended(&draft, &[item], control)?;
                }
            }
        }
        Ok(self.extended(&draft, &items[draft.choice.items.len()..], control)?.choice)
    }
}
