//! A system's failure probability as a function of those of some components, for repeated calls.
//!
//! The chosen components are independent of each other and of the rest, which keep their chances.
//! The function is then linear in each argument, and its slopes are the Birnbaum importances.

use std::sync::Arc;

use super::belief::Belief;
use super::costs::Costs;
use super::engines::{Structured, System};
use super::groups::{Chance, chance};
use super::instants::Instants;
use super::modular::Modular;
use super::module::{Input, Module};
use super::votes::{Counts, Vote};
use crate::{Control, Error, Result};

/// The most arguments, and the most node visits, for which the corners are put in a table.
const MOST_TABULATED: usize = 12;
const TABLE_EFFORT: f64 = 2e9;
/// The node visits of a search in [`Polynomial::least`].
const SEARCH_EFFORT: f64 = 1e6;

pub struct Polynomial {
    system: Arc<System>,
    /// The component of each argument, and the argument of each component.
    components: Vec<usize>,
    arguments: Vec<Option<usize>>,
    votes: Vec<Option<Vote>>,
    /// The value at each corner, with the first argument as the highest bit; or nothing.
    corners: Vec<f64>,
    is_coherent: bool,
}

/// The memory of a pass, kept between calls.
#[derive(Default)]
pub struct Passes {
    outputs: Vec<Chance>,
    values: Vec<Chance>,
    inputs: Vec<Chance>,
    counts: Vec<Counts>,
    reach: Vec<f64>,
    folds: Vec<f64>,
}

/// The least of `value − Σ price·argument` over the corners of a cube.
#[derive(Clone, Copy, Debug)]
pub struct Least {
    /// No corner gives less.
    pub bound: f64,
    /// The value and the `Σ price·argument` of the best corner found.
    pub value: f64,
    pub gain: f64,
}

impl Polynomial {
    /// The `components` must be in no group, and the system must not take them for constants.
    pub fn new(system: Arc<System>, components: Vec<usize>, control: &Control) -> Result<Self> {
        let Some(Structured { modular, .. }) = &system.structured else {
            return Err(Error::Input(
                "structure: a joint table cannot age; give each event its own probability".into(),
            ));
        };
        let mut arguments = vec![None; system.components()];
        components.iter().enumerate().for_each(|(place, &i)| arguments[i] = Some(place));
        let vote = |module: &Module| {
            let is_wide = module.diagram.nodes.len() > 12 * module.inputs.len() + 2;
            let is_independent = module.blocks.iter().all(|block| block.group.is_none());
            (is_wide && is_independent).then(|| Vote::of(&module.diagram)).flatten()
        };
        let votes = modular.modules.iter().map(vote).collect();
        let is_coherent = components.iter().all(|&i| system.never_helps(i));
        let mut whole =
            Self { system, components, arguments, votes, corners: Vec::new(), is_coherent };
        let (count, work) = (whole.components.len(), whole.work());
        let size = 2f64.powi(count as i32);
        if count <= MOST_TABULATED && size <= work.max(64.0) && size * work <= TABLE_EFFORT {
            whole.corners = whole.corners(control)?;
        }
        Ok(whole)
    }

    fn engine(&self) -> (&Modular, &Instants) {
        let engine = self.system.structured.as_ref().expect("checked when it was made");
        (&engine.modular, &engine.instants)
    }

    /// Whether it is known that no argument's failure ever helps.
    pub fn is_coherent(&self) -> bool {
        self.is_coherent
    }

    /// Whether there are events besides the arguments.
    pub fn has_others(&self) -> bool {
        self.arguments.len() > self.components.len()
    }

    /// The node visits of one call, or their like.
    pub fn work(&self) -> f64 {
        if self.corners.is_empty() { self.pass_work() } else { self.corners.len() as f64 }
    }

    /// The same, where the other events are given.
    pub fn pass_work(&self) -> f64 {
        let (modular, instants) = self.engine();
        let of_module = |(module, vote): (&Module, &Option<Vote>)| {
            let once = vote.map_or_else(
                || module.work(instants.first()),
                |vote| vote.work(module.inputs.len()),
            );
            once * instants.each(module.varies).count() as f64
        };
        modular.modules.iter().zip(&self.votes).map(of_module).sum()
    }

    /// The node visits of one pass of the search in [`Self::least`].
    pub fn search_work(&self) -> f64 {
        let (modular, instants) = self.engine();
        modular.work(instants)
    }

    /// The value for each set of failed arguments, with the first as the highest bit.
    pub fn corners(&self, control: &Control) -> Result<Vec<f64>> {
        let (count, mut passes) = (self.components.len(), Passes::default());
        let at = |corner: usize| {
            control.check()?;
            let failures: Vec<f64> = (0..count).rev().map(|i| (corner >> i & 1) as f64).collect();
            Ok(self.value(&failures, &mut passes))
        };
        (0..1 << count).map(at).collect()
    }

    /// The chance that the system has failed.
    pub fn value(&self, failures: &[f64], passes: &mut Passes) -> f64 {
        if self.corners.is_empty() {
            return self.given(failures, &[], passes);
        }
        // The table is halved for each argument in turn. The slopes need all the halves.
        let folds = &mut passes.folds;
        folds.clear();
        folds.extend(&self.corners);
        let (mut start, mut half) = (0, self.corners.len() / 2);
        for p in failures {
            for place in start..start + half {
                folds.push((1.0 - p) * folds[place] + p * folds[place + half]);
            }
            (start, half) = (start + 2 * half, half / 2);
        }
        folds[start]
    }

    /// The same, with the other events as [`Self::draw`] gave them; if it is empty, left to chance.
    pub fn given(&self, failures: &[f64], drawn: &[bool], passes: &mut Passes) -> f64 {
        let (modular, instants) = self.engine();
        passes.outputs.clear();
        for (index, module) in modular.modules.iter().enumerate() {
            let varies = module.varies && drawn.is_empty();
            let output = instants
                .mean(varies, |belief| self.ascend((index, belief), failures, drawn, passes));
            passes.outputs.push(output);
        }
        passes.outputs[self.votes.len() - 1][1].min(1.0)
    }

    fn weights<'a>(
        &'a self,
        (module, belief): (&'a Module, &'a Belief),
        failures: &'a [f64],
        drawn: &'a [bool],
        outputs: &'a [Chance],
    ) -> impl Fn(usize, usize) -> Chance + 'a {
        move |level, scenario| match module.inputs[level] {
            Input::Module(child) => outputs[child],
            Input::Component(i) => match (self.arguments[i], drawn.get(i)) {
                (Some(argument), _) => chance(failures[argument]),
                (None, Some(&failed)) => chance(f64::from(failed)),
                (None, None) => belief.chance_in(i, scenario),
            },
        }
    }

    /// One module's chance at one instant.
    fn ascend(
        &self,
        (index, belief): (usize, &Belief),
        failures: &[f64],
        drawn: &[bool],
        at: &mut Passes,
    ) -> Chance {
        let module = &self.engine().0.modules[index];
        let weights = self.weights((module, belief), failures, drawn, &at.outputs);
        let Some(vote) = self.votes[index] else {
            return module.ascend(belief, &weights, [[1.0, 0.0], [0.0, 1.0]], &mut at.values);
        };
        at.inputs.clear();
        at.inputs.extend((0..module.inputs.len()).map(|level| weights(level, 0)));
        vote.chance(&at.inputs, &mut at.counts)
    }

    /// The value, and in `slopes` its derivative by each argument.
    pub fn slopes(&self, failures: &[f64], slopes: &mut [f64], passes: &mut Passes) -> f64 {
        let value = self.value(failures, passes);
        if self.corners.is_empty() {
            self.descend(failures, slopes, passes);
            return value;
        }
        let (folds, reach) = (&passes.folds, &mut passes.reach);
        reach.clear();
        reach.push(1.0);
        let mut start = folds.len() - 1;
        for (p, slope) in failures.iter().zip(slopes).rev() {
            let half = reach.len();
            start -= 2 * half;
            let rise = |k: usize| reach[k] * (folds[start + half + k] - folds[start + k]);
            *slope = (0..half).map(rise).sum();
            for k in 0..half {
                reach.push(reach[k] * p);
                reach[k] *= 1.0 - p;
            }
        }
        value
    }

    /// After [`Self::ascend`]: adds the slopes of the module's chance by its inputs, times `share`.
    fn add_slopes(
        &self,
        (index, belief): (usize, &Belief),
        failures: &[f64],
        share: f64,
        slopes: &mut [f64],
        passes: &mut Passes,
    ) {
        if let Some(vote) = self.votes[index] {
            return vote.add_slopes(&passes.inputs, &passes.counts, share, slopes);
        }
        let module = &self.engine().0.modules[index];
        let Passes { outputs, values, reach, .. } = passes;
        let weights = self.weights((module, belief), failures, &[], outputs);
        module.descend(belief, &weights, values, reach, |level, _, nodes, reach, values| {
            for (children, weight) in nodes.iter().zip(reach) {
                let [low, high] = children.map(|child| values[child as usize]);
                let rise = if low[1] + high[1] < 1.0 { high[1] - low[1] } else { low[0] - high[0] };
                slopes[level] += share * weight * rise;
            }
        });
    }

    fn descend(&self, failures: &[f64], slopes: &mut [f64], passes: &mut Passes) {
        let (modular, instants) = self.engine();
        let (top, mut own) = (self.votes.len() - 1, Vec::new());
        let mut stakes = vec![1.0; top + 1];
        slopes.fill(0.0);
        for (index, module) in modular.modules.iter().enumerate().rev() {
            own.clear();
            own.resize(module.inputs.len(), 0.0);
            for (share, belief) in instants.each(module.varies) {
                // The top's values are still there.
                if index < top || module.varies {
                    self.ascend((index, belief), failures, &[], passes);
                }
                self.add_slopes((index, belief), failures, share, &mut own, passes);
            }
            for (input, slope) in module.inputs.iter().zip(&own) {
                match *input {
                    Input::Module(child) => stakes[child] = stakes[index] * slope,
                    Input::Component(i) => {
                        if let Some(argument) = self.arguments[i] {
                            slopes[argument] = stakes[index] * slope;
                        }
                    }
                }
            }
        }
    }

    /// Draws which of the other events have failed, from numbers that are uniform on 0 to 1.
    pub fn draw(&self, mut uniform: impl FnMut() -> f64, drawn: &mut Vec<bool>) {
        let beliefs = &self.engine().1.beliefs;
        let belief = &beliefs[pick(beliefs, uniform())].1;
        let scenarios: Vec<usize> =
            belief.groups.iter().map(|group| pick(&group.scenarios, uniform())).collect();
        drawn.clear();
        drawn.extend(belief.places.iter().enumerate().map(|(i, place)| {
            let scenario = place.map_or(0, |(group, _)| scenarios[group]);
            self.arguments[i].is_none() && uniform() < belief.chance_in(i, scenario)[1]
        }));
    }

    /// Over the corners at which each argument is 0 or `cap`. That is the search for the best
    /// repairs, where setting an argument to zero costs its price times the cap.
    pub fn least(&self, cap: f64, prices: &[f64], control: &Control) -> Result<Least> {
        let (modular, mut capped) = (self.engine().0, self.engine().1.clone());
        for (_, belief) in &mut capped.beliefs {
            self.components.iter().for_each(|&i| belief.set(i, chance(cap)));
        }
        let cost =
            |argument: &Option<usize>| argument.map_or(f64::INFINITY, |place| prices[place] * cap);
        let costs = Costs { failure: 1.0, repairs: self.arguments.iter().map(cost).collect() };
        let (best, _) = modular.repairs(&capped, &costs, &[], SEARCH_EFFORT, &control.quiet())?;
        control.check()?;
        let all = cap * prices.iter().sum::<f64>();
        let spent: f64 = best.components.iter().map(|&i| costs.repairs[i]).sum();
        // The search takes a tie to within a few parts in 1e11 as settled.
        let bound = best.lower_bound * (1.0 - 1e-9) - all;
        Ok(Least { bound, value: best.loss - spent, gain: all - spent })
    }
}

/// The place that a number, uniform on 0 to 1, falls in among some weights.
fn pick<T>(weighted: &[(f64, T)], mut uniform: f64) -> usize {
    let falls_in = |(weight, _): &(f64, T)| {
        uniform -= weight;
        uniform < 0.0
    };
    weighted.iter().position(falls_in).unwrap_or(0)
}
