"""Readings of a field."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats, Indices
from voiplan._base.errors import InputError
from voiplan._base.text import some

# Says where some rows of the readings stand.
Places = Callable[[list[int]], str]
_places: ContextVar[Places | None] = ContextVar("places", default=None)


@contextmanager
def named_by(places: Places) -> Iterator[None]:
    """Within the block, warnings name readings by their places in a file."""
    token = _places.set(places)
    try:
        yield
    finally:
        _places.reset(token)


def named(rows: list[int]) -> str:
    places = _places.get()
    return places(rows) if places else f"reading{'s' * (len(rows) > 1)} {some(rows)} (from 0)"


class Readings(NamedTuple):
    cells: Indices
    points: Floats
    values: Floats
    noise: Floats

    @classmethod
    def checked(cls, points: Floats, values: ArrayLike, noise: ArrayLike) -> "Readings":
        """Readings that have not been given their cells yet."""
        read = np.atleast_1d(checks.array("values", values))
        if read.shape != (len(points),):
            raise InputError(
                f"values: its shape is {read.shape}; "
                f"give one value for each of the {len(points)} points"
            )
        spread = checks.each("noise", noise, len(points), "readings", checks.NON_NEGATIVE)
        return cls(np.zeros(len(points), np.uintp), points + 0.0, read, spread)

    def joined(self, other: "Readings") -> "Readings":
        return Readings(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def repeats(self) -> list[list[int]]:
        """The groups of exact readings that share a point."""
        groups: dict[tuple[float, ...], list[int]] = {}
        for row in np.flatnonzero(self.noise == 0).tolist():
            groups.setdefault(tuple(self.points[row].tolist()), []).append(row)
        return [rows for rows in groups.values() if len(rows) > 1]

    def merged(self) -> "Readings":
        """With the exact readings of each point averaged, which is the limit of a small noise."""
        values, keep = self.values.copy(), np.ones(len(self.values), bool)
        for rows in self.repeats():
            values[rows[0]] += np.mean(values[rows] - values[rows[0]])
            keep[rows[1:]] = False
        return Readings(self.cells[keep], self.points[keep], values[keep], self.noise[keep])

    def rows_when_merged(self) -> Indices:
        """For each reading, the row of `merged` that holds it."""
        first = np.arange(len(self.values))
        for rows in self.repeats():
            first[rows] = rows[0]
        return np.unique(first, return_inverse=True)[1].astype(np.uintp)

    def warn_of_conflicts(self) -> None:
        for rows in self.repeats():
            if np.ptp(self.values[rows]) > 1e-12 * np.abs(self.values[rows]).max():
                warn(
                    f"{named(rows)}: they share a point and have no noise, but differ; "
                    "their average is taken as exact. "
                    "Set noise to the sd of the gauge's error."
                )
                return
