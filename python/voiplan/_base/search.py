"""What every problem of choosing a set shares: `voi` and `plan`."""

import itertools
from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats, Indices
from voiplan._base.errors import InputError
from voiplan._base.job import HoldsCore, Progress, job
from voiplan._base.plan import Plan, Step

METHODS = ("auto", "greedy", "backward", "exchange", "pso", "exact")
SWARM_SIZE, SWARM_ITERATIONS = 40, 100
Trail = list[tuple[list[int], float]]
P = TypeVar("P", bound=Plan)


class Objective(Protocol):
    def value(self, items: list[int], job: _core.Job) -> float: ...

    def plan(
        self, request: _core.Request, job: _core.Job
    ) -> tuple[list[int], list[float], bool, bool, Trail]: ...


class Finding(NamedTuple):
    """What a search found beside its plan, and how it was run."""

    numbers: list[int]
    trail: Trail
    threads: int | None
    # There was no stopping rule.
    is_open: bool


class SetProblem(HoldsCore, Generic[P]):
    """A problem whose answer is a set of items. Inside, the items are numbered from zero."""

    _prices: Floats
    _allowed: Indices
    # The largest set that it is quick to search among.
    _practical_size = 2**63

    @property
    def prior_loss(self) -> float:
        """The expected loss with no new measurement."""
        raise NotImplementedError

    def _objective(self) -> Objective:
        raise NotImplementedError

    def _number(self, name: str, item: Any) -> int:
        raise NotImplementedError

    def _item(self, number: int) -> Any:
        raise NotImplementedError

    def _complete(self, plan: Plan, found: Finding) -> P:
        """The plan with what this kind of problem adds to it."""
        raise NotImplementedError

    def _numbers(self, name: str, items: Iterable[Any]) -> list[int]:
        entries = enumerate(checks.listed(name, items))
        return list(
            dict.fromkeys(self._number(f"{name}[{place}]", item) for place, item in entries)
        )

    def voi(self, chosen: Iterable[Any]) -> float:
        """The value of a set of items, before its cost. An item named twice counts once."""
        return self._objective().value(self._numbers("chosen", chosen), job())

    @keeps_caveats
    def plan(
        self,
        count: int | None = None,
        *,
        budget: float | None = None,
        target: float | None = None,
        min_gain: float | None = None,
        given: Iterable[Any] = (),
        method: str = "auto",
        seed: int = 0,
        threads: int | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
        swarm_size: int = SWARM_SIZE,
        swarm_iterations: int = SWARM_ITERATIONS,
    ) -> P:
        """Choose the items to measure. With no stopping rule, VoI minus cost is made largest.

        Args:
            count: This many new items. Beside another rule it is an upper limit.
            budget: The most that the new items may cost.
            target: The VoI to reach at the least cost.
            min_gain: Add items while the next one gains this much VoI, before its cost.
            given: Items already decided: part of the plan and its VoI, free, and outside `count`.
            method: "auto" is exact where that is quick, and never worse than "greedy". The others
                are "backward", "exchange", "pso" (particle swarm) and "exact".
            seed: For the swarm. One seed gives one plan, on any number of threads.
            threads: By default, all the cores.
            time_limit: Seconds after which the best so far is returned.
            progress: Called on the calling thread with the fraction done, ten times a second.
            swarm_size: The particles of "pso".
            swarm_iterations: The moves of each particle.
        """
        decided = self._numbers("given", given)
        rule = (
            None if count is None else checks.integer("count", count),
            checks.optional_number("budget", budget, checks.UNBOUNDED),
            checks.optional_number("target", target, checks.NON_NEGATIVE),
            checks.optional_number("min_gain", min_gain, checks.NON_NEGATIVE),
        )
        if target is not None and min_gain is not None:
            raise InputError("target and min_gain are two rules for when to stop; give one of them")
        available = len(self._allowed) - sum(number in self._allowed for number in decided)
        if rule[0] is not None and rule[0] > available and rule[1:] == (None, None, None):
            raise InputError(
                f"count: {count} is more than the {available} items left to choose from; "
                "ask for fewer"
            )
        request = _core.Request(
            (self._prices, self._setup_cost(decided)),
            self._allowed,
            decided,
            [],
            rule,
            (checks.one_of("method", method, METHODS), checks.seed(seed)),
            (
                checks.integer("swarm_size", swarm_size, 1, 100_000),
                checks.integer("swarm_iterations", swarm_iterations),
            ),
        )
        plan = self._run(
            request, len(decided), threads, time_limit, progress, is_open=rule == (None,) * 4
        )
        placed = len(plan.chosen) - len(decided)
        if rule[0] and placed < rule[0] and rule[1:] == (None, None, None) and not plan.timed_out:
            warn(
                f"the plan has only {placed} of the {count} items asked for, "
                "as no more fit beside them"
            )
        return plan

    def _run(
        self,
        request: _core.Request,
        given: int,
        threads: int | None,
        time_limit: float | None,
        progress: Progress | None,
        *,
        is_open: bool = False,
    ) -> P:
        numbers, values, proven, timed_out, trail = self._objective().plan(
            request, job(threads, time_limit, progress)
        )
        costs = [0.0] * given + self._running_costs(numbers[given:], numbers[:given])
        steps = tuple(map(Step, values, costs))
        voi, cost = steps[-1] if steps else (0.0, 0.0)
        chosen = tuple(map(self._item, numbers))
        plan = Plan(
            chosen, voi, cost, voi - cost, proven, steps, chosen[:given], self.prior_loss, timed_out
        )
        return self._complete(plan, Finding(numbers, trail, threads, is_open))

    def _setup_cost(self, given: list[int]) -> float:
        """What is paid once if any item joins these."""
        return 0.0

    def _running_costs(self, numbers: list[int], given: list[int]) -> list[float]:
        prices = (float(self._prices[number]) for number in numbers)
        return list(itertools.accumulate(prices, initial=self._setup_cost(given)))[1:]

    def _cost(self, numbers: list[int], given: list[int]) -> float:
        """The price of adding these items to the given ones."""
        return self._running_costs(numbers, given)[-1] if numbers else 0.0
