import itertools
import warnings

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given
from hypothesis import strategies as st
from reference import ensemble as reference
from scipy import optimize, stats
from voiplan._base.job import job

quiet = pytest.mark.filterwarnings("ignore::UserWarning")


@st.composite
def cases(draw, sizes=(1, 2, 20, 70, 600)):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    instances, sensors, loads = (
        draw(st.sampled_from(sizes)),
        draw(st.integers(1, 3)),
        draw(st.integers(1, 2)),
    )
    causes = rng.normal(size=(instances, 2)).round(draw(st.sampled_from([0, 6])))
    predictions = np.einsum("ic,csl->isl", causes, rng.normal(size=(2, sensors, loads)))
    life = 60 * np.exp(causes @ rng.normal(0, 0.3, (2, draw(st.sampled_from([1, 3, 20])))))
    bias, sd = draw(st.sampled_from([0, 0.4])), draw(st.sampled_from([0.02, 0.3, 1]))
    errors = [
        vp.ErrorSource(stats.norm(bias, sd), correlation=draw(st.sampled_from([0, 0.7, "high"])))
    ]
    return vp.Ensemble(predictions, errors), life, bias, sd


def survivors(ensemble, readings, bias, sd, reliability):
    taken = {m: value for m, value in enumerate(readings.ravel()) if not np.isnan(value)}
    return reference.candidates(
        ensemble.predictions.reshape(-1, readings.size).tolist(), taken, bias, sd, reliability
    )


@quiet
@given(cases(), st.integers(0, 1000), st.sampled_from([0.5, 0.95, 0.999]))
def test_candidates_are_those_of_the_reference(case, seed, reliability):
    (ensemble, _, bias, sd), rng = case, np.random.default_rng(seed)
    readings = ensemble.predictions[0] + rng.choice(
        [np.nan, bias, bias + sd, bias - 3 * sd], ensemble.predictions[0].shape
    )
    found = ensemble.falsify(readings, reliability=reliability)
    assert found.candidates.tolist() == survivors(ensemble, readings, bias, sd, reliability)


OWNERS = st.fixed_dictionaries(
    {
        "truth": st.sampled_from(["held out", "included"]),
        "quantile": st.sampled_from([0, 0.05, 0.5, 1]),
        "failure_cost": st.sampled_from([None, None, 1234, 20_000]),
    }
)


@quiet
@given(cases(sizes=(1, 2, 20, 70)), OWNERS, st.sampled_from([None, 10**6]))
def test_the_utility_on_the_same_samples_is_that_of_the_reference(case, owner, reserve):
    ensemble, life, bias, sd = case
    life = life[:, :3]
    count, prices, failure = len(life), np.linspace(500, 1000, life.shape[1]), owner["failure_cost"]
    options = {"utility": "log" if reserve else "linear", "reserve": reserve, "seed": 5, **owner}
    options |= {"sensor_cost": 3, "load_case_cost": 7, "fixed_cost": 2, "samples": max(count, 2)}
    problem = vp.MonitoringProblem(ensemble, life, prices, 0.02, **options)
    samples = ensemble._handle.samples(*problem._sampling, job())
    tests = samples.readings.reshape(-1, *ensemble.predictions.shape[1:])
    is_held_out = owner["truth"] == "held out"

    def date(detail, kept, prior):
        lives, everyone = life[kept, detail].tolist(), life[:, detail].tolist()
        if failure:
            return reference.best_date(lives, everyone, prior, prices[detail], failure, 0.02)
        rule = reference.cautious_life if is_held_out else reference.plain_life
        return rule(lives, owner["quantile"])

    shortest = life.min(axis=0)
    priors = [date(detail, slice(None), low) or low for detail, low in enumerate(shortest)]

    def cost(truth, kept):
        dates = [date(detail, kept, prior) or prior for detail, prior in enumerate(priors)]
        details = zip(dates, life[truth], prices, strict=True)
        return sum(reference.present_cost(*each, failure, 0.02) for each in details)

    def value(chosen):
        read = np.outer(np.isin(ensemble.sensors, chosen), np.isin(ensemble.load_cases, chosen))
        after = []
        for truth, test in zip(samples.truths, tests, strict=True):
            kept = np.array(survivors(ensemble, np.where(read, test, np.nan), bias, sd, 0.95))
            kept[truth] &= not is_held_out
            after.append(cost(truth, kept) if kept.any() else before[truth])
        return min(reference.voi(before, after, problem.cost(chosen), reserve), most)

    before, most = [cost(truth, []) for truth in range(count)], np.inf
    assert problem.prior_loss == pytest.approx(np.mean(before))
    if failure:
        most = reference.voi(before, (prices / 1.02**life).sum(axis=1), 0, reserve)
    if failure and is_held_out:
        before = [cost(truth, np.arange(count) % 20 != truth % 20) for truth in range(count)]
    # The search values families of designs at once, and these must be the values of each alone.
    plan = problem.plan(method="backward")
    for design in [design for design in plan.curve if design.measurements][-2:]:
        assert design.voi == pytest.approx(value(design.chosen), abs=1e-6)
    assert plan.voi == problem.voi(plan.chosen)


@quiet
@given(
    cases(),
    st.one_of(OWNERS, st.none()),
    st.sampled_from([{}, {"budget": 12}, {"count": 2}, {"count": 3, "budget": 11}, {"budget": 1}]),
    st.sampled_from(["exact", "auto"]),
    st.sampled_from(["log", "linear"]),
    st.booleans(),
)
def test_a_proven_design_is_the_best_of_all(case, owner, rule, method, utility, is_weighted):
    ensemble, life, bias, sd = case
    if is_weighted:
        errors = [vp.ErrorSource(stats.norm(bias, sd))]
        ensemble = vp.Ensemble(ensemble.predictions, errors, weights=life[:, 0] ** 3)
    prices = {"sensor_cost": 2, "load_case_cost": 3, "fixed_cost": 4, "samples": 60}
    if owner:
        reserve = 10**6 if utility == "log" else None
        prices |= {"utility": utility, "reserve": reserve, **owner}
        problem = vp.MonitoringProblem(ensemble, life, 100, 0.02, **prices)
    else:
        losses = np.c_[life[:, 0], np.full(len(life), 60)]
        problem = vp.DecisionProblem(losses, ensemble=ensemble, **prices)
    items = ensemble.sensors + ensemble.load_cases
    sizes = [2] if rule == {"count": 2} else range(rule.get("count", len(items)) + 1)
    sets = [chosen for size in sizes for chosen in itertools.combinations(items, size)]
    sets = [chosen for chosen in sets if problem.cost(chosen) <= rule.get("budget", 99)]
    plan = problem.plan(method=method, **rule)
    best = max(problem.voi(chosen) - (0 if rule else problem.cost(chosen)) for chosen in sets)
    if plan.proven:
        assert (plan.voi if rule else plan.net) == pytest.approx(best, abs=1e-9)
    else:
        assert not plan.chosen
    assert plan.cost == problem.cost(plan.chosen)
    assert plan.voi <= getattr(problem, "evpi", problem.prior_loss) * (1 + 1e-9)
    assert bool(plan.chosen) <= bool(plan.sensors and plan.load_cases)


@pytest.mark.parametrize("correlation", [0, 0.8, -0.1])
def test_the_truth_survives_as_often_as_promised(correlation):
    rng, truth = np.random.default_rng(0), np.array([[[10.0, -20], [5, 8], [-3, 1]]])
    if correlation:
        sources = [vp.ErrorSource(stats.norm(1, 2), correlation=correlation)]
        errors = rng.multivariate_normal(
            [1] * 6, 4 * (correlation + (1 - correlation) * np.eye(6)), 20_000
        ).reshape(-1, 3, 2)
    else:
        laws = stats.uniform(0, 0.1), stats.gamma(2, scale=0.1), stats.t(2, scale=0.05)
        sources = [vp.ErrorSource(law, relative=law is laws[0]) for law in laws]
        errors = sum(
            law.rvs((20_000, 3, 2), rng) * (truth if law is laws[0] else 1) for law in laws
        )
    ensemble = vp.Ensemble(truth, sources)
    low, high = np.array([check[3:5] for check in ensemble.falsify(truth[0]).readings]).T
    simulated = ensemble._handle.samples(20_000, 0, job()).readings.reshape(-1, 6) - truth.ravel()
    assert np.corrcoef(simulated.T)[0, 5] == pytest.approx(correlation, abs=0.03)
    for draws in (errors.reshape(-1, 6), simulated):
        share = ((draws >= low) & (draws <= high)).all(axis=1).mean()
        assert 0.95 - 0.005 < share < (1 if correlation else 0.955)


def bounds(*laws, count=1):
    ensemble = vp.Ensemble(np.zeros((1, count, 1)), [vp.ErrorSource(law) for law in laws])
    return ensemble.falsify(np.zeros((count, 1))).readings[0][3:5]


def test_the_bounds_are_the_shortest_interval_of_the_sum():
    law = stats.gamma(5)
    tail = optimize.minimize_scalar(
        lambda p: law.ppf(p + 0.95) - law.ppf(p), bounds=(0, 0.05), options={"xatol": 1e-9}
    ).x
    assert bounds(stats.gamma(2), stats.gamma(3)) == pytest.approx(
        law.ppf([tail, tail + 0.95]), abs=0.02
    )
    assert bounds(stats.norm(1, 3), stats.norm(0, 4)) == pytest.approx(
        stats.norm(1, 5).interval(0.95), rel=1e-4
    )
    assert bounds(stats.uniform(0, 1)) == pytest.approx((0.025, 0.975), abs=1e-5)
    assert bounds(stats.expon()) == pytest.approx((0, -np.log(0.05)), abs=1e-4)
    assert bounds(stats.cauchy(), stats.cauchy(), count=50) == pytest.approx(
        stats.cauchy(0, 2).interval(0.95**0.02), rel=0.01
    )
    assert bounds([3.0], np.tile([0, 1, 1, 2], 50)) == pytest.approx((3, 5), abs=0.01)
    assert bounds() == (0, 0)


def test_errors_as_samples_keep_their_rows_together():
    rows = np.random.default_rng(0).normal(size=(4000, 1, 1)) * [[[1], [-2]]]
    ensemble = vp.Ensemble(np.zeros((1, 3, 1)), [vp.ErrorSource(rows, sensors=["S3", "S1"])])
    drawn = ensemble._handle.samples(100, 0, job()).readings.reshape(100, 3)
    assert drawn[:, 0] == pytest.approx(-2 * drawn[:, 2])
    assert [
        check.high - check.low for check in ensemble.falsify(np.zeros((3, 1))).readings
    ] == pytest.approx([9.55, 0, 4.77], rel=0.05)


def line(**options):
    options.setdefault("truth", "included")
    ensemble = vp.Ensemble(
        np.linspace(0, 10, 101)[:, None, None] * [[1], [2], [3]],
        [vp.ErrorSource(stats.norm(0, 0.2))],
    )
    return ensemble, vp.MonitoringProblem(
        ensemble, np.linspace(10, 110, 101)[:, None], 1000, 0.02, samples=500, **options
    )


@pytest.mark.parametrize(
    ("readings", "culprits"),
    [
        ([5, 10, 99], "by S3 under LC1\\."),
        ([2, 16, np.nan], "together: S1 under LC1, S2 under LC1"),
    ],
)
def test_a_rejected_model_class_names_the_readings(readings, culprits):
    ensemble, problem = line()
    with pytest.warns(UserWarning, match=f"model class is rejected.*{culprits}"):
        assert not ensemble.candidates(np.c_[readings]).any()
    prognosis = problem.prognosis(np.c_[readings])
    assert prognosis.cost_after == prognosis.cost_before


def test_a_test_lengthens_the_cautious_life():
    prognosis = line()[1].prognosis({("S1", "LC1"): 5})
    assert (prognosis.falsification.survivors, *prognosis.life_before, *prognosis.life_after) == (
        7,
        15,
        57,
    )


def test_a_design_that_measures_nothing_is_worth_nothing():
    problem = line(sensor_cost=1)[1]
    assert [problem.voi(chosen) for chosen in ([], ["S1", "S2"], ["LC1"])] == [0, 0, 0]
    assert problem.plan(method="greedy").chosen == ("S3", "LC1")
    assert problem.plan(1, given=["LC1"]).chosen == ("LC1", "S3")


def test_fatigue_life_follows_the_curve_with_its_error():
    assert vp.fatigue_life([[10, 0]], 1e5).tolist() == [[100, np.inf]]
    lives = vp.fatigue_life(
        np.full((4000, 1), 10), 1e5, errors=[vp.ErrorSource(stats.uniform(0, 1), relative=True)]
    )
    assert np.quantile(lives, [0, 0.5, 1]) == pytest.approx([12.5, 100 / 1.5**3, 100], rel=0.04)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vp.Ensemble([[[1]], [[np.nan]]], []), "instance 1 predicts nan for S1 under LC1"),
        (lambda: vp.Ensemble([[1, 2]], []), "shape"),
        (lambda: vp.Ensemble([[[1]]], [], sensors=["a", "b"]), "2 names"),
        (
            lambda: vp.Ensemble([[[1]]], [vp.ErrorSource(stats.norm(), sensors=["s1"])]),
            "did you mean 'S1'",
        ),
        (lambda: vp.Ensemble([[[1]]], [vp.ErrorSource(stats.norm(0, -1))]), "finite quantiles"),
        (
            lambda: vp.Ensemble([[[1, 2, 3]]], [vp.ErrorSource(stats.norm(), correlation=-0.9)]),
            "-0.5 or more",
        ),
        (lambda: vp.ErrorSource(stats.norm(), correlation="medium"), "correlation"),
        (lambda: line()[0].candidates([1, 2, 3]), r"\(3, 1\)"),
        (
            lambda: vp.MonitoringProblem(line()[0], np.zeros((101, 1)), 1, 0.01),
            r"life\[0, 0\].*positive",
        ),
        (lambda: vp.MonitoringProblem(line()[0], np.ones((100, 1)), 1, 0.01), "101 instances"),
        (
            lambda: line(fixed_cost=900)[1].voi(["S1", "LC1"]),
            'raise reserve, or set utility to "linear"',
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(vp.InputError, match=message):
        call()


@quiet
@pytest.mark.parametrize(("relative", "low", "high"), [(True, 0.3, 0.8), ("instance", 0.94, 0.96)])
def test_errors_may_follow_each_instances_own_prediction(relative, low, high):
    error = vp.ErrorSource(stats.norm(0, 0.05), relative=relative)
    ensemble = vp.Ensemble(np.arange(1.0, 101)[:, None, None], [error])
    readings = 80 * (1 + 0.05 * stats.norm.ppf(np.arange(0.5, 200) / 200))
    assert low <= np.mean([ensemble.candidates([[value]])[79] for value in readings]) <= high
    assert relative == "instance" or '"instance"' in ensemble.falsify([[80]]).warnings[0]


@quiet
@pytest.mark.parametrize("size", [-60, 0.5, 3, 90])
def test_the_truth_survives_a_mix_of_fixed_and_proportional_errors(size):
    errors = [
        vp.ErrorSource(stats.norm(0.02, 0.05), relative="instance"),
        vp.ErrorSource(stats.norm(0, 0.3)),
    ]
    ensemble = vp.Ensemble(np.array([size, -100, 100])[:, None, None], errors)
    law = stats.norm(1.02 * size, np.hypot(0.05 * size, 0.3))
    readings = law.ppf([0.02, 0.026, 0.974, 0.98])
    assert [ensemble.candidates([[value]])[0] for value in readings] == [0, 1, 1, 0]


def test_a_design_too_dear_for_the_reserve_is_passed_over():
    problem = line(sensor_cost={"S1": 1, "S2": 1, "S3": 5000})[1]
    for method in ("auto", "greedy", "backward", "exact", "pso"):
        with warnings.catch_warnings(action="ignore"):
            plan = problem.plan(method=method)
        assert "S2" in plan.chosen
        assert "S3" not in plan.chosen


def raced(seed, owner):
    """With enough samples and sensors for a step of the search to drop designs early."""
    rng = np.random.default_rng(seed)
    causes = rng.normal(size=(300, 3))
    ensemble = vp.Ensemble(
        (causes @ rng.normal(size=(3, 7)))[:, :, None], [vp.ErrorSource(stats.norm(0, 0.7))]
    )
    life = 60 * np.exp(causes @ rng.normal(0, 0.4, (3, 2)))
    prices = {"sensor_cost": rng.choice([1, 4], 7), "samples": 3200, "seed": seed}
    if owner is None:
        losses = np.c_[life[:, 0], np.full(300, 60)]
        return vp.DecisionProblem(losses, ensemble=ensemble, **prices)
    return vp.MonitoringProblem(ensemble, life, 1000, 0.02, **prices, **owner)


@quiet
@pytest.mark.parametrize("owner", [{}, {"failure_cost": 9000}, None])
@pytest.mark.parametrize("seeds", [[0], pytest.param(range(1, 9), marks=pytest.mark.slow)])
def test_dropping_designs_early_keeps_the_best_step_and_every_proof(owner, seeds):
    for seed in seeds:
        problem = raced(seed, owner)
        sensors, first = problem._ensemble.sensors, problem.plan(2, method="greedy")
        assert first.voi == max(problem.voi([sensor, "LC1"]) for sensor in sensors)
        second = problem.plan(1, given=first.chosen, method="greedy")
        others = set(sensors) - set(first.chosen)
        assert second.voi == max(problem.voi([*first.chosen, sensor]) for sensor in others)
        plan = problem.plan(3)
        assert plan.proven
        assert plan.voi == max(
            problem.voi([*two, "LC1"]) for two in itertools.combinations(sensors, 2)
        )
        # What earlier calls have valued in full does not steer a later one.
        assert problem.plan(method="backward") == raced(seed, owner).plan(method="backward")


@quiet
@pytest.mark.parametrize("owner", [{"utility": "linear"}, None])
@pytest.mark.parametrize("rule", [{}, {"budget": 6}, {"count": 2, "given": ["S1", "LC1"]}])
@pytest.mark.parametrize("factor", [0.01, 3])
def test_a_problem_with_scaled_losses_finds_its_own_greedy_design_in_the_original(
    owner, rule, factor
):
    scaled = raced(0, owner)._varied(factor, 1.0)
    assert scaled._greedy(rule) == scaled.plan(**rule, method="greedy").chosen


@quiet
@pytest.mark.parametrize("factor", [0.5, 2])
def test_errors_that_are_scaled_after_their_use_are_as_if_given_so(factor):
    state = np.random.default_rng(0).uniform(1, 20, (500, 2))

    def problem(size):
        errors = [
            vp.ErrorSource(stats.norm(0.1 * size, 0.3 * size)),
            vp.ErrorSource(stats.uniform(0, 0.1 * size), relative="instance"),
        ]
        ensemble = vp.Ensemble(state[:, :, None], errors)
        return vp.MonitoringProblem(ensemble, 5 * state, 1000, 0.02, samples=500)

    used, design = problem(1), ["S1", "LC1"]
    before = used.voi(design)
    assert used._varied(1, factor).voi(design) == pytest.approx(problem(factor).voi(design))
    assert used._varied(1, factor).voi(design) != pytest.approx(before, rel=0.01)


@quiet
def test_a_sensor_that_finds_a_rare_costly_truth_is_not_dropped_early():
    state, errors = np.random.default_rng(0).normal(size=3000), [vp.ErrorSource(stats.norm(0, 0.1))]
    is_rare = np.arange(3000) < 3
    ensemble = vp.Ensemble(np.c_[10 * is_rare, np.tile(state[:, None], 6)][:, :, None], errors)
    losses = np.c_[state + 1e4 * is_rare, np.zeros(3000), np.where(is_rare, -1e4, 50)]
    for seed in range(3):
        problem = vp.DecisionProblem(losses, ensemble=ensemble, samples=3000, seed=seed)
        assert "S1" in problem.plan(2, method="greedy").chosen
