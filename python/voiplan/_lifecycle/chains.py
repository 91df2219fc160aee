"""The transition matrices that stand for a Weibull life, and for a gamma process."""

from typing import Any

import numpy as np

from voiplan._base.checks import Floats
from voiplan._degradation.process import GammaProcess

MOST_PERIODS = 1000
# A table by age ends where a unit that was never repaired survives with less than this chance.
RARE = 1e-12
NODES = 24


def weibull_transitions(shape: float, scale: float, age: int) -> Floats:
    """Working and failed. The scale is in periods."""
    ages = np.arange(1.0 if shape == 1 else age + MOST_PERIODS + 1.0)
    # H(a + 1) - H(a) = H(a + 1) (1 - (a / (a + 1))^shape), which neither cancels nor overflows.
    with np.errstate(divide="ignore"):
        share = -np.expm1(-shape * np.log1p(1 / ages))
    rises = np.exp(np.minimum(shape * np.log((ages + 1) / scale), 100)) * share
    transitions = np.zeros((len(ages), 2, 2))
    transitions[:, 0, 0], transitions[:, 0, 1] = np.exp(-rises), -np.expm1(-rises)
    transitions[:, 1, 1] = 1
    return transitions


def _rise(process: GammaProcess, shape: float, worn: Any = 0.0, used: float = 0.0) -> Any:
    """The law of a rise of this shape, in scales, for a unit that has `worn` so far with the shape
    `used`. With unit variation that tells of the unit's own rate (Lawless and Crowder, 2004)."""
    from scipy import stats

    if process.unit_variation < 1e-4:
        return stats.gamma(shape)
    spread = process.unit_variation**-2
    return stats.betaprime(shape, spread + used, scale=spread + worn)


def _places(process: GammaProcess, shape: float, edges: Floats, shares: Floats) -> Floats:
    """For each band, these quantiles of the wear of a unit that lies within it."""
    low, high = edges[:-1, None], edges[1:, None]
    places: Floats = low + shares * (high - low)
    if shape == 0:
        places[0] = 0
        return places
    law = _rise(process, shape)
    below, above = law.cdf(edges), law.sf(edges)
    # Each band is measured from the nearer tail, which keeps its digits.
    for band in range(len(edges) - 1):
        tail, inverse = (below, law.ppf) if below[band] < 0.5 else (above, law.isf)
        start, end = tail[band : band + 2]
        if abs(end - start) > 1e-14:
            found = inverse(start + shares * (end - start))
            places[band] = np.where(np.isfinite(found), found, places[band])
    return np.clip(places, low, high)


def gamma_transitions(
    process: GammaProcess, distance: float, states: int, period: float, age: int
) -> Floats:
    """Equal bands of wear up to `distance`, and failure. An entry is the chance of a band at the
    next age given the band at this one, so a unit that is left alone has the process's own law."""
    edges = np.linspace(0, distance / process.scale, states)
    # By tanh-sinh: the integrand has a cusp at a band's upper edge, where rare moves start.
    nodes = np.linspace(-2.75, 2.75, NODES)
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(nodes)))
    weights = np.cosh(nodes) * shares * (1 - shares)
    weights /= weights.sum()
    transitions, chances = [], np.eye(states)[0]
    for now in range(age + MOST_PERIODS + 1):
        used, later = (process.shape_rate * (period * t) ** process.power for t in (now, now + 1))
        worn = _places(process, used, edges, shares)[:, :, None]
        law = _rise(process, later - used, worn, used)
        passed = np.einsum("n,bne->be", weights, law.sf(np.maximum(edges - worn, 0)))
        matrix = np.eye(states)
        matrix[:-1] = np.maximum(-np.diff(passed, append=0), 0)
        transitions.append(matrix / matrix.sum(axis=1, keepdims=True))
        chances = chances @ transitions[-1]
        if chances[:-1].sum() < RARE:
            break
    return np.array(transitions)


def band_readings(states: int, noise: float) -> Floats:
    """The chance of a reading in each band, for a level that is uniform in its own. The noise is
    in widths of a band. A failure is always recognised, and nothing else is taken for one."""
    from scipy.special import ndtr

    inspection = np.eye(states)
    if noise > 1e-9:
        levels = np.arange(states - 1)[:, None] + (np.arange(200) + 0.5) / 200
        edges = np.array([-np.inf, *range(1, states - 1), np.inf])
        inspection[:-1, :-1] = np.diff(ndtr((edges - levels[:, :, None]) / noise).mean(axis=1))
    return inspection
