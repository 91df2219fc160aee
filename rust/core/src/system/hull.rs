//! The repairs within a module that can be part of a best plan.
//!
//! Whatever is done elsewhere, the loss is linear in the module's failure probability, with a slope
//! of at most the failure cost. So only the convex hull of (cost, probability) is kept, up to that
//! slope.

use super::groups::Chance;

#[derive(Clone, Debug)]
pub(super) struct RepairSet {
    pub cost: f64,
    pub chance: Chance,
    pub repairs: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(super) struct RepairHull {
    /// By falling failure probability.
    pub sets: Vec<RepairSet>,
    /// The most that a plan can lose by keeping to these repair sets. Zero if they are proven
    /// complete.
    pub gap: f64,
}

/// Of `(cost, chance, tag)`, those that are the best at some slope, by falling failure probability.
/// The first must be to repair nothing, and is always kept.
pub(super) fn lower_hull<T: Copy>(
    points: &[(f64, Chance, T)],
    failure_cost: f64,
    two_sided: bool,
) -> Vec<(f64, Chance, T)> {
    let side = |state: usize| {
        let mut rest: Vec<_> =
            points.iter().filter(|point| point.1[state] < points[0].1[state]).collect();
        rest.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1[state].total_cmp(&b.1[state])));
        let mut kept = vec![points[0]];
        for &point in rest {
            let step = |from: &(f64, Chance, T), to: &(f64, Chance, T)| {
                (to.0 - from.0, from.1[state] - to.1[state])
            };
            let (price, saving) = step(&kept[kept.len() - 1], &point);
            if saving * failure_cost <= price {
                continue;
            }
            while let [.., before, last] = &kept[..] {
                let (first, second) = (step(before, last), step(last, &point));
                if first.0 * second.1 < second.0 * first.1 {
                    break;
                }
                kept.pop();
            }
            kept.push(point);
        }
        kept
    };
    let worse = if two_sided { side(0) } else { Vec::new() };
    worse.into_iter().skip(1).rev().chain(side(1)).collect()
}
