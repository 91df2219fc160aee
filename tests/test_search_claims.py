"""What a plan and a frontier claim, against every set, for each kind of problem that chooses one.

The values are the problem's own `voi`, which each question's tests compare with the reference.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from voiplan._base import frontier as frontiers
from voiplan._base.search import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
ITEMS = 5
# Free, equal, a hair apart, lost beside the others, and dearer than any VoI.
PRICE = st.sampled_from([0.0, 0.1, 0.2, 0.3, 1.0, 1 + 1e-10, 1 - 1e-10, 1e-100, 1e100]) | st.floats(
    0.01, 3
)
NUDGE = st.sampled_from([0.0, 0.0, 1e-11, -1e-11, 0.2, -0.2, -1.0])
TIE = 1e-11


class Case(NamedTuple):
    problem: Any
    # By each set of new items that may be chosen, its cost, and its VoI with the given ones.
    sets: dict[frozenset, tuple[float, float]]
    given: list


@st.composite
def cases(draw):
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    prices = draw(
        st.lists(PRICE, min_size=ITEMS, max_size=ITEMS) | PRICE.map(lambda p: [p] * ITEMS)
    )
    kind, setup, spacing = draw(st.sampled_from(["wall", "system", "test"])), 0.0, 0
    if kind == "wall":
        items, spacing = list(range(ITEMS)), draw(st.sampled_from([0, 1.5]))
        length, noise = draw(st.sampled_from([0.01, 2, 1e4])), draw(st.sampled_from([0, 0.5]))
        field = vp.GaussianField(items, rng.choice([1, 1.5, 40], ITEMS), 1, vp.Exponential(length))
        problem = vp.SensorProblem(
            field, 0, 50, 4, noise=noise, sensor_cost=prices, min_spacing=spacing
        )
    elif kind == "system":
        items = list("abcde")
        structure = vp.series(vp.k_of_n(2, "a", "b", "c"), vp.parallel("d", "e"))
        failure = dict(zip(items, rng.choice([0, 0.1, 0.3, 0.3, 1], ITEMS), strict=True))
        problem = vp.InspectionProblem(
            vp.BinarySystem(structure, failure=failure),
            vp.LocalRepairs(40, 6),
            false_alarm=draw(st.sampled_from([0, 0.1])),
            inspection_cost=dict(zip(items, prices, strict=True)),
        )
    else:
        # Its value can fall as items are added, and it has a price for starting.
        items, setup, state = ["S1", "S2", "S3", "LC1", "LC2"], draw(PRICE), rng.random(120)
        predictions = state[:, None, None] * rng.choice([0, 1, 3], (3, 2))
        problem = vp.DecisionProblem(
            20 * np.c_[state, 1 - state],
            ensemble=vp.Ensemble(predictions, [vp.ErrorSource(rng.normal(0, 0.7, 200))]),
            sensor_cost=prices[:3],
            load_case_cost=prices[3:],
            fixed_cost=setup,
            samples=60,
        )
    decided = draw(st.sampled_from([[], [], items[:1], [items[0], items[3]]]))
    rest, sets = [item for item in items if item not in decided], {}
    for new in (each for size in range(ITEMS + 1) for each in itertools.combinations(rest, size)):
        chosen = [*decided, *new]
        if not spacing or all(abs(a - b) >= spacing for a, b in itertools.combinations(chosen, 2)):
            start = setup if new and len(decided) < 2 else 0.0
            cost = math.fsum([start, *(prices[items.index(item)] for item in new)])
            sets[frozenset(new)] = cost, problem.voi(chosen)
    return Case(problem, sets, decided)


def at_an_edge(data, case, part):
    """The cost or the VoI of some set, or a little more or less."""
    figure = data.draw(st.sampled_from([each[part] for each in case.sets.values()]))
    return max(figure, 0.0) * (1 + data.draw(NUDGE))


def merit(rule, cost, voi):
    return -cost if "target" in rule else voi if rule else voi - cost


@pytest.mark.slow
@settings(max_examples=3 * settings().max_examples)
@given(cases(), st.data())
def test_a_plan_keeps_its_rules_and_a_proof_means_that_no_set_is_better(case, data):
    rule = {
        "count": data.draw(st.integers(0, ITEMS - len(case.given))),
        "budget": at_an_edge(data, case, 0),
        data.draw(st.sampled_from(["target", "min_gain"])): at_an_edge(data, case, 1),
    }
    rule = {name: value for name, value in rule.items() if data.draw(st.booleans())}
    time_limit = data.draw(st.sampled_from([None, None, None, 0, 600]))
    scale = TIE * max(abs(voi) for _, voi in case.sets.values())
    size = min(rule.get("count", ITEMS), max(map(len, case.sets)))
    rivals = {
        new: (cost, voi)
        for new, (cost, voi) in case.sets.items()
        if len(new) <= size and cost <= rule.get("budget", math.inf)
        if voi >= rule.get("target", -math.inf)
        if rule.keys() != {"count"} or len(new) == size
    }
    merits = {}
    for method in METHODS:
        options = {"given": case.given, "method": method, "time_limit": time_limit, "threads": 1}
        try:
            plan = case.problem.plan(**rule, **options, swarm_size=3, swarm_iterations=3)
        except vp.InputError:
            assert "target" in rule
            assert not rivals or method not in ("exact", "auto")
            continue
        new = frozenset(plan.chosen[len(case.given) :])
        assert plan.chosen[: len(case.given)] == plan.given == tuple(case.given)
        assert plan.cost == pytest.approx(case.sets[new][0], rel=1e-12, abs=0)
        assert plan.voi == pytest.approx(case.sets[new][1], rel=0, abs=scale)
        assert len(new) <= size
        assert plan.cost <= rule.get("budget", math.inf) * (1 + 2e-12)
        assert plan.timed_out or plan.voi >= rule.get("target", -math.inf) - scale
        assert not (plan.timed_out and (plan.proven or time_limit != 0))
        merits[method] = merit(rule, plan.cost, plan.voi) if plan.chosen else None
        if plan.proven:
            # Under a least gain, the proof is among the sets of that size.
            most = len(new) if "min_gain" in rule else ITEMS
            best = max(merit(rule, *rivals[each]) for each in rivals if len(each) <= most)
            slack = TIE * plan.cost if "target" in rule else scale
            assert merit(rule, plan.cost, plan.voi) >= best - slack, method
    if time_limit is None and None not in (merits.get("greedy"), merits.get("auto")):
        slack = scale + TIE * abs(merits["greedy"])
        assert "min_gain" in rule or merits["auto"] >= merits["greedy"] - slack


@given(cases(), st.data())
def test_a_proven_frontier_matches_every_set_within_the_budget(case, data):
    budget = at_an_edge(data, case, 0)
    method = data.draw(st.sampled_from(["auto", "auto", "exact", "greedy", "backward"]))
    found = frontiers.frontier(case.problem, budget, {"given": case.given, "method": method})
    if found is None:
        assert not case.problem._prices.any()
        return
    scale = TIE * max(abs(voi) for _, voi in case.sets.values())
    assert found.options[0].cost == 0
    assert all(a.cost < b.cost and a.voi < b.voi for a, b in itertools.pairwise(found.options))
    for cost, voi, chosen in found.options:
        true_cost, true_voi = case.sets[frozenset(chosen) - set(case.given)]
        assert cost == pytest.approx(true_cost, rel=1e-12, abs=0)
        assert voi == pytest.approx(true_voi, rel=0, abs=scale)
    for cost, voi in case.sets.values() if found.proven else ():
        offered = (each.voi for each in found.options if each.cost <= cost * (1 + 2e-12))
        assert cost > budget or max(offered) >= voi - scale


def alike(count, prices):
    system = vp.BinarySystem(vp.series(*map(str, range(count))), failure=0.1)
    costs = dict(zip(system.components, prices, strict=True))
    return vp.InspectionProblem(system, vp.LocalRepairs(100, 20), inspection_cost=costs)


def test_a_set_that_is_a_billionth_cheaper_is_on_the_frontier():
    field = vp.GaussianField.from_covariance([1.4, 1.0], np.eye(2))
    problem = vp.SensorProblem(field, 0, 50, 4, sensor_cost=[1e9 + 0.5, 1e9])
    found = frontiers.frontier(problem, 1e9, {})
    assert (found.proven, [each.chosen for each in found.options][:3]) == (True, [[], [1], [0]])


@pytest.mark.slow
def test_a_frontier_that_was_cut_short_is_not_proven(monkeypatch):
    assert frontiers.frontier(alike(4, [1, 2, 4, 8]), 15, {}).proven
    assert not frontiers.frontier(alike(9, [1] * 9), 9, {}).proven
    monkeypatch.setattr(frontiers, "MOST_DOWN", 2)
    assert not frontiers.frontier(alike(4, [1, 2, 4, 8]), 15, {}).proven
