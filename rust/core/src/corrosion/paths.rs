//! Draws of a component's margins at every check, with the readings of some surveys.

use rand::RngCore;

use super::component::Component;
use super::kernels::{Factor, Singles};
use super::mixture::Mixture;
use super::normals::{Normals, Stream};
use crate::numerics::lanes::{Lanes, Wide};
use crate::numerics::simd::keep_turns_apart;
use crate::{Control, Result};

/// The factors that turn independent numbers into a component's walls and errors.
pub(super) struct Paths {
    /// Every location's thickness now, then every location's rate.
    state: Factor,
    drift: Factor,
    errors: Factor,
    /// The mean margins, as [`Block::margins`] has them.
    means: Vec<f32>,
}

/// A time that is a check or a survey.
struct Stop {
    time: usize,
    is_check: bool,
    is_survey: bool,
}

/// Sixteen draws, and what makes the next sixteen.
pub(super) struct Block {
    /// The deviation of each critical location's margin, check by check.
    pub margins: Vec<Singles>,
    /// The deviation of each reading, survey by survey.
    pub readings: Vec<Singles>,
    /// The time of the first failure, which is past the last time if there is none.
    pub failure: Singles,
    stops: Vec<Stop>,
    normals: Normals,
    /// For the drift away from the critical locations, so that theirs is the same for any surveys.
    others: Normals,
    position: u32,
    numbers: Vec<Singles>,
    walk: Vec<Singles>,
    state: Vec<Singles>,
    drift: Vec<Singles>,
    errors: Vec<Singles>,
    moves: Vec<Singles>,
    terms: Vec<Singles>,
}

impl Block {
    /// The importance weights, given the forecasts if the mixture uses them.
    #[inline(always)]
    pub fn weights(&mut self, mixture: &Mixture, forecasts: Option<&[Singles]>) -> Lanes {
        mixture.weights(&self.margins, forecasts, &mut self.terms)
    }
}

impl Paths {
    pub fn new(component: &Component, control: &Control) -> Result<Self> {
        let (all, size) = (&component.covariances, component.size());
        let count = all.thickness.nrows();
        let state = |i: usize, j: usize| match (i.checked_sub(count), j.checked_sub(count)) {
            (None, None) => all.thickness[(i, j)],
            (None, Some(j)) => all.thickness_rate[(i, j)],
            (Some(i), None) => all.rate_thickness[(i, j)],
            (Some(i), Some(j)) => all.rate[(i, j)],
        };
        let pairs = 0..component.exposure.checks.len() * size;
        Ok(Self {
            state: Factor::new(2 * count, 0, state, control)?,
            drift: Factor::new(count, size, |i, j| all.drift[(i, j)], control)?,
            errors: Factor::new(component.items.len(), 0, |p, q| component.errors(p, q), control)?,
            means: pairs.map(|pair| component.mean(pair / size, pair % size) as f32).collect(),
        })
    }

    /// Rough seconds for one draw.
    pub fn seconds(&self, component: &Component, mixture: &Mixture) -> f64 {
        let checks = component.exposure.checks.len();
        let numbers = self.state.rank + self.errors.rank + checks * self.drift.leading_rank;
        let products = self.state.matrix.multiplications()
            + self.errors.matrix.multiplications()
            + checks * self.drift.matrix.multiplications();
        let passes = numbers + mixture.stride + (mixture.shifts() + self.means.len()) / 2;
        1e-9 * (15.0 + 0.7 * passes as f64 + 0.03 * products as f64)
    }

    pub fn block(
        &self,
        component: &Component,
        mixture: &Mixture,
        surveys: &[usize],
        stream: Stream,
    ) -> Block {
        let stop = |time: usize| Stop {
            time,
            is_check: component.exposure.checks.contains(&time),
            is_survey: surveys.contains(&time),
        };
        let stops = (0..component.elapsed.len()).map(stop).filter(|s| s.is_check || s.is_survey);
        let room = |count: usize| vec![Singles::default(); count];
        let mut source = stream.generator();
        Block {
            margins: room(self.means.len()),
            readings: room(surveys.len() * component.items.len()),
            failure: Singles::default(),
            stops: stops.collect(),
            normals: Normals::new(&mut source),
            others: Normals::new(&mut source),
            position: source.next_u32(),
            numbers: room(self.state.rank.max(self.drift.rank).max(self.errors.rank)),
            walk: room(self.drift.rank),
            state: self.state.matrix.output(),
            drift: self.drift.matrix.output(),
            errors: self.errors.matrix.output(),
            moves: room(mixture.stride),
            terms: room(mixture.shifts()),
        }
    }

    /// Replaces the block's draws by new ones.
    #[inline(always)]
    pub fn draw(&self, component: &Component, mixture: &Mixture, block: &mut Block) {
        let (size, count) = (component.size(), component.covariances.thickness.nrows());
        for (factor, output) in [(&self.state, &mut block.state), (&self.errors, &mut block.errors)]
        {
            block.normals.fill(&mut block.numbers[..factor.rank]);
            factor.matrix.multiply(&block.numbers, output);
        }
        mixture.pick(&mut block.position, &mut block.moves);
        let (ends, moves) = block.moves.split_at(2);
        let (moves, reading_moves) = moves.split_at(mixture.width * size);
        let (thickness, rate) = block.state.split_at(count);
        block.walk.fill(Singles::default());
        let mut failure = Singles::splat(component.elapsed.len() as f32);
        // The times that the critical locations' drift, and the others', have reached.
        let mut reached = [0.0; 2];
        let (mut margin, mut reading) = (0, 0);

        for stop in &block.stops {
            let now = component.elapsed[stop.time];
            let t = Singles::splat(now as f32);
            if self.drift.rank > 0 {
                let (own, others) = block.walk.split_at_mut(self.drift.leading_rank);
                advance(own, &mut block.normals, &mut block.numbers, &mut reached[0], now);
                let mut rows = size.next_multiple_of(4);
                if stop.is_survey {
                    advance(others, &mut block.others, &mut block.numbers, &mut reached[1], now);
                    rows = block.drift.len();
                }
                self.drift.matrix.multiply(&block.walk, &mut block.drift[..rows]);
            }
            if stop.is_check {
                let (first, second) = (t.min(ends[0]), t.min(ends[1]));
                let mut thinnest = Singles::splat(f32::MAX);
                for (row, moved) in moves.chunks_exact(mixture.width).enumerate() {
                    keep_turns_apart();
                    let mut deviation =
                        (rate[row] + moved[1]).mul_add(-t, thickness[row] + moved[0]);
                    if let [_, _, own, seen] = moved {
                        deviation += own.mul_add(first, seen.mul_add(second, block.drift[row]));
                    }
                    thinnest = thinnest.min(deviation + self.means[margin]);
                    block.margins[margin] = deviation;
                    margin += 1;
                }
                let here = failure.min(Singles::splat(stop.time as f32));
                failure = Singles::default().above(thinnest, here, failure);
            }
            if stop.is_survey {
                for (&row, &error) in component.rows.iter().zip(&block.errors) {
                    keep_turns_apart();
                    let truth = rate[row].mul_add(-t, thickness[row] + block.drift[row]);
                    block.readings[reading] = truth + error + reading_moves[reading];
                    reading += 1;
                }
            }
        }
        block.failure = failure;
    }

    /// Adds, for each critical location, the weight of the draws whose first failure it shares.
    #[inline(always)]
    pub fn blame(
        &self,
        component: &Component,
        block: &Block,
        weight: Singles,
        sums: &mut [Singles],
    ) {
        let (size, zero) = (component.size(), Singles::default());
        for (check, &time) in component.exposure.checks.iter().enumerate() {
            let weight = (block.failure - time as f32).abs().above(zero, zero, weight);
            if weight.largest() > 0.0 {
                for (pair, sum) in (check * size..).zip(sums.iter_mut()) {
                    keep_turns_apart();
                    *sum += zero.above(block.margins[pair] + self.means[pair], weight, zero);
                }
            }
        }
    }
}

/// Takes independent Brownian motions from the time `reached` to `now`.
#[inline(always)]
fn advance(
    walk: &mut [Singles],
    normals: &mut Normals,
    numbers: &mut [Singles],
    reached: &mut f64,
    now: f64,
) {
    if now > *reached {
        let step = Singles::splat((now - *reached).sqrt() as f32);
        normals.fill(&mut numbers[..walk.len()]);
        for (position, number) in walk.iter_mut().zip(numbers) {
            keep_turns_apart();
            *position = number.mul_add(step, *position);
        }
        *reached = now;
    }
}
