"""A verdict must hold for a structure that is not in the ensemble."""

import numpy as np
import pytest
import voiplan as vp
from scipy import stats
from voiplan._base.job import job

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NOISE = [vp.ErrorSource(stats.norm(0, 0.3))]
OWNERS = {
    "cautious": {},
    "priced": {"failure_cost": 1e6, "utility": "linear"},
    "priced, with a reserve": {"failure_cost": 1e6},
}


def structures(rng, count, parameters):
    """Three sensors' predictions and one detail's life, from the same parameters."""
    causes = rng.normal(size=(count, parameters))
    mixing = np.random.default_rng(parameters).normal(size=(parameters, 4)) + 1
    mixed = causes @ mixing / np.linalg.norm(mixing, axis=0)
    return mixed[:, :3, None], 50 * np.exp(0.7 * mixed[:, 3:])


def useless(seed, count, sd, owner):
    rng = np.random.default_rng(seed)
    ensemble = vp.Ensemble(rng.normal(size=(count, 5, 1)), [vp.ErrorSource(stats.norm(0, sd))])
    life, prices = 50 * np.exp(rng.normal(size=(count, 2))), {"sensor_cost": 10, "samples": 600}
    if owner is None:
        losses = np.c_[1e5 * (life[:, 0] < 30), np.full(count, 3e4)]
        return vp.DecisionProblem(losses, ensemble=ensemble, **prices)
    return vp.MonitoringProblem(ensemble, life, 1e5, 0.02, **prices, **owner)


@pytest.mark.parametrize("owner", [*OWNERS.values(), None], ids=[*OWNERS, "losses"])
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 40), marks=pytest.mark.slow)])
def test_useless_sensors_never_pay(owner, seeds):
    for seed in seeds:
        plan = useless(seed, [300, 1000][seed % 2], [0.05, 0.5][seed // 2 % 2], owner).plan()
        assert plan.verdict != "pays"


def test_they_do_with_the_truth_included_and_the_answer_says_why():
    plan = useless(0, 1000, 0.05, {"truth": "included"}).plan()
    assert plan.verdict == "pays"
    assert "not in the ensemble" in str(plan)


def realised(problem, owner, parameters, count):
    """The savings on fresh structures, and whether each fails before its repair."""
    rng = np.random.default_rng(99)
    predictions, lives = structures(rng, count, parameters)
    tests = predictions + 0.3 * rng.normal(size=predictions.shape)
    tests[:, 2] = np.nan
    after = [problem.prognosis(readings) for readings in tests]
    dates = np.array([[each.life_before[0], each.life_after[0]] for each in after])
    fails = (lives < dates) & bool(owner.get("failure_cost"))
    costs = np.where(fails, 1e6 / 1.02**lives, 1e5 / 1.02**dates)
    return costs[:, 0] - costs[:, 1], lives[:, 0] < dates[:, 1]


@pytest.mark.slow
@pytest.mark.parametrize("parameters", [2, 10])
@pytest.mark.parametrize("owner", [{"utility": "linear"}, OWNERS["priced"]])
def test_the_predicted_saving_is_that_on_fresh_truths(parameters, owner):
    predictions, life = structures(np.random.default_rng(0), 3000, parameters)
    problem = vp.MonitoringProblem(vp.Ensemble(predictions, NOISE), life, 1e5, 0.02, **owner)
    plan = problem.plan(0, given=["S1", "S2", "LC1"])
    savings, fails = realised(problem, owner, parameters, 3000)
    error = np.hypot(plan.standard_error, stats.sem(savings))
    assert plan.validated_net == pytest.approx(savings.mean(), abs=2.5 * error)
    assert plan.failure_probability == pytest.approx(fails.mean(), abs=0.015)
    assert fails.mean() < 0.06


def scores(count):
    return stats.norm.ppf(np.arange(0.5, count) / count)


def by_quadrature(problem):
    """What the problem's own advice saves on all structures of the population."""
    readings = np.hypot(1, 0.3) * scores(40)[:, None]
    lives = 50 * np.exp(0.5 * readings / 1.09 + np.sqrt(0.25 * 0.09 / 1.09 + 0.09) * scores(1000))
    after = [problem.prognosis([reading]) for reading in readings]
    dates = np.array([[each.life_before, each.life_after] for each in after]).swapaxes(0, 1)
    fails = (lives < dates) & after[0].failure_priced
    costs = np.where(fails, 1e6 / 1.02**lives, 1e5 / 1.02**dates)
    reserve = problem._reserve
    left = np.exp(np.log(reserve - costs).mean((1, 2))) if reserve else -costs.mean((1, 2))
    return left[1] - left[0]


@pytest.mark.slow
@pytest.mark.parametrize("owner", [*OWNERS.values(), None], ids=[*OWNERS, "losses"])
def test_two_standard_errors_cover_the_value_over_ensembles(owner):
    sd, misses = 1 / np.hypot(1, 0.3), []
    for seed in range(100):
        state, rest = np.random.default_rng(seed).normal(size=(2, 500))
        ensemble, sampling = (
            vp.Ensemble(state[:, None, None], NOISE),
            {"samples": 1500, "seed": seed},
        )
        if owner is None:
            losses = np.c_[np.zeros(500), state + rest + 0.5]
            problem = vp.DecisionProblem(losses, ensemble=ensemble, **sampling)
            truth = sd * stats.norm.pdf(0.5 / sd) - 0.5 * stats.norm.sf(0.5 / sd)
        else:
            life = 50 * np.exp(0.5 * state + 0.3 * rest)[:, None]
            problem = vp.MonitoringProblem(ensemble, life, 1e5, 0.02, **sampling, **owner)
            truth = by_quadrature(problem)
        plan = problem.plan(0, given=["S1", "LC1"])
        misses.append((plan.validated_net - truth) / plan.standard_error)
    assert np.mean(np.abs(misses) <= 2) >= 0.88
    assert abs(np.mean(misses)) < 0.75
    assert np.std(misses) > 0.4


def crack(errors, **options):
    cracked = np.arange(1000) < 40
    gauge = vp.Ensemble(cracked[:, None, None], errors)
    return vp.MonitoringProblem(gauge, np.where(cracked, 1, 200)[:, None], 1e5, 0.02, **options)


def test_finding_a_crack_is_good_news_only_where_failure_has_a_price():
    design, gauge = ["S1", "LC1"], [vp.ErrorSource(stats.norm(0, 0.01))]
    assert crack([], **OWNERS["priced"]).voi(design) == pytest.approx(35_294, abs=1)
    assert crack(gauge, **OWNERS["priced"]).voi(design) == pytest.approx(33_500, rel=0.025)
    assert crack(gauge, failure_cost=1e6).plan().verdict == "pays"
    plan = crack(gauge, utility="linear").plan(0, given=design)
    assert plan.voi < 0
    assert "Failure is not priced" in str(plan)


def test_weights_stand_for_repeated_instances():
    cracked, gauge = np.arange(1000) < 500, [vp.ErrorSource(stats.norm(0, 0.01))]
    ensemble = vp.Ensemble(cracked[:, None, None], gauge, weights=np.where(cracked, 4, 96))
    life = np.where(cracked, 1, 200)[:, None]
    problem, plain = (
        vp.MonitoringProblem(ensemble, life, 1e5, 0.02, **OWNERS["priced"]),
        crack(gauge, **OWNERS["priced"]),
    )
    assert problem.prior_loss == pytest.approx(plain.prior_loss)
    assert problem.voi(["S1", "LC1"]) == pytest.approx(33_500, rel=0.015)
    decision = vp.DecisionProblem(np.c_[100 * cracked, [10] * 1000], ensemble=ensemble)
    assert [decision.evpi, decision.voi(["S1", "LC1"])] == pytest.approx([3.6, 3.6], rel=1e-3)


def test_too_few_instances_make_the_verdict_unclear_and_densifying_settles_it():
    stiffness = np.random.default_rng(0).uniform(0.5, 2, 60)
    errors, life = [vp.ErrorSource(stats.norm(0, 0.05))], 40 * stiffness[:, None] ** 3
    beam = vp.Ensemble(10 / stiffness[:, None, None], errors, parameters={"E": stiffness})
    problem = vp.MonitoringProblem(beam, life, 1e5, 0.02, fixed_cost=1000, samples=2000)
    sparse, dense = problem.plan(), problem.densify(5000).plan()
    assert (sparse.chosen, sparse.verdict) == ((), "unclear")
    assert "too few instances" in sparse.warnings[0]
    assert dense.verdict == "pays"
    assert {check.name for check in dense.checks} >= {"emulator of the predictions"}


def gauged(state, weights=None):
    errors = [vp.ErrorSource(stats.norm(0, 0.5))]
    return vp.Ensemble(state[:, None, None], errors, parameters={"x": state}, weights=weights)


@pytest.mark.parametrize("spread", [1, 2])
def test_densified_losses_and_weights_give_the_normal_value_of_information(spread):
    """The state is standard normal, sampled `spread` times too widely and weighted back."""
    state = spread * stats.norm.ppf((np.arange(200) + 0.5) / 200)
    ensemble = gauged(state, stats.norm.pdf(state) / stats.norm.pdf(state, scale=spread))
    shared = 1000 + 50 * np.sin(40 * state)
    problem = vp.DecisionProblem(np.c_[shared, shared + 100 * (1 - state)], ensemble=ensemble)
    dense, sd = problem.densify(4000), 1.25**-0.5
    expected = 100 * (sd * stats.norm.pdf(1 / sd) - stats.norm.sf(1 / sd))
    assert dense.voi(["S1", "LC1"]) == pytest.approx(expected, rel=0.08)
    assert dense.prior_loss == pytest.approx(1000, rel=0.01)


def test_a_densified_sensor_of_pure_noise_is_worth_nothing():
    seen, unseen = np.random.default_rng(0).normal(size=(2, 200))
    errors, parameters = [vp.ErrorSource(stats.norm(0, 0.2))], {"seen": seen, "unseen": unseen}
    ensemble = vp.Ensemble(seen[:, None, None], errors, parameters=parameters)
    problem = vp.DecisionProblem(np.c_[0 * unseen, 1 + unseen], ensemble=ensemble, sensor_cost=1e-3)
    assert problem.densify(3000).plan().verdict != "pays"


def test_losses_and_weights_that_jump_are_not_emulated():
    state = np.linspace(0, 1, 200)
    problem = vp.DecisionProblem(np.c_[100 * (state > 0.7), [20] * 200], ensemble=gauged(state))
    with pytest.raises(vp.InputError, match="losses: they cannot be emulated"):
        problem.densify(1000)
    with pytest.raises(vp.InputError, match="weights: they cannot be emulated"):
        gauged(state, np.where(state > 0.7, 1e-3, 1)).densify(1000)


@pytest.mark.parametrize("repair", [0, 100])
def test_ripples_that_are_small_beside_the_losses_do_not_become_a_saving(repair):
    state = np.linspace(-1, 1, 200)
    losses = np.c_[1e5 * np.maximum(state, 0) + 1, [repair] * 200]
    with pytest.raises(vp.InputError, match="losses: they cannot be emulated"):
        vp.DecisionProblem(losses, ensemble=gauged(state)).densify(1000)


def test_the_emulators_error_keeps_the_truth_among_the_survivors():
    rng = np.random.default_rng(0)
    known, hidden = rng.uniform(size=(2, 400))
    ensemble = vp.Ensemble(
        (known + 0.3 * hidden)[:200, None, None],
        [vp.ErrorSource(stats.norm(0, 0.001))],
        parameters={"known": known[:200]},
    ).densify(2000)
    left = [ensemble.falsify([[value]]).parameters for value in (known + 0.3 * hidden)[200:]]
    pairs = zip(left, known[200:], strict=True)
    assert np.mean([bool(each) and each[0].low <= own <= each[0].high for each, own in pairs]) > 0.9


def test_a_cautious_life_needs_enough_survivors():
    state = np.arange(1000.0)
    for width, updated in [(8, False), (10, True)]:
        ensemble = vp.Ensemble(state[:, None, None], [vp.ErrorSource(stats.norm(0, width / 1.95))])
        after = vp.MonitoringProblem(ensemble, 1 + state[:, None], 1, 0.02).prognosis([[500]])
        assert (after.falsification.survivors, after.updated) == (2 * width + 1, updated)
        assert after.life_after[0] == (491 if updated else after.life_before[0])
        assert updated or "too few instances" in after.warnings[0]


@pytest.mark.parametrize("relative", [False, "instance"])
def test_errors_that_no_sensor_sees_are_integrated(relative):
    ensemble = vp.Ensemble(np.zeros((400, 1, 1)), [])
    error = vp.ErrorSource(stats.norm(0, 0.1 if relative else 5), relative=relative)
    lives = []
    for seed in range(2):
        life = vp.fatigue_life(np.full((400, 1), 50), 1e7, errors=[error], seed=seed)
        lives += vp.MonitoringProblem(ensemble, life, 1, 0.02).prognosis([[0]]).life_after.tolist()
    assert lives[0] == lives[1] == pytest.approx(1e7 / stats.norm(50, 5).isf(0.05) ** 3, rel=0.01)


def test_integrated_lives_are_worth_what_many_draws_of_them_are():
    stress, error = np.linspace(30, 70, 200), vp.ErrorSource(stats.norm(0, 4))
    values = []
    for copies in (1, 100):
        repeated = np.tile(stress, copies)[:, None]
        life = vp.fatigue_life(repeated, 6e6, errors=[error])
        ensemble = vp.Ensemble(repeated[:, :, None], [error])
        given = life if copies == 1 else np.array(life)
        problem = vp.MonitoringProblem(ensemble, given, 1e5, 0.02, samples=8000, **OWNERS["priced"])
        values.append([problem.prior_loss, problem.voi(["S1", "LC1"])])
    assert values[0] == pytest.approx(values[1], rel=0.08)


def test_simulated_readings_do_not_repeat_the_errors_of_the_lives():
    error = vp.ErrorSource(stats.norm(0, 5))
    life = vp.fatigue_life(np.full((2000, 1), 50), 1e7, errors=[error])
    blind = vp.Ensemble(np.zeros((2000, 1, 1)), [error])
    problem = vp.MonitoringProblem(blind, np.array(life), 1, 0.02, samples=2000)
    readings = blind._handle.samples(*problem._sampling, job()).readings
    assert abs(np.corrcoef(readings, life[:, 0])[0, 1]) < 0.1


def test_the_readings_bound_the_parameters_and_check_each_other():
    state = np.linspace(0, 10, 2001)
    ensemble = vp.Ensemble(state[:, None, None] * np.ones((6, 1)), NOISE, parameters={"x": state})
    found = ensemble.falsify(np.full((6, 1), 5))
    half = 0.3 * stats.norm.isf((1 - 0.95 ** (1 / 6)) / 2)
    assert found.parameters[0][1:] == pytest.approx((5 - half, 5 + half, 0, 10), abs=0.006)
    assert found.checks[0].passed
    found = ensemble.falsify(np.c_[[5, 5, 5, 5, 5, 6.55]])
    assert [each.passed for each in found.held_out] == [True] * 5 + [False]
    assert "S6" in found.warnings[0]


def test_the_action_after_a_test_is_that_of_bayes_rule():
    state = stats.norm.ppf(np.arange(0.5, 4000) / 4000)
    ensemble = vp.Ensemble(state[:, None, None], NOISE)
    problem = vp.DecisionProblem(np.c_[state, [0.5] * 4000], ensemble=ensemble, actions=["a", "b"])
    found = problem.decide([[1.0]])
    assert (found.prior_action, found.best_action) == ("a", "b")
    assert found.actions[1].after == pytest.approx(1 / 1.09, abs=1e-3)
    assert "rejected" in problem.decide([[9.0]]).warnings[0]
