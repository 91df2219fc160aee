"""Every sort of structure can age."""

import numpy as np
import pytest
import voiplan as vp
from scipy import stats

WEAR, SEEN = [[0.7, 0.2, 0.1], [0, 0.6, 0.4], [0, 0, 1]], [[0.9, 0.1], [0.2, 0.8], [0, 1]]
PART = vp.MarkovComponent(WEAR, SEEN, 0.5, 10)


def planned(structure, components, **terms):
    return vp.LifecycleProblem(
        structure, components, **{"failure_cost": 300, "horizon": 3} | terms
    ).plan()


def model(tmp_path, formula, events, more="", **options):
    defined = "".join(
        f'<define-basic-event name="{name}">{law}</define-basic-event>'
        for name, law in events.items()
    )
    (tmp_path / "tree.xml").write_text(
        f'<opsa-mef>{more}<define-fault-tree name="t"><define-gate name="top">{formula}'
        f"</define-gate>{defined}</define-fault-tree></opsa-mef>"
    )
    return vp.read_openpsa(tmp_path / "tree.xml", **options)


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def gate(kind, *members):
    inner = "".join(each if "<" in each else f'<basic-event name="{each}"/>' for each in members)
    return f"<{kind}>{inner}</{kind}>"


def test_a_network_and_a_fault_tree_plan_as_the_blocks_that_they_equal(tmp_path):
    events = {"a": floats(0), "b": floats(1), "x": floats(0.01)}
    tree = model(tmp_path, gate("or", "x", gate("and", "a", "b")), events)
    network = vp.network({"x": (0, 1), "a": (1, 2), "b": (1, 2)}, [0, 2])
    ageing = {"a": PART, "b": PART}
    cost = planned(vp.series("x", vp.parallel("a", "b")), ageing | {"x": 0.01}).expected_cost
    assert planned(network, ageing | {"x": 0.01}).expected_cost == pytest.approx(cost)
    assert planned(tree, ageing).expected_cost == pytest.approx(cost)


@pytest.mark.parametrize("chance", [0, 0.2, 1])
def test_an_item_ages_in_place_of_its_events(chance):
    system = vp.BinarySystem(
        vp.parallel(vp.series("start", "run"), "x"),
        failure={"start": chance, "run": chance, "x": 0.4},
    ).with_items({"pump": ["start", "run"]}, labels={"pump": "Feed pump"})
    plain = planned(vp.parallel("pump", "x"), {"pump": PART, "x": 0.4})
    assert planned(system, {"pump": PART}).expected_cost == pytest.approx(plain.expected_cost)
    with pytest.raises(vp.InputError, match="the probability of its events"):
        planned(system, {"pump": 0.1, "x": PART})


@pytest.mark.parametrize("charge", ["downtime", "failure"])
@pytest.mark.parametrize("count", [1, 10])
def test_events_that_are_tested_together_keep_their_dependence(tmp_path, count, charge):
    tested = f"<periodic-test>{floats(0.01, 100, 100)}<system-mission-time/></periodic-test>"
    names = [f"a{i}" for i in range(count)]
    events = {"x": tested, "y": tested} | dict.fromkeys(names, floats(0.5))
    options = {"mission_time": 100, "average": True}
    both = model(tmp_path, gate("and", "x", "y"), events, **options).failure_probability
    top = gate("or", *(gate("and", "x", "y", name) for name in names))
    parts, terms = dict.fromkeys(names, PART), {"charge": charge, "failure_cost": 3000}
    found = planned(model(tmp_path, top, events, **options), parts, **terms)
    plain = planned(vp.parallel("xy", vp.series(*names)), parts | {"xy": both}, **terms)
    error = 4 * np.hypot(found.standard_error, plain.standard_error)
    assert found.expected_cost == pytest.approx(plain.expected_cost, abs=error, rel=1e-3)
    assert found.lower_bound <= plain.expected_cost + error
    assert "to the accuracy of the quadrature" in str(found)


def test_a_wide_vote_gets_the_number_of_repairs_that_is_best():
    worn = vp.MarkovComponent([[0.99, 0.01], [0, 1]], np.eye(2), 1, 10, initial=[0.5, 0.5])
    parts = dict.fromkeys(map(str, range(100)), worn)
    policy = planned(vp.k_of_n(60, *parts), parts, failure_cost=1e4, horizon=2)

    def cost(repairs):
        left = np.arange(101 - repairs)
        down = stats.binom.pmf(left, 100 - repairs, 0.505) @ stats.binom.sf(
            40 - left, repairs, 0.01
        )
        return 10 * repairs + 1e4 * (down + stats.binom.sf(40, 100, 0.5))

    costs = [cost(repairs) for repairs in range(101)]
    assert len(policy.actions) == np.argmin(costs)
    assert policy.lower_bound <= policy.expected_cost == pytest.approx(min(costs))


def test_an_initiators_frequency_multiplies_the_failure_cost(tmp_path):
    tree = (
        '<define-initiating-event name="trip" event-tree="e"/><define-event-tree name="e">'
        f'<define-sequence name="loss"/><initial-state><collect-expression>{floats(3)}'
        '</collect-expression><collect-formula><gate name="top"/></collect-formula>'
        '<sequence name="loss"/></initial-state></define-event-tree>'
    )
    events, parts = dict.fromkeys("ab", floats(0.1)), dict.fromkeys("ab", PART)
    system = model(tmp_path, gate("and", "a", "b"), events, tree, top="loss")
    plain = planned(vp.parallel("a", "b"), parts, failure_cost=900)
    assert planned(system, parts).expected_cost == pytest.approx(plain.expected_cost)
    with pytest.raises(vp.InputError, match='use "downtime"'):
        planned(system, parts, charge="failure")
