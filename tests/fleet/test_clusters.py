"""Clusters that are empty, lost or of another version. All are our own, on loopback."""

import contextlib
import os
import signal
import subprocess
import sys
import threading

import dask
import distributed
import pytest
import voiplan as vp
from cases import command
from voiplan._fleet import workers


@contextlib.contextmanager
def own_cluster(count):
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "3s"}),
        distributed.LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
    ):
        yield cluster


@contextlib.contextmanager
def changed(client, code, undo):
    client.run(exec, code)
    try:
        yield client.scheduler.address
    finally:
        client.run(exec, undo)


@pytest.mark.slow
def test_the_command_says_what_it_waits_for_and_gives_up(walls, tmp_path):
    with own_cluster(0) as cluster:
        flags = "--scheduler", cluster.scheduler_address, "--wait", 2
        done = command("fleet", *walls(1), "--out", tmp_path / "out", *flags)
    note, error = done.stderr.splitlines()
    assert note.startswith("note: waiting up to 2 s for a worker on the cluster at tcp://127.0.0.1")
    assert (done.returncode, "no running worker for 2 s" in error) == (2, True)


@pytest.mark.slow
def test_a_worker_that_comes_late_is_used(walls, tmp_path):
    with own_cluster(0) as cluster:
        threading.Timer(0.5, cluster.scale, [1]).start()
        assert vp.plan_fleet(walls(2), tmp_path, scheduler=cluster.scheduler_address).voi > 0


@pytest.mark.slow
@pytest.mark.parametrize("loss", ["gone", "frozen", "scheduler"])
def test_losing_the_last_worker_or_the_scheduler_ends_the_run_and_keeps_what_was_done(
    walls, tmp_path, monkeypatch, loss
):
    monkeypatch.setattr(workers, "SILENT_SECONDS", 2.0)
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 3.0)
    monkeypatch.setattr("voiplan._fleet.cluster.CONNECT_SECONDS", 3.0)
    with own_cluster(1) as cluster, contextlib.ExitStack() as undo:
        calls, pid = [], cluster.workers[0].pid

        def lose(fraction):
            calls.append(fraction)
            if len(calls) == 2 and loss == "frozen":
                os.kill(pid, signal.SIGSTOP)
                undo.callback(os.kill, pid, signal.SIGCONT)
            elif len(calls) == 2:
                cluster.scale(0)
                cluster.sync(cluster._correct_state)
                if loss == "scheduler":
                    cluster.sync(cluster.scheduler.close)

        message = "no longer answers" if loss == "scheduler" else "no running worker"
        with pytest.raises(vp.InputError, match=message):
            vp.plan_fleet(
                walls(30), tmp_path, scheduler=cluster.scheduler_address, progress=lose, wait=1
            )
    assert len(list((tmp_path / "results").iterdir())) == len(calls)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("voiplan.__version__ = '9.9'", "has voiplan 9.9, and 1 more differ"),
        ("del voiplan.__version__", "has voiplan 0.1.0"),
        ("sys.modules['voiplan'] = None", "has no voiplan"),
    ],
)
def test_workers_without_this_voiplan_are_named(cluster, walls, tmp_path, code, message):
    start = "import sys, voiplan; sys.kept = voiplan; "
    undo = "import sys; sys.modules['voiplan'] = sys.kept; sys.kept.__version__ = sys.kept.VERSION"
    with (
        changed(cluster, start + code, undo) as address,
        pytest.raises(vp.InputError, match=f"this is voiplan {vp.__version__}, .* {message}.*$"),
    ):
        vp.plan_fleet(walls(1), tmp_path, scheduler=address)


def test_another_version_of_dask_is_one_warning(cluster, walls, tmp_path):
    code = "import distributed; distributed.__version__ = {!r}".format
    with (
        changed(cluster, code("2020.1.0"), code(distributed.__version__)) as address,
        pytest.warns(UserWarning, match=r"but the cluster has 2020\.1\.0") as raised,
    ):
        plan = vp.plan_fleet(walls(1), tmp_path, scheduler=address)
    assert (len(raised), len(plan.warnings), len(plan.assets)) == (1, 1, 1)
    assert workers.dask_version(address) == distributed.__version__


@pytest.mark.slow
def test_a_script_without_its_guard_is_told_so(walls, tmp_path):
    walls(1)
    (tmp_path / "script.py").write_text("import voiplan\nvoiplan.plan_fleet(['wall0.toml'], 'out')")
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert (done.returncode, "__main__" in done.stderr.splitlines()[-1]) == (1, True)


@pytest.mark.slow
def test_ctrl_c_while_the_cluster_starts_ends_quietly(walls, tmp_path):
    import psutil

    line = [sys.executable, "-m", "voiplan", "fleet", *walls(30), "--out", tmp_path / "out"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, start_new_session=True) as process:
        # The first child tracks resources, and the second is a worker.
        while len(psutil.Process(process.pid).children()) < 2:
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.2)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.communicate(timeout=90)[1], process.returncode) == (b"", 130)
