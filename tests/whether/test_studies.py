"""Ensembles, errors and readings as people keep them, and the studies that read them."""

import numpy as np
import pytest
import voiplan as vp
import xlsxwriter
from cases import invoke, strict_json
from scipy import stats
from voiplan._ensemble.question import Whether
from voiplan._files.sections import Folder
from voiplan._study.load import load_study

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TOP = 'format = 1\nquestion = "whether"\n'
STATE = np.linspace(1, 10, 200)


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def solved(study, *flags, **tables):
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "study.toml").write_text(TOP + study)
        done = invoke("run", "study.toml", "--json", *flags)
        return (strict_json(done.stdout) if done.returncode == 0 else None), done.stderr

    return solved


def read(tmp_path, text, errors=(), **options):
    (tmp_path / "table.csv").write_text(text)
    return vp.read_ensemble(tmp_path / "table.csv", errors, **options)


def test_cret_de_l_anneau_leaves_its_five_instances(data, run):
    folder = (data / "decision/cret").as_posix()
    found, _ = run(
        f'[ensemble]\npredictions = "{folder}/models.xlsx"\n'
        f'errors = [{{ table = "{folder}/errors.xlsx" }}]\n'
        f'[after]\nreadings = "{folder}/readings.xlsx"',
        "--report",
        "report.html",
    )
    result = found["result"]
    assert np.flatnonzero(result["candidates"]).tolist() == [321, 322, 323, 577, 833]
    assert len(result["parameters"]) == 5
    assert [each["sensor"] for each in result["readings"]] == list("1345678")


def test_the_three_layouts_of_a_table_give_one_ensemble(tmp_path):
    texts = {
        "long": "Instance,Sensor,Load case,Value\nb,D1,L,1\nb,D1,R,2\na,D1,R,4\na,D1,L,3",
        "wide": "instance;E;D1@L (mm);D1 @ R\nb;9;1;2\na;9;3;4",
        "bare": "D1@L (mm);D1@R (cm)\n1;0,2\n3;0,4",
        "indexed": ",D1@L,D1@R\n0,1,2\n1,3,4",
        "L": "instance,D1\nb,1\na,3",
        "R": "Run,D1\na,4\nb,2",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    sources = [tmp_path / name for name in texts if len(name) > 1]
    for source in (*sources, {case: tmp_path / case for case in "LR"}):
        ensemble = vp.read_ensemble(source, [])
        assert (ensemble.sensors, ensemble.load_cases) == (("D1",), ("L", "R"))
        assert ensemble.predictions.tolist() == [[[1, 2]], [[3, 4]]]
    with pytest.raises(vp.InputError, match="'a' has no value for 'D1' under 'L'"):
        read(tmp_path, texts["long"].rpartition("\n")[0])


@pytest.mark.parametrize(
    ("header", "options", "sensors", "parameters"),
    [
        ("E,k,A,B", {"parameters": ["E", "k"]}, "A B", "E k"),
        ("E,k,A1,A2", {"sensors": ["A*"]}, "A1 A2", ""),
        ("param_E,param_k,A,B", {}, "A B", "param_E param_k"),
        ("Input,Input,Prediction,Prediction\ndeck,pier,D1,D2", {}, "D1 D2", "deck pier"),
        ("Input,Input,Prediction,Prediction", {"parameters": ["E", "k"]}, "S1 S2", "E k"),
        ("Parameter,Parameter,Prediction,Prediction", {"sensors": ["A", "B"]}, "A B", None),
    ],
)
def test_parameters_stand_beside_predictions(tmp_path, header, options, sensors, parameters):
    ensemble = read(tmp_path, f"{header}\n7,8,1.5,2.5\n9,6,3.5,4.5", **options)
    assert ensemble.sensors == tuple(sensors.split())
    assert ensemble.predictions[:, :, 0].tolist() == [[1.5, 2.5], [3.5, 4.5]]
    assert parameters is None or list(ensemble.parameters) == parameters.split()
    assert not ensemble.falsify([[1.5], [np.nan]]).warnings


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("E,A\n7,1.5\n9,3.5", "parameters = "),
        ("Parameter,,Prediction,\nE,k,A,B\n7,8,1.5,2.5\n9,6,3.5,4.5", "parameters = "),
        ("D1@LC1,S1 LC1\n1,2\n3,4", '"S1 LC1" is left out'),
        ("D1@LC1,weight\n1,2\n3,4", 'weights = "weight"'),
        (csv("n,D1@LC1", range(1, 7), range(11, 17)), "counts the rows"),
    ],
)
def test_a_guess_about_a_column_is_a_warning(tmp_path, text, doubt):
    with pytest.warns(UserWarning, match=doubt):
        read(tmp_path, text)


def test_weights_come_from_a_column(tmp_path):
    assert read(tmp_path, "p,A@1\n1,5\n3,6", weights="p").weights.tolist() == [0.25, 0.75]
    with pytest.raises(vp.InputError, match="no column 'q'"):
        read(tmp_path, "p,A@1\n1,5\n3,6", weights="q")


@pytest.mark.parametrize(
    "text",
    [
        "Sensor ID,Type,dist_param_1,dist_param_2\nB,Uniform,3,-1\nA,Normal,1,2",
        "sensor,distribution,mean,sd,min,max\nA,gaussian,1,2,,\nB,uniform,,,-1,3",
        "sensor,type,p1 (cm),p2 (cm)\nA,normal,0.1,0.2\nB,uniform,-0.1,0.3",
        "source,sensor,type,p1,p2\nx,*,normal,1,0\ny,A,normal,0,2\ny,B,uniform,-2,2",
    ],
)
def test_errors_as_a_table_by_sensor_are_those_written_out(tmp_path, text):
    (tmp_path / "errors.csv").write_text(text)
    written = [
        vp.ErrorSource(stats.norm(1, 2), sensors=["A"]),
        vp.ErrorSource(stats.uniform(-1, 4), sensors=["B"]),
    ]
    ours, theirs = (
        [each[3:5] for each in ensemble.falsify([[0], [0]]).readings]
        for errors in ([tmp_path / "errors.csv"], written)
        for ensemble in [read(tmp_path, "A@1 (mm),B@1 (mm)\n0,0\n0,0", errors)]
    )
    assert np.array(ours) == pytest.approx(np.array(theirs), abs=0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sensor,sd\nC,1", "line 2.*nothing is called 'C'"),
        ("sensor,sd\nA,-1", "line 2.*not a standard deviation"),
        ("sensor,sd\nA,1\nA,2", "line 3.*column source"),
        ("sensor,sd (%)\nA,1", "relative"),
        ("sensor,sd\nA,5%", "relative"),
        ("sensor,type,p1,p2\nA,weibull,1,2", "line 2.*weibull"),
        ("sensor,size\nA,1", "mean and sd"),
    ],
)
def test_a_bad_table_of_errors_is_refused(tmp_path, text, message):
    (tmp_path / "errors.csv").write_text(text)
    with pytest.raises(vp.InputError, match=message):
        read(tmp_path, "A@1,B@1\n0,0\n0,0", [tmp_path / "errors.csv"])


def test_every_sheet_of_errors_is_a_source(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "errors.xlsx") as book:
        for rows in (
            [["sensor", "sd"], ["A", 3]],
            [["sensor", "sd"], ["A", 4]],
            [["Notes"], ["x"]],
        ):
            sheet = book.add_worksheet()
            for line, row in enumerate(rows):
                sheet.write_row(line, 0, row)
    found = read(tmp_path, "A@1\n0\n0", [tmp_path / "errors.xlsx"]).falsify([[0]])
    assert found.readings[0].high == pytest.approx(5 * 1.96, rel=1e-3)
    assert "Sheet3" in found.warnings[0]


ENSEMBLE = '[ensemble]\npredictions = "runs.csv"\nerrors = [{ normal = [0, 0.8] }]\n'
RUNS = csv("E,A@1,B@1", 1 / STATE, STATE, 2 * STATE)
LOSSES = csv("wait,fix", 100 * (STATE > 7), [40] * 200)


@pytest.mark.parametrize(
    "text",
    [
        "sensor,load case,value\nB,1,10\nA,1,5",
        "Sensor ID,Reading\nA,5\nB,10",
        "B@1,A@1\n10,5",
        "B,A\n10,5",
        "5,10",
        "5\n10",
    ],
)
def test_readings_in_any_layout(run, text):
    found, _ = run(ENSEMBLE + '[after]\nreadings = "test.csv"', runs=RUNS, test=text)
    readings = found["result"]["readings"]
    assert {each["sensor"]: each["reading"] for each in readings} == {"A": 5, "B": 10}


def test_the_work_list_holds_each_reading_and_is_read_back(run, tmp_path):
    study = ENSEMBLE + '[problem]\nlosses = "losses.csv"\nsensor_cost = 1\nfixed_cost = 2\n'
    found, _ = run(study, "--workbook", "work.xlsx", runs=RUNS, losses=LOSSES)
    work = vp.read_table(tmp_path / "work.xlsx", sheet="Work list")
    assert (work.texts("sensor"), work.numbers("cost").tolist()) == (["B"], [3])
    assert (found["result"]["best_action"], found["result"]["cost"]) == ("wait", 3)
    with xlsxwriter.Workbook(tmp_path / "done.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, work.names)
        sheet.write_row(1, 0, [*(work.texts(name)[0] for name in work.names[:-1]), 18])
    found, _ = run(study + '[after]\nreadings = "done.xlsx"', "--report", "report.html")
    assert found["decision"]["best_action"] == "fix"


def test_a_study_ranks_the_inputs_and_names_the_best_action(run):
    inputs = csv("state,idle", STATE, np.random.default_rng(0).normal(size=200))
    study = '[problem]\nlosses = "losses.csv"\n[evppi]\ninputs = "inputs.csv"\n'
    study += 'groups = { both = ["*"] }'
    result = run(study, "--report", "report.html", losses=LOSSES, inputs=inputs)[0]["result"]
    values = {each["name"]: each["evppi"] for each in result["inputs"]}
    assert result["best_action"] == "wait"
    assert values == pytest.approx({"state": 20, "both": 20, "idle": 0}, abs=1.5)
    study = ENSEMBLE + 'parameters = ["E"]\n[problem]\nbenefits = "losses.csv"\n[evppi]'
    found = run(study, runs=RUNS)[0]["evppi"]
    assert (found["best_action"], found["inputs"][0]["name"]) == ("fix", "E")


def test_a_summary_column_is_no_detail_and_no_test_pays_beside_a_perfect_action(run):
    wait = 100 * (STATE > 7)
    losses = csv("wait,fix,Min", wait, [40] * 200, np.minimum(wait, 40))
    study = ENSEMBLE + '[problem]\nlosses = "losses.csv"\nsensor_cost = 1\n[plan]\ncount = 2'
    found, said = run(study, runs=RUNS, losses=losses)
    assert (found["result"]["chosen"], found["result"]["verdict"]) == ([], "does not pay")
    assert '"Min" only sums up' in said
    study = ENSEMBLE + '[problem]\nlife = "life.csv"\nrepair_cost = 1\ndiscount_rate = 0'
    study += '\nutility = "linear"'
    assert run(study, life=csv("a,b,Min", STATE, 2 * STATE, STATE))[0]["result"]["prior_loss"] == 2


def test_a_study_densifies_its_losses_and_values_the_inputs_on_its_own_runs(run):
    study = (
        '[ensemble]\npredictions = "runs.csv"\nparameters = ["E"]\n'
        'errors = [{ normal = [0, 0.01] }]\n%s\n[problem]\nlosses = "losses.csv"\n'
        'samples = 1000\n[evppi]\n[after]\nreadings = "read.csv"'
    )
    tables = {
        "runs": csv("E,D1", STATE, 2 * STATE),
        "losses": csv("wait,fix", STATE, 0 * STATE + 5),
        "read": "sensor,value\nD1,8",
    }
    sparse, dense = (run(study % more, **tables)[0] for more in ("", "densify = 8000"))
    assert dense["evppi"]["evpi"] == sparse["evppi"]["evpi"]
    assert sparse["result"]["starved"] > 0.9 > 0.1 > dense["result"]["starved"]
    assert dense["result"]["voi"] == pytest.approx(8 / 9, rel=0.15)
    assert len(dense["falsification"]["candidates"]) == 8000


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (ENSEMBLE + '[problem]\nlosses = "short.csv"', "2 rows for 200 instances"),
        (ENSEMBLE, "give [problem]"),
        ('[problem]\nlosses = "losses.csv"\nsensor_cost = 1', "give [ensemble]"),
        (ENSEMBLE + '[after]\nreadings = "three.csv"', "3 numbers and no header"),
        (ENSEMBLE + 'densify = 500\n[problem]\nlosses = "losses.csv"', "needs some that vary"),
    ],
)
def test_a_study_that_cannot_be_solved_says_why(run, study, message):
    assert message in run(study, runs=RUNS, losses=LOSSES, short="a,b\n1,2\n2,1", three="1,2,3")[1]


@pytest.mark.parametrize("is_useful", [False, True])
def test_a_fleet_is_offered_no_test_of_pure_noise(tmp_path, is_useful):
    (tmp_path / "losses.csv").write_text(LOSSES)
    study = tmp_path / "study.toml"
    study.write_text(TOP + ENSEMBLE + '[problem]\nlosses = "losses.csv"\nsensor_cost = 0.01')
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(size=(3, 200))
        (tmp_path / "runs.csv").write_text(csv("A@1,B@1,C@1", *(noise + is_useful * STATE)))
        loaded = load_study(study)
        offered = Whether().options(loaded, loaded.build(Folder(study)), 1.0).options
        assert any(option.chosen for option in offered) == is_useful


def test_a_new_study_runs_on_the_users_table(run, tmp_path):
    (tmp_path / "runs.csv").write_text(RUNS)
    (tmp_path / "life.csv").write_text(csv("weld", 10 * STATE))
    assert invoke("new", "whether", "runs.csv").returncode == 0
    assert 'parameters = ["E"]' in (tmp_path / "study.toml").read_text()
    assert invoke("run", "study.toml").returncode == 0
