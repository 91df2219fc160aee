"""Kinds of sensor."""

from collections.abc import Mapping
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

    Args:
        variable: What it reads: "field", or "threshold" where that is a random field too.
        noise: The sd of a reading's error; one number, or one for each cell.
        cost: The price of a reading; one number, or one for each cell.
        allowed: The cells where this kind can go, as a mask or indices. By default, all.

    Raises:
        InputError: When a `SensorProblem` takes it, if an argument does not suit the field.

    Example:
        >>> import voiplan as vp
        >>> wall = vp.GaussianField([0, 100, 200], 19, 1, vp.Exponential(300))
        >>> kinds = {"probe": vp.SensorKind(noise=0.1, cost=50), "eye": vp.SensorKind(noise=2)}
        >>> vp.SensorProblem(wall, 16.9, 200_000, 5_000, kinds=kinds).plan(1).chosen
        ((1, 'probe'),)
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


def variable_index(name: str, variable: object, variables: int) -> int:
    index = checks.lookup(name, variable, VARIABLES)
    if index >= variables:
        raise InputError(f"{name}: the threshold is known; make it a GaussianField to measure it")
    return index


def checked_kinds(
    kinds: Mapping[str, SensorKind] | None,
    noise: ArrayLike,
    sensor_cost: ArrayLike,
    cells: int,
    variables: int,
) -> list[Kind]:
    """Those that are given, or else the one that `noise` and `sensor_cost` describe."""
    spread = checks.each("noise", noise, cells, "cells", checks.NON_NEGATIVE)
    price = checks.each("sensor_cost", sensor_cost, cells, "cells", checks.NON_NEGATIVE)
    if kinds is None:
        return [Kind(0, spread, price, np.ones(cells, bool))]
    if spread.any() or price.any():
        raise InputError("kinds: each has its own noise and cost; leave out noise and sensor_cost")
    if not isinstance(kinds, Mapping) or not kinds:
        raise InputError("kinds: give a dict with a SensorKind for each name")
    return [_checked(f"kinds[{name!r}]", kind, cells, variables) for name, kind in kinds.items()]


def _checked(name: str, kind: SensorKind, cells: int, variables: int) -> Kind:
    checks.instance(name, kind, SensorKind, "a SensorKind")
    return Kind(
        variable_index(f"{name}.variable", kind.variable, variables),
        checks.each(f"{name}.noise", kind.noise, cells, "cells", checks.NON_NEGATIVE),
        checks.each(f"{name}.cost", kind.cost, cells, "cells", checks.NON_NEGATIVE),
        cell_mask(f"{name}.allowed", kind.allowed, cells),
    )


def cell_mask(name: str, cells: ArrayLike | None, count: int) -> Mask:
    """A mask from a mask, from indices, or from None for all."""
    mask = np.full(count, cells is None)
    if cells is not None:
        mask[cell_indices(name, cells, count)] = True
    return mask


def cell_indices(name: str, cells: ArrayLike | None, count: int) -> list[int]:
    """Indices from indices, in their order, or from a mask."""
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
        return list(np.flatnonzero(entries).tolist())
    indices = [
        checks.integer(f"{name}[{place}]", entry, 0, count - 1)
        for place, entry in enumerate(entries)
    ]
    if len(indices) == count > 2 and max(indices) <= 1:
        raise InputError(
            f"{name}: these zeros and ones would be read as cells 0 and 1; "
            "for a mask give True and False"
        )
    return indices
