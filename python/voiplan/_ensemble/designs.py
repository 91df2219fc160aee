"""What the two sampled problems share: sensors and load cases as items, and their plan."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._base.plan import Plan, unbeaten
from voiplan._base.search import Finding, Request, SetProblem
from voiplan._base.text import counted, some
from voiplan._base.units import money
from voiplan._ensemble.answers import Design, DesignPlan
from voiplan._ensemble.ensemble import Ensemble
from voiplan._ensemble.verdict import Evidence

Prices = float | Mapping[str, float] | Iterable[float]
MOST_READINGS = 100_000_000
# The random splits of the instances behind a standard error: a plan's; one that only screens an
# option in a fleet or a rival in a report; and a plan's once time has run out.
SPLITS, SCREENING_SPLITS, HURRIED_SPLITS = 12, 4, 2
# On the seed of `fatigue_life`, simulated readings would repeat the errors that it drew, and so
# seem to measure them.
OWN_STREAM = 0x9E37_79B9_7F4A_7C15
RUINOUS = (
    "can use up the reserve, where the logarithm of the utility is undefined; raise reserve, or "
    'set utility to "linear"'
)


class Sampling(NamedTuple):
    samples: int
    seed: int


class Valued(NamedTuple):
    """A design, its items, and all that the search's samples say of it."""

    design: Design
    numbers: list[int]
    value: _core.DesignValue


class SampledProblem(SetProblem[DesignPlan]):
    """Every chosen sensor is read under every chosen load case. All designs are valued on the
    same samples."""

    _reliability = 0.95
    # The problem of which this one is a copy with all its losses times a factor, and that factor.
    _scaled_from: "tuple[SampledProblem, float] | None" = None

    def _equip(
        self, ensemble: Ensemble, prices: tuple[Prices, Prices, float], samples: int, seed: int
    ) -> None:
        self._ensemble = checks.instance("ensemble", ensemble, Ensemble, "an Ensemble")
        self._names = (*ensemble.sensors, *ensemble.load_cases)
        self._places = {name: place for place, name in enumerate(self._names)}
        self._prices = np.concatenate(
            [
                _prices("sensor_cost", prices[0], ensemble.sensors),
                _prices("load_case_cost", prices[1], ensemble.load_cases),
            ]
        )
        self._fixed_cost = checks.number("fixed_cost", prices[2], checks.NON_NEGATIVE)
        self._allowed = np.arange(len(self._names), dtype=np.uintp)
        stream = checks.seed(seed) ^ OWN_STREAM
        self._sampling = Sampling(checks.integer("samples", samples, 2), stream)
        if self._sampling.samples * (ensemble.predictions[0].size + 3) > MOST_READINGS:
            raise LimitError(
                f"samples: their readings are past the limit of {MOST_READINGS:,}; "
                "use fewer samples or sensors"
            )

    @cached_property
    def _handle(self) -> _core.Designs:
        raise NotImplementedError

    def _evidence(self) -> Evidence:
        raise NotImplementedError

    def _particulars(self, plan: DesignPlan, value: _core.DesignValue) -> DesignPlan:
        """The plan with what this kind of problem adds to it."""
        raise NotImplementedError

    def voi(self, chosen: Iterable[Any]) -> float:
        """The value of a design on the search's samples. Warns if it leaves too few instances.

        Args:
            chosen: The names of its sensors and load cases.

        Returns:
            The certainty equivalent with the test, before its cost, less that without.

        Raises:
            InputError: If a name is unknown, or the design can use up the reserve.

        Example:
            >>> cracked = np.arange(1000) < 100
            >>> gauge = vp.Ensemble(cracked[:, None, None], [])
            >>> problem = vp.DecisionProblem(np.c_[50 * cracked, [10] * 1000], ensemble=gauge)
            >>> problem.voi(["S1", "LC1"])
            4.0
        """
        numbers = self._numbers("chosen", chosen)
        value = self._handle.estimates([numbers], job())[0]
        self._refuse_ruin(numbers, value)
        if (evidence := self._evidence()).is_sparse(value):
            warn(evidence.shortage_of(value))
        return self._possible([value.voi])[0]

    def cost(self, chosen: Iterable[str]) -> float:
        """The price of a design.

        Args:
            chosen: The names of its sensors and load cases.

        Returns:
            The sum of their prices, and the fixed cost unless there are none.

        Raises:
            InputError: If a name is unknown.

        Example:
            >>> ensemble = vp.Ensemble(np.zeros((2, 3, 1)), [])
            >>> prices = {"sensor_cost": 200, "load_case_cost": 1600, "fixed_cost": 1600}
            >>> vp.DecisionProblem(np.eye(2), ensemble=ensemble, **prices).cost(["S1", "LC1"])
            3400.0
        """
        return self._cost(self._numbers("chosen", chosen), [])

    def _added_cost(self, chosen: tuple[str, ...], given: tuple[str, ...]) -> float:
        new = [name for name in chosen if name not in given]
        return self._cost(self._numbers("chosen", new), self._numbers("given", given))

    def _setup_cost(self, given: list[int]) -> float:
        return 0.0 if self._measurements(given) else self._fixed_cost

    def _measurements(self, numbers: list[int]) -> int:
        sensors = sum(number < len(self._ensemble.sensors) for number in numbers)
        return sensors * (len(numbers) - sensors)

    def _compared(self) -> int:
        """About how many designs a search compares."""
        sizes = (len(self._ensemble.sensors), len(self._ensemble.load_cases))
        every = (2 ** min(sizes[0], 30) - 1) * (2 ** min(sizes[1], 30) - 1)
        return int(min(every, sum(sizes) ** 2))

    def _remedy(self) -> str:
        """For too few instances."""
        dense = ", densify the ensemble" * bool(self._ensemble.parameters)
        return f"add instances{dense}, or measure less"

    def _with_errors(self, factor: float) -> Self:
        problem = self._copy()
        if factor != 1:
            problem._ensemble = self._ensemble._with_errors(factor)
        return problem

    def _greedy(self, arguments: dict[str, Any]) -> tuple[str, ...]:
        """The greedy design within the count and the budget of a plan's `arguments`, with no
        verdict. Greater losses are like lower prices, so a scaled problem searches among the values
        that its original has found."""
        searched, factor = self._scaled_from or (self, 1.0)
        given, budget = self._numbers("given", arguments.get("given", ())), arguments.get("budget")
        request = Request(
            self._prices / factor,
            self._allowed,
            setup_cost=self._setup_cost(given) / factor,
            given=given,
            count=arguments.get("count"),
            budget=budget and budget / factor,
            method="greedy",
        )
        threads = arguments.get("threads")
        limits = job(threads, arguments.get("time_limit"), arguments.get("progress"))
        return tuple(map(self._item, searched._search(request, limits, threads).items))

    def _objective(self) -> _core.Designs:
        return self._handle

    def _number(self, name: str, item: Any) -> int:
        return checks.lookup(name, item, self._places)

    def _item(self, number: int) -> str:
        return self._names[number]

    def _refuse_ruin(self, numbers: list[int], value: _core.DesignValue) -> None:
        if value.is_ruinous:
            cost = money(self._cost(numbers, []))
            raise InputError(
                f"reserve: a test that costs {cost} and the repairs after it {RUINOUS}"
            )

    def _values(self, designs: list[tuple[str, ...]]) -> list[float]:
        """On the search's samples. One that can use up the reserve has less than any other."""
        numbers = [self._numbers("chosen", chosen) for chosen in designs]
        return [value.voi for value in self._handle.estimates(numbers, job())]

    def _beats_chance(self, chosen: list[str]) -> bool:
        """Whether fresh samples show that a design tells something."""
        value = self._handle.assess(self._numbers("chosen", chosen), SCREENING_SPLITS, job())
        return self._evidence().beats_chance(value)

    def _warn_short(self, plan: Plan, placed: int, wanted: int) -> None:
        """An empty plan says why in its headline."""

    def _valued(self, sets: Iterable[list[int]], found: Finding) -> list[Valued]:
        """Each of some sets of new items, once."""
        given = list(found.request.given)
        designs = [given + list(new) for new in dict.fromkeys(tuple(sorted(new)) for new in sets)]
        values = self._handle.estimates(designs, job(found.threads))

        def design(numbers: list[int], voi: float) -> Design:
            cost = self._cost(numbers[len(given) :], given)
            return Design(tuple(map(self._item, numbers)), self._measurements(numbers), cost, voi)

        return [
            Valued(design(numbers, value.voi), numbers, value)
            for numbers, value in zip(designs, values, strict=True)
        ]

    def _complete(self, plan: Plan, found: Finding) -> DesignPlan:
        evidence, numbers = self._evidence(), found.numbers
        seen = self._valued([*(new for new, _ in found.trail), numbers[len(plan.given) :]], found)
        splits = HURRIED_SPLITS if plan.timed_out else SPLITS
        value = self._handle.assess(numbers, splits, job(found.threads))
        verdict, is_test = evidence.verdict(value, plan.cost), bool(self._measurements(numbers))
        is_placebo = value.placebo > 2 * value.standard_error and not evidence.beats_chance(value)
        # The search's winner only looked good on its own samples; or it measures nothing, as
        # whatever does is worth less.
        is_void = (found.is_open and (verdict == "does not pay" or is_placebo)) or (
            len(numbers) > 1 and not is_test
        )
        if plan.given or (numbers and not is_void):
            self._refuse_ruin(numbers, value)
            if is_test:
                evidence.record(value, plan.cost)
        else:
            proven = plan.proven and not is_test
            plan = dataclasses.replace(
                plan, chosen=(), voi=0.0, cost=0.0, net=0.0, steps=(), proven=proven
            )
            verdict = self._verdict_on_none(seen, splits, found)
            value = self._handle.assess([], 0, job(found.threads))
        self._warn_of_ruin(seen, plan)

        designs = [each.design for each in seen if not each.value.is_ruinous]
        ordered = sorted(designs, key=lambda each: (each.measurements, each.voi, -each.cost))
        curve = list({each.measurements: each for each in ordered}.values())
        peak = max(curve, key=lambda each: each.voi)
        falls = curve[-1].voi < peak.voi * (1 - 1e-3)
        completed = DesignPlan(
            **vars(plan),
            verdict=verdict,
            validated_net=value.voi - plan.cost,
            standard_error=value.standard_error,
            sensors=tuple(name for name in self._ensemble.sensors if name in plan.chosen),
            load_cases=tuple(name for name in self._ensemble.load_cases if name in plan.chosen),
            frontier=tuple(unbeaten(designs)),
            curve=tuple(curve),
            over_instrumentation=peak.measurements if falls else None,
            starved=value.starved,
            rejected=value.rejected,
            more_instances=evidence.more_instances(value),
            _problem=self,
            _is_held_back=bool(plan.chosen)
            and any(
                each.design.measurements > self._measurements(numbers)
                and evidence.could_reach(each.value, each.design.cost + plan.net)
                for each in seen
            ),
        )
        return self._particulars(completed, value)

    def _verdict_on_none(self, seen: list[Valued], splits: int, found: Finding) -> str:
        """That no test pays is clear only if the best one clearly does not, and none that might
        is short of instances."""
        evidence, sensors = self._evidence(), len(self._ensemble.sensors)
        if not evidence.holds_out:
            return "does not pay"
        cheapest = [self._prices[:sensors].argmin(), sensors + self._prices[sensors:].argmin()]
        ends = [list(map(int, cheapest)), self._allowed.tolist()]
        rivals = [
            each
            for each in seen + self._valued(ends, found)
            if each.design.measurements and not each.value.is_ruinous and _fits(each, found.request)
        ]
        if not rivals:
            return "does not pay"
        if short := [each for each in rivals if evidence.could_reach(each.value, each.design.cost)]:
            design, _, value = min(short, key=lambda each: each.design.cost)
            warn(evidence.shortage_of(value, f"the simulated tests with {some(design.chosen)}"))
            return "unclear"
        design, numbers, _ = max(rivals, key=lambda each: each.design.voi - each.design.cost)
        value = self._handle.assess(numbers, splits, job(found.threads))
        if evidence.verdict(value, design.cost) == "does not pay":
            return "does not pay"
        warn(
            evidence.chance_of(value)
            if value.placebo > 2 * value.standard_error and not evidence.beats_chance(value)
            else f"the best test found, with {some(design.chosen)}, is worth "
            f"{money(value.voi - design.cost)} after its cost, with a standard error of "
            f"{money(value.standard_error)}; more instances or samples would settle it"
        )
        return "unclear"

    def _warn_of_ruin(self, seen: list[Valued], plan: Plan) -> None:
        """Of the designs that were passed over, if they might have been better."""
        most = self.prior_loss - plan.net
        costs = [each.design.cost for each in seen if each.value.is_ruinous]
        if costs and (min(costs) < most or not plan.chosen):
            warn(
                f"the search passed over {counted(len(costs), 'design')}, from a cost of "
                f"{money(min(costs))}, as such a test and the repairs after it {RUINOUS}"
            )


def _fits(valued: Valued, request: Request) -> bool:
    count, budget = request.count, request.budget
    return (count is None or len(valued.numbers) <= count) and (
        budget is None or valued.design.cost <= budget
    )


def _prices(name: str, prices: Any, items: tuple[str, ...]) -> checks.Floats:
    if isinstance(prices, Mapping):
        return checks.each_by_name(
            name, prices, {item: place for place, item in enumerate(items)}, checks.NON_NEGATIVE
        )
    return checks.each(name, prices, len(items), "names", checks.NON_NEGATIVE)


def by_instance(
    name: str, values: Any, noun: str, within: checks.Range, ensemble: Ensemble | None
) -> checks.Floats:
    table = checks.array(name, values, within)
    rows = len(ensemble.predictions) if ensemble else len(table) if table.ndim else 0
    if table.ndim != 2 or len(table) != rows or not table.size:
        raise InputError(
            f"{name}: its shape is {table.shape}; give a row for each of the {rows:,} instances, "
            f"and a column for each {noun}"
        )
    return table
