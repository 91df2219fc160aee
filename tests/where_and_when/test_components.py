"""One decision for several cells of a field, without time."""

import json
import pickle

import numpy as np
import pytest
import voiplan as vp
from cases import invoke
from hypothesis import given, settings
from hypothesis import strategies as st

POINTS = vp.plate_cells(400, 200, 100)


def field(mean=10.0, sd=1.0, length=200):
    return vp.GaussianField(POINTS, mean, sd, vp.Exponential(length))


def halves(**options):
    costs = {"left": 500, "right": 900}
    usual = {"components": ["left"] * 4 + ["right"] * 4, "noise": 0.25}
    return vp.SensorProblem(field(), 8, costs, 50, **usual | options)


def test_the_reference_value_is_met(data):
    case = json.loads((data / "corrosion/reference.json").read_text())[-1]
    wall = vp.GaussianField(case["points"], 10, 1, vp.Exponential(case["thickness_length"]))
    problem = vp.SensorProblem(wall, 7.4, 500_000, 50_000, noise=0.25, components=[0] * 24)
    assert problem.prior_loss == pytest.approx(case["prior_loss"], rel=0.01)
    assert problem.voi(case["chosen"]) == pytest.approx(case["voi"], rel=0.03)


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.sampled_from(["below", "above"]), st.booleans(), st.booleans())
def test_components_of_one_cell_agree_with_the_closed_form(seed, fails, is_random, is_read):
    random, side = np.random.default_rng(seed), 1 if fails == "below" else -1
    wall = field(side * random.uniform(0, 3, 8), random.uniform(0.7, 1.3, 8))
    wall = wall.condition([[120, 70]], [side], noise=0.3) if is_read else wall
    options = {
        "fails": fails,
        "kinds": {"own": vp.SensorKind(noise=0.2)},
        "scans": {"row": vp.Scan([0, 1, 2], noise=0.5)},
    }
    chosen = [(5, "own"), "row"]
    if is_random:
        options["kinds"]["limit"] = vp.SensorKind(variable="threshold", noise=0.1)
        options["cross_correlation"] = 0.3
        chosen.append((6, "limit"))
    threshold, costs = field(0, 0.5, 500) if is_random else 0, random.choice([0.5, 5, 50], 8)
    exact = vp.SensorProblem(wall, threshold, costs, 1, **options)
    whole = vp.SensorProblem(
        wall, threshold, dict(enumerate(costs)), 1, components=range(8), **options
    )
    assert whole.prior_loss == pytest.approx(exact.prior_loss, rel=1e-6)
    assert whole.evpi == pytest.approx(exact.evpi, rel=1e-6)
    assert whole.repair.tolist() == exact.repair.tolist()
    assert whole.voi(chosen) == pytest.approx(exact.voi(chosen), rel=0.03, abs=1e-3)


def test_a_component_fails_with_any_of_its_cells_and_is_repaired_as_a_whole():
    problem = halves()
    apart = np.linalg.norm(POINTS[:4, None] - POINTS[:4], axis=2)
    draws = np.random.default_rng(0).multivariate_normal([10] * 4, np.exp(-apart / 200), 400_000)
    assert problem.components["left"] == pytest.approx(np.mean(draws.min(axis=1) < 8), rel=0.02)
    assert problem.repair.tolist() == [False] * 4 + [True] * 4
    assert problem.observe([0, 5, 6], [8.1, 12, 12]).repair.tolist() == [True] * 4 + [False] * 4


def test_a_plan_keeps_its_rules_and_is_valued_on_fresh_draws():
    problem = halves(sensor_cost=1, min_spacing=150, scans={"all": vp.Scan(range(8), cost=500)})
    plan = pickle.loads(pickle.dumps(problem)).plan(budget=3)
    assert plan.voi == problem.voi(plan.chosen)
    assert plan.loss_after.sum() == pytest.approx(problem.prior_loss - plan.voi)
    assert (
        min(np.linalg.norm(a - b) for a in plan.points for b in plan.points if any(a != b)) >= 150
    )
    assert (plan.proven, plan.checks[0].name) == (False, "fresh draws")
    assert "repair if" not in str(plan)
    assert problem.plan(target=0.9 * plan.voi).voi >= 0.9 * plan.voi
    assert problem.gains()[5] == pytest.approx(problem.voi([5]), rel=0.1)


def test_a_layout_is_matched_on_fresh_draws():
    found = halves().compare([0, 1, 2, 3])
    assert found.plan.voi >= found.layout_voi
    assert len(found.plan.chosen) < 4


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (
            {"components": [1, 2]},
            "components: there are 2 labels; give one for each of the 8 cells",
        ),
        ({"components": [*"ab"] * 4}, "failure_cost: 'left' is not known"),
    ],
)
def test_bad_labels_are_named(options, complaint):
    with pytest.raises(vp.InputError, match=complaint):
        halves(**options)


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 2])
def test_a_study_takes_its_components_and_their_costs_from_the_cells(tmp_path, count):
    rows = [f"{x},{y},{'AB'[int(x > 200)]},{500 + 400 * (x > 200)}" for x, y in POINTS]
    (tmp_path / "cells.csv").write_text("\n".join(["x,y,plate,loss", *rows]))
    (tmp_path / "study.toml").write_text(
        'format = 1\nquestion = "where"\n[field]\ncells = "cells.csv"\nmean = 10\nsd = 1\n'
        'correlation = { model = "exponential", length = 200 }\n[problem]\nthreshold = 8\n'
        f'failure_cost = "loss"\nrepair_cost = 50\ncomponents = "plate"\n[plan]\ncount = {count}\n'
    )
    done = invoke("run", tmp_path / "study.toml", "--report", tmp_path / "page.html")
    assert "With no new reading, repair 1 component for 50." in done.stdout
    assert "some component is past its limit" in (tmp_path / "page.html").read_text()
