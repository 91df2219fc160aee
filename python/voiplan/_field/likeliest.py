"""The search for the peak of a field's restricted likelihood."""

import dataclasses
import itertools
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats
from voiplan._base.job import job
from voiplan._field.correlation import Correlation

# Half the 95% point of chi-squared with one degree of freedom.
PLAUSIBLE = 1.92
MOST_NUGGET = 0.99


class Trial(NamedTuple):
    log_likelihood: float
    correlation: Correlation
    variance: float
    coefficients: list[float]


@dataclass(frozen=True)
class Fitter:
    """The search over length, nugget and variance. The values are standardised, so units do not
    matter."""

    sample: _core.Sample
    dimensions: int
    lengths: tuple[float, float]
    nugget: float | None
    is_noisy: bool

    def trial(self, model: Correlation, guess: Floats) -> Trial:
        """`guess` is the log of the length, the root of the nugget, and the log of the variance."""
        correlation = dataclasses.replace(
            model, length=math.exp(guess[0]), nugget=min(guess[1] ** 2, 1.0)
        )
        return self._trial(correlation, guess[2])

    def _trial(self, correlation: Correlation, log_variance: float) -> Trial:
        variance = math.exp(log_variance) if self.is_noisy else None
        found = self.sample.likelihood(correlation._kernel(self.dimensions), variance, job())
        return Trial(found.log, correlation, found.variance, found.coefficients)

    def at(self, correlation: Correlation) -> Trial:
        """The likeliest mean and variance under one correlation."""
        from scipy.optimize import minimize_scalar

        def misfit(log_variance: float) -> float:
            return -self._trial(correlation, log_variance).log_likelihood

        peak = minimize_scalar(misfit, bounds=(-20.0, 20.0)).x if self.is_noisy else 0.0
        return self._trial(correlation, float(peak))

    def best(self, model: Correlation, lengths: tuple[float, float]) -> Trial:
        from scipy.optimize import minimize

        low, high = map(math.log, lengths)
        roots = (
            (0.0, math.sqrt(MOST_NUGGET)) if self.nugget is None else (math.sqrt(self.nugget),) * 2
        )
        bounds = np.array([(low, high), roots, (-20.0, 20.0) if self.is_noisy else (0.0, 0.0)])
        # The likelihood can have several peaks, the spherical model's above all.
        axes = np.linspace(low, high, 14), [0.05, 0.3, 0.7], [0.0, 2.5]
        grid = np.unique(
            np.clip(list(itertools.product(*axes)), bounds[:, 0], bounds[:, 1]), axis=0
        )
        free = bounds[:, 0] < bounds[:, 1]

        def filled(part: Floats) -> Floats:
            guess = bounds[:, 0].copy()
            guess[free] = part
            return guess

        def misfit(part: Floats) -> float:
            return -self.trial(model, filled(part)).log_likelihood

        starts = sorted(grid[:, free], key=misfit)[:2]
        if not free.any():
            return self.trial(model, grid[0])
        options: Any = {"eps": 1e-6, "ftol": 1e-11, "maxfun": 300}
        peaks = [
            minimize(
                misfit, start, method="L-BFGS-B", bounds=bounds[free].tolist(), options=options
            )
            for start in starts
        ]
        return self.trial(model, filled(min(peaks, key=lambda peak: peak.fun).x))

    def doubt(self, best: Trial) -> str | None:
        """Why the readings do not fix the length, if they do not."""
        short, long = (
            self.best(best.correlation, (length, length)).log_likelihood
            > best.log_likelihood - PLAUSIBLE
            for length in self.lengths
        )
        opening = (
            "the readings cannot fix the correlation length: "
            f"{best.correlation.length:.4g} is used, but"
        )
        if short:
            return (
                f"{opening} they fit about as well with no correlation at all. "
                "Add readings closer together."
            )
        if long:
            return (
                f"{opening} any length far beyond the area read fits about as well, "
                "and the sd grows with it. "
                "The field can be used between the readings, not far outside them. "
                "A trend may be the cause."
            )
        return None
