//! Every method against brute force, on arbitrary tables of values.

use proptest::prelude::*;

use super::*;
use crate::{Control, Error, Result};

const ITEMS: usize = 6;

/// A value for each subset, by bit mask. Neighbouring items conflict if `spaced`.
#[derive(Debug)]
struct Table {
    values: Vec<f64>,
    monotone: bool,
    spaced: bool,
}

impl Objective for Table {
    type State = usize;

    fn profile(&self) -> Profile {
        Profile {
            monotone: self.monotone,
            ceiling: self.values.iter().copied().fold(0.0, f64::max),
            has_conflicts: self.spaced,
            capacity: ITEMS,
            elimination_capacity: ITEMS,
            screen_seconds: 1e-8,
            extend_seconds: 1e-8,
            growth: 1.0,
        }
    }

    fn empty(&self) -> usize {
        0
    }

    fn extend(&self, state: &usize, items: &[usize], _: &Control) -> Result<usize> {
        Ok(items.iter().fold(*state, |mask, item| mask | 1 << item))
    }

    fn value(&self, state: &usize) -> f64 {
        self.values[*state]
    }

    fn conflict(&self, item: usize, other: usize) -> bool {
        self.spaced && item.abs_diff(other) == 1
    }
}

fn tables() -> impl Strategy<Value = Table> {
    (prop::collection::vec(0u8..40, 1 << ITEMS), any::<bool>(), any::<bool>()).prop_map(
        |(raw, monotone, spaced)| {
            let mut values: Vec<f64> = raw.into_iter().map(f64::from).collect();
            values[0] = 0.0;
            for mask in (1..values.len()).filter(|_| monotone) {
                let below = (0..ITEMS)
                    .filter(|bit| mask >> bit & 1 == 1)
                    .map(|bit| values[mask ^ 1 << bit]);
                values[mask] = below.fold(0.0, f64::max) + (values[mask] / 8.0).floor();
            }
            Table { values, monotone, spaced: spaced && monotone }
        },
    )
}

fn rules() -> impl Strategy<Value = Rule> {
    let amount = |most: u8| prop::option::of((0..most).prop_map(f64::from));
    (prop::option::of(0..=ITEMS), amount(12), amount(20)).prop_map(|(count, budget, target)| Rule {
        count,
        budget,
        target,
        min_gain: None,
    })
}

/// Higher is better; `None` for a set that breaks the rule.
fn worth(table: &Table, request: &Request, mask: usize) -> Option<f64> {
    let rule = request.rule;
    let cost: f64 =
        (0..ITEMS).filter(|bit| mask >> bit & 1 == 1).map(|bit| request.costs[bit]).sum();
    let (size, value) = (mask.count_ones() as usize, table.values[mask]);
    if size > rule.most_items()
        || cost > rule.most_money()
        || (table.spaced && mask & mask >> 1 != 0)
    {
        return None;
    }
    match (rule.target, rule.budget, rule.count) {
        (Some(target), ..) => (value >= target).then_some(-cost),
        (None, None, None) => Some(value - cost),
        (None, None, Some(count)) => (size == count || table.spaced).then_some(value),
        _ => Some(value),
    }
}

proptest! {
    #![proptest_config(crate::seeded(600))]

    #[test]
    fn every_method_keeps_the_rule_and_a_proof_means_the_optimum(
        table in tables(),
        rule in rules(),
        costs in prop::collection::vec((0u8..5).prop_map(f64::from), ITEMS),
    ) {
        let mut greedy = None;
        for name in ["greedy", "backward", "exchange", "pso", "exact", "auto"] {
            let method: Method = name.parse().unwrap();
            let request = Request::new(costs.clone(), rule, method);
            let request = Request { swarm_size: 6, swarm_iterations: 6, ..request };
            let worths = (0..1 << ITEMS).filter_map(|mask| worth(&table, &request, mask));
            let (optimum, proves) = (worths.reduce(f64::max), ["exact", "auto"].contains(&name));
            let found = match plan(&table, &request, &Control::default()) {
                Ok(found) => found,
                Err(error) => {
                    let is_out_of_reach = matches!(error, Error::OutOfReach { .. });
                    prop_assert!(is_out_of_reach && rule.target.is_some());
                    prop_assert!(optimum.is_none() || !proves);
                    continue;
                }
            };
            let mask = table.extend(&0, &found.items, &Control::default()).unwrap();
            let achieved = worth(&table, &request, mask);
            prop_assert!(achieved.is_some(), "{method:?} broke the rule with {found:?}");
            prop_assert_eq!(found.values.last().copied().unwrap_or(0.0), table.values[mask]);
            prop_assert!(found.proven || !proves);
            prop_assert!(!found.proven || achieved == optimum, "{name}: {found:?}, {optimum:?}");
            prop_assert!(method != Method::Exchange || achieved >= greedy);
            greedy = greedy.or(achieved.filter(|_| method == Method::Greedy));
        }
    }
}
