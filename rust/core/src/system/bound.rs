//! The best repair set for each input of one module, by branch and bound.
//!
//! Give each input's working edges the least weight `l` that an open repair set has, and its failed
//! edges any weight `h`. With `W` the weight of all paths to failure, and `dᵢ = ∂W/∂hᵢ`, every
//! choice loses at least
//!
//! `λW + Σᵢ min over repair sets of (cost − λ dᵢ max(0, hᵢ − p))`,
//!
//! since a path keeps at least `1 − Σ (1 − p/h)` of its weight. That is the dual of covering the
//! paths with repairs, and lowering `h` where a repair is overpaid tightens it. It holds for any
//! logic. An input whose failure never helps loses no less at `p > h` than at `h`, so its working
//! edges may weigh `1 − h`.
//!
//! As the search settles on repairs, it goes on in the smaller diagram that these leave.

use std::rc::Rc;

use super::belief::Belief;
use super::groups::Chance;
use super::hull::RepairSet;
use super::instants::Instants;
use super::modular::work;
use super::module::{Input, Module};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// Times that the weights are adjusted at one node of the search, and where none is contested.
const ROUNDS: usize = 2;
const MOST_ROUNDS: usize = 8;
/// A smaller diagram is sought each time that so many more inputs are sure to work; and after twice
/// as many, where none was found.
const SETTLED: usize = 4;
/// The most entries of open nodes that are held.
const MOST_HELD: usize = 10_000_000;

pub(super) struct Subproblem<'a> {
    pub module: &'a Module,
    pub belief: &'a Instants,
    /// By level. For a member of a group, a repair set's chance says what becomes of its failure.
    pub hulls: &'a [&'a [RepairSet]],
    /// The loss if the module ends in `state`.
    pub slope: f64,
    pub state: usize,
    /// The node visits that the search may spend.
    pub allowance: f64,
}

pub(super) struct Solution {
    pub picks: Vec<usize>,
    pub loss: f64,
    /// No choice loses less.
    pub lower_bound: f64,
    pub spent: f64,
}

/// The repair sets that are open for one input, and the weight `h` of its failed edges.
#[derive(Clone, Copy)]
struct Window {
    first: usize,
    last: usize,
    weight: f64,
}

/// The diagram that a node of the search runs on.
#[derive(Clone, Default)]
struct Remainder {
    /// By default the whole.
    module: Option<Rc<Module>>,
    /// How many inputs were sure to work when a smaller one was last sought.
    settled: usize,
    /// How often in a row that was in vain.
    misses: u32,
}

/// A node of the search that is still to be explored.
struct Open {
    lower_bound: f64,
    windows: Vec<Window>,
    remainder: Remainder,
}

struct Search<'a> {
    task: &'a Subproblem<'a>,
    best: Solution,
    remainder: Remainder,
    /// The node visits of one pass over that.
    work: f64,
    values: Vec<[f64; 1]>,
    reach: Vec<f64>,
    /// `λ ∂W/∂l` and `λ ∂W/∂h` by level.
    slopes: Vec<[f64; 2]>,
}

impl Subproblem<'_> {
    /// Starts from the repair sets `start`. When time or the allowance runs out, the lower bound
    /// stays below the loss.
    pub fn solve(&self, start: Vec<usize>, control: &Control) -> Result<Solution> {
        let best = Solution { picks: start, loss: f64::INFINITY, lower_bound: 0.0, spent: 0.0 };
        let work = work(self.module, self.belief);
        let mut search = Search {
            task: self,
            best,
            remainder: Remainder::default(),
            work,
            values: Vec::new(),
            reach: Vec::new(),
            slopes: Vec::new(),
        };
        search.improve(control)?;
        let window = |sets: &&[RepairSet]| Window {
            first: 0,
            last: sets.len() - 1,
            weight: sets[0].chance[1],
        };
        let windows = self.hulls.iter().map(window).collect();
        let mut open = vec![Open { lower_bound: 0.0, windows, remainder: Remainder::default() }];
        while search.may_go_on(control)? && open.len() * self.hulls.len() < MOST_HELD {
            let Some(Open { lower_bound, windows, remainder }) = open.pop() else { break };
            if lower_bound < search.cutoff() {
                search.move_to(remainder, &windows);
                search.branch(lower_bound, windows, &mut open);
            }
        }
        let lower_bounds = open
            .iter()
            .map(|node| node.lower_bound)
            .filter(|&lower_bound| lower_bound < search.cutoff());
        search.best.lower_bound = lower_bounds.fold(search.best.loss, f64::min);
        Ok(search.best)
    }

    /// The weights of a level's edges, where its repair set has the chance `chances`.
    pub fn weights(
        &self,
        belief: &Belief,
        level: usize,
        scenario: usize,
        chances: Chance,
    ) -> Chance {
        let base = self.base(belief, level, scenario);
        [base[0] + base[1] * chances[0], base[1] * chances[1]]
    }

    fn base(&self, belief: &Belief, level: usize, scenario: usize) -> Chance {
        match self.module.inputs[level] {
            Input::Component(i) if !self.belief.is_independent(i) => belief.chance_in(i, scenario),
            _ => [0.0, 1.0],
        }
    }

    /// In a vote, whether some best choice goes at least as far down the hull of `a` as of `b`.
    fn leads(&self, a: usize, b: usize) -> bool {
        let group = |level: usize| match self.module.inputs[level] {
            Input::Component(i) => !self.belief.is_independent(i),
            Input::Module(_) => false,
        };
        let (of_a, of_b) = (self.hulls[a], self.hulls[b]);
        let is_same = of_a.len() == of_b.len()
            && of_a.iter().zip(of_b).all(|(x, y)| (x.cost, x.chance) == (y.cost, y.chance));
        match (of_a, of_b) {
            _ if group(a) || group(b) => false,
            _ if is_same => a < b,
            ([left_a, repaired_a], [left_b, repaired_b]) => {
                repaired_a.chance[1] + repaired_b.chance[1] == 0.0
                    && left_a.chance[1] >= left_b.chance[1]
                    && repaired_a.cost - left_a.cost <= repaired_b.cost - left_b.cost
            }
            _ => false,
        }
    }
}

impl Search<'_> {
    fn cutoff(&self) -> f64 {
        self.best.loss * (1.0 - TIE)
    }

    fn may_go_on(&self, control: &Control) -> Result<bool> {
        match control.check() {
            Err(Error::OutOfTime) => Ok(false),
            outcome => outcome.map(|()| self.best.spent < self.task.allowance),
        }
    }

    /// Takes up a node's diagram, or a smaller one where its `windows` allow that.
    fn move_to(&mut self, mut remainder: Remainder, windows: &[Window]) {
        let task = self.task;
        let is_sure = |(window, sets): (&Window, &&[RepairSet])| {
            window.first == window.last && sets[window.first].chance == [1.0, 0.0]
        };
        let works: Vec<bool> = windows.iter().zip(task.hulls).map(is_sure).collect();
        let settled = works.iter().filter(|&&works| works).count();
        let before = &remainder.module.as_deref().unwrap_or(task.module).diagram;
        let due = remainder.settled + (SETTLED << remainder.misses);
        if settled >= due && before.nodes.len() > 4 * works.len() {
            let diagram = before.given_working(&works);
            self.best.spent += before.nodes.len() as f64;
            (remainder.settled, remainder.misses) = (settled, remainder.misses + 1);
            // Only a clear gain is kept, which bounds the memory.
            if 5 * diagram.nodes.len() < 4 * before.nodes.len() {
                let module = Module { diagram, ..task.module.without_diagram() };
                (remainder.module, remainder.misses) = (Some(Rc::new(module)), 0);
            }
        }
        self.work = work(remainder.module.as_deref().unwrap_or(task.module), task.belief);
        self.remainder = remainder;
    }

    /// `λW` for the given chances, with its slopes.
    fn pass(&mut self, chances: &impl Fn(usize) -> Chance) -> f64 {
        let (task, slopes) = (self.task, &mut self.slopes);
        let module = self.remainder.module.as_deref().unwrap_or(task.module);
        slopes.clear();
        slopes.resize(task.hulls.len(), [0.0; 2]);
        let mut total = 0.0;
        for (share, belief) in task.belief.each(task.module.varies) {
            let weights = |level, scenario| task.weights(belief, level, scenario, chances(level));
            let loss = |state| [if state == task.state { share * task.slope } else { 0.0 }];
            total += module.ascend(belief, &weights, [0, 1].map(loss), &mut self.values)[0];
            module.descend(
                belief,
                &weights,
                &mut self.values,
                &mut self.reach,
                |level, scenario, nodes, reach, values| {
                    let mut sums = [0.0; 2];
                    for (children, weight) in nodes.iter().zip(reach) {
                        sums = [0, 1].map(|state| {
                            sums[state] + weight * values[children[state] as usize][0]
                        });
                    }
                    let fails = task.base(belief, level, scenario)[1];
                    slopes[level] = [0, 1].map(|state| slopes[level][state] + fails * sums[state]);
                },
            );
        }
        self.best.spent += self.work;
        total
    }

    /// Changes one input at a time while that helps.
    fn improve(&mut self, control: &Control) -> Result<()> {
        let (hulls, mut picks) = (self.task.hulls, self.best.picks.clone());
        loop {
            let risk = self.pass(&|level| hulls[level][picks[level]].chance);
            let loss =
                risk + picks.iter().zip(hulls).map(|(&pick, sets)| sets[pick].cost).sum::<f64>();
            if loss >= self.best.loss {
                return Ok(());
            }
            (self.best.loss, self.best.picks) = (loss, picks.clone());
            let mut step = (-TIE * loss, None);
            for (level, sets) in hulls.iter().enumerate() {
                let [low, high] = self.slopes[level];
                let price = |set: &RepairSet| set.cost + low * set.chance[0] + high * set.chance[1];
                for (pick, set) in sets.iter().enumerate() {
                    let change = price(set) - price(&sets[picks[level]]);
                    if change < step.0 {
                        step = (change, Some((level, pick)));
                    }
                }
            }
            match step.1 {
                Some((level, pick)) if self.may_go_on(control)? => picks[level] = pick,
                _ => return Ok(()),
            }
        }
    }

    /// Tightens a node's bound, and unless that settles it, splits the window that matters most.
    fn branch(&mut self, mut lower_bound: f64, mut windows: Vec<Window>, open: &mut Vec<Open>) {
        let (hulls, harms) = (self.task.hulls, &self.task.module.harms);
        for round in 1.. {
            let highest = |level: usize, window: &Window| hulls[level][window.first].chance;
            let risk = self.pass(&|level| {
                let ([works, fails], weight) =
                    (highest(level, &windows[level]), windows[level].weight);
                [if harms[level] { works + (fails - weight) } else { works }, weight]
            });
            let term = |level: usize, weight: f64, pick: usize| {
                let set = &hulls[level][pick];
                set.cost - self.slopes[level][1] * (weight - set.chance[1]).max(0.0)
            };
            let least: Vec<f64> = (windows.iter().enumerate())
                .map(|(level, w)| {
                    (w.first..=w.last)
                        .map(|pick| term(level, w.weight, pick))
                        .fold(f64::INFINITY, f64::min)
                })
                .collect();
            let bound = risk + least.iter().sum::<f64>();
            if windows
                .iter()
                .enumerate()
                .all(|(level, window)| window.weight == highest(level, window)[1])
            {
                // These weights are those of the first repair sets, so the pass has valued that
                // choice.
                let loss = risk
                    + windows
                        .iter()
                        .zip(hulls)
                        .map(|(window, sets)| sets[window.first].cost)
                        .sum::<f64>();
                if loss < self.cutoff() {
                    (self.best.loss, self.best.picks) =
                        (loss, windows.iter().map(|window| window.first).collect());
                }
            }
            let cutoff = self.cutoff();
            lower_bound = lower_bound.max(bound);
            if lower_bound >= cutoff {
                return;
            }

            let mut contested: Option<(f64, usize, usize)> = None;
            let open_sets = |all: &[Window]| all.iter().map(|w| w.last - w.first).sum::<usize>();
            let were_open = open_sets(&windows);
            for (level, window) in
                windows.iter_mut().enumerate().filter(|(_, window)| window.first < window.last)
            {
                let (sets, [low, high], old) = (hulls[level], self.slopes[level], window.weight);
                let is_out = |pick: usize| bound + term(level, old, pick) - least[level] >= cutoff;
                while window.first < window.last && is_out(window.first) {
                    window.first += 1;
                }
                while window.first < window.last && is_out(window.last) {
                    window.last -= 1;
                }
                // The weight at which the best of the further repair sets just pays.
                let price = |pick: usize| sets[pick].cost + high * sets[pick].chance[1];
                let (top, bottom) = (sets[window.first].chance[1], sets[window.last].chance[1]);
                let Some(rival) =
                    (window.first + 1..=window.last).min_by(|&a, &b| price(a).total_cmp(&price(b)))
                else {
                    window.weight = top;
                    continue;
                };
                let cheapest = sets[window.first..=window.last]
                    .iter()
                    .map(|set| set.cost)
                    .fold(f64::INFINITY, f64::min);
                let fair = if high > 0.0 { (price(rival) - cheapest) / high } else { top };
                window.weight =
                    if old > 0.0 { (old * fair).sqrt() } else { fair }.min(top).max(bottom);
                let doubt = (top - bottom) * (low + high);
                let is_contested =
                    window.weight < top || old < top || cheapest < sets[window.first].cost;
                if is_contested && contested.is_none_or(|(most, ..)| doubt > most) {
                    contested = Some((doubt, level, rival));
                }
            }
            let Some((_, level, split)) = contested else {
                if round > MOST_ROUNDS && open_sets(&windows) == were_open {
                    // The first repair sets were valued, and only rounding keeps the bound below
                    // them.
                    return;
                }
                continue;
            };
            if round >= ROUNDS {
                for further in [false, true] {
                    let remainder = self.remainder.clone();
                    let narrowed = self.narrowed(&windows, level, split, further);
                    open.extend(narrowed.map(|windows| Open { lower_bound, windows, remainder }));
                }
                return;
            }
        }
    }

    /// The windows in which one input takes a repair set from `split` on, or else one before it.
    fn narrowed(
        &self,
        windows: &[Window],
        level: usize,
        split: usize,
        further: bool,
    ) -> Option<Vec<Window>> {
        let (task, mut windows) = (self.task, windows.to_vec());
        let is_vote = task.module.is_vote;
        for (other, window) in windows.iter_mut().enumerate() {
            if further && (other == level || (is_vote && task.leads(other, level))) {
                window.first = window.first.max(split);
            } else if !further && (other == level || (is_vote && task.leads(level, other))) {
                window.last = window.last.min(split - 1);
            } else {
                continue;
            }
            if window.first > window.last {
                return None;
            }
            let [top, bottom] =
                [window.first, window.last].map(|pick| task.hulls[other][pick].chance[1]);
            window.weight = window.weight.min(top).max(bottom);
        }
        Some(windows)
    }
}
