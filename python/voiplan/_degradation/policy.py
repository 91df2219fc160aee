"""The answers to when to inspect or replace."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan import _core
from voiplan._base import checks
from voiplan._base.answer import Answer, plain
from voiplan._base.brief import Brief, Fact, Work
from voiplan._base.caveats import keeps_caveats
from voiplan._base.job import HoldsCore, job
from voiplan._base.text import Cell, Listing, Position, amount, chance
from voiplan._base.units import measured, money, titled
from voiplan._degradation import due
from voiplan._degradation.due import DueList
from voiplan._degradation.fitted import FittedProcess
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
            else f"{self.kind.capitalize()} at age {measured(self.time, 'time')}."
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

    @keeps_caveats
    def due(
        self,
        unit: Iterable[Any],
        age: ArrayLike,
        *,
        level: ArrayLike | None = None,
        read_at: ArrayLike | None = None,
    ) -> DueList:
        """Which of the units in service are due for what, and when.

        Give one entry in each argument for every unit, or for every reading of a unit.

        Args:
            unit: Its name.
            age: Its age today. Of several, the greatest counts.
            level: What was read; NaN for a unit that never was. With None, none was.
            read_at: Its age at that reading. By default it is `age`.

        Returns:
            Each unit's `next_action` and remaining life, the most urgent first. The life takes the
            last reading as exact.

        Raises:
            InputError: If the arguments differ in length, or a reading is later than today.

        Example:
            >>> import voiplan as vp
            >>> policy = vp.MaintenanceProblem(vp.GammaProcess(0.0625, 8), 100, 300, 50, 1).plan()
            >>> found = policy.due(["A", "B"], [80, 130], level=[41, 88], read_at=[70, 130])
            >>> [(each.unit, each.action, round(each.wait)) for each in found.units]
            [('B', 'replace', 0), ('A', 'inspect', 19)]
        """
        units = due.in_service(unit, age, level, read_at)
        return due.listed(due.dues(self._setting, self._handle.next_action, units))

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
            # Units of their own rates are read at ages that differ more.
            step = _round_step(self.cycle_length / (2.5 if process.unit_variation else 4))
            ages = step * np.arange(1, 5 if self._depends_on_age else 2)
        rows = []
        for age in np.ravel(process._ages("ages", ages)).tolist():
            for reading in np.ravel(checks.array("readings", readings)).tolist():
                action = action_of(self._handle, [[age, reading]])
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

    def _rule(self, table: str) -> str:
        if self.interval is not None and self.limit is not None:
            side = "below" if self._setting.process.falls else "above"
            return (
                f"Inspect every {measured(self.interval, 'time')}, "
                f"and replace after a reading {side} {measured(self.limit, 'level')}"
            )
        if self.inspections:
            first = measured(self.first_action.time, "time")
            return f"Inspect a new unit at age {first}, and then follow {table}"
        return f"{self.first_action._headline().rstrip('.')}, with no inspections"

    def _headline(self) -> str:
        said = f"{self._rule('the table')}. That costs {measured(self.cost_rate, 'money per time')}"
        if not self.inspections:
            return f"{said}."
        saving = 1 - self.cost_rate / self.age_cost_rate
        return (
            f"{said}, {abs(saving):.0%} {'less' if saving >= 0 else 'more'} "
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
                else f"{action} after {measured(wait, 'time')}"
                if wait > 1e-6 * self.cycle_length
                else f"{action} now"
            )
            column = f"at age {measured(age, 'time')}" if self._depends_on_age else "action"
            rows.setdefault(reading, {titled("reading", "level"): Position(reading)})[column] = said
        return Listing.of(list(rows.values()))

    def _work_list(self) -> Listing:
        rows: list[list[Cell]] = [["new", "", *self._first_row()[1:]]]
        for age, reading, action, wait in self.table() if self.inspections else []:
            rows.append(
                [
                    Position(age) if self._depends_on_age else "any",
                    Position(reading),
                    action if math.isfinite(wait) else "run to failure",
                    wait,
                ]
            )
        header = [titled("age", "time"), titled("reading", "level"), "action"]
        return Listing([*header, titled("after", "time")], rows)

    def _work(self) -> Work:
        listing = self._work_list()
        if not self.inspections:
            return Work(Listing([listing.header[0], *listing.header[2:]], [self._first_row()]))
        header = [titled("if aged", "time"), titled("and it reads", "level"), "action"]
        return Work(
            Listing([*header, titled("after", "time")], listing.rows),
            blanks=[titled("time", "time"), titled("level", "level")],
            instructions=[
                "After each inspection, find the nearest age and reading, and do as that row says. "
                "Between two rows, take the shorter wait.",
                "The last two columns are the log of one unit: enter its age and the reading at "
                "every inspection, one to a row.",
            ],
            read_back='In [plan], set history = "{file}".',
        )

    def _first_row(self) -> list[Cell]:
        first = self.first_action
        return ["new", first.kind if math.isfinite(first.time) else "run to failure", first.time]

    def _brief(self) -> Brief:
        rate = measured(self.cost_rate, "money per time")
        cost = Fact(rate, "For one unit in the long run: inspections, replacements and failures.")
        saved = self.age_cost_rate - self.cost_rate
        saving = Fact(
            f"{measured(saved, 'money per time')} ({saved / (self.age_cost_rate or 1):.0%})",
            "Against the best rule without inspections, after paying for them.",
        )
        if not self.inspections:
            saving = Fact("Nothing", "This advice buys no inspection.")
        risk = Fact(
            chance(self.failure_probability),
            f"Of units still fail in service, at {money(self._setting.failure_cost)} each.",
        )
        return Brief(f"{self._rule('the work list')}.", cost, saving, risk)

    def _notes(self) -> list[str]:
        error = (
            ""
            if self.standard_error is None
            else f", with a standard error of {self.standard_error:.2g} in the cost rate"
        )
        kind = "Exact" if self.method == "quadrature" else "Approximate"
        if kind == "Exact" and isinstance(self._setting.process, FittedProcess):
            kind = "Exact only for the fitted process, which is an estimate"
        notes = [
            f"A unit serves for {measured(self.cycle_length, 'time')} on average, "
            f"with {amount(self.inspections)} inspections, "
            f"and {amount(100 * self.failure_probability)}% fail in service.",
            f"{kind}: the figures are from {self.method}{error}.",
        ]
        weighs_history = self.name == "voi" or self._setting.noise > 0
        if self.inspections and self.interval is None and weighs_history:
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
