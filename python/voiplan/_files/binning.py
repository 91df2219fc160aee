"""A dense scan, as one reading for each bin."""

import numpy as np
from numpy.typing import NDArray

from voiplan._base import checks
from voiplan._base.checks import Floats
from voiplan._base.errors import InputError
from voiplan._base.text import counted
from voiplan._files.quantities import Quantities, target_unit
from voiplan._files.table import Table

Bins = NDArray[np.int64]
NAMES = {"min": "minimum", "max": "maximum", "median": "median", "mean": "mean"}


def summarise(bins: Bins, values: Floats, by: str) -> tuple[Bins, Floats]:
    """For each bin, in rising order, a row that stands for it and its statistic."""
    order = np.lexsort((values, bins))
    starts = np.flatnonzero(np.diff(bins[order], prepend=-1))
    counts = np.diff(starts, append=len(order))
    lower, upper = order[starts + (counts - 1) // 2], order[starts + counts // 2]
    if by == "mean":
        return lower, np.add.reduceat(values[order], starts) / counts
    if by == "median":
        return lower, (values[lower] + values[upper]) / 2
    rows = order[starts if by == "min" else starts + counts - 1]
    return rows, values[rows]


def collapse(
    table: Table, bins: Bins, centres: dict[str, Floats], values: Floats, into: str
) -> Bins:
    """Leave one row for each bin, and say which. Each row has its bin, that bin's centre and its
    value. `into` is what a bin is called."""
    by, count = table._options.bin or "", len(table)
    rows, summary = summarise(bins, values, by)
    table._keep(rows.tolist())
    columns = {axis: (centre[rows], "position") for axis, centre in centres.items()}
    for name, (numbers, quantity) in (columns | {"value": (summary, "level")}).items():
        table._set_column(
            table._index(name), [], target_unit(quantity) or table.unit(name), numbers
        )
    table._is_binned = True
    table._note(f"binned {counted(count, 'reading')} by their {NAMES[by]} in each {into}")
    return rows


def bin_by_size(table: Table, quantities: Quantities) -> None:
    """Into boxes of the option `bin_size`, counted from zero. Each stands at its centre."""
    axes = [axis for axis in "xyz" if axis == "x" or axis in table]
    size = table._options.bin_size
    sizes = checks.each(
        "bin_size", size if size[1:] else size[0], len(axes), "axes", checks.POSITIVE
    )
    points = np.column_stack([quantities.numbers(table, axis, "position") for axis in axes])
    if np.abs(points / sizes).max() > 1e12:
        raise InputError(f"bin_size: {sizes.min():g} is too small for these positions")
    # A reading on an edge belongs to the box that starts there, whatever the rounding.
    boxes = np.floor(points / sizes + 1e-9)
    bins = np.zeros(len(points), np.int64)
    for column in boxes.T:
        levels, ranks = np.unique(column, return_inverse=True)
        bins = np.unique(bins * len(levels) + ranks, return_inverse=True)[1]
    centres = dict(zip(axes, ((boxes + 0.5) * sizes).T, strict=True))
    into = f"bin of {' by '.join(f'{each:g}' for each in sizes)}"
    collapse(table, bins, centres, quantities.numbers(table, "value", "level"), into)
