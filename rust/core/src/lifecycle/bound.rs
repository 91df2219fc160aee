//! A lower bound for a system of any size, by Lagrangian relaxation.
//!
//! 1. Telling the planner each component's node on a grid lowers the best cost (see `grid.rs`).
//! 2. Going down is at least `φ(t) − φ(t − 1)`. Summed by parts, that charge is at least one for
//!    downtime, with the weights `γᵗ − γᵗ⁺¹`, and `γᵗ` in the last period.
//! 3. A campaign costs at least its `n`-th part for each component that is touched.
//! 4. Given all that is known when the actions are chosen, the components fail independently, with
//!    chances `p`. For a coherent system and any cap `κ` and prices `λ`,
//!    `Φ(p) ≥ μ + Σ λᵢ min(pᵢ, κ)`, where `μ` is the least of `Φ(x) − λ·x` over `x ∈ {0, κ}ⁿ`,
//!    as `Φ` rises and is linear in each argument. With `κ = 1` that holds for any system.
//!
//! What is left is a sum of problems of one component each. Every choice of `κ` and `λ` gives a
//! bound, and the best that is met is returned.

use rayon::prelude::*;

use super::component::{Action, Belief, dot};
use super::decomposition::Decomposed;
use super::grid::{Grid, Move};
use super::problem::Problem;
use super::refinement::Refinement;
use crate::system::{Least, Passes};
use crate::{Control, Result};

/// The nanoseconds, about, for refining the grids, and for solving on them: in all, and for each
/// class where that is more.
const EFFORT: f64 = 1.5e9;
const EFFORT_EACH: f64 = 1e7;
const MOST_INNER: usize = 200;
const CAPS: [f64; 7] = [0.2, 0.05, 1.0, 0.5, 0.1, 0.02, 0.005];

fn effort(problem: &Problem) -> f64 {
    EFFORT.max(EFFORT_EACH * problem.classes.len() as f64)
}

/// The weight of being down in each period, as in step 2.
fn weights(problem: &Problem) -> Vec<f64> {
    let weight = |t: usize| {
        let is_credited = problem.charges_once() && t < problem.steps();
        let own = if t > 0 || problem.terms.charges_start { problem.discounts[t] } else { 0.0 };
        problem.terms.failure_cost * (own - f64::from(is_credited) * problem.discounts[t + 1])
    };
    (0..=problem.steps()).map(weight).collect()
}

/// What is left if all actions are free: each component fails with its least chance.
pub(super) fn floor(problem: &Problem) -> f64 {
    let least = |i: usize| {
        let component = problem.component(i);
        let left = (0..=component.last_age()).flat_map(|age| component.hazards(age, Action::Leave));
        left.chain(component.hazards(0, Action::Repair)).copied().fold(1.0, f64::min)
    };
    let failures: Vec<f64> = (0..problem.size()).map(least).collect();
    let down = f64::from(problem.structure.is_coherent())
        * problem.structure.value(&failures, &mut Passes::default());
    let weights = weights(problem);
    let floor = weights[0] * problem.down_at_start + down * weights[1..].iter().sum::<f64>();
    (floor * (1.0 - 1e-12)).max(problem.opening_cost())
}

/// One class on its grid: the moves from each node, and last of all from its start.
struct Chain(Vec<Vec<Move>>);

impl Chain {
    fn new(
        problem: &Problem,
        class: usize,
        met: &[(f64, Belief)],
        control: &Control,
    ) -> Result<Self> {
        let (component, start) = (problem.kind(class), &problem.classes[class].start);
        let mut grid = Grid::new(component, start, problem.steps());
        let samples = (1200 + 5 * grid.nodes.len()) * problem.classes.len();
        let round = samples as f64 * (300.0 + 60.0 * component.states as f64);
        let rounds = (effort(problem) / round) as usize;
        if rounds > 2 {
            let (most, mut refinement) =
                (grid.nodes.len() + MOST_INNER, Refinement::new(grid, component, true, met));
            for _ in 2..rounds {
                control.check()?;
                let room = most - refinement.grid.nodes.len();
                if room == 0 || !refinement.grow(refinement.stride().min(room).min(12)) {
                    break;
                }
            }
            grid = refinement.grid;
        }
        let beliefs = grid.nodes.iter().map(|node| (node.age, &node.chances));
        let moves = |(age, chances): (usize, &Vec<f64>)| {
            control.check().map(|()| grid.moves(component, age, chances, true))
        };
        beliefs.chain([(start.age, &start.chances)]).map(moves).collect::<Result<_>>().map(Self)
    }

    /// The least present cost at a present price for each period's capped chance of failing, and
    /// the means of those chances.
    fn solve(&self, problem: &Problem, class: usize, cap: f64, prices: &[f64]) -> (f64, Vec<f64>) {
        let (component, count) = (problem.kind(class), self.0.len());
        let campaign = problem.terms.campaign_cost / problem.size() as f64;
        let costs = Action::ALL.map(|action| component.cost(action) + campaign * action.acts());
        let capped = |each: &Move| (each.pair[1] + each.pair[3]).min(cap);
        let (mut values, mut choices) = (vec![0.0; count], vec![0u8; count * prices.len()]);
        for (t, choices) in choices.chunks_mut(count).enumerate().rev() {
            let cost = |each: &Move| {
                problem.discounts[t] * costs[each.action as usize]
                    + prices[t] * capped(each)
                    + each.next.iter().map(|&(node, weight)| weight * values[node]).sum::<f64>()
            };
            let least = |(moves, choice): (&Vec<Move>, &mut u8)| {
                let costs = moves.iter().map(cost).zip(0..);
                let best = costs.fold((f64::INFINITY, 0), |a, b| if b.0 < a.0 { b } else { a });
                *choice = best.1;
                best.0
            };
            values = self.0.iter().zip(choices).map(least).collect();
        }
        let (mut shares, mut means) = (vec![0.0; count], vec![0.0; prices.len()]);
        shares[count - 1] = 1.0;
        for (choices, mean) in choices.chunks(count).zip(&mut means) {
            let before = std::mem::replace(&mut shares, vec![0.0; count]);
            for (node, share) in before.into_iter().enumerate().filter(|each| each.1 > 0.0) {
                let chosen = &self.0[node][choices[node] as usize];
                *mean += share * capped(chosen);
                chosen.next.iter().for_each(|&(next, weight)| shares[next] += share * weight);
            }
        }
        (values[count - 1], means)
    }
}

/// `μ` for multiples of one set of prices, at some rising multiples from zero. It is concave, so
/// the chords between them never exceed it.
struct Offsets(Vec<(f64, Least)>);

impl Offsets {
    fn new(problem: &Problem, cap: f64, shape: &[f64], control: &Control) -> Result<Self> {
        let at = |multiple: f64| {
            let prices: Vec<f64> = shape.iter().map(|share| multiple * share).collect();
            Ok((multiple, problem.structure.least(cap, &prices, control)?))
        };
        let multiples = [0.0].into_iter().chain((-12..=0).map(|power| 4f64.powi(power)));
        let mut known: Vec<(f64, Least)> = multiples.map(at).collect::<Result<_>>()?;
        // `μ` has a kink at or near where the best corners of two neighbours tie.
        for _ in 0..2 {
            let tie = |ends: &[(f64, Least)]| {
                let [(low, a), (high, b)] = [ends[0], ends[1]];
                let tie = (b.value - a.value) / (b.gain / high - a.gain / low);
                (tie > low * 1.05 && tie < high / 1.05).then_some(tie)
            };
            let ties: Vec<f64> = known[1..].windows(2).filter_map(tie).collect();
            for tie in ties {
                known.push(at(tie)?);
            }
            known.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        Ok(Self(known))
    }

    fn at(&self, multiple: f64) -> f64 {
        let above = self.0.partition_point(|known| known.0 < multiple).clamp(1, self.0.len() - 1);
        let [(low, a), (high, b)] = [self.0[above - 1], self.0[above]];
        a.bound + (b.bound - a.bound) * (multiple - low) / (high - low)
    }

    /// The multiple at which `μ + multiple·exposure` is highest.
    fn best(&self, exposure: f64) -> f64 {
        let value = |known: &(f64, Least)| known.1.bound + known.0 * exposure;
        let best = self.0[1..].iter().max_by(|a, b| value(a).total_cmp(&value(b)));
        best.map_or(1.0, |known| known.0)
    }
}

/// The prices of the classes stand to each other as in `plans`; their level is sought.
pub(super) fn lagrangian(
    problem: &Problem,
    plans: &Decomposed,
    met: &[Vec<(f64, Belief)>],
    control: &Control,
) -> Result<f64> {
    let mut shape = vec![0.0; problem.classes.len()];
    for (group, prices) in problem.groups.iter().zip(&plans.forecast.prices) {
        let share = group.members.len() as f64 / problem.classes[group.class].members.len() as f64;
        shape[group.class] += share * dot(&prices.exposure, &problem.discounts).max(0.0);
    }
    let most = shape.iter().copied().fold(0.0, f64::max);
    shape.iter_mut().for_each(|share| *share = if most > 0.0 { *share / most } else { 1.0 });
    let each: Vec<f64> = (0..problem.size()).map(|i| shape[problem.class_of(i)]).collect();
    let chain = |class: usize| Chain::new(problem, class, &met[class], control);
    let chains: Vec<Chain> = (0..shape.len()).into_par_iter().map(chain).collect::<Result<_>>()?;
    let moves = chains.iter().flat_map(|chain| chain.0.iter().flatten());
    let work = moves.map(|each| 6 + each.next.len()).sum::<usize>() * problem.steps();
    let solutions = (effort(problem) / (work as f64 + 1.0)) as usize;
    let searches = (EFFORT / (300.0 * problem.structure.search_work())) as usize;
    let count = (solutions / 8).min(searches).clamp(1, CAPS.len());
    let caps = if problem.structure.is_coherent() { &CAPS[..count] } else { &[1.0] };
    let (weights, rounds) = (weights(problem), (solutions / caps.len()).clamp(4, 30));
    let best_for = |&cap: &f64| {
        let offsets = Offsets::new(problem, cap, &each, control)?;
        let level = |t: usize| {
            let dearest =
                plans.forecast.prices.iter().map(|own| own.exposure[t]).fold(0.0, f64::max);
            (dearest / problem.terms.failure_cost).clamp(offsets.0[1].0, 1.0)
        };
        let mut multiples: Vec<f64> = (0..problem.steps()).map(level).collect();
        let mut best = 0.0f64;
        for round in 0..rounds {
            let prices: Vec<f64> =
                multiples.iter().zip(&weights[1..]).map(|(m, w)| m * w).collect();
            let solve = |(class, chain): (usize, &Chain)| {
                let prices: Vec<f64> = prices.iter().map(|price| price * shape[class]).collect();
                control.check().map(|()| chain.solve(problem, class, cap, &prices))
            };
            let solved: Vec<_> = chains.par_iter().enumerate().map(solve).collect::<Result<_>>()?;
            let (mut own, mut exposures) = (0.0, vec![0.0; multiples.len()]);
            for (class, (cost, means)) in solved.into_iter().enumerate() {
                let size = problem.classes[class].members.len() as f64;
                own += size * cost;
                exposures
                    .iter_mut()
                    .zip(means)
                    .for_each(|(sum, p)| *sum += size * shape[class] * p);
            }
            let shared: f64 =
                multiples.iter().zip(&weights[1..]).map(|(&m, w)| w * offsets.at(m)).sum();
            best = best.max(own * (1.0 - 1e-9) + shared + weights[0] * problem.down_at_start);
            // Towards the best multiples for these exposures, by ever smaller ratios.
            let most = (2.0 * 0.03f64.powf(round as f64 / rounds as f64)).exp();
            for (multiple, exposure) in multiples.iter_mut().zip(exposures) {
                *multiple = offsets.best(exposure).clamp(*multiple / most, *multiple * most);
            }
        }
        Ok(best)
    };
    Ok(caps.par_iter().map(best_for).collect::<Result<Vec<f64>>>()?.into_iter().fold(0.0, f64::max))
}
