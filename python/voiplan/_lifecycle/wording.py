"""Periods, work and rules in words."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from voiplan._base.text import counted, some
from voiplan._base.units import per_time, unit


class Routine(NamedTuple):
    """One component's part in a periodic rule.

    Attributes:
        visit: What is done at each visit: "inspect" or "repair"; or "leave" if there are none.
        first: The period of the first visit.
        interval: The periods from one visit to the next.
        repairs_after: The names of the outcomes after which it is repaired in the next period.
        repairs_failure: Whether a failure that shows is repaired in the next period.
        repairs_first: Whether it is repaired in the first period, before the routine begins.
    """

    visit: str
    first: int
    interval: int
    repairs_after: tuple[str, ...]
    repairs_failure: bool
    repairs_first: bool


def period() -> str:
    """Such as "year", if the study says so."""
    return per_time().removeprefix("per ") if unit("time") else "period"


def periods(count: int) -> str:
    return f"{count:,} {unit('time')}" if unit("time") and count != 1 else counted(count, period())


def work(actions: Mapping[str, str], most: int = 6) -> str:
    """Such as "repair pump A; inspect pump B and valve". It is empty if there is none."""
    names = {
        verb: [name for name, action in actions.items() if action == verb]
        for verb in ("repair", "inspect")
    }
    return "; ".join(f"{verb} {_listed(own, most)}" for verb, own in names.items() if own)


def _listed(names: Sequence[str], most: int) -> str:
    is_whole = 1 < len(names) <= most
    return f"{some(names[:-1], most)} and {some(names[-1:])}" if is_whole else some(names, most)


def either(outcomes: Sequence[str]) -> str:
    return " or ".join(f'"{outcome}"' for outcome in outcomes)


def routine(own: Routine) -> str:
    parts = ["repair now"] * own.repairs_first
    if own.visit != "leave":
        every = period() if own.interval == 1 else periods(own.interval)
        parts.append(f"{own.visit} every {every}" + ", starting now" * (own.first == 0))
    if own.visit == "inspect" and own.repairs_after:
        parts.append(f"repair after {either(own.repairs_after)}")
    if own.repairs_failure:
        parts.append("repair when it fails")
    return "; ".join(parts) or "leave alone"
