"""What every problem of choosing a set shares: `voi` and `plan`."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import keeps_caveats, warn
from voiplan._base.checks import Floats, Indices
from voiplan._base.errors import InputError
from voiplan._base.guard import check_within
from voiplan._base.job import HoldsCore, Progress, job
from voiplan._base.plan import Plan, Step

METHODS = ("auto", "greedy", "backward", "exchange", "pso", "exact")
STOPPING_RULES = frozenset({"count", "budget", "target", "min_gain"})
SWARM_SIZE, SWARM_ITERATIONS = 40, 100
Trail = list[tuple[list[int], float]]
P = TypeVar("P", bound=Plan)


class Objective(Protocol):
    def value(self, items: list[int], job: _core.Job) -> float: ...

    def plan(self, request: _core.Request, job: _core.Job) -> _core.Found: ...


@dataclass(frozen=True)
class Request:
    """What is asked of the core's search, in checked values. See `SetProblem.plan`."""

    prices: Floats
    allowed: Indices
    # What is paid once if there is any new item.
    setup_cost: float = 0.0
    given: Sequence[int] = ()
    # A set of new items for the search to beat.
    known: Sequence[int] = ()
    count: int | None = None
    budget: float | None = None
    target: float | None = None
    min_gain: float | None = None
    method: str = "auto"
    seed: int = 0
    swarm_size: int = SWARM_SIZE
    swarm_iterations: int = SWARM_ITERATIONS

    @property
    def rules(self) -> set[str]:
        """The stopping rules that are set."""
        return {name for name in STOPPING_RULES if getattr(self, name) is not None}


class Found(NamedTuple):
    """The set that a search found; see the core's `Plan`."""

    items: list[int]
    values: list[float]
    proven: bool
    timed_out: bool
    trail: Trail


class Finding(NamedTuple):
    """What a search found beside its plan, and how it was run."""

    numbers: list[int]
    trail: Trail
    threads: int | None
    # There was no stopping rule.
    is_open: bool
    request: Request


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
        """The value of a set of items, before its cost.

        It is the expected loss of the best decision without them, less that with their readings::

            VoI = min_a E[loss(a)] - E[min_a E[loss(a) | readings]]

        Args:
            chosen: The items, as in a plan's ``chosen``. One that is named twice counts once.

        Returns:
            The VoI, in the money of the costs.

        Raises:
            InputError: An item is not known.
            LimitError: The set is too large to value.

        Example:
            >>> system = vp.BinarySystem(vp.series("pump", "valve"), failure=0.1)
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(1000, 200))
            >>> round(problem.voi(["pump"]), 6)
            70.0
        """
        numbers = self._numbers("chosen", chosen)
        return self._possible([self._value(numbers, None)])[0]

    def _value(self, numbers: list[int], threads: int | None) -> float:
        return self._objective().value(numbers, job(threads))

    def _search(self, request: Request, limits: _core.Job, threads: int | None) -> Found:
        found = self._objective().plan(_core.Request(request), limits)
        return Found(found.items, found.values, found.proven, found.timed_out, found.trail)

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

        Returns:
            A `Plan`, with what this kind of problem adds. It is the best one only where it says
            ``proven``.

        Raises:
            InputError: An argument is wrong, `count` is more than there are items, or no set that
                was found reaches `target`.
            LimitError: The method would take too long, or the set is too large to value.

        Example:
            >>> system = vp.BinarySystem(vp.series("pump", "valve"), failure=0.1)
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(1000, 200))
            >>> plan = problem.plan(2)
            >>> plan.chosen, round(plan.voi), plan.proven
            (('pump', 'valve'), 150, True)
        """
        decided = self._numbers("given", given)
        request = Request(
            self._prices,
            self._allowed,
            setup_cost=self._setup_cost(decided),
            given=decided,
            count=None if count is None else checks.integer("count", count),
            budget=checks.optional_number("budget", budget, checks.UNBOUNDED),
            target=checks.optional_number("target", target, checks.NON_NEGATIVE),
            min_gain=checks.optional_number("min_gain", min_gain, checks.NON_NEGATIVE),
            method=checks.one_of("method", method, METHODS),
            seed=checks.seed(seed),
            swarm_size=checks.integer("swarm_size", swarm_size, 1, 100_000),
            swarm_iterations=checks.integer("swarm_iterations", swarm_iterations),
        )
        if request.rules >= {"target", "min_gain"}:
            raise InputError("target and min_gain are two rules for when to stop; give one of them")
        # Alone, a count is to be met. Beside another rule it is only a limit.
        wanted = request.count or 0 if request.rules == {"count"} else 0
        available = len(self._allowed) - sum(number in self._allowed for number in decided)
        if wanted > available:
            raise InputError(
                f"count: {wanted} is more than the {available} items left to choose from; "
                "ask for fewer"
            )
        plan = self._run(request, threads, time_limit, progress)
        placed = len(plan.chosen) - len(decided)
        if placed < wanted and not plan.timed_out:
            self._warn_short(plan, placed, wanted)
        return plan

    def _warn_short(self, plan: P, placed: int, wanted: int) -> None:
        warn(
            f"the plan has only {placed} of the {wanted} items asked for, "
            "as no more fit beside them"
        )

    def _run(
        self,
        request: Request,
        threads: int | None,
        time_limit: float | None,
        progress: Progress | None,
    ) -> P:
        found = self._search(request, job(threads, time_limit, progress), threads)
        numbers, values, given = found.items, self._possible(found.values), len(request.given)
        costs = [0.0] * given + self._running_costs(numbers[given:], numbers[:given])
        steps = tuple(map(Step, values, costs))
        voi, cost = steps[-1] if steps else (0.0, 0.0)
        chosen = tuple(map(self._item, numbers))
        plan = Plan(
            chosen=chosen,
            voi=voi,
            cost=cost,
            net=voi - cost,
            proven=found.proven,
            steps=steps,
            given=chosen[:given],
            prior_loss=self.prior_loss,
            timed_out=found.timed_out,
        )
        return self._complete(
            plan, Finding(numbers, found.trail, threads, not request.rules, request)
        )

    def _voi_range(self) -> tuple[float, float]:
        """What a set can be worth. Only a sampled value, or a method that is not Bayesian, can
        make it negative."""
        return -math.inf, getattr(self, "evpi", math.inf)

    def _possible(self, values: list[float]) -> list[float]:
        low, high = self._voi_range()
        scale = max(
            (abs(end) + abs(self.prior_loss) for end in (low, high) if math.isfinite(end)),
            default=0.0,
        )
        return [check_within("voi", value, low, high, scale) for value in values]

    def _setup_cost(self, given: list[int]) -> float:
        """What is paid once if any item joins these."""
        return 0.0

    def _running_costs(self, numbers: list[int], given: list[int]) -> list[float]:
        prices = (float(self._prices[number]) for number in numbers)
        return list(itertools.accumulate(prices, initial=self._setup_cost(given)))[1:]

    def _cost(self, numbers: list[int], given: list[int]) -> float:
        """The price of adding these items to the given ones."""
        return self._running_costs(numbers, given)[-1] if numbers else 0.0
