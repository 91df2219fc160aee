"""The two errors that voiplan raises on purpose, and its warnings."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

# Where this thread's warnings are collected, and whether they are raised too.
_collector: ContextVar[tuple[list[str], bool] | None] = ContextVar("collector", default=None)


class InputError(ValueError):
    """The input has no answer. The message names the place and the remedy."""


class LimitError(ValueError):
    """The job is past a stated limit on size or time."""


def warn(message: str) -> None:
    """Warn at the first line outside this package, which is the user's."""
    if collector := _collector.get():
        collector[0].extend({message} - set(collector[0]))
        if not collector[1]:
            return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("voiplan."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextmanager
def collected_warnings(*, passed_on: bool = False) -> Iterator[list[str]]:
    """Our own warnings within the block. Unlike `warnings.catch_warnings`, this is safe among threads."""
    messages: list[str] = []
    token = _collector.set((messages, passed_on))
    try:
        yield messages
    finally:
        _collector.reset(token)
