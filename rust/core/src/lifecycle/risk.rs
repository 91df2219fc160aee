//! The chance of a charge in the next period, given the beliefs and the actions.
//!
//! Let `f` and `f'` be the failed components now and a period on, `φ` the structure function, and
//! `g = f ∪ f'`. Downtime is charged with the chance `E φ(f')`. Going down has the chance
//! `E (1 − φ(f)) φ(f')`, which in a coherent system where nothing recovers is `E φ(g) − E φ(f)`:
//! two passes over the structure. The searches use that; the simulation adds what it leaves out.

use rand::Rng;
use rand_chacha::ChaCha8Rng;

use super::component::Pair;
use super::problem::Problem;
use crate::system::Passes;

/// The draws of `f` that estimate what is left out, in one period of one life.
const DRAWS: usize = 4;

pub(super) struct Risk {
    /// The chance that the system is down in the next period.
    pub down: f64,
    /// The chance of a charge, or an unbiased estimate of it.
    pub charge: f64,
    /// The part of that which the searches leave out.
    pub correction: f64,
    pub is_random: bool,
}

#[derive(Default)]
pub(super) struct Assessor {
    passes: Passes,
    failures: Vec<f64>,
    now: Vec<f64>,
    drawn: Vec<bool>,
}

impl Assessor {
    pub fn assess(&mut self, problem: &Problem, pairs: &[Pair], rng: &mut ChaCha8Rng) -> Risk {
        let mut at = |chance: &dyn Fn(&Pair) -> f64| {
            self.failures.clear();
            self.failures.extend(pairs.iter().map(|pair| chance(pair).min(1.0)));
            problem.structure.value(&self.failures, &mut self.passes)
        };
        let down = at(&|pair| pair[1] + pair[3]);
        if !problem.charges_once() {
            return Risk { down, charge: down, correction: 0.0, is_random: false };
        }
        let recovers = pairs.iter().any(|pair| pair[2] > 0.0);
        let either = if recovers { at(&|&pair| problem.exposure(pair)) } else { down };
        let rise = either - at(&|pair| pair[2] + pair[3]);
        let (charge, is_random) = match &problem.pairs {
            _ if !recovers && problem.structure.is_coherent() => (rise.max(0.0), false),
            Some(table) => (self.contract(table, pairs), false),
            None => {
                let sum: f64 = (0..DRAWS).map(|_| self.left_out(problem, pairs, rng)).sum();
                (rise + sum / DRAWS as f64, true)
            }
        };
        Risk { down, charge, correction: charge - rise, is_random }
    }

    /// The node visits of one call, about.
    pub fn work(problem: &Problem) -> f64 {
        let structure = &problem.structure;
        match &problem.pairs {
            _ if !problem.charges_once() => structure.work(),
            Some(table) => 3.0 * structure.work() + 0.3 * table.len() as f64,
            None => 3.0 * structure.work() + DRAWS as f64 * structure.pass_work(),
        }
    }

    fn contract(&mut self, table: &[f64], pairs: &[Pair]) -> f64 {
        let folds = &mut self.failures;
        folds.clear();
        folds.extend(table);
        let mut size = table.len();
        for pair in pairs.iter().rev() {
            size /= 4;
            for place in 0..size {
                folds[place] = (0..4).map(|k| pair[k] * folds[4 * place + k]).sum();
            }
        }
        folds[0]
    }

    /// Draws `f` and the other events, and returns `E[(1 − φ(f)) φ(f') − φ(g) + φ(f)]` given them.
    fn left_out(&mut self, problem: &Problem, pairs: &[Pair], rng: &mut ChaCha8Rng) -> f64 {
        let Self { passes, failures, now, drawn } = self;
        let structure = &problem.structure;
        now.clear();
        now.extend(pairs.iter().map(|pair| f64::from(rng.random::<f64>() < pair[2] + pair[3])));
        let may_recover = |(pair, &failed): (&Pair, &f64)| failed > 0.0 && pair[2] > 0.0;
        if structure.is_coherent() && !pairs.iter().zip(&*now).any(may_recover) {
            return 0.0;
        }
        structure.draw(|| rng.random(), drawn);
        let is_down = structure.given(now, drawn, passes);
        let then = |(pair, &failed): (&Pair, &f64)| {
            let [works, fails] = if failed > 0.0 { [pair[2], pair[3]] } else { [pair[0], pair[1]] };
            if fails > 0.0 { fails / (works + fails) } else { 0.0 }
        };
        failures.clear();
        failures.extend(pairs.iter().zip(&*now).map(then));
        let goes_down = (1.0 - is_down) * structure.given(failures, drawn, passes);
        failures.iter_mut().zip(&*now).for_each(|(p, &failed)| *p = p.max(failed));
        goes_down - structure.given(failures, drawn, passes) + is_down
    }
}
