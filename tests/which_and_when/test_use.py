"""A policy in use, and the problems that it can be made for."""

import json
import pickle

import numpy as np
import pytest
import voiplan as vp

WEAR = [[0.8, 0.2, 0], [0, 0.6, 0.4], [0, 0, 1]]
SEEN = [[0.9, 0.1, 0], [0.2, 0.8, 0], [0, 0, 1]]
HIDDEN = vp.MarkovComponent(WEAR, SEEN, 0.5, 10, outcomes=["good", "worn", "broken"])
SHOWN = vp.MarkovComponent(WEAR, SEEN, 0.5, 10, failure_shows=True, repair_success=0.5)
PROBLEM = vp.LifecycleProblem(vp.series("a", "b"), {"a": HIDDEN, "b": SHOWN}, 60, 5)
LOOK = {"a": "inspect"}


@pytest.fixture(scope="module")
def policy():
    return PROBLEM.plan()


def test_a_state_follows_bayes_rule_and_never_changes(policy):
    start = policy.start()
    after = start.advance({"a": "worn"}, actions=LOOK)
    assert after.beliefs["a"] == pytest.approx([0.08 / 0.24, 0.16 / 0.24, 0])
    assert after.beliefs == start.advance({"a": np.int64(1)}, actions=LOOK).beliefs
    assert (start.period, after.period, start.beliefs["a"]) == (0, 1, (1, 0, 0))
    start.actions["a"] = "repair"
    assert start.actions == policy.actions
    with pytest.raises(AttributeError):
        start.period = 3
    broken = after.advance({}, failed=["b"], actions={})
    assert (broken.failure_probability, broken.actions["b"]) == (1, "repair")
    assert after.advance({"b": 2}, actions={"b": "inspect"}).beliefs == broken.beliefs
    with pytest.raises(vp.InputError, match="'b' must have failed"):
        broken.advance({}, actions={})


@pytest.mark.parametrize(
    ("outcomes", "options", "message"),
    [
        ({"a": 2}, {"actions": LOOK}, "'broken' cannot occur"),
        ({"a": 3}, {"actions": LOOK}, "from 0 to 2"),
        ({"a": -1}, {"actions": LOOK}, "from 0 to 2"),
        ({"a": "wron"}, {"actions": LOOK}, "did you mean 'worn'"),
        ({}, {"actions": LOOK}, "none for 'a'"),
        ({"a": 0}, {"actions": {}}, "was not to be inspected"),
        ({"c": 0}, {}, "outcomes: 'c' is not known"),
        ({}, {"actions": {"c": "repair"}}, "actions: 'c' is not known"),
        ({}, {"actions": {"a": "mend"}}, "'mend' is not known"),
        ({}, {"actions": {}, "failed": ["c"]}, "failed: 'c' is not known"),
        ({}, {"actions": {}, "failed": ["a"]}, "does not show by itself"),
        ({}, {"actions": {}, "failed": ["b"]}, "cannot have failed"),
        ({}, {"actions": {}, "failed": "b"}, "not a list"),
        (
            {"b": 0},
            {"actions": {"b": "inspect"}, "failed": ["b"]},
            "in a component that has failed",
        ),
        (None, {}, "not a dict"),
    ],
)
def test_what_cannot_have_happened_is_refused(policy, outcomes, options, message):
    with pytest.raises(vp.InputError, match=message):
        policy.start().advance(outcomes, **options)


def test_a_period_past_the_horizon_is_refused(policy):
    state = policy.start()
    for _ in range(5):
        state = state.advance({}, actions={})
    assert "past the horizon" in repr(state)
    for call in (lambda: state.actions, lambda: state.advance({}, actions={})):
        with pytest.raises(vp.InputError, match="past the horizon"):
            call()


@pytest.mark.slow
def test_a_policy_is_the_same_on_any_threads_and_after_a_pickle(policy):
    assert PROBLEM.plan(threads=1).to_dict() == json.loads(json.dumps(policy.to_dict()))
    state = policy.start().advance({"a": 1}, actions=LOOK)
    twin, later = pickle.loads(pickle.dumps([policy, state]))
    assert (twin, twin.start().actions) == (policy, policy.actions)
    assert later.actions == state.actions


def test_no_time_at_all_still_gives_a_policy_and_a_true_bound(policy):
    with pytest.warns(UserWarning, match="time limit"):
        hasty = PROBLEM.plan(time_limit=0)
    assert not hasty.complete
    assert hasty.lower_bound <= policy.expected_cost <= hasty.expected_cost
    assert pickle.loads(pickle.dumps(hasty)).start().actions == hasty.actions


def test_inspections_that_tell_nothing_have_no_value():
    blind = vp.MarkovComponent(WEAR, [[0.5, 0.5]] * 3, 0, 10)
    for count in (2, 10):
        parts = dict.fromkeys(map(str, range(count)), blind)
        assert vp.LifecycleProblem(vp.k_of_n(count - 1, *parts), parts, 100, 6).plan().voi == 0


def test_a_system_that_is_left_down_because_that_is_free_says_so():
    broken = vp.MarkovComponent(WEAR, SEEN, 0.5, 10, initial=[0, 0, 1])
    found = vp.LifecycleProblem("a", {"a": broken}, 60, 3, charge="failure").plan()
    assert (found.expected_cost, found.actions) == (60, {})
    assert "staying down costs nothing" in str(found)


TIED = vp.BinarySystem(
    vp.parallel("a", "b"), failure=0.1, common_causes=[vp.CommonCause(["a", "b"], 0.3)]
)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"components": {"a": HIDDEN}}, "'b' is missing"),
        ({"components": {"a": HIDDEN, "b": SHOWN, "c": SHOWN}}, "'c' is not known"),
        ({"components": {"a": HIDDEN, "b": "pump"}}, "no MarkovComponent or probability"),
        ({"components": {"a": 0.1, "b": 0.1}}, "none of them ages"),
        ({"structure": TIED}, "common cause"),
        ({"structure": 3}, "not a structure"),
        ({"horizon": 0}, "horizon"),
        ({"charge": "once"}, "charge"),
        ({"discount_rate": -0.1}, "discount_rate"),
    ],
)
def test_a_problem_that_makes_no_sense_is_refused(changes, message):
    given = {"structure": vp.series("a", "b"), "components": {"a": HIDDEN, "b": SHOWN}}
    with pytest.raises(vp.InputError, match=message):
        vp.LifecycleProblem(**given | {"failure_cost": 9, "horizon": 3} | changes)


def test_every_picture_can_be_drawn(policy):
    from matplotlib.figure import Figure

    for answer in (policy, policy.periodic):
        for kind in ("risk", "calendar", "costs", "spending"):
            assert answer.plot(Figure().add_subplot(), kind=kind).get_title("left")
