"""The two commonest laws of an error. SciPy's would do, but take half a second to load."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from voiplan._base.checks import Floats


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float

    def ppf(self, shares: Floats) -> Floats:
        return self.mean + self.sd * _scores(shares)

    def isf(self, shares: Floats) -> Floats:
        return self.mean - self.sd * _scores(shares)


@dataclass(frozen=True)
class Uniform:
    low: float
    high: float

    def ppf(self, shares: Floats) -> Floats:
        return self.low + (self.high - self.low) * shares

    def isf(self, shares: Floats) -> Floats:
        return self.ppf(1 - shares)


def _scores(shares: Floats) -> Floats:
    return np.array(list(map(NormalDist().inv_cdf, shares.tolist())))
