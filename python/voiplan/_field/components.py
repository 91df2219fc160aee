"""Labels that join cells into components, each of which is decided on as a whole."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from voiplan._base import checks
from voiplan._base.checks import Floats, Indices
from voiplan._base.errors import InputError
from voiplan._base.text import some


def numbered(name: str, labels: Any) -> tuple[tuple[Hashable, ...], NDArray[np.intp]]:
    """The different labels in the order in which they first appear, and each entry's number."""
    numbers: dict[Hashable, int] = {}
    found = []
    for place, entry in enumerate(checks.listed(name, labels)):
        label = entry.item() if isinstance(entry, np.generic) else entry
        is_plain = isinstance(label, str | int | float) or (
            isinstance(label, tuple) and all(isinstance(part, str | int | float) for part in label)
        )
        if not is_plain or (isinstance(label, float) and not math.isfinite(label)):
            raise InputError(
                f"{name}[{place}]: {checks.brief(label)} is not a label; give text or a number"
            )
        found.append(numbers.setdefault(label, len(numbers)))
    if not found:
        raise InputError(f"{name}: it is empty; give one label or more")
    return tuple(numbers), np.array(found, np.intp)


def by_label(name: str, value: Any, labels: Sequence[Hashable], within: checks.Range) -> Floats:
    """One number for all, or a dict with one for each label. For 0, 1, 2 and so on, a list too."""
    places: dict[Any, int] = {label: place for place, label in enumerate(labels)}
    if not isinstance(value, Mapping) and (shape := checks.floats(name, value).shape):
        if shape == (len(labels),) and set(labels) == set(range(len(labels))):
            return checks.frozen(checks.array(name, value, within)[np.array(labels, np.intp)])
        raise InputError(
            f"{name}: give one number, or a dict with a number for each of "
            f"{some(map(repr, labels), 4)}"
        )
    return checks.each_by_name(name, value, places, within)


class Components(NamedTuple):
    """Each cell's component, and each component's name and costs. The core reads these."""

    names: tuple[Hashable, ...]
    component: Indices
    failure_cost: Floats
    replacement_cost: Floats

    @classmethod
    def checked(cls, labels: Any, count: int, noun: str, **costs: Any) -> "Components":
        """`costs` are that of a failure and that of preventing it, by their arguments' names."""
        names, of = numbered("components", [labels] * count if type(labels) is int else labels)
        if len(of) != count:
            raise InputError(
                f"components: there are {len(of)} labels; give one for each of the {count} {noun}"
            )
        failure, replacement = (
            by_label(name, cost, names, checks.NON_NEGATIVE) for name, cost in costs.items()
        )
        return cls(names, checks.frozen(of.astype(np.uintp)), failure, replacement)

    def shares(self) -> tuple[Floats, Floats]:
        """The two costs, spread evenly over each component's cells."""
        of = self.component.astype(np.intp)
        sizes = np.bincount(of)
        return (self.failure_cost / sizes)[of], (self.replacement_cost / sizes)[of]

    def members(self) -> list[NDArray[np.intp]]:
        order = np.argsort(self.component, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.component[order])) + 1)
