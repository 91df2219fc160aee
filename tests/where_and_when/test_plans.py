"""Plans of surveys: their rules, their prices, and what they say of each component."""

import itertools
import json
import math
import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from voiplan._field.validation import Sampled

DATES = [4, 8, 12, 16]


def wall_of(rates=(0.2, 0.2, 0.15, 0.15, 0.0, 0.0), rate_sd=0.05):
    points = np.arange(len(rates))
    return vp.CorrodingWall(
        vp.GaussianField(points, 10, 0.3, vp.Exponential(1)),
        vp.GaussianField(points, rates, rate_sd, vp.Exponential(1)),
    )


def circuit(**options):
    usual = {"components": list("aabbcc"), "noise": 0.2, "discount_rate": 0.04}
    return vp.SurveyProblem(wall_of(), 6.5, 1000, 100, DATES, 20, **usual | options)


@pytest.mark.slow
def test_a_plan_is_as_good_as_the_best_of_all_dates_and_sets():
    problem = circuit()
    plan = problem.plan(2)
    pairs = itertools.product(itertools.combinations(range(4), 2), DATES)
    assert plan.voi >= 0.97 * max(problem.voi(*pair) for pair in pairs)
    assert plan.voi == problem.voi(plan.chosen, plan.time) == plan.steps[-1].voi
    assert not plan.proven
    assert plan.checks[0].passed


def test_a_search_that_is_repeated_gets_only_the_time_that_is_left(monkeypatch):
    now, best, timed_out = [0.0], Sampled.best, []
    monkeypatch.setattr("voiplan._base.clock.time", SimpleNamespace(monotonic=lambda: now[0]))

    def twice(self, request, search, *others):
        timed_out.append(search(request).timed_out)
        now[0] += 1000
        return best(self, request, search, *others)

    monkeypatch.setattr(Sampled, "best", twice)
    timed_out.append(circuit().plan(1, time_limit=1000).timed_out)
    assert timed_out == [False, True]


def test_the_survey_and_each_access_are_paid_once():
    access = {0: "scaffold", 1: "scaffold", 2: "crane"}
    costs = {"scaffold": 3, "crane": 500}
    plan = circuit(sensor_cost=1, survey_cost=2, access=access, access_cost=costs).plan()
    assert sorted(plan.chosen) == [0, 1, 3]
    assert plan.cost == 3 + 2 + 3


def test_a_survey_that_does_not_pay_is_not_planned():
    plan = circuit(survey_cost=500).plan()
    assert (plan.chosen, plan.time, plan.cost, plan.voi) == ((), math.inf, 0, 0)
    assert "Plan no survey" in str(plan)


def test_each_component_gets_its_date_its_life_and_its_spare_locations():
    plan = circuit(sensor_cost=1).plan()
    a, _, c = plan.components
    assert (a.waits, c.waits, c.replacement) == (True, False, math.inf)
    assert a.failure_probability < 0.1
    draws = wall_of().sample(16, 40_000)[:, :2].min(axis=1)
    assert a.failed_by[plan.dates.index(16)] == pytest.approx(np.mean(draws < 6.5), abs=0.01)
    assert a.life[0] <= a.life[1] <= a.life[2]
    assert sum(each.prior_loss for each in plan.components) == pytest.approx(plan.prior_loss)
    assert len(plan.retire) == 1
    assert plan.retire[0] in (4, 5)


def test_one_seed_gives_one_plan_on_any_threads_and_after_pickling():
    problem = circuit(sensor_cost=1)
    plan = problem.plan(threads=1)
    assert pickle.loads(pickle.dumps(problem)).plan(threads=3) == plan
    assert pickle.loads(pickle.dumps(plan)) == plan


RULES = st.fixed_dictionaries(
    {},
    optional={
        "count": st.integers(0, 3),
        "budget": st.sampled_from([0, 1.5, 4, 9, math.inf]),
        "given": st.lists(st.integers(0, 5), max_size=2),
        "method": st.sampled_from(["greedy", "exchange", "backward", "exact", "pso"]),
        "time_limit": st.just(0),
    },
)


@pytest.mark.slow
@settings(max_examples=40)
@given(RULES, st.sampled_from([{}, {"target": 10}, {"min_gain": 3}]), st.booleans())
def test_every_rule_is_kept_with_every_method(rule, stop, has_access):
    access = {"access": [1, 1, 2, None, None, None], "access_cost": 2} if has_access else {}
    problem = circuit(sensor_cost=[1, 2, 1, 0.5, 1, 0], survey_cost=1, **access)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the plan reached the target")
        try:
            plan = problem.plan(**rule, **stop, swarm_iterations=5)
        except vp.InputError:
            assert "target" in stop
            assert rule.keys() & {"count", "budget"}
            return
    new = len(plan.chosen) - len(plan.given)
    assert plan.given == tuple(dict.fromkeys(rule.get("given", ())))
    assert new <= rule.get("count", 6)
    assert plan.cost <= rule.get("budget", math.inf)
    assert 0 <= plan.voi <= problem.evpi
    if not plan.timed_out:
        assert plan.voi >= 0.9 * stop.get("target", 0)
        assert stop or "budget" in rule or new == rule.get("count", new)
    json.dumps(plan.to_dict(), allow_nan=False)


@pytest.mark.filterwarnings("ignore:already past", "ignore:.*add an earlier date")
@settings(max_examples=40)
@given(
    st.sampled_from([0, 1e-9, 0.3, 1e6]),
    st.sampled_from([0, 1e-9, 0.05, 1e3]),
    st.sampled_from([-1e9, 6.5, 10, 1e9]),
    st.sampled_from([(0, 0), (0, 1), (1, 0), (1, 2), (1e30, 1), (10, 1)]),
    st.sampled_from([0, 0.2, 1e30]),
    st.sampled_from([[0], [20], [0, 1e-9, 10]]),
)
def test_extreme_input_gives_a_possible_answer(sd, rate_sd, minimum, costs, noise, dates):
    near = vp.Exponential(1e3)
    wall = vp.CorrodingWall(
        vp.GaussianField([0, 0, 5], 10, sd, near), vp.GaussianField([0, 0, 5], 0.2, rate_sd, near)
    )
    problem = vp.SurveyProblem(wall, minimum, *costs, dates, 20, noise=noise)
    plan = problem.plan(2)
    assert len(plan.chosen) == 2
    assert 0 <= plan.voi <= problem.prior_loss * (1 + 1e-9) <= costs[0] * (1 + 1e-6)
    assert str(plan)


def test_a_component_past_its_minimum_heads_the_answer():
    with pytest.warns(UserWarning, match="already past the minimum thickness: b"):
        problem = vp.SurveyProblem(
            wall_of(), [6, 6, 6, 11, 6, 6], 1000, 100, DATES, 20, components=list("aabbcc")
        )
    plan = problem.plan(1)
    assert str(plan).startswith("Already past the minimum thickness: b (at 3).")
    assert plan.components[1].replacement == 0
    assert plan.warnings


def test_a_component_that_may_fail_before_the_first_date_is_warned_of():
    with pytest.warns(UserWarning, match="wall may be below the minimum by the first date, 4"):
        vp.SurveyProblem(wall_of(), 9.2, 1000, 100, DATES, 20)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"minimum": [6, 6, math.nan, 6, 6, 6]}, "minimum: there is none for the location 2"),
        ({"minimum": {0: 6}}, "minimum: there is none for the locations 1, 2"),
        ({"dates": [30]}, "dates: 30 is after the horizon"),
        ({"dates": []}, "dates: none lies from now"),
        ({"now": 25}, "horizon: 20 is not after now"),
        ({"components": "ab"}, "components: 'ab' is not a list"),
        ({"components": [1, 2]}, "components: it has 2 entries"),
        ({"failure_cost": {"tank": 1}}, "failure_cost: 'tank' is not known"),
        ({"failure_cost": [1] * 6}, "failure_cost: give one number, or a dict"),
        ({"access_cost": 5}, "access_cost: no location needs access"),
        ({"allowed": [9]}, r"allowed\[0\]: 9 is out of range"),
        ({"binding": True}, "binding: a stated wall has no readings"),
        ({"horizon": np.datetime64("2040-01-01")}, "horizon: the wall's times are numbers"),
        ({"wall": 3}, "wall: 3 is not a CorrodingWall"),
    ],
)
def test_bad_input_is_named(change, complaint):
    usual = {"wall": wall_of(), "minimum": 6, "failure_cost": 9, "replacement_cost": 1}
    with pytest.raises(vp.InputError, match=complaint):
        vp.SurveyProblem(**usual | {"dates": DATES, "horizon": 20} | change)
