//! When the owner repairs each detail, given the instances that survive.
//!
//! Among `m` survivors, the `k`-th shortest life is undercut by a new one with probability
//! `k / (m + 1)`. So the cautious life is that with `k = ⌊quantile · (m + 1)⌋`, and there is none
//! where that is 0. With weights, `m` is the effective sample `(Σw)² / Σw²`.
//!
//! Where failure has a price, the date `τ` minimises
//! `Cr v(τ) P(life ≥ τ) + Cf E[v(life); life < τ]` over the survivors and one more instance, which
//! is spread over the whole ensemble. That one stands for the chance that the structure is unlike
//! every survivor.

use super::Fatigue;
use super::bits::{self, Bits, Block};
use super::estimate::FEWEST;
use super::integrated::Integrated;
use super::owner::{Change, Mass, Owner};
use super::ranked::{RankSets, Ranked};
use crate::numerics::simd::{Level, vectorized};

/// The remaining lives of the details.
pub enum Remaining {
    /// By detail, then by instance.
    Stated(Vec<Vec<f64>>),
    Uncertain(Fatigue),
}

enum Lives {
    Ranked(Ranked),
    Integrated(Integrated),
}

macro_rules! either {
    ($lives:expr, $name:ident => $body:expr) => {
        match $lives {
            Lives::Ranked($name) => $body,
            Lives::Integrated($name) => $body,
        }
    };
}

/// What some survivors allow.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Support {
    /// There are none.
    Rejected,
    /// The prior decision stays.
    TooFew,
    /// The dates lean on the prior.
    Weak,
    Enough,
}

/// The last decision. The next one starts from it, as it has nearly the same survivors.
pub(super) struct Decision {
    candidates: Bits,
    support: Support,
    /// The dates, as the lives number them.
    pub places: Vec<f64>,
    /// The truth for which the cost is known, and that cost.
    cost: Option<(usize, f64)>,
    /// The survivors that the rest describes, which may be earlier ones.
    held: Bits,
    ranks: RankSets,
    histograms: Vec<f64>,
    weight: f64,
    squares: i128,
    changes: Vec<Change>,
    /// For a list of instances.
    room: Vec<u32>,
}

/// The repairs for some survivors.
pub struct Outlook {
    /// By detail, in years.
    pub dates: Vec<f64>,
    /// The expected present cost, and the share of the details that fail first, over the survivors.
    pub cost: f64,
    pub failures: f64,
    /// There are enough survivors to rely on.
    pub is_supported: bool,
}

pub struct Repairs {
    pub(super) owner: Owner,
    lives: Lives,
    /// Whole numbers, whose sums are exact.
    weights: Vec<f64>,
    is_weighted: bool,
}

impl Repairs {
    pub fn new(remaining: Remaining, owner: Owner, weights: &[f64]) -> Self {
        let is_weighted = weights.iter().any(|&weight| weight != weights[0]);
        let unit = weights.iter().sum::<f64>() / 2f64.powi(44);
        let whole = |weight: &f64| if is_weighted { (weight / unit).round().max(1.0) } else { 1.0 };
        let weights: Vec<f64> = weights.iter().map(whole).collect();
        let lives = match remaining {
            Remaining::Stated(lives) => Lives::Ranked(Ranked::new(lives, &owner, &weights)),
            Remaining::Uncertain(of) => Lives::Integrated(Integrated::new(&of, &owner, &weights)),
        };
        Self { owner, lives, weights, is_weighted }
    }

    pub(super) fn is_priced(&self) -> bool {
        self.owner.failure_costs.is_some()
    }

    /// The details that are decided apart.
    pub(super) fn columns(&self) -> usize {
        either!(&self.lives, lives => lives.columns())
    }

    /// Fewer survivors than this never change the decision.
    pub(super) fn fewest(&self) -> usize {
        let is_cautious = self.owner.holds_out && !self.is_priced();
        if is_cautious { ((1.0 / self.owner.quantile - 1.001).ceil() as usize).max(1) } else { 1 }
    }

    pub(super) fn undecided(&self) -> Decision {
        let (ranks, histograms) = match &self.lives {
            Lives::Ranked(lives) => (lives.no_survivors(), Vec::new()),
            Lives::Integrated(lives) => (RankSets::default(), lives.no_survivors()),
        };
        Decision {
            candidates: bits::none(self.weights.len()),
            support: Support::Rejected,
            places: vec![0.0; self.columns()],
            cost: None,
            held: bits::none(self.weights.len()),
            ranks,
            histograms,
            weight: 0.0,
            squares: 0,
            changes: Vec::new(),
            room: vec![0; self.weights.len() + 4],
        }
    }

    /// The weight that may fail before the cautious life, which is under that of the `k` shortest
    /// by half an instance. Where there is no `k`, the shortest life serves if one `must` decide.
    #[inline(always)]
    fn allowance(&self, Mass { total, typical }: Mass, must: bool) -> Option<f64> {
        let (count, quantile) = (total / typical, self.owner.quantile);
        if !self.owner.holds_out {
            let plain = (quantile * count - 1e-9).ceil().max(1.0) - 0.5;
            return Some(if self.is_weighted { quantile * total * (1.0 - 1e-12) } else { plain });
        }
        let rank = ((quantile * (count + 1.0)).min(count) + 1e-9).floor();
        if rank >= 1.0 {
            return Some((rank - 0.5) * typical);
        }
        must.then(|| (0.5 * typical).min(quantile * total).max(0.5))
    }

    /// Brings what the decision holds of its survivors up to date.
    #[inline(always)]
    fn update(&self, decision: &mut Decision) {
        let Decision { candidates, held, changes, room, weight: total, squares, .. } = decision;
        changes.clear();
        let words = candidates.as_flattened().iter().zip(held.as_flattened());
        for &instance in bits::listed(words.map(|(new, old)| new ^ old), room) {
            let instance = instance as usize;
            let sign = f64::from(2 * i32::from(bits::holds(candidates, instance)) - 1);
            let weight = if self.is_weighted { sign * self.weights[instance] } else { sign };
            changes.push(Change { instance, weight });
            if self.is_weighted {
                *total += weight;
                *squares += i128::from(weight as i64) * i128::from(weight.abs() as i64);
            }
        }
        held.copy_from_slice(candidates);
        match &self.lives {
            Lives::Ranked(lives) => lives.update(&mut decision.ranks, changes),
            Lives::Integrated(lives) => lives.update(&mut decision.histograms, changes),
        }
    }

    /// Sets the decision's dates, unless the candidates are too few and it `must` not.
    pub(super) fn decide(&self, candidates: &[Block], must: bool, last: &mut Decision) -> Support {
        vectorized!(Level::current(), {
            let moved = bits::apart(candidates, &last.candidates);
            if moved > 0 {
                last.candidates.copy_from_slice(candidates);
                (last.support, last.cost) = (self.place(moved, must, last), None);
            }
            last.support
        })
    }

    #[inline(always)]
    fn place(&self, moved: usize, must: bool, decision: &mut Decision) -> Support {
        let count = bits::size(&decision.candidates);
        if count == 0 || (count < self.fewest() && !must) {
            return if count == 0 { Support::Rejected } else { Support::TooFew };
        }
        let mut mass = Mass { total: count as f64, typical: 1.0 };
        match &self.lives {
            Lives::Ranked(lives) if !self.is_weighted && !self.is_priced() => {
                let Some(below) = self.allowance(mass, must) else { return Support::TooFew };
                let Decision { candidates, held, room, places, .. } = decision;
                let wanted = below as usize + 1;
                if lives.are_few(count, wanted, moved) {
                    let members = bits::listed(candidates.as_flattened().iter().copied(), room);
                    lives.select_among_few(members, wanted, places);
                    return Support::Enough;
                }
                // So many changes take as long as a search over the prefixes of each order.
                let many = 32 + 10 * candidates.len();
                if moved > many / 4 && bits::apart(candidates, held) > many {
                    lives.select_among(candidates, wanted, places);
                    return Support::Enough;
                }
            }
            Lives::Integrated(lives)
                if bits::apart(&decision.candidates, &decision.held) > count + lives.emptying() =>
            {
                decision.histograms.fill(0.0);
                decision.held.fill([0; 8]);
                (decision.weight, decision.squares) = (0.0, 0);
                let first = bits::members(&decision.candidates).next().unwrap_or(0);
                lives.guess(first, &mut decision.places);
            }
            _ => {}
        }
        self.update(decision);
        let Decision { ranks, histograms, places, weight, squares, .. } = decision;
        if self.is_weighted {
            mass = Mass { total: *weight, typical: *squares as f64 / *weight };
        }
        if self.is_priced() {
            match &self.lives {
                Lives::Ranked(lives) => lives.minimise(ranks, mass, &self.weights, places),
                Lives::Integrated(lives) => lives.minimise(histograms, mass, places),
            }
            return if mass.total < FEWEST * mass.typical {
                Support::Weak
            } else {
                Support::Enough
            };
        }
        let Some(below) = self.allowance(mass, must) else { return Support::TooFew };
        match &self.lives {
            Lives::Ranked(lives) if self.is_weighted => {
                lives.weigh(ranks, below, &self.weights, places)
            }
            Lives::Ranked(lives) => lives.select(ranks, below as usize + 1, places),
            Lives::Integrated(lives) => lives.weigh(histograms, below, places),
        }
        Support::Enough
    }

    /// The present cost of a decision, if `truth` is the structure.
    pub(super) fn cost(&self, decision: &mut Decision, truth: usize) -> f64 {
        let truth = if self.is_priced() { truth } else { 0 };
        decision.cost.take_if(|&mut (known, _)| known != truth);
        let cost = || (truth, either!(&self.lives, lives => lives.cost(&decision.places, truth)));
        decision.cost.get_or_insert_with(cost).1
    }

    /// The present cost if the lives of `truth` were known.
    pub(super) fn least_cost(&self, truth: usize) -> f64 {
        either!(&self.lives, lives => lives.least_cost(truth))
    }

    /// No decision costs less.
    pub(super) fn lowest_cost(&self) -> f64 {
        either!(&self.lives, lives => lives.lowest_cost())
    }

    /// The share of the details of `truth` that fail before their repair.
    pub(super) fn failures(&self, places: &[f64], truth: usize) -> f64 {
        let details = self.owner.repair_costs.len();
        let risk = |detail| either!(&self.lives, lives => lives.risk(detail, places, truth));
        (0..details).map(risk).sum::<f64>() / details as f64
    }

    /// For the instances that survive a test, unless they are too few to change the dates; or else
    /// for all, with no test.
    pub fn outlook(&self, survives: Option<&[bool]>) -> Option<Outlook> {
        let count = self.weights.len();
        let survivors = (0..count).filter(|&instance| survives.is_none_or(|flags| flags[instance]));
        let (set, mut decision) = (bits::of(count, survivors.clone()), self.undecided());
        let support = self.decide(&set, survives.is_none(), &mut decision);
        if support < Support::Weak {
            return None;
        }
        let date = |detail| either!(&self.lives, lives => lives.date(detail, &decision.places));
        let dates: Vec<f64> = (0..self.owner.repair_costs.len()).map(date).collect();
        let (mut total, mut cost, mut failures) = (0.0, 0.0, 0.0);
        for truth in survivors {
            total += self.weights[truth];
            cost += self.weights[truth] * self.cost(&mut decision, truth);
            failures += self.weights[truth] * self.failures(&decision.places, truth);
        }
        let repairs = dates.iter().enumerate().map(|(detail, &date)| self.owner.cost(detail, date));
        Some(Outlook {
            cost: if self.is_priced() { cost / total } else { repairs.sum() },
            failures: failures / total,
            is_supported: support == Support::Enough,
            dates,
        })
    }
}
