//! One kind of component: how it ages, what is seen of it, and Bayes' rule for its state.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Leave,
    Inspect,
    Repair,
}

impl Action {
    pub const ALL: [Self; 3] = [Self::Leave, Self::Inspect, Self::Repair];

    pub(super) fn allowed(inspects: bool) -> &'static [Self] {
        if inspects { &Self::ALL } else { &[Self::Leave, Self::Repair] }
    }

    /// The index of tables that tell only a repair from the rest.
    pub(super) fn repairs(self) -> usize {
        usize::from(self == Self::Repair)
    }

    pub(super) fn acts(self) -> f64 {
        f64::from(self != Self::Leave)
    }
}

/// Matrices are in row order, and their rows sum to one.
pub struct Parameters {
    /// One for each age. The last holds for all later ages.
    pub transitions: Vec<f64>,
    pub inspection: Vec<f64>,
    pub inspection_cost: f64,
    pub repair_cost: f64,
    pub repair_success: f64,
    pub failure_shows: bool,
    pub after_repair: Vec<f64>,
}

/// What is known of one component.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Belief {
    /// Up to that of the last transition matrix.
    pub age: usize,
    pub chances: Vec<f64>,
    /// What was last seen, as an index among the component's signals. 0 is nothing.
    pub signal: usize,
}

/// What was seen of a component at the end of a period.
#[derive(Clone, Copy, Debug)]
pub enum Finding {
    Nothing,
    Failed,
    Outcome(usize),
}

/// The chances of having failed now and a period on, at the index `2·now + then`.
pub(super) type Pair = [f64; 4];

/// The part of a row from its first entry that is not zero to its last.
struct Band {
    start: usize,
    chances: Vec<f64>,
}

pub struct Component {
    pub(super) states: usize,
    transitions: Vec<Vec<Band>>,
    /// The likelihood of each signal in each state: that of seeing nothing, that of a failure if
    /// it shows, and those of an inspection's outcomes.
    pub(super) likelihoods: Vec<Vec<f64>>,
    pub(super) failure_shows: bool,
    costs: [f64; 3],
    success: f64,
    /// The state a period after a repair that succeeded.
    renewed: Vec<f64>,
    /// The chance of being failed a period on from each state: for each age, and after a repair.
    hazards: Vec<Vec<f64>>,
    repaired_hazards: Vec<f64>,
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(x, y)| x * y).sum()
}

impl Component {
    pub fn new(given: &Parameters) -> Self {
        let (states, shows) = (given.after_repair.len(), given.failure_shows);
        let matrices = || given.transitions.chunks(states * states).map(|each| each.chunks(states));
        let band = |row: &[f64]| {
            let start = row.iter().position(|&p| p > 0.0).unwrap_or(0);
            let end = row.iter().rposition(|&p| p > 0.0).unwrap_or(0);
            Band { start, chances: row[start..=end].to_vec() }
        };
        let unless_shown = |chance: &dyn Fn(usize) -> f64| -> Vec<f64> {
            (0..states).map(|s| if shows && s == states - 1 { 0.0 } else { chance(s) }).collect()
        };
        let outcomes = given.inspection.len() / states;
        let mut likelihoods = vec![unless_shown(&|_| 1.0)];
        likelihoods.extend(shows.then(|| likelihoods[0].iter().map(|l| 1.0 - l).collect()));
        likelihoods
            .extend((0..outcomes).map(|o| unless_shown(&|s| given.inspection[s * outcomes + o])));
        let mut component = Self {
            states,
            transitions: matrices().map(|rows| rows.map(band).collect()).collect(),
            likelihoods,
            failure_shows: shows,
            costs: [0.0, given.inspection_cost, given.repair_cost],
            success: given.repair_success,
            renewed: Vec::new(),
            hazards: matrices().map(|rows| rows.map(|row| row[states - 1]).collect()).collect(),
            repaired_hazards: Vec::new(),
        };
        let (mut renewed, success) = (vec![0.0; states], given.repair_success);
        component.add_aged(0, 1.0, &given.after_repair, &mut renewed);
        let repaired = |hazard: &f64| success * renewed[states - 1] + (1.0 - success) * hazard;
        component.repaired_hazards = component.hazards[0].iter().map(repaired).collect();
        component.renewed = renewed;
        component
    }

    pub fn last_age(&self) -> usize {
        self.transitions.len() - 1
    }

    pub(super) fn cost(&self, action: Action) -> f64 {
        self.costs[action as usize]
    }

    /// A repair resets the age whether or not it succeeds, so the age is always known.
    pub(super) fn next_age(&self, age: usize, action: Action) -> usize {
        (if action == Action::Repair { 1 } else { age + 1 }).min(self.last_age())
    }

    /// The signals that may follow an action.
    pub(super) fn signals(&self, action: Action) -> Range<usize> {
        if action == Action::Inspect { 1..self.likelihoods.len() } else { 0..self.first_outcome() }
    }

    pub(super) fn first_outcome(&self) -> usize {
        1 + usize::from(self.failure_shows)
    }

    pub(super) fn signal(&self, finding: Finding) -> usize {
        match finding {
            Finding::Nothing => 0,
            Finding::Failed => 1,
            Finding::Outcome(outcome) => self.first_outcome() + outcome,
        }
    }

    pub(super) fn finding(&self, signal: usize) -> Finding {
        match signal.checked_sub(self.first_outcome()) {
            Some(outcome) => Finding::Outcome(outcome),
            None if signal == 0 => Finding::Nothing,
            None => Finding::Failed,
        }
    }

    pub(super) fn hazards(&self, age: usize, action: Action) -> &[f64] {
        if action == Action::Repair { &self.repaired_hazards } else { &self.hazards[age] }
    }

    /// Whether only a repair ends a failure.
    pub(super) fn stays_failed(&self) -> bool {
        self.transitions.iter().all(|rows| rows[self.states - 1].start == self.states - 1)
    }

    /// The multiplications of one step of ageing, about.
    pub(super) fn work(&self) -> f64 {
        let rows = &self.transitions[self.last_age() / 2];
        rows.iter().map(|row| 4 + row.chances.len() / 2).sum::<usize>() as f64
    }

    fn add_aged(&self, age: usize, share: f64, chances: &[f64], ahead: &mut [f64]) {
        for (row, &chance) in self.transitions[age].iter().zip(chances) {
            if chance > 0.0 {
                let weight = share * chance;
                ahead[row.start..].iter_mut().zip(&row.chances).for_each(|(a, p)| *a += weight * p);
            }
        }
    }

    /// The state a period on, before anything is seen of it. It is linear in the chances.
    pub(super) fn predict(
        &self,
        age: usize,
        chances: &[f64],
        action: Action,
        ahead: &mut Vec<f64>,
    ) {
        ahead.clear();
        if action == Action::Repair {
            let share = self.success * chances.iter().sum::<f64>();
            ahead.extend(self.renewed.iter().map(|p| share * p));
            if self.success < 1.0 {
                self.add_aged(0, 1.0 - self.success, chances, ahead);
            }
        } else {
            ahead.resize(self.states, 0.0);
            self.add_aged(age, 1.0, chances, ahead);
        }
    }

    /// The transpose of [`Self::predict`]: from each state, the mean of `values` a period on.
    pub(super) fn expect(&self, age: usize, values: &[f64], action: Action, means: &mut Vec<f64>) {
        let (age, success, renewed) = match action {
            Action::Repair => (0, self.success, dot(&self.renewed, values)),
            _ => (age, 0.0, 0.0),
        };
        let mean = |row: &Band| {
            success * renewed + (1.0 - success) * dot(&row.chances, &values[row.start..])
        };
        means.clear();
        means.extend(self.transitions[age].iter().map(mean));
    }

    /// Bayes' rule, into `after`. Returns the signal's chance; if that is zero, `after` is void.
    pub(super) fn observe(&self, ahead: &[f64], signal: usize, after: &mut Vec<f64>) -> f64 {
        after.clear();
        after.extend(ahead.iter().zip(&self.likelihoods[signal]).map(|(p, l)| p * l));
        let total: f64 = after.iter().sum();
        if total > 0.0 {
            after.iter_mut().for_each(|p| *p /= total);
        }
        total
    }

    /// Moves a belief on by a period, with the signal drawn by a number that is uniform on 0 to 1.
    /// Returns whether more than one signal was possible.
    pub(super) fn draw(
        &self,
        belief: &mut Belief,
        action: Action,
        mut uniform: f64,
        ahead: &mut Vec<f64>,
    ) -> bool {
        self.predict(belief.age, &belief.chances, action, ahead);
        let mut possible = 0;
        for signal in self.signals(action) {
            let chance = dot(ahead, &self.likelihoods[signal]);
            if chance > 0.0 {
                possible += 1;
                if uniform >= 0.0 {
                    belief.signal = signal;
                }
                uniform -= chance;
            }
        }
        self.observe(ahead, belief.signal, &mut belief.chances);
        belief.age = self.next_age(belief.age, action);
        possible > 1
    }

    /// Calls `visit` with the chance, the age and the belief of each signal that can follow.
    pub(super) fn for_each_successor(
        &self,
        age: usize,
        chances: &[f64],
        action: Action,
        mut visit: impl FnMut(f64, usize, &[f64]),
    ) {
        let (mut ahead, mut after) = (Vec::new(), Vec::new());
        self.predict(age, chances, action, &mut ahead);
        for signal in self.signals(action) {
            let chance = self.observe(&ahead, signal, &mut after);
            if chance > 0.0 {
                visit(chance, self.next_age(age, action), &after);
            }
        }
    }

    pub(super) fn pair(&self, age: usize, chances: &[f64], action: Action) -> Pair {
        let (hazards, last) = (self.hazards(age, action), self.states - 1);
        let mut pair = [0.0, 0.0, chances[last] * (1.0 - hazards[last]), 0.0];
        pair[3] = chances[last] * hazards[last];
        for (chance, hazard) in chances[..last].iter().zip(hazards) {
            pair[0] += chance * (1.0 - hazard);
            pair[1] += chance * hazard;
        }
        pair
    }

    /// For each state, numbers by which beliefs are told apart: its chance of being failed now and
    /// some periods on, if it is left alone, and a little of its own rank.
    pub(super) fn features(&self, age: usize) -> Vec<Features> {
        let last = self.states - 1;
        let mut features = vec![Features::default(); self.states];
        let mut failed: Vec<f64> = (0..=last).map(|s| f64::from(s == last)).collect();
        let (mut spare, mut periods) = (Vec::new(), 0);
        for (place, until) in [0, 1, 2, 4, 8, 16].into_iter().enumerate() {
            while periods < until {
                self.expect(
                    (age + periods).min(self.last_age()),
                    &failed,
                    Action::Leave,
                    &mut spare,
                );
                (failed, spare, periods) = (spare, failed, periods + 1);
            }
            features.iter_mut().zip(&failed).for_each(|(own, &chance)| own[place] = chance);
        }
        for (state, own) in features.iter_mut().enumerate() {
            own[6] = 0.03 * state as f64 / last as f64;
        }
        features
    }
}

pub(super) type Features = [f64; 7];

/// The mean features under a belief.
pub(super) fn centre(features: &[Features], chances: &[f64]) -> Features {
    let mut centre = Features::default();
    for (own, chance) in features.iter().zip(chances) {
        centre.iter_mut().zip(own).for_each(|(mean, x)| *mean += chance * x);
    }
    centre
}

pub(super) fn distance(a: &Features, b: &Features) -> f64 {
    a.iter().zip(b).map(|(x, y)| (x - y) * (x - y)).sum()
}
