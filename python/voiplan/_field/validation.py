"""A search on common draws flatters the set that it finds. So each is valued on fresh ones."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

from voiplan import _core
from voiplan._base.caveats import record_check, warn
from voiplan._base.errors import OutOfReachError
from voiplan._base.search import Request
from voiplan._base.units import money

# How often a target that is missed on fresh draws is raised, and sought again.
RETRIES = 3


class Validated(NamedTuple):
    """What some readings save when their decisions are followed on fresh draws."""

    items: list[int]
    voi: float
    standard_error: float
    each: list[_core.ComponentWorth]

    def steps(self, found: _core.SurveyFound) -> list[float]:
        """The search's values after each item, scaled to end at this one."""
        count = len(self.items)
        values = found.values[:count] if found.items[:count] == self.items else []
        if not values or values[-1] <= 0:
            return [0.0] * (count - 1) + [self.voi] * bool(count)
        return [self.voi * min(value / values[-1], 1.0) for value in values]


class Sampled:
    """The core's components, with the totals of their lives."""

    def __init__(self, surveys: _core.Surveys) -> None:
        self.surveys, self.lives = surveys, surveys.lives()
        self.prior_loss = math.fsum(life.loss for life in self.lives)
        self.evpi = math.fsum(life.evpi for life in self.lives)
        self._last: tuple[int, Validated] | None = None

    def validated(self, items: list[int], time: int, job: _core.Job) -> Validated:
        """Sampling cannot carry the value past its bounds."""
        if (last := self._last) and (last[0], last[1].items) == (time, items):
            return last[1]
        each = self.surveys.worth(items, time, job)
        voi = min(max(math.fsum(one.voi for one in each), 0.0), self.evpi)
        found = Validated(items, voi, math.hypot(*(one.error for one in each)), each)
        self._last = time, found
        return found

    def best(
        self,
        request: Request,
        search: Callable[[Request], _core.SurveyFound],
        price: Callable[[list[int]], float] | None,
        job: _core.Job,
    ) -> tuple[_core.SurveyFound, Validated]:
        """The search's set, unless it fails to reach its target or to earn its `price` on fresh
        draws. Records the check."""
        found, target, given = search(request), request.target or 0.0, list(request.given)
        worth = self.validated(found.items, found.time, job)
        for _ in range(RETRIES):
            if worth.voi >= target or found.timed_out or not found.items:
                break
            higher = 1.001 * found.values[-1] * target / max(worth.voi, 0.5 * target)
            try:
                again = search(dataclasses.replace(request, target=higher))
            except OutOfReachError:
                break
            if again.timed_out and again.values[-1:] < found.values[-1:]:
                break
            found, worth = again, self.validated(again.items, again.time, job)
        if request.known and (worth.voi < target or len(worth.items) > len(request.known)):
            worth = self.validated(list(request.known), found.time, job)
        if price and not request.rules and len(worth.items) > len(given):
            without = self.validated(given, found.time, job)
            if worth.voi - without.voi <= price(worth.items[len(given) :]):
                worth = without
        if worth.items:
            self._record(worth, found.values[-1] if worth.items == found.items else worth.voi)
        if worth.voi < target and not found.timed_out:
            warn(
                "the plan reached the target on the search's own draws, but on fresh ones it is "
                f"worth {money(worth.voi)}, and no better one was found"
            )
        return found, worth

    def _record(self, worth: Validated, searched: float) -> None:
        short = searched - worth.voi - 3 * worth.standard_error
        passed = short <= 0.25 * searched + 1e-3 * self.prior_loss
        text = (
            f"on simulated walls that the search had not seen, the plan saved {money(worth.voi)}, "
            f"with a standard error of {money(float(f'{worth.standard_error:.2g}'))}"
        )
        doubt = f"; the search had expected {money(searched)}, so a better plan may well exist"
        record_check("fresh draws", passed, text + doubt * (not passed))
