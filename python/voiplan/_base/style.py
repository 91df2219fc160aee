"""What all pictures share. The colours are Okabe and Ito's, which stay apart under colour
blindness."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from voiplan._base.text import amount, printable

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
MOST_BARS = 20


def amount_tick(value: float, _: object = None) -> str:
    """A formatter for an axis of money or years."""
    return amount(float(f"{value:.10g}"))


def literal(text: str) -> str:
    """Text, such as "cost ($)", that must not be taken for a formula."""
    return printable(text).replace(r"\$", "$").replace("$", r"\$")


def label(text: str) -> str:
    """A user's text, which must not be taken for a formula."""
    shown = printable(text)
    return (shown if len(shown) <= 28 else shown[:27] + "\u2026").replace("$", r"\$")


def finish(ax: "Axes", title: str, x: str, y: str, *, legend: bool = True) -> None:
    ax.set(xlabel=literal(x), ylabel=literal(y))
    ax.set_title(literal(title), loc="left", fontsize="medium", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.8, edgecolor="none")


def rows(ax: "Axes", names: Sequence[str]) -> range:
    """A row for each name, from the top down."""
    ax.set_yticks(range(len(names)), [label(name) for name in names], fontsize="small")
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    return range(len(names))


def first(entries: dict[str, Any], noun: str) -> tuple[list[str], str]:
    """The names that there is room for, and a label that says so."""
    return list(entries)[:MOST_BARS], noun + f" (the first {MOST_BARS} of {len(entries):,})" * (
        len(entries) > MOST_BARS
    )
