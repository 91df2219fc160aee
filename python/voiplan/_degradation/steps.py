"""The steps from one reading to the next: which way the level goes, and what no wear explains."""

from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import counted
from voiplan._degradation.records import Locator, Record

# No gauge's error makes a level go back by more sds than this.
MOST_SDS = 8
MARK_IT = (
    "if the unit was renewed, mark the repair in repaired, or give its new life a later installed"
)


class Gauge(NamedTuple):
    # None where it is to be estimated.
    noise: float | None
    resolution: float


class Steps:
    """Of all lives together, with the level turned so that wear makes it rise."""

    def __init__(self, lives: list[Record], falls: bool) -> None:
        self.falls = falls
        paths = [life.points * [1, -1 if falls else 1] for life in lives]
        self.rises = np.concatenate([np.diff(path[:, 1]) for path in paths])
        self.waits = np.concatenate([np.diff(path[:, 0]) for path in paths])
        self.rows = np.array(
            [row for life in lives for row in life.rows[life.start is None :]], np.intp
        )
        # Each step's place in its life, and whether it is from a start that was not read.
        self.places = np.concatenate([np.arange(len(path) - 1) for path in paths])
        starts = [life.start is not None for life in lives]
        self.is_first = (self.places == 0) & np.repeat(starts, [len(path) - 1 for path in paths])
        # Before each step, the most wear so far; and how far the step ends short of that.
        worn = [path[:, 1] - path[0, 1] for path in paths]
        self.most = np.concatenate([np.maximum.accumulate(wear)[:-1] for wear in worn])
        self.setbacks = self.most - np.concatenate([wear[1:] for wear in worn])
        self.usual_wear = float(np.median([wear.max() for wear in worn if len(wear) > 1] or [0]))

    def roughness(self) -> float:
        """About the most that the noise can be, from each reading's distance to the line through
        its neighbours. A few repairs do not move it."""
        before, after = self.waits[:-1], self.waits[1:]
        inner = (self.places[1:] > 0) & (before + after > 0)
        share = before[inner] / (before + after)[inner]
        misses = (1 - share) * self.rises[:-1][inner] - share * self.rises[1:][inner]
        sizes: Floats = np.abs(misses) / np.sqrt(1 + share**2 + (1 - share) ** 2)
        return float(np.quantile(sizes if sizes.size else np.abs(self.rises), 0.6)) / 0.84

    def complaint(self, gauge: Gauge, locate: Locator) -> str | None:
        """What no wear can explain with this gauge, and its remedy."""
        noise, step = gauge.noise, gauge.resolution * (1 - 1e-9)
        is_twice = (self.waits == 0) & (np.abs(self.rises) >= step)
        if noise == 0 and is_twice.any():
            return (
                f"{locate(sorted(self.rows[is_twice].tolist()))}: a unit is read twice at one "
                "time; remove the repeat, give each of its lives its own installed, or set noise "
                "to the sd of the gauge's error"
            )
        if not self.rises.size:
            return None
        allowed = step + MOST_SDS * (self.roughness() if noise is None else noise)
        went_back, back = -self.rises, "rises" if self.falls else "falls"
        is_repair = (went_back >= allowed) & (went_back > 0.2 * self.usual_wear) & ~self.is_first
        is_repair &= went_back > 0.3 * self.most
        # Many such steps are the work of a noisy gauge.
        if 0 < is_repair.sum() <= max(1, self.rises.size / 3):
            repairs = sorted(self.rows[is_repair].tolist())
            other = "raise noise" if noise else "set noise to the sd of the gauge's error"
            return (
                f"{locate(repairs)}: the level {back} as it would after a repair; {MARK_IT}; "
                f"if not, correct the reading{f', or {other}' * (noise is not None)}"
            )
        is_wrong = self.setbacks >= allowed
        if noise is None or not is_wrong.any():
            return None
        if (is_wrong & self.is_first & (self.setbacks > 0)).any():
            rows = sorted(self.rows[is_wrong & self.is_first].tolist())
            return (
                f"{locate(rows)}: this shows less wear than initial, the level of a new unit; "
                "correct initial, leave it out, or set noise to the sd of the gauge's error"
            )
        if noise:
            remedy = f"that is far more than the noise explains; raise noise, or, {MARK_IT}"
        elif gauge.resolution:
            remedy = "rounding cannot explain that; set noise to the sd of the gauge's error"
        else:
            remedy = "set resolution to the gauge's step, or noise to the sd of its error"
        fault = back if noise or step else f"does not {'fall' if self.falls else 'rise'}"
        return (
            f"{locate(sorted(self.rows[is_wrong].tolist()))}: in "
            f"{counted(int(is_wrong.sum()), 'reading')} the level {fault}; {remedy}"
            + ' (noise = "fit", or None in Python, estimates it)'
            * (not noise)
        )


def checked_direction(
    lives: list[Record], falls: bool | None, gauge: Gauge, locate: Locator
) -> bool:
    """Whether the level falls with wear. Readings that fit neither way are refused."""
    steps = Steps(lives, False)
    likely = falls if falls is not None else bool(steps.rises.sum() < 0)
    complaint = (Steps(lives, True) if likely else steps).complaint(gauge, locate)
    if complaint is None:
        return likely
    # Repairs, or a wrong initial, can outweigh the wear. Most steps still go the right way.
    votes = np.sign(steps.rises[~steps.is_first])
    if falls is None and abs(votes.sum()) > 0.3 * votes.size:
        complaint = Steps(lives, bool(votes.sum() < 0)).complaint(gauge, locate) or complaint
    raise InputError(complaint)
