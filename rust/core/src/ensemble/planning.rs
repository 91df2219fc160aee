//! What the designs of a test show to the shared search.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::designs::{Designs, sorted};
use super::estimate::{Estimator, Neighbours};
use super::racing::Contest;
use crate::search::{self, Method, Objective, Plan, Profile, Request, Selection};
use crate::{Control, Error, Result};

/// A value that keeps a search from taking a step.
const BARRED: f64 = -1e200;
/// Among more items than this, elimination has many to spare, and takes an early leader.
const CROWD: usize = 8;

struct Planning<'a, E> {
    designs: &'a Designs<E>,
    request: &'a Request,
    /// Otherwise every design is valued on all the samples.
    races: bool,
    /// Some design was not.
    has_dropped: AtomicBool,
}

impl<E: Estimator> Designs<E> {
    /// The shared search. Its steps race their designs, unless it ends in a proof.
    pub fn plan(&self, request: &Request, control: &Control) -> Result<Plan> {
        let (races, has_dropped) = (request.method != Method::Exact, AtomicBool::new(false));
        let raced = Planning { designs: self, request, races, has_dropped };
        let mut plan = raced.plan(control)?;
        if plan.proven && raced.has_dropped.load(Relaxed) {
            // What can be proven is small, so it is soon done again in full.
            match (Planning { races: false, ..raced }).plan(&control.quiet())? {
                whole if whole.timed_out => (plan.proven, plan.timed_out) = (false, true),
                whole => plan = whole,
            }
        }
        Ok(plan)
    }
}

impl<E: Estimator> Planning<'_, E> {
    /// Backward elimination is blind for as long as its designs leave too few instances, so the
    /// greedy design competes with it.
    fn plan(&self, control: &Control) -> Result<Plan> {
        let request = self.request;
        let all = [&request.given[..], &request.allowed].concat();
        if request.method != Method::Backward
            || request.allowed.len() > self.profile().elimination_capacity
            || !self.is_blind(&all, &control.due_in(None))?
        {
            return search::plan(self, request, control);
        }
        let forward = Request { method: Method::Greedy, ..request.clone() };
        let greedy = match search::plan(self, &forward, &control.stage(0.0, 0.5)) {
            Err(Error::OutOfReach { .. }) => return search::plan(self, request, control),
            Ok(greedy) if !greedy.timed_out => greedy,
            other => return other,
        };
        let known = greedy.items[request.given.len()..].to_vec();
        let mut plan =
            search::plan(self, &Request { known, ..request.clone() }, &control.stage(0.5, 1.0))?;
        plan.trail.extend(greedy.trail);
        Ok(plan)
    }

    /// Whether the value of a design says little about which of its items matter.
    fn is_blind(&self, items: &[usize], control: &Control) -> Result<bool> {
        let mut items = sorted(items, &[]);
        items.dedup();
        let estimate = self.designs.estimate(&items, control)?;
        Ok(estimate.is_ruinous || (self.designs.estimator.holds_out() && estimate.starved > 0.5))
    }

    /// The values of the designs among which a step chooses. Those that drop out of the race are
    /// barred. Without a `merit` by place and value, it is the net value where that is sought, and
    /// otherwise the value among those that cost no more.
    fn values(
        &self,
        families: &[Neighbours],
        merit: Option<&dyn Fn(usize, f64) -> f64>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let price = |items: &Vec<usize>| items.iter().map(|&item| self.request.costs[item]).sum();
        let costs: Vec<f64> = families.iter().flat_map(|own| &own.items).map(price).collect();
        let is_net = self.request.rule.is_open();
        let net = |at: usize, value: f64| if is_net { value - costs[at] } else { value };
        let contest = Contest {
            merit: merit.unwrap_or(&net),
            class: &|at| if is_net || merit.is_some() { 0.0 } else { costs[at] },
            is_brief: families[0].leaves_one_out && costs.len() > CROWD,
        };
        let found = self.designs.estimates(families, self.races.then_some(&contest), control)?;
        self.has_dropped.fetch_or(found.iter().any(Option::is_none), Relaxed);
        Ok(found.into_iter().map(|estimate| estimate.map_or(BARRED, |own| own.voi)).collect())
    }

    /// A value for each item. `designs` gets the items of the other sort, and those of one. `merit`
    /// is by item and value.
    fn by_sort(
        &self,
        items: &[usize],
        designs: impl Fn(&[usize], &[usize]) -> Neighbours,
        merit: Option<&dyn Fn(usize, f64) -> f64>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let (sensors, cases): (Vec<usize>, Vec<usize>) =
            items.iter().partition(|&&item| self.designs.is_sensor(item));
        let families = [designs(&cases, &sensors), designs(&sensors, &cases)];
        let order = [&sensors[..], &cases].concat();
        let by_place = merit.map(|merit| move |at: usize, voi: f64| merit(order[at], voi));
        let mut of_sensors =
            self.values(&families, by_place.as_ref().map(|of| of as _), control)?;
        let of_cases = of_sensors.split_off(sensors.len());
        let mut found = [of_sensors, of_cases].map(Vec::into_iter);
        Ok(items
            .iter()
            .filter_map(|&item| found[usize::from(!self.designs.is_sensor(item))].next())
            .collect())
    }
}

impl<E: Estimator> Objective for Planning<'_, E> {
    type State = (Vec<usize>, f64);

    fn profile(&self) -> Profile {
        let seconds = 2e-6 + self.designs.estimator.seconds() * self.designs.samples as f64;
        Profile {
            monotone: false,
            ceiling: self.designs.estimator.ceiling(),
            has_conflicts: false,
            capacity: usize::MAX,
            elimination_capacity: (2.0 * 3600.0 / seconds).sqrt() as usize,
            screen_seconds: seconds,
            extend_seconds: seconds,
            growth: 1.0,
        }
    }

    fn empty(&self) -> Self::State {
        (Vec::new(), 0.0)
    }

    fn extend(
        &self,
        (held, _): &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Self::State> {
        let all = sorted(held, items);
        self.designs.estimate(&all, control).map(|estimate| (all, estimate.voi))
    }

    fn value(&self, state: &Self::State) -> f64 {
        state.1
    }

    fn screen(
        &self,
        (held, value): &Self::State,
        candidates: &[usize],
        selection: &Selection<'_>,
        control: &Control,
    ) -> Result<Vec<f64>> {
        let designs = |_: &[usize], own: &[usize]| {
            self.designs.adding(held, &own.iter().map(|&item| vec![item]).collect::<Vec<_>>())
        };
        let merit = |item: usize, with: f64| selection.merit(item, with - value);
        Ok(self
            .by_sort(candidates, designs, Some(&merit), control)?
            .into_iter()
            .map(|with| with - value)
            .collect())
    }

    fn without_each(
        &self,
        (given, _): &Self::State,
        items: &[usize],
        control: &Control,
    ) -> Result<Vec<f64>> {
        let designs = |others: &[usize], own: &[usize]| {
            let kept = [given, others].concat();
            let without =
                |place: usize| sorted(&kept, &[&own[..place], &own[place + 1..]].concat());
            let groups = own.iter().map(|&item| self.designs.added(&kept, &[item])).collect();
            Neighbours {
                common: self.designs.measurements(&kept),
                groups,
                leaves_one_out: true,
                items: (0..own.len()).map(without).collect(),
            }
        };
        let mut values = self.by_sort(items, designs, None, control)?;
        // A blind design is worth no more than none, yet its last load case or sensor must stay.
        let all = [given, items].concat();
        let is_last = |item: usize| {
            all.iter()
                .filter(|&&other| self.designs.is_sensor(other) == self.designs.is_sensor(item))
                .count()
                == 1
        };
        if !items.iter().all(|&item| is_last(item)) && self.is_blind(&all, control)? {
            let last = values.iter_mut().zip(items).filter(|&(_, &item)| is_last(item));
            last.for_each(|(value, _)| *value = BARRED);
        }
        Ok(values)
    }

    fn openings(
        &self,
        (held, _): &Self::State,
        candidates: &[usize],
        control: &Control,
    ) -> Result<Vec<([usize; 2], f64)>> {
        let (sensors, cases): (Vec<usize>, Vec<usize>) = candidates
            .iter()
            .filter(|_| held.is_empty())
            .partition(|&&item| self.designs.is_sensor(item));
        let pairs: Vec<[usize; 2]> = sensors
            .iter()
            .flat_map(|&sensor| cases.iter().map(move |&case| [sensor, case]))
            .collect();
        let additions: Vec<Vec<usize>> = pairs.iter().map(|pair| pair.to_vec()).collect();
        let values = self.values(&[self.designs.adding(&[], &additions)], None, control)?;
        Ok(pairs.into_iter().zip(values).collect())
    }
}
