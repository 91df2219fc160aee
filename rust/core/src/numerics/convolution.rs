//! Carrying weights forward by a kernel.

use super::simd::{Level, keep_turns_apart, vectorized};

/// This many sums stay in registers while the weights go by.
const BLOCK: usize = 20;

/// The zeros that a kernel needs after its last entry that is used.
pub const PADDING: usize = BLOCK;

/// `sums[j] = Σᵢ weights[i] · kernel[j + n − 1 − i]`, for `n` weights and `count` sums.
pub fn convolve(weights: &[f64], kernel: &[f64], count: usize) -> Vec<f64> {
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

/// The product of two polynomials.
pub fn convolved(a: &[f64], b: &[f64]) -> Vec<f64> {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let margin = vec![0.0; short.len() - 1];
    let kernel = [&margin, long, &margin, &[0.0; PADDING]].concat();
    convolve(short, &kernel, long.len() + margin.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn a_convolution_sums_the_products_on_each_diagonal(
            [a, b] in prop::array::uniform2(prop::collection::vec(-9..9, 1..150)),
        ) {
            let mut expected = vec![0.0; a.len() + b.len() - 1];
            for (i, j) in (0..a.len()).flat_map(|i| (0..b.len()).map(move |j| (i, j))) {
                expected[i + j] += f64::from(a[i] * b[j]);
            }
            let [a, b] = [a, b].map(|terms| Vec::from_iter(terms.into_iter().map(f64::from)));
            prop_assert_eq!(convolved(&a, &b), expected);
        }
    }
}
