"""The bound, the optimum and the policy's cost, on systems small enough to solve exactly."""

import itertools
import json
import types

import numpy as np
import pytest
import voiplan as vp
from hypothesis import given, settings
from hypothesis import strategies as st
from reference.lifecycle import Life


def rows(rng, *shape):
    """Distributions with zeros, and with chances far apart."""
    weights = rng.random(shape) ** rng.choice([1, 4]) * (rng.random(shape) < 0.8)
    weights[..., 0] += weights.sum(axis=-1) == 0
    return weights / weights.sum(axis=-1, keepdims=True)


def random_part(rng, states):
    transition = rows(rng, rng.choice([1, 1, 3]), states, states)
    if rng.random() < 0.8:
        transition = np.triu(transition) + np.eye(states)
        transition /= transition.sum(axis=-1, keepdims=True)
    new, telling = np.eye(states)[0], np.linspace([0.95, 0.05], [0.05, 0.95], states)
    return {
        "transition": transition.tolist(),
        "inspection": (telling if rng.random() < 0.7 else rows(rng, states, 2)).tolist(),
        "inspection_cost": rng.choice([0, 0.1, 0.5, 2]),
        "repair_cost": rng.choice([0, 5, 10, 20, 40]),
        "initial": (new if rng.random() < 0.3 else rows(rng, states)).tolist(),
        "repair_success": rng.choice([1, 1, 0.7, 0]),
        "failure_shows": bool(rng.random() < 0.3),
        "age": int(rng.choice([0, 1, 7])),
        "after_repair": (new if rng.random() < 0.7 else rows(rng, states)).tolist(),
    }


def random_case(seed, padding):
    """Padding adds components in series that never fail. They leave the optimum as it is, but rule
    out the joint search, and so put the decomposition and its bound to the test."""
    rng = np.random.default_rng(seed)
    count, states, horizon = [(1, 3, 5), (2, 2, 4), (2, 3, 3), (3, 2, 3), (2, 3, 2), (2, 2, 1)][
        rng.choice(6, p=[0.2, 0.25, 0.3, 0.15, 0.07, 0.03])
    ]
    parts = {name: random_part(rng, states) for name in "abc"[:count]}
    if rng.random() < 0.3:
        parts = dict.fromkeys(parts, parts["a"])
    fixed = rng.choice([0, 0, 0.2])
    names = [*parts, *["x"] * bool(fixed)]
    sets = [frozenset(own) for k in range(5) for own in itertools.combinations(names, k)]
    if rng.random() < 0.25:
        down = {own: bool(rng.random() < 0.5) for own in sets}
        flags = [
            down[frozenset(name for i, name in enumerate(names) if index >> i & 1)]
            for index in range(2 ** len(names))
        ]
        structure = vp.truth_table(names, flags)
    else:
        needed = int(rng.integers(1, len(names) + 1))
        down = {own: len(names) - len(own) < needed for own in sets}
        structure = vp.k_of_n(needed, *names)
    terms = {
        "failure_cost": rng.choice([0, 60, 100, 300, 1e6], p=[0.03, 0.3, 0.3, 0.3, 0.07]),
        "horizon": horizon,
        "discount_rate": rng.choice([0, 0.05, 0.5]),
        "campaign_cost": rng.choice([0, 0, 3]),
        "charge": str(rng.choice(["downtime", "failure"])),
    }
    sound = {f"s{i}": vp.MarkovComponent(np.eye(2), np.eye(2), 1, 1) for i in range(padding)}
    components = {name: vp.MarkovComponent(**part) for name, part in parts.items()} | sound
    components |= {"x": fixed} if fixed else {}
    problem = vp.LifecycleProblem(vp.series(structure, *sound), components, **terms)
    return problem, Life(parts, lambda failed: down[frozenset(failed)], fixed=fixed, **terms)


def check(seed, padding):
    problem, life = random_case(seed, padding)
    policy = problem.plan(threads=1)
    best, blind = life.optimum(), life.optimum(("leave", "repair"))
    cost, slack = life.cost_of(policy.start()), 1e-9 * (1 + life.failure_cost)
    assert policy.lower_bound <= best + slack
    assert best <= cost + slack
    assert policy.uninspected_bound <= blind + slack
    # A history that is too rare to be drawn is missing from the standard error.
    assert abs(policy.expected_cost - cost) <= 5 * policy.standard_error + 2e-4 * cost + slack
    for rival, least in ((policy.uninspected, blind), (policy.periodic, best)):
        assert rival.expected_cost >= least * (1 - 2e-4) - 5 * rival.standard_error - slack
    assert sum(policy.costs) == pytest.approx(policy.expected_cost)
    return policy, cost, best


@settings(max_examples=settings().max_examples // 5)
@given(st.integers(0, 2**32), st.sampled_from([0, 9]))
def test_the_optimum_lies_between_the_bound_and_the_stated_cost(seed, padding):
    check(seed, padding)


@pytest.mark.slow
@pytest.mark.parametrize(("padding", "loss"), [(0, 0.002), (9, 0.01)])
def test_on_many_tiny_systems_the_policy_is_near_the_optimum(padding, loss):
    found = [check(seed, padding) for seed in range(60)]
    assert np.mean([cost / best - 1 for _, cost, best in found if best]) < loss


@pytest.mark.parametrize(("name", "cost"), [("two", 487.12), ("four", 640.79)])
def test_doing_nothing_costs_what_was_published(data, name, cost):
    case = json.loads((data / "lifecycle/k_out_of_n.json").read_text())[name]
    dear = {"inspection_cost": 1e9, "repair_cost": 1e9}
    parts = {str(i): vp.MarkovComponent(**own | dear) for i, own in enumerate(case["components"])}
    terms = {key: case[key] for key in ("failure_cost", "horizon", "discount_rate")}
    policy = vp.LifecycleProblem(vp.k_of_n(2, *parts), parts, **terms).plan()
    assert (round(policy.expected_cost, 2), policy.voi, policy.actions) == (cost, 0, {})


@pytest.mark.parametrize("worn", [0.3, 0.95])
def test_the_periodic_rule_costs_what_its_routines_say(worn):
    wear = {
        "transition": [[[0.7, 0.3, 0], [0, 0.6, 0.4], [0, 0, 1]]],
        "inspection": [[0.95, 0.05], [0.1, 0.9], [0, 1]],
        **{"inspection_cost": 0.5, "repair_cost": 20, "repair_success": 0.9, "age": 0},
        **{"initial": [1 - worn, worn, 0], "after_repair": [1, 0, 0], "failure_shows": True},
    }
    terms = {"failure_cost": 90, "horizon": 7, "discount_rate": 0.1, "campaign_cost": 0.5}
    rule = vp.LifecycleProblem("a", {"a": vp.MarkovComponent(**wear)}, **terms).plan().periodic
    own = rule.routines["a"]
    assert (own.visit, own.repairs_first) == ("inspect", worn > 0.5)

    def state(period, is_due):
        def advance(outcomes, failed):
            is_bad = str(outcomes.get("a")) in own.repairs_after
            return state(period + 1, is_bad or (own.repairs_failure and bool(failed)))

        visits = period in range(own.first, 5, own.interval)
        action = "repair" if is_due and period < 6 else own.visit if visits else "leave"
        return types.SimpleNamespace(actions={"a": action}, advance=advance)

    cost = Life({"a": wear}, bool, **terms).cost_of(state(0, own.repairs_first))
    assert (rule.expected_cost, rule.standard_error) == (pytest.approx(cost), 0)


def simulated(policy, parts, is_down, terms, rng):
    """One life of true states, which asks the policy nothing but `start` and `advance`."""

    def draw(chances):
        return min(int(np.searchsorted(np.cumsum(chances), rng.random())), len(chances) - 1)

    state, cost, was_down = policy.start(), 0.0, False
    true = {name: draw(part.initial) for name, part in parts.items()}
    for period in range(terms["horizon"]):
        actions, down = state.actions, is_down({name for name in true if true[name] == 2})
        is_charged = down and not (was_down and terms["charge"] == "failure")
        due = terms["failure_cost"] * is_charged + terms["campaign_cost"] * bool(actions)
        outcomes, was_down = {}, down
        for name, part in parts.items():
            if actions.get(name) == "repair":
                due += part.repair_cost
                true[name] = 0 if rng.random() < part.repair_success else true[name]
            true[name] = draw(part.transition[true[name]])
            if actions.get(name) == "inspect":
                due += part.inspection_cost
                outcomes[name] = draw(part.inspection[true[name]])
        failed = [name for name in parts if parts[name].failure_shows and true[name] == 2]
        state = state.advance(outcomes, failed=failed)
        cost += due / (1 + terms["discount_rate"]) ** period
    return cost


@pytest.mark.slow
@pytest.mark.parametrize(("count", "charge"), [(3, "downtime"), (10, "downtime"), (10, "failure")])
def test_the_stated_cost_is_that_of_lives_that_only_start_and_advance(count, charge):
    wear, seen = [[0.7, 0.25, 0.05], [0, 0.7, 0.3], [0, 0, 1]], [[0.9, 0.1], [0.2, 0.8], [0, 1]]
    parts = {
        str(i): vp.MarkovComponent(wear, seen, 0.5, 10, repair_success=0.9, failure_shows=i % 2)
        for i in range(count)
    }
    # If a failure is paid once and cannot be held off, doing nothing is best and little is tested.
    stake, spare = (20, 1) if charge == "downtime" else (60, 3)
    terms = {"failure_cost": stake * count, "horizon": 8, "discount_rate": 0.05}
    terms |= {"campaign_cost": 1, "charge": charge}
    policy = vp.LifecycleProblem(vp.k_of_n(count - spare, *parts), parts, **terms).plan()
    rng = np.random.default_rng(1)
    costs = [
        simulated(policy, parts, lambda own: len(own) > spare, terms, rng) for _ in range(3000)
    ]
    error = np.hypot(np.std(costs) / len(costs) ** 0.5, policy.standard_error)
    assert abs(np.mean(costs) - policy.expected_cost) < 3.5 * error < 0.06 * policy.expected_cost
    assert policy.voi > 0
