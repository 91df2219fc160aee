"""The best order of inspections, at the sizes that a plain recursion cannot reach."""

import numpy as np
import pytest
import voiplan as vp


def generated(count, seed, **options):
    rng, names = np.random.default_rng(seed), [f"c{i}" for i in range(count)]
    cuts = [vp.parallel(*rng.choice(names, 2, replace=False)) for _ in range(count // 2)]
    system = vp.BinarySystem(
        vp.series(*cuts, vp.parallel(*names)),
        failure=dict(zip(names, rng.uniform(0.02, 0.2, count), strict=True)),
    )
    prices = dict(zip(names, rng.uniform(0.3, 3, count), strict=True))
    decision = vp.LocalRepairs(300, 10)
    return vp.InspectionProblem(system, decision, inspection_cost=prices, **options), prices


def cost_of_asking_again(problem, prices, outcomes):
    """Of following `next_step` to its end, with a new call after each outcome."""
    step = problem.next_step(outcomes)
    if step.kind == "stop":
        return step.expected_loss
    alarm = problem.rank().alarm_probability[step.component]
    return prices[step.component] + sum(
        chance * cost_of_asking_again(problem, prices, outcomes | {step.component: word})
        for word, chance in [("silence", 1 - alarm), ("alarm", alarm)]
    )


def test_cheap_inspections_that_pay_only_as_a_start_come_first():
    system = vp.BinarySystem(vp.parallel("a", "b", "c"), failure={"a": 0.2, "b": 0.2, "c": 0.02})
    prices = {"a": 10, "b": 10, "c": 150}
    problem = vp.InspectionProblem(system, vp.LocalRepairs(1e6, 1000), inspection_cost=prices)
    assert problem.next_step({}).expected_total == pytest.approx(18.8)
    assert cost_of_asking_again(problem, prices, {}) == pytest.approx(18.8)


def test_ten_components_are_solved_whole_on_any_number_of_threads():
    problem, _ = generated(10, 1, false_alarm=0.03, false_silence=0.1)
    step = problem.next_step({}, threads=1)
    assert step.proven
    assert step.lower_bound == pytest.approx(step.expected_total)
    assert step == problem.next_step({}, threads=2)
    assert step.net >= problem.plan().net > 0


@pytest.mark.slow
def test_a_shortlist_is_no_worse_than_the_plan_and_its_bound_holds():
    problem, _ = generated(20, 2)
    step = problem.next_step({})
    assert step.net >= problem.plan().net - 1e-9
    assert 0 < step.lower_bound <= step.expected_total
    assert step.proven or "no order costs less than" in str(step)


@pytest.mark.parametrize("seed", range(4))
def test_a_hurried_tree_brackets_the_best(seed):
    problem, _ = generated(8, seed, false_silence=0.1 * (seed % 2))
    best = problem.next_step({}).expected_total
    for seconds in (0, 0.002, 0.01):
        hurried = problem.next_step({}, time_limit=seconds)
        assert hurried.lower_bound - 1e-9 <= best <= hurried.expected_total + 1e-9
        assert not hurried.proven or hurried.expected_total == pytest.approx(best)


def test_a_global_decision_gets_its_action_at_each_stop():
    system = vp.BinarySystem(vp.parallel("a", "b"), failure=0.2)
    actions = vp.GlobalActions({"wait": (0, 100), "fix": (30, 30)})
    step = vp.InspectionProblem(system, actions, inspection_cost=1).next_step({})
    assert [row[3:] for row in step.tree] == [("wait", None, None, 2), ("wait", None, "fix", None)]


def test_a_time_limit_holds_for_building_the_diagram():
    rng, names = np.random.default_rng(0), [f"c{i}" for i in range(400)]
    cuts = (vp.parallel(*rng.choice(names, 2, replace=False)) for _ in range(3000))
    problem = vp.InspectionProblem(
        vp.BinarySystem(vp.series(*cuts), failure=0.01), vp.LocalRepairs(100, 1)
    )
    with pytest.raises(vp.LimitError, match="time"):
        problem.rank(time_limit=0.1)


@pytest.mark.slow
def test_constants_are_folded_and_keep_their_place():
    rng, names = np.random.default_rng(0), [f"c{i}" for i in range(200)]
    tangle = vp.series(*(vp.parallel(*rng.choice(names, 2, replace=False)) for _ in range(1500)))
    failure = dict.fromkeys(names, 0.01) | {"off": 0, "on": 1, "pump": 0.1}
    structure = vp.series(vp.parallel("off", tangle), vp.parallel("on", "pump"))
    system = vp.BinarySystem(structure, failure=failure)
    ranking = vp.InspectionProblem(system, vp.LocalRepairs(100, 5, repairable=["pump"])).rank()
    assert (ranking.proven, ranking.voi["pump"]) == (True, pytest.approx(4.5))
    assert (ranking.voi["off"], ranking.voi["on"], len(ranking.voi)) == (0, 0, 203)
    assert ranking.importance.birnbaum["on"] == pytest.approx(0.1)
    assert ranking.importance.birnbaum["off"] is None
    assert "missing for 1 event" in str(ranking)
    assert "Not shown: 202 inspections worth nothing" in str(ranking)
