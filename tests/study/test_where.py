import os
import pty
import subprocess
import sys

import pytest
import voiplan as vp
from cases import RING, SEAM, command, complaints, manifold, strict_json
from voiplan._files.sections import Folder
from voiplan._study.examples import write_example
from voiplan._study.load import load_study


@pytest.fixture
def study(tmp_path):
    write_example("manifold", tmp_path)
    return tmp_path / "study.toml"


def solve(path):
    return load_study(path).solve(Folder(path), None)


def test_the_example_runs_to_a_summary_and_to_json(tmp_path):
    assert "manifold" in command("example").stdout
    assert command("example", "manifold", cwd=tmp_path).returncode == 0
    summary = command("run", tmp_path / "manifold/study.toml")
    assert (summary.returncode, complaints(summary)) == (0, [])
    assert "Plan 5 sensors, worth 26,413" in summary.stdout
    answers = strict_json(command("run", tmp_path / "manifold/study.toml", "--json").stdout)
    assert answers["result"] == manifold().plan(5).to_dict()
    assert len(answers["comparison"]["layout"]) == 32


@pytest.mark.parametrize(
    ("name", "welds"), [("seam", SEAM), ("both", RING | SEAM), ("none", RING & False)]
)
def test_the_example_has_the_other_weld_cases(study, name, welds):
    path = study.with_name(f"{name}.toml")
    assert load_study(path).build(Folder(path)).evpi == manifold(welds).evpi


def test_an_example_never_replaces_a_changed_file(study):
    study.write_text("mine")
    assert command("example", "manifold", study.parent).returncode == 2
    assert study.read_text() == "mine"


def test_a_terminal_gets_a_progress_bar(study):
    ours, theirs = pty.openpty()
    line = [sys.executable, "-m", "voiplan", "run", study, "--json"]
    done = subprocess.run(
        line, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}, timeout=60
    )
    assert b"Planning" in os.read(ours, 4096)
    assert strict_json(done.stdout)["result"]["proven"]
    os.close(ours), os.close(theirs)


def test_all_mistakes_are_reported_at_once(study):
    text = (
        study.read_text()
        .replace("repair_cost", "repair_cots")
        .replace("200000", "-1")
        .replace("count = 5", "count = 1.5")
    )
    study.write_text(text.replace("length = 100.0", "length = nan").replace("16.9", "true"))
    done = command("run", study)
    assert (done.returncode, done.stdout) == (2, "")
    for words in [
        "problem.repair_cots: there is no such key; did you mean 'repair_cost'?",
        "problem.repair_cost: it is missing",
        "problem.failure_cost: -1 will not do",
        "problem.threshold: True will not do",
        "plan.count: 1.5 will not do",
        "field.correlation.length: nan will not do",
    ]:
        assert words in done.stderr


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("study.toml", "format = 1", "format = 2", "format 2 is newer"),
        ("study.toml", '"where"', '"wher"', "did you mean 'where'"),
        ("study.toml", "[plan]", "[plan", "not valid TOML"),
        ("study.toml", "cells.csv", "absent.csv", "absent.csv: there is no such file"),
        ("study.toml", "count = 5", "count = 500", r"study.toml, \[plan\] count: 500"),
        ("cells.csv", "0,200,20,1", "0,200,20,-0.2", 'cells.csv, line 4, column "sd": -0.2'),
    ],
)
def test_a_fault_names_its_place(study, file, old, new, message):
    path = study.with_name(file)
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(vp.InputError, match=message):
        solve(study)


def test_a_title_cannot_steer_the_terminal(study):
    study.write_text(study.read_text().replace('title = "', 'title = "\\u001b[2J[bold]'))
    assert command("run", study).stdout.startswith("\\x1b[2J[bold]Steam")


def test_columns_readings_and_kinds_mean_what_they_do_in_python(tmp_path):
    (tmp_path / "cells.csv").write_text(
        "x,mean,sd,load,open\n0,5,1,3,yes\n1,6,1,4,no\n2,5,2,3,yes\n"
    )
    (tmp_path / "read.csv").write_text("x,Wall\n0.4,4.5\n")
    (tmp_path / "study.toml").write_text("""
        format = 1
        question = "where"
        [field]
        cells = "cells.csv"
        correlation = { model = "matern", length = 2, smoothness = 1.5 }
        readings = { path = "read.csv", columns = { value = "Wall" } }
        noise = 0.1
        [problem]
        threshold = { mean = "load", sd = 0.5, correlation = { model = "spherical", length = [3] } }
        failure_cost = 100
        repair_cost = 5
        allowed = "open"
        cross_correlation = -0.3
        kinds.wall = { noise = 0.1, cost = 0.5 }
        kinds.gauge = { variable = "threshold", cost = 0.1 }
        [plan]
        given = [[1, "wall"]]
    """)
    field = vp.GaussianField([0, 1, 2], [5, 6, 5], [1, 1, 2], vp.Matern(2, 1.5)).condition(
        [0.4], [4.5], noise=0.1
    )
    kinds = {
        "wall": vp.SensorKind(noise=0.1, cost=0.5),
        "gauge": vp.SensorKind(variable="threshold", cost=0.1),
    }
    load = vp.GaussianField([0, 1, 2], [3, 4, 3], 0.5, vp.Spherical(3))
    problem = vp.SensorProblem(
        field, load, 100, 5, allowed=[0, 2], cross_correlation=-0.3, kinds=kinds
    )
    assert solve(tmp_path / "study.toml").result == problem.plan(given=[(1, "wall")])
