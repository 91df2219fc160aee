"""A set of lives with its gauge, and the estimates that it gives."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voiplan import _core
from voiplan._base.job import job
from voiplan._degradation.estimate import Estimate, Family
from voiplan._degradation.process import Parameters
from voiplan._degradation.records import Record
from voiplan._degradation.steps import MOST_SDS, Gauge, Steps

# A search starts on a sample of about this many readings, or of this many lives in each group.
SAMPLE_READINGS, SAMPLE_LIVES = 1000, 4
# With more, the log-likelihood is quadratic well past a standard error, so one step crosses that.
MANY_RISES = 2000


@dataclass(frozen=True)
class Dataset:
    lives: list[Record]
    groups: list[str]
    gauge: Gauge
    falls: bool

    @cached_property
    def numbers(self) -> list[int]:
        """Of each life's group."""
        places = {group: place for place, group in enumerate(self.groups)}
        return [places.get(life.group, 0) for life in self.lives]

    @cached_property
    def _handle(self) -> _core.Records:
        return _core.Records(self.lives, self.numbers)

    @cached_property
    def rises(self) -> int:
        """How many steps there are from one age to a later."""
        return sum(int(np.count_nonzero(np.diff(life.points[:, 0]))) for life in self.lives)

    def likelihood(self, processes: list[Parameters], noise: float) -> list[float]:
        return self._handle.log_likelihood(processes, noise, self.gauge.resolution, job())

    def having(self, lives: list[Record]) -> "Dataset":
        return dataclasses.replace(self, lives=lives)

    def starting_at(self, level: float | None) -> "Dataset":
        return self.having([life.starting_at(level) for life in self.lives])

    def of_group(self, number: int) -> list[Record]:
        return [life for life, own in zip(self.lives, self.numbers, strict=True) if own == number]

    def sample(self) -> "Dataset":
        stride = sum(len(life.rows) for life in self.lives) // SAMPLE_READINGS
        if stride < 2:
            return self
        groups = [self.of_group(number) for number in range(len(self.groups))]
        strides = [max(min(stride, len(lives) // SAMPLE_LIVES), 1) for lives in groups]
        parts = zip(groups, strides, strict=True)
        return self.having([life for lives, own in parts for life in lives[::own]])

    def family(self, power: float | None, unit_variation: float | None) -> Family:
        """Its `wear` is not above zero if the level does not go the way that it should."""
        ends = np.array([life.points[[0, -1]] for life in self.lives])
        wear, span = float(np.diff(ends[:, :, 1]).sum()), float(ends[:, 1, 0].max())
        noises = (0.0, 0.0, 0.0)
        if self.gauge.noise is None:
            steps = Steps(self.lives, self.falls)
            size, setback = float(np.abs(steps.rises).mean()), float(steps.setbacks.max())
            # A smaller noise could not explain the largest setback at all.
            least = max(1e-3 * size, (setback - self.gauge.resolution) / MOST_SDS)
            noises = (least, max(steps.roughness() / 2, 2 * least), 100 * max(size, least))
        return Family(
            span,
            -wear if self.falls else wear,
            ends[:, :, 0] / span,
            0.0,
            self.falls,
            power,
            unit_variation,
            self.gauge.noise,
            noises,
            len(self.groups),
        )

    def estimate(self, family: Family, like: Estimate | None = None) -> Estimate:
        if like is None and (sample := self.sample()) is not self and sample.rises > 10:
            like = family.estimate(sample.likelihood, None, 0.1)
        if self.rises > MANY_RISES:
            return family.estimate(self.likelihood, like, 0.2)
        return family.estimate(self.likelihood, like)
