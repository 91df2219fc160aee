//! Sets of instances as bits, and the instances in the order of some value.

use crate::numerics::simd::keep_turns_apart;

/// Blocks of words, which fill a vector register.
pub(super) type Block = [u64; 8];
pub(super) type Bits = Vec<Block>;

/// An order keeps this many of its prefixes as sets.
const PREFIXES: usize = 128;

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
pub(super) fn size(set: &[Block]) -> usize {
    count(set, set, |word, _| word)
}

/// The instances that only one of two sets holds.
#[inline(always)]
pub(super) fn apart(a: &[Block], b: &[Block]) -> usize {
    count(a, b, |a, b| a ^ b)
}

#[inline(always)]
pub(super) fn holds(set: &[Block], instance: usize) -> bool {
    set.as_flattened()[instance / 64] >> (instance % 64) & 1 == 1
}

#[inline(always)]
pub(super) fn insert(set: &mut [Block], instance: usize) {
    set.as_flattened_mut()[instance / 64] |= 1 << (instance % 64);
}

#[inline(always)]
pub(super) fn remove(set: &mut [Block], instance: usize) {
    set.as_flattened_mut()[instance / 64] &= !(1 << (instance % 64));
}

pub(super) fn of(instances: usize, members: impl IntoIterator<Item = usize>) -> Bits {
    let mut set = none(instances);
    members.into_iter().for_each(|instance| insert(&mut set, instance));
    set
}

/// The places of the bits that are set in a word.
#[inline(always)]
fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (word != 0).then_some(word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        place
    })
}

/// In rising order.
#[inline(always)]
pub(super) fn members(set: &[Block]) -> impl Iterator<Item = usize> {
    let words = set.as_flattened().iter().enumerate();
    words.flat_map(|(place, &word)| ones(word).map(move |bit| 64 * place + bit))
}

/// The bits that are set in some words, in rising order. `room` has 4 more entries than the bits.
#[inline(always)]
pub(super) fn listed(words: impl Iterator<Item = u64>, room: &mut [u32]) -> &[u32] {
    let mut count = 0;
    for (first, mut word) in (0..).step_by(64).zip(words) {
        // Four are written whether they are there or not, as a branch could not be predicted.
        let end = count + word.count_ones() as usize;
        loop {
            for entry in &mut room[count..][..4] {
                *entry = first + word.trailing_zeros();
                word &= word.wrapping_sub(1);
            }
            count += 4;
            if word == 0 {
                break;
            }
        }
        count = end;
    }
    &room[..count]
}

pub(super) struct Order {
    /// The instances by rising value, and those values.
    pub instances: Vec<u32>,
    pub values: Vec<f64>,
    /// The ranks from one prefix to the next.
    stride: usize,
    prefixes: Bits,
    /// The greatest value in each stride.
    ends: Vec<f64>,
}

impl Order {
    pub fn new(values: &[f64]) -> Self {
        let count = values.len();
        let mut instances: Vec<u32> = (0..count as u32).collect();
        instances.sort_by(|&a, &b| values[a as usize].total_cmp(&values[b as usize]));
        let (stride, mut before) = (count.div_ceil(PREFIXES).max(4), none(count));
        let mut prefixes = before.clone();
        for run in instances.chunks(stride) {
            run.iter().for_each(|&instance| insert(&mut before, instance as usize));
            prefixes.extend(&before);
        }
        let values: Vec<f64> = instances.iter().map(|&place| values[place as usize]).collect();
        let ends = values.chunks(stride).map(|run| run[run.len() - 1]).collect();
        Self { instances, values, stride, prefixes, ends }
    }

    /// Roughly the share of the values under one.
    pub fn share(&self, value: f64) -> f64 {
        let next = self.ends.partition_point(|&end| end < value).min(self.ends.len() - 1);
        let (from, to) = (self.values[next * self.stride], self.ends[next]);
        (next as f64 + if value > from { ((value - from) / (to - from)).min(1.0) } else { 0.0 })
            / self.ends.len() as f64
    }

    /// The strides in which a window of values starts and ends.
    #[inline(always)]
    pub fn strides(&self, [least, greatest]: [f64; 2]) -> [usize; 2] {
        let ends = &self.ends[..self.ends.len() - 1];
        [ends.partition_point(|&end| end < least), ends.partition_point(|&end| end <= greatest)]
    }

    /// The first `index` strides of the instances.
    #[inline(always)]
    fn prefix(&self, index: usize) -> &[Block] {
        let blocks = self.instances.len().div_ceil(512);
        &self.prefixes[index * blocks..][..blocks]
    }

    /// Takes out of `set` the instances outside a window of values, which has these `strides`. The
    /// difference of two prefixes does most, and the two strides go one by one. No branch depends
    /// on the values, so that the waits for memory overlap.
    #[inline(always)]
    pub fn keep(&self, set: &mut [Block], [least, greatest]: [f64; 2], [first, last]: [usize; 2]) {
        combine(set, self.prefix(last + 1), self.prefix(first), |held, to, from| held & to & !from);
        let words = set.as_flattened_mut();
        let stride = |index: usize| {
            let start = index * self.stride;
            self.instances[start..].iter().zip(&self.values[start..]).take(self.stride)
        };
        for (&instance, &value) in stride(first) {
            words[instance as usize / 64] &= !(u64::from(value < least) << (instance % 64));
        }
        for (&instance, &value) in stride(last) {
            words[instance as usize / 64] &= !(u64::from(value > greatest) << (instance % 64));
        }
    }

    /// The rank of the `wanted`-th member of a set, by a search over the prefixes from `hint`.
    #[inline(always)]
    pub fn select(&self, set: &[Block], wanted: usize, hint: usize) -> usize {
        // Fewer than are wanted lie in prefix `low`, and enough in `high`.
        let (mut low, mut below, mut high) = (0, 0, self.instances.len().div_ceil(self.stride));
        let (mut index, mut step) = (hint / self.stride, 1);
        while high - low > 1 {
            index = if index > low && index < high { index } else { low.midpoint(high) };
            let within = count(set, self.prefix(index), |a, b| a & b);
            if within < wanted {
                (low, below, index) = (index, within, index + step);
            } else {
                (high, index) = (index, index.saturating_sub(step));
            }
            step *= 2;
        }
        for rank in low * self.stride..self.instances.len() {
            below += usize::from(holds(set, self.instances[rank] as usize));
            if below == wanted {
                return rank;
            }
        }
        0
    }
}
