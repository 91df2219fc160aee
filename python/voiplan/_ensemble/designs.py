"""What the two sampled problems share: sensors and load cases as items, their prices, and the
verdict."""

import dataclasses
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from voiplan import _core
from voiplan._base import checks
from voiplan._base.errors import InputError, LimitError
from voiplan._base.job import job
from voiplan._base.plan import Plan, unbeaten
from voiplan._base.search import Finding, SetProblem
from voiplan._ensemble.answers import Design, DesignPlan
from voiplan._ensemble.ensemble import Ensemble

Prices = float | Mapping[str, float] | Iterable[float]
MOST_READINGS = 100_000_000


class SampledProblem(SetProblem[DesignPlan]):
    """Every chosen sensor is read under every chosen load case. All designs are valued on the
    same samples."""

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
        self._sampling = checks.integer("samples", samples, 2), checks.seed(seed)
        if self._sampling[0] * (ensemble.predictions[0].size + 3) > MOST_READINGS:
            raise LimitError(
                f"samples: their readings are past the limit of {MOST_READINGS:,}; "
                "use fewer samples or sensors"
            )

    @cached_property
    def _handle(self) -> _core.Trial:
        raise NotImplementedError

    def cost(self, chosen: Iterable[str]) -> float:
        """The price of a design: its sensors, its load cases, and the fixed cost unless it is
        empty."""
        return self._cost(self._numbers("chosen", chosen), [])

    def _setup_cost(self, given: list[int]) -> float:
        return 0.0 if self._measurements(given) else self._fixed_cost

    def _measurements(self, numbers: list[int]) -> int:
        sensors = sum(number < len(self._ensemble.sensors) for number in numbers)
        return sensors * (len(numbers) - sensors)

    def _with_errors(self, factor: float) -> Self:
        problem = self._copy()
        problem._ensemble = self._ensemble._copy()
        problem._ensemble._terms = [(*term[:3], term[3] * factor) for term in self._ensemble._terms]
        return problem

    def _objective(self) -> _core.Trial:
        return self._handle

    def _number(self, name: str, item: Any) -> int:
        return checks.lookup(name, item, self._places)

    def _item(self, number: int) -> str:
        return self._names[number]

    def _complete(self, plan: Plan, found: Finding) -> DesignPlan:
        numbers, given = found.numbers, found.numbers[: len(plan.given)]
        voi, error, starved = self._handle.estimate(numbers, True, job(found.threads))
        net = voi - plan.cost
        verdict = "pays" if net > 2 * error else "unclear" if net > -2 * error else "does not pay"

        def design(new: list[int], value: float) -> Design:
            cost = self._cost(new, given)
            return Design(
                tuple(map(self._item, given + new)), self._measurements(given + new), cost, value
            )

        designs = [
            design(*step) for step in [*found.trail, (sorted(numbers[len(given) :]), plan.voi)]
        ]
        curve = list(
            {
                each.measurements: each
                for each in sorted(
                    designs, key=lambda each: (each.measurements, each.voi, -each.cost)
                )
            }.values()
        )
        peak = max(curve, key=lambda each: each.voi)
        if found.is_open and verdict == "does not pay" and not given:
            # The search's winner only looked good on its own samples.
            plan = dataclasses.replace(
                plan,
                chosen=(),
                voi=0.0,
                cost=0.0,
                net=0.0,
                steps=(),
                proven=plan.proven and not numbers,
            )
            net, error, starved = 0.0, 0.0, 0.0
        return DesignPlan(
            **vars(plan),
            verdict=verdict,
            validated_net=net,
            standard_error=error,
            sensors=tuple(name for name in self._ensemble.sensors if name in plan.chosen),
            load_cases=tuple(name for name in self._ensemble.load_cases if name in plan.chosen),
            frontier=tuple(unbeaten(designs)),
            curve=tuple(curve),
            over_instrumentation=peak.measurements
            if curve[-1].voi < peak.voi * (1 - 1e-3)
            else None,
            starved=starved,
            _problem=self,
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
    rows = (
        len(table)
        if ensemble is None and table.ndim
        else len(ensemble.predictions)
        if ensemble
        else 0
    )
    if table.ndim != 2 or len(table) != rows or not table.size:
        raise InputError(
            f"{name}: its shape is {table.shape}; give a row for each of the {rows:,} instances, "
            f"and a column for each {noun}"
        )
    return table
