import itertools
import json

import numpy as np
import pytest
import voiplan as vp
from cases import MANIFOLD, RING, manifold, plate
from scipy.spatial.distance import pdist

METHODS = ["greedy", "backward", "exchange", "pso", "exact", "auto"]
PRICES = np.random.default_rng(3).uniform(0.3, 1.5, 16)
RULES = [
    {"count": 4},
    {"budget": 3.0},
    {"count": 2, "budget": 3.0},
    {"target": 7.0},
    {"min_gain": 1.0},
    {},
]


@pytest.mark.parametrize("rule", RULES, ids=str)
@pytest.mark.parametrize("method", METHODS)
def test_a_plan_keeps_its_rule_and_adds_up_on_any_number_of_threads(method, rule):
    problem = plate(4, sensor_cost=PRICES, noise=0.2, allowed=range(1, 15))
    plan = problem.plan(**rule, given=[15], method=method, threads=1)
    assert plan == problem.plan(**rule, given=[15], method=method, threads=5)
    new = list(plan.chosen[1:])
    assert plan.chosen[0] == 15
    assert len(set(new)) == len(new)
    assert set(new) <= set(range(1, 15))
    assert (plan.voi, plan.net) == (problem.voi(plan.chosen), plan.voi - plan.cost)
    assert plan.cost == pytest.approx(PRICES[new].sum())
    assert [step.voi for step in plan.steps] == [
        problem.voi(plan.chosen[: i + 1]) for i in range(len(plan.chosen))
    ]
    for place, cell in enumerate(new, 1):
        gains = problem.gains(given=plan.chosen[:place])
        assert gains[cell] == pytest.approx(gains[new].max())
        assert gains[cell] >= rule.get("min_gain", 0)
    assert len(new) == 4 if rule == {"count": 4} else len(new) <= rule.get("count", 14)
    assert plan.cost <= rule.get("budget", np.inf)
    assert plan.voi >= rule.get("target", 0)
    assert problem.gains(given=plan.chosen)[1:15].max() < rule.get("min_gain", np.inf)
    assert json.loads(json.dumps(plan.to_dict(), allow_nan=False))["chosen"] == list(plan.chosen)


@pytest.mark.parametrize(
    "correlation",
    [
        vp.Exponential(3),
        vp.Exponential((40, 2), angle=20),
        vp.SquaredExponential(9),
        vp.Spherical(4, nugget=0.2),
        vp.Matern(3, 1.1),
    ],
    ids=str,
)
@pytest.mark.parametrize("noise", [0, 0.3])
def test_greedy_picks_what_exact_gains_would_pick(correlation, noise):
    problem = plate(27, correlation, noise=noise)
    chosen = problem.plan(12, method="greedy").chosen
    assert list(chosen) == [problem.gains(given=chosen[:i]).argmax() for i in range(12)]


def test_pruned_exact_search_agrees_with_brute_force():
    problem = plate(5, vp.Exponential(1), noise=0.1)
    best = max(itertools.combinations(range(25), 3), key=problem.voi)
    assert sorted(problem.plan(3, method="exact").chosen) == list(best)


@pytest.mark.parametrize("method", ["greedy", "backward", "exact", "auto"])
def test_the_lowest_index_wins_a_tie(method):
    field = vp.GaussianField.from_covariance(1, np.eye(9))
    assert vp.SensorProblem(field, 0, 10, 1).plan(3, method=method).chosen == (0, 1, 2)


@pytest.mark.parametrize("method", METHODS)
def test_sensors_keep_their_distance(method):
    plan = manifold(min_spacing=200, allowed=range(64, 104)).plan(3, given=[80], method=method)
    assert len(plan.chosen) == 4
    assert pdist(MANIFOLD[list(plan.chosen)]).min() >= 200


def test_a_count_that_the_spacing_prevents_is_pointed_out():
    with pytest.warns(UserWarning, match="only 2 of the 3"):
        assert len(manifold(min_spacing=400, allowed=RING).plan(3).chosen) == 2


def test_a_budget_buys_the_better_mix_of_kinds():
    kinds = {
        "quick": vp.SensorKind(noise=0.5, cost=1),
        "careful": vp.SensorKind(cost=3, allowed=[85]),
    }
    problem = manifold(kinds=kinds)
    assert {kind for _, kind in problem.plan(budget=3).chosen} == {"quick"}
    assert problem.plan(1).chosen == ((85, "careful"),)
    assert problem.gains(kind="careful") == pytest.approx(manifold().gains())


def test_a_budget_is_not_lost_to_rounding():
    assert len(manifold(sensor_cost=0.1).plan(budget=0.3).chosen) == 3


@pytest.mark.slow
def test_the_swarm_improves_with_its_size_and_iterations():
    problem = plate(8)
    small, large = (
        problem.plan(5, method="pso", swarm_size=n, swarm_iterations=3 * n).voi for n in (2, 30)
    )
    assert small < large <= problem.plan(5, method="exact").voi
    assert large > 0.99 * problem.plan(5).voi


@pytest.mark.parametrize(
    ("method", "size"),
    [("exact", r"3\.\de49 sets of 20 among 2500"), ("backward", "all 2500 items")],
)
def test_a_search_that_cannot_finish_is_refused_with_its_size(method, size):
    with pytest.raises(vp.LimitError, match=size):
        plate(50).plan(20, method=method)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"count": -1}, "count: -1"),
        ({"count": 2.5}, "count: 2.5 is not a whole"),
        ({"count": 161}, "count: 161 is more than the 160"),
        ({"budget": np.nan}, "budget: nan"),
        ({"target": 1e9}, "target: .* out of reach"),
        ({"target": 20_000, "count": 2}, "target: .* out of reach"),
        ({"target": 1, "min_gain": 1}, "two rules"),
        ({"method": "gredy"}, "did you mean 'greedy'"),
        ({"given": 5}, r"write \[5\]"),
        ({"threads": 0}, "threads: 0"),
        ({"time_limit": -1}, "time_limit: -1"),
        ({"progress": True}, "progress: give a function"),
    ],
)
def test_a_bad_rule_is_named(arguments, message):
    with pytest.raises(vp.InputError, match=message):
        manifold().plan(**arguments)
