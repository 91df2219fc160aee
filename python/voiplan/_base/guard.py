"""The last check on a result: one that is impossible never leaves the library."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from voiplan._base.errors import ImpossibleResultError

# What a figure of this name can be, in any answer or in any named tuple within one.
NON_NEGATIVE = frozenset(
    {
        *("cost", "layout_cost", "cost_before", "cost_after", "expected_cost"),
        *("cost_rate", "age_cost_rate", "floor", "cycle_length", "inspections", "standard_error"),
    }
)
FRACTIONS = frozenset({"failure_probability", "alarm_probability", "starved"})
# The share of a figure's scale by which rounding and quadrature may carry it past a bound.
SLACK = 1e-6


def check_within(name: str, value: float, low: float, high: float, scale: float = 0.0) -> float:
    """The value, unless it is NaN or outside its bounds by more than rounding at this scale."""
    if not low - SLACK * abs(scale) <= value <= high + SLACK * abs(scale):
        raise ImpossibleResultError(
            f"{name}: it came out as {value:.6g}, which is impossible, so there is no answer; "
            "make the input less extreme, and please report this as a bug"
        )
    return value


def check_figures(figures: Iterable[tuple[str, Any]]) -> None:
    """Refuses NaN anywhere, a negative cost, and a probability outside 0 to 1."""
    for name, value in figures:
        _check(name, value)


def _check(name: str, value: Any) -> None:
    if isinstance(value, float):
        if name in FRACTIONS:
            check_within(name, value, 0.0, 1.0, 1.0)
        else:
            check_within(name, value, 0.0 if name in NON_NEGATIVE else -math.inf, math.inf)
    elif isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and value.size:
            _check(name, float(value.min()))
            _check(name, float(value.max()))
    elif hasattr(value, "_asdict"):
        check_figures(value._asdict().items())
    elif isinstance(value, Mapping | tuple | list):
        entries = list(value.values()) if isinstance(value, Mapping) else value
        kinds = set(map(type, entries)) if len(entries) > 32 else None
        if kinds == {float}:
            _check(name, np.array(entries))
        elif kinds == {tuple}:
            _check(name, [each for entry in entries for each in entry])
        elif kinds == {type(None)}:
            return
        elif entries and not isinstance(entries[0], str):
            for entry in entries:
                _check(name, entry)
