//! The logarithm of the loss from a nominal value, whose long tail lies on the side of the damage.

/// The least loss that a reading is given, in sds of the readings.
const LEAST_LOSS: f64 = 0.25;

/// The value of an undamaged cell.
#[derive(Clone, Copy, Debug)]
pub struct Nominal {
    pub value: f64,
    /// Whether damage raises the value, as with a depth, or lowers it, as with a thickness.
    pub damage_rises: bool,
}

/// `ln(sign · (value − origin))`
#[derive(Clone, Copy, Debug)]
pub struct LogLoss {
    pub sign: f64,
    origin: f64,
}

impl LogLoss {
    /// The origin is the nominal value, moved away where a reading lies near or past it.
    pub fn new(nominal: Nominal, values: &[f64]) -> Self {
        let (sign, count) = (if nominal.damage_rises { 1.0 } else { -1.0 }, values.len() as f64);
        let mean = values.iter().sum::<f64>() / count;
        let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        let least =
            values.iter().map(|value| sign * (value - nominal.value)).fold(f64::MAX, f64::min);
        Self { sign, origin: nominal.value - sign * (LEAST_LOSS * sd - least).max(0.0) }
    }

    /// Minus infinity for a value at or past the origin, which no cell reaches.
    pub fn apply(&self, value: f64) -> f64 {
        (self.sign * (value - self.origin)).max(0.0).ln()
    }

    pub fn invert(&self, log: f64) -> f64 {
        self.origin + self.sign * log.min(200.0).exp()
    }

    /// The factor by which a small error at this value grows.
    pub fn slope(&self, value: f64) -> f64 {
        1.0 / (self.sign * (value - self.origin)).max(1e-100)
    }
}
