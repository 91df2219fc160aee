//! Which designs of a heuristic step deserve all the samples.
//!
//! All are valued on a few random samples, and those that remain on more. A design drops out once
//! one that costs no more beats it in a paired t-test over the batches, or several such are ahead
//! of it (successive halving). This can lose the best design of a step by chance, so no proof may
//! rest on it.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::Samples;
use super::estimate::{Estimator, Neighbours, TASK};
use crate::{Control, Result};

/// Fewer designs than this are all valued in full.
const FEWEST_DESIGNS: usize = 6;
/// The first round has at least so many samples, and so many effective ones that matter.
const FIRST_ROUND: usize = 8 * TASK;
const TELLING: f64 = 200.0;
/// The standard errors by which a design must be beaten.
const MARGIN: f64 = 3.5;
/// A design with so many ahead of it drops out of the first round, the second, and the later ones.
const AHEAD: [usize; 3] = [8, 4, 3];
/// Among more designs than this, elimination has many items to spare, and takes the first leader.
const CROWD: usize = 8;

/// The samples of each round. Each doubles those so far, up to a third of all.
pub(super) struct Race(Vec<Samples>);

impl Race {
    pub fn new(estimator: &impl Estimator, samples: &Samples, seed: u64) -> Self {
        // Where a few rare truths carry the value, a short round would miss them.
        let stakes = estimator.stakes();
        let (sum, squares) = stakes.iter().fold((0.0, 0.0), |(a, b), x| (a + x, b + x * x));
        let needed = TELLING * stakes.len() as f64 * squares / (sum * sum);
        let count = samples.truths.len();
        if !needed.is_finite() || needed > count as f64 {
            return Self(Vec::new());
        }
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(3 << 32);
        let mut order: Vec<usize> = (0..count).collect();
        order.shuffle(&mut rng);
        let (mut start, mut end) = (0, (needed as usize).max(FIRST_ROUND).next_multiple_of(TASK));
        let mut rounds = Vec::new();
        while 3 * end <= count {
            rounds.push(samples.only(&order[start..end]));
            (start, end) = (end, 2 * end);
        }
        Self(rounds)
    }

    /// The places of the designs that remain, in rising order. `prices` are by item.
    pub fn contenders(
        &self,
        estimator: &impl Estimator,
        designs: &Neighbours,
        prices: &[f64],
        control: &Control,
    ) -> Result<Vec<usize>> {
        let mut left: Vec<usize> = (0..designs.items.len()).collect();
        if left.len() < FEWEST_DESIGNS || designs.size() == 0 {
            return Ok(left);
        }
        let price = |items: &Vec<usize>| items.iter().map(|&item| prices[item]).sum::<f64>();
        // Single precision keeps the order of a sum from telling equal prices apart.
        let costs: Vec<f32> = designs.items.iter().map(|items| price(items) as f32).collect();
        let mut batches = vec![Vec::new(); left.len()];
        let is_crowd = designs.leaves_one_out && left.len() > CROWD;
        for (round, samples) in self.0.iter().enumerate() {
            let tallies = estimator.tallies(&designs.only(&left), samples, control)?;
            left.iter().zip(tallies).for_each(|(&at, tally)| batches[at].extend(tally.batches()));
            let totals: Vec<f64> = batches.iter().map(|values| values.iter().sum()).collect();
            left.sort_by(|&a, &b| {
                costs[a].total_cmp(&costs[b]).then(totals[b].total_cmp(&totals[a]))
            });
            let most = if is_crowd { 1 } else { AHEAD[round.min(2)] };
            // The best of those that cost no more, by falling total.
            let mut leaders: Vec<usize> = Vec::new();
            left.retain(|&at| {
                let ahead = leaders.partition_point(|&leader| totals[leader] > totals[at]);
                leaders.insert(ahead, at);
                leaders.truncate(most);
                ahead < most && !beats(&batches[leaders[0]], &batches[at])
            });
            left.sort_unstable();
            // Tests that all leave too few instances are all worth nothing, in any round.
            if is_crowd || left.iter().all(|&at| batches[at] == batches[left[0]]) {
                break;
            }
        }
        Ok(left)
    }
}

fn beats(leader: &[f64], other: &[f64]) -> bool {
    let (gaps, count) = (leader.iter().zip(other).map(|(a, b)| a - b), leader.len() as f64);
    let mean = gaps.clone().sum::<f64>() / count;
    let variance = gaps.map(|gap| (gap - mean).powi(2)).sum::<f64>() / (count - 1.0);
    mean > MARGIN * (variance / count).sqrt()
}
