"""The answers to when to inspect or replace."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import Answer, plain
from voiplan._base.caveats import keeps_caveats
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import Cell, Listing, Position, amount
from voiplan._degradation.process import GammaProcess

History = Iterable[tuple[float, float]]


class Setting(Protocol):
    """What a policy needs of the problem that it solves."""

    _process: GammaProcess
    _threshold: float
    _noise: float

    @property
    def _handle(self) -> _core.Planner: ...

    def _history(self, history: History) -> list[list[float]]: ...


@dataclass(frozen=True)
class Action(Answer):
    """What to do next with a unit in service.

    Attributes:
        kind: "inspect" or "replace".
        time: The unit's age then. Infinite means that it runs to failure.
    """

    kind: str
    time: float

    _is_bare = True

    def _headline(self) -> str:
        return (
            "Run to failure."
            if math.isinf(self.time)
            else f"{self.kind.capitalize()} at age {amount(self.time)}."
        )


class Row(NamedTuple):
    """What to do after a reading at an age, and after how long."""

    age: float
    reading: float
    action: str
    wait: float


@dataclass(frozen=True)
class Policy(Answer, HoldsCore):
    """A rule for inspecting and replacing. It prints as a table that a crew can follow.

    Attributes:
        name: "optimal", "voi", "periodic" or "age".
        cost_rate: The long-run cost per unit of time.
        failure_probability: The share of units that fail in service.
        cycle_length: The mean time that a unit serves.
        inspections: The mean number for a unit.
        standard_error: Of the cost rate, where the figures are simulated; otherwise None.
        method: How the figures were obtained.
        first_action: For a new unit.
        age_cost_rate: That of replacing at the best fixed age, for comparison.
        interval: Between inspections, if the rule is periodic; otherwise None.
        limit: The reading past which a periodic rule replaces.
    """

    name: str
    cost_rate: float
    failure_probability: float
    cycle_length: float
    inspections: float
    standard_error: float | None
    method: str = field(repr=False)
    first_action: Action = field(repr=False)
    age_cost_rate: float = field(repr=False)
    interval: float | None = field(repr=False)
    limit: float | None = field(repr=False)
    _problem: Setting = field(repr=False, compare=False)
    _seed: int = field(repr=False, compare=False)

    @cached_property
    def _handle(self) -> _core.Policy:
        return self._problem._handle.plan(self.name, self._seed, job())

    @keeps_caveats
    def next_action(self, history: History = ()) -> Action:
        """What to do next, after the (age, reading) pairs of the unit in service. They need not
        be on schedule."""
        inspects, time = self._handle.next_action(self._problem._history(history))
        return Action("inspect" if inspects else "replace", time)

    def table(
        self, *, readings: ArrayLike | None = None, ages: ArrayLike | None = None
    ) -> list[Row]:
        """The action for each reading at each age, for a unit that had no other reading.

        By default the readings are round numbers up to the threshold, at a few ages if age matters.
        """
        process, threshold = self._problem._process, self._problem._threshold
        if readings is None:
            step = _round_step((threshold - process.initial) / 10)
            readings = step * np.arange(
                math.ceil(process.initial / step), math.ceil(threshold / step - 1e-9)
            )
        if ages is None:
            step = _round_step(self.cycle_length / 4)
            ages = step * np.arange(1, 5 if self._depends_on_age else 2)
        rows = []
        for age in np.ravel(process._ages("ages", ages)).tolist():
            for reading in np.ravel(checks.array("readings", readings)).tolist():
                action = self.next_action([(age, reading)])
                rows.append(Row(age, reading, action.kind, action.time - age))
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The answer as strict JSON values, with its `table`. Infinity is the string ``"inf"``."""
        return super().to_dict() | {"table": plain(self.table() if self.inspections else [])}

    @property
    def _depends_on_age(self) -> bool:
        is_steady = self._problem._process.power == 1 and not self._problem._noise
        return self.interval is None and not (self.name == "optimal" and is_steady)

    def _headline(self) -> str:
        first = str(self.first_action).rstrip(".")
        if self.interval is not None and self.limit is not None:
            first = (
                f"Inspect every {amount(self.interval)}, "
                f"and replace after a reading above {amount(self.limit)}"
            )
        elif self.inspections:
            first = (
                f"Inspect a new unit at age {amount(self.first_action.time)}, "
                "and then follow the table"
            )
        else:
            return (
                f"{first}, with no inspections. "
                f"That costs {amount(self.cost_rate)} per unit of time."
            )
        saving = 1 - self.cost_rate / self.age_cost_rate
        return (
            f"{first}. That costs {amount(self.cost_rate)} per unit of time, "
            f"{abs(saving):.0%} {'less' if saving >= 0 else 'more'} "
            "than the best rule without inspections."
        )

    def _listing(self) -> Listing | None:
        if not self.inspections or self.interval is not None:
            return None
        rows: dict[float, dict[str, Cell]] = {}
        for age, reading, action, wait in self.table():
            said = (
                "run to failure"
                if math.isinf(wait)
                else f"{action} after {amount(wait)}"
                if wait > 1e-6 * self.cycle_length
                else f"{action} now"
            )
            column = f"at age {amount(age)}" if self._depends_on_age else "action"
            rows.setdefault(reading, {"reading": Position(reading)})[column] = said
        return Listing.of(list(rows.values()))

    def _work_list(self) -> Listing:
        first = self.first_action
        rows: list[list[Cell]] = [
            ["new", "", first.kind if math.isfinite(first.time) else "run to failure", first.time]
        ]
        for age, reading, action, wait in self.table() if self.inspections else []:
            rows.append(
                [
                    Position(age) if self._depends_on_age else "any",
                    Position(reading),
                    action if math.isfinite(wait) else "run to failure",
                    wait,
                ]
            )
        return Listing(["age", "reading", "action", "after"], rows)

    def _notes(self) -> list[str]:
        error = (
            ""
            if self.standard_error is None
            else f", with a standard error of {self.standard_error:.2g} in the cost rate"
        )
        notes = [
            f"A unit serves for {amount(self.cycle_length)} on average, "
            f"with {amount(self.inspections)} inspections, "
            f"and {amount(100 * self.failure_probability)}% fail in service.",
            f"{'Exact' if self.method == 'quadrature' else 'Approximate'}: "
            f"the figures are from {self.method}{error}.",
        ]
        if self.standard_error is not None:
            notes.append(
                "The table is a guide: it is for a unit's first reading, "
                "and next_action weighs its whole history."
            )
        if self.name == "optimal":
            noisy = "With noisy readings this is the best policy found, and not proven optimal."
            notes.append(
                noisy
                if self._problem._noise
                else "No policy costs less, to within the grid's error."
            )
        return notes


def _round_step(most: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that is about `most` or less."""
    unit = 10.0 ** math.floor(math.log10(most * 1.001))
    return max(factor * unit for factor in (1, 2, 2.5, 5) if factor * unit <= most * 1.002)


class Simulated(NamedTuple):
    """One policy on the common paths. `excess` is its cost rate minus that of "optimal"."""

    cost_rate: float
    failure_probability: float
    cycle_length: float
    inspections: float
    standard_error: float
    excess: float
    excess_error: float


@dataclass(frozen=True)
class PolicyComparison(Answer):
    """The four policies on common random paths.

    Attributes:
        policies: The simulated figures of each.
        floor: The cost rate under free, exact and continuous readings, which inspections can only
            approach.
        cycles: The number of paths.
    """

    policies: dict[str, Simulated]
    floor: float
    cycles: int

    def _headline(self) -> str:
        return (
            f"The policies on {self.cycles:,} common paths. "
            f"With free continuous readings the cost rate would be {amount(self.floor)}."
        )

    def _listing(self) -> Listing:
        rows: list[list[Cell]] = [
            [
                name,
                found.cost_rate,
                f"{found.standard_error:.1g}",
                found.failure_probability,
                found.cycle_length,
                found.inspections,
            ]
            for name, found in self.policies.items()
        ]
        return Listing(
            ["policy", "cost rate", "standard error", "failures", "cycle length", "inspections"],
            rows,
        )
