//! The step that both filters share: carrying weights forward by a kernel.

use crate::numerics::simd::{Level, keep_turns_apart, vectorized};

/// This many sums stay in registers while the weights go by.
const BLOCK: usize = 20;

/// The zeros that a kernel needs after its last entry that is used.
pub(super) const PADDING: usize = BLOCK;

/// `sums[j] = Σᵢ weights[i] · kernel[j + n − 1 − i]`, for `n` weights and `count` sums.
pub(super) fn convolve(weights: &[f64], kernel: &[f64], count: usize) -> Vec<f64> {
    let mut sums = vec![0.0; count.next_multiple_of(BLOCK)];
    vectorized!(Level::current(), {
        for (number, block) in sums.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
            let mut held = [0.0; BLOCK];
            let windows = kernel[number * BLOCK..].windows(BLOCK);
            for (weight, window) in weights.iter().rev().zip(windows) {
                keep_turns_apart();
                for lane in 0..BLOCK {
                    held[lane] += weight * window[lane];
                }
            }
            *block = held;
        }
    });
    sums.truncate(count);
    sums
}
