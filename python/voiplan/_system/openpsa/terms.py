"""An expression that has been read, and its value at other times and draws."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.walk import Walk, walk
from voiplan._files.xml import Element
from voiplan._system.openpsa.deviates import Deviate


class Unit(NamedTuple):
    """So many hours, to a power."""

    hours: float
    power: int

    @property
    def factor(self) -> float:
        return float(self.hours**self.power)


@dataclass(eq=False, repr=False, slots=True)
class Term:
    """Without a function or a deviate it is a constant, or if it `is_timed` the time."""

    element: Element
    # At the end of the mission, with each deviate at its mean.
    value: float
    unit: Unit | None = None
    function: Callable[..., Floats] | None = None
    deviate: Deviate | None = None
    operands: Sequence["Term"] = ()
    is_timed: bool = False
    # The deviates in it, itself among them.
    deviates: frozenset["Term"] = frozenset()
    # Its value is its mean.
    is_linear: bool = True

    @property
    def is_fixed(self) -> bool:
        return not (self.is_timed or self.deviates)


def within(terms: Iterable[Term]) -> list[Term]:
    """They and all their operands, once each, in the order in which they are met."""
    seen: dict[Term, None] = {}
    waiting = list(terms)[::-1]
    while waiting:
        if (term := waiting.pop()) not in seen:
            seen[term] = None
            waiting += term.operands[::-1]
    return list(seen)


def evaluate(term: Term, time: Floats | None, scores: dict[Term, Floats]) -> Floats:
    """At these times, or at the end. A deviate without a score counts at its mean."""
    known: dict[Term, Floats] = {}

    def value(term: Term) -> Walk[Floats]:
        if term in known:
            return known[term]
        if not (term.is_timed and time is not None) and term.deviates.isdisjoint(scores):
            return np.asarray(term.value)
        values = []
        for operand in term.operands:
            values.append((yield value(operand)))
        if term.deviate and term in scores:
            found = term.deviate.draw(scores[term], *values)
        elif term.deviate:
            found = np.vectorize(term.deviate.mean, otypes=[float])(*values)
        else:
            found = term.function(*values) if term.function else np.asarray(time)
        return known.setdefault(term, np.asarray(found, float))

    with np.errstate(all="ignore"):
        return walk(value(term))
