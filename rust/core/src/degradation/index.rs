//! The sequential policy of Fauriat and Zio: inspect when a one-step index of VoI is largest.
//!
//! The index is the best cost rate of age replacement now, less the expected best after one more
//! inspection. Rates count every inspection so far, and time from new. With noise, a rate is
//! averaged over a normal distribution around the reading.

use std::sync::{Arc, OnceLock};

use super::Maintenance;
use super::chart::{Ages, Entry};
use super::ladder::{Band, Ladder, Prospect};

const AGES: f64 = 48.0;
/// Charts are kept for fewer inspections than this, and made anew for more.
const MOST_KEPT: usize = 500;

pub(super) struct Index {
    problem: Maintenance,
    ladder: Arc<Ladder>,
    ages: Ages,
    /// The lowest charted reading, and the distance between two.
    readings: (f64, f64),
    /// For each charted reading, the weights of the rungs.
    beliefs: Vec<Band>,
    /// For each rung, the weights of the charted readings.
    gauges: Vec<Band>,
    /// By the number of inspections so far. They are charted as units come to need them.
    stages: Vec<OnceLock<Stage>>,
}

/// By age.
struct Stage {
    rates: Vec<OnceLock<Rates>>,
    sheets: Vec<OnceLock<Vec<Entry>>>,
}

/// For each rung, the best rate that its reading will promise: the excess over that of the highest, and that.
type Rates = (Vec<f64>, f64);

/// A normal distribution on the nodes from zero to `last`, given that it lies among them.
fn normal_weights(centre: f64, sd: f64, last: usize) -> Band {
    let nearest = centre.clamp(0.0, last as f64);
    if sd < 0.5 {
        let first = (nearest as usize).min(last - 1);
        let share = nearest - first as f64;
        return if share == 0.0 {
            Band::single(first)
        } else {
            Band { first, values: vec![1.0 - share, share] }
        };
    }
    let (first, end) = ((nearest - 5.0 * sd) as usize, ((nearest + 5.0 * sd) as usize).min(last));
    let square = |node: f64| ((node - centre) / sd).powi(2);
    let weight = |node: usize| {
        (0.5 * (square(nearest.round()) - square(node as f64))).exp()
            * if node.is_multiple_of(last) { 0.5 } else { 1.0 }
    };
    Band { first, values: (first..=end).map(weight).collect() }.normalised()
}

impl Index {
    pub fn new(problem: Maintenance, ladder: Arc<Ladder>, refinement: f64) -> Self {
        let (step, sd) = (ladder.step, problem.noise / problem.process.scale / ladder.step);
        // In rungs.
        let spacing = (sd / 3.0).floor().max(1.0);
        let margin = if sd < 0.5 { 0.0 } else { (4.0 * sd / spacing).ceil() * spacing };
        let last = ((ladder.top as f64 + 2.0 * margin) / spacing).ceil() as usize;
        let beliefs = (0..=last)
            .map(|node| normal_weights(node as f64 * spacing - margin, sd, ladder.top))
            .collect();
        let gauges = (0..=ladder.top)
            .map(|rung| normal_weights((rung as f64 + margin) / spacing, sd / spacing, last))
            .collect();
        // At age zero, a rate has no value.
        let ages = Ages::new(&problem.process, problem.top(), (AGES * refinement) as usize, 0.4);
        let stages = (0..MOST_KEPT).map(|_| OnceLock::new()).collect();
        Self {
            problem,
            ladder,
            ages,
            readings: (-margin * step, spacing * step),
            beliefs,
            gauges,
            stages,
        }
    }

    /// What a reading says of the level. A new unit, with none, is on the lowest rung.
    fn belief(&self, level: Option<f64>) -> Band {
        let (ladder, problem) = (&self.ladder, &self.problem);
        let sd = problem.noise / problem.process.scale / ladder.step;
        let within =
            |level: f64| (level / ladder.step).clamp(-30.0 * sd, ladder.top as f64 + 30.0 * sd);
        level.map_or(Band::single(0), |level| normal_weights(within(level), sd, ladder.top))
    }

    /// The index of inspecting at a later exposure, after `count` inspections.
    pub fn value(&self, count: usize, exposure: f64, level: Option<f64>, later: f64) -> f64 {
        let (times, belief) = (self.ladder.times(exposure), self.belief(level));
        let prospects = self.prospects(&times);
        let rates = self.rates(count + 1, later);
        let after = |(wait, share): (usize, f64)| {
            share
                * belief
                    .entries()
                    .map(|(rung, weight)| {
                        weight * self.inspected(rung, wait, &prospects[rung], later, &rates)
                    })
                    .sum::<f64>()
        };
        self.replacement(count, exposure, &belief, &prospects).1
            - self.ladder.waits.around(later - exposure).map(after).iter().sum::<f64>()
    }

    /// The entry of a new unit.
    pub fn first(&self) -> Entry {
        let times = self.ladder.times(0.0);
        let prospects = self.prospects(&times);
        let after = |wait: usize| {
            let later = self.ladder.waits.0[wait];
            self.inspected(0, wait, &prospects[0], later, &self.rates(1, later))
        };
        self.entry(0, 0.0, &Band::single(0), &prospects, after)
    }

    pub fn read(&self, count: usize, exposure: f64, level: f64) -> Entry {
        let spares =
            if count + 1 < MOST_KEPT { Vec::new() } else { vec![OnceLock::new(), OnceLock::new()] };
        let stage = |more: usize| {
            spares
                .get(more)
                .unwrap_or_else(|| &self.stages[count + more])
                .get_or_init(|| self.stage())
        };
        let sheet =
            |age: usize| &stage(0).sheets[age].get_or_init(|| self.sheet(count, age, stage(1)))[..];
        Entry::between(self.ages.line(exposure), (level - self.readings.0) / self.readings.1, sheet)
    }

    fn stage(&self) -> Stage {
        Stage {
            rates: vec![OnceLock::new(); self.ages.exposures.len()],
            sheets: vec![OnceLock::new(); self.ages.exposures.len()],
        }
    }

    fn prospects<'a>(&'a self, times: &'a [f64]) -> Vec<Prospect<'a>> {
        (0..=self.ladder.top).map(|rung| self.ladder.prospect(rung, times, usize::MAX)).collect()
    }

    /// The best wait before replacing without another inspection, and its rate.
    fn replacement(
        &self,
        count: usize,
        exposure: f64,
        belief: &Band,
        prospects: &[Prospect],
    ) -> (f64, f64) {
        let (waits, age) = (&self.ladder.waits, self.problem.process.age(exposure));
        let rate = |wait: usize| {
            let of_rung = |(rung, weight): (usize, f64)| {
                let (failure, alive) = prospects[rung].at(wait);
                weight * self.problem.rate([failure, count as f64, age + alive])
            };
            belief.entries().map(of_rung).sum::<f64>()
        };
        let (best, never) = (
            waits.minimum(
                if age > 0.0 { 0.0 } else { waits.0[1] },
                prospects[belief.first].last(),
                rate,
            ),
            rate(waits.0.len() - 1),
        );
        if never <= best.1 * (1.0 + 1e-9) { (waits.last(), never) } else { best }
    }

    fn rates(&self, count: usize, exposure: f64) -> Rates {
        let exposure = exposure.max(self.ladder.waits.0[1]);
        let times = self.ladder.times(exposure);
        let prospects = self.prospects(&times);
        let by_reading: Vec<f64> = self
            .beliefs
            .iter()
            .map(|belief| self.replacement(count, exposure, belief, &prospects).1)
            .collect();
        let at_top = self.gauges[self.ladder.top].dot(&by_reading);
        (self.gauges.iter().map(|gauge| gauge.dot(&by_reading) - at_top).collect(), at_top)
    }

    /// The expected rate from a rung, with an inspection after a wait that ends at the exposure `later`.
    fn inspected(
        &self,
        rung: usize,
        wait: usize,
        prospect: &Prospect,
        later: f64,
        (excess, at_top): &Rates,
    ) -> f64 {
        let failure = prospect.at(wait).0;
        let failed = if later > 0.0 {
            failure * self.problem.failure_cost / self.problem.process.age(later)
        } else {
            0.0
        };
        self.ladder.kernels[wait].dot(&excess[rung..]) + (1.0 - failure) * at_top + failed
    }

    fn entry(
        &self,
        count: usize,
        exposure: f64,
        belief: &Band,
        prospects: &[Prospect],
        after: impl FnMut(usize) -> f64,
    ) -> Entry {
        let (wait, now) = self.replacement(count, exposure, belief, prospects);
        // Counting a failure as `Cc/τ` makes the index rise again for waits that hardly a unit survives.
        let is_likely = |&wait: &usize| {
            belief.entries().map(|(rung, weight)| weight * prospects[rung].at(wait).0).sum::<f64>()
                < 0.5
        };
        let (mut likely, mut unlikely) = (0, self.ladder.waits.0.len() - 1);
        while unlikely - likely > 1 {
            let middle = likely.midpoint(unlikely);
            *(if is_likely(&middle) { &mut likely } else { &mut unlikely }) = middle;
        }
        let least = self.ladder.least_wait(exposure, self.problem.min_interval);
        if least > self.ladder.waits.0[unlikely] {
            return Entry { advantage: -now, waits: [wait, least] };
        }
        let (first, then) = self.ladder.waits.minimum(least, unlikely, after);
        Entry { advantage: now * (1.0 - 1e-9) - then, waits: [wait, first] }
    }

    fn sheet(&self, count: usize, age: usize, next: &Stage) -> Vec<Entry> {
        let (ladder, exposure) = (&self.ladder, self.ages.exposures[age]);
        let times = ladder.times(exposure);
        let prospects = self.prospects(&times);
        let rates_after = |wait: usize| {
            let mut blend: Rates = (vec![0.0; ladder.top + 1], 0.0);
            for (age, weight) in self.ages.ahead(exposure + ladder.waits.0[wait]) {
                let (excess, at_top) =
                    next.rates[age].get_or_init(|| self.rates(count + 1, self.ages.exposures[age]));
                blend.0.iter_mut().zip(excess).for_each(|(sum, rate)| *sum += weight * rate);
                blend.1 += weight * at_top;
            }
            (blend, vec![f64::NAN; ladder.top + 1])
        };
        // For each wait, the rates after it, and what has been found for each rung.
        let mut known: Vec<Option<(Rates, Vec<f64>)>> = vec![None; ladder.waits.0.len()];
        let entry = |belief: &Band| {
            let after = |wait: usize| {
                let (rates, found) = known[wait].get_or_insert_with(|| rates_after(wait));
                for rung in belief.first..belief.end() {
                    if found[rung].is_nan() {
                        found[rung] = self.inspected(
                            rung,
                            wait,
                            &prospects[rung],
                            exposure + ladder.waits.0[wait],
                            rates,
                        );
                    }
                }
                belief.dot(found)
            };
            self.entry(count, exposure, belief, &prospects, after)
        };
        self.beliefs.iter().map(entry).collect()
    }
}
