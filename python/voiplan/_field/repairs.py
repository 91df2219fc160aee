"""What to repair, on what is known now."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from voiplan._base.answer import Answer
from voiplan._base.caveats import keeps_caveats
from voiplan._base.checks import Floats, Mask
from voiplan._base.text import Cell, Listing, chance, counted
from voiplan._base.units import money, titled
from voiplan._field.answers import position
from voiplan._field.problem import SensorProblem
from voiplan._field.readings import Places


@dataclass(frozen=True)
class Repairs(Answer):
    """The decision for each cell, before any planned reading.

    Attributes:
        cells: Those to repair, the likeliest to fail first.
        cost: The price of repairing them.
        risk: The expected cost of failures among the cells that are left.
        failure_probability: For each cell, the chance that it is past its limit.
        repair: For each cell, whether to repair it.
        readings_past_limit: Each with its `value`, its `point`, its nearest `cell` and its `place`
            in the file. One off its cell's centre need not call for that cell's repair.
    """

    cells: tuple[int, ...]
    cost: float
    risk: float
    failure_probability: Floats = field(repr=False, compare=False)
    repair: Mask = field(repr=False, compare=False)
    readings_past_limit: tuple[dict[str, Any], ...] = field(repr=False)
    _points: Floats = field(repr=False, compare=False)
    # If cells are decided on together: each component's chance of failure, and its decision.
    _components: dict[str, tuple[float, bool]] = field(repr=False, compare=False)

    def _headline(self) -> str:
        if self._components:
            due = [name for name, (_, is_due) in self._components.items() if is_due]
            work = f"{counted(len(due), 'component')} for {money(self.cost)}" if due else "nothing"
            return (
                f"With no new reading, repair {work}. What is left carries an expected loss of "
                f"{money(self.risk)}."
            )
        advice = (
            f"repair {counted(len(self.cells), 'cell')} for {money(self.cost)}"
            if self.cells
            else "repair no cell"
        )
        left = self.failure_probability[~self.repair]
        rest = (
            f" The cells that are left carry an expected loss of {money(self.risk)}, and the "
            f"worst of them fails with a chance of {chance(left.max(initial=0.0))}."
        )
        return f"With no new reading, {advice}.{rest * bool(len(left))}"

    def _table(self, cells: list[int]) -> Listing:
        worst: dict[int, float] = {}
        for reading in self.readings_past_limit:
            worst.setdefault(reading["cell"], reading["value"])
        header = ["cell", *position(self._points[0]), "failure probability", "decision"]
        rows: list[list[Cell]] = [
            [
                cell,
                *position(self._points[cell]).values(),
                float(self.failure_probability[cell]),
                "repair" if self.repair[cell] else "check" if cell in worst else "leave",
                *[worst.get(cell, "")] * bool(worst),
            ]
            for cell in cells
        ]
        return Listing(header + [titled("reading past the limit", "level")] * bool(worst), rows)

    def _listing(self) -> Listing:
        if self._components:
            rows: list[list[Cell]] = [
                [name, risk, "repair" if is_due else "leave"]
                for name, (risk, is_due) in sorted(self._components.items(), key=lambda e: -e[1][0])
            ]
            return Listing(["component", "failure probability", "decision"], rows)
        read = [reading["cell"] for reading in self.readings_past_limit]
        return self._table(list(dict.fromkeys([*read, *self.cells])))

    def every_cell(self) -> Listing:
        return self._table(list(range(len(self._points))))

    def _notes(self) -> list[str]:
        return [
            f"{reading['place']}: {reading['value']:g} at {reading['point']} is past the limit, "
            f"though the model would leave its cell, {reading['cell']}. Check that spot."
            for reading in self.readings_past_limit
            if not self.repair[reading["cell"]]
        ]


@keeps_caveats
def repairs(problem: SensorProblem, places: Places | None) -> Repairs:
    rule, (measured, *limits) = problem._rule, problem._fields
    probability, repair, readings = problem.failure_probability, problem.repair, measured._readings
    limit = (limits[0].mean if limits else rule.threshold)[readings.cells]
    margins = (readings.values - limit) * (1 if rule.fails_below else -1)
    past = [
        {
            "value": float(readings.values[row]),
            "point": readings.points[row].tolist(),
            "cell": int(readings.cells[row]),
            "place": places([row]) if places else f"reading {row}",
        }
        for row in np.argsort(margins, kind="stable")[: np.sum(margins < 0)].tolist()
    ]
    wholes = problem._wholes
    decisions = zip(problem.components.items(), wholes.is_repaired if wholes else (), strict=True)
    order = np.argsort(-probability, kind="stable")
    return Repairs(
        cells=tuple(order[repair[order]].tolist()),
        cost=float(rule.repair_cost[repair].sum()),
        risk=float((problem._losses if wholes else rule.failure_cost * probability)[~repair].sum()),
        failure_probability=probability,
        repair=repair,
        readings_past_limit=tuple(past),
        _points=measured.points,
        _components={str(name): (risk, bool(is_due)) for (name, risk), is_due in decisions},
    )
