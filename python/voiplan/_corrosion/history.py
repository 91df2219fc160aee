"""A history of readings, checked and sorted, and the parts on which they were taken."""

import dataclasses
import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from voiplan._base import checks
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError, LimitError
from voiplan._corrosion.times import Clock, as_numbers
from voiplan._field.cells import as_points
from voiplan._field.components import numbered

Numbers = NDArray[np.intp]
MOST_LOCATIONS, MOST_OF_A_LOCATION = 50_000, 1_000
# Readings within this share of the usual interval belong to one survey.
SURVEY_SPAN = 0.05


class Parts(NamedTuple):
    """Each location between two replacements, by location and then by time."""

    location: Numbers
    # From when it is in place; minus infinity for a location's first.
    since: Floats
    # NaN where they are not known.
    installed: Floats
    nominal: Floats


@dataclass(frozen=True)
class History:
    locations: tuple[Hashable, ...]
    # For each location. The points have three columns.
    group: Numbers
    points: Floats | None
    parts: Parts
    # For each reading, by part and then by time.
    part: Numbers
    time: Floats
    thickness: Floats
    clock: Clock

    @property
    def location(self) -> Numbers:
        return self.parts.location[self.part]

    @property
    def end(self) -> float:
        """The time of the last reading or replacement."""
        return float(max(self.time.max(), self.parts.since.max()))

    def only(self, kept: Mask) -> "History":
        return dataclasses.replace(
            self, part=self.part[kept], time=self.time[kept], thickness=self.thickness[kept]
        )

    def parts_at(self, time: float) -> Numbers:
        """Each location's part."""
        in_place = np.flatnonzero(self.parts.since <= time)
        found = np.searchsorted(self.parts.location, np.arange(len(self.locations)))
        np.maximum.at(found, self.parts.location[in_place], in_place)
        return found

    def steps(self) -> Numbers:
        """The readings that follow an earlier one of their part."""
        return np.flatnonzero((np.diff(self.part) == 0) & (np.diff(self.time) > 0)) + 1

    def interval(self) -> float:
        """The usual time between two readings: the median, with each weighed by its length. With
        one survey, the parts' usual age. NaN where there is neither."""
        steps = self.steps()
        gaps = self.time[steps] - self.time[steps - 1]
        if not len(gaps):
            ages = self.time - self.parts.installed[self.part]
            gaps = ages[(ages > 0) & np.isfinite(self.parts.nominal[self.part])]
        if not len(gaps):
            return math.nan
        totals = np.sort(gaps).cumsum()
        return float(np.sort(gaps)[np.searchsorted(totals, totals[-1] / 2)])

    def surveys(self, most: float = math.inf) -> Numbers:
        """Each reading's survey, numbered by time. Neighbours are joined to keep within `most`."""
        times, places = np.unique(self.time, return_inverse=True)
        span = SURVEY_SPAN * self.interval()
        while True:
            starts = [0]
            while starts[-1] < len(times):
                starts.append(int(np.searchsorted(times, times[starts[-1]] + span, "right")))
            if len(starts) - 1 <= most:
                return np.searchsorted(starts, places, "right") - 1
            span *= 1.5

    def split(self, firsts: Numbers) -> "History":
        """With a new part, of which nothing is known, from each of these readings on."""
        old, count = self.parts, len(self.parts.location)
        unknown = np.full(len(firsts), math.nan)
        added = Parts(self.location[firsts], self.time[firsts], unknown, unknown)
        joined = Parts._make(map(np.concatenate, zip(old, added, strict=True)))
        order = np.lexsort((joined.since, joined.location))
        part = self.part.copy()
        for number, first in enumerate(firsts.tolist(), count):
            part[first : np.searchsorted(self.part, self.part[first], "right")] = number
        parts = Parts._make(column[order] for column in joined)
        return dataclasses.replace(self, parts=parts, part=np.argsort(order)[part])


def checked_history(
    location: Any, time: Any, thickness: Any, points: Any, groups: Any, nominal: Any, installed: Any
) -> History:
    names, of = numbered("location", location)
    if len(names) > MOST_LOCATIONS:
        raise LimitError(
            f"location: {len(names):,} are past the limit of {MOST_LOCATIONS:,}; fit them in parts"
        )
    if (counts := np.bincount(of)).max() > MOST_OF_A_LOCATION:
        raise LimitError(
            f"location: {names[counts.argmax()]!r} has {counts.max():,} readings, and the limit "
            f"is {MOST_OF_A_LOCATION:,}; give fewer, such as each month's mean"
        )
    times, is_dated = as_numbers("time", time)
    starts, has_dates = as_numbers("installed", math.nan if installed is None else installed)
    if has_dates != is_dated and not np.isnan(starts).all():
        raise InputError("installed: give it as time is given, both as dates or both as numbers")
    values = _column("thickness", thickness, len(of))
    times = _column("time", checks.array("time", times), len(of))
    nominals = _column("nominal", math.nan if nominal is None else nominal, len(of))
    starts = _column("installed", starts, len(of))
    if np.isnan(values).all():
        raise InputError("thickness: there is no reading; give some numbers")

    group, places = np.zeros(len(names), np.intp), None
    if groups is not None:
        group = _by_location("groups", numbered("groups", groups)[1], of, names)
    if points is not None:
        places = _by_location("points", as_points("points", points), of, names)
        places = np.pad(places, [(0, 0), (0, 3 - places.shape[1])])
    parts, part = _parts(of, times, np.isfinite(values), nominals, starts)
    order = np.lexsort((values, times, part))
    order = order[np.isfinite(values[order])]
    return History(
        names, group, places, parts, part[order], times[order], values[order], Clock(is_dated)
    )


def _column(name: str, value: Any, rows: int) -> Floats:
    """One number, or one for each row. NaN stands for none."""
    values = checks.floats(name, value)
    checks.each(name, np.where(np.isnan(values), 0.0, values), rows, "readings")
    return np.broadcast_to(values, rows)


def _by_location(
    name: str, rows: NDArray[Any], of: Numbers, names: tuple[Hashable, ...]
) -> NDArray[Any]:
    if len(rows) != len(of):
        raise InputError(
            f"{name}: it has {len(rows)} rows; give one for each of the {len(of)} readings"
        )
    found = rows[np.unique(of, return_index=True)[1]]
    differs = (rows != found[of]).reshape(len(of), -1).any(axis=1)
    if differs.any():
        row = int(differs.argmax())
        raise InputError(
            f"{name}[{row}]: it differs from that in the first row of location "
            f"{names[of[row]]!r}; a location stays the same, so give another one its own name"
        )
    return found


def _parts(
    of: Numbers, times: Floats, is_read: Mask, nominals: Floats, starts: Floats
) -> tuple[Parts, Numbers]:
    """The parts, and each row's. A reading on the day of an installation is of the new part only
    if its own row names that day."""
    found: list[tuple[int, float, float, float]] = []
    part = np.zeros(len(of), np.intp)
    time, nominal, start = times.tolist(), nominals.tolist(), starts.tolist()
    for location, group in itertools.groupby(np.lexsort((times, of)).tolist(), of.__getitem__):
        rows = list(group)
        dates = sorted({start[row] for row in rows if not math.isnan(start[row])})
        rows_of: dict[float, list[int]] = {date: [] for date in dates[-1:]}
        for row in rows:
            past = [date for date in dates if date < time[row] or date == time[row] == start[row]]
            if is_read[row]:
                rows_of.setdefault(max(past, default=-math.inf), []).append(row)
        for place, date in enumerate(sorted(rows_of or [-math.inf])):
            own = rows_of.get(date, [])
            part[own] = len(found)
            naming = [row for row in rows if start[row] == date]
            stated = [nominal[row] for row in rows + own + naming if not math.isnan(nominal[row])]
            installed = date if math.isfinite(date) else math.nan
            since = date if place else -math.inf
            found.append((int(location), since, installed, stated[-1] if stated else math.nan))
    return Parts(*map(np.array, zip(*found, strict=True))), part
