//! The best offer for each input of one module, by branch and bound.
//!
//! Give each input's working edges the least weight `l` that an open offer has, and its failed edges
//! any weight `h`. With `W` the weight of all paths to failure, and `dᵢ = ∂W/∂hᵢ`, every choice loses at least
//!
//! `λW + Σᵢ min over offers of (cost − λ dᵢ max(0, hᵢ − p))`,
//!
//! since a path keeps at least `1 − Σ (1 − p/h)` of its weight. That is the dual of covering the paths
//! with repairs, and lowering `h` where a repair is overpaid tightens it. It holds for any logic.

use super::belief::{Belief, Chance};
use super::menu::Offer;
use super::module::{Input, Module};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// Times that the weights are adjusted at one node of the search.
const ROUNDS: usize = 4;
/// The most entries of open nodes that are held.
const MOST_HELD: usize = 10_000_000;

pub(super) struct Task<'a> {
    pub module: &'a Module,
    pub belief: &'a Belief,
    /// By level. For a member of a group, an offer's chance says what becomes of its failure.
    pub menus: &'a [&'a [Offer]],
    /// The loss if the module ends in `state`.
    pub slope: f64,
    pub state: usize,
    /// The node visits that the search may spend.
    pub allowance: f64,
}

pub(super) struct Found {
    pub picks: Vec<usize>,
    pub loss: f64,
    /// No choice loses less.
    pub floor: f64,
    pub spent: f64,
}

/// The offers that are open for one input, and the weight `h` of its failed edges.
#[derive(Clone, Copy)]
struct Window {
    first: usize,
    last: usize,
    weight: f64,
}

struct Search<'a> {
    task: &'a Task<'a>,
    best: Found,
    work: f64,
    values: Vec<[f64; 1]>,
    reach: Vec<f64>,
    /// `λ ∂W/∂l` and `λ ∂W/∂h` by level.
    slopes: Vec<[f64; 2]>,
}

impl Task<'_> {
    /// Starts from the offers `start`. When time or the allowance runs out, the floor stays below the loss.
    pub fn solve(&self, start: Vec<usize>, control: &Control) -> Result<Found> {
        let best = Found { picks: start, loss: f64::INFINITY, floor: 0.0, spent: 0.0 };
        let work = self.module.work(self.belief);
        let mut search = Search {
            task: self,
            best,
            work,
            values: Vec::new(),
            reach: Vec::new(),
            slopes: Vec::new(),
        };
        search.improve(control)?;
        let window = |offers: &&[Offer]| Window {
            first: 0,
            last: offers.len() - 1,
            weight: offers[0].chance[1],
        };
        let mut open = vec![(0.0, self.menus.iter().map(window).collect::<Vec<_>>())];
        while search.may_go_on(control)? && open.len() * self.menus.len() < MOST_HELD {
            let Some((floor, windows)) = open.pop() else { break };
            if floor < search.bar() {
                search.branch(floor, windows, &mut open);
            }
        }
        let floors = open.iter().map(|&(floor, _)| floor).filter(|&floor| floor < search.bar());
        search.best.floor = floors.fold(search.best.loss, f64::min);
        Ok(search.best)
    }

    /// The weights of a level's edges, where its offer has the chance `offered`.
    pub fn weights(&self, level: usize, scenario: usize, offered: Chance) -> Chance {
        let base = self.base(level, scenario);
        [base[0] + base[1] * offered[0], base[1] * offered[1]]
    }

    fn base(&self, level: usize, scenario: usize) -> Chance {
        match self.module.inputs[level] {
            Input::Component(i) if self.belief.places[i].is_some() => {
                self.belief.chance_in(i, scenario)
            }
            _ => [0.0, 1.0],
        }
    }

    /// In a vote, whether some best choice goes at least as far down the menu of `a` as of `b`.
    fn leads(&self, a: usize, b: usize) -> bool {
        let group = |level: usize| matches!(self.module.inputs[level], Input::Component(i) if self.belief.places[i].is_some());
        let (of_a, of_b) = (self.menus[a], self.menus[b]);
        let is_same = of_a.len() == of_b.len()
            && of_a.iter().zip(of_b).all(|(x, y)| (x.cost, x.chance) == (y.cost, y.chance));
        match (of_a, of_b) {
            _ if group(a) || group(b) => false,
            _ if is_same => a < b,
            ([left_a, mended_a], [left_b, mended_b]) => {
                mended_a.chance[1] + mended_b.chance[1] == 0.0
                    && left_a.chance[1] >= left_b.chance[1]
                    && mended_a.cost - left_a.cost <= mended_b.cost - left_b.cost
            }
            _ => false,
        }
    }
}

impl Search<'_> {
    fn bar(&self) -> f64 {
        self.best.loss * (1.0 - TIE)
    }

    fn may_go_on(&self, control: &Control) -> Result<bool> {
        match control.check() {
            Err(Error::OutOfTime) => Ok(false),
            outcome => outcome.map(|()| self.best.spent < self.task.allowance),
        }
    }

    /// `λW` for the given chances, with its slopes.
    fn pass(&mut self, offered: &impl Fn(usize) -> Chance) -> f64 {
        let (task, slopes) = (self.task, &mut self.slopes);
        let weights = |level: usize, scenario: usize| task.weights(level, scenario, offered(level));
        let terminals = [0, 1].map(|state| [if state == task.state { task.slope } else { 0.0 }]);
        let [total] = task.module.ascend(task.belief, &weights, terminals, &mut self.values);
        slopes.clear();
        slopes.resize(task.menus.len(), [0.0; 2]);
        task.module.descend(
            task.belief,
            &weights,
            &mut self.values,
            &mut self.reach,
            |level, scenario, nodes, reach, values| {
                let mut sums = [0.0; 2];
                for (children, weight) in nodes.iter().zip(reach) {
                    sums = [0, 1]
                        .map(|state| sums[state] + weight * values[children[state] as usize][0]);
                }
                let share = task.base(level, scenario)[1];
                slopes[level] = [0, 1].map(|state| slopes[level][state] + share * sums[state]);
            },
        );
        self.best.spent += self.work;
        total
    }

    /// Changes one input at a time while that helps.
    fn improve(&mut self, control: &Control) -> Result<()> {
        let (menus, mut picks) = (self.task.menus, self.best.picks.clone());
        loop {
            let risk = self.pass(&|level| menus[level][picks[level]].chance);
            let loss = risk
                + picks.iter().zip(menus).map(|(&pick, offers)| offers[pick].cost).sum::<f64>();
            if loss >= self.best.loss {
                return Ok(());
            }
            (self.best.loss, self.best.picks) = (loss, picks.clone());
            let mut step = (-TIE * loss, None);
            for (level, offers) in menus.iter().enumerate() {
                let [low, high] = self.slopes[level];
                let price =
                    |offer: &Offer| offer.cost + low * offer.chance[0] + high * offer.chance[1];
                for (pick, offer) in offers.iter().enumerate() {
                    let change = price(offer) - price(&offers[picks[level]]);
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
    fn branch(
        &mut self,
        mut floor: f64,
        mut windows: Vec<Window>,
        open: &mut Vec<(f64, Vec<Window>)>,
    ) {
        let menus = self.task.menus;
        for round in 1.. {
            let highest = |level: usize, window: &Window| menus[level][window.first].chance;
            let risk =
                self.pass(&|level| [highest(level, &windows[level])[0], windows[level].weight]);
            let term = |level: usize, weight: f64, pick: usize| {
                let offer = &menus[level][pick];
                offer.cost - self.slopes[level][1] * (weight - offer.chance[1]).max(0.0)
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
                // These weights are those of the first offers, so the pass has valued that choice.
                let loss = risk
                    + windows
                        .iter()
                        .zip(menus)
                        .map(|(window, offers)| offers[window.first].cost)
                        .sum::<f64>();
                if loss < self.bar() {
                    (self.best.loss, self.best.picks) =
                        (loss, windows.iter().map(|window| window.first).collect());
                }
            }
            let (before, bar) = (floor, self.bar());
            floor = floor.max(bound);
            if floor >= bar {
                return;
            }

            let mut contested: Option<(f64, usize, usize)> = None;
            for (level, window) in
                windows.iter_mut().enumerate().filter(|(_, window)| window.first < window.last)
            {
                let (offers, [low, high], old) = (menus[level], self.slopes[level], window.weight);
                let is_out = |pick: usize| bound + term(level, old, pick) - least[level] >= bar;
                while window.first < window.last && is_out(window.first) {
                    window.first += 1;
                }
                while window.first < window.last && is_out(window.last) {
                    window.last -= 1;
                }
                // The weight at which the best of the further offers just pays.
                let price = |pick: usize| offers[pick].cost + high * offers[pick].chance[1];
                let (top, bottom) = (offers[window.first].chance[1], offers[window.last].chance[1]);
                let Some(rival) =
                    (window.first + 1..=window.last).min_by(|&a, &b| price(a).total_cmp(&price(b)))
                else {
                    window.weight = top;
                    continue;
                };
                let cheapest = offers[window.first..=window.last]
                    .iter()
                    .map(|offer| offer.cost)
                    .fold(f64::INFINITY, f64::min);
                let fair = if high > 0.0 { (price(rival) - cheapest) / high } else { top };
                window.weight =
                    if old > 0.0 { (old * fair).sqrt() } else { fair }.min(top).max(bottom);
                let doubt = (top - bottom) * (low + high);
                let is_contested =
                    window.weight < top || old < top || cheapest < offers[window.first].cost;
                if is_contested && contested.is_none_or(|(most, ..)| doubt > most) {
                    contested = Some((doubt, level, rival));
                }
            }
            let is_stuck = round > 1 && floor - before < 0.25 * (bar - floor);
            let Some((_, level, split)) = contested else {
                if round > 2 * ROUNDS {
                    // The first offers were valued, and only rounding keeps the bound below them.
                    return;
                }
                continue;
            };
            if round >= ROUNDS || is_stuck {
                for further in [false, true] {
                    open.extend(
                        self.narrowed(&windows, level, split, further)
                            .map(|windows| (floor, windows)),
                    );
                }
                return;
            }
        }
    }

    /// The windows in which one input takes an offer from `split` on, or else one before it.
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
                [window.first, window.last].map(|pick| task.menus[other][pick].chance[1]);
            window.weight = window.weight.min(top).max(bottom);
        }
        Some(windows)
    }
}
