"""Fields with readings: the screen, the search from coarse to fine, and time limits."""

import numpy as np
import pytest
import voiplan as vp
from surveyed import problem, survey, with_numpy


def test_greedy_after_readings_is_what_numpy_finds():
    job = survey(18)
    assert problem(job).plan(6, method="greedy").voi == pytest.approx(with_numpy(job, 6), rel=1e-8)


def test_the_screen_after_readings_drops_no_winner():
    surveyed = problem(survey(36, seed=3))
    chosen = surveyed.plan(5, method="greedy").chosen
    for step, cell in enumerate(chosen):
        assert surveyed.gains(given=chosen[:step]).argmax() == cell


@pytest.mark.parametrize("rule", [{"count": 20}, {"budget": 20}])
@pytest.mark.parametrize("method", ["auto", "greedy", "pso"])
def test_no_time_at_all_still_gives_a_whole_plan_with_its_exact_voi(rule, method):
    field = problem(survey(40))._fields[0]
    surveyed = vp.SensorProblem(field, 16.9, 200_000, 5_000, noise=0.1, sensor_cost=1)
    plan = surveyed.plan(**rule, method=method, time_limit=0)
    assert (len(set(plan.chosen)), plan.timed_out, plan.proven) == (20, True, False)
    assert plan.voi == pytest.approx(surveyed.voi(plan.chosen), rel=1e-12)


def test_the_map_of_a_picture_is_close_to_the_gains():
    surveyed = problem(survey(30))
    exact = surveyed.gains(given=[5])
    assert surveyed._gain_map([5]) == pytest.approx(exact, abs=0.06 * exact.max())


@pytest.mark.slow
def test_a_large_field_is_searched_from_coarse_to_fine_and_nearly_as_well():
    large = problem(survey(132, seed=11))
    plan = large.plan(10)
    assert (plan.coarse_to_fine, plan.proven) == (True, False)
    assert "coarse to fine" in str(plan)
    assert plan.voi == pytest.approx(large.voi(plan.chosen), rel=1e-12)
    assert plan.voi >= 0.99 * large.plan(10, method="greedy").voi
    assert plan == large.plan(10, threads=1)
    mapped = large._gain_map([])
    assert large.voi([int(np.argmax(mapped))]) >= 0.8 * plan.steps[0].voi
