"""Models as they are published: event trees, includes, units, and what a top does not need."""

import csv
import itertools
import math
import random
import re
import shutil
import subprocess
import warnings

import pytest
import voiplan as vp
from which.models import basic, call, event, gate, parameter, read, write

TIME = "<system-mission-time/>"
AB = basic("a", 0.1), basic("b", 0.2)


def collect(formula):
    return call("collect-formula", formula)


def tree(start, *more, initiator=""):
    return (
        call("define-initiating-event", initiator, name="I", event_tree="T"),
        call(
            "define-event-tree",
            *(call("define-sequence", name=name) for name in "SR"),
            *more,
            call("initial-state", start),
            name="T",
        ),
    )


def fork(name, **paths):
    return call(
        "fork",
        *(call("path", way, state=state) for state, way in paths.items()),
        functional_event=name,
    )


S, R = (call("sequence", name=name) for name in "SR")


def random_model(seed):
    """Two linked trees over shared fault trees, with branches, rules and house events; or, for
    every third seed, with probabilities on their paths."""
    rng, names = random.Random(seed), [f"e{i}" for i in range(6)]

    def formula():
        parts = [event(name) for name in rng.sample(names, 2)]
        # SCRAM 0.16.2 aborts on <atleast> where a house event is set.
        kind = rng.choice(["and", "or", "or"])
        return call(kind, *parts, *[call("house-event", name="H")] * (rng.random() < 0.5))

    def branch(prefix, level, ends, shared=None):
        if level == 2 and shared and rng.random() < 0.4:
            return shared
        if level == 3 or (level and rng.random() < 0.2):
            return rng.choice(ends)
        top, p = call("gate", name=f"G{rng.randrange(4)}"), round(rng.uniform(0.05, 0.5), 2)
        ways = [collect(call("not", top)), collect(top)]
        if seed % 3 == 0:
            ways = [call("collect-expression", chance) for chance in (1 - p, p)]
        test = call("test-functional-event", name=f"{prefix}0", state="bad")
        rule = call("rule", name="on")
        before = rng.choice(["", "", rule, call("if", test, call("block", rule))]) * bool(level)
        good, bad = (way + branch(prefix, level + 1, ends, shared) for way in ways)
        return before + fork(f"{prefix}{level}", good=good, bad=bad)

    def event_tree(name, sequences):
        ends = [call("sequence", name=each) for each in sequences]
        return call(
            "define-event-tree",
            *(call("define-functional-event", name=f"{name}{level}") for level in range(3)),
            *(call("define-sequence", held, name=each) for each, held in sequences.items()),
            call("define-branch", branch(name, 2, ends), name=f"{name}-end"),
            call("initial-state", branch(name, 0, ends, call("branch", name=f"{name}-end"))),
            name=name,
        )

    switch = call("set-house-event", call("constant", value="true"), name="H")
    return (
        call("define-initiating-event", name="I", event_tree="A"),
        event_tree("A", {"S1": "", "S2": "", "on-to-B": call("event-tree", name="B")}),
        event_tree("B", {"S3": "", "S4": ""}),
        call("define-rule", switch, name="on"),
        call("define-fault-tree", *(gate(f"G{i}", formula()) for i in range(4)), name="F"),
        call(
            "model-data",
            *(basic(name, round(rng.uniform(0.05, 0.6), 2)) for name in names),
            call("define-house-event", call("constant", value="false"), name="H"),
        ),
    )


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is absent")
@pytest.mark.parametrize("seed", range(12))
def test_sequences_match_scram(tmp_path, seed):
    path = write(tmp_path / "model.xml", *random_model(seed))
    line = ["scram", "--bdd", "--probability", "true", "-l", "1", str(path)]
    report = subprocess.run(line, capture_output=True, text=True, timeout=60, check=True).stdout
    expected = re.findall(r'<sequence name="([^"]+)" value="([^"]+)"', report)
    assert expected
    for name, value in expected:
        system = vp.read_openpsa(path, top=name)
        assert system.failure_probability * system.frequency == pytest.approx(
            float(value), rel=1e-5, abs=1e-15
        ), name


@pytest.mark.slow
def test_every_tree_of_the_reactor_matches_scram_from_the_files_unchanged(data):
    for row in csv.DictReader((data / "system/pwr/expected.csv").read_text().splitlines()):
        system = vp.read_openpsa(data / "system/pwr" / row["file"], top=row["top"])
        assert len(system.components) == int(row["events"])
        assert system.failure_probability == pytest.approx(float(row["probability"]), 5e-6, 0)


def test_without_a_top_the_choices_are_listed_with_their_labels(data):
    path = data / "system/pwr/large_loca.xml"
    with pytest.raises(vp.InputError, match=r"'FT42.TOP' \(LPI-FT\).*'S7' \(LPR-FT\)"):
        vp.read_openpsa(path)
    by_gate, both = (vp.read_openpsa(path, top=top) for top in ("FT44.TOP", ["S6", "LLOCA.S7"]))
    assert both.failure_probability == pytest.approx(by_gate.failure_probability)
    assert "has no frequency" in " ".join(both.notes)


def test_what_the_top_does_not_need_is_passed_over_with_a_note(tmp_path):
    faulty = [
        basic("frequency", 1.2),
        parameter("p", call("extern-function", name="f")),
        gate("other", call("priority", event("nowhere"))),
        call("define-substitution", event("frequency"), name="s"),
        *tree(call("set-parameter", 1, name="p") + S),
    ]
    system = read(tmp_path, gate("top", event("a")), *AB, *faulty, top="top")
    assert (system.components, system.failure_probability) == (("a",), 0.1)
    assert "does not need: 1 gate, 2 basic events, 2 sequences, 1 event tree" in system.notes[1]
    assert "passed over this substitution" in system.notes[2]
    with pytest.raises(vp.InputError, match="<set-parameter> is not supported"):
        vp.read_openpsa(tmp_path / "model.xml", top="S")
    with pytest.raises(vp.InputError, match="no path leads to the sequence 'R'"):
        vp.read_openpsa(tmp_path / "model.xml", top="R")


@pytest.mark.filterwarnings("ignore:.*taken for an initiator")
@pytest.mark.parametrize("count", [0.25, 3.0])
@pytest.mark.parametrize("form", ["parameter", "rate", "event", "expression"])
def test_an_initiators_frequency_multiplies_the_loss_and_is_no_component(tmp_path, count, form):
    defined, held = {
        "parameter": (parameter("f", count), parameter("f")),
        "rate": (parameter("f", count / 2, unit="years-1"), parameter("f")),
        "event": (basic("f", count), event("f")),
        "expression": ("", ""),
    }[form]
    start = call("collect-expression", count) * (not held) + collect(event("a")) + S
    system = read(tmp_path, *tree(start, initiator=held), defined, *AB, mission_time=2 * 8760)
    assert system.components == ("a",)
    for decision in (vp.LocalRepairs(100, 1000), vp.GlobalActions({"wait": (0, 100)})):
        assert vp.InspectionProblem(system, decision).prior_loss == pytest.approx(10 * count)


def test_a_frequency_in_a_fault_tree_is_taken_only_where_it_can_be_factored_out(tmp_path):
    with pytest.warns(UserWarning, match="'f' is taken for an initiator that occurs 3 times"):
        system = read(
            tmp_path, gate("top", call("and", event("a"), event("f"))), basic("f", 3), *AB
        )
    assert (system.components, system.failure_probability, system.frequency) == (("a",), 0.1, 3)
    with pytest.raises(vp.InputError, match="from 0 to 1"):
        read(tmp_path, gate("top", call("or", event("a"), event("f"))), basic("f", 3), *AB)


def test_paths_with_both_formulas_and_probabilities_add_up(tmp_path):
    def weighed(chance, formula):
        return call("collect-expression", chance) + collect(formula)

    for chance in (0.3, 0.9):
        start = fork("F", x=weighed(chance, event("a")) + S, y=weighed(0.6, event("b")) + S)
        system = read(tmp_path, *tree(start), *AB, top="S")
        assert system.failure_probability * system.frequency == pytest.approx(chance * 0.1 + 0.12)


def test_a_setting_may_reach_backward_and_a_branch_may_not_lead_to_itself(tmp_path):
    house = call("define-house-event", name="H")
    formula = collect(call("and", event("a"), call("house-event", name="H")))
    for direction, expected in [("forward", 0), ("both", 0.1)]:
        switch = call(
            "set-house-event", call("constant", value="true"), name="H", direction=direction
        )
        system = read(tmp_path, *tree(formula + switch + S), house, *AB)
        assert system.failure_probability == expected
    again = call("branch", name="B")
    with pytest.raises(vp.InputError, match="leads to itself"):
        read(tmp_path, *tree(again, call("define-branch", again, name="B")), top="S")


def test_an_include_is_found_from_its_own_file_and_counts_once(tmp_path):
    write(tmp_path / "data/a.xml", AB[0], call("include", file="b.xml"))
    write(tmp_path / "data/b.xml", AB[1], call("xi:include", href="../model.xml"))
    top, more = gate("top", call("or", event("a"), event("b"))), call("include", file="data/a.xml")
    assert read(tmp_path, top, more, more).failure_probability == pytest.approx(0.28)
    with pytest.raises(vp.InputError, match=r"line 3: there is no file 'c\.xml'"):
        read(tmp_path, top, call("include", file="c.xml"))


UNITS = [
    parameter("yearly", 0.01, unit="years-1"),
    parameter("fit", 1e7 / 8760, unit="fit"),
    parameter("year", 1, unit="years"),
    parameter("hours", 8760, unit="hours"),
    parameter("by-hand", call("div", parameter("yearly"), 8760), unit="hours-1"),
]
YEARLY = parameter("yearly")


@pytest.mark.parametrize(
    ("expression", "warning"),
    [
        (call("exponential", YEARLY, TIME), "converted"),
        (call("exponential", parameter("fit"), parameter("year")), "converted"),
        (
            call("exponential", call("mul", 0.5, call("add", YEARLY, parameter("fit"))), TIME),
            "conv",
        ),
        (call("sub", 1, call("exp", call("neg", call("mul", YEARLY, TIME)))), "converted"),
        (call("exponential", YEARLY, call("system-mission-time", unit="years")), "converted"),
        (call("periodic-test", YEARLY, parameter("hours"), 0, TIME), "converted"),
        (call("exponential", YEARLY, 1), "taken to be in years"),
        (call("exponential", YEARLY, parameter("year")), None),
        (call("exponential", parameter("by-hand"), TIME), None),
        (call("exponential", call("mul", YEARLY, 1 / 8760), TIME), None),
    ],
    ids=itertools.count(),
)
def test_units_are_converted_once_and_never_in_silence(tmp_path, expression, warning):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        system = read(tmp_path, gate("top", event("a")), basic("a", expression), *UNITS)
    assert system.failure_probability == pytest.approx(-math.expm1(-0.01))
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        (call("exponential", parameter("yearly", unit="hours-1"), TIME), "make them agree"),
        (call("exponential", TIME, YEARLY), "a time where it takes a rate"),
        (call("lognormal-deviate", 0.001, 0.3, 0.95), "error factor at least 1"),
        (call("lognormal-deviate", 0.001, 3, 95), "between 0.5 and 1"),
        (call("uniform-deviate", 0.5, -0.3), "lower bound"),
        (call("normal-deviate", 0.5, -1), "standard deviation"),
        (call("gamma-deviate", -1, -0.1), "above 0"),
        (call("beta-deviate", 0, 1), "above 0"),
        (call("histogram", 1, call("bin", 0.5, 0.1)), "must rise"),
    ],
    ids=itertools.count(),
)
def test_clashing_units_and_invalid_deviates_are_refused(tmp_path, expression, message):
    with pytest.raises(vp.InputError, match=f"line 3: .*{message}"):
        read(tmp_path, gate("top", event("a")), basic("a", expression), *UNITS)


@pytest.mark.parametrize(
    ("parts", "expected", "warning"),
    [
        ([basic("a", 0.5), basic("a", 0.1)], 0.1, "defined twice"),
        ([basic("a", call("mod", 0.7, 0.5))], 0.2, "SCRAM first cuts"),
        ([basic("a", call("uniform-deviate", -0.3, 0.5))], 0.1, "too far for a probability"),
        (
            [basic("a", call("histogram", 0, call("bin", 1, 0.1), call("bin", 4, 0.3)))],
            0.25,
            "as the specification says",
        ),
        (
            [basic("a", call("histogram", 0, call("bin", 0.2, 3), call("bin", 0.6, 1)))],
            0.175,
            "as SCRAM reads them",
        ),
        ([AB[0], call("define-gaet", name="g")], 0.1, "not known here"),
    ],
    ids=itertools.count(),
)
def test_what_tools_read_differently_is_warned_of(tmp_path, parts, expected, warning):
    with pytest.warns(UserWarning, match=warning):
        system = read(tmp_path, gate("top", event("a")), *parts)
    ranking = vp.InspectionProblem(system, vp.LocalRepairs(1, 1)).rank()
    assert ranking.failure_probability == pytest.approx(expected)
    assert warning in ranking.warnings[0]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_sample_cases_give_the_values_that_they_state(data):
    for path in sorted((data.parent / "cases/openpsa").glob("*.xml")):
        stated = re.search(r"<!-- right(?: \(SCRAM\))?: ([\d.]+|refuse) ", path.read_text())
        if stated and stated[1] == "refuse":
            with pytest.raises(vp.InputError):
                vp.read_openpsa(path)
        elif stated:
            found = vp.read_openpsa(path).failure_probability
            assert found == pytest.approx(float(stated[1]), rel=5e-6), path.name
