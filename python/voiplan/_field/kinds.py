"""Kinds of sensor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from voiplan._base import checks
from voiplan._base.checks import Floats, Mask
from voiplan._base.errors import InputError

VARIABLES = {"field": 0, "threshold": 1}


@dataclass(frozen=True, kw_only=True)
class SensorKind:
    """One way to measure a cell.

    Attributes:
        variable: What it reads: "field", or "threshold" where that is a random field too.
        noise: The sd of a reading's error; one number, or one for each cell.
        cost: The price of a reading; one number, or one for each cell.
        allowed: The cells where this kind can go, as a mask or indices. By default, all.
    """

    variable: str = "field"
    noise: ArrayLike = 0.0
    cost: ArrayLike = 0.0
    allowed: ArrayLike | None = None


class Kind(NamedTuple):
    """A kind of sensor, checked and spread over the cells."""

    variable: int
    noise: Floats
    cost: Floats
    allowed: Mask


def checked_kind(name: str, kind: SensorKind, cells: int, variables: int) -> Kind:
    checks.instance(name, kind, SensorKind, "a SensorKind")
    variable = checks.lookup(f"{name}.variable", kind.variable, VARIABLES)
    if variable >= variables:
        raise InputError(
            f"{name}.variable: the threshold is known; make it a GaussianField to measure it"
        )
    return Kind(
        variable,
        checks.each(f"{name}.noise", kind.noise, cells, "cells", checks.NON_NEGATIVE),
        checks.each(f"{name}.cost", kind.cost, cells, "cells", checks.NON_NEGATIVE),
        cell_mask(f"{name}.allowed", kind.allowed, cells),
    )


def cell_mask(name: str, cells: ArrayLike | None, count: int) -> Mask:
    """A mask from a mask, from indices, or from None for all."""
    if cells is None:
        return np.ones(count, bool)
    entries = (
        cells.tolist()
        if isinstance(cells, np.ndarray) and cells.ndim
        else checks.listed(name, cells)
    )
    if entries and all(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != count:
            raise InputError(
                f"{name}: the mask has {len(entries)} entries; "
                f"it needs one for each of the {count} cells"
            )
        return np.array(entries, bool)
    indices = [
        checks.integer(f"{name}[{place}]", entry, 0, count - 1)
        for place, entry in enumerate(entries)
    ]
    if len(indices) == count > 2 and max(indices) <= 1:
        raise InputError(
            f"{name}: these zeros and ones would be read as cells 0 and 1; "
            "for a mask give True and False"
        )
    mask = np.zeros(count, bool)
    mask[indices] = True
    return mask
