"""Running tasks on Dask."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

from voiplan._base.errors import InputError
from voiplan._base.job import default_threads

T = TypeVar("T")
# Tasks that are handed out ahead, for each thread of the workers. Their files are held in memory
# until then.
AHEAD = 4
CONNECT_SECONDS = 20


def run_tasks(
    work: Callable[[T, int], Any],
    tasks: Iterable[tuple[str, T]],
    count: int,
    scheduler: str | None,
    workers: int | None,
) -> Generator[tuple[str, Any], None, None]:
    """Each task's key with its result, or with its exception, as it finishes. `work` takes the
    threads that it may use."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a fleet needs Dask; "
            'install voiplan with its extra "fleet", as in: pip install ".[fleet]"'
        ) from None
    dask: Any = distributed
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            processes = min(workers or default_threads(), count)
            options = {
                "host": "127.0.0.1",
                "dashboard_address": None,
                "worker_dashboard_address": "127.0.0.1:0",
                "memory_limit": 0,
            }
            cluster = dask.LocalCluster(
                n_workers=processes,
                threads_per_worker=1,
                silence_logs=logging.CRITICAL,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                **options,
            )
            address, threads = (
                stack.enter_context(cluster),
                1 if workers else max(default_threads() // processes, 1),
            )
        else:
            # A cluster that exists has given each of its cores to a thread of its own.
            address, threads = scheduler, 1
        try:
            client = stack.enter_context(
                dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            )
            client.wait_for_workers(1, timeout=15 * CONNECT_SECONDS)
        except (OSError, ValueError, TimeoutError) as error:
            raise InputError(
                f"scheduler: no cluster with workers answers at {scheduler!r} ({error}); "
                "check the address"
            ) from None
        waiting, keys, finished = iter(tasks), {}, dask.as_completed(loop=client.loop)

        def hand_out(most: int) -> None:
            for key, task in itertools.islice(waiting, most):
                future = client.submit(work, task, threads, pure=False)
                keys[future] = key
                finished.add(future)

        hand_out(AHEAD * max(sum(client.nthreads().values()), 2))
        for future in finished:
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield keys.pop(future), outcome
            hand_out(1)
