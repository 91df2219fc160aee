"""What is plain from the successive changes, before any model: twins that disagree, new parts."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.text import amount
from voiplan._corrosion.history import History, Numbers

# In sds of a change: two readings of one date that differ by more, or a wall that grows by more.
FAR = 4.0
FEW_CHANGES = 10


class Anomaly(NamedTuple):
    """Something in a history that an engineer should look at.

    Attributes:
        location: Its name.
        time: That of the reading.
        kind: "conflict": two readings of one survey disagree, and the lower is kept. "suspect":
            the reading is left out. "sped up": the location is given a rate of its own. "replaced":
            the wall grew so much that it is taken for a new part.
        text: What was found, in words.
    """

    location: Hashable
    time: float
    kind: str
    text: str


def anomaly(history: History, reading: int, kind: str, text: str) -> Anomaly:
    name, time = history.locations[history.location[reading]], float(history.time[reading])
    return Anomaly(name, time, kind, f"{name} {history.clock.on(time)}: {text}")


def robust_sd(values: Floats) -> float:
    """About zero. From the 80% quantile, since rounded readings can make most changes equal."""
    return float(np.quantile(np.abs(values), 0.8)) / 1.28 or float(np.abs(values).mean())


class Changes(NamedTuple):
    """The usual rate of loss, and the sd of a change between two readings around that."""

    rate: float
    sd: float


def changes(history: History, noise: float | None) -> Changes:
    steps, thickness = history.steps(), history.thickness
    losses = thickness[steps - 1] - thickness[steps]
    gaps = history.time[steps] - history.time[steps - 1]
    size = float(np.abs(thickness).max()) or 1.0
    if not len(steps):
        losses = history.parts.nominal[history.part] - thickness
        gaps = history.time - history.parts.installed[history.part]
        is_known = np.isfinite(losses) & (gaps > 0)
        losses, gaps = losses[is_known], gaps[is_known]
    is_long = gaps >= 0.25 * history.interval()
    rate = float(np.median(losses[is_long] / gaps[is_long]))
    # A few changes can agree by chance.
    least = abs(rate) * history.interval() * 0.5 / len(losses)
    # From the side of the larger losses, which new parts do not disturb.
    beyond = losses - rate * gaps
    beyond = beyond[beyond >= 0] if len(beyond) >= FEW_CHANGES and beyond.max() > 0 else beyond
    sd = max(robust_sd(beyond), least, math.sqrt(2) * (noise or 0.0))
    return Changes(rate, max(sd, 1e-6 * size) if sd else 1e-3 * size)


def without_conflicts(history: History, noise: float | None) -> tuple[History, list[Anomaly]]:
    """Of a part's readings in one survey, those far above the lowest are left out."""
    is_first = np.append(True, (np.diff(history.part) != 0) | (np.diff(history.surveys()) != 0))
    lowest = np.minimum.reduceat(history.thickness, np.flatnonzero(is_first))[is_first.cumsum() - 1]
    is_far = history.thickness - lowest > FAR * changes(history.only(is_first), noise).sd
    found = [
        anomaly(
            history,
            reading,
            "conflict",
            f"{amount(lowest[reading])} and {amount(history.thickness[reading])}",
        )
        for reading in np.flatnonzero(is_far).tolist()
    ]
    return history.only(~is_far), found


def with_new_parts(history: History, noise: float | None) -> tuple[History, list[Anomaly]]:
    firsts = _renewals(history, noise)
    thickness = history.thickness
    found = [
        anomaly(
            history, i, "replaced", f"from {amount(thickness[i - 1])} to {amount(thickness[i])}"
        )
        for i in firsts.tolist()
    ]
    return history.split(firsts), found


def _renewals(history: History, noise: float | None) -> Numbers:
    """Readings far above the two before them, which make up for much of the loss. The next reading
    must bear that out, or else the neighbours: a wrong reading must not pass for a new wall."""
    steps, (rate, sd) = history.steps(), changes(history, noise)
    if not len(steps):
        return steps
    far = FAR * sd * (2 if len(steps) < FEW_CHANGES else 1)
    part, thickness = history.part, history.thickness
    level = thickness + rate * (history.time - history.time.min())
    earlier = np.where(part[np.maximum(steps - 2, 0)] == part[steps], np.maximum(steps - 2, 0), -1)
    earlier = np.where(earlier < 0, steps - 1, earlier)
    later = np.minimum(steps + 1, len(part) - 1)
    has_later = (later > steps) & (part[later] == part[steps])
    growth = thickness[steps] - thickness[steps - 1]
    rise = level[steps] - np.maximum(level[steps - 1], level[earlier])
    lost = thickness[np.searchsorted(part, part[steps])] - thickness[steps - 1]
    jumps = (growth > np.maximum(far / 2, 0.4 * lost)) & (rise > far)
    lasts = level[later] - level[steps - 1] > 0.5 * (level[steps] - level[steps - 1])
    is_rising = (growth > 0) & (lasts | ~has_later)
    jumps &= is_rising

    # Where the neighbours are new, a smaller jump is enough.
    found, surveys = jumps & has_later, history.surveys()[steps]
    visits = history.group[history.location[steps]] * len(part) + surveys
    for keys in (visits, surveys):
        own = np.unique(keys, return_inverse=True)[1]
        together, size = np.bincount(own, jumps)[own], np.bincount(own)[own]
        found |= is_rising & (together >= 2) & (together >= size / 2)
        if keys is visits:
            found |= (together >= 3) & (
                jumps | is_rising & (rise > far / 2) & (together > size / 10)
            )
    return np.extract(found, steps)
