"""What all answers share: strict JSON values, and a summary for people."""

import dataclasses
import html
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from voiplan._base.brief import Brief, Work
from voiplan._base.caveats import Caveats
from voiplan._base.guard import check_figures
from voiplan._base.pictures import plot
from voiplan._base.text import Cell, Listing, counted, printable, shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS, MOST_CAVEATS = 60, 20


def plain(value: Any) -> Any:
    """The value as strict JSON data, in which infinity is the string ``"inf"``."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return str(value) if math.isinf(value) else value
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value


def _unbroken(cell: Cell) -> str:
    """A browser would break a date or a short tag at its hyphen."""
    return ' class="word"' * bool(re.fullmatch(r"\w{1,8}(-\w{1,6}){1,2}", str(cell)))


def html_table(listing: Listing, most: int) -> str:
    is_number = [
        any(not isinstance(row[i], str) for row in listing.rows) for i in range(len(listing.header))
    ]

    def line(tag: str, cells: Sequence[Cell]) -> str:
        styles = (' class="number"' * flag for flag in is_number)
        parts = (
            f"<{tag}{style or _unbroken(cell)}>{html.escape(shown(cell))}</{tag}>"
            for cell, style in zip(cells, styles, strict=True)
        )
        return f"<tr>{''.join(parts)}</tr>\n"

    body = "".join(line("td", row) for row in listing.rows[:most])
    more = f"<p>... and {counted(len(listing.rows) - most, 'more row')}</p>" * (
        len(listing.rows) > most
    )
    return f"<table>\n<thead>{line('th', listing.header)}</thead>\n{body}</table>{more}"


@dataclasses.dataclass(frozen=True)
class Answer(Caveats):
    """A result. Printing it gives a summary.

    Attributes:
        checks: The tests of what was fitted or sampled, here or in the model.
        warnings: Why it may not be trusted, with those of the model that it was made from.
    """

    # Its `to_dict` is a plain table or pair, which names checks and warnings only if it has any.
    _is_bare: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_figures((name, value) for name, value in vars(self).items() if name[0] != "_")

    def to_dict(self) -> dict[str, Any]:
        """The answer as strict JSON values.

        Returns:
            Its attributes by name. Infinity is the string ``"inf"``.

        Example:
            >>> system = vp.BinarySystem(vp.series("pump", "valve"), failure=0.1)
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(1000, 200))
            >>> problem.plan(1).to_dict()["chosen"]
            ['pump']
        """
        caveats = ["checks", "warnings"]
        names = [field.name for field in dataclasses.fields(self) if field.name not in caveats]
        names += [name for name in caveats if getattr(self, name) or not self._is_bare]
        return {name: plain(getattr(self, name)) for name in names if not name.startswith("_")}

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw a picture of the answer.

        Args:
            ax: The matplotlib axes to draw on. By default, those of a new figure.
            kind: Which picture, where there are several. By default, the first.

        Returns:
            The axes.

        Raises:
            InputError: There is no such kind. The message lists those that there are.

        Example:
            >>> system = vp.BinarySystem(vp.series("pump", "valve"), failure=0.1)
            >>> problem = vp.InspectionProblem(system, vp.LocalRepairs(1000, 200))
            >>> problem.plan(2).plot(kind="value").figure.savefig("value.png")
        """
        return plot(self, ax, kind)

    def _headline(self) -> str:
        """The advice, in a sentence or two."""
        raise NotImplementedError

    def _listing(self) -> Listing | None:
        return None

    def _work_list(self) -> Listing:
        """The rows of ``--csv``. Programs read them, so their columns stay as they are."""
        return self._listing() or Listing(["advice"], [[self._headline()]])

    def _brief(self) -> Brief:
        """The first screen of a report."""
        return Brief(self._headline())

    def _work(self) -> Work:
        """The work list of a report and of a workbook."""
        return Work(self._work_list())

    def _notes(self) -> list[str]:
        """Whether the answer is proven or approximate, and what else to know."""
        return []

    def _repr_html_(self) -> str:
        return next(summaries([self])).html()

    def __str__(self) -> str:
        return next(summaries([self])).text()


class Summary(NamedTuple):
    """An answer in words, as every output shows it."""

    headline: str
    listing: Listing | None
    # With the checks that passed.
    notes: list[str]
    warnings: list[str]

    def text(self) -> str:
        table = self.listing.text(MOST_ROWS) if self.listing and self.listing.rows else ""
        parts = [printable(self.headline), table, "\n".join(map(printable, self._remarks()))]
        return "\n\n".join(part for part in parts if part)

    def html(self) -> str:
        headline, *remarks = (
            f"<p>{html.escape(printable(text))}</p>" for text in [self.headline, *self._remarks()]
        )
        table = html_table(self.listing, MOST_ROWS) if self.listing and self.listing.rows else ""
        # These classes keep a notebook from taking dollar signs for mathematics.
        classes = "tex2jax_ignore mathjax_ignore"
        return f'<div class="{classes}">{headline}{table}{"".join(remarks)}</div>'

    def _remarks(self) -> list[str]:
        return [*self.notes, *_labelled("Warning", self.warnings, "more warning")]


def _labelled(label: str, texts: list[str], noun: str) -> list[str]:
    more = [f"... and {counted(len(texts) - MOST_CAVEATS, noun)}"] * (len(texts) > MOST_CAVEATS)
    return [f"{label}: {text}" for text in texts[:MOST_CAVEATS]] + more


def summaries(answers: Iterable[Answer], *, said: Iterable[str] = ()) -> Iterator[Summary]:
    """Answers that are shown together. A check or warning that they share stands in the first,
    unless it is `said` elsewhere."""
    told = set(said)
    for answer in answers:
        checks = [check.text for check in answer.checks if check.passed and check.text not in told]
        warnings = [text for text in answer.warnings if text not in told]
        told.update(checks, warnings)
        notes = answer._notes() + _labelled("Checked", checks, "more check")
        yield Summary(answer._headline(), answer._listing(), notes, warnings)


def work_list(answer: Answer) -> Listing:
    """The rows of ``--csv``."""
    return answer._work_list().without_units()
