"""What can be bought on a field, and the numbers by which the core knows it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats, Indices, Mask
from voiplan._base.errors import InputError
from voiplan._field.kinds import Kind
from voiplan._field.readings import Readings
from voiplan._field.scans import PlacedScan


class Sensors(NamedTuple):
    """As the core takes them."""

    kinds: list[Kind]
    scans: list[PlacedScan]
    allowed: Indices
    spacing: float


class Items:
    """Number ``cell * kinds + kind`` is a sensor. The scans follow."""

    def __init__(
        self, kinds: list[Kind], names: list[str], scans: Mapping[str, PlacedScan], allowed: Mask
    ) -> None:
        self.kinds, self.kind_names, self.scans = kinds, names, dict(scans)
        self.spots = len(allowed) * len(kinds)
        self._scan_names = list(scans)
        self._scan_numbers = {name: number for number, name in enumerate(scans, self.spots)}
        prices = np.column_stack([kind.cost for kind in kinds])
        self.prices: Floats = np.append(prices, [scan.cost for scan in scans.values()])
        usable = np.column_stack([kind.allowed & allowed for kind in kinds])
        self.allowed = np.flatnonzero(np.append(usable, np.ones(len(scans), bool))).astype(np.uintp)

    def kind_index(self, name: str, kind: object) -> int:
        return checks.lookup(name, kind, {known: i for i, known in enumerate(self.kind_names)})

    def number(self, name: str, item: Any) -> int:
        if isinstance(item, str) and self.scans:
            return checks.lookup(name, item, self._scan_numbers)
        last = self.spots // len(self.kinds) - 1
        if not self.kind_names:
            return checks.integer(name, item, 0, last)
        if not isinstance(item, tuple | list) or len(item) != 2:
            raise InputError(
                f"{name}: {checks.brief(item)} is not a (cell, kind) pair, "
                f"such as (0, {self.kind_names[0]!r})"
            )
        cell = checks.integer(name, item[0], 0, last)
        return cell * len(self.kinds) + self.kind_index(name, item[1])

    def item(self, number: int) -> int | tuple[int, str] | str:
        if number >= self.spots:
            return self._scan_names[number - self.spots]
        cell, kind = divmod(number, len(self.kinds))
        return (cell, self.kind_names[kind]) if self.kind_names else cell

    def reads(self, number: int) -> PlacedScan:
        """What an item reads. A sensor is a scan of one cell."""
        if number >= self.spots:
            return self.scans[self._scan_names[number - self.spots]]
        cell, index = divmod(number, len(self.kinds))
        kind, cells = self.kinds[index], np.array([cell], np.uintp)
        return PlacedScan(kind.variable, cells, kind.noise[cells], float(kind.cost[cell]))

    def cells_of_kind(self, numbers: list[int], index: int) -> list[int]:
        spots = (divmod(number, len(self.kinds)) for number in numbers if number < self.spots)
        return [cell for cell, kind in spots if kind == index]

    def readings(
        self, numbers: list[int], values: ArrayLike, points: Floats
    ) -> tuple[Readings, Indices]:
        """What some items have read, cell by cell, and the variable of each reading."""
        reads = list(map(self.reads, numbers))
        if any(number >= self.spots for number in numbers):
            values = self._flattened(reads, checks.listed("values", values))
        cells = np.array([cell for read in reads for cell in read.cells], np.uintp)
        noise = [sd for read in reads for sd in read.noise]
        variables = np.array([read.variable for read in reads for _ in read.cells], np.uintp)
        return Readings.checked(points[cells], values, noise)._replace(cells=cells), variables

    @staticmethod
    def _flattened(reads: list[PlacedScan], values: list[Any]) -> Floats:
        """From a list for each item, or from one list for all."""
        parts = [np.ravel(checks.array(f"values[{i}]", each)) for i, each in enumerate(values)]
        sizes, wanted = [len(part) for part in parts], [len(read.cells) for read in reads]
        if sizes not in (wanted, [1] * sum(wanted)):
            raise InputError(
                f"values: the items read {checks.brief(wanted)} cells, but there are "
                f"{checks.brief(sizes)} values; give a list for each scan, in the order of "
                "problem.scans"
            )
        return np.concatenate(parts)
