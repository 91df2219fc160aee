"""What must hold for all questions alike."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import voiplan as vp
from cases import plate, rod
from scipy import stats


def where(given):
    points, sd = given(np.c_[np.arange(12) // 3, np.arange(12) % 3]), given(1 + np.arange(12) % 2)
    field = vp.GaussianField(points, 2, sd, vp.Exponential(2)).condition(points[:1], [1])
    return field, vp.SensorProblem(field, 0, 50, 1, sensor_cost=0.1)


def which(given):
    structure = vp.truth_table(["a", "b", "c"], given([0, 1, 0, 1, 0, 1, 1, 1]))
    system = vp.BinarySystem(
        structure, components=["a", "b", "c"], joint=given(np.arange(8, 0, -1) / 36)
    )
    return system, vp.InspectionProblem(system, vp.LocalRepairs(4, 1), inspection_cost=0.05)


def when(given):
    process = vp.fit_gamma_process(
        given([1, 1, 1, 2, 2, 2]), given([0, 4, 9, 0, 3, 7]), given([0, 3, 5, 0, 1, 6])
    )
    return process, vp.MaintenanceProblem(process, 20, 300, 50, 1)


def whether(given):
    state = np.arange(1000) % 50
    errors = [vp.ErrorSource(stats.norm(0, 4)), vp.ErrorSource(given([-1, 0, 2]))]
    ensemble = vp.Ensemble(given(state[:, None, None] * [[1, 2], [3, 1]]), errors)
    return ensemble, vp.MonitoringProblem(
        ensemble, given(np.c_[10 + state, 20 + 2 * state]), 1000, 0.02, sensor_cost=5, samples=300
    )


def where_and_when(given):
    cells, near = given([0, 300, 600]), vp.Exponential(500)
    wall = vp.CorrodingWall(
        vp.GaussianField(cells, given([10, 11, 10]), 0.4, near),
        vp.GaussianField(cells, 0.15, 0.05, near),
    )
    return wall, vp.SurveyProblem(wall, 7, 500, 50, given([4, 8, 12]), 16, discount_rate=0.05)


def which_and_when(given, count=2, horizon=4):
    wear = given([[0, 1, 0], [0, 0, 1], [0, 0, 1]])
    part = vp.MarkovComponent(wear, given([[1, 0], [0, 1], [0, 1]]), 1, 9, repair_success=0.6)
    parts = dict.fromkeys(map(str, range(count)), part)
    return part, vp.LifecycleProblem(vp.parallel(*parts), parts, 100, horizon)


each_question = pytest.mark.parametrize(
    "build", [where, which, when, whether, where_and_when, which_and_when]
)


def solve(problem, **options):
    return problem.plan(**options).to_dict()


@each_question
def test_models_problems_answers_and_errors_survive_a_pickle(build):
    model, problem = build(np.array)
    answer = problem.plan()
    with pytest.raises(vp.InputError) as raised:
        problem.plan(threads=0)
    copies = pickle.loads(
        pickle.dumps((model, problem, answer, raised.value, vp.LimitError("why")))
    )
    assert (repr(copies[0]), copies[1].plan(), copies[2], str(copies[2])) == (
        repr(model),
        answer,
        answer,
        str(answer),
    )
    assert [(type(error), str(error)) for error in copies[3:]] == [
        (vp.InputError, str(raised.value)),
        (vp.LimitError, "why"),
    ]


@each_question
@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_plans_after_its_parent_has(build):
    problem = build(np.array)[1]
    expected, context = solve(problem), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: os._exit(solve(problem) != expected), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@each_question
def test_python_threads_share_a_problem_and_the_cores_change_nothing(build):
    problem = build(np.array)[1]
    with ThreadPoolExecutor(4) as pool:
        assert (
            list(pool.map(lambda threads: solve(problem, threads=threads), [1, 2, 3, 5]))
            == [solve(build(np.array)[1])] * 4
        )


def read_only(values):
    array = np.array(values, float)
    array.flags.writeable = False
    return array


LAYOUTS = {
    "transposed": lambda values: np.asfortranarray(values, float),
    "sliced": lambda values: np.repeat(np.array(values, float)[::-1], 2, axis=0)[::-2],
    "integer": np.array,
    "big-endian": lambda values: np.array(values, ">f8"),
    "read-only": read_only,
}


@each_question
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_of_an_array_and_later_changes_to_it_do_not_matter(build, layout):
    arrays = []
    problem = build(lambda values: arrays.append(LAYOUTS[layout](values)) or arrays[-1])[1]
    for array in arrays:
        if array.flags.writeable:
            array[...] = 0
    assert solve(problem) == solve(build(lambda values: np.array(values, float))[1])


ENDLESS = {"method": "pso", "swarm_iterations": 10**12}
LONG_CALLS = {
    "where": lambda progress: plate(20).plan(10, **ENDLESS, progress=progress),
    "which": lambda progress: which(np.array)[1].plan(2, **ENDLESS, progress=progress),
    "when": lambda progress: rod(costs=(300, 50, 40)).compare(
        cycles=10**12, progress=lambda done: done >= 0.8 and progress(done)
    ),
    "whether": lambda progress: whether(np.array)[1].plan(**ENDLESS, progress=progress),
    "where and when": lambda progress: where_and_when(np.array)[1].plan(
        2, **ENDLESS, progress=progress
    ),
    "which and when": lambda progress: which_and_when(np.array, 7, 300)[1].plan(progress=progress),
}


@pytest.mark.parametrize("question", LONG_CALLS)
def test_ctrl_c_ends_a_call_that_would_not_end(question):
    calls = []

    def interrupt(fraction):
        calls.append(fraction)
        if len(calls) == 4:
            threading.Timer(0.03, os.kill, (os.getpid(), signal.SIGINT)).start()

    with pytest.raises(KeyboardInterrupt):
        LONG_CALLS[question](interrupt)
    # The callback comes ten times a second.
    assert len(calls) < 14


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_past_every_limit_comes_an_error_under_a_cap_on_memory(tmp_path):
    settings = os.environ | {
        "OPENBLAS_NUM_THREADS": "1",
        "VOIPLAN_THREADS": "2",
        "MALLOC_ARENA_MAX": "2",
    }
    script = Path(__file__).with_name("limits.py")
    done = subprocess.run(
        [sys.executable, script],
        cwd=tmp_path,
        env=settings,
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    table = (script.parents[1] / "docs/limits.md").read_text(encoding="utf-8").splitlines()
    assert (
        done.stdout.splitlines()
        == [line.split("|")[1].strip() for line in table if line.startswith("| ")][1:]
    )
