use std::sync::Arc;

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::diagram::MOST_NODES;
use super::instants::Instants;
use super::modular::Modular;
use super::repairs::Solver;
use super::*;
use crate::Control;

fn random_logic(rng: &mut ChaCha8Rng, components: usize) -> Logic {
    let (mut logic, is_coherent) = (Logic::new(components), rng.random_bool(0.6));
    // Arguments are mostly fresh, which gives modules, and sometimes shared.
    let (mut unused, mut count): (Vec<usize>, usize) = ((0..components).collect(), components);
    let sharing = rng.random_range(0.0..0.5);
    while unused.len() > 1 || logic.gates.is_empty() {
        let mut pick = |rng: &mut ChaCha8Rng| match unused.is_empty() || rng.random_bool(sharing) {
            true => rng.random_range(0..count),
            false => unused.swap_remove(rng.random_range(0..unused.len())),
        };
        let arguments: Vec<usize> = (0..rng.random_range(2..6)).map(|_| pick(rng)).collect();
        count = 1 + logic.add(match rng.random_range(0..if is_coherent { 3 } else { 5 }) {
            0 => Gate::AtLeast(1, arguments),
            1 => Gate::AtLeast(arguments.len(), arguments),
            2 => Gate::AtLeast(2, arguments),
            3 => Gate::Xor(arguments),
            _ => Gate::Not(arguments[0]),
        });
        unused.push(count - 1);
    }
    logic
}

struct Trial {
    logic: Logic,
    failures: Vec<f64>,
    causes: Vec<(Vec<usize>, Cause)>,
    costs: Costs,
    errors: Vec<[f64; 2]>,
}

fn random_case(seed: u64, components: usize) -> Trial {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let logic = random_logic(&mut rng, components);
    let is_uniform = rng.random_bool(0.2);
    let mut draw = |most: f64, edges: [f64; 2]| match rng.random_range(0..12) {
        _ if is_uniform => 0.3 * most,
        edge @ 0..2 => edges[edge],
        _ => most * rng.random::<f64>().powi(2),
    };
    let mut failures: Vec<f64> = (0..components).map(|_| draw(0.6, [0.0, 1.0])).collect();
    let costs = Costs {
        failure: 1.0 + draw(300.0, [0.0, 1e7]),
        repairs: (0..components).map(|_| draw(3.0, [0.0, 1.0])).collect(),
    };
    let errors = (0..components).map(|_| [draw(0.2, [0.0; 2]), draw(0.2, [0.0; 2])]).collect();
    let mut causes = Vec::new();
    if components > 4 && seed.is_multiple_of(3) {
        (failures[2], failures[4]) = (failures[0], failures[0]);
        let cause = [
            Cause::Shared(0.4),
            Cause::BetaFactor(0.2),
            Cause::MultipleGreekLetters(vec![0.3, 0.5]),
        ];
        causes = vec![
            (vec![0, 2, 4], cause[seed as usize / 3 % 3].clone()),
            (vec![3, 1], Cause::Pair(0.1)),
        ];
    }
    Trial { logic, failures, causes, costs, errors }
}

impl Trial {
    fn modular(&self) -> (Modular, Instants) {
        let (failures, causes, control) =
            (self.failures.clone(), self.causes.clone(), Control::default());
        let constants = vec![None; failures.len()];
        let belief =
            Instants::new(&[Case { weight: 1.0, failures, causes }], &[], &control).unwrap();
        (Modular::new(&self.logic, &belief, &constants, MOST_NODES, &control).unwrap(), belief)
    }

    /// On the modular engine, and on the one that sums over all states.
    fn problems(&self) -> [Inspection; 2] {
        let joint = self.modular().1.first().joint();
        [Dependence::Groups(self.failures.clone(), self.causes.clone()), Dependence::Joint(joint)]
            .map(|dependence| {
                let system =
                    System::new(self.logic.clone(), dependence, &Control::default()).unwrap();
                Inspection {
                    system: Arc::new(system),
                    decision: Decision::Repairs(self.costs.clone()),
                    errors: self.errors.clone(),
                    outcomes: Vec::new(),
                }
            })
    }
}

fn is_close(a: f64, b: f64, scale: f64) -> bool {
    a == b || (a - b).abs() <= 1e-9 * (a.abs() + scale)
}

fn check_that_the_engines_agree(case: &Trial) {
    let (control, all) = (Control::default(), Vec::from_iter(0..case.failures.len()));
    let (modular, belief) = case.modular();
    assert!(modular.repairs(&belief, &case.costs, &[], 1e12, &control).unwrap().0.is_proven());
    let problems = case.problems();
    let [ours, theirs] =
        problems.each_ref().map(|problem| problem.rank(&all, false, &control).unwrap());
    let measures =
        problems.each_ref().map(|problem| problem.system.importance(MOST_NODES, &control).unwrap());
    let quick = problems.each_ref().map(|problem| problem.rank(&all, true, &control).unwrap());
    assert!(ours.proven && is_close(ours.prior.failure, theirs.prior.failure, 0.0));
    assert!(is_close(ours.prior.loss, theirs.prior.loss, 0.0) || !theirs.proven);
    for i in all {
        let (a, b) = (measures[0][i], measures[1][i]);
        assert!(is_close(a.raw, b.raw, 0.0) && is_close(a.rrw, b.rrw, 0.0), "{a:?} {b:?}");
        assert!(is_close(a.birnbaum, b.birnbaum, 1e-3), "{a:?} {b:?}");
        assert!(is_close(a.fussell_vesely, b.fussell_vesely, 1.0), "{a:?} {b:?}");
        for other in [&theirs, &quick[0], &quick[1]] {
            let (voi, [low, high]) = (ours.values[i].voi, other.values[i].bounds);
            assert!(is_close(voi, voi.clamp(low, high), ours.prior.loss), "{voi} {low} {high}");
        }
    }
}

fn check_a_search_that_is_cut_short(case: &Trial, allowance: f64) {
    let (control, (engine, belief)) = (Control::default(), case.modular());
    let solver = Solver {
        engine: &engine,
        belief: &belief,
        costs: &case.costs,
        allowance,
        control: &control,
    };
    let found = solver.solve(None, &[]).unwrap().best;
    let best = case.problems()[1].rank(&[], false, &control).unwrap().prior;
    assert!(found.lower_bound <= best.loss * (1.0 + 1e-9), "{found:?} {best:?}");
    assert!(found.loss >= best.lower_bound * (1.0 - 1e-9), "{found:?} {best:?}");
}

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn the_two_engines_agree_within_all_bounds(seed: u64, components in 1usize..17) {
        check_that_the_engines_agree(&random_case(seed, components));
    }

    #[test]
    fn a_search_that_is_cut_short_brackets_the_least_loss(
        seed: u64, components in 4usize..15, allowance in 0.0..12.0
    ) {
        check_a_search_that_is_cut_short(&random_case(seed, components), f64::exp2(allowance));
    }
}
