"""How a call into the core is run, and how objects that hold a part of the core are pickled."""

import copy
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any, Self

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.errors import InputError

Progress = Callable[[float], object]
MOST_THREADS = 1024
_thread_limit = ContextVar("thread_limit", default=MOST_THREADS)


def job(
    threads: int | None = None, time_limit: float | None = None, progress: Progress | None = None
) -> _core.Job:
    check_progress(progress)
    wanted = (
        default_threads()
        if threads is None
        else checks.integer("threads", threads, 1, MOST_THREADS)
    )
    return _core.Job(
        min(wanted, _thread_limit.get()),
        checks.optional_number("time_limit", time_limit, checks.UNBOUNDED),
        progress,
    )


def check_progress(progress: object) -> None:
    if progress is not None and not callable(progress):
        raise InputError("progress: give a function of one argument, the fraction done")


@contextmanager
def thread_limit(threads: int) -> Iterator[None]:
    """Within the block, no call on this thread uses more."""
    token = _thread_limit.set(threads)
    try:
        yield
    finally:
        _thread_limit.reset(token)


def stage(progress: Progress | None, done: int, stages: int) -> Progress | None:
    """The callback for one of several equal stages."""
    return (
        (lambda fraction: progress((done + fraction) / stages)) if callable(progress) else progress
    )


def default_threads() -> int:
    """``VOIPLAN_THREADS`` if it is set, and otherwise the cores that this process may use."""
    setting = os.environ.get("VOIPLAN_THREADS", "").strip()
    if setting:
        return checks.integer(
            "VOIPLAN_THREADS", int(setting) if setting.isdecimal() else setting, 1, MOST_THREADS
        )
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class HoldsCore:
    """An object whose cached ``_handle`` lives in Rust. A pickle leaves it out, to be built
    again."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_handle"}

    def _copy(self) -> Self:
        """A copy to be changed, without what was cached."""
        twin = copy.copy(self)
        for name in list(vars(twin)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(twin)[name]
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                checks.frozen(value)
        vars(self).update(state)
