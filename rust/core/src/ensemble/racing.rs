//! Which designs of a heuristic step deserve all the samples.
//!
//! All are valued on a few random samples, and those that remain on more. A design drops out once a
//! rival beats it in a paired t-test over the batches, or several rivals are ahead of it
//! (successive halving). This can lose the best design of a step by chance, so no proof may rest on
//! it.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::estimate::{TASK, Tally};

/// Fewer designs than this are all valued in full.
pub(super) const FEWEST_DESIGNS: usize = 6;
/// The first round has at least so many samples, and so many effective ones that matter.
const FIRST_ROUND: usize = 4 * TASK;
const TELLING: f64 = 100.0;
/// The standard errors by which a design must be beaten, from the second round on.
const MARGIN: f64 = 3.5;
/// A design with so many ahead of it drops out of the first round, the second, and so on.
const AHEAD: [usize; 4] = [16, 8, 4, 3];
const BRIEFLY_AHEAD: [usize; 4] = [4, 1, 1, 1];

/// The numbers of `count` samples, in rounds. Each but the last doubles those so far. `stakes` are
/// what each instance adds to the value.
pub(super) fn rounds(stakes: &[f64], count: usize, seed: u64) -> Vec<Vec<usize>> {
    // Where a few rare truths carry the value, a short round would miss them.
    let (sum, squares) = stakes.iter().fold((0.0, 0.0), |(a, b), x| (a + x, b + x * x));
    let needed = TELLING * stakes.len() as f64 * squares / (sum * sum);
    let mut order: Vec<usize> = (0..count).collect();
    let first = needed.max(FIRST_ROUND as f64);
    if needed.is_nan() || 6.0 * first > count as f64 {
        return vec![order];
    }
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(3 << 32);
    order.shuffle(&mut rng);
    let (mut start, mut end) = (0, (first as usize).next_multiple_of(TASK));
    let mut rounds = Vec::new();
    while 3 * end <= 2 * count {
        rounds.push(order[start..end].to_vec());
        (start, end) = (end, 2 * end);
    }
    rounds.push(order[start..].to_vec());
    rounds
}

/// How a step chooses among its designs.
pub(super) struct Contest<'a> {
    /// What decides, from a design's place and its value.
    pub merit: &'a dyn Fn(usize, f64) -> f64,
    /// A design's rivals are those that have no more of this. It is their cost where the merit does
    /// not weigh that.
    pub class: &'a dyn Fn(usize) -> f64,
    /// Only the leader of the second round goes on.
    pub is_brief: bool,
}

impl Contest<'_> {
    /// Of the places that are `left`, in rising order, keeps those that last a `round`.
    pub fn thin(&self, left: &mut Vec<usize>, tallies: &[Tally], round: usize) {
        let mut batches = vec![Vec::new(); tallies.len()];
        for &at in &*left {
            batches[at].extend(tallies[at].batches().map(|value| (self.merit)(at, value)));
        }
        let totals: Vec<f64> = batches.iter().map(|values| values.iter().sum()).collect();
        // Single precision keeps the order of a sum from telling equal prices apart.
        let class = |at: usize| (self.class)(at) as f32;
        // Elimination takes the last of equals, and all other steps the first.
        if self.is_brief {
            left.reverse();
        }
        left.sort_by(|&a, &b| class(a).total_cmp(&class(b)).then(totals[b].total_cmp(&totals[a])));
        let most = if self.is_brief { BRIEFLY_AHEAD } else { AHEAD }[round.min(3)];
        // The best rivals, by falling total.
        let mut leaders: Vec<usize> = Vec::new();
        left.retain(|&at| {
            let is_ahead = |&leader: &usize| {
                totals[leader] > totals[at] || (self.is_brief && totals[leader] == totals[at])
            };
            let ahead = leaders.partition_point(is_ahead);
            leaders.insert(ahead, at);
            leaders.truncate(most);
            ahead < most && (round == 0 || !beats(&batches[leaders[0]], &batches[at]))
        });
        left.sort_unstable();
    }
}

fn beats(leader: &[f64], other: &[f64]) -> bool {
    let (gaps, count) = (leader.iter().zip(other).map(|(a, b)| a - b), leader.len() as f64);
    let mean = gaps.clone().sum::<f64>() / count;
    let variance = gaps.map(|gap| (gap - mean).powi(2)).sum::<f64>() / (count - 1.0);
    mean > MARGIN * (variance / count).sqrt()
}
