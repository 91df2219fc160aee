import pytest
from cases import command, strict_json
from voiplan._files.sections import Folder
from voiplan._study.load import load_study


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("bridge")
    assert command("example", "bridge", path).returncode == 0
    return path


@pytest.mark.slow
def test_no_test_pays_for_long_lived_details(folder):
    plan = strict_json(command("run", folder / "sound.toml", "--json").stdout)["result"]
    assert (plan["chosen"], plan["verdict"], plan["cost"]) == ([], "does not pay", 0)


@pytest.mark.slow
def test_a_small_design_is_best_for_short_lived_details_at_the_papers_prices(folder):
    problem = load_study(folder / "study.toml").build(Folder(folder / "study.toml"))
    everything = problem._names
    assert [
        problem.cost(chosen)
        for chosen in (["D1", "LC1"], ["D1", "D2", "S24", "LC1", "LC2"], everything)
    ] == [3_400, 5_400, 17_600]
    plan = problem.plan(method="backward")
    assert (plan.verdict, len(plan.sensors) * len(plan.load_cases) <= 20) == ("pays", True)
    with pytest.warns(UserWarning, match="too few instances"):
        assert problem.voi(everything) - 17_600 < plan.validated_net - 3 * plan.standard_error
    assert plan.validated_net == pytest.approx(plan.net, abs=4 * plan.standard_error)
    assert [design.voi for design in plan.frontier] == sorted(
        design.voi for design in plan.frontier
    )


@pytest.mark.slow
def test_a_study_takes_the_readings_of_the_test(folder):
    first = (folder / "predictions.csv").read_text().splitlines()[1].split(",")
    (folder / "read.csv").write_text(
        f"sensor,load case,value\nD1,LC1,{first[1]}\nD1,LC2,{first[2]}\n"
    )
    (folder / "after.toml").write_text(
        (folder / "study.toml").read_text() + 'count = 2\n[after]\nreadings = "read.csv"\n'
    )
    found = strict_json(command("run", folder / "after.toml", "--json").stdout)["prognosis"]
    assert found["falsification"]["candidates"][0]
    assert 0 < found["falsification"]["survivors"] < 3125
