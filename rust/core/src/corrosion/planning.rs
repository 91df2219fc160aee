//! The choice of a survey's date and of its readings.
//!
//! Dates are taken in the order of what reading everything would be worth at them, and one is
//! skipped once that is less than the best plan so far.

use rayon::prelude::*;

use super::access::Access;
use super::component::Component;
use super::life::Life;
use super::lookahead::{Draft, Lookahead};
use super::objective::{Prepared, Stake, Survey};
use super::paths::Paths;
use super::policy::Draws;
use super::problem::{Problem, Reach};
use crate::search::{self, Method, Objective, Request};
use crate::{Control, Error, Result};

/// Up to so many readings, a component is valued with all of them to bound a date.
const MOST_TOGETHER: usize = 300;
/// Where net value is sought, a reading must gain this share of its component's EVPI. Less is
/// lost in the noise of the search.
const RESOLUTION: f64 = 2e-4;

/// What the search found for a date, on its own draws.
#[derive(Clone, Debug)]
pub struct DateValue {
    pub time: usize,
    /// The value of reading everything.
    pub ceiling: f64,
    /// The value and the cost of its best set, unless the date was skipped.
    pub found: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub struct SurveyPlan {
    pub time: usize,
    /// The given items, then the new ones with the most useful first.
    pub items: Vec<usize>,
    /// The search's value after each. It is optimistic, as the set was chosen on the same draws.
    pub values: Vec<f64>,
    pub timed_out: bool,
    pub dates: Vec<DateValue>,
}

/// The best set at one date.
struct Entry<'a> {
    survey: Survey<'a>,
    time: usize,
    /// The new items, with the accesses that are paid for.
    request: Request,
    /// The shared search has run.
    plan: Option<search::Plan>,
    value: f64,
    cost: f64,
}

struct Planner<'a> {
    problem: &'a Problem,
    request: &'a Request,
    access: &'a Access,
    prepared: &'a [Prepared<'a>],
    prices: &'a [f64],
    is_net: bool,
}

impl Problem {
    /// The components to which some of the items can matter, each with those that it heeds.
    fn prepared<'a>(
        &self,
        lives: &'a [Life],
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<Prepared<'a>>> {
        let most = (4_096 / self.units.len()).clamp(16, 256);
        let prepare = |(index, life): (usize, &'a Life)| {
            control.check()?;
            let unit = &self.units[index];
            if life.evpi(&self.schedule, unit.costs, 0) <= 1e-12 * life.loss() {
                return Ok(None);
            }
            let exposure = self.exposure(unit);
            let reach = Reach { least_correlation: 0.2, most };
            let heeded = self.heeded(&exposure.critical, items, reach);
            if heeded.is_empty() {
                return Ok(None);
            }
            let component = Component::new(self, index, exposure, heeded)?;
            Ok(Some(Prepared { paths: Paths::new(&component, control)?, component, life }))
        };
        let all: Vec<_> = lives.par_iter().enumerate().map(prepare).collect::<Result<_>>()?;
        Ok(all.into_iter().flatten().collect())
    }

    fn stakes<'a>(
        &self,
        prepared: &'a Prepared<'a>,
        surveys: &[usize],
        control: &Control,
    ) -> Result<Vec<Stake<'a>>> {
        let Prepared { component, paths, .. } = prepared;
        let draws = Draws::new(self, component, paths, surveys, self.common_draws(), control)?;
        Ok(draws.into_iter().map(|draws| Stake::new(self, prepared, draws)).collect())
    }

    /// For each item, what it adds to those `given` at a survey, on the search's draws.
    pub fn gains(
        &self,
        lives: &[Life],
        given: &[usize],
        time: usize,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let items: Vec<usize> = (0..self.items.len()).collect();
        let prepared = self.prepared(lives, &items, control)?;
        let stakes: Vec<Vec<Stake>> = (prepared.par_iter())
            .map(|prepared| self.stakes(prepared, &[time], control))
            .collect::<Result<_>>()?;
        let survey = Survey::new(self, &[], stakes.into_iter().flatten().collect());
        let state = survey.extend(&survey.empty(), given, control)?;
        let gain = |&item: &usize| match given.contains(&item) {
            true => Ok(0.0),
            false => Ok(survey.gain(&state, item, control)?.max(0.0)),
        };
        items.par_iter().map(gain).collect()
    }

    /// The best of the `surveys`, which are times in rising order, and its readings. The request's
    /// setup cost is the survey's price.
    pub fn plan(
        &self,
        lives: &[Life],
        request: &Request,
        access: &Access,
        surveys: &[usize],
        control: &Control,
    ) -> Result<SurveyPlan> {
        let items = self.whole(&[&request.allowed[..], &request.given].concat());
        let prepared = self.prepared(lives, &items, &control.due_in(None))?;
        let rule = &request.rule;
        let is_net = rule.count.is_none()
            && [rule.budget, rule.target, rule.min_gain].iter().all(Option::is_none);
        let mut prices = request.costs.clone();
        prices.resize(self.items.len(), 0.0);
        for Prepared { component, life, .. } in prepared.iter().filter(|_| is_net) {
            let least = RESOLUTION * life.evpi(&self.schedule, component.costs, 0);
            for (&item, &row) in component.items.iter().zip(&component.rows) {
                if row < component.size() || prices[item] == 0.0 {
                    prices[item] = prices[item].max(least);
                }
            }
        }
        let (prepared, prices) = (&prepared[..], &prices[..]);
        Planner { problem: self, request, access, prepared, prices, is_net }.run(surveys, control)
    }
}

impl<'a> Planner<'a> {
    fn run(&self, surveys: &[usize], control: &Control) -> Result<SurveyPlan> {
        let untimed = control.due_in(None).quiet();
        let ceilings: Vec<Vec<f64>> = (self.prepared.par_iter())
            .map(|prepared| self.ceilings(prepared, surveys, control, &untimed))
            .collect::<Result<_>>()?;
        let date = |(place, &time): (usize, &usize)| {
            let ceiling = ceilings.iter().fold(0.0, |sum, each| sum + each[place]);
            DateValue { time, ceiling, found: None }
        };
        let mut dates: Vec<DateValue> = surveys.iter().enumerate().map(date).collect();
        let mut order: Vec<usize> = (0..dates.len()).collect();
        order.sort_by(|&a, &b| dates[b].ceiling.total_cmp(&dates[a].ceiling));

        let (mut best, mut timed_out) = (None::<Entry>, false);
        for (done, &place) in order.iter().enumerate() {
            control.report(0.1 + 0.7 * done as f64 / order.len() as f64);
            let most = self.rank(dates[place].ceiling, self.request.setup_cost);
            if timed_out || best.as_ref().is_some_and(|b| most <= self.rank(b.value, b.cost)) {
                break;
            }
            let active = self.prepared.par_iter().zip(&ceilings).filter(|(_, of)| of[place] > 0.0);
            let stakes: Vec<Vec<Stake>> = active
                .map(|(prepared, _)| self.problem.stakes(prepared, &[surveys[place]], &untimed))
                .collect::<Result<_>>()?;
            let stakes = stakes.into_iter().flatten().collect();
            let survey = Survey::new(self.problem, self.prices, stakes);
            let entry = self.search(survey, surveys[place], &control.quiet())?;
            timed_out = control.check() == Err(Error::OutOfTime);
            dates[place].found = Some((entry.value, entry.cost));
            let rank = |entry: &Entry| self.rank(entry.value, entry.cost);
            if best.as_ref().is_none_or(|best| rank(&entry) > rank(best)) {
                best = Some(entry);
            }
        }

        let best = best.ok_or_else(|| Error::Input("dates: there is none for a survey".into()))?;
        let plan = match best.plan {
            Some(plan) => plan,
            None => search::plan(&best.survey, &best.request, &control.stage(0.8, 1.0))?,
        };
        let timed_out = timed_out || plan.timed_out;
        Ok(SurveyPlan { time: best.time, items: plan.items, values: plan.values, timed_out, dates })
    }

    /// What all its readings are worth to a component at each date, or else its EVPI.
    fn ceilings(
        &self,
        prepared: &'a Prepared<'a>,
        surveys: &[usize],
        control: &Control,
        untimed: &Control,
    ) -> Result<Vec<f64>> {
        let Prepared { component, life, .. } = prepared;
        let evpi = |&time: &usize| life.evpi(&self.problem.schedule, component.costs, time);
        let mut ceilings: Vec<f64> = surveys.iter().map(evpi).collect();
        let all: Vec<usize> = (0..component.items.len()).collect();
        let open: Vec<usize> = (0..surveys.len()).filter(|&place| ceilings[place] > 0.0).collect();
        // Some dates at a time, since the draws of each are held.
        for places in open.chunks((4_000 / all.len()).max(1)) {
            if surveys.len() == 1 || all.len() > MOST_TOGETHER || control.check().is_err() {
                break;
            }
            let times: Vec<usize> = places.iter().map(|&place| surveys[place]).collect();
            let values: Vec<f64> = (self.problem.stakes(prepared, &times, untimed)?.par_iter())
                .map(|stake| Ok(stake.value(stake.saving(self.problem, &all)?)))
                .collect::<Result<_>>()?;
            places.iter().zip(values).for_each(|(&place, value)| ceilings[place] = value);
        }
        Ok(ceilings)
    }

    /// What decides between plans: the larger is the better.
    fn rank(&self, value: f64, cost: f64) -> (bool, f64, f64) {
        match self.request.rule.target {
            Some(target) if value >= target => (true, -cost, value),
            _ if self.is_net => (false, value - cost, 0.0),
            _ => (false, value, -cost),
        }
    }

    fn cost(&self, items: &[usize]) -> f64 {
        let bill = self.access.bill(&self.access.opened_by(items), &self.request.given);
        let setup = if items.is_empty() { 0.0 } else { self.request.setup_cost };
        items.iter().fold(setup + bill, |sum, &item| sum + self.prices[item])
    }

    /// The look-ahead settles the accesses. Any method but "auto" then runs at every date.
    fn search(&self, survey: Survey<'a>, time: usize, control: &Control) -> Result<Entry<'a>> {
        let mut request = Request { costs: self.prices.to_vec(), ..self.request.clone() };
        let (given, rule) = (&self.request.given, self.request.rule);
        let base = survey.extend(&survey.empty(), given, &control.due_in(None))?;
        let (mut value, mut items) = (survey.value(&base), Vec::new());
        let is_priced = self.is_net || rule.budget.is_some() || rule.target.is_some();
        let is_limited = is_priced && !self.access.costs.is_empty();
        if request.method != Method::Greedy || is_limited {
            let mut is_allowed = vec![false; self.prices.len()];
            request.allowed.iter().for_each(|&item| is_allowed[item] = true);
            let (access, is_allowed) = (self.access, &is_allowed[..]);
            let lookahead = Lookahead { survey: &survey, request: &request, access, is_allowed };
            // With every access open from the start, no cheap substitute is bought first.
            let closed = is_limited.then(|| access.opened_by(given));
            for is_open in closed.into_iter().chain([vec![true; access.costs.len()]]) {
                let cost = request.setup_cost + access.bill(&is_open, given);
                let mut draft = Draft { state: base.clone(), items: Vec::new(), cost, is_open };
                match lookahead.fill(&mut draft, control) {
                    Ok(()) | Err(Error::OutOfTime) => {}
                    Err(error) => return Err(error),
                }
                let found = survey.value(&draft.state);
                if self.rank(found, self.cost(&draft.items)) > self.rank(value, self.cost(&items)) {
                    (value, items) = (found, draft.items);
                }
            }
        }
        if is_limited {
            let is_open = self.access.opened_by(&[&given[..], &items].concat());
            request.allowed.retain(|&item| self.access.of[item].is_none_or(|a| is_open[a]));
            request.setup_cost += self.access.bill(&is_open, given);
        }
        if request.method != Method::Greedy && !items.is_empty() {
            request.known = items.clone();
        }
        let mut plan = None;
        if request.method != Method::Auto {
            match search::plan(&survey, &request, control) {
                Ok(found) => {
                    value = found.values.last().copied().unwrap_or(0.0);
                    items = found.items[given.len()..].to_vec();
                    plan = Some(found);
                }
                // If no date does better, the last search raises this again.
                Err(Error::OutOfReach { .. }) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(Entry { survey, time, request, plan, value, cost: self.cost(&items) })
    }
}
