//! Run-time choice of the instruction set.

use std::sync::OnceLock;

use super::lanes::{LANES, Lanes};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// What every processor of the target has. On 64-bit ARM that includes NEON.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

/// Runs a block compiled for a [`Level`]. All that the block calls must be `#[inline(always)]`,
/// or have such a block of its own; otherwise it keeps the portable instructions. In the form
/// `|level| body`, the block gets the level as a constant, so that its choices among instructions
/// cost nothing.
macro_rules! vectorized {
    ($level:expr, |$constant:pat_param| $body:expr) => {
        $level.run(
            #[inline(always)]
            |$constant| $body,
        )
    };
    ($level:expr, $body:expr) => {
        vectorized!($level, |_| $body)
    };
}
pub(crate) use vectorized;

/// Goes into a loop whose body works on [`Lanes`]. The compiler would otherwise vectorise across
/// the loop's turns, with gathers, which is several times slower than across the lanes.
#[inline(always)]
pub(crate) fn keep_turns_apart() {
    std::hint::black_box(());
}

impl Level {
    /// Every level that this processor has, the widest last.
    pub fn available() -> Vec<Level> {
        let levels = std::iter::once(Level::Portable);
        #[cfg(target_arch = "x86_64")]
        let levels = levels
            .chain(pulp::x86::V3::try_new().map(Level::Avx2))
            .chain(pulp::x86::V4::try_new().map(Level::Avx512));
        levels.collect()
    }

    /// The level named by `VOIPLAN_SIMD` if the processor has it, and otherwise the widest.
    pub fn current() -> Level {
        static CURRENT: OnceLock<Level> = OnceLock::new();
        *CURRENT.get_or_init(|| {
            let wanted = std::env::var("VOIPLAN_SIMD").unwrap_or_default();
            let levels = Level::available();
            let named = levels.iter().find(|level| level.name() == wanted);
            *named.or(levels.last()).unwrap_or(&Level::Portable)
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(_) => "avx512",
        }
    }

    #[inline(always)]
    pub(crate) fn run<R>(self, kernel: impl FnOnce(Level) -> R) -> R {
        match self {
            Level::Portable => kernel(Level::Portable),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(simd) => simd.vectorize(
                #[inline(always)]
                || kernel(Level::Avx2(simd)),
            ),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(simd) => simd.vectorize(
                #[inline(always)]
                || kernel(Level::Avx512(simd)),
            ),
        }
    }

    /// `table[index % 32]` in each lane, by permuting registers where that is possible.
    #[inline(always)]
    pub(crate) fn lookup(self, table: &[Lanes<f32>; 2], index: [u32; LANES]) -> Lanes<f32> {
        #[cfg(target_arch = "x86_64")]
        use pulp::cast;
        match self {
            Level::Portable => {
                Lanes(index.map(|i| table[i as usize / LANES % 2][i as usize % LANES]))
            }
            #[cfg(target_arch = "x86_64")]
            Level::Avx2(simd) => {
                use std::arch::x86_64::{__m256, __m256i};
                let quarters: [__m256; 4] = cast([table[0].0, table[1].0]);
                let halves: [__m256i; 2] = cast(index);
                let mut found = [quarters[0]; 2];
                for half in 0..2 {
                    let index = halves[half];
                    let mut picked = quarters;
                    for quarter in &mut picked {
                        *quarter = simd.avx2._mm256_permutevar8x32_ps(*quarter, index);
                    }
                    // A blend reads the sign bit, so bits 3 and 4 of the index move there.
                    let odd: __m256 = cast(simd.avx2._mm256_slli_epi32::<28>(index));
                    let upper: __m256 = cast(simd.avx2._mm256_slli_epi32::<27>(index));
                    let low = simd.avx._mm256_blendv_ps(picked[0], picked[1], odd);
                    let high = simd.avx._mm256_blendv_ps(picked[2], picked[3], odd);
                    found[half] = simd.avx._mm256_blendv_ps(low, high, upper);
                }
                Lanes(cast(found))
            }
            #[cfg(target_arch = "x86_64")]
            Level::Avx512(simd) => {
                let (low, high) = (cast(table[0].0), cast(table[1].0));
                Lanes(cast(simd.avx512f._mm512_permutex2var_ps(low, cast(index), high)))
            }
        }
    }
}

/// The sum of products, as far as the shorter goes.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let length = a.len().min(b.len());
    let ((a, rest), (b, others)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let sums = vectorized!(Level::current(), {
        let mut sums = [0.0; 8];
        for (a, b) in a.iter().zip(b) {
            keep_turns_apart();
            (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
        }
        sums
    });
    let tail: f64 = rest.iter().zip(others).map(|(a, b)| a * b).sum();
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7])) + tail
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn every_level_looks_up_the_indexed_entry(index in prop::array::uniform16(0u32..32)) {
            let table = [0, 16].map(|start| Lanes::from_fn(|lane| (start + lane) as f32));
            for level in Level::available() {
                let found = vectorized!(level, level.lookup(&table, index));
                prop_assert_eq!(found.0, index.map(|i| i as f32));
            }
        }
    }
}
