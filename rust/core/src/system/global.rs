//! The global metric: the loss is a concave function of the system's failure probability.

use super::belief::dot;
use super::inspection::{ComponentValue, Decision, Inspection, Ranking, Response};
use crate::search::TIE;
use crate::{Error, Result};

/// The share of its terms by which a sum may break concavity before the loss is refused.
pub(super) const TOLERANCE: f64 = 1e-6;

pub(super) fn not_concave(place: &str) -> Error {
    Error::Input(format!(
        "decision: the loss is not concave {place}; give the loss of the best action at each \
         probability"
    ))
}

impl Inspection {
    /// The least loss at a failure probability, and the first action that has it.
    pub(super) fn act(&self, failure: f64) -> Result<(f64, Vec<usize>)> {
        match &self.decision {
            Decision::Actions(actions) => {
                let losses =
                    actions.iter().map(|&action| dot(action, [1.0 - failure, failure])).zip(0..);
                let (loss, action) = losses
                    .reduce(
                        |best, next| if next.0 < best.0 - TIE * best.0.abs() { next } else { best },
                    )
                    .unwrap_or_default();
                Ok((loss, vec![action]))
            }
            Decision::Concave(loss) => Ok((loss(&[failure])?[0], Vec::new())),
            Decision::Repairs(_) => Ok((0.0, Vec::new())),
        }
    }

    /// Fills in the best action of each response.
    fn decide(&self, responses: &mut [Response]) -> Result<()> {
        let failures: Vec<f64> = responses.iter().map(|response| response.failure).collect();
        let actions: Vec<_> = match &self.decision {
            Decision::Concave(loss) => {
                loss(&failures)?.into_iter().map(|loss| (loss, Vec::new())).collect()
            }
            _ => failures.into_iter().map(|failure| self.act(failure)).collect::<Result<_>>()?,
        };
        for (response, (loss, choice)) in responses.iter_mut().zip(actions) {
            (response.loss, response.lower_bound, response.choice) = (loss, loss, choice);
        }
        Ok(())
    }

    /// The expected gain over the prior action, and the size of that sum's terms.
    fn gain(&self, prior: &Response, responses: &[Response; 2]) -> (f64, f64) {
        let (mut gain, mut size) = (0.0, 0.0);
        for response in responses {
            // Against keeping the prior action, an outcome that changes nothing gains exactly
            // nothing.
            let kept = match &self.decision {
                Decision::Actions(actions) => {
                    dot(actions[prior.choice[0]], [1.0 - response.failure, response.failure])
                }
                _ => prior.loss,
            };
            gain += response.chance * (kept - response.loss);
            size += response.chance * (kept.abs() + response.loss.abs());
        }
        (gain, size)
    }

    pub(super) fn by_probability(
        &self,
        mut prior: Response,
        mut responses: Vec<[Response; 2]>,
    ) -> Result<Ranking> {
        self.decide(std::slice::from_mut(&mut prior))?;
        let mut informed = [(1.0 - prior.failure, 0.0), (prior.failure, 1.0)]
            .map(|(chance, failure)| Response { chance, failure, ..Response::default() });
        self.decide(&mut informed)?;
        self.decide(responses.as_flattened_mut())?;
        let (regret, regret_size) = self.gain(&prior, &informed);
        let value = |responses: [Response; 2]| {
            let (voi, size) = self.gain(&prior, &responses);
            // By Jensen's inequality, a concave loss keeps the VoI between zero and the regret.
            let slack = TOLERANCE * (size + regret_size) + 1e-12;
            if matches!(self.decision, Decision::Concave(_))
                && (voi < -slack || voi > regret + slack)
            {
                let [low, high] = responses.map(|response| response.failure);
                return Err(not_concave(&format!("between the probabilities {low} and {high}")));
            }
            let voi = if voi > 4.0 * f64::EPSILON * size { voi.min(regret.max(0.0)) } else { 0.0 };
            Ok(ComponentValue { responses, voi, bounds: [voi; 2] })
        };
        let values = responses.into_iter().map(value).collect::<Result<_>>()?;
        Ok(Ranking { regret: Some(regret.max(0.0)), prior, values, proven: true })
    }
}
