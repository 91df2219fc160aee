//! Sets of instances as bits, and the instances in the order of some value.

use crate::numerics::simd::keep_turns_apart;

/// Blocks of words, which fill a vector register.
pub(super) type Block = [u64; 8];
pub(super) type Bits = Vec<Block>;

/// An order keeps this many of its prefixes as sets.
const PREFIXES: usize = 64;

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
pub(super) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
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

pub(super) struct Order {
    /// The instances by rising value, and those values.
    pub instances: Vec<u32>,
    pub values: Vec<f64>,
    /// The ranks from one prefix to the next.
    stride: usize,
    prefixes: Bits,
    /// The range of the values is cut into even buckets. This is the first rank in each.
    buckets: Vec<u32>,
    buckets_per_unit: f64,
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
        let mut order = Self {
            buckets_per_unit: (count / 2) as f64 / (values[count - 1] - values[0]),
            buckets: vec![0; count / 2 + 2],
            values,
            instances,
            stride,
            prefixes,
        };
        for rank in 0..count {
            let bucket = order.bucket(order.values[rank]);
            order.buckets[bucket + 1] += 1;
        }
        (1..order.buckets.len()).for_each(|next| order.buckets[next] += order.buckets[next - 1]);
        order
    }

    #[inline(always)]
    fn bucket(&self, value: f64) -> usize {
        let bucket = ((value - self.values[0]) * self.buckets_per_unit) as u32;
        (bucket as usize).min(self.buckets.len() - 2)
    }

    /// How many values are `below` a bound.
    #[inline(always)]
    fn rank(&self, bound: f64, below: impl Fn(&f64) -> bool) -> usize {
        let bucket = self.bucket(bound);
        let (first, end) = (self.buckets[bucket] as usize, self.buckets[bucket + 1] as usize);
        first + self.values[first..end].partition_point(below)
    }

    /// The first rank within a window of values, and the first past it.
    #[inline(always)]
    pub fn ranks(&self, [least, greatest]: [f64; 2]) -> [usize; 2] {
        let start = self.rank(least, |&value| value < least);
        [start, self.rank(greatest, |&value| value <= greatest).max(start)]
    }

    /// The first `index` strides of the instances.
    #[inline(always)]
    fn prefix(&self, index: usize) -> &[Block] {
        let blocks = self.instances.len().div_ceil(512);
        &self.prefixes[index * blocks..][..blocks]
    }

    /// Takes out of `set` the instances outside a range of ranks: the difference of the two nearest
    /// prefixes does most, and the rest go one by one.
    #[inline(always)]
    pub fn keep(&self, set: &mut [Block], [start, end]: [usize; 2]) {
        let stride = self.stride as u32;
        let (first, last) = (start as u32 / stride, (end as u32).div_ceil(stride));
        let (from, until) = (self.prefix(first as usize), self.prefix(last as usize));
        combine(set, until, from, |held, until, from| held & until & !from);
        let past = ((last * stride) as usize).min(self.values.len());
        for ranks in [(first * stride) as usize..start, end..past] {
            self.instances[ranks].iter().for_each(|&instance| remove(set, instance as usize));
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
