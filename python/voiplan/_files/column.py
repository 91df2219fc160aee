"""One column's cells as numbers: their decimal mark, their unit, and those that were not read."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._files import numbers, units, words
from voiplan._files.headers import name_and_unit
from voiplan._files.options import Source

NAME_THE_MARK = 'name the decimal mark with decimal = "." or decimal = ","'


def common_mark(columns: Iterable[Iterable[str]]) -> str | None:
    """The decimal mark that the columns of numbers agree on, if they do."""
    marks = set()
    for column in columns:
        cells = numbers.typed(column)
        sample = (cell for cell in cells[:20] if not words.is_not_read(cell))
        if all(map(numbers.is_number, sample)):
            digits = cells if numbers.are_plain(cells) else [numbers.split(c)[0] for c in cells]
            marks.add(numbers.evident_mark(numbers.typed(digits)))
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def _is_fraction(within: checks.Range) -> bool:
    return within.low >= -1 and within.high <= 1


@dataclass
class Column:
    source: Source
    cells: list[str]
    # That of the header, or of the option.
    stated_unit: str | None
    place: Callable[[int], str]
    # The decimal mark that the rest of the table shows.
    others_mark: Callable[[], str | None]
    # The cells that the option `missing` names.
    codes: Collection[str] = ()
    # In the stated unit, and in place of the cells, once they have been worked out.
    values: Floats | None = None

    @cached_property
    def _parts(self) -> tuple[list[str], list[str | None]]:
        """The digits and the unit of each cell."""
        if numbers.are_plain(self.cells):
            return self.cells, []
        pairs = [numbers.split(cell) for cell in self.cells]
        return [digits for digits, _ in pairs], [unit for _, unit in pairs]

    @cached_property
    def written_units(self) -> list[str]:
        return [] if self.values is not None else [u for u in dict.fromkeys(self._parts[1]) if u]

    @property
    def unit(self) -> str | None:
        """That of the header, or else of the cells. A cell such as 5% is a plain fraction."""
        if units.known(self.stated_unit) or not self.written_units:
            return self.stated_unit
        return None if units.kind(self.written_units[0]) == "share" else self.written_units[0]

    def is_unread(self, cell: str) -> bool:
        return cell in self.codes or words.is_not_read(cell)

    def numbers(
        self,
        within: checks.Range,
        blank: float | None,
        target: str | None = None,
        *,
        is_money: bool = False,
    ) -> Floats:
        """In the unit `target`, to which its own must convert. A fraction may be in percent."""
        values = self._as_written(blank, is_money) if self.values is None else self.values
        unit = self.unit
        if self.written_units:
            values = units.scaled(values, self._factors(values, target, is_money))
        if _is_fraction(within) and (share := units.known(unit)):
            values = units.scaled(values, share.size if share.kind == "share" else 1.0)
        elif target and unit:
            values = units.scaled(values, units.factor(unit, target) or 1.0)
        elif target and self.written_units and units.kind(target) == "share":
            values = units.scaled(values, 100 * (units.factor("%", target) or 1.0))
        is_blank = np.isnan(values)
        if (wrong := np.flatnonzero(~(within.holds(values) | is_blank))).size:
            row = int(wrong[0])
            is_percent = within is checks.FRACTION and 1 < values[row] <= 100 and not unit
            hint = '; if it is in percent, add "(%)" to the header' * bool(is_percent)
            raise InputError(f"{self.place(row)}: {within.complaint(float(values[row]))}{hint}")
        return np.where(is_blank, math.nan if blank is None else blank, values)

    def describe(self, header: str, within: checks.Range, target: str | None) -> str:
        """What to say of its unit after its header."""
        unit = self.unit or next(iter(self.written_units), None)
        said = f" in {unit}" if unit and unit != name_and_unit(header)[1] else ""
        if units.kind(unit) == "share" and not target and (_is_fraction(within) or not self.unit):
            return f"{said} as a fraction"
        if unit and target and units.factor(unit, target) != 1:
            return f"{said} converted to {target}"
        return said or (f" taken to be in {target}" if target and not unit else "")

    def _factors(self, values: Floats, target: str | None, is_money: bool) -> Floats:
        """What brings each cell to the unit of the column."""
        written, unit = self._parts[1], self.unit
        factors: dict[str | None, float] = {None: 1.0}
        for own in self.written_units:
            known, row = units.known(own), written.index(own)
            is_share = known is not None and known.kind == "share"
            factor = (
                known.size if known and is_share and not unit else units.factor(own, unit or "")
            )
            if is_money and units.kind(own) != "money":
                raise InputError(
                    f"{self.place(row)}: {self.cells[row]} is not a sum of money; write it in full"
                )
            # With no unit stated anywhere, nothing says in which the other numbers are meant.
            is_settled = factor == 1 or is_share or target or units.known(self.stated_unit)
            if factor is None or not is_settled:
                remedy = "name the unit to convert to in the header" if factor else "convert it"
                raise InputError(
                    f"{self.place(row)}: {self.cells[row]} is in {own}, "
                    f"but the column is in {unit or self.written_units[0]}; {remedy}"
                )
            factors[own] = factor
        bare = [row for row, own in enumerate(written) if not own and abs(values[row]) > 0]
        if bare and not units.known(self.stated_unit) and set(factors.values()) != {1.0}:
            raise InputError(
                f"{self.place(bare[0])}: {self.cells[bare[0]]} has no unit, but other cells are in "
                f"{' and '.join(self.written_units)}; give it one, or name it in the header"
            )
        return np.array([factors[own] for own in written])

    def _as_written(self, blank: float | None, is_money: bool) -> Floats:
        """With NaN for what was not read."""
        digits = self._parts[0]
        mark = self._mark(digits, is_money)
        plain = numbers.parse_plain(digits, mark)
        if plain is not None and not (self.codes and any(map(self.codes.__contains__, self.cells))):
            return plain
        values = np.full(len(digits), math.nan)
        for row, cell in enumerate(self.cells):
            value = None if cell in self.codes else numbers.parse(digits[row], mark)
            if value is not None:
                values[row] = value
            elif blank is None or not self.is_unread(cell):
                raise InputError(f"{self.place(row)}: {self._complaint(cell, mark)}")
        return values

    def _complaint(self, cell: str, mark: str) -> str:
        if not cell:
            return "the cell is empty; fill it in, or remove the row"
        if self.is_unread(cell):
            return f"{checks.brief(cell)} is not a number, and one is needed here; fill it in"
        if numbers.is_number(cell):
            return (
                f"{cell} is not a number where the decimal mark is {mark!r}; "
                "use one mark throughout"
            )
        if words.BOUND.match(cell):
            return (
                f"{checks.brief(cell)} is a bound and not a reading, "
                "and a censored value cannot be "
                "used; measure it again, or enter a cautious number. Leaving it out would hide "
                "what may be the worst reading"
            )
        return (
            f"{checks.brief(cell)} is not a number; correct it, "
            f'or if it means that nothing was read, say so with missing = "{cell[:60]}"'
        )

    def _mark(self, digits: list[str], is_money: bool) -> str:
        if self.source.options.decimal:
            return self.source.options.decimal
        cells = numbers.typed(digits)
        if self.codes:
            cells = [cell for cell in cells if cell not in self.codes]
        if mark := numbers.evident_mark(cells):
            return mark
        doubtful = numbers.ambiguous(cells)
        if not doubtful:
            return "."
        cell, delimiter = doubtful[0], self.source.delimiter
        place = self.place(digits.index(cell))
        doubt = (
            f"{place}: {cell} could be {numbers.parse(cell, '.'):g} or {numbers.parse(cell, ','):g}"
        )
        whole = [abs(numbers.parse(c, ".") or 0) for c in cells if "." not in c and "," not in c]
        whole += [abs(float(cell)) for cell in digits if isinstance(cell, numbers.Stored)]
        # Where commas part the cells, a dot is a decimal point. Where tabs do, it is one if all
        # have it. Dollars and pounds are written with one too.
        is_dotted = all("." in each for each in doubtful)
        is_english = not is_dotted and {"$", "\u00a3", "US$"}.intersection(self.written_units)
        is_customary = is_dotted and (delimiter == "," or (delimiter != ";" and not any(whole)))
        chosen = self.others_mark() or ("." if is_customary or is_english else None)
        if chosen is None:
            raise InputError(f"{doubt}; {NAME_THE_MARK}")
        if chosen not in cell:
            self.source.note(f"took {cell} for {numbers.parse(cell, chosen):g}, and the like")
            return chosen
        # Whoever writes 900 writes 2.5 and not 2.500, unless that is 2500.
        is_padded = any(each.endswith("0") for each in doubtful)
        has_hundreds = any(100 <= size < 1000 for size in whole)
        has_currency = units.kind(self.unit) == "money"
        if (has_hundreds and is_padded) or (has_currency and delimiter != ","):
            raise InputError(f"{doubt}; {NAME_THE_MARK}, or write it without a separator")
        is_round = delimiter == ";" and all(each.endswith("00") for each in doubtful)
        if (
            has_hundreds
            or has_currency
            or is_round
            or (is_money and (is_padded or delimiter == ";"))
        ):
            warn(f"{doubt}, and is taken for {numbers.parse(cell, chosen):g}; {NAME_THE_MARK}")
        return chosen
