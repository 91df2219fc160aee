"""The answers to where to measure."""

from dataclasses import dataclass, field
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.checks import Floats
from voiplan._base.plan import Plan
from voiplan._base.search import SetProblem
from voiplan._base.text import Cell, Listing, Position, amount, counted


@dataclass(frozen=True)
class SensorPlan(Plan):
    """A `Plan` whose items are cell indices, or (cell, kind) pairs.

    Attributes:
        points: The position of each chosen item.
        loss_before: Each cell's expected loss with no new reading.
        loss_after: Each cell's expected loss when the best is done with the plan's readings.
    """

    points: Floats = field(repr=False, compare=False)
    loss_before: Floats = field(repr=False, compare=False)
    loss_after: Floats = field(repr=False, compare=False)
    _problem: SetProblem[Any] = field(repr=False, compare=False)

    _noun = "sensor"

    def _describe(self, item: Any) -> dict[str, Cell]:
        named: dict[str, Cell] = (
            {"cell": item[0], "kind": item[1]} if isinstance(item, tuple) else {"cell": item}
        )
        point = self.points[self.chosen.index(item)].tolist()
        return named | {axis: Position(value) for axis, value in zip("xyz", point, strict=False)}


@dataclass(frozen=True)
class Comparison(Answer):
    """A layout in use, against the fewest sensors found that are worth as much.

    Attributes:
        layout: The layout's items.
        layout_voi: Its value.
        layout_cost: Its price.
        layout_voi_per_sensor: Its value over its number of sensors.
        plan: The fewest sensors found that match it.
        plan_voi_per_sensor: Their value over their number.
        ratio: The plan's VoI per sensor over the layout's; 1 if the layout is worth nothing.
    """

    layout: tuple[Any, ...] = field(repr=False)
    layout_voi: float
    layout_cost: float
    layout_voi_per_sensor: float
    plan: SensorPlan
    plan_voi_per_sensor: float
    ratio: float

    def _headline(self) -> str:
        today = (
            f"Today's layout of {counted(len(self.layout), 'sensor')} "
            f"is worth {amount(self.layout_voi)}"
        )
        if self.plan.voi < self.layout_voi * (1 - 1e-9):
            return f"{today}. No match was found within the time limit."
        return (
            f"{today}. It is matched by {counted(len(self.plan.chosen), 'sensor')}, "
            f"with {self.ratio:.2f} times the VoI per sensor."
        )

    def _listing(self) -> Listing:
        plan = self.plan
        return Listing(
            ["layout", "sensors", "VoI", "VoI per sensor", "cost"],
            [
                [
                    "today",
                    len(self.layout),
                    self.layout_voi,
                    self.layout_voi_per_sensor,
                    self.layout_cost,
                ],
                ["matching", len(plan.chosen), plan.voi, self.plan_voi_per_sensor, plan.cost],
            ],
        )

    def _notes(self) -> list[str]:
        return [
            "Proven: no fewer sensors match it."
            if self.plan.proven
            else "The fewest found; fewer may do."
        ]
