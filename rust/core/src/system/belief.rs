//! What is believed about the components: each is independent, or in one group that has a common
//! cause.

use std::sync::Arc;

/// The chances of working and of having failed. Both are kept, so that neither loses digits near
/// zero.
pub type Chance = [f64; 2];

/// An inspection's outcome: the component, and the outcome's likelihood in each of its states.
pub type Finding = (usize, [f64; 2]);

/// How the members of a group depend on each other. Each member keeps its own probability.
#[derive(Clone, Debug)]
pub enum Cause {
    /// Equal members with this pair correlation, through one shared event.
    Shared(f64),
    /// Any two members with this correlation.
    Pair(f64),
    /// The three parametric models of common-cause failure, with their factors. Independent events
    /// fail subsets of the members, and share out the probability given for a member.
    BetaFactor(f64),
    MultipleGreekLetters(Vec<f64>),
    AlphaFactor(Vec<f64>),
}

/// A mixture of scenarios, in each of which the members are independent. Findings keep that form.
#[derive(Clone, Debug)]
pub(super) struct Group {
    /// The weight of each scenario, and each member's chance in it.
    pub scenarios: Vec<(f64, Vec<Chance>)>,
}

#[derive(Clone, Debug)]
pub(super) struct Belief {
    /// Those of a group's members are not kept up.
    chances: Vec<Chance>,
    pub groups: Vec<Arc<Group>>,
    /// Each component's group, and its place there.
    pub places: Arc<Vec<Option<(usize, usize)>>>,
}

pub(super) fn chance(failure: f64) -> Chance {
    [1.0 - failure, failure]
}

pub(super) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// Bayes' rule. Returns the chance of the finding, and changes nothing if that is zero.
fn update(chance: &mut Chance, likelihood: [f64; 2]) -> f64 {
    let total = dot(*chance, likelihood);
    if total > 0.0 {
        *chance = [0, 1].map(|state| chance[state] * likelihood[state] / total);
    }
    total
}

impl Group {
    fn new(cause: &Cause, failures: &[f64]) -> Self {
        let (size, p) = (failures.len(), failures[0]);
        let all = |weight: f64, failure: f64| (weight, vec![chance(failure); size]);
        let scenarios = match *cause {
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
                let (first, second) = (chance(p), failures[1]);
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
                by_subsets(size, |k| p * (reach(k) - reach(k + 1)))
            }
            Cause::AlphaFactor(ref alphas) => {
                let mean: f64 = alphas.iter().zip(1..).map(|(alpha, k)| alpha * f64::from(k)).sum();
                by_subsets(size, |k| p * k as f64 * alphas.get(k - 1).unwrap_or(&0.0) / mean)
            }
        };
        Self { scenarios: scenarios.into_iter().filter(|(weight, _)| *weight > 0.0).collect() }
    }
}

/// A scenario for each set that events of two or more members can fail. `share(k)` is the total
/// probability of one member's events of `k` members.
fn by_subsets(size: usize, share: impl Fn(usize) -> f64) -> Vec<(f64, Vec<Chance>)> {
    let mut weights = vec![0.0; 1 << size];
    weights[0] = 1.0;
    for event in (0..weights.len()).filter(|event| event.count_ones() > 1) {
        let k = event.count_ones() as usize;
        let ways: f64 = (1..k).map(|i| (size - i) as f64 / i as f64).product();
        let p = share(k) / ways;
        for failed in (0..weights.len()).filter(|failed| failed & event != event) {
            weights[failed | event] += p * weights[failed];
            weights[failed] *= 1.0 - p;
        }
    }
    let chances = |failed: usize| {
        (0..size).map(|i| chance(if failed >> i & 1 == 1 { 1.0 } else { share(1) })).collect()
    };
    weights.into_iter().enumerate().map(|(failed, weight)| (weight, chances(failed))).collect()
}

impl Belief {
    pub fn new(failures: &[f64], causes: &[(Vec<usize>, Cause)]) -> Self {
        let (mut places, mut groups) = (vec![None; failures.len()], Vec::new());
        for (group, (members, cause)) in causes.iter().enumerate() {
            members
                .iter()
                .enumerate()
                .for_each(|(place, &member)| places[member] = Some((group, place)));
            groups.push(Arc::new(Group::new(
                cause,
                &members.iter().map(|&member| failures[member]).collect::<Vec<_>>(),
            )));
        }
        Self {
            chances: failures.iter().map(|&p| chance(p)).collect(),
            groups,
            places: Arc::new(places),
        }
    }

    pub fn after(&self, findings: &[Finding]) -> Self {
        let mut belief = self.clone();
        for &(component, likelihood) in findings {
            let Some((group, place)) = self.places[component] else {
                update(&mut belief.chances[component], likelihood);
                continue;
            };
            let total = dot(belief.chance(component), likelihood);
            if total > 0.0 {
                let scenarios = &mut Arc::make_mut(&mut belief.groups[group]).scenarios;
                scenarios.iter_mut().for_each(|(weight, chances)| {
                    *weight *= update(&mut chances[place], likelihood) / total
                });
                scenarios.retain(|(weight, _)| *weight > 0.0);
            }
        }
        belief
    }

    pub fn chance(&self, component: usize) -> Chance {
        let Some((group, place)) = self.places[component] else { return self.chances[component] };
        let scenarios = &self.groups[group].scenarios;
        [0, 1].map(|state| {
            scenarios
                .iter()
                .map(|(weight, chances)| weight * chances[place][state])
                .sum::<f64>()
                .min(1.0)
        })
    }

    /// A component's chance in one scenario of its group, if it has one.
    #[inline]
    pub fn chance_in(&self, component: usize, scenario: usize) -> Chance {
        match self.places[component] {
            Some((group, place)) => self.groups[group].scenarios[scenario].1[place],
            None => self.chances[component],
        }
    }

    /// The probability of each of the 2^N states.
    pub fn joint(&self) -> Vec<f64> {
        let mut joint = vec![1.0];
        for (component, place) in self.places.iter().enumerate() {
            let factors = if place.is_some() { [1.0; 2] } else { self.chances[component] };
            joint =
                factors.iter().flat_map(|factor| joint.iter().map(move |p| p * factor)).collect();
        }
        for (index, group) in self.groups.iter().enumerate() {
            let members: Vec<(usize, usize)> = (0..self.places.len())
                .filter_map(|i| {
                    self.places[i].filter(|&(group, _)| group == index).map(|(_, place)| (i, place))
                })
                .collect();
            let mut table = vec![0.0; 1 << members.len()];
            for (weight, chances) in &group.scenarios {
                let mut part = vec![*weight];
                for &(_, place) in &members {
                    part = chances[place]
                        .iter()
                        .flat_map(|factor| part.iter().map(move |p| p * factor))
                        .collect();
                }
                table.iter_mut().zip(part).for_each(|(sum, p)| *sum += p);
            }
            for (state, p) in joint.iter_mut().enumerate() {
                *p *=
                    table[members.iter().rev().fold(0, |bits, &(i, _)| bits << 1 | state >> i & 1)];
            }
        }
        joint
    }
}
