"""An equipment sheet, which may hold fewer rows than a system has components, or more."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from voiplan._base import checks
from voiplan._base.caveats import warn
from voiplan._base.errors import InputError
from voiplan._base.text import counted, some
from voiplan._files.sections import Folder
from voiplan._files.table import Table
from voiplan._system.slips import loosely

T = TypeVar("T")
FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "sim", "✓"), True),
    **dict.fromkeys(("no", "n", "false", "0", "-", "nein", "nei", "nee", "non", "não"), False),
}


class Sheet:
    """The rows that name one of `names`, by that name or by its label. The table keeps no other."""

    def __init__(self, table: Table, names: Collection[str], labels: Mapping[str, str]) -> None:
        counts, written = Counter(labels.values()), table.texts("name")
        known = {text: name for name, text in labels.items() if counts[text] == 1}
        known |= {name: name for name in names}
        rows = [row for row, text in enumerate(written) if text in known]
        if not rows:
            raise InputError(
                f"{table._places([0], 'name')}: no row names a component of the system; "
                f"for {written[0]!r}, {checks.suggestion(written[0], known)}"
            )
        self.table, self._owners = table, [known[written[row]] for row in rows]
        self.spare = [text for text in written if text not in known]
        listed = set(self._owners)
        unlisted = {loosely(text): text for text, name in known.items() if name not in listed}
        for row, text in enumerate(written):
            if text not in known and (meant := unlisted.get(loosely(text))):
                warn(
                    f"{table._places([row], 'name')}: {text!r} is passed over, though it differs "
                    f"from {meant!r} only in case or spaces; if they are the same, spell them alike"
                )
        if self.spare:
            table._note(
                f"passed over {counted(len(self.spare), 'row')} that the system does not have: "
                f"{some(self.spare, 6)}"
            )
        table._keep(rows)
        first: dict[str, int] = {}
        for row, name in enumerate(self._owners):
            if first.setdefault(name, row) != row:
                raise InputError(
                    f"{table._places([row], 'name')}: "
                    f"{name!r} is in line {table._lines[first[name]]} too; keep one"
                )

    @property
    def listed(self) -> list[str]:
        return list(dict.fromkeys(self._owners))

    def has(self, column: str) -> bool:
        return column in self.table and self.table._index(column) != self.table._index("name")

    def regroup(self, items: Mapping[str, Iterable[str]]) -> None:
        """From here on, the row of an item's event speaks for the item."""
        owners = {event: item for item, events in items.items() for event in events}
        self._owners = [owners.get(name, name) for name in self._owners]

    def _cells(self, column: str) -> list[str]:
        return list(self.table._cells(self.table._index(column)))

    def _agreed(self, column: str, values: Iterable[T | None]) -> dict[str, T]:
        """By component, without the blanks."""
        found: dict[str, tuple[int, T]] = {}
        for row, (name, value) in enumerate(zip(self._owners, values, strict=True)):
            if value is not None and found.setdefault(name, (row, value))[1] != value:
                raise InputError(
                    f"{self.table._places([found[name][0], row], column)}: these differ for the "
                    f"item {name!r}; make them equal, or fill in only one"
                )
        return {name: value for name, (_, value) in found.items()}

    def items(self, column: str) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, item in zip(self._owners, self._cells(column), strict=True):
            if item:
                found.setdefault(item, []).append(name)
        return found

    def labels(self, column: str) -> dict[str, str]:
        """An item has none if its events have several."""
        found: dict[str, set[str]] = {}
        for name, text in zip(self._owners, self._cells(column), strict=True):
            found.setdefault(name, set()).update([text] * bool(text))
        return {name: texts.pop() for name, texts in found.items() if len(texts) == 1}

    def chosen(self, column: str) -> list[str]:
        """The components with a yes. A blank is a no."""
        flags = []
        for row, text in enumerate(self._cells(column)):
            word = text.casefold().removesuffix(".0")
            if word and word not in FLAGS:
                raise InputError(
                    f"{self.table._places([row], column)}: {text!r} will not do; write yes or no"
                )
            flags.append(FLAGS.get(word))
        return [name for name, flag in self._agreed(column, flags).items() if flag]

    def chances(self, column: str, needed: Collection[str]) -> dict[str, float]:
        values = self.table._numbers(self.table._index(column), checks.FRACTION, math.nan)
        return self._filled(column, values.tolist(), needed)

    def prices(self, folder: Folder, column: str, needed: Collection[str]) -> dict[str, float]:
        values = folder.numbers(self.table, column, "cost", checks.NON_NEGATIVE, blank=math.nan)
        return self._filled(column, values.tolist(), needed)

    def _filled(
        self, column: str, values: list[float], needed: Collection[str]
    ) -> dict[str, float]:
        """Only a component that is not `needed` may have a blank."""
        found = self._agreed(column, [None if math.isnan(value) else value for value in values])
        lacking = set(needed).difference(found)
        for row, name in enumerate(self._owners):
            if name in lacking:
                raise InputError(
                    f"{self.table._places([row], column)}: there is no number for {name!r}; "
                    "fill it in"
                )
        return found


def read_outcomes(table: Table) -> list[tuple[str, str]]:
    """The rows of a work list that have been filled in."""
    found = []
    words = table._cells(table._index("outcome"))
    for row, (name, word) in enumerate(zip(table.texts("component"), words, strict=True)):
        if word.casefold() not in ("alarm", "silence", ""):
            raise InputError(
                f"{table._places([row], 'outcome')}: {word!r} will not do; write alarm if the "
                "component was found to have failed, silence if not, or nothing"
            )
        found += [(name, word.casefold())] * bool(word)
    if not found:
        raise InputError(f"{table._places([0], 'outcome')}: no outcome is filled in; enter one")
    return found
