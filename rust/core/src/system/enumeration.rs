//! The best repairs under any joint distribution, from the risk after every set of them at once.
//!
//! With `m` the Möbius transform of the failure indicator and `G` the sum of the joint over
//! supersets, the risk that is left with the set `U` unrepaired is `R(U) = Σ m(S) G(S)` over `S ⊆
//! U`. Its part in which component `i` has failed is the same with `G(S ∪ i)`, so both outcomes of
//! an inspection cost one transform. The signs of `m` alternate, so the best sets within its
//! rounding are valued again directly.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::belief::{Finding, dot};
use super::costs::{Costs, Repairs};
use super::dense::{Dense, Likelihood};
use super::transform::{BLOCK, Moebius, Subsets, Supersets, transform};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::search::TIE;
use crate::{Control, Error, Result};

/// States that may be visited to value the best sets of one outcome.
const RESCORING: usize = 1 << 26;

struct Tables<'a> {
    dense: &'a Dense,
    known: &'a [Finding],
    costs: &'a Costs,
    masses: Vec<[f64; 2]>,
    /// The cost of the repairs outside `U`, as a part for its place in a block and one for its
    /// block.
    bills: [Vec<f64>; 2],
    /// [`Dense::failing`] for the sets valued so far.
    valued: FxHashMap<usize, Vec<[f64; 2]>>,
    control: &'a Control,
}

/// A table of risks, and the sum of the sizes of its terms.
type Risk<'a> = (&'a [f64], f64);

impl Dense {
    /// The best repairs given `known`, and after each further finding. Those for which there is no
    /// time stay unknown.
    pub(super) fn repairs(
        &self,
        known: &[Finding],
        costs: &Costs,
        findings: &[Finding],
        control: &Control,
    ) -> Result<(Repairs, Vec<Repairs>)> {
        let mut found = vec![Repairs::unknown(); findings.len() + 1];
        match self.enumerate(known, costs, findings, &mut found, control) {
            Ok(()) | Err(Error::OutOfTime) => Ok((found.remove(0), found)),
            Err(error) => Err(error),
        }
    }

    fn enumerate(
        &self,
        known: &[Finding],
        costs: &Costs,
        findings: &[Finding],
        found: &mut [Repairs],
        control: &Control,
    ) -> Result<()> {
        let (states, likelihood) = (self.joint.len(), Likelihood::new(known));
        let (mut signs, mut above) = (vec![0i32; states], vec![0.0; states]);
        let indicator = |offset: usize, block: &mut [i32]| {
            block.iter_mut().zip(offset..).for_each(|(bit, state)| {
                *bit = (self.failures[state / 64] >> (state % 64) & 1) as i32
            });
        };
        transform::<Moebius, _>(&mut signs, 0, &indicator, control)?;
        let weighted = |offset: usize, block: &mut [f64]| {
            for (word, entries) in (offset / 64..).zip(block.chunks_mut(64)) {
                let (factor, joint) = (likelihood.of_word(word), &self.joint[64 * word..][..64]);
                (0..64).for_each(|place| {
                    entries[place] = joint[place] * likelihood.places[place] * factor
                });
            }
        };
        transform::<Supersets, _>(&mut above, 0, &weighted, control)?;
        let risk = |table: &mut [f64], failed: usize| -> Result<f64> {
            let sizes = std::sync::Mutex::new(Vec::new());
            let terms = |offset: usize, block: &mut [f64]| {
                let size = vectorized!(
                    Level::current(),
                    fill_terms(block, &signs[offset..], &above, offset, failed)
                );
                sizes.lock().into_iter().for_each(|mut sizes| sizes.push(size));
            };
            transform::<Subsets, _>(table, 0, &terms, control)?;
            let mut sizes = sizes.into_inner().unwrap_or_default();
            sizes.sort_unstable_by(f64::total_cmp);
            Ok(sizes.iter().sum())
        };

        let low = states.min(BLOCK).ilog2() as usize;
        let bills = |bits: std::ops::Range<usize>| {
            let price = |bit: usize| costs.repairs.get(bit).copied().unwrap_or(0.0);
            bits.fold(vec![0.0], |bills, bit| {
                bills.iter().map(|bill| bill + price(bit)).chain(bills.clone()).collect()
            })
        };
        let bills = [bills(0..low), bills(low..states.ilog2() as usize)];
        let masses = self.masses(known, control)?;
        let mut tables = Tables {
            dense: self,
            known,
            costs,
            masses,
            bills,
            valued: FxHashMap::default(),
            control,
        };
        let (mut first, mut second) = (Vec::new(), Vec::new());
        let (whole, part) = (aligned(&mut first, states), aligned(&mut second, states));
        let size = risk(whole, 0)?;
        found[..1].clone_from_slice(&tables.best([(whole, size), (whole, 0.0)], &[(0, [1.0; 2])])?);
        let mut done = 0;
        for outcomes in findings.chunk_by(|a, b| a.0 == b.0) {
            let own = risk(part, 1 << outcomes[0].0)?;
            found[1 + done..][..outcomes.len()]
                .clone_from_slice(&tables.best([(whole, size), (part, own)], outcomes)?);
            done += outcomes.len();
            control.report(done as f64 / findings.len() as f64);
        }
        Ok(())
    }
}

/// `m(S) G(S ∪ failed)` for a block of sets. Returns the sum of their sizes.
#[inline(always)]
fn fill_terms(
    block: &mut [f64],
    signs: &[i32],
    above: &[f64],
    offset: usize,
    failed: usize,
) -> f64 {
    let (signs, above) =
        (&signs[..block.len()], &above[offset | (failed & !(block.len() - 1))..][..block.len()]);
    match failed % above.len() {
        1 => multiply(block, signs, above, 0, 1),
        2 => multiply(block, signs, above, 0, 2),
        4 => multiply(block, signs, above, 0, 4),
        bit => multiply(block, signs, above, bit / 8, 0),
    }
    let mut sizes = [0.0; 8];
    for terms in block.as_chunks::<8>().0 {
        keep_turns_apart();
        (0..8).for_each(|lane| sizes[lane] += terms[lane].abs());
    }
    sizes.iter().sum()
}

/// The bit of `failed` is given by what it sets in the number of a run of eight, or else within the
/// run.
#[inline(always)]
fn multiply(block: &mut [f64], signs: &[i32], above: &[f64], between: usize, within: usize) {
    let (signs, above) = (signs.as_chunks::<8>().0, above.as_chunks::<8>().0);
    for (run, terms) in block.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        keep_turns_apart();
        let (signs, sums) = (signs[run], above[run | between]);
        (0..8).for_each(|i| terms[i] = f64::from(signs[i]) * sums[i | within]);
    }
}

/// Room for `length` entries, from where a cache line starts.
fn aligned(room: &mut Vec<f64>, length: usize) -> &mut [f64] {
    *room = vec![0.0; length + 8];
    let start = room.as_ptr().align_offset(64).min(8);
    &mut room[start..start + length]
}

impl Tables<'_> {
    /// What the whole risk and its part each count for in the loss after a finding.
    fn weights(&self, (component, likelihood): Finding) -> [f64; 2] {
        let mass = dot(self.masses[component], likelihood);
        [likelihood[0], likelihood[1] - likelihood[0]]
            .map(|weight| weight * self.costs.failure / mass)
    }

    /// The loss with each set of a block left unrepaired.
    #[inline(always)]
    fn losses(
        &self,
        risks: [Risk; 2],
        weights: [f64; 2],
        block: usize,
    ) -> impl Iterator<Item = f64> {
        let (length, bill) = (self.bills[0].len(), self.bills[1][block]);
        let terms = risks[0].0[block * length..][..length]
            .iter()
            .zip(&risks[1].0[block * length..][..length])
            .zip(&self.bills[0]);
        terms.map(move |((whole, part), price)| {
            whole * weights[0] + part * weights[1] + (price + bill)
        })
    }

    /// For the outcomes of one inspection, which share a pass over the tables.
    fn best(&mut self, risks: [Risk; 2], findings: &[Finding]) -> Result<Vec<Repairs>> {
        // The bits of floats sort as these do, and their least is found in vectors. A negative one
        // is rounding.
        let lowest = |block: usize, finding: Finding| {
            let losses = self.losses(risks, self.weights(finding), block);
            let bits = vectorized!(Level::current(), {
                let mut least = i64::MAX;
                for loss in losses {
                    least = least.min(loss.to_bits() as i64);
                }
                least
            });
            f64::from_bits(bits.max(0) as u64)
        };
        let of_block =
            |block: usize| findings.iter().map(|&finding| lowest(block, finding)).collect();
        let lows: Vec<Vec<f64>> =
            (0..self.bills[1].len()).into_par_iter().with_min_len(8).map(of_block).collect();
        let settle = |(place, &finding): (usize, &Finding)| {
            self.settle(risks, finding, &lows.iter().map(|lows| lows[place]).collect::<Vec<_>>())
        };
        findings.iter().enumerate().map(settle).collect()
    }

    /// `lows` holds the least loss in each block.
    fn settle(&mut self, risks: [Risk; 2], finding: Finding, lows: &[f64]) -> Result<Repairs> {
        let ((component, likelihood), weights) = (finding, self.weights(finding));
        let mass = dot(self.masses[component], likelihood);
        let rounding = f64::EPSILON
            * (self.dense.components + 4) as f64
            * dot(weights.map(f64::abs), risks.map(|(_, size)| size));
        let (length, all) = (self.bills[0].len(), (1usize << self.dense.components) - 1);
        let least = lows.iter().copied().fold(f64::INFINITY, f64::min);

        // Among plans that tie, the fewest repairs and then the lowest indices come first.
        let is_sharp = rounding <= 100.0 * TIE * least;
        let cutoff = least + if is_sharp { TIE * least } else { 2.0 * rounding };
        let most = if is_sharp { 1 } else { (RESCORING / risks[0].0.len()).clamp(2, 4096) };
        let (mut near_best, mut count) = (Vec::new(), 0);
        let key = |&set: &usize| (set.count_ones(), std::cmp::Reverse(set.reverse_bits()));
        for block in (0..lows.len()).filter(|&block| lows[block] <= cutoff) {
            let sets = self
                .losses(risks, weights, block)
                .zip(block * length..)
                .filter(|&(loss, left)| loss <= cutoff && left <= all);
            near_best.extend(sets.map(|(_, left)| all ^ left).inspect(|_| count += 1));
            near_best.sort_unstable_by_key(key);
            near_best.truncate(most);
            self.control.check()?;
        }

        let mut best = Repairs::unknown();
        for set in near_best {
            if !self.valued.contains_key(&set) {
                self.valued.insert(set, self.dense.failing(self.known, set, self.control)?);
            }
            let components: Vec<usize> =
                (0..self.dense.components).filter(|i| set >> i & 1 == 1).collect();
            let loss =
                self.costs.loss(&components, dot(self.valued[&set][component], likelihood) / mass);
            best.merge(Repairs { components, loss, lower_bound: 0.0 });
        }
        best.lower_bound = if is_sharp || count <= most {
            best.loss
        } else {
            (least - rounding).max(0.0).min(best.loss)
        };
        Ok(best)
    }
}
