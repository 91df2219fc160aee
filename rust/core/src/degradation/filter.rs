//! The level of a unit in service, from all its noisy readings.

use super::ladder::{Band, Ladder};

impl Ladder {
    /// The weights of the rungs after a wait that the unit has survived, and a reading with error `sd`.
    pub(super) fn filtered(&self, belief: &Band, wait: f64, reading: f64, sd: f64) -> Band {
        let (top, sd) = (self.top as f64, (sd / self.step).max(0.5));
        let centre = (reading / self.step).clamp(-30.0 * sd, top + 30.0 * sd);
        let nearest = centre.clamp(0.0, top);
        let (first, last) =
            ((nearest - 5.0 * sd) as usize, ((nearest + 5.0 * sd) as usize).min(self.top));
        // A reading that the model all but rules out is believed, rather than left with no weight at all.
        let mut values = vec![1e-12; last + 1 - first];
        let kernel = self.kernel(wait);
        for (rung, weight) in belief.entries().filter(|&(_, weight)| weight > 1e-7) {
            let lowest = rung + kernel.first;
            let targets = values.get_mut(lowest.saturating_sub(first)..).unwrap_or_default();
            let chances = kernel.values.get(first.saturating_sub(lowest)..).unwrap_or_default();
            targets.iter_mut().zip(chances).for_each(|(sum, chance)| *sum += weight * chance);
        }
        // The normal density from one rung to the next, by its ratios.
        let (offset, shrink) = ((first as f64 - centre) / sd, (-1.0 / (sd * sd)).exp());
        let (mut density, mut ratio) = (1.0, (-(offset + 0.5 / sd) / sd).exp());
        for (value, rung) in values.iter_mut().zip(first..) {
            *value = value.max(1e-12) * density * if rung == self.top { 0.5 } else { 1.0 };
            (density, ratio) = (density * ratio, ratio * shrink);
        }
        Band { first, values }.normalised()
    }
}

impl Band {
    /// The mean rung, and the sd around it.
    pub(super) fn moments(&self) -> (f64, f64) {
        let mean: f64 = self.entries().map(|(rung, weight)| weight * rung as f64).sum();
        (
            mean,
            self.entries()
                .map(|(rung, weight)| weight * (rung as f64 - mean).powi(2))
                .sum::<f64>()
                .sqrt(),
        )
    }
}
