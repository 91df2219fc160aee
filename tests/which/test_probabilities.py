"""The average over a mission and shared parameters, against joint tables made by plain sums."""

import math

import numpy as np
import pytest
import voiplan as vp
from reference import system as reference
from scipy import stats
from which.models import basic, call, event, gate, parameter, read

TIME, Q = "<system-mission-time/>", parameter("q")
TOP = gate("top", call("or", call("and", event("a"), event("b")), event("c")))
FAILED = [state & 3 == 3 or state >= 4 for state in range(8)]
MIDDLES = (np.arange(40_000) + 0.5) / 40_000


def joint_of(*curves):
    return [float(np.mean(p)) for p in reference.independent(curves)]


def check(system, joint, rel):
    errors, prices = [(0.02, 0.1)] * 3, [1, 2, 3]
    cost = 0.7 / reference.risk(FAILED, joint)
    problem = vp.InspectionProblem(
        system,
        vp.LocalRepairs(cost, dict(zip("abc", prices, strict=True))),
        false_alarm=0.02,
        false_silence=0.1,
        inspection_cost=0.01,
    )

    def least(weights):
        return min(reference.repair_losses(FAILED, weights, cost, prices))

    ranking = problem.rank()
    expected = {name: reference.voi(joint, [i], errors, least) for i, name in enumerate("abc")}
    assert system.failure_probability == pytest.approx(reference.risk(FAILED, joint), rel=rel)
    assert ranking.voi == pytest.approx(expected, abs=rel)
    best = reference.best_policy(joint, range(3), errors, [0.01] * 3, least)
    assert problem.next_step({}).expected_total == pytest.approx(best, abs=rel)
    assert "accuracy of the quadrature" in str(ranking)


def sawtooth(rate, period, first, times):
    return -np.expm1(-rate * np.where(times <= first, times, (times - first) % period))


@pytest.mark.parametrize("first", [100, 600])
def test_tested_parts_are_averaged_together_so_that_staggering_counts(tmp_path, first):
    parts = [
        basic("a", call("periodic-test", 1e-4, 1000, 100, TIME)),
        basic("b", call("periodic-test", 2e-4, 1000, first, TIME)),
        basic("c", call("GLM", 1e-3, 1e-5, 0.05, TIME)),
    ]
    system, times = read(tmp_path, TOP, *parts, mission_time=4000, average=True), 4000 * MIDDLES
    settled = 1e-5 / 0.05001
    repairable = settled + (1e-3 - settled) * np.exp(-0.05001 * times)
    curves = sawtooth(1e-4, 1000, 100, times), sawtooth(2e-4, 1000, first, times), repairable
    check(system, joint_of(*curves), 1e-5)
    at_the_end = vp.InspectionProblem(read(tmp_path, TOP, *parts), vp.LocalRepairs(1, 1)).rank()
    assert "last instant of the mission" in str(at_the_end)


def test_a_test_with_repairs_and_an_outage_is_averaged_as_a_fine_chain_is(tmp_path):
    law = call("periodic-test", 1e-3, 1e-3, 0.2, 100, 50, 0.01, 2, 0, 0.9, 0, TIME)
    found = read(tmp_path, gate("top", event("a")), basic("a", law), mission_time=400, average=True)
    up, hidden, mending, down, step = 1.0, 0.0, 0.0, 0.0, 0.005
    for tick in range(80_000):
        phase = (tick - 10_000) % 20_000 if tick >= 10_000 else -1
        if phase == 0:
            up, hidden = 0.99 * up, hidden + 0.01 * up
        elif phase == 400:
            hidden, mending = 0.1 * hidden, mending + 0.9 * hidden
        down += 1 if 0 <= phase < 400 else 1 - up
        failing, mended = 1e-3 * step * up, 0.2 * step * mending
        up, hidden, mending = up - failing + mended, hidden + failing, mending - mended
    assert found.failure_probability == pytest.approx(down / 80_000, rel=2e-4)


@pytest.mark.parametrize(
    ("deviate", "values"),
    [
        (call("beta-deviate", 1.5, 20), stats.beta(1.5, 20).ppf(MIDDLES)),
        (call("gamma-deviate", 2, 0.02), stats.gamma(2, scale=0.02).ppf(MIDDLES)),
        (call("uniform-deviate", 0.01, 0.3), 0.01 + 0.29 * MIDDLES),
        (call("normal-deviate", 0.1, 0.02), stats.norm(0.1, 0.02).ppf(MIDDLES)),
        (call("lognormal-deviate", -3, 0.5), stats.lognorm(0.5, scale=math.exp(-3)).ppf(MIDDLES)),
    ],
    ids=["beta", "gamma", "uniform", "normal", "lognormal"],
)
def test_a_shared_parameter_ties_its_events(tmp_path, deviate, values):
    parts = [parameter("q", deviate), basic("a", Q), basic("b", call("exponential", Q, 2))]
    system = read(tmp_path, TOP, *parts, basic("c", 0.001), shared_parameters=True)
    check(system, joint_of(values, -np.expm1(-2 * values), 0.001), 1e-3)


@pytest.mark.filterwarnings("ignore:.*histogram")
def test_parameters_times_and_common_causes_go_together(tmp_path):
    rate = call("histogram", 0, call("bin", 3, 1e-4), call("bin", 4, 6e-4))
    group = call(
        "define-CCF-group",
        call("members", event("a"), event("b")),
        call("distribution", call("periodic-test", Q, 1000, 0, TIME)),
        call("factor", 0.1),
        name="g",
        model="beta-factor",
    )
    own = basic("c", call("exponential", call("uniform-deviate", 0, 1e-5), TIME))
    options = {"mission_time": 2000, "average": True, "shared_parameters": True}
    system, times = read(tmp_path, TOP, parameter("q", rate), group, own, **options), 2000 * MIDDLES
    third, joint = 1 + np.expm1(-1e-5 * times) / (1e-5 * times), np.zeros(8)
    for weight, value in [(0.75, 1e-4), (0.25, 6e-4)]:
        p = sawtooth(value, 1000, 0, times)
        apart, struck = (reference.independent([q, q, third]) for q in (0.9 * p, 1))
        states = zip(apart, struck, strict=True)
        joint += [weight * np.mean((1 - 0.1 * p) * x + 0.1 * p * y) for x, y in states]
    check(system, list(joint), 1e-5)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_several_shared_parameters_keep_their_moments(tmp_path, count):
    deviate = call("lognormal-deviate", 0.1, 2, 0.95)
    product = call("mul", *(parameter(f"q{i}") for i in range(count)))
    parts = [parameter(f"q{i}", deviate) for i in range(count)]
    events = basic("a", product), basic("b", product), basic("c", 0)
    system = read(tmp_path, TOP, *parts, *events, shared_parameters=True)
    square = 0.01 * math.exp((math.log(2) / 1.6448536) ** 2)
    assert system.failure_probability == pytest.approx(
        square**count, rel=0.01 if count > 3 else 1e-6
    )


def test_sharing_reverses_the_advice_and_means_do_not_pass_for_exact(tmp_path):
    parts = [
        gate("top", call("and", event("a"), event("b"))),
        parameter("q", call("lognormal-deviate", 0.002, 10, 0.95)),
        *(basic(name, Q) for name in "ab"),
    ]

    def problem(**options):
        system = read(tmp_path, *parts, **options)
        return vp.InspectionProblem(system, vp.LocalRepairs(1e8, 2e4), inspection_cost=500)

    with pytest.warns(UserWarning, match="a, b share uncertain parameters"):
        at_means = problem()
    for answer in (at_means.rank(), at_means.plan(), at_means.next_step({})):
        assert not answer.proven
        assert not {"exact.", "Proven:"} & set(str(answer).split())
        assert "taken at their means" in str(answer)
    # The square of a lognormal that is cut at 1, and the repair after an alarm.
    sigma = math.log(10) / stats.norm.ppf(0.95)
    cut = sigma / 2 - math.log(0.002) / sigma
    square = 4e-6 * math.exp(sigma**2) * stats.norm.cdf(cut - 2 * sigma) + stats.norm.sf(cut)
    assert at_means.rank().net["a"] < 0
    assert problem(shared_parameters=True).rank().net["a"] == pytest.approx(
        1e8 * square - 40 - 500, rel=1e-3
    )


def test_a_mean_is_exact_only_where_it_is_the_probability(tmp_path):
    def proven(expression):
        system = read(tmp_path, gate("top", event("a")), basic("a", expression))
        return vp.InspectionProblem(system, vp.LocalRepairs(1, 1)).rank().proven

    deviate = call("beta-deviate", 1, 9)
    assert proven(call("mul", 0.5, deviate, deviate))
    assert not proven(call("exponential", deviate, 2))
