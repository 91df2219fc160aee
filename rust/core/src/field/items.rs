//! What can be bought. An item is a list of observations: one for a sensor, many for a scan.

use super::posterior::{Observation, Posterior};
use super::prior::squared_distance;
use crate::numerics::lanes::{LANES, Lanes};

/// A kind of sensor.
pub struct Kind {
    pub variable: usize,
    /// For each cell, the sd of a reading's error.
    pub noise: Vec<f64>,
}

/// One item that reads many cells, with independent errors.
pub struct Scan {
    pub variable: usize,
    pub cells: Vec<usize>,
    /// For each of its cells, the sd of the reading's error.
    pub noise: Vec<f64>,
}

/// Item `cell × kinds + kind` is a sensor on that cell. The scans follow.
pub struct Sensors {
    pub kinds: Vec<Kind>,
    pub scans: Vec<Scan>,
    /// The items that will be searched, in rising order. Any may be valued.
    pub allowed: Vec<usize>,
    /// The least distance between two sensors.
    pub spacing: f64,
}

/// A sensor's place.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub cell: usize,
    pub kind: usize,
}

pub(super) struct Items {
    /// For each kind, the variable that it reads.
    pub variables: Vec<usize>,
    /// By tile and then by kind, the variance of a reading's error, in its part's units.
    pub noise: Vec<Lanes>,
    pub scans: Vec<Vec<Observation>>,
    pub allowed: Vec<usize>,
    pub spacing: f64,
    /// The number of the first scan.
    spots: usize,
}

impl Items {
    pub fn new(posterior: &Posterior, Sensors { kinds, scans, allowed, spacing }: Sensors) -> Self {
        let noise = |tile: usize, kind: &Kind| {
            let part = posterior.layer_of(kind.variable) * posterior.tiles + tile;
            posterior.noise_variance(part, posterior.by_lane(tile, |cell| kind.noise[cell]))
        };
        let observations = |scan: &Scan| {
            let observation = |(&cell, &sd): (&usize, &f64)| {
                let (part, lane) = posterior.locate(scan.variable, cell);
                let noise = posterior.noise_variance(part, Lanes::splat(sd))[lane];
                Observation { part, lane, noise }
            };
            scan.cells.iter().zip(&scan.noise).map(observation).collect()
        };
        let each = (0..posterior.tiles).flat_map(|tile| kinds.iter().map(move |kind| (tile, kind)));
        Self {
            variables: kinds.iter().map(|kind| kind.variable).collect(),
            noise: each.map(|(tile, kind)| noise(tile, kind)).collect(),
            scans: scans.iter().map(observations).collect(),
            allowed,
            spacing,
            spots: posterior.slots.len() * kinds.len(),
        }
    }

    pub fn kinds(&self) -> usize {
        self.variables.len()
    }

    /// `None` for a scan.
    #[inline(always)]
    pub fn spot(&self, item: usize) -> Option<Spot> {
        (item < self.spots).then(|| match self.kinds() {
            1 => Spot { cell: item, kind: 0 },
            kinds => Spot { cell: item / kinds, kind: item % kinds },
        })
    }

    /// The sensors and the scans among some items in rising order.
    pub fn split<'a>(&self, items: &'a [usize]) -> (&'a [usize], &'a [usize]) {
        items.split_at(items.partition_point(|&item| item < self.spots))
    }

    #[inline(always)]
    pub fn observation(&self, posterior: &Posterior, Spot { cell, kind }: Spot) -> Observation {
        let (part, lane) = posterior.locate(self.variables[kind], cell);
        let noise = self.noise[posterior.slots[cell] / LANES * self.kinds() + kind][lane];
        Observation { part, lane, noise }
    }

    pub fn observations(&self, posterior: &Posterior, items: &[usize]) -> Vec<Observation> {
        let mut found = Vec::with_capacity(items.len());
        for &item in items {
            match self.spot(item) {
                Some(spot) => found.push(self.observation(posterior, spot)),
                None => found.extend(&self.scans[item - self.spots]),
            }
        }
        found
    }

    /// Whether two items are sensors that stand too close.
    pub fn conflict(&self, posterior: &Posterior, item: usize, other: usize) -> bool {
        let point = |item| self.spot(item).map(|spot| &posterior.field.points[spot.cell]);
        self.spacing > 0.0
            && point(item).zip(point(other)).is_some_and(|(a, b)| {
                squared_distance(a, b) < (self.spacing * (1.0 - 1e-9)).powi(2)
            })
    }
}
