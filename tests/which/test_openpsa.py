import csv
import math

import pytest
import voiplan as vp
from which.models import call

A, B, C, D = (f'<basic-event name="{name}"/>' for name in "abcd")
EVENTS = "".join(
    f'<define-basic-event name="{n}"><float value="{p}"/></define-basic-event>'
    for n, p in zip("abc", (0.1, 0.2, 0.3), strict=True)
)


@pytest.fixture
def read(tmp_path):
    def read(formula, more="", **options):
        path = tmp_path / "model.xml"
        gate = (
            '<define-fault-tree name="tree">\n<define-gate '
            f'name="top">{formula}</define-gate>\n{more}</define-fault-tree>'
        )
        path.write_text(f"<opsa-mef>\n{gate}\n<model-data>{EVENTS}</model-data></opsa-mef>")
        return vp.read_openpsa(path, **options)

    return read


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.filterwarnings("ignore:.*share uncertain parameters")
def test_the_small_models_match_scram(data):
    for row in rows(data / "system/openpsa_expected.csv"):
        system = vp.read_openpsa(data / "system/openpsa" / row["file"])
        assert system.failure_probability == pytest.approx(float(row["probability"]), rel=5e-6), (
            row["file"]
        )


@pytest.mark.slow
def test_the_aralia_trees_match_scram_and_repyability(data):
    birnbaum = rows(data / "system/aralia_birnbaum.csv")
    for row in rows(data / "system/aralia_expected.csv"):
        if row["name"] not in ("das9701", "nus9601"):
            system = vp.read_openpsa(data / f"system/aralia/{row['name']}.xml")
            assert len(system.components) == int(row["basic_events"])
            assert system.failure_probability == pytest.approx(
                float(row["probability"]), rel=5e-6, abs=0
            ), row["name"]
            expected = {
                entry["event"]: float(entry["birnbaum"])
                for entry in birnbaum
                if entry["name"] == row["name"]
            }
            found = system.importance().birnbaum
            assert {name: found[name] for name in expected} == pytest.approx(
                expected, rel=1e-6, abs=1e-12 * system.failure_probability
            )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (call("or", A, A, B), 0.28),
        (call("and", A, call("not", B), '<event name="c"/>'), 0.024),
        (f'<atleast min="2">{A}{B}{C}</atleast>', 0.098),
        (f'<cardinality min="1" max="1">{A}{B}</cardinality>', 0.26),
        (call("xor", A, B), 0.26),
        (call("iff", A, B), 0.74),
        (call("nand", A, B), 0.98),
        (call("nor", A, B), 0.72),
        (call("imply", A, B), 0.92),
        (call("or", A, '<constant value="true"/>'), 1),
        (call("and", A, call("not", A)), 0),
        (A, 0.1),
        ("<not>" * 10_000 + A + "</not>" * 10_000, 0.1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_formulas(read, formula, expected):
    assert read(formula).failure_probability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (call("div", call("sub", 5, 1, 1), call("mul", 2, 3)), 0.5),
        (call("exponential", 1e-17, "<system-mission-time/>"), 1e-15),
        (call("Weibull", 200, 2, 50, 150), 1 - math.exp(-0.25)),
        (call("GLM", 0.3, 1, 3, 0), 0.3),
        (call("GLM", 0.3, 1, 3, 100), 0.25),
        (call("periodic-test", 1e-3, 100, 30, 250), 1 - math.exp(-0.02)),
        (call("periodic-test", 1e-3, 1e9, 100, 30, 250), 1 - math.exp(-0.02)),
        (call("lognormal-deviate", -3, 1), math.exp(-2.5)),
        (call("beta-deviate", 1, 3), 0.25),
        (call("switch", call("case", 0, call("log", 0)), call("case", 1, 0.3), 0.9), 0.3),
    ],
    ids=lambda value: str(value)[:20],
)
def test_expressions(read, expression, expected):
    event = (
        '<define-basic-event name="d"><parameter name="p"/></define-basic-event><define-parameter '
        f'name="p">{expression}</define-parameter>'
    )
    assert read('<event name="d"/>', event, mission_time=100).failure_probability == pytest.approx(
        expected, rel=1e-9, abs=0
    )


def test_a_member_of_a_group_is_what_is_inspected_and_repaired(read):
    members = '<basic-event name="x"/><basic-event name="y"/>'
    factors = call("distribution", 0.1) + call("factor", 0.2)
    group = (
        '<define-CCF-group name="g" '
        f'model="beta-factor"><members>{members}</members>{factors}</define-CCF-group>'
    )
    system = read(call("and", members), group)
    assert system.components == ("x", "y")
    assert system.failure_probability == pytest.approx(0.02 + 0.98 * 0.08**2)
    assert vp.InspectionProblem(system, vp.LocalRepairs(1000, 1)).prior_loss == 1


def test_a_model_may_lie_in_several_files(tmp_path):
    (tmp_path / "tree.xml").write_text(
        f'<opsa-mef><define-gate name="top">{call("and", A, B)}</define-gate></opsa-mef>'
    )
    (tmp_path / "data.xml").write_text(
        f"<opsa-mef><model-data>{EVENTS}</model-data></opsa-mef>", encoding="utf-16"
    )
    assert vp.read_openpsa(
        [tmp_path / "tree.xml", tmp_path / "data.xml"]
    ).failure_probability == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        (
            '<gate name="g"/>',
            '<define-gate name="g"><gate name="top"/></define-gate>',
            "line 3: .*cycle: top, g, top",
        ),
        ('<event name="aa"/>', "", "line 3: .*'aa' is not defined; did you mean 'a'"),
        (A, f'<define-substitution name="s">{A}</define-substitution>', "line 4: .*bears on a"),
        (
            D,
            '<define-basic-event name="d"><extern-function name="f"/></define-basic-event>',
            "line 4: <extern-function>",
        ),
        (
            D,
            '<define-basic-event name="d"><float value="2"/></define-basic-event>',
            "line 4: 'd' .* from 0 to 1",
        ),
        (
            D,
            f'<define-basic-event name="d">{call("log", 0)}</define-basic-event>',
            "line 4: <log> has no value",
        ),
        (A, f'<define-gate name="other">{B}</define-gate>', "'top', 'other' .* name one as top"),
        (A, '<define-house-event name="a"/>', "'a' is defined twice"),
        ('<event name="d"/>', '<define-basic-event name="d"/>', "'d' has no probability"),
        ('<gate name="a"/>', "", "is a basic-event, not a gate"),
        (f'<atleast min="2">{A}{A}{B}</atleast>', "", "repeats an argument"),
        ("<or>", "", "line 3: this is not valid XML"),
    ],
    ids=range(12),
)
def test_a_fault_is_named_with_its_line(read, formula, more, message):
    with pytest.raises(vp.InputError, match=message):
        read(formula, more)


def test_entities_and_endless_nesting_are_refused(tmp_path, read):
    (tmp_path / "bomb.xml").write_text('<!DOCTYPE a [<!ENTITY x "xxxx">]><opsa-mef>&x;</opsa-mef>')
    with pytest.raises(vp.InputError, match="entity 'x'"):
        vp.read_openpsa(tmp_path / "bomb.xml")
    with pytest.raises(vp.LimitError, match="nesting"):
        read("<not>" * 100_000 + A + "</not>" * 100_000)
