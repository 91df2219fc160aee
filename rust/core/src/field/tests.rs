//! The bounds that searches rely on, against exact values on random fields.

use std::sync::Arc;

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::Control;
use crate::numerics::lanes::Lanes;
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
        let correlation = Correlation::new(
            models[rng.random_range(0..4)],
            lengths,
            30.0,
            [0.0, 0.2][rng.random_range(0..2)],
        );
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
    let decision = Decision {
        threshold: vec![0.0; count],
        failure_cost: vec![100.0; count],
        repair_cost: (0..count).map(|_| rng.random_range(0.1..30.0)).collect(),
        fails_below: true,
    };
    let field = Field { points, variables, cross_correlation: 0.6 };
    let problem =
        Placement::new(field, &decision, kinds, (0..2 * count).collect(), 0.0, &Control::default());
    (problem.unwrap(), vec![20, 23, 26])
}

proptest! {
    #![proptest_config(crate::seeded(60))]

    #[test]
    fn a_pruned_gain_is_the_change_in_value_and_lies_under_its_screen(seed: u64, count in 20usize..700) {
        let ((problem, given), control) = (random_problem(seed, count), Control::default());
        let survey = problem.extend(&problem.empty(), &given, &control).unwrap();
        let candidates: Vec<usize> = (27..2 * count).collect();
        let bounds = problem.screen(&survey, &candidates, &Selection::open(), &control).unwrap();
        for (&item, bound) in candidates.iter().zip(bounds) {
            let gain = problem.gain(&survey, item, &control).unwrap();
            prop_assert!(gain <= bound + 1e-14 * survey.value, "item {item} gains {gain}, above {bound}");
            if item % 13 == 0 {
                let after = problem.extend(&survey, &[item], &control).unwrap().value;
                prop_assert!((after - survey.value - gain).abs() <= 1e-12 * after);
            }
        }
    }

    #[test]
    fn no_gain_rises_by_more_than_its_drift(seed: u64, count in 50usize..500, sensor in 27usize..100, stride in 1usize..20) {
        let ((problem, given), control) = (random_problem(seed, count), Control::default());
        let before = problem.extend(&problem.empty(), &given, &control).unwrap();
        let candidates: Vec<usize> = (27..2 * count).step_by(stride).filter(|&item| item != sensor).collect();
        // Exact gains stand in for the earlier bounds, so that no slack hides a drift that is too small.
        let mut earlier = vec![Lanes::default(); 2 * problem.cells.len()];
        for &item in &candidates {
            let (_, tile, lane) = problem.locate(item);
            earlier[2 * tile + item % 2][lane] = problem.exact_gain(&before, item);
        }
        before.screened.set(Arc::new(earlier)).unwrap();
        let (after, selection) = (problem.extend(&before, &[sensor], &control).unwrap(), Selection::open());
        selection.enter(0, f64::MAX);
        for (&item, bound) in candidates.iter().zip(problem.screen(&after, &candidates, &selection, &control).unwrap()) {
            let gain = problem.exact_gain(&after, item);
            prop_assert!(gain <= bound + 1e-14 * after.value, "item {item} gains {gain}, above {bound}");
        }
    }

    #[test]
    fn no_set_gains_more_than_its_shares(seed: u64, first in 27usize..60, step in 1usize..6) {
        let ((problem, given), control) = (random_problem(seed, 40), Control::default());
        let survey = problem.extend(&problem.empty(), &given, &control).unwrap();
        let items = [first, first + step, first + 2 * step];
        if let Some(shares) = problem.shares(&survey, &items, &control).unwrap() {
            let after = problem.extend(&survey, &items, &control).unwrap().value;
            prop_assert!(after - survey.value <= shares.iter().sum::<f64>() + 1e-12 * after);
        }
    }

    #[test]
    fn leaving_one_out_is_valuing_the_others(seed: u64) {
        let ((problem, given), control) = (random_problem(seed, 90), Control::default());
        let base = problem.extend(&problem.empty(), &given, &control).unwrap();
        let items = [30, 31, 77, 100];
        for (left_out, value) in items.iter().zip(problem.without_each(&base, &items, &control).unwrap()) {
            let others: Vec<usize> = items.into_iter().filter(|item| item != left_out).collect();
            prop_assert!((value / problem.extend(&base, &others, &control).unwrap().value - 1.0).abs() < 1e-7);
        }
    }

    #[test]
    fn every_simd_level_agrees_with_the_portable_code(seed: u64) {
        let ((mut problem, given), control) = (random_problem(seed, 50), Control::default());
        // How far a screen refines a loser depends on which heat ends first, so they run in turn.
        let alone = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let mut answers = Vec::new();
        for level in Level::available() {
            problem.level = level;
            let survey = problem.extend(&problem.empty(), &given, &control).unwrap();
            let bounds = alone.install(|| problem.screen(&survey, &[40, 42, 44], &Selection::open(), &control));
            answers.push((survey.value, problem.gains(&survey, 0, &control).unwrap(), bounds.unwrap()));
        }
        for answer in &answers {
            prop_assert_eq!(answer, &answers[0]);
        }
    }

    #[test]
    fn the_order_in_which_heats_end_changes_no_plan(seed: u64, count in 50usize..400) {
        let (problem, given) = random_problem(seed, count);
        let rule = Rule { count: Some(4), ..Rule::default() };
        let request = Request { given, ..Request::new(vec![0.0; 2 * count], rule, Method::Greedy) };
        let [one, two, many] = [1, 2, 7].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| plan(&problem, &request, &Control::default())).unwrap()
        });
        prop_assert_eq!((&two, &many), (&one, &one));
    }
}
