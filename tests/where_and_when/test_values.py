"""The value of a survey, against references that share nothing with the core."""

import json
import math

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.corrosion import Decision, Line, by_nested_draws, by_quadrature

pytestmark = pytest.mark.filterwarnings("ignore:.*add an earlier date", "ignore:already past")


def stated(points, thickness, rate):
    """Each of the two is a mean, an sd and a length."""
    fields = (vp.GaussianField(points, m, sd, vp.Exponential(n)) for m, sd, n in (thickness, rate))
    return vp.CorrodingWall(*fields)


def problem_of(wall, decision, **options):
    return vp.SurveyProblem(wall, 0, *decision[:4], discount_rate=decision.discount_rate, **options)


def test_the_reference_values_are_met(data):
    for case in json.loads((data / "corrosion/reference.json").read_text()):
        thickness, rate = (
            [case[f"{name}_{key}"] for key in ("mean", "sd", "length")]
            for name in ("thickness", "rate")
        )
        keys = ("minimum", "failure_cost", "replacement_cost", "dates", "horizon")
        problem = vp.SurveyProblem(
            stated(case["points"], thickness, rate),
            **{key: case[key] for key in (*keys, "discount_rate", "noise")},
        )
        assert problem.prior_loss == pytest.approx(case["prior_loss"], rel=0.01)
        voi = problem.voi(case["chosen"], case["survey_time"])
        assert voi == pytest.approx(case["voi"], rel=0.03)


decisions = st.builds(
    Decision,
    st.sampled_from([3.0, 10.0, 100.0]),
    st.just(1.0),
    st.lists(st.integers(0, 10), min_size=1, max_size=3, unique=True).map(sorted),
    st.just(10),
    st.sampled_from([0.0, 0.08]),
)
lines = st.builds(
    Line,
    st.floats(1, 4),
    st.floats(-0.1, 0.3),
    st.floats(0.1, 0.5),
    st.floats(0.002, 0.01),
    st.just(0),
)


@pytest.mark.slow
@settings(max_examples=20)
@given(st.lists(lines, min_size=1, max_size=3), decisions, st.floats(0.2, 1), st.data())
def test_independent_locations_agree_with_quadrature(lines, decision, noise, data):
    chosen = data.draw(st.sets(st.integers(0, len(lines) - 1), min_size=1, max_size=2))
    time = data.draw(st.sampled_from([*decision.dates, 0.5]))
    margin, rate, *variances, _ = np.array(lines).T
    sds = np.sqrt(variances)
    wall = stated(range(len(lines)), (margin, sds[0], 1e-3), (rate, sds[1], 1e-3))
    problem = problem_of(wall, decision, noise=noise)
    prior, voi = by_quadrature(lines, decision, chosen, time, noise)
    assert problem.prior_loss == pytest.approx(prior, rel=0.01, abs=1e-7)
    assert problem.voi(chosen, time) == pytest.approx(voi, rel=0.03, abs=0.002 * prior + 1e-7)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 2**32), decisions.filter(lambda each: each.failure_cost < 50))
def test_correlated_locations_agree_with_nested_draws(seed, decision):
    random = np.random.default_rng(seed)
    points, rate = random.uniform(0, 10, 6), random.uniform(0.1, 0.25, 6)
    lengths, time = 10 ** random.uniform(0, 2, 2), decision.dates[0]
    chosen = random.permutation(6)[: random.integers(1, 5)]
    wall = stated(points, (3, 0.4, lengths[0]), (rate, 0.08, lengths[1]))
    where = np.append(np.tile(range(6), len(decision.checks)), chosen)
    when = np.append(np.repeat(decision.checks, 6), [time] * len(chosen))
    apart = np.abs(np.subtract.outer(points[where], points[where]))
    covariance = 0.4**2 * np.exp(-apart / lengths[0])
    covariance += 0.08**2 * np.exp(-apart / lengths[1]) * np.outer(when, when)
    size = len(where) - len(chosen)
    covariance[size:, size:] += 0.2**2 * np.eye(len(chosen))
    mean = (3 - rate[where] * when)[:size]
    prior, voi = by_nested_draws(mean, covariance, len(chosen), decision, time)
    problem = problem_of(wall, decision, noise=0.2)
    assert problem.prior_loss == pytest.approx(prior, rel=0.015)
    assert problem.voi(chosen, time) == pytest.approx(voi, rel=0.03, abs=0.005 * prior)


@pytest.mark.parametrize("index", [-1, 1, 3, 5, 7])
def test_a_component_of_one_cell_agrees_with_the_closed_form_however_rare_its_failure(index):
    field = vp.GaussianField([0, 1], [index, 50], 1, vp.Exponential(5))
    ratio = 3 * math.erfc(index / math.sqrt(2)) / 2 if index > 0 else 0.6
    exact = vp.SensorProblem(field, 0, 1, ratio, noise=0.3)
    wall = vp.CorrodingWall(field, vp.GaussianField([0, 1], 0, 0, vp.Exponential(1)))
    timed = vp.SurveyProblem(wall, 0, 1, ratio, [0], 1, noise=0.3, components=[0, 1])
    assert timed.prior_loss == pytest.approx(exact.prior_loss, rel=1e-6)
    for chosen in ([0], [1]):
        assert timed.voi(chosen, 0) == pytest.approx(exact.voi(chosen), rel=0.03)


def test_a_rare_failure_of_many_locations_is_not_rounded_to_zero():
    wall = stated(range(30), (6.5, 1, 1e-3), (0, 0, 1))
    problem = vp.SurveyProblem(wall, 0, 1e12, 1e6, [0], 1)
    expected = 1e12 * 30 * math.erfc(6.5 / math.sqrt(2)) / 2
    assert problem.prior_loss == pytest.approx(expected, rel=0.01)
    assert problem.voi(range(10), 0) == pytest.approx(expected / 3, rel=0.05)


def test_a_reading_that_tells_nothing_is_worth_nothing():
    wall = stated([0, 1e6], (3, 0.4, 1), ([0.2, 0], 0.05, 1))
    problem = vp.SurveyProblem(wall, [0, -50], 10, 1, [4, 8, 12], 16, noise=[1e4, 0.1])
    assert problem.voi([1], 4) == problem.voi([], 4) == problem.voi([0, 1], 16) == 0
    assert problem.voi([0], 4) < 1e-3 * problem.prior_loss


def test_the_standard_error_is_that_of_the_value():
    wall = stated(range(5), (3.5, 0.4, 3), (0.12, 0.08, 5))
    options = {"noise": 0.2, "survey_dates": [4]}
    plans = [
        vp.SurveyProblem(wall, 0, 10, 1, [4, 8, 12], 16, seed=seed, **options).plan(0, given=[1, 3])
        for seed in range(16)
    ]
    ratio = np.std([plan.voi for plan in plans]) / np.mean([plan.standard_error for plan in plans])
    assert 0.6 < ratio < 1.5


def test_neither_the_units_nor_the_start_of_time_change_the_value():
    def value(size, pace, now):
        thickness = (size * (3.5 + 0.15 * now), size * 0.8, 3)
        wall = stated(range(4), thickness, (0.15 * size / pace, 0, 5))
        dates = pace * (now + np.array([4, 8, 12, 16, 20]))
        problem = vp.SurveyProblem(
            wall, 0, 10 * size, size, dates[:-1], dates[-1], now=pace * now, noise=0.2 * size
        )
        return problem.voi([1, 2], dates[1]) / size

    assert value(1e-6, 1e7, 0) == pytest.approx(value(1, 1, 0), rel=0.02)
    assert value(1e6, 1e-3, 2000) == pytest.approx(value(1, 1, 0), rel=0.02)
