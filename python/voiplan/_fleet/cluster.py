"""Running tasks on Dask."""

import contextlib
import itertools
import logging
import math
import pickle
import queue
import signal
import threading
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from multiprocessing import resource_tracker
from typing import Any, NamedTuple, TypeVar

from voiplan._base.errors import InputError
from voiplan._base.job import default_threads
from voiplan._fleet.workers import CONNECT_SECONDS, Workers, dask_difference, dask_version

T = TypeVar("T")
# Tasks that are handed out ahead, for each thread of the workers. Their files are held in memory
# until then.
AHEAD = 4
# Seconds between two looks at the workers.
POLL_SECONDS = 1.0


class Cluster(NamedTuple):
    """Where to run, as `plan_fleet` was told."""

    scheduler: str | None
    workers: int | None
    wait: float


class Call:
    """A call that is made when it is unpickled. To Dask a task is then plain bytes, so that a
    scheduler needs no voiplan, and a worker without it fails the task and lives."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self.parts = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self.parts


def run_tasks(
    work: Callable[[T, int], Any], tasks: Iterable[tuple[str, T]], count: int, cluster: Cluster
) -> Generator[tuple[str, Any], None, None]:
    """Each task's key with its result, or with its exception, as it finishes. `work` takes the
    threads that it may use."""
    with _connected(cluster, count) as (client, threads):
        workers = Workers(client, cluster.scheduler, cluster.wait)
        waiting, looked = iter(tasks), -math.inf
        keys: dict[Any, str] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            if time.monotonic() - looked >= POLL_SECONDS:
                most, looked = AHEAD * max(workers.threads(), 2), time.monotonic()
            for key, task in itertools.islice(waiting, max(most - len(keys), 0)):
                call = pickle.dumps(Call(work, task, threads))
                future = client.submit(pickle.loads, call, key=f"voiplan-{uuid.uuid4()}")
                keys[future] = key
                future.add_done_callback(finished.put)
            if not keys:
                return
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            try:
                outcome = future.result(timeout=CONNECT_SECONDS)
            except Exception as error:
                # The fault may be the cluster's and not the study's, which this would raise.
                workers.threads()
                if isinstance(error, TimeoutError) and future.status != "error":
                    # Its worker was lost with the result, which another now finds again.
                    future.add_done_callback(finished.put)
                    continue
                outcome = error
            yield keys.pop(future), outcome


@contextlib.contextmanager
def _connected(cluster: Cluster, count: int) -> Iterator[tuple[Any, int]]:
    """A client, and the threads for each task."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a fleet needs Dask; "
            'install voiplan with its extra "fleet", as in: pip install ".[fleet]"'
        ) from None
    dask: Any = distributed
    with contextlib.ExitStack() as stack:
        stack.enter_context(dask.utils.silence_logging_cmgr(logging.CRITICAL))
        # A cluster that exists has given each of its cores to a thread of its own.
        address, threads = cluster.scheduler, 1
        if address is None:
            processes = min(cluster.workers or default_threads(), count)
            threads = 1 if cluster.workers else max(default_threads() // processes, 1)
            with _interrupt_deferred():
                address = stack.enter_context(_local_cluster(dask, processes))
        client = _client(dask, address)
        stack.callback(_close, client)
        yield client, threads


def _local_cluster(dask: Any, processes: int) -> Any:
    try:
        return dask.LocalCluster(
            n_workers=processes,
            threads_per_worker=1,
            memory_limit=0,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    except RuntimeError as error:
        raise InputError(
            f"workers: the local cluster did not start ({error}); in a script, "
            'call plan_fleet under `if __name__ == "__main__":`'
        ) from None


def _client(dask: Any, address: Any) -> Any:
    try:
        with warnings.catch_warnings():
            # It is a table of many lines. `Workers` gives one.
            warnings.simplefilter("ignore", dask.versions.VersionMismatchWarning)
            return dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        problem = f"no cluster answers at {address!r} ({error}); check the address"
    except Exception as error:
        difference = dask_difference([dask_version(address)])
        problem = (
            f"{difference}; install the same version on both"
            if difference
            else f"what answers at {address!r} is no Dask scheduler ({error!r}); check the address"
        )
    raise InputError(f"scheduler: {problem}")


def _close(client: Any) -> None:
    # A scheduler that has stopped does not confirm it.
    with contextlib.suppress(OSError):
        client.close(timeout=5)


@contextlib.contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Ctrl-C comes after the block, or at once if it is pressed twice. The processes that start
    within inherit the mask and never get it: a half-started cluster would end in tracebacks."""
    is_main = threading.current_thread() is threading.main_thread()
    handler = signal.getsignal(signal.SIGINT)
    if not (is_main and hasattr(signal, "pthread_sigmask") and callable(handler)):
        yield
        return
    pressed = []

    def note(*_: object) -> None:
        pressed.append(True)
        signal.signal(signal.SIGINT, handler)

    # Starting it would lift the mask.
    resource_tracker.ensure_running()
    signal.signal(signal.SIGINT, note)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if pressed:
        handler(signal.SIGINT, None)
