//! The level of a unit in service, from all its noisy readings: a Bayes filter on the grid.

use super::ages::AgeGrid;
use super::band::Band;
use crate::numerics::convolution::{PADDING, convolve};

/// A reading that the model all but rules out is believed, rather than left with no weight at all.
const LEAST_WEIGHT: f64 = 1e-12;

impl AgeGrid {
    /// The weights of the levels after a wait that the unit has survived, and a reading of `rise`
    /// with the error `sd`.
    pub(super) fn filtered(
        &self,
        belief: &Band,
        exposure: f64,
        wait: f64,
        rise: f64,
        sd: f64,
    ) -> Band {
        let grid = &self.levels;
        let half_at_top = |level: usize| if level == grid.top { 0.5 } else { 1.0 };
        let mut posterior = Band::normal(&grid.rises, rise, sd, half_at_top);

        // The kernel, for the gains that lead from the belief to the reading.
        let least_gain = (posterior.first + 1) as isize - belief.end() as isize;
        let count = posterior.values.len();
        let mut kernel = vec![0.0; belief.values.len() + count + PADDING];
        for (age, share) in self.transitions_near(exposure).into_iter().filter(|part| part.1 > 0.0)
        {
            for (node, weight) in grid.waits.around(wait) {
                self.transitions(age).kernels[node].add_to(&mut kernel, least_gain, share * weight);
            }
        }
        let prior = convolve(&belief.values, &kernel, count);
        for (value, prior) in posterior.values.iter_mut().zip(prior) {
            *value *= prior.max(LEAST_WEIGHT);
        }
        posterior.normalised()
    }
}
