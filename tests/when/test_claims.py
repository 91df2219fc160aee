"""What a policy says of itself, over the whole range of input that is accepted.

It says "exact" of age replacement, gives figures from a recursion, says that no policy costs less,
and gives a floor.
"""

import math
import warnings

import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special


def spread(low, high):
    """Even in the logarithm, with both ends."""
    inner = st.floats(math.log(low), math.log(high)).map(lambda x: min(max(math.exp(x), low), high))
    return st.one_of(inner, inner, st.sampled_from([low, high]))


def cases(variations, farthest=99_999):
    return st.fixed_dictionaries(
        {
            "distance": spread(1.001e-3, farthest),
            "power": st.just(1.0) | spread(0.1, 20),
            "variation": variations,
            "falls": st.booleans(),
            "failure": spread(0.5, 1e6),
            "inspection": spread(1e-3, 3),
            "interval": st.just(0.0) | spread(1e-3, 3),
        }
    )


def problem_of(case, **options):
    """A typical life is about 1, and a replacement costs 1."""
    process = vp.GammaProcess(
        case["distance"] + 0.3,
        1 / case["distance"],
        power=case["power"],
        unit_variation=case["variation"],
        falls=case["falls"],
    )
    limit, costs = -1 if case["falls"] else 1, (case["failure"], 1, case["inspection"])
    problem = vp.MaintenanceProblem(
        process, limit, *costs, min_interval=case["interval"], **options
    )
    return problem, process.life(limit)


def assert_possible(policy, case, life):
    assert 0 <= policy.failure_probability <= 1
    assert 0 < policy.cycle_length <= life.mean * (1 + 1e-9)
    assert policy.cost_rate >= min(1, case["failure"]) / life.mean * (1 - 1e-9)


@pytest.mark.parametrize("power", [0.1, 0.2])
@pytest.mark.parametrize("name", [pytest.param("periodic", marks=pytest.mark.slow), "optimal"])
def test_wear_that_all_but_stops_has_a_cost_and_a_cycle_within_its_life(name, power):
    process = vp.GammaProcess(2.6, 1, power=power)
    with warnings.catch_warnings(action="ignore"):
        policy = vp.MaintenanceProblem(process, 1.6, 40, 1, 0.005, refinement=0.5).plan(name)
    mean = process.life(1.6).mean
    assert policy.cycle_length <= mean
    assert 1 / mean <= policy.cost_rate <= 40 / mean


@settings(max_examples=40)
@given(cases(st.just(0.0) | spread(1e-6, 1.5)))
def test_the_exact_figures_of_age_replacement(case):
    problem, life = problem_of(case)
    policy = problem.plan("age")
    assert_possible(policy, case, life)
    shape_rate, distance = case["distance"] + 0.3, case["distance"]

    def failed(age):
        shape = shape_rate * age ** case["power"]
        if not case["variation"]:
            return special.gammaincc(shape, distance)
        r = case["variation"] ** -2
        return special.betaincc(shape, r, distance / (r + distance))

    def rate(age):
        knots = [math.log(t) for t in life.quantile([1e-9, 0.01, 0.5, 0.99]) if 0 < t < age]
        start = min([*knots, math.log(age)]) - 30
        length = integrate.quad(
            lambda log: (1 - failed(math.exp(log))) * math.exp(log),
            start,
            math.log(age),
            points=knots or None,
            limit=200,
        )[0]
        return (1 + (case["failure"] - 1) * failed(age)) / length

    if math.isfinite(best := policy.first_action.time):
        assert policy.cost_rate == pytest.approx(rate(best), rel=1e-4)
    for age in life.quantile([1e-6, 1e-3, 0.1, 0.6, 0.999]):
        assert policy.cost_rate <= rate(age) * (1 + 1e-4)


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 5)
@given(cases(st.just(0.0) | spread(1e-3, 1.5)))
def test_no_policy_beats_the_one_that_claims_the_least_cost_nor_the_floor(case):
    problem, life = problem_of(case, refinement=0.5)
    with warnings.catch_warnings(action="ignore"):
        best, periodic = problem.plan(), problem.plan("periodic")
        found = problem.compare(cycles=4000)
    for policy in (best, periodic):
        assert_possible(policy, case, life)
    assert found.floor <= 1.01 * best.cost_rate or best.warnings
    if "No policy costs less" not in str(best):
        assert best.warnings
        return
    assert best.cost_rate <= best.age_cost_rate
    assert best.cost_rate <= 1.01 * periodic.cost_rate or periodic.warnings
    if found.warnings:
        return
    own = found.policies["optimal"]
    assert best.cost_rate == pytest.approx(
        own.cost_rate, abs=5 * own.standard_error + 0.015 * best.cost_rate
    )
    for run in found.policies.values():
        assert run.excess >= -5 * run.excess_error - 0.015 * best.cost_rate


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 15)
@given(cases(st.just(0.0) | spread(1e-3, 1.5), 1000), spread(1e-3, 10))
def test_noise_claims_no_optimum_and_gains_nothing(case, noise):
    (noisy, life), (exact, _) = (problem_of(case, refinement=0.25, noise=sd) for sd in (noise, 0))
    with warnings.catch_warnings(action="ignore"):
        policy, bound = noisy.plan(), exact.plan()
    assert_possible(policy, case, life)
    assert "No policy costs less" not in str(policy) or case["failure"] <= 1
    assert policy.cost_rate <= policy.age_cost_rate
    doubt = 5 * (policy.standard_error or 0)
    assert policy.cost_rate + doubt >= 0.98 * bound.cost_rate or policy.warnings or bound.warnings
