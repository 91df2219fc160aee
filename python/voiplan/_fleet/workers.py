"""Watching a cluster's workers, so that a fleet never waits in silence or for ever."""

import asyncio
import logging
import pkgutil
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.text import amount, some
from voiplan._base.version import VERSION

# Seconds for the scheduler to answer; for a worker to import voiplan; and after which a worker
# without a heartbeat counts as lost.
CONNECT_SECONDS, IMPORT_SECONDS, SILENT_SECONDS = 20.0, 60.0, 30.0
RERUN = "what has finished is saved, so run again"
log = logging.getLogger("voiplan")


class Workers:
    """Those of one client's cluster. `address` is None for a cluster of our own."""

    def __init__(self, client: Any, address: str | None, wait: float) -> None:
        self.client, self.address, self.wait = client, address, wait
        self.cluster = "the local cluster" if address is None else f"the cluster at {address}"
        self.checked: set[str] = set()
        self.silent: set[str] = set()
        # By address, the last heartbeat on the scheduler's clock, and when we saw it on ours.
        self.beats: dict[str, tuple[float, float]] = {}

    def threads(self) -> int:
        """Those of the workers that take tasks, after waiting for one if there is none."""
        started, is_told = time.monotonic(), False
        while not (running := self._running()):
            waited = time.monotonic() - started
            if waited >= self.wait:
                raise InputError(
                    f"scheduler: {self.cluster} has had no running worker for "
                    f"{amount(self.wait)} s; start one with voiplan {VERSION}, or raise wait "
                    f"(--wait); {RERUN}"
                )
            # A worker that is being restarted is no news.
            if waited > 1 and not is_told:
                log.warning(f"waiting up to {amount(self.wait)} s for a worker on {self.cluster}")
                is_told = True
            time.sleep(0.2)
        if self.address is not None and (new := sorted(running.keys() - self.checked)):
            self._check(new)
        return sum(running.values())

    def _running(self) -> dict[str, int]:
        try:
            about = self.client.sync(
                self.client.scheduler.identity, callback_timeout=CONNECT_SECONDS
            )
        # A client that has lost its scheduler holds None for it, or a closed pool of connections.
        except (OSError, AttributeError, RuntimeError):
            raise InputError(
                f"scheduler: {self.cluster} no longer answers; {RERUN} once it is back"
            ) from None
        now, running = time.monotonic(), {}
        for name, worker in about["workers"].items():
            if name not in self.beats or self.beats[name][0] != worker["last_seen"]:
                self.beats[name] = worker["last_seen"], now
            if now - self.beats[name][1] <= SILENT_SECONDS:
                if worker["status"] == "running":
                    running[name] = worker["nthreads"]
            elif name not in self.silent:
                self.silent.add(name)
                log.warning(
                    f"waiting for the worker {name}, which has fallen silent; "
                    "Dask gives its studies to the others after its worker-ttl"
                )
        return running

    def _versions(self, package: str, names: list[str]) -> dict[str, Any]:
        """By worker, the version or why it has none. Only the standard library is sent."""
        try:
            found = self.client.run(
                pkgutil.resolve_name,
                f"{package}:__version__",
                workers=names,
                on_error="return",
                callback_timeout=IMPORT_SECONDS,
            )
        except OSError:
            raise InputError(
                f"scheduler: not all of the workers {some(names, 3)} answer; restart them; {RERUN}"
            ) from None
        # A worker that has just gone cannot be reached.
        return {name: each for name, each in found.items() if not isinstance(each, OSError)}

    def _check(self, names: list[str]) -> None:
        found = self._versions("voiplan", names)
        if unfit := [name for name, version in found.items() if version != VERSION]:
            raise InputError(
                f"scheduler: this is voiplan {VERSION}, but the worker {unfit[0]} "
                f"{_what_it_has(found[unfit[0]])}"
                f"{f', and {len(unfit) - 1:,} more differ too' * (len(unfit) > 1)}; "
                "install the same version on every worker"
            )
        if not self.checked:
            theirs = [dask_version(self.address), *self._versions("distributed", names).values()]
            if difference := dask_difference(theirs):
                warn(f"{difference}; if studies fail, install the same version on both")
        self.checked.update(found)


def _what_it_has(found: object) -> str:
    if isinstance(found, ModuleNotFoundError) and found.name == "voiplan":
        return "has no voiplan"
    # That release had no `__version__`.
    if isinstance(found, AttributeError):
        return "has voiplan 0.1.0"
    return f"has voiplan {found}" if isinstance(found, str) else f"cannot import it ({found})"


def dask_version(address: str | None) -> str | None:
    """The scheduler's, asked without a client, which may fail on another version."""
    import distributed

    dask: Any = distributed

    async def ask() -> str:
        security = dask.Security().get_connection_args("client")
        async with dask.rpc(address, connection_args=security) as scheduler:
            versions = await asyncio.wait_for(scheduler.versions(), CONNECT_SECONDS)
        return str(versions["packages"]["distributed"])

    # On a thread of its own, as a notebook's already runs a loop.
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(lambda: asyncio.run(ask()))
        return None if answer.exception() else answer.result()


def dask_difference(theirs: list[Any]) -> str | None:
    ours = pkgutil.resolve_name("distributed:__version__")
    others = sorted({each for each in theirs if isinstance(each, str)} - {ours})
    return f"this is Dask {ours}, but the cluster has {some(others)}" if others else None
