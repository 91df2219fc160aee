"""The likelihood of condition ratings at uneven dates, for a chain that moves one state at a time.

With the rate ``q[i]`` from state i to i + 1, the chances after a time t are ``exp(Q t)``
(Kalbfleisch and Lawless, 1985). Uniformisation writes that as a Poisson mixture of the powers of
``I + Q / max(q)``, in which nothing cancels, and which serves all times at once.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from voiplan._base.checks import Floats, Mask

Integers = NDArray[np.int64]
# A rate times the longest interval is at most this.
MOST_JUMPS = 300.0


class Pairs(NamedTuple):
    """Successive ratings of a unit: the two states, and the time between."""

    start: Integers
    end: Integers
    time: Floats

    def among(self, kept: Mask) -> "Pairs":
        return Pairs(self.start[kept], self.end[kept], self.time[kept])


def _poisson(rates: Floats, times: Floats) -> Floats:
    from scipy.special import gammaln

    means = rates.max() * times[:, None]
    most = float(means.max())
    jumps = np.arange(int(most + 7 * most**0.5) + len(rates) + 10)
    weights: Floats = np.exp(jumps * np.log(means) - means - gammaln(jumps + 1))
    return weights


def _powers(rates: Floats, count: int) -> Floats:
    """By power, start and end: the entry, and its derivative by the logarithm of each rate."""
    moves, size = rates / rates.max(), len(rates) + 1
    powers, own = np.zeros((count, size, size, size)), np.arange(size - 1)
    powers[0, :, :, 0] = np.eye(size)
    for before, after in itertools.pairwise(powers):
        flow = before[:, :-1] * moves[:, None]
        flow[:, own, own + 1] += flow[:, :, 0]
        after[:] = before
        after[:, :-1] -= flow
        after[:, 1:] += flow
    return powers


class Likelihood:
    """Minus the logarithm of the likelihood, and its gradient, by the logarithms of the rates."""

    def __init__(self, pairs: Pairs) -> None:
        self.times, places = np.unique(pairs.time, return_inverse=True)
        self.moves = {}
        for start, end in set(zip(pairs.start.tolist(), pairs.end.tolist(), strict=True)):
            own = places[(pairs.start == start) & (pairs.end == end)]
            self.moves[start, end] = np.unique(own, return_counts=True)

    def __call__(self, logarithms: Floats) -> tuple[float, Floats]:
        rates = np.exp(logarithms)
        weights = _poisson(rates, self.times)
        powers, value, slopes = _powers(rates, weights.shape[1]), 0.0, np.zeros(len(rates))
        for (start, end), (places, counts) in sorted(self.moves.items()):
            found = weights[places] @ powers[:, start, end]
            chance = np.maximum(found[:, 0], 1e-280)
            value -= float(counts @ np.log(chance))
            slopes -= (counts / chance) @ found[:, 1:]
        return value, slopes

    def peak(self, guess: Floats) -> Floats:
        """The rates."""
        from scipy.optimize import minimize

        highest = np.log(MOST_JUMPS / self.times[-1])
        start = np.clip(np.log(guess), highest - 29, highest - 1)
        bounds, options = [(highest - 30, highest)] * len(guess), {"ftol": 1e-13, "gtol": 1e-7}
        found = minimize(self, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)  # type: ignore[call-overload]
        rates: Floats = np.exp(found.x)
        return rates

    def relative_errors(self, rates: Floats) -> Floats:
        """The standard errors of the rates' logarithms, from the curvature."""
        at, steps = np.log(rates), 1e-4 * np.eye(len(rates))
        curvature = np.array([self(at + step)[1] - self(at - step)[1] for step in steps]) / 2e-4
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
        errors: Floats = np.sqrt(vectors**2 @ (1 / np.maximum(values, 1e-12)))
        return np.where(errors < 100, errors, np.inf)
