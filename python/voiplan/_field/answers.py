"""The answers to where to measure."""

from dataclasses import dataclass, field
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.checks import Floats, Indices
from voiplan._base.plan import Plan
from voiplan._base.search import SetProblem
from voiplan._base.text import Cell, Listing, Position, counted
from voiplan._base.units import measured, money, titled


def position(point: Floats) -> dict[str, Cell]:
    pairs = zip("xyz", point.tolist(), strict=False)
    return {titled(axis, "length"): Position(value) for axis, value in pairs}


def trigger_text(trigger: dict[str, float]) -> str:
    texts = (f"{side} {measured(value, 'level')}" for side, value in trigger.items())
    return next(texts, "no reading decides")


@dataclass(frozen=True)
class SensorPlan(Plan):
    """A `Plan` whose items are cell indices or (cell, kind) pairs, and the names of scans.

    Attributes:
        points: The position of each chosen item; of a scan, its centre.
        loss_before: Each cell's expected loss with no new reading. With `components`, their
            losses are shared among their cells by the chances of failure.
        loss_after: Each cell's expected loss when the best is done with the plan's readings.
        repair_if: For each chosen item, the reading that would on its own call for its cell's
            repair: ``{"below": value}`` or ``{"above": value}``, or ``{}`` if none would. For a
            scan it is the most cautious among its cells. With `components` there are none.
        scans: The cells of each chosen scan.
        spot_readings_help: False where a sensor informs little but its own cell, so that most of
            the field stays unknown.
        coarse_to_fine: The field was too large for exact greedy search, which may do a little
            better. The VoI is exact all the same.
    """

    points: Floats = field(repr=False, compare=False)
    loss_before: Floats = field(repr=False, compare=False)
    loss_after: Floats = field(repr=False, compare=False)
    _problem: SetProblem[Any] = field(repr=False, compare=False)
    repair_if: tuple[dict[str, float], ...] = field(default=(), repr=False, compare=False)
    scans: dict[str, Indices] = field(default_factory=dict, repr=False, compare=False)
    spot_readings_help: bool = field(default=True, repr=False, compare=False)
    coarse_to_fine: bool = field(default=False, repr=False, compare=False)

    @property
    def _noun(self) -> str:
        if not self.scans:
            return "sensor"
        return "scan" if len(self.scans) == len(self.chosen) else "measurement"

    def _describe(self, item: Any) -> dict[str, Cell]:
        named: dict[str, Cell] = {}
        if self.scans:
            named["scan"] = item if isinstance(item, str) else ""
        cell, kind = item if isinstance(item, tuple) else (item, "")
        if len(self.scans) < len(self.chosen):
            named["cell"] = "" if isinstance(item, str) else cell
        if any(isinstance(each, tuple) for each in self.chosen):
            named["kind"] = kind
        return named | position(self.points[self.chosen.index(item)])

    def _listing(self) -> Listing:
        listing = super()._listing()
        if len(self.repair_if) < len(self.chosen):
            return listing
        pairs = zip(listing.rows, self.repair_if, strict=True)
        rows = [[*row, trigger_text(trigger)] for row, trigger in pairs]
        return Listing([*listing.header, "repair if"], rows)

    def _work_list(self) -> Listing:
        return super()._listing()

    def _notes(self) -> list[str]:
        notes = super()._notes()
        if self.coarse_to_fine and not self.proven:
            notes.append("It was searched from coarse to fine, as the field is large.")
        if not self.spot_readings_help:
            notes.append(
                "Spot readings cannot help much here: each informs little but its own cell, and "
                "most cells stay unknown. Consider scans, which read many cells for one price."
            )
        return notes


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
            f"is worth {money(self.layout_voi)}"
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
            ["layout", "sensors", *(titled(n, "money") for n in ("VoI", "VoI per sensor", "cost"))],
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
