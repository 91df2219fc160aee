//! The joint search for a small system: exact backward induction on a product of grids.
//!
//! The best cost is concave in the joint belief, which is linear in each component's. So splitting
//! each component's belief over its grid gives a lower bound, in every period. The policy looks
//! one period ahead from the true beliefs, over all joint actions, to those bounds.

use rayon::prelude::*;

use super::component::{Action, Belief};
use super::grid::{Grid, Mixture, Move, Node};
use super::induction::{Induction, Row, Step, Values, means};
use super::problem::{Problem, pair_table};
use super::refinement::Refinement;
use crate::numerics::lanes::LANES;
use crate::{Control, Result};

const MOST_COMPONENTS: usize = 9;
/// The most costs that are kept, over all periods, and the most nodes besides a grid's corners.
const MOST_COSTS: f64 = 1.6e7;
const MOST_INNER: usize = 160;
/// The most blocks that are weighed in the induction, at about 5 ns each.
const EFFORT: f64 = 6e8;

pub(super) struct Joint {
    grids: Vec<Grid>,
    inspects: bool,
    /// For each period from 1 on, in its own money and in units of `scale`.
    tables: Vec<Vec<Values>>,
    /// The discounted charge of the next period, with the last axis in the lanes.
    risk: Vec<Values>,
    scale: f64,
    /// No policy costs less, or none that never inspects.
    pub lower_bound: f64,
}

/// What some grids take, as a share of what can be afforded.
fn load(problem: &Problem, sizes: &[usize], inspects: bool) -> f64 {
    let (last, steps) = (sizes.len() - 1, problem.steps() as f64);
    let blocks = sizes[last].div_ceil(LANES) as f64;
    let costs = sizes[..last].iter().map(|&size| size as f64).product::<f64>() * blocks;
    let actions = (Action::allowed(inspects).len() as f64).powi(last as i32);
    let row = |i: usize| (problem.component(i).states.min(sizes[i]) + 4) as f64;
    let work = costs * (actions * row(last.saturating_sub(1)) + 8.0 * row(last));
    steps * (work / EFFORT).max(costs * LANES as f64 / MOST_COSTS)
}

impl Joint {
    /// The corners of each component, unless even those are too many.
    pub fn corners(problem: &Problem) -> Option<Vec<Grid>> {
        let most = MOST_COMPONENTS - usize::from(problem.charges_once());
        if problem.size() > most || problem.steps() == 0 {
            return None;
        }
        let grid = |i: usize| Grid::new(problem.component(i), &problem.start[i], problem.steps());
        let grids: Vec<Grid> = (0..problem.size()).map(grid).collect();
        let sizes: Vec<usize> = grids.iter().map(|grid| grid.nodes.len()).collect();
        let passes = problem.structure.work() * 2f64.powi(sizes.len() as i32);
        let is_small = sizes.iter().all(|&size| size <= 5000) && passes <= 2e9;
        (is_small && load(problem, &sizes, true) <= 1.0).then_some(grids)
    }

    /// Refines the grids at the beliefs that each class has `met`, for a share of the full effort.
    pub fn new(
        problem: &Problem,
        corners: &[Grid],
        met: &[Vec<(f64, Belief)>],
        (inspects, effort): (bool, f64),
        control: &Control,
    ) -> Result<Self> {
        let grids = refined(problem, corners, met, (inspects, effort), control)?;
        let terms = problem.terms;
        let dearest = |i: usize| Action::ALL.map(|action| problem.component(i).cost(action));
        let costs = (0..problem.size()).flat_map(dearest);
        let scale = costs.fold(terms.failure_cost.max(terms.campaign_cost).max(1e-300), f64::max);
        let chances = problem.structure.corners(control)?;
        let (chances, flags) =
            if problem.charges_once() { (pair_table(chances), 4) } else { (chances, 2) };
        let stake = terms.failure_cost * problem.discount() / scale;
        let risk: Vec<f32> = chances.iter().map(|chance| (stake * chance) as f32).collect();
        let in_lanes =
            |risk: &[f32]| Values::from_fn(|lane| risk.get(lane).copied().unwrap_or(0.0));
        let mut joint = Self {
            grids,
            inspects,
            tables: Vec::new(),
            risk: risk.chunks(flags).map(in_lanes).collect(),
            scale,
            lower_bound: 0.0,
        };
        let axis = |(i, grid): (usize, &Grid)| {
            let steps = |node: &Node| {
                let moves = grid.moves(problem.component(i), node.age, &node.chances, inspects);
                moves.iter().map(|each| joint.step(problem, i, each)).collect()
            };
            grid.nodes.iter().map(steps).collect()
        };
        let axes: Vec<Vec<Vec<Step>>> = joint.grids.par_iter().enumerate().map(axis).collect();
        let induction = Induction::new(axes, &risk, flags, (terms.campaign_cost / scale) as f32);
        joint.tables.push(vec![Values::default(); induction.size()]);
        for done in 1..problem.steps() {
            let next = &joint.tables[done - 1];
            joint.tables.push(induction.back_up(next, problem.discount() as f32, control)?);
            control.report(done as f64 / problem.steps() as f64);
        }
        joint.tables.reverse();
        // All terms are positive, so each rounding adds at most 2^-24 of the whole. A period has
        // one for each entry of a row, and a few more, along each axis.
        let row = |i: usize| {
            let component = problem.component(i);
            (component.states * component.likelihoods.len()).min(joint.grids[i].nodes.len()) + 8
        };
        let roundings = (problem.steps() * (0..problem.size()).map(row).sum::<usize>()) as f64;
        let least = joint.look_ahead(problem, 0, &problem.start).0;
        let least = (least * (1.0 - roundings * 2f64.powi(-24)) - 1e-30).max(0.0);
        joint.lower_bound = problem.opening_cost() + scale * least;
        Ok(joint)
    }

    fn step(&self, problem: &Problem, i: usize, from: &Move) -> Step {
        let ([a, b, c, d], once) = (from.pair, problem.charges_once());
        let flags = if once { [a, b, c, d] } else { [a + c, b + d, 0.0, 0.0] };
        let single = |(k, weight): (usize, f64)| (weight > 1e-20).then_some((k, weight as f32));
        Step {
            cost: (problem.component(i).cost(from.action) / self.scale) as f32,
            acts: from.action != Action::Leave,
            rows: [
                from.next.iter().copied().filter_map(single).collect(),
                flags.into_iter().enumerate().filter_map(single).collect(),
            ],
        }
    }

    /// The least cost from some beliefs, and the moves that give it or tie with it.
    fn look_ahead(&self, problem: &Problem, period: usize, beliefs: &[Belief]) -> (f64, Vec<Move>) {
        let of_component = |(i, belief): (usize, &Belief)| {
            self.grids[i].moves(problem.component(i), belief.age, &belief.chances, self.inspects)
        };
        let mut moves: Vec<Vec<Move>> = beliefs.iter().enumerate().map(of_component).collect();
        let steps_of = |i: usize| moves[i].iter().map(|each| self.step(problem, i, each)).collect();
        let steps: Vec<Vec<Step>> = (0..moves.len()).map(steps_of).collect();
        let rows = |which: usize| -> Vec<Vec<&Row>> {
            steps.iter().map(|own| own.iter().map(|step| &step.rows[which]).collect()).collect()
        };
        let lengths: Vec<usize> = self.grids.iter().map(|grid| grid.nodes.len()).collect();
        let ahead = means(&self.tables[period], &lengths, &rows(0));
        let flags = vec![if problem.charges_once() { 4 } else { 2 }; lengths.len()];
        let risks = means(&self.risk, &flags, &rows(1));
        let mut costs = vec![0.0];
        for own in &steps {
            let with = |cost: f64| own.iter().map(move |step| cost + f64::from(step.cost));
            costs = costs.into_iter().flat_map(with).collect();
        }
        for (index, cost) in costs.iter_mut().enumerate() {
            *cost += f64::from(index > 0) * problem.terms.campaign_cost / self.scale
                + f64::from(risks[index])
                + problem.discount() * f64::from(ahead[index]);
        }
        let least = costs.iter().copied().fold(f64::INFINITY, f64::min);
        let mut index = costs.iter().position(|&cost| cost <= least * (1.0 + 1e-6)).unwrap_or(0);
        let mut chosen = Vec::new();
        for own in moves.iter_mut().rev() {
            let place = index % own.len();
            index /= own.len();
            chosen.push(own.swap_remove(place));
        }
        chosen.reverse();
        (least, chosen)
    }

    /// Fills in the actions, and returns the mean of [`Self::worth`] a period on.
    pub fn decide(
        &self,
        problem: &Problem,
        period: usize,
        beliefs: &[Belief],
        to: &mut [Action],
    ) -> f64 {
        let (_, moves) = self.look_ahead(problem, period, beliefs);
        to.iter_mut().zip(&moves).for_each(|(action, chosen)| *action = chosen.action);
        let mixtures: Vec<Mixture> = moves.into_iter().map(|chosen| chosen.next).collect();
        self.scale * self.mean(&self.tables[period], &mixtures, 0)
    }

    /// The bound on the cost from a period on, which must not be the first.
    pub fn worth(&self, period: usize, beliefs: &[Belief]) -> f64 {
        let split = |(belief, grid): (&Belief, &Grid)| {
            let mut parts = Vec::new();
            grid.split(belief.age, &belief.chances, 1.0, &mut parts);
            parts
        };
        let mixtures: Vec<Mixture> = beliefs.iter().zip(&self.grids).map(split).collect();
        self.scale * self.mean(&self.tables[period - 1], &mixtures, 0)
    }

    /// In double precision, so that the simulation's control variate has a mean of zero.
    fn mean(&self, table: &[Values], mixtures: &[Mixture], axis: usize) -> f64 {
        let parts = mixtures[axis].iter();
        if axis + 1 == mixtures.len() {
            return parts.map(|&(k, w)| w * f64::from(table[k / LANES][k % LANES])).sum();
        }
        let length = table.len() / self.grids[axis].nodes.len();
        parts.map(|&(k, w)| w * self.mean(&table[k * length..][..length], mixtures, axis + 1)).sum()
    }

    /// The nanoseconds of one period of a simulated life, about.
    pub fn work(&self, problem: &Problem) -> f64 {
        let splits = |(i, grid): (usize, &Grid)| {
            let component = problem.component(i);
            (component.likelihoods.len() + 2) as f64 * grid.work(component)
        };
        let rows = (4 * problem.component(0).states) as f64 / self.grids[0].nodes.len() as f64;
        self.grids.iter().enumerate().map(splits).sum::<f64>()
            + 4.0 * rows.min(2.0) * self.tables[0].len() as f64
            + 30.0 * self.risk.len() as f64
            + 10.0 * 3f64.powi(self.grids.len() as i32)
    }
}

/// Always refines the grid that gives away most. For a product of sizes, that is about the best.
fn refined(
    problem: &Problem,
    corners: &[Grid],
    met: &[Vec<(f64, Belief)>],
    (inspects, effort): (bool, f64),
    control: &Control,
) -> Result<Vec<Grid>> {
    let start = |(i, grid): (usize, &Grid)| {
        Refinement::new(grid.clone(), problem.component(i), inspects, &met[problem.class_of(i)])
    };
    let mut all: Vec<Refinement> = corners.par_iter().enumerate().map(start).collect();
    let most_inner = (MOST_INNER as f64 * effort.sqrt()) as usize;
    let mut open: Vec<usize> = (0..all.len()).collect();
    while let Some(&i) = open.iter().max_by(|&&a, &&b| all[a].leak().total_cmp(&all[b].leak())) {
        control.check()?;
        let sizes: Vec<usize> = all.iter().map(|each| each.grid.nodes.len()).collect();
        let allowed = effort.max(load(problem, &sizes, inspects));
        let fits = |more: &usize| {
            let mut sizes = sizes.clone();
            sizes[i] += more;
            sizes[i] <= corners[i].nodes.len() + most_inner
                && load(problem, &sizes, inspects) <= allowed
        };
        let more = (1..=all[i].stride()).rev().find(fits);
        if !more.is_some_and(|more| all[i].grow(more)) {
            open.retain(|&other| other != i);
        }
    }
    Ok(all.into_iter().map(|each| each.grid).collect())
}
