"""The figures of inspection codes, which take each location's rate from two of its readings."""

import math
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._corrosion.history import SURVEY_SPAN, History


class Conventional(NamedTuple):
    """For each location's present part. NaN where its readings do not give the figure."""

    time: Floats
    thickness: Floats
    long_term_rate: Floats
    short_term_rate: Floats

    @property
    def rate(self) -> Floats:
        """The larger governs."""
        return np.asarray(np.fmax(self.long_term_rate, self.short_term_rate))

    def remaining_life(self, minimum: Floats) -> Floats:
        """From the last reading on. It is infinite where nothing has been lost."""
        margin, rate = self.thickness - minimum, self.rate
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            life = np.where(rate <= 0, math.inf, margin / rate)
        return np.where(margin <= 0, 0.0, life)

    def half_life_date(self, minimum: Floats, cap: float) -> Floats:
        """Infinite where neither a life nor a cap sets one."""
        due = self.time + np.fmin(self.remaining_life(minimum) / 2, cap)
        return np.where(np.isnan(due), math.inf, due)


def conventional(history: History, now: float) -> Conventional:
    """The long-term rate runs from the first reading, and the short-term one from the survey before
    the last. A part that was read once starts from its nominal thickness, if it has a date too. Of
    several readings on one date, the lowest counts."""
    found = np.full((len(history.locations), 4), np.nan)
    parts, span = history.parts_at(now), SURVEY_SPAN * history.interval()
    starts, ends = (np.searchsorted(history.part, parts, side) for side in ("left", "right"))
    times, values = history.time.tolist(), history.thickness.tolist()
    for location, (part, start, end) in enumerate(zip(parts, starts, ends, strict=True)):
        installed, nominal = history.parts.installed[part], history.parts.nominal[part]
        lowest = dict(zip(times[start:end][::-1], values[start:end][::-1], strict=True))
        if not lowest:
            found[location, 0] = installed
            continue
        last = max(lowest)
        earlier = sorted(pair for pair in lowest.items() if pair[0] < last - span)
        earlier = earlier or [(installed if installed < last else math.nan, nominal)]
        rates = [(was - lowest[last]) / (last - then) for then, was in (earlier[0], earlier[-1])]
        found[location] = last, lowest[last], *rates
    return Conventional(*found.T)
