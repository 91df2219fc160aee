//! A policy's cost, from simulated lives.
//!
//! Only the signals are drawn. Given them, each period's risk is the expectation over the states,
//! so a rare failure needs no rare draw. A life's luck is then taken out by a control variate: for
//! each period, the policy's own worth of the beliefs that came, minus its exact mean over the
//! signals. That has mean zero whatever the worth is, so the estimate is unbiased.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::component::{Action, Belief};
use super::policy::{Method, Policy};
use super::priced::Scratch;
use super::problem::Problem;
use super::risk::Assessor;
use crate::{Control, Error, Result};

/// Lives go through the periods together, so that each period's tables stay in the cache.
const BATCH: usize = 16;
const BATCHES_AT_A_TIME: usize = 64;
/// The most beliefs of one class that are kept, about.
const MOST_MET: usize = 6000;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub cost: f64,
    pub standard_error: f64,
}

/// What a policy will do and cost. The tables go by the period.
#[derive(Clone, Debug)]
pub struct Outlook {
    pub estimate: Estimate,
    pub lives: usize,
    /// What was added to the mean of the lives, to bring it up to a bound.
    pub lift: f64,
    /// The present values of the inspections, repairs, campaigns and risk. They sum to the cost.
    pub parts: [f64; 4],
    /// For each component in turn, the chance that it is inspected, and that it is repaired.
    pub inspections: Vec<f64>,
    pub repairs: Vec<f64>,
    /// Not discounted.
    pub spending: Vec<f64>,
    /// The chance that the system is down.
    pub down: Vec<f64>,
}

/// Sums over some lives.
struct Tally {
    costs: Vec<f64>,
    parts: [f64; 4],
    /// The tables of an [`Outlook`], in its order.
    tables: [Vec<f64>; 4],
    met: Met,
    is_random: bool,
}

/// For each class, beliefs that came up, with their discounts.
pub(super) type Met = Vec<Vec<(f64, Belief)>>;

pub(super) struct Simulation<'a> {
    pub problem: &'a Problem,
    pub policy: &'a Policy,
    pub seed: u64,
    /// Whether these are the lives on which policies are chosen, or the fresh ones.
    pub is_tuning: bool,
}

impl Simulation<'_> {
    /// The lives that so many nanoseconds pay for, about.
    pub fn affordable(&self, effort: f64) -> usize {
        let problem = self.problem;
        let own = |i: usize| 40.0 + 2.0 * problem.component(i).work();
        let step = (0..problem.size()).map(own).sum::<f64>()
            + 2.0 * Assessor::work(problem)
            + self.policy.work(problem);
        (effort / (step * problem.steps() as f64 + 1.0)) as usize
    }

    /// When time runs out, the fresh lives end with those that are done, after two batches.
    pub fn run(&self, lives: usize, control: &Control) -> Result<(Outlook, Met)> {
        let first = if self.is_tuning { control.clone() } else { control.due_in(None) };
        let (batches, mut done) = (lives.div_ceil(BATCH), 1);
        let mut total = self.batch(0, &first)?;
        // If nothing was left to chance, all lives are the same.
        while done < batches && total.is_random {
            let end = batches.min(done + done.min(BATCHES_AT_A_TIME));
            let control = if done == 1 { &first } else { control };
            let tallies = (done..end).into_par_iter().map(|index| self.batch(index, control));
            match tallies.collect::<Result<Vec<Tally>>>() {
                Err(Error::OutOfTime) if !self.is_tuning => break,
                tallies => tallies?.into_iter().for_each(|tally| total.add(tally)),
            }
            done = end;
            control.report(done as f64 / batches as f64);
        }
        let met = std::mem::take(&mut total.met);
        Ok((total.outlook(), met))
    }

    fn batch(&self, index: usize, control: &Control) -> Result<Tally> {
        let (problem, policy, terms) = (self.problem, self.policy, self.problem.terms);
        let [mut signals, mut others] = [0, 1].map(|purpose| {
            let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
            rng.set_stream((1 << 32) + 4 * index as u64 + 2 * purpose + u64::from(self.is_tuning));
            rng
        });
        // A periodic rule's cost is known, but for what `risk.rs` calls the correction.
        let known = match &policy.method {
            Method::Periodic(rule) => Some(rule.forecast.cost),
            _ => None,
        };
        let (size, horizon) = (problem.size(), terms.horizon);
        let mut tally = Tally {
            costs: vec![known.unwrap_or(problem.opening_cost()); BATCH],
            parts: [0.0, 0.0, 0.0, BATCH as f64 * problem.opening_cost()],
            tables: [size, size, 1, 1].map(|rows| vec![0.0; rows * horizon]),
            met: vec![Vec::new(); problem.classes.len()],
            is_random: false,
        };
        tally.tables[3][0] = BATCH as f64 * problem.down_at_start;
        let mut lives = vec![problem.start.clone(); BATCH];
        let (mut actions, mut pairs) = (vec![Action::Leave; size], vec![[0.0; 4]; size]);
        let (mut scratch, mut assessor, mut ahead) =
            (Scratch::default(), Assessor::default(), vec![]);
        let most_met = MOST_MET.min(50 * MOST_MET / problem.classes.len());
        let keeps = self.is_tuning && index * BATCH * horizon < most_met;
        for period in 0..problem.steps() {
            let [discount, later] = [problem.discounts[period], problem.discounts[period + 1]];
            for (life, beliefs) in lives.iter_mut().enumerate() {
                control.check()?;
                let expected = policy.decide(problem, period, beliefs, &mut actions, &mut scratch);
                let mut parts = [0.0; 4];
                for (i, (belief, &action)) in beliefs.iter_mut().zip(&actions).enumerate() {
                    let component = problem.component(i);
                    pairs[i] = component.pair(belief.age, &belief.chances, action);
                    if action != Action::Leave {
                        parts[action.repairs()] += component.cost(action);
                        parts[2] = terms.campaign_cost;
                        tally.tables[action.repairs()][i * horizon + period] += 1.0;
                    }
                    tally.is_random |= component.draw(belief, action, signals.random(), &mut ahead);
                }
                let risk = assessor.assess(problem, &pairs, &mut others);
                tally.is_random |= risk.is_random;
                tally.tables[2][period] += parts.iter().sum::<f64>();
                tally.tables[3][period + 1] += risk.down;
                parts[3] = problem.discount() * terms.failure_cost * risk.charge;
                (0..4).for_each(|part| tally.parts[part] += discount * parts[part]);
                tally.costs[life] += if known.is_some() {
                    later * terms.failure_cost * risk.correction
                } else {
                    let luck = policy.worth(problem, period + 1, beliefs) - expected;
                    discount * parts.iter().sum::<f64>() - later * luck
                };
                for (class, met) in problem.classes.iter().zip(&mut tally.met).filter(|_| keeps) {
                    let member = class.members[(index * BATCH + life) % class.members.len()];
                    met.push((later.max(1e-6), beliefs[member].clone()));
                }
            }
        }
        Ok(tally)
    }
}

impl Tally {
    fn add(&mut self, other: Self) {
        self.costs.extend(other.costs);
        (0..4).for_each(|part| self.parts[part] += other.parts[part]);
        for (sums, more) in self.tables.iter_mut().zip(other.tables) {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        }
        self.met.iter_mut().zip(other.met).for_each(|(met, more)| met.extend(more));
    }

    fn outlook(self) -> Outlook {
        let (lives, first) = (self.costs.len() as f64, self.costs[0]);
        // Measured from the first life, equal lives have no error at all.
        let shift = self.costs.iter().map(|cost| cost - first).sum::<f64>() / lives;
        let squares: f64 = self.costs.iter().map(|cost| (cost - first - shift).powi(2)).sum();
        let standard_error = (squares / (lives - 1.0) / lives).sqrt();
        let [inspections, repairs, spending, down] =
            self.tables.map(|sums| sums.into_iter().map(|sum| sum / lives).collect());
        let mut outlook = Outlook {
            estimate: Estimate { cost: first + shift, standard_error },
            lives: self.costs.len(),
            lift: 0.0,
            parts: self.parts.map(|part| part.max(0.0)),
            inspections,
            repairs,
            spending,
            down,
        };
        outlook.raise_to(0.0);
        outlook
    }
}

impl Outlook {
    /// Lifts an estimate that chance has put below a proven bound. The parts are plain means, with
    /// no control variate, so they give the shares and the estimate gives the whole.
    pub(super) fn raise_to(&mut self, bound: f64) {
        self.lift += (bound - self.estimate.cost).max(0.0);
        self.estimate.cost = self.estimate.cost.max(bound);
        let (cost, sum) = (self.estimate.cost, self.parts.iter().sum::<f64>());
        self.parts = if sum > 0.0 {
            self.parts.map(|part| part / sum * cost)
        } else {
            [0.0, 0.0, 0.0, cost]
        };
    }
}
