//! From a request to a plan: run the method, keep the time limit, and order the result.

use super::context::Search;
use super::greedy::Criterion;
use super::incumbents::Choice;
use super::request::Goal;
use super::selection::{Merit, Selection};
use super::{Method, Objective, Picking, Request, Rule, TIE};
use crate::{Control, Error, Result};

/// Estimated seconds on one core that "auto" gives to exchange, and to exact search.
const AUTO_EXCHANGE: f64 = 5.0;
const AUTO_EXACT: f64 = 1.0;
/// The same for backward elimination, which it tries where more items can be worse.
const AUTO_BACKWARD: f64 = 60.0;
/// Estimated seconds on one core past which exact search refuses.
const EXACT_LIMIT: f64 = 3600.0;
/// How far exact search may overrun its estimate before it gives up.
const OVERRUN: f64 = 10.0;
/// Seconds past the time limit that may go into putting the most useful item first.
const GRACE: f64 = 0.25;

#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The given items, then the new ones with the most useful first.
    pub items: Vec<usize>,
    /// The value after each item.
    pub values: Vec<f64>,
    /// No better set exists.
    pub proven: bool,
    pub timed_out: bool,
    /// Where the value is not monotone, the sets of new items that the heuristics passed through,
    /// with their values.
    pub trail: Vec<(Vec<usize>, f64)>,
}

/// The state of a set and the value after each of its items, by the arithmetic that plans report.
pub fn value_of<O: Objective>(
    objective: &O,
    items: &[usize],
    control: &Control,
) -> Result<(O::State, Vec<f64>)> {
    objective.profile().check_capacity(items.len())?;
    walk(objective, objective.empty(), items, control)
}

fn walk<O: Objective>(
    objective: &O,
    mut state: O::State,
    items: &[usize],
    control: &Control,
) -> Result<(O::State, Vec<f64>)> {
    let mut values = Vec::new();
    for &item in items {
        control.check()?;
        state = objective.extend(&state, &[item], control)?;
        values.push(objective.value(&state));
    }
    Ok((state, values))
}

/// Chooses a set. If `control` has a deadline, the best set found by then is returned.
pub fn plan<O: Objective>(objective: &O, request: &Request, control: &Control) -> Result<Plan> {
    let untimed = control.due_in(None).quiet();
    let (base, given_values) = value_of(objective, &request.given, &untimed)?;
    // The methods know no setup cost. It comes off the budget here, and the winner must earn it.
    let rule = Rule {
        budget: request.rule.budget.map(|budget| {
            budget * (1.0 + 0.1 * TIE * f64::from(request.setup_cost > 0.0)) - request.setup_cost
        }),
        ..request.rule
    };
    let mut search = Search::new(objective, request, rule, base);
    search.check_request()?;

    let outcome = search.within_time(control, |search| match search.goal {
        Goal::MinGain(_) => search.by_least_gain(control),
        _ => search.run(control),
    });
    let (proven, timed_out) = match outcome {
        Ok(proven) => (proven, false),
        Err(Error::OutOfTime) => (false, true),
        Err(error) => return Err(error),
    };
    let best = search.best();
    let pays = search.goal != Goal::Net
        || request.setup_cost == 0.0
        || best.value - best.cost - request.setup_cost > search.base.choice.value;
    let best = search.ordered(if pays { best } else { search.base.choice.clone() }, control)?;
    if let (Some(target), false) = (request.rule.target, timed_out)
        && best.value < target * (1.0 - 2.0 * TIE)
    {
        return Err(Error::OutOfReach { target, most: best.value, is_ceiling: false });
    }
    Ok(Plan {
        items: [&request.given[..], &best.items].concat(),
        values: [given_values, best.steps].concat(),
        proven,
        timed_out,
        trail: search.into_trail(),
    })
}

impl<O: Objective> Search<'_, O> {
    fn check_request(&self) -> Result<()> {
        match self.goal {
            Goal::Target(target) if target > self.profile.ceiling => {
                let target = self.rule.target.unwrap_or(target);
                Err(Error::OutOfReach { target, most: self.profile.ceiling, is_ceiling: true })
            }
            Goal::Count => {
                let size = self.rule.most_items().min(self.candidates.len());
                self.profile.check_capacity(self.request.given.len() + size)
            }
            Goal::Net | Goal::Value if self.price_range.1 == 0.0 && !self.profile.has_conflicts => {
                // Free items are all taken, unless a count stops that.
                let size = self.rule.most_items().min(self.candidates.len());
                self.profile.check_capacity(self.request.given.len() + size)
            }
            _ => Ok(()),
        }
    }

    /// Runs the requested method, and tells whether its best is proven.
    fn run(&self, control: &Control) -> Result<bool> {
        self.offer(&self.base.choice);
        let known = &self.request.known;
        if !known.is_empty()
            && self.is_feasible(known)
            && known.iter().all(|i| self.candidates.binary_search(i).is_ok())
        {
            self.offer(&self.extended(&self.base, known, control)?.choice);
        }
        match self.request.method {
            Method::Greedy => self.greedy(control)?,
            Method::Backward => {
                self.check_elimination()?;
                self.with_fallback(Picking::Exact, control, || {
                    self.backward(control).map(|choice| self.offer(&choice))
                })?;
            }
            Method::Swarm => self.with_fallback(Picking::Exact, control, || self.swarm(control))?,
            Method::Exchange => {
                self.greedy(&control.stage(0.0, 0.2))?;
                self.exchange(f64::INFINITY, &control.stage(0.2, 1.0))?;
            }
            Method::Auto | Method::Exact => return self.prove(control),
        }
        Ok(self.is_plainly_best())
    }

    /// Whether the best choice needs no search for its proof.
    fn is_plainly_best(&self) -> bool {
        let best = self.best();
        let at_ceiling = best.value >= self.profile.ceiling * (1.0 - TIE);
        match self.goal {
            _ if self.candidates.is_empty() || self.rule.count == Some(0) => true,
            Goal::Count | Goal::Value => at_ceiling,
            Goal::Net => at_ceiling && best.cost == 0.0,
            Goal::Target(target) => best.items.is_empty() && best.value >= target,
            Goal::MinGain(_) => false,
        }
    }

    fn prove(&self, control: &Control) -> Result<bool> {
        let insists = self.request.method == Method::Exact;
        let quiet = control.quiet();
        let seconds = match (insists, control.has_deadline()) {
            (false, _) => AUTO_EXACT,
            (true, false) => EXACT_LIMIT,
            (true, true) => f64::INFINITY,
        };
        // A better incumbent cuts more, but a refusal should come at once.
        let effort = if insists { 0.1 } else { 1.0 };
        self.greedy(&control.stage(0.0, 0.2 * effort))?;
        let eliminations =
            0.5 * (self.candidates.len() as f64).powi(2) * self.profile.screen_seconds;
        if !self.profile.monotone
            && !insists
            && self.goal == Goal::Net
            && eliminations < AUTO_BACKWARD
        {
            self.offer(&self.backward(&control.stage(0.2, 0.6))?);
        }
        self.exchange(AUTO_EXCHANGE * effort, &control.stage(0.2 * effort, 0.8 * effort))?;
        if self.picking != Picking::Exact {
            return Ok(self.is_plainly_best());
        }

        let root = self.root(&quiet)?;
        let plain = self.is_plainly_best();
        let allowance = if plain { AUTO_EXACT } else { seconds };
        if allowance.is_finite() && !self.is_tractable(&root, allowance, &quiet)? {
            return if insists && !plain { Err(self.too_large(&root)) } else { Ok(plain) };
        }
        let before = self.best();
        match self.exact(&root, OVERRUN * allowance, &control.stage(0.8 * effort, 1.0)) {
            Err(Error::Limit(_)) if !insists || plain => {
                // How far it got depends on the threads, so nothing of it is kept.
                self.restart();
                self.offer(&before);
                return Ok(plain);
            }
            outcome => outcome?,
        }
        let best = self.best();
        if self.goal == Goal::Count && best.items.len() < self.rule.most_items() {
            let mut draft = self.extended(&self.base, &best.items, control)?;
            self.fill(&mut draft, Criterion::Gain, &[], 0, &quiet)?;
            self.offer(&draft.choice);
        }
        Ok(true)
    }

    /// A least gain is a rule about greedy steps, so greedy settles the count. The method's best
    /// set of that count takes over if it keeps the rule too.
    fn by_least_gain(&self, control: &Control) -> Result<bool> {
        if self.request.method == Method::Greedy {
            return self.greedy(control).map(|()| false);
        }
        self.greedy(&control.stage(0.0, 0.2))?;
        let greedy = self.best();
        let rule = Rule { count: Some(greedy.items.len()), min_gain: None, ..self.rule };
        let counted = Search::new(self.objective, self.request, rule, self.base.state.clone());
        let proven = counted.run(&control.stage(0.2, 1.0))?;
        let rival = counted.ordered(counted.best(), control)?;

        let least = self.rule.min_gain.unwrap_or(0.0) - TIE * rival.value.abs();
        let befores = std::iter::once(&self.base.choice.value).chain(&rival.steps);
        let mut continued = self.extended(&self.base, &rival.items, control)?;
        self.fill(&mut continued, Criterion::Gain, &[], 0, &control.quiet())?;
        if continued.choice.items.len() == rival.items.len()
            && befores.zip(&rival.steps).all(|(a, b)| b - a >= least)
        {
            self.offer(&rival);
        }
        Ok(proven && self.best().value >= rival.value - TIE * rival.value.abs())
    }

    /// The same set with the most useful item first, and the value after each.
    fn ordered(&self, choice: Choice, control: &Control) -> Result<Choice> {
        if choice.steps.len() == choice.items.len() {
            return Ok(choice);
        }
        let (hurried, untimed) = (control.extended(GRACE).quiet(), control.due_in(None).quiet());
        let mut rest = choice.items.clone();
        rest.sort_unstable();
        let (mut state, mut items, mut steps) = (self.base.state.clone(), Vec::new(), Vec::new());
        while !rest.is_empty() {
            let selection = Selection::new(Merit::Gain, &self.request.costs, f64::NEG_INFINITY);
            let next =
                match selection.winners(self.objective, &state, &rest, self.picking, &hurried) {
                    Ok(winners) => vec![winners.first().map_or(rest[0], |&(item, _)| item)],
                    Err(Error::OutOfTime) => rest.clone(),
                    Err(error) => return Err(error),
                };
            let (after, values) = walk(self.objective, state, &next, &untimed)?;
            rest.retain(|item| !next.contains(item));
            items.extend(next);
            steps.extend(values);
            state = after;
        }
        Ok(Choice { items, value: self.objective.value(&state), cost: choice.cost, steps })
    }
}
