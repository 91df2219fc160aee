"""Newton's method within bounds, for a sum over groups that share all their variables but one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats

# Gives each group's term. The last variables are the groups' own, one each.
Terms = Callable[[Floats], Floats]

STEP, REACH, MOST_ROUNDS = 4e-3, 2.0, 80


class Minimum(NamedTuple):
    place: Floats
    value: float
    curvature: Floats


def minimum(terms: Terms, start: Floats, bounds: Floats, tolerance: float) -> Minimum:
    """It ends with the step that promises to gain less than `tolerance`."""
    low, high = bounds.T
    at = np.clip(start, low, high)
    here = terms(at)
    for _ in range(MOST_ROUNDS):
        centre = np.clip(at, low + STEP, high - STEP)
        slope, curvature = derivatives(terms, centre, here if (centre == at).all() else None)
        slope = slope + curvature @ (at - centre)
        is_held = ((at <= low + STEP) & (slope > 0)) | ((at >= high - STEP) & (slope < 0))
        # Where the function bends the wrong way, the step still goes downhill.
        bends, axes = np.linalg.eigh(curvature[np.ix_(~is_held, ~is_held)])
        step = np.where(slope > 0, low, high) - at
        step[~is_held] = -axes @ (axes.T @ slope[~is_held] / np.maximum(np.abs(bends), 1e-7))
        is_last = -0.5 * slope @ step < tolerance
        step *= REACH / max(np.abs(step).max(), REACH)
        for share in (1.0,) if is_last else 0.3 ** np.arange(8):
            trial = np.clip(at + share * step, low, high)
            if (there := terms(trial)).sum() < here.sum():
                at, here = trial, there
                break
        else:
            break
        if is_last:
            break
    return Minimum(at, float(here.sum()), curvature)


def derivatives(terms: Terms, at: Floats, known: Floats | None) -> tuple[Floats, Floats]:
    """By central differences. All the groups' own variables are moved at once."""
    here = terms(at) if known is None else known
    groups = len(here)
    shared = len(at) - groups
    moves = STEP * np.vstack([np.eye(shared, len(at)), np.arange(len(at)) >= shared])
    up, down = (np.array([terms(at + side * move) for move in moves]) for side in (1, -1))
    slopes, bends = (up - down) / (2 * STEP), np.empty((shared + 1, shared + 1, groups))
    for one in range(shared + 1):
        bends[one, one] = up[one] + down[one] - 2 * here
        for other in range(one):
            both = moves[one] + moves[other]
            along = terms(at + both) + terms(at - both) - 2 * here
            bends[one, other] = (along - bends[one, one] - bends[other, other]) / 2
            bends[other, one] = bends[one, other]
    mixed = bends[:shared, shared]
    curvature = np.block(
        [[bends[:shared, :shared].sum(axis=2), mixed], [mixed.T, np.diag(bends[shared, shared])]]
    )
    return np.concatenate([slopes[:shared].sum(axis=1), slopes[shared]]), curvature / STEP**2
