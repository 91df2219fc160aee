import csv
import pickle
import warnings

import numpy as np
import pytest
import voiplan as vp
from cases import command, complaints, manifold, strict_json
from voiplan._base.caveats import collecting, keeps_caveats, record_check, warn

DOUBT = "share a point and have no noise"
STUDY = """format = 1
question = "where"
[field]
cells = "cells.csv"
readings = "readings.csv"
correlation = { model = "exponential", length = 2.0 }
[problem]
threshold = 0
failure_cost = 100
repair_cost = 10
sensor_cost = 1
[plan]
count = 1
[compare]
layout = [2]
"""


def test_a_models_warning_is_raised_once_and_reaches_each_answer_made_from_it():
    prior = vp.GaussianField(np.arange(5), 1, 1, vp.Exponential(2))
    with pytest.warns(UserWarning, match=DOUBT) as raised:
        field = prior.condition([0, 0], [1, 2])
    assert [each.filename for each in raised] == [__file__]
    problem = pickle.loads(pickle.dumps(vp.SensorProblem(field, 0, 100, 10)))
    for answer in problem.plan(1), problem.compare([3]):
        assert answer.warnings == (str(raised[0].message),)
        assert answer.to_dict()["warnings"] == list(answer.warnings)
        assert f"Warning: {answer.warnings[0]}" in str(answer)
        assert DOUBT in answer._repr_html_()
    assert vp.SensorProblem(prior, 0, 100, 10).plan(1).warnings == ()


def test_a_check_is_shown_and_one_that_fails_is_a_warning():
    @keeps_caveats
    def checked():
        record_check("first", True, "it held")
        record_check("second", False, "it broke")
        with collecting(silent=True):
            warn("only a trial")
        return manifold().plan(1)

    with warnings.catch_warnings(record=True, action="always") as raised:
        plan = checked()
    assert [str(each.message) for each in raised] == list(plan.warnings) == ["it broke"]
    assert str(plan).endswith("Checked: it held\nWarning: it broke")
    assert plan.to_dict()["checks"] == [
        {"name": "first", "passed": True, "text": "it held"},
        {"name": "second", "passed": False, "text": "it broke"},
    ]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "cells.csv").write_text("x,mean,sd\n0,1,1\n1,1,1\n2,1,1\n")
    (tmp_path / "readings.csv").write_text("x,value\n0,1\n0,2\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.mark.slow
def test_a_warning_stands_once_in_each_output_of_a_study(study, tmp_path):
    done = command("run", study, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert [text.count(DOUBT) for text in (done.stdout, done.stderr, page)] == [1, 1, 1]
    assert complaints(done)[0].startswith("warning: ")
    assert DOUBT in strict_json(command("run", study, "--json").stdout)["result"]["warnings"][0]


@pytest.mark.slow
def test_a_warning_reaches_a_fleets_list_also_from_a_saved_result(study, tmp_path):
    for _ in range(2):
        done = command("fleet", study, "--out", tmp_path / "out", "--budget", 2, "--json")
        assert strict_json(done.stdout)["result"]["warnings"][0].startswith(f"{study}: ")
        lines = (tmp_path / "out/work_list.csv").read_text("utf-8-sig").splitlines()
        assert DOUBT in next(csv.DictReader(lines))["warnings"]
