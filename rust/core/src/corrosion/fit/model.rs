//! The readings, and the covariance that a set of sds gives them.

use faer::Mat;

/// Who shares a term: the first index of [`Spreads::sd`].
pub(super) const WALL: usize = 0;
pub(super) const GROUP: usize = 1;
pub(super) const SPACE: usize = 2;
pub(super) const OWN: usize = 3;
/// Which term it is: the second index.
pub(super) const LEVEL: usize = 0;
pub(super) const RATE: usize = 1;
pub(super) const DRIFT: usize = 2;
pub(super) const ERROR: usize = 3;

/// The model's unknowns.
#[derive(Clone, Copy, Debug)]
pub struct Spreads {
    /// For the wall, a group, space and a location: the sd of the level, the rate, the drift in a
    /// unit of time, and the error.
    pub sd: [[f64; 4]; 4],
    /// Of the exponential correlation in space.
    pub length: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub group: usize,
    pub point: [f64; 3],
    /// A factor on its drift after the last survey, which is larger where the loss is faster.
    pub pace: f64,
    /// From this time on, its rate has a further term of its own with this sd.
    pub change_time: f64,
    pub change_sd: f64,
}

/// A location between two replacements. The next part keeps its rate, and has a new level.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub location: usize,
    /// The time at which its level is taken.
    pub origin: f64,
    /// Of a further term in its level, where that is not like the others'.
    pub level_sd: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub part: usize,
    pub time: f64,
    /// Those of one group with the same number share that group's bias.
    pub visit: usize,
    /// Those with the same number share the wall's bias.
    pub survey: usize,
    /// Less the level's prior mean.
    pub value: f64,
}

pub struct History {
    pub sites: Vec<Site>,
    pub parts: Vec<Part>,
    pub readings: Vec<Reading>,
    /// The earliest origin, then the time at which each survey ends. The wall's drift is linear
    /// between them.
    pub knots: Vec<f64>,
}

/// A linear function of a part's level, rate and drift: a reading, a thickness or a rate.
#[derive(Clone, Copy)]
pub(super) struct Quantity {
    pub part: usize,
    pub location: usize,
    /// Its place among the locations of its block.
    pub place: usize,
    pub origin: f64,
    /// The drift counts from the origin to this time.
    pub time: f64,
    /// The weights of the level, the rate, the coming drift and the change of rate.
    pub level: f64,
    pub rate: f64,
    pub pace: f64,
    pub change: f64,
    pub visit: Option<usize>,
}

/// Some locations, with their readings.
pub(super) struct Block {
    pub locations: Vec<usize>,
    /// In the history.
    pub indices: Vec<usize>,
    pub readings: Vec<Quantity>,
    /// The weight of each of the wall's terms in each reading, and last the reading's value.
    pub columns: Mat<f64>,
    /// Infinite between groups.
    distances: Mat<f64>,
}

impl Spreads {
    /// The covariance of each term at two locations so far apart, without the wall's share.
    pub(super) fn shared(&self, distance: f64) -> [f64; 4] {
        if distance.is_infinite() {
            return [0.0; 4];
        }
        let near = if self.sd[SPACE][RATE] > 0.0 { (-distance / self.length).exp() } else { 0.0 };
        std::array::from_fn(|term| {
            self.sd[GROUP][term].powi(2) + near * self.sd[SPACE][term].powi(2)
        })
    }
}

impl Site {
    pub(super) fn distance(&self, other: &Self) -> f64 {
        let squares = (0..3).map(|axis| (self.point[axis] - other.point[axis]).powi(2));
        if self.group == other.group { squares.sum::<f64>().sqrt() } else { f64::INFINITY }
    }
}

impl History {
    /// The wall's level and rate, each survey's bias, and the drift up to each survey.
    pub(super) fn terms(&self) -> usize {
        2 * self.knots.len()
    }

    pub(super) fn term_sd(&self, spreads: &Spreads, term: usize) -> f64 {
        match (term / 2, term % 2) {
            (0, which) => spreads.sd[WALL][which],
            (_, 0) => spreads.sd[WALL][ERROR],
            (knot, _) => spreads.sd[WALL][DRIFT] * (self.knots[knot] - self.knots[knot - 1]).sqrt(),
        }
    }

    /// The weight of one of the wall's terms in a quantity, if it is not a bias.
    pub(super) fn loading(&self, quantity: &Quantity, term: usize) -> f64 {
        match (term / 2, term % 2) {
            (0, 0) => quantity.level,
            (0, _) => quantity.rate,
            (_, 0) => 0.0,
            (knot, _) => {
                let (from, to) = (self.knots[knot - 1], self.knots[knot]);
                let overlap = quantity.time.min(to) - quantity.origin.max(from);
                if overlap > 0.0 { overlap / (to - from) } else { 0.0 }
            }
        }
    }

    pub(super) fn thickness(&self, part: usize, place: usize, time: f64) -> Quantity {
        let Part { location, origin, .. } = self.parts[part];
        let change = (self.sites[location].change_time.max(origin) - time).min(0.0);
        let (level, rate, pace) = (1.0, origin - time, self.sites[location].pace);
        Quantity { part, location, place, origin, time, level, rate, pace, change, visit: None }
    }

    pub(super) fn rate(&self, part: usize, place: usize, time: f64) -> Quantity {
        let thickness = self.thickness(part, place, time);
        let change = f64::from(time >= self.sites[thickness.location].change_time);
        Quantity { level: 0.0, rate: 1.0, change, time: thickness.origin, ..thickness }
    }

    /// A block for each list of locations.
    pub(super) fn blocks(&self, lists: &[Vec<usize>]) -> Vec<Block> {
        let mut read = vec![Vec::new(); self.sites.len()];
        for (index, reading) in self.readings.iter().enumerate() {
            read[self.parts[reading.part].location].push(index);
        }
        let block = |locations: &Vec<usize>| {
            let (mut indices, mut readings) = (Vec::new(), Vec::new());
            for (place, &location) in locations.iter().enumerate() {
                for &index in &read[location] {
                    let Reading { part, time, visit, .. } = self.readings[index];
                    indices.push(index);
                    readings
                        .push(Quantity { visit: Some(visit), ..self.thickness(part, place, time) });
                }
            }
            let columns = Mat::from_fn(indices.len(), self.terms() + 1, |row, term| {
                let reading = &self.readings[indices[row]];
                match term {
                    _ if term == self.terms() => reading.value,
                    _ if term == 2 * reading.survey + 2 => 1.0,
                    _ => self.loading(&readings[row], term),
                }
            });
            let site = |place: usize| &self.sites[locations[place]];
            let count = locations.len();
            let distances = Mat::from_fn(count, count, |i, j| site(i).distance(site(j)));
            Block { locations: locations.clone(), indices, readings, columns, distances }
        };
        lists.iter().map(block).collect()
    }
}

/// The covariances within a block, without the wall's terms.
pub(super) struct Kernel<'a> {
    history: &'a History,
    spreads: &'a Spreads,
    size: usize,
    /// The time of the last reading.
    end: f64,
    shared: Vec<[f64; 4]>,
}

impl<'a> Kernel<'a> {
    pub fn new(history: &'a History, spreads: &'a Spreads, block: &Block) -> Self {
        let size = block.locations.len();
        let shared = |pair: usize| spreads.shared(block.distances[(pair % size, pair / size)]);
        let end = history.knots[history.knots.len() - 1];
        Self { history, spreads, size, end, shared: (0..size * size).map(shared).collect() }
    }

    /// Without the gauge's noise.
    #[inline]
    pub fn between(&self, a: &Quantity, b: &Quantity) -> f64 {
        let shared = &self.shared[b.place * self.size + a.place];
        let (from, to) = (a.origin.max(b.origin), a.time.min(b.time));
        let mut overlap = (to - from).max(0.0);
        if to > self.end {
            overlap += (a.pace * b.pace - 1.0) * (to - from.max(self.end)).max(0.0);
        }
        let levels = if a.origin == b.origin { a.level * b.level } else { 0.0 };
        let biases = f64::from(a.visit.is_some() && a.visit == b.visit);
        let mut sum = shared[LEVEL] * levels
            + shared[RATE] * a.rate * b.rate
            + shared[DRIFT] * overlap
            + shared[ERROR] * biases;
        if a.place == b.place {
            let own = self.spreads.sd[OWN].map(|sd| sd * sd);
            sum += (own[LEVEL] + self.history.parts[a.part].level_sd.powi(2)) * levels
                + own[RATE] * a.rate * b.rate
                + own[DRIFT] * overlap
                + self.history.sites[a.location].change_sd.powi(2) * a.change * b.change;
        }
        sum
    }

    /// The lower triangle of the readings' covariance.
    pub fn readings(&self, readings: &[Quantity]) -> Mat<f64> {
        let mut matrix = Mat::zeros(readings.len(), readings.len());
        for (j, other) in readings.iter().enumerate() {
            let column = &mut matrix.col_as_slice_mut(j)[j..];
            for (entry, reading) in column.iter_mut().zip(&readings[j..]) {
                *entry = self.between(reading, other);
            }
            column[0] += self.spreads.sd[OWN][ERROR].powi(2) + 1e-12 * column[0] + 1e-8;
        }
        matrix
    }
}
