use std::sync::Arc;

use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::belief::Belief;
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

proptest! {
    #![proptest_config(crate::seeded(1500))]

    #[test]
    fn the_two_engines_agree(seed: u64, components in 1usize..17) {
        let (mut rng, control) = (ChaCha8Rng::seed_from_u64(seed), Control::default());
        let logic = random_logic(&mut rng, components);
        let is_uniform = rng.random_bool(0.2);
        let mut draw = |most: f64, edges: [f64; 2]| match rng.random_range(0..12) {
            _ if is_uniform => 0.3 * most,
            edge @ 0..2 => edges[edge],
            _ => most * rng.random::<f64>().powi(2),
        };
        let mut failures: Vec<f64> = (0..components).map(|_| draw(0.6, [0.0, 1.0])).collect();
        let costs = Costs { failure: 1.0 + draw(300.0, [0.0, 1e7]), repairs: (0..components).map(|_| draw(3.0, [0.0, 1.0])).collect() };
        let errors: Vec<[f64; 2]> = (0..components).map(|_| [draw(0.2, [0.0; 2]), draw(0.2, [0.0; 2])]).collect();
        let mut causes = Vec::new();
        if components > 4 && seed % 3 == 0 {
            (failures[2], failures[4]) = (failures[0], failures[0]);
            let cause = [Cause::Shared(0.4), Cause::BetaFactor(0.2), Cause::MultipleGreekLetters(vec![0.3, 0.5])];
            causes = vec![(vec![0, 2, 4], cause[seed as usize / 3 % 3].clone()), (vec![3, 1], Cause::Pair(0.1))];
        }

        let joint = Belief::new(&failures, &causes).joint();
        let all: Vec<usize> = (0..components).collect();
        let belief = Belief::new(&failures, &causes);
        let modular = modular::Modular::new(&logic, &belief, &control).unwrap();
        prop_assert!(modular.repairs(&belief, &costs, &[], 1e12, &control).unwrap().0.is_proven());
        let [by_modules, by_states] = [Dependence::Groups(failures, causes), Dependence::Joint(joint)].map(|dependence| {
            let system = Arc::new(System::new(logic.clone(), dependence, &control).unwrap());
            let importance = system.importance(&control).unwrap();
            let problem = Inspection { system, decision: Decision::Repairs(costs.clone()), errors: errors.clone(), outcomes: Vec::new() };
            (importance, problem.rank(&all, false, &control).unwrap())
        });
        let is_close = |a: f64, b: f64, scale: f64| a == b || (a - b).abs() <= 1e-9 * (a.abs() + scale);
        let (ours, theirs) = (&by_modules.1, &by_states.1);
        prop_assert!(ours.proven && is_close(ours.prior.failure, theirs.prior.failure, 0.0));
        prop_assert!(is_close(ours.prior.loss, theirs.prior.loss, 0.0) || !theirs.proven, "{:?} {:?}", ours.prior, theirs.prior);
        for i in 0..components {
            let (a, b) = (by_modules.0[i], by_states.0[i]);
            prop_assert!(is_close(a.raw, b.raw, 0.0) && is_close(a.rrw, b.rrw, 0.0), "{a:?} {b:?}");
            prop_assert!(is_close(a.birnbaum, b.birnbaum, 1e-3) && is_close(a.fussell_vesely, b.fussell_vesely, 1.0), "{a:?} {b:?}");
            let (voi, [low, high]) = (ours.appraisals[i].voi, theirs.appraisals[i].bounds);
            prop_assert!(is_close(voi, voi.clamp(low, high), ours.prior.loss), "{:?} {:?}", ours.appraisals[i], theirs.appraisals[i]);
        }
    }
}
