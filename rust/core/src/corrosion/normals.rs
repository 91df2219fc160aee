//! Standard normal numbers, sixteen at a time: xoshiro128++ in each lane, then Box and Muller.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::kernels::{Singles, polynomial};
use crate::numerics::lanes::{LANES, Lanes, Wide, lanes};
use crate::numerics::simd::keep_turns_apart;

/// What numbers are drawn for. No two purposes share any.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Search,
    Pilot,
    Life,
    Validation,
    Sample,
    Chain,
}

/// The name of a sequence of random numbers.
#[derive(Clone, Copy)]
pub(super) struct Stream {
    pub seed: u64,
    pub purpose: Purpose,
    pub component: usize,
    pub task: usize,
}

impl Stream {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self { seed, purpose, component: 0, task: 0 }
    }

    pub fn generator(self) -> ChaCha8Rng {
        let words = [self.seed, self.purpose as u64, self.component as u64, self.task as u64];
        ChaCha8Rng::from_seed(std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]))
    }
}

pub(super) struct Normals {
    state: [Lanes<u32>; 4],
}

impl Normals {
    pub fn new(source: &mut ChaCha8Rng) -> Self {
        Self { state: std::array::from_fn(|_| Lanes::from_fn(|_| source.next_u32())) }
    }

    #[inline(always)]
    fn bits(&mut self) -> Lanes<u32> {
        let [a, b, c, d] = self.state;
        self.state = [
            lanes!(i => a[i] ^ d[i] ^ b[i]),
            lanes!(i => b[i] ^ c[i] ^ a[i]),
            lanes!(i => c[i] ^ a[i] ^ (b[i] << 9)),
            lanes!(i => (d[i] ^ b[i]).rotate_left(11)),
        ];
        lanes!(i => a[i].wrapping_add(d[i]).rotate_left(7).wrapping_add(a[i]))
    }

    /// The radius has 31 bits, and so reaches 6.6. Its sign extends half a circle to the whole.
    #[inline(always)]
    fn pair(&mut self) -> [Singles; 2] {
        const STEP: f32 = 1.0 / (1u32 << 31) as f32;
        let (first, second) = (self.bits(), self.bits());
        let uniform: Singles = lanes!(i => ((first[i] >> 1) as i32 as f32 + 0.5) * STEP);
        let size = (logarithm(uniform) * -2.0).max(Singles::default()).sqrt();
        let radius: Singles = lanes!(i => f32::from_bits(size[i].to_bits() | (first[i] << 31)));
        let angle: Singles = lanes!(i => second[i] as i32 as f32 * (FRAC_PI_2 * STEP));
        let square = angle * angle;
        let sine = [1.0, -1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0];
        let cosine = [1.0, -0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0, -1.0 / 3_628_800.0];
        [radius * angle * polynomial(square, sine), radius * polynomial(square, cosine)]
    }

    #[inline(always)]
    pub fn fill(&mut self, numbers: &mut [Singles]) {
        let (pairs, rest) = numbers.as_chunks_mut::<2>();
        for pair in pairs {
            keep_turns_apart();
            *pair = self.pair();
        }
        if let [last] = rest {
            *last = self.pair()[0];
        }
    }
}

/// `ln x = k ln 2 + 2 atanh((m − 1) / (m + 1))`, for `x = 2ᵏ m` with `m` from √½ to √2.
#[inline(always)]
fn logarithm(x: Singles) -> Singles {
    let mut power = Singles::default();
    let mut mantissa = Singles::default();
    for i in 0..LANES {
        let exponent = x[i].to_bits().wrapping_sub(FRAC_1_SQRT_2.to_bits()) as i32 >> 23;
        power[i] = exponent as f32;
        mantissa[i] = f32::from_bits(x[i].to_bits().wrapping_sub((exponent << 23) as u32));
    }
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let series = polynomial(ratio * ratio, [2.0, 2.0 / 3.0, 0.4, 2.0 / 7.0]);
    ratio.mul_add(series, power * LN_2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::normal::cdf;

    #[test]
    fn the_numbers_follow_the_normal_distribution_into_its_tails() {
        let mut numbers = vec![Singles::default(); 125_000];
        Normals::new(&mut Stream::new(0, Purpose::Sample).generator()).fill(&mut numbers);
        let count = (numbers.len() * LANES) as f64;
        for bar in [-4.0, -3.0, -1.5, -0.3, 0.0, 1.0, 2.5, 4.0] {
            let below = numbers.iter().flat_map(|each| each.0).filter(|&x| x < bar).count();
            let chance = cdf(f64::from(bar));
            let error = (count * chance * (1.0 - chance)).sqrt();
            assert!((below as f64 - count * chance).abs() < 4.0 * error, "{bar}");
        }
    }
}
