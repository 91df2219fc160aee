//! The bounds that searches rely on, against exact values on random fields.

use std::sync::Arc;

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Control;
use crate::numerics::lanes::{LANES, Lanes};
use crate::numerics::simd::Level;
use crate::search::{Method, Objective, Request, Rule, Selection, plan};

/// A problem with two kinds of sensor, and three sensors to start from.
fn random_problem(seed: u64, count: usize) -> (Placement, Vec<usize>) {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let points: Vec<Point> = (0..count)
        .map(|_| [rng.random_range(0.0..40.0), rng.random_range(0.0..10.0), 0.0])
        .collect();
    let variable = |rng: &mut ChaCha8Rng, mean: f64| {
        let smoothness = [0.8, 1.5, 2.5][rng.random_range(0..3)];
        let models = [
            Model::Exponential,
            Model::SquaredExponential,
            Model::Matern { smoothness },
            Model::Spherical,
        ];
        let lengths = [(); 3].map(|()| 10f64.powf(rng.random_range(-0.7..1.3)));
        let (model, nugget) = (models[rng.random_range(0..4)], [0.0, 0.2][rng.random_range(0..2)]);
        let correlation = Correlation::new(Kernel { model, lengths, angle: 30.0, nugget });
        let reading = |cell: usize| Reading {
            cell,
            point: points[cell],
            value: mean,
            noise: 0.1 * (cell % 2) as f64,
        };
        Variable {
            mean: (0..count).map(|_| mean + rng.random_range(-1.0..1.0)).collect(),
            sd: (0..count)
                .map(|cell| if cell == 5 { 0.0 } else { rng.random_range(0.5..1.5) })
                .collect(),
            dependence: Dependence::Distance(correlation),
            trend: vec![[rng.random_range(0.0..2.0), 0.0, 0.0, 0.0]; rng.random_range(0..2)],
            readings: (0..rng.random_range(0..3) * 4).map(reading).collect(),
        }
    };
    let mut variables = vec![variable(&mut rng, 2.5)];
    variables.extend(rng.random_bool(0.3).then(|| variable(&mut rng, 0.0)));
    let kinds = vec![
        Kind { variable: 0, noise: vec![[0.0, 0.7][rng.random_range(0..2)]; count] },
        Kind { variable: variables.len() - 1, noise: vec![0.5; count] },
    ];
    let rule = RepairRule {
        threshold: vec![0.0; count],
        failure_cost: vec![100.0; count],
        repair_cost: (0..count).map(|_| rng.random_range(0.1..30.0)).collect(),
        fails_below: true,
        forecasts: Vec::new(),
    };
    let field = Field { points, variables, cross_correlation: 0.6 };
    // The given sensors are not among those allowed.
    let sensors =
        Sensors { kinds, scans: Vec::new(), allowed: (27..2 * count).collect(), spacing: 0.0 };
    (Placement::new(field, rule, sensors, &Control::default()).unwrap(), vec![20, 23, 26])
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn a_pruned_gain_is_the_change_in_value_and_lies_under_its_screen(
        seed: u64,
        count in 20usize..700,
    ) {
        let ((problem, given), control) = (random_problem(seed, count), Control::default());
        let survey = problem.extend(&problem.empty(), &given, &control).unwrap();
        let candidates: Vec<usize> = (27..2 * count).collect();
        let bounds = problem.screen(&survey, &candidates, &Selection::open(), &control).unwrap();
        for (&item, bound) in candidates.iter().zip(bounds) {
            let gain = problem.gain(&survey, item, &control).unwrap();
            let rounding = 1e-14 * problem.value(&survey);
            prop_assert!(gain <= bound + rounding, "item {item} gains {gain}, above {bound}");
            if item % 13 == 0 {
                let after = problem.value(&problem.extend(&survey, &[item], &control).unwrap());
                prop_assert!((after - problem.value(&survey) - gain).abs() <= 1e-12 * after);
            }
        }
    }

    #[test]
    fn no_gain_rises_by_more_than_its_drift(
        seed: u64,
        count in 50usize..500,
        sensor in 27usize..100,
        stride in 1usize..20,
    ) {
        let ((problem, given), control) = (random_problem(seed, count), Control::default());
        let before = problem.extend(&problem.empty(), &given, &control).unwrap();
        let candidates: Vec<usize> =
            (27..2 * count).step_by(stride).filter(|&item| item != sensor).collect();
        // Exact gains stand in for the earlier bounds, so that no slack hides too small a drift.
        let mut earlier = vec![Lanes::default(); 2 * problem.posterior.tiles];
        for &item in &candidates {
            let slot = problem.posterior.slots[item / 2];
            earlier[2 * (slot / LANES) + item % 2][slot % LANES] =
                problem.gain(&before, item, &control).unwrap();
        }
        before.memory.screened.set(Arc::new(earlier)).unwrap();
        let after = problem.extend(&before, &[sensor], &control).unwrap();
        let selection = Selection::open();
        selection.enter(0, f64::MAX);
        let bounds = problem.screen(&after, &candidates, &selection, &control).unwrap();
        for (&item, bound) in candidates.iter().zip(bounds) {
            let gain = problem.gain(&after, item, &control).unwrap();
            let rounding = 1e-14 * problem.value(&after);
            prop_assert!(gain <= bound + rounding, "item {item} gains {gain}, above {bound}");
        }
    }

    #[test]
    fn no_set_gains_more_than_its_shares(seed: u64, first in 27usize..60, step in 1usize..6) {
        let ((problem, given), control) = (random_problem(seed, 40), Control::default());
        let survey = problem.extend(&problem.empty(), &given, &control).unwrap();
        let items = [first, first + step, first + 2 * step];
        if let Some(shares) = problem.shares(&survey, &items, &control).unwrap() {
            let after = problem.value(&problem.extend(&survey, &items, &control).unwrap());
            let most = shares.iter().sum::<f64>() + 1e-12 * after;
            prop_assert!(after - problem.value(&survey) <= most);
        }
    }

    #[test]
    fn leaving_one_out_is_valuing_the_others(seed: u64) {
        let ((problem, given), control) = (random_problem(seed, 90), Control::default());
        let base = problem.extend(&problem.empty(), &given, &control).unwrap();
        let items = [30, 31, 77, 100];
        let values = problem.without_each(&base, &items, &control).unwrap();
        for (left_out, value) in items.iter().zip(values) {
            let others: Vec<usize> = items.into_iter().filter(|item| item != left_out).collect();
            let expected = problem.value(&problem.extend(&base, &others, &control).unwrap());
            prop_assert!((value / expected - 1.0).abs() < 1e-7);
        }
    }

    #[test]
    fn every_simd_level_agrees_with_the_portable_code(seed: u64) {
        let control = Control::default();
        // How far a screen refines a loser depends on which batch ends first, so they run in turn.
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let mut answers = Vec::new();
        for level in Level::available() {
            let (mut problem, given) = random_problem(seed, 50);
            problem.posterior.level = level;
            let survey = problem.extend(&problem.empty(), &given, &control).unwrap();
            let screen = || problem.screen(&survey, &[40, 42, 44], &Selection::open(), &control);
            let gains = problem.gains(&survey, 0, &control).unwrap();
            answers.push((problem.value(&survey), gains, alone.install(screen).unwrap()));
        }
        for answer in &answers {
            prop_assert_eq!(answer, &answers[0]);
        }
    }

    #[test]
    fn the_order_in_which_batches_end_changes_no_plan(seed: u64, count in 50usize..400) {
        let (problem, given) = random_problem(seed, count);
        let rule = Rule { count: Some(4), ..Rule::default() };
        let everything = Request::new(vec![0.0; 2 * count], rule, Method::Greedy);
        let request = Request { given, allowed: (27..2 * count).collect(), ..everything };
        let [one, two, many] = [1, 2, 7].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| plan(&problem, &request, &Control::default())).unwrap()
        });
        prop_assert_eq!((&two, &many), (&one, &one));
    }
}
