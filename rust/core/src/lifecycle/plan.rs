//! The searches in their order, the choice among their policies, and the account of the chosen one.

use std::sync::Arc;

use super::bound::{floor, lagrangian};
use super::component::Action;
use super::decomposition::{Decomposed, Search};
use super::joint::Joint;
use super::periodic::{Routine, Rule};
use super::policy::{Method, Policy};
use super::priced::Priced;
use super::problem::Problem;
use super::simulation::{Estimate, Met, Outlook, Simulation};
use crate::{Control, Error, Result};

/// The nanoseconds, about, for judging one policy, and for the account of the chosen one.
const TUNING_EFFORT: f64 = 3e8;
const FINAL_EFFORT: f64 = 3e9;
/// The standard error that is aimed at, as a share of the cost.
const PRECISION: f64 = 1e-3;
/// The search ends once the policy is within this share of the bound.
const CLOSE: f64 = 1e-3;
/// Plans whose forecast is within this share of the best one's are simulated too.
const RIVALRY: f64 = 0.2;
/// The share of a time limit that the searches get.
const SEARCH_SHARE: f64 = 0.75;

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub seed: u64,
    pub time_limit: Option<f64>,
    /// The most stages to run. With those of an earlier [`Plan`], its policy is found again.
    pub stages: Option<usize>,
}

pub struct Plan {
    pub policy: Arc<Policy>,
    pub outlook: Outlook,
    pub lower_bound: f64,
    /// The best policy found that never inspects, and a bound on all such policies.
    pub uninspected: Outlook,
    pub uninspected_bound: f64,
    /// The best periodic rule, for each component, and what it costs.
    pub routines: Vec<Routine>,
    pub periodic: Outlook,
    pub stages: usize,
    pub is_complete: bool,
}

/// A policy, with what the tuning lives say of it.
#[derive(Clone)]
struct Candidate {
    policy: Arc<Policy>,
    estimate: Estimate,
    lives: usize,
    met: Arc<Met>,
}

impl Candidate {
    /// A doubtful estimate counts for less, and a tie goes to the one that came first.
    fn beats(&self, other: &Self) -> bool {
        let cautious = |each: &Self| each.estimate.cost + each.estimate.standard_error;
        cautious(self) < cautious(other) * (1.0 - 1e-9)
    }
}

/// Its tables go by whether inspecting is allowed.
struct Planner<'a> {
    problem: &'a Problem,
    request: Request,
    best: [Candidate; 2],
    bounds: [f64; 2],
    rule: (Arc<Rule>, Candidate),
    stages: usize,
}

pub fn plan(problem: &Problem, request: Request, control: &Control) -> Result<Plan> {
    Search::check_size(problem)?;
    // There is an answer however short the time: the best rule that makes no visits.
    let unhurried = control.due_in(None).quiet();
    let idle = Arc::new(Rule::tuned(problem, &[], &unhurried)?);
    let first = judged(problem, request.seed, Method::Periodic(idle.clone()), false, &unhurried)?;
    let (best, bounds) = ([first.clone(), first.clone()], [floor(problem); 2]);
    let mut planner = Planner { problem, request, best, bounds, rule: (idle, first), stages: 0 };
    let searching = control.due_in(request.time_limit.map(|limit| SEARCH_SHARE * limit));
    let is_complete = match planner.search(&searching.stage(0.0, 0.75)) {
        Err(Error::OutOfTime) => false,
        outcome => outcome.map(|()| true)?,
    };
    planner.account(is_complete, &control.stage(0.75, 1.0))
}

fn judged(
    problem: &Problem,
    seed: u64,
    method: Method,
    inspects: bool,
    control: &Control,
) -> Result<Candidate> {
    let most =
        if matches!(method, Method::Periodic(_)) && !problem.charges_once() { 256 } else { 2048 };
    let policy = Arc::new(Policy { method, inspects });
    let simulation = Simulation { problem, policy: &policy, seed, is_tuning: true };
    let effort = if inspects { TUNING_EFFORT } else { TUNING_EFFORT / 3.0 };
    let (outlook, met) =
        simulation.run(simulation.affordable(effort).clamp(16, most), &control.quiet())?;
    Ok(Candidate { policy, estimate: outlook.estimate, lives: outlook.lives, met: Arc::new(met) })
}

impl Planner<'_> {
    /// Ends a stage. Only whole stages count, so that their number says what was done.
    fn offer(
        &mut self,
        methods: Vec<Method>,
        inspects: bool,
        control: &Control,
    ) -> Result<Vec<Candidate>> {
        let judge = |method| judged(self.problem, self.request.seed, method, inspects, control);
        let candidates: Vec<Candidate> = methods.into_iter().map(judge).collect::<Result<_>>()?;
        if self.request.stages == Some(self.stages) {
            return Err(Error::OutOfTime);
        }
        for candidate in &candidates {
            for best in &mut self.best[usize::from(inspects)..] {
                if candidate.beats(best) {
                    *best = candidate.clone();
                }
            }
        }
        self.stages += 1;
        Ok(candidates)
    }

    fn is_settled(&self, inspects: bool) -> bool {
        let Estimate { cost, standard_error } = self.best[usize::from(inspects)].estimate;
        cost + 2.0 * standard_error <= self.bounds[usize::from(inspects)] * (1.0 + CLOSE)
    }

    fn search(&mut self, control: &Control) -> Result<()> {
        let (problem, seed, idle) = (self.problem, self.request.seed, self.rule.0.clone());
        let mut rules = Vec::new();
        for inspects in [false, true] {
            let rule = Arc::new(Rule::tuned(problem, Action::allowed(inspects), control)?);
            let judged =
                self.offer(vec![Method::Periodic(rule.clone())], inspects, control)?.remove(0);
            if judged.beats(&self.rule.1) {
                self.rule = (rule.clone(), judged);
            }
            rules.push(rule);
        }
        if problem.steps() == 0 {
            return Ok(());
        }
        control.report(0.1);
        // A first answer of each sort comes early, for a time limit's sake.
        let mut found = Vec::new();
        for inspects in [true, false] {
            let search = Search::new(problem, inspects, seed, control)?;
            let plans = search.first(&rules[usize::from(inspects)], control)?;
            self.offer(priced(&plans, &[1.0]), inspects, control)?;
            control.report(if inspects { 0.2 } else { 0.25 });
            found.push((search, plans));
        }
        let corners = Joint::corners(problem);
        for (search, plans) in &mut found {
            let (inspects, before) = (search.inspects, plans.forecast.cost);
            let starts: [&Rule; 2] = [&rules[usize::from(inspects)], &idle];
            let (best, rivals) = search.thorough(plans.clone(), starts, control)?;
            *plans = best;
            let weights = [0.0, 2.5, 1.0];
            let weights = &weights[..2 + usize::from(plans.forecast.cost < before)];
            self.offer(priced(plans, weights), inspects, control)?;
            if inspects && corners.is_none() {
                self.try_rivals(plans, rivals, control)?;
                if let Some(finer) = search.finer(control)? {
                    let polished = finer.polish(self.leader(plans).0, 6, control)?;
                    let (best, mut rivals) = finer.thorough(polished.clone(), starts, control)?;
                    rivals.extend([polished, best]);
                    self.try_rivals(plans, rivals, control)?;
                }
            }
            control.report(if inspects { 0.45 } else { 0.55 });
        }
        if let Some(corners) = corners {
            // The coarse grid's policy shows where the fine one needs its nodes.
            let mut met = Met::new();
            for (inspects, effort, from, to) in
                [(true, 0.1, 0.55, 0.6), (false, 0.2, 0.6, 0.7), (true, 1.0, 0.7, 0.95)]
            {
                let place = usize::from(inspects);
                if self.is_settled(inspects) {
                    continue;
                }
                let mut all = Met::clone(&self.best[place].met);
                all.iter_mut()
                    .zip(&met)
                    .filter(|_| inspects)
                    .for_each(|(all, more)| all.extend_from_slice(more));
                let joint = Joint::new(
                    problem,
                    &corners,
                    &all,
                    (inspects, effort),
                    &control.stage(from, to),
                )?;
                let bound = joint.lower_bound;
                let judged = self.offer(vec![Method::Joint(joint)], inspects, control)?.remove(0);
                self.bounds[..=place].iter_mut().for_each(|known| *known = known.max(bound));
                if inspects {
                    met = Met::clone(&judged.met);
                }
            }
        }
        if self.best[1].estimate.cost > 1.05 * self.bounds[1] && problem.terms.failure_cost > 0.0 {
            let bound = lagrangian(problem, &found[0].1, &self.best[1].met, control)?;
            self.bounds = self.bounds.map(|known| known.max(bound));
        }
        Ok(())
    }

    /// The plans and the weight of the best policy so far, or else these plans.
    fn leader(&self, plans: &Decomposed) -> (Decomposed, f64) {
        match &self.best[1].policy.method {
            Method::Prices(own) => (own.plans.clone(), own.weight),
            _ => (plans.clone(), 1.0),
        }
    }

    /// The forecast takes no account of pricing again in use, so the plans that it ranks first need
    /// not be the best. Simulation judges the next ones too, and then other weights for the winner.
    fn try_rivals(
        &mut self,
        plans: &Decomposed,
        mut rivals: Vec<Decomposed>,
        control: &Control,
    ) -> Result<()> {
        let mut known = vec![plans.forecast.cost];
        rivals.retain(|rival| {
            let cost = rival.forecast.cost;
            let is_new = known.iter().all(|other| (cost - other).abs() > 1e-6 * cost.abs());
            known.push(cost);
            is_new && cost < (1.0 + RIVALRY) * plans.forecast.cost
        });
        let weight = self.leader(plans).1.max(1.0);
        self.offer(
            rivals.iter().flat_map(|rival| priced(rival, &[weight])).collect(),
            true,
            control,
        )?;
        let (winner, weight) = self.leader(plans);
        self.offer(
            priced(&winner, &[0.6 * weight.max(1.0), 1.8 * weight.max(1.0)]),
            true,
            control,
        )?;
        Ok(())
    }

    fn fresh(&self, candidate: &Candidate, effort: f64, control: &Control) -> Result<Outlook> {
        let (problem, seed) = (self.problem, self.request.seed);
        let simulation = Simulation { problem, policy: &candidate.policy, seed, is_tuning: false };
        let Estimate { cost, standard_error } = candidate.estimate;
        let needed = candidate.lives as f64 * (standard_error / (PRECISION * cost)).powi(2);
        let lives = (needed as usize).clamp(4096, 200_000).min(simulation.affordable(effort));
        Ok(simulation.run(lives.max(64), control)?.0)
    }

    fn account(self, is_complete: bool, control: &Control) -> Result<Plan> {
        let mut outlook = self.fresh(&self.best[1], FINAL_EFFORT, &control.stage(0.0, 0.7))?;
        outlook.raise_to(self.bounds[1]);
        let of = |other: &Candidate, bound: f64| -> Result<Outlook> {
            if Arc::ptr_eq(&other.policy, &self.best[1].policy) {
                return Ok(outlook.clone());
            }
            let mut found = self.fresh(other, FINAL_EFFORT / 5.0, &control.quiet())?;
            found.raise_to(bound);
            Ok(found)
        };
        let periodic = of(&self.rule.1, self.bounds[1])?;
        // A policy that inspected in no life is itself the one to compare with.
        let inspects = outlook.inspections.iter().any(|&chance| chance > 0.0);
        let uninspected = of(&self.best[usize::from(!inspects)], self.bounds[0])?;
        let routine = |&group: &usize| self.rule.0.routines[group].clone();
        Ok(Plan {
            policy: self.best[1].policy.clone(),
            lower_bound: self.bounds[1],
            uninspected_bound: self.bounds[0].min(uninspected.estimate.cost),
            uninspected,
            routines: self.problem.group_of.iter().map(routine).collect(),
            periodic,
            outlook,
            stages: self.stages,
            is_complete,
        })
    }
}

fn priced(plans: &Decomposed, weights: &[f64]) -> Vec<Method> {
    weights.iter().map(|&weight| Method::Prices(Priced { plans: plans.clone(), weight })).collect()
}
