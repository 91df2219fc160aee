"""A history as the core's model takes it: in its own units, in blocks, and with weak priors.

Thickness is measured in sds of a change between two readings, and time in usual intervals.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats, Indices
from voiplan._base.job import job
from voiplan._corrosion.history import History, Numbers
from voiplan._corrosion.screening import changes, robust_sd
from voiplan._corrosion.wall import State

# Who shares a term, and which term it is: the two indices of the core's table of sds.
WALL, GROUP, SPACE, OWN = range(4)
LEVEL, RATE, DRIFT, ERROR = range(4)
# The most readings in a block of the posterior, and the number that small groups are joined to.
MOST_IN_BLOCK, FEW_IN_BLOCK = 1_200, 32
# The sds are sampled on at most so many readings.
MOST_SAMPLED = 2_400
# The prior mean of each sd by which a new part differs from its nominal thickness, as a share.
TOLERANCE = 0.02


class Design(NamedTuple):
    """By location, by part and by reading; see the core's `History`."""

    group: Indices
    points: Floats
    pace: Floats
    change_time: Floats
    change_sd: Floats
    part_location: Indices
    origin: Floats
    level_sd: Floats
    part: Indices
    time: Floats
    visit: Indices
    survey: Indices
    value: Floats
    knots: Floats


class Spreads(NamedTuple):
    sd: list[list[float]]
    length: float


class Change(NamedTuple):
    """From a time on, a location's rate has a further term with this sd. In the user's units."""

    time: float
    sd: float


@dataclass
class Model:
    history: History
    noise: float | None
    rate_changes: dict[int, Change] = field(default_factory=dict)
    # For each location, a factor on its drift after the last survey. By default all are 1.
    pace: Floats | None = None

    def __post_init__(self) -> None:
        history, parts = self.history, self.history.parts
        usual = changes(history, self.noise)
        self.size, self.interval = usual.sd, history.interval()
        self._mean_change = abs(usual.rate) * self.interval / self.size
        self._is_anchored = np.isfinite(parts.installed) & np.isfinite(parts.nominal)
        known = np.where(np.isfinite(parts.since), parts.since, history.time.min())
        self._origins = np.where(self._is_anchored, parts.installed, known)
        self.start = float(min(self._origins.min(), history.time.min()))
        self._set_levels(usual.rate)
        self.blocks = list(self._blocks(MOST_IN_BLOCK))
        self.surveys = history.surveys(48 if len(history.locations) <= 500 else 16)

    def _set_levels(self, rate: float) -> None:
        """Each part's prior mean level, and whether it is like the others' around that."""
        history, parts = self.history, self.history.parts
        read, firsts = np.unique(history.part, return_index=True)
        own = np.full(len(parts.location), np.nan)
        own[read] = history.thickness[firsts] + rate * (history.time[firsts] - self._origins[read])
        typical = float(np.median(own[read]))
        # A new part that has not been read is taken to start as its location's first did.
        eldest = own[np.searchsorted(parts.location, parts.location)]
        guess = np.where(np.isnan(own), np.where(np.isnan(eldest), typical, eldest), own)
        if self._is_anchored.any():
            self._is_usual, usual = self._is_anchored, parts.nominal
        else:
            self._is_usual = np.isinf(parts.since)
            has_nominals = np.isfinite(parts.nominal[self._is_usual]).all()
            usual = parts.nominal if has_nominals else np.full(len(own), typical)
        self._levels = np.where(self._is_usual, usual, guess)
        offsets = (own - self._levels)[self._is_usual & np.isfinite(own)] / self.size
        offsets = offsets if len(offsets) else np.zeros(1)
        self._level_spread = max(robust_sd(offsets - np.median(offsets)), float(offsets.std()), 1.0)
        self._tolerance = TOLERANCE * np.abs(self._levels) / self.size
        loose = np.where(np.isnan(own), 3 * self._tolerance + 1, 10 * self._level_spread + 20)
        self._level_sds = np.where(self._is_usual, 0.0, loose)

    @property
    def has_groups(self) -> bool:
        return bool(self.history.group.any())

    def _blocks(self, most: int) -> Iterator[list[int]]:
        """Lists of locations. A large group is cut, in space if it can be, and small ones are
        joined."""
        history = self.history
        counts = np.bincount(history.location, minlength=len(history.locations)) + 1

        def cut(members: Numbers) -> Iterator[Numbers]:
            if len(members) == 1 or counts[members].sum() - len(members) <= most:
                yield members
                return
            if history.points is not None:
                points = history.points[members]
                members = members[points[:, np.ptp(points, axis=0).argmax()].argsort(kind="stable")]
            for half in np.array_split(members, 2):
                yield from cut(half)

        are_linked = self.has_groups or history.points is not None
        labels = history.group if are_linked else np.arange(len(counts))
        order = np.argsort(labels, kind="stable")
        block: list[int] = []
        for members in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
            for piece in cut(members):
                if block and counts[block].sum() + counts[piece].sum() > FEW_IN_BLOCK:
                    yield block
                    block = []
                block = block + piece.tolist()
        yield block

    def sampled_blocks(self, seed: int) -> list[list[int]]:
        """Those on which the sds are sampled: small ones, and of a large history only some."""
        blocks = list(self._blocks(160 if len(self.history.time) <= 500 else 64))
        order = np.random.default_rng(seed).permutation(len(blocks))
        sizes = np.array(self.readings_in(blocks))[order]
        return [blocks[i] for i in sorted(order[sizes.cumsum() - sizes < MOST_SAMPLED])]

    def readings_in(self, blocks: list[list[int]]) -> list[int]:
        counts = np.bincount(self.history.location, minlength=len(self.history.locations))
        return [int(counts[block].sum()) for block in blocks]

    def priors(self) -> tuple[Spreads, Spreads]:
        """The mean of each sd's exponential prior, which is zero for a fixed sd; and a start."""
        prior, start = np.zeros((4, 4)), np.zeros((4, 4))
        level, drift = self._level_spread, 0.3 * math.hypot(1, 0.5 * self._mean_change)
        if is_anchored := bool(self._is_anchored.any()):
            prior[WALL, LEVEL] = level = float(np.median(self._tolerance[self._is_anchored])) or 1
        rate = math.hypot(1, 0.3 * self._mean_change)
        prior[OWN] = level, rate, 0.15, 0.7 * (self.noise is None)
        prior[WALL, DRIFT], prior[WALL, ERROR] = drift, 0.3
        if self.has_groups:
            prior[GROUP] = level, rate, 0.3, 0.3
        length = self._length()
        if length:
            prior[SPACE] = level, rate, 0.3, 0.3
        if not len(self.history.steps()):
            # One survey cannot tell errors from losses, so these rest on what gauges usually do.
            prior[:, ERROR] *= min(1.0, 0.5 * level)
        start[:] = 0.5 * prior
        start[WALL, RATE] = 20 * (1 + self._mean_change)
        if not is_anchored:
            offset = np.abs(self.history.thickness - self._levels[self.history.part]).max()
            start[WALL, LEVEL] = 20 * (level + offset / self.size)
        if self.noise is not None:
            start[OWN, ERROR] = self.noise / self.size
        return Spreads(prior.tolist(), length or 1.0), Spreads(start.tolist(), length or 1.0)

    def _length(self) -> float:
        """The prior median of the correlation length: between a group's spacing and its extent."""
        points, group = self.history.points, self.history.group
        if points is None:
            return 0.0
        order = np.argsort(group, kind="stable")
        members = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)
        lengths = [
            np.linalg.norm(np.ptp(points[each], axis=0)) / math.sqrt(len(each)) for each in members
        ]
        return float(np.median([each for each in lengths if each] or [0.0]))

    def scaled(self, time: Floats) -> Floats:
        return (time - self.start) / self.interval

    def core(self) -> _core.CorrosionHistory:
        history, count = self.history, len(self.history.locations)
        # The pieces of a group that was cut share nothing.
        block = np.zeros(count, np.intp)
        for number, members in enumerate(self.blocks):
            block[members] = number
        changed = list(self.rate_changes)
        change_time, change_sd = np.full(count, self.start), np.zeros(count)
        change_time[changed] = [change.time for change in self.rate_changes.values()]
        change_sd[changed] = [change.sd for change in self.rate_changes.values()]
        ends = np.full(self.surveys.max() + 1, -np.inf)
        np.maximum.at(ends, self.surveys, history.time)
        design = Design(
            group=(block * count + history.group).astype(np.uintp),
            points=np.zeros((count, 3)) if history.points is None else history.points,
            pace=np.ones(count) if self.pace is None else self.pace,
            change_time=self.scaled(change_time),
            change_sd=change_sd * self.interval / self.size,
            part_location=history.parts.location.astype(np.uintp),
            origin=self.scaled(self._origins),
            level_sd=self._level_sds,
            part=history.part.astype(np.uintp),
            time=self.scaled(history.time),
            visit=history.surveys().astype(np.uintp),
            survey=self.surveys.astype(np.uintp),
            value=(history.thickness - self._levels[history.part]) / self.size,
            knots=self.scaled(np.append(self.start, ends)),
        )
        return _core.CorrosionHistory(design)

    def state(self, draws: list[Spreads], time: float) -> State:
        parts, units = self.history.parts_at(time), [self.size, self.interval]
        at = (time - self.start) / self.interval
        spread = self.core().wall(self.blocks, draws, parts.tolist(), at, units, job())
        deviations, rates = np.array(spread.means).T
        return State(self._levels[parts] + deviations, rates.copy(), spread)
