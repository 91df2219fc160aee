"""The format's random deviates. Each is drawn through a standard normal score."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from voiplan._base.checks import Floats

# The scores that a rule spans. Products of skewed probabilities have their weight far up.
LOWEST, HIGHEST = -6.0, 8.0
# The points of a rule, and their weights.
Rule = tuple[Floats, Floats]


def special() -> Any:
    from scipy import special

    return special


def normal_rule(count: int, *_: float) -> Rule:
    """The trapezoid rule, which converges quickly under a normal weight."""
    if count < 24:
        scores, weights = np.polynomial.hermite_e.hermegauss(count)
    else:
        scores = np.linspace(LOWEST, HIGHEST, count)
        weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _lognormal(score: Floats, first: Floats, second: Floats, *level: Floats) -> Floats:
    if not level:
        return np.exp(first + second * score)
    sigma = np.log(second) / special().ndtri(level[0])
    return np.asarray(first * np.exp(sigma * score - sigma**2 / 2))


def _lognormal_fault(first: float, second: float, *level: float) -> str | None:
    if not level:
        return "its sigma must be zero or more" if second < 0 else None
    if first > 0 and second >= 1 and 0.5 < level[0] < 1:
        return None
    return (
        "its mean must be above 0, its error factor at least 1, and its level between 0.5 and 1, "
        "such as 0.95"
    )


def _gamma(score: Floats, shape: Floats, scale: Floats) -> Floats:
    tail = special().ndtr(-abs(score))
    lower, upper = special().gammaincinv(shape, tail), special().gammainccinv(shape, tail)
    return np.asarray(scale * np.where(score < 0, lower, upper), float)


def _beta(score: Floats, alpha: Floats, beta: Floats) -> Floats:
    tail = special().ndtr(-abs(score))
    lower, rest = special().betaincinv(alpha, beta, tail), special().betaincinv(beta, alpha, tail)
    return np.asarray(np.where(score < 0, lower, 1 - rest), float)


def _positive(*values: float) -> str | None:
    return None if min(values) > 0 else "its two operands must be above 0"


class Deviate(NamedTuple):
    """`draw` takes a score and the operands, and the others take the operands."""

    mean: Callable[..., float]
    draw: Callable[..., Floats]
    fault: Callable[..., str | None]
    # It takes the number of points first.
    rule: Callable[..., Rule] = normal_rule


DEVIATES = {
    "uniform-deviate": Deviate(
        lambda low, high: (low + high) / 2,
        lambda score, low, high: low + (high - low) * special().ndtr(score),
        lambda low, high: "its lower bound is above its upper one" if low > high else None,
    ),
    "normal-deviate": Deviate(
        lambda mean, _: mean,
        lambda score, mean, sd: mean + sd * score,
        lambda _, sd: "its standard deviation must be zero or more" if sd < 0 else None,
    ),
    "lognormal-deviate": Deviate(
        lambda first, second, *level: first if level else math.exp(first + second**2 / 2),
        _lognormal,
        _lognormal_fault,
    ),
    "gamma-deviate": Deviate(lambda shape, scale: shape * scale, _gamma, _positive),
    "beta-deviate": Deviate(lambda alpha, beta: alpha / (alpha + beta), _beta, _positive),
}


def histogram(is_weighted: bool) -> Deviate:
    """Its operands are the lowest bound, and then each bin's upper bound and number.

    In the specification that number is the value, and the bin's width is its chance. In SCRAM the
    value lies anywhere in the bin, and the number is its weight.
    """

    def chances(*operands: float) -> Floats:
        sizes = np.array(operands[2::2]) if is_weighted else np.diff([operands[0], *operands[1::2]])
        return np.asarray(sizes / sizes.sum())

    def draw(score: Floats, *operands: Floats) -> Floats:
        bounds, numbers = [operands[0], *operands[1::2]], operands[2::2]
        sizes = numbers if is_weighted else [b - a for a, b in itertools.pairwise(bounds)]
        left, found = special().ndtr(score) * sum(sizes), np.zeros(())
        for at, size in enumerate(sizes):
            inside = bounds[at] + (bounds[at + 1] - bounds[at]) * np.minimum(left / size, 1.0)
            found = np.where(
                (left >= 0) & (size > 0), inside if is_weighted else numbers[at], found
            )
            left = left - size
        return found

    def mean(*operands: float) -> float:
        bounds = np.array([operands[0], *operands[1::2]])
        values = (bounds[1:] + bounds[:-1]) / 2 if is_weighted else np.array(operands[2::2])
        return float(chances(*operands) @ values)

    def fault(*operands: float) -> str | None:
        if np.diff([operands[0], *operands[1::2]]).min() <= 0:
            return "its bounds must rise"
        is_void = is_weighted and not min(operands[2::2]) >= 0 < max(operands[2::2])
        return "its weights must be zero or more, and not all zero" if is_void else None

    def rule(count: int, *operands: float) -> Rule:
        shares = chances(*operands)
        each = min(max(count // len(shares), 1), 8) if is_weighted else 1
        points, weights = np.polynomial.legendre.leggauss(each)
        quantiles = np.cumsum(shares)[:, None] - shares[:, None] * (1 - points) / 2
        scores = special().ndtri(np.clip(quantiles, 0.0, 1.0))
        return scores[shares > 0].ravel(), np.outer(shares[shares > 0], weights / 2).ravel()

    return Deviate(mean, draw, fault, rule)
