"""Checks and warnings, and how they travel from a model to the answers that are made from it.

Code calls `warn` or `record_check` where it finds something. Each public call that returns a model,
a problem or an answer is marked `@keeps_caveats`, which does the rest.
"""

import functools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import NamedTuple, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class VoiplanWarning(UserWarning):
    """One of our own, as opposed to a library's."""


class Check(NamedTuple):
    """A test of something fitted or sampled, on data that it had not seen.

    Attributes:
        name: What was tested, such as "leave-one-out".
        passed: If not, `text` is among the answer's warnings too.
        text: What was found, in plain words.
    """

    name: str
    passed: bool
    text: str


@dataclass(frozen=True, kw_only=True)
class Caveats:
    """How far something can be trusted."""

    checks: tuple[Check, ...] = field(default=(), repr=False, compare=False)
    warnings: tuple[str, ...] = field(default=(), repr=False, compare=False)


NONE = Caveats()


@dataclass
class Collector:
    """What was found within a block, in order and without repeats."""

    outer: "Collector | None"
    is_silent: bool
    checks: dict[Check, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)

    def found(self) -> Caveats:
        return Caveats(checks=tuple(self.checks), warnings=tuple(self.warnings))


_collector: ContextVar[Collector | None] = ContextVar("collector", default=None)


def _listeners() -> Iterator[Collector]:
    collector = _collector.get()
    while collector:
        yield collector
        collector = None if collector.is_silent else collector.outer


def warn(message: str) -> None:
    """Give a warning to the answer in the making, and raise it at the user's own line."""
    for collector in _listeners():
        collector.warnings[message] = None
        if collector.is_silent:
            return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("voiplan."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, VoiplanWarning, stacklevel=level)


def record_check(name: str, passed: bool, text: str) -> None:
    """Give a check to the answer in the making. One that failed is a warning too."""
    for collector in _listeners():
        collector.checks[Check(name, bool(passed), text)] = None
    if not passed:
        warn(text)


@contextmanager
def collecting(*, silent: bool) -> Iterator[Collector]:
    """Our own checks and warnings within the block. If it is `silent`, they go no further.

    Unlike `warnings.catch_warnings`, this is safe among threads.
    """
    collector = Collector(_collector.get(), silent)
    token = _collector.set(collector)
    try:
        yield collector
    finally:
        _collector.reset(token)


def caveats_of(holder: object) -> Caveats:
    """Those of an answer, a model or a problem. Anything else has none."""
    if isinstance(holder, Caveats):
        return holder
    found = getattr(holder, "__dict__", {}).get("_caveats")
    return found if isinstance(found, Caveats) else NONE


def pass_on(sources: Iterable[object], holder: T) -> T:
    """Add the caveats of the sources to an answer, a model or a problem that has just been made."""
    parts = [part for part in map(caveats_of, sources) if part.checks or part.warnings]
    if parts:
        parts.append(caveats_of(holder))
        joined = Caveats(
            checks=tuple(dict.fromkeys(check for part in parts for check in part.checks)),
            warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
        )
        vars(holder).update(vars(joined) if isinstance(holder, Caveats) else {"_caveats": joined})
    return holder


def keeps_caveats(call: Callable[P, T]) -> Callable[P, T]:
    """What the call returns, or sets up if it is an ``__init__``, gets the caveats of its arguments
    (``self`` among them) and those that arise during the call."""

    @functools.wraps(call)
    def keeping(*arguments: P.args, **keywords: P.kwargs) -> T:
        with collecting(silent=False) as collector:
            made = call(*arguments, **keywords)
        sources = [*arguments, *keywords.values(), collector.found()]
        pass_on(sources, arguments[0] if made is None else made)
        return made

    return keeping
