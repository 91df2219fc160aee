import csv
import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import voiplan as vp
from cases import command, complaints, manifold, rod, strict_json, substation
from matplotlib.figure import Figure
from voiplan._base.pictures import pictures

HOSTILE = ["=1+1", "<script>console.log(1)</script>", "$x^{$", "\x1b[31m;@a", "泵"]


def test_the_schema_in_the_docs_is_current_and_refuses_a_wrong_key():
    schema = strict_json(command("schema").stdout)
    stored = json.loads((Path(__file__).parents[1] / "docs/study.schema.json").read_text())
    assert {name: part["properties"].keys() for name, part in schema["$defs"].items()} == {
        name: part["properties"].keys() for name, part in stored["$defs"].items()
    }
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(
            {"format": 1, "question": "when", "process": {"shape": 1}, "problem": {}}, schema
        )


def test_users_text_stays_text_everywhere(tmp_path):
    study = tmp_path / "study.toml"
    system = f"[system]\nstructure = {{ series = {json.dumps(HOSTILE)} }}\nfailure = 0.1\n"
    study.write_text(
        f'format = 1\nquestion = "which"\ntitle = "</title><b>"\n{system}[problem]\nfailure_cost = '
        "9\nrepair_cost = 1\n"
    )
    done = command("run", study, "--report", tmp_path / "page.html", "--csv", tmp_path / "list.csv")
    assert (done.returncode, complaints(done), "\x1b" in done.stdout) == (0, [], False)
    cells = [
        cell
        for row in csv.reader((tmp_path / "list.csv").read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert {"'=1+1", "\\x1b[31m;'@a", "泵"} <= set(cells)
    assert not re.search("<script|<b>", (tmp_path / "page.html").read_text("utf-8"))
    shown = (
        vp.InspectionProblem(
            vp.BinarySystem(vp.series(*HOSTILE), failure=0.1), vp.LocalRepairs(9, 1)
        )
        .rank()
        ._repr_html_()
    )
    assert ("<table>" in shown, "<script" in shown) == (True, False)


@pytest.mark.parametrize("flag", ["--report", "--csv"])
def test_no_output_goes_over_an_input(tmp_path, flag):
    command("example", "substation", tmp_path)
    before = (tmp_path / "components.csv").read_bytes()
    (tmp_path / "link").symlink_to(tmp_path / "components.csv")
    done = command("run", tmp_path / "study.toml", flag, tmp_path / "link")
    assert (
        done.returncode,
        "one of the inputs" in done.stderr,
        (tmp_path / "components.csv").read_bytes(),
    ) == (2, True, before)


def test_a_changed_guess_is_the_problem_that_one_would_state():
    field = vp.GaussianField(
        manifold()._fields[0].points, 20, 2 * manifold()._fields[0].sd, vp.Exponential(100)
    )
    assert manifold()._varied(0.5, 2).voi([3, 85]) == vp.SensorProblem(
        field, 16.9, 100_000, 5_000
    ).voi([3, 85])
    assert (
        rod()._varied(2, 0.5).plan().cost_rate == rod(0.25, 2, costs=(600, 50, 1)).plan().cost_rate
    )
    systems = [vp.BinarySystem(vp.series("a", "b"), failure=p) for p in (0.1, 0.2)]
    mild, harsh = (
        vp.InspectionProblem(system, vp.LocalRepairs(cost, 1))
        for system, cost in zip(systems, (4, 8), strict=True)
    )
    assert mild._varied(2, 2).rank().voi == harsh.rank().voi


def test_a_study_fits_its_prior_to_a_grid_and_plans_its_blanks(tmp_path):
    rng = np.random.default_rng(0)
    values = (
        10
        + np.sin(np.arange(12) / 2) * np.cos(np.arange(9) / 2)[:, None]
        + rng.normal(0, 0.05, (9, 12))
    )
    values[rng.random(values.shape) < 0.5] = np.nan
    lines = [
        ["", *range(12)],
        *([y, *("" if np.isnan(v) else f"{v:.2f}" for v in row)] for y, row in enumerate(values)),
    ]
    (tmp_path / "grid.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    problem = "[problem]\nthreshold = 9.5\nfailure_cost = 10\nrepair_cost = 1\n[plan]\ncount = 3\n"
    (tmp_path / "study.toml").write_text(
        f'format = 1\nquestion = "where"\n[field]\nreadings = "grid.csv"\n{problem}'
    )
    found = strict_json(command("run", tmp_path / "study.toml", "--json").stdout)
    assert (
        found["fit"]
        == strict_json(command("fit", "field", tmp_path / "grid.csv", "--json").stdout)["result"]
    )
    assert [np.isnan(values[int(y), int(x)]) for x, y in found["result"]["points"]] == [True] * 3


def answers():
    rng = np.random.default_rng(0)
    for points in (
        vp.shell_cells(6, 2, 0.7),
        np.arange(9),
        rng.random((30, 2)),
        rng.random((30, 3)),
        [[0, 0]],
    ):
        yield vp.SensorProblem(vp.GaussianField(points, 1, 1, vp.Exponential(2)), 0, 10, 1).plan(
            0, given=[0]
        )
    yield from (
        manifold().compare([81]),
        vp.fit_field(np.arange(40), np.sin(np.arange(40)) + rng.normal(0, 0.1, 40)),
    )
    system, problem = substation()
    yield from (
        problem.rank(time_limit=0),
        problem.plan(1),
        problem.next_step({}),
        system.importance(),
    )
    yield from (
        rod(3e-4, power=2).plan(),
        rod(costs=(1, 2, 1)).plan(),
        rod().plan(policy="periodic").next_action(),
    )
    yield vp.fit_failure_times([90, 120, 100, 160], 10)
    ensemble = vp.Ensemble(rng.normal(size=(300, 1, 1)), [vp.ErrorSource(rng.normal(size=50))])
    monitoring = vp.MonitoringProblem(
        ensemble,
        np.c_[np.exp(3 + ensemble.predictions[:, 0]), [np.inf] * 300],
        100,
        0.02,
        samples=50,
    )
    yield from (
        monitoring.plan(),
        monitoring.plan(0),
        monitoring.prognosis([[0]]),
        ensemble.falsify([[99]]),
    )


def test_every_answer_draws_on_the_axes_that_it_is_given_and_is_strict_json():
    for answer in answers():
        assert strict_json(json.dumps(answer.to_dict()))
        for kind in pictures(answer):
            ax = Figure((3, 2)).add_subplot()
            assert answer.plot(ax, kind=kind) is ax
            assert (bool(ax.get_xlabel()), bool(ax.get_ylabel()), ax.has_data()) == (
                True,
                True,
                True,
            )
            ax.figure.draw_without_rendering()
    with pytest.raises(vp.InputError, match="'survivors'"):
        answer.plot(kind="map")
