//! A fit against readings that it has not seen.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::average::Average;
use super::tails::Tails;
use crate::{Control, Error, Result};

const FOLDS: usize = 5;
/// With fewer degrees of freedom than this, nothing is held out.
const LEAST_FREEDOM: f64 = 9.0;

impl Average {
    /// For each reading, the chance of a lower one, as predicted without its fifth of the readings.
    /// The weights, the mean, the variance and the tails are all found again from the others.
    /// `None` where these are too few to determine them.
    pub fn held_out(&self, control: &Control) -> Result<Vec<Option<f64>>> {
        let mut found = vec![None; self.readings.len()];
        let mut folds: Vec<usize> = (0..found.len()).map(|row| row % FOLDS).collect();
        folds.shuffle(&mut ChaCha8Rng::seed_from_u64(0));
        for fold in (0..FOLDS).filter(|_| self.freedom() >= LEAST_FREEDOM) {
            let (out, kept): (Vec<usize>, _) =
                (0..found.len()).partition(|&row| folds[row] == fold);
            let seen: Vec<_> = kept.iter().map(|&row| self.readings[row].clone()).collect();
            if seen.iter().all(|reading| reading.value == seen[0].value) {
                continue;
            }
            let subset = match self.on_subset(seen.clone(), control) {
                Err(Error::Input(_)) => continue,
                outcome => outcome?,
            };
            let points: Vec<_> = out.iter().map(|&row| self.readings[row].point).collect();
            let forecast = subset.predict(&points, seen, control)?;
            let direction = self.transform.map_or(1.0, |transform| transform.sign);
            for (cell, &row) in out.iter().enumerate() {
                let (value, noise) = (self.readings[row].value, self.readings[row].noise);
                found[row] = Some(forecast.failure_probability(cell, value, direction, noise));
            }
        }
        Ok(found)
    }

    /// For each reading, the chance that a Gaussian field puts it so far from what the other
    /// readings predict.
    pub fn outlier_probabilities(&self) -> Vec<f64> {
        let tails = Tails { freedom: (self.freedom() - 1.0).max(1.0), ..Tails::NORMAL };
        let probability = |row: usize| {
            let each = self.members.iter().map(|m| m.weight * tails.cdf(-m.errors[row].abs()));
            2.0 * each.sum::<f64>()
        };
        (0..self.readings.len()).map(probability).collect()
    }
}
