"""A survey's plan in vectorised NumPy, by the estimator of docs/methods.md.

It has the same number of common draws, the same hazards and calibration, and heeds the same
readings. It searches greedily at every date, and values a set for a component only once. It has no
importance sampling, and does not validate its plan on fresh draws.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

Floats = NDArray[np.float64]
DRAWS, PRIOR_DRAWS, LEAST_CORRELATION = 2_048, 16_384, 0.2


class Case(NamedTuple):
    """A wall whose thickness and rate are independent. The last of the checks is the horizon."""

    margin: Floats
    rate: Floats
    thickness_covariance: Floats
    rate_covariance: Floats
    component: NDArray[np.intp]
    checks: Floats
    failure_cost: float
    replacement_cost: float
    discount_rate: float
    noise: float

    def covariance(self, t: float, u: float) -> Floats:
        return self.thickness_covariance + t * u * self.rate_covariance

    def losses(self, failed: Floats) -> Floats:
        """For each replacement date and for leaving, from the chance of failure by each check."""
        discount = (1 + self.discount_rate) ** -self.checks
        risk = np.cumsum(self.failure_cost * discount * np.diff(failed, prepend=0.0), axis=-1)
        return risk + self.replacement_cost * np.append(discount[:-1], 0.0) * (1 - failed)


def saving(
    case: Case, own: NDArray[np.intp], prior: Floats, date: int, chosen: list[int], read: Floats
) -> float:
    """What these readings save one component, with `read` the draws of their deviations."""
    s, t = case.checks[date], case.checks[date:]
    among, across = np.ix_(chosen, chosen), np.ix_(chosen, own)
    joint = case.thickness_covariance[among] + s * s * case.rate_covariance[among]
    factor = np.linalg.cholesky(joint + case.noise**2 * np.eye(len(chosen)))
    shared = case.thickness_covariance[across] + s * t[:, None, None] * case.rate_covariance[across]
    gain = np.linalg.solve(factor, shared)
    variance = (
        case.thickness_covariance[own, own] + t[:, None] ** 2 * case.rate_covariance[own, own]
    )
    error = np.sqrt(variance - (gain**2).sum(axis=1))
    forecast = np.tensordot(np.linalg.solve(factor, read[chosen]).T, gain, (1, 1))
    index = (forecast + case.margin[own] - t[:, None] * case.rate[own]) / error
    hazards = -log_ndtr(np.minimum.accumulate(index, axis=1))
    largest = hazards.max(axis=2)
    rest = np.maximum(hazards.sum(axis=2) - largest, 0)
    root, theta = rest**0.25, np.full(len(t), 0.5)
    for _ in range(3):
        divisor = theta + (1 - theta) * root
        alive = np.exp(-largest - theta * rest / divisor)
        slope = (alive * rest * root / divisor**2).mean(axis=0)
        change = (prior[date:] - 1 + alive.mean(axis=0)) / np.maximum(slope, 1e-30)
        theta = np.clip(theta + change, 0.2 * theta, 1)
    total = np.maximum.accumulate(largest + theta * rest / (theta + (1 - theta) * root), axis=1)
    losses = case._replace(checks=t).losses(-np.expm1(-total))
    before = case.losses(prior)
    usual = int(before[date:].argmin())
    delay = before[date + usual] - before.min()
    return float(np.mean(losses[:, usual] - losses.min(axis=1)) - delay)


def plan(case: Case, count: int) -> tuple[float, list[int]]:
    """The survey's date and its locations."""
    random, size = np.random.default_rng(0), len(case.margin)
    thickness, rate = (
        np.linalg.cholesky(each) @ random.standard_normal((size, PRIOR_DRAWS))
        for each in (case.thickness_covariance, case.rate_covariance)
    )
    errors = case.noise * random.standard_normal((size, DRAWS))
    members = [np.flatnonzero(case.component == each) for each in np.unique(case.component)]
    is_below = np.array(
        [thickness - t * rate < (t * case.rate - case.margin)[:, None] for t in case.checks]
    )
    priors = [
        np.logical_or.accumulate(is_below[:, own].any(axis=1)).mean(axis=1) for own in members
    ]
    ends = [case.covariance(t, t) for t in (0, case.checks[-1])]
    near = np.max([each / np.sqrt(np.outer(*[each.diagonal()] * 2)) for each in ends], axis=0)
    heeded = [set(np.flatnonzero(near[own].max(axis=0) >= LEAST_CORRELATION)) for own in members]

    @functools.cache
    def own_value(number: int, date: int, chosen: tuple[int, ...]) -> float:
        return saving(case, members[number], priors[number], date, list(chosen), reads[date])

    def value(date: int, chosen: list[int]) -> float:
        sets = (tuple(sorted(own.intersection(chosen))) for own in heeded)
        return sum(max(own_value(i, date, own), 0.0) for i, own in enumerate(sets) if own)

    reads = [thickness[:, :DRAWS] - s * rate[:, :DRAWS] + errors for s in case.checks[:-1]]
    found = []
    for date in range(len(reads)):
        chosen: list[int] = []
        for _ in range(count):
            rest = (item for item in range(size) if item not in chosen)
            chosen.append(max(rest, key=lambda item: value(date, [*chosen, item])))
        found.append((value(date, chosen), float(case.checks[date]), chosen))
    return max(found)[1:]
