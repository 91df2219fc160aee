//! Sets of instances as bits, and the instances in the order of some value.

use crate::numerics::simd::keep_turns_apart;

/// Blocks of words, which fill a vector register.
pub(super) type Block = [u64; 8];
pub(super) type Bits = Vec<Block>;

/// An order is marked this often with the set of the instances so far.
const MARKS: usize = 64;

pub(super) fn none(instances: usize) -> Bits {
    vec![[0; 8]; instances.div_ceil(512)]
}

/// Sets each word of `target` from itself and the same word of two others.
#[inline(always)]
pub(super) fn combine(
    target: &mut [Block],
    a: &[Block],
    b: &[Block],
    word: impl Fn(u64, u64, u64) -> u64,
) {
    for ((target, a), b) in target.iter_mut().zip(a).zip(b) {
        keep_turns_apart();
        let mut words = *target;
        (0..8).for_each(|i| words[i] = word(words[i], a[i], b[i]));
        *target = words;
    }
}

/// The bits that are set in a function of the words of two sets.
#[inline(always)]
pub(super) fn count(a: &[Block], b: &[Block], word: impl Fn(u64, u64) -> u64) -> usize {
    let mut counts = [0u64; 8];
    for (a, b) in a.iter().zip(b) {
        keep_turns_apart();
        (0..8).for_each(|i| counts[i] += u64::from(word(a[i], b[i]).count_ones()));
    }
    counts.iter().sum::<u64>() as usize
}

#[inline(always)]
pub(super) fn holds(set: &[Block], instance: u32) -> bool {
    set.as_flattened()[instance as usize / 64] >> (instance % 64) & 1 == 1
}

pub(super) struct Order {
    /// The instances by rising value, and those values.
    pub instances: Vec<u32>,
    pub values: Vec<f64>,
    /// The ranks between two marks.
    pub stride: usize,
    /// For each mark, the instances before it.
    marks: Bits,
}

impl Order {
    pub fn new(values: &[f64]) -> Self {
        let mut instances: Vec<u32> = (0..values.len() as u32).collect();
        instances.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        let (stride, mut before) = (values.len().div_ceil(MARKS).max(4), none(values.len()));
        let mut marks = before.clone();
        for run in instances.chunks(stride) {
            run.iter().for_each(|&instance| {
                before.as_flattened_mut()[instance as usize / 64] |= 1 << (instance % 64)
            });
            marks.extend(&before);
        }
        Self {
            values: instances.iter().map(|&instance| values[instance as usize]).collect(),
            instances,
            stride,
            marks,
        }
    }

    /// The last mark, which comes after every instance.
    pub fn end(&self) -> usize {
        self.instances.len().div_ceil(self.stride)
    }

    #[inline(always)]
    pub fn before(&self, mark: usize) -> &[Block] {
        let blocks = self.instances.len().div_ceil(512);
        &self.marks[mark * blocks..][..blocks]
    }

    /// Takes out of `set` the instances whose values lie outside a window.
    #[inline(always)]
    pub fn keep(&self, set: &mut [Block], [least, greatest]: [f64; 2]) {
        let start = self.values.partition_point(|&value| value < least);
        let end = self.values.partition_point(|&value| value <= greatest).max(start);
        let (first, last) = (start / self.stride, end.div_ceil(self.stride));
        combine(set, self.before(last), self.before(first), |held, until, from| {
            held & until & !from
        });
        let words = set.as_flattened_mut();
        for strays in [first * self.stride..start, end..(last * self.stride).min(self.values.len())]
        {
            self.instances[strays]
                .iter()
                .for_each(|&instance| words[instance as usize / 64] &= !(1 << (instance % 64)));
        }
    }
}
