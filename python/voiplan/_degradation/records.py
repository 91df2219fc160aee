"""Inspection records, sorted into lives: each runs from an installation or a repair to the next."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError
from voiplan._base.text import some

# Says where some rows are, for a message.
Locator = Callable[[list[int]], str]


def in_arrays(rows: list[int]) -> str:
    return f"level: {'rows' if rows[1:] else 'row'} {some(rows)} (from 0)"


@dataclass(frozen=True)
class Record:
    """The readings of one life."""

    # Its rows in the records, by age.
    rows: list[int]
    # The age and the level of each.
    readings: Floats
    group: str = ""
    # Its level at age zero, where that is known and was not read.
    start: float | None = None

    @cached_property
    def points(self) -> Floats:
        if self.start is None:
            return self.readings
        return np.vstack([[0.0, self.start], self.readings])

    @property
    def is_read_new(self) -> bool:
        return bool(self.readings[0, 0] == 0)

    def starting_at(self, level: float | None) -> "Record":
        return dataclasses.replace(self, start=None if self.is_read_new else level)


@dataclass(frozen=True)
class Rows:
    """Records in long format. Only the row of a repair may lack its level, which is then NaN."""

    units: list[Any]
    # On one clock with `installed`.
    times: Floats
    levels: Floats
    installed: Floats
    repaired: Mask
    groups: list[str] | None
    locate: Locator

    def lives(self) -> list[Record]:
        """In an order that does not depend on that of the rows."""
        if (early := np.flatnonzero(self.times < self.installed)).size:
            raise InputError(
                f"{self.locate(early.tolist())}: this was read before the unit was installed; "
                "correct one of the two times"
            )
        by_unit: dict[tuple[Any, float], list[int]] = {}
        for row, (name, new) in enumerate(zip(self.units, self.installed.tolist(), strict=True)):
            try:
                if name is None or name != name:
                    raise TypeError
                by_unit.setdefault((name, new), []).append(row)
            except (TypeError, ValueError):
                raise InputError(
                    f"unit[{row}]: {checks.brief(name)} does not name a unit; give text or a number"
                ) from None
        units = [by_unit[key] for key in sorted(by_unit, key=lambda key: (str(key[0]), key[1]))]
        direction = self._direction(units) if self.repaired.any() else 1.0
        found = (life for rows in units for life in self._split(rows, direction))
        return [self._record(rows, new) for rows, new in found if rows]

    def _by_time(self, rows: list[int]) -> list[int]:
        order = np.lexsort((self.levels[rows], self.repaired[rows], self.times[rows]))
        return [rows[place] for place in order.tolist()]

    def _direction(self, units: list[list[int]]) -> float:
        """That of most steps, which the few repairs do not change."""
        steps = np.concatenate([np.diff(self.levels[self._by_time(rows)]) for rows in units])
        return -1.0 if np.nansum(np.sign(steps)) < 0 else 1.0

    def _split(self, rows: list[int], direction: float) -> Iterator[tuple[list[int], float]]:
        """The rows of each life of a unit, and the time at which it began."""
        new, marks = float(self.installed[rows[0]]), self.repaired[rows]
        if not marks.any():
            yield self._by_time(rows), new
            return
        # Where the clock starts again at each repair, only the rows' order tells the lives apart.
        places = np.flatnonzero(~np.isnan(self.levels[rows]))
        restarts = np.flatnonzero(np.diff(self.times[rows][places]) < 0) + 1
        is_marked = (marks[places[at - 1] : places[at] + 1].any() for at in restarts)
        if restarts.size and new == 0 and all(is_marked):
            for part in np.split(np.array(rows)[places], restarts):
                yield part.tolist(), new
            return
        life: list[int] = []
        for time, group in itertools.groupby(self._by_time(rows), self.times.__getitem__):
            here = list(group)
            read = [row for row in here if not math.isnan(self.levels[row])]
            if not self.repaired[here].any():
                life += read
                continue
            # A reading at a repair was taken after it if it is over half way back to the first.
            earlier = direction * self.levels[life or read]
            half = (earlier.min() + earlier.max()) / 2 if earlier.size else 0.0
            is_alone = not life and len(read) == 1
            after = [row for row in read if is_alone or direction * self.levels[row] < half]
            yield life + [row for row in read if row not in after], new
            life, new = after, float(time)
        yield life, new

    def _record(self, rows: list[int], new: float) -> Record:
        groups = [self.groups[row] for row in rows] if self.groups else [""]
        if odd := [row for row, group in zip(rows, groups, strict=False) if group != groups[0]]:
            raise InputError(
                f"{self.locate(odd[:1])}: the unit changes its group within one life; "
                "give each life one group"
            )
        return Record(rows, np.column_stack([self.times[rows] - new, self.levels[rows]]), groups[0])


def rows_of(
    unit: Iterable[Any],
    time: ArrayLike,
    level: ArrayLike,
    installed: ArrayLike | None,
    repaired: ArrayLike | None,
    group: Iterable[Any] | None,
) -> Rows:
    """From the arguments of `fit_gamma_process`."""
    names, levels = checks.listed("unit", unit), checks.floats("level", level)
    times = checks.array("time", time, checks.NON_NEGATIVE if installed is None else checks.FINITE)
    is_wide = times.ndim == 1 and levels.shape == (len(times), len(names))
    if not (is_wide or times.shape == levels.shape == (len(names),)):
        raise InputError(
            f"unit, time and level have the shapes ({len(names)},), {times.shape} and "
            f"{levels.shape}; give one entry in each for every reading, or give level a row for "
            "each time and a column for each unit"
        )
    noun = "units" if is_wide else "readings"
    starts = checks.each("installed", 0 if installed is None else installed, len(names), noun)
    groups = None if group is None else _labels(group, len(names), noun)
    marks = np.zeros(levels.shape) if repaired is None else checks.array("repaired", repaired)
    if marks.shape != levels.shape or not np.isin(marks, (0, 1)).all():
        raise InputError("repaired: give True or False for each entry of level")
    is_blank = np.isnan(levels)
    checks.array("level", np.where(is_blank & (is_wide | (marks == 1)), 0.0, levels))
    if not is_wide:
        return Rows(names, times, levels, starts, marks == 1, groups, in_arrays)
    at, of = np.nonzero(~is_blank | (marks == 1))
    return Rows(
        [names[column] for column in of],
        times[at],
        levels[at, of],
        starts[of],
        marks[at, of] == 1,
        groups and [groups[column] for column in of],
        lambda rows: some(f"level[{at[row]}, {of[row]}]" for row in rows),
    )


def _labels(group: Iterable[Any], count: int, noun: str) -> list[str]:
    labels = checks.listed("group", group)
    if len(labels) != count or any(label is None or str(label) == "nan" for label in labels):
        raise InputError(f"group: give a label for each of the {count} {noun}")
    return [str(label) for label in labels]
