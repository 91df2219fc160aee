import csv
import itertools
import json
import os
import re
import shutil
import signal
from pathlib import Path

import pytest
import voiplan as vp
from cases import command, invoke, strict_json
from voiplan._files.sections import Folder
from voiplan._fleet.store import Store, is_whole
from voiplan._study.examples import write_example
from voiplan._study.load import load_study

ROD = """format = 1
question = "when"
process = { shape_rate = 0.0625, scale = 8 }
problem = { threshold = 100, failure_cost = 300, replacement_cost = 50, inspection_cost = 1 }
plan = { policy = "age" }
"""


@pytest.mark.slow
def test_results_equal_those_of_single_runs(cluster, walls, tmp_path):
    for name in ("substation", "rod"):
        write_example(name, tmp_path / name)
    studies = [*walls(1), tmp_path / "substation/study.toml", tmp_path / "rod/study.toml"]
    plan = vp.plan_fleet(studies, tmp_path / "out", scheduler=cluster.scheduler.address)
    assert (len(plan.assets), len(plan.maintenance), plan.failures) == (2, 1, ())
    for entry in plan.assets + plan.maintenance:
        saved = json.loads((tmp_path / "out" / entry.saved).read_text())
        alone = strict_json(invoke("run", entry.study, "--json").stdout)
        alone.pop("study", None)
        assert (saved["read"], saved["answers"]) == (alone.pop("read", []), alone)


@pytest.mark.parametrize("budget", [0, 3.6, 8.25, 100])
def test_the_split_is_that_of_brute_force_over_all_sets(cluster, walls, tmp_path, budget):
    studies = walls(3)
    problems = [load_study(study).build(Folder(study)) for study in studies]
    sets = [list(cells) for size in range(5) for cells in itertools.combinations(range(4), size)]
    menus = [
        [(problem._prices[cells].sum(), problem.voi(cells)) for cells in sets]
        for problem in problems
    ]
    best = max(
        sum(voi for _, voi in picks)
        for picks in itertools.product(*menus)
        if sum(cost for cost, _ in picks) <= budget
    )
    plan = vp.plan_fleet(
        studies, tmp_path / "out", budget=budget, scheduler=cluster.scheduler.address
    )
    assert (plan.voi, plan.proven, plan.cost <= budget, plan.marginal_voi > 0) == (
        pytest.approx(best),
        True,
        True,
        budget < 100,
    )


@pytest.mark.slow
def test_a_killed_worker_loses_nothing(cluster, walls, tmp_path):
    studies, killed = walls(30), []

    def kill(fraction):
        if fraction > 0.2 and not killed:
            killed.append(next(iter(cluster.run(os.getpid).values())))
            os.kill(killed[0], signal.SIGKILL)

    plan = vp.plan_fleet(
        studies, tmp_path / "out", scheduler=cluster.scheduler.address, progress=kill
    )
    assert (len(killed), len(plan.assets), plan.failures) == (1, 30, ())
    assert plan.voi == pytest.approx(
        sum(load_study(study).solve(Folder(study), None).result.voi for study in studies)
    )
    cluster.wait_for_workers(2)


def test_a_rerun_does_only_what_is_missing_or_changed(cluster, walls, tmp_path):
    def run(**options):
        return vp.plan_fleet(
            studies, tmp_path / "out", scheduler=cluster.scheduler.address, **options
        )

    def interrupt(fraction):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    studies = walls(6)
    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    resumed, again = run(), run()
    assert (resumed._solved, again._solved, again) == (3, 0, resumed)
    (tmp_path / "wall0.csv").write_text("x,mean,sd,price\n0,1,1,1\n1,1,1,1\n")
    (
        tmp_path / "out" / next(asset.saved for asset in again.assets if "wall1" in asset.study)
    ).write_text('{"format": 1, "opt')
    assert run()._solved == 2


@pytest.mark.slow
def test_a_broken_study_is_named_and_the_others_finish_on_a_cluster_of_our_own(walls, tmp_path):
    studies = walls(4)
    studies[0].write_text("question = ")
    (tmp_path / "wall1.csv").write_text("x,mean,sd,price\n0,1,-1,1\n")
    done = command("fleet", *studies, "--out", tmp_path / "out", "--budget", 3, "--json")
    result = strict_json(done.stdout)["result"]
    assert (done.returncode, len(result["assets"]), result["voi"] > 0, result["cost"] <= 3) == (
        2,
        2,
        True,
        True,
    )
    assert f"{studies[0]}: this is not valid TOML" in done.stderr
    assert f'{studies[1]}: {tmp_path / "wall1.csv"}, line 2, column "sd"' in done.stderr
    assert result["proven"] is False


@pytest.fixture
def run(cluster, tmp_path):
    return lambda studies, **options: vp.plan_fleet(
        studies, tmp_path, scheduler=cluster.scheduler.address, **options
    )


def test_a_failed_study_has_its_row_in_the_work_list(run, walls, tmp_path):
    studies = walls(4)
    studies[0].write_text("question = ")
    (tmp_path / "wall1.csv").write_text("x,mean,sd,price\n0,1,-1,1\n")
    studies[2].unlink()
    plan = run(studies, budget=3)
    with (tmp_path / "work_list.csv").open(encoding="utf-8-sig", newline="") as file:
        work = {row["study"]: row["work"] for row in csv.DictReader(file)}
    assert work.keys() == set(map(str, studies))
    for study, cause in zip(studies, ["TOML", 'column "sd"', "no such file"], strict=False):
        assert re.match(f"not planned, as the study failed: .*{cause}", work[str(study)])
    assert (plan.proven, "leaves out 3 that failed" in str(plan)) == (False, True)


def test_a_result_of_the_release_opens_and_stays_but_is_found_again(run, tmp_path, caplog):
    shutil.copytree(Path(__file__).parents[1] / "format_1", tmp_path, dirs_exist_ok=True)
    (old,) = (tmp_path / "results").iterdir()
    before = old.read_bytes()
    record = Store(tmp_path).read(f"results/{old.name}")
    assert (is_whole(record), record) == (True, json.loads(before))
    plan, again = (run([tmp_path / "line.toml"], budget=100) for _ in range(2))
    assert (plan._solved, again._solved, again, old.read_bytes()) == (1, 0, plan, before)
    assert caplog.text.count("1 saved result of voiplan 0.1.0") == 1
    assert plan.assets[0].saved == f"results/{old.stem}-{vp.__version__}.json"
    assert (plan.assets[0].chosen, plan.voi) == (
        ("valve B",),
        pytest.approx(record["options"][1]["voi"]),
    )
    old.write_text('{"format": 2}')
    assert "format 2 is newer" in run([tmp_path / "line.toml"], budget=100).failures[0].error
    assert old.read_text() == '{"format": 2}'


def damages(record):
    for key in record.keys() - {"checks", "read"}:
        yield {name: value for name, value in record.items() if name != key}
    yield from ([], None, record | {"question": "why"}, record | {"proven": "no"})
    yield record | {"budget": 7.0}
    options = record["options"]
    if record["question"] == "when":
        result = record["answers"]["result"]
        for broken in {}, result | {"first_action": 3}, result | {"cost_rate": "1"}:
            yield record | {"answers": {"result": broken}}
        return
    for broken in [], options[1:], options[:1] * 2, [{}], [options[0] | {"cost": "0"}]:
        yield record | {"options": broken}


@pytest.mark.parametrize(("question", "budget"), [("where", 3), ("where", None), ("when", None)])
def test_a_damaged_result_is_found_again(run, walls, tmp_path, question, budget):
    (study,) = walls(1)
    if question == "when":
        study.write_text(ROD)
    plan = run([study], budget=budget)
    saved = tmp_path / (plan.assets + plan.maintenance)[0].saved
    for broken in damages(json.loads(saved.read_text())):
        saved.write_text(json.dumps(broken))
        again = run([study], budget=budget)
        assert (again._solved, again) == (1, plan), broken


def test_a_second_fleet_in_one_folder_is_refused_while_the_first_runs(run, walls):
    studies, tries = walls(1), []

    def intrude(_):
        with pytest.raises(vp.InputError, match="another fleet is running") as raised:
            run(studies, budget=1)
        tries.append(raised)

    assert (run(studies, progress=intrude), len(tries)) == (run(studies), 1)


def test_money_is_added_up_in_one_currency_only(run, walls):
    studies = walls(2)
    studies[0].write_text('currency = "EUR"\n' + studies[0].read_text())
    assert "of 3 EUR on" in str(run(studies, budget=3))
    studies[1].write_text('currency = "USD"\n' + studies[1].read_text())
    with pytest.raises(vp.InputError, match=r"'USD', and that of .*wall0.toml is 'EUR'"):
        run(studies, budget=3)


def test_without_a_budget_each_study_has_the_best_set_under_its_own_rule(run, walls):
    studies = walls(2)
    problems = [load_study(study).build(Folder(study)) for study in studies]
    best = sum(max(map(each.voi, itertools.combinations(range(4), 2))) for each in problems)
    plan = run(studies)
    assert (plan.proven, plan.voi) == (True, pytest.approx(best, rel=1e-12))
    studies[0].write_text(studies[0].read_text() + 'method = "greedy"')
    assert [run(studies, budget=budget).proven for budget in (None, 3)] == [False, False]
