"""The work list of a plan of sensors, in a form that the next study reads back."""

import math
from collections.abc import Sequence

from voiplan import _core
from voiplan._base.brief import Work
from voiplan._base.checks import Floats
from voiplan._base.text import Cell, Listing, Position, Title, amount, shown
from voiplan._base.units import titled, with_unit
from voiplan._field.answers import SensorPlan, position
from voiplan._field.kinds import VARIABLES
from voiplan._field.problem import SensorProblem
from voiplan._field.repairs import Repairs
from voiplan._field.scans import PlacedScan
from voiplan._field.surface import angles, shell_axis

Row = dict[str, Cell]
ALONE = (
    "“Repair if” is for that reading on its own, and for its own cell. Together the readings also "
    "decide the cells between them, so run the study again with them before ordering repairs."
)
TOGETHER = (
    "The readings decide each component together, so run the study again with them before ordering "
    "repairs."
)


def work(problem: SensorProblem, plan: SensorPlan, now: Repairs) -> Work:
    if not plan.chosen:
        return _repairs(problem, now)
    lister = _Lister(problem, plan)
    items = [lister.item(place) for place in range(len(plan.chosen))]
    cells = [row for place in range(len(plan.chosen)) for row in lister.cells(place)]
    return Work(
        Listing.of(items),
        blanks=[titled("reading", "level")],
        instructions=[TOGETHER if problem._wholes else ALONE, *lister.places.notes],
        read_back=_read_back(problem, plan, lister.reads),
        sheet=Listing.of(cells),
    )


class _Places:
    """Where cells are: by their coordinates, and on a shell by their angle too."""

    def __init__(self, points: Floats) -> None:
        self.points, self.along = points, shell_axis(points)
        self.notes = []
        if self.along is not None:
            first, second = (axis for axis in "xyz" if axis != "xyz"[self.along])
            self.notes = [f"Angles run around the shell from the {first} axis towards {second}."]

    def of(self, cell: int) -> Row:
        row = position(self.points[cell])
        if self.along is not None:
            row[Title("angle", "degrees")] = Position(angles(self.points[[cell]], self.along)[0])
        return row

    def extent(self, cells: Sequence[int]) -> Row:
        """As a crew finds them: on a shell, along it and around it."""
        rows = [self.of(cell) for cell in cells]
        names = list(rows[0])
        extent: Row = {}
        for name in names if self.along is None else [names[self.along], names[-1]]:
            values = [float(row[name]) for row in rows]
            low, high = (Position(f"{end:.7g}") for end in (min(values), max(values)))
            extent[name] = low if low == high else f"{shown(low)} to {shown(high)}"
        return extent


class _Lister:
    def __init__(self, problem: SensorProblem, plan: SensorPlan) -> None:
        self.problem, self.plan = problem, plan
        self.places, self.repair = _Places(problem._fields[0].points), problem.repair
        numbers = problem._numbers("chosen", plan.chosen)
        self.reads = list(map(problem._items.reads, numbers))
        self.triggers = list(map(problem._handle.triggers, numbers))

    def _names(self, place: int, cell: Cell) -> Row:
        item, given = self.plan.chosen[place], len(self.plan.given)
        row: Row = {"order": "given" if place < given else place + 1 - given}
        if self.plan.scans:
            row["scan"] = item if isinstance(item, str) else ""
        row["cell"] = cell
        if any(isinstance(each, tuple) for each in self.plan.chosen):
            row["kind"] = item[1] if isinstance(item, tuple) else ""
        return row

    def _cost(self, place: int, is_first: bool = True) -> Row:
        is_paid = is_first and place >= len(self.plan.given)
        return {titled("cost", "money"): self.reads[place].cost if is_paid else ""}

    def item(self, place: int) -> Row:
        read = self.reads[place]
        cells = read.cells.tolist()
        return (
            self._names(place, cells[0] if len(cells) == 1 else f"{len(cells):,} cells")
            | self.places.extent(cells)
            | self._cost(place)
            | self._outcomes(read.variable, cells, self.triggers[place])
        )

    def cells(self, place: int) -> list[Row]:
        """The headers are those that a study reads."""
        read, rows = self.reads[place], []
        for index, cell in enumerate(read.cells.tolist()):
            row = self._names(place, cell) | self.places.of(cell) | self._cost(place, index == 0)
            row |= self._outcomes(read.variable, [cell], [self.triggers[place][index]])
            if any(each.variable for each in self.reads):
                row["variable"] = list(VARIABLES)[read.variable]
            if any(each.noise.any() for each in self.reads):
                row[titled("noise", "level")] = float(read.noise[index])
            rows.append(row)
        return rows

    def _outcomes(
        self, variable: int, cells: list[int], triggers: Sequence[_core.Trigger | None]
    ) -> Row:
        if self.problem._wholes:
            return {}
        found = [trigger for trigger in triggers if trigger]
        if not found:
            repair = self.repair[cells]
            if repair.any() and not repair.all():
                return {"repair if": "by cell", "leave if": "by cell"}
            words = ("always", "never") if repair.all() else ("never", "always")
            return dict(zip(("repair if", "leave if"), words, strict=True))
        sd, values = self.problem._fields[variable].sd[cells].max(), [t.value for t in found]
        ends = dict.fromkeys(_level(end, sd) for end in (min(values), max(values)))
        level = with_unit(" to ".join(ends), "level") + ", by cell" * (len(ends) > 1)
        sides = ("below", "above") if found[0].is_below else ("above", "below")
        return {"repair if": f"{sides[0]} {level}", "leave if": f"{sides[1]} that"}


def _level(value: float, sd: float) -> str:
    """With more than the usual four digits where they would blur the decision."""
    if not 0 < 40 * sd < abs(value):
        return amount(value)
    return f"{value:,.{min(4 + math.ceil(math.log10(abs(value) / (40 * sd))), 15)}g}"


def _read_back(problem: SensorProblem, plan: SensorPlan, reads: list[PlacedScan]) -> str:
    parts = []
    for variable in sorted({read.variable for read in reads}):
        has_earlier = len(problem._fields[variable]._readings.values) > 0
        files = '[..., "{file}"], after the earlier ones' if has_earlier else '"{file}"'
        parts.append(f"under [{('field', 'problem.threshold')[variable]}] write readings = {files}")
    return (
        f"Enter the readings in its last column. Then, in the study, {', and '.join(parts)}"
        f"{', and take out given' * bool(plan.given)}. The next run says what to repair."
    )


def _repairs(problem: SensorProblem, now: Repairs) -> Work:
    places, cost = _Places(problem._fields[0].points), titled("cost", "money")
    if wholes := problem._wholes:
        units = wholes.components
        whole: list[Row] = [
            {"work": "repair", "component": str(name), cost: float(price)}
            for name, price, is_due in zip(
                units.names, units.replacement_cost, wholes.is_repaired, strict=True
            )
            if is_due
        ]
        return Work(Listing.of(whole))
    doubts = {reading["cell"] for reading in now.readings_past_limit} - set(now.cells)
    rows = [
        {
            "work": "repair" if now.repair[cell] else "check the reading past the limit",
            "cell": cell,
            **places.extent([cell]),
            cost: float(problem._rule.repair_cost[cell]) if now.repair[cell] else "",
        }
        for cell in [*now.cells, *sorted(doubts)]
    ]
    return Work(Listing.of(rows), instructions=places.notes if rows else ())
