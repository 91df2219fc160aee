//! The engine for any joint distribution: sums over all 2^N states.

use std::sync::Arc;

use rayon::prelude::*;

use super::belief::Finding;
use super::groups::chance;
use super::logic::{HAS_BIT, Logic};
use super::risks::{Influence, Risks};
use crate::numerics::simd::{Level, keep_turns_apart, vectorized};
use crate::{Control, Result};

/// Words of 64 states in one task.
const TASK: usize = 256;

/// The bits of each byte, as factors.
static BITS: [[f64; 8]; 256] = {
    let (mut bits, mut index) = ([[0.0; 8]; 256], 0);
    while index < 8 * 256 {
        bits[index / 8][index % 8] = ((index / 8) >> (index % 8) & 1) as f64;
        index += 1;
    }
    bits
};

pub(super) struct Dense {
    pub components: usize,
    /// By state, padded with zeros to whole words.
    pub joint: Arc<Vec<f64>>,
    /// A bit for each state in which the system has failed.
    pub failures: Vec<u64>,
}

/// The likelihood of some findings in each state, as a factor for its word and one for its place
/// there.
pub(super) struct Likelihood<'a> {
    pub places: [f64; 64],
    findings: &'a [Finding],
}

impl<'a> Likelihood<'a> {
    pub fn new(findings: &'a [Finding]) -> Self {
        let of_place = |place: usize| {
            findings.iter().filter(|(i, _)| *i < 6).map(|(i, l)| l[place >> i & 1]).product()
        };
        Self { places: std::array::from_fn(of_place), findings }
    }

    pub fn of_word(&self, word: usize) -> f64 {
        self.findings.iter().filter(|(i, _)| *i >= 6).map(|(i, l)| l[word >> (i - 6) & 1]).product()
    }
}

impl Dense {
    pub fn new(logic: &Logic, mut joint: Arc<Vec<f64>>, control: &Control) -> Result<Self> {
        if joint.len() < 64 {
            Arc::make_mut(&mut joint).resize(64, 0.0);
        }
        let mut failures = vec![0; joint.len() / 64];
        failures.par_chunks_mut(64).enumerate().try_for_each(|(task, words)| {
            let mut values = Vec::new();
            words
                .iter_mut()
                .zip(64 * task..)
                .for_each(|(bits, word)| *bits = logic.failures(word, &mut values));
            control.check()
        })?;
        Ok(Self { components: logic.components, joint, failures })
    }

    /// The system's failure in a word of states, once the components in `set` are put into the
    /// states of `to`.
    fn failures_with(&self, word: usize, set: usize, to: usize) -> u64 {
        let mut bits = self.failures[word & !(set >> 6) | to >> 6];
        for bit in (0..6).filter(|bit| set >> bit & 1 == 1) {
            let kept = bits & if to >> bit & 1 == 1 { HAS_BIT[bit] } else { !HAS_BIT[bit] };
            bits = kept | if to >> bit & 1 == 1 { kept >> (1 << bit) } else { kept << (1 << bit) };
        }
        bits
    }

    /// For each component and each of its states, the weight of the states that `select` gives by
    /// word.
    pub fn sums(
        &self,
        findings: &[Finding],
        select: impl Fn(usize) -> u64 + Sync,
        control: &Control,
    ) -> Result<Vec<[f64; 2]>> {
        let likelihood = Likelihood::new(findings);
        let task = |(task, words): (usize, &[[f64; 64]])| {
            control.check()?;
            let (mut by_place, mut by_word) = ([[0.0; 8]; 8], [0.0; TASK]);
            vectorized!(Level::current(), {
                for (index, states) in words.iter().enumerate() {
                    let (bits, factor) =
                        (select(task * TASK + index), likelihood.of_word(task * TASK + index));
                    let (states, places) =
                        (states.as_chunks::<8>().0, likelihood.places.as_chunks::<8>().0);
                    let mut sum = [0.0; 8];
                    for byte in 0..8 {
                        keep_turns_apart();
                        let (mask, mut own) =
                            (BITS[(bits >> (8 * byte)) as u8 as usize], by_place[byte]);
                        for i in 0..8 {
                            let weight = states[byte][i] * places[byte][i] * factor * mask[i];
                            (own[i], sum[i]) = (own[i] + weight, sum[i] + weight);
                        }
                        by_place[byte] = own;
                    }
                    by_word[index] = sum.iter().sum();
                }
            });
            let by_place = by_place.as_flattened();
            let mut sums = vec![[0.0; 2]; self.components];
            for (i, sums) in sums.iter_mut().enumerate() {
                if i < 6 {
                    by_place
                        .iter()
                        .enumerate()
                        .for_each(|(place, weight)| sums[place >> i & 1] += weight);
                } else {
                    by_word[..words.len()]
                        .iter()
                        .zip(task * TASK..)
                        .for_each(|(weight, word)| sums[word >> (i - 6) & 1] += weight);
                }
            }
            Ok(sums)
        };
        let parts: Vec<_> = self
            .joint
            .as_chunks::<64>()
            .0
            .par_chunks(TASK)
            .enumerate()
            .map(task)
            .collect::<Result<_>>()?;
        Ok((0..self.components)
            .map(|i| [0, 1].map(|state| parts.iter().map(|part| part[i][state]).sum()))
            .collect())
    }

    /// The weight of each state of each component.
    pub fn masses(&self, findings: &[Finding], control: &Control) -> Result<Vec<[f64; 2]>> {
        self.sums(findings, |_| !0, control)
    }

    /// The part of [`Self::masses`] in which the system fails after the repair of a set.
    pub fn failing(
        &self,
        findings: &[Finding],
        repaired: usize,
        control: &Control,
    ) -> Result<Vec<[f64; 2]>> {
        self.sums(findings, |word| self.failures_with(word, repaired, 0), control)
    }

    /// Without `flips`, what each component's repair or its absence would change is left out.
    pub fn risks(
        &self,
        findings: &[Finding],
        repaired: &[bool],
        flips: bool,
        control: &Control,
    ) -> Result<Risks> {
        let set = repaired.iter().rev().fold(0, |set, &bit| set << 1 | usize::from(bit));
        let (masses, failing) =
            (self.masses(findings, control)?, self.failing(findings, set, control)?);
        let total = masses[0][0] + masses[0][1];
        let share = |sums: [f64; 2]| ((sums[0] + sums[1]) / total).min(1.0);
        let influence = |i: usize| {
            let flipped =
                if flips { self.failing(findings, set ^ 1 << i, control)?[i] } else { failing[i] };
            let (left, repaired) =
                if repaired[i] { (flipped, failing[i]) } else { (failing[i], flipped) };
            let given = |sums: [f64; 2], state: usize, forced: usize| {
                if masses[i][state] > 0.0 {
                    return Ok((sums[state] / masses[i][state]).min(1.0));
                }
                // The state cannot be observed, so it is set.
                Ok(share(
                    self.sums(
                        findings,
                        |word| self.failures_with(word, set | 1 << i, forced << i),
                        control,
                    )?[0],
                ))
            };
            let chance = if masses[i][0] > 0.0 {
                masses[i].map(|mass| (mass / total).min(1.0))
            } else {
                chance(1.0)
            };
            Ok(Influence::new(
                chance,
                [given(left, 0, 0)?, given(left, 1, 1)?],
                [given(repaired, 0, 0)?, given(repaired, 1, 0)?],
            ))
        };
        Ok(Risks {
            failure: share(failing[0]),
            influences: (0..self.components).map(influence).collect::<Result<_>>()?,
        })
    }
}
