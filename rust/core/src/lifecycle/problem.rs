//! A system that ages, what things cost, and which of its components are alike.

use super::component::{Action, Belief, Component, Finding, Pair, dot};
use crate::system::{Passes, Polynomial};
use crate::{Control, Result};

/// When the failure cost is paid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charge {
    /// In every period in which the system is down.
    Downtime,
    /// In a period in which it is down, if it was not in the one before.
    Failure,
}

#[derive(Clone, Copy, Debug)]
pub struct Terms {
    pub failure_cost: f64,
    pub campaign_cost: f64,
    pub discount_rate: f64,
    pub horizon: usize,
    pub charge: Charge,
    /// Whether being down in the first period is charged.
    pub charges_start: bool,
}

/// Components of one kind, in one condition, with the same part in the structure.
pub(super) struct Class {
    pub kind: usize,
    pub start: Belief,
    pub members: Vec<usize>,
}

/// Members of a class that follow one plan.
pub(super) struct Group {
    pub class: usize,
    pub members: Vec<usize>,
}

/// The most components for which the chance of going down is read from a table of all pairs.
const MOST_PAIRED: usize = 5;

pub struct Problem {
    pub(super) structure: Polynomial,
    kinds: Vec<Component>,
    kind_of: Vec<usize>,
    pub(super) start: Vec<Belief>,
    pub(super) terms: Terms,
    pub(super) classes: Vec<Class>,
    pub(super) groups: Vec<Group>,
    pub(super) group_of: Vec<usize>,
    /// The present value of a cost in each period.
    pub(super) discounts: Vec<f64>,
    /// The chance that the system is down in the first period.
    pub(super) down_at_start: f64,
    /// See [`pair_table`]. It is kept only where it is exact.
    pub(super) pairs: Option<Vec<f64>>,
}

impl Problem {
    /// The structure's arguments are the components, each with its kind and its first belief.
    pub fn new(
        structure: Polynomial,
        kinds: Vec<Component>,
        kind_of: Vec<usize>,
        mut start: Vec<Belief>,
        terms: Terms,
        control: &Control,
    ) -> Result<Self> {
        for (belief, &kind) in start.iter_mut().zip(&kind_of) {
            belief.age = belief.age.min(kinds[kind].last_age());
        }
        let classes = classes(&structure, &kind_of, &start);
        // Like components often do best with unlike plans, so a class has several groups.
        let wanted = if kinds.iter().all(|kind| kind.last_age() == 0) { 12 } else { 6 };
        let (mut groups, mut group_of) = (Vec::new(), vec![0; start.len()]);
        for (class, Class { members, .. }) in classes.iter().enumerate() {
            let count = (wanted * members.len()).div_ceil(start.len()).max(3).min(members.len());
            for first in 0..count {
                let members: Vec<usize> = members[first..].iter().step_by(count).copied().collect();
                members.iter().for_each(|&member| group_of[member] = groups.len());
                groups.push(Group { class, members });
            }
        }
        let failed: Vec<f64> = start.iter().map(Belief::failed).collect();
        let is_paired = terms.charge == Charge::Failure
            && start.len() <= MOST_PAIRED
            && !structure.has_others();
        let factor = 1.0 / (1.0 + terms.discount_rate);
        Ok(Self {
            down_at_start: structure.value(&failed, &mut Passes::default()),
            pairs: is_paired.then(|| structure.corners(control)).transpose()?.map(pair_table),
            discounts: (0..=terms.horizon).map(|period| factor.powi(period as i32)).collect(),
            structure,
            kinds,
            kind_of,
            start,
            terms,
            classes,
            groups,
            group_of,
        })
    }

    pub fn start(&self) -> &[Belief] {
        &self.start
    }

    /// The beliefs a period on, or else the first component whose finding cannot occur.
    pub fn advance(
        &self,
        mut beliefs: Vec<Belief>,
        actions: &[Action],
        findings: &[Finding],
    ) -> std::result::Result<Vec<Belief>, usize> {
        let mut ahead = Vec::new();
        for (i, belief) in beliefs.iter_mut().enumerate() {
            let component = self.component(i);
            component.predict(belief.age, &belief.chances, actions[i], &mut ahead);
            belief.signal = component.signal(findings[i]);
            belief.age = component.next_age(belief.age, actions[i]);
            if component.observe(&ahead, belief.signal, &mut belief.chances) <= 0.0 {
                return Err(i);
            }
        }
        Ok(beliefs)
    }

    /// For each component, what may be seen of it after these actions, with the chances.
    pub fn findings(&self, beliefs: &[Belief], actions: &[Action]) -> Vec<Vec<(Finding, f64)>> {
        let mut ahead = Vec::new();
        let of_component = |(i, belief): (usize, &Belief)| {
            let component = self.component(i);
            component.predict(belief.age, &belief.chances, actions[i], &mut ahead);
            let own = |s: usize| (component.finding(s), dot(&ahead, &component.likelihoods[s]));
            component.signals(actions[i]).map(own).filter(|each| each.1 > 0.0).collect()
        };
        beliefs.iter().enumerate().map(of_component).collect()
    }

    /// The chance that the system is down.
    pub fn failure_probability(&self, beliefs: &[Belief]) -> f64 {
        let failed: Vec<f64> = beliefs.iter().map(Belief::failed).collect();
        self.structure.value(&failed, &mut Passes::default())
    }

    pub(super) fn size(&self) -> usize {
        self.start.len()
    }

    pub(super) fn component(&self, i: usize) -> &Component {
        &self.kinds[self.kind_of[i]]
    }

    pub(super) fn kind(&self, class: usize) -> &Component {
        &self.kinds[self.classes[class].kind]
    }

    pub(super) fn class_of(&self, i: usize) -> usize {
        self.groups[self.group_of[i]].class
    }

    /// The periods in which an action can still help: all but the last. The risk of each later
    /// period is counted with the actions of the one before, which settle it.
    pub(super) fn steps(&self) -> usize {
        self.terms.horizon - 1
    }

    /// What a cost in the next period is worth in this one.
    pub(super) fn discount(&self) -> f64 {
        self.discounts[1]
    }

    /// The risk of the first period, which no policy changes.
    pub(super) fn opening_cost(&self) -> f64 {
        f64::from(self.terms.charges_start) * self.terms.failure_cost * self.down_at_start
    }

    /// The chance that the structure is evaluated at, for the next period's charge: that of being
    /// failed then, or under [`Charge::Failure`], now or then. See `risk.rs`.
    pub(super) fn exposure(&self, pair: Pair) -> f64 {
        (pair[1] + pair[3] + if self.charges_once() { pair[2] } else { 0.0 }).min(1.0)
    }

    pub(super) fn charges_once(&self) -> bool {
        self.terms.charge == Charge::Failure
    }
}

impl Belief {
    pub(super) fn failed(&self) -> f64 {
        self.chances[self.chances.len() - 1]
    }
}

/// From the chance of being down for each set of failed components, that of going down for each
/// pair of sets, as `max(0, then − now)`. That is exact if there are no other events, and
/// otherwise never too high. The index has a digit of base 4 for each component, as in [`Pair`].
pub(super) fn pair_table(corners: Vec<f64>) -> Vec<f64> {
    let count = corners.len().ilog2();
    let set = |index: usize| (0..count).fold(0, |set, i| set | (index >> (2 * i) & 1) << i);
    let rise = |index: usize| (corners[set(index)] - corners[set(index >> 1)]).max(0.0);
    (0..corners.len().pow(2)).map(rise).collect()
}

/// Like components count as having the same part in the structure if their importances agree at
/// a point that treats only like components alike. A chance agreement costs quality, and no more.
fn classes(structure: &Polynomial, kind_of: &[usize], start: &[Belief]) -> Vec<Class> {
    let mut known = rustc_hash::FxHashMap::default();
    let like = |(&kind, belief): (&usize, &Belief)| {
        let bits: Vec<u64> = belief.chances.iter().map(|p| p.to_bits()).collect();
        let next = known.len();
        *known.entry((kind, belief.age, belief.signal, bits)).or_insert(next)
    };
    let likes: Vec<usize> = kind_of.iter().zip(start).map(like).collect();
    let scale = 1.0 / (3.0 + start.len() as f64).sqrt();
    let point: Vec<f64> =
        likes.iter().map(|&like| scale * (0.3 + (like as f64 * 0.618_034).fract())).collect();
    let mut slopes = vec![0.0; start.len()];
    structure.slopes(&point, &mut slopes, &mut Passes::default());
    let mut order: Vec<usize> = (0..start.len()).collect();
    order.sort_by(|&a, &b| likes[a].cmp(&likes[b]).then(slopes[a].total_cmp(&slopes[b])));
    let agree = |&a: &usize, &b: &usize| {
        likes[a] == likes[b] && (slopes[a] - slopes[b]).abs() <= 1e-7 * slopes[a].abs()
    };
    let class = |members: &[usize]| {
        let mut members = members.to_vec();
        members.sort_unstable();
        Class { kind: kind_of[members[0]], start: start[members[0]].clone(), members }
    };
    let mut classes: Vec<Class> = order.chunk_by(agree).map(class).collect();
    classes.sort_by_key(|class| class.members[0]);
    classes
}
