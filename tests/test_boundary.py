import os
import subprocess
import sys
import threading

import pytest
from cases import manifold, plate

ENDLESS = {"count": 10, "method": "pso", "swarm_iterations": 10**12}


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


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pso", "exact", "backward"])
def test_a_time_limit_returns_the_best_so_far(method):
    problem = plate(30)
    plan = problem.plan(**ENDLESS | {"method": method}, time_limit=3)
    assert (len(plan.chosen), plan.timed_out, plan.proven) == (10, True, False)
    assert plan.voi == problem.voi(plan.chosen)
    assert plan.voi >= problem.plan(10, method="greedy").voi * (1 - 1e-12)


@pytest.mark.parametrize("method", ["pso", "backward"])
def test_a_time_limit_that_is_not_reached_changes_no_plan(method):
    options = {"count": 6, "method": method, "swarm_size": 2, "swarm_iterations": 1}
    assert plate(8).plan(**options, time_limit=600).chosen == plate(8).plan(**options).chosen


def test_no_time_at_all_returns_a_whole_plan_with_the_given_items():
    plan = manifold().plan(3, given=[85], time_limit=0)
    assert (plan.chosen[0], len(plan.chosen), plan.timed_out) == (85, 4, True)


def test_progress_rises_to_one_on_the_calling_thread():
    calls = []
    plate(20).plan(
        **ENDLESS, time_limit=0.35, progress=lambda f: calls.append((f, threading.get_ident()))
    )
    fractions, threads = zip(*calls, strict=True)
    assert list(fractions) == sorted(fractions)
    assert (fractions[0], fractions[-1], set(threads)) == (0, 1, {threading.get_ident()})
    assert len(calls) > 2


def test_an_error_in_the_callback_ends_the_search():
    with pytest.raises(ZeroDivisionError):
        plate(20).plan(**ENDLESS, progress=lambda fraction: fraction and 1 / 0)


@pytest.mark.slow
def test_every_simd_level_gives_the_same_plan():
    code = (
        "import cases; p = cases.plate(20).observe([3, 99], [1, 2]).plan(8); "
        "print(p.chosen, p.voi.hex())"
    )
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
