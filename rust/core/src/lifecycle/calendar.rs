//! The search over the dates of campaigns.
//!
//! No component gains by moving a campaign on its own. So dates are put to all at once, as periods
//! in which acting costs nothing extra, and the best responses start from there.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::decomposition::{Decomposed, Search, Trial};
use super::forecast::Prices;
use super::periodic::Rule;
use crate::{Control, Result};

/// The changes to a calendar that are tried before the best of them is taken.
const AT_A_TIME: usize = 4;

type Dates = Vec<usize>;

impl Search<'_> {
    /// From further starts, and then over the calendars: the best plans, and the runners-up.
    pub fn thorough(
        &self,
        held: Decomposed,
        rules: [&Rule; 2],
        control: &Control,
    ) -> Result<(Decomposed, Vec<Decomposed>)> {
        let mut rivals = Vec::new();
        let mut best = self.restarted(held, rules, &mut rivals, control)?;
        if self.problem.terms.campaign_cost > 0.0 {
            rivals.push(best.clone());
            best = self.scheduled(best, &mut rivals, control)?;
        }
        Ok((best, rivals))
    }

    /// Tries regular calendars, and then moves, drops and adds dates while that helps. The best
    /// regular ones with other numbers of dates join the `rivals`.
    fn scheduled(
        &self,
        held: Decomposed,
        rivals: &mut Vec<Decomposed>,
        control: &Control,
    ) -> Result<Decomposed> {
        let (steps, trials) = (self.problem.steps(), (self.rounds / 2).clamp(4, 60));
        let mut tried: FxHashSet<Dates> = FxHashSet::default();
        let mut regular = Vec::new();
        for halves in [2, 3, 1, 0] {
            let mut interval = 1;
            while interval <= steps {
                let first = (interval * halves / 2).saturating_sub(1);
                regular.push((first..steps).step_by(interval).collect::<Dates>());
                interval += 1 + interval / 3;
            }
        }
        regular.retain(|dates| tried.insert(dates.clone()));
        regular.truncate(trials);
        let mut ends = self.tried(&regular, &held, control)?.into_iter();
        let Some(first) = ends.next() else { return Ok(held) };
        rivals.extend(ends.map(|end| end.plans));
        let (mut dates, mut best) = (regular[first.number].clone(), first.plans);
        let (mut left, mut turn) = (trials * 3 / 2, 0);
        while left >= AT_A_TIME {
            let mut changes = changes(&dates, steps);
            // Going round, so that the later dates get their turn.
            let skipped = turn % changes.len().max(1);
            changes.rotate_left(skipped);
            let fresh = changes.into_iter().filter(|dates| tried.insert(dates.clone()));
            let fresh: Vec<Dates> = fresh.take(AT_A_TIME).collect();
            let Some(found) = self.tried(&fresh, &best, control)?.into_iter().next() else { break };
            if found.plans.forecast.beats(&best.forecast) {
                (dates, best) = (fresh[found.number].clone(), found.plans);
            } else {
                turn += AT_A_TIME;
            }
            left -= AT_A_TIME;
        }
        Ok(held.better(self.polish(best, self.rounds.clamp(2, 6), control)?))
    }

    fn tried(
        &self,
        calendars: &[Dates],
        from: &Decomposed,
        control: &Control,
    ) -> Result<Vec<Trial>> {
        let trial = |(number, dates): (usize, &Dates)| {
            let plans = self.with_dates(dates, from, control)?;
            Ok(Trial { number, kind: dates.len() as u64, plans })
        };
        self.leaders(calendars.par_iter().enumerate().map(trial))
    }

    fn with_dates(
        &self,
        dates: &[usize],
        from: &Decomposed,
        control: &Control,
    ) -> Result<Decomposed> {
        let campaign = self.problem.terms.campaign_cost;
        let mut action = vec![campaign; self.problem.steps()];
        for &date in dates.iter().rev() {
            action[date] = 0.0;
            // The repairs that inspections call for share a campaign of their own.
            if let Some(after) = action.get_mut(date + 1).filter(|_| self.inspects) {
                *after *= 0.5;
            }
        }
        let prices =
            |g: usize| Prices { action: action.clone(), ..from.controllers[g].prices.clone() };
        let mut best = self.all_at_once(prices, Some(from), control)?;
        if self.problem.groups.len() > self.problem.classes.len() {
            // While like components share a plan, a step for them all costs one solution.
            let halfway =
                |g: usize| best.controllers[g].prices.towards(&best.forecast.prices[g], 0.4);
            let next = self.all_at_once(halfway, Some(&best), control)?;
            best = best.better(next);
        }
        self.polish(best, 1, control)
    }
}

/// For each date: moving it alone or with all later ones, dropping it, and adding one before it.
fn changes(dates: &[usize], steps: usize) -> Vec<Dates> {
    let mut all = Vec::new();
    for end in [usize::MAX, 1] {
        for place in 0..dates.len() {
            for shift in [1, -1] {
                let mut moved = dates.to_vec();
                for date in moved[place..].iter_mut().take(end) {
                    *date = date.saturating_add_signed(shift);
                }
                all.push(moved);
            }
        }
    }
    for place in 0..dates.len() {
        all.push([&dates[..place], &dates[place + 1..]].concat());
        let between = (dates[place] + place.checked_sub(1).map_or(0, |before| dates[before])) / 2;
        all.push([&dates[..place], &[between], &dates[place..]].concat());
    }
    for changed in &mut all {
        changed.retain(|&date| date < steps);
        changed.sort_unstable();
        changed.dedup();
    }
    all
}
