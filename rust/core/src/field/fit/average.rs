//! Bayesian model averaging over the kernel, its length and its nugget.
//!
//! The mean and the variance are integrated out in closed form. The rest is sampled, and then
//! thinned to a few models, since each costs a kriging of every cell.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::likelihood::{Likelihood, Sample};
use super::sampler::{Sampler, log_sum, normalised};
use super::space::{Covariance, ModelSpace, prior_weight};
use super::tails::Tails;
use super::transform::LogLoss;
use crate::field::correlation::{Correlation, Kernel, Point};
use crate::field::prior::{Dependence, Reading, Variable};
use crate::{Control, Result};

/// The likelihood is raised to this power, as none of the models is the true one.
const TEMPERING: f64 = 0.8;
/// Rounds of sampling end when the draws are worth this many equal ones, or after the most.
const ENOUGH_DRAWS: f64 = 30.0;
const MOST_ROUNDS: usize = 10;
/// After two rounds, a kernel whose log evidence is this far behind is sampled no further.
const HOPELESS: f64 = 10.0;
/// The models kept, times the readings; the more readings, the more alike the models are.
const KEPT: usize = 1600;
const FEWEST_KEPT: usize = 6;
const MOST_KEPT: usize = 32;
/// The kernel is learnt from at most so many readings, since each draw costs their cube.
const MOST_SAMPLED: usize = 600;
/// A prior this many sds wide on the mean and the slopes is flat, to twelve digits.
const FLAT: f64 = 1e6;

/// One model, fitted to the readings.
#[derive(Clone, Debug)]
pub(super) struct Member {
    pub covariance: Covariance,
    pub weight: f64,
    log_likelihood: f64,
    sd: f64,
    /// What its predicted sds are multiplied by, for the misfit that a given variance leaves.
    pub inflation: f64,
    /// Each reading's error when predicted from the others, over the sd that they give it.
    pub errors: Vec<f64>,
}

/// The models that some readings allow, with their weights.
#[derive(Clone, Debug)]
pub struct Average {
    terms: Vec<[f64; 4]>,
    pub(super) transform: Option<LogLoss>,
    /// On the scale of the models.
    pub(super) readings: Vec<Reading>,
    /// The first is the central one, whose correlations stand for those of all.
    pub(super) members: Vec<Member>,
    pub(super) tails: Tails,
}

impl Average {
    pub fn new(space: &ModelSpace, readings: &[Reading], control: &Control) -> Result<Self> {
        let start = Self::without_members(space, readings, 0.0);
        let sample = start.some_readings().sample();
        let squares = sample.values.iter().map(|value| value * value);
        let spread = start.is_noisy().then(|| squares.sum::<f64>() / sample.values.len() as f64);
        let mut samplers: Vec<Sampler> =
            space.models.iter().map(|_| Sampler::new(space.axes(spread.is_some()))).collect();
        let mut evidence = vec![0.0; samplers.len()];
        for round in 0..MOST_ROUNDS {
            let best = evidence.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            for ((sampler, evidence), &model) in
                samplers.iter_mut().zip(&mut evidence).zip(&space.models)
            {
                if round < 2
                    || (*evidence > best - HOPELESS && sampler.effective_size() < ENOUGH_DRAWS)
                {
                    sampler.advance(|at| {
                        let found =
                            likelihood(&sample, space.covariance(model, at, spread), control)?;
                        Ok(TEMPERING * found.log)
                    })?;
                    *evidence = log_sum(&sampler.log_weights) + prior_weight(model).ln();
                }
            }
        }

        let likeliest =
            (0..evidence.len()).fold(0, |top, i| if evidence[i] > evidence[top] { i } else { top });
        let central = space.covariance(space.models[likeliest], samplers[likeliest].mean(), spread);
        let mut draws = Vec::new();
        for ((sampler, share), &model) in
            samplers.iter().zip(normalised(&evidence)).zip(&space.models)
        {
            let mut own: Vec<_> =
                sampler.points.iter().zip(normalised(&sampler.log_weights)).collect();
            own.sort_by(|a, b| a.0[0].total_cmp(&b.0[0]));
            draws.extend(
                own.into_iter().map(|(&at, w)| (space.covariance(model, at, spread), share * w)),
            );
        }
        let kept = thinned(&draws, (KEPT / readings.len()).clamp(FEWEST_KEPT, MOST_KEPT));
        Ok(start.with_members(&[&[(central, 0.0)], &kept[..]].concat(), control)?.with_tails())
    }

    /// One model, taken for the true one.
    pub fn plug_in(
        space: &ModelSpace,
        readings: &[Reading],
        kernel: Kernel,
        variance: f64,
        control: &Control,
    ) -> Result<Self> {
        let start = Self::without_members(space, readings, f64::INFINITY);
        let covariance = Covariance { kernel, variance: start.is_noisy().then_some(variance) };
        start.with_members(&[(covariance, 1.0)], control)
    }

    /// The model at the posterior mean of the likeliest kernel's parameters.
    pub fn central_kernel(&self) -> Kernel {
        self.members[0].covariance.kernel
    }

    /// The same models, weighted and fitted as they would be on some of the readings alone.
    pub(super) fn on_subset(&self, readings: Vec<Reading>, control: &Control) -> Result<Self> {
        let weighty: Vec<&Member> =
            self.members.iter().filter(|member| member.weight > 0.0).collect();
        let models: Vec<_> = weighty.iter().map(|member| (member.covariance, 0.0)).collect();
        let mut subset = Self { readings, ..self.clone() }.with_members(&models, control)?;
        let log_weight = |(old, new): (&&Member, &Member)| {
            old.weight.ln() + TEMPERING * (new.log_likelihood - old.log_likelihood)
        };
        let logs: Vec<f64> = weighty.iter().zip(&subset.members).map(log_weight).collect();
        subset.members.iter_mut().zip(normalised(&logs)).for_each(|(member, w)| member.weight = w);
        Ok(if self.is_plug_in() { subset } else { subset.with_tails() })
    }

    fn without_members(space: &ModelSpace, readings: &[Reading], freedom: f64) -> Self {
        let values: Vec<f64> = readings.iter().map(|reading| reading.value).collect();
        let transform = space.nominal.map(|nominal| LogLoss::new(nominal, &values));
        let (readings, tails) =
            (transformed(transform, readings), Tails { freedom, ..Tails::NORMAL });
        Self { terms: space.terms.clone(), transform, readings, members: Vec::new(), tails }
    }

    fn some_readings(&self) -> Self {
        let mut some = self.clone();
        if some.readings.len() > MOST_SAMPLED {
            some.readings.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
            some.readings.truncate(MOST_SAMPLED);
        }
        // A sample without variation has no likelihood.
        let varies = some.readings.iter().any(|reading| reading.value != some.readings[0].value);
        if varies { some } else { self.clone() }
    }

    fn is_plug_in(&self) -> bool {
        self.tails.freedom.is_infinite()
    }

    fn is_noisy(&self) -> bool {
        self.readings.iter().any(|reading| reading.noise > 0.0)
    }

    pub(super) fn freedom(&self) -> f64 {
        self.readings.len() as f64 - self.terms.len() as f64
    }

    fn level(&self) -> f64 {
        self.readings.iter().map(|reading| reading.value).sum::<f64>() / self.readings.len() as f64
    }

    fn sample(&self) -> Sample {
        let (points, level): (Vec<Point>, _) =
            (self.readings.iter().map(|r| r.point).collect(), self.level());
        let term = |[a, b, c, d]: &[f64; 4]| {
            points.iter().map(|[x, y, z]| a + b * x + c * y + d * z).collect()
        };
        Sample {
            values: self.readings.iter().map(|reading| reading.value - level).collect(),
            noise: self.readings.iter().map(|reading| reading.noise).collect(),
            terms: self.terms.iter().map(term).collect(),
            points,
        }
    }

    fn with_members(mut self, models: &[(Covariance, f64)], control: &Control) -> Result<Self> {
        let sample = self.sample();
        let member = |&(covariance, weight): &(Covariance, f64)| {
            let found = likelihood(&sample, covariance, control)?;
            Ok(Member {
                covariance,
                weight,
                log_likelihood: found.log,
                sd: found.variance.sqrt(),
                inflation: if self.is_plug_in() { 1.0 } else { found.misfit.sqrt() },
                errors: found.studentised_errors(control)?,
            })
        };
        self.members = models.par_iter().map(member).collect::<Result<_>>()?;
        Ok(self)
    }

    fn with_tails(mut self) -> Self {
        let errors: Vec<_> = self.members.iter().map(|m| (m.weight, &m.errors[..])).collect();
        let mut levels = self.sample().values;
        let sd = (levels.iter().map(|x| x * x).sum::<f64>() / levels.len() as f64).sqrt();
        levels.iter_mut().for_each(|x| *x /= sd);
        // Under a trend, the levels say more of where the readings lie than of the surface.
        let is_level = self.terms.len() == 1 && sd > 0.0;
        self.tails = Tails::learn(self.freedom(), &errors, if is_level { &levels } else { &[] });
        self
    }

    /// One member as a variable on so many cells, with readings on the scale of the models.
    pub(super) fn variable(
        &self,
        member: &Member,
        cells: usize,
        readings: Vec<Reading>,
    ) -> Variable {
        Variable {
            mean: vec![self.level(); cells],
            sd: vec![member.sd; cells],
            dependence: Dependence::Distance(Correlation::new(member.covariance.kernel)),
            trend: self.terms.iter().map(|term| term.map(|x| FLAT * member.sd * x)).collect(),
            readings,
        }
    }
}

fn likelihood(sample: &Sample, covariance: Covariance, control: &Control) -> Result<Likelihood> {
    Likelihood::new(sample, Correlation::new(covariance.kernel), covariance.variance, control)
}

/// The readings on the scale of the models. Their cells do not matter to a stationary model.
pub(super) fn transformed(transform: Option<LogLoss>, readings: &[Reading]) -> Vec<Reading> {
    let convert = |&Reading { point, value, noise, .. }: &Reading| match transform {
        Some(t) => Reading { cell: 0, point, value: t.apply(value), noise: noise * t.slope(value) },
        None => Reading { cell: 0, point, value, noise },
    };
    readings.iter().map(convert).collect()
}

/// Systematic resampling: at most `count` of the draws, which keep the weight of all.
fn thinned(draws: &[(Covariance, f64)], count: usize) -> Vec<(Covariance, f64)> {
    let (mut kept, mut total, mut taken) = (Vec::new(), 0.0, 0.0);
    for &(covariance, weight) in draws {
        total += weight * count as f64;
        if total.round() > taken {
            kept.push((covariance, (total.round() - taken) / count as f64));
            taken = total.round();
        }
    }
    kept
}
