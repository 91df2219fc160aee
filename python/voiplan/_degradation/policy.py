"""The answers to when to inspect or replace."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import Answer, plain
from voiplan._base.caveats import keeps_caveats
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import Cell, Listing, Position, amount
from voiplan._degradation.setting import History, Setting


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
    """One line of a policy's table.

    Attributes:
        age: The unit's, when it was read.
        reading: What was read.
        action: "inspect" or "replace".
        wait: The time until then. Infinite means that it runs to failure.
    """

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
    _setting: Setting = field(repr=False, compare=False)
    _seed: int = field(repr=False, compare=False)
    # Whether the solver showed that no policy costs less.
    _is_optimal: bool = field(repr=False, compare=False)

    @cached_property
    def _handle(self) -> _core.Policy:
        return self._setting.solve(self.name, self._seed, job())

    @keeps_caveats
    def next_action(self, history: History = ()) -> Action:
        """What to do next with a unit in service.

        Args:
            history: The (age, reading) pair of each of its inspections so far, the oldest first.
                They need not be on schedule.

        Returns:
            The action, with the unit's age at which to take it.

        Raises:
            InputError: If the history is not pairs, or is out of order.

        Example:
            >>> import voiplan as vp
            >>> policy = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1).plan()
            >>> action = policy.next_action([(70, 41)])
            >>> action.kind, round(action.time)
            ('inspect', 99)
        """
        return action_of(self._handle, self._setting.history(history))

    def table(
        self, *, readings: ArrayLike | None = None, ages: ArrayLike | None = None
    ) -> list[Row]:
        """The action for each reading at each age, for a unit that had no other reading.

        Args:
            readings: By default, round numbers from the initial level to the threshold.
            ages: By default, a few round ones if age matters, and otherwise one.

        Returns:
            A row for each pair, by age and then by reading.

        Raises:
            InputError: If an age is negative, or a reading is not a number.

        Example:
            >>> import voiplan as vp
            >>> policy = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1).plan()
            >>> [(row.action, round(row.wait)) for row in policy.table(readings=[40, 90])]
            [('inspect', 30), ('replace', 0)]
        """
        process, threshold = self._setting.process, self._setting.threshold
        if readings is None:
            step = process._direction * _round_step(abs(threshold - process.initial) / 10)
            first, end = (math.ceil(level / step - 1e-9) for level in (process.initial, threshold))
            readings = step * np.arange(first, end) + 0.0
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
        """The policy as data.

        Returns:
            Strict JSON values, with its `table`. Infinity is the string ``"inf"``.

        Example:
            >>> import voiplan as vp
            >>> problem = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 40, 50, 1)
            >>> problem.plan().to_dict()["first_action"]
            {'kind': 'replace', 'time': 'inf'}
        """
        return super().to_dict() | {"table": plain(self.table() if self.inspections else [])}

    @property
    def _depends_on_age(self) -> bool:
        process = self._setting.process
        is_steady = process.power == 1 and not (self._setting.noise or process.unit_variation)
        return self.interval is None and not (self.name == "optimal" and is_steady)

    def _headline(self) -> str:
        first = str(self.first_action).rstrip(".")
        if self.interval is not None and self.limit is not None:
            side = "below" if self._setting.process.falls else "above"
            first = (
                f"Inspect every {amount(self.interval)}, "
                f"and replace after a reading {side} {amount(self.limit)}"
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
        if self.name == "optimal" and self._is_optimal:
            notes.append("No policy costs less, to within the grid's error.")
        elif self.name == "optimal":
            lead = "With noisy readings this" if self._setting.noise else "This"
            notes.append(f"{lead} is the best policy found, and not proven optimal.")
        return notes


def action_of(policy: _core.Policy, history: list[list[float]]) -> Action:
    found = policy.next_action(history)
    return Action("inspect" if found.inspects else "replace", found.age)


def _round_step(most: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that is about `most` or less."""
    unit = 10.0 ** math.floor(math.log10(most * 1.001))
    return max(factor * unit for factor in (1, 2, 2.5, 5) if factor * unit <= most * 1.002)
