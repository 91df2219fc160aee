import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import voiplan as vp
from cases import MANIFOLD, manifold, plate

ENDLESS = {"count": 10, "method": "pso", "swarm_iterations": 10**12}


def test_ctrl_c_ends_a_search_and_leaves_the_problem_usable():
    problem = plate(20)

    def interrupt(fraction):
        if fraction > 0:
            threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
            calls.append(fraction)

    calls = []
    with pytest.raises(KeyboardInterrupt):
        problem.plan(**ENDLESS, progress=lambda fraction: calls or interrupt(fraction))
    assert problem.plan(1).proven


def test_other_python_threads_run_during_a_search():
    ticks, stop = [], threading.Event()

    def tick():
        while not stop.wait(0.001):
            ticks.append(1)

    thread = threading.Thread(target=tick)
    thread.start()
    plate(20).plan(**ENDLESS, time_limit=0.5, threads=1)
    stop.set()
    thread.join()
    assert len(ticks) > 25


@pytest.mark.parametrize("method", ["pso", "exact", "backward"])
def test_a_time_limit_returns_the_best_so_far(method):
    problem = plate(30)
    plan = problem.plan(**ENDLESS | {"method": method}, time_limit=0.5)
    assert (len(plan.chosen), plan.timed_out, plan.proven) == (10, True, False)
    assert plan.voi == problem.voi(plan.chosen)


def test_no_time_at_all_returns_the_given_items():
    plan = manifold().plan(3, given=[85], time_limit=0)
    assert (plan.chosen, plan.timed_out) == ((85,), True)


def test_progress_rises_to_one_on_the_calling_thread():
    calls = []
    plate(20).plan(**ENDLESS, time_limit=0.35, progress=lambda f: calls.append((f, threading.get_ident())))
    fractions, threads = zip(*calls, strict=True)
    assert list(fractions) == sorted(fractions)
    assert (fractions[0], fractions[-1], set(threads)) == (0, 1, {threading.get_ident()})
    assert len(calls) > 2


def test_an_error_in_the_callback_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        plate(20).plan(**ENDLESS, progress=lambda fraction: fraction and 1 / 0)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_plans_after_its_parent_has():
    problem = manifold()
    expected = problem.plan(3)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(problem.plan, (3,)).get(60) == expected


def test_python_threads_share_a_problem():
    problem = manifold()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(problem.plan, range(1, 5))) == [problem.plan(count) for count in range(1, 5)]


def test_problems_answers_and_errors_survive_a_pickle():
    problem = manifold(noise=0.2).observe([80], [19])
    plan = problem.plan(2)
    again, answer, error = pickle.loads(pickle.dumps((problem, plan, vp.InputError("why"))))
    assert again.plan(2) == answer == plan
    assert str(error) == "why"


def test_the_layout_of_an_array_and_later_changes_to_it_do_not_matter():
    points, sd = np.asfortranarray(MANIFOLD).astype(int), np.ones(320)[::2]
    sd[80:88] = 2
    field = vp.GaussianField(points, 20, sd, vp.Exponential(100))
    points[:], sd[:] = 0, 0
    assert vp.SensorProblem(field, 16.9, 200_000, 5_000).plan(3) == manifold().plan(3)


def test_every_simd_level_gives_the_same_plan():
    code = "import cases; p = cases.plate(20).observe([3, 99], [1, 2]).plan(8); print(p.chosen, p.voi.hex())"
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code],
            cwd=os.path.dirname(__file__),
            env=os.environ | {"VOIPLAN_SIMD": level},
        )
        for level in ("portable", "avx2", "avx512")
    }
    assert len(outputs) == 1


def test_importing_the_package_leaves_the_slow_libraries_alone():
    code = "import sys, voiplan; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "pydantic", "typer", "matplotlib"} & set(loaded)
