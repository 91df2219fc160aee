"""What all pictures share. The colours are Okabe and Ito's, which stay apart under colour
blindness."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from voiplan._base.fonts import cover
from voiplan._base.text import amount, printable, width

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREEN, RED, SKY, PURPLE, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#56b4e9",
    "#cc79a7",
    "#777777",
)
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED)
MOST_BARS, WIDEST_NAME = 20, 28


def amount_tick(value: float, _: object = None) -> str:
    """A formatter for an axis of money or years."""
    return amount(float(f"{value:.10g}"))


def literal(text: str) -> str:
    """Text, such as "cost ($)", that must not be taken for a formula."""
    return "\n".join(map(printable, text.split("\n"))).replace(r"\$", "$").replace("$", r"\$")


def label(text: str) -> str:
    """A user's name for something, shortened in the middle if it is long."""
    return literal(_shortened(printable(text), WIDEST_NAME))


def _shortened(text: str, most: int) -> str:
    if width(text) <= most:
        return text
    kept = most - 1
    while width(short := f"{text[: kept - kept // 2]}\u2026{text[-(kept // 2) :]}") > most:
        kept -= 1
    return short


def _shared(texts: Sequence[str]) -> int:
    """The length of their common beginning."""
    places = enumerate(zip(*texts, strict=False))
    return next((i for i, letters in places if len(set(letters)) > 1), min(map(len, texts)))


def _labels(names: Sequence[str]) -> list[str]:
    """Names that shortening would make alike show the part in which they first differ; and if
    that is not enough, their row."""
    labels = [label(name) for name in names]
    for text in {text for text in labels if labels.count(text) > 1}:
        alike = {row: printable(names[row]) for row, own in enumerate(labels) if own == text}
        start = max(_shared(list(alike.values())) - 6, 8)
        if len(set(alike.values())) > 1:
            for row, name in alike.items():
                part = _shortened(name[start:], WIDEST_NAME - 6)
                labels[row] = literal(f"{name[:8]}\u2026{part}")
    is_short = ["\u2026" in text for text in labels]
    return [
        text + f" ({row + 1})" * (is_short[row] and labels.count(text) > 1)
        for row, text in enumerate(labels)
    ]


def finish(ax: "Axes", title: str, x: str, y: str, *, legend: bool = True) -> None:
    """The title, the names of the axes, and a legend above the axes, where it covers nothing."""
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    lines = _legend(ax) if legend else 0
    pad = 8 + 1.5 * lines * float(ax.xaxis.label.get_fontsize())
    ax.set_title(literal(title), loc="left", fontsize="medium", fontweight="bold", pad=pad)
    _cover_texts(ax)


def _legend(ax: "Axes") -> int:
    """Returns its number of lines."""
    names = ax.get_legend_handles_labels()[1]
    if not names:
        return 0
    # In points, with about five for a letter and forty for the mark before it.
    room = 0.8 * ax.get_window_extent().width * 72 / ax.figure.dpi
    needs = sorted((5 * width(name) + 40 for name in names), reverse=True)
    columns = max(1, sum(total <= room for total in accumulate(needs)))
    lines = math.ceil(len(names) / columns)
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=math.ceil(len(names) / lines),
        fontsize="small",
        frameon=False,
        borderaxespad=0.2,
        borderpad=0.2,
        columnspacing=1.2,
    )
    return lines


def _cover_texts(ax: "Axes") -> None:
    from matplotlib.text import Text

    for text in ax.findobj(Text):
        text.set_text(cover(text))


def rows(ax: "Axes", names: Sequence[str]) -> range:
    """A row for each name, from the top down."""
    ax.set_yticks(range(len(names)), _labels(names), fontsize="small")
    # Ticks take their texts anew at each drawing.
    ax.set_yticks(range(len(names)), [cover(text) for text in ax.get_yticklabels()])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return range(len(names))


def first(entries: dict[str, Any], noun: str) -> tuple[list[str], str]:
    """The names that there is room for, and a label that says so."""
    return list(entries)[:MOST_BARS], noun + f" (the first {MOST_BARS} of {len(entries):,})" * (
        len(entries) > MOST_BARS
    )
