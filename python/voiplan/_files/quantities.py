"""One unit for each quantity, across all the tables of a study."""

from dataclasses import dataclass, field

from voiplan._base import checks
from voiplan._base import units as stated
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._files import axes, units
from voiplan._files.grids import Grid
from voiplan._files.table import Table

# The study's unit that each quantity is converted to, and the key that states it.
KEYS: dict[str, tuple[stated.Quantity, str]] = {
    "position": ("length", "length_unit"),
    "level": ("level", "level_unit"),
    "time": ("time", "time_unit"),
    "cost": ("money", "currency"),
}


def target_unit(quantity: str) -> str | None:
    return (stated.unit(KEYS[quantity][0]) or None) if quantity in KEYS else None


def _check_around(table: Table, index: int, place: str) -> None:
    """For an axis in angles or clock positions that no diameter has turned into lengths."""
    own, along = table._column(index).unit, table.unit("x") if "x" in table else None
    if units.kind(own) == units.kind(along) == "angle":
        return
    doubt = (
        f"{place}: these are {'angles' if units.kind(own) == 'angle' else 'clock positions'}, "
        "which lie around a shell and are no lengths; "
        "give the field a shell, or this table its diameter, such as diameter = 600"
    )
    # A list without other units may be meant as it stands, with a correlation length in degrees.
    if along or units.kind(own) != "angle" or isinstance(table, Grid):
        raise InputError(doubt)
    warn(doubt)


@dataclass
class Quantities:
    # For each quantity, the first unit that a column gave it, and where.
    first: dict[str, tuple[str, str]] = field(default_factory=dict)

    def numbers(
        self,
        table: Table,
        column: str | int,
        quantity: str,
        within: checks.Range = checks.FINITE,
        blank: float | None = None,
    ) -> Floats:
        """A column in the study's unit. If that is not stated, the columns must agree."""
        quantity = "level" if quantity == "field" else quantity
        index = table._index(column) if isinstance(column, str) else column
        cells, target = table._column(index), target_unit(quantity)
        place = f'{table._path}, line {table._header_line}, column "{table._header[index]}"'
        name = column if isinstance(column, str) else table._header[index]
        if quantity == "position" and axes.is_around(cells.unit):
            _check_around(table, index, place)
        if cells.unit:
            self._check(place, name, quantity, cells.unit, target)
        elif cells.written_units and quantity == "level" and units.kind(target) != "share":
            warn(
                f"{place}: its percentages are read as fractions, so that 5% is 0.05; "
                'if the other levels are in percent too, give level_unit = "%"'
            )
        return table._numbers(index, within, blank, target, is_money=quantity == "cost")

    def _check(self, place: str, name: str, quantity: str, unit: str, target: str | None) -> None:
        key = KEYS[quantity][1] if quantity in KEYS else None
        if target:
            if units.factor(unit, target) is None:
                raise InputError(
                    f"{place}: it is in {unit}, which cannot be converted to {target}, the {key}; "
                    "convert it, or if that is not its unit, "
                    f'give units = {{ {name} = "{target}" }}'
                )
            return
        length = stated.unit("length")
        if quantity == "level" and length and units.factor(unit, length) not in (1, None):
            warn(
                f"{place}: it is in {unit}, and the study's other levels are taken to be in {unit} "
                f'too, though its lengths are in {length}; say so with level_unit = "{unit}", '
                "or name the unit to convert to"
            )
        first, where = self.first.setdefault(quantity, (unit, place))
        if (factor := units.factor(unit, first)) != 1:
            remedy = (
                f'name the unit to convert to, such as {key} = "{first}"'
                if factor and key
                else "convert one, or choose another column with the option columns"
            )
            raise InputError(f"{place}: it is in {unit}, but {where} is in {first}; {remedy}")
