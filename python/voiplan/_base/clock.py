"""One time limit for all the stages of a call."""

import time

from voiplan import _core
from voiplan._base.job import Progress, job

# Without its model, such as a decision diagram, there is no answer. So building it may take so many
# seconds under any limit.
GRACE = 1.0


class Clock:
    def __init__(
        self,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> None:
        job(threads, time_limit, progress)
        self.threads, self.progress = threads, progress
        self._end = None if time_limit is None else time.monotonic() + float(time_limit)

    def left(self, share: float = 1.0, least: float = 0.0) -> float | None:
        """A share of the seconds that are left."""
        return None if self._end is None else max(share * (self._end - time.monotonic()), least)

    def building(self) -> _core.Job:
        return job(self.threads, self.left(least=GRACE))

    def searching(self) -> _core.Job:
        """For the stage that reports progress."""
        return job(self.threads, self.left(), self.progress)

    def part(self, share: float) -> "Clock":
        """For a stage that must leave time for others."""
        return Clock(self.threads, self.left(share))
