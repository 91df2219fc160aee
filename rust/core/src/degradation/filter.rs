//! The level of a unit in service, from all its noisy readings: a Bayes filter on the grid.

use super::ages::AgeGrid;
use super::band::Band;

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
        let first = (posterior.first + 1).saturating_sub(belief.end());
        let count = posterior.end().saturating_sub(belief.first + first);
        let mut kernel = Band { first, values: vec![0.0; count] };
        for (age, share) in self.transitions_near(exposure) {
            for (node, weight) in grid.waits.around(wait).into_iter().filter(|_| share > 0.0) {
                let part = &self.transitions(age).kernels[node];
                part.add_to(&mut kernel.values, first as isize, share * weight);
            }
        }
        let mut prior = vec![LEAST_WEIGHT; posterior.values.len()];
        for (level, weight) in belief.entries().filter(|&(_, weight)| weight > 1e-7) {
            kernel.add_to(&mut prior, posterior.first as isize - level as isize, weight);
        }
        for (value, prior) in posterior.values.iter_mut().zip(prior) {
            *value *= prior.max(LEAST_WEIGHT);
        }
        posterior.normalised()
    }
}
