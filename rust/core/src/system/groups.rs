//! Dependent components: a group is a mixture of scenarios, in each of which they are independent.

use crate::{Error, Result};

/// The chances of working and of having failed. Both are kept, so that neither loses digits near
/// zero.
pub type Chance = [f64; 2];

/// The most scenarios times members, in one group or in all instants together.
pub(super) const MOST_CHANCES: usize = 20_000_000;

/// How the members of a group depend on each other. Each member keeps its own probability.
#[derive(Clone, Debug)]
pub enum Cause {
    /// Equal members with this pair correlation, through one shared event.
    Shared(f64),
    /// Any two members with this correlation.
    Pair(f64),
    /// The four parametric models of common-cause failure, with their factors. Independent events
    /// fail subsets of the members, and share out the probability given for a member.
    BetaFactor(f64),
    MultipleGreekLetters(Vec<f64>),
    AlphaFactor(Vec<f64>),
    /// Each event of `k` members has the probability `φₖ p`.
    PhiFactor(Vec<f64>),
    /// One of these holds, as for each value of a shared parameter. They number the members from
    /// zero.
    Mixture(Vec<Case>),
}

/// The failure probabilities and common causes that hold with some chance.
#[derive(Clone, Debug)]
pub struct Case {
    pub weight: f64,
    pub failures: Vec<f64>,
    pub causes: Vec<(Vec<usize>, Cause)>,
}

/// The weight of a scenario, and each member's chance in it.
pub(super) type Scenario = (f64, Vec<Chance>);

/// Findings keep this form.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Group {
    pub members: Vec<usize>,
    pub scenarios: Vec<Scenario>,
}

pub(super) fn chance(failure: f64) -> Chance {
    [1.0 - failure, failure]
}

pub(super) fn check_size(chances: usize) -> Result<()> {
    if chances <= MOST_CHANCES {
        return Ok(());
    }
    Err(Error::Limit(format!(
        "structure: its common causes, shared parameters, test times and items tie so many events \
         together that their cases are past the limit of {MOST_CHANCES} probabilities; use fewer \
         of them at once"
    )))
}

impl Group {
    /// `failures` are those of all components.
    pub fn new(members: &[usize], cause: &Cause, failures: &[f64]) -> Result<Self> {
        let (size, p) = (members.len(), failures[members[0]]);
        let all = |weight: f64, failure: f64| (weight, vec![chance(failure); size]);
        let mut scenarios = match *cause {
            Cause::Shared(rho) => {
                let within = rho * (1.0 - p) + p;
                if within > 0.0 {
                    // `1 − within` would lose digits where failure is nearly certain.
                    let struck = vec![[(1.0 - rho) * (1.0 - p), within]; size];
                    vec![all(rho * (1.0 - p) / within, 0.0), (p / within, struck)]
                } else {
                    vec![all(1.0, 0.0)]
                }
            }
            Cause::Pair(rho) => {
                let (first, second) = (chance(p), failures[members[1]]);
                let covariance = rho * (first[0] * p * second * (1.0 - second)).sqrt();
                let given = |state: usize, shift: f64| {
                    let failure =
                        if first[state] > 0.0 { second + shift / first[state] } else { second };
                    (first[state], vec![chance(state as f64), chance(failure.clamp(0.0, 1.0))])
                };
                vec![given(0, -covariance), given(1, covariance)]
            }
            Cause::BetaFactor(beta) => {
                vec![all(1.0 - beta * p, (1.0 - beta) * p), all(beta * p, 1.0)]
            }
            Cause::MultipleGreekLetters(ref letters) => {
                let reach = |k: usize| {
                    letters.iter().chain(std::iter::repeat(&0.0)).take(k - 1).product::<f64>()
                };
                by_subsets(size, |k, ways| p * (reach(k) - reach(k + 1)) / ways)
            }
            Cause::AlphaFactor(ref alphas) => {
                let mean: f64 = alphas.iter().zip(1..).map(|(alpha, k)| alpha * f64::from(k)).sum();
                let alpha = |k: usize| alphas.get(k - 1).unwrap_or(&0.0);
                by_subsets(size, |k, ways| p * k as f64 * alpha(k) / mean / ways)
            }
            Cause::PhiFactor(ref phis) => {
                by_subsets(size, |k, _| p * phis.get(k - 1).unwrap_or(&0.0))
            }
            Cause::Mixture(ref cases) => mixed(cases)?,
        };
        scenarios.retain(|(weight, _)| *weight > 0.0);
        Ok(Self { members: members.to_vec(), scenarios })
    }

    /// Components that depend on nothing.
    pub fn independent(members: Vec<usize>, chance_of: impl Fn(usize) -> Chance) -> Self {
        Self { scenarios: vec![(1.0, members.iter().map(|&i| chance_of(i)).collect())], members }
    }

    /// Two independent groups as one.
    pub fn joined(&self, other: &Self) -> Result<Self> {
        let members = [&self.members[..], &other.members].concat();
        check_size(self.scenarios.len() * other.scenarios.len() * members.len())?;
        let mut scenarios = Vec::new();
        for (weight, chances) in &self.scenarios {
            let both = |(share, more): &Scenario| (weight * share, [&chances[..], more].concat());
            scenarios.extend(other.scenarios.iter().map(both).filter(|both| both.0 > 0.0));
        }
        Ok(Self { members, scenarios })
    }
}

/// The scenarios of all the cases.
fn mixed(cases: &[Case]) -> Result<Vec<Scenario>> {
    let mut scenarios = Vec::new();
    for Case { weight, failures, causes } in cases {
        let is_free = |i: &usize| causes.iter().all(|(members, _)| !members.contains(i));
        let free = (0..failures.len()).filter(is_free).collect();
        let mut whole = Group::independent(free, |i| chance(failures[i]));
        for (members, cause) in causes {
            whole = whole.joined(&Group::new(members, cause, failures)?)?;
        }
        for (share, chances) in &whole.scenarios {
            let mut ordered = chances.clone();
            whole.members.iter().zip(chances).for_each(|(&i, &chance)| ordered[i] = chance);
            scenarios.push((weight * share, ordered));
        }
        check_size(scenarios.len() * failures.len())?;
    }
    Ok(scenarios)
}

/// A scenario for each set that events of two or more members can fail. `event(k, ways)` is the
/// probability of an event of `k` members, of which each member has `ways`.
fn by_subsets(size: usize, event: impl Fn(usize, f64) -> f64) -> Vec<Scenario> {
    let mut weights = vec![0.0; 1 << size];
    weights[0] = 1.0;
    for struck in (0..weights.len()).filter(|struck| struck.count_ones() > 1) {
        let k = struck.count_ones() as usize;
        let p = event(k, (1..k).map(|i| (size - i) as f64 / i as f64).product());
        for failed in (0..weights.len()).filter(|failed| failed & struck != struck) {
            weights[failed | struck] += p * weights[failed];
            weights[failed] *= 1.0 - p;
        }
    }
    let chances = |failed: usize| {
        (0..size).map(|i| chance(if failed >> i & 1 == 1 { 1.0 } else { event(1, 1.0) })).collect()
    };
    weights.into_iter().enumerate().map(|(failed, weight)| (weight, chances(failed))).collect()
}
