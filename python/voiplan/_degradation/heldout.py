"""The check of a fit on its own records, with the units held out in turn."""

import math
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats
from voiplan._degradation.dataset import MANY_RISES, Dataset
from voiplan._degradation.estimate import Estimate
from voiplan._degradation.process import Parameters

FOLDS, LEAST_LIVES = 5, 4
# The share of lives that a right model leaves on each side of its band.
TAIL = 0.05
# A right model fails the check about this seldom, but for the error of its fit.
LEVEL = 0.002


class Fold(NamedTuple):
    """Some lives of one group, each as rows of an age and a level, and the fit to the others."""

    group: int
    process: Parameters
    noise: float
    paths: list[Floats]


def folds_of(data: Dataset, estimate: Estimate) -> list[Fold]:
    """None if the lives are too few. The only life of a group is never held out."""
    rng, order = np.random.default_rng(0), []
    for number in range(len(data.groups)):
        lives = [life for life in data.of_group(number) if life.readings[-1, 0] > 0]
        order += [(number, lives[place]) for place in rng.permutation(len(lives)) if lives[1:]]
    if len(order) < LEAST_LIVES:
        return []
    found = []
    for fold in range(min(FOLDS, len(order))):
        held = order[fold::FOLDS]
        gone = {id(life) for _, life in held}
        rest = data.having([life for life in data.lives if id(life) not in gone])
        if rest.rises < len(estimate.place):
            return []
        part = data.having([life for _, life in held]).likelihood
        refit = estimate.without(part) if rest.rises > MANY_RISES else None
        refit = refit or estimate.family.estimate(rest.likelihood, estimate, 2.0)
        for number in sorted({number for number, _ in held}):
            paths = [life.points for own, life in held if own == number]
            noise = math.hypot(refit.noise, data.gauge.resolution / math.sqrt(12))
            found.append(Fold(number, refit.process(number), noise, paths))
    return found


def are_outside(fold: Fold, ends: list[list[float]]) -> list[bool]:
    """Whether each pair of an age and a level lies outside the band of the fold's process."""
    shares = _core.shares_more_worn(fold.process, ends, fold.noise)
    return [not TAIL <= share <= 1 - TAIL for share in shares]


def is_in_line(outside: int, lives: int) -> bool:
    """Unless that many outside are both beyond chance and over half as many again as promised."""
    from scipy.special import bdtrc

    return outside <= 3 * TAIL * lives or bool(bdtrc(outside - 1, lives, 2 * TAIL) >= LEVEL)


def verdict(outside: int, lives: int) -> str:
    found = (
        f"{outside:,} of {lives:,} held-out lives ended outside the model's 90% band, "
        f"where {2 * TAIL * lives:,.0f} would if it were right"
    )
    if is_in_line(outside, lives):
        return found
    return f"{found}; expect more failures than it says, and try a fitted power, noise or groups"
