import itertools
import json
import os
import shutil
import signal
from pathlib import Path

import distributed
import pytest
import voiplan as vp
from cases import command, strict_json
from hypothesis import given
from hypothesis import strategies as st
from voiplan._base.frontier import Option
from voiplan._files.sections import Folder
from voiplan._fleet.split import split
from voiplan._study.load import load_study

WALL = """format = 1
question = "where"
[field]
cells = "{name}.csv"
correlation = {{ model = "exponential", length = 2.0 }}
[problem]
threshold = 0
failure_cost = {cost}
repair_cost = 10
noise = 0.5
sensor_cost = "price"
[plan]
count = 2
"""


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def walls(tmp_path):
    def walls(count):
        for number in range(count):
            rows = (
                f"{x},{1.2 + (x * number) % 3 / 3},1,{1 + (x + number) % 3 * 0.75}\n"
                for x in range(4)
            )
            (tmp_path / f"wall{number}.csv").write_text("x,mean,sd,price\n" + "".join(rows))
            (tmp_path / f"wall{number}.toml").write_text(
                WALL.format(name=f"wall{number}", cost=100 + 60 * number)
            )
        return [tmp_path / f"wall{number}.toml" for number in range(count)]

    return walls


@pytest.mark.slow
def test_results_equal_those_of_single_runs(cluster, walls, tmp_path):
    for name in ("substation", "rod"):
        command("example", name, tmp_path / name)
    studies = [*walls(2), tmp_path / "substation/study.toml", tmp_path / "rod/fitted.toml"]
    plan = vp.plan_fleet(studies, tmp_path / "out", scheduler=cluster.scheduler.address)
    assert (len(plan.assets), len(plan.maintenance), plan.failures) == (3, 1, ())
    for entry in plan.assets + plan.maintenance:
        assert json.loads((tmp_path / "out" / entry.saved).read_text())["answers"] == strict_json(
            command("run", entry.study, "--json").stdout
        )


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


STEPS = st.lists(st.tuples(st.integers(1, 9), st.floats(0.01, 10)), max_size=4)


@given(
    st.lists(STEPS, min_size=1, max_size=5), st.integers(0, 30), st.sampled_from([1e-9, 0.1, 1e9])
)
def test_the_knapsack_is_exact_on_frontiers_that_are_not_concave(assets, budget, unit):
    totals = [
        itertools.accumulate(steps, lambda a, b: (a[0] + b[0], a[1] + b[1]), initial=(0, 0))
        for steps in assets
    ]
    menus = [list(points) for points in totals]
    found = split(
        [[Option(cost * unit, voi * unit, []) for cost, voi in menu] for menu in menus],
        budget * unit,
    )
    cost, voi = map(
        sum, zip(*(menu[pick] for menu, pick in zip(menus, found.picks, strict=True)), strict=True)
    )
    best = max(
        sum(v for _, v in picks)
        for picks in itertools.product(*menus)
        if sum(c for c, _ in picks) <= budget
    )
    assert (found.proven, cost <= budget, voi) == (True, True, pytest.approx(best, rel=1e-8))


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
    assert len((tmp_path / "out/work_list.csv").read_text().splitlines()) == 3


def test_a_study_and_a_result_of_format_1_still_open_and_a_newer_one_is_left_alone(tmp_path):
    shutil.copytree(Path(__file__).parent / "format_1", tmp_path, dirs_exist_ok=True)
    plan = vp.plan_fleet([tmp_path / "line.toml"], tmp_path, budget=100)
    assert (plan._solved, plan.assets[0].chosen, plan.voi) == (
        0,
        ("valve B",),
        pytest.approx(453.0, abs=0.1),
    )
    (tmp_path / plan.assets[0].saved).write_text('{"format": 2}')
    assert (
        "format 2 is newer"
        in vp.plan_fleet([tmp_path / "line.toml"], tmp_path, budget=100).failures[0].error
    )
